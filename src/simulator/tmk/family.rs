//! Builds a TMK-N130 from its options, and says what sets it apart from a TVK.

use super::{holding, inputs, pages};
use crate::simulator::meter::{Setup, SimMeter};
use crate::simulator::ring::archive::{Archive, Content, JournalKind, Part};
use crate::simulator::ring::calendar::{HOUR, Period};
use crate::simulator::ring::contract::Contract;
use crate::simulator::ring::family::{Family, Map, PageStamp, Reaction};
use crate::simulator::ring::faults::Fault;
use crate::simulator::ring::image::Image;
use crate::simulator::ring::measurements::{EnergyUnit, Metering, PressureUnit};
use crate::simulator::ring::meter::RingMeter;
use crate::simulator::ring::options::{Options, TRUE_OR_FALSE};
use crate::simulator::ring::records::Record;
use crate::simulator::ring::settings::Settings;
use crate::simulator::ring::status::Status;
use crate::wire::checksum::{ccitt_crc, modbus_crc};

const MODIFICATION_AND_VERSION: [u8; 4] = [0, 1, 2, 0];
/// For the second system's scheme, or channel V5. The first system's 0 is scheme 1.1.
const OUT_OF_USE: u16 = 0;

// The codes of the reactions, from the notes to 40167–40220.
const STOP: u16 = 1;
const CONTRACT_VALUE: u16 = 4;
const RETURN_EQUALS_SUPPLY: u16 = 6;

const OWN_OPTIONS: &[&str] = &["port", "page_crc", "totals_in_page", "mnemonic"];
/// The manual does give 120, not 130.
const MNEMONICS: &[(&str, &[u8; 6])] = &[("latin", b"TMK120"), ("cyrillic", b"\xD2\xCC\xCA120")];
const INTERFACES: &[(&str, Interface)] =
    &[("rs232", Interface::Rs232), ("rs485", Interface::Rs485)];
const CHECKSUMS: &[(&str, Checksum)] = &[
    ("ccitt", Checksum::Ccitt),
    ("modbus", Checksum::Modbus),
    ("other", Checksum::Sum),
];

struct Tmk {
    mnemonic: &'static [u8; 6],
    interface: Interface,
    checksum: Checksum,
    totals_in_page: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Interface {
    Rs232,
    Rs485,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Checksum {
    Ccitt,
    Modbus,
    Sum,
}

pub fn build(setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    let options = Options::new(&setup.options, OWN_OPTIONS)?;
    let family = Tmk {
        mnemonic: options.choice("mnemonic", MNEMONICS)?,
        interface: options.choice("port", INTERFACES)?,
        checksum: options.choice("page_crc", CHECKSUMS)?,
        totals_in_page: options.choice("totals_in_page", TRUE_OR_FALSE)?,
    };
    let settings = initial_settings(setup, &options)?;
    let meter = RingMeter::new(family, settings, setup, &options)?;
    Ok(Box::new(meter))
}

fn initial_settings(setup: &Setup, options: &Options) -> Result<Settings, String> {
    let energy_unit = options.choice("energy_unit", EnergyUnit::CODES)?;
    let mut settings = Settings::new(holding::ROWS);
    settings.store(holding::ENERGY_UNIT, energy_unit);
    if options.systems()? == 1 {
        settings.store(holding::SCHEMES[1], OUT_OF_USE);
        settings.store(holding::FIFTH_CHANNEL, OUT_OF_USE);
    }
    settings.store(holding::RS232_ADDRESS, setup.address.into());
    settings.store(holding::RS485_ADDRESS, setup.address.into());
    settings.store_text(holding::SITE_NAME, &format!("TMK{}", setup.serial));
    settings.store_text(holding::ACCESS_POINT, "internet");
    Ok(settings)
}

impl Family for Tmk {
    const MAP: Map = Map {
        holding_count: 355,
        clock: 40003,
        clock_step_limit: None,
        demo_mode: None,
        erase: 40010,
        password_entry: 40019,
        password: 40023,
        password_enabled: 40027,
        settings_lock: None,
        service_counter_reset: Some(40127),
        serial: 40001,
        report_day: 40145,
        first_pulse_weight: 40028,
        energy_unit: holding::ENERGY_UNIT,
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
            (Fault::TemperatureOutOfRange, &["temperature_out_of_range"]),
            (Fault::FlowAboveMaximum, &["flow_high"]),
            (Fault::MassesLevelled, &["flow_imbalance"]),
            (Fault::FifthChannelStopped, &["flow_sensor_fault"]),
        ],
        own_faults: &[
            ("temperature_substituted", Fault::TemperatureOutOfRange),
            ("flow_substituted", Fault::FlowAboveMaximum),
            ("masses_levelled", Fault::MassesLevelled),
            ("v5_stopped", Fault::FifthChannelStopped),
        ],
        reactions: &[
            Reaction {
                fault: Fault::TemperatureOutOfRange,
                register: 40187,
                code: CONTRACT_VALUE,
            },
            Reaction {
                fault: Fault::FlowAboveMaximum,
                register: 40171,
                code: CONTRACT_VALUE,
            },
            Reaction {
                fault: Fault::MassesLevelled,
                register: 40211,
                code: RETURN_EQUALS_SUPPLY,
            },
            Reaction {
                fault: Fault::FifthChannelStopped,
                register: 40217,
                code: STOP,
            },
        ],
    };

    fn identity(&self) -> Vec<u8> {
        [&self.mnemonic[..], &MODIFICATION_AND_VERSION].concat()
    }

    fn archives(&self) -> Vec<Archive> {
        let long_page: &[Part] = if self.totals_in_page {
            &[Part::Usage, Part::Totals]
        } else {
            &[Part::Usage]
        };
        let archive = |content, size, pages_per_reply| Archive {
            content,
            size,
            pages_per_reply,
        };
        vec![
            archive(Content::Records(Period::Hour, &[Part::Usage]), 1488, 4),
            archive(Content::Records(Period::Day, long_page), 730, 2),
            archive(Content::Records(Period::Month, long_page), 48, 2),
            archive(Content::Journal(JournalKind::Faults), 512, 16),
            archive(Content::Journal(JournalKind::Operator), 256, 16),
        ]
    }

    fn answers_address_zero(&self) -> bool {
        self.interface == Interface::Rs232
    }

    fn address_register(&self) -> u16 {
        match self.interface {
            Interface::Rs232 => holding::RS232_ADDRESS,
            Interface::Rs485 => holding::RS485_ADDRESS,
        }
    }

    fn metering(&self, settings: &Settings) -> Metering {
        let has_second_system = settings.word(holding::SCHEMES[1]) != OUT_OF_USE;
        let has_fifth_channel = settings.word(holding::FIFTH_CHANNEL) != OUT_OF_USE;
        let energy_unit = EnergyUnit::from_code(settings.byte(holding::ENERGY_UNIT));
        let hundredths = settings.word(holding::CONTRACT_TEMPERATURE).cast_signed();
        let power = f64::from(settings.float(holding::CONTRACT_POWER));
        Metering {
            in_use: [true, has_second_system, has_fifth_channel],
            schemes: holding::SCHEMES.map(|register| settings.byte(register)),
            energy_unit,
            pressure_unit: PressureUnit::Kgf,
            report_day: settings.byte(Self::MAP.report_day),
            contract: Contract {
                volume_flow: settings.float(holding::CONTRACT_FLOW).into(),
                temperature: f64::from(hundredths) / 100.0,
                power: power / energy_unit.steps_per_gcal(),
            },
        }
    }

    fn input_registers(&self, status: &Status) -> Image {
        inputs::registers(status, Self::MAP.filler)
    }

    fn usage_page(&self, stamp: PageStamp, record: &Record) -> Image {
        if record.end - record.start == HOUR {
            pages::hourly(stamp, &record.usage)
        } else {
            pages::daily_or_monthly(stamp, &record.usage)
        }
    }

    fn totals_page(&self, _: PageStamp, record: &Record) -> Image {
        pages::totals(&record.totals)
    }

    fn page_checksum(&self, bytes: &[u8]) -> u16 {
        match self.checksum {
            Checksum::Ccitt => ccitt_crc(bytes),
            Checksum::Modbus => modbus_crc(bytes),
            Checksum::Sum => plain_sum(bytes),
        }
    }

    fn checksum_is_known(&self) -> bool {
        self.checksum != Checksum::Sum
    }
}

fn plain_sum(bytes: &[u8]) -> u16 {
    let mut sum: u16 = 0;
    for &byte in bytes {
        sum = sum.wrapping_add(byte.into());
    }
    sum
}
