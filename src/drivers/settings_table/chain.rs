//! TRANSITIONAL: this whole file gives way to `SettingsTable::of` and `row`.
#![allow(dead_code)]

use super::row::{Choices, SettingName, SettingRow, row};
use super::table::SettingsTable;
use crate::drivers::decode::raw::{ByteOrder, Raw};
use crate::model::setting::Access;

impl SettingName {
    #[allow(clippy::should_implement_trait)]
    pub fn clone(&self) -> String {
        self.to_string()
    }
}

impl SettingsTable {
    pub fn new(order: ByteOrder, widest_gap: u16) -> Self {
        Self::of(order, &[]).reading_over_gaps(widest_gap)
    }

    pub fn at(&mut self, register: u16, access: Access) -> &mut Self {
        self.next = register;
        self.access = access;
        self
    }

    pub fn add(&mut self, raw: Raw, names: &str) -> &mut Self {
        self.latest = self.rows.len();
        for name in names.split_whitespace() {
            let row = row(self.next, raw, name.to_owned().leak(), self.access);
            self.rows.to_mut().push(row);
            self.next += raw.registers();
        }
        self
    }

    pub fn numbered(&mut self, raw: Raw, count: usize, name: &str) -> &mut Self {
        let names = (1..=count).map(|channel| name.replace('#', &channel.to_string()));
        self.add(raw, &names.collect::<Vec<_>>().join(" "))
    }

    pub fn group(&mut self, raw: Raw, prefix: &str, names: &str) -> &mut Self {
        let names = names
            .split_whitespace()
            .map(|name| format!("{prefix}_{name}"));
        self.add(raw, &names.collect::<Vec<_>>().join(" "))
    }

    fn describe(&mut self, change: impl Fn(SettingRow) -> SettingRow) -> &mut Self {
        for row in &mut self.rows.to_mut()[self.latest..] {
            *row = change(*row);
        }
        self
    }

    pub fn unit(&mut self, unit: &'static str) -> &mut Self {
        self.describe(|row| row.unit(unit))
    }

    pub fn scaled(&mut self, per: f64, unit: &'static str) -> &mut Self {
        self.describe(|row| row.scaled(per, unit))
    }

    pub fn within(&mut self, lowest: impl Into<f64>, highest: impl Into<f64>) -> &mut Self {
        let lowest = lowest.into();
        let highest = highest.into();
        self.describe(|row| row.within(lowest, highest))
    }

    pub fn choices(&mut self, choices: Choices) -> &mut Self {
        self.describe(|row| row.choices(choices))
    }

    pub fn secret(&mut self) -> &mut Self {
        self.describe(SettingRow::secret)
    }

    pub fn volatile(&mut self) -> &mut Self {
        self.describe(SettingRow::volatile)
    }

    pub fn moves_meter(&mut self) -> &mut Self {
        self.describe(SettingRow::moves_meter)
    }
}
