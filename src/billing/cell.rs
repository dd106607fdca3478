//! One counter's figure for one day, from that day's own records.

use jiff::SignedDuration;
use jiff::civil::Date;

use super::audit::Audit;
use super::figure::Figure;
use super::served::{ARCHIVES, Served};
use super::sources::{self, Source, Sum};
use super::span::Span;
use super::verdict::{Basis, Verdict};
use super::vote::{self, Outcome};
use crate::model::{Archive, Point};

#[derive(Clone, Copy)]
pub struct CalendarDay {
    pub date: Date,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    /// `None` where there is nothing to show.
    pub figure: Option<Figure>,
    pub basis: Basis,
    pub covers_from: Option<Date>,
    pub verdict: Verdict,
    /// As in [`Outcome`].
    pub rival: Option<Source>,
}

impl Cell {
    const INCOMPLETE: Self = Self {
        figure: None,
        basis: Basis::Incomplete,
        covers_from: None,
        verdict: Verdict::Incomplete,
        rival: None,
    };

    /// The day's other part, which another meter has counted.
    fn plus(self, other: Self) -> Self {
        let figures = self.figure.into_iter().chain(other.figure);
        Self {
            figure: figures.reduce(Figure::plus),
            basis: self.basis.max(other.basis),
            covers_from: self.covers_from.or(other.covers_from),
            verdict: self.verdict.max(other.verdict),
            rival: None,
        }
    }

    /// With the figure of its rival, if it has one.
    pub fn given_up(self) -> Self {
        let Some(rival) = self.rival else {
            return self;
        };
        Self {
            figure: Some(rival.figure),
            basis: rival.basis,
            ..self
        }
    }
}

/// Each meter's part of the day is worked out apart, and they are added up.
pub fn cell_of_day(
    point: Point,
    day: CalendarDay,
    meters: &[Served],
    audit: &mut Audit,
) -> Option<Cell> {
    let mut parts = Vec::new();
    let mut served_time = SignedDuration::ZERO;
    for served in meters {
        let Some(span) = served.span.overlap(day.span) else {
            continue;
        };
        served_time += span.length();
        if was_in_use(served, point, span) {
            parts.push(cell_of_part(
                served,
                point,
                CalendarDay { span, ..day },
                audit,
            ));
        }
    }
    if served_time < day.span.length() {
        parts.push(Cell::INCOMPLETE);
    }
    parts.into_iter().reduce(Cell::plus)
}

/// Where the meter has left no record, it is taken to have been.
fn was_in_use(served: &Served, point: Point, span: Span) -> bool {
    let mut records = ARCHIVES
        .into_iter()
        .flat_map(|archive| served.records(archive, span))
        .peekable();
    if records.peek().is_none() {
        return served.points.is_empty() || served.points.contains(&point);
    }
    records
        .any(|record| record.contents.consumption.has(point) || record.contents.totals.has(point))
}

fn cell_of_part(served: &Served, point: Point, part: CalendarDay, audit: &mut Audit) -> Cell {
    match vote::choose(&sources::of_day(served, point, part.span)) {
        Some(outcome) => record_outcome(outcome, point, part.date, audit),
        None => Cell {
            figure: known_part(served, point, part.span),
            ..Cell::INCOMPLETE
        },
    }
}

/// The most that is known of a day that is not covered. Null if a record has no number for it.
fn known_part(served: &Served, point: Point, span: Span) -> Option<Figure> {
    let sums =
        [Archive::Hourly, Archive::Daily].map(|archive| Sum::of(served, point, archive, span));
    let figures = sums
        .into_iter()
        .filter(|sum| !sum.covered.is_zero())
        .map(|sum| sum.figure);
    figures.reduce(|most, figure| if figure.exceeds(most) { figure } else { most })
}

pub fn record_outcome(outcome: Outcome, point: Point, date: Date, audit: &mut Audit) -> Cell {
    for check in outcome.held {
        audit.note_held(check);
    }
    for finding in outcome.findings {
        audit.note(finding.on(date).about(point));
    }
    let basis = outcome.chosen.basis;
    Cell {
        figure: Some(outcome.chosen.figure),
        basis,
        covers_from: (basis == Basis::Totals).then_some(date),
        verdict: outcome.verdict,
        rival: outcome
            .rival
            .filter(|rival| rival.basis != Basis::Totals && !rival.is_short),
    }
}
