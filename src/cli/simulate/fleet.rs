//! The lines and meters that the arguments ask for.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde_json::{Map, Value, json};

use super::{Args, Failure};
use crate::simulator::{
    self, Caller, Clock, Faults, Greeting, Line, LinkUrl, Meter, Setup, notation,
};

const LAST_SERIAL: u32 = 99_999_999;
const LAST_ADDRESS: usize = 247;
const ARCHIVES: [&str; 4] = ["hourly", "daily", "monthly", "yearly"];

pub struct Fleet {
    pub clock: Clock,
    pub sites: Vec<Site>,
}

pub struct Site {
    pub line: Line,
    pub caller: Option<String>,
    pub meters: Vec<Meter>,
}

impl Fleet {
    pub async fn start(args: &Args, link: &LinkUrl, clock: Clock) -> Result<Self, Failure> {
        let faults: Faults = args.fault.join(",").parse().map_err(Failure::usage)?;
        let mut sites = Vec::new();
        for (index, meters) in build_meters(args, &clock)
            .map_err(Failure::usage)?
            .into_iter()
            .enumerate()
        {
            let url = if args.lines == 1 {
                link.clone()
            } else {
                link.of_line(index).map_err(Failure::usage)?
            };
            let caller = link
                .calls_in()
                .then(|| caller(args, link, index))
                .transpose()
                .map_err(Failure::usage)?;
            let (url, faults) = (url.to_string(), of_line(faults.clone(), index));
            let line = match caller.clone() {
                Some(caller) => simulator::call(&url, meters.clone(), caller, faults).await,
                None => simulator::serve(&url, meters.clone(), faults).await,
            };
            let caller = caller.map(|caller| caller.identity);
            sites.push(Site {
                line: line.map_err(Failure::failed)?,
                caller,
                meters,
            });
        }
        Ok(Self { clock, sites })
    }

    pub fn meters(&self) -> impl Iterator<Item = &Meter> {
        self.sites.iter().flat_map(|site| &site.meters)
    }

    /// Changes the faults that are named, on every line.
    pub fn change_faults(&self, changes: &str) -> Result<(), String> {
        let faults = self
            .sites
            .first()
            .map(|site| site.line.faults())
            .unwrap_or_default()
            .with(changes)?;
        for (index, site) in self.sites.iter().enumerate() {
            site.line.set_faults(of_line(faults.clone(), index));
        }
        Ok(())
    }

    pub fn descriptions(&self) -> impl Iterator<Item = Value> {
        self.sites.iter().map(|site| {
            let meters: Vec<_> = site
                .meters
                .iter()
                .map(|meter| describe(meter, meter.live().serial))
                .collect();
            json!({"url": site.line.url(), "caller": site.caller, "meters": meters})
        })
    }

    pub fn hint(&self, args: &Args) -> String {
        let (meters, lines) = (self.meters().count(), self.sites.len());
        let mut hint = format!(
            "Simulating {meters} meter(s) on {lines} line(s); Ctrl-C stops, `help` lists commands."
        );
        if let Some((Site { line, caller, .. }, meter)) =
            self.sites.first().zip(self.meters().next())
        {
            let (url, driver, address) = (line.url(), meter.driver(), meter.address());
            let zone = args.timezone.iana_name().unwrap_or("UTC");
            hint += &match caller {
                Some(caller) => format!("\nCalling {url} as {caller}."),
                None => format!(
                    "\nTry: heatgate read --link '{url}' --driver {driver} --address {address} --timezone {zone}"
                ),
            };
        }
        hint
    }

    pub fn write_expected(&self, path: &Path) -> Result<(), String> {
        let write = || -> io::Result<()> {
            let mut file = BufWriter::new(File::create(path)?);
            for meter in self.meters() {
                writeln!(file, "{}", expected(meter))?;
            }
            file.flush()
        };
        write().map_err(|cause| format!("{}: {cause}", path.display()))
    }
}

pub fn write_usb_file(args: &Args, clock: &Clock) -> Result<(), Failure> {
    let Some(path) = args.usb_file.as_ref().filter(|_| args.driver == ["tvk"]) else {
        return Err(Failure::usage("--usb-file needs --driver tvk"));
    };
    // Frozen, so that the expected records are those in the file.
    clock.set_speed(0.0);
    let meters = build_meters(args, clock).map_err(Failure::usage)?;
    let bytes = simulator::tvk::usb_file(&setup(args, "tvk", args.address, args.serial, clock))
        .map_err(Failure::usage)?;
    let write = |path: &Path, bytes: &[u8]| {
        std::fs::write(path, bytes)
            .map_err(|cause| Failure::failed(format!("{}: {cause}", path.display())))
    };
    write(path, &bytes)?;
    match args.expected.as_ref().zip(meters.iter().flatten().next()) {
        Some((path, meter)) => write(path, format!("{}\n", expected(meter)).as_bytes()),
        None => Ok(()),
    }
}

fn describe(meter: &Meter, serial: String) -> Value {
    json!({"driver": meter.driver(), "address": meter.address(), "serial": serial})
}

fn expected(meter: &Meter) -> Value {
    let live = meter.live();
    let records: Map<_, _> = ARCHIVES
        .into_iter()
        .map(|name| (name.into(), json!(meter.records(name))))
        .collect();
    let mut entry = describe(meter, live.serial.clone());
    entry["live"] = json!(live);
    entry["records"] = records.into();
    entry["events"] = json!(meter.events());
    entry["changes"] = meter.changes().into();
    entry
}

/// With one seed for all, every line would fail at the same request.
fn of_line(faults: Faults, index: usize) -> Faults {
    Faults {
        seed: faults.seed.wrapping_add(index as u64),
        ..faults
    }
}

/// The meters of each line.
fn build_meters(args: &Args, clock: &Clock) -> Result<Vec<Vec<Meter>>, String> {
    let on_line = args.meters.map_or(args.driver.len(), usize::from);
    if usize::from(args.address) + on_line - 1 > LAST_ADDRESS {
        return Err(format!(
            "{on_line} meter(s) from address {} would pass address {LAST_ADDRESS}",
            args.address
        ));
    }
    if u64::from(args.serial) + on_line as u64 * u64::from(args.lines) - 1 > u64::from(LAST_SERIAL)
    {
        return Err("serial numbers have at most eight digits".into());
    }
    for (key, _) in args.option.iter().chain(&args.set) {
        if key
            .split_once('.')
            .is_some_and(|(driver, _)| !args.driver.iter().any(|listed| listed == driver))
        {
            return Err(format!(
                "`{key}` is for a driver that --driver does not list"
            ));
        }
    }
    let mut serials = args.serial..;
    let mut build_line = || {
        let places = args
            .driver
            .iter()
            .cycle()
            .take(on_line)
            .zip(args.address..=u8::MAX)
            .zip(&mut serials);
        let meters = places.map(|((driver, address), serial)| {
            let meter = Meter::new(driver, &setup(args, driver, address, serial, clock), clock)?;
            for (key, value) in meant_for(driver, &args.set) {
                meter
                    .set(key, value)
                    .map_err(|cause| format!("{driver}: {cause}"))?;
            }
            Ok(meter)
        });
        meters.collect()
    };
    (0..args.lines).map(|_| build_line()).collect()
}

fn setup(args: &Args, driver: &str, address: u8, serial: u32, clock: &Clock) -> Setup {
    let options = meant_for(driver, &args.option)
        .map(|(key, value)| (key.into(), value.into()))
        .collect();
    Setup {
        address,
        serial,
        now: clock.now(),
        history_hours: args.history,
        options,
    }
}

/// The pairs whose key has this driver's prefix, or none.
fn meant_for<'a>(
    driver: &'a str,
    pairs: &'a [(String, String)],
) -> impl Iterator<Item = (&'a str, &'a str)> {
    pairs.iter().filter_map(move |(key, value)| {
        let (prefix, key) = key.split_once('.').unwrap_or((driver, key));
        (prefix == driver).then_some((key, value.as_str()))
    })
}

fn caller(args: &Args, link: &LinkUrl, index: usize) -> Result<Caller, String> {
    let default = Caller::default();
    let irz = args.greeting == Greeting::Irz;
    // Numbers of one width, so that no identity is the beginning of another; in hex they must be whole bytes.
    let mut width = if args.lines == 1 {
        0
    } else {
        args.lines.to_string().len()
    };
    let mut identity = match &args.caller {
        Some(identity) => identity.clone(),
        None if irz => format!("{:0<1$}", "35", 15 - width),
        None => default.identity,
    };
    if identity.starts_with("hex:") {
        width = width.next_multiple_of(2);
    }
    if width > 0 {
        identity += &format!("{:0width$}", index + 1);
    }
    let heartbeat = args.heartbeat.as_deref().map(notation::bytes).transpose()?;
    let caller = Caller {
        identity,
        greeting: args.greeting,
        identity_on_each_packet: args.identity_on_each_packet,
        heartbeat: heartbeat.or(irz.then(|| Caller::IRZ_HEARTBEAT.into())),
        heartbeat_every: args.heartbeat_every.unwrap_or(default.heartbeat_every),
        reconnect_after: args.call_every.unwrap_or(default.reconnect_after),
        every: args.call_every.unwrap_or(default.every),
        repeat_after: args.repeat_after.unwrap_or(default.repeat_after),
        inner_crc: args.inner_crc,
    };
    caller.identity_bytes(link)?;
    Ok(caller)
}
