//! The map as a list of tags, for a SCADA system.

use std::ops::Range;

use super::layout::DataType::{self, *};
use super::layout::{
    HISTORY, HistoryBlock, LIVE_AREAS, LiveArea, MAP_VERSION, PointBlock, VENDOR_DOUBLES,
    VENDOR_FLOATS, WORD_ORDER_SAMPLE, header, record, review,
};
use crate::billing::Verdict;
use crate::drivers::FAMILIES;
use crate::live::MeterInfo;
use crate::model::{Alarm, EnergyUnit, Point, PressureUnit, Quality, Units};

const READ_DISCRETE_INPUTS: u8 = 2;
const READ_HOLDING_REGISTERS: u8 = 3;
const VALUE_NOTE: &str = "NaN unless good";

pub struct Tag {
    pub name: String,
    pub function: u8,
    pub address: usize,
    pub data_type: &'static str,
    pub registers: usize,
    pub unit: &'static str,
    pub note: String,
    /// The point that it shows, if it is one.
    pub point: Option<Point>,
}

impl Tag {
    fn number(name: &str, address: usize, data_type: DataType) -> Self {
        Self {
            name: name.to_owned(),
            function: READ_HOLDING_REGISTERS,
            address,
            data_type: data_type.name(),
            registers: data_type.registers(),
            unit: "",
            note: String::new(),
            point: None,
        }
    }

    fn text(name: &str, addresses: Range<usize>) -> Self {
        Self {
            data_type: "text",
            registers: addresses.len(),
            ..Self::number(name, addresses.start, U16).note("UTF-8, padded with zeros")
        }
    }

    fn alarm(alarm: Alarm) -> Self {
        Self {
            function: READ_DISCRETE_INPUTS,
            data_type: "bit",
            ..Self::number(&format!("alarm_{alarm}"), alarm.code().into(), U16)
        }
    }

    /// It is named after its point, with `suffix`.
    fn point(point: Point, suffix: &str, block: &PointBlock) -> Self {
        let name = format!("{}{suffix}", point.name());
        Self {
            point: Some(point),
            ..Self::number(&name, block.address_of(point), block.data_type)
        }
    }

    fn unit(mut self, unit: &'static str) -> Self {
        self.unit = unit;
        self
    }

    fn note(mut self, note: &str) -> Self {
        self.note = note.to_owned();
        self
    }
}

/// Every tag of a meter, or with `None` of any meter. Of each archive it lists the newest record.
pub fn tags(units: Units, meter: Option<&MeterInfo>) -> Vec<Tag> {
    let mut tags = header_tags();
    tags.extend(review_tags("last_month", header::LAST_MONTH));
    tags.extend(review_tags("this_month", header::THIS_MONTH));
    for area in LIVE_AREAS {
        tags.extend(live_tags(area, units));
    }
    if let Some(meter) = meter {
        tags.extend(vendor_tags(&meter.served_vendor_values));
    }
    for block in HISTORY {
        let is_collected = meter.is_none_or(|meter| meter.archives.contains(&block.archive));
        if is_collected {
            tags.extend(history_tags(block, units));
        }
    }
    tags.extend(Alarm::ALL.iter().copied().map(Tag::alarm));
    tags
}

fn header_tags() -> Vec<Tag> {
    let drivers = legend(FAMILIES, |family| (family.code, family.name));
    let energy_units = legend(EnergyUnit::ALL, |unit| (unit.code().into(), unit.name()));
    let pressure_units = legend(PressureUnit::ALL, |unit| (unit.code().into(), unit.name()));
    vec![
        Tag::number("map_version", header::MAP_VERSION, U16).note(&MAP_VERSION.to_string()),
        Tag::number("status", header::STATUS, U16).note("0 not read yet, 1 online, 2 offline"),
        Tag::number("age", header::AGE, U32)
            .unit("s")
            .note("of the reading; all ones before the first"),
        Tag::number("time", header::TIME, U32).note("of the reading, Unix time"),
        Tag::number("clock_offset", header::CLOCK_OFFSET, I32)
            .unit("s")
            .note("meter minus gateway; -2147483648 if not known"),
        Tag::number("alarms", header::ALARMS, U32).note("the bits of function 02"),
        Tag::number("driver", header::DRIVER, U16).note(&drivers),
        Tag::number("energy_unit", header::ENERGY_UNIT, U16).note(&energy_units),
        Tag::number("pressure_unit", header::PRESSURE_UNIT, U16).note(&pressure_units),
        Tag::number("word_order_check", header::WORD_ORDER_CHECK, F32)
            .note(&WORD_ORDER_SAMPLE.to_string()),
        Tag::text("serial", header::SERIAL),
        Tag::text("model", header::MODEL),
    ]
}

fn review_tags(month: &str, base: usize) -> [Tag; 4] {
    let verdicts = legend(Verdict::ALL, |verdict| (verdict.code(), verdict.name()));
    let field = |name: &str, offset| Tag::number(&format!("{month}_{name}"), base + offset, U16);
    [
        Tag::number(month, base + review::MONTH, U32).note("as 202601; 0 for none"),
        field("verdict", review::VERDICT).note(&format!("0 none, {verdicts}")),
        field("inconsistent_records", review::INCONSISTENT_RECORDS),
        field("open_findings", review::OPEN_FINDINGS),
    ]
}

/// What the codes in a register mean, as in `0 Gcal, 1 GJ, 2 MWh`.
fn legend<T>(choices: &[T], code_and_name: fn(&T) -> (u16, &str)) -> String {
    let mut parts = Vec::new();
    for choice in choices {
        let (code, name) = code_and_name(choice);
        parts.push(format!("{code} {name}"));
    }
    parts.join(", ")
}

fn live_tags(area: &LiveArea, units: Units) -> Vec<Tag> {
    let mut tags = Vec::new();
    for tag in value_tags(&area.floats, "", units) {
        tags.push(tag.note(VALUE_NOTE));
    }
    for tag in value_tags(&area.doubles, "_exact", units) {
        tags.push(tag.note(VALUE_NOTE));
    }
    let qualities = legend(Quality::ALL, |quality| {
        (quality.code().into(), quality.name())
    });
    for point in area.qualities.points() {
        tags.push(Tag::point(point, "_quality", &area.qualities).note(&qualities));
    }
    tags
}

fn value_tags(block: &PointBlock, suffix: &str, units: Units) -> Vec<Tag> {
    block
        .points()
        .map(|point| Tag::point(point, suffix, block).unit(units.name_of(point.quantity())))
        .collect()
}

fn vendor_tags(names: &[String]) -> Vec<Tag> {
    let mut tags = Vec::new();
    for (index, name) in names.iter().enumerate() {
        for (block, suffix) in [(VENDOR_FLOATS, ""), (VENDOR_DOUBLES, "_exact")] {
            let name = format!("vendor_{name}{suffix}");
            let tag = Tag::number(&name, block.address_of(index), block.data_type);
            tags.push(tag.note(VALUE_NOTE));
        }
    }
    tags
}

fn history_tags(block: HistoryBlock, units: Units) -> Vec<Tag> {
    let note = format!(
        "of the newest record; add {}·k for the k-th before it, up to {}",
        record::SIZE,
        block.records - 1
    );
    let mut tags = record_tags(units);
    for tag in &mut tags {
        tag.name = format!("{}_{}", block.archive, tag.name);
        tag.address += block.address_of(0);
        tag.note = note.clone();
    }
    tags
}

/// Their addresses are offsets within a record.
fn record_tags(units: Units) -> Vec<Tag> {
    let mut tags = vec![
        Tag::number("start", record::START, U32),
        Tag::number("end", record::END, U32),
        Tag::number("alarms", record::ALARMS, U32),
        Tag::number("flags", record::FLAGS, U16),
        Tag::number("revision", record::REVISION, U16),
    ];
    tags.extend(value_tags(&record::CONSUMPTION, "", units));
    tags.extend(value_tags(&record::LEVELS, "", units));
    tags.push(Tag::number("totals_start", record::TOTALS_START, U32));
    tags.push(Tag::number("totals_end", record::TOTALS_END, U32));
    tags.extend(value_tags(&record::TOTALS, "_total", units));
    tags
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn no_two_tags_share_an_address() {
        let mut taken = BTreeSet::new();
        for tag in tags(Units::default(), None) {
            for address in tag.address..tag.address + tag.registers {
                let was_free = taken.insert((tag.function, address));
                assert!(was_free, "{}", tag.name);
            }
        }
    }
}
