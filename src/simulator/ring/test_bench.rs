//! A master for tests that speaks in the manuals' register numbers.

use fastrand::Rng;
use jiff::SignedDuration;
use jiff::civil::{DateTime, date};

use crate::simulator::meter::{ExpectedLive, ExpectedRecord, Setup, SimMeter};

type Build = fn(&Setup) -> Result<Box<dyn SimMeter>, String>;

pub const ADDRESS: u8 = 7;

// The directions of function 0x41.
pub const FORWARDS: u8 = 0;
pub const BACKWARDS: u8 = 1;

// Not shared with the meter, so that the tests check its numbering.
const FIRST_INPUT: u16 = 30001;
const FIRST_HOLDING: u16 = 40001;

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
    let bytes = page[offset..offset + 4].try_into().unwrap();
    f32::from_le_bytes(bytes).into()
}

pub fn word_at(page: &[u8], offset: usize) -> u16 {
    u16::from_le_bytes([page[offset], page[offset + 1]])
}

fn join_halves(high: u16, low: u16) -> u32 {
    u32::from(high) * 0x1_0000 + u32::from(low)
}

pub struct Bench {
    pub meter: Box<dyn SimMeter>,
    pub now: DateTime,
}

/// A reply to function 0x41.
pub struct Pages {
    pub next_cell: u16,
    pub count: u8,
    pub bytes: Vec<u8>,
}

pub struct Pointers {
    pub tail: u16,
    pub head: u16,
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
        self.try_set(key, value).unwrap();
    }

    pub fn try_set(&mut self, key: &str, value: &str) -> Result<(), String> {
        self.meter.set(key, value, self.now)
    }

    pub fn live(&mut self) -> ExpectedLive {
        self.meter.live(self.now)
    }

    pub fn records(&mut self, archive: &str) -> Vec<ExpectedRecord> {
        self.meter.records(archive, self.now)
    }

    pub fn events(&mut self) -> Vec<Option<DateTime>> {
        self.meter.events(self.now)
    }

    pub fn ask(&mut self, pdu: &[u8]) -> Vec<u8> {
        let (_, reply) = self.meter.answer(ADDRESS, pdu, self.now).unwrap();
        reply
    }

    /// The address from which a request to `address` is answered, if it is.
    pub fn reply_address(&mut self, address: u8) -> Option<u8> {
        let (from, _) = self.meter.answer(address, &[0x11], self.now)?;
        Some(from)
    }

    pub fn read(&mut self, number: u16, count: u8) -> Vec<u16> {
        if number >= FIRST_HOLDING {
            self.read_with(0x03, number - FIRST_HOLDING, count)
        } else {
            self.read_with(0x04, number - FIRST_INPUT, count)
        }
    }

    fn read_with(&mut self, function: u8, address: u16, count: u8) -> Vec<u16> {
        let [high, low] = address.to_be_bytes();
        let reply = self.ask(&[function, high, low, 0, count]);
        assert_eq!(reply[..2], [function, 2 * count]);
        let (pairs, _) = reply[2..].as_chunks();
        pairs.iter().copied().map(u16::from_be_bytes).collect()
    }

    pub fn word(&mut self, number: u16) -> u16 {
        self.read(number, 1)[0]
    }

    pub fn long(&mut self, number: u16) -> u32 {
        let high = self.word(number);
        let low = self.word(number + 1);
        join_halves(high, low)
    }

    pub fn float(&mut self, number: u16) -> f64 {
        f32::from_bits(self.long(number)).into()
    }

    pub fn total(&mut self, number: u16) -> f64 {
        let words = self.read(number, 4);
        let whole = join_halves(words[0], words[1]);
        let fraction = f32::from_bits(join_halves(words[2], words[3]));
        f64::from(whole) + f64::from(fraction)
    }

    /// Writes one register after another with function 6; an error is the exception code.
    pub fn write(&mut self, number: u16, words: &[u16]) -> Result<(), u8> {
        for (address, word) in (number - FIRST_HOLDING..).zip(words) {
            let mut request = vec![0x06];
            request.extend(address.to_be_bytes());
            request.extend(word.to_be_bytes());
            let reply = self.ask(&request);
            if let [0x86, code] = reply[..] {
                return Err(code);
            }
            assert_eq!(reply, request);
        }
        Ok(())
    }

    /// `first_size` is the register with the size of archive 0.
    pub fn pointers(&mut self, first_size: u16, archive: u8) -> Pointers {
        let words = self.read(first_size + 3 * u16::from(archive), 3);
        Pointers {
            tail: words[1],
            head: words[2],
        }
    }

    pub fn pages(&mut self, archive: u8, direction: u8, cell: u16, count: u8) -> Pages {
        let [low, high] = cell.to_le_bytes();
        let reply = self.ask(&[0x41, archive, direction, low, high, count]);
        assert_eq!(reply[..3], [0x41, archive, direction]);
        Pages {
            next_cell: word_at(&reply, 3),
            count: reply[5],
            bytes: reply[6..].to_vec(),
        }
    }

    /// Every page from tail to head. `first_size` is the register with the size of archive 0.
    pub fn download(&mut self, first_size: u16, archive: u8) -> Vec<Vec<u8>> {
        let pointers = self.pointers(first_size, archive);
        let mut cell = pointers.tail;
        let mut pages = Vec::new();
        while cell != pointers.head {
            let reply = self.pages(archive, FORWARDS, cell, u8::MAX);
            let page_size = reply.bytes.len() / usize::from(reply.count);
            for page in reply.bytes.chunks(page_size) {
                pages.push(page.to_vec());
            }
            cell = reply.next_cell;
        }
        pages
    }

    /// Each must get a reply to its own function, and leave the meter in working order.
    pub fn send_random_requests(&mut self) {
        let mut random = Rng::with_seed(1);
        for _ in 0..5000 {
            let request = random_request(&mut random);
            self.wait(random.i64(0..600));
            let (_, reply) = self.meter.answer(0, &request, self.now).unwrap();
            assert_eq!(reply[0] & 0x7F, request[0] & 0x7F);
        }
        self.live();
        self.records("monthly");
    }
}

/// Mostly with a function, a length and bytes that a meter might accept.
fn random_request(random: &mut Rng) -> Vec<u8> {
    let functions = [0x03, 0x04, 0x06, 0x10, 0x11, 0x41, 0x42, 0xFF];
    let mut request = vec![pick(random, &functions)];
    let lengths = [4, 4, 4, 5, 7, random.usize(..12)];
    for _ in 0..pick(random, &lengths) {
        let bytes = [0, 0, 1, 2, 0xFF, random.u8(..)];
        request.push(pick(random, &bytes));
    }
    request
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}
