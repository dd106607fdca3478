use serde_json::{Value, json};

use super::rig::*;
use crate::model::Archive;

const HTTP: &str = "http: {listen: \"127.0.0.1:0\"}\n";

#[tokio::test(start_paused = true)]
async fn metrics_are_in_base_units_and_keep_names_as_text() {
    let meters = [Site::new().meter("tmk-n130", 1, Some(30), "")];
    let line = serve("tcp", &meters, "").await;
    let text = bus(&line, "", &meters, r#"labels: {street: "a\"b\\c\nd"}"#);
    let rig = Rig::start(&(text + HTTP)).await;
    rig.shows(&meters[0]).await;
    rig.holds(&meters[0], Archive::Hourly, &[]).await;
    let (metrics, given) = (rig.text("/metrics").await, meters[0].live().values);
    for (series, point, factor) in [
        (
            "energy_joules{meter=\"m1\",channel=\"system1\",serial=\"1001\"}",
            "system1_energy",
            4.1868e9,
        ),
        (
            "mass_grams_total{meter=\"m1\",channel=\"pipe2\",serial=\"1001\"}",
            "pipe2_mass",
            1e6,
        ),
        (
            "run_time_seconds_total{meter=\"m1\",channel=\"meter\",serial=\"1001\"}",
            "meter_run_time",
            3600.0,
        ),
        (
            "pressure_pascals{meter=\"m1\",channel=\"pipe1\"}",
            "pipe1_pressure",
            1e6,
        ),
        (
            "power_watts{meter=\"m1\",channel=\"system1\"}",
            "system1_power",
            1.163e6,
        ),
        (
            "volume_flow_cubic_meters_per_second{meter=\"m1\",channel=\"pipe1\"}",
            "pipe1_volume_flow",
            1.0 / 3600.0,
        ),
        (
            "temperature_celsius{meter=\"m1\",channel=\"cold_water\"}",
            "cold_water_temperature",
            1.0,
        ),
    ] {
        let value: f64 = metrics
            .lines()
            .find_map(|line| line.strip_prefix(&format!("heatgate_{series} ")))
            .expect(series)
            .parse()
            .unwrap();
        assert!(
            (value / (given[point] * factor) - 1.0).abs() < 1e-6,
            "{series}"
        );
    }
    assert!(metrics.contains(r#"street="a\"b\\c\nd"} 1"#));
    eventually(async || {
        expect(
            rig.text("/metrics")
                .await
                .contains("heatgate_meter_archive_lag_seconds{meter=\"m1\",archive=\"hourly\"}"),
            "no lag",
        )
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_token_guards_all_but_the_probes() {
    let rig = Rig::start("http: {listen: \"127.0.0.1:0\", token: s3cret}").await;
    for (path, header, status) in [
        ("/healthz", "", 200),
        ("/readyz", "", 200),
        ("/", "", 401),
        ("/metrics", "", 401),
        (
            "/api/v1/openapi.json",
            "Authorization: Bearer s3cre\r\n",
            401,
        ),
        ("/metrics", "Authorization: Bearer s3cret\r\n", 200),
        ("/", "Authorization: Basic YW55OnMzY3JldA==\r\n", 200),
    ] {
        assert_eq!(
            rig.http(&format!("GET {path}"), header, "").await.0,
            status,
            "{path} {header}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_bad_query_gets_a_400_that_says_why() {
    let rig = Rig::start(&format!(
        "{HTTP}meters:\n  - {{name: a, driver: tvk, link: \"rtu:///none\", address: 1}}"
    ))
    .await;
    for (path, status, why) in [
        ("meters?limit=0", 400, "from 1 to 10000"),
        ("meters?limit=many", 400, "limit"),
        ("meters?serch=a", 400, "unknown field `serch`"),
        ("meters?label=east", 400, "district=east"),
        ("meters/a/archive/weekly", 400, "hourly"),
        ("meters/a/archive/daily?from=yesterday", 400, "`from`"),
        (
            "meters/a/events?from=2026-02-01&to=2026-01-01",
            400,
            "before",
        ),
        ("meters/a/events?format=pdf", 400, "xlsx"),
        ("meters/a/report?month=2026-13", 400, "2026-01"),
        ("meters/b", 404, "no meter `b`"),
    ] {
        let (found, _, body) = rig.http(&format!("GET /api/v1/{path}"), "", "").await;
        let error = serde_json::from_slice::<Value>(&body).unwrap()["error"].to_string();
        assert!(
            found == status && error.contains(why),
            "{path}: {found} {error}"
        );
    }
    for extreme in [
        "archive/daily?from=-009999-01-03&to=9999-12-29",
        "report?month=9999-12",
        "report?month=0000-01",
        "events?offset=4294967295",
    ] {
        assert!(
            [200, 400].contains(
                &rig.http(&format!("GET /api/v1/meters/a/{extreme}"), "", "")
                    .await
                    .0
            ),
            "{extreme}"
        );
    }
    assert_eq!(
        rig.http(
            "GET /healthz",
            &format!("X-Long: {}\r\n", "x".repeat(20_000)),
            ""
        )
        .await
        .0,
        200
    );
}

#[tokio::test(start_paused = true)]
async fn long_lists_are_paged_searched_and_sorted_by_trouble() {
    let meters = Site::new().five(60);
    meters[3].set("fault", "tamper").unwrap();
    let line = serve("tcp", &meters, "").await;
    let rig = Rig::start(
        &(bus(&line, "", &meters, "labels: {zone: a}").replacen("zone: a", "zone: b", 1) + HTTP),
    )
    .await;
    rig.shows(&meters[3]).await;
    rig.holds(&meters[2], Archive::Hourly, &[]).await;
    let names = async |query: &str| {
        rig.json(&format!("/api/v1/meters?{query}")).await["meters"]
            .as_array()
            .unwrap()
            .iter()
            .map(|meter| meter["name"].clone())
            .collect::<Value>()
    };
    assert_eq!(
        [
            names("search=KAR").await,
            names("label=zone=b").await,
            names("offset=3").await
        ],
        [json!(["m3"]), json!(["m1"]), json!(["m4", "m5"])]
    );
    assert_eq!(names("sort=trouble&limit=1").await, json!(["m4"]));

    let (mut next, mut starts) = (
        json!("/api/v1/meters/m3/archive/hourly?limit=7&from=2026-01-14T05:00+05:00&to=2026-01-15"),
        Vec::new(),
    );
    while let Some(path) = next.as_str() {
        let page = rig.json(path).await;
        starts.extend(
            page["records"]
                .as_array()
                .unwrap()
                .iter()
                .map(|record| record["start"].as_str().unwrap().to_owned()),
        );
        next = page["next"].clone();
    }
    assert_eq!(
        starts,
        (0..24)
            .map(|hour| format!("2026-01-14T{hour:02}:00:00Z"))
            .collect::<Vec<_>>()
    );
}

#[tokio::test(start_paused = true)]
async fn a_download_keeps_a_hostile_name_as_text_and_shows_local_time() {
    let meters = [Site::new().meter("karat", 1, Some(3), "")];
    let line = serve("tcp", &meters, "").await;
    let rig = Rig::start(
        &(bus(&line, "", &meters, "timezone: Asia/Yekaterinburg")
            .replace("name: m1", r#"name: '=дом";<b>'"#)
            + HTTP),
    )
    .await;
    let path = "/api/v1/meters/%3D%D0%B4%D0%BE%D0%BC%22%3B%3Cb%3E/archive/hourly?format=csv&separator=%3B&decimal_comma=true";
    let csv = eventually(async || {
        Some(rig.text(path).await)
            .filter(|csv| csv.lines().count() > 2)
            .ok_or("no rows".into())
    })
    .await;
    let first = meters[0]
        .records("hourly")
        .remove(0)
        .start
        .strftime("%F %T")
        .to_string();
    assert!(
        csv.starts_with("\u{feff}meter;serial;start;end;system1_energy (Gcal);")
            && csv.contains(&format!("\n\"'=дом\"\";<b>\";00001001;{first};")),
        "{csv}"
    );
    assert!(
        rig.http(&format!("GET {path}"), "", "")
            .await
            .1
            .contains("filename=\"_______b_-hourly.csv\"; filename*=UTF-8''%5F%D0%B4")
    );
}

#[tokio::test(start_paused = true)]
async fn the_statement_of_each_family_adds_up_to_the_growth_of_its_totals_across_an_outage() {
    let site = Site::new();
    let meters = site.five(24 * 30);
    site.advance_hours(24 * 20);
    meters
        .iter()
        .for_each(|meter| meter.set("power_off", "70").unwrap());
    site.advance_hours(24 * 30);
    let line = serve("tcp", &meters, "").await;
    let rig = Rig::start(&(bus(&line, "", &meters, "interval: 1h") + HTTP)).await;
    for meter in &meters {
        rig.holds_everything(meter).await;
        let total_at = |end: &str| {
            meter
                .records("daily")
                .iter()
                .find(|record| record.end.to_string().starts_with(end))
                .unwrap()
                .totals["pipe1_volume"]
        };
        let statement = rig
            .json(&format!(
                "/api/v1/meters/m{}/report?month=2026-02",
                meter.address()
            ))
            .await;
        let (days, growth) = (
            statement["days"].as_array().unwrap(),
            total_at("2026-03-01") - total_at("2026-02-01"),
        );
        assert!(
            (statement["consumption"]["pipe1_volume"].as_f64().unwrap() / growth - 1.0).abs()
                < 1e-5,
            "{}: {statement}",
            meter.driver()
        );
        assert_eq!(
            (
                days.len(),
                &statement["complete"],
                &days[4]["hours_missing"]
            ),
            (28, &json!(true), &json!(24)),
            "{}",
            meter.driver()
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_openapi_document_has_every_route_and_every_schema_that_it_refers_to() {
    let document = Rig::start(HTTP).await.json("/api/v1/openapi.json").await;
    for path in [
        "meters",
        "meters/{name}",
        "meters/{name}/archive/{kind}",
        "meters/{name}/events",
        "links",
    ] {
        assert!(
            document["paths"][format!("/api/v1/{path}")]["get"]["responses"]["200"]["content"]["application/json"]
                .is_object(),
            "{path}"
        );
    }
    for reference in document.to_string().split("\"$ref\":\"#").skip(1) {
        assert!(
            document
                .pointer(reference.split('"').next().unwrap())
                .is_some(),
            "{reference}"
        );
    }
}
