//! The VKT-7, whose replies mean only what it was last told.

use std::collections::BTreeMap;
use std::time::Duration;

use async_trait::async_trait;
use jiff::civil::date;
use jiff::tz::TimeZone;
use serde_json::json;

use super::rig::*;
use crate::drivers::archive::reader::ArchiveReader;
use crate::drivers::archive::source::Start;
use crate::drivers::{self, Driver, Target};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::live::Status;
use crate::model::record::RecordFlag;
use crate::model::{Alarm, Archive, Entry, EventKind, Record};
use crate::simulator::{self, Caller, Meter};
use crate::wire::transcript::spaced_hex;
use crate::wire::{Framing, Request};

const WATCHED: &str = "interval: 300ms, settings_interval: never";

fn vkt7(site: &Site, history_hours: u32, options: &str) -> [Meter; 1] {
    [site.meter("vkt-7", 1, Some(history_hours), options)]
}

/// Its third pipe is in use for some hours in the middle of its history, and again at its end.
fn with_changing_scheme(site: &Site) -> [Meter; 1] {
    let meters = vkt7(site, 3, "");
    for scheme in [SECOND_SCHEME, FIRST_SCHEME, SECOND_SCHEME] {
        meters[0].set("scheme", scheme).unwrap();
        site.advance_hours(3);
    }
    let point_counts = meters[0]
        .records("hourly")
        .into_iter()
        .map(|record| record.consumption.len());
    assert!(point_counts.clone().min() < point_counts.max());
    meters
}

const FIRST_SCHEME: &str = "1";
const SECOND_SCHEME: &str = "2";

#[tokio::test(start_paused = true)]
async fn every_build_of_the_meter_gives_its_values_and_records() {
    for (options, keys) in [
        ("", ""),
        ("systems=1 timers=false report_day=25", ""),
        (
            "systems=2 energy_unit=gj pressure_unit=mpa report_day=1",
            "",
        ),
        ("server_version=0 firmware=1.6 timers=false", ""),
        ("firmware=2.0 additional_input=true", ""),
        ("rs485=true", "options: {wake_up: false}"),
        (
            "rs485=true extended_address=9",
            "options: {extended_address: 9}",
        ),
    ] {
        println!("{options}");
        let meters = vkt7(&Site::new(), 420, options);
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, &format!("interval: 1h, {keys}"))).await;
        rig.shows(&meters[0]).await;
        rig.holds_everything(&meters[0]).await;
        assert!(!meters[0].records("monthly").is_empty() || options.contains("report_day"));
        assert_eq!(meters[0].changes(), 0);
    }
}

#[tokio::test(start_paused = true)]
async fn a_full_archive_arrives_whole_and_then_only_what_is_new_is_read() {
    let site = Site::new();
    let meters = [site.meter("vkt-7", 1, None, "")];
    let line = serve("rtu+tcp", &meters, "").await;
    let text = bus(&line, "", &meters, "interval: 1h, settings_interval: never");
    let rig = Rig::start(&text).await;
    rig.holds_everything(&meters[0]).await;
    assert_eq!(rig.events("m1", EventKind::Gap).await, []);

    let earlier = meters[0].records("hourly");
    site.advance_hours(3);
    let requests = meters[0].requests();
    let rig = rig.restart(&text).await;
    rig.holds(&meters[0], Archive::Hourly, &earlier).await;
    assert!(meters[0].requests() - requests < 70);
}

#[tokio::test(start_paused = true)]
async fn it_shares_a_bus_with_the_other_families_on_every_rtu_link() {
    for scheme in ["rtu+tcp", "rtu+udp", "rtu://pty"] {
        let site = Site::new();
        let mut meters = site.five(3);
        meters.push(site.meter("vkt-7", 6, Some(10), ""));
        let line = serve(scheme, &meters, "echo=split,stray=0.3").await;
        let rig = Rig::start(&bus(&line, "", &meters, "interval: 1h, archives: [hourly]")).await;
        for meter in &meters {
            rig.shows(meter).await;
            rig.holds(meter, Archive::Hourly, &[]).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn it_is_read_behind_a_modem_that_calls_in() {
    let meters = vkt7(&Site::new(), 50, "");
    let entries = entries("in", &meters, "caller: SITE, interval: 1h");
    let text = format!("links:\n  in: {{url: \"rtu+listen://127.0.0.1:0\"}}\nmeters:\n{entries}");
    let rig = Rig::start(&text).await;
    let url = format!("rtu+listen://{}", rig.gateway.link_address("in").unwrap());
    let caller = Caller {
        identity: "SITE".into(),
        reconnect_after: Duration::from_millis(50),
        ..Caller::default()
    };
    let faults = "disconnect=0.01,seed=3".parse().unwrap();
    let _line = simulator::call(&url, meters.to_vec(), caller, faults)
        .await
        .unwrap();
    rig.shows(&meters[0]).await;
    rig.holds_everything(&meters[0]).await;
}

#[tokio::test(start_paused = true)]
async fn no_value_shifts_while_schemes_change_polls_come_between_and_replies_are_lost_or_late() {
    for faults in [
        "drop=0.1",
        "drop_request=0.1",
        "corrupt=0.1",
        "late=0.1:150ms",
        "late=0.03:2s",
    ] {
        for seed in 1..=3 {
            println!("{faults} {seed}");
            let site = Site::new();
            let meters = with_changing_scheme(&site);
            meters[0].set("power_off", "3").unwrap();
            site.advance_hours(8);
            let line = serve("rtu+tcp", &meters, &format!("{faults},seed={seed}")).await;
            let keys = format!("{WATCHED}, archives: [hourly]");
            let rig = Rig::start(&bus(&line, "timeout: 100ms", &meters, &keys)).await;
            let mut news = rig.gateway.live().news();
            rig.holds(&meters[0], Archive::Hourly, &[]).await;
            while let Ok((_, snapshot)) = news.try_recv() {
                if let (Status::Online, Some(reading)) = (snapshot.status, &snapshot.reading) {
                    same_live(&reading.measurements, &meters[0].live()).unwrap();
                }
            }
        }
    }
}

/// The simulator behind a link that repeats what may be repeated, and that loses one reply.
struct LosingPort {
    meter: Meter,
    lost_reply: Option<usize>,
    sent: Vec<String>,
}

impl LosingPort {
    fn new(meter: &Meter, lost_reply: Option<usize>) -> Self {
        Self {
            meter: meter.clone(),
            lost_reply,
            sent: Vec::new(),
        }
    }
}

#[async_trait]
impl Port for LosingPort {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        loop {
            let (_, reply) = self.meter.answer(request.address, &request.pdu).unwrap();
            self.sent
                .push(spaced_hex(&Framing::Rtu.encode_request(request, 0)));
            if self.lost_reply != Some(self.sent.len()) {
                assert!(request.accepts(&reply));
                return Ok(reply);
            }
            if !request.repeatable {
                return Err(LinkError::NoReply(NoReplyCause::Nothing));
            }
        }
    }
}

async fn identified(port: &mut LosingPort, address: u8) -> Box<dyn Driver> {
    let mut driver = (drivers::family("vkt-7").unwrap().build)(&Target::at(address));
    driver.identify(port, START).await.unwrap();
    driver
}

/// The hourly archive, with a poll after every step.
async fn download_between_polls(port: &mut LosingPort) -> Vec<Record> {
    let mut driver = identified(port, 1).await;
    let mut reader = ArchiveReader::new(&*driver, Archive::Hourly, &Start::default()).unwrap();
    let mut records = Vec::new();
    while !reader.is_done() {
        for entry in reader.step(port).await.unwrap() {
            let Entry::Page(page) = entry else {
                panic!("{entry:?}")
            };
            let (start, end) = page
                .period
                .in_utc(page.archive, page.rule, &TimeZone::UTC, false);
            records.push(Record {
                meter: "m1".into(),
                serial: "1".into(),
                archive: page.archive,
                stamp: page.stamp,
                occurrence: 1,
                revision: 1,
                start,
                end,
                contents: page.contents,
            });
        }
        let live = driver.read(port).await.unwrap().unwrap();
        same_live(&live, &port.meter.live()).unwrap();
    }
    records
}

#[tokio::test]
async fn whichever_reply_is_lost_every_record_has_all_of_its_own_elements() {
    let [meter] = with_changing_scheme(&Site::new());
    let mut undisturbed = LosingPort::new(&meter, None);
    download_between_polls(&mut undisturbed).await;
    for lost in 1..=undisturbed.sent.len() {
        let records = download_between_polls(&mut LosingPort::new(&meter, Some(lost))).await;
        let verdict = same_records(&records, &meter.records("hourly"));
        assert_eq!(verdict, Ok(()), "reply {lost} was lost");
    }
}

#[tokio::test]
async fn the_driver_sends_the_very_requests_that_the_manual_prints() {
    let [meter] = vkt7(&Site::new(), 30, "");
    let mut port = LosingPort::new(&meter, None);
    let mut driver = identified(&mut port, 0).await;
    driver.read(&mut port).await.unwrap();
    let mut reader = ArchiveReader::new(&*driver, Archive::Daily, &Start::default()).unwrap();
    reader.step(&mut port).await.unwrap();
    for printed in [
        "FF FF 00 10 3F FF 00 00 CC 80 00 00 00 64 54",
        "FF FF 00 03 3F F9 00 00 98 3E",
        "FF FF 00 03 3F FC 00 00 88 3F",
        "FF FF 00 03 3F FE 00 00 29 FF",
        "FF FF 00 03 3F FB 00 00 39 FE",
        "FF FF 00 03 3F F6 00 00 A8 3D",
        "FF FF 00 10 3F FD 00 00 02 01 00 71 42",
    ] {
        assert!(port.sent.contains(&printed.to_owned()), "{printed}");
    }
    // The list of properties, by its header and its CRC.
    let list = &port.sent[3];
    assert!(list.starts_with("FF FF 00 10 3F FF 00 00 60") && list.ends_with("8C 75"));
}

#[tokio::test(start_paused = true)]
async fn a_fault_shows_live_and_stays_in_its_records_with_its_timer() {
    let site = Site::new();
    let meters = vkt7(&site, 3, "");
    let line = serve("rtu+tcp", &meters, "").await;
    let rig = Rig::start(&bus(
        &line,
        "",
        &meters,
        &format!("{WATCHED}, archives: [hourly]"),
    ))
    .await;
    for fault in [
        "temperature_sensor",
        "pressure_sensor",
        "flow_sensor",
        "flow_low",
        "none",
    ] {
        meters[0].set("fault", fault).unwrap();
        site.advance_hours(2);
        rig.shows(&meters[0]).await;
    }
    rig.holds(&meters[0], Archive::Hourly, &[]).await;

    let records = rig.records("m1", Archive::Hourly).await;
    for alarm in [Alarm::TemperatureSensorFault, Alarm::FlowLow] {
        let with_alarm = records
            .iter()
            .find(|record| record.contents.alarms.has(alarm));
        let faults = &with_alarm.unwrap().contents.faults;
        assert!(
            faults
                .iter()
                .any(|fault| fault.name == "abnormal_situation"),
            "{faults:?}"
        );
    }
    for record in &records {
        let stopped = record.contents.alarms.has(Alarm::MeteringStopped);
        assert!(!stopped || record.contents.flags.has(RecordFlag::Partial));
    }
    let last = &records.last().unwrap().contents;
    assert!(last.alarms.is_empty() && last.faults.is_empty() && last.flags.is_empty());
}

#[tokio::test(start_paused = true)]
async fn hours_without_power_are_a_gap_and_an_erased_archive_is_read_anew() {
    let site = Site::new();
    let meters = vkt7(&site, 5, "");
    let line = serve("rtu+tcp", &meters, "").await;
    let rig = Rig::start(&bus(
        &line,
        "",
        &meters,
        &format!("{WATCHED}, archives: [hourly]"),
    ))
    .await;
    meters[0].set("power_off", "7").unwrap();
    site.advance_hours(10);
    rig.holds(&meters[0], Archive::Hourly, &[]).await;
    assert_eq!(rig.events("m1", EventKind::Gap).await.len(), 1);

    let earlier = meters[0].records("hourly");
    meters[0].set("clear_archives", "true").unwrap();
    site.advance_hours(4);
    rig.holds(&meters[0], Archive::Hourly, &earlier).await;
}

#[tokio::test(start_paused = true)]
async fn records_that_are_dated_before_the_oldest_one_arrive_after_the_clock_was_set_back() {
    for hours_back in [10, 365 * 24] {
        let site = Site::new();
        let meters = vkt7(&site, 3, "");
        let line = serve("rtu+tcp", &meters, "").await;
        let text = bus(&line, "", &meters, "interval: 1h, archives: [hourly]");
        let mut rig = Rig::start(&text).await;
        rig.holds(&meters[0], Archive::Hourly, &[]).await;

        let offset = (-3600 * hours_back).to_string();
        meters[0].set("clock_offset", &offset).unwrap();
        for _ in 0..2 {
            site.advance_hours(3);
            rig = rig.restart(&text).await;
            rig.holds(&meters[0], Archive::Hourly, &[]).await;
        }
    }
}

#[tokio::test]
async fn no_day_before_2000_is_asked_for() {
    let site = Site(simulator::Clock::new(
        date(2000, 1, 3).at(12, 30, 0, 0),
        0.0,
    ));
    let [meter] = vkt7(&site, 60, "firmware=1.6");
    let mut port = LosingPort::new(&meter, None);
    let driver = identified(&mut port, 1).await;
    let mut reader = ArchiveReader::new(&*driver, Archive::Daily, &Start::default()).unwrap();
    let mut days = Vec::new();
    while !reader.is_done() {
        let entries = reader.step(&mut port).await.unwrap();
        days.extend(entries.iter().map(|entry| entry.stamp().unwrap().date()));
    }
    assert_eq!(days, [date(2000, 1, 1), date(2000, 1, 2)]);
}

#[tokio::test]
async fn no_record_is_taken_once_the_decimal_places_have_changed() {
    let site = Site::new();
    let [before] = vkt7(&site, 5, "");
    let [after] = vkt7(&site, 5, "decimals=second_finer");
    let driver = identified(&mut LosingPort::new(&before, None), 1).await;
    let mut port = LosingPort::new(&after, None);
    identified(&mut port, 1).await;
    let mut reader = ArchiveReader::new(&*driver, Archive::Hourly, &Start::default()).unwrap();
    let error = loop {
        match reader.step(&mut port).await {
            Ok(entries) => assert!(entries.is_empty() && !reader.is_done()),
            Err(error) => break error.to_string(),
        }
    };
    assert!(error.contains("decimal places changed"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn an_unknown_unit_or_size_is_named_and_nothing_is_guessed() {
    for (options, named) in [
        ("unknown_unit=true", "its unit of"),
        ("odd_element_size=true", "has a size of"),
    ] {
        let meters = vkt7(&Site::new(), 5, options);
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, "")).await;
        let snapshot = rig.status_becomes("m1", Status::Offline).await;
        let error = snapshot.error.clone().unwrap();
        assert!(error.contains(named), "{error}");
        assert!(snapshot.reading.is_none());
        assert_eq!(rig.records("m1", Archive::Hourly).await, []);
    }
}

#[tokio::test(start_paused = true)]
async fn its_settings_are_shown_a_change_of_scheme_is_an_event_and_a_scan_finds_it() {
    const TOKEN: &str = "Authorization: Bearer secret\r\n";
    let meters = vkt7(&Site::new(), 5, "report_day=25 energy_unit=gj");
    let line = serve("rtu+tcp", &meters, "").await;
    let keys = "interval: 10s, archives: [], settings_interval: 1m, serial: \"777\"";
    let outputs = "http: {listen: \"127.0.0.1:0\"}\ncontrol: {token: secret}\n";
    let rig = Rig::start(&format!("{outputs}{}", bus(&line, "", &meters, keys))).await;
    let ask = async |request: &str| {
        let (_, _, body) = rig.http(request, TOKEN, "").await;
        serde_json::from_slice::<serde_json::Value>(&body).unwrap()
    };

    let mut shown = BTreeMap::new();
    for setting in ask("GET /api/v1/meters/m1/settings")
        .await
        .as_array()
        .unwrap()
    {
        shown.insert(
            setting["name"].as_str().unwrap().to_owned(),
            setting["value"].clone(),
        );
    }
    assert_eq!(shown["firmware"], "2.7");
    assert_eq!(shown["report_day"], 25);
    assert_eq!(shown["energy_unit"], "ГДж");
    assert_eq!(shown["system1_scheme"].to_string(), FIRST_SCHEME);
    let snapshot = rig.status_becomes("m1", Status::Online).await;
    assert_eq!(snapshot.reading.as_ref().unwrap().identity.serial, "777");

    tokio::time::sleep(Duration::from_secs(5)).await;
    meters[0].set("scheme", SECOND_SCHEME).unwrap();
    let event = rig.first_event("m1", EventKind::SettingsChanged).await;
    assert_eq!(
        event.data["changes"]["system1_scheme"],
        json!({"old": 1, "new": 2})
    );

    assert_eq!(
        ask("POST /api/v1/links/bus/scan/1").await["driver"],
        "vkt-7"
    );
    assert_eq!(meters[0].changes(), 0);
}

#[test]
fn a_link_that_is_not_rtu_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let text = "meters:\n  - {name: a, driver: vkt-7, link: \"tcp://192.0.2.7\", address: 1}\n";
    let problem = config(&folder, text).err().unwrap();
    assert!(problem.contains("speaks only RTU"), "{problem}");
}
