//! Pages and streams that a meter has, and does not give or gives damaged.

use std::time::Duration;

use super::HOURLY;
use crate::model::{Archive, EventKind, Record};
use crate::simulator::{Line, Meter};
use crate::tests::rig::*;

const RING_FAMILIES: [&str; 2] = ["tvk", "tmk-n130"];

async fn gateway(meters: &[Meter], keys: &str) -> (Line, Rig) {
    let line = serve("rtu+tcp", meters, "").await;
    let keys = format!("interval: 1s, {keys}");
    let rig = Rig::start(&bus(&line, "timeout: 20ms", meters, &keys)).await;
    (line, rig)
}

/// In jumps, which take less real time than the rig's small steps.
async fn minutes_pass(minutes: u32) {
    for _ in 0..minutes * 2 {
        tokio::time::sleep(Duration::from_millis(1500)).await;
        tokio::time::advance(Duration::from_millis(28_500)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_page_that_never_comes_is_a_gap_after_some_tries_and_the_rest_arrives() {
    for driver in RING_FAMILIES {
        for key in ["refuse_page", "ignore_page"] {
            let meters = [Site::new().meter(driver, 1, Some(30), "")];
            meters[0].set(key, "hourly:24").unwrap();
            let (_line, rig) = gateway(&meters, HOURLY).await;
            tokio::time::sleep(Duration::from_secs(5)).await;
            assert_eq!(rig.events("m1", EventKind::Gap).await, [], "not at once");

            minutes_pass(5).await;
            let mut expected = meters[0].records("hourly");
            expected.remove(expected.len() - 24);
            let check = |records: &[Record]| same_records(records, &expected);
            rig.records_pass("m1", Archive::Hourly, &expected, check)
                .await;
            let gaps = rig.events("m1", EventKind::Gap).await;
            assert!(gaps.iter().any(|gap| gap.text.contains("does not come")));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_is_passed_over_while_no_page_at_all_comes() {
    for driver in RING_FAMILIES {
        let meters = [Site::new().meter(driver, 1, Some(10), "")];
        meters[0].set("refuse_archive", "hourly").unwrap();
        let (line, rig) = gateway(&meters, HOURLY).await;
        minutes_pass(6).await;
        assert_eq!(rig.events("m1", EventKind::Gap).await, []);

        meters[0].set("refuse_archive", "none").unwrap();
        let rig = rig.restart(&bus(&line, "", &meters, HOURLY)).await;
        rig.holds(&meters[0], Archive::Hourly, &[]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_stream_of_totals_fails_alone_and_joins_its_partner_later() {
    for (driver, totals) in [("tvk", "daily_totals"), ("karat", "totals")] {
        let meters = [Site::new().meter(driver, 1, Some(24 * 40), "")];
        let mut expected = meters[0].records("daily");
        for record in &mut expected {
            record.totals.clear();
        }
        meters[0].set("refuse_archive", totals).unwrap();
        let keys = "archives: [daily], settings_interval: never";
        let (line, rig) = gateway(&meters, keys).await;
        let check = |records: &[Record]| same_records(records, &expected);
        rig.records_pass("m1", Archive::Daily, &expected, check)
            .await;
        eventually(async || {
            expect(
                rig.snapshot("m1").problems.of_archives().is_some(),
                "no problem",
            )
        })
        .await;

        meters[0].set("refuse_archive", "none").unwrap();
        let rig = rig.restart(&bus(&line, "", &meters, keys)).await;
        rig.holds(&meters[0], Archive::Daily, &[]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn damaged_pages_in_a_row_never_pass_for_pages_of_an_unknown_checksum() {
    for driver in RING_FAMILIES {
        let site = Site::new();
        let meters = [site.meter(driver, 1, Some(30), "")];
        let count = meters[0].records("hourly").len();
        let damage = |place: usize| meters[0].set("damage", &format!("hourly:{place}")).unwrap();
        for place in count - 3..=count {
            damage(place);
        }
        let (line, mut rig) = gateway(&meters, HOURLY).await;
        rig.holds(&meters[0], Archive::Hourly, &[]).await;

        // Each download then sees only the damaged page before and the damaged page after.
        for damaged_so_far in 5..=7 {
            let folder = rig.stop().await;
            site.advance_hours(1);
            damage(1);
            rig = Rig::start_in(folder, &bus(&line, "", &meters, HOURLY)).await;
            eventually(async || {
                let mut gaps = rig.events("m1", EventKind::Gap).await;
                gaps.retain(|gap| gap.text.contains("fails its CRC"));
                expect(gaps.len() == damaged_so_far, format!("{driver}: {gaps:?}"))
            })
            .await;
        }
        rig.holds(&meters[0], Archive::Hourly, &[]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_day_with_24_or_ff_for_its_hour_is_read() {
    for driver in RING_FAMILIES {
        for options in ["day_page_hour=24", "day_page_hour=255"] {
            let meters = [Site::new().meter(driver, 1, Some(24 * 20), options)];
            let (_line, rig) = gateway(&meters, "archives: [daily, monthly]").await;
            rig.holds(&meters[0], Archive::Daily, &[]).await;
            rig.holds(&meters[0], Archive::Monthly, &[]).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_vhm_is_asked_for_nothing_beyond_the_depth_of_its_journals() {
    for options in ["beyond_depth=exception_2", "beyond_depth=silent"] {
        let meters = [Site::new().meter("vhm-t", 1, Some(24 * 20), options)];
        let (_line, rig) = gateway(&meters, "").await;
        rig.holds_everything(&meters[0]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_blank_piterflow_event_is_reported_and_those_after_it_arrive() {
    for place in ["2", "7"] {
        let meters = [Site::new().meter("piterflow", 1, None, "")];
        meters[0].set("blank_event", place).unwrap();
        let (_line, rig) = gateway(&meters, "archives: [events]").await;
        rig.holds_journal(&meters[0]).await;
        assert_eq!(rig.events("m1", EventKind::Gap).await.len(), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_journal_that_was_overrun_leaves_a_gap() {
    for driver in ["tvk", "tmk-n130", "karat", "vhm-t"] {
        let site = Site::new();
        let meters = [site.meter(driver, 1, Some(3), "")];
        let come_and_go = |times| {
            for fault in ["temperature_sensor", "none"].repeat(times) {
                site.advance_hours(1);
                meters[0].set("fault", fault).unwrap();
            }
        };
        come_and_go(1);
        let keys = "archives: [events], settings_interval: never";
        let (line, rig) = gateway(&meters, keys).await;
        rig.holds_journal(&meters[0]).await;
        let last_read = meters[0].events().into_iter().max().flatten().unwrap();
        assert_eq!(rig.events("m1", EventKind::Gap).await, []);
        let folder = rig.stop().await;

        come_and_go(300);
        let rig = Rig::start_in(folder, &bus(&line, "", &meters, keys)).await;
        let gap = rig.first_event("m1", EventKind::Gap).await;
        assert_eq!(gap.data["archive"], "events", "{driver}");
        let minute = last_read.strftime("%FT%R").to_string();
        assert!(
            gap.data["from"].as_str().unwrap().starts_with(&minute),
            "{driver}: {gap:?}"
        );
    }
}
