//! The keys of a standard Modbus device's profile. Their comments are what an editor shows.

use super::scalars::{PointName, Text};
use super::section::{Located, section};
use crate::drivers::modbus::profile::{Encoding, Endianness};
use crate::model::Alarm;

section! {
    pub struct ProfileFile as "ProfileFile" requires [model, values] {
        /// Shown as the meter's model.
        model: Text,
        /// Where the device keeps its serial number.
        serial: ValueSection,
        /// Of every value that does not give its own: 1 to 4; 3 if not given.
        function: u8,
        /// Within a register.
        byte_order: Endianness,
        /// Of the registers of one value.
        word_order: Endianness,
        /// In one read; 125 if not given.
        max_registers: u16,
        /// In one read; 2000 if not given.
        max_bits: u16,
        /// How many unlisted registers or bits a read may pass over; 8 if not given.
        max_gap: u16,
        /// Each maps to a point, an alarm or a vendor name.
        values: Vec<Located<ValueSection>>,
    }
}

section! {
    pub struct ValueSection as "Entry" requires [address] {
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
        byte_order: Endianness,
        /// Of its registers.
        word_order: Endianness,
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
        fraction: FractionSection,
    }
}

section! {
    pub struct FractionSection as "Fraction" requires [address] {
        /// As on the wire, from 0.
        address: u16,
        /// f32 if not given.
        r#type: Encoding,
        /// Of the fraction alone.
        scale: f64,
    }
}
