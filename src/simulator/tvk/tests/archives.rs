use jiff::civil::date;

use super::{POINTERS, bench};
use crate::simulator::meter::ExpectedRecord;
use crate::simulator::ring::test_bench::{float_at, setup, word_at};
use crate::simulator::tvk::usb_file;
use crate::wire::checksum::{ccitt_crc, verified};

fn hours(records: &[ExpectedRecord]) -> Vec<i8> {
    records.iter().map(|record| record.start.hour()).collect()
}

fn energy(records: &[ExpectedRecord]) -> f64 {
    records
        .iter()
        .map(|record| record.consumption["system1_energy"])
        .sum()
}

#[test]
fn an_old_meters_rings_are_all_full_and_wrapped() {
    let mut tvk = bench(None, &[]);
    for ring in tvk.read(POINTERS, 21).chunks(3) {
        assert_eq!(ring[2] + 1, ring[1]);
    }
    let counts = ["hourly", "daily", "monthly", "yearly"].map(|archive| tvk.records(archive).len());
    assert_eq!(
        (counts, tvk.meter.events(tvk.now).len()),
        ([1488, 366, 48, 0], 768)
    );
}

#[test]
fn pages_are_laid_out_as_in_section_6() {
    let mut tvk = bench(Some(72), &[]);
    let record = tvk.records("daily").pop().unwrap();
    let [usage, totals] = [1, 3].map(|archive| tvk.download(POINTERS, archive).pop().unwrap());
    for page in [&usage, &totals] {
        assert_eq!(verified(page, ccitt_crc).unwrap().len(), 254);
        assert_eq!(page[..4], [26, 1, 14, 23]);
    }
    assert_eq!(record.start, date(2026, 1, 14).at(0, 0, 0, 0));
    assert_eq!(float_at(&usage, 44), record.consumption["pipe5_mass"]);
    assert_eq!(float_at(&usage, 130), record.consumption["system1_energy"]);
    assert_eq!(
        float_at(&usage, 196),
        record.consumption["system2_heating_energy"]
    );
    assert_eq!(
        f64::from(word_at(&usage, 54)) / 100.0,
        record.values["pipe2_temperature"]
    );
    assert_eq!(
        [78, 170, 232].map(|offset| word_at(&usage, offset)),
        [1440; 3]
    );
    assert_eq!(float_at(&totals, 118), record.totals["system1_energy"]);
    assert_eq!(float_at(&totals, 186), record.totals["system2_energy"]);
    assert_eq!(
        [52, 162, 230].map(|offset| word_at(&totals, offset)),
        [72 * 60 - 12 * 60 - 31; 3]
    );
}

#[test]
fn hours_add_up_to_the_day_and_to_the_growth_of_the_totals() {
    let mut tvk = bench(Some(72), &[]);
    let (days, mut hours) = (tvk.records("daily"), tvk.records("hourly"));
    hours.retain(|hour| hour.start.day() == 14);
    let growth = days[2].totals["system1_energy"] - days[1].totals["system1_energy"];
    assert!((energy(&hours) - energy(&days[2..])).abs() < 1e-5);
    assert!((energy(&hours) - growth).abs() < 1e-5);
}

#[test]
fn a_report_day_ends_the_month() {
    let mut tvk = bench(Some(2000), &[("report_day", "25")]);
    let record = tvk.records("monthly").pop().unwrap();
    assert_eq!(
        (record.start.date(), record.end.date()),
        (date(2025, 11, 26), date(2025, 12, 26))
    );
    assert_eq!(
        tvk.download(POINTERS, 2).pop().unwrap()[..4],
        [25, 12, 25, 23]
    );
}

#[test]
fn reading_backwards_stops_at_the_tail() {
    let mut tvk = bench(Some(3), &[("pages_per_reply", "4")]);
    let tail = tvk.word(30030);
    let (next, count, pages) = tvk.pages(0, 1, tail + 1, 9);
    assert_eq!(
        (next, count, pages[3], pages[256 + 3]),
        (tail - 1, 2, 10, 9)
    );
    assert_eq!(tvk.pages(0, 0, tail - 1, 1).1, 0);
    assert_eq!(tvk.ask(&[0x41, 0, 0, 0xD1, 0x05, 1]), [0xC1, 3]);
}

#[test]
fn a_search_finds_the_first_hour_of_the_nearest_date() {
    let mut tvk = bench(Some(72), &[]);
    for (asked, found, hour) in [(14, 14, 0), (31, 15, 0), (1, 12, 12)] {
        let reply = tvk.ask(&[0x42, 0, 26, 1, asked]);
        assert_eq!(reply[..5], [0x42, 0, 26, 1, found]);
        assert_eq!(
            tvk.pages(0, 0, word_at(&reply, 5), 1).2[..4],
            [26, 1, found, hour]
        );
    }
    assert_eq!(tvk.ask(&[0x42, 2, 26, 1, 1]), [0xC2, 0]);
}

#[test]
fn a_clock_set_back_repeats_a_stamp_and_an_outage_leaves_a_hole() {
    let mut tvk = bench(Some(2), &[]);
    let first = tvk.download(POINTERS, 0);
    tvk.set("clock_offset", "-3600");
    tvk.wait(3600);
    tvk.set("power_off", "3");
    tvk.wait(3 * 3600 + 1798);
    let records = tvk.records("hourly");
    assert_eq!(hours(&records), [10, 11, 11, 15]);
    assert!((energy(&records) - tvk.total(30217)).abs() < 1e-5);
    assert_eq!(tvk.long(30162), 180);
    tvk.set("reset_counters", "true");
    assert_eq!(tvk.records("hourly"), records);
    assert_eq!(tvk.download(POINTERS, 0)[..2], first);
}

#[test]
fn years_may_pass_between_two_requests() {
    let mut tvk = bench(Some(2), &[]);
    tvk.now = date(2040, 6, 1).at(0, 0, 0, 0);
    assert_eq!(
        tvk.records("monthly").pop().unwrap().start.date(),
        date(2040, 5, 1)
    );
}

#[test]
fn a_damaged_page_fails_its_crc_and_is_no_record() {
    let mut tvk = bench(Some(3), &[]);
    tvk.set("damage", "hourly:2");
    let intact: Vec<_> = tvk
        .download(POINTERS, 0)
        .iter()
        .map(|page| verified(page, ccitt_crc).is_some())
        .collect();
    assert_eq!(intact, [true, false, true]);
    assert_eq!(hours(&tvk.records("hourly")), [9, 11]);
}

#[test]
fn another_meter_begins_with_nothing() {
    let mut tvk = bench(None, &[]);
    tvk.set("serial", "5");
    assert_eq!(
        (
            tvk.long(40037),
            tvk.total(30217),
            tvk.download(POINTERS, 0).len()
        ),
        (5, 0.0, 0)
    );
}

#[test]
fn the_usb_file_holds_what_the_port_gives() {
    for (order, year) in [("little", [26, 0xA5]), ("big", [0xA5, 26])] {
        let options = [("usb_registers", order)];
        let (file, mut tvk) = (
            usb_file(&setup(Some(300), &options)).unwrap(),
            bench(Some(300), &options),
        );
        assert_eq!(file[..8], *b"DEVDAT\x01\x0A");
        assert_eq!(
            file[14..32],
            [
                4, 0, 2, 0, 0xD9, 1, 3, 0, 2, 0, 0x58, 2, 0x10, 0, 0, 1, 0x2C, 1
            ]
        );
        let holding = 8 + 60 + 10 + 2 * 473;
        assert_eq!(file[holding..holding + 2], year);
        let pages: Vec<u8> = (0..7)
            .flat_map(|archive| tvk.download(POINTERS, archive).concat())
            .collect();
        assert_eq!(file[holding + 2 * 600..], pages);
    }
}
