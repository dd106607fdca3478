//! The meter's side of its calls.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use tokio::net::UdpSocket;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::{Instant, sleep_until};

use super::packets::{self, BY_SCHEDULE, Command, ModbusRequest, Packet, Refusal};
use crate::simulator::line::bus::Bus;
use crate::simulator::line::caller::{CallCommand, Caller, InnerCrc};
use crate::simulator::line::datagrams::{Arrival, Datagram, DatagramSocket};
use crate::simulator::line::exchange::RelayedReply;
use crate::simulator::line::framing::Frame;
use crate::simulator::line::url::{LinkUrl, reachable};
use crate::wire::checksum::sealed;

/// Modbus passes only while a call is open, and every connection request must be accepted to open
/// it. However often that happens, it is one call until the server finishes it.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    BetweenCalls,
    /// A call was begun, and has not been accepted.
    Requesting,
    Open,
    /// A call that was accepted has gone quiet, and its connection was requested again.
    Restoring,
}

struct Terminal {
    socket: DatagramSocket,
    bus: Arc<Bus>,
    caller: Caller,
    identity: Vec<u8>,
    server: SocketAddr,
    /// Where this call's packets go.
    working: SocketAddr,
    phase: Phase,
    /// Of the call in progress.
    reasons: u8,
    /// Those that arose since the last connection request.
    pending_reasons: Option<u8>,
    next_request: Instant,
}

pub async fn start(
    link: &LinkUrl,
    caller: Caller,
    bus: &Arc<Bus>,
    commands: UnboundedReceiver<CallCommand>,
) -> io::Result<()> {
    let identity = caller.identity_bytes(link).map_err(io::Error::other)?;
    let server = reachable(link.socket_address().await?);
    let terminal = Terminal {
        socket: open_socket(server, bus).await?,
        bus: bus.clone(),
        caller,
        identity,
        server,
        working: server,
        phase: Phase::BetweenCalls,
        reasons: 0,
        pending_reasons: None,
        next_request: Instant::now(),
    };
    bus.spawn(terminal.run(commands));
    Ok(())
}

async fn open_socket(server: SocketAddr, bus: &Arc<Bus>) -> io::Result<DatagramSocket> {
    let local = match server.ip() {
        ip if ip.is_loopback() => ip,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let socket = UdpSocket::bind((local, 0)).await?;
    Ok(DatagramSocket::new(socket, bus))
}

impl Terminal {
    async fn run(mut self, mut commands: UnboundedReceiver<CallCommand>) {
        self.request_connection();
        loop {
            tokio::select! {
                biased;
                arrival = self.socket.receive() => self.on_datagram(&arrival),
                Some(command) = commands.recv() => self.on_operator_command(command).await,
                () = sleep_until(self.next_request) => self.request_connection(),
            }
        }
    }

    async fn on_operator_command(&mut self, command: CallCommand) {
        match command {
            CallCommand::CallNow { reasons } => {
                let earlier = self.pending_reasons.unwrap_or(0);
                self.pending_reasons = Some(earlier | reasons);
            }
            CallCommand::Redial => {
                // With no new port to be had, the call comes from the old one.
                if let Ok(socket) = open_socket(self.server, &self.bus).await {
                    self.socket = socket;
                }
                self.phase = Phase::BetweenCalls;
            }
        }
        if self.phase != Phase::Open {
            self.request_connection();
        }
    }

    /// Begins a call or restores its channel. Either way the server has to accept it.
    fn request_connection(&mut self) {
        let pending_reasons = self.pending_reasons.take();
        if self.phase == Phase::BetweenCalls {
            self.bus.lock().calls.made += 1;
            self.reasons = pending_reasons.unwrap_or(BY_SCHEDULE);
        } else {
            self.reasons |= pending_reasons.unwrap_or(0);
        }
        self.phase = match self.phase {
            Phase::BetweenCalls | Phase::Requesting => Phase::Requesting,
            Phase::Open | Phase::Restoring => Phase::Restoring,
        };
        self.working = self.server;
        let packet = packets::connection_request(self.reasons, &self.identity);
        self.send(packet, self.server, Instant::now());
    }

    fn on_datagram(&mut self, arrival: &Arrival) {
        let Some(packet) = Packet::verify(&arrival.datagram.bytes) else {
            return;
        };
        if self.phase == Phase::BetweenCalls {
            // Only a repeated finish is answered, whose first acknowledgement was lost.
            if let Ok(Command::Finish | Command::FinishAndReject) = packet.command() {
                self.acknowledge(arrival, self.working);
            }
            return;
        }
        self.next_request = arrival.due + self.caller.repeat_after;
        if let Err(refusal) = self.carry_out(&packet, arrival) {
            self.send(packet.error_frame(refusal), self.working, arrival.due);
        }
    }

    fn carry_out(&mut self, packet: &Packet, arrival: &Arrival) -> Result<(), Refusal> {
        match packet.command()? {
            Command::Accept => {
                self.open_call();
                self.acknowledge(arrival, self.working);
            }
            command @ (Command::Finish | Command::FinishAndReject) => {
                self.finish_call(&command);
                self.acknowledge(arrival, self.working);
            }
            Command::ChangePort(change) => {
                let sender = arrival.datagram.peer;
                change.apply(&mut self.working, sender, self.server);
                self.acknowledge(arrival, sender);
            }
            Command::Modbus if self.phase != Phase::Open => return Err(Refusal::AccessClosed),
            Command::Modbus => self.relay(packet.modbus_request()?, arrival.due)?,
        }
        Ok(())
    }

    fn open_call(&mut self) {
        if self.phase == Phase::Requesting {
            self.bus.lock().calls.accepted += 1;
        }
        self.phase = Phase::Open;
    }

    fn finish_call(&mut self, command: &Command) {
        let was_accepted = self.phase != Phase::Requesting;
        let calls = &mut self.bus.lock().calls;
        if was_accepted {
            calls.finished += 1;
        }
        if !was_accepted || matches!(command, Command::FinishAndReject) {
            calls.rejected += 1;
        }
        self.phase = Phase::BetweenCalls;
        self.next_request = match self.pending_reasons {
            Some(_) => Instant::now(),
            None => Instant::now() + self.caller.every,
        };
    }

    /// A repeated packet is acted on again: the manual gives the identifier no other use than to be
    /// sent back.
    fn relay(&mut self, request: ModbusRequest, arrived: Instant) -> Result<(), Refusal> {
        let frame = match self.caller.inner_crc {
            InnerCrc::Always | InnerCrc::RequestsOnly => Frame::from_rtu(request.frame),
            InnerCrc::Never => Frame::from_body(request.frame),
        };
        let frame = frame.ok_or(Refusal::IllegalValue)?;
        let relayed = self.bus.lock().relay(&frame, arrived);
        let Some(RelayedReply { reply, due }) = relayed else {
            return Ok(());
        };

        let reply_frame = match self.caller.inner_crc {
            InnerCrc::Always => sealed(reply.frame.body()),
            InnerCrc::RequestsOnly | InnerCrc::Never => reply.frame.body(),
        };
        let mut packet = packets::modbus_reply(request.id, &reply_frame);
        if reply.damaged {
            self.bus.lock().noise.corrupt(&mut packet);
        }
        self.send(packet, self.working, due);
        Ok(())
    }

    /// A command is acknowledged by sending it back.
    fn acknowledge(&mut self, arrival: &Arrival, peer: SocketAddr) {
        self.send(arrival.datagram.bytes.clone(), peer, arrival.due);
    }

    fn send(&mut self, bytes: Vec<u8>, peer: SocketAddr, at: Instant) {
        if self.phase != Phase::BetweenCalls {
            self.next_request = at + self.caller.repeat_after;
        }
        self.socket.send(Datagram { peer, bytes }, at);
    }
}
