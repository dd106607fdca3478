//! The Modbus-TCP server, as a client sees it. Addresses are written out as they are published.

use futures_util::future::join_all;
use jiff::civil::DateTime;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_modbus::client::{Context, Reader, Writer, tcp};
use tokio_modbus::{ExceptionCode, Slave};

use super::rig::*;
use crate::live::Status;
use crate::model::Archive;
use crate::simulator::{Line, Meter};

/// The meter's address on its bus, and its unit id.
const UNIT: u8 = 7;

/// A gateway that has read its one meter.
struct Served {
    rig: Rig,
    _line: Line,
    meter: Meter,
}

impl Served {
    async fn start(driver: &str, modbus_keys: &str, meter_keys: &str) -> Self {
        let meters = [Site::new().meter(driver, UNIT, Some(80), "")];
        let line = serve("rtu+tcp", &meters, "").await;
        let mut config = bus(&line, "timeout: 200ms", &meters, meter_keys);
        config += &format!("modbus: {{listen: \"127.0.0.1:0\", {modbus_keys}}}\n");
        config += "http: {listen: \"127.0.0.1:0\"}\n";
        let rig = Rig::start(&config).await;
        let [meter] = meters;
        rig.shows(&meter).await;
        Self {
            rig,
            _line: line,
            meter,
        }
    }

    async fn client(&self) -> Context {
        connect(&self.rig, UNIT).await
    }

    async fn raw_stream(&self) -> TcpStream {
        let address = self.rig.gateway.modbus_address().unwrap();
        TcpStream::connect(address).await.unwrap()
    }
}

async fn connect(rig: &Rig, unit: u8) -> Context {
    let address = rig.gateway.modbus_address().unwrap();
    tcp::connect_slave(address, Slave(unit)).await.unwrap()
}

async fn read(client: &mut Context, start: u16, count: u16) -> Result<Vec<u16>, ExceptionCode> {
    client.read_holding_registers(start, count).await.unwrap()
}

async fn is_closed(stream: &mut TcpStream) -> bool {
    // A reset closes it too.
    stream.read(&mut [0; 8]).await.unwrap_or(0) == 0
}

/// The high word comes first.
fn bits(words: &[u16]) -> u64 {
    let mut bits = 0;
    for word in words {
        bits = bits << 16 | u64::from(*word);
    }
    bits
}

/// An f32 from two words, or an f64 from four.
fn float(words: &[u16]) -> f64 {
    if words.len() == 2 {
        f32::from_bits(bits(words) as u32).into()
    } else {
        f64::from_bits(bits(words))
    }
}

fn unix_time(utc: DateTime) -> i64 {
    utc.in_tz("UTC").unwrap().timestamp().as_second()
}

#[tokio::test(start_paused = true)]
async fn the_map_holds_the_meters_values_at_their_published_addresses() {
    let served = Served::start("tvk", "", "").await;
    served.meter.set("fault", "temperature_sensor").unwrap();
    served.rig.shows(&served.meter).await;
    let mut client = served.client().await;
    let given = served.meter.live().values;

    let header = read(&mut client, 0, 100).await.unwrap();
    assert_eq!(header[..2], [1, 1], "version and status");
    assert_eq!(bits(&header[8..10]), 1 << 2, "alarms");
    assert_eq!(header[10..14], [1, 0, 0, 0], "driver and units");
    assert_eq!(header[14..16], [0x449A, 0x522B], "1234.5678");
    assert_eq!(header[16..19], [0x3130, 0x3037, 0], "1007");
    assert_eq!(header[24..28], [0x5456, 0x4B2D, 0x3031, 0], "TVK-01");
    let reading_time = bits(&header[4..6]) as i64;
    let clock_offset = bits(&header[6..8]) as i32;
    assert_eq!(i64::from(clock_offset), unix_time(START) - reading_time);

    let reply = client.read_input_registers(100, 122).await.unwrap();
    let floats = reply.unwrap();
    let temperature = float(&floats[60..62]);
    assert_eq!(temperature as f32, given["pipe1_temperature"] as f32);
    assert!(float(&floats[62..64]).is_nan(), "a faulty point");
    assert!(float(&floats[38..40]).is_nan(), "an absent point");

    let doubles = read(&mut client, 300, 120).await.unwrap();
    assert!((float(&doubles[..4]) - given["system1_energy"]).abs() < 1e-7);

    let qualities = read(&mut client, 500, 61).await.unwrap();
    assert_eq!([qualities[30], qualities[31], qualities[19]], [0, 2, 1]);

    let alarms = client.read_discrete_inputs(1, 3).await.unwrap();
    assert_eq!(alarms.unwrap(), [false, true, false]);
}

#[tokio::test(start_paused = true)]
async fn low_first_reverses_every_word_and_units_change_the_numbers() {
    let meters = [Site::new().meter("tmk-n130", UNIT, Some(80), "")];
    let line = serve("tcp", &meters, "").await;
    let mut config = bus(&line, "", &meters, "archives: []");
    config += "gateway: {timezone: UTC, units: {energy: GJ, pressure: bar}}\n";
    config += "modbus: {listen: \"127.0.0.1:0\", word_order: low_first}\n";
    let rig = Rig::start(&config).await;
    rig.shows(&meters[0]).await;
    let mut client = connect(&rig, UNIT).await;
    let given = meters[0].live().values;

    let units_and_sample = read(&mut client, 11, 5).await.unwrap();
    assert_eq!(units_and_sample, [1, 1, 0, 0x522B, 0x449A]);
    for (address, count, expected) in [
        (300, 4, given["system1_energy"] * 4.1868),
        (172, 2, given["pipe1_pressure"] * 10.0),
    ] {
        let mut words = read(&mut client, address, count).await.unwrap();
        words.reverse();
        assert!((float(&words) / expected - 1.0).abs() < 1e-7);
    }
}

#[tokio::test(start_paused = true)]
async fn each_wrong_request_gets_its_exception() {
    let served = Served::start("piterflow", "", "").await;
    let mut client = served.client().await;
    for (start, count, code) in [
        (599, 2, 2),
        (1023, 2, 2),
        (2044, 1, 2),
        (3000, 1, 2),
        (4012, 1, 2),
        (5000, 2, 2),
        (27_999, 2, 2),
        (65_535, 2, 2),
        (0, 0, 3),
        (0, 126, 3),
    ] {
        let reply = read(&mut client, start, count).await;
        assert_eq!(reply.map_err(u8::from), Err(code), "{start} {count}");
    }

    let reply = client.write_single_register(0, 1).await.unwrap();
    assert_eq!(reply, Err(ExceptionCode::IllegalFunction));

    let mut of_unknown_unit = connect(&served.rig, 8).await;
    let reply = read(&mut of_unknown_unit, 0, 1).await;
    assert_eq!(reply, Err(ExceptionCode::GatewayPathUnavailable));
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_is_gone_passes_as_good_in_no_output() {
    for mode in ["exception", "hold", "nan"] {
        let served = Served::start("piterflow", &format!("offline: {mode}"), "archives: []").await;
        let Served { rig, meter, .. } = &served;
        let series =
            r#"heatgate_volume_cubic_meters_total{meter="m7",channel="pipe1",serial="1007"}"#;
        assert!(rig.text("/metrics").await.contains(series));
        meter.set("silent", "true").unwrap();
        rig.status_becomes("m7", Status::Offline).await;

        let mut client = served.client().await;
        assert_eq!(read(&mut client, 1, 1).await, Ok(vec![2]), "offline");
        assert_eq!(read(&mut client, 507, 1).await, Ok(vec![6]), "stale");
        let volume = read(&mut client, 328, 4).await.map(|words| float(&words));
        match mode {
            "hold" => assert_eq!(volume, Ok(meter.live().values["pipe1_volume"])),
            "nan" => assert!(volume.unwrap().is_nan()),
            _ => {
                let alarms = client.read_discrete_inputs(0, 1).await.unwrap();
                assert_eq!(volume, Err(ExceptionCode::GatewayTargetDevice));
                assert_eq!(alarms, Err(ExceptionCode::GatewayTargetDevice));
            }
        }

        let metrics = rig.text("/metrics").await;
        assert!(metrics.contains(r#"heatgate_meter_up{meter="m7"} 0"#));
        assert!(!metrics.contains("channel="));

        let reading = &rig.json("/api/v1/meters/m7").await["reading"];
        assert!(reading["values"]["pipe1_volume"].is_null());
        assert_eq!(reading["quality"]["pipe1_volume"], "stale");
    }
}

#[tokio::test(start_paused = true)]
async fn history_blocks_hold_the_newest_records_first() {
    let served = Served::start("tvk", "", "").await;
    served.rig.holds_everything(&served.meter).await;
    let mut client = served.client().await;
    for (archive, first, back) in [
        (Archive::Hourly, 10_000, 0),
        (Archive::Hourly, 10_000, 71),
        (Archive::Daily, 30_000, 1),
    ] {
        let records = served.meter.records(archive.name());
        let given = records.iter().nth_back(back.into()).unwrap();
        let address = first + 250 * back;
        let first_half = read(&mut client, address, 125).await.unwrap();
        let second_half = read(&mut client, address + 125, 125).await.unwrap();

        assert_eq!(bits(&first_half[..2]) as i64, unix_time(given.start));
        assert_eq!(bits(&first_half[2..4]) as i64, unix_time(given.end));
        assert_eq!(first_half[7], 1, "revision");
        assert_eq!(second_half[..4], first_half[..4]);

        let energy = float(&first_half[8..10]) as f32;
        assert_eq!(energy, given.consumption["system1_energy"] as f32);
        let temperature = float(&first_half[68..70]) as f32;
        assert_eq!(temperature, given.values["pipe1_temperature"] as f32);
        let total = float(&second_half[4..8]) as f32;
        match given.totals.get("system1_energy") {
            Some(given_total) => assert_eq!(total, *given_total as f32),
            None => assert!(total.is_nan()),
        }
    }

    let no_record = read(&mut client, 50_000 + 250 * 35, 10).await.unwrap();
    assert_eq!(no_record[..8], [0; 8]);
    assert!(float(&no_record[8..]).is_nan());
}

fn frame(transaction: u8, pdu: &[u8]) -> Vec<u8> {
    let length = pdu.len() as u8 + 1;
    [&[0, transaction, 0, 0, 0, length, UNIT], pdu].concat()
}

#[tokio::test(start_paused = true)]
async fn split_pipelined_and_malformed_requests_are_answered_in_order() {
    let served = Served::start("piterflow", "", "").await;
    let requests = [
        frame(1, &[3, 0, 0, 0, 1]),
        frame(2, &[0x0F, 0, 0, 0, 9]),
        frame(3, &[3, 0]),
        frame(4, &[0xFF]),
        frame(5, &[4, 0, 10, 0, 1]),
    ]
    .concat();
    let replies = [
        frame(1, &[3, 2, 0, 1]),
        frame(2, &[0x8F, 1]),
        frame(3, &[0x83, 3]),
        frame(4, &[0xFF, 1]),
        frame(5, &[4, 2, 0, 5]),
    ]
    .concat();
    for piece_size in [1, 5, requests.len()] {
        let mut stream = served.raw_stream().await;
        stream.set_nodelay(true).unwrap();
        for piece in requests.chunks(piece_size) {
            stream.write_all(piece).await.unwrap();
            tokio::task::yield_now().await;
        }
        let mut received = vec![0; replies.len()];
        stream.read_exact(&mut received).await.unwrap();
        assert_eq!(received, replies);
    }

    let mut other_client = served.client().await;
    let mut stream = served.raw_stream().await;
    stream.write_all(b"GET / HTTP/1.1\r\n\r\n").await.unwrap();
    assert!(is_closed(&mut stream).await);
    assert_eq!(read(&mut other_client, 0, 1).await, Ok(vec![1]));
}

#[tokio::test(start_paused = true)]
async fn abandoned_clients_make_room_and_a_working_one_stays() {
    let served = Served::start("piterflow", "max_clients: 4", "").await;
    let mut working = served.client().await;
    assert_eq!(read(&mut working, 0, 1).await, Ok(vec![1]));
    let mut abandoned = Vec::new();
    for _ in 0..30 {
        abandoned.push(served.raw_stream().await);
    }

    let mut newcomer = served.client().await;
    assert_eq!(read(&mut newcomer, 0, 1).await, Ok(vec![1]));
    assert_eq!(read(&mut working, 0, 1).await, Ok(vec![1]));
    assert!(is_closed(&mut abandoned[0]).await);
}

#[tokio::test(start_paused = true)]
async fn a_client_outside_the_allowed_networks_is_closed() {
    let served = Served::start("piterflow", "allow: [192.0.2.0/24]", "").await;
    let mut client = served.client().await;
    assert!(client.read_holding_registers(0, 1).await.is_err());
}

async fn scrape_and_read(served: &Served) {
    served.rig.text("/metrics").await;
    let mut client = served.client().await;
    read(&mut client, 100, 122).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn twenty_scrapers_and_twenty_clients_cause_no_bus_traffic() {
    let meter_keys = "interval: 1h, archives: [], settings_interval: never";
    let served = Served::start("tvk", "", meter_keys).await;
    let requests_before = served.meter.requests();
    let visits = join_all((0..20).map(|_| scrape_and_read(&served))).await;
    assert_eq!(visits.len(), 20);
    assert_eq!(served.meter.requests(), requests_before);
}
