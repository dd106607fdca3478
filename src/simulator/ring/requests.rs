//! The register functions, with the rules for access, the clock and erasing.

use std::array;
use std::ops::Range;

use super::calendar::{Seconds, from_stamp, stamp};
use super::family::Family;
use super::meter::RingMeter;
use super::settings::{Access, FIRST};

const MOST_READ: u16 = 125;
const MOST_WRITTEN: usize = 123;
const ERASE_DELAY: Seconds = 30;
/// The manuals do not say how long an entered password holds.
const PASSWORD_HOLDS: Seconds = 600;
const PASSWORD_REGISTERS: u16 = 4;
const CLOCK_REGISTERS: u16 = 6;

/// Exception codes (TVK manual, 3.9).
#[derive(Clone, Copy, Debug)]
pub enum Refusal {
    General = 0,
    Function = 1,
    Address = 2,
    Value = 3,
    Locked = 7,
}

impl<F: Family> RingMeter<F> {
    /// The reply to a request, both without their function code.
    pub fn serve(&mut self, function: u8, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        match (function, request) {
            (0x03, _) => {
                let span = self.readable(request, F::MAP.holding_count.into())?;
                Ok(counted(
                    &self.holding_registers(span.start as u16..span.end as u16),
                ))
            }
            (0x04, _) => self.read_inputs(request),
            (0x06, &[a, b, high, low]) => {
                self.write(
                    u16::from_be_bytes([a, b]),
                    &[u16::from_be_bytes([high, low])],
                )?;
                Ok(request.to_vec())
            }
            (0x10, _) if F::MAP.writes_multiple_registers => self.write_multiple(request),
            (0x11, []) => Ok(counted(&self.family.identity())),
            (0x06 | 0x11, _) => Err(Refusal::Value),
            (0x41, _) => self.read_pages(request),
            (0x42, _) => self.find_page(request),
            _ => Err(Refusal::Function),
        }
    }

    pub fn holding_registers(&self, addresses: Range<u16>) -> Vec<u8> {
        let clock = stamp(self.clock());
        let register = |number: u16| {
            let word = match place(number, F::MAP.clock, CLOCK_REGISTERS) {
                Some(field) => clock[field].into(),
                None if number == F::MAP.erase => self.unit.erase_at.is_some().into(),
                None if place(number, F::MAP.password, PASSWORD_REGISTERS).is_some() => 0,
                None => self.settings.word(number),
            };
            if self.settings.is_byte(number) {
                [F::MAP.filler, word as u8]
            } else {
                word.to_be_bytes()
            }
        };
        addresses
            .flat_map(|address| register(FIRST + address))
            .collect()
    }

    fn readable(&self, request: &[u8], registers: usize) -> Result<Range<usize>, Refusal> {
        let &[a, b, high, low] = request else {
            return Err(Refusal::Value);
        };
        let (first, count) = (u16::from_be_bytes([a, b]), u16::from_be_bytes([high, low]));
        if !(1..=MOST_READ).contains(&count) {
            return Err(Refusal::Value);
        }
        let span = usize::from(first)..usize::from(first) + usize::from(count);
        if span.end > registers || self.refused.range(first..first + count).next().is_some() {
            return Err(Refusal::Address);
        }
        Ok(span)
    }

    fn read_inputs(&mut self, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        let mut image = self.input_registers();
        let span = self.readable(request, image.bytes.len() / 2)?;
        let span = 2 * span.start..2 * span.end;
        // Each total counts its own reads, so a poll sees all of them at zero however it splits its requests.
        for &offset in image
            .totals_at
            .iter()
            .filter(|offset| self.unit.zero_reads > 0 && span.contains(offset))
        {
            let given = self.unit.zeros_given.entry(offset).or_default();
            if *given < self.unit.zero_reads {
                *given += 1;
                image.bytes[offset..offset + 8].fill(0);
            }
        }
        Ok(counted(&image.bytes[span]))
    }

    fn write_multiple(&mut self, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        let (&[a, b, high, low, length], data) =
            request.split_first_chunk().ok_or(Refusal::Value)?;
        let count = usize::from(u16::from_be_bytes([high, low]));
        if !(1..=MOST_WRITTEN).contains(&count)
            || usize::from(length) != 2 * count
            || data.len() != 2 * count
        {
            return Err(Refusal::Value);
        }
        let words: Vec<_> = data
            .as_chunks()
            .0
            .iter()
            .map(|pair| u16::from_be_bytes(*pair))
            .collect();
        self.write(u16::from_be_bytes([a, b]), &words)?;
        Ok(vec![a, b, high, low])
    }

    /// All of the registers are written, or none.
    fn write(&mut self, address: u16, words: &[u16]) -> Result<(), Refusal> {
        if usize::from(address) + words.len() > F::MAP.holding_count.into() {
            return Err(Refusal::Address);
        }
        let writes = || (FIRST + address..).zip(words.iter().copied());
        let (mut staged, mut new_time, mut word_before) = (self.unit.staged_clock, None, None);
        for (number, word) in writes() {
            if self.settings.access(number) > self.access() {
                return Err(Refusal::Locked);
            }
            if !self
                .settings
                .allows(number, word, word_before.replace(word))
            {
                return Err(Refusal::Value);
            }
            if let Some(field) = place(number, F::MAP.clock, CLOCK_REGISTERS) {
                staged[field] = Some(word as u8);
            }
            // The clock takes what was written to it only when the seconds are (TVK manual, section 5).
            if number == F::MAP.clock + CLOCK_REGISTERS - 1 {
                let (running, fields) = (stamp(self.clock()), std::mem::take(&mut staged));
                let time = from_stamp(array::from_fn(|field| {
                    fields[field].unwrap_or(running[field])
                }));
                new_time = Some(time.ok_or(Refusal::Value)?);
            }
        }

        self.unit.staged_clock = staged;
        let mut changed = new_time.is_some();
        if let Some(time) = new_time {
            let (old, offset) = (self.clock(), time - self.now);
            self.change(|span| span.clock_offset = offset);
            self.note(F::MAP.clock - FIRST, old as u32, time as u32);
        }
        for (number, word) in
            writes().filter(|(number, _)| place(*number, F::MAP.clock, CLOCK_REGISTERS).is_none())
        {
            if let Some(index) = place(number, F::MAP.password_entry, PASSWORD_REGISTERS) {
                self.unit.entered_password[index] = word;
                self.unit.password_entered_at = self.now;
            } else {
                self.write_setting(number, word);
                changed = true;
            }
        }
        self.apply_settings();
        self.changes += u64::from(changed);
        Ok(())
    }

    pub fn write_setting(&mut self, number: u16, word: u16) {
        if number == F::MAP.erase {
            self.unit.erase_at = (word as u8 != 0).then_some(self.now + ERASE_DELAY);
        } else if Some(number) == F::MAP.service_counter_reset {
            if word & 1 != 0 {
                self.unit.service_zero = self.unit.history.lifetime_counts(self.now);
            }
        } else {
            let old = self.settings.word(number);
            self.settings.store(number, word);
            match (
                self.settings.word(number),
                place(number, F::MAP.password, PASSWORD_REGISTERS),
            ) {
                (new, _) if new == old => {}
                (_, Some(_)) => self.note(number - FIRST, 0, 0),
                (new, None) => self.note(number - FIRST, old.into(), new.into()),
            }
        }
    }

    fn access(&self) -> Access {
        let entered = self
            .unit
            .entered_password
            .iter()
            .flat_map(|word| word.to_be_bytes());
        let by_password = self.settings.word(F::MAP.password_enabled) != 0
            && F::MAP
                .settings_lock
                .is_none_or(|lock| self.settings.word(lock) == 0)
            && self.now - self.unit.password_entered_at < PASSWORD_HOLDS
            && entered
                .take_while(|byte| *byte != 0)
                .eq(self.settings.text(F::MAP.password, PASSWORD_REGISTERS));
        if self.unit.unsealed || by_password {
            Access::Setup
        } else {
            Access::Work
        }
    }
}

/// Which of the `count` registers from `first` is `number`.
fn place(number: u16, first: u16, count: u16) -> Option<usize> {
    number
        .checked_sub(first)
        .filter(|index| *index < count)
        .map(usize::from)
}

fn counted(bytes: &[u8]) -> Vec<u8> {
    [&[bytes.len() as u8], bytes].concat()
}
