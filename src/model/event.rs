//! Things that happen: entries of a meter's journals, and what the gateway itself notices.

use jiff::Timestamp;
use jiff::civil::DateTime;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::names::named;
use super::reading::whole_seconds;
use super::{Archive, Page};

named! {
    pub enum Source {
        Meter = "meter",
        Gateway = "gateway",
    }
}

named! {
    pub enum EventKind {
        Fault = "fault",
        SettingChanged = "setting_changed",
        ArchiveCleared = "archive_cleared",
        Other = "other",
        Online = "online",
        Offline = "offline",
        AlarmRaised = "alarm_raised",
        AlarmCleared = "alarm_cleared",
        CounterReset = "counter_reset",
        MeterReplaced = "meter_replaced",
        SettingsChanged = "settings_changed",
        Call = "call",
        Write = "write",
        Gap = "gap",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Event {
    pub id: String,
    pub meter: String,
    /// Null on a meter with no clock.
    #[schemars(with = "Option<String>")]
    pub time: Option<Timestamp>,
    pub source: Source,
    pub kind: EventKind,
    pub text: String,
    pub data: Value,
}

impl Event {
    /// Something that the gateway noticed just now.
    pub fn noticed(
        meter: &str,
        now: Timestamp,
        kind: EventKind,
        text: String,
        data: Value,
    ) -> Self {
        // The time alone is not unique: one poll can raise several alarms, and a host's clock can be set back.
        let id = format!(
            "{meter}/gateway/{kind}/{}/{:08x}",
            whole_seconds(now),
            fastrand::u32(..)
        );
        Self {
            id,
            meter: meter.into(),
            time: Some(whole_seconds(now)),
            source: Source::Gateway,
            kind,
            text,
            data,
        }
    }
}

/// One entry of a meter's journal, as a driver read it.
#[derive(Clone, Debug, PartialEq)]
pub struct JournalEntry {
    /// A fingerprint of the raw record.
    pub fingerprint: u64,
    pub time: Option<DateTime>,
    pub kind: EventKind,
    pub text: String,
    pub data: Value,
}

/// What reading an archive yields, in the meter's own order.
#[derive(Clone, Debug, PartialEq)]
pub enum Entry {
    Page(Box<Page>),
    Journal(JournalEntry),
    /// A record that was asked for again and still could not be used.
    Damaged {
        archive: Archive,
        cause: String,
        raw: Vec<u8>,
    },
}

impl Entry {
    pub fn stamp(&self) -> Option<DateTime> {
        match self {
            Self::Page(page) => Some(page.stamp),
            Self::Journal(entry) => entry.time,
            Self::Damaged { .. } => None,
        }
    }
}
