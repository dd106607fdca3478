//! How events are added.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use rusqlite::{Connection, params};

use super::error::{Result, StoreError};
use super::rows::{id_of, next_seq};
use super::wall::{wall_seconds, wall_time};
use crate::model::period::instant;
use crate::model::{Event, EventKind};

/// False if an event with this id is there already. One with no time sorts by when it was stored.
pub fn add(db: &Connection, meter: i64, event: &Event, wall: Option<DateTime>) -> Result<bool> {
    let mut known = db.prepare_cached("SELECT 1 FROM events WHERE id = ?1")?;
    if known.exists([&event.id])? {
        return Ok(false);
    }
    let mut insert = db.prepare_cached("INSERT INTO events VALUES (?1, ?2, ?3, ?4, ?5, ?6)")?;
    insert.execute(params![
        next_seq(db)?,
        meter,
        event.id,
        event.time.unwrap_or_else(Timestamp::now).as_second(),
        wall.map(wall_seconds),
        serde_json::to_string(event)?
    ])?;
    Ok(true)
}

/// It takes the place of the one with its id, and is delivered again.
pub fn replace(db: &Connection, meter: i64, event: &Event, wall: Option<DateTime>) -> Result<()> {
    db.execute("DELETE FROM events WHERE id = ?1", [&event.id])?;
    add(db, meter, event, wall)?;
    Ok(())
}

/// Those whose ids go on from `prefix` with a `/`, oldest first, each with its number.
pub fn under(db: &Connection, prefix: &str) -> Result<Vec<(i64, Event)>> {
    // `0` follows `/`.
    let mut query = db.prepare_cached(
        "SELECT seq, body FROM events WHERE id > ?1 || '/' AND id < ?1 || '0' ORDER BY at, seq",
    )?;
    let mut rows = query.query([prefix])?;
    let mut events = Vec::new();
    while let Some(row) = rows.next()? {
        let body: String = row.get(1)?;
        events.push((row.get(0)?, serde_json::from_str(&body)?));
    }
    Ok(events)
}

/// Those that the gateway made, oldest first.
pub fn of_kind(db: &Connection, meter: i64, kind: EventKind) -> Result<Vec<Event>> {
    let mut query = db.prepare(
        "SELECT body FROM events \
         WHERE meter = ?1 AND wall_time IS NULL AND body ->> 'kind' = ?2 ORDER BY seq",
    )?;
    let mut rows = query.query(params![meter, kind.name()])?;
    let mut events = Vec::new();
    while let Some(row) = rows.next()? {
        let body: String = row.get(0)?;
        events.push(serde_json::from_str(&body)?);
    }
    Ok(events)
}

/// For one that the gateway made of a meter that the store knows.
pub fn add_under_its_name(db: &Connection, event: &Event) -> Result<()> {
    let Some(meter) = id_of(db, &event.meter)? else {
        return Err(StoreError::new(format!(
            "it has no meter `{}`",
            event.meter
        )));
    };
    add(db, meter, event, None)?;
    Ok(())
}

/// Gives the entries of a meter's journals their times in another zone.
pub fn move_to_zone(db: &Connection, meter: i64, zone: &TimeZone) -> Result<()> {
    for (wall, mut event) in journal_of(db, meter)? {
        let time = Some(instant(wall, zone));
        if event.time == time {
            continue;
        }
        event.time = time;
        replace(db, meter, &event, Some(wall))?;
    }
    Ok(())
}

/// The events that a meter timed by its own clock, each with that time.
fn journal_of(db: &Connection, meter: i64) -> Result<Vec<(DateTime, Event)>> {
    let mut query = db.prepare(
        "SELECT wall_time, body FROM events \
         WHERE meter = ?1 AND wall_time IS NOT NULL ORDER BY seq",
    )?;
    let mut rows = query.query([meter])?;
    let mut journal = Vec::new();
    while let Some(row) = rows.next()? {
        let body: String = row.get(1)?;
        journal.push((wall_time(row.get(0)?), serde_json::from_str(&body)?));
    }
    Ok(journal)
}
