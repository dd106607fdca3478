//! Tells a page that is stored already from a new one, and adds what it brings.

use super::evidence::StoredEvidence;
use super::rows::Row;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{Fingerprints, Page, Values};

#[derive(PartialEq)]
enum Likeness {
    Same,
    /// One has only consumption and the other only totals.
    OtherHalf,
    Different,
}

fn likeness(a: Fingerprints, b: Fingerprints) -> Likeness {
    if a.index.zip(b.index).is_some_and(|(a, b)| a != b) {
        return Likeness::Different;
    }
    for halves in [(a.consumption, b.consumption), (a.totals, b.totals)] {
        match halves {
            (Some(a), Some(b)) if a == b => return Likeness::Same,
            (Some(_), Some(_)) => return Likeness::Different,
            _ => {}
        }
    }
    Likeness::OtherHalf
}

/// The row of its slot that holds this very page, or else the page's other half.
pub fn stored_as<'a>(page: &Page, neighbours: &'a [Row]) -> Option<&'a Row> {
    let find = |wanted| {
        neighbours
            .iter()
            .find(|row| likeness(row.fingerprints, page.fingerprints) == wanted)
    };
    // A meter that keeps its totals apart may renew the last of them after its period has ended.
    let with_renewed_totals = || {
        let has_consumption = |row: &&Row| row.fingerprints.consumption.is_some();
        let row = neighbours.iter().rfind(has_consumption);
        row.filter(|_| page.fingerprints.consumption.is_none())
    };
    find(Likeness::Same)
        .or_else(|| find(Likeness::OtherHalf))
        .or_else(with_renewed_totals)
}

/// A stored record with whatever half it lacked, or with renewed totals. What comes in the same
/// bytes is never replaced: the settings that a page is read by may have changed since.
pub fn merged(mut row: Row, mut page: Page, evidence: StoredEvidence) -> Row {
    let contents = &mut row.record.contents;
    let known = &mut row.fingerprints;
    let lacks_consumption = known.consumption.is_none() && page.fingerprints.consumption.is_some();
    let has_other_totals =
        page.fingerprints.totals.is_some() && page.fingerprints.totals != known.totals;
    if has_other_totals {
        contents.add_totals(&page.contents);
        known.totals = page.fingerprints.totals;
        row.evidence.halves.totals = evidence.halves.totals;
    }
    if lacks_consumption {
        page.contents.add_totals(contents);
        *contents = page.contents;
        known.consumption = page.fingerprints.consumption;
        known.index = page.fingerprints.index;
        row.evidence.halves.consumption = evidence.halves.consumption;
    }
    if row.rule != page.rule {
        row.rule = page.rule;
        row.period = page.period;
    }
    row
}

/// A stored record with all that `page` says in place of its own. What the page lacks stays, so
/// that a revision never knows less.
pub fn replaced(stored: &Row, page: Page, evidence: StoredEvidence) -> Row {
    let old = &stored.record.contents;
    let mut row = stored.clone();
    let mut contents = page.contents;
    if page.fingerprints.consumption.is_some() {
        row.fingerprints.consumption = page.fingerprints.consumption;
        row.fingerprints.index = page.fingerprints.index;
        row.evidence.halves.consumption = evidence.halves.consumption;
    } else if stored.fingerprints.consumption.is_some() {
        let totals = std::mem::replace(&mut contents, old.clone());
        contents.add_totals(&totals);
    } else if !old.derived.is_empty() {
        keep_derived(&mut contents, old);
    }
    if page.fingerprints.totals.is_some() {
        row.fingerprints.totals = page.fingerprints.totals;
        row.evidence.halves.totals = evidence.halves.totals;
    } else if stored.fingerprints.totals.is_some() {
        contents.add_totals(old);
    }
    // No page knows of the store's own flags.
    for flag in [RecordFlag::NotInService, RecordFlag::Inconsistent] {
        contents.flags.set_if(flag, old.flags.has(flag));
    }
    row.record.contents = contents;
    row.evidence.keeps_options = evidence.keeps_options;
    if row.rule != page.rule {
        row.rule = page.rule;
        row.period = page.period;
    }
    row
}

/// The record before may be gone. Then consumption follows its total into another unit or step.
fn keep_derived(contents: &mut Contents, old: &Contents) {
    let mut consumption = Values::default();
    for point in old.consumption.points() {
        let growth = old.consumption.good(point).unwrap_or(f64::NAN);
        let before = old.totals.good(point).unwrap_or(f64::NAN);
        let now = contents.totals.good(point).unwrap_or(f64::NAN);
        let factor = if now == before { 1.0 } else { now / before };
        consumption.set(point, growth * factor);
    }
    contents.consumption = consumption;
    contents.derived = old.derived.clone();
    let stood_still = old.flags.has(RecordFlag::Partial);
    contents.flags.set_if(RecordFlag::Partial, stood_still);
}
