//! One meter whose records have gaps, or contradict each other.

use jiff::Timestamp;
use jiff::civil::date;
use serde_json::json;

use super::bench::*;
use crate::billing::service::Service;
use crate::billing::verdict::CheckResult;
use crate::billing::{Basis, Check, History, Statement, Verdict};
use crate::model::record::{Contents, RecordFlag};
use crate::model::{Alarm, Archive, Event, EventKind, EventSource, Point, Record};

fn daily(day: i64, consumption: Option<f64>, total: f64) -> Record {
    let contents = Contents {
        consumption: consumption
            .map(|heat| values(&[(HEAT, heat)]))
            .unwrap_or_default(),
        totals: values(&[(HEAT, total)]),
        ..Contents::default()
    };
    record("1", Archive::Daily, (day - 1) * DAY..day * DAY, contents)
}

fn first_five_days(records: Vec<Record>) -> Statement {
    let place = place("a", &records, &[]);
    let history = History {
        records,
        journal: Vec::new(),
        service: Service::of(&place, &[]),
    };
    statement_of(&history, at(5 * DAY))
}

#[test]
fn consumption_across_a_gap_comes_from_the_totals() {
    let statement = first_five_days(vec![
        daily(1, Some(1.1), 101.1),
        daily(4, Some(1.4), 105.0),
        daily(5, Some(1.5), 106.5),
    ]);
    let rows: Vec<_> = statement
        .days
        .iter()
        .map(|day| (day.basis, day.consumption.good(HEAT)))
        .collect();
    assert_eq!(
        rows[..4],
        [
            (Basis::Daily, Some(1.1)),
            (Basis::Covered, None),
            (Basis::Totals, Some(2.5)),
            (Basis::Daily, Some(1.4))
        ]
    );
    assert_eq!(statement.days[2].covers_from, Some(date(2026, 4, 2)));
    assert_eq!(statement.days[1].hours_missing, Some(24));
    assert_heat(&statement, 6.5, Verdict::Unchecked);
    assert_eq!(statement.at_start.unwrap().totals.good(HEAT), Some(100.0));
    assert_eq!(statement.at_end.unwrap().totals.good(HEAT), Some(106.5));
}

#[test]
fn nothing_is_made_up_across_a_reset_or_another_meter() {
    let replaced = Record {
        serial: "2".into(),
        ..daily(5, None, 900.0)
    };
    for after in [daily(5, None, 0.5), replaced] {
        let statement = first_five_days(vec![daily(1, Some(1.1), 101.1), after]);
        assert_heat(&statement, 1.1, Verdict::Incomplete);
    }
}

#[test]
fn two_archives_that_agree_are_verified_and_one_of_totals_alone_confirms_nothing() {
    assert_heat(&april(sound_records()), 90.0, Verdict::Verified);
    assert_heat(
        &april(only_totals(sound_records())),
        90.0,
        Verdict::Verified,
    );
    let alone = april(only(Archive::Daily, only_totals(sound_records())));
    assert_heat(&alone, 90.0, Verdict::Unchecked);
    assert_eq!(result_of(&alone, Check::Totals), CheckResult::Unknown);
}

#[test]
fn the_hours_stand_in_for_a_day_that_ran_only_540_minutes() {
    let mut records = sound_records();
    day_mut(&mut records, 15).consumption = values(&[(HEAT, 1.125), (Point::METER_RUN_TIME, 9.0)]);
    let statement = april(records);
    assert_heat(&statement, 90.0, Verdict::Verified);
    assert_eq!(statement.days[14].basis, Basis::Hourly);
    assert!(statement.days[14].notes[0].contains("1.125 by the daily record, for less time"));
}

#[test]
fn a_first_day_that_holds_hours_of_the_month_before_is_doubtful() {
    let mut records = only(Archive::Daily, sound_records());
    records.retain(|record| record.end != at(0));
    day_mut(&mut records, 1).consumption = values(&[(HEAT, 6.0), (Point::METER_RUN_TIME, 48.0)]);
    assert_heat(&april(records), 93.0, Verdict::Doubtful);
}

#[test]
fn two_sources_outvote_a_third_and_one_against_one_is_doubtful() {
    let mut records = sound_records();
    day_mut(&mut records, 15).consumption.set(HEAT, 9999.0);
    let outvoted = april(records.clone());
    assert_heat(&outvoted, 90.0, Verdict::Verified);
    assert_eq!(result_of(&outvoted, Check::Sums), CheckResult::Contradicted);

    let disputed = april(only(Archive::Daily, records));
    assert_eq!(disputed.verdicts["system1_energy"], Verdict::Doubtful);
    assert_eq!(disputed.verdicts["pulse1_volume"], Verdict::Verified);
    assert!(!disputed.complete);
}

#[test]
fn nothing_is_derived_from_a_day_with_zero_totals_or_with_a_spike() {
    for wrong in [0.0, 1999.0, 9e9] {
        let mut records = only(Archive::Daily, only_totals(sound_records()));
        day_mut(&mut records, 15).totals.set(HEAT, wrong);
        let statement = april(records);
        assert_heat(&statement, 90.0, Verdict::Unchecked);
        assert_eq!(statement.days[15].consumption.good(HEAT), Some(6.0));
    }
}

#[test]
fn a_preset_of_a_pulse_counter_costs_that_point_and_no_other() {
    for preset in [1200.0, -250.0] {
        let mut records = only_totals(sound_records());
        for record in records.iter_mut().filter(|record| record.end > at(NOON)) {
            let total = record.contents.totals.good(PULSES).unwrap();
            record.contents.totals.set(PULSES, total + preset);
        }
        let statement = april(records);
        assert_eq!(statement.consumption.good(PULSES), None);
        assert_eq!(statement.verdicts["system1_energy"], Verdict::Verified);
        assert_heat(&statement, 90.0, Verdict::Incomplete);
        let readings: Vec<_> = statement.between.iter().map(|totals| totals.time).collect();
        assert_eq!(readings, [at(NOON), at(NOON + 1)]);
    }
}

#[test]
fn the_start_of_the_heating_season_is_no_jump() {
    let mut records = only_totals(sound_records());
    for record in &mut records {
        let hours_heated = record.end.duration_since(at(29 * DAY)).as_hours().max(0);
        record
            .contents
            .totals
            .set(HEAT, 1000.0 + 2.0 * hours_heated as f64);
    }
    assert_heat(&april(records), 48.0, Verdict::Verified);
}

#[test]
fn an_unverified_record_is_doubtful_unless_another_source_vouches_for_it() {
    let mut records = sound_records();
    for record in &mut records {
        record.contents.totals = values(&[]);
    }
    day_mut(&mut records, 15)
        .flags
        .set_if(RecordFlag::Unverified, true);
    assert_heat(&april(records.clone()), 90.0, Verdict::Verified);

    let alone = april(only(Archive::Daily, records));
    assert_heat(&alone, 90.0, Verdict::Doubtful);
    assert!(alone.days[14].flags.has(RecordFlag::Unverified));
}

#[test]
fn the_monthly_record_vouches_for_days_that_stand_alone_or_disputes_them() {
    for (of_month, verdict) in [(90.0, Verdict::Verified), (93.0, Verdict::Doubtful)] {
        let mut records = only(Archive::Daily, sound_records());
        for record in &mut records {
            record.contents.totals = values(&[]);
        }
        let contents = Contents {
            consumption: values(&[(HEAT, of_month), (PULSES, 432.0)]),
            ..Contents::default()
        };
        records.push(record("1", Archive::Monthly, 0..30 * DAY, contents));
        assert_heat(&april(records), 90.0, verdict);
    }
}

#[test]
fn the_monthly_record_closes_one_gap_that_has_no_totals_and_not_two() {
    for (lost_days, heat, verdict) in [
        ([10, 11], 90.0, Verdict::Unchecked),
        ([10, 20], 84.0, Verdict::Incomplete),
    ] {
        let mut records = only(Archive::Daily, sound_records());
        records.retain(|record| !lost_days.map(|day| at(day * DAY)).contains(&record.end));
        for record in &mut records {
            record.contents.totals = values(&[]);
        }
        let contents = Contents {
            consumption: values(&[(HEAT, 90.0), (PULSES, 432.0)]),
            ..Contents::default()
        };
        records.push(record("1", Archive::Monthly, 0..30 * DAY, contents));
        assert_heat(&april(records), heat, verdict);
    }
}

/// A month at 80 and 50 °C, with so many tonnes an hour in the two pipes, and the heat multiplied.
fn month_of_masses(supplied: f64, returned: f64, factor: f64) -> Statement {
    // In Gcal a tonne, over cold water of 5 °C: (335.7 - 22.0) and (210.2 - 22.0) kJ/kg.
    let heat = factor * (supplied * 0.074_93 - returned * 0.044_95);
    let hour = |start: i64| {
        let contents = Contents {
            consumption: values(&[
                (HEAT, heat),
                (Point::mass(1), supplied),
                (Point::mass(2), returned),
            ]),
            values: values(&[(Point::temperature(1), 80.0), (Point::temperature(2), 50.0)]),
            ..Contents::default()
        };
        record("1", Archive::Hourly, start..start + 1, contents)
    };
    april((0..30 * DAY).map(hour).collect())
}

#[test]
fn heat_that_is_off_by_a_units_factor_is_doubtful_and_a_draw_of_hot_water_is_not() {
    for factor in [4.1868, 1.0 / 4.1868, 1.163, 3.6, 1000.0] {
        let statement = month_of_masses(100.0, 100.0, factor);
        assert_eq!(
            statement.verdicts["system1_energy"],
            Verdict::Doubtful,
            "{factor}"
        );
        assert_eq!(statement.verdicts["pipe1_mass"], Verdict::Unchecked);
    }
    for returned in [100.0, 89.0] {
        let statement = month_of_masses(100.0, returned, 1.0);
        assert_eq!(result_of(&statement, Check::Energy), CheckResult::Confirmed);
    }
}

#[test]
fn hours_that_the_journal_shows_as_faulty_are_marked() {
    let entry = |hour, alarms: &[&str]| Event {
        id: String::new(),
        meter: "a".into(),
        time: Some(at(hour)),
        source: EventSource::Meter,
        kind: EventKind::Fault,
        text: String::new(),
        data: json!({"alarms": alarms}),
    };
    let records = sound_records();
    let history = History {
        service: Service::of(&place("a", &records, &[]), &[]),
        journal: vec![
            entry(-5, &["temperature_sensor_fault"]),
            entry(DAY + 6, &[]),
        ],
        records,
    };
    let days = statement_of(&history, Timestamp::MAX).days;
    let faulty: Vec<_> = days[..3].iter().map(|day| day.hours_faulty).collect();
    assert_eq!(faulty, [24, 6, 0]);
    assert!(days[1].alarms.has(Alarm::TemperatureSensorFault) && days[2].alarms.is_empty());
}

#[test]
fn a_young_counter_that_soon_outgrows_its_reset_is_not_bridged() {
    // It showed 3.75 when April began, and was reset four hours later.
    let mut records = only(Archive::Daily, only_totals(sound_records()));
    for record in &mut records {
        let hour = record.end.duration_since(at(0)).as_hours();
        let age = if hour > 4 { hour - 4 } else { hour + 30 };
        record.contents.totals = values(&[(HEAT, 0.125 * age as f64)]);
    }
    assert_eq!(april(records).verdict, Verdict::Incomplete);
}
