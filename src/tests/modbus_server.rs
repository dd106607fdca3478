use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_modbus::client::{Context, Reader, Writer, tcp};
use tokio_modbus::{ExceptionCode, Slave};

use super::rig::*;
use crate::live::Status;
use crate::model::Archive;
use crate::simulator::{Line, Meter};

async fn served(driver: &str, modbus_keys: &str, extra: &str) -> (Meter, Line, Rig) {
    let meters = [Site::new().meter(driver, 7, Some(80), "")];
    let line = serve("rtu+tcp", &meters, "").await;
    let outputs = format!(
        "modbus: {{listen: \"127.0.0.1:0\", {modbus_keys}}}\nhttp: {{listen: \"127.0.0.1:0\"}}\n"
    );
    let rig = Rig::start(&format!(
        "{}{outputs}",
        bus(&line, "timeout: 200ms", &meters, extra)
    ))
    .await;
    rig.shows(&meters[0]).await;
    (meters[0].clone(), line, rig)
}

async fn client(rig: &Rig, unit: u8) -> Context {
    tcp::connect_slave(rig.gateway.modbus_address().unwrap(), Slave(unit))
        .await
        .unwrap()
}

async fn read(client: &mut Context, start: u16, count: u16) -> Result<Vec<u16>, ExceptionCode> {
    client.read_holding_registers(start, count).await.unwrap()
}

fn bits(words: &[u16]) -> u64 {
    words
        .iter()
        .fold(0, |bits, word| bits << 16 | u64::from(*word))
}

fn float(words: &[u16]) -> f64 {
    if words.len() == 2 {
        f32::from_bits(bits(words) as u32).into()
    } else {
        f64::from_bits(bits(words))
    }
}

#[tokio::test(start_paused = true)]
async fn the_map_holds_the_meters_values_at_their_published_addresses() {
    let (meter, _line, rig) = served("tvk", "", "").await;
    meter.set("fault", "temperature_sensor").unwrap();
    rig.shows(&meter).await;
    let (mut client, given) = (client(&rig, 7).await, meter.live().values);
    let head = read(&mut client, 0, 100).await.unwrap();
    assert_eq!(
        (&head[..2], bits(&head[8..10]), &head[10..14], &head[14..16]),
        (
            &[1, 1][..],
            1 << 2,
            &[1, 0, 0, 0][..],
            &[0x449A, 0x522B][..]
        )
    );
    assert_eq!(
        (&head[16..19], &head[24..28]),
        (&[0x3130, 0x3037, 0][..], &[0x5456, 0x4B2D, 0x3031, 0][..]),
        "1007 and TVK-01"
    );
    let offset = START.in_tz("UTC").unwrap().timestamp().as_second() - bits(&head[4..6]) as i64;
    assert_eq!(i64::from(bits(&head[6..8]) as i32), offset);
    let floats = client
        .read_input_registers(100, 122)
        .await
        .unwrap()
        .unwrap();
    assert_eq!(
        float(&floats[60..62]) as f32,
        given["pipe1_temperature"] as f32
    );
    assert!(
        float(&floats[62..64]).is_nan() && float(&floats[38..40]).is_nan(),
        "a faulty and an absent point"
    );
    assert!(
        (float(&read(&mut client, 300, 120).await.unwrap()[..4]) - given["system1_energy"]).abs()
            < 1e-7
    );
    let quality = read(&mut client, 500, 61).await.unwrap();
    assert_eq!((quality[30], quality[31], quality[19]), (0, 2, 1));
    assert_eq!(
        client.read_discrete_inputs(1, 3).await.unwrap().unwrap(),
        [false, true, false]
    );
}

#[tokio::test(start_paused = true)]
async fn low_first_reverses_every_word_and_units_change_the_numbers() {
    let meters = [Site::new().meter("tmk-n130", 7, Some(80), "")];
    let line = serve("tcp", &meters, "").await;
    let head = "gateway: {timezone: UTC, units: {energy: GJ, pressure: bar}}\nmodbus: {listen: \"127.0.0.1:0\", word_order: low_first}\n";
    let rig = Rig::start(&format!(
        "{head}{}",
        bus(&line, "", &meters, "archives: []")
    ))
    .await;
    rig.shows(&meters[0]).await;
    let (mut client, given) = (client(&rig, 7).await, meters[0].live().values);
    assert_eq!(
        read(&mut client, 11, 5).await.unwrap(),
        [1, 1, 0, 0x522B, 0x449A]
    );
    for (address, count, expected) in [
        (300, 4, given["system1_energy"] * 4.1868),
        (172, 2, given["pipe1_pressure"] * 10.0),
    ] {
        let words: Vec<_> = read(&mut client, address, count)
            .await
            .unwrap()
            .into_iter()
            .rev()
            .collect();
        assert!((float(&words) / expected - 1.0).abs() < 1e-7);
    }
}

#[tokio::test(start_paused = true)]
async fn each_wrong_request_gets_its_exception() {
    let (_meter, _line, rig) = served("piterflow", "", "").await;
    let mut own = client(&rig, 7).await;
    for (start, count, code) in [
        (599, 2, 2),
        (1000, 1, 2),
        (5000, 2, 2),
        (27_999, 2, 2),
        (65_535, 2, 2),
        (0, 0, 3),
        (0, 126, 3),
    ] {
        assert_eq!(
            read(&mut own, start, count).await.map_err(u8::from),
            Err(code),
            "{start} {count}"
        );
    }
    assert_eq!(
        own.write_single_register(0, 1).await.unwrap(),
        Err(ExceptionCode::IllegalFunction)
    );
    assert_eq!(
        read(&mut client(&rig, 8).await, 0, 1).await,
        Err(ExceptionCode::GatewayPathUnavailable)
    );
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_is_gone_passes_as_good_in_no_output() {
    for mode in ["exception", "hold", "nan"] {
        let (meter, _line, rig) =
            served("piterflow", &format!("offline: {mode}"), "archives: []").await;
        assert!(rig.text("/metrics").await.contains(
            "heatgate_volume_cubic_meters_total{meter=\"m7\",channel=\"pipe1\",serial=\"1007\"}"
        ));
        meter.set("silent", "true").unwrap();
        rig.status_becomes("m7", Status::Offline).await;
        let mut client = client(&rig, 7).await;
        assert_eq!(
            (
                read(&mut client, 1, 1).await,
                read(&mut client, 507, 1).await
            ),
            (Ok(vec![2]), Ok(vec![6]))
        );
        let volume = read(&mut client, 328, 4).await.map(|words| float(&words));
        match mode {
            "hold" => assert_eq!(volume, Ok(meter.live().values["pipe1_volume"])),
            "nan" => assert!(volume.unwrap().is_nan()),
            _ => assert_eq!(
                [
                    volume.unwrap_err(),
                    client
                        .read_discrete_inputs(0, 1)
                        .await
                        .unwrap()
                        .unwrap_err()
                ],
                [ExceptionCode::GatewayTargetDevice; 2]
            ),
        }
        let (metrics, reading) = (
            rig.text("/metrics").await,
            rig.json("/api/v1/meters/m7").await["reading"].clone(),
        );
        assert!(
            metrics.contains("heatgate_meter_up{meter=\"m7\"} 0") && !metrics.contains("channel=")
        );
        assert!(
            reading["values"]["pipe1_volume"].is_null()
                && reading["quality"]["pipe1_volume"] == "stale"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn history_blocks_hold_the_newest_records_first() {
    let (meter, _line, rig) = served("tvk", "", "").await;
    rig.holds_everything(&meter).await;
    let mut client = client(&rig, 7).await;
    for (archive, first, back) in [
        (Archive::Hourly, 10_000, 0),
        (Archive::Hourly, 10_000, 71),
        (Archive::Daily, 30_000, 1),
    ] {
        let given = meter
            .records(archive.name())
            .into_iter()
            .nth_back(back.into())
            .unwrap();
        let unix =
            |time: jiff::civil::DateTime| time.in_tz("UTC").unwrap().timestamp().as_second() as u64;
        let [front, rear] = [
            read(&mut client, first + 250 * back, 125).await.unwrap(),
            read(&mut client, first + 250 * back + 125, 125)
                .await
                .unwrap(),
        ];
        assert_eq!(
            (bits(&front[..2]), bits(&front[2..4]), front[7], &rear[..4]),
            (unix(given.start), unix(given.end), 1, &front[..4])
        );
        assert_eq!(
            [float(&front[8..10]) as f32, float(&front[68..70]) as f32],
            [
                given.consumption["system1_energy"] as f32,
                given.values["pipe1_temperature"] as f32
            ]
        );
        assert_eq!(
            Some(float(&rear[4..8]) as f32).filter(|total| !total.is_nan()),
            given
                .totals
                .get("system1_energy")
                .map(|total| *total as f32)
        );
    }
    let none = read(&mut client, 50_000 + 250 * 35, 10).await.unwrap();
    assert!(none[..8] == [0; 8] && float(&none[8..]).is_nan());
}

fn frame(number: u8, pdu: &[u8]) -> Vec<u8> {
    [&[0, number, 0, 0, 0, pdu.len() as u8 + 1, 7], pdu].concat()
}

#[tokio::test(start_paused = true)]
async fn split_pipelined_and_malformed_requests_are_answered_in_order() {
    let (_meter, _line, rig) = served("piterflow", "", "").await;
    let connect = async || {
        TcpStream::connect(rig.gateway.modbus_address().unwrap())
            .await
            .unwrap()
    };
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
    for piece in [1, 5, requests.len()] {
        let (mut stream, mut answered) = (connect().await, vec![0; replies.len()]);
        stream.set_nodelay(true).unwrap();
        for part in requests.chunks(piece) {
            stream.write_all(part).await.unwrap();
            tokio::task::yield_now().await;
        }
        stream.read_exact(&mut answered).await.unwrap();
        assert_eq!(answered, replies);
    }
    let (mut bystander, mut stream) = (client(&rig, 7).await, connect().await);
    stream.write_all(b"GET / HTTP/1.1\r\n\r\n").await.unwrap();
    assert_eq!(stream.read(&mut [0; 8]).await.unwrap_or(0), 0);
    assert_eq!(read(&mut bystander, 0, 1).await, Ok(vec![1]));
}

#[tokio::test(start_paused = true)]
async fn abandoned_clients_make_room_and_a_working_one_stays() {
    let (_meter, _line, rig) = served("piterflow", "max_clients: 4", "").await;
    let (mut working, mut abandoned) = (client(&rig, 7).await, Vec::new());
    assert_eq!(read(&mut working, 0, 1).await, Ok(vec![1]));
    for _ in 0..30 {
        abandoned.push(
            TcpStream::connect(rig.gateway.modbus_address().unwrap())
                .await
                .unwrap(),
        );
    }
    assert_eq!(
        (
            read(&mut client(&rig, 7).await, 0, 1).await,
            read(&mut working, 0, 1).await
        ),
        (Ok(vec![1]), Ok(vec![1]))
    );
    assert_eq!(abandoned[0].read(&mut [0; 8]).await.unwrap_or(0), 0);
}

#[tokio::test(start_paused = true)]
async fn a_client_outside_the_allowed_networks_is_closed() {
    let (_meter, _line, rig) = served("piterflow", "allow: [192.0.2.0/24]", "").await;
    assert!(
        client(&rig, 7)
            .await
            .read_holding_registers(0, 1)
            .await
            .is_err()
    );
}

#[tokio::test(start_paused = true)]
async fn twenty_scrapers_and_twenty_clients_cause_no_bus_traffic() {
    let (meter, _line, rig) = served(
        "tvk",
        "",
        "interval: 1h, archives: [], settings_interval: never",
    )
    .await;
    let before = meter.requests();
    let visit = async |_| {
        (
            rig.text("/metrics").await.len(),
            read(&mut client(&rig, 7).await, 100, 122).await.unwrap(),
        )
    };
    assert_eq!(
        futures_util::future::join_all((0..20).map(visit))
            .await
            .len(),
        20
    );
    assert_eq!(meter.requests(), before);
}
