//! The `modbus` driver, against a device whose registers are written out by hand.

use std::collections::BTreeMap;

use async_trait::async_trait;
use serde_json::{Value, json};

use super::rig::START;
use crate::config::AdHoc;
use crate::drivers::Driver;
use crate::link::{LinkError, Port};
use crate::model::{EnergyUnit, Reading, Units};
use crate::wire::Request;
use crate::wire::request::EXCEPTION;

/// The functions that read each table.
const COILS: u8 = 1;
const DISCRETE_INPUTS: u8 = 2;
const HOLDING: u8 = 3;
const INPUT: u8 = 4;

const NO_SUCH_REGISTER: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Read {
    function: u8,
    start: u16,
    count: u16,
}

fn read(function: u8, start: u16, count: u16) -> Read {
    Read {
        function,
        start,
        count,
    }
}

/// It refuses a read that touches any register or bit that it was not given.
#[derive(Default)]
struct Device {
    /// By function and address.
    contents: BTreeMap<(u8, u16), u16>,
    requests: Vec<Read>,
}

impl Device {
    fn with(mut self, function: u8, start: u16, words: &[u16]) -> Self {
        for (address, word) in (start..).zip(words) {
            self.contents.insert((function, address), *word);
        }
        self
    }

    fn data_for(&self, read: Read) -> Option<Vec<u8>> {
        let mut words = Vec::new();
        for address in read.start..read.start + read.count {
            words.push(*self.contents.get(&(read.function, address))?);
        }
        Some(match read.function {
            COILS | DISCRETE_INPUTS => words.chunks(8).map(packed).collect(),
            _ => words.iter().flat_map(|word| word.to_be_bytes()).collect(),
        })
    }
}

/// The first bit is the lowest.
fn packed(bits: &[u16]) -> u8 {
    let mut byte = 0;
    for (position, bit) in bits.iter().enumerate() {
        byte |= (*bit as u8) << position;
    }
    byte
}

#[async_trait]
impl Port for Device {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        let word_at = |at: usize| u16::from_be_bytes([request.pdu[at], request.pdu[at + 1]]);
        let function = request.function();
        let asked = read(function, word_at(1), word_at(3));
        self.requests.push(asked);
        let Some(data) = self.data_for(asked) else {
            return Ok(vec![function | EXCEPTION, NO_SUCH_REGISTER]);
        };
        Ok([vec![function, data.len() as u8], data].concat())
    }
}

fn build(profile: &str) -> Result<Box<dyn Driver>, String> {
    let file = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
    std::fs::write(&file, profile).unwrap();
    let keys = [
        ("name", "a"),
        ("driver", "modbus"),
        ("link", "rtu:///x"),
        ("address", "1"),
        ("profile", file.path().to_str().unwrap()),
    ];
    let ad_hoc = AdHoc {
        keys: keys.map(|(key, value)| (key, value.into())).into(),
        options: Vec::new(),
    };
    let (_, meter) = ad_hoc.build().map_err(|problems| problems.to_string())?;
    Ok((meter.family.build)(&meter.target))
}

struct Poll {
    reading: Value,
    requests: Vec<Read>,
}

/// In the first poll, the driver learns which reads the device refuses.
async fn second_poll(profile: &str, mut device: Device) -> Poll {
    let mut driver = build(profile).unwrap();
    let identity = driver.identify(&mut device, START).await.unwrap();
    driver.read(&mut device).await.unwrap();
    device.requests.clear();
    let measurements = driver.read(&mut device).await.unwrap().unwrap();
    let reading = Reading {
        identity: identity.into(),
        time: jiff::Timestamp::UNIX_EPOCH,
        clock_offset: None,
        measurements,
    };
    let units = Units {
        energy: EnergyUnit::Mwh,
        ..Units::default()
    };
    Poll {
        reading: json!(reading.json("a", "modbus", units)),
        requests: device.requests,
    }
}

#[tokio::test(start_paused = true)]
async fn the_example_profile_gives_its_points_alarms_and_vendor_values() {
    let holding = [
        0x0100, 0x0001, 0x3E80, 0x0000, 0, 0, 0x0001, 0xE240, 0x5A00, 0x0000, 0x8000,
    ];
    let inputs = [713, 9525, 0x40D9, 0x999A, 0, 0, 0x0000, 0x4348, 1450];
    let device = Device::default()
        .with(HOLDING, 0, &[0x0012, 0x3456])
        .with(HOLDING, 10, &holding)
        .with(INPUT, 0, &inputs)
        .with(DISCRETE_INPUTS, 3, &[1, 1])
        .with(COILS, 0, &[1]);
    let profile = include_str!("../../config/profiles/pump-controller.yaml");
    let Poll { reading, requests } = second_poll(profile, device).await;

    let values = json!({
        "system1_energy": 16777.21725,
        "pipe1_volume": 123.456,
        "meter_run_time": 1.5,
        "pipe1_temperature": 71.3,
        "pipe2_temperature": 45.25,
        "pipe1_pressure": 0.68,
        "system1_temperature_difference": 26.05,
        "pipe1_volume_flow": 12.0,
    });
    assert_eq!(reading["serial"], json!("00123456"));
    assert_eq!(reading["values"], values);
    assert_eq!(reading["alarms"], json!(["hardware_fault", "leak"]));
    assert_eq!(reading["vendor"], json!({"running": 1, "speed_rpm": 1450}));
    let expected = [
        read(COILS, 0, 1),
        read(DISCRETE_INPUTS, 3, 2),
        read(HOLDING, 10, 11),
        read(INPUT, 0, 9),
    ];
    assert_eq!(requests, expected);
}

#[tokio::test(start_paused = true)]
async fn every_type_reads_in_every_order() {
    #[rustfmt::skip]
    let cases: [(&str, &[u16], Value); 12] = [
        ("type: i16, scale: 0.1", &[0xFFBC], json!(-6.8)),
        ("type: u16, byte_order: low_first", &[0x3412], json!(0x1234)),
        ("type: i32, word_order: low_first", &[0xFFFE, 0xFFFF], json!(-2)),
        ("type: u32, byte_order: low_first", &[0x3412, 0x7856], json!(0x1234_5678)),
        ("type: i64", &[0xFFFF, 0xFFFF, 0, 0], json!(-4_294_967_296_i64)),
        ("type: f32", &[0x428E, 0x999A], json!(71.3)),
        ("type: f64, word_order: low_first", &[0, 0x1400, 0, 0x4170], json!(16_777_217.25)),
        ("type: bcd64", &[0, 0x12, 0x3456, 0x7890], json!(1_234_567_890)),
        ("type: bcd16", &[0x12A4], Value::Null),
        ("type: f32", &[0x7FC0, 0], Value::Null),
        ("type: i16, invalid: 0x8000", &[0x8000], Value::Null),
        ("type: u32, bit: 16", &[1, 0], json!(1)),
    ];
    for (entry, words, value) in cases {
        let profile = format!("model: x\nvalues:\n  - {{vendor: v, address: 5, {entry}}}");
        let device = Device::default().with(HOLDING, 5, words);
        let poll = second_poll(&profile, device).await;
        assert_eq!(poll.reading["vendor"], json!({"v": value}), "{entry}");
    }
}

#[tokio::test(start_paused = true)]
async fn reads_merge_within_the_limits_and_stop_merging_where_the_device_refuses() {
    let mut entries = String::new();
    for address in [0, 2, 4, 6, 10, 14, 30] {
        entries += &format!("  - {{vendor: v{address}, address: {address}, type: u32}}\n");
    }
    let profile = format!("model: x\nvalues:\n{entries}");
    let limited_profile = format!("model: x\nmax_registers: 7\nvalues:\n{entries}");
    let without_holes = || Device::default().with(HOLDING, 0, &[0; 40]);
    let holding = |start, count| read(HOLDING, start, count);

    let poll = second_poll(&profile, without_holes()).await;
    assert_eq!(poll.requests, [holding(0, 16), holding(30, 2)]);

    let poll = second_poll(&limited_profile, without_holes()).await;
    let expected = [holding(0, 6), holding(6, 6), holding(14, 2), holding(30, 2)];
    assert_eq!(poll.requests, expected);

    let with_holes = Device::default()
        .with(HOLDING, 0, &[0; 8])
        .with(HOLDING, 10, &[0; 6]);
    let Poll { reading, requests } = second_poll(&profile, with_holes).await;
    assert_eq!(requests, [holding(0, 8), holding(10, 6), holding(30, 2)]);
    assert_eq!(reading["vendor"].as_object().unwrap().len(), 6);
    assert_eq!(reading["faults"][0]["name"], json!("block_refused"));
}

#[test]
fn a_wrong_entry_is_refused_with_its_line() {
    #[rustfmt::skip]
    let cases = [
        ("point: pipe1_temprature, address: 0, unit: K", "`pipe1_temperature`"),
        ("point: pipe1_temperature, address: 0, unit: bar", "does not fit"),
        ("point: pipe1_volume, address: 0", "give the `unit`"),
        ("vendor: v, address: 65536", "0 to 65535"),
        ("vendor: v, address: 65535, type: u32", "out of range"),
        ("vendor: v, address: 0, function: 5", "1, 2, 3 or 4"),
        ("vendor: v, alarm: leak, address: 0", "exactly one"),
        ("vendor: first, address: 0", "twice"),
        ("vendor: v, address: 0, fraction: {address: 200}", "never split"),
    ];
    for (entry, why) in cases {
        let first_entry = "{vendor: first, address: 1}";
        let profile = format!("model: x\nvalues:\n  - {first_entry}\n  - {{{entry}}}");
        let error = build(&profile).err().unwrap();
        assert!(error.contains(".yaml:4: "), "{error}");
        assert!(error.contains(why), "{error}");
    }
}
