//! When faults strike, and what they do to the bytes of a reply.

use std::time::Duration;

use fastrand::Rng;

use super::faults::Delay;
use super::framing::Frame;
use crate::simulator::meter::Preamble;

// The sides of a frame, as bits.
const BEFORE: u8 = 0b01;
const AFTER: u8 = 0b10;

const HIGHEST_ADDRESS: u8 = 247;
// The bits in which a foreign reply differs.
const FOREIGN_DATA_BITS: u8 = 0x15;
const FOREIGN_TRANSACTION_BIT: u16 = 0x8000;

/// Seeded, so that the same requests meet the same faults.
pub struct Noise {
    random: Rng,
}

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self {
            random: Rng::with_seed(seed),
        }
    }

    /// Draws a number, unless the probability is 0.
    pub fn happens(&mut self, probability: f64) -> bool {
        probability > 0.0 && self.random.f64() < probability
    }

    /// How long the delay is, if it happens.
    pub fn delay(&mut self, delay: Delay) -> Option<Duration> {
        self.happens(delay.probability).then_some(delay.duration)
    }

    /// Spares the first byte and the last two. It flips one of a byte's low four bits: a higher one
    /// might only change the case of an ASCII digit.
    pub fn corrupt(&mut self, frame: &mut [u8]) {
        let [_, inner @ .., _, _] = frame else {
            return;
        };
        if let Some(byte) = self.random.choice(inner) {
            *byte ^= 1 << self.random.u8(0..4);
        }
    }

    /// One or two bytes of 00 or FF before the frame, after it, or both.
    pub fn with_stray_bytes(&mut self, frame: &[u8]) -> Vec<u8> {
        let sides = self.random.u8(BEFORE..=BEFORE | AFTER);
        let before = self.stray_bytes(sides, BEFORE);
        let after = self.stray_bytes(sides, AFTER);
        [&before, frame, &after].concat()
    }

    /// None, unless `side` is among `sides`.
    fn stray_bytes(&mut self, sides: u8, side: u8) -> Vec<u8> {
        let mut count = 0;
        if sides & side != 0 {
            count = self.random.usize(1..=2);
        }
        let byte = if self.random.bool() { 0xFF } else { 0x00 };
        vec![byte; count]
    }

    /// Two or three pieces.
    pub fn split<'a>(&mut self, bytes: &'a [u8]) -> Vec<&'a [u8]> {
        let cuts = self.random.u8(1..=2);
        let mut pieces = Vec::new();
        let mut rest = bytes;
        for _ in 0..cuts {
            if rest.len() > 1 {
                let length = self.random.usize(1..rest.len());
                pieces.push(&rest[..length]);
                rest = &rest[length..];
            }
        }
        pieces.push(rest);
        pieces
    }

    /// Nothing, or a few bytes such as a receiver makes of another baud rate.
    pub fn garbage(&mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let is_silent = self.random.bool();
        if is_silent {
            return bytes;
        }
        for _ in 0..self.random.usize(1..12) {
            bytes.push(self.random.u8(..) | 0x80);
        }
        bytes
    }
}

/// A neighbour's reply of the same shape. Its data differs, so that a reader who takes it gets
/// wrong values.
pub fn foreign_reply(reply: &Frame) -> Frame {
    let header_length = match reply.pdu.first() {
        // The reads of registers.
        Some(0x03 | 0x04) => 2,
        // Piterflow's write and read.
        Some(0x48) => 5,
        // The longest header of the other functions, that of VHM-T's 0x45.
        _ => 11,
    };
    let mut pdu = reply.pdu.clone();
    for byte in pdu.iter_mut().skip(header_length) {
        *byte ^= FOREIGN_DATA_BITS;
    }
    Frame {
        transaction: reply.transaction ^ FOREIGN_TRANSACTION_BIT,
        preamble: Preamble::default(),
        address: reply.address % HIGHEST_ADDRESS + 1,
        pdu,
    }
}
