//! What help texts and the schema say of the families, made from the one list of them.

use std::time::Duration;

use crate::drivers::FAMILIES;

const USUAL_INTERVAL: Duration = Duration::from_secs(60);

pub fn names() -> Vec<&'static str> {
    FAMILIES.iter().map(|family| family.name).collect()
}

/// All of them, as "a, b or c".
pub fn any() -> String {
    alternatives(&names())
}

/// Those whose meters can be asked by a serial number alone, as "a, b or c".
pub fn any_asked_by_serial() -> String {
    let families = FAMILIES.iter().filter(|family| family.by_serial);
    let names: Vec<_> = families.map(|family| family.name).collect();
    alternatives(&names)
}

/// As "60s if not given, 10m for a, 90s for b".
pub fn default_intervals() -> String {
    let mut text = format!("{}s if not given", USUAL_INTERVAL.as_secs());
    for family in FAMILIES {
        if family.interval != USUAL_INTERVAL {
            text += &format!(", {} for {}", as_written(family.interval), family.name);
        }
    }
    text
}

fn as_written(interval: Duration) -> String {
    let seconds = interval.as_secs();
    if seconds.is_multiple_of(60) {
        format!("{}m", seconds / 60)
    } else {
        format!("{seconds}s")
    }
}

fn alternatives(names: &[&str]) -> String {
    match names {
        [] => String::new(),
        [only] => (*only).to_owned(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    }
}
