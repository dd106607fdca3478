//! The VKT-7 heat calculator. Section numbers are those of Teplokom's manual "Реализация протокола
//! обмена для связи с вычислителем ВКТ-7".
//!
//! Its frames are Modbus RTU's, but it has no registers. A reader chooses a kind of values, a list
//! of elements and a date, and the meter answers "read data" by what was chosen last.

mod archive;
mod assumptions;
mod calculator;
mod dates;
mod elements;
mod follower;
mod frames;
mod nameplate;
mod properties;
mod protocol;
mod selection;
mod settings;
mod timers;
mod values;

use std::time::Duration;

use super::family::{Family, Links, PollSize};
use crate::link::{LineRequirements, SignalLevels};
use crate::model::{Archive, Point};
use assumptions::ASSUMPTIONS;
use calculator::Vkt7;
use protocol::{Dialect, EXTENDED_ADDRESS, WAKE_UP};

pub static FAMILY: Family = Family {
    name: "vkt-7",
    code: 7,
    requirements: LineRequirements {
        reply_time: Duration::from_secs(1),
        // It takes 62.5 ms of silence for the end of a frame (2).
        pause: Duration::from_millis(65),
        pause_characters: 4,
        stop_bits: 2,
        signals: SignalLevels::HighRts,
    },
    links: Links::RtuOnly,
    interval: Duration::from_secs(60),
    poll: PollSize {
        requests: 12,
        bytes: 760,
    },
    points: POINTS,
    archives: &[Archive::Hourly, Archive::Daily, Archive::Monthly],
    options: &[WAKE_UP, EXTENDED_ADDRESS],
    is_address: |address| address <= 240,
    addresses: "0 to 240",
    by_serial: false,
    tells_serial: false,
    no_clock_sync: Some("a VKT-7's clock can be set only at its keypad"),
    scan_order: Some(9),
    knock: Some(|address| Dialect::at(address).knock()),
    build: |target| Box::new(Vkt7::new(target)),
    assumptions: ASSUMPTIONS,
    decode_again: None,
};

const POINTS: &[Point] = &[
    Point::energy(1),
    Point::energy(2),
    Point::hot_water_energy(1),
    Point::hot_water_energy(2),
    Point::run_time(1),
    Point::run_time(2),
    Point::stop_time(1),
    Point::stop_time(2),
    Point::low_flow_time(1),
    Point::low_flow_time(2),
    Point::high_flow_time(1),
    Point::high_flow_time(2),
    Point::low_difference_time(1),
    Point::low_difference_time(2),
    Point::power_off_time(1),
    Point::power_off_time(2),
    Point::fault_time(1),
    Point::fault_time(2),
    Point::temperature_difference(1),
    Point::temperature_difference(2),
    Point::volume(1),
    Point::volume(2),
    Point::volume(3),
    Point::volume(4),
    Point::volume(5),
    Point::volume(6),
    Point::mass(1),
    Point::mass(2),
    Point::mass(3),
    Point::mass(4),
    Point::mass(5),
    Point::mass(6),
    Point::temperature(1),
    Point::temperature(2),
    Point::temperature(3),
    Point::temperature(4),
    Point::temperature(5),
    Point::temperature(6),
    Point::volume_flow(1),
    Point::volume_flow(2),
    Point::volume_flow(3),
    Point::volume_flow(4),
    Point::volume_flow(5),
    Point::volume_flow(6),
    Point::pressure(1),
    Point::pressure(2),
    Point::pressure(4),
    Point::pressure(5),
    Point::COLD_WATER_TEMPERATURE,
    Point::OUTDOOR_TEMPERATURE,
];
