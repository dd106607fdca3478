//! The Modbus and HTTP servers, and the sockets that outlive a change of their settings.

use std::collections::{BTreeSet, HashMap};
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use socket2::{Domain, Socket, Type};

use super::Running;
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

/// Each with the address that was asked for.
pub type Sockets = HashMap<Role, (SocketAddr, Arc<TcpListener>)>;

#[derive(Default)]
pub struct Servers {
    sockets: Sockets,
    modbus: HashMap<Option<u16>, Running<ModbusSettings>>,
    http: Option<Running<HttpSettings>>,
}

fn listen(address: SocketAddr) -> std::io::Result<TcpListener> {
    const BACKLOG: i32 = 1024;
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(cfg!(unix))?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    socket.set_nonblocking(true)?;
    Ok(socket.into())
}

impl Servers {
    /// The sockets that `config` needs: those already held, and new ones.
    pub fn bind(&self, config: &Config) -> Result<Sockets, String> {
        let own = config
            .meters()
            .filter(|(link, _)| link.shard == config.shard);
        let ports: BTreeSet<_> = own
            .map(|(_, meter)| meter.info.modbus_port)
            .chain([None])
            .collect();
        let modbus = config.modbus.iter().flat_map(|modbus| {
            ports.iter().map(|port| {
                (
                    Role::Modbus(*port),
                    SocketAddr::new(modbus.listen.ip(), port.unwrap_or(modbus.listen.port())),
                )
            })
        });
        let bind = |(role, address): (Role, SocketAddr)| {
            let held = self.sockets.iter().find(|(own, (asked, _))| {
                *asked == address && (address.port() != 0 || **own == role)
            });
            let socket = held
                .map_or_else(|| listen(address).map(Arc::new), |(_, (_, socket))| Ok(socket.clone()))
                .map_err(|error| {
                    let advice = match error.kind() {
                        std::io::ErrorKind::PermissionDenied => "a port below 1024 needs root or CAP_NET_BIND_SERVICE",
                        _ => "check that the address is this machine's and that no other program has the port",
                    };
                    format!(
                        "cannot listen on {address} for {}: {error}; {advice}",
                        if role == Role::Http { "HTTP" } else { "Modbus" }
                    )
                })?;
            Ok((role, (address, socket)))
        };
        modbus
            .chain(config.http.iter().map(|http| (Role::Http, http.listen)))
            .map(bind)
            .collect()
    }

    pub fn apply(
        &mut self,
        config: &Config,
        sockets: Sockets,
        context: &Context,
        operator: Arc<dyn Operator>,
    ) -> Result<(), String> {
        self.sockets = sockets;
        let modbus_port = self.modbus_address().map(|address| address.port());
        let http = config.http.clone().map(|http| HttpSettings {
            modbus_port,
            ..http
        });
        self.modbus.retain(|port, running| {
            self.sockets.contains_key(&Role::Modbus(*port))
                && Some(&running.settings) == config.modbus.as_ref()
        });
        self.http
            .take_if(|running| Some(&running.settings) != http.as_ref());
        for (role, (_, socket)) in &self.sockets {
            let Context { live, store } = context.clone();
            let listener = |name: &str| {
                let listener = socket
                    .try_clone()
                    .and_then(tokio::net::TcpListener::from_std)
                    .map_err(|error| format!("cannot serve {name}: {error}"))?;
                listener
                    .local_addr()
                    .iter()
                    .for_each(|address| tracing::info!("{name} listens on {address}"));
                Ok::<_, String>(listener)
            };
            match (role, &config.modbus, &http) {
                (Role::Modbus(port), Some(settings), _) if !self.modbus.contains_key(port) => {
                    let serving =
                        modbus::serve(listener("Modbus")?, settings.clone(), *port, live, store);
                    self.modbus
                        .insert(*port, Running::spawn(settings.clone(), serving));
                }
                (Role::Http, _, Some(settings)) if self.http.is_none() => {
                    let app = App {
                        settings: settings.clone(),
                        live,
                        store,
                        operator: operator.clone(),
                    };
                    self.http = Some(Running::spawn(
                        settings.clone(),
                        http::serve(listener("HTTP")?, app),
                    ));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn address(&self, role: Role) -> Option<SocketAddr> {
        self.sockets.get(&role)?.1.local_addr().ok()
    }

    pub fn http_address(&self) -> Option<SocketAddr> {
        self.address(Role::Http)
    }

    pub fn modbus_address(&self) -> Option<SocketAddr> {
        self.address(Role::Modbus(None))
    }
}
