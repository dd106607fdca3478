//! Gives what a driver read its place in history: ids, revisions, derived consumption and gaps.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use rusqlite::{Connection, params};

use super::cursors::{Cursor, RecordKey};
use super::derive::derive;
use super::error::Result;
use super::gaps::{Damage, Gap, JournalGap};
use super::merge::{merged, stored_as};
use super::meters::enrol;
use super::rows::{Row, slot_of};
use super::{Store, events, places, service};
use crate::model::period::instant;
use crate::model::{Archive, Entry, Event, EventSource, JournalEntry, Page, Record};

/// Entries of one archive, in the meter's order.
#[derive(Clone)]
pub struct Batch {
    pub meter: String,
    pub zone: TimeZone,
    pub serial: String,
    pub archive: Archive,
    pub entries: Vec<Entry>,
    /// As the last batch left it, with the driver's position after these entries.
    pub cursor: Cursor,
    /// False for an import, which must not disturb the download.
    pub saves_cursor: bool,
}

#[derive(Debug, Default)]
pub struct Ingested {
    pub cursor: Cursor,
    pub added: usize,
    pub revised: usize,
    pub known: usize,
    pub damaged: usize,
    /// The end of the last record.
    pub end: Option<Timestamp>,
}

impl Store {
    /// The entries and the place reached are saved in one transaction.
    pub fn ingest(&self, batch: Batch) -> impl Future<Output = Result<Ingested>> + use<> {
        self.write(move |db| ingest(db, batch))
    }

    /// All the batches, or none.
    pub async fn ingest_all(&self, batches: Vec<Batch>) -> Result<Vec<Ingested>> {
        self.write(move |db| batches.into_iter().map(|batch| ingest(db, batch)).collect())
            .await
    }
}

fn ingest(db: &Connection, mut batch: Batch) -> Result<Ingested> {
    let entries = std::mem::take(&mut batch.entries);
    let mut intake = Intake::begin(db, &batch)?;
    for entry in entries {
        match entry {
            Entry::Page(page) => intake.add_page(*page)?,
            Entry::Journal(entry) => intake.add_journal_entry(entry)?,
            Entry::JournalGap { from, to } => intake.add_journal_gap(from, to)?,
            Entry::Damaged { cause, raw, .. } => intake.add_damage(&cause, &raw)?,
        }
    }
    if batch.saves_cursor {
        intake
            .outcome
            .cursor
            .save(db, intake.meter_id, &batch.serial, batch.archive)?;
    }
    if let Some(first_end) = intake.first_new_end {
        service::flag_new_records(db, &batch.meter, &batch.serial, first_end)?;
        if batch.saves_cursor && batch.cursor.previous.is_none() {
            warn_of_other_names(db, &batch)?;
        }
    }
    Ok(intake.outcome)
}

fn warn_of_other_names(db: &Connection, batch: &Batch) -> Result<()> {
    let Batch { meter, serial, .. } = batch;
    for other in places::other_names_of(db, meter, serial)? {
        tracing::warn!(
            meter = %meter,
            "meter {serial} is also stored as `{other}`, so the statements of both are doubtful; \
             check the addresses, or see `heatgate history`"
        );
    }
    Ok(())
}

struct Intake<'a> {
    db: &'a Connection,
    meter_id: i64,
    batch: &'a Batch,
    /// The record before, in the meter's order.
    previous: Option<Record>,
    /// The earliest end of a record that was saved.
    first_new_end: Option<Timestamp>,
    outcome: Ingested,
}

impl<'a> Intake<'a> {
    fn begin(db: &'a Connection, batch: &'a Batch) -> Result<Self> {
        let mut intake = Self {
            db,
            meter_id: enrol(db, &batch.meter, &batch.zone)?,
            batch,
            previous: None,
            first_new_end: None,
            outcome: Ingested {
                cursor: batch.cursor.clone(),
                ..Ingested::default()
            },
        };
        if let Some(RecordKey(stamp, occurrence)) = batch.cursor.previous {
            let mut records = intake
                .rows_in_slot_of(stamp)?
                .into_iter()
                .map(|row| row.record);
            intake.previous =
                records.find(|record| record.stamp == stamp && record.occurrence == occurrence);
        }
        Ok(intake)
    }

    fn rows_in_slot_of(&self, stamp: DateTime) -> Result<Vec<Row>> {
        const CONDITION: &str =
            "meter = ?1 AND archive = ?2 AND slot = ?3 AND serial = ?4 ORDER BY occurrence";
        let Batch {
            archive, serial, ..
        } = self.batch;
        let slot = slot_of(*archive, stamp);
        Row::all(
            self.db,
            CONDITION,
            params![self.meter_id, archive.code(), slot, serial],
        )
    }

    fn add_page(&mut self, page: Page) -> Result<()> {
        let neighbours = self.rows_in_slot_of(page.stamp)?;
        let stored = stored_as(&page, &neighbours);
        let mut row = match stored {
            Some(stored) => merged(stored.clone(), page),
            None => self.new_row(page, &neighbours),
        };
        row.place_in(&self.batch.zone);
        if let Some(previous) = &self.previous {
            self.join(previous, &mut row, stored.is_none())?;
        }
        match stored {
            Some(stored) if *stored == row => self.outcome.known += 1,
            Some(_) => {
                self.save(&mut row)?;
                self.outcome.revised += 1;
            }
            None => {
                self.save(&mut row)?;
                self.outcome.added += 1;
            }
        }
        let record = row.record;
        self.outcome.cursor.previous = Some(RecordKey(record.stamp, record.occurrence));
        self.outcome.cursor.after_damage = false;
        self.outcome.end = Some(record.end);
        self.previous = Some(record);
        Ok(())
    }

    fn save(&mut self, row: &mut Row) -> Result<()> {
        let end = row.record.end;
        self.first_new_end = Some(self.first_new_end.map_or(end, |first| first.min(end)));
        row.save(self.db)
    }

    fn new_row(&self, page: Page, neighbours: &[Row]) -> Row {
        let same_stamp = neighbours
            .iter()
            .filter(|row| row.record.stamp == page.stamp);
        let occurrences = same_stamp.map(|row| row.record.occurrence).max();
        Row {
            seq: 0,
            meter_id: self.meter_id,
            rule: page.rule,
            period: page.period,
            fingerprints: page.fingerprints,
            record: Record {
                meter: self.batch.meter.clone(),
                serial: self.batch.serial.clone(),
                archive: page.archive,
                stamp: page.stamp,
                occurrence: occurrences.unwrap_or(0) + 1,
                revision: 1,
                // Until the row is placed in its zone.
                start: Timestamp::UNIX_EPOCH,
                end: Timestamp::UNIX_EPOCH,
                contents: page.contents,
            },
        }
    }

    /// Derives a record's consumption from the one before, or notes the gap between them.
    fn join(&self, previous: &Record, row: &mut Row, is_new: bool) -> Result<()> {
        let after_damage = self.outcome.cursor.after_damage;
        if previous.end < row.record.start {
            let gap = Gap {
                before: previous,
                after: &row.record,
                holds_damage: after_damage,
            };
            if !gap.is_filled(self.db, self.meter_id)? {
                events::add(self.db, self.meter_id, &gap.event(), None)?;
            }
            return Ok(());
        }
        // After a clock was set back the periods overlap, and the totals still run on.
        let runs_on = previous.end == row.record.start || is_new;
        if runs_on && !after_damage && row.record.contents.consumption.is_empty() {
            derive(row, previous, self.record_before(previous)?.as_ref());
        }
        Ok(())
    }

    /// It is looked for only if some total did not follow from it.
    fn record_before(&self, record: &Record) -> Result<Option<Record>> {
        let consumption = &record.contents.consumption;
        if consumption.iter().all(|sample| sample.good().is_some()) {
            return Ok(None);
        }
        let stamp = record.stamp.saturating_sub(record.archive.step());
        Ok(self.rows_in_slot_of(stamp)?.pop().map(|row| row.record))
    }

    fn add_damage(&mut self, cause: &str, raw: &[u8]) -> Result<()> {
        let damage = Damage {
            meter: &self.batch.meter,
            serial: &self.batch.serial,
            archive: self.batch.archive,
            cause,
            raw,
            after: self.previous.as_ref().map(|record| record.end),
        };
        let event = damage.event();
        let is_new = events::add(self.db, self.meter_id, &event, None)?;
        if is_new {
            tracing::warn!(meter = damage.meter, "{}", event.text);
        }
        self.outcome.damaged += 1;
        self.outcome.cursor.after_damage = true;
        Ok(())
    }

    fn add_journal_gap(&self, from: DateTime, to: DateTime) -> Result<()> {
        let gap = JournalGap {
            meter: &self.batch.meter,
            serial: &self.batch.serial,
            from: instant(from, &self.batch.zone),
            to: instant(to, &self.batch.zone),
        };
        events::add(self.db, self.meter_id, &gap.event(), None)?;
        Ok(())
    }

    fn add_journal_entry(&mut self, entry: JournalEntry) -> Result<()> {
        let Batch {
            meter,
            serial,
            zone,
            ..
        } = self.batch;
        let event = Event {
            id: format!("{meter}/{serial}/event/{:016x}", entry.fingerprint),
            meter: meter.clone(),
            time: entry.time.map(|wall| instant(wall, zone)),
            source: EventSource::Meter,
            kind: entry.kind,
            text: entry.text,
            data: entry.data,
        };
        let is_new = events::add(self.db, self.meter_id, &event, entry.time)?;
        if is_new {
            self.outcome.added += 1;
        } else {
            self.outcome.known += 1;
        }
        Ok(())
    }
}
