use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::json;

use super::*;
use crate::model::Fingerprints;
use crate::model::period::StampRule;
use crate::model::record::Contents;
use crate::model::{Archive, Entry, Evidence, Page, Period, Point, Record, Units, Values};

fn energy(value: f64) -> Values {
    [(Point::energy(1), value)].into_iter().collect()
}

fn page(archive: Archive, stamp: &str, consumption: Option<f64>, total: Option<f64>) -> Entry {
    let stamp = stamp.parse().unwrap();
    let rule = StampRule::Start;
    let contents = Contents {
        consumption: consumption.map(energy).unwrap_or_default(),
        totals: total.map(energy).unwrap_or_default(),
        ..Contents::default()
    };
    let fingerprints = Fingerprints {
        consumption: consumption.map(f64::to_bits),
        totals: total.map(f64::to_bits),
        index: None,
    };
    Entry::Page(Box::new(Page {
        archive,
        stamp,
        rule,
        period: Period::of(archive, stamp, rule, 1),
        fingerprints,
        evidence: Evidence::default(),
        contents,
        follows_lost_place: false,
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
        purpose: Purpose::Download,
    }
}

fn hours(zone: &str, stamps_and_totals: &[(impl AsRef<str>, f64)]) -> Batch {
    let mut entries = Vec::new();
    for (stamp, total) in stamps_and_totals {
        entries.push(page(Archive::Hourly, stamp.as_ref(), None, Some(*total)));
    }
    batch(zone, Archive::Hourly, entries)
}

async fn store_with(batch: Batch) -> Store {
    let store = Store::in_memory();
    store.ingest(batch).await.unwrap();
    store
}

async fn all(store: &Store, archive: Archive) -> Vec<Record> {
    store
        .records("a", archive, Range::default(), 0, usize::MAX)
        .await
        .unwrap()
}

async fn event_count(store: &Store) -> usize {
    store
        .events("a", Range::default(), Order::OldestFirst, 0, 100)
        .await
        .unwrap()
        .len()
}

#[tokio::test]
async fn summer_time_gives_unique_ids_and_unbroken_utc_hours() {
    for (date, wall_hours, first, repeated) in [
        ("2025-10-26", [1, 2, 2, 3], "2025-10-25T23:00Z", 1),
        ("2025-03-30", [0, 1, 3, 4], "2025-03-29T23:00Z", 0),
    ] {
        let stamps = wall_hours.map(|hour| format!("{date}T{hour:02}"));
        let totals: Vec<_> = stamps.iter().zip([1.0, 2.0, 3.0, 4.0]).collect();
        let store = store_with(hours("Europe/Berlin", &totals)).await;

        let records = all(&store, Archive::Hourly).await;
        let first: Timestamp = first.parse().unwrap();
        let since_first = |record: &Record| record.start.duration_since(first).as_hours();
        let since_first: Vec<_> = records.iter().map(since_first).collect();
        assert_eq!(since_first, [0, 1, 2, 3]);
        let second_ones = records.iter().filter(|record| record.id().ends_with("~2"));
        assert_eq!(second_ones.count(), repeated);
        assert_eq!(event_count(&store).await, 0);
        for record in &records[1..] {
            assert_eq!(record.contents.consumption, energy(1.0));
        }
    }
}

#[tokio::test]
async fn a_corrected_zone_moves_the_times_and_keeps_the_ids() {
    let store = store_with(hours("UTC", &[("2026-01-15T11", 1.0)])).await;
    let zone = TimeZone::get("Asia/Yekaterinburg").unwrap();
    store.load_meter("a", &zone).await.unwrap();
    let record = json!(all(&store, Archive::Hourly).await[0].json(Units::default()));
    assert_eq!(record["id"], "a/5/hourly/2026-01-15T11:00:00");
    assert_eq!(record["start"], "2026-01-15T06:00:00Z");
    assert_eq!(record["revision"], 2);
}

#[tokio::test]
async fn no_consumption_is_made_of_a_reset() {
    let totals = [
        ("2026-01-15T01", 40_482.789),
        ("2026-01-15T02", 40_482.83),
        ("2026-01-15T03", 0.01),
        ("2026-01-15T04", 0.05),
    ];
    let store = store_with(hours("UTC", &totals)).await;
    let records = all(&store, Archive::Hourly).await;
    let consumed = |record: &Record| record.contents.consumption.good(Point::energy(1));
    let consumption: Vec<_> = records.iter().map(consumed).collect();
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
            let half = batch("UTC", Archive::Daily, vec![halves[half].clone()]);
            store.ingest(half).await.unwrap();
        }
        let (rows, _) = store.rows_after(Consumer::Mqtt, 1, 10).await.unwrap();
        assert_eq!(rows.len(), 1);
        let Item::Record(record) = &rows[0].item else {
            panic!("{rows:?}")
        };
        assert_eq!(record.revision, 2);
        assert_eq!(record.contents.consumption, energy(1.5));
        assert_eq!(record.contents.totals, energy(800.0));
    }
}

#[tokio::test]
async fn totals_that_the_meter_renews_after_midnight_revise_their_day() {
    // They come alone, or joined to the day's consumption.
    for consumption in [None, Some(7.2)] {
        let day = |consumption, total| {
            let page = page(Archive::Daily, "2026-01-15T00", consumption, Some(total));
            batch("UTC", Archive::Daily, vec![page])
        };
        let store = store_with(day(Some(7.2), 806.97)).await;
        store.ingest(day(consumption, 807.2)).await.unwrap();
        let [record] = &all(&store, Archive::Daily).await[..] else {
            panic!("the day is stored twice");
        };
        assert_eq!(record.revision, 2);
        assert_eq!(record.contents.consumption, energy(7.2));
        assert_eq!(record.contents.totals, energy(807.2));
    }
}

#[tokio::test]
async fn nothing_is_derived_from_a_fall_from_an_impossible_jump_or_from_a_zero_that_passes() {
    for (totals, expected) in [
        ([1000.0, 0.0, 1006.0, 1009.0], [None, None, Some(3.0)]),
        ([1000.0, 1.0, 4.0, 7.0], [None, Some(3.0), Some(3.0)]),
        (
            [1000.0, 9000.0, 9003.0, 9006.0],
            [None, Some(3.0), Some(3.0)],
        ),
    ] {
        let stamps = (1..).map(|hour| format!("2026-01-01T{hour:02}"));
        let store = store_with(hours("UTC", &stamps.zip(totals).collect::<Vec<_>>())).await;
        let records = all(&store, Archive::Hourly).await;
        for (record, expected) in records[1..].iter().zip(expected) {
            let consumption = &record.contents.consumption;
            assert!(consumption.has(Point::energy(1)), "null, and not missing");
            assert_eq!(consumption.good(Point::energy(1)), expected, "{totals:?}");
        }
    }
}

#[tokio::test]
async fn retention_spares_what_is_undelivered_or_set_aside_and_does_nothing_in_1970() {
    let totals = [1, 2, 3, 4, 5].map(|hour| (format!("2020-01-01T{hour:02}"), f64::from(hour)));
    let store = store_with(hours("UTC", &totals)).await;
    let prune = async |now: &str, consumers: &[Consumer]| {
        let retention = Duration::from_mins(30);
        store
            .prune(now.parse().unwrap(), retention, consumers.into())
            .await
            .unwrap()
    };
    assert_eq!(prune("1970-01-05T00:00Z", &[]).await, 0);
    assert_eq!(prune("2026-01-01T00:00Z", &[Consumer::Mqtt]).await, 0);
    store
        .save_position(Consumer::Mqtt, 3, vec![2])
        .await
        .unwrap();
    assert_eq!(prune("2026-01-01T00:00Z", &[Consumer::Mqtt]).await, 2);
    let records = all(&store, Archive::Hourly).await;
    let left: Vec<_> = records.iter().map(|record| record.stamp.hour()).collect();
    assert_eq!(left, [2, 4, 5]);
}

#[tokio::test]
async fn a_host_that_is_years_ahead_deletes_only_what_is_old_by_the_meters_newest_record() {
    let totals = [2020, 2022, 2025, 2026].map(|year| (format!("{year}-01-01T00"), f64::from(year)));
    let store = store_with(hours("UTC", &totals)).await;
    let five_years = Duration::from_hours(5 * 366 * 24);
    let now = "2036-01-01T00:00Z".parse().unwrap();
    store.prune(now, five_years, Vec::new()).await.unwrap();
    let records = all(&store, Archive::Hourly).await;
    let left: Vec<_> = records.iter().map(|record| record.stamp.year()).collect();
    assert_eq!(left, [2022, 2025, 2026]);
    let gaps = store.events("a", Range::default(), Order::OldestFirst, 0, 100);
    assert_eq!(gaps.await.unwrap().len(), 2, "those after 2022 and 2025");
}

#[tokio::test]
async fn buffered_readings_go_when_they_are_delivered_or_too_old() {
    let store = Store::in_memory();
    let readings = ["1", "2", "3"].map(|json| ("a".into(), json.into()));
    store.buffer_readings(readings.into()).await.unwrap();
    store
        .save_position(Consumer::Mqtt, 1, Vec::new())
        .await
        .unwrap();
    let now = Timestamp::now();
    let hour = Duration::from_secs(3600);
    assert_eq!(store.prune_readings(now, hour).await, Ok(0));
    assert_eq!(store.prune_readings(now + 2 * hour, hour).await, Ok(2));
}

#[tokio::test]
async fn on_a_full_disk_the_cursor_does_not_pass_what_was_not_saved() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path());
    let limit_pages = async |pages: u32| {
        let limiting =
            store.write(move |db| Ok(db.pragma_update(None, "max_page_count", pages)?));
        limiting.await.unwrap();
    };
    let mut totals = Vec::new();
    for hour in 0..500 {
        let time = Timestamp::UNIX_EPOCH + Duration::from_secs(3600 * hour);
        totals.push((time.strftime("%FT%H").to_string(), 1.0));
    }
    let mut many = hours("UTC", &totals);
    many.cursor.position = json!("far");
    let cursor = async || store.cursor("a", "5", Archive::Hourly).await.unwrap();

    limit_pages(20).await;
    let error = store.ingest(many.clone()).await.unwrap_err();
    assert!(error.to_string().contains("check the free space"));
    assert_eq!(cursor().await, Cursor::default());
    assert_eq!(all(&store, Archive::Hourly).await.len(), 0);
    assert!(store.fault().is_some());

    limit_pages(100_000).await;
    store.ingest(many).await.unwrap();
    assert_eq!(cursor().await.position, json!("far"));
    assert_eq!(store.fault(), None);
}

#[test]
fn a_cursor_of_the_first_format_keeps_its_meaning() {
    let stored = json!({
        "position": [{"print": 7, "stamp": "2026-01-15T11:00:00", "index": 3}],
        "terms": "backfill=None stamp=None",
        "previous": ["2026-01-15T11:00:00", 2],
        "broken": true,
    });
    let cursor: Cursor = serde_json::from_value(stored.clone()).unwrap();
    assert!(cursor.after_damage && cursor.previous.is_some());
    assert_eq!(json!(cursor), stored);
}
