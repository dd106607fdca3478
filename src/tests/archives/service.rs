//! Two meters whose addresses are swapped, through a whole gateway.

use serde_json::Value;

use crate::billing::service::Correction;
use crate::model::record::RecordFlag;
use crate::model::{Archive, EventKind};
use crate::simulator::{Line, Meter};
use crate::tests::rig::*;

const HOURS: u32 = 24 * 47;

/// `m1` and `m2` are read at these addresses.
fn reading_at(line: &Line, addresses: [u8; 2]) -> String {
    let mut text = "http: {listen: \"127.0.0.1:0\"}\nmeters:\n".to_owned();
    for (name, address) in ["m1", "m2"].into_iter().zip(addresses) {
        let url = line.url();
        text += &format!(
            "  - {{name: {name}, driver: karat, link: \"{url}\", address: {address}, \
             archives: [daily], settings_interval: never}}\n"
        );
    }
    text
}

async fn days_stored(rig: &Rig, count: usize) {
    for name in ["m1", "m2"] {
        eventually(async || {
            let stored = rig.records(name, Archive::Daily).await.len();
            expect(stored == count, format!("{name} has {stored} days"))
        })
        .await;
    }
}

async fn december(rig: &Rig, name: &str) -> Value {
    rig.json(&format!("/api/v1/meters/{name}/report?month=2025-12"))
        .await
}

/// Only its own meter's days are in service, and the statement is their sum.
async fn assert_is_its_own(rig: &Rig, meter: &Meter) {
    let name = name_of(meter);
    for record in rig.records(&name, Archive::Daily).await {
        let is_foreign = !record.serial.ends_with(&meter.serial().to_string());
        assert_eq!(
            record.contents.flags.has(RecordFlag::NotInService),
            is_foreign,
            "{}",
            record.id()
        );
    }
    for back in 0..4 {
        let shown = rig
            .store
            .record_back(&name, Archive::Daily, back)
            .await
            .unwrap();
        assert!(shown.unwrap().serial.ends_with(&meter.serial().to_string()));
    }
    let days = meter.records("daily");
    let of_december = days.iter().filter(|day| day.start.month() == 12);
    let used: f64 = of_december
        .map(|day| day.consumption["system1_energy"])
        .sum();
    let statement = december(rig, &name).await;
    let shown = statement["consumption"]["system1_energy"].as_f64().unwrap();
    assert!((shown - used).abs() < 1e-4, "{shown} for {used}");
    assert_eq!(statement["verdict"], "verified", "{}", statement["checks"]);
}

/// Both have been read under their own names, and then under each other's.
async fn swapped() -> ([Meter; 2], Line, Rig) {
    let site = Site::new();
    let meters = [1, 2].map(|address| site.meter("karat", address, Some(HOURS), ""));
    let days = meters[0].records("daily").len();
    let line = serve("tcp", &meters, "").await;
    let rig = Rig::start(&reading_at(&line, [1, 2])).await;
    days_stored(&rig, days).await;
    let rig = rig.restart(&reading_at(&line, [2, 1])).await;
    days_stored(&rig, 2 * days).await;
    assert_eq!(december(&rig, "m1").await["verdict"], "doubtful");
    (meters, line, rig)
}

#[tokio::test(start_paused = true)]
async fn once_they_are_swapped_back_each_name_has_its_own_history() {
    let (meters, line, rig) = swapped().await;
    let rig = rig.restart(&reading_at(&line, [1, 2])).await;
    for name in ["m1", "m2"] {
        eventually(async || {
            expect(
                rig.events(name, EventKind::MeterReplaced).await.len() == 2,
                "not back",
            )
        })
        .await;
    }
    for meter in &meters {
        assert_is_its_own(&rig, meter).await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_operator_can_say_that_a_meter_never_served() {
    let (meters, _line, rig) = swapped().await;
    for (name, serial) in [("m1", "00001002"), ("m2", "00001001")] {
        let correction = Correction {
            serial: serial.into(),
            span: None,
            given: jiff::Timestamp::now(),
        };
        let correcting = rig.store.correct_service(name, correction);
        correcting.await.unwrap();
    }
    for meter in &meters {
        assert_is_its_own(&rig, meter).await;
    }
}
