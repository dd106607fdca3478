//! Stands between a client and `tokio-modbus`, whose decoder can panic on a malformed request.
//! Only whole, well-formed reads pass; the guard answers the rest itself.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_modbus::ExceptionCode;

use super::clients::Client;
use crate::wire::mbap;
use crate::wire::request::EXCEPTION;

const LONGEST_FRAME: usize = 260;
/// After the header come the function, the first address and the count.
const READ_FRAME: usize = mbap::HEADER + 5;
/// Of discrete inputs, holding registers and input registers.
const READ_FUNCTIONS: [u8; 3] = [0x02, 0x03, 0x04];

/// What the guard needs to know of a request.
struct RequestFrame {
    size: usize,
    transaction: u16,
    unit: u8,
    function: u8,
}

impl RequestFrame {
    /// The frame that `received` begins with, once it has come whole.
    fn first_in(received: &[u8]) -> io::Result<Option<Self>> {
        let Some(header) = received.first_chunk() else {
            return Ok(None);
        };
        let size = match mbap::frame_size(header) {
            Some(size) if size <= LONGEST_FRAME => size,
            _ => {
                let kind = io::ErrorKind::InvalidData;
                return Err(io::Error::new(kind, "not a Modbus TCP frame"));
            }
        };
        let Some(&[function, ..]) = received.get(mbap::HEADER..size) else {
            return Ok(None);
        };
        let &[transaction_high, transaction_low, .., unit] = header;
        Ok(Some(Self {
            size,
            transaction: u16::from_be_bytes([transaction_high, transaction_low]),
            unit,
            function,
        }))
    }

    /// Why it may not pass.
    fn exception(&self) -> Option<ExceptionCode> {
        if !READ_FUNCTIONS.contains(&self.function) {
            Some(ExceptionCode::IllegalFunction)
        } else if self.size != READ_FRAME {
            Some(ExceptionCode::IllegalDataValue)
        } else {
            None
        }
    }

    fn exception_reply(&self, exception: ExceptionCode) -> Vec<u8> {
        let pdu = [self.function | EXCEPTION, exception.into()];
        mbap::encode(self.transaction, self.unit, &pdu)
    }
}

pub struct Guard<S> {
    stream: S,
    client: Arc<Client>,
    received: Vec<u8>,
    /// So many bytes at the start of `received` are of a frame that may pass.
    bytes_to_pass: usize,
    /// What is left to send of the guard's own reply.
    unsent: Vec<u8>,
}

impl<S: AsyncRead + AsyncWrite + Unpin> Guard<S> {
    pub fn new(stream: S, client: Arc<Client>) -> Self {
        Self {
            stream,
            client,
            received: Vec::new(),
            bytes_to_pass: 0,
            unsent: Vec::new(),
        }
    }

    fn fail_if_evicted(&self, context: &Context<'_>) -> io::Result<()> {
        self.client.wake_on_eviction(context.waker());
        if self.client.is_evicted() {
            return Err(io::Error::other("its place was needed for a new client"));
        }
        Ok(())
    }

    fn pass_or_refuse(&mut self, frame: &RequestFrame) {
        self.client.count_request();
        let Some(exception) = frame.exception() else {
            self.bytes_to_pass = frame.size;
            return;
        };
        // The server reads again only when it has answered all that it was given, so this reply
        // is in its turn.
        self.unsent.extend(frame.exception_reply(exception));
        self.client.count_exception();
        self.received.drain(..frame.size);
    }

    fn poll_send_own_reply(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.unsent.is_empty() {
            let sent = ready!(Pin::new(&mut self.stream).poll_write(context, &self.unsent))?;
            self.unsent.drain(..sent);
        }
        Poll::Ready(Ok(()))
    }

    /// How many bytes came; 0 when the client has closed.
    fn poll_receive(&mut self, context: &mut Context<'_>) -> Poll<io::Result<usize>> {
        let mut space = [0; 2 * LONGEST_FRAME];
        let mut buffer = ReadBuf::new(&mut space);
        ready!(Pin::new(&mut self.stream).poll_read(context, &mut buffer))?;
        self.received.extend_from_slice(buffer.filled());
        Poll::Ready(Ok(buffer.filled().len()))
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncRead for Guard<S> {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        out: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let guard = self.get_mut();
        guard.fail_if_evicted(context)?;
        while guard.bytes_to_pass == 0 {
            ready!(guard.poll_send_own_reply(context))?;
            if let Some(frame) = RequestFrame::first_in(&guard.received)? {
                guard.pass_or_refuse(&frame);
                continue;
            }
            let new_bytes = ready!(guard.poll_receive(context))?;
            if new_bytes == 0 {
                return Poll::Ready(Ok(()));
            }
        }
        let count = guard.bytes_to_pass.min(out.remaining());
        out.put_slice(&guard.received[..count]);
        guard.received.drain(..count);
        guard.bytes_to_pass -= count;
        Poll::Ready(Ok(()))
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for Guard<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(context, bytes);
        // A client that does not read its replies can be evicted too.
        if written.is_pending() {
            self.fail_if_evicted(context)?;
        }
        written
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
