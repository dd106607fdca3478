//! What was read of one meter, and what a check makes of it.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use serde::Serialize;

use crate::billing::CheckResult;
use crate::drivers::{Family, Target};
use crate::model::{Archive, Reading, Record};

pub struct Observation {
    pub family: &'static Family,
    pub target: Target,
    pub zone: TimeZone,
    /// The meter's clock before its archives were read.
    pub first_clock: Option<DateTime>,
    /// Taken after them.
    pub reading: Arc<Reading>,
    /// Each archive's, oldest first.
    pub records: Vec<Record>,
    /// Why an archive, or a part of one, did not come.
    pub unread: Vec<String>,
}

impl Observation {
    pub fn records_of(&self, archive: Archive) -> impl DoubleEndedIterator<Item = &Record> {
        self.records
            .iter()
            .filter(move |record| record.archive == archive)
    }

    pub fn wall_time(&self, time: Timestamp) -> DateTime {
        self.zone.to_datetime(time)
    }
}

/// Each says why.
pub enum Judgement {
    Confirmed(String),
    Contradicted(String),
    Unknown(String),
}

#[derive(Debug, Serialize)]
pub struct Outcome {
    pub check: &'static str,
    pub result: CheckResult,
    pub detail: String,
}

impl Judgement {
    pub fn of(self, check: &'static str) -> Outcome {
        let (result, detail) = match self {
            Self::Confirmed(detail) => (CheckResult::Confirmed, detail),
            Self::Contradicted(detail) => (CheckResult::Contradicted, detail),
            Self::Unknown(detail) => (CheckResult::Unknown, detail),
        };
        Outcome {
            check,
            result,
            detail,
        }
    }
}
