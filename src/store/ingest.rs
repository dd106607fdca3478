//! Takes in what a driver read.

use jiff::Timestamp;
use jiff::civil::DateTime;
use rusqlite::Connection;

use super::batch::{Batch, Ingested, Purpose};
use super::error::Result;
use super::gaps::{Damage, JournalGap};
use super::intake::Intake;
use super::{Store, events, places, service};
use crate::model::period::instant;
use crate::model::{Entry, Event, EventSource, JournalEntry};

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
            Entry::Journal(entry) => add_journal_entry(&mut intake, entry)?,
            Entry::JournalGap { from, to } => add_journal_gap(&intake, from, to)?,
            Entry::Damaged { cause, raw, .. } => add_damage(&mut intake, &cause, &raw)?,
        }
    }
    intake.finish()?;
    if batch.purpose == Purpose::Download {
        let cursor = &intake.outcome.cursor;
        cursor.save(db, intake.meter_id, &batch.serial, batch.archive)?;
    }
    if let Some(first_end) = intake.first_new_end {
        note_service(db, &batch, first_end)?;
    }
    Ok(intake.outcome)
}

/// After records were saved, of which the first ends at `first_end`.
fn note_service(db: &Connection, batch: &Batch, first_end: Timestamp) -> Result<()> {
    let Batch { meter, serial, .. } = batch;
    service::flag_new_records(db, meter, serial, first_end)?;
    if batch.purpose != Purpose::Download || batch.cursor.previous.is_some() {
        return Ok(());
    }
    for other in places::other_names_of(db, meter, serial)? {
        tracing::warn!(
            meter = %meter,
            "meter {serial} is also stored as `{other}`, so the statements of both are doubtful; \
             check the addresses, or see `heatgate history`"
        );
        service::apply_change(db, &other)?;
    }
    Ok(())
}

fn add_damage(intake: &mut Intake, cause: &str, raw: &[u8]) -> Result<()> {
    let batch = intake.batch;
    let damage = Damage {
        meter: &batch.meter,
        serial: &batch.serial,
        archive: batch.archive,
        cause,
        raw,
        after: intake.previous_end(),
    };
    let event = damage.event();
    let is_new = events::add(intake.db, intake.meter_id, &event, None)?;
    if is_new {
        tracing::warn!(meter = damage.meter, "{}", event.text);
    }
    intake.outcome.counts.damaged += 1;
    intake.outcome.cursor.after_damage = true;
    Ok(())
}

fn add_journal_gap(intake: &Intake, from: DateTime, to: DateTime) -> Result<()> {
    let batch = intake.batch;
    let gap = JournalGap {
        meter: &batch.meter,
        serial: &batch.serial,
        from: instant(from, &batch.zone),
        to: instant(to, &batch.zone),
    };
    events::add(intake.db, intake.meter_id, &gap.event(), None)?;
    Ok(())
}

fn add_journal_entry(intake: &mut Intake, entry: JournalEntry) -> Result<()> {
    let Batch {
        meter,
        serial,
        zone,
        ..
    } = intake.batch;
    let event = Event {
        id: format!("{meter}/{serial}/event/{:016x}", entry.fingerprint),
        meter: meter.clone(),
        time: entry.time.map(|wall| instant(wall, zone)),
        source: EventSource::Meter,
        kind: entry.kind,
        text: entry.text,
        data: entry.data,
    };
    if let Purpose::Reread { range, .. } = intake.batch.purpose
        && event.time.is_some_and(|time| !range.holds(time))
    {
        return Ok(());
    }
    let is_new = events::add(intake.db, intake.meter_id, &event, entry.time)?;
    if is_new {
        intake.outcome.counts.added += 1;
    } else {
        intake.outcome.counts.known += 1;
    }
    Ok(())
}
