//! A driver, and what is known of the meter that it speaks to.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::DateTime;
use tokio::time::Instant;

use super::MeterSettings;
use crate::drivers::{Driver, MeterError};
use crate::link::Line;
use crate::model::period::clock_offset;
use crate::model::{Identity, Reading};

const IDENTITY_LASTS: Duration = Duration::from_secs(3600);

pub struct Session {
    pub settings: Arc<MeterSettings>,
    pub driver: Box<dyn Driver>,
    /// Who answered, when, and on which opening of the line.
    known: Option<(Arc<Identity>, Instant, u64)>,
    /// The driver has seen a sign of changed settings.
    pub settings_changed: bool,
}

impl Session {
    pub fn new(settings: Arc<MeterSettings>) -> Self {
        Self {
            driver: (settings.family.build)(&settings.target),
            settings,
            known: None,
            settings_changed: false,
        }
    }

    /// The right wall time at the meter.
    pub fn wall_time(&self) -> DateTime {
        self.settings.info.zone.to_datetime(Timestamp::now())
    }

    /// After a silence another meter may have been fitted.
    pub fn forget(&mut self) {
        self.known = None;
    }

    /// Who the meter is, asking it unless that was found on this connection and within the hour.
    pub async fn identity(
        &mut self,
        line: &mut Line,
        patient: bool,
    ) -> Result<Arc<Identity>, MeterError> {
        if let Some((identity, when, opening)) = &self.known
            && *opening == line.openings()
            && when.elapsed() < IDENTITY_LASTS
        {
            return Ok(identity.clone());
        }
        self.known = None;
        let now = self.wall_time();
        let identity = self
            .driver
            .identify(
                &mut line.port(&self.settings.family.requirements, patient),
                now,
            )
            .await?;
        if let Some(expected) = self
            .settings
            .target
            .serial
            .as_ref()
            .filter(|expected| !identity.has_serial(expected))
        {
            return Err(MeterError::WrongMeter(format!(
                "its serial number is {}, not {expected}",
                identity.serial
            )));
        }
        Ok(self
            .known
            .insert((Arc::new(identity), Instant::now(), line.openings()))
            .0
            .clone())
    }

    pub async fn read(&mut self, line: &mut Line, patient: bool) -> Result<Reading, MeterError> {
        const TRIES: usize = 3;
        for _ in 0..TRIES {
            let identity = self.identity(line, patient).await?;
            let opening = line.openings();
            let read = self
                .driver
                .read(&mut line.port(&self.settings.family.requirements, true))
                .await;
            match read.inspect_err(|_| self.forget())? {
                // The link came back during the poll, perhaps to another meter.
                Some(_)
                    if opening != line.openings()
                        && self.identity(line, true).await? != identity => {}
                Some(mut measurements) => {
                    let time = Timestamp::now();
                    let clock_offset = measurements
                        .meter_time
                        .map(|clock| clock_offset(clock, &self.settings.info.zone, time));
                    measurements.degrade_powers();
                    measurements.vendor.0.shrink_to_fit();
                    return Ok(Reading {
                        identity,
                        time,
                        clock_offset,
                        measurements,
                    });
                }
                None => (self.known, self.settings_changed) = (None, true),
            }
        }
        Err(MeterError::Nonsense(
            "its identity or settings change from one request to the next".into(),
        ))
    }
}
