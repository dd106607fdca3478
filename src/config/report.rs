//! Collects everything that is wrong, each with its file and line.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// The line number of what comes from the command line.
pub const NO_LINE: u32 = 0;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    file: Arc<str>,
    line: u32,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.line == NO_LINE {
            f.write_str(&self.file)
        } else {
            write!(f, "{}:{}", self.file, self.line)
        }
    }
}

/// A line for each error.
#[derive(Debug, PartialEq)]
pub struct Problems(Vec<String>);

impl Problems {
    pub(super) fn one(problem: String) -> Self {
        Self(vec![problem])
    }
}

/// Whoever prints it puts `error: ` before the first line.
impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_SHOWN: usize = 200;
        let (shown, left_out) = self.0.split_at(self.0.len().min(MOST_SHOWN));
        f.write_str(&shown.join("\nerror: "))?;
        if !left_out.is_empty() {
            write!(f, "\nand {} more", left_out.len())?;
        }
        Ok(())
    }
}

/// An error or a warning.
#[derive(PartialEq)]
struct Note {
    location: Location,
    message: String,
}

pub struct Report {
    /// The file that is being read.
    file: Arc<str>,
    errors: Vec<Note>,
    warnings: Vec<Note>,
}

impl Report {
    pub fn new(path: &Path) -> Self {
        Self {
            file: path.display().to_string().into(),
            errors: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// That line of the file that is being read.
    pub fn location(&self, line: u32) -> Location {
        Location {
            file: self.file.clone(),
            line,
        }
    }

    /// While `read` runs, line numbers are those of the file at `path`.
    pub fn in_file<T>(&mut self, path: &Path, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer_file = self.file.clone();
        self.file = path.display().to_string().into();
        let value = read(self);
        self.file = outer_file;
        value
    }

    /// The errors that `read` notes begin with the key that they are about.
    pub fn about_key<T>(&mut self, key: &str, read: impl FnOnce(&mut Self) -> T) -> T {
        let errors_before = self.error_count();
        let value = read(self);
        for error in &mut self.errors[errors_before..] {
            error.message = format!("`{key}`: {}", error.message);
        }
        value
    }

    pub fn error(&mut self, location: &Location, message: impl Into<String>) {
        self.errors.push(Note {
            location: location.clone(),
            message: message.into(),
        });
    }

    pub fn error_at(&mut self, line: u32, message: impl Into<String>) {
        self.error(&self.location(line), message);
    }

    pub fn warn(&mut self, location: &Location, message: impl Into<String>) {
        self.warnings.push(Note {
            location: location.clone(),
            message: message.into(),
        });
    }

    /// The value, or `None` after noting why not.
    pub fn accept<T>(&mut self, location: &Location, result: Result<T, String>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(message) => {
                self.error(location, message);
                None
            }
        }
    }

    pub fn error_count(&self) -> usize {
        self.errors.len()
    }

    /// The warnings, if nothing was wrong.
    pub fn conclude(self) -> Result<Vec<String>, Problems> {
        if self.errors.is_empty() {
            Ok(in_file_order(self.warnings))
        } else {
            Err(self.into_problems())
        }
    }

    pub fn into_problems(self) -> Problems {
        Problems(in_file_order(self.errors))
    }
}

/// The notes about one line stay in the order in which they were made.
fn in_file_order(mut notes: Vec<Note>) -> Vec<String> {
    notes.sort_by(|a, b| a.location.cmp(&b.location));
    notes.dedup();
    notes
        .iter()
        .map(|note| format!("{}: {}", note.location, note.message))
        .collect()
}
