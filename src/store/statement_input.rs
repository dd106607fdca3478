//! All that a month's statement is made from.

use jiff::SignedDuration;
use rusqlite::{Connection, params};

use super::Store;
use super::error::Result;
use super::history::{Range, rows_in};
use super::places::place_and_service;
use super::rows::id_of;
use crate::billing::{History, Span};
use crate::model::period::shifted;
use crate::model::{Archive, Event};

/// The totals at a month's ends are judged by some that lie beyond them.
const MARGINS: [(Archive, SignedDuration); 3] = [
    (Archive::Hourly, SignedDuration::from_hours(24)),
    (Archive::Daily, SignedDuration::from_hours(5 * 24)),
    (Archive::Monthly, SignedDuration::from_hours(63 * 24)),
];

impl Store {
    pub async fn history_around(&self, meter: &str, month: Span) -> Result<History> {
        let meter = meter.to_owned();
        self.read(move |db| history_around(db, &meter, month)).await
    }
}

pub(super) fn history_around(db: &Connection, meter: &str, month: Span) -> Result<History> {
    let mut records = Vec::new();
    for (archive, margin) in MARGINS {
        let range = Range {
            from: Some(shifted(month.start, -margin)),
            to: Some(shifted(month.end, margin)),
        };
        let rows = rows_in(db, meter, archive, range, 0, usize::MAX)?;
        records.extend(rows.into_iter().map(|row| row.record));
    }
    let place = place_and_service(db, meter)?;
    Ok(History {
        records,
        journal: journal_in(db, meter, month)?,
        service: place.map(|(_, service)| service).unwrap_or_default(),
    })
}

/// With the last entry before the month, which may still stand.
fn journal_in(db: &Connection, meter: &str, month: Span) -> Result<Vec<Event>> {
    let mut query = db.prepare_cached(
        "SELECT body FROM events \
         WHERE meter = ?1 AND wall_time IS NOT NULL AND at < ?3 AND at >= coalesce( \
             (SELECT at FROM events WHERE meter = ?1 AND wall_time IS NOT NULL AND at < ?2 \
              ORDER BY at DESC LIMIT 1), ?2) \
         ORDER BY at, seq",
    )?;
    let mut rows = query.query(params![
        id_of(db, meter)?,
        month.start.as_second(),
        month.end.as_second()
    ])?;
    let mut journal = Vec::new();
    while let Some(row) = rows.next()? {
        let body: String = row.get(0)?;
        journal.push(serde_json::from_str(&body)?);
    }
    Ok(journal)
}
