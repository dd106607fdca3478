//! Builds the settings of the outputs.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use super::defaults::Defaults;
use super::file::{File, GatewaySection, HttpSection, ModbusSection};
use super::mqtt::mqtt_settings;
use super::report::Report;
use super::scalars::Text;
use super::section::{Located, OptionalKey};
use super::shared_keys::{allowed_networks, key_pair};
use crate::model::{Secret, Units};
use crate::outputs::http::HttpSettings;
use crate::outputs::modbus::ModbusSettings;
use crate::outputs::mqtt::MqttSettings;

const DEFAULT_HTTP_ADDRESS: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 8080);
const DEFAULT_MODBUS_CLIENTS: u16 = 256;

#[derive(Default)]
pub struct Outputs {
    pub modbus: Option<ModbusSettings>,
    pub mqtt: Option<MqttSettings>,
    pub http: Option<HttpSettings>,
}

impl Outputs {
    pub fn new(
        file: &File,
        gateway: &GatewaySection,
        defaults: &Defaults,
        report: &mut Report,
    ) -> Self {
        let mut outputs = Self::default();
        if let Some(section) = file.modbus.get() {
            outputs.modbus = modbus_settings(section, defaults.units, report);
        }
        if let Some(section) = &file.mqtt {
            outputs.mqtt = mqtt_settings(section, gateway, defaults, report);
        }
        let control_token = control_token(file, report);
        if let Some(http) = file.http.get() {
            // The API also tells where the other two outputs serve each meter.
            let modbus = outputs.modbus.as_ref();
            let mqtt = outputs.mqtt.as_ref();
            outputs.http = Some(HttpSettings {
                listen: http_address(http, report),
                token: http.token.get().cloned(),
                hosts: http.hosts.get().map(|hosts| host_names(hosts, report)),
                tls: key_pair(&http.cert_file, &http.key_file, &defaults.folder, report),
                control_token,
                control_enabled: defaults.control_enabled,
                units: defaults.units,
                gateway: gateway.name.get().map(ToString::to_string),
                shard: gateway.shard.get().copied(),
                modbus_port: modbus.map(|modbus| modbus.listen.port()),
                topic_root: mqtt.map(MqttSettings::root),
                consumers: mqtt.map(MqttSettings::consumers).unwrap_or_default(),
            });
        }
        outputs
    }
}

fn modbus_settings(
    section: &ModbusSection,
    units: Units,
    report: &mut Report,
) -> Option<ModbusSettings> {
    if let Some(max_clients) = &section.max_clients
        && max_clients.value == 0
    {
        report.error(&max_clients.location, "`max_clients` must be 1 or more");
    }
    let max_clients = section.max_clients.get().copied();
    let allow = allowed_networks(&section.allow, report);
    let listen = section.listen.get()?;
    Some(ModbusSettings {
        allow,
        listen: listen.0,
        word_order: section.word_order.or_default(),
        offline: section.offline.or_default(),
        max_clients: usize::from(max_clients.unwrap_or(DEFAULT_MODBUS_CLIENTS)),
        units,
    })
}

fn control_token(file: &File, report: &mut Report) -> Option<Secret> {
    let token = file.control.get()?.token.as_ref()?;
    let Some(http) = file.http.get() else {
        let message = "`control.token` does nothing without an `http` section";
        report.warn(&token.location, message);
        return None;
    };
    if http.token.get() == Some(&token.value) {
        let message = "`control.token` must differ from `http.token`, which only reads";
        report.error(&token.location, message);
    }
    Some(token.value.clone())
}

fn host_names(hosts: &[Located<Text>], report: &mut Report) -> Vec<String> {
    let mut names = Vec::new();
    for host in hosts {
        let name = &host.value.0;
        if name.is_empty() || name.contains([':', '/', ' ', '*']) {
            let message = format!("`{name}` is no host name; write it as meters.example.org");
            report.error(&host.location, message);
        }
        names.push(name.clone());
    }
    names
}

fn http_address(http: &HttpSection, report: &mut Report) -> SocketAddr {
    let Some(listen) = &http.listen else {
        return DEFAULT_HTTP_ADDRESS;
    };
    let address = listen.value.0;
    let is_loopback = address.ip().to_canonical().is_loopback();
    let has_chosen_access = http.token.is_some() || http.public.or_default();
    // The key that is wrong may be one of those two.
    if !is_loopback && !has_chosen_access && http.wrong_keys.is_empty() {
        let message = format!(
            "{address} can be reached from other machines; \
             set `http.token`, or `http.public: true` to let anyone read"
        );
        report.error(&listen.location, message);
    }
    address
}
