//! The connections that read, kept between reads.

use std::path::Path;

use parking_lot::Mutex;
use rusqlite::Connection;

use super::error::Result;
use super::schema::{self, ReadAccess};

#[derive(Default)]
pub struct Readers(Mutex<Pool>);

#[derive(Default)]
struct Pool {
    idle: Vec<Connection>,
    /// How often all connections have been given up.
    closings: u64,
}

impl Readers {
    /// `query` sees one moment of the store.
    pub fn read<T>(
        &self,
        folder: &Path,
        query: impl FnOnce(&Connection) -> Result<T>,
    ) -> Result<T> {
        let mut pool = self.0.lock();
        let closings = pool.closings;
        let idle = pool.idle.pop();
        drop(pool);

        let (mut db, access) = match idle {
            Some(db) => (db, ReadAccess::Shared),
            None => schema::open_for_reading(folder)?,
        };
        let value = query(&*db.transaction()?)?;
        let mut pool = self.0.lock();
        if access == ReadAccess::Shared && pool.closings == closings {
            pool.idle.push(db);
        }
        Ok(value)
    }

    /// Those that are in use close when their read ends.
    pub fn close_all(&self) {
        let mut pool = self.0.lock();
        pool.idle.clear();
        pool.closings += 1;
    }
}
