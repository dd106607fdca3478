//! All the settings of one family.

use serde_json::Value;

use super::encode::encode;
use super::row::{SettingRow, registers_of};
use crate::drivers::decode::raw::ByteOrder;
use crate::drivers::details::Details;
use crate::model::names::unknown;

pub struct SettingsTable {
    pub(super) order: ByteOrder,
    /// How many unlisted registers one read may pass over.
    pub(super) widest_gap: u16,
    /// In the order of their registers.
    rows: &'static [SettingRow],
}

impl SettingsTable {
    /// A table of which only adjoining rows are read together. A mistyped register stops the
    /// build: each row must begin after the one above it ends.
    pub const fn of(order: ByteOrder, rows: &'static [SettingRow]) -> Self {
        let mut index = 1;
        while index < rows.len() {
            let is_in_order = rows[index - 1].end() <= rows[index].register;
            assert!(is_in_order, "two settings overlap or are out of order");
            index += 1;
        }
        Self {
            order,
            widest_gap: 0,
            rows,
        }
    }

    /// For a meter that lets a read pass over up to so many unlisted `registers`.
    pub const fn reading_over_gaps(mut self, registers: u16) -> Self {
        self.widest_gap = registers;
        self
    }

    pub fn none() -> &'static Self {
        static NONE: SettingsTable = SettingsTable::of(ByteOrder::Big, &[]);
        &NONE
    }

    pub fn rows(&self) -> &[SettingRow] {
        self.rows
    }

    /// The index of the row of this name.
    pub fn find(&self, name: &str) -> Result<usize, String> {
        let names = || self.rows.iter().map(|row| row.name);
        names()
            .position(|known| known.eq_ignore_ascii_case(name.trim()))
            .ok_or_else(|| unknown("setting", name, names()))
    }

    /// Whether every one of these registers belongs to a row.
    pub fn covers(&self, start: u16, count: u16) -> bool {
        let is_listed = |register: u16| {
            let mut rows = self.rows.iter();
            rows.any(|row| (row.register..row.end()).contains(&register))
        };
        (start..start.saturating_add(count)).all(is_listed)
    }

    /// The value of each of `rows` in `data`, which begins with the first of them.
    pub fn values_in(&self, rows: &[SettingRow], data: &[u8]) -> Vec<Value> {
        let start = registers_of(rows).start;
        let value_of = |row: &SettingRow| row.value_in(start, data, self.order);
        rows.iter()
            .map(|row| value_of(row).unwrap_or(Value::Null))
            .collect()
    }

    /// The rows that lie in `data`, which begins at register `start`.
    pub fn explain(&self, start: u16, data: &[u8]) -> Details {
        let mut details = Details::default();
        for row in self.rows() {
            let text = match row.value_in(start, data, self.order) {
                Some(Value::String(text)) => text,
                Some(value) => value.to_string(),
                None => continue,
            };
            let unit = row.unit.unwrap_or_default();
            details.add(row.name, format!("{text} {unit}").trim_end());
        }
        details
    }

    /// The bytes for a value that the operator typed, after checking it.
    pub fn encode(&self, row: &SettingRow, text: &str) -> Result<Vec<u8>, String> {
        encode(row, text, self.order).ok_or_else(|| {
            let range = row.range();
            let takes = range.as_deref().unwrap_or("another kind of value");
            format!("`{}` takes {takes}", row.name)
        })
    }

    /// The value in one row's own bytes; null if they are too few.
    pub fn decode(&self, row: &SettingRow, bytes: &[u8]) -> Value {
        let value = row.value_in(row.register, bytes, self.order);
        value.unwrap_or(Value::Null)
    }
}
