//! How one meter is to be collected.

use std::time::Duration;

use crate::drivers::{Family, Target};
use crate::live::MeterInfo;
use crate::model::Point;

#[derive(Clone, Debug, PartialEq)]
pub struct MeterSettings {
    pub info: MeterInfo,
    pub family: &'static Family,
    pub target: Target,
    /// Who calls for it, on a listening link. Empty for a modem that sends no greeting.
    pub caller: Option<Vec<u8>>,
    /// `None`: three failed polls, and for a meter that calls in also 25 hours without a call.
    pub offline_after: Option<Duration>,
    /// `None`: all that the meter has.
    pub backfill: Option<Duration>,
    /// How often its settings are compared with those last seen; `None` for never.
    pub settings_interval: Option<Duration>,
    pub clock_sync: bool,
}

impl MeterSettings {
    /// Whether a meter of its kind can have this point. Which it really has shows only when it is
    /// read.
    pub fn can_have(&self, point: Point) -> bool {
        match &self.target.profile {
            Some(profile) if profile.gives(point) => true,
            _ => self.family.can_have(point),
        }
    }
}
