//! Downloads from sound meters: that they are whole, what they cost, and how they share the bus.

use jiff::tz::TimeZone;

use super::{HOURLY, all_hourly_records_arrive, five_on_a_bus};
use crate::model::{Archive, EventKind};
use crate::simulator::Meter;
use crate::tests::rig::*;

#[tokio::test(start_paused = true)]
async fn a_full_wrapped_archive_of_each_family_arrives_whole() {
    for driver in FAMILIES {
        let meters = [Site::new().meter(driver, 1, None, "")];
        assert!(meters[0].records("hourly").len() >= 1440);
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, "interval: 1h")).await;
        rig.holds_everything(&meters[0]).await;
        assert_eq!(rig.events("m1", EventKind::Gap).await, []);
        for record in rig.records("m1", Archive::Daily).await {
            assert_eq!(record.revision, 1);
            assert_eq!(record.contents.flags.0, 0);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn archives_keep_a_share_of_a_bus_that_cannot_carry_its_polls() {
    let meters = [Site::new().meter("piterflow", 1, Some(300), "")];
    let line = serve("tcp", &meters, "delay=20ms").await;
    let keys = format!("interval: 10ms, {HOURLY}");
    let rig = Rig::start(&bus(&line, "", &meters, &keys)).await;
    rig.holds(&meters[0], Archive::Hourly, &[]).await;
    // The records take 100 requests. One of them after every 16 polls would make 1,700, and a fifth
    // of the line 500.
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
        let rig = Rig::start(&bus(&line, "", &meters, "archives: [hourly], interval: 1h")).await;
        rig.holds(&meters[0], Archive::Hourly, &[]).await;

        let record_bytes = record_size * meters[0].records("hourly").len();
        let traffic = line.traffic();
        let share = record_bytes as f64 / (traffic.bytes_in + traffic.bytes_out) as f64;
        println!("{driver} {options}: {share:.3}");
        assert!(share >= 0.7, "{driver} {options}: {share}");
    }
}

#[tokio::test(start_paused = true)]
async fn every_reading_of_a_silent_manual_gives_the_same_records() {
    // The driver, the simulator's options, and the meter's keys in the configuration.
    #[rustfmt::skip]
    let variants = [
        ("tvk", "pages_per_reply=1 systems=1 report_day=25 energy_unit=gj", ""),
        ("tvk", "archive_stamp=end", "options: {archive_stamp: end}"),
        ("tmk-n130", "page_crc=modbus totals_in_page=false systems=1", ""),
        ("tmk-n130", "report_day=10 energy_unit=gj", ""),
        ("karat", "model=223 layout=3130C01050B0", ""),
        ("karat", "archive_stamp=last_hour", ""),
        ("vhm-t", "model=tsu journal_end=short event_padding=true report_day=20", ""),
        ("vhm-t", "journal_end=exception energy_unit=gj", ""),
        ("vhm-t", "journal_end=zeros journal_energy=tenths variant=0 word_order=high_first", ""),
        ("vhm-t", "archive_stamp=start", "options: {archive_stamp: start}"),
        ("piterflow", "function_48=false", ""),
        ("piterflow", "clock=false", ""),
    ];
    for (driver, options, keys) in variants {
        println!("{driver} {options}");
        let meters = [Site::new().meter(driver, 1, Some(1200), options)];
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, &format!("interval: 1h, {keys}"))).await;
        rig.holds_everything(&meters[0]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn after_the_first_download_and_after_a_restart_only_what_is_new_is_read() {
    let site = Site::new();
    let (meters, line, rig) = five_on_a_bus(&site, 900, "").await;
    for hours in [0, 1, 13] {
        site.advance_hours(hours);
        for meter in &meters {
            rig.holds_everything(meter).await;
        }
    }
    let folder = rig.stop().await;
    site.advance_hours(3);

    let requests_before: Vec<_> = meters.iter().map(Meter::requests).collect();
    let text = bus(&line, "", &meters, "interval: 1h, settings_interval: never");
    let rig = Rig::start_in(folder, &text).await;
    for (meter, before) in meters.iter().zip(requests_before) {
        rig.holds_everything(meter).await;
        let requests = meter.requests() - before;
        assert!(requests < 70, "{} took {requests} requests", meter.driver());
        let records = rig.records(&name_of(meter), Archive::Hourly).await;
        assert!(records.iter().all(|record| record.revision == 1));
    }
}

#[tokio::test(start_paused = true)]
async fn backfill_limits_the_first_download_and_widening_it_fetches_the_rest() {
    let keys = format!("{HOURLY}, backfill: 2d");
    let (meters, line, rig) = five_on_a_bus(&Site::new(), 400, &keys).await;
    for meter in &meters {
        let newest_end = meter.records("hourly").pop().unwrap().end;
        let count = eventually(async || {
            let records = rig.records(&name_of(meter), Archive::Hourly).await;
            let last = records.last().ok_or("no record")?;
            expect(TimeZone::UTC.to_datetime(last.end) == newest_end, "not yet")?;
            Ok(records.len())
        })
        .await;
        assert!((47..=72).contains(&count), "{}: {count}", meter.driver());
    }
    let rig = rig.restart(&bus(&line, "", &meters, HOURLY)).await;
    all_hourly_records_arrive(&rig, &meters).await;
}

#[tokio::test(start_paused = true)]
async fn days_that_are_unread_when_backfill_changes_are_read_all_the_same() {
    for backfill in ["1d", "3d"] {
        let site = Site::new();
        let keys = format!("{HOURLY}, backfill: 2d");
        let (meters, line, rig) = five_on_a_bus(&site, 30, &keys).await;
        all_hourly_records_arrive(&rig, &meters).await;
        let folder = rig.stop().await;
        site.advance_hours(6 * 24);

        let keys = format!("{HOURLY}, backfill: {backfill}");
        let rig = Rig::start_in(folder, &bus(&line, "", &meters, &keys)).await;
        all_hourly_records_arrive(&rig, &meters).await;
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
