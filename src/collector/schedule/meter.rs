//! All that the scheduler knows of one meter.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use tokio::time::Instant;

use super::archive::ArchiveSchedule;
use super::clock::{StandingOffset, may_correct_clock};
use super::presence::Presence;
use crate::collector::clocks::Now;
use crate::collector::settings::MeterSettings;
use crate::model::{Archive, Reading};

/// The slow work that fills the gaps between polls. Of jobs that are due together, the first in
/// this order goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum JobKind {
    Archive(Archive),
    Settings,
    Clock,
    Reread,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DueJob {
    /// Never before the moment at which it was asked for, so all overdue jobs rank alike.
    pub at: Instant,
    pub kind: JobKind,
}

/// The meter's clock at the last poll.
#[derive(Clone, Copy, Debug)]
struct SeenClock {
    shown: DateTime,
    at: Instant,
    /// The meter's clock minus the gateway's, in seconds.
    offset: i64,
}

#[derive(Clone, Debug)]
pub struct MeterSchedule {
    pub presence: Presence,
    /// The last exchange went well, so slow work may be tried.
    pub responsive: bool,
    /// When its settings are next compared with those last seen; `None` for never.
    pub settings_due: Option<Instant>,
    /// Reads of its settings in a row that failed.
    pub settings_failures: u32,
    /// When the gateway last tried to correct its clock.
    pub clock_tried: Option<Timestamp>,
    /// The store may hold an operator's request for it.
    pub has_rereads: bool,
    archives: Vec<ArchiveSchedule>,
    corrects_clock: bool,
    clock: Option<SeenClock>,
    standing_offset: Option<StandingOffset>,
    zone: TimeZone,
}

impl MeterSchedule {
    pub fn new(settings: &MeterSettings, first_poll: Instant) -> Self {
        let info = &settings.info;
        let calls_in = settings.caller.is_some();
        let mut schedule = Self {
            presence: Presence::new(info.interval, settings.offline_after, calls_in, first_poll),
            responsive: false,
            settings_due: settings.settings_interval.map(|_| first_poll),
            settings_failures: 0,
            clock_tried: None,
            has_rereads: false,
            archives: Vec::new(),
            corrects_clock: settings.clock_sync,
            clock: None,
            standing_offset: None,
            zone: info.zone.clone(),
        };
        schedule.collect_anew(&info.archives);
        schedule
    }

    /// The meter's clock, or for one that has none, the right wall time.
    pub fn meter_time(&self, now: Now) -> DateTime {
        match self.clock {
            Some(clock) => clock.shown.saturating_add(now.instant - clock.at),
            None => self.zone.to_datetime(now.utc),
        }
    }

    pub fn next_job(&self, now: Now) -> Option<DueJob> {
        if !self.responsive {
            return None;
        }
        let due = |at: Instant, kind| DueJob {
            at: at.max(now.instant),
            kind,
        };
        let meter_time = self.meter_time(now);
        let archives = self.archives.iter().map(|schedule| {
            let at = schedule.due_at(now.instant, meter_time);
            due(at, JobKind::Archive(schedule.archive))
        });
        let settings = self.settings_due.map(|at| due(at, JobKind::Settings));
        let clock = self
            .wants_clock_corrected(now)
            .then(|| due(now.instant, JobKind::Clock));
        let reread = self.has_rereads.then(|| due(now.instant, JobKind::Reread));
        archives.chain(settings).chain(clock).chain(reread).min()
    }

    fn wants_clock_corrected(&self, now: Now) -> bool {
        self.clock
            .is_some_and(|clock| self.may_correct_clock(clock.offset, now))
    }

    /// Whether the gateway may now take this `offset` away unasked.
    pub fn may_correct_clock(&self, offset: i64, now: Now) -> bool {
        let has_stood = |standing: StandingOffset| standing.vouches_for(offset, now.instant);
        if !self.corrects_clock || !self.standing_offset.is_some_and(has_stood) {
            return false;
        }
        let wall_time = self.zone.to_datetime(now.utc);
        may_correct_clock(now.utc, wall_time, offset, self.clock_tried)
    }

    pub fn polled(&mut self, reading: &Reading, now: Instant) {
        self.responsive = true;
        self.presence.succeeded(now);
        self.clock = match (reading.measurements.meter_time, reading.clock_offset) {
            (Some(shown), Some(offset)) => Some(SeenClock {
                shown,
                at: now,
                offset,
            }),
            _ => None,
        };
        self.standing_offset = reading
            .clock_offset
            .and_then(|offset| StandingOffset::after_poll(self.standing_offset, offset, now));
    }

    /// The meter fell silent in slow work, so a poll finds out within `wait` whether it is there.
    pub fn check_up(&mut self, now: Instant, wait: Duration) {
        self.responsive = false;
        self.presence.next_poll = self.presence.next_poll.min(now + wait);
    }

    /// Each call begins with a poll, and tries again whatever failed in the last one.
    pub fn called(&mut self, now: Instant) {
        self.responsive = false;
        self.presence.called(now);
        for schedule in &mut self.archives {
            if schedule.has_failed() {
                schedule.renew();
            }
        }
    }

    pub fn archive(&mut self, archive: Archive) -> Option<&mut ArchiveSchedule> {
        self.archives
            .iter_mut()
            .find(|schedule| schedule.archive == archive)
    }

    pub fn is_stalled(&self, archive: Archive) -> bool {
        let mut schedules = self.archives.iter();
        schedules.any(|schedule| schedule.archive == archive && schedule.is_stalled())
    }

    pub fn has_failed_archive(&self) -> bool {
        self.archives.iter().any(ArchiveSchedule::has_failed)
    }

    /// Makes these archives due at once, even one that an earlier meter in this place lacked.
    pub fn collect_anew(&mut self, archives: &[Archive]) {
        self.archives = archives.iter().copied().map(ArchiveSchedule::new).collect();
    }

    pub fn stop_collecting(&mut self, archive: Archive) {
        self.archives.retain(|schedule| schedule.archive != archive);
    }

    pub fn renew_archives(&mut self) {
        for schedule in &mut self.archives {
            schedule.renew();
        }
    }

    pub fn renew_journal(&mut self) {
        if let Some(journal) = self.archive(Archive::Events) {
            journal.renew();
        }
    }

    pub fn renew_settings(&mut self, now: Instant) {
        if self.settings_due.is_some() {
            self.settings_due = Some(now);
        }
    }
}
