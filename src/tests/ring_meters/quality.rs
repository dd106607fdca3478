//! Values that the meter itself disowns. Registers and offsets are the manuals'.

use super::bench::*;
use crate::drivers::archive::source::Start;
use crate::model::Quality::{Absent, Good, Invalid, SensorFault, Substituted, Suspect};
use crate::model::record::{Contents, RecordFlag};
use crate::model::{Alarm, Archive, EnergyUnit, Measurements, Point, Quality};
use crate::tests::rig::{Site, same_live};
use crate::wire::checksum::ccitt_crc;

/// With `registers` altered, and its powers judged as the collector does.
async fn polled(driver: &str, options: &[(&str, &str)], registers: &[(u16, u16)]) -> Measurements {
    let meter = Site::new().meter(driver, 1, Some(3), "");
    let mut measurements = poll(meter, options, registers).await;
    measurements.degrade_powers();
    measurements
}

#[track_caller]
fn assert_qualities(measurements: &Measurements, expected: &[(&str, Quality)]) {
    for &(name, quality) in expected {
        let point = name.parse().unwrap();
        assert_eq!(measurements.values.quality(point), quality, "{name}");
    }
}

fn has_fault(measurements: &Measurements, name: &str) -> bool {
    measurements.faults.iter().any(|fault| fault.name == name)
}

/// The newest hourly record, with `bytes` at each offset of its page and with `registers` altered.
async fn newest_hour(driver: &str, bytes: &[(usize, &[u8])], registers: &[(u16, u16)]) -> Contents {
    let page_size = if driver == "tvk" { 256 } else { 100 };
    let alter = |request: &[u8], reply: &mut Vec<u8>| {
        for &(number, value) in registers {
            set_register(request, reply, number, value);
        }
        if request[0] != READ_PAGES {
            return;
        }
        for page in reply[6..].chunks_mut(page_size) {
            for (offset, bytes) in bytes {
                page[*offset..][..bytes.len()].copy_from_slice(bytes);
            }
            let (body, crc) = page.split_at_mut(page_size - 2);
            crc.copy_from_slice(&ccitt_crc(body).to_le_bytes());
        }
    };
    let meter = Site::new().meter(driver, 1, Some(3), "");
    let entries = download(&meter, Archive::Hourly, Start::default(), alter).await;
    entries
        .unwrap()
        .last()
        .unwrap()
        .as_page()
        .unwrap()
        .contents
        .clone()
}

/// The high register of 1000.0 as an f32.
const THOUSAND: u16 = 0x447A;

#[tokio::test]
async fn a_tvk_value_that_differs_from_its_sensors_under_a_flag_is_substituted() {
    let flag_alone = polled("tvk", &[], &[(30192, 0x50)]).await;
    assert_qualities(
        &flag_alone,
        &[
            ("pipe1_volume_flow", Good),
            ("pipe1_temperature", Good),
            ("system1_power", Good),
        ],
    );

    let flow = polled("tvk", &[], &[(30192, 0x10), (30407, THOUSAND)]).await;
    assert_qualities(
        &flow,
        &[
            ("pipe1_volume_flow", Substituted),
            ("pipe1_mass_flow", Substituted),
            ("system1_power", Substituted),
            ("total_power", Substituted),
            ("system2_power", Good),
        ],
    );

    let temperature = polled("tvk", &[], &[(30193, 0x40), (30441, 17_000)]).await;
    assert_qualities(
        &temperature,
        &[
            ("pipe2_temperature", Substituted),
            ("system1_temperature_difference", Substituted),
            ("system1_power", Substituted),
        ],
    );

    let cut_off = polled("tvk", &[], &[(30192, 0x04), (30107, 0), (30108, 0)]).await;
    assert_qualities(&cut_off, &[("pipe1_volume_flow", Good)]);
}

#[tokio::test]
async fn a_tvk_with_failed_hardware_or_in_demo_mode_shows_nothing_good_that_rests_on_it() {
    let totals = polled("tvk", &[], &[(30198, 0x20)]).await;
    assert_qualities(
        &totals,
        &[
            ("system1_energy", Suspect),
            ("pipe1_volume", Suspect),
            ("pipe1_temperature", Good),
        ],
    );

    let converter = polled("tvk", &[], &[(30198, 0x08)]).await;
    assert_qualities(
        &converter,
        &[
            ("pipe1_temperature", SensorFault),
            ("pipe1_pressure", SensorFault),
            ("system2_power", SensorFault),
            ("pipe1_volume_flow", Good),
        ],
    );

    let demo = polled("tvk", &[], &[(40076, 1)]).await;
    assert!(demo.alarms.has(Alarm::ServiceMode));
    assert!(!demo.values.is_empty() && demo.values.good_values().next().is_none());
}

#[tokio::test]
async fn a_total_that_has_run_back_past_zero_is_no_number() {
    for (driver, energy) in [("tvk", 30217), ("tmk-n130", 30018)] {
        let minus_one = [(energy, 0xFFFF), (energy + 1, 0xFFFF)];
        let measurements = polled(driver, &[], &minus_one).await;
        assert_qualities(&measurements, &[("system1_energy", Invalid)]);
    }
}

#[tokio::test]
async fn a_tvk_page_with_heat_that_was_not_measured_is_substituted() {
    let heat = 0.25f32.to_le_bytes();
    assert!(newest_hour("tvk", &[], &[]).await.flags.is_empty());
    // Qэп, Qф and Тф of system 1, and Qф of system 2.
    for field in [(146, &heat[..]), (150, &heat), (174, &[5, 0]), (212, &heat)] {
        let flags = newest_hour("tvk", &[field], &[]).await.flags;
        assert!(flags.has(RecordFlag::Substituted), "{field:?}");
    }
}

#[tokio::test]
async fn the_pressure_of_a_tvk_sensor_that_is_switched_off_is_no_point_of_a_record() {
    let contract = 6000u16.to_le_bytes();
    let record = newest_hour("tvk", &[(64, &contract)], &[(30468, 4)]).await;
    assert_eq!(record.values.quality(Point::pressure(1)), Absent);
    let kept = record.vendor.get("pipe1_pressure_unconfirmed").unwrap();
    assert_eq!(kept.number(), Some(0.6));
}

#[tokio::test]
async fn a_tmks_power_is_no_better_than_its_inputs() {
    // Bit 5 of the channel word, with the reaction "value = the limit".
    let limited = polled("tmk-n130", &[], &[(30085, 1 << 5), (40172, 6)]).await;
    assert_qualities(
        &limited,
        &[("system1_power", Substituted), ("system2_power", Good)],
    );

    // With no scheme 2, the temperature of pipe 3 goes into system 1.
    let one_system = polled("tmk-n130", &[], &[(30113, 0), (30178, 1)]).await;
    assert_qualities(&one_system, &[("system1_power", SensorFault)]);
}

#[tokio::test]
async fn masses_that_a_tmk_has_levelled_are_substituted() {
    // Bit A of the system word, with the reaction G1 = G2 = (G1 + G2) / 2.
    let live = polled("tmk-n130", &[], &[(30087, 1 << 10), (40209, 4)]).await;
    assert_qualities(
        &live,
        &[
            ("pipe1_mass_flow", Substituted),
            ("pipe2_mass_flow", Substituted),
            ("system1_power", Substituted),
            ("pipe3_mass_flow", Good),
        ],
    );

    let bit_a = (1u32 << 10).to_le_bytes();
    for (reaction, is_substituted) in [(0, false), (4, true), (5, true), (6, true)] {
        let record = newest_hour("tmk-n130", &[(87, &bit_a)], &[(40209, reaction)]).await;
        assert_eq!(record.flags.has(RecordFlag::Substituted), is_substituted);
    }
}

#[tokio::test]
async fn a_tmk_whose_pipe_5_stands_still_says_so() {
    // Bit J of the system word, with each reaction that stops V5.
    for reaction in 1..=3 {
        let live = polled("tmk-n130", &[], &[(30086, 1 << 3), (40218, reaction)]).await;
        assert!(live.alarms.has(Alarm::MeteringStopped));
        assert_qualities(&live, &[("pipe5_volume_flow", Substituted)]);
    }
    let record = newest_hour("tmk-n130", &[(97, &[45])], &[]).await;
    assert!(record.flags.has(RecordFlag::Partial));
}

#[tokio::test]
async fn a_tmk_temperature_that_is_weighted_by_no_mass_gives_way_to_the_plain_mean() {
    let mean = 2150i16.to_le_bytes();
    let fields = [(21, &[0; 4][..]), (57, &mean), (65, &[0, 0])];
    let record = newest_hour("tmk-n130", &fields, &[]).await;
    assert_eq!(record.values.good(Point::temperature(1)), Some(21.5));
}

#[tokio::test]
async fn an_energy_unit_in_doubt_costs_only_the_heat_until_the_option_settles_it() {
    for (driver, register, fault) in [
        ("tvk", (40180, 7), "unknown_energy_unit"),
        ("tmk-n130", (40140, 1), "energy_unit_contradicted"),
    ] {
        let doubted = polled(driver, &[], &[register]).await;
        assert!(has_fault(&doubted, fault), "{driver}");
        assert_qualities(
            &doubted,
            &[
                ("system1_energy", Invalid),
                ("system1_power", Invalid),
                ("pipe1_volume", Good),
            ],
        );

        let settled = polled(driver, &[("energy_unit", "GJ")], &[register]).await;
        assert_eq!(settled.units.energy, EnergyUnit::Gj);
        assert_qualities(&settled, &[("system1_energy", Good)]);
    }
}

#[tokio::test]
async fn the_pages_of_a_tvk_with_an_unknown_unit_wait_and_its_journals_do_not() {
    let meter = Site::new().meter("tvk", 1, None, "");
    let alter = |request: &[u8], reply: &mut Vec<u8>| set_register(request, reply, 40180, 7);
    let pages = download(&meter, Archive::Daily, Start::default(), alter).await;
    assert!(pages.unwrap_err().to_string().contains("`energy_unit`"));
    let journal = download(&meter, Archive::Events, Start::default(), alter).await;
    assert_eq!(journal.unwrap().len(), meter.events().len());
}

#[tokio::test]
async fn each_contract_value_of_the_simulators_has_the_quality_that_they_expect() {
    for (driver, fault) in [
        ("tvk", "flow_below_minimum"),
        ("tvk", "flow_above_maximum"),
        ("tvk", "temperature_out_of_range"),
        ("tvk", "functional"),
        ("tvk", "totals_storage"),
        ("tmk-n130", "temperature_substituted"),
        ("tmk-n130", "flow_substituted"),
    ] {
        let meter = Site::new().meter(driver, 1, Some(3), "");
        meter.set("fault", fault).unwrap();
        let mut measurements = poll(meter.clone(), &[], &[]).await;
        measurements.degrade_powers();
        assert_eq!(same_live(&measurements, &meter.live()), Ok(()), "{fault}");
    }
}
