//! The archives that are sought by date or counted back from the newest record: KARAT, VHM-T and Piterflow. Their
//! readers face the simulator directly, with no line and no store.

use std::collections::BTreeSet;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::rig::{START, Site};
use crate::drivers::archive::reader::{ArchiveReader, Position, Start};
use crate::drivers::{self, Driver, MeterError, Target};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::model::{Archive, Entry, Page, Point, Units};
use crate::simulator::Meter;
use crate::wire::Request;

/// Alters the reply to a request, for a meter that the simulator cannot be.
type Quirk = Box<dyn FnMut(&[u8], &mut Vec<u8>) + Send>;

struct Wire {
    site: Site,
    meter: Meter,
    random: fastrand::Rng,
    /// The chance of each mishap to a request.
    trouble: f64,
    quirk: Quirk,
}

#[async_trait]
impl Port for Wire {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        for _ in 0..if request.repeatable { 3 } else { 1 } {
            let [hour_turns, lost, repeated, unanswered] =
                [(); 4].map(|()| self.random.f64() < self.trouble);
            self.site.advance_hours(hour_turns.into());
            let replies = (0..usize::from(!lost) + usize::from(repeated))
                .map(|_| self.meter.answer(1, &request.pdu));
            if let Some((_, mut reply)) = replies.flatten().last().filter(|_| !unanswered) {
                (self.quirk)(&request.pdu, &mut reply);
                assert!(request.accepts(&reply));
                return Ok(reply);
            }
        }
        Err(LinkError::NoReply(NoReplyCause::Nothing))
    }
}

/// One archive of one meter, and all that was read from it.
struct Bench {
    wire: Wire,
    driver: Box<dyn Driver>,
    archive: Archive,
    position: Position,
    entries: Vec<Entry>,
    story: String,
}

impl Bench {
    async fn new(family: &str, options: &str, hours: Option<u32>, archive: Archive) -> Self {
        let site = Site::new();
        let meter = site.meter(family, 1, hours, options);
        let mut wire = Wire {
            site,
            meter,
            random: fastrand::Rng::with_seed(0),
            trouble: 0.0,
            quirk: Box::new(|_, _| {}),
        };
        let mut driver = (drivers::family(family).unwrap().build)(&Target::at(1));
        driver.identify(&mut wire, START).await.unwrap();
        let story = format!("{family} {options} {archive}, {hours:?} hours old:");
        Self {
            wire,
            driver,
            archive,
            position: Vec::new(),
            entries: Vec::new(),
            story,
        }
    }

    fn happen(&mut self, key: &str, value: impl ToString, then_hours: i64) {
        self.story += &format!(" {key}={} +{then_hours}h", value.to_string());
        // A young archive may lack the record that is to be damaged.
        assert!(self.wire.meter.set(key, &value.to_string()).is_ok() || key == "damage");
        self.wire.site.advance_hours(then_hours);
    }

    /// Goes on from the saved position. False if the steps did not suffice.
    async fn read(&mut self, steps: usize) -> Result<bool, MeterError> {
        let start = Start {
            position: self.position.clone(),
            ..Start::default()
        };
        let mut reader = ArchiveReader::new(&*self.driver, self.archive, &start).unwrap();
        for _ in 0..steps {
            self.entries.extend(reader.step(&mut self.wire).await?);
            self.position = reader.position();
            if reader.is_done() {
                break;
            }
        }
        Ok(reader.is_done())
    }

    /// Reads to the end over a sound line, and gives the number of requests.
    async fn finish(&mut self) -> u64 {
        let before = self.wire.meter.requests();
        self.wire.trouble = 0.0;
        self.story += " read";
        assert_eq!(self.read(6000).await, Ok(true), "{}", self.story);
        self.wire.meter.requests() - before
    }

    fn pages(&self) -> impl Iterator<Item = &Page> {
        self.entries.iter().filter_map(|entry| {
            if let Entry::Page(page) = entry {
                Some(&**page)
            } else {
                None
            }
        })
    }

    /// The starts of the records, or the times of the events, that the meter holds and that never came.
    fn missing(&self) -> Vec<DateTime> {
        if self.archive == Archive::Events {
            let minute = |time: DateTime| time.with().second(0).build().unwrap();
            let came: BTreeSet<_> = self
                .entries
                .iter()
                .filter_map(Entry::stamp)
                .map(minute)
                .collect();
            return self
                .wire
                .meter
                .events()
                .into_iter()
                .flatten()
                .filter(|time| !came.contains(&minute(*time)))
                .collect();
        }
        let mut pages: Vec<_> = self.pages().collect();
        pages.sort_by_key(|page| page.period.start);
        let came = |start, volume: Option<&f64>, totals: bool| {
            let same_start =
                pages[pages.partition_point(|page| page.period.start < start)..].iter();
            let halves = same_start
                .take_while(|page| page.period.start == start)
                .map(|page| &page.contents);
            let mut volumes = halves.filter_map(|it| {
                if totals { &it.totals } else { &it.consumption }.good(Point::volume(1))
            });
            volume.is_none_or(|volume| {
                volumes.any(|found| (found - volume).abs() <= 1e-7 * volume.abs())
            })
        };
        let mut held = self.wire.meter.records(self.archive.name());
        // The newest totals of a KARAT wait until its clock says that their period is over.
        if let (Some(newest), "karat") = (held.last_mut(), self.wire.meter.driver())
            && Some(newest.end) > self.wire.meter.live().meter_time
        {
            newest.totals.clear();
        }
        held.into_iter()
            .filter(|record| {
                !came(record.start, record.consumption.get("pipe1_volume"), false)
                    || !came(record.start, record.totals.get("pipe1_volume"), true)
            })
            .map(|record| record.start)
            .collect()
    }

    async fn assert_all_comes(&mut self) {
        self.finish().await;
        assert_eq!(self.missing(), [], "{}", self.story);
    }
}

/// A life of random incidents, read over a bad line by a gateway that is often restarted. The clock is never more
/// than `most_back` hours behind the latest time that it has shown.
async fn live_through(family: &str, variants: &[&str], most_back: i64) {
    for seed in 0..100 {
        let mut random = fastrand::Rng::with_seed(seed);
        let archive = [
            Archive::Hourly,
            Archive::Hourly,
            Archive::Daily,
            Archive::Events,
        ][random.usize(..4)];
        let hours = (seed % 60 != 59).then(|| random.u32(1..120));
        let mut bench = Bench::new(
            family,
            variants[random.usize(..variants.len())],
            hours,
            archive,
        )
        .await;
        bench.story.insert_str(0, &format!("seed {seed}, "));
        bench.wire.random = random.fork();
        let (mut offset, mut furthest) = (0, 0);
        for _ in 0..8 {
            let hours = [0, 1, 2, 7, 40, 70][random.usize(..6)];
            match random.u8(..10) {
                0..=3 => {
                    offset = (offset + [-1, -1, -2, -9, -30, -100, 1, 5, 900][random.usize(..9)])
                        .max(furthest - most_back);
                    furthest = furthest.max(offset);
                    bench.happen("clock_offset", 3600 * offset, hours);
                }
                4 => bench.happen("power_off", random.u8(1..60), hours),
                5 => bench.happen("clear_archives", true, hours),
                6 | 7 => bench.happen("damage", format!("hourly:{}", random.u8(1..9)), hours),
                _ => bench.happen("fault", ["reverse_flow", "none"][random.usize(..2)], hours),
            }
            bench.wire.trouble = 0.03;
            for _ in 0..random.u8(..3) {
                let outcome = bench.read(random.usize(1..80)).await;
                assert!(
                    matches!(outcome, Ok(_) | Err(MeterError::Link(_))),
                    "{outcome:?}: {}",
                    bench.story
                );
            }
            if random.bool() {
                bench.assert_all_comes().await;
            }
        }
        bench.assert_all_comes().await;
    }
}

#[tokio::test(start_paused = true)]
async fn whatever_a_karat_lives_through_its_records_arrive() {
    live_through("karat", &["", "model=223"], 1000).await;
}

#[tokio::test(start_paused = true)]
async fn whatever_a_vhm_lives_through_its_records_arrive() {
    live_through(
        "vhm-t",
        &[
            "",
            "model=tsu journal_end=short",
            "journal_end=exception",
            "journal_end=zeros",
        ],
        1000,
    )
    .await;
}

#[tokio::test(start_paused = true)]
async fn whatever_a_piterflow_lives_through_its_records_arrive() {
    live_through("piterflow", &["", "function_48=false"], 24).await;
}

#[tokio::test(start_paused = true)]
async fn a_karat_gives_the_records_from_before_its_clock_was_reset() {
    let mut bench = Bench::new("karat", "", Some(20), Archive::Hourly).await;
    bench.happen("clock_offset", -365 * 86_400, 10);
    bench.assert_all_comes().await;
}

#[tokio::test(start_paused = true)]
async fn a_karat_journal_is_not_read_anew_after_the_clock_went_back_within_the_hour() {
    let mut bench = Bench::new("karat", "", Some(2000), Archive::Events).await;
    bench.happen("fault", "empty_pipe", 0);
    bench.happen("clock_offset", -600, 0);
    bench.happen("fault", "reverse_flow", 0);
    bench.assert_all_comes().await;
    assert!(bench.finish().await < 8);
}

#[tokio::test(start_paused = true)]
async fn a_karat_whose_cursor_stays_on_the_newest_record_is_not_read_for_ever() {
    let mut bench = Bench::new("karat", "", Some(5), Archive::Hourly).await;
    let mut newest = Vec::new();
    bench.wire.quirk = Box::new(move |request, reply| match (request, reply.get(7..12)) {
        ([3, 0x20, 1, ..], Some([0xFF, ..])) => reply.clone_from(&newest),
        ([3, 0x20, 1, ..], _) => newest.clone_from(reply),
        _ => {}
    });
    bench.assert_all_comes().await;
}

#[tokio::test(start_paused = true)]
async fn the_totals_of_a_karat_day_that_is_still_running_are_not_taken_for_its_last() {
    let mut bench = Bench::new("karat", "", Some(100), Archive::Daily).await;
    let mut is_shown = false;
    // Today's record follows yesterday's in the integral archive, with the totals so far.
    bench.wire.quirk = Box::new(move |request, reply| {
        if matches!(request, [3, 0x20, 0x91, ..])
            && reply[7] == 0xFF
            && !std::mem::replace(&mut is_shown, true)
        {
            reply[3] = 22;
            reply[7..12].copy_from_slice(&[0, 0, 15, 1, 26]);
        } else if matches!(request, [0x10, ..]) {
            is_shown = false;
        }
    });
    bench.assert_all_comes().await;
    assert!(bench.pages().all(|page| page.period.end <= START));
}

#[tokio::test(start_paused = true)]
async fn an_erased_record_inside_a_vhm_journal_hides_no_other() {
    for place in 0..14 {
        let mut bench = Bench::new("vhm-t", "", Some(5), Archive::Hourly).await;
        bench.assert_all_comes().await;
        bench.wire.site.advance_hours(14);
        bench.wire.quirk = Box::new(move |request, reply| {
            if let [0x44, 1, 0, index, _] = *request {
                let records = (index..).zip(reply[5..].chunks_mut(28));
                records
                    .filter(|(index, _)| *index == place)
                    .for_each(|(_, record)| record.fill(0xFF));
            }
        });
        bench.finish().await;
        assert_eq!(bench.missing().len(), 1, "{place}");
    }
}

#[tokio::test(start_paused = true)]
async fn vhm_events_between_two_that_are_alike_are_not_skipped() {
    let mut bench = Bench::new("vhm-t", "", Some(5), Archive::Events).await;
    bench.happen("fault", "tamper", 0);
    bench.finish().await;
    ["reverse_flow", "tamper"]
        .into_iter()
        .for_each(|fault| bench.happen("fault", fault, 0));
    bench.entries.clear();
    bench.finish().await;
    assert!(
        bench
            .entries
            .iter()
            .any(|entry| matches!(entry, Entry::Journal(entry) if entry.text.contains("reverse")))
    );
}

#[tokio::test(start_paused = true)]
async fn the_scale_of_vhm_journals_is_settled_by_the_meter() {
    for options in [
        "journal_energy=mcal energy_unit=gj",
        "journal_energy=mcal energy_unit=mwh",
        "journal_energy=tenths",
    ] {
        let mut bench = Bench::new("vhm-t", options, Some(300), Archive::Daily).await;
        // So the two counts that are compared were not taken at the same time.
        bench.happen("damage", "hourly:1", 0);
        bench.finish().await;
        let contents = &bench.pages().last().unwrap().contents;
        let found = contents
            .totals
            .converted(contents.units, Units::default())
            .good(Point::energy(1))
            .unwrap();
        let held = bench.wire.meter.records("daily").pop().unwrap().totals["system1_energy"];
        assert!(
            (found - held).abs() < 1e-9,
            "{options}: {found}, not {held}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn vhm_journal_energy_that_fits_no_scale_is_no_value() {
    let mut bench = Bench::new("vhm-t", "", Some(300), Archive::Daily).await;
    bench.wire.quirk = Box::new(|request, reply| {
        if let [3, 0x11, 0, 0, 4] = request {
            reply[8] = 0x40;
        }
    });
    bench.assert_all_comes().await;
    for Page { contents, .. } in bench.pages() {
        assert!(
            contents.totals.good(Point::energy(1)).is_none()
                && contents.vendor.word("energy_count") > 0
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_word_order_of_a_vhm_is_found_however_wrong_either_clock_is() {
    for options in [
        "variant=0",
        "variant=0 word_order=high_first",
        "",
        "word_order=high_first",
    ] {
        let mut bench = Bench::new("vhm-t", options, Some(300), Archive::Hourly).await;
        for year in (1970..2100).step_by(10) {
            bench
                .driver
                .identify(&mut bench.wire, START.with().year(year).build().unwrap())
                .await
                .unwrap();
            assert_eq!(
                bench.driver.clock(&mut bench.wire).await,
                Ok(Some(START)),
                "{options} in {year}"
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn what_a_piterflow_window_cannot_reach_is_reported_and_the_rest_arrives() {
    for back in [31, 32, 60] {
        let mut bench = Bench::new("piterflow", "", Some(100), Archive::Hourly).await;
        bench.assert_all_comes().await;
        bench.happen("clock_offset", -3600 * back, back + 10);
        bench.finish().await;
        let missing = bench.missing();
        let reported = bench
            .entries
            .iter()
            .any(|entry| matches!(entry, Entry::Damaged { .. }));
        assert!(
            missing.iter().all(|start| reported && *start < START),
            "{back}: {missing:?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_piterflow_that_refuses_a_date_after_its_newest_is_not_read_for_ever() {
    let mut bench = Bench::new("piterflow", "", Some(20), Archive::Hourly).await;
    bench.happen("clock_offset", 365 * 86_400, 70);
    bench.happen("clock_offset", 0, 10);
    bench.wire.quirk = Box::new(|request, reply| {
        if let [0x48, .., high, low, _, 27, _, _, _, _, _, _] = *request {
            *reply = vec![0xC8, 0, 3, high, low];
        }
    });
    bench.finish().await;
    assert!(bench.missing().iter().all(|start| start.year() == 2027));
    assert!(
        bench
            .entries
            .iter()
            .any(|entry| matches!(entry, Entry::Damaged { .. }))
    );
}

#[tokio::test(start_paused = true)]
async fn a_piterflow_password_is_presented_as_it_was_written() {
    let mut bench = Bench::new("piterflow", "", Some(1), Archive::Hourly).await;
    let (family, mut target) = (drivers::family("piterflow").unwrap(), Target::at(1));
    target.options.set(family, "password", "ключ").unwrap();
    let table = bench.driver.settings_table();
    let row = &table.rows()[table.find("password").unwrap()];
    let written = table.encode(row, "ключ").unwrap();
    bench.wire.quirk = Box::new(move |request, _| {
        if let [0x10, 0, 201, _, _, _, second, first, ..] = *request {
            assert_eq!([first, second], written[..2]);
        }
    });
    assert!(
        (family.build)(&target)
            .write(&mut bench.wire, row, &[0; 8], START)
            .await
            .is_err()
    );
}
