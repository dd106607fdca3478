//! Texts that many records share, each kept once.

use rusqlite::{Connection, OptionalExtension};

use super::error::Result;

/// It is added if need be.
pub fn id_of_text(db: &Connection, text: &str) -> Result<i64> {
    let mut find = db.prepare_cached("SELECT id FROM texts WHERE text = ?1")?;
    if let Some(id) = find.query_row([text], |row| row.get(0)).optional()? {
        return Ok(id);
    }
    let mut insert = db.prepare_cached("INSERT INTO texts (text) VALUES (?1)")?;
    Ok(insert.insert([text])?)
}

pub fn text_of(db: &Connection, id: i64) -> Result<String> {
    let mut query = db.prepare_cached("SELECT text FROM texts WHERE id = ?1")?;
    Ok(query.query_row([id], |row| row.get(0))?)
}
