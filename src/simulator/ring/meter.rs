//! A TVK or a TMK-N130: its state, and the truth about it.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::DateTime;

use super::calendar::{DAY, HOUR, Period, Seconds, civil, seconds};
use super::family::{Archive, Content, Family, Options, Part, Status};
use super::history::{History, Span};
use super::image::Image;
use super::journal::{ACCESS_MODE, COUNTERS_RESET, EXTERNAL_EVENT, Entry, FAULT_FLAGS, Journal};
use super::reading::{Counts, Fault, Reading};
use super::settings::{FIRST, Settings};
use crate::simulator::meter::{ExpectedLive, ExpectedRecord, Setup, SimMeter};

/// Longer than the deepest archive, which has 48 months.
const FULL_HISTORY: Seconds = 1600 * DAY;
/// Often enough to wrap either journal within the full history, and at no round time.
const FAULT_INTERVAL: Seconds = 2 * DAY + 4021;
const OPERATOR_INTERVAL: Seconds = 5 * DAY + 7933;

const FAULTY_POINTS: &[(Fault, &[&str])] = &[
    (
        Fault::TemperatureSensor,
        &["pipe2_temperature", "system1_temperature_difference"],
    ),
    (Fault::PressureSensor, &["pipe1_pressure"]),
    (Fault::FlowSensor, &["pipe1_volume_flow", "pipe1_mass_flow"]),
];

pub struct RingMeter<F> {
    pub family: F,
    pub settings: Settings,
    pub archives: Vec<Archive>,
    pub stamps_period_end: bool,
    pub replies_to_zero_as_itself: bool,
    /// Site time, as last told.
    pub now: Seconds,
    pub changes: u64,
    /// Wire addresses.
    pub refused: BTreeSet<u16>,
    pub unit: Unit,
}

/// What goes when another meter is fitted in this one's place. Times are the site's.
pub struct Unit {
    pub history: History,
    pub faults: Journal,
    pub operator: Journal,
    /// For each archive, the cell of its record 0.
    pub origins: Vec<u64>,
    pub damaged: Vec<(Period, u64)>,
    /// Meter time.
    pub metering_since: Seconds,
    pub service_zero: Counts,
    pub unsealed: bool,
    pub nan_flow: bool,
    pub zero_reads: u32,
    /// How many of those reads each total has had, by its offset.
    pub zeros_given: BTreeMap<usize, u32>,
    pub staged_clock: [Option<u8>; 6],
    pub entered_password: [u16; 4],
    pub password_entered_at: Seconds,
    pub erase_at: Option<Seconds>,
    pub power_returns_at: Option<Seconds>,
}

impl Unit {
    pub fn new<F: Family>(family: &F, settings: &Settings, since: Seconds, now: Seconds) -> Self {
        Self {
            history: History::new(
                settings.long(F::MAP.serial),
                since,
                family.metering(settings),
            ),
            faults: Journal::new(EXTERNAL_EVENT, since, now, FAULT_INTERVAL),
            operator: Journal::new(ACCESS_MODE, since, now, OPERATOR_INTERVAL),
            origins: Vec::new(),
            damaged: Vec::new(),
            metering_since: since,
            service_zero: Counts::default(),
            unsealed: false,
            nan_flow: false,
            zero_reads: 0,
            zeros_given: BTreeMap::new(),
            staged_clock: [None; 6],
            entered_password: [0; 4],
            password_entered_at: now,
            erase_at: None,
            power_returns_at: None,
        }
    }
}

impl<F: Family> RingMeter<F> {
    /// `settings` already holds what the family's own options decide.
    pub fn new(
        family: F,
        mut settings: Settings,
        setup: &Setup,
        options: &Options,
    ) -> Result<Self, String> {
        settings.store_long(F::MAP.serial, setup.serial);
        settings.store(
            F::MAP.report_day,
            options.number("report_day", 1..=31, 1)? as u16,
        );
        if let Some(password) = options.text("password") {
            if !(1..=8).contains(&password.len())
                || !password.bytes().all(|byte| byte.is_ascii_alphanumeric())
            {
                return Err("`password` is one to eight Latin letters and digits".into());
            }
            settings.store_text(F::MAP.password, password);
            settings.store(F::MAP.password_enabled, 1);
        }
        let now = seconds(setup.now);
        let age = setup
            .history_hours
            .map_or(FULL_HISTORY, |hours| Seconds::from(hours) * HOUR);
        // A two-digit year cannot name a time before 2000.
        let since = (now - age).max(now.min(0));
        let mut meter = Self {
            unit: Unit::new(&family, &settings, since, now),
            archives: family.archives(),
            stamps_period_end: options
                .choice("archive_stamp", &[("start", false), ("end", true)])?,
            replies_to_zero_as_itself: options
                .choice("reply_to_zero", &[("zero", false), ("own", true)])?,
            family,
            settings,
            now,
            changes: 0,
            refused: BTreeSet::new(),
        };
        meter.place_rings(|_| true);
        Ok(meter)
    }

    pub fn clock(&self) -> Seconds {
        self.now + self.unit.history.present().clock_offset
    }

    pub fn note(&mut self, parameter: u16, old: u32, new: u32) {
        let time = self.clock();
        self.unit.operator.append(Entry {
            time,
            parameter,
            old,
            new,
        });
    }

    /// Changes the meter's condition, and journals any fault that comes or goes with that.
    pub fn change(&mut self, change: impl FnOnce(&mut Span)) {
        let old = self.unit.history.present().faults().0.into();
        self.unit.history.change(self.now, change);
        let (time, new) = (self.clock(), self.unit.history.present().faults().0.into());
        if old != new {
            self.unit.faults.append(Entry {
                time,
                parameter: FAULT_FLAGS,
                old,
                new,
            });
        }
    }

    pub fn apply_settings(&mut self) {
        let metering = self.family.metering(&self.settings);
        if metering != self.unit.history.present().metering {
            self.change(|span| span.metering = metering);
        }
    }

    /// The journals are kept, as they are the evidence of it.
    pub fn clear_archives(&mut self) {
        self.unit.history.clear_archives(self.now);
        self.unit.damaged.clear();
        self.place_rings(|content| matches!(content, Content::Records(..)));
        self.note(F::MAP.erase - FIRST, 0, 1);
    }

    pub fn reset_counters(&mut self) {
        self.unit.history.reset_counters(self.now);
        self.unit.metering_since = self.clock();
        self.note(COUNTERS_RESET, 0, 1);
    }

    pub fn input_registers(&self) -> Image {
        let (unit, reading) = (&self.unit, self.unit.history.reading(self.now));
        let service = Reading {
            counts: unit
                .history
                .lifetime_counts(self.now)
                .since(&unit.service_zero),
            ..reading
        };
        self.family.input_registers(&Status {
            reading,
            service,
            settings: &self.settings,
            metering_since: unit.metering_since,
            seconds_to_erase: unit.erase_at.map_or(0, |time| (time - self.now) as u8),
            unsealed: unit.unsealed,
            nan_flow: unit.nan_flow,
            pointers: self.rings().flat_map(|ring| ring.pointers()).collect(),
            first_pulse_weight: F::MAP.first_pulse_weight,
        })
    }

    /// Lets time pass, and with it whatever was waiting for its moment.
    fn advance(&mut self, now: DateTime) {
        let now = seconds(now).max(self.now);
        while let Some(due) = [self.unit.erase_at, self.unit.power_returns_at]
            .into_iter()
            .flatten()
            .filter(|due| *due <= now)
            .min()
        {
            self.now = due;
            if self.unit.erase_at.take_if(|time| *time == due).is_some() {
                self.reset_counters();
                self.clear_archives();
            } else {
                self.unit.power_returns_at = None;
                self.change(|span| span.powered = true);
            }
        }
        self.now = now;
    }
}

impl<F: Family> SimMeter for RingMeter<F> {
    fn answer(&mut self, address: u8, pdu: &[u8], now: DateTime) -> Option<(u8, Vec<u8>)> {
        let own = self.settings.byte(self.family.address_register());
        let from = match address {
            0 if !self.family.answers_address_zero() => return None,
            0 if !self.replies_to_zero_as_itself => 0,
            _ if address == 0 || address == own => own,
            _ => return None,
        };
        let (&function, data) = pdu.split_first()?;
        self.advance(now);
        let reply = match self.serve(function, data) {
            Ok(data) => [&[function], &data[..]].concat(),
            Err(refusal) => vec![function | 0x80, refusal as u8],
        };
        Some((from, reply))
    }

    fn set(&mut self, key: &str, value: &str, now: DateTime) -> Result<(), String> {
        self.advance(now);
        self.control(key, value)
    }

    fn live(&mut self, now: DateTime) -> ExpectedLive {
        self.advance(now);
        let (image, faults) = (self.input_registers(), self.unit.history.present().faults());
        let mut values = image.counters();
        values.extend(image.levels());

        let of_faults = |table: &'static [(Fault, &'static [&'static str])]| {
            table
                .iter()
                .filter(move |(fault, _)| faults.has(*fault))
                .flat_map(|(_, names)| names.iter().copied())
        };
        let faulty = of_faults(FAULTY_POINTS).map(|point| (point, "sensor_fault"));
        let not_good = faulty.chain(
            self.unit
                .nan_flow
                .then_some(("pipe1_volume_flow", "invalid")),
        );
        let quality = not_good
            .filter_map(|(point, why)| Some((values.remove_entry(point)?.0, why.into())))
            .collect();
        let alarms = of_faults(F::MAP.alarms).chain(self.unit.unsealed.then_some("service_mode"));
        ExpectedLive {
            serial: self.settings.long(F::MAP.serial).to_string(),
            meter_time: Some(civil(self.clock())),
            values,
            quality,
            alarms: alarms.map(String::from).collect(),
        }
    }

    fn records(&mut self, archive: &str, now: DateTime) -> Vec<ExpectedRecord> {
        self.advance(now);
        let Some(period) = Period::of_archive(archive) else {
            return Vec::new();
        };
        let parts = self
            .archives
            .iter()
            .flat_map(|archive| match archive.content {
                Content::Records(of, parts) if of == period => parts,
                _ => &[],
            });
        let has_totals = parts.into_iter().any(|part| matches!(part, Part::Totals));
        let written = self.unit.history.written(period, self.now);
        let intact = self
            .kept(period)
            .filter(|sequence| !self.unit.damaged.contains(&(period, *sequence)));
        let expected = intact
            .filter_map(|sequence| written.record(sequence))
            .map(|record| {
                let usage = self.part(Part::Usage, &record);
                ExpectedRecord {
                    start: civil(record.start),
                    end: civil(record.end),
                    consumption: usage.counters(),
                    totals: if has_totals {
                        self.part(Part::Totals, &record).counters()
                    } else {
                        BTreeMap::new()
                    },
                    values: usage.levels(),
                }
            });
        expected.collect()
    }

    fn events(&mut self, now: DateTime) -> Vec<Option<DateTime>> {
        self.advance(now);
        let mut times = Vec::new();
        for ring in self.rings() {
            if let Some(journal) = self.journal(ring.archive.content) {
                times.extend(
                    ring.kept()
                        .filter_map(|at| journal.entry(at))
                        .map(|entry| Some(civil(entry.time))),
                );
            }
        }
        times.sort();
        times
    }

    fn changes(&self) -> u64 {
        self.changes
    }
}
