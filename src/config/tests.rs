use std::path::Path;
use std::time::Duration;

use super::Config;
use crate::collector::MeterSettings;
use crate::model::Identity;

/// The first three lines of most files here.
const HEAD: &str = "gateway: {name: g, timezone: UTC}\n\
                    links:\n  bus: {url: \"rtu:///dev/ttyX\"}\n";

fn parse(text: &str) -> Result<Config, String> {
    Config::parse(text, Path::new("a.yaml")).map_err(|problems| problems.to_string())
}

fn parse_after_head(text: &str) -> Result<Config, String> {
    parse(&format!("{HEAD}{text}"))
}

#[track_caller]
fn assert_one_error(text: &str, line: u32, mend: &str) {
    let error = parse_after_head(text).unwrap_err();
    let location = format!("a.yaml:{line}: ");
    assert!(error.starts_with(&location), "{text}\n{error}");
    assert!(error.contains(mend), "{text}\n{error}");
    assert!(!error.contains("\nerror"), "{text}\n{error}");
}

/// A sound meter `a` stands on line 5, and one with these keys on line 6.
#[track_caller]
fn assert_second_meter_is_refused(keys: &str, mend: &str) {
    let first = "name: a, driver: tvk, link: bus, address: 1, unit_id: 1";
    let text = format!("meters:\n  - {{{first}}}\n  - {{{keys}}}");
    assert_one_error(&text, 6, mend);
}

#[test]
fn every_example_loads_without_a_warning() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("config");
    let files = std::fs::read_dir(folder).unwrap();
    let examples: Vec<_> = files
        .map(|file| file.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "yaml"))
        .collect();
    assert!(examples.len() >= 3);
    for path in examples {
        let config = Config::load(&path).unwrap();
        let warnings = &config.warnings;
        assert!(warnings.is_empty(), "{path:?}: {warnings:?}");
        assert!(config.meters().count() > 0, "{path:?}");
    }
}

#[test]
fn an_error_in_a_meters_keys_names_the_file_the_line_and_the_mend() {
    #[rustfmt::skip]
    let cases = [
        ("driver: tvk, address: 2, intervall: 5s", "did you mean `interval`?"),
        ("driver: tvk, address: 2, interval: 60", "write it with a unit"),
        ("driver: karrat, address: 2", "did you mean `karat`?"),
        ("driver: tvk", "`address` is missing"),
        ("driver: tvk, address: 1", "`a` (a.yaml:5) has address 1 on the same bus"),
        ("driver: tvk, address: 0", "the only meter on a bus"),
        ("driver: vhm-t, address: 250", "use 1 to 247"),
        ("driver: tvk, address: 2, unit_id: 1", "unit id 1 is that of `a`"),
        ("driver: tvk, address: 2, archives: [yearly]", "no yearly archive"),
        ("driver: piterflow, address: 2, clock_sync: true", "cannot be erased"),
        ("driver: vhm-t, address: 2, options: {word_ordr: low_first}", "`word_order`"),
        ("driver: tvk, address: 2, caller: X", "only for a listening link"),
        ("driver: tvk, address: 2, timezone: Moscow", "time zone"),
        ("driver: tvk, address: 2, labels: {serial: x}", "rename it"),
    ];
    for (keys, mend) in cases {
        assert_second_meter_is_refused(&format!("name: b, link: bus, {keys}"), mend);
    }
}

#[test]
fn an_error_in_a_meters_name_or_link_names_the_file_the_line_and_the_mend() {
    let on_gprs = "name: b, driver: tvk, link: \"gprs://0.0.0.0:5030\", caller: X, address: 2";
    #[rustfmt::skip]
    let cases = [
        ("name: a, driver: tvk, link: bus, address: 2", "used at a.yaml:5 too"),
        ("name: b/c, driver: tvk, link: bus, address: 2", "no / + #"),
        ("name: b, driver: tvk, link: buss, address: 2", "did you mean `bus`?"),
        (on_gprs, "only tmk-n130"),
    ];
    for (keys, mend) in cases {
        assert_second_meter_is_refused(keys, mend);
    }
}

#[test]
fn an_error_in_a_link_or_an_output_names_the_file_the_line_and_the_mend() {
    let port_502_twice = "  in: {url: \"rtu+listen://0.0.0.0:502\"}\n\
                          modbus: {listen: \"127.0.0.1:502\"}";
    let unset_password =
        "mqtt:\n  url: mqtt://h\n  username: u\n  password: ${HEATGATE_NO_SUCH_VARIABLE}";
    #[rustfmt::skip]
    let cases = [
        ("  other: {url: \"ascii:///dev/ttyX\"}", 4, "same port as link `bus`"),
        ("  bus: {url: \"ascii:///dev/ttyY\"}", 4, "uplicate"),
        (port_502_twice, 4, "same port as the Modbus server"),
        ("http:\n  listen: 0.0.0.0:8080", 5, "set `http.token`"),
        (unset_password, 7, "is not set"),
        ("modbus:\n  listen:", 5, "has no value"),
        ("modbus:\n\tlisten: x", 5, "not valid YAML"),
    ];
    for (text, line, mend) in cases {
        assert_one_error(text, line, mend);
    }
}

#[test]
fn all_errors_come_at_once_and_none_shows_a_password() {
    let text = "gateway: {timezone: Mars}\n\
                mqtt: {url: \"mqtt://u:hunter2@h\", qos: 2}\n\
                htp: {}";
    let error = parse(text).unwrap_err();
    assert_eq!(error.lines().count(), 5, "{error}");
    assert!(!error.contains("hunter2"), "{error}");

    let error = parse("mqtt:\n  password: hunter2: x").unwrap_err();
    assert!(!error.contains("hunter2"));
}

#[test]
fn scalars_stay_as_typed_and_anchors_and_variables_work() {
    let first = "&first {name: no, driver: vhm-t, link: bus, serial: 00000005, \
                 labels: {floor: 1.10}}";
    let second = "{<<: *first, name: \"${HEATGATE_NO_SUCH_VARIABLE:-1e3}$${x}\", serial: 0123, \
                  interval: 1h 30m}";
    let config = parse_after_head(&format!("meters:\n  - {first}\n  - {second}")).unwrap();

    let mut meters = Vec::new();
    for (_, meter) in config.meters() {
        let serial = meter.target.serial.as_deref().unwrap();
        let floor = meter.info.labels["floor"].as_str();
        meters.push((&*meter.info.name, serial, floor, meter.info.interval));
    }
    assert_eq!(
        meters,
        [
            ("no", "00000005", "1.10", Duration::from_secs(60)),
            ("1e3${x}", "0123", "1.10", Duration::from_secs(5400))
        ]
    );
}

#[test]
fn serial_defaults_come_from_the_driver() {
    let url = |query: &str, keys: &str| {
        let meter = format!("{{name: a, link: \"rtu:///x{query}\", {keys}}}");
        let text = format!("gateway: {{timezone: UTC}}\nmeters:\n  - {meter}");
        let config = parse(&text).unwrap();
        config.links[0].settings.url.to_string()
    };
    assert_eq!(url("", "driver: vhm-t, address: 1"), "rtu:///x?stop_bits=2");
    assert_eq!(
        url("?stop_bits=1", "driver: vhm-t, address: 1"),
        "rtu:///x?stop_bits=1"
    );
    assert_eq!(
        url("", "driver: tmk-n130, address: 0"),
        "rtu:///x?dtr=false&rts=false"
    );
    assert_eq!(url("", "driver: tmk-n130, address: 1"), "rtu:///x");
}

#[test]
fn a_bus_that_cannot_carry_its_intervals_is_warned_of() {
    // A TVK's poll moves about 990 bytes, which take over a second at 9600 baud.
    let warnings = |interval: &str| {
        let keys = format!("name: a, driver: tvk, link: bus, address: 1, interval: {interval}");
        let config = parse_after_head(&format!("meters:\n  - {{{keys}}}")).unwrap();
        config.warnings
    };
    assert!(warnings("1s")[0].starts_with("a.yaml:3: link `bus` cannot carry"));
    assert!(warnings("2s").is_empty());
}

#[test]
fn minutes_that_could_be_meant_as_months_are_warned_of_and_limit_nothing() {
    let with = |retention: &str, backfill: &str| {
        let text = format!(
            "gateway: {{timezone: UTC, retention: {retention}}}\n\
             meters:\n  - {{name: a, driver: tvk, link: \"tcp://h:1\", address: 1, \
             backfill: {backfill}, settings_interval: 30m}}"
        );
        let config = parse(&text).unwrap();
        let backfill = config.meters().next().unwrap().1.backfill;
        (config.retention, backfill, config.warnings)
    };
    let (retention, backfill, warnings) = with("36m", "3 m");
    assert_eq!((retention, backfill), (None, None));
    assert_eq!(warnings.len(), 2, "{warnings:?}");
    assert!(warnings[0].starts_with("a.yaml:1: `retention: 36m` is ignored"));
    assert!(warnings[0].contains("1116d"));
    assert!(warnings[1].starts_with("a.yaml:3: `backfill: 3m` is ignored"));

    let minutes = |count| Some(Duration::from_mins(count));
    assert_eq!(with("1h 30m", "3min"), (minutes(90), minutes(3), vec![]));
}

#[test]
fn a_fault_of_a_profiles_unit_is_shown_on_the_units_line_and_no_other_fault_is() {
    let error_of = |meaning: &str| {
        let folder = tempfile::tempdir().unwrap();
        let profile = format!("model: m\nvalues:\n  - address: 0\n    {meaning}\n    unit: kg\n");
        std::fs::write(folder.path().join("p.yaml"), profile).unwrap();
        let meter = "{name: a, driver: modbus, link: bus, address: 1, profile: p.yaml}";
        let text = format!("{HEAD}meters:\n  - {meter}");
        let problems = Config::parse(&text, &folder.path().join("a.yaml")).unwrap_err();
        problems.to_string()
    };
    assert!(error_of("point: pipe1_pressure").contains("p.yaml:5: the unit does not fit"));
    assert!(error_of("vendor: unit price").contains("p.yaml:3: write `unit price` in"));
}

/// A line for each meter of a list with these bytes.
fn read_list(bytes: &[u8]) -> Result<Vec<String>, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.csv"), bytes).unwrap();
    let text = format!("{HEAD}meters_file: m.csv");
    let parsed = Config::parse(&text, &folder.path().join("a.yaml"));
    let config = parsed.map_err(|problems| problems.to_string())?;
    Ok(config.meters().map(|(_, meter)| describe(meter)).collect())
}

fn describe(meter: &MeterSettings) -> String {
    let meter_five = Identity {
        serial: "00000005".into(),
        ..Default::default()
    };
    let is_five = meter_five.has_serial(meter.target.serial.as_deref().unwrap_or(""));
    let info = &meter.info;
    format!(
        "{} {} {:?} {is_five} {:?}",
        info.name, info.driver, meter.target.address, info.labels
    )
}

fn utf16(text: &str, byte_order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(byte_order).collect()
}

#[test]
fn a_meter_list_reads_the_same_however_it_was_saved() {
    let clean = "name,driver,link,address,serial,labels.district\n\
                 Дом 12,karat,bus,1,00000005,Южный\n";
    let with_crlf = clean.replace('\n', "\r\n");
    let with_tabs = clean.replace(',', "\t");
    let with_semicolons = clean.replace(',', ";");
    let (in_windows_1251, ..) = encoding_rs::WINDOWS_1251.encode(&with_semicolons);
    let untidy = " Name , DRIVER ,Link,address,Serial,Labels.District,comment,\n\
                  \"Дом 12\", KARAT ,bus,1.0,5, Южный,x,";
    let with_formula = "name;driver;link;address;serial;labels\n\
                        Дом 12;karat;bus;1;\"=\"\"00000005\"\"\";district=Южный";
    let with_no_break_space = "name,driver,link,address,serial,labels.district,Remarks\n\
                               Дом\u{a0}12,karat,bus,1,5,Южный,x";
    let lists: [Vec<u8>; 9] = [
        clean.into(),
        format!("\u{feff}{with_crlf}").into(),
        utf16(&format!("\u{feff}{with_tabs}"), u16::to_le_bytes),
        utf16(clean, u16::to_be_bytes),
        in_windows_1251.into(),
        format!("Список приборов, 2026;;;\n\n;;;\n{with_semicolons}\n\n;;;;\n").into(),
        untidy.into(),
        with_formula.into(),
        with_no_break_space.into(),
    ];
    for bytes in lists {
        assert_eq!(
            read_list(&bytes).unwrap(),
            [r#"Дом 12 karat Some(1) true {"district": "Южный"}"#],
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn an_ambiguous_list_is_refused_with_its_row_and_cause() {
    let on_line_3 = |row: &[u8]| [b"name,driver,link,address,serial\n\n", row].concat();
    let (in_cp866, ..) = encoding_rs::IBM866.encode("Школа,karat,bus,1");
    #[rustfmt::skip]
    let cases = [
        (on_line_3(b"a,karat,bus,1,8.05E+07"), "m.csv:3: `serial`: `8.05E+07` is no serial number"),
        (on_line_3(b"a,b,karat,bus,1,5"), "m.csv:3: column 6 has a value and no heading"),
        (on_line_3(b"M\xFCller,karat,bus,1"), "m.csv:3: the file is not UTF-8"),
        (on_line_3(&in_cp866), "m.csv:3: the file is not UTF-8"),
        (
            "name,driver,link,adress".into(),
            "m.csv:1: unknown column `adress`; did you mean `address`?",
        ),
        ("a,karat,bus,1".into(), "m.csv:1: no header"),
        (b"PK\x03\x04".into(), "save it as \"CSV UTF-8\""),
    ];
    for (bytes, message) in cases {
        let error = read_list(&bytes).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_file_over_64_mb_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((64 << 20) + 1).unwrap();
    let problems = Config::load(file.path()).unwrap_err();
    assert!(problems.to_string().contains("larger than 64 MB"));
}
