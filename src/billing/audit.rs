//! What the checks have seen so far.

use std::collections::BTreeSet;

use jiff::civil::Date;

use super::verdict::{Check, CheckReport, CheckResult, Finding};
use crate::model::Record;

/// Of a dispute between two sources. Its finding gives the figure of the chosen one first, and
/// suspects the rival first.
#[derive(Clone, Copy)]
pub enum Winner {
    Chosen,
    Rival,
}

#[derive(Default)]
pub struct Audit {
    findings: Vec<Finding>,
    /// Each of these has held at least once.
    held: BTreeSet<Check>,
}

impl Audit {
    pub fn note_held(&mut self, check: Check) {
        self.held.insert(check);
    }

    /// What one check finds of several points on one day is one finding.
    pub fn note(&mut self, finding: Finding) {
        let is_alike = |known: &&mut Finding| {
            known.check == finding.check
                && known.date == finding.date
                && known.settled == finding.settled
                && known.suspects.is_empty() == finding.suspects.is_empty()
                && !known.points.is_empty()
                && !finding.points.is_empty()
        };
        let Some(known) = self.findings.iter_mut().find(is_alike) else {
            self.findings.push(finding);
            return;
        };
        for stretch in finding.suspects {
            if !known.suspects.contains(&stretch) {
                known.suspects.push(stretch);
            }
        }
        for point in finding.points {
            if !known.points.contains(&point) {
                known.points.push(point);
            }
        }
    }

    pub fn take_in(&mut self, other: Self) {
        self.held.extend(other.held);
        for finding in other.findings {
            self.note(finding);
        }
    }

    /// The source of this name has decided all that was open.
    pub fn settle_all(&mut self, winner: Winner, name: &str) {
        for finding in self.findings.iter_mut().filter(|finding| !finding.settled) {
            finding.settled = true;
            let [rival, chosen] = finding.suspects[..] else {
                finding.detail += &format!("; {name} agrees with the days");
                continue;
            };
            let (loser, place) = match winner {
                Winner::Chosen => (rival, "first"),
                Winner::Rival => (chosen, "second"),
            };
            finding.suspects = vec![loser];
            finding.detail += &format!("; {name} agrees with the {place}");
        }
    }

    pub fn findings_on(&self, date: Date) -> impl Iterator<Item = &Finding> {
        self.findings
            .iter()
            .filter(move |finding| finding.date == Some(date))
    }

    pub fn suspects(&self, record: &Record) -> bool {
        self.findings.iter().any(|finding| finding.suspects(record))
    }

    pub fn reports(&self) -> Vec<CheckReport> {
        Check::ALL.iter().map(|check| self.report(*check)).collect()
    }

    fn report(&self, check: Check) -> CheckReport {
        let mut findings = self.findings.clone();
        findings.retain(|finding| finding.check == check);
        findings.sort_by_key(|finding| finding.date);
        // A replacement that is settled contradicts nothing.
        let contradicts = |finding: &Finding| check != Check::Service || !finding.settled;
        let has_held = self.held.contains(&check);
        let result = if findings.iter().any(contradicts) {
            CheckResult::Contradicted
        } else if has_held {
            CheckResult::Confirmed
        } else {
            CheckResult::Unknown
        };
        CheckReport {
            check,
            result,
            findings,
            has_held,
        }
    }
}
