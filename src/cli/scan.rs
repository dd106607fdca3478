//! `heatgate scan`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::ValueEnum;
use indicatif::ProgressBar;
use jiff::Timestamp;
use serde_json::json;

use super::Failure;
use super::meter::local_zone_name;
use super::output::{Format, Output, progress_bar};
use super::remote::Remote;
use crate::collector::scan;
use crate::config::{Config, Length};
use crate::link::{Line, LinkError, LinkSettings, LinkUrl, NoReplyCause, SerialOptions, Tracer};
use crate::model::command::{Command, Found};
use crate::tables::{Cell, Table};
use crate::wire::Framing;

/// The likeliest first.
const BAUD_RATES: [u32; 8] = [9600, 19200, 4800, 2400, 1200, 38400, 57600, 115_200];

#[derive(Clone, Copy, ValueEnum)]
enum FramingName {
    Rtu,
    Ascii,
}

#[derive(clap::Args)]
pub struct Args {
    /// The link's URL; with --config, also its name. On a serial port with no baud rate, all settings are tried
    #[arg(long, value_name = "URL")]
    link: String,
    /// Go through this configuration's gateway if it holds the link
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// As in 1-20,33
    #[arg(long, value_name = "LIST", default_value = "1-247", value_parser = addresses)]
    addresses: Addresses,
    /// The baud rates to try, as in 9600,19200
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(300..=4_000_000))]
    baud: Vec<u32>,
    /// The stop bits to try, as in 1,2
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = clap::value_parser!(u8).range(1..=2))]
    stop_bits: Vec<u8>,
    /// The framings to try, as in rtu,ascii
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    framing: Vec<FramingName>,
    /// Go on trying every setting after one has worked
    #[arg(long)]
    exhaustive: bool,
    /// The wait at a silent address [default: 550ms, and 1s more over a network]
    #[arg(long, value_name = "TIME")]
    timeout: Option<Length>,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone)]
struct Addresses(Vec<u8>);

fn addresses(text: &str) -> Result<Addresses, String> {
    let range = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        Some(first.trim().parse::<u8>().ok()?..=last.trim().parse().ok()?)
            .filter(|range| !range.is_empty())
    };
    let ranges: Option<Vec<_>> = text.split(',').map(range).collect();
    let all: std::collections::BTreeSet<u8> = ranges
        .ok_or("write addresses from 0 to 255 as 1-20,33")?
        .into_iter()
        .flatten()
        .collect();
    Ok(Addresses(all.into_iter().collect()))
}

/// Every way of speaking on this link that is to be tried.
fn settings_to_try(url: &LinkUrl, args: &Args) -> Result<Vec<LinkUrl>, Failure> {
    if url.is_listening() {
        return Err(Failure::usage(
            "a listening link cannot be scanned; the gateway lists who calls it under /api/v1/links",
        ));
    }
    if (!url.is_serial() && args.baud.len() + args.stop_bits.len() > 0)
        || (url.framing == Framing::Mbap && !args.framing.is_empty())
    {
        return Err(Failure::usage(
            "the converter sets that itself; it cannot be tried over this link",
        ));
    }
    let unknown = url.is_serial() && url.serial.baud.is_none();
    fn choices<T: Copy>(given: Vec<T>, all: Option<&[T]>, own: T) -> Vec<T> {
        if given.is_empty() {
            all.map_or(vec![own], <[T]>::to_vec)
        } else {
            given
        }
    }
    let bauds = choices(
        args.baud.iter().copied().map(Some).collect(),
        unknown.then_some(&BAUD_RATES.map(Some)),
        url.serial.baud,
    );
    // Two stop bits suit a meter that wants one, but not the other way round.
    let both =
        (url.is_serial() && url.serial.stop_bits.is_none()).then_some(&[Some(2), Some(1)][..]);
    let stop_bits = choices(
        args.stop_bits.iter().copied().map(Some).collect(),
        both,
        url.serial.stop_bits,
    );
    let named = args
        .framing
        .iter()
        .map(|name| {
            if let FramingName::Ascii = name {
                Framing::Ascii
            } else {
                Framing::Rtu
            }
        })
        .collect();
    let framings = choices(
        named,
        (unknown && url.framing == Framing::Rtu).then_some(&[Framing::Rtu, Framing::Ascii]),
        url.framing,
    );
    let mut all = Vec::new();
    for (framing, stop_bits) in framings
        .iter()
        .flat_map(|framing| stop_bits.iter().map(move |bits| (*framing, *bits)))
    {
        all.extend(bauds.iter().map(|baud| LinkUrl {
            framing,
            serial: SerialOptions {
                baud: *baud,
                stop_bits,
                ..url.serial
            },
            ..url.clone()
        }));
    }
    Ok(all)
}

struct Scanner<'a> {
    args: &'a Args,
    tracer: Option<Tracer>,
    line: Option<Line>,
    bar: ProgressBar,
    found: Vec<(LinkUrl, Found)>,
    heard: NoReplyCause,
}

impl Scanner<'_> {
    fn line(&mut self, url: &LinkUrl) -> &mut Line {
        self.line.take_if(|line| line.settings().url != *url);
        let settings = LinkSettings {
            timeout: self.args.timeout.as_ref().map(|timeout| timeout.0),
            ..LinkSettings::new("scan", url.clone())
        };
        self.line
            .get_or_insert_with(|| Line::new(settings, Arc::default(), self.tracer.clone()))
    }

    async fn probe(&mut self, url: &LinkUrl, address: u8) -> Result<bool, Failure> {
        self.bar.set_message(format!("address {address} on {url}"));
        match scan::probe(
            self.line(url),
            address,
            jiff::tz::TimeZone::UTC.to_datetime(Timestamp::now()),
        )
        .await
        {
            Ok(found) => self.note(url, found),
            Err(LinkError::NoReply(heard)) => {
                self.heard = self.heard.max(heard);
                return Ok(false);
            }
            Err(down) => return Err(Failure::failed(down)),
        }
        Ok(true)
    }

    fn note(&mut self, url: &LinkUrl, found: Found) {
        let who = found
            .model
            .iter()
            .chain(&found.serial)
            .cloned()
            .reduce(|model, serial| format!("{model}, serial {serial}"));
        self.bar.suspend(|| {
            eprintln!(
                "address {}: {}",
                found.address,
                who.unwrap_or("a Modbus device of none of the families".into())
            )
        });
        self.found.push((url.clone(), found));
    }

    /// Asks everyone at once. A meter ignores what it cannot read, so any answer at all, even several colliding,
    /// points to the right setting.
    async fn hints(&mut self, all: &[LinkUrl]) -> Result<Vec<LinkUrl>, Failure> {
        let mut hinted = Vec::new();
        for url in all {
            self.bar.set_message(format!("listening on {url}"));
            match scan::knock(self.line(url), 0).await {
                Ok(()) => return Ok(vec![url.clone()]),
                Err(LinkError::NoReply(NoReplyCause::Nothing | NoReplyCause::Echo)) => {}
                Err(LinkError::NoReply(NoReplyCause::Damaged)) => hinted.insert(0, url.clone()),
                Err(LinkError::NoReply(_)) => hinted.push(url.clone()),
                Err(down) => return Err(Failure::failed(down)),
            }
        }
        Ok(hinted)
    }

    async fn sweep(&mut self, mut settings: Vec<LinkUrl>) -> Result<(), Failure> {
        self.bar.set_position(0);
        for &address in &self.args.addresses.0 {
            for url in settings.clone() {
                if self.probe(&url, address).await? {
                    // All the meters of a bus share its settings.
                    settings.retain(|other| self.args.exhaustive || *other == url);
                    break;
                }
            }
            self.bar.inc(1);
        }
        Ok(())
    }

    async fn search(&mut self, all: Vec<LinkUrl>) -> Result<(), Failure> {
        let hinted = if all.len() > 1 && !self.args.exhaustive {
            self.hints(&all).await?
        } else {
            Vec::new()
        };
        let others = all
            .iter()
            .filter(|url| !hinted.contains(url))
            .cloned()
            .collect();
        self.sweep(hinted.clone()).await?;
        if self.found.is_empty() {
            self.sweep(others).await?;
        }
        // A TMK-N130 on RS-232 answers only at address 0.
        if let Some(url) = hinted
            .first()
            .or(all.first())
            .filter(|url| self.found.is_empty() && url.is_serial())
        {
            self.probe(url, 0).await?;
        }
        Ok(())
    }
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let config = args
        .config
        .as_ref()
        .map(|path| Config::load(path))
        .transpose()
        .map_err(Failure::usage)?;
    let given = args.link.parse::<LinkUrl>();
    let is_it = |link: &&crate::config::Link| {
        link.settings.name == args.link
            || given
                .as_ref()
                .is_ok_and(|url| url.endpoint == link.settings.url.endpoint)
    };
    let configured = config
        .as_ref()
        .and_then(|config| Some((config, config.links.iter().find(is_it)?)));
    let remote = configured
        .map(|(config, link)| Remote::to_holder_of(config, link, tracer.is_some()))
        .transpose()?
        .flatten();
    let url = match (given, configured) {
        (Ok(url), _) if remote.is_none() => url,
        (_, Some((_, link))) => link.settings.url.clone(),
        (given, None) => given.map_err(Failure::usage)?,
    };
    let all = settings_to_try(&url, &args)?;
    if all.len() > 1 {
        eprintln!(
            "trying {} line settings; --baud, --stop-bits and --framing make them fewer",
            all.len()
        );
    }
    let mut scanner = Scanner {
        args: &args,
        tracer,
        line: None,
        bar: progress_bar("scan"),
        found: Vec::new(),
        heard: NoReplyCause::Nothing,
    };
    scanner.bar.set_length(args.addresses.0.len() as u64);
    match remote {
        None => scanner.search(all).await?,
        Some(remote) => {
            for &address in &args.addresses.0 {
                let answer = remote
                    .command("", &Command::Probe(address))
                    .await
                    .map_err(Failure::failed)?;
                serde_json::from_value::<Option<Found>>(answer)
                    .map_err(Failure::failed)?
                    .into_iter()
                    .for_each(|found| scanner.note(&url, found));
                scanner.bar.inc(1);
            }
        }
    }
    scanner.bar.finish_and_clear();
    if scanner.found.is_empty() {
        return Err(Failure::failed(format!(
            "no meter was found; {}",
            scanner.heard
        )));
    }
    write(&scanner.found, &args.output)
}

fn write(found: &[(LinkUrl, Found)], output: &Output) -> Result<(), Failure> {
    if output.format() == Format::Table {
        return output.write_bytes(configuration(found).as_bytes());
    }
    let objects = found.iter().map(|(url, Found { address, driver, model, serial })| {
        json!({"address": address, "driver": driver, "model": model, "serial": serial, "link": url.to_string()})
    });
    // These columns make a `meters_file`.
    output.write(objects, || {
        let row = |(url, found): &(LinkUrl, Found)| {
            let texts = [
                Some(name_of(found)),
                found.driver.clone(),
                Some(url.to_string()),
                Some(found.address.to_string()),
                found.serial.clone(),
                found.model.clone(),
            ];
            texts.map(Cell::list).into()
        };
        let rows = found
            .iter()
            .filter(|(_, found)| found.driver.is_some())
            .map(row)
            .collect();
        Table {
            rows,
            ..Table::with_header(&["name", "driver", "link", "address", "serial", "comment"])
        }
    })
}

fn name_of(found: &Found) -> String {
    format!(
        "{}-{}",
        found.driver.as_deref().unwrap_or("device"),
        found.address
    )
}

/// A whole configuration, which runs as it is.
fn configuration(found: &[(LinkUrl, Found)]) -> String {
    let mut urls: Vec<&LinkUrl> = Vec::new();
    let mut meters = String::new();
    for (url, found) in found {
        urls.extend((!urls.contains(&url)).then_some(url));
        let link = format!(
            "bus{}",
            1 + urls.iter().position(|known| *known == url).unwrap_or(0)
        );
        let (name, address) = (name_of(found), found.address);
        let unit_id = address.clamp(1, 247);
        meters += &match (&found.driver, &found.model) {
            (Some(driver), Some(model)) => {
                format!(
                    "  - {{name: {name}, driver: {driver}, link: {link}, address: {address}, serial: {}, unit_id: {unit_id}}}  # {model}\n",
                    json!(found.serial)
                )
            }
            _ => format!(
                "  # - {{name: {name}, driver: modbus, profile: device.yaml, link: {link}, address: {address}, unit_id: {unit_id}}}\n"
            ),
        };
    }
    let links: String = (1..)
        .zip(&urls)
        .map(|(number, url)| format!("  bus{number}:\n    url: {}\n", json!(url.to_string())))
        .collect();
    let zone = local_zone_name();
    format!(
        "gateway:\n  timezone: {zone}  # of the meters' clocks: check it\n\nlinks:\n{links}\nmeters:\n{meters}\n\
         modbus:\n  listen: 127.0.0.1:5020\nhttp:\n  listen: 127.0.0.1:8080\n"
    )
}
