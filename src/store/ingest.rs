//! Gives what a driver read its place in history: ids, revisions, derived consumption and gaps.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rusqlite::{Connection, params};
use serde_json::json;

use super::meters::{enrol, save_cursor};
use super::rows::{Row, slot_of};
use super::worker::Result;
use super::{Cursor, Store, events};
use crate::model::EventSource;
use crate::model::Fingerprints;
use crate::model::period::instant;
use crate::model::period::whole_seconds;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{Archive, Entry, Event, EventKind, JournalEntry, Page, Point, Record, Units};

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
    pub async fn ingest(&self, batch: Batch) -> Result<Ingested> {
        self.write(move |db| ingest(db, batch)).await
    }

    /// All the batches, or none.
    pub async fn ingest_all(&self, batches: Vec<Batch>) -> Result<Vec<Ingested>> {
        self.write(move |db| batches.into_iter().map(|batch| ingest(db, batch)).collect())
            .await
    }
}

fn ingest(db: &Connection, mut batch: Batch) -> Result<Ingested> {
    let entries = std::mem::take(&mut batch.entries);
    let meter_id = enrol(db, &batch.meter, &batch.zone)?;
    let outcome = Ingested {
        cursor: batch.cursor.clone(),
        ..Ingested::default()
    };
    let mut intake = Intake {
        db,
        meter_id,
        batch: &batch,
        previous: None,
        outcome,
    };
    if let Some((stamp, occurrence)) = batch.cursor.previous {
        let rows = intake.rows_in(slot_of(batch.archive, stamp))?;
        intake.previous = rows
            .into_iter()
            .map(|row| row.record)
            .find(|record| (record.stamp, record.occurrence) == (stamp, occurrence));
    }
    for entry in entries {
        match entry {
            Entry::Page(page) => intake.page(*page)?,
            Entry::Journal(entry) => intake.journal_entry(entry)?,
            Entry::Damaged { cause, raw, .. } => intake.damaged(&cause, &raw)?,
        }
    }
    if batch.saves_cursor {
        save_cursor(
            db,
            meter_id,
            &batch.serial,
            batch.archive,
            &intake.outcome.cursor,
        )?;
    }
    Ok(intake.outcome)
}

struct Intake<'a> {
    db: &'a Connection,
    meter_id: i64,
    batch: &'a Batch,
    /// The record before, in the meter's order.
    previous: Option<Record>,
    outcome: Ingested,
}

/// Whether two sets of fingerprints are of the same record, or of its two halves.
fn agree(a: Fingerprints, b: Fingerprints) -> Option<bool> {
    let same = |a: Option<u64>, b: Option<u64>| a.zip(b).map(|(a, b)| a == b);
    same(a.consumption, b.consumption).or(same(a.totals, b.totals))
}

impl Intake<'_> {
    fn rows_in(&self, slot: i64) -> Result<Vec<Row>> {
        let values = params![
            self.meter_id,
            self.batch.archive.code(),
            slot,
            self.batch.serial
        ];
        Row::all(
            self.db,
            "meter = ?1 AND archive = ?2 AND slot = ?3 AND serial = ?4 ORDER BY occurrence",
            values,
        )
    }

    fn page(&mut self, page: Page) -> Result<()> {
        let rivals = self.rows_in(slot_of(page.archive, page.stamp))?;
        let with = |verdict| {
            rivals
                .iter()
                .find(|row| agree(row.fingerprints, page.fingerprints) == verdict)
        };
        let stored = with(Some(true)).or(with(None));
        let mut row = match stored {
            Some(stored) => merged(stored.clone(), page),
            None => self.new_row(
                rivals
                    .iter()
                    .filter(|row| row.record.stamp == page.stamp)
                    .map(|row| row.record.occurrence)
                    .max(),
                page,
            ),
        };
        row.place_in(&self.batch.zone);
        if let Some(previous) = self.previous.take() {
            // After a clock was set back the periods overlap, and the totals still run on.
            let adjacent = previous.end == row.record.start
                || (stored.is_none() && previous.end > row.record.start);
            if adjacent && !self.outcome.cursor.broken && row.record.contents.consumption.is_empty()
            {
                derive(&mut row, &previous.contents);
            }
            if previous.end < row.record.start {
                self.gap(&previous, &row.record)?;
            }
        }
        match stored {
            Some(stored) if *stored == row => self.outcome.known += 1,
            _ => {
                *(if stored.is_some() {
                    &mut self.outcome.revised
                } else {
                    &mut self.outcome.added
                }) += 1;
                row.save(self.db)?;
            }
        }
        let cursor = &mut self.outcome.cursor;
        (cursor.previous, cursor.broken) = (Some((row.record.stamp, row.record.occurrence)), false);
        self.outcome.end = Some(row.record.end);
        self.previous = Some(row.record);
        Ok(())
    }

    fn new_row(&self, occurrences: Option<u32>, page: Page) -> Row {
        let Page {
            archive,
            stamp,
            rule,
            period,
            fingerprints,
            contents,
        } = page;
        let (meter, serial, unplaced) = (
            self.batch.meter.clone(),
            self.batch.serial.clone(),
            Timestamp::UNIX_EPOCH,
        );
        let occurrence = occurrences.unwrap_or(0) + 1;
        let record = Record {
            meter,
            serial,
            archive,
            stamp,
            occurrence,
            revision: 1,
            start: unplaced,
            end: unplaced,
            contents,
        };
        Row {
            seq: 0,
            meter_id: self.meter_id,
            rule,
            period,
            fingerprints,
            record,
        }
    }

    fn gap(&mut self, before: &Record, after: &Record) -> Result<()> {
        let Batch {
            meter,
            serial,
            archive,
            ..
        } = self.batch;
        let (from, to) = (before.end, after.start);
        // An import, or an earlier download, may hold what this stream lacks.
        let mut covered = self.db.prepare_cached(
            "SELECT coalesce(sum(end - start), 0) FROM records WHERE meter = ?1 AND archive = ?2 AND slot BETWEEN ?3 AND ?4 \
             AND serial = ?5 AND start >= ?6 AND end <= ?7",
        )?;
        let [first, last] = [before, after].map(|record| slot_of(*archive, record.stamp));
        let values = params![
            self.meter_id,
            archive.code(),
            first,
            last,
            serial,
            from.as_second(),
            to.as_second()
        ];
        if covered.query_row(values, |row| row.get::<_, i64>(0))?
            >= to.as_second() - from.as_second()
        {
            return Ok(());
        }
        // The totals at the end of `after` include its own period. Where that is not known apart, the growth runs on
        // to its end.
        let own = &after.contents.consumption;
        let growth = match own.is_empty() {
            true => after.contents.growth_since(&before.contents),
            false => Contents {
                totals: after.contents.totals_at_start(),
                ..after.contents.clone()
            }
            .rough_growth_since(&before.contents),
        };
        let data = json!({
            "archive": archive, "serial": serial, "from": from, "to": to,
            "cause": if self.outcome.cursor.broken { "damaged" } else { "missing" },
            "growth": growth.converted(after.contents.units, Units::default()),
            "growth_until": if own.is_empty() { after.end } else { to },
            "units": Units::default(),
        });
        let id = format!(
            "{meter}/{serial}/gap/{archive}/{}/{}",
            before.stamp, after.stamp
        );
        let text = format!("the meter has no {archive} records from {from} to {to}");
        self.gateway_event(id, from, text, data).map(drop)
    }

    fn damaged(&mut self, cause: &str, raw: &[u8]) -> Result<()> {
        let Batch {
            meter,
            serial,
            archive,
            ..
        } = self.batch;
        let id = format!(
            "{meter}/{serial}/damaged/{archive}/{:08x}",
            crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(raw)
        );
        let after = self.previous.as_ref().map(|record| record.end);
        let data = json!({"archive": archive, "serial": serial, "from": after, "cause": "damaged", "raw": hex::encode_upper(raw)});
        let text = format!("a record of the {archive} archive was passed over: {cause}");
        if self.gateway_event(
            id,
            after.unwrap_or(whole_seconds(Timestamp::now())),
            text.clone(),
            data,
        )? {
            tracing::warn!(meter, "{text}");
        }
        self.outcome.damaged += 1;
        self.outcome.cursor.broken = true;
        Ok(())
    }

    fn gateway_event(
        &self,
        id: String,
        time: Timestamp,
        text: String,
        data: serde_json::Value,
    ) -> Result<bool> {
        let meter = self.batch.meter.clone();
        let event = Event {
            id,
            meter,
            time: Some(time),
            source: EventSource::Gateway,
            kind: EventKind::Gap,
            text,
            data,
        };
        events::add(self.db, self.meter_id, &event, None)
    }

    fn journal_entry(&mut self, entry: JournalEntry) -> Result<()> {
        let Batch {
            meter,
            serial,
            zone,
            ..
        } = self.batch;
        let JournalEntry {
            fingerprint,
            time: wall,
            kind,
            text,
            data,
        } = entry;
        let (id, time) = (
            format!("{meter}/{serial}/event/{fingerprint:016x}"),
            wall.map(|wall| instant(wall, zone, false)),
        );
        let event = Event {
            id,
            meter: meter.clone(),
            time,
            source: EventSource::Meter,
            kind,
            text,
            data,
        };
        let added = events::add(self.db, self.meter_id, &event, wall)?;
        *(if added {
            &mut self.outcome.added
        } else {
            &mut self.outcome.known
        }) += 1;
        Ok(())
    }
}

/// A stored record with whatever half it lacked. What it has is never replaced: the settings that a page is read by
/// may have changed since.
fn merged(mut row: Row, mut page: Page) -> Row {
    let contents = &mut row.record.contents;
    if row.fingerprints.consumption.is_none() && page.fingerprints.consumption.is_some() {
        page.contents.add_totals(contents);
        *contents = page.contents;
        row.fingerprints.consumption = page.fingerprints.consumption;
    } else if row.fingerprints.totals.is_none() && page.fingerprints.totals.is_some() {
        contents.add_totals(&page.contents);
        row.fingerprints.totals = page.fingerprints.totals;
    }
    if row.rule != page.rule {
        (row.rule, row.period) = (page.rule, page.period);
    }
    row
}

fn derive(row: &mut Row, previous: &Contents) {
    let contents = &mut row.record.contents;
    contents.consumption = contents.growth_since(previous);
    contents.derived = contents.consumption.points().collect();
    let ran = contents.consumption.good(Point::METER_RUN_TIME);
    let hours = row
        .record
        .end
        .duration_since(row.record.start)
        .as_secs_f64()
        / 3600.0;
    contents.flags.set_if(
        RecordFlag::Partial,
        ran.is_some_and(|ran| row.period.is_longer_than(ran) && ran < hours),
    );
}
