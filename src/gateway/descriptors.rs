//! Makes sure that there are descriptors enough for the links, whatever clients do.

use std::collections::HashSet;

use crate::config::Config;

/// For the store, the broker, the log and some HTTP clients.
const RESERVE: u64 = 48;
/// The socket that outlives a reload, and the server's copy of it.
const FOR_EACH_PORT: u64 = 2;
const FEWEST_CLIENTS: u64 = 4;

/// Raises the limit on open files as far as allowed. If that is too little, it says so and admits
/// fewer Modbus clients, so that they cannot starve the links.
pub fn make_room(config: &mut Config) {
    // Where the limit cannot be read, there is nothing to hold the configuration against.
    let Ok(limit) = rlimit::increase_nofile_limit(u64::MAX) else {
        return;
    };
    let mut buses = HashSet::new();
    let mut ports = HashSet::from([None]);
    for (link, meter) in config.meters() {
        if link.shard == config.shard {
            buses.insert((&link.settings.name, &meter.caller));
            ports.insert(meter.info.modbus_port);
        }
    }
    let ports = ports.len() as u64;
    let clients = config
        .modbus
        .as_ref()
        .map_or(0, |modbus| modbus.max_clients as u64);
    let fixed = buses.len() as u64 + FOR_EACH_PORT * ports + RESERVE;
    let wanted = fixed + ports * clients;
    if limit >= wanted {
        return;
    }
    let room = limit.saturating_sub(fixed) / ports;
    let admitted = room.max(FEWEST_CLIENTS).min(clients);
    tracing::warn!(
        "the limit on open files is {limit}, and this configuration can need {wanted}; \
         raise it (LimitNOFILE= or ulimit -n). \
         Until then each Modbus port admits {admitted} clients"
    );
    if let Some(modbus) = &mut config.modbus {
        modbus.max_clients = admitted as usize;
    }
}
