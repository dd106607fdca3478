//! The stamps of hourly, daily and monthly pages, and the periods that they name.

use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use crate::drivers::archive::checksum_vote::Verdict;
use crate::drivers::archive::decoded::Decoded;
use crate::drivers::decode::raw::{hour_of_long_period, is_blank, stamp};
use crate::drivers::family::Options;
use crate::model::period::StampRule;
use crate::model::record::Contents;
use crate::model::{Archive, Evidence, Fingerprints, Page, Period};

/// Year, month, day and hour.
const STAMP_BYTES: usize = 4;

/// The stamp of a page, or what to make of a page that cannot be used.
pub fn stamp_of(archive: Archive, page: &[u8], verdict: Verdict) -> Result<DateTime, Box<Decoded>> {
    let bytes = page.get(..STAMP_BYTES).unwrap_or_default();
    if is_blank(bytes) {
        return Err(Box::new(Decoded::Blank));
    }
    if verdict == Verdict::Corrupt {
        return Err(Box::new(Decoded::damaged("it fails its CRC")));
    }
    let mut fields = bytes.to_vec();
    if archive != Archive::Hourly
        && let Some(hour) = fields.last_mut()
    {
        *hour = hour_of_long_period(*hour);
    }
    stamp(&fields).ok_or_else(|| Box::new(Decoded::impossible_date(bytes)))
}

/// What a page is read by. It is stored as evidence, so its fields keep their names, and so do
/// those of each model's `setup`.
#[derive(Serialize, Deserialize)]
pub struct PageSettings<S> {
    pub checksum: Verdict,
    #[serde(flatten)]
    pub setup: S,
}

/// What it takes to tell a page's period from its stamp.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Dating {
    #[serde(rename = "archive_stamp")]
    rule: StampRule,
    pub report_day: u8,
}

impl Dating {
    /// With calendar months, until the meter's report day is known.
    pub fn new(options: &Options) -> Self {
        Self {
            rule: options.stamp_rule(StampRule::Start),
            report_day: 1,
        }
    }

    pub fn take_options(&mut self, options: &Options) {
        self.rule = Self::new(options).rule;
    }

    pub fn page(
        self,
        archive: Archive,
        stamp: DateTime,
        fingerprints: Fingerprints,
        evidence: Evidence,
        contents: Contents,
    ) -> Page {
        Page {
            archive,
            stamp,
            rule: self.rule,
            period: Period::of(archive, stamp, self.rule, self.report_day),
            fingerprints,
            evidence,
            contents,
            follows_lost_place: false,
        }
    }
}
