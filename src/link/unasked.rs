//! Notices frames that no request of ours explains: the sign of a second master.

use std::time::Instant;

use super::{LinkSettings, LinkStats};
use crate::model::seldom::Seldom;
use crate::wire::Framing;

/// A dead meter leaves ever more requests unanswered, which must not explain everything.
const MOST_OWED: usize = 3;
/// The longest frame of standard Modbus, in ASCII.
const LONGEST_FRAME: usize = 513;
/// An exception in RTU.
const SHORTEST_FRAME: usize = 5;

#[derive(Default)]
pub(super) struct UnaskedFrames {
    /// Requests that got no reply in time, and may still get one.
    owed: usize,
    warning: Seldom,
}

impl UnaskedFrames {
    pub fn reply_is_owed(&mut self) {
        self.owed = (self.owed + 1).min(MOST_OWED);
    }

    /// Takes note of bytes that came while no reply was awaited, or before the reply.
    pub fn note(&mut self, bytes: &[u8], settings: &LinkSettings, stats: &LinkStats) {
        let framing = settings.url.framing;
        // A numbered reply cannot be taken for another.
        if framing.is_numbered() {
            return;
        }
        let frames = count_frames(framing, bytes);
        let late = frames.min(self.owed);
        self.owed -= late;
        if frames == late {
            return;
        }
        stats.figures().unasked_frames += (frames - late) as u64;
        if self.warning.is_due(Instant::now()) {
            tracing::warn!(
                link = settings.name,
                "frames arrive that the gateway did not ask for, so another master may be on the \
                 line; its replies can pass for ours, and give wrong values"
            );
        }
    }
}

/// The sound frames that follow each other from the start. Noise has none.
fn count_frames(framing: Framing, mut bytes: &[u8]) -> usize {
    let mut count = 0;
    loop {
        let mut sizes = SHORTEST_FRAME..=bytes.len().min(LONGEST_FRAME);
        let Some(size) = sizes.find(|&size| framing.open(&bytes[..size]).is_ok()) else {
            return count;
        };
        count += 1;
        bytes = bytes[size..]
            .strip_prefix(b"\r\n")
            .unwrap_or(&bytes[size..]);
    }
}
