//! The archives that are sought by date or counted back from the newest record: KARAT, VHM-T and
//! Piterflow. Their readers face the simulator directly, with no line and no store.

mod bench;
mod incidents;
mod karat;
mod piterflow;
mod values;
mod vhm;
