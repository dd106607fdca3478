//! Archive pages. A field that is only named in a comment is always 0.

use super::flags;
use crate::simulator::ring::family::PageStamp;
use crate::simulator::ring::image::Format::{F32, I16, U8, U16, U32};
use crate::simulator::ring::image::Image;
use crate::simulator::ring::measurements::Measurements;

/// How far a mean over time is below the mean by mass, in hundredths of a degree. It tells the two
/// apart.
const PLAIN_MEAN_BELOW: f64 = 25.0;

pub fn hourly(stamp: PageStamp, usage: &Measurements) -> Image {
    let mut page = Image::page(0..98);
    page.put_array(0, U8, stamp);
    page.put(4, U8, usage.on_time());
    page.put(5, U8, usage.off_time());
    page.put(6, I16, usage.cold_water_temperature());
    page.put(8, U16, usage.cold_water_pressure());
    page.put(10, U16, flags::hardware(usage));
    // 12: the flags of external events
    page.put(13, F32, usage.energy(1));
    page.put(17, F32, usage.energy(2));
    page.put(21, F32, usage.mass(1));
    page.put(25, F32, usage.mass(2));
    page.put(29, F32, usage.mass(3));
    page.put(33, F32, usage.mass(4));
    page.put(37, F32, usage.volume(1));
    page.put(41, F32, usage.volume(2));
    page.put(45, F32, usage.volume(3));
    page.put(49, F32, usage.volume(4));
    page.put(53, F32, usage.volume(5));
    page.put(57, I16, plain_mean_temperature(usage, 1));
    page.put(59, I16, plain_mean_temperature(usage, 2));
    page.put(61, I16, plain_mean_temperature(usage, 3));
    page.put(63, I16, plain_mean_temperature(usage, 4));
    page.put(65, I16, usage.temperature(1));
    page.put(67, I16, usage.temperature(2));
    page.put(69, I16, usage.temperature(3));
    page.put(71, I16, usage.temperature(4));
    page.put(73, U16, usage.pressure(1));
    page.put(75, U16, usage.pressure(2));
    page.put(77, U16, usage.pressure(3));
    page.put(79, U16, usage.pressure(4));
    page.put(81, U8, flags::first_scheme(usage));
    page.put(82, U8, flags::second_scheme(usage));
    page.put(83, U32, flags::channels(usage));
    page.put(87, U32, flags::systems(usage));
    // 91: the timers of four events
    page.put(95, U8, usage.run_time(1));
    page.put(96, U8, usage.run_time(2));
    page.put(97, U8, usage.extra_pipes_run_time());
    page
}

/// It has the fields of an hourly page, with timers of two bytes.
pub fn daily_or_monthly(stamp: PageStamp, usage: &Measurements) -> Image {
    let mut page = Image::page(0..107);
    page.put_array(0, U8, stamp);
    page.put(4, U16, usage.on_time());
    page.put(6, U16, usage.off_time());
    page.put(8, I16, usage.cold_water_temperature());
    page.put(10, U16, usage.cold_water_pressure());
    page.put(12, U16, flags::hardware(usage));
    // 14: the flags of external events
    page.put(15, F32, usage.energy(1));
    page.put(19, F32, usage.energy(2));
    page.put(23, F32, usage.mass(1));
    page.put(27, F32, usage.mass(2));
    page.put(31, F32, usage.mass(3));
    page.put(35, F32, usage.mass(4));
    page.put(39, F32, usage.volume(1));
    page.put(43, F32, usage.volume(2));
    page.put(47, F32, usage.volume(3));
    page.put(51, F32, usage.volume(4));
    page.put(55, F32, usage.volume(5));
    page.put(59, I16, plain_mean_temperature(usage, 1));
    page.put(61, I16, plain_mean_temperature(usage, 2));
    page.put(63, I16, plain_mean_temperature(usage, 3));
    page.put(65, I16, plain_mean_temperature(usage, 4));
    page.put(67, I16, usage.temperature(1));
    page.put(69, I16, usage.temperature(2));
    page.put(71, I16, usage.temperature(3));
    page.put(73, I16, usage.temperature(4));
    page.put(75, U16, usage.pressure(1));
    page.put(77, U16, usage.pressure(2));
    page.put(79, U16, usage.pressure(3));
    page.put(81, U16, usage.pressure(4));
    page.put(83, U8, flags::first_scheme(usage));
    page.put(84, U8, flags::second_scheme(usage));
    page.put(85, U32, flags::channels(usage));
    page.put(89, U32, flags::systems(usage));
    // 93: the timers of four events
    page.put(101, U16, usage.run_time(1));
    page.put(103, U16, usage.run_time(2));
    page.put(105, U16, usage.extra_pipes_run_time());
    page
}

/// The second part of a daily or monthly page, after the checksum of the first.
pub fn totals(totals: &Measurements) -> Image {
    let mut page = Image::page(109..189);
    page.put(109, U32, totals.on_time());
    page.put(113, U32, totals.off_time());
    page.put(117, F32, totals.energy(1));
    page.put(121, F32, totals.energy(2));
    page.put(125, F32, totals.mass(1));
    page.put(129, F32, totals.mass(2));
    page.put(133, F32, totals.mass(3));
    page.put(137, F32, totals.mass(4));
    page.put(141, F32, totals.volume(1));
    page.put(145, F32, totals.volume(2));
    page.put(149, F32, totals.volume(3));
    page.put(153, F32, totals.volume(4));
    page.put(157, F32, totals.volume(5));
    // 161: the timers of four events
    page.put(177, U32, totals.run_time(1));
    page.put(181, U32, totals.run_time(2));
    page.put(185, U32, totals.extra_pipes_run_time());
    page
}

fn plain_mean_temperature(usage: &Measurements, pipe: usize) -> f64 {
    let mean_by_mass = usage.temperature(pipe).steps();
    (mean_by_mass - PLAIN_MEAN_BELOW).max(0.0)
}
