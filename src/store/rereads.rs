//! Requests to read a stretch of an archive again. A running gateway holds the bus, so a command
//! leaves its request here, and finds the outcome here.

use jiff::Timestamp;
use rusqlite::{OptionalExtension, params};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::batch::Counts;
use super::error::Result;
use super::history::Range;
use super::{Store, events};
use crate::model::{Archive, Event, EventKind};

/// It is stored, so its fields keep their names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reread {
    pub meter: String,
    pub archive: Archive,
    pub range: Range,
    /// Decoding options in place of the configuration's, as key and value.
    pub options: Vec<(String, String)>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RereadOutcome {
    /// What came before a failure counts too.
    pub counts: Counts,
    pub failure: Option<String>,
}

impl RereadOutcome {
    /// Before anything was read.
    pub fn failed(cause: String) -> Self {
        Self {
            counts: Counts::default(),
            failure: Some(cause),
        }
    }
}

impl Store {
    /// Gives the request's number.
    pub async fn ask_for_reread(&self, request: &Reread) -> Result<i64> {
        let request = serde_json::to_string(request)?;
        self.write(move |db| {
            db.execute("INSERT INTO rereads (request) VALUES (?1)", [request])?;
            Ok(db.last_insert_rowid())
        })
        .await
    }

    /// Oldest first, each with its number.
    pub async fn waiting_rereads(&self) -> Result<Vec<(i64, Reread)>> {
        self.read(|db| {
            let mut query = db.prepare_cached(
                "SELECT id, request FROM rereads WHERE outcome IS NULL ORDER BY id",
            )?;
            let mut rows = query.query([])?;
            let mut waiting = Vec::new();
            while let Some(row) = rows.next()? {
                let request: String = row.get(1)?;
                waiting.push((row.get(0)?, serde_json::from_str(&request)?));
            }
            Ok(waiting)
        })
        .await
    }

    /// One that has brought anything is recorded as an event.
    pub fn finish_reread(
        &self,
        number: i64,
        request: &Reread,
        outcome: RereadOutcome,
        now: Timestamp,
    ) -> impl Future<Output = Result<()>> + use<> {
        let event = request.event(&outcome, now);
        self.write(move |db| {
            let sql = "UPDATE rereads SET outcome = ?2 WHERE id = ?1 AND outcome IS NULL";
            let was_waiting =
                db.execute(sql, params![number, serde_json::to_string(&outcome)?])? > 0;
            if was_waiting && outcome.counts != Counts::default() {
                events::add_under_its_name(db, &event)?;
            }
            Ok(())
        })
    }

    /// `None` while it is waiting.
    pub async fn outcome_of_reread(&self, number: i64) -> Result<Option<RereadOutcome>> {
        self.read(move |db| {
            let sql = "SELECT outcome FROM rereads WHERE id = ?1 AND outcome IS NOT NULL";
            let outcome: Option<String> =
                db.query_row(sql, [number], |row| row.get(0)).optional()?;
            Ok(outcome.as_deref().map(serde_json::from_str).transpose()?)
        })
        .await
    }
}

impl Reread {
    fn event(&self, outcome: &RereadOutcome, now: Timestamp) -> Event {
        let Self { archive, range, .. } = self;
        let mut text = format!("the {archive} archive was read again: {}", outcome.counts);
        if let Some(failure) = &outcome.failure {
            text += &format!("; then it failed: {failure}");
        }
        let options: serde_json::Map<_, _> = self
            .options
            .iter()
            .map(|(key, value)| (key.clone(), json!(value)))
            .collect();
        let data = json!({
            "archive": archive,
            "from": range.from,
            "to": range.to,
            "options": options,
            "records": outcome.counts,
            "failure": outcome.failure,
        });
        Event::noticed(&self.meter, now, EventKind::HistoryReread, text, data)
    }
}
