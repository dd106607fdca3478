use jiff::civil::date;

use crate::simulator::meter::ExpectedRecord;
use crate::simulator::ring::test_bench::{BACKWARDS, Bench, FORWARDS, float_at, setup, word_at};
use crate::simulator::tvk::{build, usb_file};
use crate::wire::checksum::{ccitt_crc, verified};

const POINTERS: u16 = 30029;

// The archives' type codes.
const HOURLY: u8 = 0;
const DAILY: u8 = 1;
const MONTHLY: u8 = 2;
const DAILY_TOTALS: u8 = 3;
const MONTHLY_TOTALS: u8 = 4;
const OPERATOR: u8 = 6;
const ARCHIVE_COUNT: u8 = 7;

fn start_hours(records: &[ExpectedRecord]) -> Vec<i8> {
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
    let mut tvk = Bench::new(build, None, &[]);
    for archive in 0..ARCHIVE_COUNT {
        let pointers = tvk.pointers(POINTERS, archive);
        assert_eq!(pointers.head + 1, pointers.tail);
    }
    assert_eq!(tvk.records("hourly").len(), 1488);
    assert_eq!(tvk.records("daily").len(), 366);
    assert_eq!(tvk.records("monthly").len(), 48);
    assert_eq!(tvk.records("yearly").len(), 0);
    assert_eq!(tvk.events().len(), 768);
}

#[test]
fn pages_are_laid_out_as_in_section_6() {
    let mut tvk = Bench::new(build, Some(72), &[]);
    let record = tvk.records("daily").pop().unwrap();
    let usage = tvk.download(POINTERS, DAILY).pop().unwrap();
    let totals = tvk.download(POINTERS, DAILY_TOTALS).pop().unwrap();
    for page in [&usage, &totals] {
        assert_eq!(verified(page, ccitt_crc).unwrap().len(), 254);
        assert_eq!(page[..4], [26, 1, 14, 23]);
    }
    assert_eq!(record.start, date(2026, 1, 14).at(0, 0, 0, 0));

    let consumption = &record.consumption;
    assert_eq!(float_at(&usage, 44), consumption["pipe5_mass"]);
    assert_eq!(float_at(&usage, 130), consumption["system1_energy"]);
    assert_eq!(float_at(&usage, 196), consumption["system2_heating_energy"]);
    let degrees = f64::from(word_at(&usage, 54)) / 100.0;
    assert_eq!(degrees, record.values["pipe2_temperature"]);
    for timer in [78, 170, 232] {
        assert_eq!(word_at(&usage, timer), 1440);
    }

    assert_eq!(float_at(&totals, 118), record.totals["system1_energy"]);
    assert_eq!(float_at(&totals, 186), record.totals["system2_energy"]);
    for timer in [52, 162, 230] {
        assert_eq!(word_at(&totals, timer), 72 * 60 - 12 * 60 - 31);
    }
}

#[test]
fn hours_add_up_to_the_day_and_to_the_growth_of_the_totals() {
    let mut tvk = Bench::new(build, Some(72), &[]);
    let days = tvk.records("daily");
    let mut hours = tvk.records("hourly");
    hours.retain(|hour| hour.start.day() == 14);
    let growth = days[2].totals["system1_energy"] - days[1].totals["system1_energy"];
    assert!((energy(&hours) - energy(&days[2..])).abs() < 1e-5);
    assert!((energy(&hours) - growth).abs() < 1e-5);
}

#[test]
fn a_report_day_ends_the_month() {
    let mut tvk = Bench::new(build, Some(2000), &[("report_day", "25")]);
    let record = tvk.records("monthly").pop().unwrap();
    assert_eq!(record.start.date(), date(2025, 11, 26));
    assert_eq!(record.end.date(), date(2025, 12, 26));
    let page = tvk.download(POINTERS, MONTHLY).pop().unwrap();
    assert_eq!(page[..4], [25, 12, 25, 23]);
}

#[test]
fn reading_backwards_stops_at_the_tail() {
    let mut tvk = Bench::new(build, Some(3), &[("pages_per_reply", "4")]);
    let tail = tvk.word(30030);
    let pages = tvk.pages(HOURLY, BACKWARDS, tail + 1, 9);
    assert_eq!(pages.next_cell, tail - 1);
    assert_eq!(pages.count, 2);
    assert_eq!(pages.bytes[3], 10);
    assert_eq!(pages.bytes[256 + 3], 9);
    assert_eq!(tvk.pages(HOURLY, FORWARDS, tail - 1, 1).count, 0);
    assert_eq!(tvk.ask(&[0x41, HOURLY, FORWARDS, 0xD1, 0x05, 1]), [0xC1, 3]);
}

#[test]
fn a_search_finds_the_first_hour_of_the_nearest_date() {
    let mut tvk = Bench::new(build, Some(72), &[]);
    for (wanted_day, found_day, hour) in [(14, 14, 0), (31, 15, 0), (1, 12, 12)] {
        let reply = tvk.ask(&[0x42, HOURLY, 26, 1, wanted_day]);
        assert_eq!(reply[..5], [0x42, HOURLY, 26, 1, found_day]);
        let page = tvk.pages(HOURLY, FORWARDS, word_at(&reply, 5), 1).bytes;
        assert_eq!(page[..4], [26, 1, found_day, hour]);
    }
    assert_eq!(tvk.ask(&[0x42, MONTHLY, 26, 1, 1]), [0xC2, 0]);
}

#[test]
fn a_clock_set_back_repeats_a_stamp_and_an_outage_leaves_a_hole() {
    let mut tvk = Bench::new(build, Some(2), &[]);
    let first_pages = tvk.download(POINTERS, HOURLY);
    tvk.set("clock_offset", "-3600");
    tvk.wait(3600);
    tvk.set("power_off", "3");
    tvk.wait(3 * 3600 + 1798);
    let records = tvk.records("hourly");
    assert_eq!(start_hours(&records), [10, 11, 11, 15]);
    assert!((energy(&records) - tvk.total(30217)).abs() < 1e-5);
    assert_eq!(tvk.long(30162), 180);
    tvk.set("reset_counters", "true");
    assert_eq!(tvk.records("hourly"), records);
    assert_eq!(tvk.download(POINTERS, HOURLY)[..2], first_pages);
}

#[test]
fn years_may_pass_between_two_requests() {
    let mut tvk = Bench::new(build, Some(2), &[]);
    tvk.now = date(2040, 6, 1).at(0, 0, 0, 0);
    let record = tvk.records("monthly").pop().unwrap();
    assert_eq!(record.start.date(), date(2040, 5, 1));
}

#[test]
fn a_damaged_page_fails_its_crc_and_is_no_record() {
    let mut tvk = Bench::new(build, Some(3), &[]);
    tvk.set("damage", "hourly:2");
    let intact: Vec<bool> = tvk
        .download(POINTERS, HOURLY)
        .iter()
        .map(|page| verified(page, ccitt_crc).is_some())
        .collect();
    assert_eq!(intact, [true, false, true]);
    assert_eq!(start_hours(&tvk.records("hourly")), [9, 11]);
}

#[test]
fn another_meter_begins_with_nothing() {
    let mut tvk = Bench::new(build, None, &[]);
    tvk.set("serial", "5");
    assert_eq!(tvk.long(40037), 5);
    assert_eq!(tvk.total(30217), 0.0);
    assert_eq!(tvk.download(POINTERS, HOURLY).len(), 0);
}

#[test]
fn the_usb_file_holds_what_the_port_gives() {
    for (order, year) in [("little", [26, 0xA5]), ("big", [0xA5, 26])] {
        let options = [("usb_registers", order)];
        let file = usb_file(&setup(Some(300), &options)).unwrap();
        assert_eq!(file[..8], *b"DEVDAT\x01\x0A");
        // The descriptions of the input registers, the holding registers and the hourly archive.
        assert_eq!(file[14..20], [4, 0, 2, 0, 0xD9, 1]);
        assert_eq!(file[20..26], [3, 0, 2, 0, 0x58, 2]);
        assert_eq!(file[26..32], [0x10, 0, 0, 1, 0x2C, 1]);

        // After the header, the descriptions, the identity and the input registers.
        let holding = 8 + 60 + 10 + 2 * 473;
        assert_eq!(file[holding..holding + 2], year);

        let mut tvk = Bench::new(build, Some(300), &options);
        let mut pages = Vec::new();
        for archive in 0..ARCHIVE_COUNT {
            pages.extend(tvk.download(POINTERS, archive).concat());
        }
        assert_eq!(file[holding + 2 * 600..], pages);
    }
}

#[test]
fn a_new_report_day_ends_the_running_month_and_leaves_the_closed_ones() {
    // On 15 January, the 25th is still to come and the 10th is past.
    for (day, end, days) in [(25, date(2026, 1, 26), 25), (10, date(2026, 2, 11), 41)] {
        let mut tvk = Bench::new(build, Some(2000), &[]);
        let closed_records = tvk.records("monthly");
        let closed_pages = tvk.download(POINTERS, MONTHLY);
        tvk.set("report_day", &day.to_string());
        assert_eq!(tvk.word(40182) & 0xFF, day);

        tvk.now = date(2026, 3, 12).at(0, 0, 0, 0);
        let records = tvk.records("monthly");
        let pages = tvk.download(POINTERS, MONTHLY);
        assert_eq!(records[..3], closed_records);
        assert_eq!(pages[..3], closed_pages);
        assert_eq!(records[3].start.date(), date(2026, 1, 1));
        assert_eq!(records[3].end.date(), end);
        assert_eq!(records[4].start.date(), end);
        assert_eq!(u16::from(pages[3][2]), day);
        assert_eq!(word_at(&pages[3], 78), days * 1440);

        let mut its_days = tvk.records("daily");
        its_days.retain(|daily| daily.start >= records[3].start && daily.end <= records[3].end);
        assert!((energy(&its_days) - energy(&records[3..4])).abs() < 1e-3);
    }
}

#[test]
fn a_month_keeps_its_start_through_two_changes_and_its_timers_stop_at_their_largest() {
    let mut tvk = Bench::new(build, Some(2000), &[]);
    tvk.set("report_day", "10");
    tvk.now = date(2026, 2, 5).at(0, 0, 0, 0);
    tvk.set("report_day", "1");
    tvk.now = date(2026, 3, 1).at(0, 0, 0, 0);
    let record = tvk.records("monthly").pop().unwrap();
    assert_eq!(record.start.date(), date(2026, 1, 1));
    assert_eq!(record.end.date(), date(2026, 3, 1));
    // 59 days are 84,960 minutes.
    let page = tvk.download(POINTERS, MONTHLY).pop().unwrap();
    assert_eq!(word_at(&page, 78), u16::MAX);
    assert!(tvk.try_set("report_day", "32").is_err());
}

#[test]
fn a_month_has_a_stamp_of_its_own_where_that_is_asked_for() {
    for (month_stamp, archive_stamp, report_day, of_month, of_day) in [
        ("formed", "start", "1", [26, 1, 1, 0], [26, 1, 14, 23]),
        ("formed", "start", "25", [25, 12, 26, 0], [26, 1, 14, 23]),
        ("last_day", "end", "1", [25, 12, 31, 23], [26, 1, 15, 0]),
        ("last_day", "end", "25", [25, 12, 25, 23], [26, 1, 15, 0]),
    ] {
        let options = [
            ("report_day", report_day),
            ("archive_stamp", archive_stamp),
            ("month_stamp", month_stamp),
        ];
        let mut tvk = Bench::new(build, Some(2000), &options);
        for (archive, stamp) in [
            (MONTHLY, of_month),
            (MONTHLY_TOTALS, of_month),
            (DAILY, of_day),
        ] {
            let page = tvk.download(POINTERS, archive).pop().unwrap();
            assert_eq!(page[..4], stamp);
        }
        assert_eq!(tvk.ask(&[0x42, MONTHLY, 26, 1, 15])[2..5], of_month[..3]);
        let mut plain = Bench::new(build, Some(2000), &options[..1]);
        assert_eq!(tvk.records("monthly"), plain.records("monthly"));
    }
}

#[test]
fn a_new_energy_unit_leaves_the_pages_already_written() {
    let mut in_gcal = Bench::new(build, Some(2), &[]);
    let mut tvk = Bench::new(build, Some(2), &[]);
    tvk.set("energy_unit", "gj");
    in_gcal.wait(3600);
    tvk.wait(3600);
    assert_eq!(tvk.word(40180) & 0xFF, 1);
    assert!((tvk.total(30217) / in_gcal.total(30217) - 4.1868).abs() < 1e-5);

    let gcal_pages = in_gcal.download(POINTERS, HOURLY);
    let pages = tvk.download(POINTERS, HOURLY);
    assert_eq!(pages[..2], gcal_pages[..2]);
    let ratio = float_at(&pages[2], 130) / float_at(&gcal_pages[2], 130);
    assert!((ratio - 4.1868).abs() < 1e-5);
    let gcal = energy(&in_gcal.records("hourly"));
    assert!((energy(&tvk.records("hourly")) - gcal).abs() < 1e-6);
}

#[test]
fn twin_entries_are_alike_to_the_byte_and_both_expected() {
    let mut tvk = Bench::new(build, Some(1), &[]);
    tvk.set("twin_events", "true");
    let entries = tvk.download(POINTERS, OPERATOR);
    assert_eq!(entries.len(), 2);
    assert_eq!(entries[0], entries[1]);
    assert_eq!(entries[0][..6], [26, 1, 15, 12, 30, 2]);
    assert_eq!(tvk.events(), [Some(tvk.now); 2]);
}
