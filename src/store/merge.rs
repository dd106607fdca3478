//! Tells a page that is stored already from a new one, and adds what it brings.

use super::rows::Row;
use crate::model::{Fingerprints, Page};

#[derive(PartialEq)]
enum Likeness {
    Same,
    /// One has only consumption and the other only totals.
    OtherHalf,
    Different,
}

fn likeness(a: Fingerprints, b: Fingerprints) -> Likeness {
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
pub fn merged(mut row: Row, mut page: Page) -> Row {
    let contents = &mut row.record.contents;
    if row.fingerprints.consumption.is_none() && page.fingerprints.consumption.is_some() {
        page.contents.add_totals(contents);
        *contents = page.contents;
        row.fingerprints.consumption = page.fingerprints.consumption;
    } else if page.fingerprints.totals.is_some()
        && page.fingerprints.totals != row.fingerprints.totals
    {
        contents.add_totals(&page.contents);
        row.fingerprints.totals = page.fingerprints.totals;
    }
    if row.rule != page.rule {
        row.rule = page.rule;
        row.period = page.period;
    }
    row
}
