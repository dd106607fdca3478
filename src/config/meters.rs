//! Builds the meters, and puts each on its link.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::conflicts::MeterClaims;
use super::defaults::Defaults;
use super::file::MeterSection;
use super::links::Links;
use super::meter_keys::MeterKeys;
use super::profile;
use super::report::{Location, Report};
use super::section::{Located, OptionalKey};
use crate::collector::MeterSettings;
use crate::drivers::modbus::profile::Profile;
use crate::drivers::{Target, modbus};
use crate::link::LinkSettings;
use crate::live::MeterInfo;

pub struct Meters<'a> {
    defaults: &'a Defaults,
    claims: MeterClaims,
    /// Each file is read once. `None` for one that has errors of its own.
    profiles: HashMap<PathBuf, Option<Arc<Profile>>>,
}

impl<'a> Meters<'a> {
    pub fn new(defaults: &'a Defaults) -> Self {
        Self {
            defaults,
            claims: MeterClaims::default(),
            profiles: HashMap::new(),
        }
    }

    pub fn add(&mut self, meter: &Located<MeterSection>, links: &mut Links, report: &mut Report) {
        let section = &meter.value;
        let link_id = match &section.link {
            Some(link) => links.find_or_add(&link.value.0, &link.location, report),
            None => None,
        };
        self.claims.claim_name(section, report);
        let Some(driver) = section.driver.get() else {
            return;
        };
        let keys = MeterKeys {
            section,
            location: &meter.location,
            family: driver.0,
            defaults: self.defaults,
        };
        let link = link_id.map(|id| &links.get(id).settings);
        let settings = self.settings(&keys, link, report);
        if let Some(settings) = settings
            && let Some(link_id) = link_id
        {
            let shard = links.get(link_id).shard;
            self.claims.claim_unit_id(section, &settings, shard, report);
            self.claims
                .claim_on_bus(section, &settings, link_id, report);
            links.add_meter(link_id, settings);
        }
    }

    /// `None` for a meter without a link or a name. Its other keys are checked all the same.
    fn settings(
        &mut self,
        keys: &MeterKeys,
        link: Option<&LinkSettings>,
        report: &mut Report,
    ) -> Option<MeterSettings> {
        let target = self.target(keys, report);
        let labels = keys.labels(report);
        let archives = keys.archives(report);
        let clock_sync = keys.clock_sync(report);
        let interval = keys.interval(report);
        let modbus_port = keys.further_modbus_port(report);

        let link = link?;
        keys.check_link(link, report);
        let name = keys.section.name.get()?;
        let served_vendor_values = match &target.profile {
            Some(profile) => profile.vendor_names(),
            None => Vec::new(),
        };
        let info = MeterInfo {
            name: name.clone(),
            driver: keys.family.name,
            driver_code: keys.family.code,
            link: link.name.clone(),
            zone: keys.zone(),
            interval,
            labels,
            archives,
            unit_id: keys.section.unit_id.get().copied(),
            modbus_port,
            served_vendor_values,
        };
        Some(MeterSettings {
            info,
            family: keys.family,
            target,
            caller: keys.caller(link, report),
            offline_after: keys.section.offline_after.get().map(|length| length.0),
            backfill: keys.backfill(report),
            settings_interval: keys.settings_interval(interval, link),
            clock_sync,
        })
    }

    fn target(&mut self, keys: &MeterKeys, report: &mut Report) -> Target {
        Target {
            address: keys.address(report),
            serial: keys.section.serial.get().map(|serial| serial.0.clone()),
            options: keys.options(report),
            profile: self.profile(keys, report),
        }
    }

    fn profile(&mut self, keys: &MeterKeys, report: &mut Report) -> Option<Arc<Profile>> {
        const GO_TOGETHER: &str =
            "`driver: modbus` and `profile`, the file that describes the device, go together";
        let needs_profile = *keys.family == modbus::FAMILY;
        let Some(file) = &keys.section.profile else {
            if needs_profile {
                report.error(keys.location, GO_TOGETHER);
            }
            return None;
        };
        if !needs_profile {
            report.error(&file.location, GO_TOGETHER);
            return None;
        }
        let path = self.defaults.folder.join(&file.value.0);
        self.load_profile(path, &file.location, report)
    }

    fn load_profile(
        &mut self,
        path: PathBuf,
        named_at: &Location,
        report: &mut Report,
    ) -> Option<Arc<Profile>> {
        if let Some(known) = self.profiles.get(&path) {
            return known.clone();
        }
        let loaded = profile::load(&path, named_at, report).map(Arc::new);
        self.profiles.insert(path, loaded.clone());
        loaded
    }
}
