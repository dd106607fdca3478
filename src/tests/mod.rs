//! Tests that span the layers: a whole gateway in this process, against the simulator on loopback.

mod archives;
mod calls;
mod commands;
mod dated_archives;
mod http;
mod imports;
mod layers;
mod lifetime;
mod line_timing;
mod lines;
mod live_values;
mod modbus_server;
mod profiles;
mod reloading;
mod rig;
mod ring_meters;
mod robustness;
mod transcripts;
mod virtual_time;
mod vkt7;
