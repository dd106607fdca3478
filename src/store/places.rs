//! Which meters were seen under a name, and what operators have said of them.
//!
//! Both are events, so that they are delivered, and kept for as long as the records that they
//! concern.

use jiff::Timestamp;
use rusqlite::{Connection, params};
use serde::{Deserialize, Serialize};

use super::error::Result;
use super::rows::id_of;
use super::wall::timestamp;
use super::{Store, events};
use crate::billing::Span;
use crate::billing::service::{Break, Correction, Extent, Place, Service, Sighting};
use crate::model::{Archive, Event, EventKind};

/// The `data` of a `meter_replaced` event.
#[derive(Deserialize)]
struct Replacement {
    old_serial: String,
    new_serial: String,
}

/// What the `data` of a `counter_reset` event has under `may_be_replaced`, for a meter that does not
/// say who it is. It is stored, so its fields keep their names.
#[derive(Serialize, Deserialize)]
pub struct PossibleReplacement {
    pub serial: String,
    /// Its totals were still the old ones then.
    pub since: Timestamp,
}

impl PossibleReplacement {
    pub const KEY: &str = "may_be_replaced";
}

/// The `data` of a `service_corrected` event. It is stored, so its fields keep their names.
#[derive(Serialize, Deserialize)]
struct StoredCorrection {
    serial: String,
    /// `None` if it never served.
    from: Option<Timestamp>,
    /// `None` if it still does.
    to: Option<Timestamp>,
}

/// A name, and its row.
struct StoredName {
    id: i64,
    name: String,
}

impl Store {
    /// `None` for a name that the store has never heard of.
    pub async fn place(&self, meter: &str) -> Result<Option<(Place, Service)>> {
        let meter = meter.to_owned();
        self.read(move |db| place_and_service(db, &meter)).await
    }
}

pub(super) fn event_of(meter: &str, correction: Correction) -> Result<Event> {
    let Correction {
        serial,
        span,
        given,
    } = correction;
    let from = span.map(|span| span.start);
    let to = span
        .map(|span| span.end)
        .filter(|end| *end != Timestamp::MAX);
    let text = match (from, to) {
        (Some(from), Some(to)) => format!("meter {serial} served from {from} to {to}"),
        (Some(from), None) => format!("meter {serial} has served since {from}"),
        (None, _) => format!("meter {serial} never served here"),
    };
    let data = serde_json::to_value(StoredCorrection { serial, from, to })?;
    Ok(Event::noticed(
        meter,
        given,
        EventKind::ServiceCorrected,
        text,
        data,
    ))
}

/// After this time, a record that is read from meter `serial` is surely in service. `None` for a
/// name that has had one meter all along. Unlike the service periods, it costs no look at records.
pub(super) fn last_change(db: &Connection, name: &str, serial: &str) -> Result<Option<Timestamp>> {
    let Some(stored) = StoredName::find(db, name)? else {
        return Ok(None);
    };
    let replacements = stored.events(db, EventKind::MeterReplaced)?;
    let mut last = replacements
        .iter()
        .filter_map(|(_, event)| event.time)
        .max();
    for correction in stored.corrections(db)? {
        let is_of_later_meter = |(_, event): &(i64, Event)| {
            event.time > Some(correction.given) && event.data["new_serial"] == serial
        };
        let bound = match correction.span {
            // It gives way to a later replacement, which is counted already.
            Some(span)
                if span.end == Timestamp::MAX && replacements.iter().any(is_of_later_meter) =>
            {
                span.start
            }
            Some(span) if correction.serial != serial => span.end,
            Some(span) if span.end == Timestamp::MAX => span.start,
            None if correction.serial != serial => Timestamp::MIN,
            _ => Timestamp::MAX,
        };
        last = last.max(Some(bound));
    }
    Ok(last)
}

/// The other names that have records of the very meter that `name` has under this serial number.
pub(super) fn other_names_of(db: &Connection, name: &str, serial: &str) -> Result<Vec<String>> {
    let Some(stored) = StoredName::find(db, name)? else {
        return Ok(Vec::new());
    };
    let others = stored.others_with_the_same(db, serial)?;
    Ok(others.into_iter().map(|other| other.name).collect())
}

pub(super) fn place_and_service(db: &Connection, name: &str) -> Result<Option<(Place, Service)>> {
    let Some(stored) = StoredName::find(db, name)? else {
        return Ok(None);
    };
    let mut place = stored.place(db)?;
    let mut places = Vec::new();
    for extent in &mut place.extents {
        for other in stored.others_with_the_same(db, &extent.serial)? {
            if !places.iter().any(|known: &Place| known.name == other.name) {
                places.push(other.place(db)?);
            }
            extent.also_under.push(other.name);
        }
    }
    places.push(place.clone());
    let service = Service::of(&place, &places);
    Ok(Some((place, service)))
}

impl StoredName {
    fn find(db: &Connection, name: &str) -> Result<Option<Self>> {
        let id = id_of(db, name)?;
        Ok(id.map(|id| Self {
            id,
            name: name.to_owned(),
        }))
    }

    fn place(&self, db: &Connection) -> Result<Place> {
        let mut place = Place {
            name: self.name.clone(),
            extents: self.extents(db)?,
            sightings: Vec::new(),
            breaks: self.breaks(db)?,
            corrections: self.corrections(db)?,
        };
        for (seq, event) in self.events(db, EventKind::MeterReplaced)? {
            let Replacement {
                old_serial,
                new_serial,
            } = serde_json::from_value(event.data)?;
            let time = event.time.unwrap_or(Timestamp::UNIX_EPOCH);
            let old_until = self.end_stored_before(db, &old_serial, seq)?;
            place.sightings.push(Sighting {
                time,
                // An event that was sent again has moved behind later records.
                old_until: old_until.map(|end| end.min(time)),
                old_serial,
                new_serial,
            });
        }
        Ok(place)
    }

    fn breaks(&self, db: &Connection) -> Result<Vec<Break>> {
        let mut breaks = Vec::new();
        for (_, event) in self.events(db, EventKind::CounterReset)? {
            let (Some(data), Some(end)) = (event.data.get(PossibleReplacement::KEY), event.time)
            else {
                continue;
            };
            let PossibleReplacement { serial, since } = PossibleReplacement::deserialize(data)?;
            let start = since.min(Span::last_second_before(end).start);
            let span = Span { start, end };
            breaks.push(Break { serial, span });
        }
        Ok(breaks)
    }

    fn corrections(&self, db: &Connection) -> Result<Vec<Correction>> {
        let mut corrections = Vec::new();
        for (_, event) in self.events(db, EventKind::ServiceCorrected)? {
            let StoredCorrection { serial, from, to } = serde_json::from_value(event.data)?;
            let end = to.unwrap_or(Timestamp::MAX);
            let span = from.map(|start| Span { start, end });
            let given = event.time.unwrap_or(Timestamp::UNIX_EPOCH);
            corrections.push(Correction {
                serial,
                span,
                given,
            });
        }
        Ok(corrections)
    }

    /// The gateway's events of one kind, oldest first, each with its number.
    fn events(&self, db: &Connection, kind: EventKind) -> Result<Vec<(i64, Event)>> {
        events::under(db, &format!("{}/gateway/{kind}", self.name))
    }

    fn extents(&self, db: &Connection) -> Result<Vec<Extent>> {
        let mut query = db.prepare_cached(
            "SELECT serial, min(end), max(end) FROM records WHERE meter = ?1 GROUP BY serial",
        )?;
        let extents = query.query_map([self.id], |row| {
            Ok(Extent {
                serial: row.get(0)?,
                first_end: timestamp(row.get(1)?),
                last_end: timestamp(row.get(2)?),
                also_under: Vec::new(),
            })
        })?;
        Ok(extents.collect::<rusqlite::Result<_>>()?)
    }

    fn end_stored_before(
        &self,
        db: &Connection,
        serial: &str,
        seq: i64,
    ) -> Result<Option<Timestamp>> {
        let mut query = db.prepare_cached(
            "SELECT max(end) FROM records WHERE meter = ?1 AND serial = ?2 AND +seq < ?3",
        )?;
        let end: Option<i64> = query.query_row(params![self.id, serial, seq], |row| row.get(0))?;
        Ok(end.map(timestamp))
    }

    fn others_with_the_same(&self, db: &Connection, serial: &str) -> Result<Vec<Self>> {
        let mut same = Vec::new();
        for other in self.others_with(db, serial)? {
            if self.shares_records_with(db, &other, serial)? {
                same.push(other);
            }
        }
        Ok(same)
    }

    /// The other names under which a meter with this serial number was read.
    fn others_with(&self, db: &Connection, serial: &str) -> Result<Vec<Self>> {
        let mut query = db.prepare_cached(
            "SELECT id, name FROM meters \
             WHERE id != ?1 AND id IN (SELECT meter FROM cursors WHERE serial = ?2)",
        )?;
        let others = query.query_map(params![self.id, serial], |row| {
            Ok(Self {
                id: row.get(0)?,
                name: row.get(1)?,
            })
        })?;
        Ok(others.collect::<rusqlite::Result<_>>()?)
    }

    /// Two makers can give the same serial number, and a VKT-7 may go by its address. Only the same
    /// bytes show the same meter.
    fn shares_records_with(&self, db: &Connection, other: &Self, serial: &str) -> Result<bool> {
        let mut has_newest_of = db.prepare_cached(
            "SELECT 1 FROM records copy JOIN ( \
                 SELECT slot, consumption_print, totals_print FROM records \
                 WHERE meter = ?2 AND archive = ?3 AND serial = ?4 ORDER BY slot DESC LIMIT 1 \
             ) newest USING (slot) \
             WHERE meter = ?1 AND archive = ?3 AND serial = ?4 \
             AND (copy.consumption_print = newest.consumption_print \
                  OR copy.totals_print = newest.totals_print)",
        )?;
        for archive in [Archive::Hourly, Archive::Daily] {
            for (one, another) in [(self.id, other.id), (other.id, self.id)] {
                if has_newest_of.exists(params![one, another, archive.code(), serial])? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
