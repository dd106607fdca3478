//! Holds each month that has changed against itself, and keeps what comes of that: the flag
//! `inconsistent`, an event for each contradiction, and the verdict.

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use rusqlite::{Connection, OptionalExtension, params};
use serde_json::json;

use super::error::Result;
use super::history::{slack, zone_of};
use super::rows::{Row, id_of, slot_of};
use super::statement_input::history_around;
use super::wall::{wall_seconds, wall_time};
use super::{Store, events};
use crate::billing::{Finding, History, Month, Review, Span, Statement, Verdicts};
use crate::model::record::RecordFlag;
use crate::model::{Archive, Event, EventKind, EventSource, Record, Units};

/// A month that has changed since its last review.
struct DueMonth {
    meter_id: i64,
    meter: String,
    month: Month,
    /// How often it has. Another count later shows that it has changed again.
    changes: i64,
}

/// What the checks make of one.
struct Outcome {
    due: DueMonth,
    has_ended: bool,
    review: Review,
    contradictions: Vec<Finding>,
    /// Those whose flag `inconsistent` has to change.
    wrongly_flagged: Vec<Record>,
}

impl Store {
    /// The meter with the newest month that is due, of those that are not `passed_over`.
    pub async fn next_to_review(&self, passed_over: &[String]) -> Result<Option<String>> {
        let passed_over = serde_json::to_string(passed_over)?;
        self.read(move |db| {
            let mut query = db.prepare_cached(
                "SELECT name FROM reviews INDEXED BY reviews_due JOIN meters ON meters.id = meter \
                 WHERE due > 0 AND name NOT IN (SELECT value FROM json_each(?1)) \
                 ORDER BY month DESC LIMIT 1",
            )?;
            Ok(query
                .query_row([passed_over], |row| row.get(0))
                .optional()?)
        })
        .await
    }

    /// Reviews the newest month of the meter that is due. False if there is none. The checks hold up
    /// no writer.
    pub async fn review_next(&self, meter: &str) -> Result<bool> {
        let meter = meter.to_owned();
        let Some(due) = self.read(move |db| next_due(db, &meter)).await? else {
            return Ok(false);
        };
        let (due, history, until) = self
            .read(move |db| {
                let history = history_around(db, &due.meter, due.month.span())?;
                let until = newest_end(db, due.meter_id)?.unwrap_or(Timestamp::MIN);
                Ok((due, history, until))
            })
            .await?;
        let outcome = self
            .blocking(move || Ok(Outcome::of(due, history, until)))
            .await?;
        self.write(move |db| outcome.save(db)).await?;
        Ok(true)
    }

    /// For a command that has stored records, whether or not a gateway runs.
    pub async fn review_all_of(&self, meter: &str) -> Result<()> {
        while self.review_next(meter).await? {}
        Ok(())
    }

    /// `None` for a meter with no hourly or daily record, and until its months have been reviewed.
    pub async fn verdicts(&self, meter: &str) -> Result<Option<Verdicts>> {
        let meter = meter.to_owned();
        self.read(move |db| verdicts_of(db, &meter)).await
    }
}

fn next_due(db: &Connection, meter: &str) -> Result<Option<DueMonth>> {
    let mut query = db.prepare_cached(
        "SELECT meter, name, month, due FROM reviews INDEXED BY reviews_due \
             JOIN meters ON meters.id = meter \
         WHERE due > 0 AND name = ?1 ORDER BY month DESC LIMIT 1",
    )?;
    let found: Option<(i64, String, i64, i64)> =
        query.query_row([meter], |row| row.try_into()).optional()?;
    let Some((meter_id, meter, month, changes)) = found else {
        return Ok(None);
    };
    let month = Month {
        first_day: wall_time(month).date(),
        zone: zone_of(db, &meter)?.unwrap_or(TimeZone::UTC),
    };
    Ok(Some(DueMonth {
        meter_id,
        meter,
        month,
        changes,
    }))
}

/// The meter's own present, which no clock of ours can be wrong about.
fn newest_end(db: &Connection, meter: i64) -> Result<Option<Timestamp>> {
    let mut newest = None;
    for archive in [Archive::Hourly, Archive::Daily] {
        let row = Row::newest(db, meter, archive)?;
        newest = newest.max(row.map(|row| row.record.end));
    }
    Ok(newest)
}

impl Outcome {
    fn of(due: DueMonth, history: History, until: Timestamp) -> Self {
        let span = due.month.span();
        let statement = Statement::new(&due.meter, &due.month, Units::default(), until, &history);
        let contradictions: Vec<Finding> = statement.contradictions().cloned().collect();
        let mut inconsistent_records = 0;
        let mut wrongly_flagged = Vec::new();
        for record in history.records {
            // Each record has one month that decides on it.
            if !span.holds(Span::last_second_before(record.end)) {
                continue;
            }
            let flags = record.contents.flags;
            let is_inconsistent = !flags.has(RecordFlag::NotInService)
                && contradictions
                    .iter()
                    .any(|finding| finding.suspects(&record));
            inconsistent_records += usize::from(is_inconsistent);
            if is_inconsistent != flags.has(RecordFlag::Inconsistent) {
                wrongly_flagged.push(record);
            }
        }
        Self {
            has_ended: span.end <= until,
            review: Review::of(&statement, &due.month, until, inconsistent_records),
            due,
            contradictions,
            wrongly_flagged,
        }
    }

    /// A month that has changed meanwhile stays due.
    fn save(self, db: &Connection) -> Result<()> {
        let DueMonth {
            meter_id, changes, ..
        } = self.due;
        let month = wall_seconds(self.due.month.first_day.into());
        let mut is_current = db
            .prepare_cached("SELECT 1 FROM reviews WHERE meter = ?1 AND month = ?2 AND due = ?3")?;
        if !is_current.exists([meter_id, month, changes])? {
            return Ok(());
        }
        let mut unflagged = self.wrongly_flagged.clone();
        for finding in &self.contradictions {
            let is_suspected = |record: &mut Record| {
                !record.contents.flags.has(RecordFlag::Inconsistent) && finding.suspects(record)
            };
            let suspects: Vec<Record> = unflagged.extract_if(.., is_suspected).collect();
            if let Some(first) = suspects.first()
                && !self.goes_on_from_flagged(db, finding)?
            {
                self.announce(db, finding, first)?;
            }
            self.set_flags(db, &suspects, true)?;
        }
        self.set_flags(db, &unflagged, false)?;

        let mut save = db.prepare_cached(
            "UPDATE reviews SET due = 0, has_ended = ?3, body = ?4 WHERE meter = ?1 AND month = ?2",
        )?;
        let body = serde_json::to_string(&self.review)?;
        save.execute(params![meter_id, month, self.has_ended, body])?;
        Ok(())
    }

    /// A contradiction that lasts is one event, however many records it takes in.
    fn goes_on_from_flagged(&self, db: &Connection, finding: &Finding) -> Result<bool> {
        // Bit 4 of the flags is `inconsistent`.
        let mut has_flagged = db.prepare_cached(
            "SELECT 1 FROM records WHERE meter = ?1 AND archive = ?2 \
             AND slot BETWEEN ?3 - ?5 AND ?4 + ?5 AND end >= ?3 AND start <= ?4 AND flags & 16",
        )?;
        for stretch in &finding.suspects {
            let from = stretch.span.start.as_second();
            let to = stretch.span.end.as_second();
            for archive in [Archive::Hourly, Archive::Daily] {
                let values = params![self.due.meter_id, archive.code(), from, to, slack(archive)];
                if has_flagged.exists(values)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn announce(&self, db: &Connection, finding: &Finding, first: &Record) -> Result<()> {
        let Record {
            meter,
            serial,
            archive,
            stamp,
            ..
        } = first;
        let check = finding.check;
        let event = Event {
            id: format!("{meter}/{serial}/inconsistent/{check}/{archive}/{stamp}"),
            meter: meter.clone(),
            time: Some(first.start),
            source: EventSource::Gateway,
            kind: EventKind::Inconsistent,
            text: finding.dated_text(),
            data: json!({
                "check": check,
                "serial": serial,
                "record": first.id(),
                "points": finding.points,
                "settled": finding.settled,
            }),
        };
        if events::add(db, self.due.meter_id, &event, None)? {
            tracing::warn!(meter = %meter, "its records contradict each other: {}", event.text);
        }
        Ok(())
    }

    fn set_flags(&self, db: &Connection, records: &[Record], is_inconsistent: bool) -> Result<()> {
        const CONDITION: &str = "\
            meter = ?1 AND archive = ?2 AND slot = ?3 AND serial = ?4 AND stamp = ?5 \
            AND occurrence = ?6";
        for record in records {
            let key = params![
                self.due.meter_id,
                record.archive.code(),
                slot_of(record.archive, record.stamp),
                record.serial,
                wall_seconds(record.stamp),
                record.occurrence
            ];
            for mut row in Row::all(db, CONDITION, key)? {
                let flags = &mut row.record.contents.flags;
                flags.set_to(RecordFlag::Inconsistent, is_inconsistent);
                row.save(db)?;
            }
        }
        Ok(())
    }
}

fn verdicts_of(db: &Connection, meter: &str) -> Result<Option<Verdicts>> {
    let (Some(id), Some(zone)) = (id_of(db, meter)?, zone_of(db, meter)?) else {
        return Ok(None);
    };
    let Some(until) = newest_end(db, id)? else {
        return Ok(None);
    };
    let this_month = zone.to_datetime(until).date().first_of_month();
    let last_month = Month {
        first_day: this_month.saturating_sub(1.month()),
        zone,
    };
    let has_begun = last_month.span().end < until;
    let last_review = match stored_review(db, id, last_month.first_day)? {
        Stored::Review {
            review,
            has_ended: true,
        } => review,
        Stored::Review { .. } | Stored::Awaited => return Ok(None),
        Stored::NoRecords => Review::of_no_records(&last_month),
    };
    let this_review = match stored_review(db, id, this_month)? {
        Stored::Review { review, .. } if has_begun => Some(review),
        _ => None,
    };
    Ok(Some(Verdicts {
        last_month: last_review,
        this_month: this_review,
    }))
}

enum Stored {
    NoRecords,
    Awaited,
    Review { review: Review, has_ended: bool },
}

fn stored_review(db: &Connection, meter: i64, first_day: Date) -> Result<Stored> {
    let mut query =
        db.prepare_cached("SELECT body, has_ended FROM reviews WHERE meter = ?1 AND month = ?2")?;
    let key = [meter, wall_seconds(first_day.into())];
    let found: Option<(Option<String>, bool)> =
        query.query_row(key, |row| row.try_into()).optional()?;
    Ok(match found {
        None => Stored::NoRecords,
        Some((None, _)) => Stored::Awaited,
        Some((Some(body), has_ended)) => Stored::Review {
            review: serde_json::from_str(&body)?,
            has_ended,
        },
    })
}
