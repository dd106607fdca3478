//! What the edge node keeps from one connection to the next.

use super::host::PrimaryHost;
use crate::live::Live;
use crate::outputs::delivery::Delivery;
use crate::outputs::mqtt::complaints::Complaints;
use crate::outputs::mqtt::settings::{MqttSettings, SparkplugSettings};

pub struct Edge<'a> {
    pub settings: &'a MqttSettings,
    pub sparkplug: &'a SparkplugSettings,
    pub live: &'a Live,
    pub delivery: Delivery,
    pub primary_host: Option<PrimaryHost>,
    pub complaints: Complaints<'a>,
    /// Ties a birth to the will of its connection.
    pub bd_seq: u8,
    /// False once a device's birth has not come back: the broker drops it, or lets us only write.
    pub sees_own_births: bool,
}
