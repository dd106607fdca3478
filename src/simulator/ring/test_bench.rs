//! A master for tests that speaks in the manuals' register numbers.

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};

use crate::simulator::meter::{ExpectedLive, ExpectedRecord, Setup, SimMeter};

type Build = fn(&Setup) -> Result<Box<dyn SimMeter>, String>;

pub const ADDRESS: u8 = 7;

pub fn setup(history_hours: Option<u32>, options: &[(&str, &str)]) -> Setup {
    let options = options
        .iter()
        .map(|(key, value)| (key.to_string(), value.to_string()))
        .collect();
    Setup {
        address: ADDRESS,
        serial: 0x0001_E240,
        now: date(2026, 1, 15).at(12, 30, 2, 0),
        history_hours,
        options,
    }
}

pub fn float_at(page: &[u8], offset: usize) -> f64 {
    f32::from_le_bytes(page[offset..offset + 4].try_into().unwrap()).into()
}

pub fn word_at(page: &[u8], offset: usize) -> u16 {
    u16::from_le_bytes([page[offset], page[offset + 1]])
}

pub struct Bench {
    pub meter: Box<dyn SimMeter>,
    pub now: DateTime,
}

impl Bench {
    pub fn new(build: Build, history_hours: Option<u32>, options: &[(&str, &str)]) -> Self {
        let setup = setup(history_hours, options);
        Self {
            meter: build(&setup).unwrap(),
            now: setup.now,
        }
    }

    pub fn wait(&mut self, seconds: i64) {
        self.now += SignedDuration::from_secs(seconds);
    }

    pub fn set(&mut self, key: &str, value: &str) {
        self.meter.set(key, value, self.now).unwrap();
    }

    pub fn live(&mut self) -> ExpectedLive {
        self.meter.live(self.now)
    }

    pub fn records(&mut self, archive: &str) -> Vec<ExpectedRecord> {
        self.meter.records(archive, self.now)
    }

    pub fn ask(&mut self, pdu: &[u8]) -> Vec<u8> {
        self.meter.answer(ADDRESS, pdu, self.now).unwrap().1
    }

    pub fn read(&mut self, number: u16, count: u8) -> Vec<u16> {
        let (function, address) = if number > 40000 {
            (3, number - 40001)
        } else {
            (4, number - 30001)
        };
        let [high, low] = address.to_be_bytes();
        let reply = self.ask(&[function, high, low, 0, count]);
        assert_eq!(reply[..2], [function, 2 * count]);
        reply[2..]
            .as_chunks()
            .0
            .iter()
            .map(|pair| u16::from_be_bytes(*pair))
            .collect()
    }

    pub fn word(&mut self, number: u16) -> u16 {
        self.read(number, 1)[0]
    }

    pub fn long(&mut self, number: u16) -> u32 {
        u32::from(self.word(number)) << 16 | u32::from(self.word(number + 1))
    }

    pub fn float(&mut self, number: u16) -> f64 {
        f32::from_bits(self.long(number)).into()
    }

    pub fn total(&mut self, number: u16) -> f64 {
        let words = self.read(number, 4);
        let [whole, fraction] =
            [0, 2].map(|at| u32::from(words[at]) << 16 | u32::from(words[at + 1]));
        f64::from(whole) + f64::from(f32::from_bits(fraction))
    }

    /// Writes one register after another with function 6; an error is the exception code.
    pub fn write(&mut self, number: u16, words: &[u16]) -> Result<(), u8> {
        for (address, word) in (number - 40001..).zip(words) {
            let request = [&[6][..], &address.to_be_bytes(), &word.to_be_bytes()].concat();
            match self.ask(&request)[..] {
                [0x86, code] => return Err(code),
                ref reply => assert_eq!(reply, request),
            }
        }
        Ok(())
    }

    /// The next cell, how many pages came, and their bytes.
    pub fn pages(
        &mut self,
        archive: u8,
        direction: u8,
        cell: u16,
        count: u8,
    ) -> (u16, u8, Vec<u8>) {
        let [low, high] = cell.to_le_bytes();
        let reply = self.ask(&[0x41, archive, direction, low, high, count]);
        assert_eq!(reply[..3], [0x41, archive, direction]);
        (word_at(&reply, 3), reply[5], reply[6..].to_vec())
    }

    /// Every page from tail to head. `pointers` is the register with the size of archive 0.
    pub fn download(&mut self, pointers: u16, archive: u8) -> Vec<Vec<u8>> {
        let ring = self.read(pointers + 3 * u16::from(archive), 3);
        let (mut cell, mut pages) = (ring[1], Vec::new());
        while cell != ring[2] {
            let (next, count, bytes) = self.pages(archive, 0, cell, 255);
            pages.extend(
                bytes
                    .chunks(bytes.len() / usize::from(count))
                    .map(<[u8]>::to_vec),
            );
            cell = next;
        }
        pages
    }

    pub fn send_noise(&mut self) {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let mut pdu = vec![[3, 4, 6, 0x10, 0x11, 0x41, 0x42, 0xFF][random.usize(..8)]];
            for _ in 0..[4, 4, 4, 5, 7, random.usize(..12)][random.usize(..6)] {
                pdu.push([0, 0, 1, 2, 0xFF, random.u8(..)][random.usize(..6)]);
            }
            self.wait(random.i64(0..600));
            let reply = self.meter.answer(0, &pdu, self.now).unwrap().1;
            assert_eq!(reply[0] & 0x7F, pdu[0] & 0x7F);
        }
        self.live();
        self.records("monthly");
    }
}
