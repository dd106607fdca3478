use super::build;
use super::firmware::swapped;
use crate::simulator::history::tests::{after, ask, bytes, send_mangled, setup};
use crate::simulator::meter::SimMeter;

/// The password 0000, and the caller's time 0x01020304.
const AUTHORIZE: &str = "10 00C9 000A 14 30303030 00000000 00000000 00000000 03040102";
const FILTER_TO_5: &str = "06 0264 0005";

fn meter(options: &[(&str, &str)]) -> Box<dyn SimMeter> {
    build(&setup(0x0001_E240, None, options)).unwrap()
}

/// The memory in the reply to a read by function 0x03.
fn read_memory(meter: &mut dyn SimMeter, request: &str) -> Vec<u8> {
    swapped(&ask(meter, request)[2..])
}

/// The memory in a reply of function 0x48.
fn extended_memory(reply: &[u8]) -> Vec<u8> {
    swapped(&reply[5..])
}

fn double(memory: &[u8], offset: usize) -> f64 {
    f64::from_le_bytes(memory[offset..offset + 8].try_into().unwrap())
}

#[test]
fn numbers_dates_and_text_are_memory_with_each_register_swapped() {
    let meter = &mut *meter(&[("model", "sv")]);
    assert_eq!(ask(meter, "03 0000 0001"), bytes("03 02 1708"));
    assert_eq!(ask(meter, "04 023A 0002"), bytes("04 04 E240 0001"));
    assert_eq!(ask(meter, "03 2904 0003"), bytes("03 06 011A 0C0F 001E"));
    assert_eq!(ask(meter, "03 024E 0003"), bytes("03 06 3000 1512 2601"));
    assert_eq!(ask(meter, "03 0032 0003")[2..], *b"ETMRTO");
}

#[test]
fn holes_and_bad_counts_are_refused() {
    let meter = &mut *meter(&[]);
    assert_eq!(ask(meter, "03 0000 0003"), [0x83, 2]);
    assert_eq!(ask(meter, "03 36B0 007E"), [0x83, 3]);
    assert_eq!(ask(meter, "04 01B8 0001"), [0x84, 2]);
    assert_eq!(
        ask(meter, "48 36B0 00CD 0000 0000 0000 0007"),
        bytes("C8 03 00 0007")
    );
    assert_eq!(
        ask(meter, "48 36B0 00CC 0000 0000 0000 0007").len(),
        5 + 408
    );
}

#[test]
fn the_manuals_extended_request_fails_on_its_unlisted_write_address() {
    let request = "48 001C 0002 2166 0002 0004 0001 0000 0000";
    assert_eq!(ask(&mut *meter(&[]), request), bytes("C8 00 02 0001"));
    assert_eq!(
        ask(&mut *meter(&[("function_48", "false")]), request),
        [0xC8, 1]
    );
}

#[test]
fn address_0_is_answered_and_a_neighbours_is_not() {
    let mut meter = meter(&[]);
    assert_eq!(
        meter.answer(0, &bytes("03 01B8 0001"), after(0)),
        Some((1, bytes("03 02 0001")))
    );
    assert_eq!(meter.answer(2, &bytes("03 01B8 0001"), after(0)), None);
}

#[test]
fn the_live_block_holds_the_stated_values_once_the_zero_reads_are_over() {
    let meter = &mut *meter(&[]);
    let live = meter.live(after(0));
    meter.set("zero_totals", "1", after(0)).unwrap();
    let zeroed = read_memory(meter, "03 2904 0021");
    assert_eq!(double(&zeroed, 10), 0.0);
    let memory = read_memory(meter, "03 2904 0021");
    assert_eq!(memory[6..10], (4100u32 * 24 * 60).to_le_bytes());
    assert_eq!(double(&memory, 10), live.values["pipe1_volume"]);
    assert_eq!(double(&memory, 18), live.values["pipe1_reverse_volume"]);
    assert_eq!(
        memory[34..38],
        (live.values["pipe1_volume_flow"] as f32).to_le_bytes()
    );
}

#[test]
fn the_window_runs_from_the_date_asked_for_and_ends_in_zeros() {
    let meter = &mut *meter(&[]);
    // Hourly, from 2026-01-15 11:00.
    let request = "48 36B0 0078 2B02 0004 0008 0001 011A 0B0F 0000 0001";
    let window = extended_memory(&ask(meter, request));
    assert_eq!(window[..8], [1, 1, 26, 1, 15, 11, 0, 0]);
    assert_eq!(window[82..88], [26, 1, 15, 12, 0, 0]);
    assert_eq!(window[148..], [0; 92]);
    let records = meter.records("hourly", after(0));
    assert_eq!(records.len(), 1440);
    assert_eq!(double(&window, 92), records[1439].totals["pipe1_volume"]);
    assert_eq!(ask(meter, "10 2B02 0004 08 011A 0D0F 0000 0001"), [0x90, 3]);
    assert_eq!(meter.changes(), 0);
}

#[test]
fn a_hole_takes_a_slot_only_where_that_is_asked_for() {
    for (holes, second_hour) in [("skip", 15), ("blank", 0)] {
        let mut meter = meter(&[("window_holes", holes)]);
        meter.set("power_off", "2", after(0)).unwrap();
        let request = bytes("48 36B0 0050 2B02 0004 0008 0001 011A 0C0F 0000 0001");
        let (_, reply) = meter.answer(1, &request, after(4)).unwrap();
        assert_eq!(extended_memory(&reply)[85], second_hour);
    }
}

#[test]
fn each_change_needs_its_own_authorization_and_is_journalled() {
    let meter = &mut *meter(&[]);
    assert_eq!(ask(meter, FILTER_TO_5), [0x86, 4]);
    ask(meter, AUTHORIZE);
    assert_eq!(ask(meter, "03 00C8 0001"), bytes("03 02 0001"));
    assert_eq!(
        ask(meter, "06 0262 0005"),
        [0x86, 4],
        "the password does not give service access"
    );
    assert_eq!(ask(meter, FILTER_TO_5), bytes(FILTER_TO_5));
    assert_eq!(ask(meter, FILTER_TO_5), [0x86, 4]);

    let request = "48 2EE0 0016 2AF8 0004 0008 0001 002D 0000 0000 0005";
    let entry = extended_memory(&ask(meter, request));
    assert_eq!(entry[..8], [5, 1, 46, 0, 0, 0, 2, 3]);
    assert_eq!(
        entry[12..34],
        bytes("04030201 1A010F0C1E00 6402 0200000000000000 0500")
    );
    assert_eq!(meter.changes(), 1);
    assert_eq!(meter.events(after(0)).len(), 46);
}

#[test]
fn a_full_journal_freezes_the_parameters() {
    let meter = &mut *meter(&[("journal_depth", "45")]);
    ask(meter, AUTHORIZE);
    assert_eq!(ask(meter, FILTER_TO_5), [0x86, 4]);
    assert_eq!(ask(meter, "03 0386 0002"), bytes("03 04 0002 0000"));
}

#[test]
fn a_meter_without_a_clock_has_only_its_journal() {
    let meter = &mut *meter(&[("clock", "false")]);
    assert_eq!(ask(meter, "03 0006 0001"), bytes("03 02 0000"));
    assert_eq!(ask(meter, "03 2718 0008"), [0x83, 2]);
    assert_eq!(meter.records("hourly", after(0)), []);
    assert_eq!(meter.events(after(0)), [None; 45]);
}

#[test]
fn a_refused_register_gets_the_code_chosen() {
    let meter = &mut *meter(&[]);
    meter.set("refuse", "570", after(0)).unwrap();
    meter.set("refuse_with", "6", after(0)).unwrap();
    assert_eq!(ask(meter, "03 023A 0002"), [0x83, 6]);
    let extended = ask(meter, "48 023A 0002 0000 0000 0000 0007");
    assert_eq!(extended, bytes("C8 06 00 0007"));
}

#[test]
fn a_fault_of_the_electronics_disowns_the_flow() {
    let meter = &mut *meter(&[]);
    for bit in [3, 6, 7, 8, 10] {
        meter.set("status_bit", &bit.to_string(), after(0)).unwrap();
        let flags = read_memory(meter, "03 2911 0002");
        assert_eq!(flags, (1u32 << bit).to_le_bytes());
        let live = meter.live(after(0));
        assert_eq!(live.quality["pipe1_volume_flow"], "sensor_fault");
        assert_eq!(live.alarms, ["hardware_fault"]);
    }
    meter.set("status_bit", "none", after(0)).unwrap();
    assert!(meter.live(after(0)).quality.is_empty());
    assert!(meter.set("status_bit", "32", after(0)).is_err());
}

#[test]
fn a_blank_entry_is_counted_and_reads_as_zeros() {
    let meter = &mut *meter(&[]);
    meter.set("blank_event", "2", after(0)).unwrap();
    assert_eq!(read_memory(meter, "03 2738 0008")[8..12], [45, 0, 0, 0]);
    let request = "48 2EE0 0040 2AF8 0004 0008 0001 002B 0000 0000 0005";
    let window = extended_memory(&ask(meter, request));
    assert_eq!(window[..64], [0; 64]);
    assert_eq!(window[64..70], [5, 1, 45, 0, 0, 0]);
    assert_eq!(meter.events(after(0)).len(), 44);
    assert!(meter.set("blank_event", "46", after(0)).is_err());
}

#[test]
fn a_dead_clock_shows_no_date_until_it_is_written() {
    let meter = &mut *meter(&[]);
    meter.set("dead_clock", "true", after(0)).unwrap();
    for request in ["03 024E 0003", "03 0253 0003", "03 2904 0003"] {
        assert_eq!(read_memory(meter, request), [0; 6]);
    }
    assert_eq!(ask(meter, "03 0386 0002"), bytes("03 04 0000 1000"));
    assert_eq!(meter.live(after(0)).meter_time, None);
    meter.set("unsealed", "true", after(0)).unwrap();
    ask(meter, AUTHORIZE);
    ask(meter, "10 0253 0003 06 011A 0C0F 001E");
    assert_eq!(meter.live(after(0)).meter_time, Some(after(0)));
}

#[test]
fn a_date_past_the_descriptors_end_is_refused_where_that_is_asked_for() {
    for (outside_dates, reply) in [("search", "10 2B02 0004"), ("exception", "90 03")] {
        let meter = &mut *meter(&[("outside_dates", outside_dates)]);
        meter.set("clock_offset", "-18000", after(0)).unwrap();
        meter.live(after(1));
        // The archive now ends at 08:00, though it holds a record of 11:00.
        assert_eq!(read_memory(meter, "03 2718 0008")[8..12], [26, 1, 15, 8]);
        assert_eq!(
            ask(meter, "10 2B02 0004 08 011A 0B0F 0000 0001"),
            bytes(reply)
        );
        ask(meter, "10 2B02 0004 08 0000 0000 0000 0000");
        assert_eq!(read_memory(meter, "03 36B0 0004")[2..6], [26, 1, 15, 8]);
    }
}

#[test]
fn a_date_of_zeros_shows_the_newest_record_and_no_other() {
    for outside_dates in ["search", "exception"] {
        for holes in ["skip", "blank"] {
            let options = [("outside_dates", outside_dates), ("window_holes", holes)];
            let meter = &mut *meter(&options);
            // The newest record, of 08:00, has an older twin, and older ones have later dates.
            meter.set("clock_offset", "-18000", after(0)).unwrap();
            let newest = meter.records("hourly", after(1)).pop().unwrap();
            for archive_type in ["0001", "0000"] {
                let request =
                    format!("48 36B0 0050 2B02 0004 0008 0001 000000000000 {archive_type}");
                let window = extended_memory(&ask(meter, &request));
                assert_eq!(window[..8], [1, 1, 26, 1, 15, 8, 0, 0]);
                assert_eq!(double(&window, 12), newest.totals["pipe1_volume"]);
                assert_eq!(window[80..], [0; 80]);
            }
            ask(meter, "10 2B02 0004 08 0000 0000 0000 0002");
            assert_eq!(
                read_memory(meter, "03 36B0 0004"),
                [2, 1, 26, 1, 15, 0, 0, 0]
            );
        }
    }
}

#[test]
fn mangled_requests_do_not_panic() {
    let meter = &mut *meter(&[]);
    meter.set("unsealed", "true", after(0)).unwrap();
    let window = "48 36B0 0028 2B02 0004 0008 0001 011A 000F 0000 0002";
    let requests = [
        "03 2904 0021",
        AUTHORIZE,
        "10 024E 0003 06 3000 1512 2601",
        FILTER_TO_5,
        window,
    ];
    send_mangled(meter, &requests.map(|request| (0, request)));
}
