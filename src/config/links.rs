//! Builds the links.

use std::collections::HashMap;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::meters::Defaults;
use super::report::{Place, Report};
use super::section::{At, Given, Named};
use super::{Link, file};
use crate::link::{CallSettings, Endpoint, Greeting, LinkSettings, LinkUrl};
use crate::model::names::unknown;
use crate::wire::Framing;
use crate::wire::greeting::{IRZ_HEARTBEAT, bytes_of};

#[derive(Default)]
pub struct Links {
    pub all: Vec<At<Link>>,
    /// By name and by URL. `None` for one that has an error of its own.
    index: HashMap<String, Option<usize>>,
    zone: Option<TimeZone>,
}

impl Links {
    pub fn new(
        section: Option<At<Named<file::Link>>>,
        defaults: &Defaults,
        report: &mut Report,
    ) -> Self {
        let mut links = Self {
            zone: defaults.zone.clone(),
            ..Self::default()
        };
        for (name, At { value: link, place }) in
            section.into_iter().flat_map(|section| section.value.0)
        {
            if name.is_empty() || name.contains(char::is_control) {
                report.error(
                    &place,
                    "a link's name cannot be empty or hold control characters",
                );
            }
            let url = link
                .url
                .as_ref()
                .and_then(|url| report.accept(&url.place, url.value.0.parse()));
            let built = url.map(|url| links.build(&name, url, &link, report));
            links.insert(name, built, place);
        }
        links
    }

    fn insert(&mut self, name: String, link: Option<Link>, place: Place) -> Option<usize> {
        let index = link.map(|link| {
            self.index
                .entry(link.settings.url.to_string())
                .or_insert(Some(self.all.len()));
            self.all.push(At { value: link, place });
            self.all.len() - 1
        });
        self.index.insert(name, index);
        index
    }

    /// The link that a meter names; for a URL, a new one if there is none yet.
    pub fn find(&mut self, wanted: &str, place: &Place, report: &mut Report) -> Option<usize> {
        let wanted = wanted.trim();
        if let Some(found) = self.index.get(wanted) {
            return *found;
        }
        if !wanted.contains("://") {
            let names = self
                .index
                .keys()
                .map(String::as_str)
                .filter(|name| !name.contains("://"));
            let mut in_any_case = names
                .clone()
                .filter(|name| name.to_lowercase() == wanted.to_lowercase());
            if let (Some(name), None) = (in_any_case.next(), in_any_case.next()) {
                return self.index[name];
            }
            let mut names: Vec<_> = names.collect();
            names.sort_unstable();
            report.error(
                place,
                format!(
                    "{} (name it under `links`, or give a URL such as rtu:///dev/ttyUSB0)",
                    unknown("link", wanted, names)
                ),
            );
            return None;
        }
        let url: LinkUrl = report.accept(place, wanted.parse())?;
        let name = url.to_string();
        self.index.get(&name).copied().unwrap_or_else(|| {
            let link = self.build(&name, url, &file::Link::default(), report);
            self.insert(name, Some(link), place.clone())
        })
    }

    fn build(&self, name: &str, mut url: LinkUrl, link: &file::Link, report: &mut Report) -> Link {
        let (gprs, modems) = (
            matches!(url.endpoint, Endpoint::Gprs(_)),
            matches!(url.endpoint, Endpoint::Modems(_)),
        );
        macro_rules! only_if {
            ($fits:expr, $kind:literal: $($key:ident)+) => {$(
                if let (false, Some(given)) = ($fits, &link.$key) {
                    report.error(&given.place, concat!("`", stringify!($key), "` is only for ", $kind, " links; remove it"));
                }
            )+};
        }
        only_if!(gprs, "gprs": stay_connected once_per_window session_ports inner_crc);
        only_if!(modems, "rtu+listen and ascii+listen": greeting heartbeat handshake_timeout);
        only_if!(gprs || modems, "listening": allow);
        if gprs {
            url.framing = Framing::Gprs {
                inner_crc: link.inner_crc.get().copied().unwrap_or(true),
            };
        }
        let mut within = |given: &Option<At<super::Length>>, shortest: u64, longest: u64| {
            let At { value, place } = given.as_ref()?;
            let fits =
                (Duration::from_millis(shortest)..=Duration::from_secs(longest)).contains(&value.0);
            report.accept(
                place,
                if fits {
                    Ok(value.0)
                } else {
                    Err(format!("this must be from {shortest}ms to {longest}s"))
                },
            )
        };
        let (timeout, pause, handshake) = (
            within(&link.timeout, 1, 600),
            within(&link.pause, 0, 60),
            within(&link.handshake_timeout, 100, 3600),
        );
        let greeting = link.greeting.or_default();
        let heartbeat = link
            .heartbeat
            .as_ref()
            .and_then(|heartbeat| report.accept(&heartbeat.place, bytes_of(&heartbeat.value.0)));
        let usual = LinkSettings::new(name, url);
        let calls = CallSettings {
            greeting,
            heartbeat: heartbeat.unwrap_or(if greeting == Greeting::Irz {
                IRZ_HEARTBEAT.into()
            } else {
                Vec::new()
            }),
            allow: super::outputs::networks(&link.allow, report),
            handshake_timeout: handshake.unwrap_or(usual.calls.handshake_timeout),
            stay_connected: link.stay_connected.or_default(),
            once_per_window: link.once_per_window.or_default(),
            session_ports: link.session_ports.get().map(|ports| ports.0.clone()),
            zone: self
                .zone
                .clone()
                .filter(|_| modems)
                .unwrap_or(TimeZone::UTC),
        };
        let retries = link
            .retries
            .get()
            .map_or(usual.retries, |retries| u32::from(*retries));
        let settings = LinkSettings {
            timeout,
            pause,
            retries,
            echo: link.echo.or_default(),
            calls,
            ..usual
        };
        Link {
            settings,
            shard: link.shard.or_default(),
            meters: Vec::new(),
        }
    }

    pub fn finish(self, report: &mut Report) -> Vec<Link> {
        let check = |At { value: link, place }: At<Link>| {
            let (name, load) = (&link.settings.name, load_of(&link));
            if link.meters.is_empty() && !link.settings.url.is_listening() {
                report.warn(
                    &place,
                    format!("no meter uses link `{name}`, so it is not opened"),
                );
            } else if load > 1.0 {
                let percent = (100.0 * load).ceil();
                report.warn(&place, format!("link `{name}` cannot carry its meters' intervals: polling needs {percent} % of its time; lengthen them or raise the baud rate"));
            }
            link
        };
        self.all.into_iter().map(check).collect()
    }
}

/// The share of its time that a line of known speed needs for live polls, with meters that reply at once.
fn load_of(
    Link {
        settings, meters, ..
    }: &Link,
) -> f64 {
    let is_known = settings.url.is_serial()
        || (settings.url.serial.baud.is_some() && !settings.url.is_listening());
    let shares = meters.iter().filter(|_| is_known).map(|meter| {
        let (requests, bytes) = meter.family.poll;
        let per_request =
            settings.pause_for(&meter.family.requirements) + 2 * settings.line_time(0);
        (settings.line_time(bytes) - settings.line_time(0) + per_request * requests as u32)
            .as_secs_f64()
            / meter.info.interval.as_secs_f64()
    });
    shares.sum()
}
