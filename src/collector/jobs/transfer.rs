//! An archive on its way from a meter: where its reading begins and ends, and when to save.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use tokio::time::Instant;

use super::reread_terms::RereadTerms;
use super::store_wait::StoreWait;
use super::terms::Terms;
use crate::collector::meter::BusMeter;
use crate::drivers::MeterError;
use crate::drivers::archive::reader::ArchiveReader;
use crate::drivers::archive::source::{Obstacles, Start};
use crate::link::Line;
use crate::model::period::{StampRule, clock_is_set};
use crate::model::{Archive, Entry, Page};
use crate::store::{Batch, Counts, Cursor, Ingested, Purpose, Range, StoreError};

/// A transaction for each record would wear an SD card out. What is not saved is only read again.
const SAVE_AFTER_ENTRIES: usize = 96;
const SAVE_AFTER: Duration = Duration::from_secs(5);

/// Part of an archive that an operator asks for, in the meter's wall time.
#[derive(Clone, Copy, Debug)]
pub struct ArchiveRange {
    pub archive: Archive,
    pub from: Option<DateTime>,
    pub to: Option<DateTime>,
}

#[derive(Debug, thiserror::Error)]
pub enum DownloadError {
    #[error(transparent)]
    Meter(#[from] MeterError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("this meter has no {0} archive")]
    NoSuchArchive(Archive),
}

/// What a download has brought, however it ends.
#[derive(Default)]
pub struct Progress {
    pub entries: u64,
    /// The last page that went to the store.
    pub last_page: Option<Page>,
    /// The end of the last record that the store took.
    pub stored_until: Option<Timestamp>,
    pub counts: Counts,
}

impl Progress {
    pub fn note_saved(&mut self, saved: &Ingested) {
        self.stored_until = saved.end.or(self.stored_until);
        self.counts += saved.counts;
    }
}

/// An archive that is being read from the meter with this serial number.
pub struct Transfer {
    serial: String,
    archive: Archive,
    reader: ArchiveReader,
    /// Its position is the one after `unsaved`.
    cursor: Cursor,
    unsaved: Vec<Entry>,
    saved_at: Instant,
    /// It ends with the page that reaches this time. One that lies wholly beyond may only come from
    /// a clock that was wrong for a while.
    until: Option<DateTime>,
    reread: Option<RereadTerms>,
}

impl Transfer {
    fn new(
        meter: &BusMeter,
        serial: String,
        archive: Archive,
        start: &Start,
        cursor: Cursor,
    ) -> Result<Self, DownloadError> {
        let reader = ArchiveReader::new(&*meter.session.driver, archive, start)
            .ok_or(DownloadError::NoSuchArchive(archive))?;
        Ok(Self {
            serial,
            archive,
            reader,
            cursor,
            unsaved: Vec::new(),
            saved_at: meter.now().instant,
            until: None,
            reread: None,
        })
    }

    pub fn resuming(
        meter: &BusMeter,
        serial: String,
        archive: Archive,
        mut cursor: Cursor,
    ) -> Result<Self, DownloadError> {
        let mut start = Start {
            // Without a position that can be read, the download only repeats what is stored.
            position: serde_json::from_value(cursor.position.clone()).unwrap_or_default(),
            from: backfill_start(meter),
            single: false,
            obstacles: if meter.schedule.is_stalled(archive) {
                Obstacles::PassFirst
            } else {
                Obstacles::Stop
            },
        };
        let terms = Terms::of(&meter.settings);
        if !terms.go_on_from(&cursor.terms) {
            start = start.anew();
            cursor = Cursor::default();
        }
        cursor.terms = terms.to_string();
        Self::new(meter, serial, archive, &start, cursor)
    }

    pub fn of_range(
        meter: &BusMeter,
        serial: String,
        range: ArchiveRange,
        reread: Option<RereadTerms>,
    ) -> Result<Self, DownloadError> {
        let archive = range.archive;
        // One record is enough where the meter stores consumption under the period's own date.
        let stamp_rule = meter.settings.target.options.archive_stamp();
        let is_one_record = range.is_one_period() && stamp_rule != Some(StampRule::End);
        // A reread must bring every pass of the clock, and the totals too.
        let single = is_one_record && reread.is_none();
        let from = match range.from {
            // The record before the first gives its consumption, where the meter stores only
            // totals.
            Some(from) if !single => Some(from.saturating_sub(archive.step())),
            from => from,
        };
        let start = Start {
            position: Vec::new(),
            from,
            single,
            obstacles: Obstacles::PassAll,
        };
        let mut transfer = Self::new(meter, serial, archive, &start, Cursor::default())?;
        transfer.reread = reread;
        if archive != Archive::Events {
            transfer.until = range.to;
        }
        Ok(transfer)
    }

    pub async fn read(
        &mut self,
        progress: &mut Progress,
        meter: &mut BusMeter,
        line: &mut Line,
    ) -> Result<(), MeterError> {
        let mut entries = self.reader.step(&mut meter.session.port(line)).await?;
        // What came over a connection that was opened anew counts only once the same meter is
        // known to be behind it.
        if meter.session.identity(line).await?.serial != self.serial {
            return Err(MeterError::Nonsense(
                "the meter was replaced during the download".into(),
            ));
        }
        if let Some(terms) = &self.reread {
            terms.apply_options(&mut entries, &meter.settings);
        }
        progress.entries += entries.len() as u64;
        self.unsaved.extend(entries);
        self.cursor.position = serde_json::json!(self.reader.position());
        Ok(())
    }

    /// About how many entries are left.
    pub fn remaining(&self) -> Option<u64> {
        self.reader.remaining()
    }

    pub fn has_unsaved(&self) -> bool {
        !self.unsaved.is_empty()
    }

    /// Goes on from the cursor that the store gave back.
    pub fn saved(&mut self, cursor: Cursor, now: Instant) {
        self.cursor = cursor;
        self.saved_at = now;
    }

    fn last_page(&self) -> Option<&Page> {
        self.unsaved.iter().rev().find_map(Entry::as_page)
    }

    pub fn is_at_end(&self) -> bool {
        let reaches = |page: &Page| {
            self.until
                .is_some_and(|until| page.period.start < until && until <= page.period.end)
        };
        self.reader.is_done() || self.unsaved.iter().filter_map(Entry::as_page).any(reaches)
    }

    pub fn is_worth_saving(&self, now: Instant) -> bool {
        let has_waited = self.has_unsaved() && now - self.saved_at >= SAVE_AFTER;
        has_waited || self.unsaved.len() >= SAVE_AFTER_ENTRIES
    }

    pub fn save(&mut self, progress: &mut Progress, meter: &BusMeter) -> StoreWait<Ingested> {
        if let Some(page) = self.last_page() {
            progress.last_page = Some(page.clone());
        }
        let batch = Batch {
            meter: meter.name().to_string(),
            zone: meter.settings.info.zone.clone(),
            serial: self.serial.clone(),
            archive: self.archive,
            entries: std::mem::take(&mut self.unsaved),
            cursor: self.cursor.clone(),
            purpose: self
                .reread
                .as_ref()
                .map_or(Purpose::Download, RereadTerms::purpose),
        };
        StoreWait::on(meter.context.store.ingest(batch))
    }
}

impl ArchiveRange {
    pub fn in_zone(archive: Archive, range: Range, zone: &TimeZone) -> Self {
        Self {
            archive,
            from: range.from.map(|time| zone.to_datetime(time)),
            to: range.to.map(|time| zone.to_datetime(time)),
        }
    }

    fn is_one_period(self) -> bool {
        let (Some(from), Some(to)) = (self.from, self.to) else {
            return false;
        };
        self.archive != Archive::Events
            && self.archive.floor(from) == from
            && to <= from.saturating_add(self.archive.step())
    }
}

/// Counted back from the earlier of the two clocks. A host that has no clock yet takes the meter's.
fn backfill_start(meter: &BusMeter) -> Option<DateTime> {
    let age = meter.settings.backfill?;
    let now = meter.now();
    let mut latest = meter.schedule.meter_time(now);
    if clock_is_set(now.utc) {
        latest = latest.min(meter.session.wall_time());
    }
    Some(latest.saturating_sub(age))
}
