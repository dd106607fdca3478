//! The `evidence` column, in postcard's wire format. That names no field, so their order is fixed.

use rusqlite::Connection;
use serde::{Deserialize, Serialize};

use super::error::Result;
use super::texts::{id_of_text, text_of};
use crate::model::{Evidence, Halves, RawRecord};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StoredEvidence {
    pub halves: Halves<StoredRaw>,
    /// An operator had it read by options of its own, which those of the configuration leave alone.
    pub keeps_options: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredRaw {
    /// A row of `texts`.
    settings: i64,
    bytes: Vec<u8>,
}

impl StoredEvidence {
    pub fn of(db: &Connection, evidence: &Evidence) -> Result<Self> {
        let halves = evidence.try_map(|raw| -> Result<StoredRaw> {
            Ok(StoredRaw {
                settings: id_of_text(db, &raw.settings)?,
                bytes: raw.bytes.clone(),
            })
        })?;
        Ok(Self {
            halves,
            keeps_options: false,
        })
    }

    pub fn load(&self, db: &Connection) -> Result<Evidence> {
        self.halves.try_map(|raw| {
            Ok(RawRecord {
                settings: text_of(db, raw.settings)?,
                bytes: raw.bytes.clone(),
            })
        })
    }

    /// A record of format 1 has none.
    pub fn from_column(column: Option<&[u8]>) -> Result<Self> {
        match column {
            Some(bytes) => Ok(postcard::from_bytes(bytes)?),
            None => Ok(Self::default()),
        }
    }

    pub fn to_column(&self) -> Result<Option<Vec<u8>>> {
        if self.halves.is_empty() {
            return Ok(None);
        }
        Ok(Some(postcard::to_stdvec(self)?))
    }
}
