//! Times as the columns hold them.

use jiff::civil::{DateTime, date};
use jiff::{SignedDuration, Timestamp};

const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

pub fn wall_seconds(time: DateTime) -> i64 {
    time.duration_since(EPOCH).as_secs()
}

pub fn wall_time(seconds: i64) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_secs(seconds))
}

pub fn timestamp(seconds: i64) -> Timestamp {
    Timestamp::from_second(seconds).unwrap_or(Timestamp::UNIX_EPOCH)
}
