//! One call of a TCP modem, which passes bytes to and from the meters behind it.

use std::io;

use async_trait::async_trait;
use jiff::Timestamp;
use tokio::net::TcpStream;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::handshake::END_OF_GREETING;
use crate::link::channel::{Channel, Stream};
use crate::link::router::call_replaced;
use crate::link::{CallSettings, Greeting};
use crate::wire::greeting::irz_welcome;

pub(super) struct ModemChannel {
    stream: Stream<TcpStream>,
    replaced: CancellationToken,
    /// What an iRZ modem waits for before it passes anything on, until that is sent.
    welcome: Option<Vec<u8>>,
    noise: Vec<Vec<u8>>,
}

impl ModemChannel {
    pub fn new(
        stream: Stream<TcpStream>,
        identity: &[u8],
        settings: &CallSettings,
        replaced: CancellationToken,
    ) -> Self {
        let mut welcome = None;
        let mut noise = Vec::new();
        match settings.greeting {
            Greeting::Irz => {
                let now = settings.zone.to_datetime(Timestamp::now());
                welcome = Some(irz_welcome(now));
            }
            // Such a modem may put its identity before each packet.
            Greeting::Text => noise.push(identity.to_vec()),
            Greeting::None => {}
        }
        noise.push(settings.heartbeat.clone());
        noise.retain(|pattern| !pattern.is_empty());
        Self {
            stream,
            replaced,
            welcome,
            noise,
        }
    }
}

#[async_trait]
impl Channel for ModemChannel {
    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.send(bytes).await
    }

    async fn receive(&mut self, into: &mut Vec<u8>) -> io::Result<()> {
        tokio::select! {
            biased;
            () = self.replaced.cancelled() => Err(call_replaced()),
            result = self.stream.receive(into) => result,
        }
    }

    fn noise(&self) -> &[Vec<u8>] {
        &self.noise
    }

    async fn begin(&mut self) -> io::Result<()> {
        let Some(welcome) = self.welcome.take() else {
            return Ok(());
        };
        self.send(&welcome).await?;
        // In one packet with the first request, the modem could take that for a part of its own
        // command.
        sleep(END_OF_GREETING).await;
        Ok(())
    }
}
