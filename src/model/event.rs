//! Things that happen: entries of a meter's journals, and what the gateway itself notices.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::names::named;
use super::period::whole_seconds;

named! {
    #[schemars(rename = "Source")]
    pub enum EventSource {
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
        Inconsistent = "inconsistent",
        ServiceCorrected = "service_corrected",
        HistoryResent = "history_resent",
        HistoryReread = "history_reread",
        HistoryDecoded = "history_decoded",
        HistoryRenamed = "history_renamed",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Event {
    pub id: String,
    pub meter: String,
    /// Null on a meter with no clock.
    #[schemars(with = "Option<String>")]
    pub time: Option<Timestamp>,
    pub source: EventSource,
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
        let time = whole_seconds(now);
        // The time alone is not unique: one poll can raise several alarms, and a host's clock can
        // be set back.
        let nonce = fastrand::u32(..);
        let id = format!("{meter}/gateway/{kind}/{time}/{nonce:08x}");
        Self {
            id,
            meter: meter.into(),
            time: Some(time),
            source: EventSource::Gateway,
            kind,
            text,
            data,
        }
    }
}
