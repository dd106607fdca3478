//! A driver and a simulated meter, with the means to tell which of its records have come.

use std::collections::BTreeSet;

use async_trait::async_trait;
use jiff::civil::DateTime;

use crate::drivers::archive::reader::ArchiveReader;
use crate::drivers::archive::source::{Position, Start};
use crate::drivers::{self, Driver, MeterError, Target};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::model::{Archive, Entry, Page, Point, Values};
use crate::simulator::Meter;
use crate::simulator::meter::ExpectedRecord;
use crate::tests::rig::{START, Site};
use crate::wire::Request;

const ADDRESS: u8 = 1;
/// Of a request that may be repeated.
const ATTEMPTS: usize = 3;
/// More than the longest archive takes.
const STEPS_TO_FINISH: usize = 6000;

/// Alters the reply to a request, for a meter that the simulator cannot be.
type Alteration = Box<dyn FnMut(&[u8], &mut Vec<u8>) + Send>;

/// Puts requests straight to a simulated meter.
pub struct DirectPort {
    pub site: Site,
    pub meter: Meter,
    pub random: fastrand::Rng,
    /// The chance of each mishap to a request.
    pub mishap_chance: f64,
    alteration: Alteration,
}

impl DirectPort {
    /// `alteration` is given each request, and its reply to change.
    pub fn alter_replies(&mut self, alteration: impl FnMut(&[u8], &mut Vec<u8>) + Send + 'static) {
        self.alteration = Box::new(alteration);
    }

    fn mishap(&mut self) -> bool {
        self.random.f64() < self.mishap_chance
    }

    fn attempt(&mut self, pdu: &[u8]) -> Option<Vec<u8>> {
        let hour_turns = self.mishap();
        let is_request_lost = self.mishap();
        let is_request_repeated = self.mishap();
        let is_reply_lost = self.mishap();

        self.site.advance_hours(hour_turns.into());
        let arrivals = usize::from(!is_request_lost) + usize::from(is_request_repeated);
        let mut last_reply = None;
        for _ in 0..arrivals {
            if let Some((_address, reply)) = self.meter.answer(ADDRESS, pdu) {
                last_reply = Some(reply);
            }
        }
        if is_reply_lost { None } else { last_reply }
    }
}

#[async_trait]
impl Port for DirectPort {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        let attempts = if request.repeatable { ATTEMPTS } else { 1 };
        for _ in 0..attempts {
            if let Some(mut reply) = self.attempt(&request.pdu) {
                (self.alteration)(&request.pdu, &mut reply);
                assert!(request.accepts(&reply));
                return Ok(reply);
            }
        }
        Err(LinkError::NoReply(NoReplyCause::Nothing))
    }
}

/// One archive of one meter, and all that was read from it.
pub struct Bench {
    pub port: DirectPort,
    pub driver: Box<dyn Driver>,
    archive: Archive,
    position: Position,
    pub entries: Vec<Entry>,
    /// All that was done, for the message of a failing test.
    pub log: String,
}

impl Bench {
    /// A meter that has run for `hours`, or else until every archive has wrapped. `options` are the
    /// simulator's.
    pub async fn new(family: &str, options: &str, hours: Option<u32>, archive: Archive) -> Self {
        let site = Site::new();
        let meter = site.meter(family, ADDRESS, hours, options);
        let mut port = DirectPort {
            site,
            meter,
            random: fastrand::Rng::with_seed(0),
            mishap_chance: 0.0,
            alteration: Box::new(|_, _| {}),
        };
        let build = drivers::family(family).unwrap().build;
        let mut driver = build(&Target::at(ADDRESS));
        driver.identify(&mut port, START).await.unwrap();
        Self {
            port,
            driver,
            archive,
            position: Vec::new(),
            entries: Vec::new(),
            log: format!("{family} {options} {archive}, {hours:?} hours old:"),
        }
    }

    /// Does something to the meter, and then lets time pass.
    pub fn set(&mut self, key: &str, value: impl ToString, then_hours: i64) {
        let value = value.to_string();
        self.log += &format!(" {key}={value} +{then_hours}h");
        let outcome = self.port.meter.set(key, &value);
        // A young archive may lack the record that is to be damaged.
        assert!(outcome.is_ok() || key == "damage");
        self.port.site.advance_hours(then_hours);
    }

    /// Goes on from the saved position. False if the steps did not suffice.
    pub async fn read(&mut self, steps: usize) -> Result<bool, MeterError> {
        let start = Start {
            position: self.position.clone(),
            ..Start::default()
        };
        let mut reader = ArchiveReader::new(&*self.driver, self.archive, &start).unwrap();
        for _ in 0..steps {
            let entries = reader.step(&mut self.port).await?;
            self.entries.extend(entries);
            self.position = reader.position();
            if reader.is_done() {
                break;
            }
        }
        Ok(reader.is_done())
    }

    /// Reads to the end over a sound line, and gives the number of requests.
    pub async fn finish(&mut self) -> u64 {
        let requests_before = self.port.meter.requests();
        self.port.mishap_chance = 0.0;
        self.log += " read";
        assert_eq!(self.read(STEPS_TO_FINISH).await, Ok(true), "{}", self.log);
        self.port.meter.requests() - requests_before
    }

    pub async fn assert_all_comes(&mut self) {
        self.finish().await;
        assert_eq!(self.missing(), [], "{}", self.log);
    }

    pub fn pages(&self) -> impl Iterator<Item = &Page> {
        self.entries.iter().filter_map(Entry::as_page)
    }

    pub fn has_reported_damage(&self) -> bool {
        self.entries
            .iter()
            .any(|entry| matches!(entry, Entry::Damaged { .. }))
    }

    /// The starts of the records, or the times of the events, that the meter holds and that never
    /// came.
    pub fn missing(&self) -> Vec<DateTime> {
        if self.archive == Archive::Events {
            return self.missing_events();
        }
        let mut pages: Vec<&Page> = self.pages().collect();
        pages.sort_by_key(|page| page.period.start);
        let mut missing = Vec::new();
        for record in self.records_due() {
            let first = pages.partition_point(|page| page.period.start < record.start);
            let end = pages.partition_point(|page| page.period.start <= record.start);
            if !has_come(&record, &pages[first..end]) {
                missing.push(record.start);
            }
        }
        missing
    }

    fn missing_events(&self) -> Vec<DateTime> {
        let minute_of = |time: DateTime| time.with().second(0).build().unwrap();
        let stamps = self.entries.iter().filter_map(Entry::stamp);
        let minutes_read: BTreeSet<DateTime> = stamps.map(minute_of).collect();
        let times = self.port.meter.events().into_iter().flatten();
        times
            .filter(|time| !minutes_read.contains(&minute_of(*time)))
            .collect()
    }

    /// The newest totals of a KARAT wait until its clock says that their period is over.
    fn records_due(&self) -> Vec<ExpectedRecord> {
        let meter = &self.port.meter;
        let mut records = meter.records(self.archive.name());
        if meter.driver() == "karat"
            && let Some(newest) = records.last_mut()
            && Some(newest.end) > meter.live().meter_time
        {
            newest.totals.clear();
        }
        records
    }
}

/// Whether each half of `record` is among the `pages` of its period. The volume tells.
fn has_come(record: &ExpectedRecord, pages: &[&Page]) -> bool {
    let consumptions = pages.iter().map(|page| &page.contents.consumption);
    let totals = pages.iter().map(|page| &page.contents.totals);
    has_volume(consumptions, record.consumption.get("pipe1_volume"))
        && has_volume(totals, record.totals.get("pipe1_volume"))
}

fn has_volume<'a>(halves: impl Iterator<Item = &'a Values>, volume: Option<&f64>) -> bool {
    let Some(volume) = volume else {
        return true;
    };
    let mut volumes = halves.filter_map(|half| half.good(Point::volume(1)));
    volumes.any(|found| (found - volume).abs() <= 1e-7 * volume.abs())
}
