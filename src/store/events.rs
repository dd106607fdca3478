//! How events are added.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use rusqlite::{Connection, params};

use super::rows::{next_seq, wall_seconds, wall_time};
use super::worker::Result;
use crate::model::Event;
use crate::model::period::instant;

/// False if an event with this id is there already. One with no time sorts by when it was stored.
pub fn add(db: &Connection, meter: i64, event: &Event, wall: Option<DateTime>) -> Result<bool> {
    if db
        .prepare_cached("SELECT 1 FROM events WHERE id = ?1")?
        .exists([&event.id])?
    {
        return Ok(false);
    }
    let at = event.time.unwrap_or_else(Timestamp::now).as_second();
    let values = params![
        next_seq(db)?,
        meter,
        event.id,
        at,
        wall.map(wall_seconds),
        serde_json::to_string(event)?
    ];
    db.prepare_cached("INSERT INTO events VALUES (?1, ?2, ?3, ?4, ?5, ?6)")?
        .execute(values)?;
    Ok(true)
}

/// Gives the entries of a meter's journals their times in another zone.
pub fn move_to_zone(db: &Connection, meter: i64, zone: &TimeZone) -> Result<()> {
    let mut query =
        db.prepare("SELECT wall_time, body FROM events WHERE meter = ?1 AND wall_time IS NOT NULL ORDER BY seq")?;
    let entries: Vec<(i64, String)> = query
        .query_map([meter], |row| Ok((row.get(0)?, row.get(1)?)))?
        .collect::<rusqlite::Result<_>>()?;
    for (wall, body) in entries {
        let (wall, mut event) = (wall_time(wall), serde_json::from_str::<Event>(&body)?);
        let time = Some(instant(wall, zone, false));
        if std::mem::replace(&mut event.time, time) != time {
            db.execute("DELETE FROM events WHERE id = ?1", [&event.id])?;
            add(db, meter, &event, Some(wall))?;
        }
    }
    Ok(())
}
