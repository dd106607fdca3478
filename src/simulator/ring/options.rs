//! Reads the options with which a meter is built, and the values of its controls.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

pub const TRUE_OR_FALSE: &[(&str, bool)] = &[("true", true), ("false", false)];

/// The options of both families.
const SHARED_KEYS: &[&str] = &[
    "energy_unit",
    "systems",
    "report_day",
    "password",
    "archive_stamp",
    "month_stamp",
    "day_page_hour",
    "reply_to_zero",
];

pub struct Options<'a>(&'a BTreeMap<String, String>);

impl<'a> Options<'a> {
    pub fn new(options: &'a BTreeMap<String, String>, own_keys: &[&str]) -> Result<Self, String> {
        let known = [own_keys, SHARED_KEYS].concat();
        for key in options.keys() {
            if !known.contains(&key.as_str()) {
                let known = known.join(", ");
                return Err(format!("unknown option `{key}`; the options are {known}"));
            }
        }
        Ok(Self(options))
    }

    /// The first choice is the default.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T, String> {
        match self.text(key) {
            Some(text) => parse_choice(key, text, choices),
            None => Ok(choices[0].1),
        }
    }

    /// `None` if the option is not given.
    pub fn optional_choice<T: Copy>(
        &self,
        key: &str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>, String> {
        let parse = |text| parse_choice(key, text, choices);
        self.text(key).map(parse).transpose()
    }

    /// `None` if the option is not given.
    pub fn optional_byte(&self, key: &str) -> Result<Option<u8>, String> {
        let Some(text) = self.text(key) else {
            return Ok(None);
        };
        let number = parse_number(key, text, 0..=u8::MAX.into())?;
        Ok(Some(number as u8))
    }

    pub fn number(
        &self,
        key: &str,
        limits: RangeInclusive<i64>,
        default: i64,
    ) -> Result<i64, String> {
        match self.text(key) {
            Some(text) => parse_number(key, text, limits),
            None => Ok(default),
        }
    }

    pub fn text(&self, key: &str) -> Option<&'a str> {
        self.0.get(key).map(String::as_str)
    }

    /// How many heat systems are in use.
    pub fn systems(&self) -> Result<u8, String> {
        self.choice("systems", &[("2", 2), ("1", 1)])
    }
}

pub fn parse_choice<T: Copy>(key: &str, text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    for &(name, choice) in choices {
        if name == text {
            return Ok(choice);
        }
    }
    let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
    let names = names.join(", ");
    Err(format!(
        "`{key}` cannot be `{text}` on this meter; it is one of {names}"
    ))
}

pub fn parse_number(key: &str, text: &str, limits: RangeInclusive<i64>) -> Result<i64, String> {
    if let Ok(number) = text.parse()
        && limits.contains(&number)
    {
        return Ok(number);
    }
    let lowest = limits.start();
    let highest = limits.end();
    Err(format!(
        "`{key}` is a whole number from {lowest} to {highest}, not `{text}`"
    ))
}
