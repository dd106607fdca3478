//! Chooses among the sources of one figure, and says how sure that is.

use super::sources::Source;
use super::verdict::{Basis, Check, Finding, Verdict};

pub struct Outcome {
    pub chosen: Source,
    /// A source that disputes it, where nothing has settled that.
    pub rival: Option<Source>,
    pub verdict: Verdict,
    /// Each of these has found another source to agree.
    pub held: Vec<Check>,
    pub findings: Vec<Finding>,
}

/// `sources` come best first. `None` if none of them surely covers all of its time.
///
/// Two that agree settle a dispute with a third, and vouch for each other's checksum. A short one
/// that is too low disputes nothing.
pub fn choose(sources: &[Source]) -> Option<Outcome> {
    let has_support = |source: &&Source| agreeing(source, sources).count() > 1;
    let is_whole = |source: &&Source| !source.is_short;
    // Every hour has its record, so little can be missing.
    let has_all_hours = |source: &&Source| source.basis == Basis::Hourly;
    let chosen = *(sources.iter().find(has_support))
        .or_else(|| sources.iter().find(is_whole))
        .or_else(|| sources.iter().find(has_all_hours))?;

    let is_supported = has_support(&&chosen);
    let rests_on_whole = agreeing(&chosen, sources).any(|source| !source.is_short);
    let mut outcome = Outcome {
        chosen,
        rival: None,
        verdict: if is_supported {
            Verdict::Verified
        } else {
            Verdict::Unchecked
        },
        held: Vec::new(),
        findings: Vec::new(),
    };
    for other in sources.iter().filter(|other| other.name != chosen.name) {
        if other.figure.agrees_with(chosen.figure) {
            outcome.held.push(check_between(&chosen, other));
        } else if other.is_short && chosen.figure.exceeds(other.figure) {
            outcome
                .findings
                .push(Finding::settled(Check::Period, shortfall(&chosen, other)));
        } else {
            let is_outvoted = is_supported && rests_on_whole && !has_support(&other);
            outcome.note_dispute(other, is_outvoted);
        }
    }
    if chosen.is_unverified && !is_supported {
        let detail = format!(
            "no known checksum fits {}, and no other source agrees",
            chosen.name
        );
        outcome.doubt(Finding::open(Check::Sums, detail));
    }
    Some(outcome)
}

impl Outcome {
    fn note_dispute(&mut self, other: &Source, is_outvoted: bool) {
        let check = check_between(&self.chosen, other);
        let detail = both_figures(&self.chosen, other);
        if is_outvoted {
            let detail = format!("{detail}; a third source agrees with the first");
            self.findings
                .push(Finding::settled(check, detail).against(other.records));
        } else {
            self.rival = Some(*other);
            let finding = Finding::open(check, detail).against(other.records);
            self.doubt(finding.against(self.chosen.records));
        }
    }

    fn doubt(&mut self, finding: Finding) {
        self.verdict = Verdict::Doubtful;
        self.findings.push(finding);
    }
}

/// `source` itself is among them.
fn agreeing<'a>(source: &'a Source, sources: &'a [Source]) -> impl Iterator<Item = &'a Source> {
    sources
        .iter()
        .filter(|other| other.figure.agrees_with(source.figure))
}

fn check_between(one: &Source, other: &Source) -> Check {
    if one.basis == Basis::Totals || other.basis == Basis::Totals {
        Check::Totals
    } else {
        Check::Sums
    }
}

pub fn both_figures(one: &Source, other: &Source) -> String {
    format!(
        "{:.3} by {}, and {:.3} by {}",
        one.figure.value, one.name, other.figure.value, other.name
    )
}

fn shortfall(chosen: &Source, short: &Source) -> String {
    format!("{}, for less time", both_figures(chosen, short))
}
