//! Starts a bus, and reaches it from outside.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout};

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
/// A store that is slow to open must not keep live values back.
const LOAD_TIME: Duration = Duration::from_secs(20);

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
        let meters = load(meters, &context).await;
        let calls = IncomingCalls::new(calls);
        Bus::new(line, meters, calls, requests, context.clocks)
            .run()
            .await;
    });
    BusHandle {
        commands: CommandSender(sender),
        task,
    }
}

/// The meters, each with what the store knows of it. A store that fails has said so itself.
async fn load(meters: Vec<MeterOnBus>, context: &Context) -> Vec<BusMeter> {
    let mut loading = Vec::new();
    let mut loaded = Vec::new();
    for MeterOnBus {
        settings,
        live,
        first_poll,
    } in meters
    {
        loading.push(
            context
                .store
                .load_meter(&settings.info.name, &settings.info.zone),
        );
        loaded.push(BusMeter::new(settings, live, context.clone(), first_poll));
    }
    let stored = timeout(LOAD_TIME, join_all(loading))
        .await
        .unwrap_or_default();
    for (meter, stored) in loaded.iter_mut().zip(stored) {
        if let Ok(stored) = stored {
            meter.resume(stored);
        }
    }
    loaded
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
