//! What an operator can have done to stored history. No record is ever deleted.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rusqlite::{Connection, params};
use serde_json::json;

use super::error::{Result, StoreError};
use super::history::{Range, zone_of};
use super::meters::enrol;
use super::rows::{Row, id_of, next_seq, slot_of};
use super::wall::{wall_seconds, wall_time};
use super::{Store, events, service};
use crate::model::{Event, EventKind};

/// Rows renumbered in one transaction, so that a running gateway can save between them.
const AT_ONCE: usize = 2000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RowCounts {
    pub records: usize,
    pub events: usize,
}

impl RowCounts {
    pub fn is_empty(self) -> bool {
        self == Self::default()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Renamed {
    pub moved: RowCounts,
    /// The new name had these already, so they stay under the old one.
    pub left: RowCounts,
}

impl Store {
    pub async fn meter_names(&self) -> Result<Vec<String>> {
        self.read(|db| {
            let mut query = db.prepare("SELECT name FROM meters ORDER BY name")?;
            let names = query.query_map([], |row| row.get(0))?;
            Ok(names.collect::<rusqlite::Result<_>>()?)
        })
        .await
    }

    /// Puts the records and events of `range` at the end of the sequence, in their order and as
    /// they are, so that every consumer takes them again.
    pub async fn resend(&self, meter: &str, range: Range, now: Timestamp) -> Result<RowCounts> {
        let name = meter.to_owned();
        let numbers = self.read(move |db| numbers_in(db, &name, range)).await?;
        let mut counts = RowCounts::default();
        for chunk in numbers.chunks(AT_ONCE) {
            let chunk = chunk.to_vec();
            counts = self.write(move |db| renumber(db, &chunk, counts)).await?;
        }
        if !counts.is_empty() {
            let RowCounts { records, events } = counts;
            let text = format!("{records} records and {events} events were sent again");
            let data =
                json!({"from": range.from, "to": range.to, "records": records, "events": events});
            let event = Event::noticed(meter, now, EventKind::HistoryResent, text, data);
            self.write(move |db| events::add_under_its_name(db, &event))
                .await?;
        }
        Ok(counts)
    }

    /// All of it happens, or none. Whatever moves gets a new id, and so is delivered again.
    pub async fn rename(&self, old: &str, new: &str, now: Timestamp) -> Result<Renamed> {
        let old = old.to_owned();
        let new = new.to_owned();
        self.write(move |db| {
            let renamed = Move::between(db, &old, &new)?.carry_out()?;
            let text = format!("the history of `{old}` was moved here");
            let RowCounts { records, events } = renamed.moved;
            let data = json!({"old_name": old, "records": records, "events": events});
            let event = Event::noticed(&new, now, EventKind::HistoryRenamed, text, data);
            events::add_under_its_name(db, &event)?;
            service::apply_change(db, &new)?;
            Ok(renamed)
        })
        .await
    }
}

fn numbers_in(db: &Connection, meter: &str, range: Range) -> Result<Vec<i64>> {
    let mut query = db.prepare(
        "SELECT seq FROM records WHERE meter = ?1 AND start >= ?2 AND start < ?3 \
         UNION ALL SELECT seq FROM events WHERE meter = ?1 AND at >= ?2 AND at < ?3 ORDER BY seq",
    )?;
    let values = params![id_of(db, meter)?, range.first_second(), range.end_second()];
    let numbers = query.query_map(values, |row| row.get(0))?;
    Ok(numbers.collect::<rusqlite::Result<_>>()?)
}

/// A row that was revised meanwhile is on its way already, and is not counted.
fn renumber(db: &Connection, numbers: &[i64], mut counts: RowCounts) -> Result<RowCounts> {
    let mut record = db.prepare_cached("UPDATE records SET seq = ?2 WHERE seq = ?1")?;
    let mut event = db.prepare_cached("UPDATE events SET seq = ?2 WHERE seq = ?1")?;
    for &old in numbers {
        let new = next_seq(db)?;
        counts.records += record.execute([old, new])?;
        counts.events += event.execute([old, new])?;
    }
    Ok(counts)
}

/// History on its way from one name to another, which may have some of its own.
struct Move<'a> {
    db: &'a Connection,
    old_name: &'a str,
    new_name: &'a str,
    old_id: i64,
    new_id: i64,
    /// That of the new name.
    zone: TimeZone,
}

impl<'a> Move<'a> {
    fn between(db: &'a Connection, old_name: &'a str, new_name: &'a str) -> Result<Self> {
        let (Some(old_id), Some(old_zone)) = (id_of(db, old_name)?, zone_of(db, old_name)?) else {
            return Err(StoreError::new(format!("it has no meter `{old_name}`")));
        };
        let zone = zone_of(db, new_name)?.unwrap_or(old_zone);
        let new_id = enrol(db, new_name, &zone)?;
        Ok(Self {
            db,
            old_name,
            new_name,
            old_id,
            new_id,
            zone,
        })
    }

    fn carry_out(&self) -> Result<Renamed> {
        let mut renamed = Renamed::default();
        for seq in numbers_in(self.db, self.old_name, Range::default())? {
            match Row::all(self.db, "seq = ?1", [seq])?.pop() {
                Some(row) if self.has_record(&row)? => renamed.left.records += 1,
                Some(row) => {
                    self.move_record(row)?;
                    renamed.moved.records += 1;
                }
                None if self.move_event(seq)? => renamed.moved.events += 1,
                None => renamed.left.events += 1,
            }
        }
        events::move_to_zone(self.db, self.new_id, &self.zone)?;
        self.move_state()?;
        Ok(renamed)
    }

    fn has_record(&self, row: &Row) -> Result<bool> {
        let mut query = self.db.prepare_cached(
            "SELECT 1 FROM records WHERE meter = ?1 AND archive = ?2 AND slot = ?3 \
             AND serial = ?4 AND stamp = ?5 AND occurrence = ?6",
        )?;
        let record = &row.record;
        let slot = slot_of(record.archive, record.stamp);
        let stamp = wall_seconds(record.stamp);
        Ok(query.exists(params![
            self.new_id,
            record.archive.code(),
            slot,
            record.serial,
            stamp,
            record.occurrence
        ])?)
    }

    fn move_record(&self, mut row: Row) -> Result<()> {
        row.meter_id = self.new_id;
        row.place_in(&self.zone);
        row.save(self.db)
    }

    /// False if the new name has it already.
    fn move_event(&self, seq: i64) -> Result<bool> {
        let mut query = self
            .db
            .prepare_cached("SELECT body, wall_time FROM events WHERE seq = ?1")?;
        let (body, wall): (String, Option<i64>) = query.query_row([seq], |row| row.try_into())?;
        let mut event: Event = serde_json::from_str(&body)?;
        // Every id begins with its meter's name.
        event.id = event.id.replacen(self.old_name, self.new_name, 1);
        event.meter = self.new_name.to_owned();
        let is_added = events::add(self.db, self.new_id, &event, wall.map(wall_time))?;
        if is_added {
            self.db
                .execute("DELETE FROM events WHERE seq = ?1", [seq])?;
        }
        Ok(is_added)
    }

    /// The places reached in the archives, the settings last seen, and the saved state. What the
    /// new name has of these is newer.
    fn move_state(&self) -> Result<()> {
        let ids = [self.old_id, self.new_id];
        for sql in [
            "UPDATE OR IGNORE cursors SET meter = ?2 WHERE meter = ?1",
            "UPDATE OR IGNORE settings SET meter = ?2 WHERE meter = ?1",
            "UPDATE meters SET (memory, decoding) = \
                 (SELECT memory, decoding FROM meters WHERE id = ?1) \
             WHERE id = ?2 AND memory IS NULL",
        ] {
            self.db.execute(sql, ids)?;
        }
        for sql in [
            "DELETE FROM cursors WHERE meter = ?1",
            "DELETE FROM settings WHERE meter = ?1",
            "DELETE FROM reviews WHERE meter = ?1",
            "UPDATE meters SET memory = NULL WHERE id = ?1",
        ] {
            self.db.execute(sql, [self.old_id])?;
        }
        Ok(())
    }
}
