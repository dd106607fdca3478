//! The kinds of single value that a file can hold: how each is read, and how an editor is told
//! of it.

use std::borrow::Cow;
use std::net::SocketAddr;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use ipnet::IpNet;
use jiff::tz::TimeZone;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use super::node::{Node, Shape};
use super::report::Report;
use super::section::{FromNode, Located};
use super::variables::UNSET;
use super::{families, notation};
use crate::drivers::modbus::profile::{Encoding, Endianness};
use crate::drivers::{self, Family};
use crate::link::Greeting;
use crate::model::{Alarm, Archive, EnergyUnit, MeterName, Point, PressureUnit, Secret, UnitId};
use crate::outputs::modbus::{WhenOffline, WordOrder};
use crate::outputs::mqtt::Protocol;

fn read_scalar<T>(
    node: &Node,
    report: &mut Report,
    parse: impl FnOnce(&str) -> Result<T, String>,
) -> Option<T> {
    let Shape::Text(text) = &node.shape else {
        let message = "a single value is expected here; put it in quotes if it holds { or [";
        report.error_at(node.line, message);
        return None;
    };
    if text.contains(UNSET) {
        // The missing variable has been noted.
        return None;
    }
    report.accept(&report.location(node.line), parse(text))
}

/// Lets a section hold a type that has a schema already.
macro_rules! scalar {
    ($type:ty, $parse:expr) => {
        impl FromNode for $type {
            const IS_SCALAR: bool = true;

            fn from_node(node: &Node, report: &mut Report) -> Option<Self> {
                read_scalar(node, report, $parse)
            }
        }
    };
}

scalar!(bool, notation::boolean);
scalar!(u8, |text| notation::whole_number(text, u8::MAX.into()));
scalar!(u16, |text| notation::whole_number(text, u16::MAX.into()));
scalar!(u32, |text| notation::whole_number(text, u32::MAX.into()));
scalar!(f64, notation::number);
scalar!(UnitId, |text| notation::without_decimals(text).parse());
scalar!(MeterName, str::parse);
scalar!(Secret, str::parse);
scalar!(Archive, str::parse);
scalar!(Alarm, str::parse);
scalar!(EnergyUnit, str::parse);
scalar!(PressureUnit, str::parse);
scalar!(Greeting, str::parse);
scalar!(WordOrder, str::parse);
scalar!(WhenOffline, str::parse);
scalar!(Protocol, str::parse);
scalar!(Encoding, str::parse);
scalar!(Endianness, str::parse);

/// Declares a type that wraps a value, to give it a notation and a schema of its own. `as` gives
/// its name in the schema.
macro_rules! wrapper {
    (
        $(#[$meta:meta])*
        pub struct $type:ident($inner:ty) as $schema_name:literal;
        parse: $parse:expr,
        schema: $schema:tt
    ) => {
        $(#[$meta])*
        #[derive(Clone, Debug)]
        pub struct $type(pub $inner);

        impl FromStr for $type {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                let parse: fn(&str) -> Result<$inner, String> = $parse;
                parse(text).map(Self)
            }
        }

        scalar!($type, str::parse);

        impl JsonSchema for $type {
            fn schema_name() -> Cow<'static, str> {
                $schema_name.into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!($schema)
            }
        }
    };
}

wrapper! {
    pub struct Text(String) as "Text";
    parse: |text| Ok(text.into()),
    schema: {"type": ["string", "number", "boolean"]}
}

/// A field of a section that holds a [`Text`].
pub trait TextKey {
    fn text(&self) -> Option<&str>;
}

impl TextKey for Option<Located<Text>> {
    fn text(&self) -> Option<&str> {
        self.as_ref().map(|located| located.value.0.as_str())
    }
}

wrapper! {
    /// A length of time.
    pub struct Length(Duration) as "Length";
    parse: notation::length_of_time,
    schema: {
        "type": "string",
        "pattern": "^[0-9]",
        "examples": ["250ms", "60s", "5m", "25h", "30d", "5y"]
    }
}

wrapper! {
    pub struct Limit(notation::TimeLimit) as "Limit";
    parse: notation::limit,
    schema: {"type": "string", "examples": ["30d", "5y", "all", "forever", "never"]}
}

impl Located<Limit> {
    /// As the most that history may be aged; `None` for no limit. Minutes that could be meant as
    /// months set none, for they would cost nearly all of it.
    pub fn age_of_history(&self, key: &str, report: &mut Report) -> Option<Duration> {
        const DAYS_IN_A_MONTH: f64 = 31.0;
        let limit = &self.value.0;
        let Some(count) = limit.bare_minutes else {
            return limit.length;
        };
        let days = (count * DAYS_IN_A_MONTH).ceil();
        let message = format!(
            "`{key}: {count}m` is ignored, because `m` means minutes; \
             write {days}d for months, or {count}min if minutes are meant"
        );
        report.warn(&self.location, message);
        None
    }
}

wrapper! {
    pub struct Zone(TimeZone) as "Zone";
    parse: notation::zone,
    schema: {"type": "string", "examples": ["Europe/Moscow", "Asia/Yekaterinburg", "UTC"]}
}

wrapper! {
    pub struct ListenAddress(SocketAddr) as "Listen";
    parse: notation::listen_address,
    schema: {"type": "string", "examples": ["127.0.0.1:8080", "0.0.0.0:502"]}
}

wrapper! {
    pub struct Network(IpNet) as "Network";
    parse: notation::network,
    schema: {"type": "string", "examples": ["192.0.2.0/24"]}
}

wrapper! {
    pub struct PortRange(RangeInclusive<u16>) as "Ports";
    parse: notation::port_range,
    schema: {"type": "string", "pattern": "^[0-9]+-[0-9]+$"}
}

wrapper! {
    pub struct SerialNumber(String) as "Serial";
    parse: notation::serial_number,
    schema: {"type": ["string", "integer"]}
}

wrapper! {
    pub struct FamilyName(&'static Family) as "Driver";
    parse: drivers::family,
    schema: {"enum": families::names()}
}

wrapper! {
    pub struct PointName(Point) as "PointName";
    parse: str::parse,
    schema: {"enum": Point::all().map(Point::name).collect::<Vec<_>>()}
}
