//! One counter's figures for each day of a statement.

use std::ops::Range;

use super::audit::{Audit, Winner};
use super::cell::{CalendarDay, Cell, cell_of_day, record_outcome};
use super::figure::Figure;
use super::served::Served;
use super::sources::{self, Source};
use super::verdict::{Basis, Check, Finding, Verdict};
use super::vote;
use crate::model::Point;

pub struct Column {
    pub point: Point,
    /// One for each day; `None` on a day when the point was not in use.
    pub cells: Vec<Option<Cell>>,
    /// A whole monthly record agrees with their sum.
    pub is_vouched_for: bool,
}

impl Column {
    pub fn new(point: Point, days: &[CalendarDay], meters: &[Served], audit: &mut Audit) -> Self {
        // What it finds stays apart until the month has had its say.
        let mut own = Audit::default();
        let mut column = Self {
            point,
            is_vouched_for: false,
            cells: days
                .iter()
                .map(|day| cell_of_day(point, *day, meters, &mut own))
                .collect(),
        };
        for served in meters {
            column.bridge_gaps(days, served, &mut own);
            column.use_month(days, served, &mut own);
        }
        audit.take_in(own);
        column
    }

    pub fn verdict(&self) -> Option<Verdict> {
        self.cells.iter().flatten().map(|cell| cell.verdict).max()
    }

    /// Doubts the figure that takes in the day at `index`.
    pub fn doubt(&mut self, index: usize) {
        if let Some(cell) = &mut self.cells[index] {
            cell.verdict = cell.verdict.max(Verdict::Doubtful);
        }
    }

    fn is_incomplete(&self, index: usize) -> bool {
        self.cells[index].is_some_and(|cell| cell.basis == Basis::Incomplete)
    }

    /// Closes each run of incomplete days that has totals at both its ends, as soon as it can.
    fn bridge_gaps(&mut self, days: &[CalendarDay], served: &Served, audit: &mut Audit) {
        let mut first_open = 0;
        for last in 0..days.len() {
            let is_closed = !self.is_incomplete(last)
                || (first_open..=last).any(|first| self.bridge(days, first, last, served, audit));
            if is_closed {
                first_open = last + 1;
            }
        }
    }

    /// Gives the last of these days the growth over all of them. False if that is not known.
    fn bridge(
        &mut self,
        days: &[CalendarDay],
        first: usize,
        last: usize,
        served: &Served,
        audit: &mut Audit,
    ) -> bool {
        let span = days[first].span.through(days[last].span);
        if !served.span.holds(span) {
            return false;
        }
        // After a power cut, the next day's record may hold the hours before the cut. Within the
        // month they are counted there, but at its end they would be lost.
        let ends_month = last + 1 == days.len();
        if ends_month && served.reading_at(self.point, span.end).is_none() {
            return false;
        }
        let Some(mut outcome) = vote::choose(&sources::across_gap(served, self.point, span)) else {
            return false;
        };
        let known_part = self.largest_of(first..last + 1);
        let must_hold_all = ends_month || served.stored_total_at(self.point, span.end).is_some();
        if must_hold_all && known_part.exceeds(outcome.chosen.figure) {
            outcome.verdict = Verdict::Doubtful;
            let detail = format!(
                "the totals grew by {:.3}, and one day between them holds {:.3}",
                outcome.chosen.figure.value, known_part.value
            );
            let finding = Finding::open(Check::Totals, detail);
            outcome
                .findings
                .push(finding.against(outcome.chosen.records));
        }
        if outcome.verdict == Verdict::Unchecked && served.applies(Check::Totals) {
            let ends = [span.start, span.end].map(|time| served.stored_total_at(self.point, time));
            let mut ends = ends.into_iter().flatten();
            if let Some(total) = ends.find(|total| served.is_disputed(self.point, *total)) {
                outcome.verdict = Verdict::Doubtful;
                let detail = "a total beside the gap does not fit the consumption next to it";
                outcome
                    .findings
                    .push(Finding::open(Check::Totals, detail).against(total.record()));
            }
        }
        let cell = record_outcome(outcome, self.point, days[last].date, audit);
        self.cover(days, first..last + 1, cell);
        true
    }

    /// The last day of `gap` shows the figure of all of them.
    fn cover(&mut self, days: &[CalendarDay], gap: Range<usize>, cell: Cell) {
        let covered = Cell {
            figure: None,
            basis: Basis::Covered,
            covers_from: None,
            rival: None,
            ..cell
        };
        self.cells[gap.clone()].fill(Some(covered));
        self.cells[gap.end - 1] = Some(Cell {
            covers_from: Some(days[gap.start].date),
            ..cell
        });
    }

    /// The known parts of incomplete days cannot be added up: a later record may hold them again.
    fn largest_of(&self, days: Range<usize>) -> Figure {
        let figures = self.cells[days]
            .iter()
            .flatten()
            .filter_map(|cell| cell.figure);
        figures
            .filter(|figure| !figure.is_null())
            .max_by(|a, b| a.value.total_cmp(&b.value))
            .unwrap_or_default()
    }

    fn sum_of(&self, days: Range<usize>) -> Figure {
        sum_of(&self.cells[days])
    }

    /// The monthly record closes the one gap that is left, or else it is held against the days.
    fn use_month(&mut self, days: &[CalendarDay], served: &Served, audit: &mut Audit) {
        let (Some(first), Some(last)) = (days.first(), days.last()) else {
            return;
        };
        let Some(month) = sources::of_month(served, self.point, first.span.through(last.span))
        else {
            return;
        };
        let open: Vec<usize> = (0..days.len())
            .filter(|index| self.is_incomplete(*index))
            .collect();
        match open[..] {
            [] if served.applies(Check::Sums) => self.hold_against(month, audit),
            [] => {}
            [first, .., last] if last - first >= open.len() => {}
            [first, ..] => self.close_with(month, days, first..first + open.len()),
        }
    }

    /// Gives the days of `gap` what the month has beyond all the others.
    fn close_with(&mut self, month: Source, days: &[CalendarDay], gap: Range<usize>) {
        let of_other_days = self
            .sum_of(0..gap.start)
            .plus(self.sum_of(gap.end..days.len()));
        let rest = month.figure.minus(of_other_days);
        let holds_known_part = !rest.is_null() && !self.largest_of(gap.clone()).exceeds(rest);
        if month.is_short || month.is_unverified || !holds_known_part {
            return;
        }
        let cell = Cell {
            figure: Some(rest),
            basis: Basis::Totals,
            covers_from: None,
            verdict: Verdict::Unchecked,
            rival: None,
        };
        self.cover(days, gap, cell);
    }

    /// The month vouches for the sum of days that had nothing else, or disputes it.
    fn hold_against(&mut self, month: Source, audit: &mut Audit) {
        let is_bridged = self
            .cells
            .iter()
            .flatten()
            .any(|cell| cell.basis == Basis::Totals);
        // A gap may have been bridged by these very totals.
        if month.basis == Basis::Totals && is_bridged {
            return;
        }
        if !month.is_short && self.settle_by(month, audit) {
            return;
        }
        let of_days = Source {
            name: "the days",
            figure: self.sum_of(0..self.cells.len()),
            ..month
        };
        if month.figure.agrees_with(of_days.figure) {
            audit.note_held(Check::Sums);
            self.judge_unchecked(Verdict::Verified);
            return;
        }
        if month.is_short && of_days.figure.exceeds(month.figure) {
            return;
        }
        let mut finding = Finding::open(Check::Sums, vote::both_figures(&of_days, &month));
        finding.settled = self.verdict() == Some(Verdict::Verified);
        audit.note(finding.about(self.point).against(month.records));
        self.judge_unchecked(Verdict::Doubtful);
    }

    /// The month is the third source of the days that are in dispute, and vouches for those whose
    /// checksum is not known. False if it agrees with neither side.
    fn settle_by(&mut self, month: Source, audit: &mut Audit) -> bool {
        let of_rivals: Vec<Option<Cell>> = self
            .cells
            .iter()
            .map(|cell| cell.map(Cell::given_up))
            .collect();
        let distance = |cells: &[Option<Cell>]| (sum_of(cells).value - month.figure.value).abs();
        let (winner, cells) = if distance(&of_rivals) < distance(&self.cells) {
            (Winner::Rival, of_rivals)
        } else {
            (Winner::Chosen, self.cells.clone())
        };
        if !month.figure.agrees_with(sum_of(&cells)) {
            return false;
        }
        self.cells = cells;
        for cell in self.cells.iter_mut().flatten() {
            cell.verdict = Verdict::Verified;
        }
        self.is_vouched_for = true;
        audit.note_held(Check::Sums);
        audit.settle_all(winner, month.name);
        true
    }

    fn judge_unchecked(&mut self, verdict: Verdict) {
        for cell in self.cells.iter_mut().flatten() {
            if cell.verdict == Verdict::Unchecked {
                cell.verdict = verdict;
            }
        }
    }
}

fn sum_of(cells: &[Option<Cell>]) -> Figure {
    let figures = cells.iter().flatten().filter_map(|cell| cell.figure);
    figures.reduce(Figure::plus).unwrap_or_default()
}
