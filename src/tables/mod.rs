//! Records, events and statements as tables for people: text, CSV and xlsx. The command line and HTTP share them.

mod formats;
mod records;

pub use formats::{CsvStyle, Separator};
pub use records::{of_events, of_records, of_statement};

use jiff::civil::DateTime;

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Empty,
    Text(String),
    Number(f64),
    /// Local wall time.
    Time(DateTime),
}

impl Cell {
    pub fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string())
    }

    pub fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> Self {
        Self::Text(
            items
                .into_iter()
                .map(|item| item.to_string())
                .collect::<Vec<_>>()
                .join(", "),
        )
    }
}

impl From<Option<f64>> for Cell {
    fn from(number: Option<f64>) -> Self {
        number.map_or(Self::Empty, Self::Number)
    }
}

#[derive(Debug, Default)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn with_header(names: &[&str]) -> Self {
        Self {
            header: names.iter().map(ToString::to_string).collect(),
            rows: Vec::new(),
        }
    }
}

impl From<&serde_json::Value> for Cell {
    fn from(value: &serde_json::Value) -> Self {
        match value {
            serde_json::Value::String(text) => Self::text(text),
            serde_json::Value::Null | serde_json::Value::Number(_) => value.as_f64().into(),
            other => Self::text(other),
        }
    }
}
