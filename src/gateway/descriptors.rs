//! Makes sure that there are descriptors enough for the links, whatever clients do.

use std::collections::HashSet;

use crate::config::Config;

/// For the store, the broker, the log and some HTTP clients.
const RESERVE: u64 = 48;
const FEWEST_CLIENTS: u64 = 4;

/// Raises the limit on open files as far as allowed. If that is too little, it says so and admits fewer Modbus
/// clients, so that they cannot starve the links.
pub fn make_room(config: &mut Config) {
    let own = || {
        config
            .meters()
            .filter(|(link, _)| link.shard == config.shard)
    };
    let buses = own()
        .map(|(link, meter)| (&link.settings.name, &meter.caller))
        .collect::<HashSet<_>>()
        .len() as u64;
    let ports = own()
        .filter_map(|(_, meter)| meter.info.modbus_port)
        .collect::<HashSet<_>>()
        .len() as u64
        + 1;
    let clients = config
        .modbus
        .as_ref()
        .map_or(0, |modbus| modbus.max_clients as u64);
    let Ok(limit) = rlimit::increase_nofile_limit(u64::MAX) else {
        return;
    };
    let (fixed, wanted) = (
        buses + 2 * ports + RESERVE,
        buses + ports * (clients + 2) + RESERVE,
    );
    if limit < wanted {
        let admitted =
            (limit.saturating_sub(fixed) / ports).clamp(FEWEST_CLIENTS.min(clients), clients);
        tracing::warn!(
            "the limit on open files is {limit}, and this configuration can need {wanted}; raise it (LimitNOFILE= or ulimit -n). \
             Until then each Modbus port admits {admitted} clients"
        );
        config
            .modbus
            .iter_mut()
            .for_each(|modbus| modbus.max_clients = admitted as usize);
    }
}
