//! Checks the keys of one meter against its family, and fills in those that are not given.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::defaults::Defaults;
use super::file::MeterSection;
use super::report::{Location, Report};
use super::section::OptionalKey;
use crate::drivers::{FAMILIES, Family, Options};
use crate::link::{Endpoint, Greeting, LinkSettings};
use crate::model::Archive;
use crate::wire::greeting::bytes_of;

const SHORTEST_INTERVAL: Duration = Duration::from_millis(10);
const SETTINGS_INTERVAL: Duration = Duration::from_hours(1);
const SETTINGS_INTERVAL_OF_CALLERS: Duration = Duration::from_hours(24);

/// Of a serial number that a request carries in place of an address.
const MOST_SERIAL_DIGITS: usize = 12;

/// In bytes.
const LONGEST_GPRS_CALLER: usize = 16;
const LONGEST_MODEM_CALLER: usize = 40;

const LABELS_OF_METRICS: [&str; 10] = [
    "meter", "driver", "model", "serial", "link", "channel", "job", "instance", "le", "quantile",
];

/// A meter's section whose `driver` is known. A method that takes a report notes what is wrong
/// with its key, and gives something to go on with.
pub struct MeterKeys<'a> {
    pub section: &'a MeterSection,
    /// Where the section begins.
    pub location: &'a Location,
    pub family: &'static Family,
    pub defaults: &'a Defaults,
}

impl MeterKeys<'_> {
    pub fn address(&self, report: &mut Report) -> Option<u8> {
        let Some(address) = &self.section.address else {
            self.check_without_address(report);
            return None;
        };
        if let Err(message) = self.family.check_address(address.value) {
            report.error(&address.location, message);
        }
        Some(address.value)
    }

    pub fn check_link(&self, link: &LinkSettings, report: &mut Report) {
        if matches!(link.url.endpoint, Endpoint::Gprs(_)) && !self.family.has_gprs_mode() {
            let with_gprs = FAMILIES.iter().filter(|family| family.has_gprs_mode());
            let names: Vec<&str> = with_gprs.map(|family| family.name).collect();
            let message = format!(
                "only {} has the GPRS mode; \
                 for a modem in front of another meter, use an rtu+listen link",
                names.join(" or ")
            );
            report.error(self.location, message);
        }
        if let Some(address) = &self.section.address
            && self.family.is_broadcast(address.value, link.url.framing)
        {
            let message = format!(
                "a {} meter cannot have address 0 on this link, where that is a broadcast; use {}",
                self.family.name, self.family.addresses
            );
            report.error(&address.location, message);
        }
        if !self.family.speaks(link.url.framing) {
            let message = format!(
                "a {} meter speaks only RTU, which {} does not carry; \
                 use rtu://, rtu+tcp://, rtu+udp:// or rtu+listen://",
                self.family.name, link.url
            );
            report.error(self.location, message);
        }
    }

    fn check_without_address(&self, report: &mut Report) {
        if self.family.by_serial
            && let Some(serial) = self.section.serial.get()
        {
            let is_digits = serial.0.bytes().all(|byte| byte.is_ascii_digit());
            if !is_digits || serial.0.len() > MOST_SERIAL_DIGITS {
                let message = "to be asked by it, `serial` must be up to 12 digits";
                report.error(self.location, message);
            }
            return;
        }
        let wrong_keys = &self.section.wrong_keys;
        let is_noted = wrong_keys.contains(&"address") || wrong_keys.contains(&"serial");
        if !is_noted {
            let message = format!(
                "`address` is missing here; a {} meter takes {}",
                self.family.name, self.family.addresses
            );
            report.error(self.location, message);
        }
    }

    pub fn options(&self, report: &mut Report) -> Options {
        let mut options = Options::default();
        let Some(given) = self.section.options.get() else {
            return options;
        };
        for (key, option) in given.iter() {
            if let Err(message) = options.set(self.family, key, &option.value.0) {
                report.error(&option.location, message);
            }
        }
        options
    }

    pub fn labels(&self, report: &mut Report) -> BTreeMap<String, String> {
        let mut labels = BTreeMap::new();
        let Some(given) = self.section.labels.get() else {
            return labels;
        };
        for (key, label) in given.iter() {
            if let Err(message) = check_label_key(key) {
                report.error(&label.location, message);
            }
            labels.insert(key.to_owned(), label.value.0.clone());
        }
        labels
    }

    /// In the family's order.
    pub fn archives(&self, report: &mut Report) -> Vec<Archive> {
        let offered = self.family.archives;
        let Some(listed) = self.section.archives.get() else {
            return offered.into();
        };
        for archive in listed {
            if !offered.contains(&archive.value) {
                let names: Vec<_> = offered.iter().map(|offered| offered.name()).collect();
                let message = format!(
                    "a {} meter has no {} archive; choose from [{}]",
                    self.family.name,
                    archive.value,
                    names.join(", ")
                );
                report.error(&archive.location, message);
            }
        }
        let is_listed = |archive: &Archive| listed.iter().any(|listed| listed.value == *archive);
        offered.iter().copied().filter(is_listed).collect()
    }

    pub fn clock_sync(&self, report: &mut Report) -> bool {
        let Some(clock_sync) = self.section.clock_sync.as_ref().filter(|key| key.value) else {
            return false;
        };
        if let Some(reason) = self.family.no_clock_sync {
            let family = self.family.name;
            let message = format!("`clock_sync` is refused for {family}: {reason}; remove it");
            report.error(&clock_sync.location, message);
        } else if !self.defaults.control_enabled {
            let message = "`clock_sync` does nothing while `control.enabled` is false";
            report.warn(&clock_sync.location, message);
        }
        self.defaults.control_enabled
    }

    pub fn interval(&self, report: &mut Report) -> Duration {
        let Some(interval) = &self.section.interval else {
            return self.family.interval.max(SHORTEST_INTERVAL);
        };
        if interval.value.0 < SHORTEST_INTERVAL {
            report.error(&interval.location, "`interval` must be 10ms or more");
            return SHORTEST_INTERVAL;
        }
        interval.value.0
    }

    /// `None` for the Modbus server's own port, whether or not the meter names it.
    pub fn further_modbus_port(&self, report: &mut Report) -> Option<u16> {
        let port = self.section.modbus_port.as_ref()?;
        if port.value == 0 || self.section.unit_id.is_none() {
            let message = "`modbus_port` must be from 1 to 65535, and needs a `unit_id`";
            report.error(&port.location, message);
        }
        let is_servers_own = self.defaults.modbus_port == Some(port.value);
        (!is_servers_own).then_some(port.value)
    }

    /// `None` on a link that does not listen, and empty on one whose modem sends no greeting.
    pub fn caller(&self, link: &LinkSettings, report: &mut Report) -> Option<Vec<u8>> {
        let identity = match &self.section.caller {
            Some(caller) => report.accept(&caller.location, parse_caller(&caller.value.0, link))?,
            None if longest_caller(link).is_some() => {
                let message = "`caller` is missing here; give the identity that it calls with, \
                               which /api/v1/links lists after its first call";
                report.error(self.location, message);
                return None;
            }
            None => Vec::new(),
        };
        link.url.is_listening().then_some(identity)
    }

    pub fn zone(&self) -> TimeZone {
        match self.section.timezone.get() {
            Some(zone) => zone.0.clone(),
            None => self.defaults.zone(),
        }
    }

    /// What retention would delete at once is not worth fetching.
    pub fn backfill(&self, report: &mut Report) -> Option<Duration> {
        let limit = self.section.backfill.as_ref();
        let backfill = limit.and_then(|limit| limit.age_of_history("backfill", report));
        match (backfill, self.defaults.retention) {
            (Some(backfill), Some(retention)) => Some(backfill.min(retention)),
            (backfill, retention) => backfill.or(retention),
        }
    }

    /// `None` for never. Settings are not read more often than live values.
    pub fn settings_interval(&self, interval: Duration, link: &LinkSettings) -> Option<Duration> {
        let wanted = match self.section.settings_interval.get() {
            Some(limit) => limit.0.length?,
            None if link.url.is_listening() => SETTINGS_INTERVAL_OF_CALLERS,
            None => SETTINGS_INTERVAL,
        };
        Some(wanted.max(interval))
    }
}

/// A label's key becomes the name of a Prometheus label as it is.
fn check_label_key(key: &str) -> Result<(), String> {
    let begins_with_letter = key.starts_with(|c: char| c.is_ascii_alphabetic());
    let is_one_word = key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !begins_with_letter || !is_one_word {
        return Err(format!(
            "label `{key}`: a label's key is Latin letters, digits and _, as Prometheus needs; \
             its value may be any text"
        ));
    }
    if LABELS_OF_METRICS.contains(&key) {
        return Err(format!(
            "label `{key}` is one of the metrics' own; rename it"
        ));
    }
    Ok(())
}

/// `None` on a link where nobody calls and says who it is.
fn longest_caller(link: &LinkSettings) -> Option<usize> {
    match (&link.url.endpoint, link.calls.greeting) {
        (Endpoint::Gprs(_), _) => Some(LONGEST_GPRS_CALLER),
        (Endpoint::Modems(_), Greeting::Text | Greeting::Irz) => Some(LONGEST_MODEM_CALLER),
        _ => None,
    }
}

fn parse_caller(text: &str, link: &LinkSettings) -> Result<Vec<u8>, String> {
    let Some(longest) = longest_caller(link) else {
        let message =
            "`caller` is only for a listening link whose callers say who they are; remove it";
        return Err(message.into());
    };
    let identity = bytes_of(text)?;
    if identity.is_empty() || identity.len() > longest {
        return Err(format!(
            "`caller` must have 1 to {longest} bytes on this link"
        ));
    }
    if link.calls.greeting == Greeting::Irz && !identity.iter().all(u8::is_ascii_digit) {
        return Err("with `greeting: irz`, `caller` is the digits of the IMEI".into());
    }
    Ok(identity)
}
