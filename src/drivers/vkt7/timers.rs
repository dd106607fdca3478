//! What a record's timers say of it.

use crate::model::record::{Contents, RecordFlag};
use crate::model::{Alarm, Period, Point, Quantity, Values};

pub fn flag_lost_time(contents: &mut Contents, period: Period) {
    for system in 1..=2 {
        let consumption = &contents.consumption;
        let stopped = consumption.good(Point::stop_time(system));
        let ran = consumption.good(Point::run_time(system));
        if stopped.is_some_and(|hours| hours > 0.0) {
            contents.alarms.raise(Alarm::MeteringStopped);
            contents.flags.set_if(RecordFlag::Partial, true);
        }
        let ran_short = ran.is_some_and(|hours| period.is_longer_than(hours));
        contents.flags.set_if(RecordFlag::Partial, ran_short);
    }
}

/// The manual gives the timers of abnormal situations no unit. If one is longer than its period,
/// they do not count hours. A time without power may have begun in an earlier period.
pub fn disown_timers_in_another_unit(consumption: &mut Values, period: Period) {
    // The day on which summer time ends has an hour more.
    let longest = (period.end.duration_since(period.start).as_hours() + 1) as f64;
    let mut timers = Vec::new();
    let mut is_too_long = false;
    for (point, hours) in consumption.good_values() {
        if point.quantity().is_fault_timer() {
            timers.push(point);
            is_too_long |= hours > longest && point.quantity() != Quantity::PowerOffTime;
        }
    }
    if is_too_long {
        for point in timers {
            consumption.set(point, f64::NAN);
        }
    }
}
