//! The input registers (section 4). A field that is only named in a comment is always 0.

use super::flags;
use super::systems::{
    counting_time, failure_energy, failure_time, heating_energy, heating_power, high_flow_time,
    hot_water_energy, hot_water_power, low_difference_time, low_flow_time, mass_difference,
    mass_flow_difference, measured_energy, pressure_difference, sound_time, unpowered_time,
};
use crate::simulator::ring::calendar::stamp;
use crate::simulator::ring::image::Format::{F32, I16, Total, U8, U16, U32};
use crate::simulator::ring::image::Image;
use crate::simulator::ring::measurements::Measurements;
use crate::simulator::ring::sensors::{
    current, current_code, resistance, resistance_code, sensed_flow, sensed_temperature,
};
use crate::simulator::ring::settings::Access;
use crate::simulator::ring::status::{Status, access_mode_code};

const FIRMWARE_CHECKSUM: u16 = 0x7C1E;
const METROLOGICAL_FIRMWARE_CHECKSUM: u16 = 0x3B94;

pub fn registers(status: &Status, filler: u8) -> Image {
    let now = &status.measured;
    let mut image = Image::registers(30001..=30473, filler);
    general(&mut image, status);
    archive_pointers(&mut image, status);
    totals(&mut image, now);
    rates(&mut image, status);
    levels(&mut image, now);
    timers_and_flags(&mut image, status);
    first_system(&mut image, now);
    second_system(&mut image, now);
    flow_sensors(&mut image, status);
    thermometers(&mut image, now);
    pressure_sensors(&mut image, now);
    image
}

fn general(image: &mut Image, status: &Status) {
    image.put_array(30001, U8, stamp(status.metering_since));
    image.put(30007, U8, status.seconds_to_erase);
    image.put(30008, U8, access_mode_code(status.unsealed));
    image.put(30009, U16, FIRMWARE_CHECKSUM);
    image.put(30010, U16, METROLOGICAL_FIRMWARE_CHECKSUM);
    image.put(30011, U16, status.settings.checksum(Access::Setup));
    image.put(30012, U16, status.settings.checksum(Access::Calibration));
    // 30013: reserve
}

/// The manual types the pointers as bytes, but page numbers have 16 bits (3.6).
fn archive_pointers(image: &mut Image, status: &Status) {
    image.put_array(30029, U16, status.rings[0].pointers()); // hourly
    image.put_array(30032, U16, status.rings[1].pointers()); // daily
    image.put_array(30035, U16, status.rings[2].pointers()); // monthly
    image.put_array(30038, U16, status.rings[3].pointers()); // daily totals
    image.put_array(30041, U16, status.rings[4].pointers()); // monthly totals
    image.put_array(30044, U16, status.rings[5].pointers()); // faults
    image.put_array(30047, U16, status.rings[6].pointers()); // operator's journal

    // 30050: reserve
}

fn totals(image: &mut Image, now: &Measurements) {
    image.put(30059, Total, now.volume(1));
    image.put(30063, Total, now.volume(2));
    image.put(30067, Total, now.volume(3));
    image.put(30071, Total, now.volume(4));
    image.put(30075, Total, now.volume(5));
    image.put(30079, Total, now.volume(6));
    image.put(30083, Total, now.mass(1));
    image.put(30087, Total, now.mass(2));
    image.put(30091, Total, now.mass(3));
    image.put(30095, Total, now.mass(4));
    image.put(30099, Total, now.mass(5));
    image.put(30103, Total, now.total_energy());
}

fn rates(image: &mut Image, status: &Status) {
    let now = &status.measured;
    image.put(30107, F32, status.volume_flow(1));
    image.put(30109, F32, status.volume_flow(2));
    image.put(30111, F32, status.volume_flow(3));
    image.put(30113, F32, status.volume_flow(4));
    image.put(30115, F32, status.volume_flow(5));
    image.put(30117, F32, status.volume_flow(6));
    image.put(30119, F32, now.mass_flow(1));
    image.put(30121, F32, now.mass_flow(2));
    image.put(30123, F32, now.mass_flow(3));
    image.put(30125, F32, now.mass_flow(4));
    image.put(30127, F32, now.mass_flow(5));
    image.put(30129, F32, now.total_power());
}

fn levels(image: &mut Image, now: &Measurements) {
    image.put(30131, I16, now.temperature(1));
    image.put(30132, I16, now.temperature(2));
    image.put(30133, I16, now.temperature(3));
    image.put(30134, I16, now.temperature(4));
    image.put(30135, I16, now.temperature(5));
    image.put(30136, I16, now.cold_water_temperature());
    image.put(30137, U16, now.pressure(1));
    image.put(30138, U16, now.pressure(2));
    image.put(30139, U16, now.pressure(3));
    image.put(30140, U16, now.pressure(4));
    image.put(30141, U16, now.pressure(5));
    image.put(30142, U16, now.pressure(6));
    image.put(30143, U16, now.cold_water_pressure());
    // 30144: reserve
}

fn timers_and_flags(image: &mut Image, status: &Status) {
    let now = &status.measured;
    image.put(30160, U32, now.on_time());
    image.put(30162, U32, now.off_time());
    // 30164: the timers of water channels 1 to 5
    image.put(30174, U32, now.extra_pipes_run_time());
    // 30176: the timers of eight events
    image.put(30192, U8, flags::channel(now, 1));
    image.put(30193, U8, flags::channel(now, 2));
    image.put(30194, U8, flags::channel(now, 3));
    image.put(30195, U8, flags::channel(now, 4));
    image.put(30196, U8, flags::channel(now, 5));
    image.put(30197, U8, flags::channel(now, 6));
    image.put(30198, U16, flags::hardware(now));
    image.put(30199, U16, flags::live_modes(status));
    image.put(30200, U8, flags::NO_EVENTS);
    // 30201: the signals' states
    // 30202: reserve
}

fn first_system(image: &mut Image, now: &Measurements) {
    image.put(30217, Total, now.energy(1));
    image.put(30221, Total, heating_energy(now, 1));
    image.put(30225, Total, hot_water_energy(now, 1));
    image.put(30229, Total, measured_energy(now, 1));
    // 30233: the energy added without power
    image.put(30237, Total, failure_energy(now, 1));
    // 30241: three energies added during other faults
    image.put(30253, Total, mass_difference(now, 1));
    image.put(30257, F32, now.power(1));
    image.put(30259, F32, heating_power(now, 1));
    image.put(30261, F32, hot_water_power(now, 1));
    image.put(30263, F32, mass_flow_difference(now, 1));
    image.put(30265, I16, now.temperature_difference(1));
    image.put(30266, I16, pressure_difference(now, 1));
    image.put(30267, U16, flags::system(now, 1));
    image.put(30268, U32, counting_time(now, 1));
    image.put(30270, U32, now.stop_time(1));
    image.put(30272, U32, sound_time(now, 1));
    image.put(30274, U32, unpowered_time(now, 1));
    image.put(30276, U32, failure_time(now, 1));
    image.put(30278, U32, low_difference_time(now, 1));
    image.put(30280, U32, high_flow_time(now, 1));
    image.put(30282, U32, low_flow_time(now, 1));
    // 30284: reserve
}

fn second_system(image: &mut Image, now: &Measurements) {
    image.put(30300, Total, now.energy(2));
    image.put(30304, Total, heating_energy(now, 2));
    image.put(30308, Total, hot_water_energy(now, 2));
    image.put(30312, Total, measured_energy(now, 2));
    // 30316: the energy added without power
    image.put(30320, Total, failure_energy(now, 2));
    // 30324: three energies added during other faults
    image.put(30336, Total, mass_difference(now, 2));
    image.put(30340, F32, now.power(2));
    image.put(30342, F32, heating_power(now, 2));
    image.put(30344, F32, hot_water_power(now, 2));
    image.put(30346, F32, mass_flow_difference(now, 2));
    image.put(30348, I16, now.temperature_difference(2));
    image.put(30349, I16, pressure_difference(now, 2));
    image.put(30350, U16, flags::system(now, 2));
    image.put(30351, U32, counting_time(now, 2));
    image.put(30353, U32, now.stop_time(2));
    image.put(30355, U32, sound_time(now, 2));
    image.put(30357, U32, unpowered_time(now, 2));
    image.put(30359, U32, failure_time(now, 2));
    image.put(30361, U32, low_difference_time(now, 2));
    image.put(30363, U32, high_flow_time(now, 2));
    image.put(30365, U32, low_flow_time(now, 2));
    // 30367: reserve
}

fn flow_sensors(image: &mut Image, status: &Status) {
    let now = &status.measured;
    image.put(30383, F32, status.pulse_rate(1));
    image.put(30385, F32, status.pulse_rate(2));
    image.put(30387, F32, status.pulse_rate(3));
    image.put(30389, F32, status.pulse_rate(4));
    image.put(30391, F32, status.pulse_rate(5));
    image.put(30393, F32, status.pulse_rate(6));
    image.put(30395, U32, status.pulse_count(1));
    image.put(30397, U32, status.pulse_count(2));
    image.put(30399, U32, status.pulse_count(3));
    image.put(30401, U32, status.pulse_count(4));
    image.put(30403, U32, status.pulse_count(5));
    image.put(30405, U32, status.pulse_count(6));
    image.put(30407, F32, sensed_flow(now, 1));
    image.put(30409, F32, sensed_flow(now, 2));
    image.put(30411, F32, sensed_flow(now, 3));
    image.put(30413, F32, sensed_flow(now, 4));
    image.put(30415, F32, sensed_flow(now, 5));
    image.put(30417, F32, sensed_flow(now, 6));
    image.put(30419, U8, flags::flow_sensor(now, 1));
    image.put(30420, U8, flags::flow_sensor(now, 2));
    image.put(30421, U8, flags::flow_sensor(now, 3));
    image.put(30422, U8, flags::flow_sensor(now, 4));
    image.put(30423, U8, flags::flow_sensor(now, 5));
    image.put(30424, U8, flags::flow_sensor(now, 6));
}

fn thermometers(image: &mut Image, now: &Measurements) {
    image.put(30425, U16, resistance_code(now, 1));
    image.put(30426, U16, resistance_code(now, 2));
    image.put(30427, U16, resistance_code(now, 3));
    image.put(30428, U16, resistance_code(now, 4));
    image.put(30429, U16, resistance_code(now, 5));
    image.put(30430, U32, resistance(now, 1));
    image.put(30432, U32, resistance(now, 2));
    image.put(30434, U32, resistance(now, 3));
    image.put(30436, U32, resistance(now, 4));
    image.put(30438, U32, resistance(now, 5));
    image.put(30440, U16, sensed_temperature(now, 1));
    image.put(30441, U16, sensed_temperature(now, 2));
    image.put(30442, U16, sensed_temperature(now, 3));
    image.put(30443, U16, sensed_temperature(now, 4));
    image.put(30444, U16, sensed_temperature(now, 5));
    image.put(30445, U8, flags::thermometer(now, 1));
    image.put(30446, U8, flags::thermometer(now, 2));
    image.put(30447, U8, flags::thermometer(now, 3));
    image.put(30448, U8, flags::thermometer(now, 4));
    image.put(30449, U8, flags::thermometer(now, 5));
}

fn pressure_sensors(image: &mut Image, now: &Measurements) {
    image.put(30450, U16, current_code(now, 1));
    image.put(30451, U16, current_code(now, 2));
    image.put(30452, U16, current_code(now, 3));
    image.put(30453, U16, current_code(now, 4));
    image.put(30454, U16, current_code(now, 5));
    image.put(30455, U16, current_code(now, 6));
    image.put(30456, U16, current(now, 1));
    image.put(30457, U16, current(now, 2));
    image.put(30458, U16, current(now, 3));
    image.put(30459, U16, current(now, 4));
    image.put(30460, U16, current(now, 5));
    image.put(30461, U16, current(now, 6));
    image.put(30462, U16, now.pressure(1).unnamed());
    image.put(30463, U16, now.pressure(2).unnamed());
    image.put(30464, U16, now.pressure(3).unnamed());
    image.put(30465, U16, now.pressure(4).unnamed());
    image.put(30466, U16, now.pressure(5).unnamed());
    image.put(30467, U16, now.pressure(6).unnamed());
    image.put(30468, U8, flags::pressure_sensor(now, 1));
    image.put(30469, U8, flags::pressure_sensor(now, 2));
    image.put(30470, U8, flags::pressure_sensor(now, 3));
    image.put(30471, U8, flags::pressure_sensor(now, 4));
    image.put(30472, U8, flags::pressure_sensor(now, 5));
    image.put(30473, U8, flags::pressure_sensor(now, 6));
}
