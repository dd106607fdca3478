//! Reads a measurement archive through its window of 32 records, which is placed by date (section 3.5.2).

use async_trait::async_trait;
use jiff::ToSpan;
use jiff::civil::DateTime;

use super::dialect::Dialect;
use super::measurements::{self, RECORD};
use crate::drivers::archive::reader::{
    Bookmark, Decoded, Fetched, Source, Start, fingerprint, follows,
};
use crate::drivers::decode::raw::{ByteOrder, is_blank, number_at, stamp, stamp_fields};
use crate::drivers::error::{MeterError, Result};
use crate::link::Port;
use crate::model::period::StampRule;
use crate::model::{Archive, Entry};

const FIRST_DESCRIPTOR: u16 = 10008;
const PLACE: u16 = 11010;
pub const FIRST_SLOT: u16 = 14000;
pub const SLOT: u16 = 40;
pub const SLOTS: u16 = 32;
/// A window's date is refused when the ring has just dropped it. More refusals than this in a row are not that.
const MOST_REFUSALS: u32 = 3;

#[derive(Clone, Copy)]
struct Place {
    /// The stamps of the archive's oldest and newest records.
    oldest: DateTime,
    newest: DateTime,
    date: DateTime,
    slot: u16,
    /// The window was placed on the last record given, which has not come by yet.
    seeking: bool,
    /// A record has been given since the window was placed.
    gave: bool,
}

pub struct Window {
    dialect: Dialect,
    archive: Archive,
    rule: StampRule,
    from: Option<DateTime>,
    last: Option<Bookmark>,
    place: Option<Place>,
    /// The record that was last gone back to, to see whether what follows it really does.
    confirmed: Option<Bookmark>,
    asked_again: Vec<u64>,
    /// Of the records seen whose date can be asked for.
    latest_stamp: Option<DateTime>,
    began_anew: bool,
    refusals: u32,
}

impl Window {
    pub fn new(dialect: Dialect, archive: Archive, rule: StampRule, start: &Start) -> Self {
        let (last, from) = (start.mark(0), start.from);
        Self {
            dialect,
            archive,
            rule,
            from,
            last,
            place: None,
            confirmed: None,
            asked_again: Vec::new(),
            latest_stamp: None,
            began_anew: false,
            refusals: 0,
        }
    }

    fn last_stamp(&self) -> Option<DateTime> {
        self.last.and_then(|last| last.stamp)
    }

    async fn open(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let descriptor = self
            .dialect
            .read(port, FIRST_DESCRIPTOR + 8 * self.archive as u16, 8)
            .await?;
        let length = number_at(&descriptor, 14, 2, ByteOrder::Little) as usize;
        let (oldest, newest) = match (stamp(&descriptor[2..8]), stamp(&descriptor[8..14])) {
            _ if is_blank(&descriptor[2..14]) => return Fetched::nothing(true),
            _ if length < RECORD => {
                return Err(MeterError::Nonsense(format!(
                    "records of {length} bytes, where the manual has {RECORD}"
                )));
            }
            (Some(oldest), Some(newest)) => (oldest, newest),
            (Some(oldest), None) => (oldest, oldest.max(self.last_stamp().unwrap_or(oldest))),
            (None, Some(newest)) if self.last.is_some() => {
                (newest.min(self.last_stamp().unwrap_or(newest)), newest)
            }
            _ => {
                return Err(MeterError::Nonsense(format!(
                    "the {} archive's descriptor has an impossible date",
                    self.archive
                )));
            }
        };
        let (date, seeking) = match (self.last_stamp(), self.from) {
            (Some(last), _) if (oldest..=newest).contains(&last) => (last, true),
            (None, Some(from)) => (from.min(newest).max(oldest), false),
            // The last record is overwritten or erased, so whatever the meter has may be new.
            _ => {
                (self.last, self.from) = (None, None);
                (oldest, false)
            }
        };
        self.place = Some(Place {
            oldest,
            newest,
            date,
            slot: 0,
            seeking,
            gave: false,
        });
        Fetched::nothing(false)
    }

    async fn read(&mut self, port: &mut dyn Port, place: Place) -> Result<Vec<Vec<u8>>> {
        let record_registers = RECORD as u16 / 2;
        let slots =
            ((self.dialect.capacity() - record_registers) / SLOT + 1).min(SLOTS - place.slot);
        // Most rounds find one new record, and the slots after it are empty.
        let near_the_end = self
            .last_stamp()
            .is_some_and(|last| last.saturating_add(self.archive.step()) >= place.newest);
        let slots = if near_the_end { slots.min(3) } else { slots };
        let setting = [
            &stamp_fields(place.date)[..],
            &(self.archive as u16 + 1).to_le_bytes(),
        ]
        .concat();
        let read = (
            FIRST_SLOT + place.slot * SLOT,
            (slots - 1) * SLOT + record_registers,
        );
        let data = self
            .dialect
            .read_window(port, (PLACE, &setting), place.slot == 0, read)
            .await?;
        let records: Vec<_> = data
            .chunks(2 * usize::from(SLOT))
            .map(|slot| slot[..RECORD].to_vec())
            .collect();
        match records
            .iter()
            .all(|record| record[0] == self.archive as u8 + 1 || is_blank(&record[2..8]))
        {
            true => Ok(records),
            false => Err(MeterError::Nonsense(
                "the window shows another archive; is a second program reading this meter?".into(),
            )),
        }
    }

    fn go_back_to_last(&mut self, place: Place) {
        let on_last = self.last_stamp().map(|date| Place {
            date,
            slot: 0,
            seeking: true,
            ..place
        });
        self.place = Some(on_last.unwrap_or(Place { slot: 0, ..place }));
    }

    /// The last record given is not where its date leads.
    fn lose_last(&mut self, place: Place) -> Fetched {
        if !std::mem::replace(&mut self.began_anew, true) {
            (self.last, self.from) = (None, None);
            self.place = Some(Place {
                date: place.oldest,
                slot: 0,
                seeking: false,
                ..place
            });
            return Fetched::default();
        }
        self.pass_over(place)
    }

    /// No date leads to what follows the last record given: the clock was set back by as much as a window holds.
    fn pass_over(&mut self, place: Place) -> Fetched {
        let date = self
            .latest_stamp
            .take()
            .unwrap_or(place.newest)
            .saturating_add(1.second());
        self.place = Some(Place {
            date,
            slot: 0,
            seeking: false,
            ..place
        });
        let cause = format!(
            "the clock was set back so far that the records after {} cannot be sought by date",
            place.date
        );
        let entry = Entry::Damaged {
            archive: self.archive,
            cause,
            raw: stamp_fields(place.date).to_vec(),
        };
        self.confirmed = self.last;
        Fetched {
            entries: vec![(entry, None)],
            done: date > place.newest,
        }
    }

    fn take(&mut self, mut place: Place, records: &[Vec<u8>]) -> Fetched {
        let mut fetched = Fetched::default();
        // Within one reply the order is sure. Between two, the ring may have moved under the window.
        let mut order_is_sure = place.slot == 0;
        place.gave &= place.slot != 0;
        for record in records {
            let decoded = measurements::record(self.archive, self.rule, record);
            let mark = Bookmark {
                fingerprint: fingerprint(record),
                stamp: decoded.stamp(),
                index: 0,
            };
            place.slot += 1;
            self.latest_stamp = self
                .latest_stamp
                .max(mark.stamp.filter(|stamp| *stamp <= place.newest));
            if matches!(decoded, Decoded::Blank) {
                // Before the newest record, an empty slot is an hour that the meter did not record.
                if !place.seeking && self.last_stamp() >= Some(place.newest) {
                    fetched.done = true;
                    return fetched;
                }
            } else if place.seeking {
                place.seeking = self.last != Some(mark);
                order_is_sure = true;
            } else if decoded.is_damaged() && !self.asked_again.contains(&mark.fingerprint) {
                self.asked_again.push(mark.fingerprint);
                self.go_back_to_last(place);
                return fetched;
            } else if !order_is_sure
                && self.confirmed != self.last
                && !follows(self.archive, self.last_stamp(), mark.stamp)
            {
                self.confirmed = self.last;
                self.go_back_to_last(place);
                return fetched;
            } else {
                order_is_sure = true;
                self.last = Some(mark).filter(|mark| mark.stamp.is_some()).or(self.last);
                place.gave |= mark.stamp.is_some();
                fetched.entries.extend(
                    decoded
                        .entries(self.archive, record)
                        .into_iter()
                        .map(|entry| (entry, self.last)),
                );
            }
        }
        self.place = Some(place);
        if place.slot < SLOTS {
            return fetched;
        }
        if place.seeking {
            return self.lose_last(place);
        }
        let is_on_last = self.last_stamp() == Some(place.date);
        if is_on_last
            && records
                .last()
                .is_some_and(|record| !is_blank(&record[2..8]))
        {
            let passed = self.pass_over(place);
            fetched.entries.extend(passed.entries);
            fetched.done = passed.done;
        } else if place.gave && !is_on_last {
            self.go_back_to_last(place);
        } else {
            // The whole window held nothing new.
            let date = (1..SLOTS).fold(place.date, |date, _| {
                date.saturating_add(self.archive.step())
            });
            fetched.done = date >= place.newest;
            self.place = Some(Place {
                date,
                slot: 0,
                ..place
            });
        }
        fetched
    }
}

#[async_trait]
impl Source for Window {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let Some(place) = self.place else {
            return self.open(port).await;
        };
        match self.read(port, place).await {
            Ok(records) => {
                self.refusals = 0;
                Ok(self.take(place, &records))
            }
            // Once the clock has been set back, a record's own date can lie outside the archive's two.
            Err(MeterError::Refused { code: 0x03, .. })
                if !(place.oldest..=place.newest).contains(&place.date) =>
            {
                Ok(self.pass_over(place))
            }
            Err(MeterError::Refused { code: 0x03, .. }) if self.refusals < MOST_REFUSALS => {
                self.refusals += 1;
                self.place = None;
                Fetched::nothing(false)
            }
            Err(error) => Err(error),
        }
    }

    fn remaining(&self) -> Option<u64> {
        let place = self.place?;
        let from = self.last_stamp().unwrap_or(place.date);
        let step = from
            .saturating_add(self.archive.step())
            .duration_since(from);
        u64::try_from(
            place
                .newest
                .duration_since(from)
                .as_secs()
                .checked_div(step.as_secs())?,
        )
        .ok()
    }
}
