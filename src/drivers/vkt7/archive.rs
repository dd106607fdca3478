//! Walks an archive date by date (5.4).

use async_trait::async_trait;
use jiff::ToSpan;
use jiff::civil::DateTime;

use super::dates::DateRange;
use super::nameplate::{Firmware, Nameplate};
use super::properties::Properties;
use super::protocol::{DATE_RANGE, Dialect, NO_SUCH_DATE, ValueType};
use super::selection::{Selection, Sent};
use super::timers::{disown_timers_in_another_unit, flag_lost_time};
use super::values::{Decoder, fingerprint_of, raw_record};
use crate::drivers::archive::source::{Bookmark, Fetched, Source};
use crate::drivers::error::{MeterError, Result};
use crate::link::Port;
use crate::model::period::StampRule;
use crate::model::record::Contents;
use crate::model::{Archive, Entry, Evidence, Fingerprints, Page, Period};

/// Each step makes its selection anew, which costs as much as two records.
const DATES_IN_A_STEP: usize = 4;
/// How far back an archive is searched whose beginning the meter does not tell.
const MONTHS_SEARCHED: i32 = 60;
const DAYS_SEARCHED: i32 = 366;
const HOURS_SEARCHED: i32 = 1152;
/// A date has two digits for its year.
const FIRST_DATE: DateTime = DateTime::constant(2000, 1, 1, 0, 0, 0, 0);

/// One of the meter's four archives, and what its records are read by.
pub struct Stream {
    pub dialect: Dialect,
    pub nameplate: Nameplate,
    pub properties: Properties,
    pub archive: Archive,
    pub value_type: ValueType,
}

/// A slot is the start of the calendar hour, day or month that a record is filed under.
///
/// Every slot before `next` has been handed over, or the meter has said that it has no such
/// record. Only periods that had ended by `now` are asked for, because no other record is final.
enum State {
    /// `from` counts only without a bookmark.
    Opening {
        bookmark: Option<Bookmark>,
        from: Option<DateTime>,
    },
    /// If the bookmark's record is no longer what it was, the clock was set back or the archive
    /// erased, and whatever the meter has from `first` on may be new.
    CheckingBookmark {
        slot: DateTime,
        fingerprint: u64,
        first: DateTime,
        now: DateTime,
    },
    /// The meter says that its archive begins at `first`, which is the date of its oldest record.
    /// After its clock was set back, later records have earlier dates.
    CheckingBeginning {
        first: DateTime,
        from: Option<DateTime>,
        now: DateTime,
    },
    Walking {
        next: DateTime,
        now: DateTime,
    },
    Ended,
}

pub struct Walker {
    stream: Stream,
    state: State,
}

impl Walker {
    pub fn new(stream: Stream, bookmark: Option<Bookmark>, from: Option<DateTime>) -> Self {
        Self {
            stream,
            state: State::Opening { bookmark, from },
        }
    }
}

#[async_trait]
impl Source for Walker {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let stream = &self.stream;
        let mut fetched = Fetched::more();
        self.state = match self.state {
            State::Opening { bookmark, from } => stream.open(port, bookmark, from).await?,
            State::CheckingBookmark {
                slot,
                fingerprint,
                first,
                now,
            } => {
                if stream.fingerprint_at(port, slot).await? == Some(fingerprint) {
                    stream.walking(stream.slot_after(slot), now)
                } else {
                    let from = None;
                    State::CheckingBeginning { first, from, now }
                }
            }
            State::CheckingBeginning { first, from, now } => {
                stream.begin(port, first, from, now).await?
            }
            State::Walking { next, now } => stream.walk(port, next, now, &mut fetched).await?,
            State::Ended => State::Ended,
        };
        fetched.done = matches!(self.state, State::Ended);
        Ok(fetched)
    }

    fn remaining(&self) -> Option<u64> {
        let State::Walking { next, now } = self.state else {
            return None;
        };
        let period = self.stream.period_of(next);
        let period_hours = period.end.duration_since(period.start).as_hours();
        let left = now.duration_since(next).as_hours() / period_hours.max(1);
        u64::try_from(left).ok()
    }
}

impl Stream {
    async fn open(
        &self,
        port: &mut dyn Port,
        bookmark: Option<Bookmark>,
        from: Option<DateTime>,
    ) -> Result<State> {
        let Some(range) = self.read_range(port).await? else {
            return Ok(State::Ended);
        };
        let (Some(now), Some(first_hour)) = (range.now, range.first_hour) else {
            return Err(MeterError::Nonsense(
                "its range of dates holds an impossible one".into(),
            ));
        };
        let first = self
            .archive
            .floor(self.beginning(first_hour, range.first_day, now));
        let Some(Bookmark {
            stamp: Some(stamp),
            fingerprint,
            ..
        }) = bookmark
        else {
            return Ok(State::CheckingBeginning { first, from, now });
        };
        let slot = self.archive.floor(stamp);
        if !self.has_ended(slot, now) {
            let from = None;
            return Ok(State::CheckingBeginning { first, from, now });
        }
        Ok(State::CheckingBookmark {
            slot,
            fingerprint,
            first,
            now,
        })
    }

    async fn begin(
        &self,
        port: &mut dyn Port,
        first: DateTime,
        from: Option<DateTime>,
        now: DateTime,
    ) -> Result<State> {
        let wanted = self
            .archive
            .floor(from.unwrap_or(FIRST_DATE).max(FIRST_DATE));
        let deepest = self.archive.floor(self.deepest(now)).max(wanted);
        if first <= deepest {
            return Ok(self.walking(first.max(wanted), now));
        }
        // Such records run on from the time to which the clock was set, up to now.
        let before_first = first.saturating_sub(self.archive.step());
        let has_earlier = first > now || self.fingerprint_at(port, before_first).await?.is_some();
        Ok(self.walking(if has_earlier { deepest } else { first }, now))
    }

    /// `None` while the meter has no record at all.
    async fn read_range(&self, port: &mut dyn Port) -> Result<Option<DateRange>> {
        let firmware = self.nameplate.firmware;
        if firmware < Firmware::WITH_DATE_RANGE {
            return Err(MeterError::NotPossible(format!(
                "firmware {firmware} does not tell its date, so no record is known to be final"
            )));
        }
        // The write lets a late reply to the last read pass.
        self.dialect.choose_type(port, self.value_type).await?;
        match self.dialect.read(port, DATE_RANGE, 0).await {
            Ok(data) => Ok(Some(DateRange::parse(&data))),
            Err(MeterError::Refused {
                code: NO_SUCH_DATE, ..
            }) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The date of the oldest record, or an earlier one.
    fn beginning(
        &self,
        first_hour: DateTime,
        first_day: Option<DateTime>,
        now: DateTime,
    ) -> DateTime {
        match (self.archive, first_day) {
            (Archive::Hourly, _) => first_hour,
            (Archive::Daily, Some(first_day)) => first_day,
            // Hours are overwritten long before days, so these began together, and the months too.
            (_, Some(first_day)) if first_day.date() == first_hour.date() => first_day,
            _ => self.deepest(now),
        }
    }

    /// As far back as a full archive reaches.
    fn deepest(&self, now: DateTime) -> DateTime {
        match self.archive {
            Archive::Hourly => now.saturating_sub(HOURS_SEARCHED.hours()),
            Archive::Daily => now.saturating_sub(DAYS_SEARCHED.days()),
            _ => now.saturating_sub(MONTHS_SEARCHED.months()),
        }
    }

    fn walking(&self, next: DateTime, now: DateTime) -> State {
        if self.has_ended(next, now) {
            State::Walking { next, now }
        } else {
            State::Ended
        }
    }

    async fn fingerprint_at(&self, port: &mut dyn Port, slot: DateTime) -> Result<Option<u64>> {
        let mut selection = Selection::make(&self.dialect, port, self.value_type).await?;
        let values = selection.read(port, Some(self.stamp_of(slot))).await?;
        Ok(values.as_deref().map(fingerprint_of))
    }

    async fn walk(
        &self,
        port: &mut dyn Port,
        mut next: DateTime,
        now: DateTime,
        fetched: &mut Fetched,
    ) -> Result<State> {
        let mut selection = Selection::make(&self.dialect, port, self.value_type).await?;
        let mut has_found = false;
        for _ in 0..DATES_IN_A_STEP {
            if !self.has_ended(next, now) {
                break;
            }
            let stamp = self.stamp_of(next);
            if let Some(values) = selection.read(port, Some(stamp)).await? {
                let fingerprint = fingerprint_of(&values);
                let page = self.page(next, &values, fingerprint)?;
                let bookmark = Bookmark {
                    fingerprint,
                    stamp: Some(stamp),
                    index: 0,
                };
                fetched.push(Entry::Page(Box::new(page)), Some(bookmark));
                has_found = true;
            }
            next = self.slot_after(next);
        }
        if has_found && Properties::read(&self.dialect, port).await? != self.properties {
            return Err(MeterError::Nonsense(
                "its units or decimal places changed during the download".into(),
            ));
        }
        Ok(self.walking(next, now))
    }

    fn slot_after(&self, slot: DateTime) -> DateTime {
        slot.saturating_add(self.archive.step())
    }

    fn has_ended(&self, slot: DateTime, now: DateTime) -> bool {
        self.period_of(slot).end <= now
    }

    fn period_of(&self, slot: DateTime) -> Period {
        match (self.archive, self.nameplate.report_day) {
            (Archive::Monthly, report_day @ 1..) => Period::report_month(slot.date(), report_day),
            _ => Period::of(self.archive, slot, StampRule::Start, 1),
        }
    }

    /// A record is asked for by the last hour of its period (4.4).
    fn stamp_of(&self, slot: DateTime) -> DateTime {
        self.period_of(slot).end.saturating_sub(1.hour())
    }

    fn page(&self, slot: DateTime, values: &[Sent], fingerprint: u64) -> Result<Page> {
        let mut decoder = Decoder::new(&self.properties)?;
        decoder.add(values, self.value_type)?;
        let measurements = decoder.into_archived();
        let period = self.period_of(slot);
        let raw = raw_record(values, &self.properties);
        let (contents, fingerprints, evidence) = if self.value_type == ValueType::MonthlyTotals {
            (
                Contents::of_totals(measurements),
                Fingerprints::of_totals(fingerprint),
                Evidence::of_totals(raw),
            )
        } else {
            let mut contents = Contents::of_consumption(measurements);
            flag_lost_time(&mut contents, period);
            disown_timers_in_another_unit(&mut contents.consumption, period);
            (
                contents,
                Fingerprints::of_consumption(fingerprint),
                Evidence::of_consumption(raw),
            )
        };
        Ok(Page {
            archive: self.archive,
            stamp: self.stamp_of(slot),
            rule: StampRule::Start,
            period,
            fingerprints,
            evidence,
            contents,
            follows_lost_place: false,
        })
    }
}
