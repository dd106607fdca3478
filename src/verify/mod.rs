//! What a meter's own data say of its driver's guesses. Pure: it works on what was read.
//!
//! Nothing is confirmed that a wrong guess could show as well.

mod dates;
mod heat;
mod observation;
mod records;
mod totals;

pub use observation::{Observation, Outcome};

use crate::drivers::{Assumption, Proof};
use observation::Judgement::{self, Confirmed, Contradicted, Unknown};

pub fn outcomes(seen: &Observation) -> Vec<Outcome> {
    let mut outcomes = vec![
        serial(seen).of("serial"),
        dates::clock(seen).of("clock"),
        records::archives(seen).of("archives"),
    ];
    outcomes.extend(records::cross_checks(seen));
    outcomes.push(totals::live_totals(seen).of("live_totals"));
    outcomes.push(heat::energy_unit(seen).of("energy_unit"));
    if seen.family.has_option("archive_stamp") {
        outcomes.push(dates::archive_stamp(seen).of("archive_stamp"));
    }
    for assumption in seen.family.assumptions {
        outcomes.push(judge(assumption, seen).of(assumption.check));
    }
    outcomes
}

fn serial(seen: &Observation) -> Judgement {
    let identity = &seen.reading.identity;
    let who = format!("{} {}", identity.model, identity.serial);
    if !seen.family.tells_serial {
        Unknown(format!(
            "{who} reports none; give it the `serial` of its label"
        ))
    } else if seen.target.serial.is_some() && !seen.family.archives.is_empty() {
        // A meter with another number would not have been read.
        Confirmed(format!("{who}, as given"))
    } else {
        Unknown(format!("{who}; compare it with the meter's label"))
    }
}

fn judge(assumption: &Assumption, seen: &Observation) -> Judgement {
    let advice = assumption.advice;
    let judgement = match assumption.proof {
        Proof::Display => return Unknown(advice.into()),
        Proof::Stamps => dates::stamps(seen, assumption.check),
        Proof::Checksum => records::checksum(seen),
        Proof::MonthEnd => totals::month_end(seen),
        Proof::Power => heat::power(seen),
        Proof::DailyTotals => totals::daily_totals(seen),
    };
    match judgement {
        Confirmed(detail) => Confirmed(detail),
        Contradicted(detail) => Contradicted(format!("{detail}; {advice}")),
        Unknown(detail) => Unknown(format!("{detail}; {advice}")),
    }
}
