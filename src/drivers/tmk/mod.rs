//! The TMK-N130 heat calculator, firmware 2.0.

mod assumptions;
mod choices;
mod faults;
mod flag_tables;
mod input_table;
mod live;
mod model;
mod page_tables;
mod pages;
mod reactions;
mod schemes;
mod settings;
mod setup;
mod words;

use std::time::Duration;

use super::family::{ARCHIVE_STAMP, Family, Links, PASSWORD, PollSize};
use super::tvk_tmk::calculator::Calculator;
use super::tvk_tmk::settings::ENERGY_UNIT_OPTION;
use crate::link::{LineRequirements, SignalLevels};
use crate::model::{Archive, Point};
use assumptions::ASSUMPTIONS;
use model::Tmk;

pub static FAMILY: Family = Family {
    name: "tmk-n130",
    code: 2,
    requirements: LineRequirements {
        reply_time: Duration::from_secs(1),
        pause: Duration::from_millis(5),
        pause_characters: 8,
        stop_bits: 1,
        signals: SignalLevels::LowOnRs232,
    },
    links: Links::ModbusAndGprs,
    interval: Duration::from_secs(60),
    poll: PollSize {
        requests: 3,
        bytes: 467,
    },
    points: POINTS,
    archives: &[
        Archive::Hourly,
        Archive::Daily,
        Archive::Monthly,
        Archive::Events,
    ],
    options: &[ENERGY_UNIT_OPTION, ARCHIVE_STAMP, PASSWORD],
    is_address: |_| true,
    addresses: "0 to 255",
    by_serial: false,
    tells_serial: true,
    no_clock_sync: None,
    scan_order: Some(3),
    knock: None,
    build: |target| Calculator::boxed(target, Tmk::new(&target.options)),
    assumptions: ASSUMPTIONS,
    decode_again: Some(pages::decode_again),
};

const POINTS: &[Point] = &[
    Point::energy(1),
    Point::energy(2),
    Point::volume(1),
    Point::volume(2),
    Point::volume(3),
    Point::volume(4),
    Point::volume(5),
    Point::mass(1),
    Point::mass(2),
    Point::mass(3),
    Point::mass(4),
    Point::run_time(1),
    Point::run_time(2),
    Point::METER_RUN_TIME,
    Point::METER_OFF_TIME,
    Point::temperature(1),
    Point::temperature(2),
    Point::temperature(3),
    Point::temperature(4),
    Point::pressure(1),
    Point::pressure(2),
    Point::pressure(3),
    Point::pressure(4),
    Point::temperature_difference(1),
    Point::temperature_difference(2),
    Point::COLD_WATER_TEMPERATURE,
    Point::COLD_WATER_PRESSURE,
    Point::power(1),
    Point::power(2),
    Point::volume_flow(1),
    Point::volume_flow(2),
    Point::volume_flow(3),
    Point::volume_flow(4),
    Point::volume_flow(5),
    Point::mass_flow(1),
    Point::mass_flow(2),
    Point::mass_flow(3),
    Point::mass_flow(4),
];
