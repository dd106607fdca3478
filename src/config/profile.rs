//! Reads and checks the profile of a standard Modbus device.

use std::path::Path;

use super::profile_file::{ProfileFile, ValueSection};
use super::report::{Location, Report};
use super::scalars::TextKey;
use super::section::{Located, OptionalKey};
use super::{text, yaml};
use crate::drivers::modbus::profile::{Encoding, Meaning, Place, Profile, Value};
use crate::drivers::modbus::units::unit_for;
use crate::model::Point;
use crate::outputs::modbus::map::MOST_VENDOR_VALUES;
use crate::wire::request::{READ_HOLDING, READ_INPUT};

/// The most that Modbus allows in one read.
const MOST_REGISTERS: u16 = 125;
const MOST_BITS: u16 = 2000;
const DEFAULT_GAP: u16 = 8;

const READ_COILS: u8 = 1;
const READ_DISCRETE_INPUTS: u8 = 2;
const ADDRESS_COUNT: u32 = 1 << 16;

/// What is wrong with one of the `values`, sorted by the line on which it is shown.
enum ValueError {
    /// On the line of its `unit`, if it has one.
    Unit(String),
    /// On the line where the value begins.
    Other(String),
}

/// `None` after noting why not. `named_at` is where the configuration names the file.
pub fn load(path: &Path, named_at: &Location, report: &mut Report) -> Option<Profile> {
    let text = report.accept(named_at, text::read(path))?;
    report.in_file(path, |report| {
        let errors_before = report.error_count();
        let file = yaml::read(&text, report)?;
        let profile = build(&file, report);
        (report.error_count() == errors_before).then_some(profile)
    })
}

fn build(file: &ProfileFile, report: &mut Report) -> Profile {
    let model = file.model.text().unwrap_or_default();
    let mut profile = Profile {
        model: model.replace(char::is_control, " "),
        max_registers: read_limit(&file.max_registers, MOST_REGISTERS, report),
        max_bits: read_limit(&file.max_bits, MOST_BITS, report),
        max_gap: file.max_gap.get().copied().unwrap_or(DEFAULT_GAP),
        ..Profile::default()
    };
    if let Some(serial) = &file.serial
        && was_read_whole(&serial.value)
    {
        profile.serial = report.accept(&serial.location, place_of(&serial.value, file));
    }
    if let Some(values) = &file.values {
        for section in &values.value {
            add_value(&mut profile, section, file, report);
        }
        if values.value.is_empty() {
            report.error(&values.location, "`values` lists nothing to read");
        }
    }
    profile
}

/// How much one read may ask for.
fn read_limit(key: &Option<Located<u16>>, highest: u16, report: &mut Report) -> u16 {
    let Some(limit) = key else {
        return highest;
    };
    if !(1..=highest).contains(&limit.value) {
        report.error(&limit.location, format!("this must be from 1 to {highest}"));
        return highest;
    }
    limit.value
}

/// A section that was not has its error already, and more would only follow from that one.
fn was_read_whole(section: &ValueSection) -> bool {
    section.wrong_keys.is_empty() && section.address.is_some()
}

fn add_value(
    profile: &mut Profile,
    section: &Located<ValueSection>,
    file: &ProfileFile,
    report: &mut Report,
) {
    if !was_read_whole(&section.value) {
        return;
    }
    match value_of(&section.value, file, profile) {
        Ok(value) => profile.values.push(value),
        Err(ValueError::Unit(message)) => match &section.value.unit {
            Some(unit) => report.error(&unit.location, message),
            None => report.error(&section.location, message),
        },
        Err(ValueError::Other(message)) => report.error(&section.location, message),
    }
}

/// `profile` holds the values that stand before this one.
fn value_of(
    section: &ValueSection,
    file: &ProfileFile,
    profile: &Profile,
) -> Result<Value, ValueError> {
    let place = place_of(section, file).map_err(ValueError::Other)?;
    let meaning = meaning_of(section, profile)?;
    let fraction = fraction_of(section, &place).map_err(ValueError::Other)?;
    let value = Value {
        meaning,
        fraction,
        offset: section.offset.or_default(),
        place,
    };
    check_value(&value, profile).map_err(ValueError::Other)?;
    Ok(value)
}

fn check_value(value: &Value, profile: &Profile) -> Result<(), String> {
    let is_text = |place: &Place| place.encoding == Encoding::Text;
    if is_text(&value.place) || value.fraction.as_ref().is_some_and(is_text) {
        return Err("`type: text` is only for `serial`".into());
    }
    let span = value.span();
    if span.len() > profile.limit_for(span) {
        return Err(format!(
            "a value is never split between reads, and this one takes {} registers; \
             raise `max_registers`",
            span.len()
        ));
    }
    Ok(())
}

fn place_of(section: &ValueSection, file: &ProfileFile) -> Result<Place, String> {
    let function = section.function.get().or(file.function.get());
    let function = function.copied().unwrap_or(READ_HOLDING);
    let default_encoding = if function <= READ_DISCRETE_INPUTS {
        Encoding::Bit
    } else {
        Encoding::U16
    };
    let byte_order = section.byte_order.get().or(file.byte_order.get());
    let word_order = section.word_order.get().or(file.word_order.get());
    let place = Place {
        function,
        address: section.address.or_default(),
        encoding: section.r#type.get().copied().unwrap_or(default_encoding),
        bytes: byte_order.copied().unwrap_or_default(),
        words: word_order.copied().unwrap_or_default(),
        bit: section.bit.get().copied(),
        scale: section.scale.get().copied().unwrap_or(1.0),
        invalid: section.invalid.get().copied(),
    };
    check_place(&place)?;
    Ok(place)
}

/// A fraction has the function and the byte and word orders of its whole part.
fn fraction_of(section: &ValueSection, whole_part: &Place) -> Result<Option<Place>, String> {
    let Some(fraction) = section.fraction.get() else {
        return Ok(None);
    };
    let Some(&address) = fraction.address.get() else {
        // That it is missing or wrong has been noted.
        return Ok(None);
    };
    let place = Place {
        address,
        encoding: fraction.r#type.get().copied().unwrap_or(Encoding::F32),
        scale: fraction.scale.get().copied().unwrap_or(1.0),
        bit: None,
        invalid: None,
        ..whole_part.clone()
    };
    check_place(&place)?;
    Ok(Some(place))
}

fn check_place(place: &Place) -> Result<(), String> {
    if !(READ_COILS..=READ_INPUT).contains(&place.function) {
        return Err("`function` must be 1, 2, 3 or 4".into());
    }
    let span = place.span();
    if span.is_bits() != (place.encoding == Encoding::Bit) {
        let message = "functions 1 and 2 have `type: bit`, and only they; \
                       for a bit of a register, give `bit`";
        return Err(message.into());
    }
    if span.end > ADDRESS_COUNT {
        return Err(format!(
            "the address is out of range: a {} at {} runs past 65535",
            place.encoding, place.address
        ));
    }
    let bit_count = (u16::BITS * place.encoding.registers()).min(u64::BITS);
    if let Some(bit) = place.bit
        && (span.is_bits() || u32::from(bit) >= bit_count)
    {
        let highest = bit_count - 1;
        return Err(format!(
            "`bit` is from 0 to {highest}, and only for registers"
        ));
    }
    if place.scale == 0.0 {
        return Err("a `scale` of 0 would make every value 0".into());
    }
    Ok(())
}

fn meaning_of(section: &ValueSection, profile: &Profile) -> Result<Meaning, ValueError> {
    if section.invert.is_some() && section.alarm.is_none() {
        return Err(ValueError::Other("`invert` is only for an alarm".into()));
    }
    let point = section.point.get();
    let alarm = section.alarm.get();
    let vendor_name = section.vendor.text();
    match (point, alarm, vendor_name) {
        (Some(point), None, None) => point_meaning(point.0, section.unit.text(), profile),
        (None, Some(alarm), None) => Ok(Meaning::Alarm {
            alarm: *alarm,
            is_inverted: section.invert.or_default(),
        }),
        (None, None, Some(name)) => vendor_meaning(name, profile).map_err(ValueError::Other),
        _ => Err(ValueError::Other(
            "give exactly one of `point`, `alarm` and `vendor`".into(),
        )),
    }
}

fn point_meaning(
    point: Point,
    unit_name: Option<&str>,
    profile: &Profile,
) -> Result<Meaning, ValueError> {
    if profile.has(point) {
        let message = format!("{} is given twice; keep one", point.name());
        return Err(ValueError::Other(message));
    }
    let unit = unit_for(point, unit_name).map_err(ValueError::Unit)?;
    Ok(Meaning::Point(point, unit))
}

fn vendor_meaning(name: &str, profile: &Profile) -> Result<Meaning, String> {
    if !is_snake_case(name) {
        return Err(format!(
            "write `{name}` in snake_case: small Latin letters, digits and _"
        ));
    }
    let earlier_names = profile.vendor_names();
    if earlier_names.iter().any(|earlier| earlier == name) {
        return Err(format!("`{name}` is given twice; keep one"));
    }
    if earlier_names.len() == MOST_VENDOR_VALUES {
        return Err(format!(
            "a profile has at most {MOST_VENDOR_VALUES} vendor values"
        ));
    }
    Ok(Meaning::Vendor(name.to_owned()))
}

fn is_snake_case(name: &str) -> bool {
    let is_allowed = |c: char| matches!(c, 'a'..='z' | '0'..='9' | '_');
    name.starts_with(|c: char| c.is_ascii_lowercase()) && name.chars().all(is_allowed)
}
