//! A meter's readings, records and events as a device's metrics. They go by name, without aliases.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::payload::Metric;
use crate::live::{MeterInfo, Snapshot, Status};
use crate::model::record::RecordFlag;
use crate::model::{Alarm, Archive, Event, Kind, Point, Reading, Record, Units};

const EVENT: &str = "event";
const FLAGS: &str = "flags";
const ALARMS: &str = "alarms";

#[derive(Clone, Copy)]
pub struct OnlineMeter<'a> {
    info: &'a MeterInfo,
    reading: &'a Reading,
}

impl<'a> OnlineMeter<'a> {
    pub fn of(info: &'a MeterInfo, snapshot: &'a Snapshot) -> Option<Self> {
        if snapshot.status != Status::Online {
            return None;
        }
        let reading = snapshot.reading.as_deref()?;
        Some(Self { info, reading })
    }

    fn value(self, point: Point, units: Units) -> Option<f64> {
        let measurements = &self.reading.measurements;
        let value = measurements.values.good(point)?;
        Some(measurements.units.convert(value, point.quantity(), units))
    }
}

/// What a device's birth has declared.
#[derive(Clone, Default, PartialEq)]
pub struct Declared {
    points: BTreeSet<Point>,
    archives: BTreeSet<Archive>,
    serial: Option<String>,
}

impl Declared {
    pub fn add_meter(&mut self, meter: OnlineMeter) {
        let reading = meter.reading;
        self.points.extend(reading.measurements.values.points());
        self.archives.extend(&meter.info.archives);
        self.serial = Some(reading.identity.serial.clone());
    }

    pub fn add_record(&mut self, record: &Record) {
        let contents = &record.contents;
        for values in [&contents.consumption, &contents.totals, &contents.values] {
            self.points.extend(values.points());
        }
        self.archives.insert(record.archive);
    }
}

/// The points first, in their order. Every value is null for a meter that is not online.
pub fn of_reading(declared: &Declared, meter: Option<OnlineMeter>, units: Units) -> Vec<Metric> {
    let time = match meter {
        Some(meter) => meter.reading.time,
        None => Timestamp::now(),
    };
    let mut metrics = Vec::with_capacity(declared.points.len() + Alarm::ALL.len());
    for point in &declared.points {
        let value = meter.and_then(|meter| meter.value(*point, units));
        metrics.push(Metric::double(point.name(), value, time));
    }
    for alarm in Alarm::ALL {
        let is_raised = meter.map(|meter| meter.reading.measurements.alarms.has(*alarm));
        metrics.push(Metric::boolean(format!("alarms/{alarm}"), is_raised, time));
    }
    if let Some(meter) = meter {
        let vendor = &meter.reading.measurements.vendor;
        for name in &meter.info.served_vendor_values {
            let value = vendor.get(name).and_then(|value| value.number());
            metrics.push(Metric::double(format!("vendor/{name}"), value, time));
        }
    }
    metrics
}

/// A birth lists every metric that the device will ever send.
pub fn of_birth(declared: &Declared, meter: Option<OnlineMeter>, units: Units) -> Vec<Metric> {
    let now = Timestamp::now();
    let mut metrics = of_reading(declared, meter, units);
    for (metric, point) in metrics.iter_mut().zip(&declared.points) {
        metric.set_unit(units.name_of(point.quantity()));
    }
    for archive in &declared.archives {
        if *archive == Archive::Events {
            continue;
        }
        for point in &declared.points {
            // No record holds a rate.
            if point.kind() == Kind::Rate {
                continue;
            }
            let mut metric = Metric::double(format!("{archive}/{}", point.name()), None, now);
            metric.set_unit(units.name_of(point.quantity()));
            metrics.push(metric);
        }
        for remark in [FLAGS, ALARMS] {
            metrics.push(Metric::text(format!("{archive}/{remark}"), None, now));
        }
    }
    let model = meter.map(|meter| meter.reading.identity.model.as_str());
    metrics.extend([
        Metric::text(EVENT, None, now),
        Metric::text("Properties/Serial", declared.serial.as_deref(), now),
        Metric::text("Properties/Model", model, now),
    ]);
    metrics
}

/// Totals are earlier values of the points themselves. Consumption and means go under the
/// archive's name. Every value of a flagged record has the quality BAD, since Sparkplug has none
/// for doubt.
pub fn of_record(record: &Record, units: Units) -> Vec<Metric> {
    let contents = &record.contents;
    let mut metrics = Vec::new();
    for total in contents.totals.converted(contents.units, units).iter() {
        let metric = Metric::double(total.point.name(), total.good(), record.end);
        metrics.push(metric.historical());
    }
    for values in [&contents.consumption, &contents.values] {
        for sample in values.converted(contents.units, units).iter() {
            let name = format!("{}/{}", record.archive, sample.point.name());
            let metric = Metric::double(name, sample.good(), record.start);
            metrics.push(metric.historical());
        }
    }
    let flags: Vec<_> = contents.flags.iter().map(RecordFlag::name).collect();
    if !flags.is_empty() {
        metrics.iter_mut().for_each(Metric::set_bad);
    }
    let alarms: Vec<_> = contents.alarms.iter().map(Alarm::name).collect();
    for (remark, names) in [(FLAGS, flags), (ALARMS, alarms)] {
        let name = format!("{}/{remark}", record.archive);
        metrics.push(Metric::text(name, Some(&names.join(",")), record.start).historical());
    }
    metrics
}

pub fn of_event(event: &Event) -> Vec<Metric> {
    // Plain data always has a form in JSON.
    let json = serde_json::to_string(event).ok();
    let time = event.time.unwrap_or_else(Timestamp::now);
    vec![Metric::text(EVENT, json.as_deref(), time).historical()]
}
