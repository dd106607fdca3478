//! Builds the meters.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use jiff::tz::TimeZone;

use super::conflicts::Claims;
use super::links::Links;
use super::node::{Node, Shape};
use super::report::{Place, Problems, Report};
use super::section::{At, Given, Read};
use super::{file, profile};
use crate::collector::MeterSettings;
use crate::drivers::modbus::profile::Profile;
use crate::drivers::{Family, Options, Target, modbus};
use crate::link::{Endpoint, Greeting, LinkSettings};
use crate::live::MeterInfo;
use crate::model::Archive;
use crate::wire::greeting::bytes_of;

const SHORTEST_INTERVAL: Duration = Duration::from_millis(10);
const HOUR: Duration = Duration::from_secs(3600);

#[derive(Default)]
pub struct Defaults {
    pub zone: Option<TimeZone>,
    pub retention: Option<Duration>,
    pub control_enabled: bool,
    pub modbus_port: Option<u16>,
    pub folder: PathBuf,
}

pub struct Meters<'a> {
    defaults: &'a Defaults,
    claims: Claims,
    /// `None` for one that has errors of its own.
    profiles: HashMap<PathBuf, Option<Arc<Profile>>>,
}

impl<'a> Meters<'a> {
    pub fn new(defaults: &'a Defaults) -> Self {
        Self {
            defaults,
            claims: Claims::default(),
            profiles: HashMap::new(),
        }
    }

    pub fn add(
        &mut self,
        At {
            value: meter,
            place,
        }: &At<file::Meter>,
        links: &mut Links,
        report: &mut Report,
    ) {
        let link = meter
            .link
            .as_ref()
            .and_then(|link| links.find(&link.value.0, &link.place, report));
        self.claims.name(meter, report);
        let Some(family) = meter.driver.get().map(|driver| driver.0) else {
            return;
        };
        let target = self.target(meter, family, place, report);
        let (labels, archives, clock_sync) = (
            labels(meter, report),
            archives(meter, family, report),
            self.clock_sync(meter, family, report),
        );
        let interval = meter
            .interval
            .get()
            .map_or(family.interval, |interval| interval.0)
            .max(SHORTEST_INTERVAL);
        if let Some(given) = meter
            .interval
            .as_ref()
            .filter(|interval| interval.value.0 < SHORTEST_INTERVAL)
        {
            report.error(&given.place, "`interval` must be 10ms or more");
        }
        if let Some(given) = meter
            .modbus_port
            .as_ref()
            .filter(|port| port.value == 0 || meter.unit_id.is_none())
        {
            report.error(
                &given.place,
                "`modbus_port` must be from 1 to 65535, and needs a `unit_id`",
            );
        }
        let (Some(index), Some(name)) = (link, meter.name.get()) else {
            return;
        };
        let link = &mut links.all[index].value;
        let caller = caller(meter, family, &link.settings, place, report);
        let info = MeterInfo {
            name: name.clone(),
            driver: family.name,
            driver_code: family.code,
            link: link.settings.name.clone(),
            zone: meter
                .timezone
                .get()
                .map(|zone| zone.0.clone())
                .or(self.defaults.zone.clone())
                .unwrap_or(TimeZone::UTC),
            interval,
            labels,
            archives,
            unit_id: meter.unit_id.get().copied(),
            modbus_port: meter
                .modbus_port
                .get()
                .copied()
                .filter(|port| Some(*port) != self.defaults.modbus_port),
            served_vendor_values: target
                .profile
                .as_ref()
                .map(|profile| profile.vendor_names())
                .unwrap_or_default(),
        };
        let usual_survey = if caller.is_some() { 24 * HOUR } else { HOUR };
        let settings = MeterSettings {
            info,
            family,
            target,
            caller,
            offline_after: meter.offline_after.get().map(|after| after.0),
            // What retention would delete at once is not worth fetching.
            backfill: [
                meter.backfill.get().and_then(|limit| limit.0),
                self.defaults.retention,
            ]
            .into_iter()
            .flatten()
            .min(),
            settings_interval: meter
                .settings_interval
                .get()
                .map_or(Some(usual_survey), |limit| limit.0)
                .map(|every| every.max(interval)),
            clock_sync,
        };
        self.claims
            .places(meter, &settings, index, link.shard, report);
        link.settings.suit(
            &family.requirements,
            settings.target.address.unwrap_or(u8::MAX),
        );
        link.meters.push(Arc::new(settings));
    }

    fn target(
        &mut self,
        meter: &file::Meter,
        family: &'static Family,
        place: &Place,
        report: &mut Report,
    ) -> Target {
        let serial = meter.serial.get().map(|serial| serial.0.clone());
        let is_bcd = |serial: &String| {
            serial.len() <= 12 && serial.bytes().all(|digit| digit.is_ascii_digit())
        };
        match (&meter.address, &serial) {
            (Some(address), _) => {
                _ = report.accept(&address.place, family.check_address(address.value))
            }
            (None, Some(serial)) if family.by_serial && !is_bcd(serial) => {
                report.error(place, "to be asked by it, `serial` must be up to 12 digits")
            }
            (None, Some(_)) if family.by_serial => {}
            (None, _)
                if meter
                    .wrong
                    .iter()
                    .any(|key| ["address", "serial"].contains(key)) => {}
            (None, _) => report.error(
                place,
                format!(
                    "`address` is missing here; a {} meter takes {}",
                    family.name, family.addresses
                ),
            ),
        }
        let mut options = Options::default();
        for (key, value) in meter
            .options
            .get()
            .into_iter()
            .flat_map(|options| &options.0)
        {
            report.accept(&value.place, options.set(family, key, &value.value.0));
        }
        let profile = match (&meter.profile, *family == modbus::FAMILY) {
            (Some(path), true) => {
                let full = self.defaults.folder.join(&path.value.0);
                self.profiles
                    .entry(full.clone())
                    .or_insert_with(|| profile::load(&full, &path.place, report).map(Arc::new))
                    .clone()
            }
            (None, false) => None,
            (given, _) => {
                report.error(
                    given.as_ref().map_or(place, |given| &given.place),
                    "`driver: modbus` and `profile`, the file that describes the device, go together",
                );
                None
            }
        };
        Target {
            address: meter.address.get().copied(),
            serial,
            options,
            profile,
        }
    }

    fn clock_sync(&self, meter: &file::Meter, family: &Family, report: &mut Report) -> bool {
        let Some(At { value: true, place }) = &meter.clock_sync else {
            return false;
        };
        if let Some(reason) = family.no_clock_sync {
            report.error(
                place,
                format!(
                    "`clock_sync` is refused for {}: {reason}; remove it",
                    family.name
                ),
            );
        } else if !self.defaults.control_enabled {
            report.warn(
                place,
                "`clock_sync` does nothing while `control.enabled` is false",
            );
        }
        self.defaults.control_enabled
    }
}

fn archives(meter: &file::Meter, family: &Family, report: &mut Report) -> Vec<Archive> {
    let Some(listed) = meter.archives.get() else {
        return family.archives.into();
    };
    for lacking in listed
        .iter()
        .filter(|archive| !family.archives.contains(&archive.value))
    {
        let has: Vec<_> = family
            .archives
            .iter()
            .map(|archive| archive.name())
            .collect();
        report.error(
            &lacking.place,
            format!(
                "a {} meter has no {} archive; choose from [{}]",
                family.name,
                lacking.value,
                has.join(", ")
            ),
        );
    }
    family
        .archives
        .iter()
        .copied()
        .filter(|archive| listed.iter().any(|listed| listed.value == *archive))
        .collect()
}

/// A label's key becomes the name of a Prometheus label as it is.
fn labels(meter: &file::Meter, report: &mut Report) -> BTreeMap<String, String> {
    const TAKEN: [&str; 10] = [
        "meter", "driver", "model", "serial", "link", "channel", "job", "instance", "le",
        "quantile",
    ];
    let labels = meter.labels.get().into_iter().flat_map(|labels| &labels.0);
    for (key, value) in labels.clone() {
        if !key.starts_with(|c: char| c.is_ascii_alphabetic())
            || !key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        {
            report.error(&value.place, format!("label `{key}`: a label's key is Latin letters, digits and _, as Prometheus needs; its value may be any text"));
        } else if TAKEN.contains(&key.as_str()) {
            report.error(
                &value.place,
                format!("label `{key}` is one of the metrics' own; rename it"),
            );
        }
    }
    labels
        .map(|(key, value)| (key.clone(), value.value.0.clone()))
        .collect()
}

fn caller(
    meter: &file::Meter,
    family: &Family,
    link: &LinkSettings,
    place: &Place,
    report: &mut Report,
) -> Option<Vec<u8>> {
    let longest = match (&link.url.endpoint, link.calls.greeting) {
        (Endpoint::Gprs(_), _) => Some(16),
        (Endpoint::Modems(_), Greeting::Text | Greeting::Irz) => Some(40),
        _ => None,
    };
    if matches!(link.url.endpoint, Endpoint::Gprs(_)) && family.name != "tmk-n130" {
        report.error(
            place,
            "only tmk-n130 has the GPRS mode; for a modem in front of another meter, use an rtu+listen link",
        );
    }
    let identity = match (&meter.caller, longest) {
        (None, None) => Ok(Vec::new()),
        (None, Some(_)) => Err("`caller` is missing here; give the identity that it calls with, which /api/v1/links lists after its first call".into()),
        (Some(_), None) => Err("`caller` is only for a listening link whose callers say who they are; remove it".into()),
        (Some(caller), Some(longest)) => bytes_of(&caller.value.0).and_then(|bytes| match bytes.len() {
            length if !(1..=longest).contains(&length) => Err(format!("`caller` must have 1 to {longest} bytes on this link")),
            _ if link.calls.greeting == Greeting::Irz && !bytes.iter().all(u8::is_ascii_digit) => Err("with `greeting: irz`, `caller` is the digits of the IMEI".into()),
            _ => Ok(bytes),
        }),
    };
    report
        .accept(
            meter.caller.as_ref().map_or(place, |caller| &caller.place),
            identity,
        )
        .filter(|_| link.url.is_listening())
}

/// A meter that the command line describes. It is checked just as one in a file is.
#[derive(Default)]
pub struct AdHoc {
    pub keys: Vec<(&'static str, String)>,
    pub options: Vec<(String, String)>,
}

impl AdHoc {
    pub fn build(self) -> Result<(LinkSettings, Arc<MeterSettings>), Problems> {
        let entry = |(key, value): (String, String)| (key, 0, Node::text(0, value));
        let options = Node {
            line: 0,
            shape: Shape::Map(self.options.into_iter().map(entry).collect()),
        };
        let keys = self
            .keys
            .into_iter()
            .map(|(key, value)| entry((key.into(), value)))
            .chain([("options".into(), 0, options)]);
        let mut report = Report::new(Path::new("command line"));
        let (defaults, mut links) = (Defaults::default(), Links::default());
        if let Some(meter) = file::Meter::read(
            &Node {
                line: 0,
                shape: Shape::Map(keys.collect()),
            },
            &mut report,
        ) {
            Meters::new(&defaults).add(
                &At {
                    value: meter,
                    place: report.place(0),
                },
                &mut links,
                &mut report,
            );
        }
        let built = links
            .all
            .pop()
            .and_then(|mut link| Some((link.value.settings, link.value.meters.pop()?)));
        report.conclude(built).map(|(built, _)| built)
    }
}
