//! Corrected options, and rereads.

use std::time::Duration;

use jiff::Timestamp;

use super::{HOURLY, alone, restarted, stored};
use crate::drivers::{Options, family};
use crate::model::record::RecordFlag;
use crate::model::{Archive, EnergyUnit, EventKind, Point, Record};
use crate::store::{Counts, Range, Reread, RereadOutcome};
use crate::tests::rig::{FAMILIES, Rig, Site, bus, eventually, same_records};

const IN_GJ: &str = "archives: [hourly, daily], options: {energy_unit: GJ}";

fn is_inconsistent(record: &Record) -> bool {
    record.contents.flags.has(RecordFlag::Inconsistent)
}

async fn reread(rig: &Rig, range: Range, options: &[(&str, &str)]) -> RereadOutcome {
    let pair = |(key, value): &(&str, &str)| (key.to_string(), value.to_string());
    let request = Reread {
        meter: "m1".into(),
        archive: Archive::Hourly,
        range,
        options: options.iter().map(pair).collect(),
    };
    let number = rig.store.ask_for_reread(&request).await.unwrap();
    eventually(async || {
        let outcome = rig.store.outcome_of_reread(number).await.unwrap();
        Ok(outcome.ok_or("it is waiting")?)
    })
    .await
}

#[tokio::test(start_paused = true)]
async fn a_corrected_unit_mends_the_stored_records_without_the_meter() {
    for (driver, options) in [
        ("tvk", "systems=1 energy_unit=gj energy_unit_code=0"),
        ("vhm-t", "energy_unit=gj unit_register=false"),
    ] {
        let meter = Site::new().meter(driver, 1, Some(130), options);
        let (line, rig) = alone(&meter, "archives: [hourly, daily]").await;
        rig.first_event("m1", EventKind::Inconsistent).await;
        let hours = meter.records("hourly");
        let wrong = stored(&rig, Archive::Hourly, hours.len(), |_| true).await;
        assert!(same_records(&wrong, &hours).is_err());
        stored(&rig, Archive::Daily, meter.records("daily").len(), |_| true).await;

        meter.set("silent", "true").unwrap();
        let rig = restarted(rig, &line, &meter, IN_GJ).await;
        rig.first_event("m1", EventKind::HistoryDecoded).await;
        rig.holds(&meter, Archive::Daily, &[]).await;
        rig.holds(&meter, Archive::Hourly, &[]).await;
        let right = stored(&rig, Archive::Hourly, hours.len(), |record| {
            !is_inconsistent(record)
        })
        .await;
        for (before, after) in wrong.iter().zip(&right) {
            assert!(after.id() == before.id() && after.revision > before.revision);
        }

        let rig = restarted(rig, &line, &meter, IN_GJ).await;
        tokio::time::sleep(Duration::from_secs(60)).await;
        assert_eq!(rig.records("m1", Archive::Hourly).await, right);
    }
}

#[tokio::test(start_paused = true)]
async fn the_options_of_a_meter_that_was_fitted_meanwhile_leave_its_predecessors_records_alone() {
    let site = Site::new();
    let meter = site.meter("tvk", 1, Some(30), "systems=1");
    let (line, rig) = alone(&meter, HOURLY).await;
    rig.holds(&meter, Archive::Hourly, &[]).await;
    let before = rig.records("m1", Archive::Hourly).await;

    let folder = rig.stop().await;
    meter.set("serial", "77").unwrap();
    let text = bus(&line, "", &[meter], IN_GJ);
    let rig = Rig::start_in(folder, &text).await;
    tokio::time::sleep(Duration::from_secs(60)).await;
    assert_eq!(rig.records("m1", Archive::Hourly).await, before);
}

#[tokio::test(start_paused = true)]
async fn every_family_gives_the_same_page_of_its_evidence_again() {
    let site = Site::new();
    for driver in FAMILIES {
        let meter = site.meter(driver, 1, Some(800), "");
        let (_line, rig) = alone(&meter, "interval: 1h").await;
        let decode = family(meter.driver()).unwrap().decode_again.unwrap();
        for archive in [Archive::Hourly, Archive::Daily, Archive::Monthly] {
            rig.holds(&meter, archive, &[]).await;
            let found = rig.store.select("m1", Range::default(), move |selection| {
                let mut found = Vec::new();
                let mut keep = |pair| {
                    found.push(pair);
                    Ok(())
                };
                selection
                    .records(archive)
                    .walk_page(0, 50, &mut keep)
                    .unwrap();
                found
            });
            for (record, evidence) in found.await.unwrap() {
                let page = decode(archive, &evidence, &Options::default()).unwrap();
                assert_eq!(page.evidence, evidence);
                assert_eq!(page.contents.totals, record.contents.totals);
                assert_eq!(page.contents.vendor, record.contents.vendor);
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn pages_from_before_a_change_of_unit_are_flagged_and_a_reread_mends_just_those() {
    let site = Site::new();
    let meter = site.meter("tvk", 1, Some(20), "systems=1");
    let changed: Timestamp = "2026-01-15T12:00Z".parse().unwrap();
    meter.set("energy_unit", "gj").unwrap();
    site.advance_hours(10);
    let (line, rig) = alone(&meter, HOURLY).await;
    let count = meter.records("hourly").len();
    let is_flagged_if_old = |record: &Record| is_inconsistent(record) == (record.start < changed);
    stored(&rig, Archive::Hourly, count, is_flagged_if_old).await;

    let before_the_change = Range::new(None, Some(changed)).unwrap();
    let outcome = reread(&rig, before_the_change, &[("energy_unit", "Gcal")]).await;
    assert_eq!(
        (outcome.counts.revised, outcome.failure),
        (count - 10, None)
    );
    rig.holds(&meter, Archive::Hourly, &[]).await;
    let mended = stored(&rig, Archive::Hourly, count, |record| {
        !is_inconsistent(record)
    })
    .await;
    assert_eq!(rig.events("m1", EventKind::HistoryReread).await.len(), 1);

    // Neither another reread nor an option undoes that.
    assert_eq!(reread(&rig, Range::default(), &[]).await.counts.revised, 0);
    let rig = restarted(
        rig,
        &line,
        &meter,
        "archives: [hourly], options: {energy_unit: GJ}",
    )
    .await;
    tokio::time::sleep(Duration::from_secs(60)).await;
    assert_eq!(rig.records("m1", Archive::Hourly).await, mended);
    assert_eq!(mended[0].contents.units.energy, EnergyUnit::Gcal);
}

#[tokio::test(start_paused = true)]
async fn a_reread_fills_a_gap_and_leaves_the_rest_as_it_is() {
    let meter = Site::new().meter("tmk-n130", 1, Some(30), "");
    meter.set("refuse_page", "hourly:9").unwrap();
    let (_line, rig) = alone(&meter, HOURLY).await;
    let count = meter.records("hourly").len();
    stored(&rig, Archive::Hourly, count - 1, |_| true).await;

    meter.set("refuse_page", "none").unwrap();
    let expected = Counts {
        added: 1,
        known: count - 1,
        ..Counts::default()
    };
    assert_eq!(reread(&rig, Range::default(), &[]).await.counts, expected);
    rig.holds(&meter, Archive::Hourly, &[]).await;
    stored(&rig, Archive::Hourly, count, |record| record.revision == 1).await;
}

#[tokio::test(start_paused = true)]
async fn a_reread_of_a_meter_that_is_offline_fails_with_the_cause() {
    let meter = Site::new().meter("karat", 1, Some(3), "");
    meter.set("silent", "true").unwrap();
    let (_line, rig) = alone(&meter, "archives: [hourly], interval: 1s").await;
    let outcome = reread(&rig, Range::default(), &[]).await;
    assert!(outcome.failure.unwrap().contains("offline"));
    assert_eq!(rig.events("m1", EventKind::HistoryReread).await, []);
}

#[tokio::test(start_paused = true)]
async fn after_a_restore_a_record_without_its_consumption_has_a_lower_revision_than_it_had_with_it()
{
    for driver in ["vhm-t", "piterflow"] {
        let site = Site::new();
        let meter = site.meter(driver, 1, Some(3), "");
        let (line, rig) = alone(&meter, HOURLY).await;
        rig.holds(&meter, Archive::Hourly, &[]).await;
        let backup = rig.stop().await;
        let in_the_backup = meter.records("hourly").len();

        site.advance_hours(1700);
        let text = bus(&line, "", std::slice::from_ref(&meter), HOURLY);
        let rig = Rig::start_in(backup, &text).await;
        let count = in_the_backup + meter.records("hourly").len();
        let records = stored(&rig, Archive::Hourly, count, |_| true).await;
        for record in &records[1..] {
            let has_consumption = record.contents.consumption.has(Point::volume(1));
            assert_eq!(record.revision, u32::from(has_consumption), "{driver}");
        }
        assert_eq!(records[in_the_backup].revision, 0);
    }
}
