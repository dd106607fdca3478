//! The metrics of meters, read from their snapshots at the time of the scrape.

use std::sync::Arc;

use jiff::Timestamp;

use super::text::Label::{Escaped, Plain};
use super::text::{Chunk, Metric, escaped_label, in_chunks};
use crate::billing::Verdicts;
use crate::live::{Fleet, LiveMeter, Snapshot, Status};
use crate::model::Quantity::{self, *};
use crate::model::{Kind, Reading};

#[derive(Clone, Copy)]
enum Subject {
    HasStatus(Status),
    Info,
    Alarms,
    LastSuccess,
    ClockOffset,
    ArchiveLag,
    Problems,
    Verdicts,
    InconsistentRecords,
    OpenFindings,
    VendorValues,
    /// Every point of this quantity, each with its channel as a label.
    Value(Quantity),
}

const METRICS: &[Metric<Subject>] = &[
    Metric {
        name: "meter_up",
        help: "1 while the meter is online.",
        subject: Subject::HasStatus(Status::Online),
    },
    Metric {
        name: "meter_unread",
        help: "1 until the meter is first read or found offline.",
        subject: Subject::HasStatus(Status::Unread),
    },
    Metric {
        name: "meter_info",
        help: "The meter's identity and labels.",
        subject: Subject::Info,
    },
    Metric {
        name: "meter_alarm",
        help: "1 for each alarm that is raised.",
        subject: Subject::Alarms,
    },
    Metric {
        name: "meter_last_success_timestamp_seconds",
        help: "When the meter was last read.",
        subject: Subject::LastSuccess,
    },
    Metric {
        name: "meter_clock_offset_seconds",
        help: "The meter's clock minus the gateway's.",
        subject: Subject::ClockOffset,
    },
    Metric {
        name: "meter_archive_lag_seconds",
        help: "Time since the end of the newest stored record.",
        subject: Subject::ArchiveLag,
    },
    Metric {
        name: "meter_statement_verdict",
        help: "1 for the verdict on the last month, and on the ended days of this one.",
        subject: Subject::Verdicts,
    },
    Metric {
        name: "meter_inconsistent_records",
        help: "Records of those two months that contradict others.",
        subject: Subject::InconsistentRecords,
    },
    Metric {
        name: "meter_problems",
        help: "Archives and other work of the meter that are not getting done.",
        subject: Subject::Problems,
    },
    Metric {
        name: "meter_open_findings",
        help: "Findings that leave the statements of those two months in doubt.",
        subject: Subject::OpenFindings,
    },
    Metric {
        name: "vendor_value",
        help: "A value that a modbus profile names under vendor.",
        subject: Subject::VendorValues,
    },
    Metric {
        name: "energy_joules",
        help: "Heat energy of a system. A gauge, since it can fall.",
        subject: Subject::Value(Energy),
    },
    Metric {
        name: "total_energy_joules",
        help: "Heat energy as the meter combines its systems.",
        subject: Subject::Value(TotalEnergy),
    },
    Metric {
        name: "heating_energy_joules",
        help: "Heat energy used for heating.",
        subject: Subject::Value(HeatingEnergy),
    },
    Metric {
        name: "hot_water_energy_joules",
        help: "Heat energy used for hot water.",
        subject: Subject::Value(HotWaterEnergy),
    },
    Metric {
        name: "cooling_energy_joules",
        help: "Energy that a system has used for cooling.",
        subject: Subject::Value(CoolingEnergy),
    },
    Metric {
        name: "volume_cubic_meters_total",
        help: "Volume through a pipe or a pulse input.",
        subject: Subject::Value(Volume),
    },
    Metric {
        name: "reverse_volume_cubic_meters_total",
        help: "Volume in the reverse direction.",
        subject: Subject::Value(ReverseVolume),
    },
    Metric {
        name: "mass_grams_total",
        help: "Mass through a pipe.",
        subject: Subject::Value(Mass),
    },
    Metric {
        name: "run_time_seconds_total",
        help: "Time that a system or the meter has run.",
        subject: Subject::Value(RunTime),
    },
    Metric {
        name: "stop_time_seconds_total",
        help: "Time that a system has been stopped.",
        subject: Subject::Value(StopTime),
    },
    Metric {
        name: "off_time_seconds_total",
        help: "Time that the meter has been without power.",
        subject: Subject::Value(OffTime),
    },
    Metric {
        name: "low_flow_time_seconds_total",
        help: "Time that a system's flow has been below its minimum.",
        subject: Subject::Value(LowFlowTime),
    },
    Metric {
        name: "high_flow_time_seconds_total",
        help: "Time that a system's flow has been above its maximum.",
        subject: Subject::Value(HighFlowTime),
    },
    Metric {
        name: "low_difference_time_seconds_total",
        help: "Time that a system's temperature difference has been too small.",
        subject: Subject::Value(LowDifferenceTime),
    },
    Metric {
        name: "power_off_time_seconds_total",
        help: "Time that a system has been without power.",
        subject: Subject::Value(PowerOffTime),
    },
    Metric {
        name: "fault_time_seconds_total",
        help: "Time that a system has had a functional fault.",
        subject: Subject::Value(FaultTime),
    },
    Metric {
        name: "temperature_celsius",
        help: "Temperature.",
        subject: Subject::Value(Temperature),
    },
    Metric {
        name: "temperature_difference_celsius",
        help: "Supply minus return temperature.",
        subject: Subject::Value(TemperatureDifference),
    },
    Metric {
        name: "pressure_pascals",
        help: "Pressure.",
        subject: Subject::Value(Pressure),
    },
    Metric {
        name: "power_watts",
        help: "Heat power of a system.",
        subject: Subject::Value(Power),
    },
    Metric {
        name: "total_power_watts",
        help: "Heat power as the meter combines its systems.",
        subject: Subject::Value(TotalPower),
    },
    Metric {
        name: "volume_flow_cubic_meters_per_second",
        help: "Volume flow.",
        subject: Subject::Value(VolumeFlow),
    },
    Metric {
        name: "mass_flow_grams_per_second",
        help: "Mass flow.",
        subject: Subject::Value(MassFlow),
    },
];

pub fn chunks(fleet: &Fleet) -> impl Iterator<Item = String> + Send + use<> {
    let now = Timestamp::now();
    let meters = fleet
        .meters
        .iter()
        .map(|meter| ScrapedMeter::new(meter, now))
        .collect();
    in_chunks(meters, METRICS, ScrapedMeter::write)
}

/// One meter as this scrape sees it: all of its samples come from one snapshot.
struct ScrapedMeter {
    meter: Arc<LiveMeter>,
    snapshot: Arc<Snapshot>,
    now: Timestamp,
    name_label: String,
    serial_label: String,
}

impl ScrapedMeter {
    fn new(meter: &Arc<LiveMeter>, now: Timestamp) -> Self {
        let snapshot = meter.snapshot();
        let reading = snapshot.reading.as_ref();
        let serial = reading.map_or("", |reading| &reading.identity.serial);
        Self {
            meter: meter.clone(),
            now,
            name_label: escaped_label("meter", &meter.info.name),
            serial_label: escaped_label("serial", serial),
            snapshot,
        }
    }

    fn write(&self, subject: Subject, chunk: &mut Chunk) {
        match subject {
            Subject::HasStatus(status) => self.write_has_status(status, chunk),
            Subject::Info => self.write_info(chunk),
            Subject::Alarms => self.write_alarms(chunk),
            Subject::LastSuccess => self.write_last_success(chunk),
            Subject::ClockOffset => self.write_clock_offset(chunk),
            Subject::ArchiveLag => self.write_archive_lags(chunk),
            Subject::Problems => self.write_problems(chunk),
            Subject::Verdicts => self.write_verdicts(chunk),
            Subject::InconsistentRecords => self.write_count(Verdicts::inconsistent_records, chunk),
            Subject::OpenFindings => self.write_count(Verdicts::open_findings, chunk),
            Subject::VendorValues => self.write_vendor_values(chunk),
            Subject::Value(quantity) => self.write_values(quantity, chunk),
        }
    }

    fn reading(&self) -> Option<&Reading> {
        self.snapshot.reading.as_deref()
    }

    fn write_has_status(&self, status: Status, chunk: &mut Chunk) {
        let has_status = self.snapshot.status == status;
        chunk.sample(&[Escaped(&self.name_label)], f64::from(has_status));
    }

    fn write_info(&self, chunk: &mut Chunk) {
        let info = &self.meter.info;
        let model = self.reading().map_or("", |reading| &reading.identity.model);
        let mut other_labels = vec![
            escaped_label("driver", info.driver),
            escaped_label("model", model),
            escaped_label("link", &info.link),
        ];
        for (key, value) in &info.labels {
            other_labels.push(escaped_label(key, value));
        }
        let mut labels = vec![Escaped(&self.name_label), Escaped(&self.serial_label)];
        labels.extend(other_labels.iter().map(|label| Escaped(label)));
        chunk.sample(&labels, 1.0);
    }

    fn write_alarms(&self, chunk: &mut Chunk) {
        let Some(reading) = self.reading() else {
            return;
        };
        for alarm in reading.measurements.alarms.iter() {
            let labels = [Escaped(&self.name_label), Plain("alarm", alarm.name())];
            chunk.sample(&labels, 1.0);
        }
    }

    fn write_last_success(&self, chunk: &mut Chunk) {
        if let Some(reading) = self.reading() {
            let unix_time = reading.time.as_second();
            chunk.sample(&[Escaped(&self.name_label)], unix_time as f64);
        }
    }

    fn write_clock_offset(&self, chunk: &mut Chunk) {
        if let Some(reading) = self.reading()
            && let Some(offset) = reading.clock_offset
        {
            chunk.sample(&[Escaped(&self.name_label)], offset as f64);
        }
    }

    fn write_archive_lags(&self, chunk: &mut Chunk) {
        for (archive, lag) in self.snapshot.archive_lags(self.now) {
            let labels = [Escaped(&self.name_label), Plain("archive", archive.name())];
            chunk.sample(&labels, lag as f64);
        }
    }

    fn write_problems(&self, chunk: &mut Chunk) {
        let count = self.snapshot.problems.count();
        chunk.sample(&[Escaped(&self.name_label)], count as f64);
    }

    fn write_verdicts(&self, chunk: &mut Chunk) {
        let Some(verdicts) = &self.snapshot.verdicts else {
            return;
        };
        for (month, review) in ["last", "this"].into_iter().zip(verdicts.reviews()) {
            if let Some(verdict) = review.verdict {
                let name = Escaped(&self.name_label);
                chunk.sample(
                    &[
                        name,
                        Plain("month", month),
                        Plain("verdict", verdict.name()),
                    ],
                    1.0,
                );
            }
        }
    }

    fn write_count(&self, count: fn(&Verdicts) -> usize, chunk: &mut Chunk) {
        if let Some(verdicts) = &self.snapshot.verdicts {
            chunk.sample(&[Escaped(&self.name_label)], count(verdicts) as f64);
        }
    }

    fn write_vendor_values(&self, chunk: &mut Chunk) {
        let Some(reading) = self.reading() else {
            return;
        };
        for name in &self.meter.info.served_vendor_values {
            let value = reading.measurements.vendor.get(name);
            if let Some(number) = value.and_then(|value| value.number()) {
                let value_label = escaped_label("name", name);
                chunk.sample(&[Escaped(&self.name_label), Escaped(&value_label)], number);
            }
        }
    }

    fn write_values(&self, quantity: Quantity, chunk: &mut Chunk) {
        let Some(Reading { measurements, .. }) = self.reading() else {
            return;
        };
        for (point, value) in measurements.values.good_values() {
            if point.quantity() != quantity {
                continue;
            }
            let value = measurements.units.to_base(value, quantity);
            if !value.is_finite() {
                continue;
            }
            let name = Escaped(&self.name_label);
            let channel = Plain("channel", point.channel());
            // With the serial number, the counters of a replaced meter begin new series.
            if quantity.kind() == Kind::Counter {
                chunk.sample(&[name, channel, Escaped(&self.serial_label)], value);
            } else {
                chunk.sample(&[name, channel], value);
            }
        }
    }
}
