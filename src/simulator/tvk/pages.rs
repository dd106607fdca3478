//! Archive pages (section 6). A field that is only named in a comment is always 0.

use super::flags;
use super::systems::{
    counting_time, failure_energy, failure_time, heating_energy, high_flow_time, hot_water_energy,
    low_difference_time, low_flow_time, measured_energy, sound_time, unpowered_time,
};
use crate::simulator::ring::family::PageStamp;
use crate::simulator::ring::image::Format::{F32, I16, U8, U16, U32};
use crate::simulator::ring::image::Image;
use crate::simulator::ring::measurements::Measurements;

/// In both kinds of page, though 6.2 prints 68 as the size of its own.
const CHECKSUM_OFFSET: usize = 254;

/// Section 6.1.
pub fn usage(stamp: PageStamp, usage: &Measurements) -> Image {
    let mut page = stamp_and_counters(stamp, usage);
    usage_levels(&mut page, usage);
    usage_timers_and_flags(&mut page, usage);
    usage_systems(&mut page, usage);
    page
}

/// Section 6.2.
pub fn totals(stamp: PageStamp, totals: &Measurements) -> Image {
    let mut page = stamp_and_counters(stamp, totals);
    page.put(52, U32, totals.on_time());
    page.put(56, U32, totals.off_time());
    // 60: the timers of water channels 1 to 5
    page.put(80, U32, totals.extra_pipes_run_time());
    // 84: the timers of eight events
    // 116: reserve

    page.put(118, F32, totals.energy(1));
    page.put(122, F32, heating_energy(totals, 1));
    page.put(126, F32, hot_water_energy(totals, 1));
    page.put(130, F32, measured_energy(totals, 1));
    // 134: the energy added without power
    page.put(138, F32, failure_energy(totals, 1));
    // 142: three energies added during other faults
    page.put(154, U32, counting_time(totals, 1));
    page.put(158, U32, totals.stop_time(1));
    page.put(162, U32, sound_time(totals, 1));
    page.put(166, U32, unpowered_time(totals, 1));
    page.put(170, U32, failure_time(totals, 1));
    page.put(174, U32, low_difference_time(totals, 1));
    page.put(178, U32, high_flow_time(totals, 1));
    page.put(182, U32, low_flow_time(totals, 1));

    page.put(186, F32, totals.energy(2));
    page.put(190, F32, heating_energy(totals, 2));
    page.put(194, F32, hot_water_energy(totals, 2));
    page.put(198, F32, measured_energy(totals, 2));
    // 202: the energy added without power
    page.put(206, F32, failure_energy(totals, 2));
    // 210: three energies added during other faults
    page.put(222, U32, counting_time(totals, 2));
    page.put(226, U32, totals.stop_time(2));
    page.put(230, U32, sound_time(totals, 2));
    page.put(234, U32, unpowered_time(totals, 2));
    page.put(238, U32, failure_time(totals, 2));
    page.put(242, U32, low_difference_time(totals, 2));
    page.put(246, U32, high_flow_time(totals, 2));
    page.put(250, U32, low_flow_time(totals, 2));
    page
}

/// Both kinds of page begin alike.
fn stamp_and_counters(stamp: PageStamp, measured: &Measurements) -> Image {
    let mut page = Image::page(0..CHECKSUM_OFFSET);
    page.put_array(0, U8, stamp);
    page.put(4, F32, measured.volume(1));
    page.put(8, F32, measured.volume(2));
    page.put(12, F32, measured.volume(3));
    page.put(16, F32, measured.volume(4));
    page.put(20, F32, measured.volume(5));
    page.put(24, F32, measured.volume(6));
    page.put(28, F32, measured.mass(1));
    page.put(32, F32, measured.mass(2));
    page.put(36, F32, measured.mass(3));
    page.put(40, F32, measured.mass(4));
    page.put(44, F32, measured.mass(5));
    page.put(48, F32, measured.total_energy());
    page
}

fn usage_levels(page: &mut Image, usage: &Measurements) {
    page.put(52, I16, usage.temperature(1));
    page.put(54, I16, usage.temperature(2));
    page.put(56, I16, usage.temperature(3));
    page.put(58, I16, usage.temperature(4));
    page.put(60, I16, usage.temperature(5));
    page.put(62, I16, usage.cold_water_temperature());
    page.put(64, U16, usage.pressure(1));
    page.put(66, U16, usage.pressure(2));
    page.put(68, U16, usage.pressure(3));
    page.put(70, U16, usage.pressure(4));
    page.put(72, U16, usage.pressure(5));
    page.put(74, U16, usage.pressure(6));
    page.put(76, U16, usage.cold_water_pressure());
}

fn usage_timers_and_flags(page: &mut Image, usage: &Measurements) {
    page.put(78, U16, usage.on_time());
    page.put(80, U16, usage.off_time());
    // 82: the timers of water channels 1 to 5
    page.put(92, U16, usage.extra_pipes_run_time());
    // 94: the timers of eight events
    page.put(110, U8, flags::channel(usage, 1));
    page.put(111, U8, flags::channel(usage, 2));
    page.put(112, U8, flags::channel(usage, 3));
    page.put(113, U8, flags::channel(usage, 4));
    page.put(114, U8, flags::channel(usage, 5));
    page.put(115, U8, flags::channel(usage, 6));
    page.put(116, U16, flags::hardware(usage));
    page.put(118, U16, flags::modes(usage));
    page.put(120, U8, flags::NO_EVENTS);
    // 121: reserve
}

fn usage_systems(page: &mut Image, usage: &Measurements) {
    page.put(130, F32, usage.energy(1));
    page.put(134, F32, heating_energy(usage, 1));
    page.put(138, F32, hot_water_energy(usage, 1));
    page.put(142, F32, measured_energy(usage, 1));
    // 146: the energy added without power
    page.put(150, F32, failure_energy(usage, 1));
    // 154: three energies added during other faults
    page.put(166, U16, counting_time(usage, 1));
    page.put(168, U16, usage.stop_time(1));
    page.put(170, U16, sound_time(usage, 1));
    page.put(172, U16, unpowered_time(usage, 1));
    page.put(174, U16, failure_time(usage, 1));
    page.put(176, U16, low_difference_time(usage, 1));
    page.put(178, U16, high_flow_time(usage, 1));
    page.put(180, U16, low_flow_time(usage, 1));
    page.put(182, U16, flags::system(usage, 1));
    // 184: reserve

    page.put(192, F32, usage.energy(2));
    page.put(196, F32, heating_energy(usage, 2));
    page.put(200, F32, hot_water_energy(usage, 2));
    page.put(204, F32, measured_energy(usage, 2));
    // 208: the energy added without power
    page.put(212, F32, failure_energy(usage, 2));
    // 216: three energies added during other faults
    page.put(228, U16, counting_time(usage, 2));
    page.put(230, U16, usage.stop_time(2));
    page.put(232, U16, sound_time(usage, 2));
    page.put(234, U16, unpowered_time(usage, 2));
    page.put(236, U16, failure_time(usage, 2));
    page.put(238, U16, low_difference_time(usage, 2));
    page.put(240, U16, high_flow_time(usage, 2));
    page.put(242, U16, low_flow_time(usage, 2));
    page.put(244, U16, flags::system(usage, 2));
    // 246: reserve
}
