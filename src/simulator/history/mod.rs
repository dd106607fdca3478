//! A meter's clock, counters and periodic archives, kept as the few moments at which something was done to it.
//!
//! A record is computed when it is asked for, and only from the stretches before it, so it never changes. Records
//! are numbered from 0 in the order written; a ring holds the last of those numbers.

pub mod incident;
pub mod journal;
pub mod options;
pub mod period;
pub mod stretch;
pub mod truth;

use std::ops::Range;

use jiff::civil::DateTime;

use self::incident::{Fault, Incident};
use self::period::{DAY, HOUR, Period, Seconds, seconds, wall_time};
use self::stretch::{Counters, Stretch};
use crate::simulator::meter::Setup;
use crate::simulator::plant::{Circuit, State};

/// What sets one family's history apart.
#[derive(Clone, Copy, Debug)]
pub struct Design {
    /// t/h
    pub nominal_flow: f64,
    /// Hourly, daily, monthly, yearly.
    pub depths: [u64; 4],
    /// The age at which the rings have wrapped. No meter starts older, since a two-digit year cannot go far back.
    pub full_age_days: i64,
}

pub struct History {
    design: Design,
    circuit: Circuit,
    since: Seconds,
    now: Seconds,
    past: Vec<Stretch>,
    current: Stretch,
    /// By period, the number of the first record after the archives were last cleared.
    cleared_at: [u64; 4],
    damaged_hours: Vec<u64>,
}

#[derive(Clone, Debug)]
pub struct Record {
    /// The period's start and end by the meter's clock.
    pub period: (Seconds, Seconds),
    /// The site's time from the record before to this one. After a hole that is more than one period.
    pub gathered: Range<Seconds>,
    pub totals: Counters,
    pub growth: Counters,
    pub supply_temperature: f64,
    pub return_temperature: f64,
    pub faults: Vec<Fault>,
    pub damaged: bool,
}

impl History {
    pub fn new(design: Design, setup: &Setup, report_day: i8) -> Self {
        let full_age = design.full_age_days * DAY;
        let age = setup
            .history_hours
            .map_or(full_age, |hours| full_age.min(i64::from(hours) * HOUR));
        let now = seconds(setup.now);
        Self::begin(
            design,
            setup.serial,
            Stretch::first(now - age, report_day),
            now,
        )
    }

    fn begin(design: Design, serial: u32, first: Stretch, now: Seconds) -> Self {
        Self {
            design,
            circuit: Circuit::new(design.nominal_flow, serial, wall_time(first.from)),
            since: first.from,
            now,
            past: Vec::new(),
            current: first,
            cleared_at: [0; 4],
            damaged_hours: Vec::new(),
        }
    }

    /// Moves on to `now`, and gives the site's time at which the power came back, if it did meanwhile.
    pub fn advance(&mut self, now: DateTime) -> Option<Seconds> {
        let before = self.now;
        self.now = before.max(seconds(now));
        Some(self.current.off_until).filter(|back| before < *back && *back <= self.now)
    }

    /// The site's time from the meter's first start until now.
    pub fn life(&self) -> Range<Seconds> {
        self.since..self.now
    }

    pub fn current(&self) -> &Stretch {
        &self.current
    }

    pub fn clock(&self) -> Seconds {
        self.now + self.current.clock_offset
    }

    pub fn totals(&self) -> Counters {
        self.current
            .lifetime_count(&self.circuit, self.now)
            .minus(self.current.zero)
    }

    /// The circuit as it is, whatever the sensors make of it.
    pub fn plant(&self, site_time: Seconds) -> State {
        self.circuit.at(wall_time(site_time))
    }

    /// The rates and levels that a heat meter's sensors show now.
    pub fn sensed(&self) -> State {
        let mut state = self.plant(self.now);
        let fault = self.current.fault;
        if fault.is_some_and(Fault::stops_flow) {
            (state.volume_flow, state.mass_flow) = (0.0, 0.0);
        }
        if fault.is_some_and(Fault::stops_energy) {
            state.power = 0.0;
        }
        if fault == Some(Fault::TemperatureSensor) {
            state.return_temperature = 0.0;
        }
        state
    }

    /// Ends the current stretch and gives the next one to be altered.
    pub fn change(&mut self) -> &mut Stretch {
        if self.current.from < self.now {
            self.past.push(self.current);
            self.current.counted_before = self.current.lifetime_count(&self.circuit, self.now);
            self.current.from = self.now;
        }
        &mut self.current
    }

    pub fn set_clock(&mut self, time: Seconds) {
        self.change().clock_offset = time - self.now;
    }

    pub fn clear_archives(&mut self) {
        self.cleared_at = Period::ALL.map(|period| self.written_by(period, self.now));
    }

    /// Takes the part of an incident that concerns the clock, the counters and the archives.
    pub fn undergo(&mut self, incident: Incident) -> Result<(), String> {
        match incident {
            Incident::Fault(fault) => self.change().fault = fault,
            Incident::ClockOffset(offset) => self.change().clock_offset = offset,
            Incident::PowerOff { hours } => {
                self.change().off_until = self.now + i64::from(hours) * HOUR
            }
            Incident::ClearArchives => self.clear_archives(),
            Incident::ResetCounters => {
                let stretch = self.change();
                stretch.zero = stretch.counted_before;
            }
            Incident::Replace { serial } => {
                let Stretch {
                    report_day,
                    pulse_inputs,
                    ..
                } = self.current;
                let first = Stretch {
                    pulse_inputs,
                    ..Stretch::first(self.now, report_day)
                };
                *self = Self::begin(self.design, serial, first, self.now);
            }
            Incident::Damage { newest } => {
                let number = self.held(Period::Hour).nth_back(newest.get() - 1);
                self.damaged_hours
                    .push(number.ok_or(format!("there are fewer than {newest} hourly records"))?);
            }
            _ => {}
        }
        Ok(())
    }

    /// Each stretch with the time at which it ends.
    fn stretches(&self) -> impl Iterator<Item = (&Stretch, Seconds)> {
        let all = || self.past.iter().chain([&self.current]);
        all().zip(all().skip(1).map(|next| next.from).chain([self.now]))
    }

    /// How many records had been written by a time of the site's.
    pub fn written_by(&self, period: Period, time: Seconds) -> u64 {
        self.stretches()
            .take_while(|(stretch, _)| stretch.from < time)
            .map(|(stretch, until)| stretch.periods_closed(period, until.min(time)))
            .map(|closed| closed.end.abs_diff(closed.start))
            .sum()
    }

    /// The numbers of the records that the ring still has.
    pub fn held(&self, period: Period) -> Range<u64> {
        let written = self.written_by(period, self.now);
        written
            .saturating_sub(self.design.depths[period as usize])
            .max(self.cleared_at[period as usize])..written
    }

    /// The stretch in which a record was written, and the period that it covers.
    fn locate(&self, period: Period, mut number: u64) -> Option<(&Stretch, (Seconds, Seconds))> {
        for (stretch, until) in self.stretches() {
            let closed = stretch.periods_closed(period, until);
            let count = closed.end.abs_diff(closed.start);
            if number < count {
                let start =
                    |later| period.start(closed.start + number as i64 + later, stretch.report_day);
                return Some((stretch, (start(0), start(1))));
            }
            number -= count;
        }
        None
    }

    /// The number and period of each record held, oldest first. It is much cheaper than the records themselves.
    pub fn periods(&self, period: Period) -> impl Iterator<Item = (u64, (Seconds, Seconds))> {
        self.held(period)
            .filter_map(move |number| Some((number, self.locate(period, number)?.1)))
    }

    pub fn held_record(&self, period: Period, number: u64) -> Option<Record> {
        self.held(period)
            .contains(&number)
            .then(|| self.record(period, number))?
    }

    /// The record written last, even if the archive has been cleared since.
    pub fn last_written(&self, period: Period) -> Option<Record> {
        self.record(period, self.written_by(period, self.now).checked_sub(1)?)
    }

    /// The records that a reader can use, oldest first.
    pub fn intact(&self, period: Period) -> impl Iterator<Item = Record> {
        self.held(period)
            .filter_map(move |number| self.record(period, number))
            .filter(|record| !record.damaged)
    }

    fn record(&self, period: Period, number: u64) -> Option<Record> {
        let taken = |stretch: &Stretch, end: Seconds| {
            let site_time = end - stretch.clock_offset;
            (site_time, stretch.lifetime_count(&self.circuit, site_time))
        };
        let (stretch, (start, end)) = self.locate(period, number)?;
        let (written, count) = taken(stretch, end);
        let (began, count_before) = match number
            .checked_sub(1)
            .and_then(|before| self.locate(period, before))
        {
            Some((stretch, (_, end))) => taken(stretch, end),
            None => (self.since, Counters::default()),
        };
        // Four samples six hours apart cancel the daily wave, which leaves the mean of a day or more.
        let hours: &[i64] = if period == Period::Hour {
            &[0]
        } else {
            &[-9, -3, 3, 9]
        };
        let middle = written - (end - start) / 2;
        let samples: Vec<State> = hours
            .iter()
            .map(|hours| self.plant(middle + hours * HOUR))
            .collect();
        let mean = |level: fn(&State) -> f64| {
            samples.iter().map(level).sum::<f64>() / samples.len() as f64
        };
        Some(Record {
            period: (start, end),
            gathered: began..written,
            totals: count.minus(stretch.zero),
            growth: count.minus(count_before),
            supply_temperature: mean(|state| state.supply_temperature),
            return_temperature: mean(|state| state.return_temperature),
            faults: self
                .stretches()
                .filter(|(stretch, until)| stretch.from < written && *until > began)
                .filter_map(|(stretch, _)| stretch.fault)
                .collect(),
            damaged: period == Period::Hour && self.damaged_hours.contains(&number),
        })
    }
}

#[cfg(test)]
pub mod tests;
