//! The demo's meters: all five families, on most kinds of link, some of them in trouble.

use std::time::Duration;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::gateway::Gateway;
use crate::simulator::{self, Caller, Clock, Faults, Line, Meter, Setup};

const ZONE: &str = "Asia/Yekaterinburg";
const HISTORY_DAYS: u32 = 70;
/// Some days ago one meter was without power, which left a gap in its archives.
const OUTAGE_DAYS_AGO: i64 = 4;

struct Site {
    name: &'static str,
    driver: &'static str,
    link: &'static str,
    district: &'static str,
    /// What has happened to it.
    state: &'static [(&'static str, &'static str)],
}

const fn site(
    name: &'static str,
    driver: &'static str,
    link: &'static str,
    district: &'static str,
) -> Site {
    Site {
        name,
        driver,
        link,
        district,
        state: &[],
    }
}

/// A site's unit id and its address are its place here, from 1.
const SITES: [Site; 8] = [
    site("boiler-house", "tvk", "basement", "north"),
    Site {
        state: &[("clock_offset", "94")],
        ..site("clinic", "tmk-n130", "basement", "north")
    },
    site("house-12", "karat", "basement", "east"),
    Site {
        state: &[("fault", "temperature_sensor")],
        ..site("house-14", "vhm-t", "basement", "east")
    },
    site("water-inlet", "piterflow", "ethernet", "north"),
    site("school", "tmk-n130", "cellular", "south"),
    site("kindergarten", "vhm-t", "modems", "south"),
    Site {
        state: &[("silent", "true")],
        ..site("garage", "vhm-t", "annex", "east")
    },
];

const DIALLED: [(&str, &str); 3] = [
    ("basement", "rtu+tcp"),
    ("ethernet", "tcp"),
    ("annex", "rtu+tcp"),
];
const CALLING: [(&str, &str, &str); 2] = [
    ("cellular", "gprs", "SCHOOL7"),
    ("modems", "rtu+listen", "KINDERGARTEN3"),
];

pub struct Town {
    meters: Vec<Meter>,
    lines: Vec<Line>,
}

impl Town {
    pub async fn build() -> Result<Self, String> {
        let earlier = SignedDuration::from_hours(24 * OUTAGE_DAYS_AGO);
        let now = TimeZone::get(ZONE)
            .map_err(|error| error.to_string())?
            .to_datetime(Timestamp::now())
            .saturating_sub(earlier);
        let clock = Clock::new(now, 1.0);
        let build = |(address, site): (u8, &Site)| {
            let setup = Setup {
                address,
                serial: 24_001_100 + u32::from(address),
                now,
                history_hours: Some(24 * HISTORY_DAYS),
                options: Default::default(),
            };
            Meter::new(site.driver, &setup, &clock)
        };
        let mut town = Self {
            meters: (1..).zip(&SITES).map(build).collect::<Result<_, _>>()?,
            lines: Vec::new(),
        };
        town.meters[2].set("power_off", "30")?;
        clock.advance(earlier);
        for (site, meter) in SITES.iter().zip(&town.meters) {
            site.state
                .iter()
                .try_for_each(|(key, value)| meter.set(key, value))?;
        }
        for (link, scheme) in DIALLED {
            town.lines.push(
                simulator::serve(
                    &format!("{scheme}://127.0.0.1:0"),
                    town.on(link),
                    Faults::default(),
                )
                .await?,
            );
        }
        Ok(town)
    }

    fn on(&self, link: &str) -> Vec<Meter> {
        SITES
            .iter()
            .zip(&self.meters)
            .filter(|(site, _)| site.link == link)
            .map(|(_, meter)| meter.clone())
            .collect()
    }

    /// All but the outputs.
    pub fn configuration(&self) -> String {
        let mut text = format!("gateway: {{name: demo, timezone: {ZONE}}}\nlinks:\n");
        for ((link, _), line) in DIALLED.iter().zip(&self.lines) {
            text += &format!(
                "  {link}: {{url: \"{}\", timeout: 300ms, pause: 1ms}}\n",
                line.url()
            );
        }
        text.extend(
            CALLING.map(|(link, scheme, _)| {
                format!("  {link}: {{url: \"{scheme}://127.0.0.1:0\"}}\n")
            }),
        );
        text += "meters:\n";
        for (
            number,
            Site {
                name,
                driver,
                link,
                district,
                ..
            },
        ) in (1..).zip(&SITES)
        {
            let caller: String = CALLING
                .iter()
                .filter(|calling| calling.0 == *link)
                .map(|calling| format!(", caller: {}", calling.2))
                .collect();
            text += &format!(
                "  - {{name: {name}, driver: {driver}, link: {link}{caller}, address: {number}, unit_id: {number}, interval: 2s, labels: {{district: {district}}}}}\n"
            );
        }
        text
    }

    pub async fn let_meters_call(&mut self, gateway: &Gateway) -> Result<(), String> {
        for (link, scheme, identity) in CALLING {
            let address = gateway.link_address(link).ok_or("a link does not listen")?;
            let caller = Caller {
                identity: identity.into(),
                every: Duration::from_secs(10),
                ..Caller::default()
            };
            self.lines.push(
                simulator::call(
                    &format!("{scheme}://{address}"),
                    self.on(link),
                    caller,
                    Faults::default(),
                )
                .await?,
            );
        }
        Ok(())
    }
}
