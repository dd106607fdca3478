//! What the file says once, for all links, meters and outputs.

use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::tz::TimeZone;

use super::file::{File, GatewaySection};
use super::report::Report;
use super::section::OptionalKey;
use crate::model::Units;

#[derive(Default)]
pub struct Defaults {
    zone: Option<TimeZone>,
    pub units: Units,
    /// `None` for ever.
    pub retention: Option<Duration>,
    pub control_enabled: bool,
    /// The one that `modbus.listen` names.
    pub modbus_port: Option<u16>,
    /// Where relative paths start.
    pub folder: PathBuf,
}

impl Defaults {
    pub fn new(file: &File, gateway: &GatewaySection, folder: &Path, report: &mut Report) -> Self {
        let units = match gateway.units.get() {
            Some(chosen) => Units {
                energy: chosen.energy.or_default(),
                pressure: chosen.pressure.or_default(),
            },
            None => Units::default(),
        };
        let retention = gateway.retention.as_ref();
        let control = file.control.get();
        let modbus_listen = file.modbus.get().and_then(|modbus| modbus.listen.get());
        Self {
            zone: gateway.timezone.get().map(|zone| zone.0.clone()),
            units,
            retention: retention.and_then(|limit| limit.age_of_history("retention", report)),
            control_enabled: control.is_some_and(|control| control.enabled.or_default()),
            modbus_port: modbus_listen.map(|listen| listen.0.port()),
            folder: folder.to_owned(),
        }
    }

    /// Of the meters' clocks.
    pub fn zone(&self) -> TimeZone {
        self.zone.clone().unwrap_or(TimeZone::UTC)
    }
}
