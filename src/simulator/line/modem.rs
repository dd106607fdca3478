//! A modem that opens a TCP connection to the gateway and then passes bytes through.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use tokio::net::TcpStream;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::timeout;

use super::bus::Bus;
use super::caller::{Caller, Greeting, Order};
use super::framing::Framing;
use super::stream::{Chatter, End, Session};
use super::url::{LinkUrl, reachable};

struct Modem {
    gateway: SocketAddr,
    framing: Framing,
    chatter: Chatter,
    caller: Caller,
    bus: Arc<Bus>,
    orders: UnboundedReceiver<Order>,
}

pub async fn start(
    link: &LinkUrl,
    caller: Caller,
    bus: &Arc<Bus>,
    orders: UnboundedReceiver<Order>,
) -> io::Result<()> {
    let chatter = chatter(
        &caller,
        caller.identity_bytes(link).map_err(io::Error::other)?,
    );
    let gateway = reachable(link.socket_address().await?);
    bus.spawn(
        Modem {
            gateway,
            framing: link.framing,
            chatter,
            caller,
            bus: bus.clone(),
            orders,
        }
        .run(),
    );
    Ok(())
}

fn chatter(caller: &Caller, identity: Vec<u8>) -> Chatter {
    let greeting = match caller.greeting {
        Greeting::Text => identity.clone(),
        Greeting::Irz => [
            b"AT$IMEI=",
            identity.as_slice(),
            b",PSW=5492,TYP=ATM,DEV=ATM21,VER=02,CSQ=21,",
        ]
        .concat(),
        Greeting::None => Vec::new(),
    };
    let heartbeat = caller.heartbeat.clone().filter(|bytes| !bytes.is_empty());
    Chatter {
        greeting,
        before_each_reply: if caller.identity_on_each_packet {
            identity
        } else {
            Vec::new()
        },
        heartbeat: heartbeat.map(|bytes| (bytes, caller.heartbeat_every)),
    }
}

impl Modem {
    async fn run(mut self) {
        loop {
            self.bus.lock().calls.made += 1;
            let redial = match TcpStream::connect(self.gateway).await {
                Ok(connection) => self.converse(connection).await,
                Err(_) => false,
            };
            if !redial
                && let Ok(None) = timeout(self.caller.reconnect_after, self.orders.recv()).await
            {
                return;
            }
        }
    }

    /// Whether the connection was abandoned for a new one.
    async fn converse(&mut self, mut connection: TcpStream) -> bool {
        connection.set_nodelay(true).ok();
        let requests_before = {
            let mut state = self.bus.lock();
            state.traffic.connections += 1;
            state.calls.accepted += 1;
            state.traffic.requests
        };
        let session = Session::new(&self.bus, self.framing, &self.chatter);
        let end = tokio::select! {
            end = session.run(&mut connection) => Some(end),
            () = redial_ordered(&mut self.orders) => None,
        };
        let mut state = self.bus.lock();
        match end {
            Some(End::Closed) if state.traffic.requests > requests_before => {
                state.calls.finished += 1
            }
            Some(End::Closed) => state.calls.rejected += 1,
            Some(End::HungUp) => {}
            None => self.bus.spawn(async move {
                tokio::io::copy(&mut connection, &mut tokio::io::sink())
                    .await
                    .ok();
            }),
        }
        end.is_none()
    }
}

/// An order to call means nothing to a modem that is connected.
async fn redial_ordered(orders: &mut UnboundedReceiver<Order>) {
    while let Some(order) = orders.recv().await {
        if let Order::Redial = order {
            return;
        }
    }
    std::future::pending().await
}
