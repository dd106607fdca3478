//! The input registers.

use super::holding::{FULL_SCALE_CURRENT, FULL_SCALE_RESISTANCE};
use super::pages;
use crate::simulator::ring::calendar::stamp;
use crate::simulator::ring::family::Status;
use crate::simulator::ring::image::Format::{F32, I16, Total, U8, U16, U32};
use crate::simulator::ring::image::Image;
use crate::simulator::ring::reading::Fault;

const SETUP_MODE: u8 = 2;
const BELOW_RANGE: u8 = 1;
const OPEN_CIRCUIT: u8 = 2;
/// 25 °C, by the formula at 30213.
const INNER_TEMPERATURE_CODE: f64 = (25.0 + 273.15) * 65_535.0 * 0.000_81 / 1.17;
/// Resets, failures and recoveries, then how often each mode was entered.
const SERVICE_COUNTERS: [u16; 12] = [3, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 1];

pub fn registers(status: &Status, filler: u8) -> Image {
    let (mut image, reading) = (Image::registers(filler), &status.reading);
    image.put(U8, if status.unsealed { SETUP_MODE } else { 0 });
    image.all(U8, stamp(status.metering_since));
    image.put(U8, status.seconds_to_erase);
    pages::head(&mut image, U32, reading);
    image.zeros(U16, 2);
    // 30018
    pages::counters(&mut image, Total, reading);
    image.each(F32, 2, |system| reading.power(system));
    image.each(F32, 4, |pipe| reading.mass_flow(pipe));
    image.each(F32, 5, |pipe| status.volume_flow(pipe));
    // 30084
    pages::fault_words(&mut image, reading);
    pages::levels(&mut image, reading);
    image.each(I16, 2, |system| reading.temperature_difference(system));
    pages::run_times(&mut image, U32, reading);
    image.zeros(U32, 4);
    // 30112
    pages::schemes(&mut image, reading);
    image.all(U16, status.pointers.iter().copied());
    // 30129
    diagnostics(&mut image, status);
    // 30215: two output frequencies, two IP addresses and four GPRS counters
    image.zeros(U32, 8);
    image
}

fn diagnostics(image: &mut Image, status: &Status) {
    let reading = &status.reading;
    let state = |fault, faulty_pipe, code| {
        move |pipe| {
            if pipe == faulty_pipe && reading.faults.has(fault) {
                code
            } else {
                0
            }
        }
    };
    image.each(F32, 5, |pipe| status.pulse_rate(pipe));
    image.each(U32, 5, |pipe| status.pulse_count(pipe));
    image.each(F32, 5, |pipe| reading.volume_flow(pipe).unnamed());
    image.each(U8, 5, state(Fault::FlowSensor, 1, OPEN_CIRCUIT));

    image.each(U32, 4, |pipe| reading.resistance(pipe));
    image.each(I16, 4, |pipe| reading.temperature(pipe).unnamed());
    image.each(U8, 4, state(Fault::TemperatureSensor, 2, OPEN_CIRCUIT));

    image.each(U16, 4, |pipe| reading.current(pipe));
    image.each(U16, 4, |pipe| reading.pressure(pipe).unnamed());
    image.each(U8, 4, state(Fault::PressureSensor, 1, BELOW_RANGE));

    image.all(U16, SERVICE_COUNTERS);
    // 30204: the converter has finished a cycle
    image.put(U8, 1);
    image.each(U16, 4, |pipe| {
        reading.resistance(pipe) / FULL_SCALE_RESISTANCE * 65_536.0
    });
    image.each(U16, 4, |pipe| {
        reading.current(pipe) / FULL_SCALE_CURRENT * 65_536.0
    });
    image.all(U16, [INNER_TEMPERATURE_CODE, 0.0]);
}
