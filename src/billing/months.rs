//! The periods of monthly records, by their own dates and timers.
//!
//! A driver times a month by the meter's report day of today. That is wrong for the months before
//! a change of that day, and for a meter that stamps a month with the day on which it formed it.

use jiff::civil::DateTime;
use jiff::{SignedDuration, ToSpan};

use super::served::hours_timed;
use crate::model::{Archive, Period, Record};

/// Timers follow a clock that may have been corrected, or changed to summer time.
const ALLOWED_HOURS: f64 = 2.0;
/// The first month under a new report day may last nearly two.
const LONGEST_MONTH_DAYS: f64 = 62.0;

/// A monthly record whose stamp does not name its end.
#[derive(Clone, Copy, Debug)]
pub struct StampedMonth {
    pub stamp: DateTime,
    /// As it was taken to be so far.
    pub period: Period,
    /// By its own timers, where they come to whole days.
    pub length: Option<SignedDuration>,
}

impl StampedMonth {
    pub fn of(record: &Record, period: Period) -> Self {
        Self {
            stamp: record.stamp,
            period,
            length: hours_timed(record).and_then(whole_days),
        }
    }
}

fn whole_days(hours: f64) -> Option<SignedDuration> {
    let days = (hours / 24.0).round();
    let is_whole = (hours - 24.0 * days).abs() <= ALLOWED_HOURS;
    let is_a_month = (1.0..=LONGEST_MONTH_DAYS).contains(&days);
    (is_whole && is_a_month).then(|| SignedDuration::from_hours(24 * days as i64))
}

/// What a meter's monthly stamps say.
#[derive(Clone, Copy, PartialEq)]
enum Dating {
    /// Only the calendar month in which the period ends.
    MonthAlone,
    LastDay,
    /// The day after the last.
    DayFormed,
}

impl Dating {
    fn end_of(self, month: &StampedMonth) -> DateTime {
        let midnight = month.stamp.start_of_day();
        match self {
            Self::MonthAlone => month.period.end,
            Self::LastDay => midnight.saturating_add(1.day()),
            Self::DayFormed => midnight,
        }
    }

    /// For each month, the newest first: whether its timers fill the time since the one before.
    fn fits(self, months: &[StampedMonth]) -> Vec<bool> {
        let mut fits = Vec::new();
        for (index, month) in months.iter().enumerate().rev() {
            let end = self.end_of(month);
            let start = match index.checked_sub(1) {
                Some(before) => self.end_of(&months[before]),
                None => end.saturating_sub(1.month()),
            };
            fits.push(month.length == Some(end.duration_since(start)));
        }
        fits
    }

    /// The newest months count most, since only they are surely of today's report day.
    fn of(months: &[StampedMonth]) -> Self {
        let Some(newest) = months.last() else {
            return Self::MonthAlone;
        };
        let by_month = Self::MonthAlone.fits(months);
        if newest.stamp.day() == 1 {
            let was_formed_then = Self::DayFormed.fits(months) > by_month;
            return if was_formed_then {
                Self::DayFormed
            } else {
                Self::MonthAlone
            };
        }
        let agrees = |month: &StampedMonth| Self::DayFormed.end_of(month) == month.period.end;
        let by_day = if months.iter().rev().take(2).any(agrees) {
            Self::DayFormed
        } else {
            Self::LastDay
        };
        if by_month > by_day.fits(months) {
            return Self::MonthAlone;
        }
        by_day
    }
}

/// `months` are one meter's, oldest first. So are the periods.
pub fn periods_of(months: &[StampedMonth]) -> Vec<Period> {
    let dating = Dating::of(months);
    let mut periods: Vec<Period> = months
        .iter()
        .map(|month| ending_at(month, dating.end_of(month)))
        .collect();
    for index in (1..months.len()).rev() {
        let Some(length) = months[index].length else {
            // A timer of 16 bits stops in a month of over 45 days.
            if dating != Dating::MonthAlone {
                periods[index] = after_month(periods[index - 1], periods[index]);
            }
            continue;
        };
        let start = periods[index].end.saturating_sub(length);
        let before = &months[index - 1];
        if dating == Dating::MonthAlone && is_in_month_of_stamp(before, start) {
            periods[index - 1] = ending_at(before, start);
        }
        if periods[index - 1].end == start {
            periods[index].start = start;
        }
    }
    periods
}

fn ending_at(month: &StampedMonth, end: DateTime) -> Period {
    if end == month.period.end {
        return month.period;
    }
    let start = end.saturating_sub(1.month());
    Period { start, end }
}

fn is_in_month_of_stamp(month: &StampedMonth, end: DateTime) -> bool {
    let last_day = end.saturating_sub(1.day());
    Archive::Monthly.floor(last_day) == Archive::Monthly.floor(month.stamp)
}

/// For a month whose end is known: it begins where the one before ended, unless whole months
/// are missing between them.
pub fn after_month(before: Period, period: Period) -> Period {
    let days = period.end.duration_since(before.end).as_hours() / 24;
    let report_day_differs = before.end.day() != period.end.day();
    if report_day_differs && (1..LONGEST_MONTH_DAYS as i64).contains(&days) {
        return Period {
            start: before.end,
            end: period.end,
        };
    }
    period
}
