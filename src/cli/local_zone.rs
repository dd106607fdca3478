//! The time zone that this computer is set to.

use jiff::tz::TimeZone;

/// UTC where it cannot be named.
pub fn local_zone_name() -> String {
    for name in [named_by_variable(), named_by_symlink()]
        .into_iter()
        .flatten()
    {
        if TimeZone::get(&name).is_ok() {
            return name;
        }
    }
    "UTC".into()
}

fn named_by_variable() -> Option<String> {
    // Most computers do not set it.
    let value = std::env::var("TZ").ok()?;
    Some(value.trim_start_matches(':').to_owned())
}

fn named_by_symlink() -> Option<String> {
    // Where it is missing or a copy, it tells no name.
    let target = std::fs::read_link("/etc/localtime").ok()?;
    let (_, name) = target.to_str()?.split_once("zoneinfo/")?;
    Some(name.to_owned())
}
