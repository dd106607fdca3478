use jiff::civil::date;

use super::build;
use crate::simulator::history::tests::{after, ask, bytes, exchange, send_mangled, setup};
use crate::simulator::meter::SimMeter;

const SET_CLOCK: &str = "01 10 20 62 00 04 08 0A 18 0E 1C 02 04 DF 07 21 44";
const NO_RECORD: [u8; 5] = [0xFF; 5];

fn meter(options: &[(&str, &str)]) -> Box<dyn SimMeter> {
    build(&setup(5, None, options)).unwrap()
}

/// The date in a 213's reply to a read of an archive register.
fn date_at(meter: &mut dyn SimMeter, register: &str) -> Vec<u8> {
    let reply = ask(meter, &format!("03 {register} 0001"));
    reply[7..12].to_vec()
}

fn float(value: f64) -> [u8; 4] {
    (value as f32).to_le_bytes()
}

#[test]
fn the_printed_requests_get_the_printed_replies() {
    let meter = &mut *meter(&[]);
    for (request, reply) in [
        (
            "01 03 00 00 00 01 84 0A",
            "01 03 08 30 30 30 30 30 30 30 35 38 2C",
        ),
        ("01 03 07 08 00 01 04 BC", "01 03 02 D5 00 E6 D4"),
        (
            "01 10 20 60 00 02 04 11 05 07 10 7A 87",
            "01 10 20 60 00 02 4A 16",
        ),
    ] {
        assert_eq!(exchange(meter, request), Some(bytes(reply)));
    }
    let layout = exchange(meter, "01 03 15 02 00 01 21 C6").unwrap();
    assert_eq!(
        layout[2..16],
        bytes("0E 01 50 10 20 30 31 32 11 12 13 C0 B0 FF")
    );
    assert_eq!(meter.changes(), 0);
}

#[test]
fn the_printed_clock_write_sets_the_date_only_in_test_mode() {
    let meter = &mut *meter(&[]);
    exchange(meter, SET_CLOCK);
    assert_eq!(
        meter.live(after(0)).meter_time,
        Some(date(2026, 1, 15).at(12, 24, 10, 0))
    );
    meter.set("unsealed", "true", after(0)).unwrap();
    exchange(meter, SET_CLOCK);
    let clock = exchange(meter, "01 03 20 62 00 01 2E 14").unwrap();
    assert_eq!(clock[3..11], bytes("0A 18 0E 1C 02 04 DF 07"));
}

#[test]
fn the_clock_is_corrected_once_a_day_by_a_well_formed_write() {
    let meter = &mut *meter(&[]);
    assert_eq!(ask(meter, "10 2065 0002 04 0500"), [0x90, 0x11]);
    for shift in ["0B00", "FBFF", "FBFF"] {
        let reply = ask(meter, &format!("10 2065 0001 02 {shift}"));
        assert_eq!(reply, bytes("10 2065 0001"));
    }
    assert_eq!(
        meter.live(after(0)).meter_time,
        Some(date(2026, 1, 15).at(12, 29, 55, 0))
    );
    assert_eq!(meter.changes(), 1);
}

#[test]
fn address_254_answers_all_but_a_good_write() {
    let mut meter = meter(&[]);
    assert_eq!(
        meter.answer(254, &bytes("10 2060 0002 04 11050710"), after(0)),
        None
    );
    assert_eq!(
        meter.answer(254, &bytes("03 2060 0001"), after(0)),
        Some((254, bytes("03 04 11050710")))
    );
    assert_eq!(
        meter.answer(254, &bytes("10 1532 0001 02 0200"), after(0)),
        Some((254, vec![0x90, 4]))
    );
    assert_eq!(meter.answer(2, &bytes("03 0000 0001"), after(0)), None);
}

#[test]
fn live_values_follow_the_layout() {
    let meter = &mut *meter(&[("layout", "31 C0 50 B0")]);
    let values = meter.live(after(0)).values;
    let run_time = (1650u32 * 24 * 600).to_le_bytes();
    let expected = [
        float(values["pipe2_temperature"]),
        [0; 4],
        float(values["system1_energy"]),
        run_time,
    ];
    assert_eq!(ask(meter, "03 1541 0001")[2..], expected.concat());
    assert!(!values.contains_key("pipe1_volume"));
}

#[test]
fn the_scada_block_honours_the_count_and_has_a_hole() {
    for (order, positions) in [
        ("little", [0, 1, 2, 3]),
        ("big", [3, 2, 1, 0]),
        ("words", [1, 0, 3, 2]),
    ] {
        let meter = &mut *meter(&[("rates_order", order)]);
        let supply = float(meter.live(after(0)).values["pipe1_temperature"]);
        assert_eq!(
            ask(meter, "03 1568 0002")[2..],
            positions.map(|position| supply[position])
        );
        assert_eq!(ask(meter, "03 1560 0012"), [0x83, 3]);
        assert_eq!(ask(meter, "03 1562 0002"), [0x83, 2]);
    }
}

#[test]
fn stepping_runs_from_the_date_sought_to_a_blank_record() {
    let meter = &mut *meter(&[]);
    ask(meter, "10 2060 0002 04 0A 0F 01 1A");
    assert_eq!(date_at(meter, "2000"), [0, 10, 15, 1, 26]);
    assert_eq!(date_at(meter, "2001"), [0, 11, 15, 1, 26]);
    assert_eq!(date_at(meter, "2001"), NO_RECORD);
    assert_eq!(date_at(meter, "2002"), [0, 10, 15, 1, 26]);
    assert_eq!(date_at(meter, "2010"), NO_RECORD);
    // Long before the oldest record, which is 1440 hours or 60 days before noon.
    ask(meter, "10 2060 0002 04 11 05 07 10");
    assert_eq!(date_at(meter, "2000"), [0, 12, 16, 11, 25]);
    assert_eq!(date_at(meter, "2002"), NO_RECORD);
}

#[test]
fn a_day_has_consumption_in_one_archive_and_totals_in_the_other() {
    let meter = &mut *meter(&[("model", "223")]);
    let day = meter.records("daily", after(0)).pop().unwrap();
    assert_eq!(day.start, date(2026, 1, 14).at(0, 0, 0, 0));
    assert_eq!(day.consumption["system1_run_time"], 24.0);

    ask(meter, "10 2060 0002 04 00 0E 01 1A");
    let plain = ask(meter, "03 2010 0001");
    let integral = ask(meter, "03 2090 0001");
    assert_eq!(plain[1], 64);
    assert_eq!(plain.len(), 66);
    assert_eq!(plain[15..19], float(day.consumption["system1_energy"]));
    assert_eq!(integral[15..19], float(day.totals["system1_energy"]));

    let record = &plain[2..65];
    let by_date = "42 01 01 00 0E 01 1A";
    assert_eq!(ask(meter, by_date), [&bytes(by_date), record].concat());
    let daily_index = hex::encode(&plain[4..6]);
    let by_index = format!("42 01 00 {daily_index} 0000");
    assert_eq!(ask(meter, &by_index)[7..], *record);
}

#[test]
fn a_fault_shows_in_the_flags_and_the_journal() {
    let meter = &mut *meter(&[]);
    meter.set("fault", "temperature_sensor", after(0)).unwrap();
    assert_eq!(ask(meter, "03 1541 0001")[38..42], [0, 4, 0, 0]);
    assert_eq!(
        ask(meter, "03 2050 0001")[7..14],
        [30, 12, 15, 1, 26, 13, 0]
    );
    assert_eq!(meter.live(after(0)).quality.len(), 3);
    assert_eq!(meter.events(after(0)).len(), 256);
}

#[test]
fn a_damaged_record_has_an_impossible_date_and_is_not_expected() {
    let meter = &mut *meter(&[]);
    meter.set("damage", "hourly:1", after(0)).unwrap();
    assert_eq!(date_at(meter, "2000"), [0, 11, 15, 13, 26]);
    let newest = meter.records("hourly", after(0)).pop().unwrap();
    assert_eq!(newest.start.hour(), 10);
}

#[test]
fn an_unknown_key_is_refused_with_the_known_ones() {
    let built = build(&setup(5, None, &[("colour", "red")]));
    assert!(built.is_err_and(|error| error.contains("rates_order")));
    let set = meter(&[]).set("colour", "red", after(0));
    assert!(set.is_err_and(|error| error.contains("power_off")));
}

#[test]
fn a_refused_register_gets_the_code_chosen() {
    let meter = &mut *meter(&[]);
    meter.set("refuse_with", "6", after(0)).unwrap();
    meter.set("refuse", "5441", after(0)).unwrap();
    meter.set("refuse", "5482", after(0)).unwrap();
    assert_eq!(ask(meter, "03 1541 0001"), [0x83, 6]);
    assert_eq!(ask(meter, "03 1568 0004"), [0x83, 6]);
    assert_eq!(ask(meter, "03 1562 0002"), [0x83, 2]);
}

#[test]
fn a_refused_archive_fails_alone() {
    let meter = &mut *meter(&[]);
    meter.set("refuse_archive", "totals", after(0)).unwrap();
    for register in ["2030", "2090", "2091", "2092"] {
        assert_eq!(ask(meter, &format!("03 {register} 0001")), [0x83, 2]);
    }
    assert_eq!(ask(meter, "42 03 01 00 01 01 1A"), [0xC2, 2]);
    assert_ne!(date_at(meter, "2010"), NO_RECORD);
    assert_ne!(date_at(meter, "2050"), NO_RECORD);
    meter.set("refuse_archive", "events", after(0)).unwrap();
    assert_eq!(ask(meter, "03 2050 0001"), [0x83, 2]);
    assert_ne!(date_at(meter, "2090"), NO_RECORD);
}

#[test]
fn bit_16_disowns_the_power() {
    let meter = &mut *meter(&[]);
    meter.set("status_bit", "16", after(0)).unwrap();
    assert_eq!(ask(meter, "03 1541 0001")[38..42], [0, 0, 1, 0]);
    assert_eq!(
        meter.live(after(0)).quality["system1_power"],
        "sensor_fault"
    );
    meter.set("status_bit", "none", after(0)).unwrap();
    assert!(meter.live(after(0)).quality.is_empty());
}

#[test]
fn a_dead_clock_is_mended_only_in_test_mode() {
    let meter = &mut *meter(&[]);
    meter.set("dead_clock", "true", after(0)).unwrap();
    exchange(meter, SET_CLOCK);
    assert_eq!(ask(meter, "03 2062 0001")[2..], [0; 8]);
    assert_eq!(meter.live(after(0)).meter_time, None);
    meter.set("unsealed", "true", after(0)).unwrap();
    exchange(meter, SET_CLOCK);
    assert_eq!(ask(meter, "03 2062 0001")[2..], bytes("0A180E1C0204DF07"));
}

#[test]
fn the_newest_integral_record_is_an_hour_behind_until_it_is_renewed() {
    let midnight = date(2026, 2, 1);
    for (archive, register) in [("daily", "2090"), ("monthly", "2030")] {
        let meter = &mut *meter(&[("totals_renewal", "600")]);
        let hour_before = meter.live(date(2026, 1, 31).at(23, 0, 0, 0)).values;
        let at_end = meter.live(midnight.at(0, 0, 0, 0)).values;
        let request = format!("03 {register} 0001");

        let expected = meter.records(archive, midnight.at(0, 9, 59, 0)).pop();
        let early = ask(meter, &request);
        assert_eq!(early[12..16], float(hour_before["system1_energy"]));
        let totals = expected.unwrap().totals;
        assert_eq!(totals["system1_energy"], at_end["system1_energy"]);

        meter.live(midnight.at(0, 10, 0, 0));
        let renewed = ask(meter, &request);
        assert_eq!(renewed[..12], early[..12]);
        assert_eq!(renewed[12..16], float(at_end["system1_energy"]));
        assert_ne!(renewed[12..16], early[12..16]);
    }
    assert!(build(&setup(5, None, &[("totals_renewal", "-1")])).is_err());
}

#[test]
fn an_idle_meters_hours_differ_only_in_date_and_index() {
    let meter = &mut *meter(&[("idle", "true")]);
    meter.set("clock_offset", "-3600", after(0)).unwrap();
    let live = meter.live(after(1));
    assert_eq!(live.values["pipe1_volume_flow"], 0.0);
    assert!(live.quality.is_empty());

    let newest = ask(meter, "03 2000 0001");
    let repeated = ask(meter, "03 2002 0001");
    assert_eq!(newest[2], repeated[2].wrapping_add(1));
    assert_eq!(newest[3..60], repeated[3..60]);
    for _ in 0..1438 {
        assert_eq!(ask(meter, "03 2002 0001")[12..60], newest[12..60]);
    }
}

#[test]
fn records_keep_the_layout_in_which_they_were_written() {
    let meter = &mut *meter(&[]);
    let old = ask(meter, "03 2000 0001");
    let old_expected = meter.records("hourly", after(0)).pop();
    meter.set("layout", "10 50 B0", after(0)).unwrap();
    assert_eq!(ask(meter, "03 1502 0001")[2..7], bytes("01 10 50 B0 FF"));

    let mut records = meter.records("hourly", after(1));
    let consumption = records.pop().unwrap().consumption;
    let new = ask(meter, "03 2000 0001");
    assert_eq!(new[12..16], float(consumption["pipe1_volume"]));
    assert_eq!(new[16..20], float(consumption["system1_energy"]));
    assert_eq!(new[20..24], 600u32.to_le_bytes());
    assert_eq!(ask(meter, "03 2002 0001"), old);
    assert_eq!(records.pop(), old_expected);
    assert!(meter.set("layout", "zz", after(1)).is_err());
}

#[test]
fn the_hourly_index_of_a_213_wraps_after_255_and_at_the_end_of_the_ring() {
    let meter = &mut *meter(&[]);
    // The ring's last cell is 1439, or 059Fh.
    for (cell, last_index) in [("FF00", 0xFF), ("9F05", 0x9F)] {
        ask(meter, &format!("10 2061 0001 02 {cell}"));
        assert_eq!(ask(meter, "03 2000 0001")[2], last_index);
        assert_eq!(ask(meter, "03 2001 0001")[2], 0);
        assert_eq!(ask(meter, "03 2001 0001")[2], 1);
    }
}

#[test]
fn mangled_requests_do_not_panic() {
    let meter = &mut *meter(&[]);
    meter.set("unsealed", "true", after(0)).unwrap();
    let requests = [
        "03 2001 0001",
        "42 01 01 00 0E 01 1A",
        "10 2062 0004 08 0A180E1C0204DF07",
        "10 1502 0007 0E 01 501020303132111213C0B0FF 00",
        "03 1568 0010",
    ];
    send_mangled(meter, &requests.map(|request| (1, request)));
}
