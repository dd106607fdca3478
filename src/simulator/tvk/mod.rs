//! TVK-01 and TVK-02 heat calculators, after revision 1.03 of the vendor's protocol.
//!
//! | Option | Values, the default first |
//! |---|---|
//! | `model` | `01`, `02` |
//! | `systems` | `2` (all six pipes), `1` (pipes 1 and 2) |
//! | `energy_unit` | `gcal`, `gj` |
//! | `pressure_unit` | `mpa`, `kgf` |
//! | `pages_per_reply` | 2; 1 to 15 pages of 256 bytes, and sixteen times as many journal pages |
//! | `report_day` | 1 (calendar months) to 31 |
//! | `password` | none; it opens the set-up level for ten minutes |
//! | `archive_stamp` | `start` (the last hour covered), `end` |
//! | `reply_to_zero` | `zero`, `own`: the address from which a request to 0 is answered |
//! | `usb_registers` | `little`, `big`: the byte order of each register in the USB file |
//!
//! The manual gives no depths. These keep 1488 hours, 366 days, 48 months, 512 faults and 256 operator's entries.

mod holding;
mod inputs;
mod pages;
#[cfg(test)]
mod tests;
mod usb;

pub use usb::usb_file;

use super::meter::{Setup, SimMeter};
use super::ring::calendar::Period;
use super::ring::family::{Archive, Content, ENERGY_UNITS, Family, Map, Options, Part, Status};
use super::ring::history::Record;
use super::ring::image::Image;
use super::ring::meter::RingMeter;
use super::ring::reading::{Fault, Metering};
use super::ring::settings::Settings;
use crate::wire::checksum::ccitt_crc;

const MODIFICATION_AND_VERSION: [u8; 4] = [0, 1, 1, 3];

pub fn build(setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    Ok(Box::new(meter(setup)?))
}

fn meter(setup: &Setup) -> Result<RingMeter<Tvk>, String> {
    let options = Options::new(
        &setup.options,
        &["model", "pressure_unit", "pages_per_reply", "usb_registers"],
    )?;
    let family = Tvk {
        mnemonic: options.choice("model", &[("01", b"TVK-01"), ("02", b"TVK-02")])?,
        pages_per_reply: options.number("pages_per_reply", 1..=15, 2)? as u8,
        usb_little_endian: options.choice("usb_registers", &[("little", true), ("big", false)])?,
    };
    let mut settings = Settings::new(holding::ROWS);
    settings.store(
        holding::ENERGY_UNIT,
        options.choice("energy_unit", ENERGY_UNITS)?,
    );
    settings.store(
        holding::PRESSURE_UNIT,
        options.choice("pressure_unit", &[("mpa", 0), ("kgf", 1)])?,
    );
    if options.choice("systems", &[("2", false), ("1", true)])? {
        settings.store(holding::SCHEMES[1], 0);
        settings.store(holding::SIXTH_WATER_CHANNEL, 0);
    }
    for register in holding::PORT_ADDRESSES {
        settings.store(register, setup.address.into());
    }
    settings.store_text(holding::SITE_NAME, &format!("TVK{}", setup.serial));
    settings.store_text(holding::ACCESS_POINT, "internet");
    RingMeter::new(family, settings, setup, &options)
}

struct Tvk {
    mnemonic: &'static [u8; 6],
    pages_per_reply: u8,
    usb_little_endian: bool,
}

impl Family for Tvk {
    const MAP: Map = Map {
        holding_count: 600,
        clock: 40001,
        erase: 40010,
        password_entry: 40011,
        password: 40015,
        password_enabled: 40019,
        settings_lock: Some(40020),
        service_counter_reset: None,
        serial: 40037,
        report_day: 40182,
        first_pulse_weight: 40222,
        switchable_energy_unit: None,
        // Section 2 says that this byte is to be ignored, so it is never 0.
        filler: 0xA5,
        writes_multiple_registers: true,
        direction_mask: 0x01,
        alarms: &[
            (Fault::Hardware, &["hardware_fault"]),
            (Fault::FlowSensor, &["flow_sensor_fault"]),
            (Fault::TemperatureSensor, &["temperature_sensor_fault"]),
            (Fault::PressureSensor, &["pressure_sensor_fault"]),
            (Fault::EmptyPipe, &["empty_pipe", "metering_stopped"]),
            (Fault::PowerLost, &["power_lost"]),
            (Fault::BatteryLow, &["battery_low"]),
        ],
    };

    fn identity(&self) -> Vec<u8> {
        [&self.mnemonic[..], &MODIFICATION_AND_VERSION].concat()
    }

    fn archives(&self) -> Vec<Archive> {
        let pages_per_reply = self.pages_per_reply;
        let records = |period, parts, size| Archive {
            content: Content::Records(period, parts),
            size,
            pages_per_reply,
        };
        let journal = |content, size| Archive {
            content,
            size,
            pages_per_reply: 16 * pages_per_reply,
        };
        vec![
            records(Period::Hour, &[Part::Usage], 1488),
            records(Period::Day, &[Part::Usage], 366),
            records(Period::Month, &[Part::Usage], 48),
            records(Period::Day, &[Part::Totals], 366),
            records(Period::Month, &[Part::Totals], 48),
            journal(Content::Faults, 512),
            journal(Content::Operator, 256),
        ]
    }

    fn answers_address_zero(&self) -> bool {
        true
    }

    fn address_register(&self) -> u16 {
        holding::PORT_ADDRESSES[0]
    }

    fn metering(&self, settings: &Settings) -> Metering {
        let schemes = holding::SCHEMES.map(|register| settings.byte(register));
        Metering {
            in_use: [
                schemes[0] != 0,
                schemes[1] != 0,
                settings.byte(holding::SIXTH_WATER_CHANNEL) != 0,
            ],
            schemes,
            gigajoules: settings.byte(holding::ENERGY_UNIT) == 1,
            pressure_in_kgf: settings.byte(holding::PRESSURE_UNIT) == 1,
            report_day: settings.byte(Self::MAP.report_day),
        }
    }

    fn input_registers(&self, status: &Status) -> Image {
        inputs::registers(status, Self::MAP.filler)
    }

    fn usage_page(&self, stamp: [u8; 4], record: &Record) -> Image {
        pages::usage(stamp, &record.usage)
    }

    fn totals_page(&self, stamp: [u8; 4], record: &Record) -> Image {
        pages::totals(stamp, &record.totals)
    }

    fn page_checksum(&self, bytes: &[u8]) -> u16 {
        ccitt_crc(bytes)
    }
}
