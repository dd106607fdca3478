//! The serial numbers that answered under a name, one after another.

use jiff::{SignedDuration, Timestamp};

use super::place::Place;

/// No meter is fitted and taken out again so fast.
const SHORTEST_SERVICE: SignedDuration = SignedDuration::from_hours(1);

#[derive(Clone, Debug)]
pub struct Stint {
    pub serial: String,
    /// `None` for the first, and for one that is known only from its records.
    pub seen: Option<Timestamp>,
    /// The end of the last record that its predecessor had given by then.
    pub predecessor_until: Option<Timestamp>,
}

impl Stint {
    fn unseen(serial: &str) -> Self {
        Self {
            serial: serial.to_owned(),
            seen: None,
            predecessor_until: None,
        }
    }
}

/// Without those that only answered here by mistake. `places` are all that share a meter with it.
pub fn of_those_that_served(place: &Place, places: &[Place]) -> Vec<Stint> {
    let mut served: Vec<Stint> = Vec::new();
    for stint in all_of(place) {
        if place
            .corrections
            .iter()
            .any(|correction| correction.is_never_of(&stint.serial))
        {
            continue;
        }
        // If this one is back, and only visitors came between, it has never left.
        if let Some(earlier) = served
            .iter()
            .rposition(|known| known.serial == stint.serial)
        {
            let between = &served[earlier + 1..];
            if between
                .iter()
                .all(|visit| is_visit(visit, &stint, place, places))
            {
                served.truncate(earlier + 1);
                continue;
            }
        }
        served.push(stint);
    }
    served
}

/// Those that are known only from their records, as from an import, come first.
fn all_of(place: &Place) -> Vec<Stint> {
    let mut seen = Vec::new();
    if let Some(first) = place.sightings.first() {
        seen.push(Stint::unseen(&first.old_serial));
    }
    for sighting in &place.sightings {
        seen.push(Stint {
            serial: sighting.new_serial.clone(),
            seen: Some(sighting.time),
            predecessor_until: sighting.old_until,
        });
    }
    let mut unseen = place.extents.clone();
    unseen.retain(|extent| !seen.iter().any(|stint| stint.serial == extent.serial));
    unseen.sort_by_key(|extent| extent.last_end);
    unseen
        .iter()
        .map(|extent| Stint::unseen(&extent.serial))
        .chain(seen)
        .collect()
}

/// Whether a meter that answered until another came `back` did so from a wrong address.
fn is_visit(visit: &Stint, back: &Stint, place: &Place, places: &[Place]) -> bool {
    let (Some(came), Some(left)) = (visit.seen, back.seen) else {
        return false;
    };
    let is_its_home = |other: &Place| {
        let stints = all_of(other);
        let is_the_visitor = |stint: &Stint| stint.serial == visit.serial;
        let was_there_before = stints
            .iter()
            .any(|stint| is_the_visitor(stint) && stint.seen < Some(came));
        other.name != place.name && was_there_before && stints.last().is_some_and(is_the_visitor)
    };
    left.duration_since(came).abs() < SHORTEST_SERVICE || places.iter().any(is_its_home)
}
