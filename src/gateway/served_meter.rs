//! A meter of the running configuration.

use std::sync::Arc;

use crate::collector::MeterSettings;
use crate::live::LiveMeter;

#[derive(Clone)]
pub struct ServedMeter {
    pub settings: Arc<MeterSettings>,
    pub live: Arc<LiveMeter>,
}
