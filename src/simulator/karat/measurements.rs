//! The live values at 0x1541 (3.2.1) and in the block for SCADA systems (sections 5 and 6).

use std::ops::RangeInclusive;

use super::faults::{Symptom, symptom};
use super::layout::{FLAGS, Sample};
use super::{Exception, Karat};
use crate::simulator::history::incident::Fault;
use crate::simulator::history::period::{Period, wall_time};
use crate::simulator::history::stretch::Counters;
use crate::simulator::history::truth::{grade, shortest};
use crate::simulator::meter::ExpectedLive;

pub const SCADA_BLOCK: RangeInclusive<u16> = 0x1560..=0x1589;
const SCADA_TOTALS: u16 = 0x1572;
const TEMPERATURES: [&str; 3] = [
    "pipe1_temperature",
    "pipe2_temperature",
    "system1_temperature_difference",
];

/// Of a 32-bit value in the SCADA block, where the manual gives none.
#[derive(Clone, Copy, Debug)]
pub enum ByteOrder {
    Little,
    Big,
    /// Each register big-endian.
    LowWordFirst,
}

impl ByteOrder {
    fn arrange(self, [a, b, c, d]: [u8; 4]) -> [u8; 4] {
        match self {
            Self::Little => [a, b, c, d],
            Self::Big => [d, c, b, a],
            Self::LowWordFirst => [b, a, d, c],
        }
    }
}

impl Karat {
    fn symptom(&self) -> Option<Symptom> {
        self.history.current().fault.and_then(symptom)
    }

    fn shown(&self, totals: Counters) -> Counters {
        if self.glitches.zeroes_totals() {
            Counters::default()
        } else {
            totals
        }
    }

    pub(super) fn live_sample(&self) -> Sample {
        let sensed = self.history.sensed();
        Sample {
            time: self.history.clock(),
            counters: self.shown(self.history.totals()),
            supply_temperature: sensed.supply_temperature,
            return_temperature: sensed.return_temperature,
            flags: self.symptom().map_or(0, |symptom| symptom.flag),
        }
    }

    /// The floats from 0x1560 to 0x1570, with their points; 0x1562–0x1567 is a hole.
    fn rates(&self) -> [Option<(&'static str, f32)>; 9] {
        let (sensed, sample) = (self.history.sensed(), self.live_sample());
        [
            Some((
                "pipe1_volume_flow",
                if self.glitches.nan {
                    f32::NAN
                } else {
                    sensed.volume_flow as f32
                },
            )),
            None,
            None,
            None,
            sample.float(0x30),
            sample.float(0x31),
            sample.float(0x32),
            Some(("pipe1_mass_flow", sensed.mass_flow as f32)),
            Some(("system1_power", sensed.power as f32)),
        ]
    }

    /// The totals from 0x1572 on, which are renewed only once an hour.
    fn hourly_totals(&self) -> Sample {
        let last = self.history.last_written(Period::Hour);
        last.map(|record| self.record_sample(&record, self.shown(record.totals)))
            .unwrap_or_default()
    }

    pub(super) fn read_scada_block(
        &mut self,
        start: u16,
        count: u16,
    ) -> Result<Vec<u8>, Exception> {
        let rates = self
            .rates()
            .map(|rate| rate.map(|(_, value)| value.to_le_bytes()));
        let totals = self
            .layout
            .encode(&self.hourly_totals())
            .into_iter()
            .map(Some);
        let bytes: Vec<Option<u8>> = (rates.into_iter().chain(totals))
            .flat_map(|value| {
                value.map_or([None; 4], |value| self.rates_order.arrange(value).map(Some))
            })
            .skip(2 * usize::from(start - SCADA_BLOCK.start()))
            .collect();
        if !matches!(bytes.first(), Some(Some(_))) || self.glitches.refuses(start, count) {
            return Err(Exception::Register);
        }
        // With a good start, it is the count that runs into a hole or off the end.
        let asked = bytes
            .get(..2 * usize::from(count))
            .filter(|asked| !asked.is_empty());
        let reply = asked
            .and_then(|asked| asked.iter().copied().collect())
            .ok_or(Exception::Count)?;
        self.glitches
            .note_read(start, count, SCADA_TOTALS..SCADA_BLOCK.end() + 1);
        Ok(reply)
    }

    pub(super) fn expected_live(&self) -> ExpectedLive {
        let (mut values, _) = self.layout.points(&self.live_sample());
        values.extend(
            self.rates()
                .into_iter()
                .flatten()
                .map(|(name, value)| (name.to_owned(), shortest(value))),
        );
        // A layout without the flags hides every fault.
        let has_flags = self.layout.codes().iter().any(|code| code & 0xF0 == FLAGS);
        let mut live = ExpectedLive {
            serial: format!("{:08}", self.serial),
            meter_time: Some(wall_time(self.history.clock())),
            values,
            alarms: self
                .symptom()
                .filter(|_| has_flags)
                .map(|symptom| symptom.alarm.into())
                .into_iter()
                .collect(),
            ..ExpectedLive::default()
        };
        // The flag names no sensor, so neither can be trusted.
        let sensor_fault =
            has_flags && self.history.current().fault == Some(Fault::TemperatureSensor);
        grade(&mut live, if sensor_fault { &TEMPERATURES } else { &[] });
        live
    }
}
