//! TVK-01 and TVK-02 heat calculators. Section numbers are those of the manual AKM.408843.001 PRO,
//! edition 1.03.

mod assumptions;
mod choices;
mod faults;
mod flag_tables;
mod identity;
mod input_table;
mod live;
mod model;
mod page_tables;
mod pages;
mod quality;
mod sensors;
mod settings;
mod setup;
pub mod usb;
mod words;

use std::time::Duration;

use super::family::{ARCHIVE_STAMP, Family, Links, PASSWORD, PollSize};
use super::tvk_tmk::calculator::Calculator;
use super::tvk_tmk::settings::ENERGY_UNIT_OPTION;
use crate::link::{LineRequirements, SignalLevels};
use crate::model::{Archive, Point};
use assumptions::ASSUMPTIONS;
use model::Tvk;
use setup::PRESSURE_UNIT;

pub static FAMILY: Family = Family {
    name: "tvk",
    code: 1,
    requirements: LineRequirements {
        reply_time: Duration::from_secs(1),
        pause: Duration::from_millis(5),
        pause_characters: 6,
        stop_bits: 1,
        signals: SignalLevels::Any,
    },
    links: Links::Modbus,
    interval: Duration::from_secs(60),
    poll: PollSize {
        requests: 5,
        bytes: 961,
    },
    points: POINTS,
    archives: &[
        Archive::Hourly,
        Archive::Daily,
        Archive::Monthly,
        Archive::Events,
    ],
    options: &[PRESSURE_UNIT, ENERGY_UNIT_OPTION, ARCHIVE_STAMP, PASSWORD],
    is_address: |_| true,
    addresses: "0 to 255",
    by_serial: false,
    tells_serial: true,
    no_clock_sync: None,
    scan_order: Some(2),
    knock: None,
    build: |target| Calculator::boxed(target, Tvk::new(&target.options)),
    assumptions: ASSUMPTIONS,
    decode_again: Some(pages::decode_again),
};

const POINTS: &[Point] = &[
    Point::energy(1),
    Point::energy(2),
    Point::TOTAL_ENERGY,
    Point::heating_energy(1),
    Point::heating_energy(2),
    Point::hot_water_energy(1),
    Point::hot_water_energy(2),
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
    Point::run_time(1),
    Point::run_time(2),
    Point::stop_time(1),
    Point::stop_time(2),
    Point::METER_RUN_TIME,
    Point::METER_OFF_TIME,
    Point::temperature(1),
    Point::temperature(2),
    Point::temperature(3),
    Point::temperature(4),
    Point::temperature(5),
    Point::pressure(1),
    Point::pressure(2),
    Point::pressure(3),
    Point::pressure(4),
    Point::pressure(5),
    Point::pressure(6),
    Point::temperature_difference(1),
    Point::temperature_difference(2),
    Point::COLD_WATER_TEMPERATURE,
    Point::COLD_WATER_PRESSURE,
    Point::power(1),
    Point::power(2),
    Point::TOTAL_POWER,
    Point::volume_flow(1),
    Point::volume_flow(2),
    Point::volume_flow(3),
    Point::volume_flow(4),
    Point::volume_flow(5),
    Point::volume_flow(6),
    Point::mass_flow(1),
    Point::mass_flow(2),
    Point::mass_flow(3),
    Point::mass_flow(4),
    Point::mass_flow(5),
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
];
