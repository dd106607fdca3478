//! The records of the periodic archives, each computed from the history when it is asked for.

use super::incident::Fault;
use super::period::{HOUR, Period, Seconds, Span, Stamp};
use super::segment::{Counters, Segment};
use super::{BoundedSegment, History};
use crate::simulator::plant::State;

/// The month in the date of a damaged record, which makes it no date.
pub const DAMAGED_MONTH: u8 = 13;

#[derive(Clone, Debug)]
pub struct Record {
    /// The period, by the meter's clock.
    pub span: Span,
    /// The site's time from the record before to this one. After a hole that is more than one
    /// period.
    pub gathered: Span,
    pub totals: Counters,
    pub growth: Counters,
    pub supply_temperature: f64,
    pub return_temperature: f64,
    pub faults: Vec<Fault>,
    pub damaged: bool,
}

/// What a search by date needs to know of a record.
#[derive(Clone, Copy, Debug)]
pub struct Label {
    pub number: u64,
    /// By the meter's clock.
    pub time: Seconds,
}

/// Where in the history a record was written.
struct Location<'a> {
    segment: &'a Segment,
    /// The period, by the meter's clock.
    span: Span,
}

impl Location<'_> {
    /// The site's time at which the record was written.
    fn written_at(&self) -> Seconds {
        self.span.end - self.segment.clock_offset
    }
}

impl History {
    /// The label of each record held, oldest first. They are much cheaper than the records.
    pub fn labels(&self, period: Period, stamp: Stamp) -> Vec<Label> {
        let mut labels = Vec::new();
        for number in self.held(period) {
            if let Some(location) = self.locate(period, number) {
                let time = stamp.of(location.span);
                labels.push(Label { number, time });
            }
        }
        labels
    }

    pub fn held_record(&self, period: Period, number: u64) -> Option<Record> {
        if !self.held(period).contains(&number) {
            return None;
        }
        self.record(period, number)
    }

    /// The record written last, even if the archive has been cleared since.
    pub fn last_written(&self, period: Period) -> Option<Record> {
        let number = self.written_by(period, self.now).checked_sub(1)?;
        self.record(period, number)
    }

    /// The records that a reader can use, oldest first.
    pub fn intact(&self, period: Period) -> impl Iterator<Item = Record> {
        self.held(period)
            .filter_map(move |number| self.record(period, number))
            .filter(|record| !record.damaged)
    }

    fn locate(&self, period: Period, number: u64) -> Option<Location<'_>> {
        let mut to_skip = number;
        for BoundedSegment { segment, end } in self.segments() {
            let closed = segment.periods_closed(period, end);
            let count = closed.end.abs_diff(closed.start);
            if to_skip < count {
                let span = segment.period_span(period, closed.start + to_skip as i64);
                return Some(Location { segment, span });
            }
            to_skip -= count;
        }
        None
    }

    fn record(&self, period: Period, number: u64) -> Option<Record> {
        let location = self.locate(period, number)?;
        let previous = match number {
            0 => None,
            _ => self.locate(period, number - 1),
        };
        let gathered = Span {
            start: previous.as_ref().map_or(self.since, Location::written_at),
            end: location.written_at(),
        };
        let count = self.lifetime_count_at(&location);
        let count_before = match &previous {
            Some(previous) => self.lifetime_count_at(previous),
            None => Counters::default(),
        };
        let middle = gathered.end - location.span.length() / 2;
        let samples = self.samples_around(middle, period);
        Some(Record {
            span: location.span,
            gathered,
            totals: count.minus(location.segment.zero),
            growth: count.minus(count_before),
            supply_temperature: mean(&samples, |state| state.supply_temperature),
            return_temperature: mean(&samples, |state| state.return_temperature),
            faults: self.faults_during(gathered),
            damaged: period == Period::Hour && self.damaged_hours.contains(&number),
        })
    }

    fn lifetime_count_at(&self, location: &Location) -> Counters {
        let written_at = location.written_at();
        location.segment.lifetime_count(&self.circuit, written_at)
    }

    /// The states whose mean stands for a period with this middle.
    fn samples_around(&self, middle: Seconds, period: Period) -> Vec<State> {
        let hours_from_middle: &[i64] = match period {
            Period::Hour => &[0],
            // Four samples six hours apart cancel the daily wave, which leaves the mean of a day
            // or more.
            Period::Day | Period::Month | Period::Year => &[-9, -3, 3, 9],
        };
        hours_from_middle
            .iter()
            .map(|hours| self.plant(middle + hours * HOUR))
            .collect()
    }

    fn faults_during(&self, site_times: Span) -> Vec<Fault> {
        let mut faults = Vec::new();
        for BoundedSegment { segment, end } in self.segments() {
            let overlaps = segment.start < site_times.end && end > site_times.start;
            if overlaps && let Some(fault) = segment.fault {
                faults.push(fault);
            }
        }
        faults
    }
}

fn mean(samples: &[State], level: fn(&State) -> f64) -> f64 {
    let sum: f64 = samples.iter().map(level).sum();
    sum / samples.len() as f64
}
