//! Builds the settings of the MQTT client.

use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use super::defaults::Defaults;
use super::file::{GatewaySection, MqttSection};
use super::report::Report;
use super::scalars::TextKey;
use super::section::{Located, OptionalKey};
use super::shared_keys::key_pair;
use crate::model::MeterName;
use crate::outputs::mqtt::{MqttSettings, SparkplugSettings};
use crate::outputs::tls::{ClientTls, read_certificates};

const PLAIN_PORT: u16 = 1883;
const SECURE_PORT: u16 = 8883;
const DEFAULT_PREFIX: &str = "heatgate";
/// A broker drops what a slow host does not take in time.
const DEFAULT_HISTORY_RATE: u32 = 150;
const DEFAULT_KEEP_ALIVE: Duration = Duration::from_secs(30);
const KEEP_ALIVE_SECONDS: RangeInclusive<u64> = 5..=3600;

pub fn mqtt_settings(
    section: &Located<MqttSection>,
    gateway: &GatewaySection,
    defaults: &Defaults,
    report: &mut Report,
) -> Option<MqttSettings> {
    if gateway.name.is_none() && !gateway.wrong_keys.contains(&"name") {
        let message = "`mqtt` needs `gateway.name`, which stands in every topic; add it";
        report.error(&section.location, message);
    }
    let mqtt = &section.value;
    check_session_keys(mqtt, report);
    check_names(mqtt, report);

    let url = mqtt.url.as_ref()?;
    let broker = report.accept(&url.location, Broker::parse(&url.value.0))?;
    let tls = client_tls(mqtt, &broker, &defaults.folder, report);

    let gateway_name = gateway.name.get()?;
    let shard = gateway.shard.get().copied();
    let client_id = match mqtt.client_id.text() {
        Some(id) => id.trim().to_owned(),
        None => format!("heatgate-{gateway_name}"),
    };
    let keep_alive = mqtt.keep_alive.get().map(|length| length.0);
    Some(MqttSettings {
        host: broker.host,
        port: broker.port,
        tls,
        username: mqtt.username.text().map(str::to_owned),
        password: mqtt.password.get().cloned(),
        protocol: mqtt.protocol.or_default(),
        keep_alive: keep_alive.unwrap_or(DEFAULT_KEEP_ALIVE),
        client_id: with_shard(&client_id, shard),
        prefix: mqtt.prefix.text().unwrap_or(DEFAULT_PREFIX).into(),
        gateway: gateway_name.to_string(),
        shard,
        qos: mqtt.qos.or_default(),
        point_topics: mqtt.point_topics.or_default(),
        buffer_live: mqtt.buffer_live.get().map(|length| length.0),
        home_assistant: mqtt.home_assistant.or_default(),
        sparkplug: sparkplug_settings(mqtt, gateway_name, shard, report),
        units: defaults.units,
    })
}

fn check_session_keys(mqtt: &MqttSection, report: &mut Report) {
    if let Some(qos) = &mqtt.qos
        && qos.value > 1
    {
        report.error(&qos.location, "`qos` must be 0 or 1");
    }
    if let Some(password) = &mqtt.password
        && mqtt.username.is_none()
    {
        report.error(&password.location, "`password` needs a `username`");
    }
    if let Some(keep_alive) = &mqtt.keep_alive
        && !KEEP_ALIVE_SECONDS.contains(&keep_alive.value.0.as_secs())
    {
        report.error(&keep_alive.location, "`keep_alive` must be from 5s to 1h");
    }
    if let Some(buffer_live) = &mqtt.buffer_live
        && buffer_live.value.0 < Duration::from_secs(1)
    {
        let message = "`buffer_live` must be 1s or more; remove it for none";
        report.error(&buffer_live.location, message);
    }
}

fn check_names(mqtt: &MqttSection, report: &mut Report) {
    if let Some(prefix) = &mqtt.prefix
        && !is_topic(&prefix.value.0)
    {
        let message = "`prefix` is topic levels with no + # or empty level, as in plant/heat, \
             and not under $SYS or $share";
        report.error(&prefix.location, message);
    }
    if let Some(client_id) = &mqtt.client_id
        && !is_topic_level(&client_id.value.0)
    {
        let message = "`client_id` cannot be empty or hold / + #";
        report.error(&client_id.location, message);
    }
}

/// Cloud platforms have topics such as `$devices/…`, but these two are the broker's own.
fn is_topic(text: &str) -> bool {
    let is_reserved = matches!(text.split('/').next(), Some("$SYS" | "$share"));
    !is_reserved && text.split('/').all(is_topic_level)
}

/// A meter's name stands in topics, and so has the same rules.
fn is_topic_level(text: &str) -> bool {
    text.parse::<MeterName>().is_ok()
}

/// `None` for a plain connection. The files are checked in either case.
fn client_tls(
    mqtt: &MqttSection,
    broker: &Broker,
    folder: &Path,
    report: &mut Report,
) -> Option<ClientTls> {
    if let Some(file) = mqtt.ca_file.as_ref().or(mqtt.cert_file.as_ref())
        && !broker.is_secure
    {
        let message = "certificates need an mqtts:// URL; with mqtt:// nothing would be encrypted";
        report.error(&file.location, message);
    }
    let mut authorities = None;
    if let Some(ca_file) = &mqtt.ca_file {
        let path = folder.join(&ca_file.value.0);
        authorities = report.accept(&ca_file.location, read_certificates(&path));
    }
    let own = key_pair(&mqtt.cert_file, &mqtt.key_file, folder, report);
    broker.is_secure.then_some(ClientTls { authorities, own })
}

fn sparkplug_settings(
    mqtt: &MqttSection,
    gateway_name: &MeterName,
    shard: Option<u32>,
    report: &mut Report,
) -> Option<SparkplugSettings> {
    let section = mqtt.sparkplug.as_ref()?;
    let sparkplug = &section.value;
    if sparkplug.primary_host.is_none() && sparkplug.wrong_keys.is_empty() {
        let message = "without `primary_host`, Sparkplug history is sent once, \
             whether or not a host listens; name the host's id";
        report.warn(&section.location, message);
    }
    if let Some(rate) = &sparkplug.history_rate
        && rate.value == 0
    {
        report.error(&rate.location, "`history_rate` must be 1 or more");
    }
    let history_rate = sparkplug.history_rate.get().copied();
    let group = sparkplug.group.get()?;
    let node = sparkplug.node.get().unwrap_or(gateway_name);
    Some(SparkplugSettings {
        group: group.to_string(),
        node: with_shard(node, shard),
        primary_host: sparkplug.primary_host.get().map(ToString::to_string),
        history_rate: history_rate.unwrap_or(DEFAULT_HISTORY_RATE),
    })
}

fn with_shard(id: &str, shard: Option<u32>) -> String {
    match shard {
        Some(shard) => format!("{id}-{shard}"),
        None => id.to_owned(),
    }
}

struct Broker {
    is_secure: bool,
    host: String,
    port: u16,
}

impl Broker {
    /// A message never repeats the URL, which may hold a password.
    fn parse(url: &str) -> Result<Self, String> {
        const MALFORMED: &str = "write the broker's URL as mqtt://host:1883";
        if url.contains('@') {
            let message = "give the user and password as `username` and `password`, not in the URL";
            return Err(message.into());
        }
        let Some((scheme @ ("mqtt" | "mqtts"), address)) = url.trim().split_once("://") else {
            return Err("the broker's URL must begin with mqtt:// or mqtts://".into());
        };
        let is_secure = scheme == "mqtts";
        let address = address.trim_end_matches('/');

        let mut host = address;
        let mut port = if is_secure { SECURE_PORT } else { PLAIN_PORT };
        let is_bare_ipv6 = address.ends_with(']');
        if !is_bare_ipv6 && let Some((before_colon, digits)) = address.rsplit_once(':') {
            host = before_colon;
            port = digits.parse().map_err(|_| MALFORMED)?;
        }
        if port == 0 || host.is_empty() || host.contains(['/', '?', ' ']) {
            return Err(MALFORMED.into());
        }
        Ok(Self {
            is_secure,
            host: host.into(),
            port,
        })
    }
}
