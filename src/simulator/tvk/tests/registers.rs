use jiff::civil::date;

use crate::simulator::ring::settings::rows_fit;
use crate::simulator::ring::test_bench::{ADDRESS, Bench, setup};
use crate::simulator::tvk::{build, holding};

#[test]
fn it_answers_its_own_address_and_zero() {
    let mut tvk = Bench::new(build, Some(1), &[("model", "02")]);
    assert_eq!(tvk.ask(&[0x11])[..8], *b"\x11\x0ATVK-02");
    assert_eq!(tvk.reply_address(0), Some(0));
    assert_eq!(tvk.reply_address(ADDRESS), Some(ADDRESS));
    assert_eq!(tvk.reply_address(8), None);
}

#[test]
fn the_maps_end_at_30473_and_40600() {
    let mut tvk = Bench::new(build, Some(1), &[]);
    assert!(rows_fit(holding::ROWS, 600));
    assert_eq!(tvk.word(30473), 0xA500);
    assert_eq!(tvk.word(40600), 0xA500);
    assert_eq!(tvk.ask(&[4, 0x01, 0xD8, 0, 2]), [0x84, 2]);
    assert_eq!(tvk.ask(&[3, 0x02, 0x57, 0, 2]), [0x83, 2]);
    assert_eq!(tvk.ask(&[3, 0, 0, 0, 126]), [0x83, 3]);
    assert_eq!(tvk.ask(&[1, 0, 0, 0, 1]), [0x81, 1]);
}

#[test]
fn live_values_are_where_section_4_puts_them() {
    let mut tvk = Bench::new(build, Some(100), &[("energy_unit", "gj")]);
    let live = tvk.live().values;
    assert_eq!(live.len(), 63);
    let clock = tvk.read(40001, 6);
    assert_eq!(clock, [0xA51A, 0xA501, 0xA50F, 0xA50C, 0xA51E, 0xA502]);
    assert_eq!(tvk.read(40037, 2), [0x0001, 0xE240]);
    assert_eq!(tvk.total(30079), live["pipe6_volume"]);
    assert_eq!(tvk.total(30103) / 4.1868, live["total_energy"]);
    assert_eq!(tvk.total(30217) / 4.1868, live["system1_energy"]);
    assert_eq!(tvk.total(30308) / 4.1868, live["system2_hot_water_energy"]);
    assert_eq!(tvk.float(30127), live["pipe5_mass_flow"]);
    assert_eq!(tvk.float(30340) / 4.1868, live["system2_power"]);
    let megapascals = f64::from(tvk.word(30142)) / 10_000.0;
    assert_eq!(megapascals, live["pipe6_pressure"]);
    assert_eq!(tvk.word(30265), tvk.word(30131) - tvk.word(30132));
    assert_eq!(tvk.long(30160), 6000);
    assert_eq!(tvk.long(30162), 0);
    assert_eq!(tvk.long(30353), 0);
    assert_eq!(tvk.long(30355), 6000);
}

#[test]
fn one_system_leaves_the_other_sensors_switched_off() {
    let mut tvk = Bench::new(build, Some(1), &[("systems", "1")]);
    assert_eq!(tvk.word(40129), 0xA500);
    assert_eq!(tvk.read(30420, 2), [0xA500, 0xA504]);
    for point in tvk.live().values.keys() {
        assert!(!point.starts_with("system2"));
        assert!(!point.starts_with("pipe3"));
    }
}

#[test]
fn a_broken_thermometer_shows_in_its_flag_its_status_and_the_journal() {
    let mut tvk = Bench::new(build, Some(1), &[]);
    tvk.set("fault", "temperature_sensor");
    assert_eq!(tvk.word(30193), 0xA520);
    assert_eq!(tvk.word(30446), 0xA502);
    let live = tvk.live();
    let not_good: Vec<&String> = live.quality.keys().collect();
    assert_eq!(
        not_good,
        ["pipe2_temperature", "system1_temperature_difference"]
    );
    assert_eq!(live.alarms, ["temperature_sensor_fault"]);
    assert_eq!(tvk.events(), [Some(tvk.now)]);
}

#[test]
fn an_empty_pipe_stops_the_first_system() {
    let mut tvk = Bench::new(build, Some(1), &[]);
    let energy = tvk.total(30217);
    tvk.set("fault", "empty_pipe");
    tvk.wait(1800);
    assert_eq!(tvk.word(30192), 0xA502);
    assert_eq!(tvk.word(30267), 0x4000);
    assert_eq!(tvk.total(30217), energy);
    assert_eq!(tvk.long(30270), 30);
}

#[test]
fn the_clock_is_set_by_its_seconds_and_only_with_the_password() {
    let mut tvk = Bench::new(build, Some(1), &[("password", "AB1")]);
    assert_eq!(tvk.write(40001, &[27]), Err(7));
    tvk.write(40011, &[0x4142, 0x3200]).unwrap();
    assert_eq!(tvk.write(40001, &[27]), Err(7));

    tvk.write(40011, &[0x4142, 0x3100]).unwrap();
    tvk.write(40001, &[27, 2, 3, 4, 5]).unwrap();
    assert_eq!(tvk.live().meter_time, Some(tvk.now));
    assert_eq!(tvk.meter.changes(), 0);
    tvk.write(40006, &[6]).unwrap();
    assert_eq!(tvk.live().meter_time, Some(date(2027, 2, 3).at(4, 5, 6, 0)));
    assert_eq!(tvk.meter.changes(), 1);

    let february_30 = [0x10, 0, 0, 0, 6, 12, 0, 27, 0, 2, 0, 30, 0, 0, 0, 0, 0, 0];
    assert_eq!(tvk.ask(&february_30), [0x90, 3]);
    assert_eq!(tvk.write(40037, &[1]), Err(7));
    tvk.wait(600);
    assert_eq!(tvk.write(40006, &[6]), Err(7));
}

#[test]
fn erasing_takes_thirty_seconds_and_can_be_called_off() {
    let mut tvk = Bench::new(build, Some(5), &[]);
    tvk.set("unsealed", "true");
    tvk.write(40010, &[1]).unwrap();
    tvk.wait(29);
    assert_eq!(tvk.word(30007), 0xA501);
    tvk.write(40010, &[0]).unwrap();
    tvk.wait(60);
    assert_eq!(tvk.records("hourly").len(), 5);

    tvk.write(40010, &[1]).unwrap();
    tvk.wait(30);
    assert_eq!(tvk.records("hourly").len(), 0);
    assert_eq!(tvk.total(30059), 0.0);
}

#[test]
fn a_changed_setting_changes_the_settings_checksum() {
    let mut tvk = Bench::new(build, Some(1), &[]);
    let before = tvk.word(30011);
    tvk.set("change_setting", "true");
    assert_ne!(tvk.word(30011), before);
    assert_eq!(tvk.meter.changes(), 0);
}

#[test]
fn every_total_reads_zero_once_and_is_then_back() {
    let mut tvk = Bench::new(build, Some(9), &[]);
    let volume = tvk.total(30059);
    let energy = tvk.total(30217);
    tvk.set("zero_totals", "1");
    assert_eq!(tvk.total(30059), 0.0);
    assert_eq!(tvk.total(30217), 0.0);
    assert_eq!(tvk.total(30059), volume);
    assert_eq!(tvk.total(30217), energy);
}

#[test]
fn a_refused_register_fails_only_the_reads_that_touch_it() {
    let mut tvk = Bench::new(build, Some(1), &[]);
    tvk.set("refuse", "10");
    assert_eq!(tvk.ask(&[4, 0, 0, 0, 11]), [0x84, 2]);
    assert_eq!(tvk.read(30001, 10).len(), 10);
}

#[test]
fn unknown_keys_are_answered_with_the_known_ones() {
    let unknown_option = build(&setup(None, &[("colour", "red")])).err().unwrap();
    assert!(unknown_option.contains("pages_per_reply"));

    let mut tvk = Bench::new(build, Some(1), &[]);
    let unknown_key = tvk.try_set("colour", "red").unwrap_err();
    assert!(unknown_key.contains("clock_offset"));
    let unknown_fault = tvk.try_set("fault", "tamper").unwrap_err();
    assert!(unknown_fault.contains("empty_pipe"));
}

#[test]
fn any_request_gets_a_reply() {
    let mut tvk = Bench::new(build, Some(100), &[]);
    tvk.set("unsealed", "true");
    tvk.send_random_requests();
}
