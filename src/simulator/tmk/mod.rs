//! The TMK-N130 heat calculator, after the vendor's protocol for firmware 2.0.
//!
//! | Option | Values, the default first |
//! |---|---|
//! | `port` | `rs232`, `rs485` (address 0 gets no reply) |
//! | `systems` | `2` (pipes 1 to 5), `1` (pipes 1 and 2) |
//! | `energy_unit` | `gcal`, `gj`; it can also be set later, and each page names its own |
//! | `page_crc` | `ccitt`, `modbus`, `other` (a plain sum): the manual gives no algorithm |
//! | `totals_in_page` | `true` (daily and monthly pages of 191 bytes), `false` (109 bytes) |
//! | `mnemonic` | `latin`, `cyrillic` (Windows-1251) |
//! | `report_day` | 1 (calendar months) to 31 |
//! | `password` | none; it opens the set-up level for ten minutes |
//! | `archive_stamp` | `start` (the last hour covered), `end` |
//! | `reply_to_zero` | `zero`, `own`: the address from which a request to 0 is answered |
//!
//! The manual gives no depths. These keep 1488 hours, 730 days, 48 months, 512 faults and 256 operator's entries.

mod holding;
mod inputs;
mod pages;
#[cfg(test)]
mod tests;

use super::meter::{Setup, SimMeter};
use super::ring::calendar::Period;
use super::ring::family::{Archive, Content, ENERGY_UNITS, Family, Map, Options, Part, Status};
use super::ring::history::Record;
use super::ring::image::Image;
use super::ring::meter::RingMeter;
use super::ring::reading::{Fault, Metering};
use super::ring::settings::Settings;
use crate::wire::checksum::{ccitt_crc, modbus_crc};

const MODIFICATION_AND_VERSION: [u8; 4] = [0, 1, 2, 0];

pub fn build(setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    let options = Options::new(
        &setup.options,
        &["port", "page_crc", "totals_in_page", "mnemonic"],
    )?;
    let family = Tmk {
        // The manual does give 120, not 130.
        mnemonic: options.choice(
            "mnemonic",
            &[("latin", b"TMK120"), ("cyrillic", b"\xD2\xCC\xCA120")],
        )?,
        on_rs485: options.choice("port", &[("rs232", false), ("rs485", true)])?,
        checksum: options.choice(
            "page_crc",
            &[
                ("ccitt", Checksum::Ccitt),
                ("modbus", Checksum::Modbus),
                ("other", Checksum::Sum),
            ],
        )?,
        totals_in_page: options.choice("totals_in_page", &[("true", true), ("false", false)])?,
    };
    let mut settings = Settings::new(holding::ROWS);
    settings.store(
        holding::ENERGY_UNIT,
        options.choice("energy_unit", ENERGY_UNITS)?,
    );
    if options.choice("systems", &[("2", false), ("1", true)])? {
        settings.store(holding::SCHEMES[1], 0);
        settings.store(holding::FIFTH_CHANNEL, 0);
    }
    for register in holding::PORT_ADDRESSES {
        settings.store(register, setup.address.into());
    }
    settings.store_text(holding::SITE_NAME, &format!("TMK{}", setup.serial));
    settings.store_text(holding::ACCESS_POINT, "internet");
    Ok(Box::new(RingMeter::new(family, settings, setup, &options)?))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Checksum {
    Ccitt,
    Modbus,
    Sum,
}

struct Tmk {
    mnemonic: &'static [u8; 6],
    on_rs485: bool,
    checksum: Checksum,
    totals_in_page: bool,
}

impl Family for Tmk {
    const MAP: Map = Map {
        holding_count: 355,
        clock: 40003,
        erase: 40010,
        password_entry: 40019,
        password: 40023,
        password_enabled: 40027,
        settings_lock: None,
        service_counter_reset: Some(40127),
        serial: 40001,
        report_day: 40145,
        first_pulse_weight: 40028,
        switchable_energy_unit: Some(holding::ENERGY_UNIT),
        filler: 0,
        writes_multiple_registers: false,
        // The byte is "direction and mask", of which only bit 0 is explained.
        direction_mask: 0xFF,
        alarms: &[
            // The hardware word's bits are not listed, so a reader can tell nothing from one.
            (Fault::Hardware, &[]),
            (Fault::FlowSensor, &["flow_sensor_fault"]),
            (Fault::TemperatureSensor, &["temperature_sensor_fault"]),
            (Fault::PressureSensor, &["pressure_sensor_fault"]),
        ],
    };

    fn identity(&self) -> Vec<u8> {
        [&self.mnemonic[..], &MODIFICATION_AND_VERSION].concat()
    }

    fn archives(&self) -> Vec<Archive> {
        let parts: &[Part] = if self.totals_in_page {
            &[Part::Usage, Part::Totals]
        } else {
            &[Part::Usage]
        };
        vec![
            Archive {
                content: Content::Records(Period::Hour, &[Part::Usage]),
                size: 1488,
                pages_per_reply: 4,
            },
            Archive {
                content: Content::Records(Period::Day, parts),
                size: 730,
                pages_per_reply: 2,
            },
            Archive {
                content: Content::Records(Period::Month, parts),
                size: 48,
                pages_per_reply: 2,
            },
            Archive {
                content: Content::Faults,
                size: 512,
                pages_per_reply: 16,
            },
            Archive {
                content: Content::Operator,
                size: 256,
                pages_per_reply: 16,
            },
        ]
    }

    fn answers_address_zero(&self) -> bool {
        !self.on_rs485
    }

    fn address_register(&self) -> u16 {
        holding::PORT_ADDRESSES[usize::from(self.on_rs485)]
    }

    fn metering(&self, settings: &Settings) -> Metering {
        let schemes = holding::SCHEMES.map(|register| settings.byte(register));
        Metering {
            // The first system's 0 is scheme 1.1; only the second can be out of use.
            in_use: [
                true,
                schemes[1] != 0,
                settings.byte(holding::FIFTH_CHANNEL) != 0,
            ],
            schemes,
            gigajoules: settings.byte(holding::ENERGY_UNIT) == 1,
            pressure_in_kgf: true,
            report_day: settings.byte(Self::MAP.report_day),
        }
    }

    fn input_registers(&self, status: &Status) -> Image {
        inputs::registers(status, Self::MAP.filler)
    }

    fn usage_page(&self, stamp: [u8; 4], record: &Record) -> Image {
        pages::usage(stamp, record)
    }

    fn totals_page(&self, _: [u8; 4], record: &Record) -> Image {
        pages::totals(&record.totals)
    }

    fn page_checksum(&self, bytes: &[u8]) -> u16 {
        match self.checksum {
            Checksum::Ccitt => ccitt_crc(bytes),
            Checksum::Modbus => modbus_crc(bytes),
            Checksum::Sum => bytes
                .iter()
                .fold(0, |sum, byte| sum.wrapping_add(u16::from(*byte))),
        }
    }

    fn checksum_is_known(&self) -> bool {
        self.checksum != Checksum::Sum
    }
}
