//! Makes one client's connections, and keeps what each has taught about the broker.

use futures_util::StreamExt;
use tokio::time::{Instant, timeout};

use super::backend::{CONNECT_TIME, Traffic, Version};
use super::connection::Connection;
use super::error::ConnectionError;
use super::socket::Socket;
use super::suspects::Suspects;
use super::{v3, v5};
use crate::outputs::mqtt::message::Message;
use crate::outputs::mqtt::settings::{MqttSettings, Protocol};

pub struct Dialer<'a> {
    settings: &'a MqttSettings,
    client_id: String,
    has_spoken_version_5: bool,
    /// The connection has them while there is one.
    suspects: Suspects,
}

impl<'a> Dialer<'a> {
    pub fn new(settings: &'a MqttSettings, client_id: String) -> Self {
        Self {
            settings,
            client_id,
            has_spoken_version_5: false,
            suspects: Suspects::default(),
        }
    }

    /// `will` is called for each CONNECT that is sent.
    pub async fn connect(
        &mut self,
        mut will: impl FnMut() -> Message,
    ) -> Result<Connection, ConnectionError> {
        let mut connection = match self.settings.protocol {
            Protocol::V3 => self.connect_by(Version::V3, &mut will).await?,
            Protocol::Auto if !self.has_spoken_version_5 => self.negotiate(&mut will).await?,
            Protocol::V5 | Protocol::Auto => self.connect_by(Version::V5, &mut will).await?,
        };
        self.has_spoken_version_5 |= connection.version() == Version::V5;
        connection.beware_of(std::mem::take(&mut self.suspects));
        Ok(connection)
    }

    pub fn connection_lost(&mut self, connection: Connection, cause: &ConnectionError) {
        let ending = connection.ending();
        self.suspects = connection.into_suspects();
        // A broker that falls silent has not objected to anything.
        if matches!(cause, ConnectionError::NotAcknowledging) {
            for topic in &ending.unanswered {
                self.suspects.acquit(topic);
            }
        } else {
            self.suspects.connection_ended(ending, Instant::now());
        }
    }

    /// Under 3.1.1 a refused record vanishes, so that is only for a broker which refuses version 5.
    async fn negotiate(
        &self,
        will: &mut impl FnMut() -> Message,
    ) -> Result<Connection, ConnectionError> {
        let hang_up = match self.connect_by(Version::V5, will).await {
            Err(ConnectionError::VersionRefused) => {
                return self.connect_by(Version::V3, will).await;
            }
            Err(error @ ConnectionError::Broken(_)) => error,
            outcome => return outcome,
        };
        // Old brokers refuse by hanging up, and so does a proxy whose broker is just starting. It is
        // a refusal if it happens again once 3.1.1 has shown the broker to be there.
        match self.connect_by(Version::V3, will).await {
            Ok(proof) => drop(proof),
            Err(error @ ConnectionError::Refused(_)) => return Err(error),
            Err(_) => return Err(hang_up),
        }
        match self.connect_by(Version::V5, will).await {
            Err(ConnectionError::VersionRefused | ConnectionError::Broken(_)) => {
                self.connect_by(Version::V3, will).await
            }
            outcome => outcome,
        }
    }

    async fn connect_by(
        &self,
        version: Version,
        will: &mut impl FnMut() -> Message,
    ) -> Result<Connection, ConnectionError> {
        let (settings, client_id) = (self.settings, &self.client_id);
        let opened = timeout(CONNECT_TIME, Socket::open(settings)).await;
        let socket = opened.map_err(|_| ConnectionError::NoAnswer)??;
        let mut backend = match version {
            Version::V3 => v3::backend(settings, client_id, will(), socket),
            Version::V5 => v5::backend(settings, client_id, will(), socket),
        };
        let Ok(Some(answer)) = timeout(CONNECT_TIME, backend.traffic.next()).await else {
            return Err(ConnectionError::NoAnswer);
        };
        let Traffic::Connected { largest_packet } = answer? else {
            return Err(ConnectionError::NoAnswer);
        };
        Ok(Connection::new(
            backend,
            version,
            largest_packet,
            settings.keep_alive,
        ))
    }
}
