//! A meter's settings as a table, and how they are read, shown and changed.

use std::collections::VecDeque;
use std::ops::Range;

use serde_json::Value;

use super::Driver;
use super::decode::raw::{ByteOrder, Raw};
use super::error::{Refusal, Result};
use super::explain::Details;
use crate::link::Port;
use crate::model::VendorValue;
use crate::model::names::unknown;
use crate::model::setting::{Access, MASK, Setting};

pub type Choices = &'static [(i64, &'static str)];

pub(super) const SWITCH: Choices = &[(0, "off"), (1, "on")];

#[derive(Clone, Debug)]
pub struct SettingRow {
    pub name: String,
    pub register: u16,
    pub(super) raw: Raw,
    per: f64,
    unit: Option<&'static str>,
    limits: Option<(f64, f64)>,
    choices: Choices,
    pub access: Access,
    /// Never read, and never shown.
    pub secret: bool,
    /// It changes by itself, so a change is no event.
    pub volatile: bool,
    /// After a change, the meter may no longer answer on this link.
    pub moves_meter: bool,
}

/// Built row by row in the manual's order; each row begins where the last one ended.
pub struct SettingsTable {
    pub(super) order: ByteOrder,
    /// How many unlisted registers one read may pass over.
    widest_gap: u16,
    rows: Vec<SettingRow>,
    next: u16,
    access: Access,
    /// The rows that the last call added, which a following call may describe further.
    latest: usize,
}

impl SettingsTable {
    pub(super) const fn new(order: ByteOrder, widest_gap: u16) -> Self {
        Self {
            order,
            widest_gap,
            rows: Vec::new(),
            next: 0,
            access: Access::ReadOnly,
            latest: 0,
        }
    }

    pub(super) fn none() -> &'static Self {
        static NONE: SettingsTable = SettingsTable::new(ByteOrder::Big, 0);
        &NONE
    }

    pub(super) fn at(&mut self, register: u16, access: Access) -> &mut Self {
        (self.next, self.access) = (register, access);
        self
    }

    /// One row for each word of `names`.
    pub(super) fn add(&mut self, raw: Raw, names: &str) -> &mut Self {
        self.latest = self.rows.len();
        for name in names.split_whitespace() {
            self.rows.push(SettingRow {
                name: name.into(),
                register: self.next,
                raw,
                per: 1.0,
                unit: None,
                limits: None,
                choices: &[],
                access: self.access,
                secret: false,
                volatile: false,
                moves_meter: false,
            });
            self.next += raw.size().div_ceil(2) as u16;
        }
        self
    }

    /// Channels 1 to `count`, each with its number in place of `#`.
    pub(super) fn numbered(&mut self, raw: Raw, count: usize, name: &str) -> &mut Self {
        let names: Vec<_> = (1..=count)
            .map(|channel| name.replace('#', &channel.to_string()))
            .collect();
        self.add(raw, &names.join(" "))
    }

    /// As [`Self::add`], with `prefix` and an underscore before each name.
    pub(super) fn group(&mut self, raw: Raw, prefix: &str, names: &str) -> &mut Self {
        let names: Vec<_> = names
            .split_whitespace()
            .map(|name| format!("{prefix}_{name}"))
            .collect();
        self.add(raw, &names.join(" "))
    }

    fn describe(&mut self, change: impl Fn(&mut SettingRow)) -> &mut Self {
        self.rows[self.latest..].iter_mut().for_each(change);
        self
    }

    pub(super) fn unit(&mut self, unit: &'static str) -> &mut Self {
        self.describe(|row| row.unit = Some(unit))
    }

    pub(super) fn scaled(&mut self, per: f64, unit: &'static str) -> &mut Self {
        self.describe(|row| row.per = per).unit(unit)
    }

    pub(super) fn within(&mut self, lowest: impl Into<f64>, highest: impl Into<f64>) -> &mut Self {
        let limits = Some((lowest.into(), highest.into()));
        self.describe(|row| row.limits = limits)
    }

    pub(super) fn choices(&mut self, choices: Choices) -> &mut Self {
        self.describe(|row| row.choices = choices)
    }

    pub(super) fn secret(&mut self) -> &mut Self {
        self.describe(|row| row.secret = true)
    }

    pub(super) fn volatile(&mut self) -> &mut Self {
        self.describe(|row| row.volatile = true)
    }

    pub(super) fn moves_meter(&mut self) -> &mut Self {
        self.describe(|row| row.moves_meter = true)
    }

    pub fn rows(&self) -> &[SettingRow] {
        &self.rows
    }

    pub fn find(&self, name: &str) -> std::result::Result<usize, String> {
        let found = self
            .rows
            .iter()
            .position(|row| row.name.eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| {
            unknown(
                "setting",
                name,
                self.rows.iter().map(|row| row.name.as_str()),
            )
        })
    }

    /// Whether every one of these registers belongs to a row.
    pub(super) fn covers(&self, start: u16, count: u16) -> bool {
        (start..start.saturating_add(count)).all(|register| {
            self.rows
                .iter()
                .any(|row| (row.register..row.end()).contains(&register))
        })
    }

    /// The rows that lie in `data`, which begins at register `start`.
    pub(super) fn explain(&self, start: u16, data: &[u8]) -> Details {
        let mut lines = Details::default();
        for row in &self.rows {
            if let Some(value) = row.value_in(start, data, self.order) {
                let text = value.as_str().map_or(value.to_string(), str::to_owned);
                lines.add(
                    &row.name,
                    format!("{text} {}", row.unit.unwrap_or_default()).trim_end(),
                );
            }
        }
        lines
    }

    /// The bytes for a value that a user typed, after checking it.
    pub fn encode(&self, row: &SettingRow, text: &str) -> std::result::Result<Vec<u8>, String> {
        let wrong = || {
            format!(
                "`{}` takes {}",
                row.name,
                row.range().unwrap_or("another kind of value".into())
            )
        };
        let bits = match row.raw {
            Raw::Text(size) => {
                let (bytes, _, lossy) = encoding_rs::WINDOWS_1251.encode(text);
                let fits = !lossy && bytes.len() <= size && !text.contains(char::is_control);
                return if fits {
                    Ok([&bytes[..], &vec![0; size - bytes.len()]].concat())
                } else {
                    Err(wrong())
                };
            }
            Raw::Ip => u32::from(
                text.trim()
                    .parse::<std::net::Ipv4Addr>()
                    .map_err(|_| wrong())?,
            )
            .into(),
            raw => {
                let number = row.parse_number(text.trim()).ok_or_else(wrong)?;
                if raw == Raw::F32 {
                    (number as f32).to_bits().into()
                } else {
                    (number * row.per).round() as i64 as u64
                }
            }
        };
        let mut bytes = bits.to_be_bytes()[8 - row.raw.size().min(8)..].to_vec();
        if self.order == ByteOrder::Little {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn decode(&self, row: &SettingRow, bytes: &[u8]) -> Value {
        row.value_in(row.register, bytes, self.order)
            .unwrap_or_default()
    }
}

impl SettingRow {
    fn end(&self) -> u16 {
        self.register + self.raw.size().div_ceil(2) as u16
    }

    fn value_in(&self, start: u16, data: &[u8], order: ByteOrder) -> Option<Value> {
        let value = self.raw.read(
            data.get(2 * usize::from(self.register.checked_sub(start)?)..)?,
            order,
            self.per,
        )?;
        let choice = self
            .choices
            .iter()
            .find(|(code, _)| value == VendorValue::Integer(*code));
        Some(match choice {
            _ if self.secret => MASK.into(),
            Some((_, name)) => (*name).into(),
            None => serde_json::to_value(value).ok()?,
        })
    }

    fn bounds(&self) -> Option<(f64, f64)> {
        let (lowest, highest): (f64, f64) = match self.raw {
            Raw::U8 | Raw::Low => (0.0, u8::MAX.into()),
            Raw::SignedLow => (i8::MIN.into(), i8::MAX.into()),
            Raw::U16 => (0.0, u16::MAX.into()),
            Raw::I16 => (i16::MIN.into(), i16::MAX.into()),
            Raw::U32 => (0.0, u32::MAX.into()),
            Raw::I32 => (i32::MIN.into(), i32::MAX.into()),
            _ => return self.limits,
        };
        self.limits
            .or(Some((lowest / self.per, highest / self.per)))
    }

    fn parse_number(&self, text: &str) -> Option<f64> {
        if !self.choices.is_empty() {
            let by_name = self
                .choices
                .iter()
                .find(|(_, name)| name.eq_ignore_ascii_case(text));
            return by_name.map(|(code, _)| *code as f64);
        }
        let number = match text.strip_prefix("0x") {
            Some(digits) => u32::from_str_radix(digits, 16).ok()?.into(),
            None => text
                .parse::<f64>()
                .ok()
                .filter(|number| (*number as f32).is_finite())?,
        };
        let steps = number * self.per;
        let exact = self.raw == Raw::F32 || (steps - steps.round()).abs() < 1e-6;
        (exact
            && self
                .bounds()
                .is_none_or(|(lowest, highest)| (lowest..=highest).contains(&number)))
        .then_some(number)
    }

    fn range(&self) -> Option<String> {
        match self.raw {
            _ if !self.choices.is_empty() => Some(
                self.choices
                    .iter()
                    .map(|(_, name)| *name)
                    .collect::<Vec<_>>()
                    .join(", "),
            ),
            Raw::Text(size) => Some(format!("text of up to {size} characters")),
            Raw::Ip => Some("an IPv4 address".into()),
            _ => self
                .bounds()
                .map(|(lowest, highest)| format!("{lowest} to {highest}")),
        }
    }

    pub fn setting(&self, value: Value) -> Setting {
        Setting {
            name: self.name.clone(),
            register: self.register,
            value: if self.secret { MASK.into() } else { value },
            unit: self.unit.map(Into::into),
            range: self.range(),
            access: self.access,
        }
    }
}

/// Reads rows of the table a request at a time, so that live polls can come between.
pub struct SettingsRead {
    table: &'static SettingsTable,
    blocks: VecDeque<Range<usize>>,
    /// By row; null where it was not read.
    pub values: Vec<Value>,
}

impl SettingsRead {
    pub fn new(table: &'static SettingsTable, rows: Range<usize>) -> Self {
        const MOST_REGISTERS: u16 = 120;
        let mut blocks: VecDeque<Range<usize>> = VecDeque::new();
        for (index, row) in rows
            .clone()
            .zip(&table.rows[rows])
            .filter(|(_, row)| !row.secret)
        {
            let joins = |block: &&mut Range<usize>| {
                let gap = row.register.checked_sub(table.rows[block.end - 1].end());
                block.end == index
                    && gap.is_some_and(|gap| gap <= table.widest_gap)
                    && row.end() - table.rows[block.start].register <= MOST_REGISTERS
            };
            match blocks.back_mut().filter(joins) {
                Some(block) => block.end += 1,
                None => blocks.push_back(index..index + 1),
            }
        }
        Self {
            table,
            blocks,
            values: vec![Value::Null; table.rows.len()],
        }
    }

    pub fn of_all(table: &'static SettingsTable) -> Self {
        Self::new(table, 0..table.rows.len())
    }

    pub fn is_done(&self) -> bool {
        self.blocks.is_empty()
    }

    pub async fn step(&mut self, driver: &mut dyn Driver, port: &mut dyn Port) -> Result<()> {
        let Some(block) = self.blocks.pop_front() else {
            return Ok(());
        };
        let rows = &self.table.rows[block.clone()];
        let start = rows[0].register;
        match driver
            .read_holding(port, start, rows[rows.len() - 1].end() - start)
            .await
            .optional()?
        {
            Some(data) => {
                for (row, value) in rows.iter().zip(&mut self.values[block]) {
                    *value = row
                        .value_in(start, &data, self.table.order)
                        .unwrap_or_default();
                }
            }
            // Firmware differs in what it has, so halves are tried until the refused rows stand alone.
            None if rows.len() > 1 => {
                let middle = block.start + rows.len() / 2;
                self.blocks.extend([block.start..middle, middle..block.end]);
            }
            None => {}
        }
        Ok(())
    }
}
