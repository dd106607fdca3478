//! The demo's own MQTT broker.

/// Gives the port that it listens on.
#[cfg(feature = "demo")]
pub async fn start(port: u16) -> Result<u16, String> {
    use std::net::{Ipv4Addr, TcpListener};

    use mqtt5::broker::config::{StorageBackend, StorageConfig};
    use mqtt5::broker::{BrokerConfig, MqttBroker};

    let address = (Ipv4Addr::LOCALHOST, port);
    // The broker's own message for a port in use is long and misleading.
    TcpListener::bind(address)
        .map_err(|error| format!("cannot start the broker on port {port}: {error}"))?;

    // By default it would listen on every address, and write into the current folder.
    let storage = StorageConfig::default().with_backend(StorageBackend::Memory);
    let config = BrokerConfig::default()
        .with_bind_address(address)
        .with_storage(storage);
    let mut broker = MqttBroker::with_config(config)
        .await
        .map_err(|error| format!("cannot start the broker on port {port}: {error}"))?;
    let bound = broker.local_addr().ok_or("the broker has no address")?;
    // If it ends, the gateway logs that it has lost its broker.
    tokio::spawn(async move { broker.run().await });
    Ok(bound.port())
}

#[cfg(not(feature = "demo"))]
pub async fn start(_: u16) -> Result<u16, String> {
    Err("this heatgate was built without the `demo` feature, and so has no broker".into())
}
