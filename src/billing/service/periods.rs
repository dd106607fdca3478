//! When each serial number served, and what cannot be told.

use jiff::{SignedDuration, Timestamp};

use super::corrections::{self, Takeover};
use super::place::{Break, OpenCase, Place, ServicePeriod};
use super::stints::{self, Stint};
use crate::billing::span::Span;
use crate::model::period::shifted;

/// After its last hourly record, a meter that is polled is found replaced within this time.
const USUAL_HANDOVER: SignedDuration = SignedDuration::from_hours(2);

#[derive(Clone, Debug, Default)]
pub struct Service {
    /// Oldest first. No two overlap.
    pub periods: Vec<ServicePeriod>,
    pub open_cases: Vec<OpenCase>,
}

impl Service {
    /// `places` are `place` and all others that share a meter with it.
    pub fn of(place: &Place, places: &[Place]) -> Self {
        let mut service = Self::by_itself(place, places);
        for other in places.iter().filter(|other| other.name != place.name) {
            service.note_meters_of_two_names(place, other, &Self::by_itself(other, places));
        }
        service
            .open_cases
            .retain(|case| place.last_correction_of(&case.serial).is_none());
        service.note_breaks(place);
        service
    }

    /// Only a word that was said after a break can settle it.
    fn note_breaks(&mut self, place: &Place) {
        for Break { serial, span } in place.breaks.iter().cloned() {
            let correction = place.last_correction_of(&serial);
            if correction.is_some_and(|correction| correction.given >= span.end) {
                continue;
            }
            let detail = format!(
                "the totals of meter {serial} broke off, and it gives no serial number, \
                 so it may have been replaced"
            );
            self.open_cases.push(OpenCase {
                serial,
                span,
                detail,
            });
        }
    }

    /// Whether a record of this meter that ends at `end` is of this place.
    pub fn takes_in(&self, serial: &str, end: Timestamp) -> bool {
        let is_its_own =
            |period: &ServicePeriod| period.serial == serial && period.span.touches(end);
        self.periods.iter().any(is_its_own)
    }

    fn by_itself(place: &Place, places: &[Place]) -> Self {
        let stints = stints::of_those_that_served(place, places);
        let mut service = Self::default();
        let mut takeovers = Vec::new();
        for (index, stint) in stints.iter().enumerate() {
            let start = match index.checked_sub(1) {
                Some(before) => service.hand_over(place, &stints, before),
                None => Timestamp::MIN,
            };
            service.begin(&stint.serial, start);
            if let Some(seen) = stint.seen.filter(|_| index > 0) {
                let serial = stint.serial.clone();
                takeovers.push(Takeover {
                    serial,
                    seen,
                    start,
                });
            }
        }
        corrections::apply(&mut service.periods, &place.corrections, &takeovers);
        service
    }

    fn begin(&mut self, serial: &str, mut start: Timestamp) {
        if let Some(last) = self.periods.last_mut() {
            start = start.max(last.span.start);
            last.span.end = start;
        }
        self.periods.push(ServicePeriod {
            serial: serial.to_owned(),
            span: Span {
                start,
                ..Span::ALWAYS
            },
        });
    }

    /// When the stint at `index` gave way to the next.
    fn hand_over(&mut self, place: &Place, stints: &[Stint], index: usize) -> Timestamp {
        let old = &stints[index];
        let new = &stints[index + 1];
        let is_among = |stint: &Stint, others: &[Stint]| {
            others.iter().any(|other| other.serial == stint.serial)
        };
        // The records of one that comes back run on past its absence.
        let old_until = if is_among(old, &stints[index + 1..]) {
            new.predecessor_until
        } else {
            place.extent_of(&old.serial).map(|extent| extent.last_end)
        };
        let new_since = place.extent_of(&new.serial).map(|extent| extent.first_end);

        let Some(seen) = new.seen else {
            let start = old_until.unwrap_or(Timestamp::MIN);
            let both = Span {
                start: new_since.unwrap_or(start),
                end: start,
            };
            self.leave_open(
                old,
                both,
                format!(
                    "meters {} and {} both have records of this time",
                    old.serial, new.serial
                ),
            );
            return start;
        };
        if is_among(new, &stints[..index]) {
            let stood_in = Span {
                start: old.predecessor_until.or(old.seen).unwrap_or(Timestamp::MIN),
                end: seen,
            };
            let detail = format!(
                "meter {} has come back, and {} may or may not have stood in for it",
                new.serial, old.serial
            );
            self.leave_open(old, stood_in, detail);
            return seen;
        }
        let Some(old_until) = old_until else {
            return seen;
        };
        let begins_only_then = new_since.is_none_or(|since| since > old_until);
        if begins_only_then {
            return old_until;
        }
        if seen > shifted(old_until, USUAL_HANDOVER) {
            let unseen = Span {
                start: old_until,
                end: seen,
            };
            let detail = format!(
                "meter {} has older records, so it is not known when it was fitted",
                new.serial
            );
            self.leave_open(new, unseen, detail);
        }
        seen
    }

    fn leave_open(&mut self, stint: &Stint, span: Span, detail: String) {
        if span.start < span.end {
            let serial = stint.serial.clone();
            self.open_cases.push(OpenCase {
                serial,
                span,
                detail,
            });
        }
    }

    fn note_meters_of_two_names(&mut self, place: &Place, other: &Place, service_there: &Self) {
        for here in &self.periods {
            let extent = place.extent_of(&here.serial);
            if !extent.is_some_and(|extent| extent.also_under.contains(&other.name)) {
                continue;
            }
            for there in service_there
                .periods
                .iter()
                .filter(|there| there.serial == here.serial)
            {
                // Until it is settled there too, either name may have it wrong at any time.
                let span = match other.last_correction_of(&here.serial) {
                    Some(_) => here.span.overlap(there.span),
                    None => Some(here.span),
                };
                self.open_cases.extend(span.map(|span| OpenCase {
                    serial: here.serial.clone(),
                    span,
                    detail: format!(
                        "meter {} is also known as `{}` (after a rename, \
                         run `heatgate history rename`)",
                        here.serial, other.name
                    ),
                }));
            }
        }
    }
}
