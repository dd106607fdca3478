use tokio_modbus::client::{Reader, tcp};

use super::rig::*;
use crate::gateway::Gateway;
use crate::live::Status;
use crate::simulator::{self, Caller};

#[tokio::test(start_paused = true)]
async fn a_reload_keeps_sockets_backlog_and_untouched_links_and_a_broken_file_is_refused() {
    let meters = Site::new().five(5);
    let lines = [
        serve("tcp", &meters, "").await,
        serve("tcp", &meters, "").await,
    ];
    let closed_port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let text = |second: &[simulator::Meter], callers: &str| {
        format!(
            "modbus: {{listen: \"127.0.0.1:0\"}}\nhttp: {{listen: \"127.0.0.1:0\"}}\nmqtt: {{url: \"mqtt://{closed_port}\"}}\n\
             links:\n  a: {{url: \"{}\"}}\n  b: {{url: \"{}\"}}\n  in: {{url: \"rtu+listen://127.0.0.1:0\"}}\nmeters:\n{}{}{callers}",
            lines[0].url(),
            lines[1].url(),
            entries("a", &meters[..1], ""),
            entries("b", second, ""),
        )
    };
    let mut rig = Rig::start(&text(&meters[1..2], "")).await;
    let url = format!("rtu+listen://{}", rig.gateway.link_address("in").unwrap());
    let _modem = simulator::call(
        &url,
        meters.clone(),
        Caller {
            identity: "LATE".into(),
            ..Caller::default()
        },
        Default::default(),
    )
    .await
    .unwrap();
    rig.holds_everything(&meters[0]).await;
    rig.shows(&meters[1]).await;
    let mut scada = tcp::connect_slave(
        rig.gateway.modbus_address().unwrap(),
        tokio_modbus::Slave(1),
    )
    .await
    .unwrap();
    let backlog = async |rig: &Rig| {
        rig.store
            .backlog(crate::store::Consumer::Mqtt)
            .await
            .unwrap()
            .waiting
    };
    let before = backlog(&rig).await;

    let busy = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let unbindable =
        text(&[], "").replacen("127.0.0.1:0", &busy.local_addr().unwrap().to_string(), 1);
    for (refused, why) in [
        ("meters: [".to_owned(), "not valid YAML"),
        (unbindable, "cannot listen"),
        ("gateway: {timezone: UTC, data_dir: x}".into(), "restart"),
    ] {
        assert!(
            rig.gateway
                .reload(config(&rig.folder, &refused))
                .await
                .unwrap_err()
                .contains(why)
        );
        assert_eq!(rig.snapshot("m2").status, Status::Online);
    }
    rig.gateway
        .reload(config(
            &rig.folder,
            &text(&meters[2..4], &entries("in", &meters[4..], "caller: LATE")),
        ))
        .await
        .unwrap();
    assert_eq!(
        scada.read_holding_registers(1, 1).await.unwrap(),
        Ok(vec![1])
    );
    for meter in &meters[2..] {
        rig.shows(meter).await;
    }
    assert_eq!(
        (
            lines[0].traffic().connections,
            rig.http("GET /api/v1/meters/m2", "", "").await.0
        ),
        (1, 404)
    );
    assert!(
        before > 0
            && backlog(&rig).await >= before
            && rig
                .text("/metrics")
                .await
                .contains("heatgate_reloads_failed_total 3")
    );
}

#[tokio::test(start_paused = true)]
async fn a_second_gateway_is_kept_out_of_the_data_folder() {
    let rig = Rig::start("").await;
    assert!(
        Gateway::start(config(&rig.folder, "").unwrap(), None)
            .await
            .err()
            .unwrap()
            .contains("another gateway")
    );
    Rig::start_in(rig.stop().await, "").await;
}

#[tokio::test(start_paused = true)]
async fn a_shard_runs_only_its_own_links() {
    let meters = Site::new().five(2);
    let lines = [
        serve("tcp", &meters, "").await,
        serve("tcp", &meters, "").await,
    ];
    let links = format!(
        "links:\n  a: {{url: \"{}\"}}\n  b: {{url: \"{}\", shard: 1}}\n",
        lines[0].url(),
        lines[1].url()
    );
    let rig = Rig::start(&format!(
        "gateway: {{timezone: UTC, shard: 1}}\n{links}meters:\n{}{}",
        entries("a", &meters[..1], ""),
        entries("b", &meters[1..2], "")
    ))
    .await;
    rig.shows(&meters[1]).await;
    assert_eq!(
        (
            lines[0].traffic().connections,
            rig.gateway.live().fleet().meters.len()
        ),
        (0, 1)
    );
}
