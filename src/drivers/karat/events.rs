//! The codes in a record of the event journal (section 3.3.18).

use jiff::civil::DateTime;
use serde_json::json;

use crate::model::EventKind::{self, ArchiveCleared, Fault, Other, SettingChanged};
use crate::model::JournalEntry;

struct EventCode {
    code: u8,
    name: &'static str,
    kind: EventKind,
}

const fn event(code: u8, name: &'static str, kind: EventKind) -> EventCode {
    EventCode { code, name, kind }
}

const EVENTS: &[EventCode] = &[
    event(5, "flow_below_minimum", Fault),
    event(6, "flow_above_maximum", Fault),
    event(7, "no_water", Fault),
    event(8, "supply_temperature_below_minimum", Fault),
    event(9, "supply_temperature_above_maximum", Fault),
    event(10, "return_temperature_below_minimum", Fault),
    event(11, "return_temperature_above_maximum", Fault),
    event(12, "supply_temperature_sensor_failed", Fault),
    event(13, "return_temperature_sensor_failed", Fault),
    event(14, "temperature_difference_high", Fault),
    event(16, "temperature_difference_low", Fault),
    event(17, "archives_cleared", ArchiveCleared),
    event(18, "restarted", Other),
    event(19, "clock_set", SettingChanged),
    event(25, "battery_voltage_low", Fault),
    event(26, "reverse_flow", Fault),
    event(30, "external_power_connected", Other),
    event(31, "external_power_lost", Other),
    event(32, "battery_exhausted", Fault),
    event(33, "interface_settings_changed", SettingChanged),
];

/// These fill the places that hold no code.
const EMPTY: [u8; 2] = [0x00, 0xFF];

/// An entry with several codes takes the first of these kinds that one of them has.
const KINDS_BY_PRECEDENCE: [EventKind; 3] = [ArchiveCleared, Fault, SettingChanged];

/// From the array that holds the parameters in other archives.
pub fn decode(array: &[u8], time: DateTime, fingerprint: u64) -> JournalEntry {
    let mut codes = array.to_vec();
    codes.retain(|code| !EMPTY.contains(code));
    let names: Vec<String> = codes.iter().copied().map(name_of).collect();
    let text = if names.is_empty() {
        "no faults".into()
    } else {
        names.join(", ").replace('_', " ")
    };
    JournalEntry {
        fingerprint,
        time: Some(time),
        kind: kind_of(&codes),
        text,
        data: json!({"codes": codes, "names": names}),
    }
}

fn find(code: u8) -> Option<&'static EventCode> {
    EVENTS.iter().find(|event| event.code == code)
}

fn name_of(code: u8) -> String {
    match find(code) {
        Some(event) => event.name.into(),
        None => format!("code_{code}"),
    }
}

fn kind_of(codes: &[u8]) -> EventKind {
    for kind in KINDS_BY_PRECEDENCE {
        let mut known = codes.iter().copied().filter_map(find);
        if known.any(|event| event.kind == kind) {
            return kind;
        }
    }
    Other
}
