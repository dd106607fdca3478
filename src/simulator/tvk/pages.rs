//! Archive pages (section 6), and the groups of values that the input registers hold in the same order.

use crate::simulator::ring::image::Format::{self, F32, I16, U8, U16, U32};
use crate::simulator::ring::image::{Image, Value};
use crate::simulator::ring::reading::{Fault, Reading};

/// The part of each system's energy that goes to heating; the rest is hot water.
pub const HEATING_SHARE: [f64; 2] = [0.8, 0.3];

// Section 7
const HARDWARE_BITS: &[(Fault, u32)] = &[(Fault::Hardware, 0x0002), (Fault::BatteryLow, 0x2000)];
const MODE_BITS: &[(Fault, u32)] = &[(Fault::PowerLost, 0x2000)];
const SETUP_MODE_BIT: u32 = 0x0200;
const CHANNEL_BITS: [&[(Fault, u32)]; 2] = [
    &[
        (Fault::FlowSensor, 0x01),
        (Fault::EmptyPipe, 0x02),
        (Fault::PressureSensor, 0x80),
    ],
    &[(Fault::TemperatureSensor, 0x20)],
];
const SYSTEM_BITS: [&[(Fault, u32)]; 2] = [
    &[(Fault::PowerLost, 0x1000), (Fault::EmptyPipe, 0x4000)],
    &[(Fault::PowerLost, 0x1000)],
];

pub fn usage(stamp: [u8; 4], reading: &Reading) -> Image {
    let mut page = Image::page();
    page.all(U8, stamp);
    counters(&mut page, F32, reading);
    levels(&mut page, reading);
    meter_timers(&mut page, U16, reading);
    flags(&mut page, reading, false);
    page.zeros(U8, 9);
    for system in 1..=2 {
        energies(&mut page, F32, reading, system);
        system_timers(&mut page, U16, reading, system);
        page.put(U16, system_flags(reading, system));
        page.zeros(U8, 8);
    }
    page
}

/// Its offsets run to 256 bytes, though 6.2 prints 68 as its size.
pub fn totals(stamp: [u8; 4], reading: &Reading) -> Image {
    let mut page = Image::page();
    page.all(U8, stamp);
    counters(&mut page, F32, reading);
    meter_timers(&mut page, U32, reading);
    page.zeros(U8, 2);
    for system in 1..=2 {
        energies(&mut page, F32, reading, system);
        system_timers(&mut page, U32, reading, system);
    }
    page
}

pub fn counters(image: &mut Image, format: Format, reading: &Reading) {
    image.each(format, 6, |pipe| reading.volume(pipe));
    image.each(format, 5, |pipe| reading.mass(pipe));
    image.put(format, reading.total_energy());
}

pub fn levels(image: &mut Image, reading: &Reading) {
    image.each(I16, 5, |pipe| reading.temperature(pipe));
    image.put(I16, reading.cold_water_temperature());
    image.each(U16, 6, |pipe| reading.pressure(pipe));
    image.put(U16, reading.cold_water_pressure());
}

/// Power on and off, six water channels and eight events.
pub fn meter_timers(image: &mut Image, format: Format, reading: &Reading) {
    image.all(format, [reading.on_time(), reading.off_time()]);
    image.zeros(format, 5);
    image.put(format, reading.extra_pipes_run_time());
    image.zeros(format, 8);
}

/// Six channels, hardware, modes and events.
pub fn flags(image: &mut Image, reading: &Reading, unsealed: bool) {
    image.all(U8, CHANNEL_BITS.map(|bits| reading.faults.word(bits)));
    image.zeros(U8, 4);
    image.put(U16, reading.faults.word(HARDWARE_BITS));
    image.put(
        U16,
        reading.faults.word(MODE_BITS) | if unsealed { SETUP_MODE_BIT } else { 0 },
    );
    image.put(U8, 0);
}

/// The whole, heating, hot water, the measured part, and five parts added during faults.
pub fn energies(image: &mut Image, format: Format, reading: &Reading, system: usize) {
    let (energy, heating) = (reading.energy(system), HEATING_SHARE[system - 1]);
    image.put(format, energy);
    image.put(format, energy.part("system#_heating_energy", heating));
    image.put(
        format,
        energy.part("system#_hot_water_energy", 1.0 - heating),
    );
    image.put(format, energy.unnamed());
    image.zeros(format, 5);
}

/// Counting, stopped, working, without power, failed, and three kinds of being out of range.
pub fn system_timers(image: &mut Image, format: Format, reading: &Reading, system: usize) {
    let (run, stop) = (reading.run_time(system), reading.stop_time(system));
    let unpowered = if reading.has_system(system) {
        reading.off_time().unnamed()
    } else {
        Value::from(0)
    };
    image.all(
        format,
        [run.unnamed(), stop, run, unpowered, stop.unnamed()],
    );
    image.zeros(format, 3);
}

pub fn system_flags(reading: &Reading, system: usize) -> u32 {
    if reading.has_system(system) {
        reading.faults.word(SYSTEM_BITS[system - 1])
    } else {
        0
    }
}
