//! What a correct reader finds in the meter.

use std::collections::BTreeMap;

use jiff::civil::DateTime;

use super::archive::{Content, Part};
use super::calendar::{Period, civil};
use super::family::Family;
use super::faults::{Fault, FaultNames};
use super::meter::RingMeter;
use super::records::Record;
use super::value::PointKind;
use crate::simulator::meter::{ExpectedLive, ExpectedRecord, Points};

const FAULTY_POINTS: FaultNames = &[
    (
        Fault::TemperatureSensor,
        &["pipe2_temperature", "system1_temperature_difference"],
    ),
    (Fault::PressureSensor, &["pipe1_pressure"]),
    (Fault::FlowSensor, &["pipe1_volume_flow", "pipe1_mass_flow"]),
    (Fault::FifthChannelStopped, &["pipe5_volume_flow"]),
];
const ON_CONTRACT_FLOW: &[&str] = &[
    "pipe1_volume_flow",
    "pipe1_mass_flow",
    "system1_power",
    "total_power",
];
const SUBSTITUTED_POINTS: FaultNames = &[
    (Fault::FlowBelowMinimum, ON_CONTRACT_FLOW),
    (Fault::FlowAboveMaximum, ON_CONTRACT_FLOW),
    (
        Fault::TemperatureOutOfRange,
        &[
            "pipe1_temperature",
            "system1_temperature_difference",
            "system1_power",
            "total_power",
        ],
    ),
    (Fault::Functional, &["system1_power", "total_power"]),
    (Fault::MassesLevelled, &["pipe2_mass_flow", "system1_power"]),
];

impl<F: Family> RingMeter<F> {
    pub(super) fn expected_live(&self) -> ExpectedLive {
        let image = self.input_registers();
        let mut values = image.points(PointKind::Counter);
        values.extend(image.points(PointKind::Level));

        let faults = self.unit.history.condition().faults();
        let mut alarms = faults.names(F::MAP.alarms);
        let is_demo = F::MAP
            .demo_mode
            .is_some_and(|register| self.settings.word(register) != 0);
        if self.unit.unsealed || is_demo {
            alarms.push("service_mode");
        }

        let mut live = ExpectedLive {
            serial: self.serial().to_string(),
            meter_time: (!self.unit.dead_clock).then(|| civil(self.meter_time())),
            values,
            quality: BTreeMap::new(),
            alarms: alarms.into_iter().map(String::from).collect(),
        };
        for point in faults.names(FAULTY_POINTS) {
            mark_not_good(&mut live, point, "sensor_fault");
        }
        for point in faults.names(SUBSTITUTED_POINTS) {
            mark_not_good(&mut live, point, "substituted");
        }
        if faults.has(Fault::TotalsStorage) {
            for point in image.points(PointKind::Counter).keys() {
                mark_not_good(&mut live, point, "suspect");
            }
        }
        if faults.has(Fault::Converter) {
            for point in image.points(PointKind::Level).keys() {
                if needs_converter(point) {
                    mark_not_good(&mut live, point, "sensor_fault");
                }
            }
        }
        if self.unit.nan_flow {
            mark_not_good(&mut live, "pipe1_volume_flow", "invalid");
        }
        live
    }

    /// A damaged record is not among them.
    pub(super) fn expected_records(&self, period: Period) -> Vec<ExpectedRecord> {
        let series = self.record_series(period);
        self.kept_records(period)
            .filter(|&sequence| !self.unit.is_damaged(period, sequence))
            .filter_map(|sequence| series.record(sequence))
            .map(|record| self.expected_record(period, &record))
            .collect()
    }

    /// The time of each entry in both journals, earliest first.
    pub(super) fn expected_events(&self) -> Vec<DateTime> {
        let mut times = Vec::new();
        for ring in self.rings() {
            let Content::Journal(kind) = ring.archive.content else {
                continue;
            };
            let journal = self.unit.journal(kind);
            let entries = ring.kept().filter_map(|sequence| journal.entry(sequence));
            times.extend(entries.map(|entry| civil(entry.time)));
        }
        times.sort();
        times
    }

    fn expected_record(&self, period: Period, record: &Record) -> ExpectedRecord {
        let usage = self.page_part(Part::Usage, record);
        let mut totals = Points::new();
        if self.keeps_totals(period) {
            let part = self.page_part(Part::Totals, record);
            totals = part.points(PointKind::Counter);
        }
        ExpectedRecord {
            start: civil(record.start),
            end: civil(record.end),
            consumption: usage.points(PointKind::Counter),
            totals,
            values: usage.points(PointKind::Level),
        }
    }

    fn keeps_totals(&self, period: Period) -> bool {
        self.archives
            .iter()
            .filter_map(|archive| archive.parts_for(period))
            .any(|parts| parts.contains(&Part::Totals))
    }
}

/// Of the levels and rates, only the volume flows come from pulses, and the cold water's from
/// settings.
fn needs_converter(point: &str) -> bool {
    !point.ends_with("_volume_flow") && !point.starts_with("cold_water_")
}

/// A point that the meter lacks, or that is already not good, stays as it is.
fn mark_not_good(live: &mut ExpectedLive, point: &str, quality: &str) {
    if live.values.contains_key(point) {
        live.values.remove(point);
        live.quality.insert(point.into(), quality.into());
    }
}
