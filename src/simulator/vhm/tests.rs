use jiff::civil::date;

use super::build;
use crate::simulator::history::tests::{after, ask, bytes, exchange, send_mangled, setup};
use crate::simulator::meter::SimMeter;

fn meter(hours: Option<u32>, options: &[(&str, &str)]) -> Box<dyn SimMeter> {
    build(&setup(80_503_620, hours, options)).unwrap()
}

/// Low register first.
fn long(reply: &[u8], offset: usize) -> u32 {
    u32::from_be_bytes([2, 3, 0, 1].map(|byte| reply[offset + byte]))
}

#[test]
fn the_printed_reads_get_the_printed_replies() {
    assert_eq!(
        exchange(&mut *meter(None, &[]), "01 03 03 01 00 01 D5 8E"),
        Some(bytes("01 03 02 00 03 F8 45"))
    );
    let mut at_address_5 = setup(1, None, &[]);
    at_address_5.address = 5;
    let fifth = &mut *build(&at_address_5).unwrap();
    assert_eq!(
        fifth.answer(254, &bytes("03 0300 0001"), after(0)),
        Some((254, bytes("03 02 0005")))
    );
    assert_eq!(exchange(fifth, "01 03 03 01 00 01 D5 8E"), None);
}

#[test]
fn a_broadcast_is_silent_and_reaches_only_its_own_registers() {
    let meter = &mut *meter(None, &[]);
    assert_eq!(exchange(meter, "FF 10 03 01 00 01 02 00 02 5D 24"), None);
    assert_eq!(meter.answer(0, &bytes("06 0300 0009"), after(0)), None);
    assert_eq!(ask(meter, "03 0300 0002"), bytes("03 04 0001 0002"));
    assert_eq!(meter.changes(), 1);
}

#[test]
fn the_printed_clock_write_is_high_word_first() {
    let meter = &mut *meter(None, &[("variant", "0"), ("word_order", "high_first")]);
    assert_eq!(
        exchange(meter, "01 10 10 00 00 02 04 5D 9B 04 EE DE A0"),
        Some(bytes("01 10 10 00 00 02 45 08"))
    );
    assert_eq!(
        meter.live(after(0)).meter_time,
        Some(date(2019, 10, 7).at(9, 27, 10, 0))
    );
}

#[test]
fn the_printed_write_by_serial_gives_only_that_meter_a_new_address() {
    let meter = &mut *meter(None, &[]);
    assert_eq!(
        meter.answer(253, &bytes("42 362180500000 0300 0004"), after(0)),
        None
    );
    let request = bytes("42 362080500000 0300 0003");
    assert_eq!(meter.answer(253, &request, after(0)), Some((253, request)));
    assert_eq!(
        meter.answer(3, &bytes("03 0004 0003"), after(0)),
        Some((3, bytes("03 06 362080500000")))
    );
    assert_eq!(
        meter.answer(253, &bytes("41 362080500000 0002 0001"), after(0)),
        Some((253, vec![0xC1, 2]))
    );
}

#[test]
fn the_printed_crc_of_the_write_by_serial_fits_the_high_register_first() {
    let frame = "FD 42 00 00 80 50 36 20 03 00 00 03 08 D8";
    let meter = &mut *meter(None, &[("serial_order", "high_first")]);
    assert_eq!(exchange(meter, frame), Some(bytes(frame)));
}

#[test]
fn the_printed_journal_request_gets_six_hours_newest_first() {
    let meter = &mut *meter(None, &[("energy_unit", "gj")]);
    let reply = exchange(meter, "01 44 01 00 00 06 70 3B").unwrap();
    assert_eq!(reply[..6], bytes("01 44 01 0000 06"));
    assert_eq!(reply.len(), 6 + 6 * 28 + 2);
    // 2026-01-15 is day 20,468 of Unix time.
    let noon = 20_468 * 86_400 + 12 * 3600;
    assert_eq!([long(&reply, 6), long(&reply, 34)], [noon, noon - 3600]);

    let journal_energy = long(&reply, 10);
    let snapshot_energy = long(&ask(meter, "03 1102 0002"), 2);
    assert_eq!(snapshot_energy / 10, journal_energy);
    let newest = meter.records("hourly", after(0)).pop().unwrap();
    let megajoules = newest.totals["system1_energy"] * 4186.8;
    assert!((megajoules - f64::from(journal_energy)).abs() < 1e-6);
}

#[test]
fn an_old_meters_journals_are_full() {
    let mut meter = meter(None, &[]);
    assert_eq!(meter.records("hourly", after(0)).len(), 1664);
    assert_eq!(meter.records("daily", after(0)).len(), 640);
    assert_eq!(meter.records("monthly", after(0)).len(), 384);
    assert_eq!(meter.events(after(0)).len(), 512);
    assert_eq!(ask(&mut *meter, "44 01 0680 01"), [0xC4, 3]);
    assert_eq!(ask(&mut *meter, "44 01 0000 07"), [0xC4, 3]);
}

#[test]
fn a_journal_ends_in_the_way_chosen() {
    let reply = |end| {
        let meter = &mut *meter(Some(2), &[("model", "tsu"), ("journal_end", end)]);
        ask(meter, "44 01 0000 03")
    };
    assert_eq!(reply("blank")[5 + 2 * 36..], [0xFF; 36]);
    assert_eq!(reply("short")[4], 2);
    assert_eq!(reply("short").len(), 5 + 2 * 36);
    assert_eq!(reply("exception"), [0xC4, 3]);
}

#[test]
fn registers_that_a_model_or_build_lacks_are_refused() {
    let old = &mut *meter(None, &[("variant", "1"), ("rates", "true")]);
    for request in [
        "03 0000 0003",
        "03 000C 0001",
        "03 1010 0002",
        "03 1014 0001",
        "03 1020 0007",
        "03 1108 0003",
    ] {
        assert_eq!(ask(old, request), [0x83, 2], "{request}");
    }
    assert_eq!(ask(old, "03 1020 0006").len(), 14);
    let tsu = &mut *meter(None, &[("model", "tsu")]);
    assert_eq!(ask(tsu, "03 1000 0015").len(), 44);
}

#[test]
fn a_sensor_fault_shows_in_the_status_and_the_journal() {
    let meter = &mut *meter(None, &[("event_padding", "true")]);
    meter.set("fault", "temperature_sensor", after(0)).unwrap();
    assert_eq!(ask(meter, "03 100A 0002"), bytes("03 04 4030 0000"));
    assert_eq!(ask(meter, "44 05 0000 01")[9..], [0, 0, 3, 4, 0, 0]);
    let live = meter.live(after(0));
    assert_eq!(
        Vec::from_iter(live.quality.keys()),
        ["pipe2_temperature", "system1_temperature_difference"]
    );
    assert!(meter.set("fault", "empty_pipe", after(0)).is_err());
}

#[test]
fn a_pulse_port_can_be_preset_and_has_a_point_only_as_an_input() {
    let meter = &mut *meter(None, &[]);
    ask(meter, "10 100C 0002 04 E240 0001");
    ask(meter, "06 030A 0001");
    assert_eq!(ask(meter, "10 0303 0002 04 0005 0009"), [0x90, 3]);
    let values = meter.live(after(0)).values;
    assert_eq!(values.get("pulse1_volume"), Some(&123.456));
    assert_eq!(values.get("pulse2_volume"), None);
    assert_eq!(ask(meter, "03 0303 0001"), bytes("03 02 0001"));
}

#[test]
fn a_refused_register_gets_the_code_chosen() {
    let meter = &mut *meter(None, &[]);
    meter.set("refuse", "4116", after(0)).unwrap();
    assert_eq!(ask(meter, "03 1014 0001"), [0x83, 2]);
    meter.set("refuse_with", "4", after(0)).unwrap();
    assert_eq!(ask(meter, "03 1014 0001"), [0x83, 4]);
    assert_eq!(ask(meter, "03 0002 0001"), [0x83, 2]);
    assert!(meter.set("refuse_with", "0", after(0)).is_err());
}

#[test]
fn a_snapshot_keeps_its_unit_until_it_is_next_taken() {
    let meter = &mut *meter(Some(2000), &[]);
    let snapshot = ask(meter, "03 1102 0002");
    let live_before = long(&ask(meter, "03 1002 0002"), 2);
    meter.set("energy_unit", "gj", after(0)).unwrap();
    let live = long(&ask(meter, "03 1002 0002"), 2);
    assert!((f64::from(live) - 4.1868 * f64::from(live_before)).abs() < 5.0);
    assert_eq!(ask(meter, "03 1102 0002"), snapshot);

    let units = |meter: &mut dyn SimMeter| {
        let registers = ["0311", "1014", "1026", "1114", "1214", "1314"];
        registers.map(|register| ask(meter, &format!("03 {register} 0001"))[3])
    };
    assert_eq!(units(meter), [1, 1, 1, 0, 0, 0]);
    meter.set("energy_unit", "mwh", after(1)).unwrap();
    assert_eq!(units(meter), [2, 2, 2, 1, 0, 0]);
    meter.live(after(12));
    assert_eq!(units(meter), [2, 2, 2, 2, 2, 0]);
}

#[test]
fn old_records_follow_a_new_unit_unless_the_journal_is_in_mcal() {
    for (journal_energy, factor) in [("unit", 4.1868), ("tenths", 4.1868), ("mcal", 1.0)] {
        let meter = &mut *meter(Some(2000), &[("journal_energy", journal_energy)]);
        let before = long(&ask(meter, "44 01 0000 01"), 9);
        meter.set("energy_unit", "gj", after(0)).unwrap();
        let energy = long(&ask(meter, "44 01 0000 01"), 9);
        assert!((f64::from(energy) - factor * f64::from(before)).abs() < 5.0);
    }
    let mut old = meter(None, &[("variant", "1")]);
    assert!(old.set("energy_unit", "gj", after(0)).is_err());
}

#[test]
fn an_index_beyond_the_depth_is_answered_in_the_way_chosen() {
    let reply = |way, index| {
        let mut meter = meter(None, &[("beyond_depth", way), ("journal_end", "short")]);
        let (_, reply) = meter.answer(1, &bytes(&format!("44 02 {index} 01")), after(0))?;
        Some(reply)
    };
    // The daily journal has 640 records, which is 0280h.
    assert_eq!(reply("exception_3", "0280"), Some(vec![0xC4, 3]));
    assert_eq!(reply("exception_2", "0280"), Some(vec![0xC4, 2]));
    assert_eq!(reply("as_end", "0280"), Some(bytes("44 02 0280 00")));
    assert_eq!(reply("silent", "0280"), None);
    assert_eq!(reply("silent", "027F").unwrap().len(), 5 + 28);
}

#[test]
fn a_new_report_day_ends_the_running_month_and_leaves_the_closed_ones() {
    // On 15 January, the 25th is still to come and the 10th is past.
    for (day, end, days) in [(25, date(2026, 1, 25), 24), (10, date(2026, 2, 10), 40)] {
        let meter = &mut *meter(Some(2000), &[]);
        let closed = meter.records("monthly", after(0));
        meter.set("report_day", &day.to_string(), after(0)).unwrap();
        assert_eq!(ask(meter, "03 0303 0001"), [3, 2, 0, day]);

        let records = meter.records("monthly", date(2026, 3, 12).at(0, 0, 0, 0));
        assert_eq!(records[..3], closed);
        assert_eq!(records[3].start.date(), date(2026, 1, 1));
        assert_eq!(records[3].end.date(), end);
        assert_eq!(records[4].start.date(), end);
        let reply = ask(meter, "44 03 0001 02");
        assert_eq!(long(&reply, 5) - long(&reply, 33), days * 86_400);
        assert!(meter.set("report_day", "29", after(0)).is_err());
    }
}

#[test]
fn twin_events_are_alike_to_the_byte_and_both_expected() {
    let meter = &mut *meter(Some(0), &[]);
    meter.set("twin_events", "true", after(0)).unwrap();
    let reply = ask(meter, "44 05 0000 02");
    assert_eq!(reply[5..14], reply[14..]);
    assert_eq!(long(&reply, 5), 20_468 * 86_400 + 12 * 3600 + 1800);
    assert_eq!(meter.events(after(0)), [Some(after(0)); 2]);
}

#[test]
fn a_meter_can_count_in_gj_and_have_no_unit_register() {
    let named = &mut *meter(Some(2000), &[("energy_unit", "gj")]);
    for variant in ["0", "1", "2"] {
        let options = [
            ("variant", variant),
            ("energy_unit", "gj"),
            ("unit_register", "false"),
        ];
        let meter = &mut *meter(Some(2000), &options);
        for register in ["0311", "1014", "1026", "1114", "1214", "1314"] {
            assert_eq!(ask(meter, &format!("03 {register} 0001")), [0x83, 2]);
        }
        assert_eq!(ask(meter, "06 0311 0000"), [0x86, 2]);
        for request in ["03 1002 0002", "03 1102 0002", "44 01 0000 01"] {
            assert_eq!(ask(meter, request), ask(named, request));
        }
        let tenths_of_mj = f64::from(long(&ask(meter, "03 1002 0002"), 2));
        let gcal = meter.live(after(0)).values["system1_energy"];
        assert!((gcal * 41_868.0 - tenths_of_mj).abs() < 1e-6);
    }
    for option in [("energy_unit", "gj"), ("unit_register", "true")] {
        assert!(build(&setup(1, None, &[("variant", "1"), option])).is_err());
    }
}

#[test]
fn mangled_requests_do_not_panic() {
    let requests = [
        (254, "03 1000 0010"),
        (254, "10 1000 0002 04 04EE 5D9B"),
        (255, "10 0301 0003 06 0003 0002 0005"),
        (253, "43 362080500000 100C 0002 04 0001 0000"),
        (254, "44 03 0000 06"),
    ];
    send_mangled(&mut *meter(None, &[]), &requests);
}
