//! Records that contradict each other are flagged, told of once, and shown as the meter's trouble.

use serde_json::json;

use super::{HOURLY, alone, five_on_a_bus, restarted, stored};
use crate::billing::Span;
use crate::billing::service::Correction;
use crate::model::record::RecordFlag;
use crate::model::{Archive, EventKind, Record};
use crate::simulator::Clock;
use crate::tests::rig::{Rig, Site, eventually, expect, name_of};

fn is_inconsistent(record: &Record) -> bool {
    record.contents.flags.has(RecordFlag::Inconsistent)
}

async fn trouble_becomes(rig: &Rig, trouble: &str) -> serde_json::Value {
    eventually(async || {
        let meter = rig.json("/api/v1/meters/m1").await;
        expect(meter["trouble"] == trouble, meter["trouble"].to_string())?;
        Ok(meter)
    })
    .await
}

#[tokio::test(start_paused = true)]
async fn sound_meters_are_verified_and_nothing_of_theirs_is_flagged() {
    // From 28 November on.
    let (meters, _line, rig) = five_on_a_bus(&Site::new(), 1150, "interval: 1h").await;
    for meter in &meters {
        rig.holds_everything(meter).await;
        let name = name_of(meter);
        let sound = |month| {
            json!({"month": month, "verdict": "verified", "inconsistent_records": 0,
                   "open_findings": 0, "finding": null})
        };
        let expected = json!({"last_month": sound("2025-12"), "this_month": sound("2026-01")});
        eventually(async || {
            let verdicts = json!(rig.snapshot(&name).verdicts);
            expect(verdicts == expected, verdicts.to_string())
        })
        .await;
        assert_eq!(rig.events(&name, EventKind::Inconsistent).await, []);
    }
}

#[tokio::test(start_paused = true)]
async fn a_wrong_unit_is_one_event_however_many_months_and_downloads_it_lasts() {
    let site = Site::new();
    let options = "systems=1 energy_unit=gj energy_unit_code=0";
    let meter = site.meter("tvk", 1, Some(400), options);
    let (_line, rig) = alone(&meter, "archives: [hourly, daily]").await;
    for hours in [0, 1, 30] {
        site.advance_hours(hours);
        let count = meter.records("hourly").len();
        stored(&rig, Archive::Hourly, count, is_inconsistent).await;
    }

    let [event] = &rig.events("m1", EventKind::Inconsistent).await[..] else {
        panic!("not one event");
    };
    assert_eq!(event.data["check"], "energy");
    assert!(event.text.contains("4.187 times"), "{}", event.text);
    let this_month = eventually(async || {
        let verdicts = rig.snapshot("m1").verdicts.clone().ok_or("no verdicts")?;
        Ok(json!(verdicts.this_month.as_ref().ok_or("not this month")?))
    })
    .await;
    assert_eq!(this_month["verdict"], "doubtful");
    let metrics = rig.text("/metrics").await;
    let line = r#"heatgate_meter_statement_verdict{meter="m1",month="this",verdict="doubtful"} 1"#;
    assert!(metrics.contains(line), "{metrics}");
}

#[tokio::test(start_paused = true)]
async fn a_meter_without_a_serial_number_whose_totals_break_off_is_doubtful_until_that_is_settled()
{
    let site = Site(Clock::new(now_in_utc(), 0.0));
    let meter = site.meter("vkt-7", 1, Some(60), "systems=1");
    let (_line, rig) = alone(&meter, "archives: [hourly, daily], interval: 10s").await;
    rig.holds(&meter, Archive::Hourly, &[]).await;
    meter.set("serial", "77").unwrap();
    let reset = rig.first_event("m1", EventKind::CounterReset).await;
    site.advance_hours(2);
    let shown = trouble_becomes(&rig, "doubtful").await;
    assert!(
        shown["verdicts"]
            .to_string()
            .contains("may have been replaced")
    );

    let correction = Correction {
        serial: "1".into(),
        span: Some(Span::ALWAYS),
        given: reset.time.unwrap(),
    };
    rig.store.correct_service("m1", correction).await.unwrap();
    eventually(async || {
        let verdicts = rig.snapshot("m1").verdicts.clone().ok_or("no verdicts")?;
        expect(verdicts.open_findings() == 0, "still open")
    })
    .await;
}

fn now_in_utc() -> jiff::civil::DateTime {
    jiff::tz::TimeZone::UTC.to_datetime(jiff::Timestamp::now())
}

#[tokio::test(start_paused = true)]
async fn karat_records_of_an_earlier_layout_are_flagged_and_raise_no_alarm() {
    let site = Site::new();
    let meter = site.meter("karat", 1, Some(10), "");
    meter.set("layout", "3130C01050B0").unwrap();
    site.advance_hours(5);
    let (_line, rig) = alone(&meter, HOURLY).await;
    let count = meter.records("hourly").len();
    let records = stored(&rig, Archive::Hourly, count, |record| {
        record.contents.alarms.is_empty()
    })
    .await;
    let (old, new) = records.split_at(count - 5);
    for Record { contents, .. } in old {
        assert!(contents.flags.has(RecordFlag::Unverified));
        assert_eq!(contents.consumption.good_values().count(), 0);
    }
    assert!(new.iter().all(|record| record.contents.flags.is_empty()));
}

#[tokio::test(start_paused = true)]
async fn two_like_journal_entries_of_one_second_are_two_events_and_stay_two() {
    for driver in ["tvk", "tmk-n130", "vhm-t"] {
        let site = Site::new();
        let meter = site.meter(driver, 1, Some(30), "");
        meter.set("twin_events", "true").unwrap();
        let (line, mut rig) = alone(&meter, "archives: [events]").await;
        for _ in 0..3 {
            rig.holds_journal(&meter).await;
            site.advance_hours(1);
            meter.set("twin_events", "true").unwrap();
            rig = restarted(rig, &line, &meter, "archives: [events]").await;
        }
    }
}
