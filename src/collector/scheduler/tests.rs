//! The scheduler against a bus on paper, whose every step takes a set time.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::tz::TimeZone;

use super::*;
use crate::collector::MeterSettings;
use crate::collector::schedule::{PollFailure, Punctuality};
use crate::drivers::{self, Target};
use crate::live::{MeterInfo, Status};
use crate::model::{Archive, Measurements, Reading};

const SECOND: Duration = Duration::from_secs(1);
const STEP_TIME: Duration = Duration::from_millis(100);

fn settings(interval: Duration, archives: &[Archive]) -> MeterSettings {
    MeterSettings {
        info: MeterInfo {
            name: "m".parse().unwrap(),
            driver: "tvk",
            driver_code: 1,
            link: "bus".into(),
            zone: TimeZone::UTC,
            interval,
            labels: BTreeMap::new(),
            archives: archives.to_vec(),
            unit_id: None,
            modbus_port: None,
            served_vendor_values: Vec::new(),
        },
        family: drivers::family("tvk").unwrap(),
        target: Target::at(1),
        caller: None,
        offline_after: None,
        backfill: None,
        settings_interval: None,
        clock_sync: false,
    }
}

struct PaperMeter {
    schedule: MeterSchedule,
    is_silent: bool,
    polls: u32,
    late_polls: u32,
    downloads: u32,
}

impl AsRef<MeterSchedule> for PaperMeter {
    fn as_ref(&self) -> &MeterSchedule {
        &self.schedule
    }
}

struct PaperJob {
    meter: usize,
    steps_left: u32,
}

struct PaperBus {
    scheduler: Scheduler,
    meters: Vec<PaperMeter>,
    line: LineAccess,
    now: Now,
    steps_in_a_download: u32,
    job: Option<PaperJob>,
    store_hangs: bool,
    command_steps: u32,
    job_time: Duration,
    steps: Vec<Step>,
}

impl PaperBus {
    fn new(count: usize, settings: &MeterSettings, steps_in_a_download: u32) -> Self {
        let now = Now {
            instant: Instant::now(),
            utc: "2026-01-15T07:10:00Z".parse().unwrap(),
        };
        let meter = |_| PaperMeter {
            schedule: MeterSchedule::new(settings, now.instant),
            is_silent: false,
            polls: 0,
            late_polls: 0,
            downloads: 0,
        };
        Self {
            scheduler: Scheduler::default(),
            meters: (0..count).map(meter).collect(),
            line: LineAccess::Dialled,
            now,
            steps_in_a_download,
            job: None,
            store_hangs: false,
            command_steps: 0,
            job_time: Duration::ZERO,
            steps: Vec::new(),
        }
    }

    fn pass(&mut self, time: Duration) {
        self.now.instant += time;
        self.now.utc += time;
    }

    fn run_for(&mut self, time: Duration) {
        let end = self.now.instant + time;
        while self.now.instant < end {
            let job = match self.job {
                None => JobState::None,
                Some(_) if self.store_hangs => JobState::WaitingForStore,
                Some(_) => JobState::Ready,
            };
            let state = BusState {
                line: self.line,
                job,
                has_command: self.command_steps > 0,
            };
            let step = self.scheduler.next(&self.meters, state, self.now);
            self.steps.push(step);
            assert!(self.steps.len() < 1_000_000, "the bus spins on {step:?}");
            self.take(step, end);
        }
    }

    fn take(&mut self, step: Step, end: Instant) {
        match step {
            Step::Poll { meter } => self.poll(meter),
            Step::Expire { meter } => self.meters[meter]
                .schedule
                .presence
                .expire(self.now.instant),
            Step::ContinueCommand => {
                self.command_steps -= 1;
                self.pass(STEP_TIME);
            }
            Step::BeginJob { meter, .. } => {
                self.job = Some(PaperJob {
                    meter,
                    steps_left: self.steps_in_a_download,
                });
            }
            Step::ContinueJob => self.continue_job(),
            Step::HangUp { .. } => self.line = LineAccess::BetweenCalls,
            Step::Rest { until } => self.pass(until.min(end) - self.now.instant),
        }
    }

    fn poll(&mut self, index: usize) {
        let began = self.now.instant;
        self.pass(STEP_TIME);
        let meter = &mut self.meters[index];
        meter.polls += 1;
        if meter.schedule.presence.begin_poll(began) == Some(Punctuality::Late) {
            meter.late_polls += 1;
        }
        if meter.is_silent {
            meter
                .schedule
                .presence
                .failed(PollFailure::Meter, self.now.instant);
            return;
        }
        let reading = Reading {
            identity: Arc::default(),
            time: self.now.utc,
            clock_offset: None,
            measurements: Measurements::default(),
        };
        meter.schedule.polled(&reading, self.now.instant);
    }

    fn continue_job(&mut self) {
        self.pass(STEP_TIME);
        self.job_time += STEP_TIME;
        let job = self.job.as_mut().unwrap();
        job.steps_left -= 1;
        if job.steps_left == 0 {
            let meter = &mut self.meters[job.meter];
            let meter_time = meter.schedule.meter_time(self.now);
            let hourly = meter.schedule.archive(Archive::Hourly).unwrap();
            hourly.done(self.now.instant, meter_time, None);
            meter.downloads += 1;
            self.job = None;
        }
    }

    fn call(&mut self, line: LineAccess) {
        self.line = line;
        for meter in &mut self.meters {
            meter.schedule.called(self.now.instant);
        }
    }

    fn each(&self, count: fn(&PaperMeter) -> u32) -> Vec<u32> {
        self.meters.iter().map(count).collect()
    }
}

fn calling_in() -> MeterSettings {
    MeterSettings {
        caller: Some(b"A".to_vec()),
        ..settings(3600 * SECOND, &[Archive::Hourly])
    }
}

#[test]
fn a_long_download_makes_no_poll_late_and_gets_all_the_time_between() {
    let mut bus = PaperBus::new(5, &settings(10 * SECOND, &[Archive::Hourly]), 100_000);
    bus.run_for(600 * SECOND);
    assert_eq!(bus.each(|meter| meter.polls), [60; 5]);
    assert_eq!(bus.each(|meter| meter.late_polls), [0; 5]);
    assert_eq!(bus.job_time, 600 * SECOND - 300 * STEP_TIME);
}

#[test]
fn slow_work_gets_a_fifth_of_a_bus_that_cannot_carry_its_polls() {
    let mut bus = PaperBus::new(40, &settings(SECOND, &[Archive::Hourly]), 100_000);
    bus.run_for(600 * SECOND);
    assert_eq!(bus.job_time, 120 * SECOND);
    // The other 4,800 steps are polls, which the 40 meters share evenly.
    let polls = bus.each(|meter| meter.polls);
    assert!(
        polls.iter().all(|count| count.abs_diff(120) <= 1),
        "{polls:?}"
    );
}

#[test]
fn polls_get_all_of_a_bus_that_has_no_other_work() {
    let mut bus = PaperBus::new(40, &settings(SECOND, &[]), 1);
    bus.run_for(600 * SECOND);
    assert_eq!(bus.each(|meter| meter.polls), [150; 40]);
}

#[test]
fn every_meter_gets_its_download_though_the_first_is_due_again_before_the_last_is_served() {
    // A fifth of an hour gives 7,200 steps, which is not three downloads.
    let mut bus = PaperBus::new(10, &settings(STEP_TIME, &[Archive::Hourly]), 3000);
    bus.run_for(5 * 3600 * SECOND);
    assert_eq!(
        bus.each(|meter| meter.downloads),
        [2, 2, 1, 1, 1, 1, 1, 1, 1, 1]
    );
}

#[test]
fn a_command_is_carried_out_on_an_overloaded_bus_and_before_slow_work() {
    let mut bus = PaperBus::new(40, &settings(SECOND, &[Archive::Hourly]), 100_000);
    bus.run_for(60 * SECOND);
    let job_time = bus.job_time;
    bus.command_steps = 4;
    bus.run_for(20 * STEP_TIME);
    assert_eq!((bus.command_steps, bus.job_time), (0, job_time));
}

#[test]
fn polls_go_on_while_a_job_waits_for_the_store() {
    let mut bus = PaperBus::new(5, &settings(10 * SECOND, &[Archive::Hourly]), 10);
    bus.store_hangs = true;
    bus.run_for(600 * SECOND);
    assert_eq!(bus.each(|meter| meter.polls), [60; 5]);
    assert_eq!(bus.each(|meter| meter.late_polls), [0; 5]);
}

#[test]
fn a_meter_is_asked_who_it_is_before_its_jobs_after_each_rest() {
    let mut bus = PaperBus::new(1, &settings(600 * SECOND, &[Archive::Hourly]), 1);
    bus.run_for(3600 * SECOND);
    let begun = Step::BeginJob {
        meter: 0,
        kind: JobKind::Archive(Archive::Hourly),
        identify_again: true,
    };
    assert_eq!(bus.steps.iter().filter(|step| **step == begun).count(), 2);
}

#[test]
fn a_datagram_call_is_hung_up_once_everything_is_read() {
    let mut bus = PaperBus::new(1, &calling_in(), 2);
    bus.call(LineAccess::DatagramCall { hangs_up: true });
    bus.run_for(SECOND);
    let expected = [
        Step::Poll { meter: 0 },
        Step::BeginJob {
            meter: 0,
            kind: JobKind::Archive(Archive::Hourly),
            identify_again: false,
        },
        Step::ContinueJob,
        Step::ContinueJob,
        Step::HangUp { complete: true },
    ];
    assert_eq!(bus.steps[..5], expected);
}

#[test]
fn a_datagram_call_in_which_no_meter_answers_ends_even_if_it_should_stay() {
    let mut bus = PaperBus::new(1, &calling_in(), 2);
    bus.meters[0].is_silent = true;
    bus.call(LineAccess::DatagramCall { hangs_up: false });
    bus.run_for(SECOND);
    assert_eq!(bus.steps[..3], [Step::Poll { meter: 0 }; 3]);
    assert_eq!(bus.steps[3], Step::HangUp { complete: false });
}

#[test]
fn between_calls_nothing_is_asked_and_a_meter_expires_after_25_hours() {
    let mut bus = PaperBus::new(1, &calling_in(), 2);
    bus.line = LineAccess::BetweenCalls;
    bus.run_for(25 * 3600 * SECOND);
    assert_eq!(bus.meters[0].schedule.presence.status, Status::Unread);
    bus.run_for(SECOND);
    assert_eq!(bus.meters[0].schedule.presence.status, Status::Offline);
    assert_eq!(bus.meters[0].polls, 0);
}
