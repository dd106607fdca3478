//! The links: those under `links`, and those that a meter gives by a URL.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use jiff::tz::TimeZone;

use super::defaults::Defaults;
use super::file::LinkSection;
use super::link_keys::link_settings;
use super::report::{Location, Report};
use super::section::{Located, OptionalKey};
use crate::collector::MeterSettings;
use crate::link::{LinkSettings, LinkUrl};
use crate::model::names::unknown;

#[derive(Debug)]
pub struct Link {
    pub settings: LinkSettings,
    pub shard: u32,
    pub meters: Vec<Arc<MeterSettings>>,
}

/// A link's position in the [`Links`] that gave it out.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct LinkId(usize);

pub struct Links {
    all: Vec<Located<Link>>,
    /// By name and by URL. `None` for a link that has an error of its own, so that its meters are
    /// not complained of as well.
    ids: HashMap<String, Option<LinkId>>,
    /// The names, by their spelling in lower case.
    names: BTreeMap<String, Vec<String>>,
    /// How often a name was not found.
    misses: usize,
    zone: TimeZone,
}

impl Links {
    pub fn new(defaults: &Defaults) -> Self {
        Self {
            all: Vec::new(),
            ids: HashMap::new(),
            names: BTreeMap::new(),
            misses: 0,
            zone: defaults.zone(),
        }
    }

    pub fn all(&self) -> &[Located<Link>] {
        &self.all
    }

    pub fn get(&self, id: LinkId) -> &Link {
        &self.all[id.0].value
    }

    pub fn add_named(&mut self, name: &str, section: &Located<LinkSection>, report: &mut Report) {
        if name.is_empty() || name.contains(char::is_control) {
            let message = "a link's name cannot be empty or hold control characters";
            report.error(&section.location, message);
        }
        let url = match &section.value.url {
            Some(url) => report.accept(&url.location, url.value.0.parse()),
            None => None,
        };
        if let Some(url) = url {
            self.add(name, url, section, report);
        } else {
            self.name(name, None);
        }
    }

    fn add(
        &mut self,
        name: &str,
        url: LinkUrl,
        section: &Located<LinkSection>,
        report: &mut Report,
    ) -> LinkId {
        let settings = link_settings(name, url, &section.value, &self.zone, report);
        let id = LinkId(self.all.len());
        self.ids.entry(settings.url.to_string()).or_insert(Some(id));
        self.name(name, Some(id));
        self.all.push(Located {
            value: Link {
                settings,
                shard: section.value.shard.or_default(),
                meters: Vec::new(),
            },
            location: section.location.clone(),
        });
        id
    }

    /// The link that a meter names; for a URL, a new one if there is none yet.
    pub fn find_or_add(
        &mut self,
        name_or_url: &str,
        named_at: &Location,
        report: &mut Report,
    ) -> Option<LinkId> {
        let name_or_url = name_or_url.trim();
        if let Some(id) = self.ids.get(name_or_url) {
            return *id;
        }
        // What has an `@` may hold a password, which only a URL's error leaves out.
        if !is_url(name_or_url) && !name_or_url.contains('@') {
            return self.find_in_any_case(name_or_url, named_at, report);
        }
        let url: LinkUrl = report.accept(named_at, name_or_url.parse())?;
        let usual_spelling = url.to_string();
        if let Some(id) = self.ids.get(&usual_spelling) {
            return *id;
        }
        let no_keys = Located {
            value: LinkSection::default(),
            location: named_at.clone(),
        };
        Some(self.add(&usual_spelling, url, &no_keys, report))
    }

    fn name(&mut self, name: &str, id: Option<LinkId>) {
        let is_new = self.ids.insert(name.to_owned(), id).is_none();
        if is_new && !is_url(name) {
            let alike = self.names.entry(name.to_lowercase()).or_default();
            alike.push(name.to_owned());
        }
    }

    fn find_in_any_case(
        &mut self,
        wanted: &str,
        named_at: &Location,
        report: &mut Report,
    ) -> Option<LinkId> {
        /// Each suggestion is a search through all names, and only the first errors are shown.
        const MOST_SUGGESTIONS: usize = 200;
        let alike = self.names.get(&wanted.to_lowercase());
        if let Some([only]) = alike.map(Vec::as_slice) {
            return self.ids[only];
        }

        self.misses += 1;
        let problem = if self.misses <= MOST_SUGGESTIONS {
            unknown(
                "link",
                wanted,
                self.names.values().flatten().map(String::as_str),
            )
        } else {
            format!("unknown link `{wanted}`")
        };
        let message =
            format!("{problem} (name it under `links`, or give a URL such as rtu:///dev/ttyUSB0)");
        report.error(named_at, message);
        None
    }

    /// Also fills in the serial options that the link's URL leaves to its meters.
    pub fn add_meter(&mut self, id: LinkId, meter: MeterSettings) {
        /// Only address 0 has needs of its own, and a meter asked by its serial number is not it.
        const NOT_ZERO: u8 = u8::MAX;
        let link = &mut self.all[id.0].value;
        let address = meter.target.address.unwrap_or(NOT_ZERO);
        link.settings.suit(&meter.family.requirements, address);
        link.meters.push(Arc::new(meter));
    }

    /// Warns of those that are unused or overloaded.
    pub fn finish(self, report: &mut Report) -> Vec<Link> {
        let mut links = Vec::with_capacity(self.all.len());
        for link in self.all {
            if let Some(warning) = warning_about(&link.value) {
                report.warn(&link.location, warning);
            }
            links.push(link.value);
        }
        links
    }
}

fn is_url(text: &str) -> bool {
    text.contains("://")
}

fn warning_about(link: &Link) -> Option<String> {
    let name = &link.settings.name;
    if link.meters.is_empty() && !link.settings.url.is_listening() {
        return Some(format!("no meter uses link `{name}`, so it is not opened"));
    }
    let load = polling_load(link)?;
    if load > 1.0 {
        let percent = (100.0 * load).ceil();
        return Some(format!(
            "link `{name}` cannot carry its meters' intervals: polling needs {percent} % of its \
             time; lengthen them or raise the baud rate"
        ));
    }
    None
}

/// The share of its time that a line needs for live polls, with meters that reply at once. `None`
/// where the line's speed is not known.
fn polling_load(link: &Link) -> Option<f64> {
    let settings = &link.settings;
    let url = &settings.url;
    let is_speed_known = url.is_serial() || (url.serial.baud.is_some() && !url.is_listening());
    if !is_speed_known {
        return None;
    }
    let empty_frame_time = settings.line_time(0);
    let mut load = 0.0;
    for meter in &link.meters {
        let poll = meter.family.poll;
        let pdu_time = settings.line_time(poll.bytes) - empty_frame_time;
        let overhead = settings.pause_for(&meter.family.requirements) + 2 * empty_frame_time;
        let poll_time = pdu_time + overhead * poll.requests as u32;
        load += poll_time.as_secs_f64() / meter.info.interval.as_secs_f64();
    }
    Some(load)
}
