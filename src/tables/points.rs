//! A run of columns, one for each point that any row has.

use std::collections::BTreeSet;

use super::table::Cell;
use crate::model::{Point, Units, Values};

#[derive(Default)]
pub struct PointColumns(BTreeSet<Point>);

impl PointColumns {
    pub fn of<'a>(rows: impl IntoIterator<Item = &'a Values>) -> Self {
        Self(rows.into_iter().flat_map(Values::points).collect())
    }

    pub fn add(&mut self, row: &Values) {
        self.0.extend(row.points());
    }

    /// Each is the point's name, the suffix, and the unit in brackets.
    pub fn headings(&self, suffix: &str, units: Units) -> Vec<String> {
        let mut headings = Vec::new();
        for point in &self.0 {
            let unit = units.name_of(point.quantity());
            headings.push(format!("{}{suffix} ({unit})", point.name()));
        }
        headings
    }

    /// A value that is missing or not good leaves its cell empty.
    pub fn cells(&self, values: &Values) -> Vec<Cell> {
        let numbers = self.0.iter().map(|point| values.good(*point));
        numbers.map(Cell::from).collect()
    }
}
