//! What faults do to the bytes of a reply.

use fastrand::Rng;

use super::Delay;
use super::framing::Frame;

/// Seeded, so that the same requests meet the same faults.
pub struct Dice(Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    pub fn roll(&mut self, probability: f64) -> bool {
        probability > 0.0 && self.0.f64() < probability
    }

    pub fn wait(&mut self, delay: Delay) -> Option<std::time::Duration> {
        self.roll(delay.probability).then_some(delay.duration)
    }

    /// Flips one of a byte's low four bits: a higher one might only change the case of an ASCII digit.
    pub fn corrupt(&mut self, frame: &mut [u8]) {
        let inner = frame
            .get_mut(1..frame.len().saturating_sub(2))
            .unwrap_or_default();
        if let Some(byte) = self.0.choice(inner) {
            *byte ^= 1 << self.0.u8(0..4);
        }
    }

    /// One or two bytes of 00 or FF before the frame, after it, or both.
    pub fn stray(&mut self, frame: &[u8]) -> Vec<u8> {
        let sides = self.0.u8(1..=3);
        let [before, after] = [1, 2].map(|side| {
            let count = if sides & side == 0 {
                0
            } else {
                self.0.usize(1..=2)
            };
            vec![if self.0.bool() { 0xFF } else { 0x00 }; count]
        });
        [&before, frame, &after].concat()
    }

    /// Two or three pieces.
    pub fn split<'a>(&mut self, bytes: &'a [u8]) -> Vec<&'a [u8]> {
        let mut pieces = vec![bytes];
        for _ in 0..self.0.u8(1..=2) {
            if let Some(rest) = pieces.pop_if(|rest| rest.len() > 1) {
                pieces.extend(<[_; 2]>::from(rest.split_at(self.0.usize(1..rest.len()))));
            }
        }
        pieces
    }

    /// Nothing, or a few bytes such as a receiver makes of another baud rate.
    pub fn garbage(&mut self) -> Vec<u8> {
        let count = if self.0.bool() {
            0
        } else {
            self.0.usize(1..12)
        };
        (0..count).map(|_| self.0.u8(..) | 0x80).collect()
    }
}

/// A neighbour's reply of the same shape. Its data differs, so that a reader who takes it gets wrong values.
pub fn foreign(reply: &Frame) -> Frame {
    let header = match reply.pdu.first() {
        Some(0x03 | 0x04) => 2,
        Some(0x48) => 5,
        // The longest header of the other functions, that of VHM-T's 0x45.
        _ => 11,
    };
    let mut pdu = reply.pdu.clone();
    pdu.iter_mut().skip(header).for_each(|byte| *byte ^= 0x15);
    Frame {
        transaction: reply.transaction ^ 0x8000,
        address: reply.address % 247 + 1,
        pdu,
    }
}
