//! Current values (section 4.4), archive records (section 3.5.2) and their flags (appendices 7 and 8).

use std::sync::LazyLock;

use crate::drivers::archive::reader::{Decoded, fingerprint};
use crate::drivers::decode::flags::{self, Flag};
use crate::drivers::decode::layout::{Layout, MINUTES};
use crate::drivers::decode::raw::{ByteOrder, Raw::*, is_blank, stamp};
use crate::model::Alarm::*;
use crate::model::Fingerprints;
use crate::model::period::StampRule;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{Archive, Measurements, Page, Period, Point, Quality};

pub const CLOCK: u16 = 10500;
pub const AFTER_CLOCK: u16 = 10503;
pub const END: u16 = 10533;
pub const RECORD: usize = 68;

const EVENTS: &[Flag] = &[
    Flag(0, "electrodes_dirty", None),
    Flag(1, "journal_full", None),
    Flag(2, "no_water", Some(EmptyPipe)),
    Flag(3, "hardware_failed", Some(HardwareFault)),
    Flag(4, "magnet", Some(Tamper)),
    Flag(5, "electrodes_shorted", Some(FlowSensorFault)),
    Flag(6, "adc_overflow", None),
    Flag(7, "computation_error", None),
    Flag(8, "calibration_wrong", None),
    Flag(9, "calibration_write_enabled", Some(ServiceMode)),
    Flag(10, "current_regulator_failed", Some(HardwareFault)),
    Flag(11, "frequency_output_overflow", None),
    Flag(12, "flow_above_maximum", Some(FlowHigh)),
    Flag(14, "leak", Some(Leak)),
    Flag(15, "burst", Some(Burst)),
    Flag(16, "no_flow", None),
    Flag(17, "electrodes_noisy", None),
    Flag(18, "battery_low", Some(BatteryLow)),
    Flag(19, "battery_exhausted", Some(BatteryLow)),
    Flag(20, "inductor_open", Some(FlowSensorFault)),
    Flag(21, "inductor_shorted", Some(FlowSensorFault)),
    Flag(22, "inductor_current_wrong", Some(FlowSensorFault)),
    Flag(24, "not_counting", Some(MeteringStopped)),
    Flag(25, "journal_changed", None),
    Flag(26, "external_power", None),
    Flag(27, "restarted", None),
    Flag(28, "clock_stopped", None),
];

fn counters(layout: &mut Layout) -> &mut Layout {
    layout
        .point(U32, MINUTES, Point::METER_RUN_TIME)
        .point(F64, 1.0, Point::volume(1))
        .point(F64, 1.0, Point::REVERSE_VOLUME);
    layout.vendor(U32, 1.0, "event_flags")
}

fn diagnostics(layout: &mut Layout) {
    layout.each(
        F32,
        1.0,
        "#",
        "supply_voltage inductor_temperature battery_capacity medium_resistance",
    );
    layout
        .vendor(U32, 1.0, "hardware_flags")
        .vendor(F32, 1.0, "inductor_current");
}

static CURRENT: LazyLock<Layout> = LazyLock::new(|| {
    let mut map = Layout::new(ByteOrder::Little);
    counters(map.at_register(AFTER_CLOCK.into())).vendor(U32, 1.0, "fault_minutes");
    diagnostics(
        map.point(F32, 1.0, Point::volume_flow(1))
            .vendor(F32, 1.0, "adc_code"),
    );
    map
});

static STORED: LazyLock<Layout> = LazyLock::new(|| {
    let mut record = Layout::new(ByteOrder::Little);
    counters(record.at_byte(8)).vendor(U32, 1.0, "idle_minutes");
    diagnostics(record.each(F32, 1.0, "#_flow", "minimum maximum"));
    record
});

fn decode_flags(measurements: &mut Measurements) {
    flags::decode(
        measurements,
        measurements.vendor.word("event_flags"),
        EVENTS,
        None,
    );
    if measurements.vendor.get("hardware_flags").is_some() {
        let hardware = measurements.vendor.word("hardware_flags");
        let source = [(2, "5V"), (4, "12V"), (8, "battery")]
            .into_iter()
            .find(|(mask, _)| hardware & mask != 0);
        measurements
            .vendor
            .push("battery_fitted", hardware & 1 == 0);
        measurements
            .vendor
            .push("power_source", source.map_or("unknown", |(_, name)| name));
    }
}

/// From registers that begin at `start`.
pub fn current(start: u16, data: &[u8]) -> Measurements {
    let mut measurements = CURRENT.read(2 * usize::from(start), data);
    measurements.meter_time = data.get(..6).filter(|_| start == CLOCK).and_then(stamp);
    decode_flags(&mut measurements);
    if measurements.alarms.has(FlowSensorFault) {
        measurements
            .values
            .degrade(Point::volume_flow(1), Quality::SensorFault);
    }
    measurements
}

pub fn record(archive: Archive, rule: StampRule, bytes: &[u8]) -> Decoded {
    let date = bytes.get(2..8).unwrap_or_default();
    let stamp = match stamp(date) {
        _ if is_blank(date) => return Decoded::Blank,
        None => return Decoded::impossible_date(date),
        Some(stamp) => stamp,
    };
    let mut measurements = STORED.read(0, bytes);
    decode_flags(&mut measurements);
    let mut contents = Contents::of_totals(measurements);
    contents.flags.set_if(
        RecordFlag::Partial,
        contents.alarms.has(MeteringStopped) || contents.alarms.has(EmptyPipe),
    );
    let period = Period::of(archive, stamp, rule, 1);
    Decoded::page(Page {
        archive,
        stamp,
        rule,
        period,
        fingerprints: Fingerprints::of_totals(fingerprint(bytes)),
        contents,
    })
}
