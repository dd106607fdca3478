//! The edge node's connections to the broker. Nothing here awaits the store.

use std::sync::atomic::Ordering::Relaxed;

use tokio_util::sync::CancellationToken;

use super::edge::Edge;
use super::host::{HostState, PrimaryHost};
use super::node;
use super::session::{Ended, Session};
use crate::live::Live;
use crate::outputs::delivery::{Blame, Delivery};
use crate::outputs::mqtt::client::{Connection, ConnectionError, Dialer, Farewell, Incoming};
use crate::outputs::mqtt::complaints::Complaints;
use crate::outputs::mqtt::message::Qos;
use crate::outputs::mqtt::reconnect::Reconnect;
use crate::outputs::mqtt::settings::MqttSettings;
use crate::store::{Consumer, Store};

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
        complaints: Complaints::new(&live.health),
        // The first CONNECT wraps it to 0.
        bd_seq: u8::MAX,
        sees_own_births: true,
    };
    let mut dialer = Dialer::new(settings, format!("{}-sparkplug", settings.client_id));
    let mut reconnect = Reconnect::new("Sparkplug", settings);
    while let Some(cause) = edge
        .connect_and_serve(&mut dialer, &mut reconnect, stop)
        .await
    {
        edge.delivery.disconnected(Blame::NoRow);
        reconnect.wait(&cause, stop).await;
    }
    edge.delivery.finish();
}

impl Edge<'_> {
    /// Gives why the connection has ended, or `None` on `stop`.
    async fn connect_and_serve(
        &mut self,
        dialer: &mut Dialer<'_>,
        reconnect: &mut Reconnect,
        stop: &CancellationToken,
    ) -> Option<String> {
        // `bdSeq` rises on each CONNECT, so the will is made anew each time.
        let will = || {
            self.bd_seq = self.bd_seq.wrapping_add(1);
            node::death(self.sparkplug, self.bd_seq)
        };
        let mut connection = match stop.run_until_cancelled(dialer.connect(will)).await? {
            Ok(connection) => connection,
            Err(error) => return Some(error.to_string()),
        };
        reconnect.connected(connection.version());
        let ended = stop.run_until_cancelled(self.serve(&mut connection)).await;
        self.live.health.sparkplug_connected.store(false, Relaxed);
        let cause = match ended {
            Some(Err(error)) => {
                dialer.connection_lost(connection, &error);
                return Some(error.to_string());
            }
            Some(Ok(ended)) => Some(ended.to_string()),
            None => None,
        };
        let death = node::death(self.sparkplug, self.bd_seq);
        connection.close(death, Farewell::SendWill, drop).await;
        cause
    }

    async fn serve(&mut self, connection: &mut Connection) -> Result<Ended, ConnectionError> {
        self.prepare(connection).await?;
        self.live.health.sparkplug_connected.store(true, Relaxed);
        Session::new(self, connection).run().await
    }

    /// Subscribes before the birth, and waits for the primary host if there is one.
    async fn prepare(&mut self, connection: &mut Connection) -> Result<(), ConnectionError> {
        let mut filters = vec![node::topic(self.sparkplug, "NCMD")];
        if self.sees_own_births {
            filters.push(node::device_topic(self.sparkplug, "DBIRTH", "+"));
        }
        let mut host_state = HostState::Online;
        if let Some(host) = &self.primary_host {
            filters.push(host.state_topic().to_owned());
            host_state = HostState::Offline;
        }
        for filter in &filters {
            connection.subscribe(filter, Qos::AtLeastOnce)?;
        }
        let mut unanswered = filters.len();
        while unanswered > 0 || host_state == HostState::Offline {
            let Some(incoming) = connection.next().await? else {
                continue;
            };
            self.complaints.note(&incoming);
            match (incoming, &mut self.primary_host) {
                (Incoming::Subscribed { .. }, _) => unanswered = unanswered.saturating_sub(1),
                (Incoming::Received(message), Some(host)) => {
                    host_state = host.take_state(&message).unwrap_or(host_state);
                }
                _ => {}
            }
        }
        Ok(())
    }
}
