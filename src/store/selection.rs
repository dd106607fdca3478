//! Reads records and events of any number, one at a time.

use std::io;

use rusqlite::{Connection, Params, Row as SqlRow};

use super::Store;
use super::error::{Result, StoreError};
use super::history::{EVENTS, ORDER_OF_RECORDS, Order, RECORDS, Range, slack};
use super::rows::{Row, SELECT, id_of};
use super::state::StoreState;
use crate::model::source::{Source, Take};
use crate::model::{Archive, Event, Evidence, Record};

/// One meter's history in a range, as it was at one moment.
pub struct Selection<'a> {
    db: &'a Connection,
    state: &'a StoreState,
    meter: Option<i64>,
    range: Range,
}

/// Oldest first.
pub struct SelectedRecords<'a> {
    selection: &'a Selection<'a>,
    archive: Archive,
}

pub struct SelectedEvents<'a> {
    selection: &'a Selection<'a>,
    order: Order,
}

impl Store {
    /// `work` may take long, as for a slow client, and holds up no other read.
    pub async fn select<T: Send + 'static>(
        &self,
        meter: &str,
        range: Range,
        work: impl FnOnce(&Selection) -> T + Send + 'static,
    ) -> Result<T> {
        let meter = meter.to_owned();
        let state = self.state.clone();
        self.read_at_length(move |db| {
            Ok(work(&Selection {
                db,
                state: &state,
                meter: id_of(db, &meter)?,
                range,
            }))
        })
        .await
    }
}

impl Selection<'_> {
    pub fn records(&self, archive: Archive) -> SelectedRecords<'_> {
        SelectedRecords {
            selection: self,
            archive,
        }
    }

    pub fn events(&self, order: Order) -> SelectedEvents<'_> {
        SelectedEvents {
            selection: self,
            order,
        }
    }

    fn count(&self, sql: &str, values: impl Params) -> io::Result<usize> {
        let counted = self.db.query_row(sql, values, |row| row.get::<_, i64>(0));
        let count = counted.map_err(|error| self.failure(error))?;
        Ok(count as usize)
    }

    fn walk<T>(
        &self,
        sql: &str,
        values: impl Params,
        read: impl Fn(&SqlRow) -> Result<T>,
        take: Take<T>,
    ) -> io::Result<()> {
        let mut query = self.db.prepare(sql).map_err(|error| self.failure(error))?;
        let items = query.query_and_then(values, read);
        for item in items.map_err(|error| self.failure(error))? {
            take(item.map_err(|error| self.failure(error))?)?;
        }
        Ok(())
    }

    fn failure(&self, error: impl Into<StoreError>) -> io::Error {
        let error = error.into();
        self.state.note_failed_read(&error);
        io::Error::other(self.state.with_path(error))
    }
}

impl SelectedRecords<'_> {
    /// At most `limit` after the first `skip`, each with what it was made from.
    pub fn walk_page(
        &self,
        skip: usize,
        limit: usize,
        take: Take<(Record, Evidence)>,
    ) -> io::Result<()> {
        let read = |found: &SqlRow| {
            let row = Row::read(found)?;
            Ok((row.record, row.evidence.load(self.selection.db)?))
        };
        let sql = format!("{} LIMIT {limit} OFFSET {skip}", Self::query());
        self.selection.walk(&sql, self.values(), read, take)
    }

    fn query() -> String {
        format!("{SELECT} WHERE {RECORDS} {ORDER_OF_RECORDS}")
    }

    fn values(&self) -> impl Params {
        let Selection { meter, range, .. } = *self.selection;
        let archive = self.archive;
        (
            meter,
            archive.code(),
            range.first_second(),
            range.end_second(),
            slack(archive),
        )
    }
}

impl Source<Record> for SelectedRecords<'_> {
    fn count(&self) -> io::Result<usize> {
        let sql = format!("SELECT count(*) FROM records WHERE {RECORDS}");
        self.selection.count(&sql, self.values())
    }

    fn walk(&self, take: Take<Record>) -> io::Result<()> {
        let read = |found: &SqlRow| Ok(Row::read(found)?.record);
        self.selection
            .walk(&Self::query(), self.values(), read, take)
    }
}

impl SelectedEvents<'_> {
    fn values(&self) -> impl Params {
        let Selection { meter, range, .. } = *self.selection;
        (meter, range.first_second(), range.end_second())
    }
}

impl Source<Event> for SelectedEvents<'_> {
    fn count(&self) -> io::Result<usize> {
        let sql = format!("SELECT count(*) FROM events WHERE {EVENTS}");
        self.selection.count(&sql, self.values())
    }

    fn walk(&self, take: Take<Event>) -> io::Result<()> {
        let order = self.order.in_sql();
        let sql =
            format!("SELECT body FROM events WHERE {EVENTS} ORDER BY at {order}, seq {order}");
        let read = |found: &SqlRow| Ok(serde_json::from_str(&found.get::<_, String>(0)?)?);
        self.selection.walk(&sql, self.values(), read, take)
    }
}
