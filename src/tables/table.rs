//! A table, before it is written in any format.

use jiff::civil::DateTime;
use serde_json::Value;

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

    /// For a column of texts, which a missing one must not turn into a column of numbers.
    pub fn optional_text(text: Option<impl ToString>) -> Self {
        match text {
            Some(text) => Self::text(text),
            None => Self::Text(String::new()),
        }
    }

    pub fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> Self {
        let texts: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
        Self::Text(texts.join(", "))
    }

    /// As it reads before a format pads or escapes it.
    pub(super) fn plain(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Text(text) => text.clone(),
            Self::Number(number) => number.to_string(),
            Self::Time(time) => time.strftime("%Y-%m-%d %H:%M:%S").to_string(),
        }
    }
}

impl From<Option<f64>> for Cell {
    fn from(number: Option<f64>) -> Self {
        number.map_or(Self::Empty, Self::Number)
    }
}

impl From<&Value> for Cell {
    fn from(value: &Value) -> Self {
        match value {
            Value::Null => Self::Empty,
            Value::Number(number) => number.as_f64().into(),
            Value::String(text) => Self::text(text),
            other => Self::text(other),
        }
    }
}

#[derive(Debug, Default)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn with_header(names: &[&str]) -> Self {
        let mut table = Self::default();
        table.add_columns(names);
        table
    }

    pub(super) fn add_columns(&mut self, names: &[&str]) {
        self.header.extend(names.iter().map(ToString::to_string));
    }
}
