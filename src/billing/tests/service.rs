//! Several meters under one name.

use jiff::Timestamp;

use super::bench::*;
use crate::billing::service::{Correction, Place};
use crate::billing::{Span, Verdict};
use crate::model::Record;

const ALL_THE_TIME: std::ops::Range<i64> = -2 * DAY..32 * DAY;

fn served(serial: &str, start: Timestamp, end: Timestamp) -> Correction {
    Correction {
        serial: serial.into(),
        span: Some(Span { start, end }),
        given: at(ALL_THE_TIME.end),
    }
}

fn never_served(serial: &str) -> Correction {
    Correction {
        serial: serial.into(),
        span: None,
        given: at(ALL_THE_TIME.end),
    }
}

/// Meter 1 is this building's, and meter 2 counts four times as much next door.
fn two_meters() -> Vec<Record> {
    [sound_records(), records_of("2", ALL_THE_TIME, 0.5)].concat()
}

/// Each has read the other's meter as well.
fn neighbours(here: &[(i64, &str, &str)], there: &[(i64, &str, &str)]) -> [Place; 2] {
    let mut places = [
        place("a", &two_meters(), here),
        place("b", &two_meters(), there),
    ];
    for (place, other) in places.iter_mut().zip(["b", "a"]) {
        for extent in &mut place.extents {
            extent.also_under.push(other.into());
        }
    }
    places
}

#[test]
fn a_meter_that_is_replaced_at_noon_loses_nothing_and_both_readings_are_shown() {
    // The gateway may find the new one at once, or days later.
    for seen in [NOON, NOON + 3 * DAY] {
        let records = [
            records_of("1", -2 * DAY..NOON, 0.125),
            records_of("2", NOON..32 * DAY, 0.125),
        ]
        .concat();
        let statement = april_at(&[place("a", &records, &[(seen, "1", "2")])], records);
        assert_heat(&statement, 90.0, Verdict::Unchecked);

        let ends = statement
            .at_start
            .iter()
            .chain(&statement.between)
            .chain(&statement.at_end);
        let readings: Vec<_> = ends
            .map(|totals| (totals.serial.as_str(), totals.totals.good(HEAT).unwrap()))
            .collect();
        assert_eq!(
            readings,
            [("1", 1006.0), ("1", 1049.5), ("2", 1000.0), ("2", 1046.5)]
        );
    }
}

#[test]
fn a_used_meter_counts_from_when_it_was_seen_and_is_doubtful_after_days_without_contact() {
    let records = [
        records_of("1", -2 * DAY..NOON, 0.125),
        records_of("2", ALL_THE_TIME, 0.125),
    ]
    .concat();
    let at_once = place("a", &records, &[(NOON, "1", "2")]);
    assert_heat(
        &april_at(&[at_once], records.clone()),
        90.0,
        Verdict::Verified,
    );

    let mut late = [place("a", &records, &[(NOON + 2 * DAY, "1", "2")])];
    let open = april_at(&late, records.clone());
    assert!(
        !open.complete
            && open.days[14]
                .notes
                .iter()
                .any(|note| note.contains("history service"))
    );

    late[0]
        .corrections
        .push(served("2", at(NOON), Timestamp::MAX));
    assert_heat(&april_at(&late, records), 90.0, Verdict::Verified);
}

#[test]
fn addresses_that_were_swapped_and_swapped_back_change_nothing() {
    let [from, to] = [NOON, NOON + 2 * DAY];
    let [a, b] = neighbours(
        &[(from, "1", "2"), (to, "2", "1")],
        &[(from, "2", "1"), (to, "1", "2")],
    );
    assert_heat(
        &april_at(&[a.clone(), b.clone()], two_meters()),
        90.0,
        Verdict::Verified,
    );
    assert_heat(&april_at(&[b, a], two_meters()), 360.0, Verdict::Verified);
}

#[test]
fn addresses_that_are_still_swapped_are_doubtful_until_both_names_are_settled() {
    let mut places = neighbours(&[(NOON, "1", "2")], &[(NOON, "2", "1")]);
    assert_eq!(april_at(&places, two_meters()).verdict, Verdict::Doubtful);

    places[0].corrections.push(never_served("2"));
    assert_heat(&april_at(&places, two_meters()), 90.0, Verdict::Doubtful);
    places[1].corrections.push(never_served("1"));
    assert_heat(&april_at(&places, two_meters()), 90.0, Verdict::Verified);
}

#[test]
fn a_meter_that_comes_back_leaves_the_time_of_its_stand_in_open() {
    let [from, to] = [10 * DAY, 20 * DAY];
    let mut places = [place(
        "a",
        &two_meters(),
        &[(from, "1", "2"), (to, "2", "1")],
    )];
    let open = april_at(&places, two_meters());
    let verdicts = [9, 10, 19, 20].map(|day| open.days[day].verdict);
    assert_eq!(
        verdicts,
        [
            Verdict::Verified,
            Verdict::Doubtful,
            Verdict::Doubtful,
            Verdict::Verified
        ]
    );

    // Five days of 12 Gcal, and 25 of 3.
    places[0]
        .corrections
        .push(served("2", at(12 * DAY), at(17 * DAY)));
    assert_heat(&april_at(&places, two_meters()), 135.0, Verdict::Verified);
    places[0].corrections.push(never_served("2"));
    assert_heat(&april_at(&places, two_meters()), 90.0, Verdict::Verified);
}

#[test]
fn two_meters_that_are_known_only_from_their_records_are_never_added_up() {
    let statement = april(two_meters());
    assert_eq!(statement.verdict, Verdict::Doubtful);
    assert!(statement.consumption.good(HEAT) < Some(450.0));
}

#[test]
fn a_correction_without_an_end_gives_way_to_a_later_replacement() {
    let old = records_of("1", ALL_THE_TIME.start..NOON, 0.125);
    let new = records_of("2", NOON..ALL_THE_TIME.end, 0.125);
    let records = [old, new].concat();
    let mut place = place("a", &records, &[(NOON, "1", "2")]);
    place.corrections.push(Correction {
        given: at(DAY),
        ..served("1", at(-DAY), Timestamp::MAX)
    });
    let statement = april_at(&[place], records);
    assert_eq!(statement.consumption.good(HEAT), Some(90.0));
    assert!(statement.complete);
}
