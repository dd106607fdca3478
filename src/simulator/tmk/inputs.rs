//! The input registers. A field that is only named in a comment is always 0.

use super::flags;
use crate::simulator::ring::calendar::stamp;
use crate::simulator::ring::image::Format::{F32, I16, Total, U8, U16, U32};
use crate::simulator::ring::image::Image;
use crate::simulator::ring::measurements::Measurements;
use crate::simulator::ring::sensors::{
    current, current_code, resistance, resistance_code, sensed_flow, sensed_temperature,
};
use crate::simulator::ring::status::{Status, access_mode_code};

/// 25 °C, by the formula at 30213.
const INNER_TEMPERATURE_CODE: f64 = (25.0 + 273.15) * 65_535.0 * 0.000_81 / 1.17;
const CONVERSION_FINISHED: u8 = 1;

pub fn registers(status: &Status, filler: u8) -> Image {
    let now = &status.measured;
    let mut image = Image::registers(30001..=30230, filler);
    general(&mut image, status);
    totals(&mut image, now);
    rates(&mut image, status);
    systems(&mut image, now);
    archive_pointers(&mut image, status);
    flow_sensors(&mut image, status);
    thermometers(&mut image, now);
    pressure_sensors(&mut image, now);
    service_counters(&mut image);
    converter(&mut image, now);
    // 30215: two output frequencies, two IP addresses and four GPRS counters
    image
}

fn general(image: &mut Image, status: &Status) {
    let now = &status.measured;
    image.put(30001, U8, access_mode_code(status.unsealed));
    image.put_array(30002, U8, stamp(status.metering_since));
    image.put(30008, U8, status.seconds_to_erase);
    image.put(30009, U32, now.on_time());
    image.put(30011, U32, now.off_time());
    image.put(30013, I16, now.cold_water_temperature());
    image.put(30014, U16, now.cold_water_pressure());
    image.put(30015, U16, flags::hardware(now));
    // 30016: the flags of external events
    // 30017: the flags of the outputs
}

fn totals(image: &mut Image, now: &Measurements) {
    image.put(30018, Total, now.energy(1));
    image.put(30022, Total, now.energy(2));
    image.put(30026, Total, now.mass(1));
    image.put(30030, Total, now.mass(2));
    image.put(30034, Total, now.mass(3));
    image.put(30038, Total, now.mass(4));
    image.put(30042, Total, now.volume(1));
    image.put(30046, Total, now.volume(2));
    image.put(30050, Total, now.volume(3));
    image.put(30054, Total, now.volume(4));
    image.put(30058, Total, now.volume(5));
}

fn rates(image: &mut Image, status: &Status) {
    let now = &status.measured;
    image.put(30062, F32, now.power(1));
    image.put(30064, F32, now.power(2));
    image.put(30066, F32, now.mass_flow(1));
    image.put(30068, F32, now.mass_flow(2));
    image.put(30070, F32, now.mass_flow(3));
    image.put(30072, F32, now.mass_flow(4));
    image.put(30074, F32, status.volume_flow(1));
    image.put(30076, F32, status.volume_flow(2));
    image.put(30078, F32, status.volume_flow(3));
    image.put(30080, F32, status.volume_flow(4));
    image.put(30082, F32, status.volume_flow(5));
}

fn systems(image: &mut Image, now: &Measurements) {
    image.put(30084, U32, flags::channels(now));
    image.put(30086, U32, flags::systems(now));
    image.put(30088, I16, now.temperature(1));
    image.put(30089, I16, now.temperature(2));
    image.put(30090, I16, now.temperature(3));
    image.put(30091, I16, now.temperature(4));
    image.put(30092, U16, now.pressure(1));
    image.put(30093, U16, now.pressure(2));
    image.put(30094, U16, now.pressure(3));
    image.put(30095, U16, now.pressure(4));
    image.put(30096, I16, now.temperature_difference(1));
    image.put(30097, I16, now.temperature_difference(2));
    image.put(30098, U32, now.run_time(1));
    image.put(30100, U32, now.run_time(2));
    image.put(30102, U32, now.extra_pipes_run_time());
    // 30104: the timers of four events
    image.put(30112, U8, flags::first_scheme(now));
    image.put(30113, U8, flags::second_scheme(now));
}

fn archive_pointers(image: &mut Image, status: &Status) {
    image.put_array(30114, U16, status.rings[0].pointers()); // hourly
    image.put_array(30117, U16, status.rings[1].pointers()); // daily
    image.put_array(30120, U16, status.rings[2].pointers()); // monthly
    image.put_array(30123, U16, status.rings[3].pointers()); // faults
    image.put_array(30126, U16, status.rings[4].pointers()); // operator's journal
}

fn flow_sensors(image: &mut Image, status: &Status) {
    let now = &status.measured;
    image.put(30129, F32, status.pulse_rate(1));
    image.put(30131, F32, status.pulse_rate(2));
    image.put(30133, F32, status.pulse_rate(3));
    image.put(30135, F32, status.pulse_rate(4));
    image.put(30137, F32, status.pulse_rate(5));
    image.put(30139, U32, status.pulse_count(1));
    image.put(30141, U32, status.pulse_count(2));
    image.put(30143, U32, status.pulse_count(3));
    image.put(30145, U32, status.pulse_count(4));
    image.put(30147, U32, status.pulse_count(5));
    image.put(30149, F32, sensed_flow(now, 1));
    image.put(30151, F32, sensed_flow(now, 2));
    image.put(30153, F32, sensed_flow(now, 3));
    image.put(30155, F32, sensed_flow(now, 4));
    image.put(30157, F32, sensed_flow(now, 5));
    image.put(30159, U8, flags::flow_sensor(now, 1));
    image.put(30160, U8, flags::flow_sensor(now, 2));
    image.put(30161, U8, flags::flow_sensor(now, 3));
    image.put(30162, U8, flags::flow_sensor(now, 4));
    image.put(30163, U8, flags::flow_sensor(now, 5));
}

fn thermometers(image: &mut Image, now: &Measurements) {
    image.put(30164, U32, resistance(now, 1));
    image.put(30166, U32, resistance(now, 2));
    image.put(30168, U32, resistance(now, 3));
    image.put(30170, U32, resistance(now, 4));
    image.put(30172, I16, sensed_temperature(now, 1));
    image.put(30173, I16, sensed_temperature(now, 2));
    image.put(30174, I16, sensed_temperature(now, 3));
    image.put(30175, I16, sensed_temperature(now, 4));
    image.put(30176, U8, flags::thermometer(now, 1));
    image.put(30177, U8, flags::thermometer(now, 2));
    image.put(30178, U8, flags::thermometer(now, 3));
    image.put(30179, U8, flags::thermometer(now, 4));
}

fn pressure_sensors(image: &mut Image, now: &Measurements) {
    image.put(30180, U16, current(now, 1));
    image.put(30181, U16, current(now, 2));
    image.put(30182, U16, current(now, 3));
    image.put(30183, U16, current(now, 4));
    image.put(30184, U16, now.pressure(1).unnamed());
    image.put(30185, U16, now.pressure(2).unnamed());
    image.put(30186, U16, now.pressure(3).unnamed());
    image.put(30187, U16, now.pressure(4).unnamed());
    image.put(30188, U8, flags::pressure_sensor(now, 1));
    image.put(30189, U8, flags::pressure_sensor(now, 2));
    image.put(30190, U8, flags::pressure_sensor(now, 3));
    image.put(30191, U8, flags::pressure_sensor(now, 4));
}

fn service_counters(image: &mut Image) {
    image.put(30192, U16, 3); // resets by a loss of power

    // 30193: eight counts of other resets, failures and recoveries
    image.put(30201, U16, 1); // entries into the verification mode
    image.put(30202, U16, 2); // into the set-up mode
    image.put(30203, U16, 1); // into the calibration mode
}

fn converter(image: &mut Image, now: &Measurements) {
    image.put(30204, U8, CONVERSION_FINISHED);
    image.put(30205, U16, resistance_code(now, 1));
    image.put(30206, U16, resistance_code(now, 2));
    image.put(30207, U16, resistance_code(now, 3));
    image.put(30208, U16, resistance_code(now, 4));
    image.put(30209, U16, current_code(now, 1));
    image.put(30210, U16, current_code(now, 2));
    image.put(30211, U16, current_code(now, 3));
    image.put(30212, U16, current_code(now, 4));
    image.put(30213, U16, INNER_TEMPERATURE_CODE);
    // 30214: the code of zero
}
