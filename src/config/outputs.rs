//! Builds the settings of the outputs.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::time::Duration;

use ipnet::IpNet;

use super::file::{self, File, Gateway};
use super::report::{Place, Report};
use super::scalars::{Network, Text};
use super::section::{At, Given};
use crate::model::{MeterName, Units};
use crate::outputs::http::HttpSettings;
use crate::outputs::modbus::ModbusSettings;
use crate::outputs::mqtt::{MqttSettings, SparkplugSettings};
use crate::outputs::tls::{ClientTls, KeyPair, read_certificates};

pub struct Outputs {
    pub modbus: Option<ModbusSettings>,
    pub mqtt: Option<MqttSettings>,
    pub http: Option<HttpSettings>,
}

impl Outputs {
    pub fn new(
        file: &File,
        gateway: &Gateway,
        units: Units,
        folder: &Path,
        report: &mut Report,
    ) -> Self {
        let modbus = file
            .modbus
            .get()
            .and_then(|section| modbus(section, units, report));
        let mqtt = file
            .mqtt
            .as_ref()
            .and_then(|section| mqtt(section, gateway, units, folder, report));
        let control_token = file
            .control
            .get()
            .and_then(|control| control.token.as_ref());
        if let Some(token) = control_token {
            match file.http.get() {
                None => report.warn(
                    &token.place,
                    "`control.token` does nothing without an `http` section",
                ),
                Some(http) if http.token.get() == Some(&token.value) => report.error(
                    &token.place,
                    "`control.token` must differ from `http.token`, which only reads",
                ),
                Some(_) => {}
            }
        }
        let http = file.http.as_ref().map(|At { value: http, place }| {
            let listen = http.listen.get().map_or(SocketAddr::from((Ipv4Addr::LOCALHOST, 8080)), |listen| listen.0);
            if !listen.ip().to_canonical().is_loopback() && http.token.is_none() && !http.public.or_default() && http.wrong.is_empty() {
                let place = http.listen.as_ref().map_or(place, |listen| &listen.place);
                report.error(place, format!("{listen} can be reached from other machines; set `http.token`, or `http.public: true` to let anyone read"));
            }
            HttpSettings {
                listen,
                token: http.token.get().cloned(),
                tls: key_pair(&http.cert_file, &http.key_file, folder, report),
                control_token: control_token.map(|token| token.value.clone()),
                control_enabled: file.control.get().is_some_and(|control| control.enabled.or_default()),
                units,
                gateway: gateway.name.get().map(ToString::to_string),
                shard: gateway.shard.get().copied(),
                modbus_port: modbus.as_ref().map(|modbus| modbus.listen.port()),
                topic_root: mqtt.as_ref().map(MqttSettings::root),
                consumers: mqtt.as_ref().map(MqttSettings::consumers).unwrap_or_default(),
            }
        });
        Self { modbus, mqtt, http }
    }
}

pub fn networks(allow: &Option<At<Vec<At<Network>>>>, report: &mut Report) -> Vec<IpNet> {
    let Some(At {
        value: networks,
        place,
    }) = allow
    else {
        return Vec::new();
    };
    if networks.is_empty() {
        report.error(
            place,
            "`allow` lists no network; name one, or remove the key to allow all",
        );
    }
    networks.iter().map(|network| network.value.0).collect()
}

fn key_pair(
    certificate: &Option<At<Text>>,
    key: &Option<At<Text>>,
    folder: &Path,
    report: &mut Report,
) -> Option<KeyPair> {
    match (certificate, key) {
        (Some(certificate), Some(key)) => report.accept(
            &certificate.place,
            KeyPair::read(
                &folder.join(&certificate.value.0),
                &folder.join(&key.value.0),
            ),
        ),
        (Some(one), None) | (None, Some(one)) => report.accept(
            &one.place,
            Err("`cert_file` and `key_file` go together; give both".into()),
        ),
        (None, None) => None,
    }
}

fn modbus(section: &file::Modbus, units: Units, report: &mut Report) -> Option<ModbusSettings> {
    if let Some(At { value: 0, place }) = &section.max_clients {
        report.error(place, "`max_clients` must be 1 or more");
    }
    Some(ModbusSettings {
        allow: networks(&section.allow, report),
        listen: section.listen.get()?.0,
        word_order: section.word_order.or_default(),
        offline: section.offline.or_default(),
        max_clients: section
            .max_clients
            .get()
            .map_or(256, |most| usize::from(*most)),
        units,
    })
}

/// Whether it is secure, the host and the port. A message never repeats the URL, which may hold a password.
fn broker(url: &str) -> Result<(bool, String, u16), String> {
    let (secure, place) = match url.trim().split_once("://") {
        _ if url.contains('@') => {
            return Err(
                "give the user and password as `username` and `password`, not in the URL".into(),
            );
        }
        Some(("mqtt", place)) => (false, place.trim_end_matches('/')),
        Some(("mqtts", place)) => (true, place.trim_end_matches('/')),
        _ => return Err("the broker's URL must begin with mqtt:// or mqtts://".into()),
    };
    let (host, port) = match place.rsplit_once(':').filter(|_| !place.ends_with(']')) {
        Some((host, port)) => (host, port.parse().ok().filter(|port| *port != 0)),
        None => (place, Some(if secure { 8883 } else { 1883 })),
    };
    let port = port.filter(|_| !host.is_empty() && !host.contains(['/', '?', ' ']));
    Ok((
        secure,
        host.into(),
        port.ok_or("write the broker's URL as mqtt://host:1883")?,
    ))
}

fn mqtt(
    At {
        value: section,
        place,
    }: &At<file::Mqtt>,
    gateway: &Gateway,
    units: Units,
    folder: &Path,
    report: &mut Report,
) -> Option<MqttSettings> {
    let mut refuse = |place: Option<&Place>, why: &str| {
        place.into_iter().for_each(|place| report.error(place, why))
    };
    refuse(
        (gateway.name.is_none() && !gateway.wrong.contains(&"name")).then_some(place),
        "`mqtt` needs `gateway.name`, which stands in every topic; add it",
    );
    refuse(
        section
            .qos
            .as_ref()
            .filter(|qos| qos.value > 1)
            .map(|qos| &qos.place),
        "`qos` must be 0 or 1",
    );
    refuse(
        section
            .password
            .as_ref()
            .filter(|_| section.username.is_none())
            .map(|given| &given.place),
        "`password` needs a `username`",
    );
    let is_odd = |time: &&At<super::Length>| !(5..=3600).contains(&time.value.0.as_secs());
    refuse(
        section
            .keep_alive
            .as_ref()
            .filter(is_odd)
            .map(|given| &given.place),
        "`keep_alive` must be from 5s to 1h",
    );
    refuse(
        section
            .buffer_live
            .as_ref()
            .filter(|time| time.value.0.as_secs() == 0)
            .map(|given| &given.place),
        "`buffer_live` must be 1s or more; remove it for none",
    );
    let is_bad_topic = |prefix: &&At<Text>| {
        prefix.value.0.starts_with('$')
            || prefix
                .value
                .0
                .split('/')
                .any(|level| level.parse::<MeterName>().is_err())
    };
    refuse(
        section
            .prefix
            .as_ref()
            .filter(is_bad_topic)
            .map(|given| &given.place),
        "`prefix` is topic levels with no + # $ or empty level, as in plant/heat",
    );
    refuse(
        section
            .client_id
            .as_ref()
            .filter(|id| id.value.0.parse::<MeterName>().is_err())
            .map(|given| &given.place),
        "`client_id` cannot be empty or hold / + #",
    );

    let url = section.url.as_ref()?;
    let (secure, host, port) = report.accept(&url.place, broker(&url.value.0))?;
    if let Some(given) = [&section.ca_file, &section.cert_file]
        .into_iter()
        .flatten()
        .next()
        .filter(|_| !secure)
    {
        report.error(
            &given.place,
            "certificates need an mqtts:// URL; with mqtt:// nothing would be encrypted",
        );
    }
    let authorities = section.ca_file.as_ref().and_then(|file| {
        report.accept(&file.place, read_certificates(&folder.join(&file.value.0)))
    });
    let own = key_pair(&section.cert_file, &section.key_file, folder, report);
    let (name, shard) = (gateway.name.get()?, gateway.shard.get().copied());
    let sharded = |id: &str| shard.map_or(id.to_owned(), |shard| format!("{id}-{shard}"));
    let sparkplug = section.sparkplug.get().and_then(|sparkplug| {
        let (node, primary_host) = (
            sharded(sparkplug.node.get().unwrap_or(name)),
            sparkplug.primary_host.get().map(ToString::to_string),
        );
        Some(SparkplugSettings {
            group: sparkplug.group.get()?.to_string(),
            node,
            primary_host,
        })
    });
    Some(MqttSettings {
        host,
        port,
        tls: secure.then_some(ClientTls { authorities, own }),
        username: section.username.get().map(|name| name.0.clone()),
        password: section.password.get().cloned(),
        protocol: section.protocol.or_default(),
        keep_alive: section
            .keep_alive
            .get()
            .map_or(Duration::from_secs(30), |time| time.0),
        client_id: sharded(
            &section
                .client_id
                .get()
                .map_or(format!("heatgate-{name}"), |id| id.0.trim().into()),
        ),
        prefix: section
            .prefix
            .get()
            .map_or("heatgate", |prefix| &prefix.0)
            .into(),
        gateway: name.to_string(),
        shard,
        qos: section.qos.or_default(),
        point_topics: section.point_topics.or_default(),
        buffer_live: section.buffer_live.get().map(|time| time.0),
        home_assistant: section.home_assistant.or_default(),
        sparkplug,
        units,
    })
}
