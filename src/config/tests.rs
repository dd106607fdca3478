use std::path::Path;
use std::time::Duration;

use super::Config;

const HEAD: &str = "gateway: {name: g, timezone: UTC}\nlinks:\n  bus: {url: \"rtu:///dev/ttyX\"}\n";

fn parse(text: &str) -> Result<Config, String> {
    Config::parse(text, Path::new("a.yaml")).map_err(|problems| problems.to_string())
}

#[test]
fn every_example_loads_without_a_warning() {
    let files = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("config"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let examples: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|ending| ending == "yaml"))
        .collect();
    assert!(examples.len() >= 3);
    for path in examples {
        let config = Config::load(&path).unwrap();
        assert!(
            config.warnings.is_empty() && config.meters().count() > 0,
            "{path:?}: {:?}",
            config.warnings
        );
    }
}

#[test]
fn an_error_names_the_file_the_line_and_the_mend() {
    let meter = |keys: &str| {
        format!(
            "meters:\n  - {{name: a, driver: tvk, link: bus, address: 1, unit_id: 1}}\n  - {{{keys}}}"
        )
    };
    let second = |keys: &str| meter(&format!("name: b, link: bus, {keys}"));
    for (text, line, mend) in [
        (
            second("driver: tvk, address: 2, intervall: 5s"),
            6,
            "did you mean `interval`?",
        ),
        (
            second("driver: tvk, address: 2, interval: 60"),
            6,
            "write it with a unit",
        ),
        (
            second("driver: karrat, address: 2"),
            6,
            "did you mean `karat`?",
        ),
        (second("driver: tvk"), 6, "`address` is missing"),
        (
            second("driver: tvk, address: 1"),
            6,
            "`a` (a.yaml:5) has address 1 on the same bus",
        ),
        (
            second("driver: tvk, address: 0"),
            6,
            "the only meter on a bus",
        ),
        (second("driver: vhm-t, address: 250"), 6, "use 1 to 247"),
        (
            second("driver: tvk, address: 2, unit_id: 1"),
            6,
            "unit id 1 is that of `a`",
        ),
        (
            second("driver: tvk, address: 2, archives: [yearly]"),
            6,
            "no yearly archive",
        ),
        (
            second("driver: piterflow, address: 2, clock_sync: true"),
            6,
            "cannot be erased",
        ),
        (
            second("driver: vhm-t, address: 2, options: {word_ordr: low_first}"),
            6,
            "`word_order`",
        ),
        (
            second("driver: tvk, address: 2, caller: X"),
            6,
            "only for a listening link",
        ),
        (
            second("driver: tvk, address: 2, timezone: Moscow"),
            6,
            "time zone",
        ),
        (
            second("driver: tvk, address: 2, labels: {serial: x}"),
            6,
            "rename it",
        ),
        (
            meter("name: a, driver: tvk, link: bus, address: 2"),
            6,
            "used at a.yaml:5 too",
        ),
        (
            meter("name: b/c, driver: tvk, link: bus, address: 2"),
            6,
            "no / + #",
        ),
        (
            meter("name: b, driver: tvk, link: buss, address: 2"),
            6,
            "did you mean `bus`?",
        ),
        (
            meter("name: b, driver: tvk, link: \"gprs://0.0.0.0:5030\", caller: X, address: 2"),
            6,
            "only tmk-n130",
        ),
        (
            "  other: {url: \"ascii:///dev/ttyX\"}".into(),
            4,
            "same port as link `bus`",
        ),
        ("  bus: {url: \"ascii:///dev/ttyY\"}".into(), 4, "uplicate"),
        (
            "  in: {url: \"rtu+listen://0.0.0.0:502\"}\nmodbus: {listen: \"127.0.0.1:502\"}".into(),
            4,
            "same port as the Modbus server",
        ),
        (
            "http:\n  listen: 0.0.0.0:8080".into(),
            5,
            "set `http.token`",
        ),
        (
            "mqtt:\n  url: mqtt://h\n  username: u\n  password: ${HEATGATE_NO_SUCH_VARIABLE}"
                .into(),
            7,
            "is not set",
        ),
        ("modbus:\n  listen:".into(), 5, "has no value"),
        ("modbus:\n\tlisten: x".into(), 5, "not valid YAML"),
    ] {
        let error = parse(&format!("{HEAD}{text}")).unwrap_err();
        assert!(
            error.starts_with(&format!("a.yaml:{line}: "))
                && error.contains(mend)
                && !error.contains("\nerror"),
            "{text}\n{error}"
        );
    }
}

#[test]
fn all_errors_come_at_once_and_none_shows_a_password() {
    let error =
        parse("gateway: {timezone: Mars}\nmqtt: {url: \"mqtt://u:hunter2@h\", qos: 2}\nhtp: {}")
            .unwrap_err();
    assert!(
        error.lines().count() == 5 && !error.contains("hunter2"),
        "{error}"
    );
    assert!(
        !parse("mqtt:\n  password: hunter2: x")
            .unwrap_err()
            .contains("hunter2")
    );
}

#[test]
fn scalars_stay_as_typed_and_anchors_and_variables_work() {
    let meters = "meters:\n  - &first {name: no, driver: vhm-t, link: bus, serial: 00000005, labels: {floor: 1.10}}\n  \
                  - {<<: *first, name: \"${HEATGATE_NO_SUCH_VARIABLE:-1e3}$${x}\", serial: 0123, interval: 1h 30m}";
    let config = parse(&format!("{HEAD}{meters}")).unwrap();
    let meters: Vec<_> = config
        .meters()
        .map(|(_, meter)| {
            (
                &*meter.info.name,
                meter.target.serial.as_deref().unwrap(),
                &*meter.info.labels["floor"],
                meter.info.interval,
            )
        })
        .collect();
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
    let url = |link: &str, meter: &str| {
        let config =
            parse(&format!("gateway: {{timezone: UTC}}\nmeters:\n  - {{name: a, link: \"rtu:///x{link}\", {meter}}}"))
                .unwrap();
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
    let warnings = |interval| {
        parse(&format!("{HEAD}meters:\n  - {{name: a, driver: tvk, link: bus, address: 1, interval: {interval}}}"))
            .unwrap()
            .warnings
    };
    assert!(
        warnings("1s")[0].starts_with("a.yaml:3: link `bus` cannot carry")
            && warnings("2s").is_empty()
    );
}

fn with_list(bytes: &[u8]) -> Result<Vec<String>, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.csv"), bytes).unwrap();
    let config = Config::parse(
        &format!("{HEAD}meters_file: m.csv"),
        &folder.path().join("a.yaml"),
    )
    .map_err(|problems| problems.to_string())?;
    let describe = |meter: &crate::collector::MeterSettings| {
        let identity = crate::model::Identity {
            serial: "00000005".into(),
            ..Default::default()
        };
        let (info, is_five) = (
            &meter.info,
            identity.has_serial(meter.target.serial.as_deref().unwrap_or("")),
        );
        format!(
            "{} {} {:?} {is_five} {:?}",
            info.name, info.driver, meter.target.address, info.labels
        )
    };
    Ok(config.meters().map(|(_, meter)| describe(meter)).collect())
}

#[test]
fn a_meter_list_reads_the_same_however_it_was_saved() {
    let clean =
        "name,driver,link,address,serial,labels.district\nДом 12,karat,bus,1,00000005,Южный\n";
    let utf16 = |order: fn(u16) -> [u8; 2], text: &str| {
        text.encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    for bytes in [
        clean.as_bytes().to_vec(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        utf16(u16::to_le_bytes, &format!("\u{feff}{}", clean.replace(',', "\t"))),
        utf16(u16::to_be_bytes, clean),
        encoding_rs::WINDOWS_1251.encode(&clean.replace(',', ";")).0.into(),
        format!("Список приборов, 2026;;;\n\n;;;\n{}\n\n;;;;\n", clean.replace(',', ";")).into(),
        " Name , DRIVER ,Link,address,Serial,Labels.District,comment,\n\"Дом 12\", KARAT ,bus,1.0,5, Южный,x,".into(),
        "name;driver;link;address;serial;labels\nДом 12;karat;bus;1;\"=\"\"00000005\"\"\";district=Южный".into(),
        "name,driver,link,address,serial,labels.district,Remarks\nДом\u{a0}12,karat,bus,1,5,Южный,x".into(),
    ] {
        assert_eq!(
            with_list(&bytes).unwrap(),
            [r#"Дом 12 karat Some(1) true {"district": "Южный"}"#],
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn an_ambiguous_list_is_refused_with_its_row_and_cause() {
    let header = "name,driver,link,address,serial\n\n";
    for (bytes, message) in [
        (
            format!("{header}a,karat,bus,1,8.05E+07").into_bytes(),
            "m.csv:3: `serial`: `8.05E+07` is no serial number",
        ),
        (
            format!("{header}a,b,karat,bus,1,5").into(),
            "m.csv:3: column 6 has a value and no heading",
        ),
        (
            [header.as_bytes(), b"M\xFCller,karat,bus,1"].concat(),
            "m.csv:3: the file is not UTF-8",
        ),
        (
            [
                header.as_bytes(),
                &encoding_rs::IBM866.encode("Школа,karat,bus,1").0,
            ]
            .concat(),
            "m.csv:3: the file is not UTF-8",
        ),
        (
            "name,driver,link,adress".into(),
            "m.csv:1: unknown column `adress`; did you mean `address`?",
        ),
        ("a,karat,bus,1".into(), "m.csv:1: no header"),
        (b"PK\x03\x04".into(), "save it as \"CSV UTF-8\""),
    ] {
        let error = with_list(&bytes).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_file_over_64_mb_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((64 << 20) + 1).unwrap();
    assert!(
        Config::load(file.path())
            .unwrap_err()
            .to_string()
            .contains("larger than 64 MB")
    );
}
