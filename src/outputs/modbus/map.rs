//! Version 1 of the register map. Addresses are as on the wire, from 0.

use std::ops::Range;

use crate::live::MeterInfo;
use crate::model::{Archive, Kind, Point, Units};

pub const VERSION: u16 = 1;
pub const STATUS: usize = 1;
pub const AGE: usize = 2;
pub const TIME: usize = 4;
pub const CLOCK_OFFSET: usize = 6;
pub const ALARMS: usize = 8;
pub const DRIVER: usize = 10;
pub const ENERGY_UNIT: usize = 11;
pub const PRESSURE_UNIT: usize = 12;
pub const PATTERN: usize = 14;
pub const SERIAL: Range<usize> = 16..24;
pub const MODEL: Range<usize> = 24..40;
pub const FLOATS: usize = 100;
pub const DOUBLES: usize = 300;
pub const QUALITIES: usize = 500;
/// Slots below this have their places in the blocks above, and the first of them are counters.
pub const POINT_SLOTS: usize = 61;
pub const COUNTER_SLOTS: usize = 30;
pub const LIVE_END: usize = 600;

/// The vendor values of a `modbus` profile, in its order.
pub const VENDOR_FLOATS: usize = 5000;
pub const VENDOR_DOUBLES: usize = 7000;
pub const MOST_VENDOR_VALUES: usize = 500;

pub const RECORD: usize = 250;
pub const RECORD_ALARMS: usize = 4;
pub const RECORD_FLAGS: usize = 6;
pub const RECORD_REVISION: usize = 7;
pub const RECORD_FLOATS: usize = 8;
pub const RECORD_SECOND_HALF: usize = 125;
pub const RECORD_TOTALS: usize = 129;

/// Each archive, its first address, and how many records it shows.
pub const HISTORY: [(Archive, usize, usize); 3] = [
    (Archive::Hourly, 10_000, 72),
    (Archive::Daily, 30_000, 62),
    (Archive::Monthly, 50_000, 36),
];

pub struct Tag {
    pub name: String,
    pub function: u8,
    pub address: usize,
    pub kind: &'static str,
    pub registers: usize,
    pub unit: &'static str,
    pub note: String,
    /// The point that it shows, if it is one.
    pub point: Option<Point>,
}

fn tag(
    name: impl Into<String>,
    address: usize,
    kind: &'static str,
    note: impl Into<String>,
) -> Tag {
    let registers = match kind {
        "u32" | "i32" | "f32" => 2,
        "f64" => 4,
        _ => 1,
    };
    Tag {
        name: name.into(),
        function: 3,
        address,
        kind,
        registers,
        unit: "",
        note: note.into(),
        point: None,
    }
}

/// Every tag of a meter. Of each archive it lists the newest record; older ones follow at steps of 250.
pub fn tags(units: Units, meter: Option<&MeterInfo>) -> Vec<Tag> {
    let text = |name, place: Range<usize>| Tag {
        registers: place.len(),
        ..tag(name, place.start, "text", "UTF-8, padded with zeros")
    };
    let of = |point: Point, tag: Tag| Tag {
        unit: units.name_of(point.quantity()),
        point: Some(point),
        ..tag
    };
    let counters = || Point::all().filter(|point| point.kind() == Kind::Counter);
    let mut tags = vec![
        tag("map_version", 0, "u16", VERSION.to_string()),
        tag(
            "status",
            STATUS,
            "u16",
            "0 not read yet, 1 online, 2 offline",
        ),
        Tag {
            unit: "s",
            ..tag(
                "age",
                AGE,
                "u32",
                "of the reading; all ones before the first",
            )
        },
        tag("time", TIME, "u32", "of the reading, Unix time"),
        Tag {
            unit: "s",
            ..tag(
                "clock_offset",
                CLOCK_OFFSET,
                "i32",
                "meter minus gateway; -2147483648 if not known",
            )
        },
        tag("alarms", ALARMS, "u32", "the bits of function 02"),
        tag(
            "driver",
            DRIVER,
            "u16",
            "1 tvk, 2 tmk-n130, 3 karat, 4 vhm-t, 5 piterflow, 6 modbus",
        ),
        tag("energy_unit", ENERGY_UNIT, "u16", "0 Gcal, 1 GJ, 2 MWh"),
        tag(
            "pressure_unit",
            PRESSURE_UNIT,
            "u16",
            "0 MPa, 1 bar, 2 kgf/cm2",
        ),
        tag("word_order_check", PATTERN, "f32", "1234.5678"),
        text("serial", SERIAL),
        text("model", MODEL),
    ];
    tags.extend(Point::all().map(|point| {
        of(
            point,
            tag(
                point.name(),
                FLOATS + 2 * point.slot(),
                "f32",
                "NaN unless good",
            ),
        )
    }));
    tags.extend(counters().map(|point| {
        of(
            point,
            tag(
                format!("{}_exact", point.name()),
                DOUBLES + 4 * point.slot(),
                "f64",
                "NaN unless good",
            ),
        )
    }));
    tags.extend(Point::all().map(|point| {
        let note = "0 good, 1 absent, 2 sensor_fault, 3 invalid, 4 suspect, 5 substituted, 6 stale";
        Tag {
            point: Some(point),
            ..tag(
                format!("{}_quality", point.name()),
                QUALITIES + point.slot(),
                "u16",
                note,
            )
        }
    }));
    for (index, name) in meter
        .iter()
        .flat_map(|meter| &meter.served_vendor_values)
        .enumerate()
    {
        tags.push(tag(
            format!("vendor_{name}"),
            VENDOR_FLOATS + 2 * index,
            "f32",
            "NaN unless good",
        ));
        tags.push(tag(
            format!("vendor_{name}_exact"),
            VENDOR_DOUBLES + 4 * index,
            "f64",
            "NaN unless good",
        ));
    }
    for (archive, first, count) in HISTORY
        .into_iter()
        .filter(|(archive, ..)| meter.is_none_or(|meter| meter.archives.contains(archive)))
    {
        let note = format!(
            "of the newest record; add {RECORD}·k for the k-th before it, up to {}",
            count - 1
        );
        let field = |name: &str, offset, kind| {
            tag(
                format!("{archive}_{name}"),
                first + offset,
                kind,
                note.clone(),
            )
        };
        tags.extend([
            field("start", 0, "u32"),
            field("end", 2, "u32"),
            field("alarms", RECORD_ALARMS, "u32"),
        ]);
        tags.extend([
            field("flags", RECORD_FLAGS, "u16"),
            field("revision", RECORD_REVISION, "u16"),
        ]);
        let stored = Point::all().filter(|point| point.kind() != Kind::Rate);
        tags.extend(stored.map(|point| {
            of(
                point,
                field(point.name(), RECORD_FLOATS + 2 * point.slot(), "f32"),
            )
        }));
        tags.extend([
            field("totals_start", RECORD_SECOND_HALF, "u32"),
            field("totals_end", RECORD_SECOND_HALF + 2, "u32"),
        ]);
        tags.extend(counters().map(|point| {
            of(
                point,
                field(
                    &format!("{}_total", point.name()),
                    RECORD_TOTALS + 4 * point.slot(),
                    "f64",
                ),
            )
        }));
    }
    let alarms = crate::model::Alarm::ALL.iter();
    tags.extend(alarms.map(|alarm| Tag {
        function: 2,
        ..tag(format!("alarm_{alarm}"), alarm.code().into(), "bit", "")
    }));
    tags
}
