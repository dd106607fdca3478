//! The edge node's connection to the broker. Nothing here awaits the store.

use thiserror::Error;
use tokio_util::sync::CancellationToken;

use super::host::{HostState, PrimaryHost, asks_for_rebirth};
use super::node::{self, Node};
use crate::live::Live;
use crate::outputs::delivery::{Blame, Delivery};
use crate::outputs::mqtt::client::{Connection, ConnectionError, Incoming, Origin, Received};
use crate::outputs::mqtt::feed::{Change, Feed, Interest};
use crate::outputs::mqtt::reconnect::Reconnect;
use crate::outputs::mqtt::settings::{MqttSettings, SparkplugSettings};
use crate::store::{Consumer, OutboxRow, Store};

const ROWS_IN_A_CONFIRMATION: usize = 256;

pub async fn run(settings: &MqttSettings, live: &Live, store: &Store, stop: &CancellationToken) {
    let Some(sparkplug) = &settings.sparkplug else {
        return;
    };
    let mut edge = Edge {
        settings,
        sparkplug,
        live,
        delivery: Delivery::new(store.clone(), Consumer::Sparkplug),
        primary_host: sparkplug.primary_host.as_deref().map(PrimaryHost::new),
        // The first CONNECT wraps it to 0.
        bd_seq: u8::MAX,
    };
    let mut reconnect = Reconnect::new("Sparkplug", settings);
    while let Err(cause) = edge.connect_and_serve(&mut reconnect, stop).await {
        edge.delivery.disconnected(Blame::NoRow);
        reconnect.wait(&cause.to_string(), stop).await;
    }
    edge.delivery.finish();
}

#[derive(Debug, Error)]
enum Interruption {
    #[error(transparent)]
    Connection(#[from] ConnectionError),
    #[error("the primary host went offline")]
    HostOffline,
}

/// Data must go at QoS 0, which nothing acknowledges. A subscription sent after it is
/// acknowledged, and shows that the broker has had all that came before. So no row is sent while
/// `Confirming`.
enum History {
    Sending { unconfirmed_rows: usize },
    Confirming,
}

impl History {
    const CONFIRMED: Self = Self::Sending {
        unconfirmed_rows: 0,
    };
}

struct Edge<'a> {
    settings: &'a MqttSettings,
    sparkplug: &'a SparkplugSettings,
    live: &'a Live,
    delivery: Delivery,
    primary_host: Option<PrimaryHost>,
    /// Ties a birth to the will of its connection.
    bd_seq: u8,
}

impl<'a> Edge<'a> {
    /// Ends well only on `stop`.
    async fn connect_and_serve(
        &mut self,
        reconnect: &mut Reconnect,
        stop: &CancellationToken,
    ) -> Result<(), Interruption> {
        let Some(opened) = stop.run_until_cancelled(self.connect()).await else {
            return Ok(());
        };
        let mut connection = opened?;
        reconnect.connected();
        let outcome = match stop.run_until_cancelled(self.serve(&mut connection)).await {
            Some(Err(error)) => return Err(error.into()),
            Some(Ok(())) => Err(Interruption::HostOffline),
            None => Ok(()),
        };
        let death = node::death(self.sparkplug, self.bd_seq);
        connection.close(death, drop).await;
        outcome
    }

    async fn connect(&mut self) -> Result<Connection, ConnectionError> {
        let client_id = format!("{}-sparkplug", self.settings.client_id);
        // `bdSeq` rises on each CONNECT, so the will is made anew each time.
        let will = || {
            self.bd_seq = self.bd_seq.wrapping_add(1);
            node::death(self.sparkplug, self.bd_seq)
        };
        Connection::open(self.settings, &client_id, will).await
    }

    /// Ends well when the primary host goes offline.
    async fn serve(&mut self, connection: &mut Connection) -> Result<(), ConnectionError> {
        self.prepare(connection).await?;
        let mut feed = Feed::new(self.live);
        let mut node = self.publish_birth(connection)?;
        let mut history = History::CONFIRMED;
        loop {
            self.delivery.step();
            self.fill(connection, &mut feed, &mut node, &mut history)?;
            match self.wait(connection, &mut feed, &mut node).await? {
                Some(Incoming::Subscribed) => {
                    self.delivery.all_acknowledged();
                    history = History::CONFIRMED;
                }
                Some(Incoming::Received(message)) => {
                    let host_state = self.take_host_state(&message);
                    if host_state == Some(HostState::Offline) {
                        return Ok(());
                    }
                    if asks_for_rebirth(&message) {
                        // `bdSeq` stays: the will is still the same.
                        node = self.publish_birth(connection)?;
                        feed.start_over();
                    }
                }
                Some(Incoming::Acknowledged(_) | Incoming::Refused { .. }) | None => {}
            }
        }
    }

    /// Subscribes to commands before the birth, and waits for the primary host if there is one.
    async fn prepare(&mut self, connection: &mut Connection) -> Result<(), ConnectionError> {
        self.subscribe_to_commands(connection)?;
        let mut unconfirmed_subscriptions: usize = 1;
        let mut host_state = HostState::Online;
        if let Some(host) = &self.primary_host {
            connection.subscribe(host.state_topic())?;
            unconfirmed_subscriptions += 1;
            host_state = HostState::Offline;
        }
        while unconfirmed_subscriptions > 0 || host_state == HostState::Offline {
            match connection.next().await? {
                Some(Incoming::Subscribed) => {
                    unconfirmed_subscriptions = unconfirmed_subscriptions.saturating_sub(1);
                }
                Some(Incoming::Received(message)) => {
                    host_state = self.take_host_state(&message).unwrap_or(host_state);
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn publish_birth(&self, connection: &mut Connection) -> Result<Node<'a>, ConnectionError> {
        let mut node = Node::new(self.sparkplug, self.settings.units);
        connection.publish(node.birth(self.bd_seq), Origin::Live)?;
        Ok(node)
    }

    /// Fills the window: live news first, then history, then the deaths that history has left due.
    fn fill(
        &mut self,
        connection: &mut Connection,
        feed: &mut Feed,
        node: &mut Node,
        history: &mut History,
    ) -> Result<(), ConnectionError> {
        while connection.has_room() {
            if let Some((meter, snapshot)) = feed.next() {
                if let Some(message) = node.news(&meter.info, &snapshot) {
                    connection.publish(message, Origin::Live)?;
                }
            } else if let Some(row) = self.next_row(history) {
                for message in node.history(&row.item, feed.fleet()) {
                    connection.publish(message, Origin::Row(row.seq))?;
                }
            } else if let Some(death) = node.next_death() {
                connection.publish(death, Origin::Live)?;
            } else {
                return self.ask_for_confirmation(connection, history);
            }
        }
        Ok(())
    }

    fn next_row(&mut self, history: &mut History) -> Option<OutboxRow> {
        let History::Sending { unconfirmed_rows } = history else {
            return None;
        };
        if *unconfirmed_rows >= ROWS_IN_A_CONFIRMATION {
            return None;
        }
        let row = self.delivery.next_row()?;
        *unconfirmed_rows += 1;
        Some(row)
    }

    fn ask_for_confirmation(
        &self,
        connection: &mut Connection,
        history: &mut History,
    ) -> Result<(), ConnectionError> {
        if let History::Sending { unconfirmed_rows } = *history
            && unconfirmed_rows > 0
        {
            self.subscribe_to_commands(connection)?;
            *history = History::Confirming;
        }
        Ok(())
    }

    /// Waits until there may be more to send, or something comes from the broker.
    async fn wait(
        &mut self,
        connection: &mut Connection,
        feed: &mut Feed,
        node: &mut Node<'_>,
    ) -> Result<Option<Incoming>, ConnectionError> {
        let interest = if connection.has_room() {
            Interest::FleetAndNews
        } else {
            Interest::FleetOnly
        };
        tokio::select! {
            biased;
            incoming = connection.next() => return incoming,
            change = feed.wait(interest) => {
                if change == Change::Fleet {
                    node.fleet_changed(feed.fleet());
                }
            }
            () = self.delivery.wait() => {}
        }
        Ok(None)
    }

    fn subscribe_to_commands(&self, connection: &mut Connection) -> Result<(), ConnectionError> {
        connection.subscribe(&node::topic(self.sparkplug, "NCMD"))
    }

    fn take_host_state(&mut self, message: &Received) -> Option<HostState> {
        self.primary_host.as_mut()?.take_state(message)
    }
}
