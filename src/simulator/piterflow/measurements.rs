//! The live block (4.4), and the points that it and a record stand for.

use std::ops::Range;

use super::firmware::Model;
use super::flags::{self, CLOCK_STOPPED, FLOW_FAULTS, JOURNAL_FULL, WRITING_ENABLED};
use super::parameters::{BATTERY_LEFT, EVENTS_OFF, MAGNET_ZEROES_FLOW};
use super::state::Piterflow;
use crate::simulator::history::expected::{
    empty_record, mark_bad_points, points, shortest_decimal,
};
use crate::simulator::history::incident::Fault;
use crate::simulator::history::period::{MINUTE, Seconds, wall_time};
use crate::simulator::history::record::Record;
use crate::simulator::history::segment::Counters;
use crate::simulator::memory::Block;
use crate::simulator::meter::{ExpectedLive, ExpectedRecord, Points};

/// The volumes in both directions.
pub const LIVE_TOTALS: Range<u16> = 10505..10513;
const FLOW_POINT: &str = "pipe1_volume_flow";
/// Counts of the analogue-to-digital converter to one m³/h.
const CONVERTER_COUNTS: f64 = 2048.0;

// The state flags of appendix 8.
const POWERED_BY_12_V: u32 = 1 << 2;
const POWERED_BY_BATTERY: u32 = 1 << 3;

/// The fields that the live block and a record both end with.
pub struct Diagnostics {
    pub supply_volts: f32,
    /// °C
    pub inductor_temperature: f32,
    /// A·h
    pub battery_left: f32,
    pub water_kiloohms: f32,
    pub state_flags: u32,
    pub inductor_milliamps: f32,
}

impl Diagnostics {
    pub fn new(model: &Model, water_temperature: f64) -> Self {
        let on_external_supply = Self {
            supply_volts: 3.3,
            inductor_temperature: (20.0 + water_temperature / 3.0) as f32,
            battery_left: 0.0,
            water_kiloohms: 4.7,
            state_flags: POWERED_BY_12_V,
            inductor_milliamps: 125.0,
        };
        if !model.has_battery {
            return on_external_supply;
        }
        Self {
            supply_volts: 3.6,
            battery_left: BATTERY_LEFT,
            state_flags: POWERED_BY_BATTERY,
            ..on_external_supply
        }
    }
}

pub fn minutes(time: Seconds) -> u32 {
    (time / MINUTE) as u32
}

fn counter_points(totals: &Counters) -> Points {
    points([
        ("pipe1_volume", totals.volume),
        ("pipe1_reverse_volume", totals.reverse_volume),
        ("meter_run_time", f64::from(minutes(totals.powered)) / 60.0),
    ])
}

pub fn expected_record(record: &Record) -> ExpectedRecord {
    ExpectedRecord {
        totals: counter_points(&record.totals),
        ..empty_record(record)
    }
}

impl Piterflow {
    pub fn raw_flags(&self) -> u32 {
        let mut raw_flags = self.history.fault().map_or(0, flags::of_fault);
        if self.journal_is_full() {
            raw_flags |= JOURNAL_FULL;
        }
        if self.authorization.unsealed {
            raw_flags |= WRITING_ENABLED;
        }
        if self.defects.dead_clock {
            raw_flags |= CLOCK_STOPPED;
        }
        raw_flags | self.defects.live_flag
    }

    /// The raw flags without those that are switched off.
    pub fn flags(&self) -> u32 {
        let switched_off = self.value(&EVENTS_OFF) as u32;
        self.raw_flags() & !switched_off
    }

    fn live_totals(&self) -> Counters {
        let mut totals = self.history.totals();
        if self.reply_faults.zeroes_totals() {
            totals.volume = 0.0;
            totals.reverse_volume = 0.0;
        }
        totals
    }

    fn flow(&self) -> f32 {
        if self.reply_faults.nan {
            return f32::NAN;
        }
        let flow = match self.history.fault() {
            Some(Fault::ReverseFlow) => -self.history.plant(self.history.site_time()).volume_flow,
            Some(Fault::Tamper) if self.value(&MAGNET_ZEROES_FLOW) == 1.0 => 0.0,
            _ => self.history.sensed().volume_flow,
        };
        flow as f32
    }

    pub fn live_block(&self) -> Block {
        let totals = self.live_totals();
        let sensed = self.history.sensed();
        let converter_code = (sensed.volume_flow * CONVERTER_COUNTS) as f32;
        let diagnostics = Diagnostics::new(&self.firmware.model, sensed.supply_temperature);

        let mut block = Block::new(10500);
        block.put(10500, self.clock_date());
        block.put(10503, minutes(totals.powered).to_le_bytes());
        block.put(10505, totals.volume.to_le_bytes());
        block.put(10509, totals.reverse_volume.to_le_bytes());
        block.put(10513, self.flags().to_le_bytes());
        block.put(10515, minutes(totals.stopped).to_le_bytes());
        block.put(10517, self.flow().to_le_bytes());
        block.put(10519, converter_code.to_le_bytes());
        block.put(10521, diagnostics.supply_volts.to_le_bytes());
        block.put(10523, diagnostics.inductor_temperature.to_le_bytes());
        block.put(10525, diagnostics.battery_left.to_le_bytes());
        block.put(10527, diagnostics.water_kiloohms.to_le_bytes());
        block.put(10529, diagnostics.state_flags.to_le_bytes());
        block.put(10531, diagnostics.inductor_milliamps.to_le_bytes());
        block
    }

    pub fn expected_live(&self) -> ExpectedLive {
        let live_flags = self.flags();
        let mut values = counter_points(&self.live_totals());
        values.insert(FLOW_POINT.into(), shortest_decimal(self.flow()));
        let clock = wall_time(self.history.clock());
        let shows_time = self.firmware.has_clock && !self.defects.dead_clock;
        let mut live = ExpectedLive {
            serial: self.serial.to_string(),
            meter_time: shows_time.then_some(clock),
            values,
            alarms: flags::alarms(live_flags),
            ..ExpectedLive::default()
        };
        let sensor_has_failed = live_flags & FLOW_FAULTS != 0;
        let faulty: &[&str] = if sensor_has_failed {
            &[FLOW_POINT]
        } else {
            &[]
        };
        mark_bad_points(&mut live, faulty);
        live
    }
}
