//! The slow work that fills the gaps between polls.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

use super::clock;
use super::collection::Collection;
use super::reread::RereadJob;
use super::settings_watch::SettingsWatch;
use super::write::Author;
use crate::collector::meter::BusMeter;
use crate::collector::schedule::JobKind;
use crate::drivers::MeterError;
use crate::link::Line;
use crate::live::Work;

/// After a silence in slow work, a poll finds out this soon whether the meter is still there.
const CHECK_UP: Duration = Duration::from_secs(2);

pub enum SlowJob {
    Archive(Box<Collection>),
    Settings(Box<SettingsWatch>),
    Clock,
    Reread(Box<RereadJob>),
}

impl SlowJob {
    pub fn new(kind: JobKind, meter: &mut BusMeter) -> Self {
        match kind {
            JobKind::Archive(archive) => Self::Archive(Box::new(Collection::new(archive, meter))),
            JobKind::Settings => Self::Settings(Box::new(SettingsWatch::new(meter))),
            JobKind::Clock => Self::Clock,
            JobKind::Reread => Self::Reread(Box::new(RereadJob::new(meter))),
        }
    }

    /// Returns once its next step will not wait for the store. Dropping the future loses nothing.
    pub async fn ready(&mut self) {
        match self {
            Self::Archive(collection) => collection.ready().await,
            Self::Settings(watch) => watch.ready().await,
            Self::Clock => {}
            Self::Reread(job) => job.ready().await,
        }
    }

    pub async fn step(self, meter: &mut BusMeter, line: &mut Line) -> ControlFlow<(), Self> {
        let result = match self {
            Self::Archive(collection) => match collection.step(meter, line).await {
                Continue(rest) => return Continue(Self::Archive(Box::new(rest))),
                Break(result) => result,
            },
            Self::Settings(watch) => match watch.step(meter, line).await {
                Continue(rest) => return Continue(Self::Settings(Box::new(rest))),
                Break(result) => result,
            },
            Self::Clock => correct_clock(meter, line).await,
            Self::Reread(job) => match job.step(meter, line).await {
                Continue(rest) => return Continue(Self::Reread(Box::new(rest))),
                Break(result) => result,
            },
        };
        if let Err(error) = result
            && has_lost_meter(&error)
        {
            let wait = if line.is_in_call() {
                Duration::ZERO
            } else {
                CHECK_UP
            };
            let now = meter.now().instant;
            meter.session.forget_identity();
            meter.schedule.check_up(now, wait);
        }
        Break(())
    }
}

async fn correct_clock(meter: &mut BusMeter, line: &mut Line) -> Result<(), MeterError> {
    let Err(error) = clock::correct(meter, line, Author::Gateway).await else {
        meter.report_success(Work::Clock);
        return Ok(());
    };
    meter.report(Work::Clock, format!("the clock was not corrected: {error}"));
    Err(error)
}

/// Whether the meter may be gone, which the next poll finds out and reports.
fn has_lost_meter(error: &MeterError) -> bool {
    matches!(error, MeterError::Link(_) | MeterError::WrongMeter(_))
}
