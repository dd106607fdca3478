//! The configuration that a download depends on.

use std::fmt;
use std::time::Duration;

use crate::collector::settings::MeterSettings;
use crate::model::period::StampRule;

/// Cursors hold its text, so that form is fixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms {
    /// `None` for all that the meter has.
    backfill: Option<Duration>,
    stamp: Option<StampRule>,
}

const STAMPS: [Option<StampRule>; 3] = [None, Some(StampRule::Start), Some(StampRule::End)];

impl Terms {
    pub fn of(settings: &MeterSettings) -> Self {
        Self {
            backfill: settings.backfill,
            stamp: settings.target.options.archive_stamp(),
        }
    }

    /// Whether a download that began under the terms of this text has nothing to read again.
    pub fn go_on_from(self, text: &str) -> bool {
        let Some(earlier) = Self::parse(text) else {
            return false;
        };
        earlier.stamp == self.stamp && self.reach() <= earlier.reach()
    }

    /// In whole seconds, as the text has it.
    fn reach(self) -> u64 {
        self.backfill.map_or(u64::MAX, |age| age.as_secs())
    }

    fn parse(text: &str) -> Option<Self> {
        let (backfill, stamp) = text.strip_prefix("backfill=")?.split_once(" stamp=")?;
        let backfill = match backfill.strip_prefix("Some(") {
            Some(seconds) => Some(Duration::from_secs(
                seconds.strip_suffix(')')?.parse().ok()?,
            )),
            None => None,
        };
        let stamp = STAMPS.into_iter().find(|rule| text_of(*rule) == stamp)?;
        Some(Self { backfill, stamp })
    }
}

impl fmt::Display for Terms {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.backfill {
            Some(age) => write!(f, "backfill=Some({})", age.as_secs())?,
            None => f.write_str("backfill=None")?,
        }
        write!(f, " stamp={}", text_of(self.stamp))
    }
}

fn text_of(stamp: Option<StampRule>) -> &'static str {
    match stamp {
        Some(StampRule::Start) => "Some(Start)",
        Some(StampRule::End) => "Some(End)",
        None => "None",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_download_begins_again_only_for_a_longer_backfill_or_another_stamp_rule() {
        let terms = Terms {
            backfill: Some(Duration::from_secs(600)),
            stamp: Some(StampRule::End),
        };
        assert_eq!(terms.to_string(), "backfill=Some(600) stamp=Some(End)");
        assert!(terms.go_on_from("backfill=Some(600) stamp=Some(End)"));
        assert!(terms.go_on_from("backfill=None stamp=Some(End)"));
        assert!(!terms.go_on_from("backfill=Some(599) stamp=Some(End)"));
        assert!(!terms.go_on_from("backfill=None stamp=None"));
        assert!(!terms.go_on_from(""));
    }
}
