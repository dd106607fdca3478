//! What is remembered of each meter between runs: its state, its settings and its places in the archives.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use rusqlite::{Connection, OptionalExtension, params};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::rows::Row;
use super::worker::Result;
use super::{Store, events};
use crate::model::{Archive, Event, Record};

/// Written only when it changes, together with the events that tell of the change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SavedState {
    pub serial: Option<String>,
    pub online: Option<bool>,
    pub alarms: u32,
    pub clock_synced: Option<Timestamp>,
    /// Totals stored before this are from before the counters were reset.
    pub counters_reset: Option<Timestamp>,
}

#[derive(Debug, Default)]
pub struct StoredMeter {
    pub memory: SavedState,
    /// The newest record of each archive.
    pub newest: Vec<Record>,
}

/// The place reached in one archive of one meter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Cursor {
    /// The driver's own.
    pub position: Value,
    /// The configuration that the download began under. Under another, it begins again.
    pub terms: String,
    /// The stamp and occurrence of the record that came last, and whether a damaged one followed it.
    pub(super) previous: Option<(DateTime, u32)>,
    pub(super) broken: bool,
}

impl Cursor {
    pub fn under(terms: String) -> Self {
        Self {
            terms,
            ..Self::default()
        }
    }
}

pub(super) fn id_of(db: &Connection, name: &str) -> Result<Option<i64>> {
    Ok(db
        .prepare_cached("SELECT id FROM meters WHERE name = ?1")?
        .query_row([name], |row| row.get(0))
        .optional()?)
}

/// The meter's row, made if need be. A corrected zone moves its history and sends it again.
pub(super) fn enrol(db: &Connection, name: &str, zone: &TimeZone) -> Result<i64> {
    let zone_name = zone.iana_name().unwrap_or("UTC").to_owned();
    let known = db
        .prepare_cached("SELECT id, zone FROM meters WHERE name = ?1")?
        .query_row([name], |row| Ok((row.get(0)?, row.get::<_, String>(1)?)));
    let Some((id, earlier)) = known.optional()? else {
        db.prepare_cached("INSERT INTO meters (name, zone) VALUES (?1, ?2)")?
            .execute([name, &zone_name])?;
        return Ok(db.last_insert_rowid());
    };
    if earlier != zone_name {
        db.execute(
            "UPDATE meters SET zone = ?2 WHERE id = ?1",
            params![id, zone_name],
        )?;
        for mut row in Row::all(db, "meter = ?1 ORDER BY archive, slot, occurrence", [id])? {
            let before = (row.record.start, row.record.end);
            row.place_in(zone);
            if before != (row.record.start, row.record.end) {
                row.save(db)?;
            }
        }
        events::move_to_zone(db, id, zone)?;
    }
    Ok(id)
}

pub(super) fn save_cursor(
    db: &Connection,
    meter: i64,
    serial: &str,
    archive: Archive,
    cursor: &Cursor,
) -> Result<()> {
    let mut save = db.prepare_cached(
        "INSERT INTO cursors VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET body = excluded.body WHERE body != excluded.body",
    )?;
    save.execute(params![
        meter,
        serial,
        archive.code(),
        serde_json::to_string(cursor)?
    ])?;
    Ok(())
}

impl Store {
    pub fn recall(
        &self,
        meter: &str,
        zone: &TimeZone,
    ) -> impl Future<Output = Result<StoredMeter>> + use<> {
        let (meter, zone) = (meter.to_owned(), zone.clone());
        self.write(move |db| {
            let id = enrol(db, &meter, &zone)?;
            let memory: Option<String> = db
                .prepare_cached("SELECT memory FROM meters WHERE id = ?1")?
                .query_row([id], |row| row.get(0))?;
            let mut newest = Vec::new();
            for archive in Archive::ALL {
                let rows = Row::all(
                    db,
                    "meter = ?1 AND archive = ?2 ORDER BY slot DESC LIMIT 1",
                    params![id, archive.code()],
                )?;
                newest.extend(rows.into_iter().map(|row| row.record));
            }
            Ok(StoredMeter {
                memory: memory
                    .as_deref()
                    .map(serde_json::from_str)
                    .transpose()?
                    .unwrap_or_default(),
                newest,
            })
        })
    }

    /// Queued at once; the caller need not wait for the disk.
    pub fn remember(
        &self,
        meter: &str,
        zone: &TimeZone,
        memory: SavedState,
        events: Vec<Event>,
    ) -> impl Future<Output = Result<()>> + use<> {
        let (meter, zone) = (meter.to_owned(), zone.clone());
        self.write(move |db| {
            let id = enrol(db, &meter, &zone)?;
            db.prepare_cached("UPDATE meters SET memory = ?2 WHERE id = ?1")?
                .execute(params![id, serde_json::to_string(&memory)?])?;
            events
                .iter()
                .try_for_each(|event| events::add(db, id, event, None).map(drop))
        })
    }

    pub async fn cursor(&self, meter: &str, serial: &str, archive: Archive) -> Result<Cursor> {
        let (meter, serial) = (meter.to_owned(), serial.to_owned());
        self.write(move |db| {
            let mut query = db.prepare_cached(
                "SELECT body FROM cursors WHERE meter = ?1 AND serial = ?2 AND archive = ?3",
            )?;
            let body: Option<String> = query
                .query_row(params![id_of(db, &meter)?, serial, archive.code()], |row| {
                    row.get(0)
                })
                .optional()?;
            Ok(body
                .as_deref()
                .map(serde_json::from_str)
                .transpose()?
                .unwrap_or_default())
        })
        .await
    }

    /// Merges `settings` into those last seen. `report` gets the earlier ones of this very meter, if there are any,
    /// and its event is saved with them.
    pub async fn compare_settings(
        &self,
        meter: &str,
        zone: &TimeZone,
        serial: &str,
        settings: Map<String, Value>,
        report: impl FnOnce(&Map<String, Value>) -> Option<Event> + Send + 'static,
    ) -> Result<()> {
        let (meter, zone, serial) = (meter.to_owned(), zone.clone(), serial.to_owned());
        self.write(move |db| {
            let id = enrol(db, &meter, &zone)?;
            let mut query =
                db.prepare_cached("SELECT body FROM settings WHERE meter = ?1 AND serial = ?2")?;
            let body: Option<String> = query
                .query_row(params![id, serial], |row| row.get(0))
                .optional()?;
            let earlier: Map<String, Value> = body
                .as_deref()
                .map(serde_json::from_str)
                .transpose()?
                .unwrap_or_default();
            if let Some(event) = report(&earlier) {
                events::add(db, id, &event, None)?;
            }
            let mut merged = earlier.clone();
            merged.extend(settings);
            if merged != earlier {
                db.prepare_cached("REPLACE INTO settings VALUES (?1, ?2, ?3)")?
                    .execute(params![id, serial, serde_json::to_string(&merged)?])?;
            }
            Ok(())
        })
        .await
    }
}
