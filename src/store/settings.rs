//! The settings that each meter was last seen with.

use jiff::tz::TimeZone;
use rusqlite::{OptionalExtension, params};
use serde_json::{Map, Value};

use super::error::Result;
use super::meters::{enrol, from_json_or_default};
use super::{Store, events};
use crate::model::Event;

impl Store {
    /// Merges `settings` into those last seen. `report` gets the earlier ones of this very meter,
    /// if there are any, and its event is saved with them.
    pub fn compare_settings<R>(
        &self,
        meter: &str,
        zone: &TimeZone,
        serial: &str,
        settings: Map<String, Value>,
        report: R,
    ) -> impl Future<Output = Result<()>> + use<R>
    where
        R: FnOnce(&Map<String, Value>) -> Option<Event> + Send + 'static,
    {
        let meter = meter.to_owned();
        let zone = zone.clone();
        let serial = serial.to_owned();
        self.write(move |db| {
            let id = enrol(db, &meter, &zone)?;
            let mut query =
                db.prepare_cached("SELECT body FROM settings WHERE meter = ?1 AND serial = ?2")?;
            let body = query.query_row(params![id, serial], |row| row.get(0));
            let earlier: Map<String, Value> = from_json_or_default(body.optional()?)?;
            if let Some(event) = report(&earlier) {
                events::add(db, id, &event, None)?;
            }
            let mut merged = earlier.clone();
            merged.extend(settings);
            if merged != earlier {
                let mut save = db.prepare_cached("REPLACE INTO settings VALUES (?1, ?2, ?3)")?;
                save.execute(params![id, serial, serde_json::to_string(&merged)?])?;
            }
            Ok(())
        })
    }
}
