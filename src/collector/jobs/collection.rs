//! The regular download of one archive, and what follows from its outcome.

use std::ops::ControlFlow::{self, Break, Continue};

use jiff::civil::DateTime;

use super::download::{Download, Ended};
use super::transfer::DownloadError;
use crate::collector::meter::BusMeter;
use crate::collector::schedule::DownloadFailure;
use crate::drivers::MeterError;
use crate::link::Line;
use crate::live::Work;
use crate::model::period::{StampRule, WRITTEN_WITHIN};
use crate::model::{Archive, Page};

pub struct Collection {
    archive: Archive,
    /// By the meter's clock.
    began: DateTime,
    download: Download,
}

impl Collection {
    pub fn new(archive: Archive, meter: &BusMeter) -> Self {
        Self {
            archive,
            began: meter.schedule.meter_time(meter.now()),
            download: Download::resuming(archive),
        }
    }

    pub async fn ready(&mut self) {
        self.download.ready().await;
    }

    pub async fn step(
        self,
        meter: &mut BusMeter,
        line: &mut Line,
    ) -> ControlFlow<Result<(), MeterError>, Self> {
        let Self {
            archive,
            began,
            download,
        } = self;
        let ended = match download.step(meter, line).await {
            Continue(download) => {
                return Continue(Self {
                    archive,
                    began,
                    download,
                });
            }
            Break(ended) => ended,
        };
        if let Some(end) = ended.progress.stored_until {
            meter
                .live
                .update(|snapshot| snapshot.archived.set(archive, end));
        }
        reschedule(meter, archive, began, &ended);
        report(meter, archive, began, &ended);
        match ended.result {
            Err(DownloadError::Meter(error)) => Break(Err(error)),
            _ => Break(Ok(())),
        }
    }
}

/// Shows what is wrong with the archive, or takes back what was shown of it.
fn report(meter: &mut BusMeter, archive: Archive, began: DateTime, ended: &Ended) {
    let work = Work::Archive(archive);
    let Err(error) = &ended.result else {
        let now = meter.schedule.meter_time(meter.now());
        let last_page = ended.progress.last_page.as_ref();
        match last_page.and_then(|page| doubt_of_stamp_rule(page, began, now)) {
            Some(doubt) => meter.report(work, doubt),
            None => meter.report_success(work),
        }
        return;
    };
    let text = format!("{archive} archive: {error}");
    match error {
        DownloadError::NoSuchArchive(_) => {
            meter
                .live
                .update(|snapshot| snapshot.archived.forget(archive));
            meter.report_success(work);
        }
        DownloadError::Store(_) => meter.report_unlogged(work, text),
        // The next poll reports a meter that is gone. Downloads go on only while polls succeed.
        DownloadError::Meter(MeterError::Link(_)) => {
            let schedule = meter.schedule.archive(archive);
            if schedule.is_some_and(|schedule| schedule.keeps_failing()) {
                meter.report(work, text);
            }
        }
        DownloadError::Meter(_) => meter.report(work, text),
    }
}

fn reschedule(meter: &mut BusMeter, archive: Archive, began: DateTime, ended: &Ended) {
    let now = meter.now().instant;
    let newest = meter.live.snapshot().archived.get(archive);
    let newest = newest.map(|end| meter.settings.info.zone.to_datetime(end));
    let Some(schedule) = meter.schedule.archive(archive) else {
        return;
    };
    let failure = match ended.result {
        Ok(()) => return schedule.done(now, began, newest),
        Err(DownloadError::NoSuchArchive(_)) => return meter.schedule.stop_collecting(archive),
        Err(DownloadError::Store(_)) => DownloadFailure::Store,
        Err(DownloadError::Meter(MeterError::Link(_))) => DownloadFailure::Silence,
        Err(DownloadError::Meter(_)) => DownloadFailure::Refusal,
    };
    if ended.progress.stored_until.is_some() {
        schedule.made_progress();
    }
    schedule.failed(now, began, failure);
}

/// Holds the newest hourly page against the meter's clock at the download's start and end, which
/// shows whether stamps are read by the right rule.
fn doubt_of_stamp_rule(newest: &Page, began: DateTime, ended: DateTime) -> Option<String> {
    const HOURLY: Archive = Archive::Hourly;
    if newest.archive != HOURLY {
        return None;
    }
    let hour = HOURLY.floor(began);
    let hour_runs_on = HOURLY.floor(ended.saturating_add(WRITTEN_WITHIN)) == hour;
    let is_an_hour_early = newest.period.start == hour && hour_runs_on;
    let last_hour_is_written = began.duration_since(hour) > WRITTEN_WITHIN;
    let is_an_hour_late =
        newest.period.end == hour.saturating_sub(HOURLY.step()) && last_hour_is_written;
    let likelier = match newest.rule {
        StampRule::Start if is_an_hour_early => StampRule::End,
        StampRule::End if is_an_hour_late => StampRule::Start,
        _ => return None,
    };
    Some(format!(
        "hourly archive: the newest record is stamped {} while the meter's clock shows {}; \
         if it has been running, set `options: {{archive_stamp: {likelier}}}`",
        newest.stamp,
        began.strftime("%H:%M")
    ))
}
