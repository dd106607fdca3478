//! Tests of the history, and the fixtures that the families' tests build on.

use jiff::civil::{DateTime, date};

use super::incident::{Fault, Incident};
use super::period::{DAY, HOUR, PerPeriod, Period, seconds, wall_time};
use super::record::Record;
use super::segment::Counters;
use super::{Design, History};
use crate::simulator::meter::{Setup, SimMeter};
use crate::wire::checksum::{modbus_crc, sealed, verified};

const DESIGN: Design = Design {
    nominal_flow: 1.0,
    depths: PerPeriod {
        hour: 100,
        day: 10,
        month: 5,
        year: 2,
    },
    full_age_days: 1200,
};

/// So many hours after 2026-01-15 12:30, a Thursday.
pub fn after(hours: i64) -> DateTime {
    wall_time(seconds(date(2026, 1, 15).at(12, 30, 0, 0)) + hours * HOUR)
}

pub fn setup(serial: u32, history_hours: Option<u32>, options: &[(&str, &str)]) -> Setup {
    let options = options
        .iter()
        .map(|(key, value)| (key.to_string(), value.to_string()))
        .collect();
    Setup {
        address: 1,
        serial,
        now: after(0),
        history_hours,
        options,
    }
}

pub fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

/// The reply's PDU to a PDU sent to address 1.
pub fn ask(meter: &mut dyn SimMeter, pdu: &str) -> Vec<u8> {
    let (_, reply) = meter.answer(1, &bytes(pdu), after(0)).unwrap();
    reply
}

/// The RTU reply to an RTU request, both with their CRCs.
pub fn exchange(meter: &mut dyn SimMeter, frame: &str) -> Option<Vec<u8>> {
    let frame = bytes(frame);
    let request = verified(&frame, modbus_crc).unwrap();
    let (address, reply) = meter.answer(request[0], &request[1..], after(0))?;
    Some(sealed([vec![address], reply].concat()))
}

/// Sends every start of each request, and copies with a few bytes changed.
pub fn send_mangled(meter: &mut dyn SimMeter, requests: &[(u8, &str)]) {
    let mut random = fastrand::Rng::with_seed(1);
    for (address, request) in requests {
        let request = bytes(request);
        for length in 0..request.len() {
            meter.answer(*address, &request[..length], after(0));
        }
        for _ in 0..300 {
            meter.answer(*address, &mangled(&request, &mut random), after(0));
        }
    }
    meter.live(after(2));
}

fn mangled(request: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut mangled = request.to_vec();
    for _ in 0..random.usize(1..4) {
        let replacements = [0, 0xFF, random.u8(..)];
        let replacement = replacements[random.usize(..replacements.len())];
        let position = random.usize(..request.len());
        mangled[position] = replacement;
    }
    mangled
}

fn history(hours: Option<u32>) -> History {
    History::new(DESIGN, &setup(5, hours, &[]), 1)
}

fn closing_hours(history: &History) -> Vec<i8> {
    history
        .intact(Period::Hour)
        .map(|record| wall_time(record.span.end).hour())
        .collect()
}

#[test]
fn every_ring_is_full_even_after_a_jump_of_years() {
    let mut history = history(None);
    history.advance(after(50_000));
    let periods = [Period::Hour, Period::Day, Period::Month, Period::Year];
    let counts = periods.map(|period| history.intact(period).count());
    assert_eq!(counts, [100, 10, 5, 2]);
}

#[test]
fn a_clock_set_back_writes_a_stamp_twice_and_one_set_forward_leaves_a_hole() {
    let mut history = history(Some(2));
    history.apply(Incident::ClockOffset(-HOUR)).unwrap();
    history.advance(after(2));
    history.apply(Incident::ClockOffset(2 * HOUR)).unwrap();
    history.advance(after(3));
    assert_eq!(closing_hours(&history), [11, 12, 12, 13, 17]);
}

#[test]
fn a_meter_without_power_writes_and_counts_nothing() {
    let mut history = history(Some(1));
    history.apply(Incident::PowerOff { hours: 3 }).unwrap();
    assert_eq!(history.advance(after(4)), Some(seconds(after(3))));
    assert_eq!(history.advance(after(4)), None);
    assert_eq!(closing_hours(&history), [12, 16]);
    assert_eq!(history.totals().powered, 2 * HOUR);
}

#[test]
fn hours_sum_to_their_day_and_to_the_growth_of_the_totals() {
    let mut history = history(Some(40));
    history
        .apply(Incident::Fault(Some(Fault::EmptyPipe)))
        .unwrap();
    history.advance(after(2));
    history.apply(Incident::Fault(None)).unwrap();
    history.advance(after(12));
    let days: Vec<Record> = history.intact(Period::Day).collect();
    let [.., before, day] = &days[..] else {
        panic!("two days have passed")
    };
    let hours = history
        .intact(Period::Hour)
        .filter(|hour| hour.span.start >= day.span.start);
    let sum: f64 = hours.map(|hour| hour.growth.energy).sum();
    assert!((sum - day.growth.energy).abs() < 1e-9);
    assert!((sum - (day.totals.energy - before.totals.energy)).abs() < 1e-9);
    assert_eq!(day.growth.stopped, 2 * HOUR);
    assert_eq!(day.faults, [Fault::EmptyPipe]);
}

#[test]
fn a_written_record_outlives_later_incidents_unchanged() {
    let mut history = history(Some(5));
    let before = format!("{:?}", history.held_record(Period::Hour, 4).unwrap());
    for incident in [
        Incident::ResetCounters,
        Incident::ClockOffset(-DAY),
        Incident::Fault(Some(Fault::FlowSensor)),
    ] {
        history.apply(incident).unwrap();
    }
    assert_eq!(history.totals(), Counters::default());
    history.advance(after(9));
    let afterwards = format!("{:?}", history.held_record(Period::Hour, 4).unwrap());
    assert_eq!(afterwards, before);
}

#[test]
fn a_month_turns_as_the_report_day_begins() {
    let history = History::new(DESIGN, &setup(5, None, &[]), 25);
    let span = history.last_written(Period::Month).unwrap().span;
    assert_eq!(wall_time(span.start), date(2025, 11, 25).at(0, 0, 0, 0));
    assert_eq!(wall_time(span.end), date(2025, 12, 25).at(0, 0, 0, 0));
}
