//! The API, the probes and `/metrics`, as a client sees them.

use serde_json::{Value, json};

use super::rig::*;
use crate::model::Archive;
use crate::simulator::Meter;

const HTTP: &str = "http: {listen: \"127.0.0.1:0\"}\n";

struct Reply {
    status: u16,
    headers: String,
    body: Vec<u8>,
}

/// Each of `headers` ends in CR LF.
async fn get(rig: &Rig, path: &str, headers: &str) -> Reply {
    let (status, headers, body) = rig.http(&format!("GET {path}"), headers, "").await;
    Reply {
        status,
        headers,
        body,
    }
}

/// `series` is a metric's name, less `heatgate_`, with its labels.
fn sample_of(metrics: &str, series: &str) -> f64 {
    let prefix = format!("heatgate_{series} ");
    let value = metrics.lines().find_map(|line| line.strip_prefix(&prefix));
    value.expect(series).parse().unwrap()
}

#[tokio::test(start_paused = true)]
async fn metrics_are_in_base_units_and_keep_names_as_text() {
    let meters = [Site::new().meter("tmk-n130", 1, Some(30), "")];
    let line = serve("tcp", &meters, "").await;
    let config = bus(&line, "", &meters, r#"labels: {street: "a\"b\\c\nd"}"#);
    let rig = Rig::start(&(config + HTTP)).await;
    rig.shows(&meters[0]).await;
    rig.holds(&meters[0], Archive::Hourly, &[]).await;

    let metrics = rig.text("/metrics").await;
    let given = meters[0].live().values;
    for (series, point, factor) in [
        (
            r#"energy_joules{meter="m1",channel="system1",serial="1001"}"#,
            "system1_energy",
            4.1868e9,
        ),
        (
            r#"mass_grams_total{meter="m1",channel="pipe2",serial="1001"}"#,
            "pipe2_mass",
            1e6,
        ),
        (
            r#"run_time_seconds_total{meter="m1",channel="meter",serial="1001"}"#,
            "meter_run_time",
            3600.0,
        ),
        (
            r#"pressure_pascals{meter="m1",channel="pipe1"}"#,
            "pipe1_pressure",
            1e6,
        ),
        (
            r#"power_watts{meter="m1",channel="system1"}"#,
            "system1_power",
            1.163e6,
        ),
        (
            r#"volume_flow_cubic_meters_per_second{meter="m1",channel="pipe1"}"#,
            "pipe1_volume_flow",
            1.0 / 3600.0,
        ),
        (
            r#"temperature_celsius{meter="m1",channel="cold_water"}"#,
            "cold_water_temperature",
            1.0,
        ),
    ] {
        let ratio = sample_of(&metrics, series) / (given[point] * factor);
        assert!((ratio - 1.0).abs() < 1e-6, "{series}");
    }
    assert!(metrics.contains(r#"street="a\"b\\c\nd"} 1"#));

    let lag = r#"heatgate_meter_archive_lag_seconds{meter="m1",archive="hourly"}"#;
    eventually(async || {
        let metrics = rig.text("/metrics").await;
        expect(metrics.contains(lag), "no lag")
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_token_guards_all_but_the_probes() {
    let rig = Rig::start("http: {listen: \"127.0.0.1:0\", token: s3cret}").await;
    let wrong_token = "Authorization: Bearer s3cre\r\n";
    let right_token = "Authorization: Bearer s3cret\r\n";
    let right_password = "Authorization: Basic YW55OnMzY3JldA==\r\n";
    for (path, header, status) in [
        ("/healthz", "", 200),
        ("/readyz", "", 200),
        ("/", "", 401),
        ("/metrics", "", 401),
        ("/api/v1/openapi.json", wrong_token, 401),
        ("/metrics", right_token, 200),
        ("/", right_password, 200),
    ] {
        let reply = get(&rig, path, header).await;
        assert_eq!(reply.status, status, "{path} {header}");
    }
}

/// Its one meter is named `a`, and is never read.
async fn rig_with_an_unread_meter() -> Rig {
    let meters = "meters:\n  - {name: a, driver: tvk, link: \"rtu:///none\", address: 1}";
    Rig::start(&format!("{HTTP}{meters}")).await
}

#[tokio::test(start_paused = true)]
async fn a_bad_query_gets_a_400_that_says_why() {
    let rig = rig_with_an_unread_meter().await;
    let reversed_range = "meters/a/events?from=2026-02-01&to=2026-01-01";
    for (path, status, why) in [
        ("meters?limit=0", 400, "from 1 to 10000"),
        ("meters?limit=many", 400, "limit"),
        ("meters?serch=a", 400, "unknown field `serch`"),
        ("meters?label=east", 400, "district=east"),
        ("meters/a/archive/weekly", 400, "hourly"),
        ("meters/a/archive/daily?from=yesterday", 400, "`from`"),
        (reversed_range, 400, "before"),
        ("meters/a/events?format=pdf", 400, "xlsx"),
        ("meters/a/report?month=2026-13", 400, "2026-01"),
        ("meters/b", 404, "no meter `b`"),
    ] {
        let reply = get(&rig, &format!("/api/v1/{path}"), "").await;
        let problem: Value = serde_json::from_slice(&reply.body).unwrap();
        let error = problem["error"].to_string();
        assert_eq!(reply.status, status, "{path}: {error}");
        assert!(error.contains(why), "{path}: {error}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_extreme_request_is_answered() {
    let rig = rig_with_an_unread_meter().await;
    for extreme in [
        "archive/daily?from=-009999-01-03&to=9999-12-29",
        "report?month=9999-12",
        "report?month=0000-01",
        "events?offset=4294967295",
    ] {
        let reply = get(&rig, &format!("/api/v1/meters/a/{extreme}"), "").await;
        assert!([200, 400].contains(&reply.status), "{extreme}");
    }
    let long_header = format!("X-Long: {}\r\n", "x".repeat(20_000));
    assert_eq!(get(&rig, "/healthz", &long_header).await.status, 200);
}

/// One text field of each item of a JSON list.
fn texts_of(items: &Value, field: &str) -> Vec<String> {
    let items = items.as_array().unwrap().iter();
    items
        .map(|item| item[field].as_str().unwrap().to_owned())
        .collect()
}

async fn names_listed(rig: &Rig, query: &str) -> Vec<String> {
    let list = rig.json(&format!("/api/v1/meters?{query}")).await;
    texts_of(&list["meters"], "name")
}

/// The starts of the records at `path` and at each `next` after it.
async fn starts_of_all_records(rig: &Rig, path: &str) -> Vec<String> {
    let mut starts = Vec::new();
    let mut next = json!(path);
    while let Some(path) = next.as_str() {
        let list = rig.json(path).await;
        starts.extend(texts_of(&list["records"], "start"));
        next = list["next"].clone();
    }
    starts
}

#[tokio::test(start_paused = true)]
async fn long_lists_are_paged_searched_and_sorted_by_trouble() {
    let meters = Site::new().five(60);
    meters[3].set("fault", "tamper").unwrap();
    let line = serve("tcp", &meters, "").await;
    let config = bus(&line, "", &meters, "labels: {zone: a}").replacen("zone: a", "zone: b", 1);
    let rig = Rig::start(&(config + HTTP)).await;
    rig.shows(&meters[3]).await;
    rig.holds(&meters[2], Archive::Hourly, &[]).await;

    assert_eq!(names_listed(&rig, "search=KAR").await, ["m3"]);
    assert_eq!(names_listed(&rig, "label=zone=b").await, ["m1"]);
    assert_eq!(names_listed(&rig, "offset=3").await, ["m4", "m5"]);
    assert_eq!(names_listed(&rig, "sort=trouble&limit=1").await, ["m4"]);

    let path = "/api/v1/meters/m3/archive/hourly?limit=7&from=2026-01-14T05:00+05:00&to=2026-01-15";
    let hours: Vec<_> = (0..24)
        .map(|hour| format!("2026-01-14T{hour:02}:00:00Z"))
        .collect();
    assert_eq!(starts_of_all_records(&rig, path).await, hours);
}

#[tokio::test(start_paused = true)]
async fn a_download_keeps_a_hostile_name_as_text_and_shows_local_time() {
    let meters = [Site::new().meter("karat", 1, Some(3), "")];
    let line = serve("tcp", &meters, "").await;
    let config = bus(&line, "", &meters, "timezone: Asia/Yekaterinburg");
    let config = config.replace("name: m1", r#"name: '=дом";<b>'"#);
    let rig = Rig::start(&(config + HTTP)).await;

    let path = "/api/v1/meters/%3D%D0%B4%D0%BE%D0%BC%22%3B%3Cb%3E/archive/hourly\
        ?format=csv&separator=%3B&decimal_comma=true";
    let csv = eventually(async || {
        let csv = rig.text(path).await;
        expect(csv.lines().count() > 2, "no rows")?;
        Ok(csv)
    })
    .await;
    let first_start = meters[0].records("hourly")[0].start.strftime("%F %T");
    let heading = "\u{feff}meter;serial;start;end;system1_energy (Gcal);";
    let first_row = format!("\n\"'=дом\"\";<b>\";00001001;{first_start};");
    assert!(csv.starts_with(heading), "{csv}");
    assert!(csv.contains(&first_row), "{csv}");

    let headers = get(&rig, path, "").await.headers;
    assert!(headers.contains("filename=\"_______b_-hourly.csv\"; filename*=UTF-8''%5F%D0%B4"));
}

/// The total of `pipe1_volume` in the daily record that ends on `date`.
fn volume_total_at(meter: &Meter, date: &str) -> f64 {
    let records = meter.records("daily");
    let record = records
        .iter()
        .find(|record| record.end.to_string().starts_with(date));
    record.unwrap().totals["pipe1_volume"]
}

#[tokio::test(start_paused = true)]
async fn the_statement_of_each_family_adds_up_to_the_growth_of_its_totals_across_an_outage() {
    let site = Site::new();
    let meters = site.five(24 * 30);
    site.advance_hours(24 * 20);
    for meter in &meters {
        meter.set("power_off", "70").unwrap();
    }
    site.advance_hours(24 * 30);
    let line = serve("tcp", &meters, "").await;
    let rig = Rig::start(&(bus(&line, "", &meters, "interval: 1h") + HTTP)).await;

    for meter in &meters {
        rig.holds_everything(meter).await;
        let driver = meter.driver();
        let path = format!("/api/v1/meters/m{}/report?month=2026-02", meter.address());
        let statement = rig.json(&path).await;

        let growth = volume_total_at(meter, "2026-03-01") - volume_total_at(meter, "2026-02-01");
        let ratio = statement["consumption"]["pipe1_volume"].as_f64().unwrap() / growth;
        assert!((ratio - 1.0).abs() < 1e-5, "{driver}: {statement}");

        let days = statement["days"].as_array().unwrap();
        assert_eq!(days.len(), 28, "{driver}");
        assert_eq!(
            statement["complete"],
            json!(true),
            "{driver}: {}",
            statement["checks"]
        );
        assert_eq!(days[4]["hours_missing"], json!(24), "{driver}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_openapi_document_has_every_route_and_every_schema_that_it_refers_to() {
    let rig = Rig::start(HTTP).await;
    let document = rig.json("/api/v1/openapi.json").await;
    for path in [
        "meters",
        "meters/{name}",
        "meters/{name}/archive/{kind}",
        "meters/{name}/events",
        "links",
    ] {
        let operation = &document["paths"][format!("/api/v1/{path}")]["get"];
        let content = &operation["responses"]["200"]["content"];
        assert!(content["application/json"].is_object(), "{path}");
    }
    for after_reference in document.to_string().split("\"$ref\":\"#").skip(1) {
        let (pointer, _) = after_reference.split_once('"').unwrap();
        assert!(document.pointer(pointer).is_some(), "{pointer}");
    }
}
