//! The TMK-N130's GPRS mode: the meter calls a server over UDP (the last part of its manual).
//!
//! The manual leaves open how packets are delimited and checked. Here each is one datagram, with little-endian
//! fields and a Modbus CRC over all that comes before it.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use tokio::net::UdpSocket;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::{Instant, sleep_until};

use super::bus::Bus;
use super::caller::{Caller, InnerCrc, Order};
use super::datagrams::{Datagram, Datagrams};
use super::framing::Frame;
use super::url::{LinkUrl, reachable};
use crate::wire::checksum::{modbus_crc, sealed, verified};

const CONNECTION_REQUEST: u8 = 0x00;
const CHANGE_PORT: u8 = 0x01;
const CONNECT_ACTION: u8 = 0x02;
const MODBUS: u8 = 0x50;

/// The model's mnemonic, its design and firmware 2.0.
const MODEL: &[u8; 8] = b"H13021\x02\x00";
const BY_SCHEDULE: u8 = 0x02;

const ACCEPT: u8 = 0x01;
const FINISH: u8 = 0x02;
const FINISH_AND_REJECT: u8 = FINISH | 0x04;

const SENDERS_IP: u8 = 0x01;
const SENDERS_PORT: u8 = 0x02;
const GIVEN_PORT: u8 = 0x04;
const DEFAULT_IP: u8 = 0x40;
const DEFAULT_PORT: u8 = 0x80;

// The manual lists no codes for the error frame, so these are its Modbus ones.
const ILLEGAL_FUNCTION: u8 = 0x01;
const ILLEGAL_VALUE: u8 = 0x03;
const ACCESS_CLOSED: u8 = 0x07;

#[derive(Clone, Copy)]
struct Call {
    reasons: u8,
    /// Since the last connection request.
    open: bool,
    ever_accepted: bool,
}

struct Terminal {
    network: Datagrams,
    bus: Arc<Bus>,
    caller: Caller,
    identity: Vec<u8>,
    server: SocketAddr,
    /// Where this call's packets go.
    working: SocketAddr,
    call: Option<Call>,
    /// Reasons that arose during a call.
    pending: Option<u8>,
    next_request: Instant,
}

pub async fn start(
    link: &LinkUrl,
    caller: Caller,
    bus: &Arc<Bus>,
    orders: UnboundedReceiver<Order>,
) -> io::Result<()> {
    let identity = caller.identity_bytes(link).map_err(io::Error::other)?;
    let server = reachable(link.socket_address().await?);
    let network = open_socket(server, bus).await?;
    let (call, pending, next_request) = (None, None, Instant::now());
    let terminal = Terminal {
        network,
        bus: bus.clone(),
        caller,
        identity,
        server,
        working: server,
        call,
        pending,
        next_request,
    };
    bus.spawn(terminal.run(orders));
    Ok(())
}

async fn open_socket(server: SocketAddr, bus: &Arc<Bus>) -> io::Result<Datagrams> {
    let local = match server.ip() {
        ip if ip.is_loopback() => ip,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    Ok(Datagrams::new(UdpSocket::bind((local, 0)).await?, bus))
}

impl Terminal {
    async fn run(mut self, mut orders: UnboundedReceiver<Order>) {
        self.request_connection();
        loop {
            tokio::select! {
                biased;
                (datagram, arrived) = self.network.receive() => self.take(&datagram, arrived),
                Some(order) = orders.recv() => self.obey(order).await,
                () = sleep_until(self.next_request) => self.request_connection(),
            }
        }
    }

    async fn obey(&mut self, order: Order) {
        match order {
            Order::Call { reasons } => self.pending = Some(self.pending.unwrap_or(0) | reasons),
            Order::Redial => {
                if let Ok(network) = open_socket(self.server, &self.bus).await {
                    self.network = network;
                }
                self.call = None;
            }
        }
        if !self.call.is_some_and(|call| call.open) {
            self.request_connection();
        }
    }

    /// Begins a call or restores its channel. Either way the server has to accept it.
    fn request_connection(&mut self) {
        let pending = self.pending.take();
        let call = match self.call {
            Some(call) => Call {
                reasons: call.reasons | pending.unwrap_or(0),
                open: false,
                ..call
            },
            None => {
                self.bus.lock().calls.made += 1;
                Call {
                    reasons: pending.unwrap_or(BY_SCHEDULE),
                    open: false,
                    ever_accepted: false,
                }
            }
        };
        self.call = Some(call);
        self.working = self.server;
        let packet = sealed(
            [
                &[CONNECTION_REQUEST],
                MODEL.as_slice(),
                &[call.reasons],
                &self.identity,
            ]
            .concat(),
        );
        self.send(packet, self.server, Instant::now());
    }

    fn take(&mut self, datagram: &Datagram, arrived: Instant) {
        let Some(packet @ &[command, ref fields @ ..]) = verified(&datagram.bytes, modbus_crc)
        else {
            return;
        };
        let Some(call) = self.call else {
            // Between calls only a repeated finish is answered, whose first acknowledgement was lost.
            if let [CONNECT_ACTION, FINISH | FINISH_AND_REJECT] = packet {
                self.send(datagram.bytes.clone(), self.working, arrived);
            }
            return;
        };
        self.next_request = arrived + self.caller.repeat_after;
        let done = match (command, fields) {
            (CONNECT_ACTION, &[action]) => self
                .act(call, action)
                .map(|()| self.send(datagram.bytes.clone(), self.working, arrived)),
            (CHANGE_PORT, &[flags, low, high]) => {
                self.change_port(flags, u16::from_le_bytes([low, high]), datagram.peer);
                self.send(datagram.bytes.clone(), datagram.peer, arrived);
                Ok(())
            }
            (MODBUS, _) if !call.open => Err(ACCESS_CLOSED),
            (MODBUS, _) => self.translate(fields, arrived),
            (CONNECT_ACTION | CHANGE_PORT, _) => Err(ILLEGAL_VALUE),
            _ => Err(ILLEGAL_FUNCTION),
        };
        if let Err(code) = done {
            let [low, high] = fields
                .first_chunk()
                .copied()
                .filter(|_| command == MODBUS)
                .unwrap_or([0, 0]);
            self.send(
                sealed(vec![command | 0x80, low, high, code]),
                self.working,
                arrived,
            );
        }
    }

    fn act(&mut self, call: Call, action: u8) -> Result<(), u8> {
        let calls = &mut self.bus.lock().calls;
        match action {
            ACCEPT => {
                calls.accepted += u64::from(!call.ever_accepted);
                self.call = Some(Call {
                    open: true,
                    ever_accepted: true,
                    ..call
                });
            }
            FINISH | FINISH_AND_REJECT => {
                calls.finished += u64::from(call.ever_accepted);
                calls.rejected += u64::from(!call.ever_accepted || action == FINISH_AND_REJECT);
                self.call = None;
                self.next_request = Instant::now();
                if self.pending.is_none() {
                    self.next_request += self.caller.every;
                }
            }
            // The reject flag is valid only together with the finish flag.
            _ => return Err(ILLEGAL_VALUE),
        }
        Ok(())
    }

    fn change_port(&mut self, flags: u8, port: u16, sender: SocketAddr) {
        for (flag, ip) in [(SENDERS_IP, sender.ip()), (DEFAULT_IP, self.server.ip())] {
            if flags & flag != 0 {
                self.working.set_ip(ip);
            }
        }
        for (flag, port) in [
            (SENDERS_PORT, sender.port()),
            (GIVEN_PORT, port),
            (DEFAULT_PORT, self.server.port()),
        ] {
            if flags & flag != 0 {
                self.working.set_port(port);
            }
        }
    }

    /// A repeated packet is acted on again: the manual gives the identifier no other use than to be sent back.
    fn translate(&mut self, fields: &[u8], arrived: Instant) -> Result<(), u8> {
        let (&[id_low, id_high, low, high], data) =
            fields.split_first_chunk().ok_or(ILLEGAL_VALUE)?;
        if usize::from(u16::from_le_bytes([low, high])) != data.len() {
            return Err(ILLEGAL_VALUE);
        }
        let inner_crc = self.caller.inner_crc;
        let request = if inner_crc == InnerCrc::Never {
            Frame::from_body(data)
        } else {
            Frame::from_rtu(data)
        };
        let Some((reply, due)) = self
            .bus
            .lock()
            .relay(&request.ok_or(ILLEGAL_VALUE)?, arrived)
        else {
            return Ok(());
        };
        let data = if inner_crc == InnerCrc::Always {
            sealed(reply.frame.body())
        } else {
            reply.frame.body()
        };
        let mut packet = sealed(
            [
                &[MODBUS, id_low, id_high][..],
                &(data.len() as u16).to_le_bytes(),
                &data,
            ]
            .concat(),
        );
        if reply.damaged {
            self.bus.lock().dice.corrupt(&mut packet);
        }
        self.send(packet, self.working, due);
        Ok(())
    }

    fn send(&mut self, bytes: Vec<u8>, peer: SocketAddr, at: Instant) {
        if self.call.is_some() {
            self.next_request = at + self.caller.repeat_after;
        }
        self.network.send(Datagram { peer, bytes }, at);
    }
}
