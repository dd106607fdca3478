//! The keys of the configuration file. Their comments are what an editor shows.

use super::families;
use super::scalars::{
    FamilyName, Length, Limit, ListenAddress, Network, PortRange, SerialNumber, Text, Zone,
};
use super::section::{Located, Named, section};
use crate::link::Greeting;
use crate::model::{Archive, EnergyUnit, MeterName, PressureUnit, Secret, UnitId};
use crate::outputs::modbus::{WhenOffline, WordOrder};
use crate::outputs::mqtt::Protocol;

section! {
    pub struct File as "File" requires [gateway] {
        /// The gateway as a whole.
        gateway: GatewaySection,
        /// Serial ports, converters and listening ports, by name.
        links: Named<LinkSection>,
        /// The meters.
        meters: Vec<Located<MeterSection>>,
        /// A CSV file of more meters, with a column for each key.
        meters_file: Text,
        /// The Modbus-TCP server. An output is on when its section is there.
        modbus: ModbusSection,
        /// The MQTT client.
        mqtt: MqttSection,
        /// The web page, the API and /metrics.
        http: HttpSection,
        /// Who may use the buses through the API, and whether meters may be changed.
        control: ControlSection,
    }
}

section! {
    pub struct GatewaySection as "Gateway" requires [timezone] {
        /// In topics; required with mqtt.
        name: MeterName,
        /// Of the meters' clocks.
        timezone: Zone,
        /// Where the store lies; `data` beside this file if not given.
        data_dir: Text,
        /// For all meters and outputs but Prometheus.
        units: UnitsSection,
        /// How long records and events are kept: forever, or as in 5y.
        /// Undelivered ones are always kept.
        retention: Limit,
        /// Run only the links with this shard; 0 if not given.
        shard: u32,
    }
}

section! {
    pub struct UnitsSection as "UnitChoice" requires [] {
        /// Power follows it.
        energy: EnergyUnit,
        /// MPa if not given.
        pressure: PressureUnit,
    }
}

section! {
    pub struct LinkSection as "Link" requires [url] {
        /// As in rtu:///dev/ttyUSB0?baud=9600, rtu+tcp://host:4001 or gprs://0.0.0.0:5030.
        url: Text,
        /// To a reply's first byte; by driver and link if not given.
        timeout: Length,
        /// 2 if not given; 5 on gprs.
        retries: u8,
        /// Between frames; by driver if not given.
        pause: Length,
        /// The adapter returns what is sent.
        echo: bool,
        /// The gateway that runs this link; 0 if not given.
        shard: u32,
        /// The networks that may call a listening link; all if not given.
        allow: Vec<Located<Network>>,
        /// How a TCP modem says who it is; text if not given.
        greeting: Greeting,
        /// What an idle TCP modem sends: text, or hex:B5BC.
        heartbeat: Text,
        /// How long a TCP modem may take to say who it is; 30s if not given.
        handshake_timeout: Length,
        /// gprs: keep a call open and poll at the meter's interval.
        stay_connected: bool,
        /// gprs: after a complete call, tell the meter not to call again in this window of its
        /// schedule.
        once_per_window: bool,
        /// gprs: move each call to a port of its own from this range, as in 5100-5199.
        session_ports: PortRange,
        /// gprs: whether a translated Modbus frame is sent with its own CRC; true if not given.
        inner_crc: bool,
    }
}

section! {
    pub struct MeterSection as "Meter" requires [name, driver, link] {
        /// In any script; no / + # or control characters.
        name: MeterName,
        /// The meter's family.
        driver: FamilyName,
        /// The name of a link, or a URL.
        link: Text,
        #[description = format!(
            "On its bus. A {} may have only a serial number instead.",
            families::any_asked_by_serial()
        )]
        address: u8,
        /// Another meter at this address is refused.
        serial: SerialNumber,
        /// On a listening link: the identity that its modem sends.
        caller: Text,
        /// For the modbus driver: the YAML file that describes the device.
        profile: Text,
        /// On the Modbus server; without it the meter is not served there.
        unit_id: UnitId,
        /// Serves it on a further port, for more than 247 meters.
        modbus_port: u16,
        /// Of its clock, if not the gateway's.
        timezone: Zone,
        #[description = format!("Between polls; {}.", families::default_intervals())]
        interval: Length,
        /// Three failed polls if not given; 25h for a meter that calls in.
        offline_after: Length,
        /// All that it has if not given; [] for none.
        archives: Vec<Located<Archive>>,
        /// How far back the first download goes: all, or as in 30d.
        backfill: Limit,
        /// How often its settings are checked for changes: never, or 1h if not given;
        /// 24h for a meter that calls in.
        settings_interval: Limit,
        /// Lets the gateway correct its clock, under control.enabled.
        clock_sync: bool,
        /// For the web page's filters, MQTT and heatgate_meter_info.
        labels: Named<Text>,
        /// The driver's own keys.
        options: Named<Text>,
    }
}

section! {
    pub struct ModbusSection as "Modbus" requires [listen] {
        /// As in 0.0.0.0:502.
        listen: ListenAddress,
        /// low_first reverses all four words of an f64.
        word_order: WordOrder,
        /// What the values of a meter that is not online give.
        offline: WhenOffline,
        /// The networks that may connect; all if not given.
        allow: Vec<Located<Network>>,
        /// On each port; 256 if not given. A new client takes the place of the idlest.
        max_clients: u16,
    }
}

section! {
    pub struct MqttSection as "Mqtt" requires [url] {
        /// mqtt://host:1883 or mqtts://host:8883.
        url: Text,
        /// For the broker.
        username: Text,
        /// Best given as ${MQTT_PASSWORD}.
        password: Secret,
        /// The authority to trust, in PEM form; the system's if not given.
        ca_file: Text,
        /// A client certificate.
        cert_file: Text,
        /// Its key.
        key_file: Text,
        /// The start of every topic; heatgate if not given.
        prefix: Text,
        /// heatgate-<gateway> if not given. The shard is added to it.
        client_id: Text,
        /// The version of MQTT.
        protocol: Protocol,
        /// Also how long the broker may leave a message unacknowledged; 30s if not given.
        keep_alive: Length,
        /// Of state and point topics: 0 or 1.
        qos: u8,
        /// Also publish each point as a bare number.
        point_topics: bool,
        /// Keep live readings this long through an outage, as in 24h.
        buffer_live: Length,
        /// Announce each meter to Home Assistant.
        home_assistant: bool,
        /// Also publish as a Sparkplug B edge node.
        sparkplug: SparkplugSection,
    }
}

section! {
    pub struct SparkplugSection as "Sparkplug" requires [group] {
        /// The group id.
        group: MeterName,
        /// The edge node id; the gateway's name if not given. The shard is added to it.
        node: MeterName,
        /// Publish only while this host application is online.
        primary_host: MeterName,
        /// Stored records and events a second, at most. 150 if not given.
        history_rate: u32,
    }
}

section! {
    pub struct HttpSection as "Http" requires [] {
        /// 127.0.0.1:8080 if not given.
        listen: ListenAddress,
        /// Needed for all but the probes, as a bearer token or a Basic password.
        token: Secret,
        /// Allows listening beyond loopback without a token.
        public: bool,
        /// The host names that requests may use, besides addresses and localhost. Any if not given.
        hosts: Vec<Located<Text>>,
        /// Serves HTTPS with this certificate, in PEM form.
        cert_file: Text,
        /// Its key.
        key_file: Text,
    }
}

section! {
    pub struct ControlSection as "Control" requires [] {
        /// While false, the gateway changes no meter's settings or clock.
        enabled: bool,
        /// For the API routes that use a bus.
        token: Secret,
    }
}
