//! Takes an operator's command to the bus of its meter.

use std::collections::HashMap;

use async_trait::async_trait;
use parking_lot::RwLock;

use crate::collector::CommandSender;
use crate::model::MeterName;
use crate::model::command::{Answer, Command, CommandError, Operator};

#[derive(Clone)]
pub struct Destination {
    pub bus: CommandSender,
    /// The meter's place on that bus.
    pub place: usize,
}

#[derive(Default)]
pub struct Directory(RwLock<HashMap<MeterName, Destination>>);

impl Directory {
    pub fn replace(&self, destinations: HashMap<MeterName, Destination>) {
        *self.0.write() = destinations;
    }
}

#[async_trait]
impl Operator for Directory {
    async fn command(&self, meter: &str, command: Command) -> Result<Answer, CommandError> {
        let destination = self.0.read().get(meter).cloned();
        match destination {
            Some(Destination { bus, place }) => bus.send(place, command).await,
            None => Err(CommandError::Invalid(format!(
                "there is no meter `{meter}`"
            ))),
        }
    }
}
