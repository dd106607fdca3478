//! Settings, clocks and scanning, through the API of a running gateway.

use jiff::Timestamp;
use serde_json::{Value, json};

use super::rig::*;
use crate::model::EventKind;
use crate::simulator::{Clock, Line, Meter};

const CONTROL: &str = "Authorization: Bearer key\r\n";

async fn gateway(meters: &[Meter], enabled: bool, extra: &str) -> (Line, Rig) {
    let line = serve("rtu+tcp", meters, "").await;
    let sections =
        format!("http: {{listen: \"127.0.0.1:0\"}}\ncontrol: {{token: key, enabled: {enabled}}}\n");
    let rig = Rig::start(
        &(bus(
            &line,
            "timeout: 200ms",
            meters,
            &format!("archives: [], {extra}"),
        ) + &sections),
    )
    .await;
    (line, rig)
}

async fn order(rig: &Rig, method: &str, path: &str, value: Option<&str>) -> (u16, Value) {
    let body = value
        .map(|value| json!({"value": value}).to_string())
        .unwrap_or_default();
    let (status, _, body) = rig
        .http(&format!("{method} /api/v1/{path}"), CONTROL, &body)
        .await;
    (status, serde_json::from_slice(&body).unwrap())
}

#[tokio::test(start_paused = true)]
async fn every_setting_of_every_family_can_be_read_and_no_read_or_scan_changes_a_meter() {
    let meters = Site::new().five(3);
    let (_line, rig) = gateway(&meters, true, "").await;
    for meter in &meters {
        let address = meter.address();
        let (status, settings) =
            order(&rig, "GET", &format!("meters/m{address}/settings"), None).await;
        // A Piterflow RS has no battery.
        let is_unread = |setting: &&Value| {
            setting["value"].is_null()
                && !["battery", "measuring_period"]
                    .iter()
                    .any(|name| setting["name"].as_str().unwrap().contains(name))
        };
        assert_eq!(
            (status, settings.as_array().unwrap().iter().find(is_unread)),
            (200, None)
        );
        assert_eq!(
            order(&rig, "POST", &format!("meters/m{address}/read"), None)
                .await
                .1["driver"],
            meter.driver()
        );
        assert_eq!(
            order(&rig, "POST", &format!("links/bus/scan/{address}"), None)
                .await
                .1["driver"],
            meter.driver()
        );
    }
    assert_eq!(
        order(&rig, "POST", "links/bus/scan/9", None).await,
        (200, Value::Null)
    );
    assert_eq!(meters.iter().map(Meter::changes).sum::<u64>(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_working_setting_is_checked_written_after_the_password_read_back_and_recorded() {
    for (driver, options, name, value, shown) in [
        (
            "tvk",
            "password=abc1",
            "remote_cold_water_temperature",
            "-1.25",
            json!(-1.25),
        ),
        (
            "tvk",
            "password=abc1",
            "site_name",
            "Дом 12",
            json!("Дом 12"),
        ),
        (
            "tmk-n130",
            "password=abc1",
            "server_ip",
            "192.0.2.7",
            json!("192.0.2.7"),
        ),
        (
            "tmk-n130",
            "password=abc1",
            "schedule",
            "weekly",
            json!("weekly"),
        ),
        ("vhm-t", "", "report_day", "25", json!(25)),
        ("vhm-t", "", "pulse1_volume", "70000.123", json!(70000.123)),
        (
            "piterflow",
            "password=abc1",
            "output1_threshold",
            "1.3",
            json!(1.3),
        ),
    ] {
        let meters = [Site::new().meter(driver, 1, Some(3), options)];
        let (_line, rig) = gateway(
            &meters,
            true,
            if options.is_empty() {
                ""
            } else {
                "options: {password: abc1}"
            },
        )
        .await;
        let path = format!("meters/m1/settings/{name}");
        assert_eq!(
            (
                order(&rig, "PUT", &path, Some(&"9".repeat(60))).await.0,
                meters[0].changes()
            ),
            (400, 0),
            "{name}"
        );
        let (status, changed) = order(&rig, "PUT", &path, Some(value)).await;
        assert_eq!(
            (status, &changed["setting"]["value"], &changed["confirmed"]),
            (200, &shown, &json!(true)),
            "{changed}"
        );
        assert_eq!(
            rig.first_event("m1", EventKind::Write).await.data["new"],
            shown
        );
        let frames = rig.text("/api/v1/links").await;
        assert!(
            !frames.contains("61 62") && !frames.contains("62 61") && !frames.contains("abc1"),
            "{frames}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_change_is_refused_without_the_right_the_level_or_the_password() {
    let meters = [
        Site::new().meter("tvk", 1, Some(3), "password=abc1"),
        Site::new().meter("piterflow", 2, Some(3), ""),
    ];
    let (_line, closed) = gateway(&meters, false, "").await;
    assert_eq!(
        order(&closed, "PUT", "meters/m1/settings/rings", Some("2"))
            .await
            .0,
        403
    );
    assert_eq!(
        order(&closed, "POST", "meters/m1/clock/sync", None).await.0,
        403
    );
    assert_eq!(
        closed.http("POST /api/v1/meters/m1/read", "", "").await.0,
        401
    );
    assert_eq!(
        closed
            .http(
                "POST /api/v1/meters/m1/read",
                "Authorization: Bearer other\r\n",
                ""
            )
            .await
            .0,
        403
    );
    let (_line, rig) = gateway(&meters, true, "options: {password: wrong}").await;
    for (path, status, why) in [
        ("m1/settings/report_day", 400, "only `working`"),
        ("m1/settings/ringz", 400, "`rings`"),
        ("m2/settings/leak_time", 502, "password"),
    ] {
        let (found, problem) = order(&rig, "PUT", &format!("meters/{path}"), Some("2")).await;
        assert!(
            found == status && problem["error"].as_str().unwrap().contains(why),
            "{path}: {problem}"
        );
    }
    assert_eq!(
        order(&rig, "GET", "meters/m1/settings/gprs_password", None)
            .await
            .1[0]["value"],
        "********"
    );
    assert_eq!(
        rig.http(
            "PUT /api/v1/meters/m1/settings/rings",
            CONTROL,
            &json!({"value": "x".repeat(5000)}).to_string()
        )
        .await
        .0,
        413
    );
    assert_eq!(meters.iter().map(Meter::changes).sum::<u64>(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_setting_changed_at_the_keypad_becomes_an_event_even_across_a_restart() {
    let meters = Site::new().five(3);
    let (line, rig) = gateway(&meters, false, "").await;
    let surveyed = || {
        rusqlite::Connection::open(rig.folder.path().join("data/heatgate.db"))
            .unwrap()
            .query_row("SELECT count(*) FROM settings", [], |row| {
                row.get::<_, i64>(0)
            })
    };
    eventually(async || expect(surveyed() == Ok(5), "not surveyed")).await;
    let folder = rig.stop().await;
    meters
        .iter()
        .for_each(|meter| meter.set("change_setting", "true").unwrap());
    let rig = Rig::start_in(folder, &bus(&line, "", &meters, "archives: []")).await;
    for (name, setting) in [
        ("m1", "pipe1_pulse_weight"),
        ("m2", "pipe1_pulse_weight"),
        ("m3", "display_energy_unit"),
        ("m4", "fitted_in"),
        ("m5", "cutoff_flow"),
    ] {
        assert_eq!(
            rig.first_event(name, EventKind::SettingsChanged).await.text,
            format!("settings changed: {setting}")
        );
    }
}

/// A site whose clock runs with the real one, in a zone where it is now well inside the hour.
fn site_of_now() -> (Site, String) {
    let in_zone = |name| (Timestamp::now().in_tz(name).unwrap().datetime(), name);
    let (now, zone) = ["UTC", "Asia/Kolkata"]
        .map(in_zone)
        .into_iter()
        .find(|(now, _)| (10..45).contains(&now.minute()))
        .unwrap();
    (Site(Clock::new(now, 1.0)), format!("timezone: {zone}"))
}

#[tokio::test(start_paused = true)]
async fn each_clock_is_corrected_within_its_vendors_rules() {
    let (site, zone) = site_of_now();
    let meters = site.five(3);
    meters
        .iter()
        .for_each(|meter| meter.set("clock_offset", "100").unwrap());
    let (_line, rig) = gateway(&meters, true, &zone).await;
    let sync = async |address: u8| {
        order(&rig, "POST", &format!("meters/m{address}/clock/sync"), None).await
    };
    for (address, why) in [(1, "set-up level"), (2, "set-up level"), (5, "password")] {
        assert!(
            sync(address).await.1["error"]
                .as_str()
                .unwrap()
                .contains(why)
        );
    }
    meters[..2]
        .iter()
        .for_each(|meter| meter.set("unsealed", "true").unwrap());
    for (address, left) in [(1, 0), (2, 0), (3, 90), (4, 0)] {
        let (status, clock) = sync(address).await;
        assert!(
            status == 200 && (clock["clock_offset"].as_i64().unwrap() - left).abs() <= 2,
            "m{address}: {clock}"
        );
    }
    assert!(
        sync(3).await.1["error"]
            .as_str()
            .unwrap()
            .contains("one correction a day")
    );

    let (_line, rig) = gateway(
        &meters[4..],
        true,
        &format!("{zone}, options: {{password: \"0000\"}}"),
    )
    .await;
    let clock = order(&rig, "POST", "meters/m5/clock/sync", None).await.1;
    assert!(
        (clock["clock_offset"].as_i64().unwrap() - 40).abs() <= 2,
        "the limit in register 410 is 60 s: {clock}"
    );
}

#[tokio::test(start_paused = true)]
async fn the_gateway_corrects_a_clock_only_under_control_and_once_a_day() {
    let (site, zone) = site_of_now();
    let meters = [site.meter("vhm-t", 1, Some(3), "")];
    let polls = async |rig: &Rig| {
        let mut news = rig.gateway.live().news();
        for _ in 0..5 {
            news.recv().await.unwrap();
        }
    };
    let keys = format!("{zone}, clock_sync: true");
    meters[0].set("clock_offset", "-100").unwrap();
    let (_line, closed) = gateway(&meters, false, &keys).await;
    polls(&closed).await;
    assert_eq!(meters[0].changes(), 0);

    let (line, rig) = gateway(&meters, true, &keys).await;
    assert_eq!(
        rig.first_event("m1", EventKind::Write).await.data["by"],
        "gateway"
    );
    let folder = rig.stop().await;
    meters[0].set("clock_offset", "-100").unwrap();
    polls(
        &Rig::start_in(
            folder,
            &(bus(&line, "", &meters, &keys) + "control: {enabled: true}"),
        )
        .await,
    )
    .await;
    assert_eq!(meters[0].changes(), 1);
}
