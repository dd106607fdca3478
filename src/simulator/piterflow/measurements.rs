//! The live block (4.4), the archive record (3.5.2) and the flags in both (appendices 7 and 8).

use super::Piterflow;
use super::archives::STRUCTURE_VERSION;
use super::parameters::{BATTERY_LEFT, EVENTS_OFF, MAGNET_ZEROES_FLOW};
use crate::simulator::history::Record;
use crate::simulator::history::incident::Fault;
use crate::simulator::history::period::{Period, Seconds, date_fields, wall_time};
use crate::simulator::history::stretch::Counters;
use crate::simulator::history::truth::{covering, grade, points, shortest};
use crate::simulator::meter::{ExpectedLive, ExpectedRecord, Points};

const JOURNAL_FULL: u32 = 1 << 1;
const NO_WATER: u32 = 1 << 2;
const HARDWARE_FAULT: u32 = 1 << 3;
const MAGNET: u32 = 1 << 4;
const WRITING_ENABLED: u32 = 1 << 9;
const LOW_BATTERY: u32 = 1 << 18;
const INDUCTOR_OPEN: u32 = 1 << 20;
const NOT_COUNTING: u32 = 1 << 24;

const ALARMS: [(u32, &str); 7] = [
    (HARDWARE_FAULT, "hardware_fault"),
    (INDUCTOR_OPEN, "flow_sensor_fault"),
    (NO_WATER, "empty_pipe"),
    (NOT_COUNTING, "metering_stopped"),
    (LOW_BATTERY, "battery_low"),
    (MAGNET, "tamper"),
    (WRITING_ENABLED, "service_mode"),
];

fn fault_flags(fault: Fault) -> u32 {
    match fault {
        Fault::FlowSensor => INDUCTOR_OPEN | NOT_COUNTING,
        Fault::EmptyPipe => NO_WATER | NOT_COUNTING,
        Fault::BatteryLow => LOW_BATTERY,
        Fault::Tamper => MAGNET,
        Fault::Hardware => HARDWARE_FAULT,
        // The meter counts both ways, so reverse flow is no fault.
        Fault::ReverseFlow | Fault::TemperatureSensor | Fault::PressureSensor => 0,
    }
}

fn minutes(time: Seconds) -> u32 {
    (time / 60) as u32
}

/// The fields that the live block and a record both begin with.
fn counters_memory(date: [u8; 6], totals: &Counters, flags: u32) -> Vec<u8> {
    [
        &date[..],
        &minutes(totals.powered).to_le_bytes(),
        &totals.volume.to_le_bytes(),
        &totals.reverse_volume.to_le_bytes(),
        &flags.to_le_bytes(),
        &minutes(totals.stopped).to_le_bytes(),
    ]
    .concat()
}

fn counter_points(totals: &Counters) -> Points {
    points([
        ("pipe1_volume", totals.volume),
        ("pipe1_reverse_volume", totals.reverse_volume),
        ("meter_run_time", f64::from(minutes(totals.powered)) / 60.0),
    ])
}

pub fn expected_record(record: Record) -> ExpectedRecord {
    ExpectedRecord {
        totals: counter_points(&record.totals),
        ..covering(&record)
    }
}

impl Piterflow {
    pub(super) fn raw_flags(&self) -> u32 {
        let journal = if self.journal_is_full() {
            JOURNAL_FULL
        } else {
            0
        };
        let seal = if self.unsealed { WRITING_ENABLED } else { 0 };
        self.history.current().fault.map_or(0, fault_flags) | journal | seal
    }

    pub(super) fn flags(&self) -> u32 {
        self.raw_flags() & !(self.value(&EVENTS_OFF) as u32)
    }

    fn live_totals(&self) -> Counters {
        let totals = self.history.totals();
        if self.glitches.zeroes_totals() {
            Counters {
                volume: 0.0,
                reverse_volume: 0.0,
                ..totals
            }
        } else {
            totals
        }
    }

    fn flow(&self) -> f32 {
        match self.history.current().fault {
            _ if self.glitches.nan => f32::NAN,
            Some(Fault::ReverseFlow) => {
                -self.history.plant(self.history.life().end).volume_flow as f32
            }
            Some(Fault::Tamper) if self.value(&MAGNET_ZEROES_FLOW) == 1.0 => 0.0,
            _ => self.history.sensed().volume_flow as f32,
        }
    }

    /// The fields that the live block and a record both end with.
    fn diagnostics_memory(&self, water_temperature: f64) -> Vec<u8> {
        let (volts, battery, hardware): (f32, f32, u32) = if self.model.battery {
            (3.6, BATTERY_LEFT, 0b1000)
        } else {
            (3.3, 0.0, 0b0100)
        };
        let inductor_temperature = (20.0 + water_temperature / 3.0) as f32;
        let (water_kiloohms, inductor_milliamps) = (4.7f32, 125.0f32);
        let floats = [volts, inductor_temperature, battery, water_kiloohms].map(f32::to_le_bytes);
        [
            floats.as_flattened(),
            &hardware.to_le_bytes(),
            &inductor_milliamps.to_le_bytes(),
        ]
        .concat()
    }

    pub(super) fn live_memory(&self) -> Vec<u8> {
        let date = if self.has_clock {
            date_fields(self.history.clock())
        } else {
            [0; 6]
        };
        let sensed = self.history.sensed();
        let converter_code = (sensed.volume_flow * 2048.0) as f32;
        [
            counters_memory(date, &self.live_totals(), self.flags()),
            [self.flow(), converter_code].map(f32::to_le_bytes).concat(),
            self.diagnostics_memory(sensed.supply_temperature),
        ]
        .concat()
    }

    pub(super) fn record_memory(&self, period: Period, record: &Record) -> Vec<u8> {
        let mut date = date_fields(self.stamp.of(record.period));
        if record.damaged {
            date[1] = 13;
        }
        let flags = record
            .faults
            .iter()
            .fold(0, |flags, fault| flags | fault_flags(*fault));
        let mean_flow = record.growth.volume * 3600.0 / record.growth.powered.max(1) as f64;
        [
            vec![period as u8 + 1, STRUCTURE_VERSION],
            counters_memory(date, &record.totals, flags),
            [0.9, 1.1]
                .map(|share| ((share * mean_flow) as f32).to_le_bytes())
                .concat(),
            self.diagnostics_memory(record.supply_temperature),
        ]
        .concat()
    }

    pub(super) fn expected_live(&self) -> ExpectedLive {
        let flags = self.flags();
        let mut live = ExpectedLive {
            serial: self.serial.to_string(),
            meter_time: self.has_clock.then(|| wall_time(self.history.clock())),
            values: counter_points(&self.live_totals()),
            alarms: ALARMS
                .iter()
                .filter(|(flag, _)| flags & flag != 0)
                .map(|(_, name)| name.to_string())
                .collect(),
            ..ExpectedLive::default()
        };
        live.values
            .insert("pipe1_volume_flow".into(), shortest(self.flow()));
        grade(
            &mut live,
            if flags & INDUCTOR_OPEN != 0 {
                &["pipe1_volume_flow"]
            } else {
                &[]
            },
        );
        live
    }
}
