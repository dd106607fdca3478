use jiff::civil::date;

use super::{build, holding};
use crate::simulator::ring::settings::rows_fit;
use crate::simulator::ring::test_bench::{ADDRESS, Bench, float_at, word_at};
use crate::wire::checksum::{ccitt_crc, modbus_crc, verified};

const POINTERS: u16 = 30114;

fn bench(history_hours: Option<u32>, options: &[(&str, &str)]) -> Bench {
    Bench::new(build, history_hours, options)
}

#[test]
fn address_zero_is_answered_only_on_rs232() {
    for (port, from) in [
        ("rs232", [Some(0), Some(ADDRESS)]),
        ("rs485", [None, Some(ADDRESS)]),
    ] {
        let mut tmk = bench(Some(1), &[("port", port)]);
        assert_eq!(
            [0, ADDRESS].map(|to| tmk.meter.answer(to, &[0x11], tmk.now).map(|reply| reply.0)),
            from
        );
        assert_eq!(tmk.ask(&[0x11])[..8], *b"\x11\x0ATMK120");
    }
}

#[test]
fn the_maps_end_at_30230_and_40355_and_there_is_no_function_16() {
    let mut tmk = bench(Some(1), &[]);
    assert!(rows_fit(holding::ROWS, 355));
    assert_eq!(
        [tmk.word(30204), tmk.word(30230), tmk.word(40355)],
        [1, 0, 0]
    );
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
    assert!(
        (f64::from(tmk.word(30092)) / 1000.0 * 0.098_066_5 - live["pipe1_pressure"]).abs() < 1e-12
    );
    assert_eq!(tmk.word(30097), tmk.word(30090) - tmk.word(30091));
    assert_eq!(
        [30009, 30011, 30098, 30102].map(|number| tmk.long(number)),
        [6000, 0, 6000, 6000]
    );
    assert_eq!(tmk.read(30112, 2), [0x00, 0x81]);
}

#[test]
fn one_system_has_only_two_pipes() {
    let mut tmk = bench(Some(1), &[("systems", "1")]);
    assert_eq!((tmk.word(30113), tmk.live().values.len()), (0, 20));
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
    assert!(tmk.meter.set("fault", "empty_pipe", tmk.now).is_err());
}

#[test]
fn a_reply_holds_as_many_pages_as_the_manual_says() {
    let mut tmk = bench(None, &[]);
    for (archive, count, size) in [
        (0, 4, 100),
        (1, 2, 191),
        (2, 2, 191),
        (3, 16, 16),
        (4, 16, 16),
    ] {
        let ring = tmk.read(POINTERS + 3 * u16::from(archive), 3);
        let (_, pages, bytes) = tmk.pages(archive, 0, ring[1], 255);
        assert_eq!(
            (ring[2] + 1, pages, bytes.len()),
            (ring[1], count, usize::from(count) * size)
        );
    }
}

#[test]
fn an_hourly_page_gives_its_weighted_means_as_the_values() {
    let mut tmk = bench(Some(3), &[]);
    let (record, page) = (
        tmk.records("hourly").pop().unwrap(),
        tmk.download(POINTERS, 0).pop().unwrap(),
    );
    assert!(verified(&page, ccitt_crc).is_some());
    assert_eq!(
        (&page[..6], &page[95..98]),
        (&[26, 1, 15, 11, 60, 0][..], &[60; 3][..])
    );
    assert_eq!(float_at(&page, 13), record.consumption["system1_energy"]);
    assert_eq!(float_at(&page, 53), record.consumption["pipe5_volume"]);
    assert_eq!(
        f64::from(word_at(&page, 65)) / 100.0,
        record.values["pipe1_temperature"]
    );
    assert_ne!(word_at(&page, 57), word_at(&page, 65));
    assert!(record.totals.is_empty());
}

#[test]
fn a_daily_page_is_two_parts_with_a_crc_each() {
    let mut tmk = bench(Some(72), &[("page_crc", "modbus")]);
    let (record, page) = (
        tmk.records("daily").pop().unwrap(),
        tmk.download(POINTERS, 1).pop().unwrap(),
    );
    assert!(
        verified(&page[..109], modbus_crc).is_some()
            && verified(&page[109..], modbus_crc).is_some()
    );
    assert_eq!(
        [4, 101, 105].map(|offset| word_at(&page, offset)),
        [1440; 3]
    );
    assert_eq!(float_at(&page, 15), record.consumption["system1_energy"]);
    assert_eq!(float_at(&page, 117), record.totals["system1_energy"]);
    assert_eq!(float_at(&page, 157), record.totals["pipe5_volume"]);

    let mut tmk = bench(Some(72), &[("totals_in_page", "false")]);
    assert_eq!(tmk.download(POINTERS, 1)[0].len(), 109);
    assert!(tmk.records("daily")[0].totals.is_empty());
}

#[test]
fn each_page_names_the_unit_it_was_written_in() {
    let mut tmk = bench(Some(2), &[]);
    tmk.set("energy_unit", "gj");
    tmk.wait(3600);
    let (records, pages) = (tmk.records("hourly"), tmk.download(POINTERS, 0));
    assert_eq!([tmk.word(40140), tmk.word(30112)], [1, 0x80]);
    assert_eq!([pages[1][81], pages[2][81]], [0, 0x80]);
    assert_eq!(
        float_at(&pages[1], 13),
        records[1].consumption["system1_energy"]
    );
    assert_eq!(
        float_at(&pages[2], 13) / 4.1868,
        records[2].consumption["system1_energy"]
    );
}

#[test]
fn under_an_unknown_checksum_damage_is_an_impossible_date() {
    let mut tmk = bench(Some(2), &[("page_crc", "other")]);
    tmk.set("damage", "hourly:1");
    let pages = tmk.download(POINTERS, 0);
    assert!(verified(&pages[0], ccitt_crc).is_none() && verified(&pages[0], modbus_crc).is_none());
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
    assert_eq!(
        tmk.download(POINTERS, 4).pop().unwrap()[..6],
        [26, 3, 4, 5, 6, 7]
    );
}

#[test]
fn pulse_counters_are_reset_at_the_working_level() {
    let mut tmk = bench(Some(1), &[]);
    let volume = tmk.total(30042);
    assert!((f64::from(tmk.long(30139)) * 0.01 - volume).abs() < 0.011);
    tmk.write(40127, &[1]).unwrap();
    assert_eq!((tmk.long(30139), tmk.total(30042)), (0, volume));
}

#[test]
fn any_request_gets_a_reply() {
    let mut tmk = bench(Some(100), &[]);
    tmk.set("unsealed", "true");
    tmk.send_noise();
}
