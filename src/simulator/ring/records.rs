//! Works archive records out from a meter's history.

use super::calendar::{Period, Seconds};
use super::faults::FaultSet;
use super::history::{History, Span};
use super::measurements::Measurements;

pub struct Record {
    pub period: Period,
    /// Meter time.
    pub start: Seconds,
    pub end: Seconds,
    /// What was counted since the record before, and the period's mean levels.
    pub usage: Measurements,
    pub totals: Measurements,
}

/// The records of one period ever written since the archives were cleared. A record's place among
/// them, from 0, is its sequence number.
pub struct RecordSeries<'a> {
    history: &'a History,
    spans: &'a [Span],
    period: Period,
    runs: Vec<Run>,
}

/// The records written within one span.
struct Run {
    first: Closing,
    count: u64,
}

/// The end of one period, at which a record was written.
#[derive(Clone, Copy)]
struct Closing {
    span_index: usize,
    period_number: i64,
}

/// Where the counting for a record began.
struct Opening {
    span_index: usize,
    site_time: Seconds,
}

impl<'a> RecordSeries<'a> {
    pub fn new(history: &'a History, period: Period, now: Seconds) -> Self {
        let spans = history.archived_spans();
        let mut runs = Vec::new();
        for (span_index, span) in spans.iter().enumerate() {
            let until = spans.get(span_index + 1).map_or(now, |next| next.from);
            let ended_before = span.last_ended(period, span.from);
            let ended_within = span.last_ended(period, until) - ended_before;
            if span.condition.powered && ended_within > 0 {
                runs.push(Run {
                    first: Closing {
                        span_index,
                        period_number: ended_before + 1,
                    },
                    count: ended_within.cast_unsigned(),
                });
            }
        }
        Self {
            history,
            spans,
            period,
            runs,
        }
    }

    pub fn count(&self) -> u64 {
        self.runs.iter().map(|run| run.count).sum()
    }

    /// The meter time at which a record's period ends.
    pub fn end(&self, sequence: u64) -> Option<Seconds> {
        let closing = self.closing(sequence)?;
        Some(self.meter_time(closing))
    }

    pub fn record(&self, sequence: u64) -> Option<Record> {
        let closing = self.closing(sequence)?;
        let opening = self.opening(sequence);
        let start = self.period_start(closing);
        let end = self.meter_time(closing);
        let closed_at = self.site_time(closing);

        // What was counted in a period that got no record goes into the next, so that records add
        // up to the totals.
        let spans = &self.spans[opening.span_index..=closing.span_index];
        let last_span = &self.spans[closing.span_index];
        let at_closing = self.history.lifetime_counts_in(last_span, closed_at);
        let at_opening = self
            .history
            .lifetime_counts_in(&spans[0], opening.site_time);
        let mut counted = at_closing.since(&at_opening);

        // An outage is the exception: a period holds no more of it than fell within the period.
        let own_start = opening.site_time.max(closed_at - (end - start));
        let first_own = spans.iter().rposition(|span| span.from <= own_start)?;
        let own_spans = &spans[first_own..];
        let at_own_start = self.history.lifetime_counts_in(&own_spans[0], own_start);
        counted.off_time = at_closing.since(&at_own_start).off_time;

        let usage = Measurements {
            metering: last_span.condition.metering,
            faults: faults_during(own_spans),
            counts: counted,
            states: self.history.means(own_start, closed_at),
        };
        let totals = Measurements {
            counts: at_closing.since(&last_span.counts_at_reset),
            ..usage
        };
        Some(Record {
            period: self.period,
            start,
            end,
            usage,
            totals,
        })
    }

    fn closing(&self, sequence: u64) -> Option<Closing> {
        let mut index = sequence;
        for run in &self.runs {
            if index < run.count {
                return Some(Closing {
                    span_index: run.first.span_index,
                    period_number: run.first.period_number + index.cast_signed(),
                });
            }
            index -= run.count;
        }
        None
    }

    /// The closing of the record before, or else the beginning of the archives.
    fn opening(&self, sequence: u64) -> Opening {
        if sequence > 0
            && let Some(before) = self.closing(sequence - 1)
        {
            return Opening {
                span_index: before.span_index,
                site_time: self.site_time(before),
            };
        }
        Opening {
            span_index: 0,
            site_time: self.spans[0].from,
        }
    }

    /// In meter time.
    fn period_start(&self, closing: Closing) -> Seconds {
        let span = &self.spans[closing.span_index];
        span.period_start(self.period, closing.period_number)
    }

    fn meter_time(&self, closing: Closing) -> Seconds {
        let metering = self.spans[closing.span_index].condition.metering;
        self.period.end(closing.period_number, metering.report_day)
    }

    fn site_time(&self, closing: Closing) -> Seconds {
        self.meter_time(closing) - self.spans[closing.span_index].condition.clock_offset
    }
}

fn faults_during(spans: &[Span]) -> FaultSet {
    let mut faults = FaultSet::default();
    for span in spans {
        faults.insert_all(span.condition.faults());
    }
    faults
}
