//! Starting and reloading a gateway: what a reload keeps or refuses, the data's lock, and shards.

use std::net::{SocketAddr, TcpListener};

use tokio_modbus::Slave;
use tokio_modbus::client::{Reader, tcp};

use super::rig::*;
use crate::gateway::Gateway;
use crate::live::Status;
use crate::simulator::{self, Caller, Faults, Line, Meter};
use crate::store::Consumer;

fn closed_port() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.local_addr().unwrap()
}

/// All but the list of meters: every output, the links `a` and `b`, and the listening link `in`.
/// No broker is there, so what is for MQTT piles up.
fn outputs_and_links(line_a: &Line, line_b: &Line) -> String {
    let lines = [
        "modbus: {listen: \"127.0.0.1:0\"}",
        "http: {listen: \"127.0.0.1:0\"}",
        &format!("mqtt: {{url: \"mqtt://{}\"}}", closed_port()),
        "links:",
        &format!("  a: {{url: \"{}\"}}", line_a.url()),
        &format!("  b: {{url: \"{}\"}}", line_b.url()),
        "  in: {url: \"rtu+listen://127.0.0.1:0\"}",
    ];
    lines.join("\n")
}

async fn modem_calls(rig: &Rig, identity: &str, meters: &[Meter]) -> Line {
    let url = format!("rtu+listen://{}", rig.gateway.link_address("in").unwrap());
    let caller = Caller {
        identity: identity.into(),
        ..Caller::default()
    };
    simulator::call(&url, meters.to_vec(), caller, Faults::default())
        .await
        .unwrap()
}

async fn mqtt_backlog(rig: &Rig) -> u64 {
    let backlog = rig.store.backlog(Consumer::Mqtt).await.unwrap();
    backlog.waiting
}

async fn reload(rig: &mut Rig, text: &str) -> Result<(), String> {
    let config = config(&rig.folder, text);
    rig.gateway.reload(config).await
}

/// Three reloads fail, and leave the meter `m2` online. `sound` begins with a port to listen on.
async fn broken_files_are_refused(rig: &mut Rig, sound: &str) {
    let busy = TcpListener::bind("127.0.0.1:0").unwrap();
    let busy_address = busy.local_addr().unwrap().to_string();
    let unbindable = sound.replacen("127.0.0.1:0", &busy_address, 1);
    for (text, why) in [
        ("meters: [", "not valid YAML"),
        (&unbindable, "cannot listen"),
        ("gateway: {timezone: UTC, data_dir: x}", "restart"),
    ] {
        let error = reload(rig, text).await.unwrap_err();
        assert!(error.contains(why), "{error}");
        assert_eq!(rig.snapshot("m2").status, Status::Online);
    }
}

#[tokio::test(start_paused = true)]
async fn a_reload_keeps_sockets_backlog_and_untouched_links_and_a_broken_file_is_refused() {
    let meters = Site::new().five(5);
    let line_a = serve("tcp", &meters, "").await;
    let line_b = serve("tcp", &meters, "").await;
    let head = outputs_and_links(&line_a, &line_b);
    let untouched = format!("{head}\nmeters:\n{}", entries("a", &meters[..1], ""));

    let first_text = untouched.clone() + &entries("b", &meters[1..2], "");
    let mut rig = Rig::start(&first_text).await;
    let _modem = modem_calls(&rig, "LATE", &meters).await;
    rig.holds_everything(&meters[0]).await;
    rig.shows(&meters[1]).await;
    let modbus_address = rig.gateway.modbus_address().unwrap();
    let mut scada = tcp::connect_slave(modbus_address, Slave(1)).await.unwrap();
    let backlog_before = mqtt_backlog(&rig).await;

    broken_files_are_refused(&mut rig, &untouched).await;
    let on_b = entries("b", &meters[2..4], "");
    let calling = entries("in", &meters[4..], "caller: LATE");
    let second_text = format!("{untouched}{on_b}{calling}");
    reload(&mut rig, &second_text).await.unwrap();

    let registers = scada.read_holding_registers(1, 1).await.unwrap();
    assert_eq!(registers, Ok(vec![1]));
    for meter in &meters[2..] {
        rig.shows(meter).await;
    }
    assert_eq!(line_a.traffic().connections, 1);
    let (status, ..) = rig.http("GET /api/v1/meters/m2", "", "").await;
    assert_eq!(status, 404);
    assert!(backlog_before > 0);
    assert!(mqtt_backlog(&rig).await >= backlog_before);
    let metrics = rig.text("/metrics").await;
    assert!(metrics.contains("heatgate_reloads_failed_total 3"));
}

#[tokio::test(start_paused = true)]
async fn a_second_gateway_is_kept_out_of_the_data_folder() {
    let rig = Rig::start("").await;
    let second = Gateway::start(config(&rig.folder, "").unwrap(), None).await;
    assert!(second.err().unwrap().contains("another gateway"));
    rig.restart("").await;
}

#[tokio::test(start_paused = true)]
async fn a_shard_runs_only_its_own_links() {
    let meters = Site::new().five(2);
    let line_a = serve("tcp", &meters, "").await;
    let line_b = serve("tcp", &meters, "").await;
    let text = format!(
        "gateway: {{timezone: UTC, shard: 1}}\n\
         links:\n  a: {{url: \"{}\"}}\n  b: {{url: \"{}\", shard: 1}}\n\
         meters:\n{}{}",
        line_a.url(),
        line_b.url(),
        entries("a", &meters[..1], ""),
        entries("b", &meters[1..2], "")
    );
    let rig = Rig::start(&text).await;
    rig.shows(&meters[1]).await;
    assert_eq!(line_a.traffic().connections, 0);
    assert_eq!(rig.gateway.live().fleet().meters.len(), 1);
}
