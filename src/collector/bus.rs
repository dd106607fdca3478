//! The one owner of a line: it asks the scheduler, takes that step, and waits.

use std::future::pending;
use std::ops::ControlFlow::{Break, Continue};
use std::time::Duration;

use futures_util::FutureExt;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until, timeout};

use super::calls::IncomingCalls;
use super::clocks::Clocks;
use super::context::Context;
use super::jobs::command::{CommandJob, CommandResult};
use super::jobs::slow::SlowJob;
use super::meter::BusMeter;
use super::poll;
use super::recall::{self, Recalled};
use super::schedule::JobKind;
use super::scheduler::{BusState, JobState, LineAccess, Scheduler, Step};
use crate::link::Line;
use crate::model::command::Command;

/// A store that is slow to answer must not keep live values back.
const WAIT_FOR_RECALL: Duration = Duration::from_secs(10);

pub struct CommandRequest {
    /// The meter's place on the bus.
    pub meter: usize,
    pub command: Command,
    pub reply: oneshot::Sender<CommandResult>,
}

struct RunningCommand {
    meter: usize,
    job: CommandJob,
    reply: oneshot::Sender<CommandResult>,
}

struct RunningJob {
    meter: usize,
    job: SlowJob,
}

pub struct Bus {
    line: Line,
    meters: Vec<BusMeter>,
    calls: IncomingCalls,
    requests: mpsc::Receiver<CommandRequest>,
    recalls: mpsc::UnboundedReceiver<Recalled>,
    clocks: Clocks,
    scheduler: Scheduler,
    command: Option<RunningCommand>,
    job: Option<RunningJob>,
}

impl Bus {
    pub fn new(
        line: Line,
        meters: Vec<BusMeter>,
        calls: IncomingCalls,
        requests: mpsc::Receiver<CommandRequest>,
        context: Context,
    ) -> Self {
        Self {
            recalls: recall::start(&meters, context.store),
            line,
            meters,
            calls,
            requests,
            clocks: context.clocks,
            scheduler: Scheduler::default(),
            command: None,
            job: None,
        }
    }

    /// Commands and jobs are boxed while they step: their futures are large, and a fleet has
    /// thousands of buses that do neither.
    pub async fn run(&mut self) {
        if let Ok(Some(recalled)) = timeout(WAIT_FOR_RECALL, self.recalls.recv()).await {
            self.resume(recalled);
        }
        loop {
            self.take_in_arrivals().await;
            let state = self.state();
            let now = self.clocks.now();
            match self.scheduler.next(&self.meters, state, now) {
                Step::Poll { meter } => {
                    poll::when_due(&mut self.meters[meter], &mut self.line, now.instant).await
                }
                Step::Expire { meter } => poll::expire(&mut self.meters[meter], now.instant),
                Step::ContinueCommand => Box::pin(self.continue_command()).await,
                Step::BeginJob {
                    meter,
                    kind,
                    identify_again,
                } => self.begin_job(meter, kind, identify_again),
                Step::ContinueJob => Box::pin(self.continue_job()).await,
                Step::HangUp { complete } => self.line.hang_up(complete).await,
                Step::Rest { until } => self.rest(until).await,
            }
            // Steps that fail at once never wait, and must not keep other tasks from running.
            tokio::task::coop::consume_budget().await;
        }
    }

    /// Takes whatever has come during the last step, without waiting.
    async fn take_in_arrivals(&mut self) {
        while let Ok(recalled) = self.recalls.try_recv() {
            self.resume(recalled);
        }
        if let Some(call) = self.calls.waiting() {
            self.calls
                .answer(
                    call,
                    &mut self.line,
                    &mut self.meters,
                    self.clocks.now().instant,
                )
                .await;
        }
        self.line.take_in_heartbeats().await;
        while self.command.is_none()
            && let Ok(request) = self.requests.try_recv()
        {
            self.accept(request);
        }
    }

    fn resume(&mut self, recalled: Recalled) {
        for (place, stored) in recalled {
            self.meters[place].resume(stored);
        }
    }

    fn state(&mut self) -> BusState {
        let line = if !self.line.is_reachable() {
            LineAccess::BetweenCalls
        } else if self.line.is_datagram_call() {
            LineAccess::DatagramCall {
                hangs_up: self.line.hangs_up(),
            }
        } else if self.line.is_in_call() {
            LineAccess::ConnectedCall
        } else {
            LineAccess::Dialled
        };
        let job = match &mut self.job {
            None => JobState::None,
            Some(running) => match running.job.ready().now_or_never() {
                Some(()) => JobState::Ready,
                None => JobState::WaitingForStore,
            },
        };
        BusState {
            line,
            job,
            has_command: self.command.is_some(),
        }
    }

    async fn rest(&mut self, until: Instant) {
        let job_is_ready = async {
            match &mut self.job {
                Some(running) => running.job.ready().await,
                None => pending().await,
            }
        };
        tokio::select! {
            biased;
            Some(call) = self.calls.next() => {
                let now = self.clocks.now().instant;
                self.calls.answer(call, &mut self.line, &mut self.meters, now).await;
            }
            Some(request) = self.requests.recv() => self.accept(request),
            () = job_is_ready => {}
            () = sleep_until(until) => {}
        }
    }

    fn accept(&mut self, request: CommandRequest) {
        // No one waits for it any more, so no one would learn what it changed.
        if request.reply.is_closed() {
            return;
        }
        self.command = Some(RunningCommand {
            meter: request.meter,
            job: CommandJob::new(request.command),
            reply: request.reply,
        });
    }

    async fn continue_command(&mut self) {
        let Some(RunningCommand { meter, job, reply }) = self.command.take() else {
            return;
        };
        match job.step(&mut self.meters[meter], &mut self.line).await {
            Continue(job) => self.command = Some(RunningCommand { meter, job, reply }),
            // The operator may have left. Whatever was written is on record as an event.
            Break(result) => drop(reply.send(result)),
        }
    }

    fn begin_job(&mut self, meter: usize, kind: JobKind, identify_again: bool) {
        if identify_again {
            self.meters[meter].session.forget_identity();
        }
        let job = SlowJob::new(kind, &mut self.meters[meter]);
        self.job = Some(RunningJob { meter, job });
    }

    async fn continue_job(&mut self) {
        let Some(RunningJob { meter, job }) = self.job.take() else {
            return;
        };
        if let Continue(job) = job.step(&mut self.meters[meter], &mut self.line).await {
            self.job = Some(RunningJob { meter, job });
        }
    }
}
