//! An open way for bytes to a meter and back.

use std::io;

use async_trait::async_trait;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::timeout;

use super::limits;
use super::stats::Tally;

/// The room that is made for each read from a stream.
const READ_BYTES: usize = 256;

#[async_trait]
pub(super) trait Channel: Send {
    async fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Appends what comes next. Dropping the future loses nothing. A closed channel is an error.
    async fn receive(&mut self, into: &mut Vec<u8>) -> io::Result<()>;

    /// What a modem may put before each packet, and its heartbeat.
    fn noise(&self) -> &[Vec<u8>] {
        &[]
    }

    /// Says what must be said before the first request of a call.
    async fn begin(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Ends a call. `complete` says that nothing was left to read.
    async fn end(&mut self, _complete: bool) {}
}

/// A serial port or a TCP connection.
pub(super) struct Stream<S> {
    pub stream: S,
    pub tally: Tally,
}

#[async_trait]
impl<S: AsyncRead + AsyncWrite + Unpin + Send> Channel for Stream<S> {
    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        timeout(limits::CONNECT_TIME, self.stream.write_all(bytes)).await??;
        self.tally.sent(bytes.len());
        Ok(())
    }

    async fn receive(&mut self, into: &mut Vec<u8>) -> io::Result<()> {
        into.reserve(READ_BYTES);
        let size = self.stream.read_buf(into).await?;
        if size == 0 {
            let kind = io::ErrorKind::UnexpectedEof;
            return Err(io::Error::new(kind, "closed at the other end"));
        }
        self.tally.received(size);
        Ok(())
    }
}
