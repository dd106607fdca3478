//! The manual's frames, and the meter as a reader finds it.

use jiff::civil::{DateTime, date};

use super::build;
use crate::simulator::history::tests::{after, bytes, exchange, send_mangled, setup};
use crate::simulator::meter::SimMeter;
use crate::wire::checksum::sealed;

const START_SESSION: &str = "10 3FFF 0000 CC 80000000";
const READ_DATA: &str = "03 3FFE 0000";
const ACTIVE_LIST: &str = "03 3FFC 0000";
const DATE_RANGE: &str = "03 3FF6 0000";
const HOURLY: u8 = 0;
const DAILY: u8 = 1;
const MONTHLY: u8 = 2;
const TOTALS_ARCHIVE: u8 = 3;
const CURRENT: u8 = 4;
const CURRENT_TOTALS: u8 = 5;
const PROPERTIES: u8 = 6;
const BAD_READ: [u8; 3] = [0x83, 2, 0x3F];
const SCHEME_CHANGED: [u8; 3] = [0x83, 5, 0x3F];
const NO_SUCH_DATE: [u8; 3] = [0x90, 3, 0x3F];

/// A meter with a session open, at 12:30 on 2026-01-15 until `now` is moved.
struct Reader {
    meter: Box<dyn SimMeter>,
    now: DateTime,
}

impl Reader {
    fn new(options: &[(&str, &str)]) -> Self {
        let mut reader = Self {
            meter: build(&setup(7, None, options)).unwrap(),
            now: after(0),
        };
        reader.ask(START_SESSION);
        reader
    }

    fn ask(&mut self, pdu: &str) -> Vec<u8> {
        let (_, reply) = self.meter.answer(1, &bytes(pdu), self.now).unwrap();
        reply
    }

    fn set(&mut self, key: &str, value: &str) {
        self.meter.set(key, value, self.now).unwrap();
    }

    fn write(&mut self, start: &str, data: &[u8]) -> Vec<u8> {
        let digits = hex::encode(data);
        self.ask(&format!("10 {start} 0000 {:02X} {digits}", data.len()))
    }

    fn list(&mut self, numbers: &[u8]) -> Vec<u8> {
        let entries = numbers
            .iter()
            .flat_map(|&number| [number, 0, 0, 0x40, 0, 0]);
        self.write("3FFF", &Vec::from_iter(entries))
    }

    fn choose(&mut self, value_type: u8, numbers: &[u8]) {
        assert_eq!(self.write("3FFD", &[value_type, 0])[0], 0x10);
        assert_eq!(self.list(numbers)[0], 0x10);
    }

    fn date(&mut self, day_month_year_hour: [u8; 4]) -> Vec<u8> {
        self.write("3FFB", &day_month_year_hour)
    }

    fn data(&mut self) -> Vec<u8> {
        let reply = self.ask(READ_DATA);
        assert_eq!(reply[..2], [3, reply.len() as u8 - 2]);
        reply[2..].to_vec()
    }

    /// The first element of the list, which has four bytes.
    fn counter(&mut self) -> i32 {
        i32::from_le_bytes(*self.data().first_chunk().unwrap())
    }

    fn active_numbers(&mut self) -> Vec<u8> {
        let reply = self.ask(ACTIVE_LIST);
        assert_eq!(usize::from(reply[1]), reply.len() - 2);
        reply[2..].iter().step_by(6).copied().collect()
    }
}

#[test]
fn the_manuals_reading_of_the_properties_is_answered_to_the_byte() {
    let mut meter = build(&setup(7, None, &[("decimals", "equal")])).unwrap();
    let acknowledgement = Some(bytes("00 10 3FFF 0000 FDFC"));
    let session = exchange(&mut *meter, "00 10 3FFF 0000 CC 80000000 6454");
    assert_eq!(session, acknowledgement);
    let version = exchange(&mut *meter, "00 03 3FFE 0000 29FF").unwrap();
    assert_eq!(version[64], 1);

    exchange(&mut *meter, "00 10 3FFD 0000 02 0600 7372");
    let list = "00 10 3FFF 0000 60 2C0000400700 2D0000400700 2E0000400700 2F0000400700 \
                300000400700 350000400700 370000400700 380000400700 390000400100 3B0000400100 \
                3C0000400100 3D0000400100 420000400100 460000400100 450000400100 4C0000400100 8C75";
    assert_eq!(exchange(&mut *meter, list), acknowledgement);
    let properties = "00 03 4F 0200F843C000 0400AC332FE7C000 030020AC33C000 020020E2C000 \
                      0600AAA32FE1AC32C000 040083AAA0ABC000 0100E7C000 0100E7C000 \
                      02C000 02C000 02C000 02C000 03C000 02C000 02C000 03C000 B833";
    let reply = exchange(&mut *meter, "00 03 3FFE 0000 29FF");
    assert_eq!(reply, Some(bytes(properties)));
}

#[test]
fn the_manuals_other_requests_are_answered() {
    let mut reader = Reader::new(&[]);
    #[rustfmt::skip]
    let exchanges = [
        ("00 10 3FFF 0000 0C 000000400200 030000400400 A25C", "00 10 3FFF 0000"),
        ("00 10 3FFD 0000 02 0400 7212",     "00 10 3FFD 0000"),
        ("00 03 3ECD 0001 19CC",             "00 03 03 01 C000"),
        // The manual prints 3FED here, under the CRC of 3FE9.
        ("00 03 3FE9 0001 583B",             "00 03 03 00 C000"),
        ("00 10 3FFD 0000 02 0100 7142",     "00 10 3FFD 0000"),
        ("00 10 3FFB 0000 04 1E010300 FAAF", "00 90 03 3F"),
        ("00 03 3FF9 0000 983E",             "00 03 10 27 4002 0002 3030303030373737 01 1F 04"),
        ("00 03 3FF6 0000 A83D",             "00 03 0C 1C0B190C 0F011A0C 09091917"),
        ("00 03 3EA6 0008 A816",             "00 03 0C 0800 3030303030373737 C000"),
        ("00 03 3FFB 0000 39FE",             "00 03 08 0F011A0C1E00 C000"),
        ("00 10 3FEE 0000 01 0001 43B1",     "00 10 3FEE 0000"),
        ("00 03 3FEE 0000 283A",             "00 03 02 0001"),
    ];
    for (request, reply) in exchanges {
        let expected = Some(sealed(bytes(reply)));
        assert_eq!(exchange(&mut *reader.meter, request), expected, "{request}");
    }
    assert_eq!(reader.meter.changes(), 1);
}

#[test]
fn old_firmware_has_fixed_names_and_no_clock() {
    let mut reader = Reader::new(&[("firmware", "1.6"), ("energy_unit", "gj")]);
    assert_eq!(reader.data()[61], 0);
    reader.choose(PROPERTIES, &[53]);
    assert_eq!(reader.data(), bytes("8384A620202020 C000"));
    assert_eq!(reader.ask("03 3FFB 0000"), BAD_READ);
    assert_eq!(reader.ask(DATE_RANGE)[1], 8);
    assert!(!reader.active_numbers().contains(&77));

    let mut reader = Reader::new(&[("firmware", "2.6")]);
    assert_eq!(reader.ask("03 3FFB"), bytes("03 08 0F011A0C0000 C000"));
    assert_eq!(reader.meter.live(after(0)).meter_time, None);
}

#[test]
fn absent_elements_hold_their_neighbours_bytes_and_numbers_have_signs() {
    let mut reader = Reader::new(&[]);
    reader.choose(CURRENT, &[16, 3, 2]);
    let data = reader.data();
    let outdoor = i16::from_le_bytes([data[0], data[1]]);
    let expected = reader.meter.live(after(0)).values["outdoor_temperature"];
    assert!(outdoor < 0);
    assert_eq!(f64::from(outdoor) / 100.0, expected);
    assert_eq!(data[4..10], [data[0], data[1], 0xFF, 0xFF, 4, 0]);
    assert_eq!(data[10..], [data[0], data[1], 4, 0]);
}

#[test]
fn a_change_of_scheme_is_told_once_and_the_old_list_stays() {
    let mut reader = Reader::new(&[]);
    reader.choose(CURRENT, &[16]);
    reader.set("scheme", "2");
    assert!(!reader.active_numbers().contains(&2));
    assert_eq!(reader.ask(READ_DATA), SCHEME_CHANGED);
    assert_eq!(reader.data()[2..], [4, 0]);
    assert!(reader.active_numbers().contains(&2));

    reader.now = after(2);
    reader.choose(HOURLY, &[2]);
    reader.date([15, 1, 26, 13]);
    assert_eq!(reader.data()[2..], [0xC0, 0]);
    reader.date([15, 1, 26, 11]);
    assert_eq!(reader.ask(READ_DATA), SCHEME_CHANGED);
    assert_eq!(reader.data()[2..], [4, 0]);
}

#[test]
fn every_schemes_whole_list_fits_the_buffer_and_a_longer_one_does_not() {
    for scheme in ["1", "2", "3", "6"] {
        let mut reader = Reader::new(&[("scheme", scheme), ("additional_input", "true")]);
        let numbers = reader.active_numbers();
        reader.choose(CURRENT, &numbers);
        reader.data();
    }
    let mut reader = Reader::new(&[("firmware", "1.9")]);
    assert_eq!(reader.list(&[79; 21]), [0x90, 5, 0x3F]);
    assert_eq!(reader.list(&[83]), [0x90, 2, 0x3F]);
    let too_long = bytes(&format!("10 3FFF 0000 FC {}", "000000400200".repeat(42)));
    assert_eq!(reader.meter.answer(1, &too_long, after(0)), None);
}

#[test]
fn hours_add_up_to_their_day_and_totals_move_once_an_hour() {
    let mut reader = Reader::new(&[("energy_unit", "gj")]);
    reader.choose(HOURLY, &[12]);
    let mut sum = 0;
    for hour in 0..24 {
        reader.date([14, 1, 26, hour]);
        sum += reader.counter();
    }
    reader.choose(DAILY, &[12]);
    assert_eq!(reader.counter(), sum);
    let day = reader.meter.records("daily", after(0)).pop().unwrap();
    let gcal = f64::from(sum) / 1e4 / 4.1868;
    assert!((day.consumption["system1_energy"] - gcal).abs() < 1e-9);

    reader.choose(CURRENT_TOTALS, &[12]);
    let total = reader.counter();
    reader.now = date(2026, 1, 15).at(12, 59, 59, 0);
    assert_eq!(reader.counter(), total);
    reader.now = date(2026, 1, 15).at(13, 0, 0, 0);
    assert!(reader.counter() > total);
    assert_eq!(reader.meter.changes(), 0);
}

#[test]
fn archives_have_their_depths_and_a_month_ends_with_its_report_day() {
    let mut reader = Reader::new(&[("report_day", "30")]);
    for (archive, depth) in [
        ("hourly", 1152),
        ("daily", 128),
        ("monthly", 32),
        ("yearly", 0),
    ] {
        assert_eq!(reader.meter.records(archive, after(0)).len(), depth);
    }
    let months = reader.meter.records("monthly", after(0));
    let march = &months[22];
    assert_eq!(march.start, date(2025, 3, 1).at(0, 0, 0, 0));
    assert_eq!(march.end, date(2025, 3, 31).at(0, 0, 0, 0));

    reader.choose(TOTALS_ARCHIVE, &[28]);
    assert_eq!(reader.date([31, 3, 25, 23]), NO_SUCH_DATE);
    reader.date([30, 3, 25, 23]);
    let total = reader.counter();
    assert_eq!(f64::from(total) / 100.0, march.totals["pipe4_mass"]);
    reader.date([28, 2, 25, 23]);
    let growth = total - reader.counter();
    reader.choose(MONTHLY, &[28]);
    reader.date([30, 3, 25, 23]);
    assert_eq!(reader.counter(), growth);
}

#[test]
fn a_failed_thermometer_spoils_live_values_and_stops_the_heat() {
    let mut reader = Reader::new(&[]);
    reader.set("fault", "temperature_sensor");
    reader.choose(CURRENT, &[1, 14, 23, 77]);
    let data = reader.data();
    assert_eq!(data[2..4], [0x0C, 2]);
    assert_eq!(data[6..8], [0x50, 0xFF]);
    assert_eq!(data[10..13], [0xC0, 0, b'*']);
    let live = reader.meter.live(after(0));
    let faulty = Vec::from_iter(live.quality.keys());
    assert_eq!(
        faulty,
        ["pipe2_temperature", "system1_temperature_difference"]
    );
    assert_eq!(live.alarms, ["temperature_out_of_range"]);

    let hours = reader.meter.records("hourly", after(2));
    let [.., begun, whole] = hours.as_slice() else {
        panic!("too few hours");
    };
    assert!(begun.values.contains_key("pipe2_temperature"));
    assert!(!whole.values.contains_key("pipe2_temperature"));
    assert_eq!(whole.consumption["system1_energy"], 0.0);
    assert_eq!(whole.consumption["system1_stop_time"], 1.0);
    assert_eq!(whole.consumption["system1_fault_time"], 1.0);
    assert_eq!(whole.consumption["system2_run_time"], 1.0);
}

#[test]
fn a_low_flow_is_a_faulty_value_without_an_alarm() {
    let mut reader = Reader::new(&[]);
    reader.set("fault", "flow_low");
    let live = reader.meter.live(after(0));
    assert_eq!(Vec::from_iter(live.quality.keys()), ["pipe1_volume_flow"]);
    assert!(live.alarms.is_empty());
}

#[test]
fn a_loss_of_power_ends_the_session_and_leaves_a_hole() {
    let mut reader = Reader::new(&[]);
    reader.set("power_off", "3");
    reader.now = after(4);
    assert_eq!(reader.ask(ACTIVE_LIST), BAD_READ);
    reader.ask(START_SESSION);
    reader.choose(HOURLY, &[79]);
    reader.date([15, 1, 26, 15]);
    assert_eq!(reader.date([15, 1, 26, 14]), NO_SUCH_DATE);
    assert_eq!(reader.data(), bytes("0300 0000 0000 0000 0000 C000"));
}

#[test]
fn archives_are_cleared_totals_reset_and_the_clock_set_back() {
    let mut reader = Reader::new(&[]);
    reader.set("clear_archives", "true");
    assert_eq!(reader.ask(DATE_RANGE), [0x83, 3, 0x3F]);
    reader.set("reset_counters", "true");
    assert_eq!(reader.meter.live(after(0)).values["pipe1_mass"], 0.0);

    reader.now = after(2);
    reader.set("clock_offset", "-3600");
    let hours = reader.meter.records("hourly", after(4));
    let starts = Vec::from_iter(hours.iter().map(|hour| hour.start.hour()));
    assert_eq!(starts, [12, 13, 14]);
}

#[test]
fn no_request_panics_it() {
    let mut reader = Reader::new(&[("odd_element_size", "true"), ("unknown_unit", "true")]);
    let requests = [
        "10 3FFD 0000 02 0000",
        "10 3FFF 0000 0C 000000400200 4F0000400A00",
        "10 3FFB 0000 04 0E011A17",
        READ_DATA,
        "03 3ECD 0001",
        "10 3FEE 0000 01 0001",
        START_SESSION,
    ];
    send_mangled(&mut *reader.meter, &requests.map(|request| (1, request)));
}

#[test]
fn another_meter_begins_with_nothing_at_the_same_address() {
    let mut reader = Reader::new(&[]);
    reader.set("clock_offset", "600");
    reader.set("serial", "8");
    assert_eq!(reader.ask(READ_DATA), BAD_READ);
    let live = reader.meter.live(after(0));
    assert_eq!(live.serial, "1");
    assert_eq!(live.meter_time, Some(after(0)));
    assert_eq!(live.values["system1_energy"], 0.0);
    for archive in ["hourly", "daily", "monthly"] {
        assert_eq!(reader.meter.records(archive, after(0)), []);
    }

    reader.now = after(2);
    reader.ask(START_SESSION);
    // Element 3 is the volume of pipe 1, in litres.
    reader.choose(HOURLY, &[3]);
    assert_eq!(reader.date([15, 1, 26, 11]), NO_SUCH_DATE);
    let mut litres = 0;
    for hour in [12, 13] {
        reader.date([15, 1, 26, hour]);
        litres += reader.counter();
    }
    reader.choose(CURRENT_TOTALS, &[3]);
    assert!(litres > 0);
    assert_eq!(reader.counter(), litres);
    assert!(reader.meter.set("serial", "x", after(2)).is_err());
}
