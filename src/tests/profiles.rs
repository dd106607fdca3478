//! The `modbus` driver, against a device whose registers are written out by hand.

use std::collections::BTreeMap;

use async_trait::async_trait;
use serde_json::{Value, json};

use crate::config::AdHoc;
use crate::link::{LinkError, Port};
use crate::model::{Reading, Units};
use crate::wire::Request;

/// Registers and bits by function and address. It refuses a read that touches any other.
struct Device(BTreeMap<(u8, u16), u16>, Vec<(u8, u16, u16)>);

impl Device {
    fn with(blocks: &[(u8, u16, &[u16])]) -> Self {
        Self(
            blocks
                .iter()
                .flat_map(|(function, start, words)| {
                    (*start..)
                        .zip(*words)
                        .map(|(address, word)| ((*function, address), *word))
                })
                .collect(),
            Vec::new(),
        )
    }
}

#[async_trait]
impl Port for Device {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        let (function, [start, count]) = (
            request.pdu[0],
            [1, 3].map(|at| u16::from_be_bytes([request.pdu[at], request.pdu[at + 1]])),
        );
        self.1.push((function, start, count));
        let Some(words) = (start..start + count)
            .map(|address| self.0.get(&(function, address)).copied())
            .collect::<Option<Vec<_>>>()
        else {
            return Ok(vec![function | 0x80, 2]);
        };
        let data: Vec<u8> = match function {
            1 | 2 => words
                .chunks(8)
                .map(|bits| {
                    bits.iter()
                        .rev()
                        .fold(0, |byte, bit| byte << 1 | *bit as u8)
                })
                .collect(),
            _ => words.iter().flat_map(|word| word.to_be_bytes()).collect(),
        };
        Ok([vec![function, data.len() as u8], data].concat())
    }
}

fn build(profile: &str) -> Result<Box<dyn crate::drivers::Driver>, String> {
    let file = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
    std::fs::write(&file, profile).unwrap();
    let keys = [
        ("name", "a"),
        ("driver", "modbus"),
        ("link", "rtu:///x"),
        ("address", "1"),
        ("profile", file.path().to_str().unwrap()),
    ];
    let (_, meter) = AdHoc {
        keys: keys.map(|(key, value)| (key, value.into())).into(),
        options: Vec::new(),
    }
    .build()
    .map_err(|problems| problems.to_string())?;
    Ok((meter.family.build)(&meter.target))
}

/// The reading and the requests of the second poll.
async fn poll(profile: &str, mut device: Device) -> (Value, Vec<(u8, u16, u16)>) {
    let mut driver = build(profile).unwrap();
    let identity = driver
        .identify(&mut device, super::rig::START)
        .await
        .unwrap()
        .into();
    driver.read(&mut device).await.unwrap();
    device.1.clear();
    let reading = Reading {
        identity,
        time: jiff::Timestamp::UNIX_EPOCH,
        clock_offset: None,
        measurements: driver.read(&mut device).await.unwrap().unwrap(),
    };
    (
        json!(reading.json(
            "a",
            "modbus",
            Units {
                energy: crate::model::EnergyUnit::Mwh,
                ..Units::default()
            }
        )),
        device.1,
    )
}

#[tokio::test(start_paused = true)]
async fn the_example_profile_gives_its_points_alarms_and_vendor_values() {
    let holding = [
        0x0100, 0x0001, 0x3E80, 0x0000, 0, 0, 0x0001, 0xE240, 0x5A00, 0x0000, 0x8000,
    ];
    let inputs = [713, 9525, 0x40D9, 0x999A, 0, 0, 0x0000, 0x4348, 1450];
    let device = Device::with(&[
        (3, 0, &[0x0012, 0x3456]),
        (3, 10, &holding),
        (4, 0, &inputs),
        (2, 3, &[1, 1]),
        (1, 0, &[1]),
    ]);
    let (reading, requests) = poll(
        include_str!("../../config/profiles/pump-controller.yaml"),
        device,
    )
    .await;
    let values = json!({
        "system1_energy": 16777.21725, "pipe1_volume": 123.456, "meter_run_time": 1.5, "pipe1_temperature": 71.3, "pipe2_temperature": 45.25,
        "pipe1_pressure": 0.68, "system1_temperature_difference": 26.05, "pipe1_volume_flow": 12.0,
    });
    assert_eq!(
        (&reading["serial"], &reading["values"]),
        (&json!("00123456"), &values)
    );
    assert_eq!(
        (&reading["alarms"], &reading["vendor"]),
        (
            &json!(["hardware_fault", "leak"]),
            &json!({"running": 1, "speed_rpm": 1450})
        )
    );
    assert_eq!(requests, [(1, 0, 1), (2, 3, 2), (3, 10, 11), (4, 0, 9)]);
}

#[tokio::test(start_paused = true)]
async fn every_type_reads_in_every_order() {
    for (entry, words, value) in [
        ("type: i16, scale: 0.1", &[0xFFBC][..], json!(-6.8)),
        ("type: u16, byte_order: low_first", &[0x3412], json!(0x1234)),
        (
            "type: i32, word_order: low_first",
            &[0xFFFE, 0xFFFF],
            json!(-2),
        ),
        (
            "type: u32, byte_order: low_first",
            &[0x3412, 0x7856],
            json!(0x1234_5678),
        ),
        (
            "type: i64",
            &[0xFFFF, 0xFFFF, 0, 0],
            json!(-4_294_967_296_i64),
        ),
        ("type: f32", &[0x428E, 0x999A], json!(71.3)),
        (
            "type: f64, word_order: low_first",
            &[0, 0x1400, 0, 0x4170],
            json!(16_777_217.25),
        ),
        (
            "type: bcd64",
            &[0, 0x12, 0x3456, 0x7890],
            json!(1_234_567_890),
        ),
        ("type: bcd16", &[0x12A4], Value::Null),
        ("type: f32", &[0x7FC0, 0], Value::Null),
        ("type: i16, invalid: 0x8000", &[0x8000], Value::Null),
        ("type: u32, bit: 16", &[1, 0], json!(1)),
    ] {
        let (reading, _) = poll(
            &format!("model: x\nvalues:\n  - {{vendor: v, address: 5, {entry}}}"),
            Device::with(&[(3, 5, words)]),
        )
        .await;
        assert_eq!(reading["vendor"], json!({"v": value}), "{entry}");
    }
}

#[tokio::test(start_paused = true)]
async fn reads_merge_within_the_limits_and_stop_merging_where_the_device_refuses() {
    let entries: String = [0, 2, 4, 6, 10, 14, 30]
        .map(|address| format!("  - {{vendor: v{address}, address: {address}, type: u32}}\n"))
        .concat();
    let whole = || Device::with(&[(3, 0, &[0; 40])]);
    assert_eq!(
        poll(&format!("model: x\nvalues:\n{entries}"), whole())
            .await
            .1,
        [(3, 0, 16), (3, 30, 2)]
    );
    assert_eq!(
        poll(
            &format!("model: x\nmax_registers: 7\nvalues:\n{entries}"),
            whole()
        )
        .await
        .1,
        [(3, 0, 6), (3, 6, 6), (3, 14, 2), (3, 30, 2)]
    );

    let (reading, requests) = poll(
        &format!("model: x\nvalues:\n{entries}"),
        Device::with(&[(3, 0, &[0; 8]), (3, 10, &[0; 6])]),
    )
    .await;
    assert_eq!(requests, [(3, 0, 8), (3, 10, 6), (3, 30, 2)]);
    assert_eq!(
        (
            reading["vendor"].as_object().unwrap().len(),
            &reading["faults"][0]["name"]
        ),
        (6, &json!("block_refused"))
    );
}

#[test]
fn a_wrong_entry_is_refused_with_its_line() {
    for (entry, why) in [
        (
            "point: pipe1_temprature, address: 0, unit: K",
            "`pipe1_temperature`",
        ),
        (
            "point: pipe1_temperature, address: 0, unit: bar",
            "does not fit",
        ),
        ("point: pipe1_volume, address: 0", "give the `unit`"),
        ("vendor: v, address: 65536", "0 to 65535"),
        ("vendor: v, address: 65535, type: u32", "out of range"),
        ("vendor: v, address: 0, function: 5", "1, 2, 3 or 4"),
        ("vendor: v, alarm: leak, address: 0", "exactly one"),
        ("vendor: first, address: 0", "twice"),
        (
            "vendor: v, address: 0, fraction: {address: 200}",
            "never split",
        ),
    ] {
        let error = build(&format!(
            "model: x\nvalues:\n  - {{vendor: first, address: 1}}\n  - {{{entry}}}"
        ))
        .err()
        .unwrap();
        assert!(
            error.contains(".yaml:4: ") && error.contains(why),
            "{error}"
        );
    }
}
