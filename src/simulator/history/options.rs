//! Reads a family's options, with errors that list what would have been right.

use std::collections::BTreeMap;

use super::period::Stamp;

/// The words that a key takes, each with its meaning.
pub type Choices<'a, T> = &'a [(&'a str, T)];

pub const TRUE_OR_FALSE: Choices<bool> = &[("true", true), ("false", false)];
const STAMPS: Choices<Stamp> = &[
    ("start", Stamp::Start),
    ("end", Stamp::End),
    ("last_hour", Stamp::LastHour),
];

pub struct Options<'a>(&'a BTreeMap<String, String>);

impl<'a> Options<'a> {
    pub fn new(options: &'a BTreeMap<String, String>, known: &[&str]) -> Result<Self, String> {
        for key in options.keys() {
            if !known.contains(&key.as_str()) {
                let known = known.join(", ");
                return Err(format!("unknown option `{key}`; the options are {known}"));
            }
        }
        Ok(Self(options))
    }

    pub fn text(&self, key: &str) -> Option<&'a str> {
        self.0.get(key).map(String::as_str)
    }

    /// The first choice is the default.
    pub fn choice<T: Copy>(&self, key: &str, choices: Choices<T>) -> Result<T, String> {
        let (_, default) = choices[0];
        self.choice_or(key, choices, default)
    }

    pub fn flag(&self, key: &str, default: bool) -> Result<bool, String> {
        self.choice_or(key, TRUE_OR_FALSE, default)
    }

    pub fn archive_stamp(&self, default: Stamp) -> Result<Stamp, String> {
        self.choice_or("archive_stamp", STAMPS, default)
    }

    /// From 1 to `most`.
    pub fn number(&self, key: &str, default: u16, most: u16) -> Result<u16, String> {
        let Some(value) = self.text(key) else {
            return Ok(default);
        };
        match value.parse() {
            Ok(number) if (1..=most).contains(&number) => Ok(number),
            _ => Err(format!("`{key}` must be from 1 to {most}, not `{value}`")),
        }
    }

    fn choice_or<T: Copy>(&self, key: &str, choices: Choices<T>, default: T) -> Result<T, String> {
        match self.text(key) {
            Some(value) => choose(key, value, choices),
            None => Ok(default),
        }
    }
}

pub fn choose<T: Copy>(key: &str, value: &str, choices: Choices<T>) -> Result<T, String> {
    for (name, choice) in choices {
        if *name == value {
            return Ok(*choice);
        }
    }
    let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
    let names = names.join(" or ");
    Err(format!(
        "`{key}` must be {names} on this meter, not `{value}`"
    ))
}
