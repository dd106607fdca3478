//! The live values at 0x1541 (3.2.1) and in the block for SCADA systems (sections 5 and 6).

use std::ops::Range;

use super::exception::Exception;
use super::faults::{ENERGY_UNKNOWN, fault_flag, indication};
use super::layout::{Float, Sample};
use super::state::Karat;
use crate::simulator::history::expected::mark_bad_points;
use crate::simulator::history::incident::Fault;
use crate::simulator::history::period::{Period, wall_time};
use crate::simulator::history::segment::Counters;
use crate::simulator::memory::Block;
use crate::simulator::meter::ExpectedLive;

pub const SCADA_BLOCK: Range<u16> = 0x1560..0x158A;
/// Two registers for each parameter of the layout, in its order (section 6).
const SCADA_TOTALS: Range<u16> = 0x1572..0x158A;

const TEMPERATURES: &[&str] = &[
    "pipe1_temperature",
    "pipe2_temperature",
    "system1_temperature_difference",
];

/// A momentary value in the SCADA block.
struct Rate {
    address: u16,
    float: Float,
}

fn rate(address: u16, point: &'static str, value: f64) -> Rate {
    Rate {
        address,
        float: Float::new(point, value),
    }
}

impl Karat {
    pub fn live_sample(&self) -> Sample {
        let sensed = self.history.sensed();
        Sample {
            time: self.history.clock(),
            counters: self.shown_totals(self.history.totals()),
            supply_temperature: sensed.supply_temperature,
            return_temperature: sensed.return_temperature,
            flags: self.history.fault().map_or(0, fault_flag) | self.defects.live_flag,
        }
    }

    fn shown_totals(&self, totals: Counters) -> Counters {
        if self.reply_faults.zeroes_totals() {
            Counters::default()
        } else {
            totals
        }
    }

    /// Section 5. It leaves a hole at 0x1562–0x1567.
    fn rates(&self) -> [Rate; 6] {
        let sensed = self.history.sensed();
        let difference = sensed.supply_temperature - sensed.return_temperature;
        let volume_flow = if self.reply_faults.nan {
            f64::NAN
        } else {
            sensed.volume_flow
        };
        [
            rate(0x1560, "pipe1_volume_flow", volume_flow),
            rate(0x1568, "pipe1_temperature", sensed.supply_temperature),
            rate(0x156A, "pipe2_temperature", sensed.return_temperature),
            rate(0x156C, "system1_temperature_difference", difference),
            rate(0x156E, "pipe1_mass_flow", sensed.mass_flow),
            rate(0x1570, "system1_power", sensed.power),
        ]
    }

    /// The totals of the SCADA block, which are renewed only once an hour.
    fn hourly_totals(&self) -> Sample {
        match self.history.last_written(Period::Hour) {
            Some(record) => self.record_sample(&record, self.shown_totals(record.totals)),
            None => Sample::default(),
        }
    }

    fn scada_block(&self) -> Block {
        let order = self.firmware.scada_order;
        let mut block = Block::new(SCADA_BLOCK.start);
        for rate in self.rates() {
            block.put(rate.address, order.arrange(rate.float.value.to_le_bytes()));
        }
        let totals = self.layout.encode(&self.hourly_totals());
        for (address, total) in SCADA_TOTALS.step_by(2).zip(totals) {
            block.put(address, order.arrange(total));
        }
        block
    }

    pub fn read_scada_block(&mut self, start: u16, count: u16) -> Result<Vec<u8>, Exception> {
        let block = self.scada_block();
        if let Some(code) = self.reply_faults.refusal(start, count) {
            return Err(Exception::Chosen(code));
        }
        if !block.has(start) {
            return Err(Exception::Register);
        }
        if count == 0 {
            return Err(Exception::Count);
        }
        // With a good start, it is the count that runs into a hole or off the end.
        let bytes = block.read(start, count).ok_or(Exception::Count)?;
        self.reply_faults.note_read(start, count, SCADA_TOTALS);
        Ok(bytes)
    }

    pub fn expected_live(&self) -> ExpectedLive {
        let clock = wall_time(self.history.clock());
        let mut live = ExpectedLive {
            serial: self.serial_digits(),
            meter_time: (!self.defects.dead_clock).then_some(clock),
            values: self.layout.counter_points(&self.live_sample()),
            ..ExpectedLive::default()
        };
        for rate in self.rates() {
            rate.float.add_to(&mut live.values);
        }
        // A layout without the flags hides every fault.
        let shown_fault = self.history.fault().filter(|_| self.layout.has_flags());
        if let Some(indication) = shown_fault.and_then(indication) {
            live.alarms.push(indication.alarm.into());
        }
        let mut faulty = Vec::new();
        if shown_fault == Some(Fault::TemperatureSensor) {
            // The flag names no sensor, so neither can be trusted.
            faulty.extend(TEMPERATURES);
        }
        if self.defects.live_flag == ENERGY_UNKNOWN && self.layout.has_flags() {
            live.alarms.push("metering_stopped".into());
            faulty.push("system1_power");
        }
        mark_bad_points(&mut live, &faulty);
        live
    }
}
