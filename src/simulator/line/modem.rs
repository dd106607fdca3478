//! A modem that opens a TCP connection to the gateway and then passes bytes through.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpStream;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::timeout;

use super::bus::Bus;
use super::caller::{CallCommand, Caller, Greeting};
use super::framing::Framing;
use super::stream::{Heartbeat, ModemBytes, Session, SessionEnd, send_without_delay};
use super::url::{LinkUrl, reachable};

const IRZ_BEFORE_IMEI: &[u8] = b"AT$IMEI=";
const IRZ_AFTER_IMEI: &[u8] = b",PSW=5492,TYP=ATM,DEV=ATM21,VER=02,CSQ=21,";

struct Modem {
    gateway: SocketAddr,
    framing: Framing,
    own_bytes: ModemBytes,
    reconnect_after: Duration,
    bus: Arc<Bus>,
    commands: UnboundedReceiver<CallCommand>,
}

#[derive(PartialEq)]
enum NextCall {
    AtOnce,
    AfterPause,
}

pub async fn start(
    link: &LinkUrl,
    caller: Caller,
    bus: &Arc<Bus>,
    commands: UnboundedReceiver<CallCommand>,
) -> io::Result<()> {
    let identity = caller.identity_bytes(link).map_err(io::Error::other)?;
    let modem = Modem {
        gateway: reachable(link.socket_address().await?),
        framing: link.framing,
        own_bytes: modem_bytes(&caller, &identity),
        reconnect_after: caller.reconnect_after,
        bus: bus.clone(),
        commands,
    };
    bus.spawn(modem.run());
    Ok(())
}

fn modem_bytes(caller: &Caller, identity: &[u8]) -> ModemBytes {
    let greeting = match caller.greeting {
        Greeting::Text => identity.to_vec(),
        Greeting::Irz => [IRZ_BEFORE_IMEI, identity, IRZ_AFTER_IMEI].concat(),
        Greeting::None => Vec::new(),
    };
    let before_each_reply = if caller.identity_on_each_packet {
        identity.to_vec()
    } else {
        Vec::new()
    };
    let heartbeat = match &caller.heartbeat {
        Some(bytes) if !bytes.is_empty() => Some(Heartbeat {
            bytes: bytes.clone(),
            every: caller.heartbeat_every,
        }),
        _ => None,
    };
    ModemBytes {
        greeting,
        before_each_reply,
        heartbeat,
    }
}

impl Modem {
    async fn run(mut self) {
        loop {
            let next_call = self.call().await;
            if next_call == NextCall::AtOnce {
                continue;
            }
            // Any command cuts the pause short.
            let pause = timeout(self.reconnect_after, self.commands.recv()).await;
            let is_line_dropped = matches!(pause, Ok(None));
            if is_line_dropped {
                return;
            }
        }
    }

    async fn call(&mut self) -> NextCall {
        self.bus.lock().calls.made += 1;
        let Ok(mut connection) = TcpStream::connect(self.gateway).await else {
            // The gateway need not be up yet. The call shows as made and not accepted.
            return NextCall::AfterPause;
        };
        send_without_delay(&connection);
        self.count_connection();
        let requests_before = self.bus.lock().traffic.requests;

        let session = Session::new(&self.bus, self.framing, &self.own_bytes);
        tokio::select! {
            end = session.run(&mut connection) => {
                self.count_end(end, requests_before);
                NextCall::AfterPause
            }
            () = wait_for_redial(&mut self.commands) => {
                self.bus.spawn(keep_open_and_silent(connection));
                NextCall::AtOnce
            }
        }
    }

    fn count_connection(&self) {
        let mut state = self.bus.lock();
        state.traffic.connections += 1;
        state.calls.accepted += 1;
    }

    fn count_end(&self, end: SessionEnd, requests_before: u64) {
        let mut state = self.bus.lock();
        let had_request = state.traffic.requests > requests_before;
        match end {
            SessionEnd::Closed if had_request => state.calls.finished += 1,
            SessionEnd::Closed => state.calls.rejected += 1,
            SessionEnd::HungUp => {}
        }
    }
}

/// A command to call means nothing to a modem that is connected.
async fn wait_for_redial(commands: &mut UnboundedReceiver<CallCommand>) {
    while let Some(command) = commands.recv().await {
        if command == CallCommand::Redial {
            return;
        }
    }
    std::future::pending().await
}

async fn keep_open_and_silent(mut connection: TcpStream) {
    // An error is the gateway giving the connection up, which is all that this waits for.
    let _ = tokio::io::copy(&mut connection, &mut tokio::io::sink()).await;
}
