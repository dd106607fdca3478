//! Each meter's row, and the state that is kept of it between runs.

use jiff::tz::TimeZone;
use rusqlite::{Connection, params};
use serde::de::DeserializeOwned;

use super::error::{Result, StoreError};
use super::places::PossibleReplacement;
use super::rows::{Row, id_of};
use super::saved_state::SavedState;
use super::unsaved::Change;
use super::{Store, events, gaps, service};
use crate::model::{Archive, Event, EventKind, Record};

#[derive(Debug, Default)]
pub struct StoredMeter {
    pub state: SavedState,
    /// The newest record of each archive.
    pub newest: Vec<Record>,
}

pub(super) fn from_json_or_default<T: DeserializeOwned + Default>(
    json: Option<String>,
) -> Result<T> {
    match json {
        Some(json) => Ok(serde_json::from_str(&json)?),
        None => Ok(T::default()),
    }
}

/// The meter's row, made if need be. A corrected zone moves its history and sends it again.
pub(super) fn enrol(db: &Connection, name: &str, zone: &TimeZone) -> Result<i64> {
    let zone_name = zone.iana_name().unwrap_or("UTC");
    let Some(id) = id_of(db, name)? else {
        let mut insert = db.prepare_cached("INSERT INTO meters (name, zone) VALUES (?1, ?2)")?;
        insert.execute([name, zone_name])?;
        return Ok(db.last_insert_rowid());
    };
    let mut query = db.prepare_cached("SELECT zone FROM meters WHERE id = ?1")?;
    let zone_before: String = query.query_row([id], |row| row.get(0))?;
    if zone_before != zone_name {
        db.execute(
            "UPDATE meters SET zone = ?2 WHERE id = ?1",
            params![id, zone_name],
        )?;
        move_records_to_zone(db, id, zone)?;
        events::move_to_zone(db, id, zone)?;
        let before = TimeZone::get(&zone_before).map_err(StoreError::damaged_row)?;
        gaps::move_to_zone(db, id, &before, zone)?;
    }
    Ok(id)
}

fn move_records_to_zone(db: &Connection, meter: i64, zone: &TimeZone) -> Result<()> {
    for mut row in Row::all(db, "meter = ?1 ORDER BY archive, slot, occurrence", [meter])? {
        let before = row.record.start..row.record.end;
        row.place_in(zone);
        if before != (row.record.start..row.record.end) {
            row.save(db)?;
        }
    }
    Ok(())
}

fn newest_records(db: &Connection, meter: i64) -> Result<Vec<Record>> {
    let mut newest = Vec::new();
    for &archive in Archive::ALL {
        if let Some(row) = Row::newest(db, meter, archive)? {
            newest.push(row.record);
        }
    }
    Ok(newest)
}

impl Store {
    pub fn load_meter(
        &self,
        meter: &str,
        zone: &TimeZone,
    ) -> impl Future<Output = Result<StoredMeter>> + use<> {
        let meter = meter.to_owned();
        let zone = zone.clone();
        self.write(move |db| {
            let id = enrol(db, &meter, &zone)?;
            service::flag_old_records(db, &meter, id)?;
            let mut query = db.prepare_cached("SELECT memory FROM meters WHERE id = ?1")?;
            Ok(StoredMeter {
                state: from_json_or_default(query.query_row([id], |row| row.get(0))?)?,
                newest: newest_records(db, id)?,
            })
        })
    }

    /// They are kept until the store takes them, so the caller need not wait for the disk. Without
    /// a `state`, the stored one stays.
    pub fn save_state(
        &self,
        meter: &str,
        zone: &TimeZone,
        state: Option<SavedState>,
        events: Vec<Event>,
    ) {
        let change = Change {
            zone: zone.clone(),
            state,
            events,
            save,
        };
        self.state.unsaved.add(meter.to_owned(), change);
        // Any job wakes the writer, which saves these first.
        drop(self.write(|_| Ok(())));
    }

    /// Events that wait in memory for the store to work.
    pub fn unsaved_events(&self) -> usize {
        self.state.unsaved.waiting_events()
    }

    /// Events that went to the log instead, because too many waited.
    pub fn lost_events(&self) -> u64 {
        self.state.unsaved.lost_events()
    }

    /// For the end of the process: logs each event that still waits.
    pub fn give_up_unsaved(&self) {
        self.state.unsaved.give_up();
    }
}

fn save(db: &Connection, meter: &str, change: &Change) -> Result<()> {
    let id = enrol(db, meter, &change.zone)?;
    if let Some(state) = &change.state {
        let mut save = db.prepare_cached("UPDATE meters SET memory = ?2 WHERE id = ?1")?;
        save.execute(params![id, serde_json::to_string(state)?])?;
    }
    for event in &change.events {
        events::add(db, id, event, None)?;
    }
    let bears_on_service = |event: &Event| {
        event.kind == EventKind::MeterReplaced || event.data.get(PossibleReplacement::KEY).is_some()
    };
    if change.events.iter().any(bears_on_service) {
        service::apply_change(db, meter)?;
    }
    Ok(())
}
