//! The demo's meters: all the families, on most kinds of link, some of them in trouble.

use std::time::Duration;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::gateway::Gateway;
use crate::simulator::{self, Caller, Clock, Faults, Line, Meter, Setup};

const ZONE: &str = "Asia/Yekaterinburg";
const HISTORY_DAYS: u32 = 70;
/// A meter's serial number is this plus its address.
const SERIAL_BASE: u32 = 24_001_100;
const CALL_INTERVAL: Duration = Duration::from_secs(10);

/// Some days ago one meter was without power, which left a gap in its archives.
const OUTAGE_SITE: &str = "house-12";
const OUTAGE_DAYS_AGO: i64 = 4;
const OUTAGE_HOURS: &str = "30";

struct Site {
    name: &'static str,
    driver: &'static str,
    link: &'static str,
    district: &'static str,
}

pub const METERS: usize = SITES.len();

/// A site's unit id and its address are its place here, from 1.
#[rustfmt::skip]
const SITES: [Site; 9] = [
    Site { name: "boiler-house", driver: "tvk",       link: "basement", district: "north" },
    Site { name: "clinic",       driver: "tmk-n130",  link: "basement", district: "north" },
    Site { name: "house-12",     driver: "karat",     link: "basement", district: "east" },
    Site { name: "house-14",     driver: "vhm-t",     link: "basement", district: "east" },
    Site { name: "water-inlet",  driver: "piterflow", link: "ethernet", district: "north" },
    Site { name: "school",       driver: "tmk-n130",  link: "cellular", district: "south" },
    Site { name: "kindergarten", driver: "vhm-t",     link: "modems",   district: "south" },
    Site { name: "garage",       driver: "vhm-t",     link: "annex",    district: "east" },
    Site { name: "house-16",     driver: "vkt-7",     link: "basement", district: "south" },
];

/// What is wrong with a site's meter today, as `simulate --set` would say it.
struct Trouble {
    site: &'static str,
    key: &'static str,
    value: &'static str,
}

#[rustfmt::skip]
const TROUBLES: [Trouble; 3] = [
    Trouble { site: "clinic",   key: "clock_offset", value: "94" },
    Trouble { site: "house-14", key: "fault",        value: "temperature_sensor" },
    Trouble { site: "garage",   key: "silent",       value: "true" },
];

/// The gateway connects to it.
struct DialledLink {
    name: &'static str,
    scheme: &'static str,
}

#[rustfmt::skip]
const DIALLED_LINKS: [DialledLink; 3] = [
    DialledLink { name: "basement", scheme: "rtu+tcp" },
    DialledLink { name: "ethernet", scheme: "tcp" },
    DialledLink { name: "annex",    scheme: "rtu+tcp" },
];

/// Its meter calls the gateway.
struct ListeningLink {
    name: &'static str,
    scheme: &'static str,
    caller: &'static str,
}

#[rustfmt::skip]
const LISTENING_LINKS: [ListeningLink; 2] = [
    ListeningLink { name: "cellular", scheme: "gprs",       caller: "SCHOOL7" },
    ListeningLink { name: "modems",   scheme: "rtu+listen", caller: "KINDERGARTEN3" },
];

pub struct Town {
    /// One for each of [`SITES`].
    meters: Vec<Meter>,
    /// One for each of [`DIALLED_LINKS`], and then those of the meters that call.
    lines: Vec<Line>,
}

impl Town {
    /// The meters are built as they were at the outage, and then run up to the present.
    pub async fn build() -> Result<Self, String> {
        let zone = TimeZone::get(ZONE).map_err(|error| error.to_string())?;
        let since_outage = SignedDuration::from_hours(24 * OUTAGE_DAYS_AGO);
        let present = zone.to_datetime(Timestamp::now());
        let outage_start = present.saturating_sub(since_outage);
        let clock = Clock::new(outage_start, 1.0);

        let mut town = Self {
            meters: Vec::new(),
            lines: Vec::new(),
        };
        for (address, site) in (1..).zip(&SITES) {
            let setup = Setup {
                address,
                serial: SERIAL_BASE + u32::from(address),
                now: outage_start,
                history_hours: Some(24 * HISTORY_DAYS),
                options: Default::default(),
            };
            town.meters.push(Meter::new(site.driver, &setup, &clock)?);
        }

        town.set(OUTAGE_SITE, "power_off", OUTAGE_HOURS)?;
        clock.advance(since_outage);
        for trouble in TROUBLES {
            town.set(trouble.site, trouble.key, trouble.value)?;
        }

        for link in DIALLED_LINKS {
            let url = format!("{}://127.0.0.1:0", link.scheme);
            let line = simulator::serve(&url, town.meters_on(link.name), Faults::default()).await?;
            town.lines.push(line);
        }
        Ok(town)
    }

    fn set(&self, site_name: &str, key: &str, value: &str) -> Result<(), String> {
        for (site, meter) in SITES.iter().zip(&self.meters) {
            if site.name == site_name {
                meter.set(key, value)?;
            }
        }
        Ok(())
    }

    fn meters_on(&self, link: &str) -> Vec<Meter> {
        let mut meters = Vec::new();
        for (site, meter) in SITES.iter().zip(&self.meters) {
            if site.link == link {
                meters.push(meter.clone());
            }
        }
        meters
    }

    /// All but the outputs.
    pub fn configuration(&self) -> String {
        let mut text = format!("gateway: {{name: demo, timezone: {ZONE}}}\nlinks:\n");
        for (DialledLink { name, .. }, line) in DIALLED_LINKS.iter().zip(&self.lines) {
            let url = line.url();
            text += &format!("  {name}: {{url: \"{url}\", timeout: 300ms, pause: 1ms}}\n");
        }
        for ListeningLink { name, scheme, .. } in LISTENING_LINKS {
            text += &format!("  {name}: {{url: \"{scheme}://127.0.0.1:0\"}}\n");
        }
        text += "meters:\n";
        for (number, site) in (1..).zip(&SITES) {
            text += &meter_line(site, number);
        }
        text
    }

    pub async fn let_meters_call(&mut self, gateway: &Gateway) -> Result<(), String> {
        for link in LISTENING_LINKS {
            let Some(address) = gateway.link_address(link.name) else {
                return Err("a link does not listen".into());
            };
            let url = format!("{}://{address}", link.scheme);
            let caller = Caller {
                identity: link.caller.into(),
                every: CALL_INTERVAL,
                ..Caller::default()
            };
            let meters = self.meters_on(link.name);
            let line = simulator::call(&url, meters, caller, Faults::default()).await?;
            self.lines.push(line);
        }
        Ok(())
    }
}

fn meter_line(site: &Site, number: u8) -> String {
    let caller = match LISTENING_LINKS.iter().find(|link| link.name == site.link) {
        Some(link) => format!(", caller: {}", link.caller),
        None => String::new(),
    };
    format!(
        "  - {{name: {}, driver: {}, link: {}{caller}, address: {number}, unit_id: {number}, \
         interval: 2s, labels: {{district: {}}}}}\n",
        site.name, site.driver, site.link, site.district
    )
}
