//! Reads a family's options, with errors that list what would have been right.

use std::collections::BTreeMap;

use super::period::Stamp;

pub struct Options<'a>(&'a BTreeMap<String, String>);

impl<'a> Options<'a> {
    pub fn new(options: &'a BTreeMap<String, String>, known: &[&str]) -> Result<Self, String> {
        match options.keys().find(|key| !known.contains(&key.as_str())) {
            Some(key) => Err(format!(
                "unknown option `{key}`; the options are {}",
                known.join(", ")
            )),
            None => Ok(Self(options)),
        }
    }

    pub fn text(&self, key: &str) -> Option<&'a str> {
        self.0.get(key).map(String::as_str)
    }

    /// The first choice is the default.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T, String> {
        choose(
            key,
            self.text(key)
                .or(choices.first().map(|(name, _)| *name))
                .unwrap_or_default(),
            choices,
        )
    }

    pub fn flag(&self, key: &str, default: bool) -> Result<bool, String> {
        self.text(key).map_or(Ok(default), |value| {
            choose(key, value, &[("true", true), ("false", false)])
        })
    }

    pub fn number(&self, key: &str, default: u16, most: u16) -> Result<u16, String> {
        let Some(value) = self.text(key) else {
            return Ok(default);
        };
        let number = value
            .parse()
            .ok()
            .filter(|number| (1..=most).contains(number));
        number.ok_or_else(|| format!("`{key}` must be from 1 to {most}, not `{value}`"))
    }

    pub fn archive_stamp(&self, default: Stamp) -> Result<Stamp, String> {
        let stamps = [
            ("start", Stamp::Start),
            ("end", Stamp::End),
            ("last_hour", Stamp::LastHour),
        ];
        self.text("archive_stamp")
            .map_or(Ok(default), |value| choose("archive_stamp", value, &stamps))
    }
}

pub fn choose<T: Copy>(key: &str, value: &str, choices: &[(&str, T)]) -> Result<T, String> {
    choices
        .iter()
        .find(|(name, _)| *name == value)
        .map(|(_, choice)| *choice)
        .ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
            format!(
                "`{key}` must be {} on this meter, not `{value}`",
                names.join(" or ")
            )
        })
}
