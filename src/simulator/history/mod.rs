//! A meter's clock, counters and periodic archives, kept as the few moments at which something was
//! done to it.
//!
//! A record is computed when it is asked for, and only from the segments before it, so it never
//! changes. Records are numbered from 0 in the order written; a ring holds the last of those
//! numbers.

pub mod expected;
pub mod incident;
pub mod journal;
pub mod options;
pub mod period;
pub mod record;
pub mod reply_faults;
pub mod segment;
#[cfg(test)]
pub mod tests;

use std::num::NonZeroUsize;
use std::ops::Range;

use jiff::civil::DateTime;

use self::incident::{Fault, Incident};
use self::period::{DAY, HOUR, PerPeriod, Period, Seconds, Span, seconds, wall_time};
use self::segment::{Counters, Segment};
use crate::simulator::meter::Setup;
use crate::simulator::plant::{Circuit, State};

/// What sets one family's history apart.
#[derive(Clone, Copy, Debug)]
pub struct Design {
    /// t/h
    pub nominal_flow: f64,
    pub depths: PerPeriod,
    /// The age at which the rings have wrapped. No meter starts older, since a two-digit year
    /// cannot go far back.
    pub full_age_days: i64,
}

pub struct History {
    design: Design,
    circuit: Circuit,
    /// The site's time of the meter's first start.
    since: Seconds,
    /// The site's time. It never runs backwards.
    now: Seconds,
    /// Oldest first.
    past: Vec<Segment>,
    current: Segment,
    /// The number of the first record after the archives were last cleared.
    cleared_at: PerPeriod,
    /// The numbers of the hourly records that are damaged.
    damaged_hours: Vec<u64>,
}

/// A segment, and the site's time at which it ends; for the current one, that is now.
struct BoundedSegment<'a> {
    segment: &'a Segment,
    end: Seconds,
}

impl History {
    pub fn new(design: Design, setup: &Setup, report_day: i8) -> Self {
        let full_age = design.full_age_days * DAY;
        let age = match setup.history_hours {
            Some(hours) => full_age.min(i64::from(hours) * HOUR),
            None => full_age,
        };
        let now = seconds(setup.now);
        let first = Segment::first(now - age, report_day);
        Self::begin(design, setup.serial, first, now)
    }

    fn begin(design: Design, serial: u32, first: Segment, now: Seconds) -> Self {
        Self {
            design,
            circuit: Circuit::new(design.nominal_flow, serial, wall_time(first.start)),
            since: first.start,
            now,
            past: Vec::new(),
            current: first,
            cleared_at: PerPeriod::default(),
            damaged_hours: Vec::new(),
        }
    }

    /// Moves on to `now`, and gives the site's time at which the power came back, if it did
    /// meanwhile.
    pub fn advance(&mut self, now: DateTime) -> Option<Seconds> {
        let power_back = self.current.off_until;
        let was_off = self.now < power_back;
        self.now = self.now.max(seconds(now));
        let is_on = self.now >= power_back;
        (was_off && is_on).then_some(power_back)
    }

    pub fn site_time(&self) -> Seconds {
        self.now
    }

    /// The site's time from the meter's first start until now.
    pub fn life(&self) -> Span {
        Span {
            start: self.since,
            end: self.now,
        }
    }

    /// What the meter's own clock shows.
    pub fn clock(&self) -> Seconds {
        self.now + self.current.clock_offset
    }

    pub fn fault(&self) -> Option<Fault> {
        self.current.fault
    }

    pub fn totals(&self) -> Counters {
        let lifetime_count = self.current.lifetime_count(&self.circuit, self.now);
        lifetime_count.minus(self.current.zero)
    }

    /// The totals at an earlier time of the site's; zeros before the meter's first start.
    pub fn totals_at(&self, time: Seconds) -> Counters {
        for BoundedSegment { segment, end } in self.segments() {
            if (segment.start..=end).contains(&time) {
                let lifetime_count = segment.lifetime_count(&self.circuit, time);
                return lifetime_count.minus(segment.zero);
            }
        }
        Counters::default()
    }

    /// The circuit as it is, whatever the sensors make of it.
    pub fn plant(&self, site_time: Seconds) -> State {
        self.circuit.at(wall_time(site_time))
    }

    /// The rates and levels that a heat meter's sensors show now.
    pub fn sensed(&self) -> State {
        let mut state = self.plant(self.now);
        let Some(fault) = self.current.fault else {
            return state;
        };
        if fault.stops_flow() {
            state.volume_flow = 0.0;
            state.mass_flow = 0.0;
        }
        if fault.stops_energy() {
            state.power = 0.0;
        }
        if fault == Fault::TemperatureSensor {
            state.return_temperature = 0.0;
        }
        state
    }

    /// Ends the current segment and gives the next one to be altered.
    pub fn begin_segment(&mut self) -> &mut Segment {
        if self.current.start < self.now {
            self.past.push(self.current);
            self.current.counted_before = self.current.lifetime_count(&self.circuit, self.now);
            self.current.start = self.now;
        }
        &mut self.current
    }

    pub fn set_clock(&mut self, time: Seconds) {
        self.begin_segment().clock_offset = time - self.now;
    }

    pub fn clear_archives(&mut self) {
        self.cleared_at = PerPeriod {
            hour: self.written_by(Period::Hour, self.now),
            day: self.written_by(Period::Day, self.now),
            month: self.written_by(Period::Month, self.now),
            year: self.written_by(Period::Year, self.now),
        };
    }

    /// Takes the part of an incident that concerns the clock, the counters and the archives.
    pub fn apply(&mut self, incident: Incident) -> Result<(), String> {
        match incident {
            Incident::Fault(fault) => self.begin_segment().fault = fault,
            Incident::ClockOffset(offset) => self.begin_segment().clock_offset = offset,
            Incident::PowerOff { hours } => {
                self.begin_segment().off_until = self.now + i64::from(hours) * HOUR;
            }
            Incident::ClearArchives => self.clear_archives(),
            Incident::ResetCounters => {
                let segment = self.begin_segment();
                segment.zero = segment.counted_before;
            }
            Incident::Replace { serial } => self.replace_meter(serial),
            Incident::Damage { newest } => self.damage_hour(newest)?,
            Incident::Nan(_)
            | Incident::ZeroTotals { .. }
            | Incident::Refuse(_)
            | Incident::RefuseWith(_)
            | Incident::Unsealed(_)
            | Incident::ChangeSetting => {}
        }
        Ok(())
    }

    /// The new meter is set up as the old one was.
    fn replace_meter(&mut self, serial: u32) {
        let mut first = Segment::first(self.now, self.current.report_day());
        first.pulse_inputs = self.current.pulse_inputs;
        *self = Self::begin(self.design, serial, first, self.now);
    }

    fn damage_hour(&mut self, newest: NonZeroUsize) -> Result<(), String> {
        let Some(number) = self.held(Period::Hour).nth_back(newest.get() - 1) else {
            return Err(format!("there are fewer than {newest} hourly records"));
        };
        self.damaged_hours.push(number);
        Ok(())
    }

    /// How many records had been written by a time of the site's.
    pub fn written_by(&self, period: Period, time: Seconds) -> u64 {
        let mut written = 0;
        for BoundedSegment { segment, end } in self.segments() {
            if segment.start >= time {
                break;
            }
            let closed = segment.periods_closed(period, end.min(time));
            written += closed.end.abs_diff(closed.start);
        }
        written
    }

    /// The numbers of the records that the ring still has.
    pub fn held(&self, period: Period) -> Range<u64> {
        let written = self.written_by(period, self.now);
        let overwritten = written.saturating_sub(self.design.depths.of(period));
        let oldest = overwritten.max(self.cleared_at.of(period));
        oldest..written
    }

    /// Oldest first.
    fn segments(&self) -> impl Iterator<Item = BoundedSegment<'_>> {
        let segments = self.past.iter().chain([&self.current]);
        let later_starts = segments.clone().skip(1).map(|later| later.start);
        let ends = later_starts.chain([self.now]);
        segments
            .zip(ends)
            .map(|(segment, end)| BoundedSegment { segment, end })
    }
}
