//! The several ways in which a meter says what one counter has counted in a stretch of time.

use jiff::SignedDuration;

use super::figure::Figure;
use super::served::{ARCHIVES, Served, holds_earlier_time};
use super::span::Span;
use super::totals::Total;
use super::verdict::{Basis, Check, Stretch};
use crate::model::period::shifted;
use crate::model::record::RecordFlag;
use crate::model::{Archive, Point, Record};

/// No two sources of one stretch are made from the same numbers.
#[derive(Clone, Copy, Debug)]
pub struct Source {
    /// As a finding names it.
    pub name: &'static str,
    pub basis: Basis,
    pub figure: Figure,
    /// Those to blame if it is wrong.
    pub records: Stretch,
    /// Its timers do not fill the time, so it may be too low.
    pub is_short: bool,
    pub is_unverified: bool,
}

/// What the records of one archive add up to.
pub struct Sum {
    archive: Archive,
    /// Null if one of them has no number.
    pub figure: Figure,
    /// The time that they cover.
    pub covered: SignedDuration,
    is_stored_by_meter: bool,
    is_short: bool,
    is_unverified: bool,
}

impl Sum {
    pub fn of(served: &Served, point: Point, archive: Archive, span: Span) -> Self {
        let mut sum = Self {
            archive,
            figure: Figure::default(),
            covered: SignedDuration::ZERO,
            is_stored_by_meter: false,
            is_short: false,
            is_unverified: false,
        };
        let mut last_counted: Option<&Record> = None;
        for record in served.records(archive, span) {
            let is_stored_by_meter = !record.contents.consumption.is_empty();
            let is_repeated = last_counted.is_some_and(|last| last.start == record.start);
            // The growth of the totals takes in both passes of a period at once.
            if is_repeated && !is_stored_by_meter {
                continue;
            }
            let Some(figure) = served.consumption(record, point) else {
                continue;
            };
            if !is_repeated {
                sum.covered += Span::of(record).length();
            }
            sum.figure = sum.figure.plus(figure);
            sum.is_stored_by_meter |= is_stored_by_meter;
            sum.is_short |= served.is_short(record);
            sum.is_unverified |= record.contents.flags.has(RecordFlag::Unverified);
            last_counted = Some(record);
        }
        sum
    }

    /// `None` unless it is a number for all of `span`.
    fn source(&self, span: Span, name: &'static str, basis: Basis) -> Option<Source> {
        let is_whole = self.covered == span.length() && !self.figure.is_null();
        is_whole.then_some(Source {
            name,
            basis,
            figure: self.figure,
            records: Stretch {
                archive: self.archive,
                span,
            },
            is_short: self.is_short,
            is_unverified: self.is_unverified,
        })
    }
}

/// Of a day, or of the part of one in which this meter served. The best comes first.
pub fn of_day(served: &Served, point: Point, span: Span) -> Vec<Source> {
    let mut sources = Vec::new();
    let mut of_totals = Vec::new();
    for (archive, name, basis) in [
        (Archive::Daily, "the daily record", Basis::Daily),
        (Archive::Hourly, "the hours", Basis::Hourly),
    ] {
        let sum = Sum::of(served, point, archive, span);
        let mut source = sum.source(span, name, basis);
        if let Some(hours) = source.as_mut().filter(|_| archive == Archive::Hourly) {
            hours.is_short |= daily_record_holds_earlier_time(served, span);
        }
        let is_made_of_totals = source.is_some() && !sum.is_stored_by_meter;
        if sources.is_empty() || served.applies(Check::Sums) {
            sources.extend(source);
        }
        if !is_made_of_totals {
            of_totals.extend(of_one_archives_totals(served, point, archive, span));
        }
    }
    if sources.is_empty() || served.applies(Check::Totals) {
        sources.extend(of_totals);
    }
    sources
}

/// As after a power cut. The days before it then have no figure for that time.
fn daily_record_holds_earlier_time(served: &Served, span: Span) -> bool {
    let day_before = Span {
        start: shifted(span.start, -span.length()),
        end: span.start,
    };
    served.records(Archive::Daily, span).any(holds_earlier_time)
        && served.records(Archive::Daily, day_before).next().is_none()
}

/// Of a run of days that have no source of their own.
pub fn across_gap(served: &Served, point: Point, span: Span) -> Vec<Source> {
    let of_archive = |archive| of_one_archives_totals(served, point, archive, span);
    let sources: Vec<Source> = ARCHIVES.into_iter().filter_map(of_archive).collect();
    if !sources.is_empty() {
        return sources;
    }
    let (Some(before), Some(after)) = (
        served.total_at(point, span.start),
        served.total_at(point, span.end),
    ) else {
        return Vec::new();
    };
    of_totals(served, point, "the totals", [before, after])
        .into_iter()
        .collect()
}

/// What the monthly archive says, if the meter's month is this one.
pub fn of_month(served: &Served, point: Point, span: Span) -> Option<Source> {
    let sum = Sum::of(served, point, Archive::Monthly, span);
    let basis = if sum.is_stored_by_meter {
        Basis::Daily
    } else {
        Basis::Totals
    };
    let of_record = sum.source(span, "the monthly record", basis);
    let of_totals = of_one_archives_totals(served, point, Archive::Monthly, span);
    let whole_record = of_record.filter(|source| !source.is_short);
    whole_record.or(of_totals).or(of_record)
}

fn of_one_archives_totals(
    served: &Served,
    point: Point,
    archive: Archive,
    span: Span,
) -> Option<Source> {
    let name = match archive {
        Archive::Hourly => "the hourly totals",
        Archive::Daily => "the daily totals",
        _ => "the monthly totals",
    };
    of_totals(
        served,
        point,
        name,
        served.totals_around(point, archive, span)?,
    )
}

fn of_totals(
    served: &Served,
    point: Point,
    name: &'static str,
    [before, after]: [Total; 2],
) -> Option<Source> {
    let figure = served.growth(point, before, after);
    (!figure.is_null()).then_some(Source {
        name,
        basis: Basis::Totals,
        figure,
        records: after.record(),
        is_short: false,
        is_unverified: before.is_unverified || after.is_unverified,
    })
}
