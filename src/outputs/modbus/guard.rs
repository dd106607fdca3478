//! Stands between a client and `tokio-modbus`, whose decoder can panic on a malformed request. Only whole,
//! well-formed reads pass; the guard answers the rest itself.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::clients::Seat;
use crate::wire::mbap;
use crate::wire::request::EXCEPTION;

const LONGEST_FRAME: usize = 260;
const READ_FRAME: usize = mbap::HEADER + 5;
const READS: [u8; 3] = [0x02, 0x03, 0x04];

pub struct Guard<S> {
    stream: S,
    seat: Arc<Seat>,
    received: Vec<u8>,
    /// What is left to hand over of a frame that may pass.
    passing: usize,
    unsent: Vec<u8>,
}

impl<S: AsyncRead + AsyncWrite + Unpin> Guard<S> {
    pub fn new(stream: S, seat: Arc<Seat>) -> Self {
        Self {
            stream,
            seat,
            received: Vec::new(),
            passing: 0,
            unsent: Vec::new(),
        }
    }

    fn check_seat(&self, context: &Context<'_>) -> io::Result<()> {
        if self.seat.is_evicted(context.waker()) {
            Err(io::Error::other("its place was needed for a new client"))
        } else {
            Ok(())
        }
    }

    /// Judges the first frame. False if it has not come whole.
    fn judge(&mut self) -> io::Result<bool> {
        let Some(header) = self.received.first_chunk() else {
            return Ok(false);
        };
        let size = mbap::frame_size(header).filter(|size| *size <= LONGEST_FRAME);
        let size = size.ok_or(io::Error::new(
            io::ErrorKind::InvalidData,
            "not a Modbus TCP frame",
        ))?;
        let Some(&[high, low, _, _, _, _, unit, function, ..]) = self.received.get(..size) else {
            return Ok(false);
        };
        self.seat.count_request();
        if READS.contains(&function) && size == READ_FRAME {
            self.passing = size;
        } else {
            // The server reads again only when it has answered all that it was given, so this reply is in its turn.
            let code = if READS.contains(&function) {
                0x03
            } else {
                0x01
            };
            self.unsent.extend(mbap::encode(
                u16::from_be_bytes([high, low]),
                unit,
                &[function | EXCEPTION, code],
            ));
            self.seat.health().modbus_exceptions.fetch_add(1, Relaxed);
            self.received.drain(..size);
        }
        Ok(true)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncRead for Guard<S> {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        out: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let guard = self.get_mut();
        guard.check_seat(context)?;
        while guard.passing == 0 {
            while !guard.unsent.is_empty() {
                let sent = ready!(Pin::new(&mut guard.stream).poll_write(context, &guard.unsent))?;
                guard.unsent.drain(..sent);
            }
            if !guard.judge()? {
                let mut space = [0; 2 * LONGEST_FRAME];
                let mut fresh = ReadBuf::new(&mut space);
                ready!(Pin::new(&mut guard.stream).poll_read(context, &mut fresh))?;
                if fresh.filled().is_empty() {
                    return Poll::Ready(Ok(()));
                }
                guard.received.extend_from_slice(fresh.filled());
            }
        }
        let count = guard.passing.min(out.remaining());
        out.put_slice(guard.received.drain(..count).as_slice());
        guard.passing -= count;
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
        // A client that does not read its replies can lose its place too.
        if written.is_pending() {
            self.check_seat(context)?;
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
