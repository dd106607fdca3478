//! Builds a TVK from its options, and says what sets it apart from a TMK-N130.

use super::{holding, inputs, pages};
use crate::simulator::meter::{Setup, SimMeter};
use crate::simulator::ring::archive::{Archive, Content, JournalKind, Part};
use crate::simulator::ring::calendar::Period;
use crate::simulator::ring::contract::Contract;
use crate::simulator::ring::family::{Family, Map, PageStamp};
use crate::simulator::ring::faults::Fault;
use crate::simulator::ring::image::Image;
use crate::simulator::ring::measurements::{EnergyUnit, Metering, PressureUnit};
use crate::simulator::ring::meter::RingMeter;
use crate::simulator::ring::options::Options;
use crate::simulator::ring::records::Record;
use crate::simulator::ring::settings::Settings;
use crate::simulator::ring::status::Status;
use crate::wire::checksum::ccitt_crc;

pub const RECORD_PAGE_BYTES: u16 = 256;
pub const JOURNAL_PAGE_BYTES: u16 = 16;

const MODIFICATION_AND_VERSION: [u8; 4] = [0, 1, 1, 3];
const MPA_CODE: u16 = 0;
const KGF_CODE: u16 = 1;
/// For a system's scheme, or a water channel.
const OUT_OF_USE: u16 = 0;

const OWN_OPTIONS: &[&str] = &[
    "model",
    "pressure_unit",
    "pages_per_reply",
    "usb_registers",
    "energy_unit_code",
    "clock_step_limit",
];
const MODELS: &[(&str, &[u8; 6])] = &[("01", b"TVK-01"), ("02", b"TVK-02")];
const PRESSURE_UNITS: &[(&str, u16)] = &[("mpa", MPA_CODE), ("kgf", KGF_CODE)];
const BYTE_ORDERS: &[(&str, ByteOrder)] = &[("little", ByteOrder::Little), ("big", ByteOrder::Big)];

pub struct Tvk {
    mnemonic: &'static [u8; 6],
    pages_per_reply: u8,
    /// What the register of the energy unit shows, whatever the meter counts in.
    energy_unit_code: Option<u8>,
    /// Of each register in the USB file.
    pub usb_byte_order: ByteOrder,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

pub fn build(setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    Ok(Box::new(new_meter(setup)?))
}

pub fn new_meter(setup: &Setup) -> Result<RingMeter<Tvk>, String> {
    let options = Options::new(&setup.options, OWN_OPTIONS)?;
    let family = Tvk {
        mnemonic: options.choice("model", MODELS)?,
        pages_per_reply: options.number("pages_per_reply", 1..=15, 2)? as u8,
        energy_unit_code: options.optional_byte("energy_unit_code")?,
        usb_byte_order: options.choice("usb_registers", BYTE_ORDERS)?,
    };
    let settings = initial_settings(setup, &options)?;
    RingMeter::new(family, settings, setup, &options)
}

fn initial_settings(setup: &Setup, options: &Options) -> Result<Settings, String> {
    let energy_unit = options.choice("energy_unit", EnergyUnit::CODES)?;
    let pressure_unit = options.choice("pressure_unit", PRESSURE_UNITS)?;
    let clock_step_limit = options.number("clock_step_limit", 0..=30, 0)?;
    let mut settings = Settings::new(holding::ROWS);
    settings.store(holding::CLOCK_STEP_LIMIT, clock_step_limit as u16);
    settings.store(holding::ENERGY_UNIT, energy_unit);
    settings.store(holding::PRESSURE_UNIT, pressure_unit);
    if options.systems()? == 1 {
        settings.store(holding::SCHEMES[1], OUT_OF_USE);
        settings.store(holding::SIXTH_WATER_CHANNEL, OUT_OF_USE);
    }
    for register in holding::PORT_ADDRESSES {
        settings.store(register, setup.address.into());
    }
    settings.store_text(holding::SITE_NAME, &format!("TVK{}", setup.serial));
    settings.store_text(holding::ACCESS_POINT, "internet");
    Ok(settings)
}

impl Family for Tvk {
    const MAP: Map = Map {
        holding_count: 600,
        clock: 40001,
        clock_step_limit: Some(holding::CLOCK_STEP_LIMIT),
        demo_mode: Some(40076),
        erase: 40010,
        password_entry: 40011,
        password: 40015,
        password_enabled: 40019,
        settings_lock: Some(40020),
        service_counter_reset: None,
        serial: 40037,
        report_day: 40182,
        first_pulse_weight: 40222,
        energy_unit: holding::ENERGY_UNIT,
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
            (Fault::FlowBelowMinimum, &["flow_low"]),
            (Fault::FlowAboveMaximum, &["flow_high"]),
            (Fault::TemperatureOutOfRange, &["temperature_out_of_range"]),
            (Fault::Functional, &[]),
            (Fault::TotalsStorage, &["hardware_fault"]),
            (Fault::Converter, &["hardware_fault"]),
        ],
        own_faults: &[
            ("flow_below_minimum", Fault::FlowBelowMinimum),
            ("flow_above_maximum", Fault::FlowAboveMaximum),
            ("temperature_out_of_range", Fault::TemperatureOutOfRange),
            ("functional", Fault::Functional),
            ("totals_storage", Fault::TotalsStorage),
            ("converter", Fault::Converter),
        ],
        // The manual lists no codes for 40097–40117.
        reactions: &[],
    };

    fn identity(&self) -> Vec<u8> {
        [&self.mnemonic[..], &MODIFICATION_AND_VERSION].concat()
    }

    fn archives(&self) -> Vec<Archive> {
        let records = |period, parts, size| Archive {
            content: Content::Records(period, parts),
            size,
            pages_per_reply: self.pages_per_reply,
        };
        let journal_pages_per_record_page = (RECORD_PAGE_BYTES / JOURNAL_PAGE_BYTES) as u8;
        let journal = |kind, size| Archive {
            content: Content::Journal(kind),
            size,
            pages_per_reply: self.pages_per_reply * journal_pages_per_record_page,
        };
        vec![
            records(Period::Hour, &[Part::Usage], 1488),
            records(Period::Day, &[Part::Usage], 366),
            records(Period::Month, &[Part::Usage], 48),
            records(Period::Day, &[Part::Totals], 366),
            records(Period::Month, &[Part::Totals], 48),
            journal(JournalKind::Faults, 512),
            journal(JournalKind::Operator, 256),
        ]
    }

    fn answers_address_zero(&self) -> bool {
        true
    }

    fn address_register(&self) -> u16 {
        holding::PORT_ADDRESSES[0]
    }

    fn metering(&self, settings: &Settings) -> Metering {
        let is_in_use = |register| settings.word(register) != OUT_OF_USE;
        let pressure_unit = match settings.word(holding::PRESSURE_UNIT) {
            KGF_CODE => PressureUnit::Kgf,
            _ => PressureUnit::Mpa,
        };
        let energy_unit = EnergyUnit::from_code(settings.byte(holding::ENERGY_UNIT));
        let hundredths = settings.word(holding::CONTRACT_TEMPERATURE).cast_signed();
        let power = f64::from(settings.float(holding::CONTRACT_POWER));
        Metering {
            in_use: [
                is_in_use(holding::SCHEMES[0]),
                is_in_use(holding::SCHEMES[1]),
                is_in_use(holding::SIXTH_WATER_CHANNEL),
            ],
            schemes: holding::SCHEMES.map(|register| settings.byte(register)),
            energy_unit,
            pressure_unit,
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
        pages::usage(stamp, &record.usage)
    }

    fn totals_page(&self, stamp: PageStamp, record: &Record) -> Image {
        pages::totals(stamp, &record.totals)
    }

    fn page_checksum(&self, bytes: &[u8]) -> u16 {
        ccitt_crc(bytes)
    }

    fn shown_word(&self, number: u16) -> Option<u16> {
        let code = self.energy_unit_code?;
        (number == holding::ENERGY_UNIT).then_some(code.into())
    }
}
