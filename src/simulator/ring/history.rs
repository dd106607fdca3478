//! A meter's life as a few spans in which nothing happened to it. Any archive record is worked out from these.

use std::array;

use super::calendar::{Period, Seconds, civil};
use super::reading::{CIRCUITS, Counts, Fault, Faults, Metering, Reading};
use crate::simulator::plant::{Circuit, State};

/// t/h
const NOMINAL_FLOWS: [f64; CIRCUITS] = [12.0, 4.0, 0.6];
/// Odd, so that a month's samples fall on different hours of the day.
const SAMPLES_PER_PERIOD: i64 = 5;

#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// Site time. The span lasts until the next begins.
    from: Seconds,
    /// Since the meter was made, whatever was reset since.
    counts: Counts,
    /// The counts at which the totals were last reset.
    zero: Counts,
    pub clock_offset: Seconds,
    pub metering: Metering,
    pub fault: Option<Fault>,
    pub powered: bool,
}

impl Span {
    pub fn faults(&self) -> Faults {
        let lost_power = (!self.powered).then_some(Fault::PowerLost);
        self.fault
            .into_iter()
            .chain(lost_power)
            .fold(Faults::default(), Faults::with)
    }

    fn is_counting(&self, circuit: usize) -> bool {
        self.powered
            && self.metering.in_use[circuit]
            && !(circuit == 0 && self.fault == Some(Fault::EmptyPipe))
    }
}

/// The end of one period, at which a record was written.
#[derive(Clone, Copy, Debug)]
struct Closing {
    span: usize,
    number: i64,
}

/// The records of one period ever written since the archives were cleared, numbered from 0.
pub struct Written<'a> {
    history: &'a History,
    period: Period,
    /// The first record of each span, and how many follow on from it.
    runs: Vec<(Closing, u64)>,
}

pub struct Record {
    /// Meter time.
    pub start: Seconds,
    pub end: Seconds,
    /// What was counted since the record before, and the period's mean levels.
    pub usage: Reading,
    pub totals: Reading,
}

pub struct History {
    circuits: [Circuit; CIRCUITS],
    /// Never empty.
    spans: Vec<Span>,
    /// The span with which the archives begin.
    first_archived: usize,
}

impl History {
    pub fn new(serial: u32, since: Seconds, metering: Metering) -> Self {
        let seed = |index: usize| serial.wrapping_add(index as u32);
        let circuits =
            array::from_fn(|index| Circuit::new(NOMINAL_FLOWS[index], seed(index), civil(since)));
        let zero = Counts::default();
        let span = Span {
            from: since,
            counts: zero,
            zero,
            clock_offset: 0,
            metering,
            fault: None,
            powered: true,
        };
        Self {
            circuits,
            spans: vec![span],
            first_archived: 0,
        }
    }

    pub fn present(&self) -> &Span {
        &self.spans[self.spans.len() - 1]
    }

    /// Begins a new span, leaving the past as it was.
    pub fn change(&mut self, now: Seconds, change: impl FnOnce(&mut Span)) {
        let mut span = Span {
            from: now,
            counts: self.lifetime_counts(now),
            ..*self.present()
        };
        change(&mut span);
        self.spans.push(span);
    }

    pub fn reset_counters(&mut self, now: Seconds) {
        self.change(now, |span| span.zero = span.counts);
    }

    pub fn clear_archives(&mut self, now: Seconds) {
        self.first_archived = self.spans.len();
        self.change(now, |_| ());
    }

    pub fn lifetime_counts(&self, now: Seconds) -> Counts {
        self.counts(self.present(), now)
    }

    pub fn reading(&self, now: Seconds) -> Reading {
        let span = self.present();
        let states = array::from_fn(|index| {
            let state = self.circuits[index].at(civil(now));
            if span.is_counting(index) {
                state
            } else {
                State {
                    power: 0.0,
                    mass_flow: 0.0,
                    ..state
                }
            }
        });
        let counts = self.counts(span, now).since(&span.zero);
        Reading {
            metering: span.metering,
            faults: span.faults(),
            counts,
            states,
        }
    }

    pub fn written(&self, period: Period, now: Seconds) -> Written<'_> {
        let spans = self.spans.iter().enumerate().skip(self.first_archived);
        let runs = spans.filter(|(_, span)| span.powered).map(|(index, span)| {
            let until = self.spans.get(index + 1).map_or(now, |next| next.from);
            let ended =
                |time| period.last_ended(time + span.clock_offset, span.metering.report_day);
            let before = ended(span.from);
            (
                Closing {
                    span: index,
                    number: before + 1,
                },
                u64::try_from(ended(until) - before).unwrap_or(0),
            )
        });
        Written {
            history: self,
            period,
            runs: runs.filter(|(_, count)| *count > 0).collect(),
        }
    }

    fn counts(&self, span: &Span, time: Seconds) -> Counts {
        let (mut counts, elapsed) = (span.counts, time - span.from);
        *(if span.powered {
            &mut counts.on_seconds
        } else {
            &mut counts.off_seconds
        }) += elapsed;
        for (index, (tally, circuit)) in counts.circuits.iter_mut().zip(&self.circuits).enumerate()
        {
            if span.is_counting(index) {
                let (before, after) = (circuit.at(civil(span.from)), circuit.at(civil(time)));
                tally.energy += after.energy - before.energy;
                tally.mass += after.mass - before.mass;
                tally.run_seconds += elapsed;
            } else if span.powered && span.metering.in_use[index] {
                tally.stop_seconds += elapsed;
            }
        }
        counts
    }

    /// Temperatures and pressures between two site times, weighted by mass.
    fn means(&self, from: Seconds, to: Seconds) -> [State; CIRCUITS] {
        self.circuits.map(|circuit| {
            let middle = |slice| from + (to - from) * (2 * slice + 1) / (2 * SAMPLES_PER_PERIOD);
            let samples: Vec<_> = (0..SAMPLES_PER_PERIOD)
                .map(|slice| circuit.at(civil(middle(slice))))
                .collect();
            let mass: f64 = samples.iter().map(|state| state.mass_flow).sum();
            let mean = |level: fn(&State) -> f64| {
                samples.iter().map(|s| level(s) * s.mass_flow).sum::<f64>() / mass
            };
            State {
                supply_temperature: mean(|state| state.supply_temperature),
                return_temperature: mean(|state| state.return_temperature),
                supply_pressure: mean(|state| state.supply_pressure),
                return_pressure: mean(|state| state.return_pressure),
                ..samples[0]
            }
        })
    }
}

impl Written<'_> {
    pub fn count(&self) -> u64 {
        self.runs.iter().map(|(_, count)| count).sum()
    }

    /// The meter time at which a record's period ends.
    pub fn end(&self, sequence: u64) -> Option<Seconds> {
        self.closing(sequence)
            .map(|closing| self.meter_time(closing))
    }

    pub fn record(&self, sequence: u64) -> Option<Record> {
        let history = self.history;
        let closing = self.closing(sequence)?;
        let span = &history.spans[closing.span];
        let (start, end) = (
            self.meter_time(Closing {
                number: closing.number - 1,
                ..closing
            }),
            self.meter_time(closing),
        );
        let closed = end - span.clock_offset;
        // What was counted in a period that got no record goes into the next, so that records add up to the totals.
        let (first_span, opened) = match sequence
            .checked_sub(1)
            .and_then(|before| self.closing(before))
        {
            Some(before) => (
                before.span,
                self.meter_time(before) - history.spans[before.span].clock_offset,
            ),
            None => (
                history.first_archived,
                history.spans[history.first_archived].from,
            ),
        };
        let spans = &history.spans[first_span..=closing.span];
        let counts = history.counts(span, closed);
        let mut usage = counts.since(&history.counts(&spans[0], opened));

        // An outage is the exception: a period holds no more of it than fell within the period.
        let own_start = opened.max(closed - (end - start));
        let own = &spans[spans.iter().rposition(|span| span.from <= own_start)?..];
        usage.off_seconds = counts
            .since(&history.counts(&own[0], own_start))
            .off_seconds;

        let faults = Faults(own.iter().fold(0, |all, span| all | span.faults().0));
        let usage = Reading {
            metering: span.metering,
            faults,
            counts: usage,
            states: history.means(own_start, closed),
        };
        Some(Record {
            start,
            end,
            usage,
            totals: Reading {
                counts: counts.since(&span.zero),
                ..usage
            },
        })
    }

    fn closing(&self, mut sequence: u64) -> Option<Closing> {
        for &(first, count) in &self.runs {
            if sequence < count {
                return Some(Closing {
                    number: first.number + sequence.cast_signed(),
                    ..first
                });
            }
            sequence -= count;
        }
        None
    }

    fn meter_time(&self, closing: Closing) -> Seconds {
        self.period.end(
            closing.number,
            self.history.spans[closing.span].metering.report_day,
        )
    }
}
