//! Starts a bus, and reaches it from outside.

use std::sync::Arc;

use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::Instant;

use super::bus::{Bus, CommandRequest};
use super::calls::IncomingCalls;
use super::context::Context;
use super::jobs::command::CommandResult;
use super::meter::BusMeter;
use super::settings::MeterSettings;
use crate::link::{Calls, Line};
use crate::live::LiveMeter;
use crate::model::command::{Command, CommandError};

const WAITING_COMMANDS: usize = 8;

pub struct MeterOnBus {
    pub settings: Arc<MeterSettings>,
    pub live: Arc<LiveMeter>,
    pub first_poll: Instant,
}

pub fn start(
    line: Line,
    calls: Option<Calls>,
    meters: Vec<MeterOnBus>,
    context: Context,
) -> BusHandle {
    let (sender, requests) = mpsc::channel(WAITING_COMMANDS);
    let task = tokio::spawn(async move {
        let on_bus = |meter: MeterOnBus| {
            BusMeter::new(
                meter.settings,
                meter.live,
                context.clone(),
                meter.first_poll,
            )
        };
        let meters = meters.into_iter().map(on_bus).collect();
        let calls = IncomingCalls::new(calls);
        Bus::new(line, meters, calls, requests, context).run().await;
    });
    BusHandle {
        commands: CommandSender(sender),
        task,
    }
}

/// A running bus. It stops when this is dropped.
pub struct BusHandle {
    commands: CommandSender,
    task: JoinHandle<()>,
}

impl BusHandle {
    pub fn commands(&self) -> CommandSender {
        self.commands.clone()
    }

    /// Returns once the line is closed.
    pub async fn stop(mut self) {
        self.task.abort();
        // The error only says that the task was aborted.
        let _ = (&mut self.task).await;
    }
}

impl Drop for BusHandle {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// The way by which an operator reaches a running bus.
#[derive(Clone)]
pub struct CommandSender(mpsc::Sender<CommandRequest>);

impl CommandSender {
    /// `meter` is its place among the meters that the bus was started with.
    pub async fn send(&self, meter: usize, command: Command) -> CommandResult {
        let not_taken = || {
            CommandError::Failed(
                "the bus has too many commands waiting, or is being restarted".into(),
            )
        };
        let (reply, answer) = oneshot::channel();
        let request = CommandRequest {
            meter,
            command,
            reply,
        };
        self.0.try_send(request).map_err(|_| not_taken())?;
        answer.await.map_err(|_| not_taken())?
    }
}
