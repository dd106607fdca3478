//! What two meters cannot share. Whoever stands first in the files keeps it.

use std::collections::HashMap;
use std::fmt;
use std::hash::Hash;

use super::file::MeterSection;
use super::links::LinkId;
use super::report::{Location, Report};
use crate::collector::MeterSettings;
use crate::model::{MeterName, UnitId};
use crate::wire::request::is_for_anyone;

/// A meter, a link or a server that wants something for itself, and where it says so.
#[derive(Clone)]
pub struct Owner {
    /// As it stands in a message.
    pub name: String,
    pub location: Location,
}

impl Owner {
    pub fn new(name: impl Into<String>, location: &Location) -> Self {
        Self {
            name: name.into(),
            location: location.clone(),
        }
    }

    fn meter(name: &MeterName, location: &Location) -> Self {
        Self::new(format!("`{name}`"), location)
    }
}

impl fmt::Display for Owner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.name, self.location)
    }
}

/// The first owner of each `K`.
pub struct Claims<K>(HashMap<K, Owner>);

impl<K> Default for Claims<K> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<K: Hash + Eq> Claims<K> {
    /// Fails with the earlier owner, if there is one.
    pub fn claim(&mut self, key: K, owner: Owner) -> Result<(), Owner> {
        if let Some(earlier) = self.0.get(&key) {
            return Err(earlier.clone());
        }
        self.0.insert(key, owner);
        Ok(())
    }
}

/// Each shard has a Modbus server of its own, and each of its ports has its own unit ids.
#[derive(PartialEq, Eq, Hash)]
struct ServedUnit {
    shard: u32,
    further_port: Option<u16>,
    unit_id: UnitId,
}

/// On a listening link, each caller has a bus of its own behind it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct BusId {
    link: LinkId,
    caller: Option<Vec<u8>>,
}

#[derive(PartialEq, Eq, Hash)]
struct AddressOnBus {
    bus: BusId,
    address: u8,
}

#[derive(PartialEq, Eq, Hash)]
struct SerialOnBus {
    bus: BusId,
    family: &'static str,
    /// Without leading zeros.
    serial: String,
}

struct FirstOnBus {
    owner: Owner,
    address: Option<u8>,
}

#[derive(Default)]
pub struct MeterClaims {
    names: Claims<MeterName>,
    units: Claims<ServedUnit>,
    addresses: Claims<AddressOnBus>,
    serials: Claims<SerialOnBus>,
    first_meters: HashMap<BusId, FirstOnBus>,
}

impl MeterClaims {
    pub fn claim_name(&mut self, section: &MeterSection, report: &mut Report) {
        let Some(name) = &section.name else {
            return;
        };
        let owner = Owner::meter(&name.value, &name.location);
        if let Err(earlier) = self.names.claim(name.value.clone(), owner) {
            let message = format!(
                "the name `{}` is used at {} too; give each meter its own",
                name.value, earlier.location
            );
            report.error(&name.location, message);
        }
    }

    pub fn claim_unit_id(
        &mut self,
        section: &MeterSection,
        meter: &MeterSettings,
        shard: u32,
        report: &mut Report,
    ) {
        let Some(unit_id) = &section.unit_id else {
            return;
        };
        let unit = ServedUnit {
            shard,
            further_port: meter.info.modbus_port,
            unit_id: unit_id.value,
        };
        let owner = Owner::meter(&meter.info.name, &unit_id.location);
        if let Err(earlier) = self.units.claim(unit, owner) {
            let message = format!(
                "unit id {} is that of {earlier} too; choose another, or another `modbus_port`",
                unit_id.value.get()
            );
            report.error(&unit_id.location, message);
        }
    }

    /// Its serial number and its address.
    pub fn claim_on_bus(
        &mut self,
        section: &MeterSection,
        meter: &MeterSettings,
        link: LinkId,
        report: &mut Report,
    ) {
        let bus = BusId {
            link,
            caller: meter.caller.clone(),
        };
        if let Some(serial) = &section.serial {
            let claimed = self.claim_serial(&bus, meter, &serial.value.0, &serial.location);
            report.accept(&serial.location, claimed);
        }
        let location = match (&section.address, &section.serial) {
            (Some(address), _) => &address.location,
            (None, Some(serial)) => &serial.location,
            (None, None) => return,
        };
        let claimed = self.claim_address(bus, meter, location);
        report.accept(location, claimed);
    }

    fn claim_serial(
        &mut self,
        bus: &BusId,
        meter: &MeterSettings,
        serial: &str,
        location: &Location,
    ) -> Result<(), String> {
        let key = SerialOnBus {
            bus: bus.clone(),
            family: meter.family.name,
            serial: serial.trim_start_matches('0').to_owned(),
        };
        let owner = Owner::meter(&meter.info.name, location);
        self.serials.claim(key, owner).map_err(|earlier| {
            format!("{earlier} has this serial number on the same bus; list the meter once")
        })
    }

    /// A meter that is asked by its serial number has no address, but shares the bus all the same.
    fn claim_address(
        &mut self,
        bus: BusId,
        meter: &MeterSettings,
        location: &Location,
    ) -> Result<(), String> {
        let owner = Owner::meter(&meter.info.name, location);
        let address = meter.target.address;
        if let Some(address) = address {
            let key = AddressOnBus {
                bus: bus.clone(),
                address,
            };
            if let Err(earlier) = self.addresses.claim(key, owner.clone()) {
                return Err(format!(
                    "{earlier} has address {address} on the same bus; two meters cannot share one"
                ));
            }
        }

        let Some(first) = self.first_meters.get(&bus) else {
            self.first_meters.insert(bus, FirstOnBus { owner, address });
            return Ok(());
        };
        if address.is_some_and(is_for_anyone) || first.address.is_some_and(is_for_anyone) {
            return Err(format!(
                "addresses 0 and 254 are for the only meter on a bus, and {} shares this one; \
                 use their own addresses",
                first.owner
            ));
        }
        Ok(())
    }
}
