//! The records themselves, and the checks that every statement makes of them.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::observation::Judgement::{self, Confirmed, Contradicted, Unknown};
use super::observation::{Observation, Outcome};
use crate::billing::service::{Service, ServicePeriod};
use crate::billing::{Check, History, Month, Span, Statement};
use crate::model::record::RecordFlag;
use crate::model::{Archive, Units};

/// Each with what it shows where it holds.
const CHECKS: [(Check, &str); 4] = [
    (Check::Period, "the timers of daily records fill their days"),
    (Check::Sums, "hours add up to their days"),
    (Check::Totals, "consumption equals the growth of the totals"),
    (
        Check::Energy,
        "heat is near what mass and temperatures give",
    ),
];

pub fn archives(seen: &Observation) -> Judgement {
    let mut counts = Vec::new();
    for archive in [Archive::Hourly, Archive::Daily, Archive::Monthly] {
        counts.push(format!("{} {archive}", seen.records_of(archive).count()));
    }
    let read = format!("read {} records", counts.join(", "));
    if !seen.unread.is_empty() {
        Unknown(format!("{read}; {}", seen.unread.join("; ")))
    } else if seen.records.is_empty() {
        Unknown("the meter gave no record, so little can be checked".into())
    } else {
        Confirmed(read)
    }
}

pub fn cross_checks(seen: &Observation) -> Vec<Outcome> {
    let statements = statements(seen);
    let judge =
        |(check, when_held): (Check, &str)| judge(check, when_held, &statements).of(check.name());
    CHECKS.into_iter().map(judge).collect()
}

fn judge(check: Check, when_held: &str, statements: &[Statement]) -> Judgement {
    let mut contradictions = statements
        .iter()
        .flat_map(Statement::contradictions)
        .filter(|finding| finding.check == check);
    if let Some(first) = contradictions.next() {
        return Contradicted(match contradictions.count() {
            0 => first.dated_text(),
            more => format!("{}; and {more} more like it", first.dated_text()),
        });
    }
    let mut reports = statements.iter().flat_map(|statement| &statement.checks);
    if reports.any(|report| report.check == check && report.has_held) {
        return Confirmed(when_held.into());
    }
    Unknown("the records lack what this check needs".into())
}

/// Of each month that has an hourly or a daily record.
fn statements(seen: &Observation) -> Vec<Statement> {
    let period = ServicePeriod {
        serial: seen.reading.identity.serial.clone(),
        span: Span::ALWAYS,
    };
    let history = History {
        records: seen.records.clone(),
        journal: Vec::new(),
        service: Service {
            periods: vec![period],
            open_cases: Vec::new(),
        },
    };
    let first_days: BTreeSet<_> = seen
        .records_of(Archive::Hourly)
        .chain(seen.records_of(Archive::Daily))
        .map(|record| seen.wall_time(record.start).date().first_of_month())
        .collect();
    let mut statements = Vec::new();
    for first_day in first_days {
        let zone = seen.zone.clone();
        let month = Month { first_day, zone };
        statements.push(Statement::new(
            "",
            &month,
            Units::default(),
            Timestamp::MAX,
            &history,
        ));
    }
    statements
}

pub fn checksum(seen: &Observation) -> Judgement {
    let all = seen.records.len();
    let flags = seen.records.iter().map(|record| record.contents.flags);
    match flags
        .filter(|flags| flags.has(RecordFlag::Unverified))
        .count()
    {
        _ if all == 0 => Unknown("the meter gave no record".into()),
        0 => Confirmed(format!("all {all} records pass their checksum")),
        unverified => Unknown(format!(
            "{unverified} of {all} records pass no known checksum, and are `unverified`"
        )),
    }
}
