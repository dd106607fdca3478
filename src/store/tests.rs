use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::json;

use super::*;
use crate::model::Fingerprints;
use crate::model::period::StampRule;
use crate::model::record::Contents;
use crate::model::{Archive, Entry, Page, Period, Point, Record, Units, Values};

fn energy(value: f64) -> Values {
    [(Point::energy(1), value)].into_iter().collect()
}

fn page(archive: Archive, stamp: &str, consumption: Option<f64>, total: Option<f64>) -> Entry {
    let (stamp, rule) = (stamp.parse().unwrap(), StampRule::Start);
    let contents = Contents {
        consumption: consumption.map(energy).unwrap_or_default(),
        totals: total.map(energy).unwrap_or_default(),
        ..Contents::default()
    };
    let fingerprints = Fingerprints {
        consumption: consumption.map(f64::to_bits),
        totals: total.map(f64::to_bits),
    };
    Entry::Page(Box::new(Page {
        archive,
        stamp,
        rule,
        period: Period::of(archive, stamp, rule, 1),
        fingerprints,
        contents,
    }))
}

fn batch(zone: &str, archive: Archive, entries: Vec<Entry>) -> Batch {
    Batch {
        meter: "a".into(),
        zone: TimeZone::get(zone).unwrap(),
        serial: "5".into(),
        archive,
        entries,
        cursor: Cursor::default(),
        saves_cursor: true,
    }
}

fn hours(zone: &str, stamps_and_totals: &[(&str, f64)]) -> Batch {
    batch(
        zone,
        Archive::Hourly,
        stamps_and_totals
            .iter()
            .map(|(stamp, total)| page(Archive::Hourly, stamp, None, Some(*total)))
            .collect(),
    )
}

async fn all(store: &Store, archive: Archive) -> Vec<Record> {
    store
        .records("a", archive, Range::default(), 0, usize::MAX)
        .await
        .unwrap()
}

async fn event_count(store: &Store) -> usize {
    store
        .events("a", Range::default(), false, 0, 100)
        .await
        .unwrap()
        .len()
}

#[tokio::test]
async fn summer_time_gives_unique_ids_and_unbroken_utc_hours() {
    for (stamps, first, repeated) in [
        (
            ["01", "02", "02", "03"].map(|hour| format!("2025-10-26T{hour}")),
            "2025-10-25T23:00Z",
            1,
        ),
        (
            ["00", "01", "03", "04"].map(|hour| format!("2025-03-30T{hour}")),
            "2025-03-29T23:00Z",
            0,
        ),
    ] {
        let store = Store::in_memory();
        store
            .ingest(hours(
                "Europe/Berlin",
                &stamps
                    .iter()
                    .map(String::as_str)
                    .zip([1.0, 2.0, 3.0, 4.0])
                    .collect::<Vec<_>>(),
            ))
            .await
            .unwrap();
        let records = all(&store, Archive::Hourly).await;
        let since_first: Vec<_> = records
            .iter()
            .map(|record| {
                record
                    .start
                    .duration_since(first.parse().unwrap())
                    .as_hours()
            })
            .collect();
        assert_eq!(
            (
                since_first,
                records
                    .iter()
                    .filter(|record| record.id().ends_with("~2"))
                    .count(),
                event_count(&store).await
            ),
            (vec![0, 1, 2, 3], repeated, 0)
        );
        assert!(
            records[1..]
                .iter()
                .all(|record| record.contents.consumption == energy(1.0))
        );
    }
}

#[tokio::test]
async fn a_corrected_zone_moves_the_times_and_keeps_the_ids() {
    let store = Store::in_memory();
    store
        .ingest(hours("UTC", &[("2026-01-15T11", 1.0)]))
        .await
        .unwrap();
    store
        .recall("a", &TimeZone::get("Asia/Yekaterinburg").unwrap())
        .await
        .unwrap();
    let record = json!(all(&store, Archive::Hourly).await[0].json(Units::default()));
    assert_eq!(
        [&record["id"], &record["start"], &record["revision"]],
        [
            &json!("a/5/hourly/2026-01-15T11:00:00"),
            &json!("2026-01-15T06:00:00Z"),
            &json!(2)
        ]
    );
}

#[tokio::test]
async fn no_consumption_is_made_of_a_reset() {
    let store = Store::in_memory();
    store
        .ingest(hours(
            "UTC",
            &[
                ("2026-01-15T01", 40_482.789),
                ("2026-01-15T02", 40_482.83),
                ("2026-01-15T03", 0.01),
                ("2026-01-15T04", 0.05),
            ],
        ))
        .await
        .unwrap();
    let consumption: Vec<_> = all(&store, Archive::Hourly)
        .await
        .iter()
        .map(|record| record.contents.consumption.good(Point::energy(1)))
        .collect();
    assert_eq!(consumption, [None, Some(0.041), None, Some(0.04)]);
}

#[tokio::test]
async fn a_record_that_gains_its_other_half_is_sent_again_with_a_higher_revision() {
    let halves = [
        page(Archive::Daily, "2026-01-15T23", Some(1.5), None),
        page(Archive::Daily, "2026-01-15T00", None, Some(800.0)),
    ];
    for order in [[0, 1, 0, 1], [1, 0, 1, 0]] {
        let store = Store::in_memory();
        for half in order {
            store
                .ingest(batch("UTC", Archive::Daily, vec![halves[half].clone()]))
                .await
                .unwrap();
        }
        let (parcels, _) = store.parcels_after(1, 10).await.unwrap();
        let [
            OutboxRow {
                item: Item::Record(record),
                ..
            },
        ] = &parcels[..]
        else {
            panic!("{parcels:?}")
        };
        assert_eq!(
            (
                record.revision,
                &record.contents.consumption,
                &record.contents.totals
            ),
            (2, &energy(1.5), &energy(800.0))
        );
    }
}

#[tokio::test]
async fn retention_spares_what_is_undelivered_or_set_aside_and_does_nothing_in_1970() {
    let store = Store::in_memory();
    store
        .ingest(hours(
            "UTC",
            &[
                ("2020-01-01T01", 1.0),
                ("2020-01-01T02", 2.0),
                ("2020-01-01T03", 3.0),
                ("2020-01-01T04", 4.0),
                ("2020-01-01T05", 5.0),
            ],
        ))
        .await
        .unwrap();
    let prune = async |now: &str, consumers: &[Consumer]| {
        store
            .prune(
                now.parse().unwrap(),
                Duration::from_secs(86_400),
                consumers.into(),
            )
            .await
            .unwrap()
    };
    assert_eq!(
        (
            prune("1970-01-05T00:00Z", &[]).await,
            prune("2026-01-01T00:00Z", &[Consumer::Mqtt]).await
        ),
        (0, 0)
    );
    store.acknowledge(Consumer::Mqtt, 3, vec![2]).await.unwrap();
    assert_eq!(prune("2026-01-01T00:00Z", &[Consumer::Mqtt]).await, 2);
    let left: Vec<_> = all(&store, Archive::Hourly)
        .await
        .iter()
        .map(|record| record.stamp.hour())
        .collect();
    assert_eq!(left, [2, 4, 5]);
}

#[tokio::test]
async fn buffered_readings_go_when_they_are_delivered_or_too_old() {
    let store = Store::in_memory();
    store
        .buffer_readings(vec![
            ("a".into(), "1".into()),
            ("a".into(), "2".into()),
            ("a".into(), "3".into()),
        ])
        .await
        .unwrap();
    store
        .acknowledge(Consumer::Mqtt, 1, Vec::new())
        .await
        .unwrap();
    let hour = Duration::from_secs(3600);
    assert_eq!(
        (
            store.prune_readings(Timestamp::now(), hour).await,
            store
                .prune_readings(Timestamp::now() + 2 * hour, hour)
                .await
        ),
        (Ok(0), Ok(2))
    );
}

#[tokio::test]
async fn on_a_full_disk_the_cursor_does_not_pass_what_was_not_saved() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path());
    let limit = async |pages: u32| {
        store
            .write(move |db| Ok(db.pragma_update(None, "max_page_count", pages)?))
            .await
            .unwrap()
    };
    let stamps: Vec<_> = (0..500)
        .map(|hour| {
            (Timestamp::UNIX_EPOCH + Duration::from_secs(3600 * hour))
                .strftime("%FT%H")
                .to_string()
        })
        .collect();
    let mut many = hours(
        "UTC",
        &stamps
            .iter()
            .map(|stamp| (stamp.as_str(), 1.0))
            .collect::<Vec<_>>(),
    );
    many.cursor.position = json!("far");
    limit(20).await;
    assert!(
        store
            .ingest(many.clone())
            .await
            .unwrap_err()
            .to_string()
            .contains("check the free space")
    );
    assert_eq!(
        (
            store.cursor("a", "5", Archive::Hourly).await,
            all(&store, Archive::Hourly).await.len(),
            store.fault().is_some()
        ),
        (Ok(Cursor::default()), 0, true)
    );
    limit(100_000).await;
    store.ingest(many).await.unwrap();
    assert_eq!(
        (
            store
                .cursor("a", "5", Archive::Hourly)
                .await
                .unwrap()
                .position,
            store.fault()
        ),
        (json!("far"), None)
    );
}
