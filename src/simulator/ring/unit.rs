//! The state that goes when another meter is fitted in this one's place.

use std::collections::BTreeMap;

use super::archive::JournalKind;
use super::calendar::{DAY, Period, Seconds};
use super::counts::Counts;
use super::family::{CLOCK_REGISTERS, Family, PASSWORD_REGISTERS};
use super::history::History;
use super::journal::{ACCESS_MODE, EXTERNAL_EVENT, Journal};
use super::settings::Settings;

// Often enough to wrap either journal within the full history, and at no round time.
const FAULT_INTERVAL: Seconds = 2 * DAY + 4021;
const OPERATOR_INTERVAL: Seconds = 5 * DAY + 7933;

/// The fields of the clock that were written and have not yet taken effect.
pub type StagedClock = [Option<u8>; CLOCK_REGISTERS as usize];

/// Times are the site's, unless said otherwise.
pub struct Unit {
    pub history: History,
    pub fault_journal: Journal,
    pub operator_journal: Journal,
    /// The `Ring::origin` of each archive.
    pub origins: Vec<u64>,
    pub damaged: Vec<RecordId>,
    /// The pages for which function 0x41 gives an exception, and those for which it gives nothing.
    pub refused_pages: Vec<RecordId>,
    pub ignored_pages: Vec<RecordId>,
    /// The clock's registers show zeros, though records are still written on time.
    pub dead_clock: bool,
    /// Meter time.
    pub metering_since: Seconds,
    /// The lifetime counts at which the service counters were last reset.
    pub counts_at_service_reset: Counts,
    pub unsealed: bool,
    pub nan_flow: bool,
    pub zero_totals: ZeroTotals,
    pub staged_clock: StagedClock,
    pub entered_password: EnteredPassword,
    pub erase_at: Option<Seconds>,
    pub power_returns_at: Option<Seconds>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct RecordId {
    pub period: Period,
    pub sequence: u64,
}

pub struct EnteredPassword {
    pub words: [u16; PASSWORD_REGISTERS as usize],
    pub at: Seconds,
}

impl Unit {
    /// One that has been metering from `since` until `now`.
    pub fn new<F: Family>(family: &F, settings: &Settings, since: Seconds, now: Seconds) -> Self {
        let serial = settings.long(F::MAP.serial);
        Self {
            history: History::new(serial, since, family.metering(settings)),
            fault_journal: Journal::new(EXTERNAL_EVENT, since, now, FAULT_INTERVAL),
            operator_journal: Journal::new(ACCESS_MODE, since, now, OPERATOR_INTERVAL),
            origins: vec![0; family.archives().len()],
            damaged: Vec::new(),
            refused_pages: Vec::new(),
            ignored_pages: Vec::new(),
            dead_clock: false,
            metering_since: since,
            counts_at_service_reset: Counts::default(),
            unsealed: false,
            nan_flow: false,
            zero_totals: ZeroTotals::for_reads(0),
            staged_clock: StagedClock::default(),
            entered_password: EnteredPassword {
                words: Default::default(),
                at: now,
            },
            erase_at: None,
            power_returns_at: None,
        }
    }

    pub fn journal(&self, kind: JournalKind) -> &Journal {
        match kind {
            JournalKind::Faults => &self.fault_journal,
            JournalKind::Operator => &self.operator_journal,
        }
    }

    pub fn is_damaged(&self, period: Period, sequence: u64) -> bool {
        self.damaged.contains(&RecordId { period, sequence })
    }

    /// When the erasing or the return of power is due, whichever is first.
    pub fn next_deadline(&self) -> Option<Seconds> {
        let deadlines = [self.erase_at, self.power_returns_at];
        deadlines.into_iter().flatten().min()
    }
}

/// A glitch in which the totals read as zero for a while. Each total counts its own reads, so a
/// poll sees all of them at zero however it splits its requests.
pub struct ZeroTotals {
    reads: u32,
    /// How many of those reads each total has had, by its offset.
    given: BTreeMap<usize, u32>,
}

impl ZeroTotals {
    pub fn for_reads(reads: u32) -> Self {
        Self {
            reads,
            given: BTreeMap::new(),
        }
    }

    /// Counts a read of the total at `offset`, and says whether that gives zero.
    pub fn count_read(&mut self, offset: usize) -> bool {
        let given = self.given.get(&offset).copied().unwrap_or(0);
        if given >= self.reads {
            return false;
        }
        self.given.insert(offset, given + 1);
        true
    }
}
