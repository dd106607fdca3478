//! Gives pages their places in history: ids, revisions, ranks, derived consumption and gaps.

use jiff::Timestamp;
use jiff::civil::DateTime;
use rusqlite::Connection;

use super::batch::{Batch, Ingested, Purpose};
use super::cursors::RecordKey;
use super::derive::derive;
use super::error::Result;
use super::evidence::StoredEvidence;
use super::merge::{merged, replaced, stored_as};
use super::meters::enrol;
use super::rows::Row;
use super::{gaps, monthly};
use crate::billing::months::after_month;
use crate::model::period::StampRule;
use crate::model::record::RecordFlag;
use crate::model::{Archive, Page, Record};

pub struct Intake<'a> {
    pub db: &'a Connection,
    pub meter_id: i64,
    pub batch: &'a Batch,
    /// The record before, in the meter's order.
    previous: Option<Row>,
    /// The archive's newest before this batch.
    newest: Option<Row>,
    /// They are noted last, when all that could fill them is there.
    breaks: Vec<Break>,
    /// The earliest end of a record that was saved.
    pub first_new_end: Option<Timestamp>,
    pub outcome: Ingested,
}

/// Two records that follow each other in the meter, and not in time.
struct Break {
    before: RecordKey,
    after: RecordKey,
    holds_damage: bool,
}

impl<'a> Intake<'a> {
    pub fn begin(db: &'a Connection, batch: &'a Batch) -> Result<Self> {
        let meter_id = enrol(db, &batch.meter, &batch.zone)?;
        let mut intake = Self {
            db,
            meter_id,
            batch,
            previous: None,
            newest: Row::newest(db, meter_id, batch.archive)?,
            breaks: Vec::new(),
            first_new_end: None,
            outcome: Ingested {
                cursor: batch.cursor.clone(),
                ..Ingested::default()
            },
        };
        if let Some(key) = batch.cursor.previous {
            intake.previous = intake.row_of(key)?;
        }
        Ok(intake)
    }

    pub fn previous_end(&self) -> Option<Timestamp> {
        self.previous.as_ref().map(|row| row.record.end)
    }

    pub fn add_page(&mut self, page: Page) -> Result<()> {
        let neighbours = self.rows_in_slot_of(page.stamp)?;
        let evidence = StoredEvidence::of(self.db, &page.evidence)?;
        let stored = stored_as(&page, &neighbours).or_else(|| self.reread_as(&page, &neighbours));
        let mut row = match stored {
            Some(stored) => self.revised(stored, page, evidence),
            None => self.new_row(page, evidence, &neighbours),
        };
        row.place_in(&self.batch.zone);
        self.join(&mut row, stored.is_none())?;
        if self.is_wanted(&row) {
            self.save(&mut row, stored)?;
        }
        self.outcome.cursor.previous = Some(RecordKey::of(&row.record));
        self.outcome.cursor.after_damage = false;
        self.outcome.end = Some(row.record.end);
        self.previous = Some(row);
        Ok(())
    }

    pub fn finish(&mut self) -> Result<()> {
        let Batch {
            archive,
            serial,
            zone,
            ..
        } = self.batch;
        if *archive == Archive::Monthly && self.first_new_end.is_some() {
            monthly::retime(self.db, self.meter_id, serial, zone)?;
            if let Some(key) = self.outcome.cursor.previous {
                self.outcome.end = self.row_of(key)?.map(|row| row.record.end);
            }
        }
        for found in &self.breaks {
            if let (Some(before), Some(after)) =
                (self.row_of(found.before)?, self.row_of(found.after)?)
            {
                gaps::note_between(self.db, &before, &after, found.holds_damage)?;
            }
        }
        Ok(())
    }

    fn rows_in_slot_of(&self, stamp: DateTime) -> Result<Vec<Row>> {
        let Batch {
            archive, serial, ..
        } = self.batch;
        Row::in_slot_of(self.db, self.meter_id, serial, *archive, stamp)
    }

    fn row_of(&self, key: RecordKey) -> Result<Option<Row>> {
        let mut rows = self.rows_in_slot_of(key.0)?.into_iter();
        Ok(rows.find(|row| RecordKey::of(&row.record) == key))
    }

    fn is_reread(&self) -> bool {
        matches!(self.batch.purpose, Purpose::Reread { .. })
    }

    /// A reread brings more than its range, and that only gives the next record its consumption.
    fn is_wanted(&self, row: &Row) -> bool {
        match self.batch.purpose {
            Purpose::Reread { range, .. } => range.holds(row.record.start),
            Purpose::Download | Purpose::Import => true,
        }
    }

    /// The row that a page with other bytes takes the place of. One that this reread has passed
    /// already is of an earlier pass of the clock.
    fn reread_as<'r>(&self, page: &Page, neighbours: &'r [Row]) -> Option<&'r Row> {
        let passed = self.previous.as_ref().map(Row::rank);
        let is_ahead = |row: &&Row| row.record.stamp == page.stamp && Some(row.rank()) > passed;
        neighbours
            .iter()
            .find(is_ahead)
            .filter(|_| self.is_reread())
    }

    fn revised(&self, stored: &Row, page: Page, mut evidence: StoredEvidence) -> Row {
        let Purpose::Reread {
            has_own_options, ..
        } = self.batch.purpose
        else {
            return merged(stored.clone(), page, evidence);
        };
        // The settings that came with the same bytes are those of their time, and today's may not be.
        let is_settled = !stored.evidence.halves.is_empty()
            && stored.fingerprints == page.fingerprints
            && !stored.record.contents.flags.has(RecordFlag::Unverified);
        if is_settled && !has_own_options {
            return merged(stored.clone(), page, evidence);
        }
        evidence.keeps_options = has_own_options;
        replaced(stored, page, evidence)
    }

    fn new_row(&self, page: Page, mut evidence: StoredEvidence, neighbours: &[Row]) -> Row {
        let same_stamp = neighbours
            .iter()
            .filter(|row| row.record.stamp == page.stamp);
        let occurrences = same_stamp.map(|row| row.record.occurrence).max();
        if let Purpose::Reread {
            has_own_options, ..
        } = self.batch.purpose
        {
            evidence.keeps_options = has_own_options;
        }
        let revision = if self.may_have_been_richer(&page) {
            0
        } else {
            1
        };
        let mut row = Row {
            seq: 0,
            meter_id: self.meter_id,
            rule: page.rule,
            period: page.period,
            fingerprints: page.fingerprints,
            lead: 0,
            evidence,
            record: Record {
                meter: self.batch.meter.clone(),
                serial: self.batch.serial.clone(),
                archive: page.archive,
                stamp: page.stamp,
                occurrence: occurrences.unwrap_or(0) + 1,
                revision,
                // Until the row is placed in its zone.
                start: Timestamp::UNIX_EPOCH,
                end: Timestamp::UNIX_EPOCH,
                contents: page.contents,
            },
        };
        row.lead = self.lead_of(&row);
        if let Some(previous) = &self.previous
            && page.archive == Archive::Monthly
            && page.rule == StampRule::End
        {
            row.period = after_month(previous.period, row.period);
        }
        row
    }

    /// The meter has lost the record that this one's consumption comes from. If the store was
    /// restored from a backup, consumers may have this one with its consumption, as revision 1.
    fn may_have_been_richer(&self, page: &Page) -> bool {
        let follows_gap = |previous: &Row| previous.period.end < page.period.start;
        page.follows_lost_place
            && page.contents.consumption.is_empty()
            && self.previous.as_ref().is_some_and(follows_gap)
    }

    /// A new row ranks after the one before it, and after the newest if it is dated later.
    fn lead_of(&self, row: &Row) -> i64 {
        let older = self
            .newest
            .as_ref()
            .filter(|newest| newest.slot() < row.slot());
        let before = self.previous.iter().chain(older).map(Row::rank).max();
        before.map_or(0, |rank| (rank + 1 - row.slot()).max(0))
    }

    /// Derives a record's consumption from the one before, or notes the break between them.
    fn join(&mut self, row: &mut Row, is_new: bool) -> Result<()> {
        let Some(previous) = &self.previous else {
            return Ok(());
        };
        let after_damage = self.outcome.cursor.after_damage;
        if previous.record.end < row.record.start {
            self.breaks.push(Break {
                before: RecordKey::of(&previous.record),
                after: RecordKey::of(&row.record),
                holds_damage: after_damage,
            });
            return Ok(());
        }
        if is_new && row.record.start < previous.record.start {
            gaps::shorten_at(self.db, row)?;
        }
        // After a clock was set back the periods overlap, and the totals still run on.
        let runs_on = previous.record.end == row.record.start || is_new;
        let contents = &row.record.contents;
        let is_to_derive =
            contents.consumption.is_empty() || (self.is_reread() && !contents.derived.is_empty());
        if runs_on && !after_damage && is_to_derive {
            derive(self.db, row, previous)?;
        }
        Ok(())
    }

    fn save(&mut self, row: &mut Row, stored: Option<&Row>) -> Result<()> {
        let counts = &mut self.outcome.counts;
        match stored {
            None => {
                row.save(self.db)?;
                counts.added += 1;
            }
            Some(stored) if row.save_changes(self.db, stored)? => counts.revised += 1,
            Some(_) => {
                counts.known += 1;
                return Ok(());
            }
        }
        let end = row.record.end;
        self.first_new_end = Some(self.first_new_end.map_or(end, |first| first.min(end)));
        Ok(())
    }
}
