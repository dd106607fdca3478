//! A table, before it is written in any format.

use std::io;

use jiff::civil::DateTime;
use serde_json::Value;

use crate::model::source::{Source, Take};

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

/// What every format is written from. The rows need not be in memory.
pub trait Rows: Source<Vec<Cell>> {
    fn header(&self) -> &[String];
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

impl Source<Vec<Cell>> for Table {
    fn count(&self) -> io::Result<usize> {
        Ok(self.rows.len())
    }

    fn walk(&self, take: Take<Vec<Cell>>) -> io::Result<()> {
        self.rows.iter().cloned().try_for_each(take)
    }
}

impl Rows for Table {
    fn header(&self) -> &[String] {
        &self.header
    }
}

/// A row for each item of a source, made when it is asked for.
pub(super) struct RowsOf<'a, T, F> {
    pub header: Vec<String>,
    pub source: &'a dyn Source<T>,
    pub row_of: F,
}

impl<T, F: Fn(&T) -> Vec<Cell>> Source<Vec<Cell>> for RowsOf<'_, T, F> {
    fn count(&self) -> io::Result<usize> {
        self.source.count()
    }

    fn walk(&self, take: Take<Vec<Cell>>) -> io::Result<()> {
        self.source.walk(&mut |item| take((self.row_of)(&item)))
    }
}

impl<T, F: Fn(&T) -> Vec<Cell>> Rows for RowsOf<'_, T, F> {
    fn header(&self) -> &[String] {
        &self.header
    }
}
