//! A TVK or a TMK-N130: its state, and the changes that both requests and controls bring about.

use std::collections::BTreeSet;
use std::ops::Range;

use jiff::civil::DateTime;

use super::archive::{Archive, Content, Ring};
use super::calendar::{DAY, HOUR, Period, Seconds, Stamp, seconds, stamp};
use super::family::Family;
use super::history::Condition;
use super::journal::{COUNTERS_RESET, Entry, FAULT_FLAGS};
use super::options::Options;
use super::records::RecordSeries;
use super::settings::{Settings, address_of};
use super::unit::Unit;
use crate::simulator::meter::Setup;

/// Longer than the deepest archive, which has 48 months.
const FULL_HISTORY: Seconds = 1600 * DAY;
const LONGEST_PASSWORD: usize = 8;
/// Keeps the tails of archives of one size apart.
const CELLS_BETWEEN_TAILS: u64 = 7;

/// Which time a record bears.
#[derive(Clone, Copy)]
pub enum ArchiveStamp {
    /// The last hour that it covers, so a day or a month is stamped 23:00 of its last day.
    LastHour,
    PeriodEnd,
}

/// The address from which a request to address 0 is answered.
#[derive(Clone, Copy)]
pub enum ReplyToZero {
    FromZero,
    FromOwn,
}

const ARCHIVE_STAMPS: &[(&str, ArchiveStamp)] = &[
    ("start", ArchiveStamp::LastHour),
    ("end", ArchiveStamp::PeriodEnd),
];
const MONTH_STAMPS: &[(&str, ArchiveStamp)] = &[
    ("formed", ArchiveStamp::PeriodEnd),
    ("last_day", ArchiveStamp::LastHour),
];
const DAY_PAGE_HOURS: &[(&str, u8)] = &[("0", 0), ("24", 24), ("255", 255)];
const REPLIES_TO_ZERO: &[(&str, ReplyToZero)] = &[
    ("zero", ReplyToZero::FromZero),
    ("own", ReplyToZero::FromOwn),
];

pub struct RingMeter<F> {
    pub family: F,
    pub(super) settings: Settings,
    pub(super) archives: Vec<Archive>,
    pub(super) archive_stamp: ArchiveStamp,
    /// What monthly pages bear in place of `archive_stamp`.
    pub(super) month_stamp: Option<ArchiveStamp>,
    /// What daily and monthly pages bear in place of their stamp's own hour.
    pub(super) day_page_hour: Option<u8>,
    pub(super) reply_to_zero: ReplyToZero,
    /// Site time, as last told.
    pub(super) now: Seconds,
    /// How many requests have changed a setting, a counter or the clock.
    pub(super) changes: u64,
    /// The wire addresses that may not be read.
    pub(super) refused: BTreeSet<u16>,
    /// The type codes of the archives that may not be read or searched.
    pub(super) refused_archives: BTreeSet<u8>,
    pub(super) unit: Unit,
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
        let report_day = options.number("report_day", 1..=31, 1)?;
        settings.store(F::MAP.report_day, report_day as u16);
        if let Some(password) = options.text("password") {
            check_password(password)?;
            settings.store_text(F::MAP.password, password);
            settings.store(F::MAP.password_enabled, 1);
        }

        let now = seconds(setup.now);
        let mut meter = Self {
            unit: Unit::new(&family, &settings, metering_start(setup), now),
            archives: family.archives(),
            archive_stamp: options.choice("archive_stamp", ARCHIVE_STAMPS)?,
            month_stamp: options.optional_choice("month_stamp", MONTH_STAMPS)?,
            day_page_hour: options.optional_choice("day_page_hour", DAY_PAGE_HOURS)?,
            reply_to_zero: options.choice("reply_to_zero", REPLIES_TO_ZERO)?,
            family,
            settings,
            now,
            changes: 0,
            refused: BTreeSet::new(),
            refused_archives: BTreeSet::new(),
        };
        meter.scatter_all_rings();
        Ok(meter)
    }

    pub(super) fn serial(&self) -> u32 {
        self.settings.long(F::MAP.serial)
    }

    pub(super) fn meter_time(&self) -> Seconds {
        self.now + self.unit.history.condition().clock_offset
    }

    /// What the clock's registers show.
    pub(super) fn shown_clock(&self) -> Stamp {
        if self.unit.dead_clock {
            return Stamp::default();
        }
        stamp(self.meter_time())
    }

    /// In the order of the archives' type codes.
    pub fn rings(&self) -> impl Iterator<Item = Ring> {
        (0..self.archives.len()).map(|index| self.ring(index))
    }

    pub(super) fn record_series(&self, period: Period) -> RecordSeries<'_> {
        RecordSeries::new(&self.unit.history, period, self.now)
    }

    /// The sequence numbers of the records of `period` that have not been overwritten.
    pub(super) fn kept_records(&self, period: Period) -> Range<u64> {
        for ring in self.rings() {
            if ring.archive.parts_for(period).is_some() {
                return ring.kept();
            }
        }
        0..0
    }

    /// Lets time pass, and with it whatever was waiting for its moment.
    pub(super) fn advance(&mut self, now: DateTime) {
        let now = seconds(now).max(self.now);
        while let Some(due) = self.unit.next_deadline()
            && due <= now
        {
            self.now = due;
            if self.unit.erase_at == Some(due) {
                self.unit.erase_at = None;
                self.reset_counters();
                self.clear_archives();
            } else {
                self.unit.power_returns_at = None;
                self.change_condition(|condition| condition.powered = true);
            }
        }
        self.now = now;
    }

    /// Adds an entry to the operator's journal.
    pub(super) fn journal_change(&mut self, parameter: u16, old: u32, new: u32) {
        self.unit.operator_journal.append(Entry {
            time: self.meter_time(),
            parameter,
            old,
            new,
        });
    }

    /// Any fault that comes or goes with the change is journalled.
    pub(super) fn change_condition(&mut self, change: impl FnOnce(&mut Condition)) {
        let old = self.unit.history.condition();
        let mut new = old;
        change(&mut new);
        self.unit.history.set_condition(self.now, new);
        if new.faults() != old.faults() {
            self.unit.fault_journal.append(Entry {
                time: self.meter_time(),
                parameter: FAULT_FLAGS,
                old: old.faults().journal_word(),
                new: new.faults().journal_word(),
            });
        }
    }

    /// Meters by the present settings from here on.
    pub(super) fn apply_settings(&mut self) {
        let metering = self.family.metering(&self.settings);
        if metering != self.unit.history.condition().metering {
            self.change_condition(|condition| condition.metering = metering);
        }
    }

    /// The journals are kept, as they are the evidence of it.
    pub(super) fn clear_archives(&mut self) {
        self.unit.history.clear_archives(self.now);
        self.unit.damaged.clear();
        self.unit.refused_pages.clear();
        self.unit.ignored_pages.clear();
        for index in 0..self.archives.len() {
            if let Content::Records(..) = self.archives[index].content {
                self.scatter_ring(index);
            }
        }
        self.journal_change(address_of(F::MAP.erase), 0, 1);
    }

    pub(super) fn reset_counters(&mut self) {
        self.unit.history.reset_counters(self.now);
        self.unit.metering_since = self.meter_time();
        self.journal_change(COUNTERS_RESET, 0, 1);
    }

    /// Fits a new meter with the same settings in this one's place.
    pub(super) fn replace_unit(&mut self, serial: u32) {
        self.settings.store_long(F::MAP.serial, serial);
        self.unit = Unit::new(&self.family, &self.settings, self.now, self.now);
        self.scatter_all_rings();
    }

    fn ring(&self, index: usize) -> Ring {
        let archive = self.archives[index];
        let written = match archive.content {
            Content::Records(period, _) => self.record_series(period).count(),
            Content::Journal(kind) => self.unit.journal(kind).count(),
        };
        Ring {
            archive,
            origin: self.unit.origins[index],
            written,
        }
    }

    fn scatter_all_rings(&mut self) {
        for index in 0..self.archives.len() {
            self.scatter_ring(index);
        }
    }

    fn scatter_ring(&mut self, index: usize) {
        let seed = u64::from(self.serial()) + CELLS_BETWEEN_TAILS * index as u64;
        self.unit.origins[index] = self.ring(index).scattered_origin(seed);
    }
}

fn check_password(password: &str) -> Result<(), String> {
    let fits = (1..=LONGEST_PASSWORD).contains(&password.len());
    let is_alphanumeric = password.bytes().all(|byte| byte.is_ascii_alphanumeric());
    if fits && is_alphanumeric {
        Ok(())
    } else {
        Err("`password` is one to eight Latin letters and digits".into())
    }
}

fn metering_start(setup: &Setup) -> Seconds {
    let now = seconds(setup.now);
    let age = match setup.history_hours {
        Some(hours) => Seconds::from(hours) * HOUR,
        None => FULL_HISTORY,
    };
    // A two-digit year cannot name a time before 2000.
    let earliest = now.min(0);
    (now - age).max(earliest)
}
