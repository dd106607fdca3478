//! Reads the profile of a standard Modbus device.

use std::path::Path;

use super::report::{self, Report};
use super::scalars::{PointName, Text};
use super::section::{At, Given, Read, section};
use super::{node, text};
use crate::drivers::modbus::profile::{Encoding, First, Meaning, Place, Profile, Value};
use crate::drivers::modbus::units::unit_for;
use crate::model::Alarm;
use crate::outputs::modbus::map::MOST_VENDOR_VALUES;

section! {
    pub struct ProfileFile requirements [model, values] {
        /// Shown as the meter's model.
        model: Text,
        /// Where the device keeps its serial number.
        serial: Entry,
        /// Of every value that does not give its own: 1 to 4; 3 if not given.
        function: u8,
        /// Within a register.
        byte_order: First,
        /// Of the registers of one value.
        word_order: First,
        /// In one read; 125 if not given.
        max_registers: u16,
        /// In one read; 2000 if not given.
        max_bits: u16,
        /// How many unlisted registers or bits a read may pass over; 8 if not given.
        max_gap: u16,
        /// Each maps to a point, an alarm or a vendor name.
        values: Vec<At<Entry>>,
    }
}

section! {
    pub struct Entry requirements [address] {
        /// The point that it is.
        point: PointName,
        /// The alarm that it raises while it is not 0.
        alarm: Alarm,
        /// Its name under vendor, in snake_case.
        vendor: Text,
        /// 1 coils, 2 discrete inputs, 3 holding registers, 4 input registers.
        function: u8,
        /// As on the wire, from 0.
        address: u16,
        /// u16 if not given; bit for functions 1 and 2.
        r#type: Encoding,
        /// Only this bit of it, from 0.
        bit: u8,
        /// Within a register.
        byte_order: First,
        /// Of its registers.
        word_order: First,
        /// The value is raw × scale + fraction + offset.
        scale: f64,
        /// Added after scaling.
        offset: f64,
        /// Of the scaled value; required for a point.
        unit: Text,
        /// The raw number by which the device says that it has no value.
        invalid: f64,
        /// The alarm is raised while the value is 0.
        invert: bool,
        /// A fraction that the device keeps apart from the whole part.
        fraction: Fraction,
    }
}

section! {
    pub struct Fraction requirements [address] {
        /// As on the wire, from 0.
        address: u16,
        /// f32 if not given.
        r#type: Encoding,
        /// Of the fraction alone.
        scale: f64,
    }
}

pub fn load(path: &Path, named_at: &report::Place, report: &mut Report) -> Option<Profile> {
    let text = report.accept(named_at, text::read(path))?;
    report.within(path, |report| {
        let errors = report.count();
        let file = ProfileFile::read(&node::parse_yaml(&text, report)?, report)?;
        Some(build(&file, report)).filter(|_| report.count() == errors)
    })
}

fn build(file: &ProfileFile, report: &mut Report) -> Profile {
    let mut limit = |given: &Option<At<u16>>, highest: u16| match given {
        Some(At { value, place }) if !(1..=highest).contains(value) => report
            .accept(place, Err(format!("this must be from 1 to {highest}")))
            .unwrap_or(highest),
        given => given.get().copied().unwrap_or(highest),
    };
    let mut profile = Profile {
        model: file
            .model
            .get()
            .map(|model| model.0.replace(char::is_control, " "))
            .unwrap_or_default(),
        max_registers: limit(&file.max_registers, 125),
        max_bits: limit(&file.max_bits, 2000),
        max_gap: file.max_gap.get().copied().unwrap_or(8),
        ..Profile::default()
    };
    let sound = |entry: &&At<Entry>| entry.value.wrong.is_empty() && entry.value.address.is_some();
    profile.serial = file
        .serial
        .iter()
        .filter(sound)
        .find_map(|entry| report.accept(&entry.place, place(&entry.value, file)));
    for entry in file.values.get().into_iter().flatten().filter(sound) {
        let built = value(&entry.value, file, &profile);
        // A fault of the unit is shown on the unit's own line.
        let unit = entry
            .value
            .unit
            .as_ref()
            .filter(|_| built.as_ref().is_err_and(|error| error.contains("unit")));
        profile
            .values
            .extend(report.accept(unit.map_or(&entry.place, |unit| &unit.place), built));
    }
    if let Some(values) = file
        .values
        .as_ref()
        .filter(|values| values.value.is_empty())
    {
        report.error(&values.place, "`values` lists nothing to read");
    }
    profile
}

fn checked(place: Place) -> Result<Place, String> {
    let (span, bits) = (place.span(), 16 * place.encoding.registers());
    if !(1..=4).contains(&place.function) {
        Err("`function` must be 1, 2, 3 or 4".into())
    } else if span.is_bits() != (place.encoding == Encoding::Bit) {
        Err("functions 1 and 2 have `type: bit`, and only they; for a bit of a register, give `bit`".into())
    } else if span.end > 1 << 16 {
        Err(format!(
            "the address is out of range: a {} at {} runs past 65535",
            place.encoding, place.address
        ))
    } else if place
        .bit
        .is_some_and(|bit| span.is_bits() || u32::from(bit) >= bits.min(64))
    {
        Err(format!(
            "`bit` is from 0 to {}, and only for registers",
            bits.min(64) - 1
        ))
    } else if place.scale == 0.0 {
        Err("a `scale` of 0 would make every value 0".into())
    } else {
        Ok(place)
    }
}

fn place(entry: &Entry, file: &ProfileFile) -> Result<Place, String> {
    let function = entry
        .function
        .get()
        .or(file.function.get())
        .copied()
        .unwrap_or(3);
    checked(Place {
        function,
        address: entry.address.or_default(),
        encoding: entry.r#type.get().copied().unwrap_or(if function <= 2 {
            Encoding::Bit
        } else {
            Encoding::U16
        }),
        bytes: entry
            .byte_order
            .get()
            .copied()
            .unwrap_or(file.byte_order.or_default()),
        words: entry
            .word_order
            .get()
            .copied()
            .unwrap_or(file.word_order.or_default()),
        bit: entry.bit.get().copied(),
        scale: entry.scale.get().copied().unwrap_or(1.0),
        invalid: entry.invalid.get().copied(),
    })
}

fn meaning(entry: &Entry, profile: &Profile) -> Result<Meaning, String> {
    let is_snake_case = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_lowercase())
            && name
                .chars()
                .all(|c| matches!(c, 'a'..='z' | '0'..='9' | '_'))
    };
    match (entry.point.get(), entry.alarm.get(), entry.vendor.get()) {
        (_, None, _) if entry.invert.is_some() => Err("`invert` is only for an alarm".into()),
        (Some(PointName(point)), None, None) if profile.has(*point) => {
            Err(format!("{} is given twice; keep one", point.name()))
        }
        (Some(PointName(point)), None, None) => Ok(Meaning::Point(
            *point,
            unit_for(*point, entry.unit.get().map(|unit| unit.0.as_str()))?,
        )),
        (None, Some(alarm), None) => Ok(Meaning::Alarm(*alarm, entry.invert.or_default())),
        (None, None, Some(Text(name))) => match profile.vendor_names() {
            _ if !is_snake_case(name) => Err(format!(
                "write `{name}` in snake_case: small Latin letters, digits and _"
            )),
            names if names.contains(name) => Err(format!("`{name}` is given twice; keep one")),
            names if names.len() == MOST_VENDOR_VALUES => Err(format!(
                "a profile has at most {MOST_VENDOR_VALUES} vendor values"
            )),
            _ => Ok(Meaning::Vendor(name.clone())),
        },
        _ => Err("give exactly one of `point`, `alarm` and `vendor`".into()),
    }
}

fn value(entry: &Entry, file: &ProfileFile, profile: &Profile) -> Result<Value, String> {
    let place = place(entry, file)?;
    let fraction = entry
        .fraction
        .get()
        .filter(|fraction| fraction.address.is_some())
        .map(|fraction| {
            let (encoding, scale) = (
                fraction.r#type.get().copied().unwrap_or(Encoding::F32),
                fraction.scale.get().copied().unwrap_or(1.0),
            );
            checked(Place {
                address: fraction.address.or_default(),
                encoding,
                scale,
                bit: None,
                invalid: None,
                ..place.clone()
            })
        });
    let value = Value {
        meaning: meaning(entry, profile)?,
        fraction: fraction.transpose()?,
        offset: entry.offset.or_default(),
        place,
    };
    let span = value.span();
    if value
        .fraction
        .iter()
        .chain([&value.place])
        .any(|place| place.encoding == Encoding::Text)
    {
        Err("`type: text` is only for `serial`".into())
    } else if span.len() > profile.limit_for(span) {
        Err(format!(
            "a value is never split between reads, and this one takes {} registers; raise `max_registers`",
            span.len()
        ))
    } else {
        Ok(value)
    }
}
