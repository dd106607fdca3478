//! All that the meter holds, and what can be made to happen to it.

use jiff::civil::DateTime;

use super::archive::{Archive, Run};
use super::scheme::{SCHEMES, Scheme};
use super::settings::Settings;
use super::timeline::{FAULTS, Timeline};
use crate::simulator::history::incident::Incident;
use crate::simulator::history::options::choose;
use crate::simulator::history::period::{DAY, HOUR, Period, Seconds, Span, seconds};
use crate::simulator::meter::Setup;

const HOURLY_DEPTH: usize = 1152;
const DAILY_DEPTH: usize = 128;
const MONTHLY_DEPTH: usize = 32;
/// The age at which every archive has wrapped. No meter starts older.
const FULL_AGE: Seconds = 1100 * DAY;
const KEYS: [&str; 7] = [
    "fault",
    "scheme",
    "clock_offset",
    "power_off",
    "clear_archives",
    "reset_counters",
    "serial",
];

/// What a read of data gives (section 4.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueType {
    Archive(Period),
    TotalsArchive,
    Current,
    CurrentTotals,
    Properties,
}

/// The start of a session is written where the read list is, and takes its place.
#[derive(Clone, Debug)]
pub enum ReadList {
    SessionStart,
    Elements(Vec<u8>),
}

/// What the meter remembers between requests, whoever sent them.
#[derive(Clone, Debug)]
pub struct Session {
    pub value_type: Option<ValueType>,
    pub read_list: ReadList,
    /// The last date that was accepted.
    pub date: Option<DateTime>,
}

pub struct Vkt7 {
    pub settings: Settings,
    pub timeline: Timeline,
    /// The site's time. It never runs backwards.
    pub now: Seconds,
    /// The meter's clock minus the site's.
    pub clock_offset: Seconds,
    /// The site's time at which the totals stood at zero.
    pub totals_since: Seconds,
    hours: Archive,
    days: Archive,
    /// The totals archive is written together with it.
    months: Archive,
    /// `None` until one is started.
    pub session: Option<Session>,
    /// The scheme of the active mask: that of the data read last (section 1).
    pub mask: Scheme,
    pub outputs: [u8; 2],
    pub changes: u64,
}

impl Vkt7 {
    pub fn new(setup: &Setup) -> Result<Self, String> {
        let settings = Settings::new(setup)?;
        let age = match setup.history_hours {
            Some(hours) => FULL_AGE.min(i64::from(hours) * HOUR),
            None => FULL_AGE,
        };
        let since = seconds(setup.now) - age;
        let archive = |period, depth| Archive::new(period, depth, settings.report_day, since);
        let mut meter = Self {
            timeline: Timeline::new(setup.serial, since, settings.first_scheme),
            now: since,
            clock_offset: 0,
            totals_since: since,
            hours: archive(Period::Hour, HOURLY_DEPTH),
            days: archive(Period::Day, DAILY_DEPTH),
            months: archive(Period::Month, MONTHLY_DEPTH),
            session: None,
            mask: settings.first_scheme,
            outputs: [0; 2],
            changes: 0,
            settings,
        };
        meter.advance(setup.now);
        Ok(meter)
    }

    /// What the meter's own clock shows.
    pub fn clock(&self) -> Seconds {
        self.now + self.clock_offset
    }

    pub fn archive(&self, period: Period) -> Option<&Archive> {
        match period {
            Period::Hour => Some(&self.hours),
            Period::Day => Some(&self.days),
            Period::Month => Some(&self.months),
            Period::Year => None,
        }
    }

    /// The site's time that the current totals cover: up to the end of the last hour (section 1).
    pub fn totalled(&self) -> Span {
        Span {
            start: self.totals_since,
            end: self.hours.written_at().max(self.totals_since),
        }
    }

    pub fn advance(&mut self, now: DateTime) {
        let now = seconds(now).max(self.now);
        let conditions = self.timeline.current();
        let has_restarted = self.now < conditions.off_until && conditions.off_until <= now;
        if has_restarted {
            self.session = None;
        }
        let run = Run {
            span: Span {
                start: conditions.off_until.clamp(self.now, now),
                end: now,
            },
            clock_offset: self.clock_offset,
            totals_since: self.totals_since,
            scheme: conditions.scheme,
        };
        for archive in self.archives() {
            archive.write(run);
        }
        self.now = now;
    }

    pub fn apply(&mut self, key: &str, value: &str) -> Result<(), String> {
        match key {
            "fault" => self.timeline.change(self.now).fault = choose(key, value, FAULTS)?,
            "scheme" => self.timeline.change(self.now).scheme = choose(key, value, SCHEMES)?,
            _ if KEYS.contains(&key) => self.undergo(Incident::parse(key, value, |_| false)?),
            _ => {
                let keys = KEYS.join(", ");
                return Err(format!("unknown key `{key}`; the keys are {keys}"));
            }
        }
        Ok(())
    }

    fn undergo(&mut self, incident: Incident) {
        match incident {
            Incident::ClockOffset(offset) => self.clock_offset = offset,
            Incident::PowerOff { hours } => {
                self.timeline.change(self.now).off_until = self.now + i64::from(hours) * HOUR;
            }
            Incident::ClearArchives => {
                for archive in self.archives() {
                    archive.clear();
                }
            }
            Incident::ResetCounters => self.totals_since = self.now,
            Incident::Replace { serial } => self.replace_meter(serial),
            // `KEYS` lets no other through.
            _ => {}
        }
    }

    /// The new meter is set up as the old one was. `serial` only seeds its plant.
    fn replace_meter(&mut self, serial: u32) {
        let now = self.now;
        let scheme = self.timeline.current().scheme;
        self.timeline = Timeline::new(serial, now, scheme);
        self.clock_offset = 0;
        self.totals_since = now;
        for archive in self.archives() {
            archive.restart(now);
        }
        self.session = None;
        self.mask = scheme;
        self.outputs = [0; 2];
    }

    fn archives(&mut self) -> [&mut Archive; 3] {
        [&mut self.hours, &mut self.days, &mut self.months]
    }
}
