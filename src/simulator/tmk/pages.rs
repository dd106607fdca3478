//! Archive pages, and the groups of values that the input registers hold in the same order.

use crate::simulator::ring::calendar::HOUR;
use crate::simulator::ring::history::Record;
use crate::simulator::ring::image::Format::{self, F32, I16, U8, U16, U32};
use crate::simulator::ring::image::Image;
use crate::simulator::ring::reading::{Fault, Reading};

/// The manual lists no bits. These are the numbers of the reactions in 40167–40198: [0], [H] and [O].
const CHANNEL_BITS: &[(Fault, u32)] = &[
    (Fault::FlowSensor, 1 << 0),
    (Fault::TemperatureSensor, 1 << 17),
    (Fault::PressureSensor, 1 << 24),
];
const HARDWARE_BITS: &[(Fault, u32)] = &[(Fault::Hardware, 1 << 2)];
/// How far a mean over time is below the mean by mass, in hundredths of a degree. It tells the two apart.
const PLAIN_MEAN_BELOW: f64 = 25.0;

/// An hourly page differs from the others only in its timers of one byte.
pub fn usage(stamp: [u8; 4], record: &Record) -> Image {
    let (mut page, reading) = (Image::page(), &record.usage);
    let timer = if record.end - record.start == HOUR {
        U8
    } else {
        U16
    };
    page.all(U8, stamp);
    head(&mut page, timer, reading);
    page.put(U8, 0);
    counters(&mut page, F32, reading);
    page.each(I16, 4, |pipe| {
        (reading.temperature(pipe).steps() - PLAIN_MEAN_BELOW).max(0.0)
    });
    levels(&mut page, reading);
    schemes(&mut page, reading);
    fault_words(&mut page, reading);
    page.zeros(timer, 4);
    run_times(&mut page, timer, reading);
    page
}

pub fn totals(reading: &Reading) -> Image {
    let mut page = Image::page();
    page.all(U32, [reading.on_time(), reading.off_time()]);
    counters(&mut page, F32, reading);
    page.zeros(U32, 4);
    run_times(&mut page, U32, reading);
    page
}

/// Power on and off, cold water and the hardware word.
pub fn head(image: &mut Image, timer: Format, reading: &Reading) {
    image.all(timer, [reading.on_time(), reading.off_time()]);
    image.put(I16, reading.cold_water_temperature());
    image.put(U16, reading.cold_water_pressure());
    image.put(U16, reading.faults.word(HARDWARE_BITS));
}

pub fn counters(image: &mut Image, format: Format, reading: &Reading) {
    image.each(format, 2, |system| reading.energy(system));
    image.each(format, 4, |pipe| reading.mass(pipe));
    image.each(format, 5, |pipe| reading.volume(pipe));
}

pub fn levels(image: &mut Image, reading: &Reading) {
    image.each(I16, 4, |pipe| reading.temperature(pipe));
    image.each(U16, 4, |pipe| reading.pressure(pipe));
}

/// Bit 7 is "GJ" in the first and "channel V5" in the second, as in 30112 and 30113. The page tables repeat one
/// note for both bytes, which names schemes and a channel V3 that do not fit this model.
pub fn schemes(image: &mut Image, reading: &Reading) {
    let [first, second] = reading.metering.schemes;
    image.all(
        U8,
        [
            first | u8::from(reading.metering.gigajoules) << 7,
            second | u8::from(reading.has_pipe(5)) << 7,
        ],
    );
}

/// Of the channels, and of the systems.
pub fn fault_words(image: &mut Image, reading: &Reading) {
    image.all(U32, [reading.faults.word(CHANNEL_BITS), 0]);
}

pub fn run_times(image: &mut Image, format: Format, reading: &Reading) {
    image.all(
        format,
        [
            reading.run_time(1),
            reading.run_time(2),
            reading.extra_pipes_run_time(),
        ],
    );
}
