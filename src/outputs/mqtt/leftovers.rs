//! Says that the gateway is online, without making what an earlier run or connection has left at
//! the broker look live.

use std::time::Duration;

use tokio::time::timeout;

use super::client::{Connection, ConnectionError, Incoming, Origin, Received};
use super::message::Qos;
use super::retained::Retained;
use super::topics::Topics;
use crate::live::{Fleet, LiveMeter, Status};

/// Some brokers never answer a subscription.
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

pub struct Greeting<'a, 'r, A> {
    pub connection: &'a mut Connection,
    pub retained: &'a mut Retained<'r>,
    pub topics: &'a Topics,
    pub take_answer: A,
    /// The messages that have come meanwhile.
    pub received: Vec<Received>,
}

impl<A: FnMut(Incoming)> Greeting<'_, '_, A> {
    /// Whatever the broker shows as online is withdrawn first, unless it is.
    pub async fn say_online(mut self, fleet: &Fleet) -> Result<Vec<Received>, ConnectionError> {
        // It matches the status, and is no topic: the two must not be suspected as one.
        let status_filter = format!("{}/#", self.topics.status());
        // A broker sends what it retains before it answers the next subscription.
        let is_subscribed = self.subscribe(&self.topics.availability("+")).await?
            && self.subscribe(&status_filter).await?;
        for meter in self.shown_online(fleet) {
            self.withdraw(meter).await?;
        }

        // A connection that cannot carry even this one says nothing about any stored message.
        let online = self.topics.status_message(Status::Online);
        self.connection.publish(online, Origin::Live)?;
        self.drain().await?;

        // A broker may grant a subscription and send nothing. Our own status shows that.
        let may_read =
            is_subscribed && self.subscribe(&status_filter).await? && self.has_seen_status();
        if !may_read {
            for meter in &fleet.meters {
                self.withdraw(meter).await?;
            }
        }
        Ok(self.received)
    }

    /// True if it was granted.
    async fn subscribe(&mut self, filter: &str) -> Result<bool, ConnectionError> {
        self.connection.subscribe(filter, Qos::AtMostOnce)?;
        let answer = timeout(WAIT_FOR_SUBSCRIPTION, self.next_grant()).await;
        answer.unwrap_or(Ok(false))
    }

    async fn next_grant(&mut self) -> Result<bool, ConnectionError> {
        loop {
            let incoming = self.connection.next().await?;
            if let Some(Incoming::Subscribed { refusal, .. }) = &incoming {
                let is_granted = refusal.is_none();
                self.take(incoming);
                return Ok(is_granted);
            }
            self.take(incoming);
        }
    }

    async fn drain(&mut self) -> Result<(), ConnectionError> {
        while !self.connection.is_idle() {
            let incoming = self.connection.next().await?;
            self.take(incoming);
        }
        Ok(())
    }

    fn take(&mut self, incoming: Option<Incoming>) {
        match incoming {
            Some(Incoming::Received(message)) => self.received.push(message),
            Some(answer) => (self.take_answer)(answer),
            None => {}
        }
    }

    fn has_seen_status(&self) -> bool {
        let mut received = self.received.iter();
        received.any(|message| message.topic == self.topics.status())
    }

    fn shown_online<'f>(&self, fleet: &'f Fleet) -> Vec<&'f LiveMeter> {
        let mut meters = Vec::new();
        for message in &self.received {
            if let Some(Sighting::Retained {
                meter,
                is_online: true,
            }) = Sighting::of(message, self.topics)
                && let Some(meter) = fleet.named(meter)
            {
                meters.push(&**meter);
            }
        }
        meters
    }

    async fn withdraw(&mut self, meter: &LiveMeter) -> Result<(), ConnectionError> {
        for message in self.retained.withdraw(meter) {
            self.connection.publish(message, Origin::Live)?;
        }
        if !self.connection.has_room() {
            self.drain().await?;
        }
        Ok(())
    }
}
