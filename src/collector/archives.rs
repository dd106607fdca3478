//! Downloads one archive of one meter into the store, a step to each turn on the bus.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::DateTime;
use tokio::time::Instant;

use super::bus::Bus;
use crate::drivers::MeterError;
use crate::drivers::archive::reader::{ArchiveReader, Start};
use crate::model::period::{StampRule, clock_is_set};
use crate::model::{Archive, Entry, Page};
use crate::store::{Batch, Cursor, StoreError};

/// A transaction for each record would wear an SD card out. What is not saved is only read again.
const SAVE_AFTER_ENTRIES: usize = 96;
const SAVE_AFTER: Duration = Duration::from_secs(5);

/// Part of an archive that an operator asks for, in the meter's wall time.
#[derive(Clone, Copy, Debug)]
pub struct Download {
    pub archive: Archive,
    pub from: Option<DateTime>,
    pub to: Option<DateTime>,
}

/// Is told how many entries have come, and about how many are left.
pub type Progress<'a> = &'a (dyn Fn(u64, Option<u64>) + Sync);

#[derive(Debug, thiserror::Error)]
pub enum DownloadError {
    #[error(transparent)]
    Meter(#[from] MeterError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("this meter has no {0} archive")]
    NoSuchArchive(Archive),
}

#[derive(Default)]
pub(super) struct Outcome {
    pub entries: u64,
    /// The last record that came.
    pub last: Option<Page>,
    pub end: Option<Timestamp>,
}

/// Goes on from where the last download stopped.
pub(super) async fn collect(
    bus: &Bus,
    index: usize,
    archive: Archive,
    outcome: &mut Outcome,
) -> Result<(), DownloadError> {
    let (settings, serial) = identify(bus, index).await?;
    let mut cursor = bus
        .context
        .store
        .cursor(&settings.info.name, &serial, archive)
        .await?;
    let terms = format!(
        "backfill={:?} stamp={:?}",
        settings.backfill.map(|age| age.as_secs()),
        settings.target.options.archive_stamp()
    );
    if cursor.terms != terms {
        cursor = Cursor::under(terms);
    }
    // A host that has no clock yet takes the meter's.
    let now = match clock_is_set(Timestamp::now()) {
        true => bus.turn.lock().await.stations[index]
            .meter_now()
            .min(settings.info.zone.to_datetime(Timestamp::now())),
        false => bus.turn.lock().await.stations[index].meter_now(),
    };
    let position = serde_json::from_value(cursor.position.clone()).unwrap_or_default();
    let start = Start {
        position,
        from: settings.backfill.map(|age| now.saturating_sub(age)),
        single: false,
    };
    transfer(
        bus,
        index,
        Transfer {
            serial,
            archive,
            start,
            cursor,
            until: None,
        },
        outcome,
        &|_, _| {},
    )
    .await
}

/// Reads a stretch of an archive, whatever was read before.
pub(super) async fn fetch(
    bus: &Bus,
    index: usize,
    download: Download,
    progress: Progress<'_>,
) -> Result<(), DownloadError> {
    let Download { archive, from, to } = download;
    let (settings, serial) = identify(bus, index).await?;
    let step = archive.step();
    // One record is enough where the meter stores consumption under the period's own date.
    let single = from.zip(to).is_some_and(|(from, to)| {
        archive != Archive::Events && archive.floor(from) == from && to <= from.saturating_add(step)
    }) && settings.target.options.archive_stamp() != Some(StampRule::End);
    // The record before the first gives its consumption, where the meter stores only totals.
    let start = Start {
        position: Vec::new(),
        from: from.map(|from| {
            if single {
                from
            } else {
                from.saturating_sub(step)
            }
        }),
        single,
    };
    let until = to.filter(|_| archive != Archive::Events);
    transfer(
        bus,
        index,
        Transfer {
            serial,
            archive,
            start,
            cursor: Cursor::default(),
            until,
        },
        &mut Outcome::default(),
        progress,
    )
    .await
}

async fn identify(
    bus: &Bus,
    index: usize,
) -> Result<(std::sync::Arc<super::MeterSettings>, String), MeterError> {
    let turn = &mut *bus.turn.lock().await;
    let station = &mut turn.stations[index];
    let identity = station.session.identity(&mut turn.line, true).await?;
    station.recognize(&identity);
    station.save();
    Ok((station.session.settings.clone(), identity.serial.clone()))
}

struct Transfer {
    serial: String,
    archive: Archive,
    start: Start,
    cursor: Cursor,
    until: Option<DateTime>,
}

async fn transfer(
    bus: &Bus,
    index: usize,
    transfer: Transfer,
    outcome: &mut Outcome,
    progress: Progress<'_>,
) -> Result<(), DownloadError> {
    let Transfer {
        serial,
        archive,
        start,
        mut cursor,
        until,
    } = transfer;
    let (settings, mut reader) = {
        let session = &bus.turn.lock().await.stations[index].session;
        (
            session.settings.clone(),
            ArchiveReader::new(&*session.driver, archive, &start)
                .ok_or(DownloadError::NoSuchArchive(archive))?,
        )
    };
    let (mut entries, mut position, mut saved_at) = (Vec::new(), reader.position(), Instant::now());
    loop {
        let stepped = step(bus, index, &serial, &mut reader).await.map(|fresh| {
            outcome.entries += fresh.len() as u64;
            entries.extend(fresh);
            position = reader.position();
        });
        progress(outcome.entries, reader.remaining());
        let last = entries.iter().rev().find_map(Entry::as_page);
        let ended = stepped.is_err()
            || reader.is_done()
            || last
                .zip(until)
                .is_some_and(|(page, until)| page.period.end >= until);
        if !entries.is_empty()
            && (ended || entries.len() >= SAVE_AFTER_ENTRIES || saved_at.elapsed() >= SAVE_AFTER)
        {
            outcome.last = last.cloned().or(outcome.last.take());
            cursor.position = serde_json::json!(position);
            let (meter, zone) = (settings.info.name.to_string(), settings.info.zone.clone());
            let batch = Batch {
                meter,
                zone,
                serial: serial.clone(),
                archive,
                entries: std::mem::take(&mut entries),
                cursor,
                saves_cursor: true,
            };
            let saved = bus.context.store.ingest(batch).await?;
            (cursor, outcome.end, saved_at) =
                (saved.cursor, saved.end.or(outcome.end), Instant::now());
        }
        if ended {
            return Ok(stepped?);
        }
    }
}

/// What comes over a connection that was opened anew counts only once the same meter is known to be behind it.
async fn step(
    bus: &Bus,
    index: usize,
    serial: &str,
    reader: &mut ArchiveReader,
) -> Result<Vec<Entry>, MeterError> {
    let turn = &mut *bus.turn.lock().await;
    let session = &mut turn.stations[index].session;
    let entries = reader
        .step(&mut turn.line.port(&session.settings.family.requirements, true))
        .await?;
    match session.identity(&mut turn.line, true).await?.serial == serial {
        true => Ok(entries),
        false => Err(MeterError::Nonsense(
            "the meter was replaced during the download".into(),
        )),
    }
}
