//! Settings, clocks and scanning, through the API of a running gateway.

use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::rig::*;
use crate::model::EventKind;
use crate::simulator::{Clock, Line, Meter};

const TOKEN_HEADER: &str = "Authorization: Bearer key\r\n";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Control {
    Enabled,
    Disabled,
}

async fn gateway(meters: &[Meter], control: Control, meter_keys: &str) -> (Line, Rig) {
    let line = serve("rtu+tcp", meters, "").await;
    let meter_keys = format!("archives: [], {meter_keys}");
    let bus = bus(&line, "timeout: 200ms", meters, &meter_keys);
    let enabled = control == Control::Enabled;
    let text = format!(
        "{bus}\
         http: {{listen: \"127.0.0.1:0\"}}\n\
         control: {{token: key, enabled: {enabled}}}\n"
    );
    let rig = Rig::start(&text).await;
    (line, rig)
}

struct ApiResponse {
    status: u16,
    body: Value,
}

impl ApiResponse {
    fn error(&self) -> &str {
        self.body["error"].as_str().unwrap()
    }

    fn clock_offset(&self) -> i64 {
        self.body["clock_offset"].as_i64().unwrap()
    }
}

async fn send(rig: &Rig, method: &str, path: &str, body: &str) -> ApiResponse {
    let request = format!("{method} /api/v1/{path}");
    let (status, _, body) = rig.http(&request, TOKEN_HEADER, body).await;
    ApiResponse {
        status,
        body: serde_json::from_slice(&body).unwrap(),
    }
}

async fn get(rig: &Rig, path: &str) -> ApiResponse {
    send(rig, "GET", path, "").await
}

async fn post(rig: &Rig, path: &str) -> ApiResponse {
    send(rig, "POST", path, "").await
}

async fn put(rig: &Rig, path: &str, value: &str) -> ApiResponse {
    send(rig, "PUT", path, &json!({"value": value}).to_string()).await
}

fn changes_to(meters: &[Meter]) -> u64 {
    meters.iter().map(Meter::changes).sum()
}

fn is_unread(setting: &Value) -> bool {
    let name = setting["name"].as_str().unwrap();
    // A Piterflow RS has no battery.
    let needs_battery = name.contains("battery") || name.contains("measuring_period");
    setting["value"].is_null() && !needs_battery
}

#[tokio::test(start_paused = true)]
async fn every_setting_of_every_family_can_be_read_and_no_read_or_scan_changes_a_meter() {
    let meters = Site::new().five(3);
    let (_line, rig) = gateway(&meters, Control::Enabled, "").await;
    for meter in &meters {
        let address = meter.address();
        let settings = get(&rig, &format!("meters/m{address}/settings")).await;
        assert_eq!(settings.status, 200);
        for setting in settings.body.as_array().unwrap() {
            assert!(!is_unread(setting), "{setting}");
        }
        let reading = post(&rig, &format!("meters/m{address}/read")).await;
        assert_eq!(reading.body["driver"], meter.driver());
        let found = post(&rig, &format!("links/bus/scan/{address}")).await;
        assert_eq!(found.body["driver"], meter.driver());
    }
    let nobody = post(&rig, "links/bus/scan/9").await;
    assert_eq!(nobody.status, 200);
    assert_eq!(nobody.body, Value::Null);
    assert_eq!(changes_to(&meters), 0);
}

#[tokio::test(start_paused = true)]
async fn a_working_setting_is_checked_written_after_the_password_read_back_and_recorded() {
    // The driver, the simulator's options, the setting, its new value, and that value in JSON.
    #[rustfmt::skip]
    let changes = [
        ("tvk", "password=abc1", "remote_cold_water_temperature", "-1.25", json!(-1.25)),
        ("tvk", "password=abc1", "site_name", "Дом 12", json!("Дом 12")),
        ("tmk-n130", "password=abc1", "server_ip", "192.0.2.7", json!("192.0.2.7")),
        ("tmk-n130", "password=abc1", "schedule", "weekly", json!("weekly")),
        ("vhm-t", "", "report_day", "25", json!(25)),
        ("vhm-t", "", "pulse1_volume", "70000.123", json!(70000.123)),
        ("piterflow", "password=abc1", "output1_threshold", "1.3", json!(1.3)),
    ];
    for (driver, options, name, value, shown) in changes {
        let meters = [Site::new().meter(driver, 1, Some(3), options)];
        let meter_keys = if options.is_empty() {
            ""
        } else {
            "options: {password: abc1}"
        };
        let (_line, rig) = gateway(&meters, Control::Enabled, meter_keys).await;
        let path = format!("meters/m1/settings/{name}");

        let impossible = put(&rig, &path, &"9".repeat(60)).await;
        assert_eq!(impossible.status, 400, "{name}");
        assert_eq!(meters[0].changes(), 0, "{name}");

        let ApiResponse { status, body } = put(&rig, &path, value).await;
        assert_eq!(status, 200, "{body}");
        assert_eq!(body["setting"]["value"], shown, "{body}");
        assert_eq!(body["confirmed"], true, "{body}");
        let event = rig.first_event("m1", EventKind::Write).await;
        assert_eq!(event.data["new"], shown);

        let frames = rig.text("/api/v1/links").await;
        for password in ["61 62", "62 61", "abc1"] {
            assert!(!frames.contains(password), "{frames}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_change_is_refused_without_the_right_the_level_or_the_password() {
    let meters = [
        Site::new().meter("tvk", 1, Some(3), "password=abc1"),
        Site::new().meter("piterflow", 2, Some(3), ""),
    ];
    let (_line, closed) = gateway(&meters, Control::Disabled, "").await;
    let change = put(&closed, "meters/m1/settings/rings", "2").await;
    assert_eq!(change.status, 403);
    assert_eq!(post(&closed, "meters/m1/clock/sync").await.status, 403);
    for (header, expected) in [("", 401), ("Authorization: Bearer other\r\n", 403)] {
        let (status, ..) = closed.http("POST /api/v1/meters/m1/read", header, "").await;
        assert_eq!(status, expected);
    }

    let (_line, rig) = gateway(&meters, Control::Enabled, "options: {password: wrong}").await;
    for (path, status, why) in [
        ("m1/settings/report_day", 400, "only `working`"),
        ("m1/settings/ringz", 400, "`rings`"),
        ("m2/settings/leak_time", 502, "password"),
    ] {
        let refusal = put(&rig, &format!("meters/{path}"), "2").await;
        assert_eq!(refusal.status, status, "{path}: {}", refusal.body);
        assert!(refusal.error().contains(why), "{path}: {}", refusal.body);
    }
    let password = get(&rig, "meters/m1/settings/gprs_password").await;
    assert_eq!(password.body[0]["value"], "********");

    let oversized = json!({"value": "x".repeat(5000)}).to_string();
    let request = "PUT /api/v1/meters/m1/settings/rings";
    let (status, ..) = rig.http(request, TOKEN_HEADER, &oversized).await;
    assert_eq!(status, 413);
    assert_eq!(changes_to(&meters), 0);
}

/// How many meters have their settings in the store. It fails until the store has its tables.
fn stored_settings(rig: &Rig) -> rusqlite::Result<i64> {
    let path = rig.folder.path().join("data/heatgate.db");
    let database = rusqlite::Connection::open(path).unwrap();
    database.query_row("SELECT count(*) FROM settings", [], |row| row.get(0))
}

#[tokio::test(start_paused = true)]
async fn a_setting_changed_at_the_keypad_becomes_an_event_even_across_a_restart() {
    let meters = Site::new().five(3);
    let (line, rig) = gateway(&meters, Control::Disabled, "").await;
    eventually(async || expect(stored_settings(&rig) == Ok(5), "settings are unread")).await;
    let folder = rig.stop().await;
    set_on_each(&meters, "change_setting", "true");
    let rig = Rig::start_in(folder, &bus(&line, "", &meters, "archives: []")).await;
    for (name, setting) in [
        ("m1", "pipe1_pulse_weight"),
        ("m2", "pipe1_pulse_weight"),
        ("m3", "display_energy_unit"),
        ("m4", "fitted_in"),
        ("m5", "cutoff_flow"),
    ] {
        let event = rig.first_event(name, EventKind::SettingsChanged).await;
        assert_eq!(event.text, format!("settings changed: {setting}"));
    }
}

/// A site whose clock runs with the real one, and the key for its zone, in which it is well inside
/// the hour.
fn site_of_now() -> (Site, String) {
    let now = Timestamp::now();
    for zone in ["UTC", "Asia/Kolkata"] {
        let wall_time = now.in_tz(zone).unwrap().datetime();
        if (10..45).contains(&wall_time.minute()) {
            let site = Site(Clock::new(wall_time, 1.0));
            return (site, format!("timezone: {zone}"));
        }
    }
    unreachable!("the zones are half an hour apart");
}

async fn sync_clock(rig: &Rig, name: &str) -> ApiResponse {
    post(rig, &format!("meters/{name}/clock/sync")).await
}

#[tokio::test(start_paused = true)]
async fn each_clock_is_corrected_within_its_vendors_rules() {
    let (site, zone) = site_of_now();
    let meters = site.five(3);
    set_on_each(&meters, "clock_offset", "100");
    let (_line, rig) = gateway(&meters, Control::Enabled, &zone).await;
    for (name, why) in [
        ("m1", "set-up level"),
        ("m2", "set-up level"),
        ("m5", "password"),
    ] {
        assert!(sync_clock(&rig, name).await.error().contains(why));
    }

    set_on_each(&meters[..2], "unsealed", "true");
    for (name, offset_left) in [("m1", 0), ("m2", 0), ("m3", 90), ("m4", 0)] {
        let clock = sync_clock(&rig, name).await;
        assert_eq!(clock.status, 200, "{name}: {}", clock.body);
        let error = clock.clock_offset() - offset_left;
        assert!(error.abs() <= 2, "{name}: {}", clock.body);
    }
    let second_correction = sync_clock(&rig, "m3").await;
    assert!(second_correction.error().contains("one correction a day"));

    let meter_keys = format!("{zone}, options: {{password: \"0000\"}}");
    let (_line, rig) = gateway(&meters[4..], Control::Enabled, &meter_keys).await;
    let clock = sync_clock(&rig, "m5").await;
    assert!(
        (clock.clock_offset() - 40).abs() <= 2,
        "the limit in register 410 is 60 s: {}",
        clock.body
    );
}

#[tokio::test(start_paused = true)]
async fn a_tvks_clock_is_moved_no_further_than_its_own_limit() {
    let (site, zone) = site_of_now();
    let meters = [site.meter("tvk", 1, Some(3), "clock_step_limit=2")];
    meters[0].set("clock_offset", "300").unwrap();
    meters[0].set("unsealed", "true").unwrap();
    let (_line, rig) = gateway(&meters, Control::Enabled, &zone).await;
    let clock = sync_clock(&rig, "m1").await;
    assert!(
        (180..=186).contains(&clock.clock_offset()),
        "{}",
        clock.body
    );
}

#[tokio::test(start_paused = true)]
async fn a_calculator_with_a_dead_clock_is_read_and_its_clock_can_be_set() {
    let (site, zone) = site_of_now();
    let meters = &site.five(3)[..2];
    set_on_each(meters, "dead_clock", "true");
    set_on_each(meters, "unsealed", "true");
    let (_line, rig) = gateway(meters, Control::Enabled, &zone).await;
    for meter in meters {
        rig.shows(meter).await;
        assert_eq!(meter.live().meter_time, None);
        let clock = sync_clock(&rig, &name_of(meter)).await;
        assert!(clock.clock_offset().abs() <= 2, "{}", clock.body);
    }
}

#[tokio::test(start_paused = true)]
async fn a_value_that_a_piterflow_has_already_is_not_written() {
    let meters = [Site::new().meter("piterflow", 1, Some(3), "")];
    let (_line, rig) = gateway(&meters, Control::Enabled, "options: {password: \"0000\"}").await;
    let path = "meters/m1/settings/address";
    let unchanged = put(&rig, path, "1").await;
    assert_eq!(unchanged.body["confirmed"], true, "{}", unchanged.body);
    assert_eq!(meters[0].changes(), 0);
}

async fn five_polls(rig: &Rig) {
    let mut news = rig.gateway.live().news();
    for _ in 0..5 {
        news.recv().await.unwrap();
    }
}

/// The offset is seen before and after them. The host's wall clock does not move meanwhile.
async fn hours_pass(rig: &Rig, hours: u64) {
    five_polls(rig).await;
    tokio::time::advance(Duration::from_hours(hours)).await;
    five_polls(rig).await;
}

#[tokio::test(start_paused = true)]
async fn the_gateway_corrects_a_clock_only_under_control_after_six_hours_and_once_a_day() {
    let (site, zone) = site_of_now();
    site.0.set_speed(0.0);
    let meters = [site.meter("vhm-t", 1, Some(3), "")];
    let meter_keys = format!("{zone}, clock_sync: true");
    meters[0].set("clock_offset", "-100").unwrap();
    let (_line, closed) = gateway(&meters, Control::Disabled, &meter_keys).await;
    hours_pass(&closed, 7).await;
    assert_eq!(meters[0].changes(), 0);

    let (line, rig) = gateway(&meters, Control::Enabled, &meter_keys).await;
    hours_pass(&rig, 5).await;
    assert_eq!(meters[0].changes(), 0);
    hours_pass(&rig, 2).await;
    let event = rig.first_event("m1", EventKind::Write).await;
    assert_eq!(event.data["by"], "gateway");
    let folder = rig.stop().await;

    meters[0].set("clock_offset", "-100").unwrap();
    let text = bus(&line, "", &meters, &meter_keys) + "control: {enabled: true}";
    let rig = Rig::start_in(folder, &text).await;
    hours_pass(&rig, 7).await;
    assert_eq!(meters[0].changes(), 1);
}
