//! All the columns of a statement, and the checks that concern more than one of them.

use std::collections::{BTreeMap, BTreeSet};

use jiff::SignedDuration;

use super::audit::Audit;
use super::cell::{CalendarDay, Cell};
use super::column::Column;
use super::energy;
use super::served::{ARCHIVES, Served, hours_timed};
use super::service::OpenCase;
use super::span::Span;
use super::verdict::{Check, Finding, Stretch, Verdict};
use crate::model::period::shifted;
use crate::model::{Archive, Period, Point};

const DAY: SignedDuration = SignedDuration::from_hours(24);

pub struct Sheet<'a> {
    days: &'a [CalendarDay],
    /// In the order of their slots.
    columns: Vec<Column>,
    pub audit: Audit,
}

impl<'a> Sheet<'a> {
    pub fn new(days: &'a [CalendarDay], meters: &[Served], open_cases: &[OpenCase]) -> Self {
        let mut sheet = Self {
            days,
            columns: Vec::new(),
            audit: Audit::default(),
        };
        let points: BTreeSet<Point> = meters
            .iter()
            .flat_map(|served| served.points.clone())
            .collect();
        // Timers are added up in the same way, and nothing hangs on how they agree.
        let mut of_timers = Audit::default();
        for point in points {
            let audit = if point.quantity().is_billed() {
                &mut sheet.audit
            } else {
                &mut of_timers
            };
            sheet.columns.push(Column::new(point, days, meters, audit));
        }
        sheet.check_service(meters, open_cases);
        for served in meters {
            sheet.note_totals_not_believed(served);
            if served.applies(Check::Period) {
                sheet.check_timers(served);
                sheet.check_repeats(served);
            }
            if served.applies(Check::Energy) {
                sheet.check_energy(served);
            }
        }
        sheet
    }

    pub fn cells_of_day(&self, index: usize) -> Vec<(Point, Cell)> {
        let cell_of = |column: &Column| Some((column.point, column.cells[index]?));
        self.columns.iter().filter_map(cell_of).collect()
    }

    pub fn verdicts(&self) -> BTreeMap<&'static str, Verdict> {
        self.billed_columns()
            .filter_map(|column| Some((column.point.name(), column.verdict()?)))
            .collect()
    }

    fn billed_columns(&self) -> impl Iterator<Item = &Column> {
        self.columns
            .iter()
            .filter(|column| column.point.quantity().is_billed())
    }

    fn check_service(&mut self, meters: &[Served], open_cases: &[OpenCase]) {
        if !meters.is_empty() {
            self.audit.note_held(Check::Service);
        }
        for [old, new] in meters.array_windows() {
            let detail = format!("meter {} was replaced by {}", old.serial, new.serial);
            self.note_in(new.span, Finding::settled(Check::Service, detail));
        }
        for case in open_cases {
            let detail = format!("{}; settle it with `heatgate history service`", case.detail);
            self.doubt(case.span, |_| true, Finding::open(Check::Service, detail));
        }
    }

    /// A daily record that accounts for more than its day holds time from before it, as after a
    /// power cut over midnight. On the first day, that time is another month's.
    fn check_timers(&mut self, served: &Served) {
        for (index, day) in self.days.iter().enumerate() {
            for hours in served
                .records(Archive::Daily, day.span)
                .filter_map(hours_timed)
            {
                let is_too_long = Period::falls_short(day.span.hours(), hours);
                if is_too_long && index == 0 {
                    let detail = format!(
                        "the daily record accounts for {hours:.1} hours, \
                         and some may be the last month's"
                    );
                    self.doubt(day.span, |_| true, Finding::open(Check::Period, detail));
                } else if !is_too_long && !Period::falls_short(hours, day.span.hours()) {
                    self.audit.note_held(Check::Period);
                }
            }
        }
    }

    /// A period has two records after the clock was set back. Within the month, the totals or the
    /// monthly record show whether both belong here. At either end of it, one may be another month's.
    fn check_repeats(&mut self, served: &Served) {
        let last = self.days.len().saturating_sub(1);
        let is_vouched_for = self.billed_columns().all(|column| column.is_vouched_for);
        for (index, day) in self.days.iter().enumerate() {
            // The other pass may be filed on the far side of the month's end.
            let mut around = day.span;
            if index == 0 {
                around.start = shifted(around.start, -DAY);
            }
            if index == last {
                around.end = shifted(around.end, DAY);
            }
            let hours_repeated = repeats(served, Archive::Hourly, around);
            let days_repeated = repeats(served, Archive::Daily, around);
            if hours_repeated + days_repeated == 0 {
                continue;
            }
            let has_totals = |point: &Point| {
                let has_both = |archive| served.totals_around(*point, archive, day.span).is_some();
                ARCHIVES.into_iter().any(has_both)
            };
            let is_settled =
                around == day.span && (is_vouched_for || served.points.iter().any(has_totals));
            // Summer time, or a correction of drift, repeats one hour.
            let is_one_hour = hours_repeated == 1 && days_repeated == 0;
            if is_settled || is_one_hour {
                let detail = "a period has two records, and both are counted: \
                              the clock was set back, or `timezone` is not the meter's";
                self.audit
                    .note(Finding::settled(Check::Period, detail).on(day.date));
            } else {
                let detail = "the clock was set back, and one pass may belong to another month";
                self.doubt(day.span, |_| true, Finding::open(Check::Period, detail));
            }
        }
    }

    fn check_energy(&mut self, served: &Served) {
        let report = energy::check(served);
        if report.sound > 0 {
            self.audit.note_held(Check::Energy);
        }
        for wrong in report.wrong_units {
            let detail = format!(
                "the heat is {:.3} times what mass and temperatures give; \
                 check the meter's energy unit",
                wrong.factor
            );
            let span = wrong.span;
            let mut finding = Finding::open(Check::Energy, detail).about(Point::energy(1));
            // A month is too long to be checked by its mean temperatures.
            for archive in [wrong.archive, Archive::Monthly] {
                finding = finding.against(Stretch { archive, span });
            }
            self.doubt(span, |point| point.quantity().is_energy(), finding);
        }
    }

    fn note_totals_not_believed(&mut self, served: &Served) {
        for &point in served
            .points
            .iter()
            .filter(|point| point.quantity().is_billed())
        {
            for step in served.finest_steps(point) {
                let detail = format!(
                    "the total went from {} to {}, which is no consumption",
                    step.before.figure.value, step.after.figure.value
                );
                self.note_in(
                    step.span(),
                    Finding::settled(Check::Totals, detail).about(point),
                );
            }
            let all_series = ARCHIVES
                .into_iter()
                .filter_map(|archive| served.series(point, archive));
            for stray in all_series.flat_map(|series| &series.strays) {
                let detail = format!(
                    "a total of {} does not fit its neighbours, and is passed over",
                    stray.figure.value
                );
                let finding = Finding::settled(Check::Totals, detail).about(point);
                self.note_in(stray.record().span, finding.against(stray.record()));
            }
        }
    }

    /// The places of the days that `span` reaches into.
    fn days_in(&self, span: Span) -> Vec<usize> {
        (0..self.days.len())
            .filter(|index| self.days[*index].span.overlap(span).is_some())
            .collect()
    }

    /// On the first day of `span`, if that reaches into the month.
    fn note_in(&mut self, span: Span, finding: Finding) {
        if let Some(&first) = self.days_in(span).first() {
            self.audit.note(finding.on(self.days[first].date));
        }
    }

    fn doubt(&mut self, span: Span, is_meant: impl Fn(Point) -> bool, finding: Finding) {
        for index in self.days_in(span) {
            for column in self
                .columns
                .iter_mut()
                .filter(|column| is_meant(column.point))
            {
                column.doubt(index);
            }
        }
        self.note_in(span, finding);
    }
}

/// How many records in `span` have the period of the one before.
fn repeats(served: &Served, archive: Archive, span: Span) -> usize {
    let records = served.records(archive, span);
    let pairs = records.clone().zip(records.skip(1));
    pairs.filter(|(one, next)| one.start == next.start).count()
}
