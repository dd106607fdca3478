use std::collections::BTreeSet;

use super::rig::*;
use crate::drivers::tvk::usb;
use crate::live::Status;
use crate::model::record::RecordFlag;
use crate::model::{Archive, EventKind, Point};
use crate::simulator::{self, Meter};
use crate::store::{Batch, Cursor};

const HOURLY: &str = "archives: [hourly], settings_interval: never";

#[tokio::test(start_paused = true)]
async fn a_full_wrapped_archive_of_each_family_arrives_whole() {
    for driver in FAMILIES {
        let meters = [Site::new().meter(driver, 1, None, "")];
        assert!(meters[0].records("hourly").len() >= 1440);
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, "interval: 1h")).await;
        rig.holds_everything(&meters[0]).await;
        assert_eq!(rig.events("m1", EventKind::Gap).await, []);
        assert!(
            rig.records("m1", Archive::Daily)
                .await
                .iter()
                .all(|record| record.revision == 1 && record.contents.flags.0 == 0)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn archives_keep_a_share_of_a_bus_that_cannot_carry_its_polls() {
    let meters = [Site::new().meter("piterflow", 1, Some(300), "")];
    let line = serve("tcp", &meters, "delay=20ms").await;
    let rig = Rig::start(&bus(
        &line,
        "",
        &meters,
        &format!("interval: 10ms, {HOURLY}"),
    ))
    .await;
    rig.holds(&meters[0], Archive::Hourly, &[]).await;
    // The records take 100 requests. One of them after every 16 polls would make 1,700, and a fifth of the line 500.
    let requests = line.traffic().requests;
    assert!(requests < 1200, "{requests}");
}

#[tokio::test(start_paused = true)]
async fn at_least_70_percent_of_the_bytes_on_the_wire_are_hourly_records() {
    for (driver, options, record_size) in [
        ("tvk", "", 256),
        ("tmk-n130", "", 100),
        ("karat", "", 60),
        ("vhm-t", "", 28),
        ("piterflow", "", 68),
        ("piterflow", "function_48=false", 68),
    ] {
        let meters = [Site::new().meter(driver, 1, None, options)];
        let line = serve("rtu+tcp", &meters, "").await;
        Rig::start(&bus(&line, "", &meters, "archives: [hourly], interval: 1h"))
            .await
            .holds(&meters[0], Archive::Hourly, &[])
            .await;
        let share = (record_size * meters[0].records("hourly").len()) as f64
            / (line.traffic().bytes_in + line.traffic().bytes_out) as f64;
        println!("{driver} {options}: {share:.3}");
        assert!(share >= 0.7, "{driver} {options}: {share}");
    }
}

#[tokio::test(start_paused = true)]
async fn every_reading_of_a_silent_manual_gives_the_same_records() {
    for (driver, options, keys) in [
        (
            "tvk",
            "pages_per_reply=1 systems=1 report_day=25 energy_unit=gj",
            "",
        ),
        ("tvk", "archive_stamp=end", "options: {archive_stamp: end}"),
        (
            "tmk-n130",
            "page_crc=modbus totals_in_page=false systems=1",
            "",
        ),
        ("tmk-n130", "report_day=10 energy_unit=gj", ""),
        ("karat", "model=223 layout=3130C01050B0", ""),
        ("karat", "archive_stamp=last_hour", ""),
        (
            "vhm-t",
            "model=tsu journal_end=short event_padding=true report_day=20",
            "",
        ),
        ("vhm-t", "journal_end=exception energy_unit=gj", ""),
        (
            "vhm-t",
            "journal_end=zeros journal_energy=tenths variant=0 word_order=high_first",
            "",
        ),
        (
            "vhm-t",
            "archive_stamp=start",
            "options: {archive_stamp: start}",
        ),
        ("piterflow", "function_48=false", ""),
        ("piterflow", "clock=false", ""),
    ] {
        let meters = [Site::new().meter(driver, 1, Some(1200), options)];
        let line = serve("rtu+tcp", &meters, "").await;
        println!("{driver} {options}");
        Rig::start(&bus(&line, "", &meters, &format!("interval: 1h, {keys}")))
            .await
            .holds_everything(&meters[0])
            .await;
    }
}

async fn five(
    site: &Site,
    hours: u32,
    faults: &str,
    extra: &str,
) -> (Vec<Meter>, simulator::Line, Rig) {
    let meters = site.five(hours);
    let line = serve("rtu+tcp", &meters, faults).await;
    let rig = Rig::start(&bus(&line, "timeout: 40ms", &meters, extra)).await;
    (meters, line, rig)
}

async fn all_hold(rig: &Rig, meters: &[Meter]) {
    for meter in meters {
        rig.holds(meter, Archive::Hourly, &[]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn after_the_first_download_and_after_a_restart_only_what_is_new_is_read() {
    let site = Site::new();
    let (meters, line, rig) = five(&site, 900, "", "").await;
    for hours in [0, 1, 13] {
        site.advance_hours(hours);
        for meter in &meters {
            rig.holds_everything(meter).await;
        }
    }
    let folder = rig.stop().await;
    site.advance_hours(3);
    let before: Vec<_> = meters.iter().map(Meter::requests).collect();
    let rig = Rig::start_in(
        folder,
        &bus(&line, "", &meters, "interval: 1h, settings_interval: never"),
    )
    .await;
    for (meter, before) in meters.iter().zip(before) {
        rig.holds_everything(meter).await;
        assert!(
            meter.requests() - before < 70,
            "{} took {} requests",
            meter.driver(),
            meter.requests() - before
        );
        assert!(
            rig.records(&format!("m{}", meter.address()), Archive::Hourly)
                .await
                .iter()
                .all(|record| record.revision == 1)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn backfill_limits_the_first_download_and_widening_it_fetches_the_rest() {
    let (meters, line, rig) = five(&Site::new(), 400, "", &format!("{HOURLY}, backfill: 2d")).await;
    for meter in &meters {
        let newest = meter.records("hourly").pop().unwrap().end;
        let name = format!("m{}", meter.address());
        let has_newest = |records: &Vec<crate::model::Record>| {
            records
                .last()
                .is_some_and(|record| jiff::tz::TimeZone::UTC.to_datetime(record.end) == newest)
        };
        let records = eventually(async || {
            Some(rig.records(&name, Archive::Hourly).await)
                .filter(has_newest)
                .ok_or("not yet".into())
        })
        .await;
        assert!(
            (47..=72).contains(&records.len()),
            "{}: {}",
            meter.driver(),
            records.len()
        );
    }
    all_hold(
        &Rig::start_in(rig.stop().await, &bus(&line, "", &meters, HOURLY)).await,
        &meters,
    )
    .await;
}

#[tokio::test(start_paused = true)]
async fn consumption_is_derived_from_adjacent_totals_and_never_across_a_gap() {
    for (driver, options) in [
        ("vhm-t", ""),
        ("piterflow", ""),
        ("piterflow", "window_holes=blank"),
    ] {
        let site = Site::new();
        let meters = [site.meter(driver, 1, Some(10), options)];
        meters[0].set("power_off", "50").unwrap();
        site.advance_hours(55);
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, HOURLY)).await;
        all_hold(&rig, &meters).await;
        let (records, volume) = (rig.records("m1", Archive::Hourly).await, Point::volume(1));
        let gaps = rig.events("m1", EventKind::Gap).await;
        assert_eq!(
            (gaps.len(), records[0].contents.consumption.is_empty()),
            (1, true)
        );
        for pair in records.windows(2) {
            let growth = pair[1].contents.totals.good(volume).unwrap()
                - pair[0].contents.totals.good(volume).unwrap();
            let shown = match pair[0].end == pair[1].start {
                true => pair[1]
                    .contents
                    .consumption
                    .good(volume)
                    .filter(|_| pair[1].contents.derived.contains(&volume)),
                false => gaps[0].data["growth"]["pipe1_volume"]
                    .as_f64()
                    .filter(|_| pair[1].contents.consumption.is_empty()),
            };
            assert!((shown.unwrap() - growth).abs() < 1e-9);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn what_the_ring_lost_or_what_was_erased_is_a_gap_and_the_rest_arrives() {
    for (hours, erased) in [(1800, false), (20, true)] {
        let site = Site::new();
        let (meters, line, rig) = five(&site, 30, "", HOURLY).await;
        all_hold(&rig, &meters).await;
        let earlier: Vec<_> = meters.iter().map(|meter| meter.records("hourly")).collect();
        let folder = rig.stop().await;
        site.advance_hours(hours);
        meters
            .iter()
            .filter(|_| erased)
            .for_each(|meter| meter.set("clear_archives", "true").unwrap());
        site.advance_hours(40);
        let rig = Rig::start_in(
            folder,
            &bus(&line, "", &meters, &format!("{HOURLY}, interval: 1h")),
        )
        .await;
        for (meter, earlier) in meters.iter().zip(earlier) {
            rig.holds(meter, Archive::Hourly, &earlier).await;
            let gaps = rig
                .events(&format!("m{}", meter.address()), EventKind::Gap)
                .await;
            let bounds: Vec<_> = gaps
                .iter()
                .map(|gap| {
                    [&gap.data["from"], &gap.data["to"]]
                        .map(|time| time.as_str().unwrap().to_owned())
                })
                .collect();
            assert_eq!(
                bounds,
                [[
                    format!("{}Z", earlier.last().unwrap().end),
                    format!("{}Z", meter.records("hourly")[0].start)
                ]],
                "{}",
                meter.driver()
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_is_missed_while_the_ring_turns_under_a_download_with_lost_replies() {
    for driver in FAMILIES {
        let site = Site::new();
        let meters = [site.meter(driver, 1, None, "")];
        let line = serve("rtu+tcp", &meters, "drop=0.01,seed=5").await;
        let rig = Rig::start(&bus(&line, "timeout: 20ms", &meters, HOURLY)).await;
        let mut ever_held = meters[0].records("hourly");
        // The hour turns after every few requests, from the very first.
        for _ in 0..40 {
            let asked = meters[0].requests();
            eventually(async || expect(meters[0].requests() >= asked + 7, "no requests")).await;
            site.advance_hours(1);
            ever_held.extend(meters[0].records("hourly").pop());
        }
        let still_held = meters[0].records("hourly").len();
        eventually(async || {
            let records = rig.records("m1", Archive::Hourly).await;
            expect(
                records.len() >= still_held,
                format!("{driver}: {} of {still_held}", records.len()),
            )?;
            same_records(
                &records[records.len() - still_held..],
                &ever_held[ever_held.len() - still_held..],
            )?;
            records
                .iter()
                .try_for_each(|record| expect(record.occurrence == 1, record.id()))
        })
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_damaged_record_is_reported_and_passed_over() {
    for place in ["1", "2", "17"] {
        let site = Site::new();
        let meters = site.five(40);
        meters
            .iter()
            .for_each(|meter| meter.set("damage", &format!("hourly:{place}")).unwrap());
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, HOURLY)).await;
        for hours in [0, 2] {
            site.advance_hours(hours);
            all_hold(&rig, &meters).await;
        }
        for meter in &meters {
            let gaps = rig
                .events(&format!("m{}", meter.address()), EventKind::Gap)
                .await;
            assert_eq!(
                gaps.iter()
                    .filter(|gap| gap.text.contains("passed over"))
                    .count(),
                1,
                "{} {place}: {gaps:?}",
                meter.driver()
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_clock_set_back_gives_a_second_record_with_its_own_id() {
    let site = Site::new();
    let (meters, _line, rig) = five(&site, 60, "", HOURLY).await;
    all_hold(&rig, &meters).await;
    meters
        .iter()
        .for_each(|meter| meter.set("clock_offset", "-10800").unwrap());
    for _ in 0..5 {
        site.advance_hours(1);
        all_hold(&rig, &meters).await;
    }
    for meter in &meters {
        let records = rig
            .records(&format!("m{}", meter.address()), Archive::Hourly)
            .await;
        let ids: BTreeSet<_> = records.iter().map(|record| record.id()).collect();
        assert_eq!(
            (
                ids.len(),
                ids.iter().filter(|id| id.ends_with("~2")).count()
            ),
            (records.len(), 3),
            "{}",
            meter.driver()
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_records_of_a_new_meter_go_under_its_own_serial_number() {
    let site = Site::new();
    let (meters, _line, rig) = five(&site, 30, "", HOURLY).await;
    all_hold(&rig, &meters).await;
    let earlier: Vec<_> = meters.iter().map(|meter| meter.records("hourly")).collect();
    meters
        .iter()
        .for_each(|meter| meter.set("serial", "555").unwrap());
    site.advance_hours(4);
    for (meter, earlier) in meters.iter().zip(earlier) {
        rig.holds(meter, Archive::Hourly, &earlier).await;
        let records = rig
            .records(&format!("m{}", meter.address()), Archive::Hourly)
            .await;
        let new = &records[earlier.len()..];
        assert!(
            !new.is_empty()
                && new.iter().all(|record| record.serial.ends_with("555"))
                && new[0].contents.derived.is_empty()
        );
    }
}

#[tokio::test(start_paused = true)]
async fn pages_of_an_unknown_checksum_are_kept_and_a_change_of_unit_is_followed() {
    let site = Site::new();
    let meters = [site.meter("tmk-n130", 1, Some(30), "page_crc=other")];
    meters[0].set("energy_unit", "gj").unwrap();
    site.advance_hours(5);
    let line = serve("rtu+tcp", &meters, "").await;
    let rig = Rig::start(&bus(&line, "", &meters, "")).await;
    rig.holds_everything(&meters[0]).await;
    assert!(
        rig.records("m1", Archive::Hourly)
            .await
            .iter()
            .all(|record| record.contents.flags.has(RecordFlag::Unverified))
    );
}

#[tokio::test(start_paused = true)]
async fn a_wrong_stamp_rule_is_noticed_and_the_option_mends_what_was_stored() {
    for (driver, rule) in [("tvk", "end"), ("piterflow", "start")] {
        let meters = [Site::new().meter(driver, 1, Some(30), &format!("archive_stamp={rule}"))];
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, HOURLY)).await;
        let doubt = eventually(async || {
            rig.snapshot("m1")
                .archive_problem
                .clone()
                .ok_or("no doubt".into())
        })
        .await;
        assert!(doubt.contains(&format!("archive_stamp: {rule}")), "{doubt}");
        let rig = Rig::start_in(
            rig.stop().await,
            &bus(
                &line,
                "",
                &meters,
                &format!("{HOURLY}, options: {{archive_stamp: {rule}}}"),
            ),
        )
        .await;
        all_hold(&rig, &meters).await;
        assert!(
            rig.records("m1", Archive::Hourly)
                .await
                .iter()
                .all(|record| record.revision == 2)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn live_polls_go_on_between_the_steps_of_a_download() {
    let meters = [Site::new().meter("karat", 1, None, "")];
    let line = serve("rtu+tcp", &meters, "delay=2ms").await;
    let rig = Rig::start(&bus(&line, "", &meters, HOURLY)).await;
    let mut news = rig.gateway.live().news();
    for _ in 0..5 {
        news.recv().await.unwrap();
    }
    assert!(
        rig.records("m1", Archive::Hourly).await.len() < 1440,
        "five polls came before the download was over"
    );
    assert!(
        meters[0].requests() > 5 * 4 + 6,
        "and the download had begun"
    );
}

#[tokio::test(start_paused = true)]
async fn a_damaged_or_newer_store_stops_no_live_value_and_is_left_as_it_is() {
    let newer = |path: &std::path::Path| {
        rusqlite::Connection::open(path)
            .unwrap()
            .execute_batch("PRAGMA user_version = 99")
            .unwrap()
    };
    let garbage = |path: &std::path::Path| std::fs::write(path, [0x5A; 8192]).unwrap();
    for (spoil, cause) in [
        (&newer as &dyn Fn(&std::path::Path), "run a newer heatgate"),
        (&garbage, "damaged"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data/heatgate.db");
        std::fs::create_dir(path.parent().unwrap()).unwrap();
        spoil(&path);
        let before = std::fs::read(&path).unwrap();
        let meters = Site::new().five(5);
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start_in(
            folder,
            &(bus(&line, "", &meters, "") + "http: {listen: \"127.0.0.1:0\"}"),
        )
        .await;
        rig.status_becomes("m5", Status::Online).await;
        assert!(
            rig.json("/api/v1/gateway").await["store_error"]
                .as_str()
                .unwrap()
                .contains(cause)
        );
        assert!(rig.text("/metrics").await.contains("heatgate_store_up 0"));
        assert_eq!(
            rig.http("GET /api/v1/meters/m1/archive/hourly", "", "")
                .await
                .0,
            503
        );
        assert_eq!(std::fs::read(&path).unwrap(), before);
    }
}

#[tokio::test(start_paused = true)]
async fn a_usb_file_and_a_download_give_the_same_records_once() {
    for order in [
        "usb_registers=little",
        "usb_registers=big systems=1 energy_unit=gj",
    ] {
        let site = Site::new();
        let meters = [site.meter("tvk", 1, Some(1200), order)];
        let file = simulator::tvk::usb_file(&site.setup(1, Some(1200), order)).unwrap();
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, "archives: []")).await;
        for added_any in [true, false] {
            let dump = usb::parse(&file, &Default::default()).unwrap();
            let batches = dump.archives.into_iter().map(|(archive, entries)| Batch {
                meter: "m1".into(),
                zone: jiff::tz::TimeZone::UTC,
                serial: dump.identity.serial.clone(),
                archive,
                entries,
                cursor: Cursor::default(),
                saves_cursor: false,
            });
            assert!(
                rig.store
                    .ingest_all(batches.collect())
                    .await
                    .unwrap()
                    .iter()
                    .all(|counts| (counts.added > 0) == added_any && counts.revised == 0)
            );
            rig.holds_everything(&meters[0]).await;
        }
        site.advance_hours(12);
        Rig::start_in(rig.stop().await, &bus(&line, "", &meters, ""))
            .await
            .holds_everything(&meters[0])
            .await;
    }
}

#[test]
fn a_truncated_or_foreign_usb_file_is_refused_with_its_offset() {
    let file = simulator::tvk::usb_file(&Site::new().setup(1, Some(30), "")).unwrap();
    let refusal = |bytes: &[u8]| {
        usb::parse(bytes, &Default::default())
            .err()
            .unwrap()
            .to_string()
    };
    for length in [7, 20, 1000, file.len() - 1] {
        assert!(
            refusal(&file[..length])
                .starts_with(&format!("at offset {length}: the file is cut short")),
            "{}",
            refusal(&file[..length])
        );
    }
    assert!(
        refusal(b"name,driver\n").starts_with("at offset 0: the file does not begin with DEVDAT")
    );
}
