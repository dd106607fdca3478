//! Opens the way to the broker, so that the library has only MQTT to speak.

use std::future::{Ready, ready};
use std::io;
use std::sync::Arc;

use parking_lot::Mutex;
use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use super::error::ConnectionError;
use crate::outputs::mqtt::settings::MqttSettings;
use crate::outputs::tls;

pub trait Stream: AsyncRead + AsyncWrite + Send + Sync + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Sync + Unpin> Stream for S {}

/// An open connection, until the library takes it.
pub struct Socket(Mutex<Option<Box<dyn Stream>>>);

impl Socket {
    pub async fn open(settings: &MqttSettings) -> Result<Self, ConnectionError> {
        // An IPv6 address stands in brackets in the URL only.
        let host = settings.host.trim_matches(['[', ']']);
        let tcp = TcpStream::connect((host, settings.port)).await?;
        tcp.set_nodelay(true)?;
        let Some(client_tls) = &settings.tls else {
            return Ok(Self::of(tcp));
        };
        let config = client_tls.config().map_err(ConnectionError::Tls)?;
        let name = ServerName::try_from(host.to_owned())
            .map_err(|error| ConnectionError::Tls(error.to_string()))?;
        match TlsConnector::from(Arc::new(config))
            .connect(name, tcp)
            .await
        {
            Ok(secured) => Ok(Self::of(secured)),
            Err(error) => Err(ConnectionError::Tls(tls::with_advice(error))),
        }
    }

    fn of(stream: impl Stream + 'static) -> Self {
        Self(Mutex::new(Some(Box::new(stream))))
    }

    /// For the library's connector. It works once, since no connection is resumed.
    pub fn take(&self) -> Ready<io::Result<Box<dyn Stream>>> {
        let stream = self.0.lock().take();
        ready(stream.ok_or_else(|| io::ErrorKind::NotConnected.into()))
    }
}
