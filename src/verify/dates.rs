//! The meter's clock, and the stamps of its records.

use jiff::SignedDuration;

use super::observation::Judgement::{self, Confirmed, Contradicted, Unknown};
use super::observation::Observation;
use crate::model::Archive::Hourly;
use crate::model::Record;
use crate::model::period::{StampRule, WRITTEN_WITHIN};

/// In seconds, as the shipped alert has it.
const ALLOWED_OFFSET: i64 = 300;
/// In a wrong order of their bytes, no two stamps are an hour apart.
const STAMPS_IN_A_ROW: usize = 3;
const HOUR: SignedDuration = SignedDuration::from_hours(1);

/// Either clock may be the wrong one, so an offset contradicts nothing.
pub fn clock(seen: &Observation) -> Judgement {
    let (Some(shown), Some(offset)) = (
        seen.reading.measurements.meter_time,
        seen.reading.clock_offset,
    ) else {
        return Unknown("the meter shows no time".into());
    };
    if offset.abs() <= ALLOWED_OFFSET {
        return Confirmed(format!("it is {offset:+} s off this computer's"));
    }
    Unknown(format!(
        "it shows {shown}, which is {:+} minutes off this computer's; compare it with the display, \
         then correct `timezone` or run `heatgate clock --sync`",
        offset / 60
    ))
}

/// The newest hourly record is that of the hour before the meter's clock.
pub fn archive_stamp(seen: &Observation) -> Judgement {
    let newest = seen.records_of(Hourly).next_back();
    let clocks = seen.first_clock.zip(seen.reading.measurements.meter_time);
    let (Some(newest), Some((began, ended))) = (newest, clocks) else {
        return Unknown("the meter gave no hourly record, or no time".into());
    };
    let hour = Hourly.floor(began);
    let has_run_on = Hourly.floor(ended) == hour;
    let last_hour_is_written = began.duration_since(hour) > WRITTEN_WITHIN;
    let rule = if seen.wall_time(newest.start) == Hourly.floor(newest.stamp) {
        StampRule::Start
    } else {
        StampRule::End
    };
    let facts = format!(
        "at {} the newest hourly record is stamped {}",
        began.strftime("%H:%M"),
        newest.stamp.strftime("%F %H:%M")
    );
    let confirmed = || Confirmed(format!("{facts}, so a stamp is the {rule} of its period"));
    let hours_ahead = seen.wall_time(newest.end).duration_since(hour).as_hours();
    match (rule, hours_ahead) {
        (StampRule::Start, 0) if last_hour_is_written => confirmed(),
        (StampRule::End, 0) if has_run_on => confirmed(),
        (StampRule::Start, 1) if has_run_on => {
            Contradicted(format!("{facts}; set the option `archive_stamp: end`"))
        }
        (StampRule::End, -1) if last_hour_is_written => Contradicted(format!(
            "{facts}; if the meter has been running, set the option `archive_stamp: start`"
        )),
        (_, -1..=1) => Unknown(format!(
            "{facts}; so near the hour's turn that cannot tell `archive_stamp`, so try again later"
        )),
        _ => Unknown(format!(
            "{facts}; compare the hour that a record covers with the meter's own report, \
             and correct it with the option `archive_stamp`"
        )),
    }
}

/// `option` is the one that sets how they are read, if the family has such.
pub fn stamps(seen: &Observation, option: &str) -> Judgement {
    let hours: Vec<_> = seen.records_of(Hourly).collect();
    let follow = |run: &[&Record]| run.array_windows().all(|[one, next]| one.end == next.start);
    let have_run = hours.windows(STAMPS_IN_A_ROW).any(follow);
    let clock = seen.reading.measurements.meter_time;
    let reach_clock = hours.last().zip(clock).is_some_and(|(newest, clock)| {
        clock.duration_since(seen.wall_time(newest.end)).abs() <= 2 * HOUR
    });
    if have_run && reach_clock {
        return Confirmed("hourly stamps follow one another up to the meter's clock".into());
    }
    let was_given = seen.target.options.get(option).is_some();
    if was_given && !have_run && hours.len() >= STAMPS_IN_A_ROW {
        return Contradicted("no hourly stamp follows another".into());
    }
    Unknown("no run of hourly records reaches the meter's clock".into())
}
