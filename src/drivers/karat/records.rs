//! Archive and journal records (section 3.3.2, table 22): five indexes, the time, the array of
//! parameters, and SUM16.

use std::ops::Range;

use jiff::civil::DateTime;

use super::events;
use super::layout::{LARGEST_ARRAY, RecordLayout};
use super::streams::{Counters, Stream};
use crate::drivers::archive::decoded::{Decoded, fingerprint};
use crate::drivers::archive::source::Bookmark;
use crate::drivers::decode::raw::{ByteOrder, hour_of_long_period, is_blank, number_at, stamp};
use crate::model::period::StampRule;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{Archive, Entry, Fingerprints, Page, Period, Point};

const TIME_BYTES: usize = 5;
const CHECKSUM_BYTES: usize = 2;

/// The bytes of each archive's index. Every record has all five.
struct Indexes {
    hourly: Range<usize>,
    daily: Range<usize>,
    monthly: Range<usize>,
    monthly_totals: Range<usize>,
    events: Range<usize>,
}

const INDEXES_OF_213: Indexes = Indexes {
    hourly: 0..1,
    daily: 1..2,
    monthly: 2..3,
    monthly_totals: 3..4,
    events: 4..5,
};

const INDEXES_OF_223: Indexes = Indexes {
    hourly: 0..2,
    daily: 2..4,
    monthly: 4..5,
    monthly_totals: 5..6,
    events: 6..8,
};

#[derive(Clone, Copy)]
pub enum Model {
    Kompakt213,
    Kompakt223,
}

impl Model {
    pub fn name(self) -> &'static str {
        match self {
            Self::Kompakt213 => "KARAT-Kompakt 2-213",
            Self::Kompakt223 => "KARAT-Kompakt 2-223",
        }
    }

    /// In bytes.
    pub fn record_size(self) -> usize {
        self.body().end + CHECKSUM_BYTES
    }

    fn indexes(self) -> Indexes {
        match self {
            Self::Kompakt213 => INDEXES_OF_213,
            Self::Kompakt223 => INDEXES_OF_223,
        }
    }

    /// The bytes of the time and the array.
    fn body(self) -> Range<usize> {
        let start = self.indexes().events.end;
        start..start + TIME_BYTES + LARGEST_ARRAY
    }

    /// The record's own place in its archive.
    fn index_in(self, stream: Stream, record: &[u8]) -> u32 {
        let indexes = self.indexes();
        let bytes = match (stream.archive, stream.counters) {
            (Archive::Hourly, _) => indexes.hourly,
            (Archive::Daily, _) => indexes.daily,
            (Archive::Monthly, Counters::Consumption) => indexes.monthly,
            (Archive::Monthly, Counters::Totals) => indexes.monthly_totals,
            _ => indexes.events,
        };
        number_at(record, bytes.start, bytes.len(), ByteOrder::Little) as u32
    }
}

/// All that it takes to read one meter's records.
#[derive(Clone)]
pub struct RecordFormat {
    pub model: Model,
    pub layout: RecordLayout,
    pub rule: StampRule,
}

/// What one record holds, and the bookmark that tells it from others.
pub struct MarkedRecord {
    pub decoded: Decoded,
    pub bookmark: Bookmark,
}

impl RecordFormat {
    /// SUM16 is not checked: the manual does not say how it is made.
    pub fn decode(&self, stream: Stream, record: &[u8]) -> MarkedRecord {
        let body = record.get(self.model.body()).unwrap_or_default();
        let bookmark = Bookmark {
            fingerprint: fingerprint(body),
            stamp: body
                .first_chunk()
                .and_then(|time| stamp_in(stream.archive, time)),
            index: self.model.index_in(stream, record),
        };
        let decoded = self.decode_body(stream, body, bookmark);
        MarkedRecord { decoded, bookmark }
    }

    fn decode_body(&self, stream: Stream, body: &[u8], bookmark: Bookmark) -> Decoded {
        let Some((time, array)) = body.split_at_checked(TIME_BYTES) else {
            return Decoded::Blank;
        };
        if is_blank(time) {
            return Decoded::Blank;
        }
        let Some(stamp) = bookmark.stamp else {
            return Decoded::impossible_date(time);
        };
        if stream.archive != Archive::Events {
            return Decoded::page(self.page(stream, array, stamp, bookmark.fingerprint));
        }
        // The same codes can come twice in a minute, and then only the index tells the entries
        // apart.
        let indexed_body = [&bookmark.index.to_le_bytes(), body].concat();
        let entry = events::decode(array, stamp, fingerprint(&indexed_body));
        Decoded::Entry(Entry::Journal(entry))
    }

    fn page(&self, stream: Stream, array: &[u8], stamp: DateTime, fingerprint: u64) -> Page {
        let measurements = self.layout.read(array);
        let mut contents = match stream.counters {
            Counters::Consumption => Contents::of_consumption(measurements),
            Counters::Totals => Contents::of_totals(measurements),
        };
        let fingerprints = match stream.counters {
            Counters::Consumption => Fingerprints::of_consumption(fingerprint),
            Counters::Totals => Fingerprints::of_totals(fingerprint),
        };
        let period = Period::of(stream.archive, stamp, self.rule, 1);
        if let Some(hours_run) = contents.consumption.good(Point::run_time(1)) {
            let is_partial = period.is_longer_than(hours_run);
            contents.flags.set_if(RecordFlag::Partial, is_partial);
        }
        Page {
            archive: stream.archive,
            stamp,
            rule: self.rule,
            period,
            fingerprints,
            contents,
        }
    }
}

fn stamp_in(archive: Archive, time: &[u8; TIME_BYTES]) -> Option<DateTime> {
    let [minute, mut hour, day, month, year] = *time;
    if matches!(archive, Archive::Daily | Archive::Monthly) {
        hour = hour_of_long_period(hour);
    }
    stamp(&[year, month, day, hour, minute])
}
