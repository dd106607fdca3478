//! The input registers (section 4).

use super::holding::{FULL_SCALE_CURRENT, FULL_SCALE_RESISTANCE};
use super::pages::{self, HEATING_SHARE};
use crate::simulator::ring::calendar::stamp;
use crate::simulator::ring::family::Status;
use crate::simulator::ring::image::Format::{F32, I16, Total, U8, U16, U32};
use crate::simulator::ring::image::{Image, Value};
use crate::simulator::ring::reading::{Fault, Reading};
use crate::simulator::ring::settings::Access;

const FIRMWARE_CHECKSUMS: [u16; 2] = [0x7C1E, 0x3B94];
const SETUP_MODE: u8 = 2;
const OPEN_CIRCUIT: u8 = 2;
const NO_CURRENT: u8 = 3;
const SWITCHED_OFF: u8 = 4;

pub fn registers(status: &Status, filler: u8) -> Image {
    let (mut image, reading) = (Image::registers(filler), &status.reading);
    image.all(U8, stamp(status.metering_since));
    image.all(
        U8,
        [
            status.seconds_to_erase,
            if status.unsealed { SETUP_MODE } else { 0 },
        ],
    );
    image.all(U16, FIRMWARE_CHECKSUMS);
    image.all(
        U16,
        [Access::Setup, Access::Calibration].map(|level| status.settings.checksum(level)),
    );
    image.zeros(U16, 16);
    // 30029. The manual types the pointers as bytes, but page numbers have 16 bits (3.6).
    image.all(U16, status.pointers.iter().copied());
    image.zeros(U16, 9);
    // 30059
    pages::counters(&mut image, Total, reading);
    image.each(F32, 6, |pipe| status.volume_flow(pipe));
    image.each(F32, 5, |pipe| reading.mass_flow(pipe));
    image.put(F32, reading.total_power());
    pages::levels(&mut image, reading);
    image.zeros(U16, 16);
    // 30160
    pages::meter_timers(&mut image, U32, reading);
    pages::flags(&mut image, reading, status.unsealed);
    image.zeros(U16, 1 + 15);
    // 30217 and 30300
    system(&mut image, reading, 1);
    system(&mut image, reading, 2);
    // 30383
    diagnostics(&mut image, status);
    image
}

fn system(image: &mut Image, reading: &Reading, system: usize) {
    let drop = |of: fn(&Reading, usize) -> Value| {
        of(reading, 2 * system - 1).steps() - of(reading, 2 * system).steps()
    };
    let (power, heating) = (reading.power(system), HEATING_SHARE[system - 1]);
    pages::energies(image, Total, reading, system);
    image.put(Total, drop(Reading::mass));
    image.put(F32, power);
    image.all(
        F32,
        [
            power.steps() * heating,
            power.steps() * (1.0 - heating),
            drop(Reading::mass_flow),
        ],
    );
    image.put(I16, reading.temperature_difference(system));
    image.put(I16, drop(Reading::pressure));
    image.put(U16, pages::system_flags(reading, system));
    pages::system_timers(image, U32, reading, system);
    image.zeros(U16, 16);
}

fn diagnostics(image: &mut Image, status: &Status) {
    let reading = &status.reading;
    let state = |fault, faulty_pipe, code| {
        move |pipe| match reading.has_pipe(pipe) {
            false => SWITCHED_OFF,
            true if pipe == faulty_pipe && reading.faults.has(fault) => code,
            true => 0,
        }
    };
    image.each(F32, 6, |pipe| status.pulse_rate(pipe));
    image.each(U32, 6, |pipe| status.pulse_count(pipe));
    image.each(F32, 6, |pipe| reading.volume_flow(pipe).unnamed());
    image.each(U8, 6, state(Fault::FlowSensor, 1, OPEN_CIRCUIT));

    image.each(U16, 5, |pipe| {
        reading.resistance(pipe) / FULL_SCALE_RESISTANCE * 65_536.0
    });
    image.each(U32, 5, |pipe| reading.resistance(pipe));
    image.each(U16, 5, |pipe| reading.temperature(pipe).unnamed());
    image.each(U8, 5, state(Fault::TemperatureSensor, 2, OPEN_CIRCUIT));

    image.each(U16, 6, |pipe| {
        reading.current(pipe) / FULL_SCALE_CURRENT * 65_536.0
    });
    image.each(U16, 6, |pipe| reading.current(pipe));
    image.each(U16, 6, |pipe| reading.pressure(pipe).unnamed());
    image.each(U8, 6, state(Fault::PressureSensor, 1, NO_CURRENT));
}
