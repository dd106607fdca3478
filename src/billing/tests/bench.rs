//! A building that uses 0.125 Gcal an hour: 3 a day, and 90 in April.

use std::ops::Range;

use jiff::civil::date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::billing::service::{Extent, Place, Service, Sighting};
use crate::billing::verdict::CheckResult;
use crate::billing::{Check, History, Month, Statement, Verdict};
use crate::model::record::Contents;
use crate::model::{Archive, Point, Record, Units, Values};

pub const HEAT: Point = Point::energy(1);
pub const PULSES: Point = Point::pulse_volume(1);
pub const DAY: i64 = 24;
/// Noon on the 15th.
pub const NOON: i64 = 14 * DAY + 12;

/// Hours count from the start of April.
pub fn at(hour: i64) -> Timestamp {
    "2026-04-01T00:00Z".parse::<Timestamp>().unwrap() + SignedDuration::from_hours(hour)
}

pub fn values(pairs: &[(Point, f64)]) -> Values {
    pairs.iter().copied().collect()
}

pub fn record(serial: &str, archive: Archive, hours: Range<i64>, contents: Contents) -> Record {
    Record {
        meter: "a".into(),
        serial: serial.into(),
        archive,
        stamp: TimeZone::UTC.to_datetime(at(hours.start)),
        occurrence: 1,
        revision: 1,
        start: at(hours.start),
        end: at(hours.end),
        contents,
    }
}

/// The hours and days of a meter that ran for these `hours`, began at a total of 1000, and counted
/// so much heat an hour.
pub fn records_of(serial: &str, hours: Range<i64>, heat: f64) -> Vec<Record> {
    let mut records = Vec::new();
    let mut add = |archive, start: i64, end: i64| {
        let counted = (end - start.max(hours.start)) as f64;
        let age = (end - hours.start) as f64;
        let contents = Contents {
            consumption: values(&[
                (HEAT, heat * counted),
                (PULSES, 0.6 * counted),
                (Point::METER_RUN_TIME, counted),
            ]),
            totals: values(&[(HEAT, 1000.0 + heat * age), (PULSES, 50.0 + 0.6 * age)]),
            ..Contents::default()
        };
        records.push(record(serial, archive, start..end, contents));
    };
    for end in hours.start + 1..=hours.end {
        add(Archive::Hourly, end - 1, end);
        if end % DAY == 0 {
            add(Archive::Daily, end - DAY, end);
        }
    }
    records
}

/// From two days before April to two days after it.
pub fn sound_records() -> Vec<Record> {
    records_of("1", -2 * DAY..32 * DAY, 0.125)
}

pub fn only_totals(mut records: Vec<Record>) -> Vec<Record> {
    for record in &mut records {
        record.contents.consumption = Values::default();
    }
    records
}

pub fn only(archive: Archive, mut records: Vec<Record>) -> Vec<Record> {
    records.retain(|record| record.archive == archive);
    records
}

pub fn day_mut(records: &mut [Record], day: i64) -> &mut Contents {
    let is_it =
        |record: &&mut Record| record.archive == Archive::Daily && record.end == at(day * DAY);
    &mut records.iter_mut().find(is_it).unwrap().contents
}

/// `sightings` are hours, each with the serial numbers before and after.
pub fn place(name: &str, records: &[Record], sightings: &[(i64, &str, &str)]) -> Place {
    let mut extents: Vec<Extent> = Vec::new();
    for record in records {
        match extents
            .iter_mut()
            .find(|extent| extent.serial == record.serial)
        {
            Some(extent) => extent.last_end = extent.last_end.max(record.end),
            None => extents.push(Extent {
                serial: record.serial.clone(),
                first_end: record.end,
                last_end: record.end,
                also_under: Vec::new(),
            }),
        }
    }
    let sighting = |&(hour, old, new): &(i64, &str, &str)| Sighting {
        time: at(hour),
        old_serial: old.into(),
        new_serial: new.into(),
        old_until: Some(at(hour)),
    };
    Place {
        name: name.into(),
        sightings: sightings.iter().map(sighting).collect(),
        extents,
        breaks: Vec::new(),
        corrections: Vec::new(),
    }
}

pub fn statement_of(history: &History, now: Timestamp) -> Statement {
    let month = Month {
        first_day: date(2026, 4, 1),
        zone: TimeZone::UTC,
    };
    Statement::new("a", &month, Units::default(), now, history)
}

pub fn april_at(places: &[Place], records: Vec<Record>) -> Statement {
    let history = History {
        records,
        journal: Vec::new(),
        service: Service::of(&places[0], places),
    };
    statement_of(&history, Timestamp::MAX)
}

pub fn april(records: Vec<Record>) -> Statement {
    april_at(&[place("a", &records, &[])], records)
}

#[track_caller]
pub fn assert_heat(statement: &Statement, heat: f64, verdict: Verdict) {
    let found = (statement.consumption.good(HEAT), statement.verdict);
    assert_eq!(found, (Some(heat), verdict), "{:#?}", statement.checks);
    assert_eq!(
        statement.complete,
        [Verdict::Verified, Verdict::Unchecked].contains(&verdict)
    );
}

pub fn result_of(statement: &Statement, check: Check) -> CheckResult {
    statement
        .checks
        .iter()
        .find(|report| report.check == check)
        .unwrap()
        .result
}
