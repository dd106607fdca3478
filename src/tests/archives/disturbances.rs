//! Downloads that meet a gap, a turning ring, damage, a clock set back, another meter, a wrong
//! stamp rule, or a store that cannot be used.

use std::collections::BTreeSet;
use std::path::Path;

use super::{HOURLY, all_hourly_records_arrive, five_on_a_bus};
use crate::live::Status;
use crate::model::record::RecordFlag;
use crate::model::{Archive, EventKind, Point, Record};
use crate::tests::rig::*;

#[tokio::test(start_paused = true)]
async fn consumption_is_derived_from_adjacent_totals_and_never_across_a_gap() {
    let volume = Point::volume(1);
    let total = |record: &Record| record.contents.totals.good(volume).unwrap();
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
        all_hourly_records_arrive(&rig, &meters).await;

        let records = rig.records("m1", Archive::Hourly).await;
        let gaps = rig.events("m1", EventKind::Gap).await;
        assert_eq!(gaps.len(), 1);
        assert!(records[0].contents.consumption.is_empty());
        for [earlier, later] in records.array_windows() {
            let shown = if earlier.end == later.start {
                assert!(later.contents.derived.contains(&volume));
                later.contents.consumption.good(volume).unwrap()
            } else {
                assert!(later.contents.consumption.is_empty());
                gaps[0].data["growth"]["pipe1_volume"].as_f64().unwrap()
            };
            let growth = total(later) - total(earlier);
            assert!((shown - growth).abs() < 1e-9);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn what_the_ring_lost_or_what_was_erased_is_a_gap_and_the_rest_arrives() {
    for (hours_away, is_erased) in [(1800, false), (20, true)] {
        let site = Site::new();
        let (meters, line, rig) = five_on_a_bus(&site, 30, HOURLY).await;
        all_hourly_records_arrive(&rig, &meters).await;
        let earlier: Vec<_> = meters.iter().map(|meter| meter.records("hourly")).collect();
        let folder = rig.stop().await;

        site.advance_hours(hours_away);
        if is_erased {
            set_on_each(&meters, "clear_archives", "true");
        }
        site.advance_hours(40);

        let keys = format!("{HOURLY}, interval: 1h");
        let rig = Rig::start_in(folder, &bus(&line, "", &meters, &keys)).await;
        for (meter, earlier) in meters.iter().zip(earlier) {
            rig.holds(meter, Archive::Hourly, &earlier).await;
            let from = format!("{}Z", earlier.last().unwrap().end);
            let to = format!("{}Z", meter.records("hourly")[0].start);
            let gaps = rig.events(&name_of(meter), EventKind::Gap).await;
            assert_eq!(gaps.len(), 1, "{}: {gaps:?}", meter.driver());
            assert_eq!(gaps[0].data["from"], from, "{}", meter.driver());
            assert_eq!(gaps[0].data["to"], to, "{}", meter.driver());
        }
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_is_missed_while_the_ring_turns_under_a_download_with_lost_replies() {
    for driver in FAMILIES {
        let site = Site::new();
        let meters = [site.meter(driver, 1, None, "")];
        let meter = &meters[0];
        let line = serve("rtu+tcp", &meters, "drop=0.01,seed=5").await;
        let rig = Rig::start(&bus(&line, "timeout: 20ms", &meters, HOURLY)).await;
        // The hour turns after every few requests, from the very first.
        for _ in 0..40 {
            let asked = meter.requests();
            eventually(async || expect(meter.requests() >= asked + 7, "no requests")).await;
            site.advance_hours(1);
        }

        // Before these, the store may have some that the ring has since overwritten.
        let still_held = meter.records("hourly");
        let count = still_held.len();
        let check = |records: &[Record]| {
            let Some(overwritten) = records.len().checked_sub(count) else {
                return Err(format!("{driver}: {} of {count}", records.len()));
            };
            same_records(&records[overwritten..], &still_held)?;
            match records.iter().find(|record| record.occurrence != 1) {
                Some(repeated) => Err(repeated.id()),
                None => Ok(()),
            }
        };
        rig.records_pass("m1", Archive::Hourly, &still_held, check)
            .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_damaged_record_is_reported_and_passed_over() {
    for place in ["1", "2", "17"] {
        let site = Site::new();
        let meters = site.five(40);
        set_on_each(&meters, "damage", &format!("hourly:{place}"));
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, HOURLY)).await;
        for hours in [0, 2] {
            site.advance_hours(hours);
            all_hourly_records_arrive(&rig, &meters).await;
        }
        for meter in &meters {
            let gaps = rig.events(&name_of(meter), EventKind::Gap).await;
            let reports = gaps.iter().filter(|gap| gap.text.contains("passed over"));
            assert_eq!(reports.count(), 1, "{} {place}: {gaps:?}", meter.driver());
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_clock_set_back_gives_a_second_record_with_its_own_id() {
    let site = Site::new();
    let (meters, _line, rig) = five_on_a_bus(&site, 60, HOURLY).await;
    all_hourly_records_arrive(&rig, &meters).await;
    set_on_each(&meters, "clock_offset", "-10800");
    for _ in 0..5 {
        site.advance_hours(1);
        all_hourly_records_arrive(&rig, &meters).await;
    }
    for meter in &meters {
        let records = rig.records(&name_of(meter), Archive::Hourly).await;
        let ids: BTreeSet<_> = records.iter().map(Record::id).collect();
        let second_records = ids.iter().filter(|id| id.ends_with("~2")).count();
        assert_eq!(ids.len(), records.len(), "{}", meter.driver());
        assert_eq!(second_records, 3, "{}", meter.driver());
    }
}

#[tokio::test(start_paused = true)]
async fn the_records_of_a_new_meter_go_under_its_own_serial_number() {
    let site = Site::new();
    let (meters, _line, rig) = five_on_a_bus(&site, 30, HOURLY).await;
    all_hourly_records_arrive(&rig, &meters).await;
    let earlier: Vec<_> = meters.iter().map(|meter| meter.records("hourly")).collect();
    set_on_each(&meters, "serial", "555");
    site.advance_hours(4);
    for (meter, earlier) in meters.iter().zip(earlier) {
        rig.holds(meter, Archive::Hourly, &earlier).await;
        let records = rig.records(&name_of(meter), Archive::Hourly).await;
        let new = &records[earlier.len()..];
        assert!(!new.is_empty());
        assert!(new.iter().all(|record| record.serial.ends_with("555")));
        assert!(new[0].contents.derived.is_empty());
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
    for record in rig.records("m1", Archive::Hourly).await {
        assert!(record.contents.flags.has(RecordFlag::Unverified));
    }
}

#[tokio::test(start_paused = true)]
async fn a_wrong_stamp_rule_is_noticed_and_the_option_mends_what_was_stored() {
    for (driver, rule) in [("tvk", "end"), ("piterflow", "start")] {
        let meters = [Site::new().meter(driver, 1, Some(30), &format!("archive_stamp={rule}"))];
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, HOURLY)).await;
        let doubt = eventually(async || {
            let problem = rig.snapshot("m1").problems.of_archives().map(str::to_owned);
            problem.ok_or("no doubt".into())
        })
        .await;
        assert!(doubt.contains(&format!("archive_stamp: {rule}")), "{doubt}");

        let keys = format!("{HOURLY}, options: {{archive_stamp: {rule}}}");
        let rig = rig.restart(&bus(&line, "", &meters, &keys)).await;
        all_hourly_records_arrive(&rig, &meters).await;
        let records = rig.records("m1", Archive::Hourly).await;
        assert!(records.iter().all(|record| record.revision == 2));
    }
}

#[tokio::test(start_paused = true)]
async fn a_damaged_or_newer_store_stops_no_live_value_and_is_left_as_it_is() {
    runs_beside_an_unusable_store(write_newer_store, "run a newer heatgate").await;
    runs_beside_an_unusable_store(write_garbage, "damaged").await;
}

fn write_newer_store(path: &Path) {
    let database = rusqlite::Connection::open(path).unwrap();
    database.execute_batch("PRAGMA user_version = 99").unwrap();
}

fn write_garbage(path: &Path) {
    std::fs::write(path, [0x5A; 8192]).unwrap();
}

async fn runs_beside_an_unusable_store(write_store: fn(&Path), cause: &str) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data/heatgate.db");
    std::fs::create_dir(path.parent().unwrap()).unwrap();
    write_store(&path);
    let before = std::fs::read(&path).unwrap();

    let meters = Site::new().five(5);
    let line = serve("rtu+tcp", &meters, "").await;
    let text = bus(&line, "", &meters, "") + "http: {listen: \"127.0.0.1:0\"}";
    let rig = Rig::start_in(folder, &text).await;
    rig.status_becomes("m5", Status::Online).await;

    let gateway = rig.json("/api/v1/gateway").await;
    assert!(gateway["store_error"].as_str().unwrap().contains(cause));
    assert!(rig.text("/metrics").await.contains("heatgate_store_up 0"));
    let request = "GET /api/v1/meters/m1/archive/hourly";
    let (status, ..) = rig.http(request, "", "").await;
    assert_eq!(status, 503);
    assert_eq!(std::fs::read(&path).unwrap(), before);
}
