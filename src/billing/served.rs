//! The records of one meter, for the time in which it served at a place.

use std::collections::{BTreeMap, BTreeSet};

use jiff::{SignedDuration, Timestamp};

use super::figure::{Figure, Rounding};
use super::service::ServicePeriod;
use super::span::Span;
use super::totals::{MeterTotals, Series, Step, Total};
use super::verdict::{Check, Stretch};
use crate::model::period::shifted;
use crate::model::record::RecordFlag;
use crate::model::{Archive, Period, Point, Record, Units, Values};

/// The finest first.
pub const ARCHIVES: [Archive; 3] = [Archive::Hourly, Archive::Daily, Archive::Monthly];
/// In hours, with the end of summer time.
const LONGEST_DAY: i64 = 25;

pub struct Served {
    pub serial: String,
    pub span: Span,
    pub units: Units,
    /// Its counters.
    pub points: BTreeSet<Point>,
    checks: Vec<Check>,
    /// By archive and then by time, in `units`, and with only the consumption that the meter itself
    /// stored.
    records: Vec<Record>,
    /// Those that were read in another unit of heat than the record before.
    pub new_units: Vec<Stretch>,
    rounding: Rounding,
    series: BTreeMap<(Point, Archive), Series>,
    /// A used meter's last day elsewhere, which alone can show that its first total here is wrong.
    day_before: Option<Box<Served>>,
}

impl Served {
    pub fn new(
        period: &ServicePeriod,
        all_records: &[Record],
        units: Units,
        checks: &[Check],
    ) -> Self {
        let day_before = Span {
            start: shifted(period.span.start, SignedDuration::from_hours(-LONGEST_DAY)),
            end: period.span.start,
        };
        let within = |span| Self::within(span, &period.serial, all_records, units, checks);
        let day_before = Some(within(day_before)).filter(|served| !served.records.is_empty());
        Self {
            day_before: day_before.map(Box::new),
            ..within(period.span)
        }
    }

    fn within(
        span: Span,
        serial: &str,
        all_records: &[Record],
        units: Units,
        checks: &[Check],
    ) -> Self {
        let is_its_own = |record: &&Record| record.serial == serial && span.touches(record.end);
        let mut records: Vec<Record> = all_records.iter().filter(is_its_own).cloned().collect();
        records.sort_by_key(|record| (record.archive, record.start, record.occurrence));
        for record in &mut records {
            // What was derived or flagged in the store could not know of the records to come.
            let contents = &mut record.contents;
            contents.flags.clear(RecordFlag::NotInService);
            contents.flags.clear(RecordFlag::Inconsistent);
            contents
                .consumption
                .retain(|point| !contents.derived.contains(&point));
        }
        let rounding = Rounding::of(&records, units);
        let new_units = with_new_unit(&records);
        let mut points = BTreeSet::new();
        for record in &mut records {
            record.contents.convert_to(units);
            points.extend(record.contents.consumption.points());
            points.extend(record.contents.totals.points());
        }
        let mut served = Self {
            serial: serial.to_owned(),
            span,
            units,
            points,
            checks: checks.to_vec(),
            records,
            new_units,
            rounding,
            series: BTreeMap::new(),
            day_before: None,
        };
        for point in served.points.clone() {
            for archive in ARCHIVES {
                let series = served.make_series(point, archive);
                served.series.insert((point, archive), series);
            }
        }
        served
    }

    pub fn applies(&self, check: Check) -> bool {
        self.checks.contains(&check)
    }

    /// Those that lie wholly in `span`, oldest first.
    pub fn records(&self, archive: Archive, span: Span) -> impl Iterator<Item = &Record> + Clone {
        let span = Span {
            start: span.start.max(self.span.start),
            end: span.end,
        };
        let position = |time| {
            self.records
                .partition_point(|record| (record.archive, record.start) < (archive, time))
        };
        let first = position(span.start);
        let begun_in_span = &self.records[first..position(span.end).max(first)];
        begun_in_span
            .iter()
            .filter(move |record| record.end <= span.end)
    }

    /// What the meter stored as a record's consumption. `None` for a record of totals alone. A
    /// point that was not in use then has counted nothing.
    pub fn stored_consumption(&self, record: &Record, point: Point) -> Option<Figure> {
        let consumption = &record.contents.consumption;
        if consumption.is_empty() {
            return None;
        }
        Some(match consumption.good(point) {
            Some(value) => self.rounding.consumption(point, value),
            None if consumption.has(point) => Figure::NULL,
            None => Figure::default(),
        })
    }

    /// What the meter stored, or else the growth of its totals in that archive.
    pub fn consumption(&self, record: &Record, point: Point) -> Option<Figure> {
        self.stored_consumption(record, point).or_else(|| {
            let [before, after] = self.totals_around(point, record.archive, Span::of(record))?;
            Some(self.growth(point, before, after))
        })
    }

    /// Whether the record may hold less than all of its period.
    pub fn is_short(&self, record: &Record) -> bool {
        if !self.applies(Check::Period) {
            return false;
        }
        let contents = &record.contents;
        match hours_timed(record) {
            Some(hours) if contents.consumption.has(Point::METER_RUN_TIME) => {
                Period::falls_short(hours, Span::of(record).hours())
            }
            // A system's run time that falls short may be a fault's, or a cleared archive's.
            _ => contents.flags.has(RecordFlag::Partial) && !contents.consumption.is_empty(),
        }
    }

    pub fn series(&self, point: Point, archive: Archive) -> Option<&Series> {
        self.series.get(&(point, archive))
    }

    /// One archive's totals at the two ends of `span`.
    pub fn totals_around(&self, point: Point, archive: Archive, span: Span) -> Option<[Total; 2]> {
        let series = self.series(point, archive)?;
        Some([series.at(span.start)?, series.at(span.end)?])
    }

    /// From whichever archive has one. What the meter stored stands over what is worked out.
    pub fn total_at(&self, point: Point, time: Timestamp) -> Option<Total> {
        let worked_out = |archive| self.total_at_start_of_record(point, archive, time);
        self.stored_total_at(point, time)
            .or_else(|| ARCHIVES.into_iter().find_map(worked_out))
    }

    /// What the counter really showed then. The start of a record that holds earlier time gives a
    /// total that suits that record, and is too low.
    pub fn reading_at(&self, point: Point, time: Timestamp) -> Option<Total> {
        let mut begun_then = self.records.iter().filter(|record| record.start == time);
        if self.applies(Check::Period) && begun_then.any(holds_earlier_time) {
            return self.stored_total_at(point, time);
        }
        self.total_at(point, time)
    }

    pub fn stored_total_at(&self, point: Point, time: Timestamp) -> Option<Total> {
        ARCHIVES
            .into_iter()
            .find_map(|archive| self.series(point, archive)?.at(time))
    }

    fn total_at_start_of_record(
        &self,
        point: Point,
        archive: Archive,
        time: Timestamp,
    ) -> Option<Total> {
        let from_then = Span {
            start: time,
            ..Span::ALWAYS
        };
        let mut records = self
            .records(archive, from_then)
            .take_while(|record| record.start == time);
        let (Some(record), None) = (records.next(), records.next()) else {
            return None;
        };
        let at_end = self.series(point, archive)?.at(record.end)?;
        let figure = at_end.figure.minus(self.stored_consumption(record, point)?);
        let is_sound = !self.is_short(record) && !self.has_step(point, Span::of(record));
        (is_sound && figure.value >= -figure.error).then_some(Total {
            time,
            figure,
            ..at_end
        })
    }

    /// Whether a total misfits the consumption of a record beside it, and fits that of none.
    pub fn is_disputed(&self, point: Point, total: Total) -> bool {
        let mut fits = self.fits_of(point, total);
        if let Some(day_before) = &self.day_before {
            fits.extend(day_before.fits_of(point, total));
        }
        !fits.is_empty() && !fits.contains(&true)
    }

    /// For each record beside a total that can tell, whether its consumption fits that total.
    fn fits_of(&self, point: Point, total: Total) -> Vec<bool> {
        let mut fits = Vec::new();
        let is_beside = |record: &&Record| {
            record.archive == total.archive && [record.start, record.end].contains(&total.time)
        };
        for record in self.records.iter().filter(is_beside) {
            let totals = self.totals_around(point, total.archive, Span::of(record));
            if let (Some([before, after]), Some(used)) =
                (totals, self.stored_consumption(record, point))
            {
                let growth = self.growth(point, before, after);
                if !growth.is_null()
                    && !used.is_null()
                    && !self.is_short(record)
                    && record.occurrence == 1
                {
                    fits.push(growth.agrees_with(used));
                }
            }
        }
        fits
    }

    /// Null across a reset or a preset.
    pub fn growth(&self, point: Point, before: Total, after: Total) -> Figure {
        if self.has_step(point, Step { before, after }.span()) {
            return Figure::NULL;
        }
        let mut growth = after.figure.minus(before.figure);
        // What has fallen by its rounding has not fallen.
        if growth.value < 0.0 && growth.agrees_with(Figure::default()) {
            growth.value = 0.0;
        }
        growth
    }

    fn steps(&self, point: Point) -> impl Iterator<Item = Step> {
        let all_series = ARCHIVES
            .into_iter()
            .filter_map(move |archive| self.series(point, archive));
        all_series.flat_map(|series| series.steps.iter().copied())
    }

    /// A step shows in each archive. This gives it once, where it is placed best.
    pub fn finest_steps(&self, point: Point) -> impl Iterator<Item = Step> {
        self.steps(point).filter(move |step| {
            let is_finer =
                |other: Step| other.span() != step.span() && step.span().holds(other.span());
            !self.steps(point).any(is_finer)
        })
    }

    fn has_step(&self, point: Point, span: Span) -> bool {
        self.steps(point).any(|step| span.holds(step.span()))
    }

    /// The first and the last moment of `span`, both of its ends included, that have totals.
    pub fn first_and_last_with_totals(&self, span: Span) -> BTreeSet<Timestamp> {
        let bounds = self
            .records
            .iter()
            .flat_map(|record| [record.start, record.end]);
        let times: BTreeSet<Timestamp> = bounds
            .filter(|time| span.touches(*time) && self.span.touches(*time))
            .collect();
        let mut known = times
            .into_iter()
            .filter(|time| self.totals_at(*time).is_some());
        known.next().into_iter().chain(known.next_back()).collect()
    }

    pub fn totals_at(&self, time: Timestamp) -> Option<MeterTotals> {
        let total_of = |point: &Point| Some((*point, self.reading_at(*point, time)?.figure.value));
        let totals: Values = self.points.iter().filter_map(total_of).collect();
        (!totals.is_empty()).then(|| MeterTotals {
            time,
            serial: self.serial.clone(),
            totals,
        })
    }

    fn make_series(&self, point: Point, archive: Archive) -> Series {
        // Of two totals of one moment, after the clock was set back, the later one stands.
        let mut by_time = BTreeMap::new();
        for record in self
            .records
            .iter()
            .filter(|record| record.archive == archive)
        {
            if let Some(value) = record.contents.totals.good(point) {
                let total = Total {
                    archive,
                    time: record.end,
                    figure: self.rounding.total(point, value),
                    is_unverified: record.contents.flags.has(RecordFlag::Unverified),
                };
                by_time.insert(record.end, total);
            }
        }
        let believed: Vec<Total> = by_time.into_values().collect();
        if !self.applies(Check::Totals) {
            return Series {
                believed,
                ..Series::default()
            };
        }
        let (zeros, totals): (Vec<Total>, Vec<Total>) = believed
            .into_iter()
            .partition(|total| self.is_false_zero(point, total));
        let mut series = Series::guarded(point, self.units, &totals);
        series.strays.extend(zeros);
        series
    }

    /// A young counter's zero looks like a reset, unless another archive has the real total.
    fn is_false_zero(&self, point: Point, total: &Total) -> bool {
        let has_more = |record: &Record| {
            record.end == total.time
                && record.contents.totals.good(point) > Some(total.figure.error)
        };
        total.figure.value == 0.0 && self.records.iter().any(has_more)
    }
}

fn with_new_unit(records: &[Record]) -> Vec<Stretch> {
    let mut found = Vec::new();
    for [before, record] in records.array_windows() {
        let differs = before.contents.units.energy != record.contents.units.energy;
        if differs && before.archive == record.archive {
            found.push(Stretch {
                archive: record.archive,
                span: Span::of(record),
            });
        }
    }
    found
}

/// The time that a record accounts for by its own timers: the meter's, or else its first system's.
pub fn hours_timed(record: &Record) -> Option<f64> {
    let consumption = &record.contents.consumption;
    let sum = |running, standing| {
        Some(consumption.good(running)? + consumption.good(standing).unwrap_or(0.0))
    };
    sum(Point::METER_RUN_TIME, Point::METER_OFF_TIME)
        .or_else(|| sum(Point::run_time(1), Point::stop_time(1)))
}

/// Its timers account for more than its period, as after a power cut over the period's start.
pub fn holds_earlier_time(record: &Record) -> bool {
    hours_timed(record).is_some_and(|hours| Period::falls_short(Span::of(record).hours(), hours))
}
