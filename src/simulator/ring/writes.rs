//! Functions 0x06 and 0x10, with the rules for access, the clock and erasing.

use std::array;

use super::calendar::{MINUTE, Seconds, from_stamp};
use super::family::{Family, PASSWORD_REGISTERS};
use super::image::REGISTER_BYTES;
use super::meter::RingMeter;
use super::refusal::Refusal;
use super::settings::{Access, address_of, number_of, text_in};
use super::unit::StagedClock;

const MOST_REGISTERS_WRITTEN: usize = 123;
const ERASE_DELAY: Seconds = 30;
/// The manuals do not say how long an entered password holds.
const PASSWORD_HOLDS: Seconds = 10 * MINUTE;
/// In the register that resets the service counters.
const RESET_PULSE_COUNTERS: u16 = 0x0001;

/// What a request does to the clock.
struct ClockWrite {
    staged: StagedClock,
    new_time: Option<Seconds>,
}

impl<F: Family> RingMeter<F> {
    /// Function 0x06.
    pub(super) fn write_single(&mut self, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        let &[address_high, address_low, word_high, word_low] = request else {
            return Err(Refusal::IllegalValue);
        };
        let address = u16::from_be_bytes([address_high, address_low]);
        let word = u16::from_be_bytes([word_high, word_low]);
        self.write(address, &[word])?;
        Ok(request.to_vec())
    }

    /// Function 0x10.
    pub(super) fn write_multiple(&mut self, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        let Some((header, data)) = request.split_first_chunk() else {
            return Err(Refusal::IllegalValue);
        };
        let &[first_high, first_low, count_high, count_low, byte_count] = header;
        let count = usize::from(u16::from_be_bytes([count_high, count_low]));
        let length = count * REGISTER_BYTES;
        let lengths_agree = usize::from(byte_count) == length && data.len() == length;
        if !(1..=MOST_REGISTERS_WRITTEN).contains(&count) || !lengths_agree {
            return Err(Refusal::IllegalValue);
        }
        let (pairs, _) = data.as_chunks();
        let words: Vec<u16> = pairs.iter().copied().map(u16::from_be_bytes).collect();
        self.write(u16::from_be_bytes([first_high, first_low]), &words)?;
        Ok(vec![first_high, first_low, count_high, count_low])
    }

    /// Does what a write to register `number` means, without asking who may.
    pub(super) fn write_setting(&mut self, number: u16, word: u16) {
        if number == F::MAP.erase {
            let is_ordered = word as u8 != 0;
            self.unit.erase_at = is_ordered.then_some(self.now + ERASE_DELAY);
        } else if Some(number) == F::MAP.service_counter_reset {
            if word & RESET_PULSE_COUNTERS != 0 {
                self.unit.counts_at_service_reset = self.unit.history.lifetime_counts(self.now);
            }
        } else {
            self.store_and_journal(number, word);
        }
    }

    /// All of the registers are written, or none.
    fn write(&mut self, address: u16, words: &[u16]) -> Result<(), Refusal> {
        if usize::from(address) + words.len() > F::MAP.holding_count.into() {
            return Err(Refusal::IllegalAddress);
        }
        let first = number_of(address);
        let clock = self.check_write(first, words)?;

        let mut has_changed = false;
        self.unit.staged_clock = clock.staged;
        if let Some(time) = clock.new_time {
            self.set_clock(time);
            has_changed = true;
        }
        for (number, &word) in (first..).zip(words) {
            if let Some(index) = F::MAP.password_entry_word(number) {
                self.unit.entered_password.words[index] = word;
                self.unit.entered_password.at = self.now;
            } else if F::MAP.clock_field(number).is_none() {
                self.write_setting(number, word);
                has_changed = true;
            }
        }
        self.apply_settings();
        if has_changed {
            self.changes += 1;
        }
        Ok(())
    }

    /// The first register that cannot be written decides the refusal.
    fn check_write(&self, first: u16, words: &[u16]) -> Result<ClockWrite, Refusal> {
        let access = self.access();
        let mut clock = ClockWrite {
            staged: self.unit.staged_clock,
            new_time: None,
        };
        let mut word_before = None;
        for (number, &word) in (first..).zip(words) {
            if self.settings.access(number) > access {
                return Err(Refusal::Locked);
            }
            if !self.settings.allows(number, word, word_before) {
                return Err(Refusal::IllegalValue);
            }
            word_before = Some(word);
            if let Some(field) = F::MAP.clock_field(number) {
                clock.staged[field] = Some(word as u8);
            }
            // The clock takes what was written to it only when the seconds are (TVK manual,
            // section 5).
            if F::MAP.is_clock_seconds(number) {
                let time = self.staged_time(clock.staged)?;
                self.check_clock_step(time)?;
                clock.new_time = Some(time);
                clock.staged = StagedClock::default();
            }
        }
        Ok(clock)
    }

    /// A field that was not written stays as the running clock has it.
    fn staged_time(&self, staged: StagedClock) -> Result<Seconds, Refusal> {
        let running = self.shown_clock();
        let fields = array::from_fn(|field| staged[field].unwrap_or(running[field]));
        from_stamp(fields).ok_or(Refusal::IllegalValue)
    }

    /// The TVK manual gives only the range and the unit of 40008. Here 0 is no limit, and a dead
    /// clock has no time to step from.
    fn check_clock_step(&self, time: Seconds) -> Result<(), Refusal> {
        let Some(register) = F::MAP.clock_step_limit else {
            return Ok(());
        };
        let limit = Seconds::from(self.settings.byte(register)) * MINUTE;
        let step = (time - self.meter_time()).abs();
        if limit > 0 && step > limit && !self.unit.dead_clock {
            return Err(Refusal::IllegalValue);
        }
        Ok(())
    }

    fn set_clock(&mut self, time: Seconds) {
        self.unit.dead_clock = false;
        let old_time = self.meter_time();
        let offset = time - self.now;
        self.change_condition(|condition| condition.clock_offset = offset);
        self.journal_change(address_of(F::MAP.clock), old_time as u32, time as u32);
    }

    fn store_and_journal(&mut self, number: u16, word: u16) {
        let old = self.settings.word(number);
        self.settings.store(number, word);
        let new = self.settings.word(number);
        if new == old {
            return;
        }
        if F::MAP.is_password(number) {
            self.journal_change(address_of(number), 0, 0);
        } else {
            self.journal_change(address_of(number), old.into(), new.into());
        }
    }

    fn access(&self) -> Access {
        if self.unit.unsealed || self.is_open_by_password() {
            Access::Setup
        } else {
            Access::Work
        }
    }

    fn is_open_by_password(&self) -> bool {
        let is_set = |number| self.settings.word(number) != 0;
        let is_enabled = is_set(F::MAP.password_enabled);
        let is_locked = F::MAP.settings_lock.is_some_and(is_set);
        let entered = &self.unit.entered_password;
        let is_recent = self.now - entered.at < PASSWORD_HOLDS;
        let password = self.settings.text(F::MAP.password, PASSWORD_REGISTERS);
        is_enabled && !is_locked && is_recent && text_in(entered.words) == password
    }
}
