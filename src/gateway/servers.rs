//! The Modbus and HTTP servers, and the sockets that outlive a change of their settings.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use socket2::{Domain, SockRef, Socket, Type};

use super::running::{Running, settings_of};
use crate::collector::Context;
use crate::config::Config;
use crate::model::command::Operator;
use crate::outputs::http::{self, App, HttpSettings};
use crate::outputs::modbus::{self, ModbusSettings};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Http,
    /// With the `modbus_port` that it serves.
    Modbus(Option<u16>),
}

impl Role {
    fn protocol(self) -> &'static str {
        match self {
            Self::Http => "HTTP",
            Self::Modbus(_) => "Modbus",
        }
    }
}

pub struct BoundSocket {
    /// Its own address differs for port 0.
    asked_for: SocketAddr,
    listener: Arc<TcpListener>,
}

pub type Sockets = HashMap<Role, BoundSocket>;

#[derive(Default)]
pub struct Servers {
    sockets: Sockets,
    modbus: HashMap<Option<u16>, Running<ModbusSettings>>,
    http: Option<Running<HttpSettings>>,
}

impl Servers {
    /// The sockets that `config` needs: those already held, and new ones.
    pub fn bind(&self, config: &Config) -> Result<Sockets, String> {
        let mut sockets = Sockets::new();
        for (role, asked_for) in wanted_addresses(config) {
            let listener = match self.held(role, asked_for) {
                Some(listener) => listener,
                None => self
                    .listen_beside_own(asked_for)
                    .map_err(|error| cannot_listen(role, asked_for, &error))?,
            };
            sockets.insert(
                role,
                BoundSocket {
                    asked_for,
                    listener,
                },
            );
        }
        Ok(sockets)
    }

    /// A port that moves to another address, as from loopback to all, is still held by its old
    /// socket. The two share it until that one is dropped.
    fn listen_beside_own(&self, address: SocketAddr) -> io::Result<Arc<TcpListener>> {
        let has_port = |socket: &&BoundSocket| socket.asked_for.port() == address.port();
        let own = self.sockets.values().find(has_port);
        let Some(own) = own.filter(|_| address.port() != 0) else {
            return listen(address, false);
        };
        share_port(&SockRef::from(&*own.listener), true)?;
        let listener = listen(address, true);
        share_port(&SockRef::from(&*own.listener), false)?;
        listener
    }

    /// A port may pass from one role to another, but each that asks for port 0 has its own.
    fn held(&self, role: Role, address: SocketAddr) -> Option<Arc<TcpListener>> {
        for (held_for, socket) in &self.sockets {
            if socket.asked_for == address && (address.port() != 0 || *held_for == role) {
                return Some(socket.listener.clone());
            }
        }
        None
    }

    pub fn apply(
        &mut self,
        config: &Config,
        sockets: Sockets,
        context: &Context,
        operator: Arc<dyn Operator>,
    ) -> Result<(), String> {
        self.sockets = sockets;
        self.apply_modbus(config.modbus.as_ref(), context)?;
        let modbus_port = self.modbus_address().map(|address| address.port());
        let http = config.http.clone().map(|http| HttpSettings {
            modbus_port,
            ..http
        });
        self.apply_http(http, context, operator)
    }

    fn apply_modbus(
        &mut self,
        settings: Option<&ModbusSettings>,
        context: &Context,
    ) -> Result<(), String> {
        self.modbus.retain(|port, running| {
            self.sockets.contains_key(&Role::Modbus(*port)) && Some(&running.settings) == settings
        });
        let Some(settings) = settings else {
            return Ok(());
        };
        for (&role, socket) in &self.sockets {
            if let Role::Modbus(port) = role
                && !self.modbus.contains_key(&port)
            {
                let Context { live, store, .. } = context.clone();
                let work = modbus::serve(socket.serve(role)?, settings.clone(), port, live, store);
                self.modbus
                    .insert(port, Running::spawn(settings.clone(), work));
            }
        }
        Ok(())
    }

    fn apply_http(
        &mut self,
        settings: Option<HttpSettings>,
        context: &Context,
        operator: Arc<dyn Operator>,
    ) -> Result<(), String> {
        if settings_of(&self.http) == settings.as_ref() {
            return Ok(());
        }
        self.http = None;
        let (Some(settings), Some(socket)) = (settings, self.sockets.get(&Role::Http)) else {
            return Ok(());
        };
        let Context { live, store, .. } = context.clone();
        let app = App {
            settings: settings.clone(),
            live,
            store,
            operator,
        };
        let work = http::serve(socket.serve(Role::Http)?, app);
        self.http = Some(Running::spawn(settings, work));
        Ok(())
    }

    fn address(&self, role: Role) -> Option<SocketAddr> {
        self.sockets.get(&role)?.listener.local_addr().ok()
    }

    pub fn http_address(&self) -> Option<SocketAddr> {
        self.address(Role::Http)
    }

    pub fn modbus_address(&self) -> Option<SocketAddr> {
        self.address(Role::Modbus(None))
    }
}

impl BoundSocket {
    /// A copy for a server to accept on.
    fn serve(&self, role: Role) -> Result<tokio::net::TcpListener, String> {
        let protocol = role.protocol();
        let copy = self
            .listener
            .try_clone()
            .and_then(tokio::net::TcpListener::from_std);
        let listener = copy.map_err(|error| format!("cannot serve {protocol}: {error}"))?;
        let address = listener.local_addr().unwrap_or(self.asked_for);
        tracing::info!("{protocol} listens on {address}");
        Ok(listener)
    }
}

fn wanted_addresses(config: &Config) -> Vec<(Role, SocketAddr)> {
    let mut wanted = Vec::new();
    if let Some(modbus) = &config.modbus {
        let mut ports = BTreeSet::from([None]);
        for (link, meter) in config.meters() {
            if link.shard == config.shard {
                ports.insert(meter.info.modbus_port);
            }
        }
        for port in ports {
            let number = port.unwrap_or(modbus.listen.port());
            wanted.push((
                Role::Modbus(port),
                SocketAddr::new(modbus.listen.ip(), number),
            ));
        }
    }
    if let Some(http) = &config.http {
        wanted.push((Role::Http, http.listen));
    }
    wanted
}

fn listen(address: SocketAddr, is_shared: bool) -> io::Result<Arc<TcpListener>> {
    const BACKLOG: i32 = 1024;
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(cfg!(unix))?;
    share_port(&socket, is_shared)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    share_port(&socket, false)?;
    socket.set_nonblocking(true)?;
    Ok(Arc::new(socket.into()))
}

#[cfg(unix)]
fn share_port(socket: &Socket, is_shared: bool) -> io::Result<()> {
    socket.set_reuse_port(is_shared)
}

/// Elsewhere two addresses may have one port as it is.
#[cfg(not(unix))]
fn share_port(_: &Socket, _: bool) -> io::Result<()> {
    Ok(())
}

fn cannot_listen(role: Role, address: SocketAddr, error: &io::Error) -> String {
    let advice = match error.kind() {
        io::ErrorKind::PermissionDenied => "a port below 1024 needs root or CAP_NET_BIND_SERVICE",
        _ => "check that the address is this machine's and that no other program has the port",
    };
    format!(
        "cannot listen on {address} for {}: {error}; {advice}",
        role.protocol()
    )
}
