//! Says what a bus does next. Pure: it is given the meters' schedules and both clocks.
//!
//! Polls come first, the most overdue one before the others. Commands and slow work go a step at
//! a time in the gaps, so a poll waits for one such step at most. On a bus that cannot carry its
//! intervals there are no gaps, and the scheduler makes some: a late poll loses nothing, while a
//! starved archive wraps.

use std::time::Duration;

use tokio::time::Instant;

use super::clocks::Now;
use super::schedule::{JobKind, MeterSchedule};

/// After so many polls in a row, other work gets its share of the line.
const POLLS_IN_A_BURST: u32 = 16;
/// Polls then have had this many times the time that the other work gets.
const POLLING_SHARE: u32 = 4;
/// How often the heartbeats of an idle modem are taken in, and its hanging up noticed.
const LONGEST_REST_IN_CALL: Duration = Duration::from_secs(5);
const LONGEST_REST: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineAccess {
    /// The gateway opens it whenever it has a request.
    Dialled,
    BetweenCalls,
    /// In a call over a connection, which the caller ends.
    ConnectedCall,
    /// In a call that has no connection whose loss would end it.
    DatagramCall {
        /// The gateway ends it once there is nothing more to read.
        hangs_up: bool,
    },
}

/// A bus has one job of slow work at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JobState {
    None,
    Ready,
    WaitingForStore,
}

#[derive(Clone, Copy, Debug)]
pub struct BusState {
    pub line: LineAccess,
    pub job: JobState,
    pub has_command: bool,
}

/// A meter is named by its place on the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Poll {
        meter: usize,
    },
    /// It has not been heard for too long.
    Expire {
        meter: usize,
    },
    ContinueCommand,
    BeginJob {
        meter: usize,
        kind: JobKind,
        /// A meter can be replaced between two polls, and its records must not go under the old
        /// one's serial number.
        identify_again: bool,
    },
    ContinueJob,
    HangUp {
        /// Nothing was left to read.
        complete: bool,
    },
    /// A call, a command or the store's reply ends the rest sooner.
    Rest {
        until: Instant,
    },
}

/// How the line has lately been shared between polls and other work.
#[derive(Clone, Copy, Debug, Default)]
enum Sharing {
    /// No poll has been made since the last rest, or the last step of other work.
    #[default]
    Free,
    Burst {
        began: Instant,
        polls: u32,
    },
    /// Polls wait, even overdue ones.
    RoomForOthers {
        until: Instant,
    },
}

#[derive(Debug, Default)]
pub struct Scheduler {
    sharing: Sharing,
    /// The meter of the last job. Meters take turns from it on, so that none is left out for good.
    last_served: usize,
    /// One job has followed another since `last_served` said who it is.
    jobs_run_on: bool,
}

impl Scheduler {
    pub fn next<M: AsRef<MeterSchedule>>(&mut self, meters: &[M], bus: BusState, now: Now) -> Step {
        if let Some(hang_up) = hang_up(meters, bus, now) {
            self.jobs_run_on = false;
            return hang_up;
        }
        let Some(meter) = most_overdue_poll(meters, bus.line, now.instant) else {
            self.sharing = Sharing::Free;
            return self
                .other_work(meters, bus, now)
                .unwrap_or_else(|| rest(meters, bus, now));
        };
        match self.sharing {
            Sharing::Burst { began, polls } if polls < POLLS_IN_A_BURST => {
                self.sharing = Sharing::Burst {
                    began,
                    polls: polls + 1,
                };
                Step::Poll { meter }
            }
            Sharing::Burst { began, .. } => {
                let until = now.instant + (now.instant - began) / POLLING_SHARE;
                self.make_room(meters, bus, now, until)
                    .unwrap_or_else(|| self.begin_burst(meter, now))
            }
            Sharing::RoomForOthers { until } if now.instant < until => self
                .make_room(meters, bus, now, until)
                .unwrap_or_else(|| self.begin_burst(meter, now)),
            Sharing::RoomForOthers { .. } | Sharing::Free => self.begin_burst(meter, now),
        }
    }

    fn begin_burst(&mut self, meter: usize, now: Now) -> Step {
        self.sharing = Sharing::Burst {
            began: now.instant,
            polls: 1,
        };
        Step::Poll { meter }
    }

    /// Keeps polls waiting `until` then. `None` if no other work wants the line.
    fn make_room<M: AsRef<MeterSchedule>>(
        &mut self,
        meters: &[M],
        bus: BusState,
        now: Now,
        until: Instant,
    ) -> Option<Step> {
        self.sharing = Sharing::RoomForOthers { until };
        match self.other_work(meters, bus, now) {
            None if bus.job == JobState::WaitingForStore => Some(Step::Rest { until }),
            step => step,
        }
    }

    fn other_work<M: AsRef<MeterSchedule>>(
        &mut self,
        meters: &[M],
        bus: BusState,
        now: Now,
    ) -> Option<Step> {
        let has_expired = |meter: &M| meter.as_ref().presence.has_expired(now.instant);
        if let Some(meter) = meters.iter().position(has_expired) {
            return Some(Step::Expire { meter });
        }
        if bus.has_command {
            return Some(Step::ContinueCommand);
        }
        match bus.job {
            JobState::Ready => Some(Step::ContinueJob),
            JobState::WaitingForStore => None,
            JobState::None => self.begin_job(meters, bus.line, now),
        }
    }

    fn begin_job<M: AsRef<MeterSchedule>>(
        &mut self,
        meters: &[M],
        line: LineAccess,
        now: Now,
    ) -> Option<Step> {
        let in_turn = (self.last_served..meters.len()).chain(0..self.last_served);
        for meter in in_turn {
            let Some(kind) = due_job(meters[meter].as_ref(), line, now) else {
                continue;
            };
            // A call that the gateway ends is short, and began by asking who is there.
            let is_short_call = line == LineAccess::DatagramCall { hangs_up: true };
            let is_known = is_short_call || (self.jobs_run_on && meter == self.last_served);
            self.last_served = meter;
            self.jobs_run_on = true;
            return Some(Step::BeginJob {
                meter,
                kind,
                identify_again: !is_known,
            });
        }
        self.jobs_run_on = false;
        None
    }
}

fn due_job(meter: &MeterSchedule, line: LineAccess, now: Now) -> Option<JobKind> {
    if line == LineAccess::BetweenCalls {
        return None;
    }
    let job = meter.next_job(now)?;
    (job.at <= now.instant).then_some(job.kind)
}

fn most_overdue_poll<M: AsRef<MeterSchedule>>(
    meters: &[M],
    line: LineAccess,
    now: Instant,
) -> Option<usize> {
    if line == LineAccess::BetweenCalls {
        return None;
    }
    let next_poll = |meter: usize| meters[meter].as_ref().presence.next_poll;
    let first = (0..meters.len()).min_by_key(|meter| next_poll(*meter))?;
    (next_poll(first) <= now).then_some(first)
}

/// A datagram call ends when no meter answers in it, or when all has been read.
fn hang_up<M: AsRef<MeterSchedule>>(meters: &[M], bus: BusState, now: Now) -> Option<Step> {
    let LineAccess::DatagramCall { hangs_up } = bus.line else {
        return None;
    };
    let meters = meters.iter().map(AsRef::as_ref);
    if meters.clone().all(|meter| meter.presence.is_exhausted()) {
        return Some(Step::HangUp { complete: false });
    }
    if !hangs_up || bus.has_command || bus.job != JobState::None {
        return None;
    }
    let mut complete = true;
    for meter in meters {
        let awaits_poll = !meter.responsive && !meter.presence.is_exhausted();
        if awaits_poll || due_job(meter, bus.line, now).is_some() {
            return None;
        }
        complete &= meter.responsive && !meter.has_failed_archive();
    }
    Some(Step::HangUp { complete })
}

fn rest<M: AsRef<MeterSchedule>>(meters: &[M], bus: BusState, now: Now) -> Step {
    let longest = match bus.line {
        LineAccess::Dialled | LineAccess::BetweenCalls => LONGEST_REST,
        LineAccess::ConnectedCall | LineAccess::DatagramCall { .. } => LONGEST_REST_IN_CALL,
    };
    let mut until = now.instant + longest;
    for meter in meters.iter().map(AsRef::as_ref) {
        if let Some(deadline) = meter.presence.deadline() {
            until = until.min(deadline);
        }
        if bus.line == LineAccess::BetweenCalls {
            continue;
        }
        until = until.min(meter.presence.next_poll);
        if bus.job == JobState::None
            && let Some(job) = meter.next_job(now)
        {
            until = until.min(job.at);
        }
    }
    Step::Rest { until }
}

#[cfg(test)]
mod tests;
