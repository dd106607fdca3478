//! The one list of simulated families.

use super::meter::{Setup, SimMeter};

struct Family {
    /// The name that `--driver` takes.
    driver: &'static str,
    build: fn(&Setup) -> Result<Box<dyn SimMeter>, String>,
}

#[rustfmt::skip]
const FAMILIES: &[Family] = &[
    Family { driver: "tvk",       build: super::tvk::build },
    Family { driver: "tmk-n130",  build: super::tmk::build },
    Family { driver: "karat",     build: super::karat::build },
    Family { driver: "vhm-t",     build: super::vhm::build },
    Family { driver: "piterflow", build: super::piterflow::build },
    Family { driver: "vkt-7",     build: super::vkt7::build },
];

/// The name of each family's driver.
pub const DRIVERS: [&str; FAMILIES.len()] = {
    let mut drivers = [""; FAMILIES.len()];
    let mut index = 0;
    while index < FAMILIES.len() {
        drivers[index] = FAMILIES[index].driver;
        index += 1;
    }
    drivers
};

pub fn build(driver: &str, setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    let Some(family) = FAMILIES.iter().find(|family| family.driver == driver) else {
        let known = DRIVERS.join(", ");
        return Err(format!("unknown driver `{driver}`; known: {known}"));
    };
    (family.build)(setup).map_err(|cause| format!("{driver}: {cause}"))
}
