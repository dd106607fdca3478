//! Collects everything that is wrong, each with its file and line.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: Arc<str>,
    /// 0 for what comes from the command line.
    pub line: u32,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.line == 0 {
            f.write_str(&self.file)
        } else {
            write!(f, "{}:{}", self.file, self.line)
        }
    }
}

/// A line for each error.
#[derive(Debug, PartialEq)]
pub struct Problems(pub Vec<String>);

impl Problems {
    pub(super) fn one(problem: String) -> Self {
        Self(vec![problem])
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_SHOWN: usize = 200;
        f.write_str(&self.0[..self.0.len().min(MOST_SHOWN)].join("\nerror: "))?;
        self.0
            .len()
            .checked_sub(MOST_SHOWN + 1)
            .map_or(Ok(()), |more| write!(f, "\nand {} more", more + 1))
    }
}

pub struct Report {
    /// The file that is being read.
    file: Arc<str>,
    errors: Vec<(Place, String)>,
    warnings: Vec<(Place, String)>,
}

impl Report {
    pub fn new(path: &Path) -> Self {
        Self {
            file: path.display().to_string().into(),
            errors: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn place(&self, line: u32) -> Place {
        Place {
            file: self.file.clone(),
            line,
        }
    }

    /// Reads another file.
    pub fn within<T>(&mut self, path: &Path, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.file, path.display().to_string().into());
        let value = read(self);
        self.file = outer;
        value
    }

    /// If `naming`, the errors that `read` notes begin with the key that they are about.
    pub fn about<T>(&mut self, key: &str, naming: bool, read: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.count();
        let value = read(self);
        self.errors[before..]
            .iter_mut()
            .filter(|_| naming)
            .for_each(|(_, message)| *message = format!("`{key}`: {message}"));
        value
    }

    pub fn error(&mut self, place: &Place, message: impl Into<String>) {
        self.errors.push((place.clone(), message.into()));
    }

    pub fn error_at(&mut self, line: u32, message: impl Into<String>) {
        self.error(&self.place(line), message);
    }

    pub fn warn(&mut self, place: &Place, message: impl Into<String>) {
        self.warnings.push((place.clone(), message.into()));
    }

    /// The value, or `None` after noting why not.
    pub fn accept<T>(&mut self, place: &Place, result: Result<T, String>) -> Option<T> {
        result.map_err(|message| self.error(place, message)).ok()
    }

    pub fn count(&self) -> usize {
        self.errors.len()
    }

    /// The value with the warnings, if nothing was wrong.
    pub fn conclude<T>(self, value: Option<T>) -> Result<(T, Vec<String>), Problems> {
        let lines = |mut notes: Vec<(Place, String)>| {
            notes.sort_by(|a, b| a.0.cmp(&b.0));
            notes.dedup();
            notes
                .into_iter()
                .map(|(place, message)| format!("{place}: {message}"))
                .collect()
        };
        match value {
            Some(value) if self.errors.is_empty() => Ok((value, lines(self.warnings))),
            _ => Err(Problems(lines(self.errors))),
        }
    }
}
