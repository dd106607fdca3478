//! A reply that is sent while a blocking thread still writes it.

use std::io::{self, Write};
use std::time::Duration;

use axum::body::Body;
use bytes::Bytes;
use futures_util::stream::{self, StreamExt};
use tokio::runtime::Handle;
use tokio::sync::mpsc;

use super::problem::Problem;

const CHUNK_BYTES: usize = 64 * 1024;
const CHUNKS_WAITING: usize = 4;
/// A client that takes nothing for this long must not keep its read of the store open.
const CLIENT_PATIENCE: Duration = Duration::from_secs(60);

type Chunk = Result<Bytes, Problem>;

pub struct BodyWriter {
    chunks: mpsc::Sender<Chunk>,
    buffer: Vec<u8>,
    runtime: Handle,
}

/// Runs `work`, and returns once it has written its first chunk. A problem before that is the
/// reply. A later one breaks the connection, so that no client takes a part for the whole.
pub async fn body<F>(work: impl FnOnce(BodyWriter) -> F) -> Result<Body, Problem>
where
    F: Future<Output = Result<(), Problem>> + Send + 'static,
{
    let (sender, mut chunks) = mpsc::channel(CHUNKS_WAITING);
    let writing = work(BodyWriter {
        chunks: sender.clone(),
        buffer: Vec::new(),
        runtime: Handle::current(),
    });
    tokio::spawn(async move {
        // Work that has not begun is given up when its client leaves.
        let outcome = tokio::select! {
            outcome = writing => outcome,
            () = sender.closed() => return,
        };
        if let Err(problem) = outcome {
            // It fails only when the client has left.
            let _ = sender.send(Err(problem)).await;
        }
    });
    let Some(first) = chunks.recv().await.transpose()? else {
        return Ok(Body::empty());
    };
    let rest = stream::poll_fn(move |context| chunks.poll_recv(context));
    let all = stream::iter([Ok(first)]).chain(rest);
    let broken = |_| io::Error::other("the reply could not be finished");
    Ok(Body::from_stream(
        all.map(move |chunk| chunk.map_err(broken)),
    ))
}

impl BodyWriter {
    /// Sends the rest. `flush` sends nothing, since writers flush as they are dropped after an error.
    pub fn finish(mut self) -> io::Result<()> {
        self.send_buffer()
    }

    fn send_buffer(&mut self) -> io::Result<()> {
        let chunk = Bytes::from(std::mem::take(&mut self.buffer));
        let sending = self.chunks.send_timeout(Ok(chunk), CLIENT_PATIENCE);
        let sent = self.runtime.block_on(sending);
        sent.map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Write for BodyWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.buffer.extend(bytes);
        if self.buffer.len() >= CHUNK_BYTES {
            self.send_buffer()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
