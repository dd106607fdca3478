//! Which records an archive holds. What is in them is computed when they are read.

use std::collections::{HashSet, VecDeque};

use jiff::civil::DateTime;

use super::scheme::Scheme;
use crate::simulator::history::period::{
    DAY, FIRST_OF_MONTH, HOUR, Period, Seconds, Span, Stamp, seconds,
};

const LAST_HOUR: i8 = 23;

#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// The period, by the meter's clock.
    pub span: Span,
    /// The site's time from the record before to this one. After a hole that is more than one
    /// period.
    pub gathered: Span,
    /// The site's time from which the totals were counted.
    pub totals_since: Seconds,
    pub scheme: Scheme,
}

impl Record {
    /// The start of its last hour: an hour's own start, and 23:00 for a day or a month (4.4).
    pub fn stamp(&self) -> Seconds {
        Stamp::LastHour.of(self.span)
    }
}

/// A time in which the meter had power and nothing was done to it.
#[derive(Clone, Copy)]
pub struct Run {
    /// By the site's clock.
    pub span: Span,
    pub clock_offset: Seconds,
    pub totals_since: Seconds,
    pub scheme: Scheme,
}

pub struct Archive {
    period: Period,
    depth: usize,
    report_day: i8,
    /// In the order written.
    records: VecDeque<Record>,
    /// The site's time of the last record, even if that has been cleared since.
    written_at: Seconds,
}

impl Archive {
    pub fn new(period: Period, depth: usize, report_day: i8, since: Seconds) -> Self {
        Self {
            period,
            depth,
            report_day,
            records: VecDeque::new(),
            written_at: since,
        }
    }

    pub fn written_at(&self) -> Seconds {
        self.written_at
    }

    pub fn oldest(&self) -> Option<&Record> {
        self.records.front()
    }

    pub fn clear(&mut self) {
        self.records.clear();
    }

    /// Makes it the archive of a meter that first starts at this time of the site's.
    pub fn restart(&mut self, since: Seconds) {
        self.clear();
        self.written_at = since;
    }

    /// Writes a record for each period that ends within the run.
    pub fn write(&mut self, run: Run) {
        let first = self.number_at(run.span.start + run.clock_offset);
        let open = self.number_at(run.span.end + run.clock_offset);
        // Of those that would be overwritten at once, only the last matters, for its time.
        let first_needed = first.max(open - self.depth as i64 - 1);
        for number in first_needed..open {
            let span = Span {
                start: self.start_of(number),
                end: self.start_of(number + 1),
            };
            let gathered = Span {
                start: self.written_at,
                end: span.end - run.clock_offset,
            };
            if self.records.len() == self.depth {
                self.records.pop_front();
            }
            self.records.push_back(Record {
                span,
                gathered,
                totals_since: run.totals_since,
                scheme: run.scheme,
            });
            self.written_at = gathered.end;
        }
    }

    /// The record of a date. Of two with one stamp, it is the later.
    pub fn find(&self, date: DateTime) -> Option<Record> {
        let mut stamp = seconds(date);
        // The manual asks for hour 23, and real meters also answer hour 0.
        if self.period != Period::Hour && date.hour() == 0 {
            stamp += i64::from(LAST_HOUR) * HOUR;
        }
        let mut newest_first = self.records.iter().rev();
        newest_first.find(|record| record.stamp() == stamp).copied()
    }

    /// The records that some date finds, in the order written.
    pub fn reachable(&self) -> Vec<Record> {
        let mut stamps = HashSet::new();
        let mut reachable = Vec::new();
        for record in self.records.iter().rev() {
            let is_new = stamps.insert(record.stamp());
            if is_new {
                reachable.push(*record);
            }
        }
        reachable.reverse();
        reachable
    }

    fn number_at(&self, time: Seconds) -> i64 {
        let number = self.period.number(time, FIRST_OF_MONTH);
        if self.period == Period::Month && time >= self.start_of(number + 1) {
            return number + 1;
        }
        number
    }

    /// A month ends with the end of the report day, or of its last day if it is too short.
    fn start_of(&self, number: i64) -> Seconds {
        if self.period != Period::Month {
            return self.period.span(number, FIRST_OF_MONTH).start;
        }
        let month_before = Period::Month.span(number - 1, FIRST_OF_MONTH);
        let days = i64::from(self.report_day) * DAY;
        month_before.end.min(month_before.start + days)
    }
}
