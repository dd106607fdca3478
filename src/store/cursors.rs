//! The place reached in each archive.

use jiff::civil::DateTime;
use rusqlite::{Connection, OptionalExtension, params};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Store;
use super::error::Result;
use super::meters::from_json_or_default;
use super::rows::id_of;
use crate::model::{Archive, Record};

/// The place reached in one archive of one meter. It is stored, so its fields keep their names.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Cursor {
    /// The driver's own.
    pub position: Value,
    /// The configuration that the download began under.
    pub terms: String,
    /// The record that came last.
    pub(super) previous: Option<RecordKey>,
    /// A damaged record came after `previous`.
    #[serde(rename = "broken")]
    pub(super) after_damage: bool,
}

/// A record's stamp and occurrence.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct RecordKey(pub DateTime, pub u32);

impl RecordKey {
    pub fn of(record: &Record) -> Self {
        Self(record.stamp, record.occurrence)
    }
}

impl Cursor {
    pub(super) fn save(
        &self,
        db: &Connection,
        meter: i64,
        serial: &str,
        archive: Archive,
    ) -> Result<()> {
        let mut save = db.prepare_cached(
            "INSERT INTO cursors VALUES (?1, ?2, ?3, ?4) \
             ON CONFLICT DO UPDATE SET body = excluded.body WHERE body != excluded.body",
        )?;
        let body = serde_json::to_string(self)?;
        save.execute(params![meter, serial, archive.code(), body])?;
        Ok(())
    }
}

impl Store {
    /// It goes through the writer, so that it sees every batch that was sent before.
    pub fn cursor(
        &self,
        meter: &str,
        serial: &str,
        archive: Archive,
    ) -> impl Future<Output = Result<Cursor>> + use<> {
        const SQL: &str =
            "SELECT body FROM cursors WHERE meter = ?1 AND serial = ?2 AND archive = ?3";
        let meter = meter.to_owned();
        let serial = serial.to_owned();
        self.write(move |db| {
            let key = params![id_of(db, &meter)?, serial, archive.code()];
            let body = db.prepare_cached(SQL)?.query_row(key, |row| row.get(0));
            from_json_or_default(body.optional()?)
        })
    }
}
