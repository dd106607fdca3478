//! Decodes stored evidence again, after a decoding option was corrected.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rusqlite::{Connection, params};
use serde_json::json;

use super::derive::derive;
use super::error::Result;
use super::evidence::StoredEvidence;
use super::history::zone_of;
use super::merge::replaced;
use super::meters::from_json_or_default;
use super::rows::{Row, id_of};
use super::saved_state::SavedState;
use super::{Store, events, monthly};
use crate::model::{Archive, Event, EventKind, Evidence, Page};

/// Rows in one transaction, so that saving archives can come between.
const AT_ONCE: i64 = 500;

/// Makes a page of evidence, by the new options.
pub type Decoder = Arc<dyn Fn(Archive, &Evidence) -> Option<Page> + Send + Sync>;

/// The options are those of the meter that is there now, so no other meter's records are touched.
#[derive(Clone)]
struct Subject {
    meter_id: i64,
    serial: String,
    zone: TimeZone,
    decoder: Decoder,
}

/// How far one archive has been gone through.
#[derive(Default)]
struct Walk {
    previous: Option<Row>,
    revised: usize,
    is_done: bool,
}

impl Store {
    /// By meter, the decoding options that its records were last brought in line with. One that has
    /// had none is left out.
    pub async fn decodings(&self) -> Result<HashMap<String, String>> {
        self.read(|db| {
            let mut query = db.prepare("SELECT name, decoding FROM meters WHERE decoding != ''")?;
            let pairs = query.query_map([], |row| row.try_into())?;
            Ok(pairs.collect::<rusqlite::Result<_>>()?)
        })
        .await
    }

    /// Gives the number of records that were revised. `options` are noted last, so a run that is cut
    /// off is made again, and changes nothing twice.
    pub async fn decode_again(
        &self,
        meter: &str,
        options: &str,
        decoder: Decoder,
        now: Timestamp,
    ) -> Result<usize> {
        let name = meter.to_owned();
        // Through the writer, so that it sees a serial number that is still queued.
        let subject = self
            .write(move |db| Subject::of(db, &name, decoder))
            .await?;
        let mut revised = 0;
        if let Some(subject) = &subject {
            for &archive in Archive::ALL {
                revised += self.decode_archive(subject, archive).await?;
            }
        }
        let by = if options.is_empty() {
            "the meter's own settings"
        } else {
            options
        };
        let text = format!("{revised} records were decoded again, by {by}");
        let data = json!({"options": options, "records": revised});
        let event = Event::noticed(meter, now, EventKind::HistoryDecoded, text, data);
        let options = options.to_owned();
        self.write(move |db| {
            db.execute(
                "UPDATE meters SET decoding = ?2 WHERE name = ?1",
                [&event.meter, &options],
            )?;
            if revised > 0 {
                events::add_under_its_name(db, &event)?;
            }
            Ok(revised)
        })
        .await
    }

    async fn decode_archive(&self, subject: &Subject, archive: Archive) -> Result<usize> {
        let mut walk = Walk::default();
        while !walk.is_done {
            let subject = subject.clone();
            walk = self
                .write(move |db| subject.go_on(db, archive, walk))
                .await?;
        }
        Ok(walk.revised)
    }
}

impl Subject {
    /// `None` for a meter that has never answered.
    fn of(db: &Connection, name: &str, decoder: Decoder) -> Result<Option<Self>> {
        let (Some(meter_id), Some(zone)) = (id_of(db, name)?, zone_of(db, name)?) else {
            return Ok(None);
        };
        let sql = "SELECT memory FROM meters WHERE id = ?1";
        let state: SavedState =
            from_json_or_default(db.query_row(sql, [meter_id], |row| row.get(0))?)?;
        Ok(state.serial.map(|serial| Self {
            meter_id,
            serial,
            zone,
            decoder,
        }))
    }

    fn go_on(&self, db: &Connection, archive: Archive, mut walk: Walk) -> Result<Walk> {
        // It begins with the last row's rank, which another may share.
        const CONDITION: &str = "\
            meter = ?1 AND archive = ?2 AND serial = ?3 AND slot + lead >= ?4 \
            ORDER BY slot + lead LIMIT ?5";
        let first_rank = walk.previous.as_ref().map_or(i64::MIN, Row::rank);
        let values = params![
            self.meter_id,
            archive.code(),
            self.serial,
            first_rank,
            AT_ONCE
        ];
        let rows = Row::all(db, CONDITION, values)?;
        walk.is_done = rows.last().is_none_or(|last| last.rank() == first_rank);
        for stored in rows {
            let mut row = self.decoded(db, &stored)?;
            if let Some(previous) = &walk.previous
                && previous.record.end == row.record.start
                && !row.record.contents.derived.is_empty()
                && is_read_alike(previous, &row)
            {
                derive(db, &mut row, previous)?;
            }
            walk.revised += usize::from(row.save_changes(db, &stored)?);
            walk.previous = Some(row);
        }
        if walk.is_done && archive == Archive::Monthly {
            walk.revised += monthly::retime(db, self.meter_id, &self.serial, &self.zone)?;
        }
        Ok(walk)
    }

    /// As it is, unless its evidence gives all of it.
    fn decoded(&self, db: &Connection, stored: &Row) -> Result<Row> {
        if !follows_options(stored) {
            return Ok(stored.clone());
        }
        let page = (self.decoder)(stored.record.archive, &stored.evidence.load(db)?);
        let Some(page) = page.filter(|page| page.fingerprints == stored.fingerprints) else {
            return Ok(stored.clone());
        };
        let evidence = StoredEvidence::of(db, &page.evidence)?;
        let mut row = replaced(stored, page, evidence);
        row.place_in(&self.zone);
        Ok(row)
    }
}

fn follows_options(row: &Row) -> bool {
    !row.evidence.halves.is_empty() && !row.evidence.keeps_options
}

/// Nothing is derived between two totals of which only one was corrected.
fn is_read_alike(one: &Row, other: &Row) -> bool {
    follows_options(one) && follows_options(other)
}
