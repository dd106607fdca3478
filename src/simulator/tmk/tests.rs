use jiff::civil::date;

use super::{build, holding};
use crate::simulator::ring::settings::rows_fit;
use crate::simulator::ring::test_bench::{ADDRESS, Bench, FORWARDS, float_at, word_at};
use crate::wire::checksum::{ccitt_crc, modbus_crc, verified};

const POINTERS: u16 = 30114;

// The archives' type codes.
const HOURLY: u8 = 0;
const DAILY: u8 = 1;
const MONTHLY: u8 = 2;
const FAULTS: u8 = 3;
const OPERATOR: u8 = 4;

fn bench(history_hours: Option<u32>, options: &[(&str, &str)]) -> Bench {
    Bench::new(build, history_hours, options)
}

#[test]
fn address_zero_is_answered_only_on_rs232() {
    for (port, reply_to_zero) in [("rs232", Some(0)), ("rs485", None)] {
        let mut tmk = bench(Some(1), &[("port", port)]);
        assert_eq!(tmk.reply_address(0), reply_to_zero);
        assert_eq!(tmk.reply_address(ADDRESS), Some(ADDRESS));
        assert_eq!(tmk.ask(&[0x11])[..8], *b"\x11\x0ATMK120");
    }
}

#[test]
fn the_maps_end_at_30230_and_40355_and_there_is_no_function_16() {
    let mut tmk = bench(Some(1), &[]);
    assert!(rows_fit(holding::ROWS, 355));
    assert_eq!(tmk.word(30204), 1);
    assert_eq!(tmk.word(30230), 0);
    assert_eq!(tmk.word(40355), 0);
    assert_eq!(tmk.ask(&[4, 0, 229, 0, 2]), [0x84, 2]);
    assert_eq!(tmk.ask(&[3, 0x01, 0x62, 0, 2]), [0x83, 2]);
    assert_eq!(tmk.ask(&[0x10, 0x01, 0x05, 0, 1, 2, 0, 1]), [0x90, 1]);
}

#[test]
fn live_values_are_where_the_manual_puts_them() {
    let mut tmk = bench(Some(100), &[]);
    let live = tmk.live().values;
    assert_eq!(live.len(), 38);
    assert_eq!(tmk.read(40001, 8), [0x0001, 0xE240, 26, 1, 15, 12, 30, 2]);
    assert_eq!(tmk.total(30022), live["system2_energy"]);
    assert_eq!(tmk.total(30026), live["pipe1_mass"]);
    assert_eq!(tmk.total(30058), live["pipe5_volume"]);
    assert_eq!(tmk.float(30072), live["pipe4_mass_flow"]);
    assert_eq!(tmk.float(30074), live["pipe1_volume_flow"]);
    let megapascals = f64::from(tmk.word(30092)) / 1000.0 * 0.098_066_5;
    assert!((megapascals - live["pipe1_pressure"]).abs() < 1e-12);
    assert_eq!(tmk.word(30097), tmk.word(30090) - tmk.word(30091));
    assert_eq!(tmk.long(30009), 6000);
    assert_eq!(tmk.long(30011), 0);
    assert_eq!(tmk.long(30098), 6000);
    assert_eq!(tmk.long(30102), 6000);
    assert_eq!(tmk.read(30112, 2), [0x00, 0x81]);
}

#[test]
fn one_system_has_only_two_pipes() {
    let mut tmk = bench(Some(1), &[("systems", "1")]);
    assert_eq!(tmk.word(30113), 0);
    assert_eq!(tmk.live().values.len(), 20);
}

#[test]
fn a_faults_bit_is_the_number_of_its_reaction() {
    let mut tmk = bench(Some(1), &[]);
    for (fault, reaction, diagnosis) in [
        ("flow_sensor", 40167, 30159),
        ("temperature_sensor", 40184, 30177),
        ("pressure_sensor", 40191, 30188),
    ] {
        tmk.set("fault", fault);
        assert_eq!(tmk.long(30084), 1 << (reaction - 40167));
        assert_ne!(tmk.word(diagnosis), 0);
    }
    assert!(tmk.try_set("fault", "empty_pipe").is_err());
}

#[test]
fn a_reply_holds_as_many_pages_as_the_manual_says() {
    let mut tmk = bench(None, &[]);
    for (archive, count, page_size) in [
        (HOURLY, 4, 100),
        (DAILY, 2, 191),
        (MONTHLY, 2, 191),
        (FAULTS, 16, 16),
        (OPERATOR, 16, 16),
    ] {
        let pointers = tmk.pointers(POINTERS, archive);
        let pages = tmk.pages(archive, FORWARDS, pointers.tail, 255);
        assert_eq!(pointers.head + 1, pointers.tail);
        assert_eq!(pages.count, count);
        assert_eq!(pages.bytes.len(), usize::from(count) * page_size);
    }
}

#[test]
fn an_hourly_page_gives_its_weighted_means_as_the_values() {
    let mut tmk = bench(Some(3), &[]);
    let record = tmk.records("hourly").pop().unwrap();
    let page = tmk.download(POINTERS, HOURLY).pop().unwrap();
    assert!(verified(&page, ccitt_crc).is_some());
    assert_eq!(page[..6], [26, 1, 15, 11, 60, 0]);
    assert_eq!(page[95..98], [60; 3]);
    assert_eq!(float_at(&page, 13), record.consumption["system1_energy"]);
    assert_eq!(float_at(&page, 53), record.consumption["pipe5_volume"]);
    let degrees = f64::from(word_at(&page, 65)) / 100.0;
    assert_eq!(degrees, record.values["pipe1_temperature"]);
    assert_ne!(word_at(&page, 57), word_at(&page, 65));
    assert!(record.totals.is_empty());
}

#[test]
fn a_daily_page_is_two_parts_with_a_crc_each() {
    let mut tmk = bench(Some(72), &[("page_crc", "modbus")]);
    let record = tmk.records("daily").pop().unwrap();
    let page = tmk.download(POINTERS, DAILY).pop().unwrap();
    assert!(verified(&page[..109], modbus_crc).is_some());
    assert!(verified(&page[109..], modbus_crc).is_some());
    for timer in [4, 101, 105] {
        assert_eq!(word_at(&page, timer), 1440);
    }
    assert_eq!(float_at(&page, 15), record.consumption["system1_energy"]);
    assert_eq!(float_at(&page, 117), record.totals["system1_energy"]);
    assert_eq!(float_at(&page, 157), record.totals["pipe5_volume"]);

    let mut tmk = bench(Some(72), &[("totals_in_page", "false")]);
    assert_eq!(tmk.download(POINTERS, DAILY)[0].len(), 109);
    assert!(tmk.records("daily")[0].totals.is_empty());
}

#[test]
fn each_page_names_the_unit_it_was_written_in() {
    let mut tmk = bench(Some(2), &[]);
    tmk.set("energy_unit", "gj");
    tmk.wait(3600);
    let records = tmk.records("hourly");
    let pages = tmk.download(POINTERS, HOURLY);
    assert_eq!(tmk.word(40140), 1);
    assert_eq!(tmk.word(30112), 0x80);

    assert_eq!(pages[1][81], 0);
    let gcal_before = float_at(&pages[1], 13);
    assert_eq!(gcal_before, records[1].consumption["system1_energy"]);

    assert_eq!(pages[2][81], 0x80);
    let gcal_after = float_at(&pages[2], 13) / 4.1868;
    assert_eq!(gcal_after, records[2].consumption["system1_energy"]);
}

#[test]
fn under_an_unknown_checksum_damage_is_an_impossible_date() {
    let mut tmk = bench(Some(2), &[("page_crc", "other")]);
    tmk.set("damage", "hourly:1");
    let pages = tmk.download(POINTERS, HOURLY);
    assert!(verified(&pages[0], ccitt_crc).is_none());
    assert!(verified(&pages[0], modbus_crc).is_none());
    assert!(pages[1][1] > 12);
    assert_eq!(tmk.records("hourly").len(), 1);
}

#[test]
fn the_clock_is_set_register_by_register_and_that_is_journalled() {
    let mut tmk = bench(Some(1), &[]);
    assert_eq!(tmk.write(40008, &[0]), Err(7));
    tmk.set("unsealed", "true");
    assert_eq!(tmk.write(40004, &[13]), Err(3));
    tmk.write(40003, &[26, 3, 4, 5, 6, 7]).unwrap();
    assert_eq!(tmk.live().meter_time, Some(date(2026, 3, 4).at(5, 6, 7, 0)));
    let entry = tmk.download(POINTERS, OPERATOR).pop().unwrap();
    assert_eq!(entry[..6], [26, 3, 4, 5, 6, 7]);
}

#[test]
fn pulse_counters_are_reset_at_the_working_level() {
    let mut tmk = bench(Some(1), &[]);
    let volume = tmk.total(30042);
    let volume_by_pulses = f64::from(tmk.long(30139)) * 0.01;
    assert!((volume_by_pulses - volume).abs() < 0.011);
    tmk.write(40127, &[1]).unwrap();
    assert_eq!(tmk.long(30139), 0);
    assert_eq!(tmk.total(30042), volume);
}

#[test]
fn any_request_gets_a_reply() {
    let mut tmk = bench(Some(100), &[]);
    tmk.set("unsealed", "true");
    tmk.send_random_requests();
}

#[test]
fn a_substituted_input_has_its_flag_and_its_reaction() {
    let mut tmk = bench(Some(1), &[]);
    tmk.set("fault", "temperature_substituted");
    assert_eq!(tmk.long(30084), 1 << (40187 - 40167));
    assert_eq!(tmk.word(40187), 4);
    assert_eq!(tmk.word(30088), tmk.word(40095));
    assert!(tmk.word(30172) > tmk.word(40099));
    assert_eq!(tmk.live().quality["system1_power"], "substituted");

    tmk.set("fault", "flow_substituted");
    assert_eq!(tmk.long(30084), 1 << (40171 - 40167));
    assert_eq!(tmk.word(40171), 4);
    assert_eq!(tmk.float(30074), tmk.float(40038));
    assert!(tmk.float(30149) > tmk.float(40048));
    assert_eq!(tmk.live().quality["system1_power"], "substituted");
}

#[test]
fn levelled_masses_are_equal() {
    let mut tmk = bench(Some(1), &[]);
    tmk.set("fault", "masses_levelled");
    tmk.wait(2 * 3600);
    assert_eq!(tmk.long(30086), 1 << (40211 - 40199));
    assert_eq!(tmk.word(40211), 6);
    assert_eq!(tmk.float(30066), tmk.float(30068));
    let page = tmk.download(POINTERS, HOURLY).pop().unwrap();
    assert_eq!(float_at(&page, 21), float_at(&page, 25));
    assert_eq!(page[87..91], [0, 0x10, 0, 0]);
}

#[test]
fn a_stopped_fifth_channel_counts_neither_volume_nor_time() {
    let mut tmk = bench(Some(1), &[]);
    tmk.set("fault", "v5_stopped");
    tmk.wait(2 * 3600);
    assert_eq!(tmk.long(30086), 1 << (40217 - 40199));
    assert_eq!(tmk.word(40217), 1);
    let page = tmk.download(POINTERS, HOURLY).pop().unwrap();
    assert_eq!(float_at(&page, 53), 0.0);
    assert_eq!(page[95..98], [60, 60, 0]);
}

#[test]
fn its_archives_are_refused_by_its_own_type_codes() {
    let mut tmk = bench(Some(1), &[]);
    tmk.set("refuse_archive", "faults");
    assert_eq!(tmk.ask(&[0x41, FAULTS, 0, 0, 0, 1]), [0xC1, 2]);
    assert!(tmk.try_set("refuse_archive", "daily_totals").is_err());
    assert!(tmk.try_set("demo", "true").is_err());
}

#[test]
fn a_new_report_day_shortens_the_running_month() {
    let mut tmk = bench(Some(2000), &[("report_day", "25")]);
    let closed = tmk.download(POINTERS, MONTHLY);
    tmk.set("report_day", "20");
    assert_eq!(tmk.word(40145), 20);
    tmk.now = date(2026, 1, 21).at(0, 0, 0, 0);
    let mut pages = tmk.download(POINTERS, MONTHLY);
    let page = pages.pop().unwrap();
    assert_eq!(pages, closed);
    assert_eq!(page[..4], [26, 1, 20, 23]);
    assert_eq!(word_at(&page, 4), 26 * 1440);
    let record = tmk.records("monthly").pop().unwrap();
    assert_eq!(record.start.date(), date(2025, 12, 26));
}

#[test]
fn a_month_can_bear_the_date_on_which_it_was_formed() {
    let mut tmk = bench(Some(2000), &[("month_stamp", "formed")]);
    let month = tmk.download(POINTERS, MONTHLY).pop().unwrap();
    let day = tmk.download(POINTERS, DAILY).pop().unwrap();
    assert_eq!(month[..4], [26, 1, 1, 0]);
    assert_eq!(day[..4], [26, 1, 14, 23]);
}

#[test]
fn twin_entries_are_alike_to_the_byte_and_both_expected() {
    let mut tmk = bench(Some(1), &[]);
    tmk.set("twin_events", "true");
    let entries = tmk.download(POINTERS, OPERATOR);
    assert_eq!(entries.len(), 2);
    assert_eq!(entries[0], entries[1]);
    assert_eq!(entries[0][..6], [26, 1, 15, 12, 30, 2]);
    assert_eq!(tmk.events(), [Some(tmk.now); 2]);
}
