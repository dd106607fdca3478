//! The conversation with one meter: its driver, and what is known of who answers.

use std::sync::Arc;
use std::time::Duration;

use jiff::civil::DateTime;
use serde_json::Value;
use tokio::time::Instant;

use super::clocks::Clocks;
use super::settings::MeterSettings;
use crate::drivers::settings_table::{SettingsRead, SettingsTable};
use crate::drivers::{Driver, MeterError};
use crate::link::{Line, Port, Retry};
use crate::model::period::clock_offset;
use crate::model::{Identity, Measurements, Reading};

const IDENTITY_LASTS: Duration = Duration::from_secs(3600);
/// A poll begins again when the meter or its settings change under it, but not for ever.
const READ_TRIES: usize = 3;

struct KnownIdentity {
    identity: Arc<Identity>,
    since: Instant,
    /// The opening of the line on which it was found.
    opening: u64,
}

pub struct Session {
    pub driver: Box<dyn Driver>,
    /// There has been a sign of changed settings since the last poll.
    pub settings_changed: bool,
    known: Option<KnownIdentity>,
    settings: Arc<MeterSettings>,
    clocks: Clocks,
}

impl Session {
    pub fn new(settings: Arc<MeterSettings>, clocks: Clocks) -> Self {
        Self {
            driver: (settings.family.build)(&settings.target),
            settings_changed: false,
            known: None,
            settings,
            clocks,
        }
    }

    /// The line as this meter's driver sees it.
    pub fn port<'a>(&self, line: &'a mut Line) -> impl Port + use<'a> {
        line.port(&self.settings.family.requirements, Retry::Always)
    }

    /// The right wall time at the meter.
    pub fn wall_time(&self) -> DateTime {
        self.settings.info.zone.to_datetime(self.clocks.now().utc)
    }

    /// For whenever another meter may have been fitted, as after a silence.
    pub fn forget_identity(&mut self) {
        self.known = None;
    }

    /// Who the meter is, asking it unless that was found on this connection and within the hour.
    pub async fn identity(&mut self, line: &mut Line) -> Result<Arc<Identity>, MeterError> {
        self.identify(line, Retry::Always).await
    }

    async fn identify(
        &mut self,
        line: &mut Line,
        retry: Retry,
    ) -> Result<Arc<Identity>, MeterError> {
        if let Some(known) = &self.known
            && known.opening == line.openings()
            && self.clocks.now().instant - known.since < IDENTITY_LASTS
        {
            return Ok(known.identity.clone());
        }
        self.known = None;
        let now = self.wall_time();
        let requirements = &self.settings.family.requirements;
        let identity = self
            .driver
            .identify(&mut line.port(requirements, retry), now)
            .await?;
        if let Some(expected) = &self.settings.target.serial
            && !identity.has_serial(expected)
        {
            let cause = format!("its serial number is {}, not {expected}", identity.serial);
            return Err(MeterError::WrongMeter(cause));
        }
        let identity = Arc::new(identity);
        self.known = Some(KnownIdentity {
            identity: identity.clone(),
            since: self.clocks.now().instant,
            opening: line.openings(),
        });
        Ok(identity)
    }

    pub async fn read(&mut self, line: &mut Line, retry: Retry) -> Result<Reading, MeterError> {
        for _ in 0..READ_TRIES {
            let identity = self.identify(line, retry).await?;
            let opening = line.openings();
            let Some(measurements) = self.read_measurements(line).await? else {
                self.forget_identity();
                self.settings_changed = true;
                continue;
            };
            // A link that came back during the poll may lead to another meter.
            if opening == line.openings() || self.identity(line).await? == identity {
                return Ok(self.reading_of(identity, measurements));
            }
        }
        Err(MeterError::Nonsense(
            "its identity or settings change from one request to the next".into(),
        ))
    }

    async fn read_measurements(
        &mut self,
        line: &mut Line,
    ) -> Result<Option<Measurements>, MeterError> {
        let mut port = self.port(line);
        let outcome = self.driver.read(&mut port).await;
        if outcome.is_err() {
            self.forget_identity();
        }
        outcome
    }

    /// The table depends on the model, so the meter is identified first.
    pub async fn settings_table(
        &mut self,
        line: &mut Line,
    ) -> Result<&'static SettingsTable, MeterError> {
        self.identity(line).await?;
        Ok(self.driver.settings_table())
    }

    /// Takes one step of `read`, and says whose settings those were.
    pub async fn read_settings(
        &mut self,
        read: &mut SettingsRead,
        line: &mut Line,
    ) -> Result<Arc<Identity>, MeterError> {
        let identity = self.identity(line).await?;
        let mut port = self.port(line);
        read.step(&mut *self.driver, &mut port).await?;
        Ok(identity)
    }

    /// The value of the row at `place`; null where the meter refuses to give it.
    pub async fn read_setting(
        &mut self,
        table: &'static SettingsTable,
        place: usize,
        line: &mut Line,
    ) -> Result<Value, MeterError> {
        let mut read = SettingsRead::new(table, place..place + 1);
        while !read.is_done() {
            self.read_settings(&mut read, line).await?;
        }
        Ok(read.values.swap_remove(place))
    }

    fn reading_of(&self, identity: Arc<Identity>, mut measurements: Measurements) -> Reading {
        let time = self.clocks.now().utc;
        let zone = &self.settings.info.zone;
        let clock_offset = measurements
            .meter_time
            .map(|shown| clock_offset(shown, zone, time));
        measurements.degrade_powers();
        // A reading is kept until the next poll, for every meter of a fleet.
        measurements.vendor.0.shrink_to_fit();
        Reading {
            identity,
            time,
            clock_offset,
            measurements,
        }
    }
}
