//! The fields of archive pages, by their offsets.

use super::words::*;
use crate::drivers::decode::field::{point, vendor, word};
use crate::drivers::decode::page_layout::PageLayout;
use crate::drivers::decode::raw::Raw::*;
use crate::drivers::decode::raw::{ByteOrder, HUNDREDTHS, MINUTES, THOUSANDTHS};
use crate::drivers::tvk_tmk::words::*;
use crate::model::Point;

/// The first four bytes are the stamp.
#[rustfmt::skip]
pub static HOURLY: PageLayout = PageLayout::new(ByteOrder::Little, &[
    point(4, U8, Point::METER_RUN_TIME).per(MINUTES),
    point(5, U8, Point::METER_OFF_TIME).per(MINUTES),
    point(6, I16, Point::COLD_WATER_TEMPERATURE).per(HUNDREDTHS),
    point(8, U16, Point::COLD_WATER_PRESSURE).per(THOUSANDTHS),
    word(10, U16, HARDWARE_FLAGS),
    vendor(12, U8, "external_event_flags"),
    point(13, F32, Point::energy(1)),
    point(17, F32, Point::energy(2)),
    point(21, F32, Point::mass(1)),
    point(25, F32, Point::mass(2)),
    point(29, F32, Point::mass(3)),
    point(33, F32, Point::mass(4)),
    point(37, F32, Point::volume(1)),
    point(41, F32, Point::volume(2)),
    point(45, F32, Point::volume(3)),
    point(49, F32, Point::volume(4)),
    point(53, F32, Point::volume(5)),
    word(57, I16, PIPE1_MEAN_TEMPERATURE).per(HUNDREDTHS),
    word(59, I16, PIPE2_MEAN_TEMPERATURE).per(HUNDREDTHS),
    word(61, I16, PIPE3_MEAN_TEMPERATURE).per(HUNDREDTHS),
    word(63, I16, PIPE4_MEAN_TEMPERATURE).per(HUNDREDTHS),
    point(65, I16, Point::temperature(1)).per(HUNDREDTHS),
    point(67, I16, Point::temperature(2)).per(HUNDREDTHS),
    point(69, I16, Point::temperature(3)).per(HUNDREDTHS),
    point(71, I16, Point::temperature(4)).per(HUNDREDTHS),
    point(73, U16, Point::pressure(1)).per(THOUSANDTHS),
    point(75, U16, Point::pressure(2)).per(THOUSANDTHS),
    point(77, U16, Point::pressure(3)).per(THOUSANDTHS),
    point(79, U16, Point::pressure(4)).per(THOUSANDTHS),
    word(81, U8, SCHEME1),
    word(82, U8, SCHEME2),
    word(83, U32, CHANNEL_FLAGS),
    word(87, U32, SYSTEM_FLAGS),
    vendor(91, U8, "event1_minutes"),
    vendor(92, U8, "event2_minutes"),
    vendor(93, U8, "event3_minutes"),
    vendor(94, U8, "event4_minutes"),
    point(95, U8, Point::run_time(1)).per(MINUTES),
    point(96, U8, Point::run_time(2)).per(MINUTES),
    word(97, U8, PIPE5_RUN_MINUTES),
]);

/// The first part of a daily or monthly page. It differs from an hourly page only in the width of
/// its timers.
#[rustfmt::skip]
pub static DAILY_OR_MONTHLY: PageLayout = PageLayout::new(ByteOrder::Little, &[
    point(4, U16, Point::METER_RUN_TIME).per(MINUTES),
    point(6, U16, Point::METER_OFF_TIME).per(MINUTES),
    point(8, I16, Point::COLD_WATER_TEMPERATURE).per(HUNDREDTHS),
    point(10, U16, Point::COLD_WATER_PRESSURE).per(THOUSANDTHS),
    word(12, U16, HARDWARE_FLAGS),
    vendor(14, U8, "external_event_flags"),
    point(15, F32, Point::energy(1)),
    point(19, F32, Point::energy(2)),
    point(23, F32, Point::mass(1)),
    point(27, F32, Point::mass(2)),
    point(31, F32, Point::mass(3)),
    point(35, F32, Point::mass(4)),
    point(39, F32, Point::volume(1)),
    point(43, F32, Point::volume(2)),
    point(47, F32, Point::volume(3)),
    point(51, F32, Point::volume(4)),
    point(55, F32, Point::volume(5)),
    word(59, I16, PIPE1_MEAN_TEMPERATURE).per(HUNDREDTHS),
    word(61, I16, PIPE2_MEAN_TEMPERATURE).per(HUNDREDTHS),
    word(63, I16, PIPE3_MEAN_TEMPERATURE).per(HUNDREDTHS),
    word(65, I16, PIPE4_MEAN_TEMPERATURE).per(HUNDREDTHS),
    point(67, I16, Point::temperature(1)).per(HUNDREDTHS),
    point(69, I16, Point::temperature(2)).per(HUNDREDTHS),
    point(71, I16, Point::temperature(3)).per(HUNDREDTHS),
    point(73, I16, Point::temperature(4)).per(HUNDREDTHS),
    point(75, U16, Point::pressure(1)).per(THOUSANDTHS),
    point(77, U16, Point::pressure(2)).per(THOUSANDTHS),
    point(79, U16, Point::pressure(3)).per(THOUSANDTHS),
    point(81, U16, Point::pressure(4)).per(THOUSANDTHS),
    word(83, U8, SCHEME1),
    word(84, U8, SCHEME2),
    word(85, U32, CHANNEL_FLAGS),
    word(89, U32, SYSTEM_FLAGS),
    vendor(93, U16, "event1_minutes"),
    vendor(95, U16, "event2_minutes"),
    vendor(97, U16, "event3_minutes"),
    vendor(99, U16, "event4_minutes"),
    point(101, U16, Point::run_time(1)).per(MINUTES),
    point(103, U16, Point::run_time(2)).per(MINUTES),
    word(105, U16, PIPE5_RUN_MINUTES),
]);

/// The second part of a daily or monthly page, by offsets within that part.
#[rustfmt::skip]
pub static TOTALS: PageLayout = PageLayout::new(ByteOrder::Little, &[
    point(0, U32, Point::METER_RUN_TIME).per(MINUTES),
    point(4, U32, Point::METER_OFF_TIME).per(MINUTES),
    point(8, F32, Point::energy(1)),
    point(12, F32, Point::energy(2)),
    point(16, F32, Point::mass(1)),
    point(20, F32, Point::mass(2)),
    point(24, F32, Point::mass(3)),
    point(28, F32, Point::mass(4)),
    point(32, F32, Point::volume(1)),
    point(36, F32, Point::volume(2)),
    point(40, F32, Point::volume(3)),
    point(44, F32, Point::volume(4)),
    point(48, F32, Point::volume(5)),
    vendor(52, U32, "event1_minutes_total"),
    vendor(56, U32, "event2_minutes_total"),
    vendor(60, U32, "event3_minutes_total"),
    vendor(64, U32, "event4_minutes_total"),
    point(68, U32, Point::run_time(1)).per(MINUTES),
    point(72, U32, Point::run_time(2)).per(MINUTES),
    vendor(76, U32, "pipe5_run_minutes_total"),
]);
