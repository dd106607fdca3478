//! The way from a command to its meter: on a line of its own, or through a running gateway.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::failure::Failure;
use super::remote::RemoteLink;
use crate::collector::{Direct, MeterSettings};
use crate::link::{CallListener, Line, LinkSettings, LinkStats, Tracer};
use crate::model::Units;
use crate::model::command::{Command, CommandError};
use crate::store::Store;

pub struct ReachedMeter {
    pub settings: Arc<MeterSettings>,
    pub units: Units,
    pub route: Route,
}

pub enum Route {
    Direct(Box<OwnLine>),
    /// Through the gateway that holds the bus.
    Gateway(Box<RemoteLink>),
}

/// A line that this process has opened.
pub struct OwnLine {
    pub collector: Direct,
    pub store: Store,
    /// On a listening link, the port stays open for as long as the call is needed.
    _listener: Option<CallListener>,
}

impl OwnLine {
    /// On a listening link, it waits until the meter calls.
    pub async fn open(
        link: LinkSettings,
        settings: &Arc<MeterSettings>,
        store: Store,
        tracer: Option<Tracer>,
    ) -> Result<Self, Failure> {
        let stats = Arc::new(LinkStats::default());
        let mut line = Line::new(link.clone(), stats.clone(), tracer.clone());
        let mut listener = None;
        if let Some(caller) = &settings.caller {
            let listening = CallListener::listen(link, stats, tracer)
                .await
                .map_err(Failure::failed)?;
            wait_for_call(&listening, caller, &mut line).await?;
            listener = Some(listening);
        }

        Ok(Self {
            collector: Direct::new(line, settings.clone(), store.clone()),
            store,
            _listener: listener,
        })
    }
}

impl ReachedMeter {
    pub fn through_gateway(link: RemoteLink, settings: Arc<MeterSettings>, units: Units) -> Self {
        Self {
            settings,
            units,
            route: Route::Gateway(Box::new(link)),
        }
    }

    /// What it stores lives only as long as the process does.
    pub async fn directly(
        link: LinkSettings,
        settings: Arc<MeterSettings>,
        units: Units,
        tracer: Option<Tracer>,
    ) -> Result<Self, Failure> {
        let own_line = OwnLine::open(link, &settings, Store::in_memory(), tracer).await?;
        Ok(Self {
            settings,
            units,
            route: Route::Direct(Box::new(own_line)),
        })
    }

    /// The answer as the API gives it, whichever way it came.
    pub async fn command<T: DeserializeOwned>(&mut self, command: Command) -> Result<T, Failure> {
        let answer = self.answer_to(command).await;
        let answer = answer.map_err(|error| self.failure(error))?;
        serde_json::from_value(answer).map_err(Failure::failed)
    }

    async fn answer_to(&mut self, command: Command) -> Result<Value, CommandError> {
        let info = &self.settings.info;
        match &mut self.route {
            Route::Gateway(link) => link.command(&info.name, &command).await,
            Route::Direct(line) => {
                let answer = line.collector.command(command).await?;
                Ok(answer.json(&info.name, info.driver, self.units))
            }
        }
    }

    pub fn failure(&self, error: CommandError) -> Failure {
        let message = format!("{}: {error}", self.settings.info.name);
        match error {
            CommandError::Invalid(_) => Failure::Usage(message),
            CommandError::Failed(_) => Failure::Failed(message),
        }
    }

    pub async fn hang_up(self) {
        if let Route::Direct(mut line) = self.route {
            line.collector.hang_up().await;
        }
    }
}

async fn wait_for_call(
    listener: &CallListener,
    caller: &[u8],
    line: &mut Line,
) -> Result<(), Failure> {
    eprintln!("waiting on {} for the meter to call", listener.address);
    let mut calls = listener.expect(caller);
    while !line.is_reachable() {
        let Some(call) = calls.recv().await else {
            return Err(Failure::failed("the port was closed"));
        };
        line.answer(call).await;
    }
    Ok(())
}
