//! What is kept of a meter between runs, besides its history.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use crate::model::Point;

/// Written only when it changes, together with the events that tell of the change. It is stored,
/// so its fields keep their names.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SavedState {
    pub serial: Option<String>,
    pub online: Option<bool>,
    pub alarms: u32,
    pub clock_synced: Option<Timestamp>,
    /// Totals stored before this are from before the counters were reset.
    pub counters_reset: Option<Timestamp>,
    /// With `resets_seen`, it names Home Assistant's sensors. Both count from the first run that
    /// kept them.
    pub first_serial: Option<Arc<str>>,
    pub resets_seen: u32,
    /// Renewed seldom: it only has to show a fall across a restart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub totals: Option<Arc<SavedTotals>>,
}

/// A meter's live totals at one moment, in the default units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedTotals {
    pub time: Timestamp,
    pub meter_time: Option<DateTime>,
    pub totals: Vec<(Point, f64)>,
}
