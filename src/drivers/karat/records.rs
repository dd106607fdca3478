//! Archive and journal records (section 3.3.2, table 22): five indexes, the time, the array of
//! parameters, and SUM16.

use std::ops::Range;

use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use super::events;
use super::layout::{LARGEST_ARRAY, MISFIT, RecordLayout};
use super::streams::{Counters, STREAMS, Stream};
use crate::drivers::archive::decoded::{Decoded, fingerprint, joined};
use crate::drivers::archive::source::Bookmark;
use crate::drivers::decode::raw::{ByteOrder, hour_of_long_period, is_blank, number_at, stamp};
use crate::drivers::family::Options;
use crate::model::period::StampRule;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{
    Archive, Entry, Evidence, Fingerprints, Measurements, Page, Period, Point, RawRecord,
};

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

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Model {
    #[serde(rename = "213")]
    Kompakt213,
    #[serde(rename = "223")]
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

/// All that it takes to read one meter's records. It is stored as evidence, so its fields keep their
/// names.
#[derive(Clone, Serialize, Deserialize)]
pub struct RecordFormat {
    pub model: Model,
    pub layout: RecordLayout,
    #[serde(rename = "archive_stamp")]
    pub rule: StampRule,
}

/// What one record holds, and the bookmark that tells it from others.
pub struct MarkedRecord {
    pub decoded: Decoded,
    pub bookmark: Bookmark,
}

pub fn decode_again(archive: Archive, evidence: &Evidence, options: &Options) -> Option<Page> {
    let decode = |raw: &Option<RawRecord>, counters| {
        let raw = raw.as_ref()?;
        let mut format: RecordFormat = raw.settings()?;
        format.rule = RecordFormat::rule_by(options);
        let is_its_stream =
            |stream: &Stream| stream.archive == archive && stream.counters == counters;
        let stream = STREAMS.into_iter().find(is_its_stream)?;
        format.decode(stream, &raw.bytes).decoded.into_page()
    };
    joined(
        decode(&evidence.consumption, Counters::Consumption),
        decode(&evidence.totals, Counters::Totals),
    )
}

impl RecordFormat {
    pub fn rule_by(options: &Options) -> StampRule {
        options.stamp_rule(StampRule::Start)
    }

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
        let decoded = self.decode_body(stream, record, bookmark);
        MarkedRecord { decoded, bookmark }
    }

    fn decode_body(&self, stream: Stream, record: &[u8], bookmark: Bookmark) -> Decoded {
        let body = record.get(self.model.body()).unwrap_or_default();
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
            let raw = RawRecord::new(record, self);
            let measurements = self.layout.read_record(array);
            return Decoded::page(self.page(stream, measurements, stamp, bookmark, raw));
        }
        // The same codes can come twice in a minute, and then only the index tells the entries
        // apart.
        let indexed_body = [&bookmark.index.to_le_bytes(), body].concat();
        let entry = events::decode(array, stamp, fingerprint(&indexed_body));
        Decoded::Entry(Entry::Journal(entry))
    }

    fn page(
        &self,
        stream: Stream,
        measurements: Measurements,
        stamp: DateTime,
        bookmark: Bookmark,
        raw: RawRecord,
    ) -> Page {
        let is_misfit = measurements.faults.iter().any(|fault| fault.name == MISFIT);
        let mut contents = match stream.counters {
            Counters::Consumption => Contents::of_consumption(measurements),
            Counters::Totals => Contents::of_totals(measurements),
        };
        contents.flags.set_if(RecordFlag::Unverified, is_misfit);
        let fingerprints = match stream.counters {
            Counters::Consumption => Fingerprints {
                index: Some(bookmark.index),
                ..Fingerprints::of_consumption(bookmark.fingerprint)
            },
            Counters::Totals => Fingerprints::of_totals(bookmark.fingerprint),
        };
        let evidence = match stream.counters {
            Counters::Consumption => Evidence::of_consumption(raw),
            Counters::Totals => Evidence::of_totals(raw),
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
            evidence,
            contents,
            follows_lost_place: false,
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
