//! Checks the keys of one link, and makes its settings of them.

use std::ops::RangeInclusive;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::file::LinkSection;
use super::report::Report;
use super::scalars::Length;
use super::section::{Located, OptionalKey};
use super::shared_keys::allowed_networks;
use crate::link::{CallSettings, Endpoint, Greeting, LinkSettings, LinkUrl};
use crate::wire::Framing;
use crate::wire::greeting::{IRZ_HEARTBEAT, bytes_of};

const TIMEOUTS: RangeInclusive<Duration> = Duration::from_millis(1)..=Duration::from_secs(600);
const PAUSES: RangeInclusive<Duration> = Duration::ZERO..=Duration::from_secs(60);
const HANDSHAKE_TIMEOUTS: RangeInclusive<Duration> =
    Duration::from_millis(100)..=Duration::from_secs(3600);

/// `zone` is the gateway's.
pub fn link_settings(
    name: &str,
    mut url: LinkUrl,
    section: &LinkSection,
    zone: &TimeZone,
    report: &mut Report,
) -> LinkSettings {
    refuse_keys_of_other_kinds(&url, section, report);
    if matches!(url.endpoint, Endpoint::Gprs(_)) {
        let inner_crc = section.inner_crc.get().copied().unwrap_or(true);
        url.framing = Framing::Gprs { inner_crc };
    }

    let mut settings = LinkSettings::new(name, url);
    settings.timeout = length_within(&section.timeout, TIMEOUTS, report);
    settings.pause = length_within(&section.pause, PAUSES, report);
    settings.echo = section.echo.or_default();
    if let Some(retries) = section.retries.get() {
        settings.retries = u32::from(*retries);
    }
    settings.calls = call_settings(section, report);
    if matches!(settings.url.endpoint, Endpoint::Modems(_)) {
        settings.calls.zone = zone.clone();
    }
    settings
}

fn refuse_keys_of_other_kinds(url: &LinkUrl, section: &LinkSection, report: &mut Report) {
    if !matches!(url.endpoint, Endpoint::Gprs(_)) {
        let kind = "gprs";
        only_for(kind, "stay_connected", &section.stay_connected, report);
        only_for(kind, "once_per_window", &section.once_per_window, report);
        only_for(kind, "session_ports", &section.session_ports, report);
        only_for(kind, "inner_crc", &section.inner_crc, report);
    }
    if !matches!(url.endpoint, Endpoint::Modems(_)) {
        let kind = "rtu+listen and ascii+listen";
        only_for(kind, "greeting", &section.greeting, report);
        only_for(kind, "heartbeat", &section.heartbeat, report);
        only_for(
            kind,
            "handshake_timeout",
            &section.handshake_timeout,
            report,
        );
    }
    if !url.is_listening() {
        only_for("listening", "allow", &section.allow, report);
    }
}

fn only_for<T>(kind: &str, key: &str, given: &Option<Located<T>>, report: &mut Report) {
    if let Some(given) = given {
        let message = format!("`{key}` is only for {kind} links; remove it");
        report.error(&given.location, message);
    }
}

fn length_within(
    key: &Option<Located<Length>>,
    allowed: RangeInclusive<Duration>,
    report: &mut Report,
) -> Option<Duration> {
    let given = key.as_ref()?;
    let length = given.value.0;
    if !allowed.contains(&length) {
        let shortest = allowed.start().as_millis();
        let longest = allowed.end().as_secs();
        let message = format!("this must be from {shortest}ms to {longest}s");
        report.error(&given.location, message);
        return None;
    }
    Some(length)
}

fn call_settings(section: &LinkSection, report: &mut Report) -> CallSettings {
    let usual = CallSettings::default();
    let handshake_timeout = length_within(&section.handshake_timeout, HANDSHAKE_TIMEOUTS, report);
    CallSettings {
        greeting: section.greeting.or_default(),
        heartbeat: heartbeat(section, report),
        allow: allowed_networks(&section.allow, report),
        handshake_timeout: handshake_timeout.unwrap_or(usual.handshake_timeout),
        stay_connected: section.stay_connected.or_default(),
        once_per_window: section.once_per_window.or_default(),
        session_ports: section.session_ports.get().map(|ports| ports.0.clone()),
        ..usual
    }
}

fn heartbeat(section: &LinkSection, report: &mut Report) -> Vec<u8> {
    if let Some(given) = &section.heartbeat {
        let bytes = report.accept(&given.location, bytes_of(&given.value.0));
        return bytes.unwrap_or_default();
    }
    if section.greeting.or_default() == Greeting::Irz {
        IRZ_HEARTBEAT.into()
    } else {
        Vec::new()
    }
}
