//! Learns what an earlier run or connection has left at the broker, so that nothing old looks live.

use std::collections::HashSet;
use std::time::Duration;

use tokio::time::timeout;

use super::client::{Connection, ConnectionError, Incoming, Received};
use super::message::Qos;
use super::topics::Topics;
use crate::live::Status;

/// Some brokers never answer a subscription. Retained messages that come later are still heeded.
const WAIT_FOR_SUBSCRIPTION: Duration = Duration::from_secs(2);

/// What a message on a meter's `availability` topic tells.
pub enum Sighting<'a> {
    /// The broker had it before this connection.
    Retained { meter: &'a str, is_online: bool },
    /// Someone has taken it away.
    Erased { meter: &'a str },
}

impl<'a> Sighting<'a> {
    pub fn of(message: &'a Received, topics: &Topics) -> Option<Self> {
        let meter = topics.meter_of_availability(&message.topic)?;
        if message.payload.is_empty() {
            return Some(Self::Erased { meter });
        }
        let is_online = message.payload == Status::Online.name();
        message
            .is_retained
            .then_some(Self::Retained { meter, is_online })
    }
}

/// Subscribes to each filter in turn, and gives the messages that came until the last was granted.
/// A broker sends what it retains before it answers the next subscription.
pub async fn subscribe_in_turn(
    connection: &mut Connection,
    filters: &[&str],
    mut take_answer: impl FnMut(Incoming),
) -> Result<Vec<Received>, ConnectionError> {
    let mut received = Vec::new();
    for filter in filters {
        connection.subscribe(filter, Qos::AtMostOnce)?;
        let answered = async {
            loop {
                match connection.next().await? {
                    Some(Incoming::Received(message)) => received.push(message),
                    Some(answer @ Incoming::Subscribed { .. }) => {
                        take_answer(answer);
                        return Ok::<(), ConnectionError>(());
                    }
                    Some(answer) => take_answer(answer),
                    None => {}
                }
            }
        };
        match timeout(WAIT_FOR_SUBSCRIPTION, answered).await {
            Ok(outcome) => outcome?,
            Err(_elapsed) => break,
        }
    }
    Ok(received)
}

/// The meters that the broker shows as online.
pub fn shown_online<'a>(received: &'a [Received], topics: &Topics) -> HashSet<&'a str> {
    let mut meters = HashSet::new();
    for message in received {
        if let Some(Sighting::Retained {
            meter,
            is_online: true,
        }) = Sighting::of(message, topics)
        {
            meters.insert(meter);
        }
    }
    meters
}
