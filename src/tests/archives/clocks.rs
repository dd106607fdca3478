//! Archives that were written under a wrong clock.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::{HOURLY, alone, restarted, stored};
use crate::model::{Archive, EventKind, Point};
use crate::tests::rig::Site;

const YEAR_SECONDS: i64 = 365 * 24 * 3600;

fn hour(hours_after_noon: i64) -> Timestamp {
    let noon: Timestamp = "2026-01-15T12:00Z".parse().unwrap();
    noon + SignedDuration::from_hours(hours_after_noon)
}

#[tokio::test(start_paused = true)]
async fn after_six_hours_of_a_wrong_year_the_newest_is_the_last_written_and_the_gap_is_six_hours() {
    for driver in ["tvk", "tmk-n130", "karat", "vhm-t"] {
        for offset in [YEAR_SECONDS, -YEAR_SECONDS] {
            for is_read_meanwhile in [true, false] {
                println!("{driver} by {offset}, {is_read_meanwhile}");
                let site = Site::new();
                let meter = site.meter(driver, 1, Some(10), "");
                let (line, mut rig) = alone(&meter, HOURLY).await;
                rig.holds(&meter, Archive::Hourly, &[]).await;
                for (offset, is_read) in [(offset, is_read_meanwhile), (0, true)] {
                    meter.set("clock_offset", &offset.to_string()).unwrap();
                    site.advance_hours(6);
                    if is_read {
                        rig = restarted(rig, &line, &meter, HOURLY).await;
                        stored(&rig, Archive::Hourly, meter.records("hourly").len(), |_| {
                            true
                        })
                        .await;
                    }
                }

                let written = meter.records("hourly");
                for (back, expected) in (0..).zip(written.iter().rev()) {
                    let found = rig.store.record_back("m1", Archive::Hourly, back).await;
                    let end = TimeZone::UTC.to_datetime(found.unwrap().unwrap().end);
                    assert_eq!(end, expected.end, "{back} back");
                }
                let newest = rig.store.record_back("m1", Archive::Hourly, 0).await;
                let consumption = newest.unwrap().unwrap().contents.consumption;
                let an_hour = consumption.good(Point::energy(1)).unwrap();
                let [gap] = &rig.events("m1", EventKind::Gap).await[..] else {
                    panic!("{:#?}", rig.events("m1", EventKind::Gap).await);
                };
                assert_eq!(gap.data["from"], hour(0).to_string());
                assert_eq!(gap.data["to"], hour(6).to_string());
                // The six records hold that heat already. A VHM-T's growth takes in one of them.
                let growth = gap.data["growth"]["system1_energy"].as_f64();
                assert!(growth.unwrap_or(0.0) < 2.0 * an_hour, "{}", gap.data);
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_hour_that_a_karat_repeats_with_the_same_values_is_two_records() {
    let site = Site::new();
    // Its index of one byte wraps on the way.
    let meter = site.meter("karat", 1, Some(254), "idle=true");
    site.advance_hours(4);
    meter.set("clock_offset", "-7200").unwrap();
    site.advance_hours(4);
    let (line, rig) = alone(&meter, HOURLY).await;
    let count = meter.records("hourly").len();
    let records = stored(&rig, Archive::Hourly, count, |_| true).await;
    assert_eq!(
        records
            .iter()
            .filter(|record| record.occurrence == 2)
            .count(),
        2
    );

    // A longer backfill reads them all again.
    let rig = restarted(rig, &line, &meter, "archives: [hourly], backfill: 1d").await;
    site.advance_hours(1);
    stored(&rig, Archive::Hourly, count + 1, |_| true).await;
    let rig = restarted(rig, &line, &meter, HOURLY).await;
    site.advance_hours(1);
    stored(&rig, Archive::Hourly, count + 2, |record| {
        record.revision == 1
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn totals_that_a_karat_renews_after_midnight_revise_their_day() {
    let site = Site::new();
    let meter = site.meter("karat", 1, Some(60), "totals_renewal=60");
    // To 20 s after midnight.
    site.0.advance(SignedDuration::from_mins(11 * 60 + 30));
    let (line, rig) = alone(&meter, "archives: [daily]").await;
    let count = meter.records("daily").len();
    stored(&rig, Archive::Daily, count, |record| {
        record.contents.totals.has(Point::energy(1))
    })
    .await;

    site.advance_hours(1);
    let rig = restarted(rig, &line, &meter, "archives: [daily]").await;
    rig.holds(&meter, Archive::Daily, &[]).await;
}

#[tokio::test(start_paused = true)]
async fn a_piterflow_whose_clock_goes_back_loses_no_record_and_shows_no_gap() {
    for options in ["", "outside_dates=exception"] {
        for hours_back in [2, 9, 24] {
            for hours_between_reads in [3, 30] {
                println!("{options}: {hours_back} h back, read every {hours_between_reads} h");
                let site = Site::new();
                let meter = site.meter("piterflow", 1, Some(60), options);
                let (line, mut rig) = alone(&meter, HOURLY).await;
                rig.holds(&meter, Archive::Hourly, &[]).await;
                meter
                    .set("clock_offset", &(-3600 * hours_back).to_string())
                    .unwrap();
                for _ in 0..30 / hours_between_reads {
                    site.advance_hours(hours_between_reads);
                    rig = restarted(rig, &line, &meter, HOURLY).await;
                    tokio::time::sleep(std::time::Duration::from_secs(5)).await;
                }
                stored(&rig, Archive::Hourly, meter.records("hourly").len(), |_| {
                    true
                })
                .await;
                assert_eq!(rig.events("m1", EventKind::Gap).await, []);
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_piterflow_whose_window_cannot_show_the_second_pass_says_so() {
    let site = Site::new();
    let meter = site.meter(
        "piterflow",
        1,
        Some(60),
        "outside_dates=exception window_holes=blank",
    );
    let (line, rig) = alone(&meter, HOURLY).await;
    rig.holds(&meter, Archive::Hourly, &[]).await;
    meter.set("clock_offset", "-32400").unwrap();
    site.advance_hours(3);
    let rig = restarted(rig, &line, &meter, HOURLY).await;
    let gap = rig.first_event("m1", EventKind::Gap).await;
    assert!(gap.text.contains("the clock was set back"), "{}", gap.text);
}
