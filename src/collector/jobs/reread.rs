//! Carries out a meter's oldest request to read a stretch of an archive again.

use std::ops::ControlFlow::{self, Break, Continue};

use super::download::{Download, Ended};
use super::reread_terms::RereadTerms;
use super::store_wait::StoreWait;
use super::transfer::{ArchiveRange, DownloadError};
use crate::collector::meter::BusMeter;
use crate::drivers::MeterError;
use crate::link::Line;
use crate::store::{Reread, RereadOutcome};

/// A request waits in the store until its outcome is there, so one that is cut off is made again.
pub enum RereadJob {
    Loading(StoreWait<Vec<(i64, Reread)>>),
    Reading {
        number: i64,
        request: Reread,
        download: Box<Download>,
    },
    Finishing {
        saved: StoreWait<()>,
        read: Result<(), MeterError>,
    },
}

impl RereadJob {
    pub fn new(meter: &mut BusMeter) -> Self {
        meter.schedule.has_rereads = false;
        let store = meter.context.store.clone();
        Self::Loading(StoreWait::on(async move { store.waiting_rereads().await }))
    }

    pub async fn ready(&mut self) {
        match self {
            Self::Loading(waiting) => waiting.arrival().await,
            Self::Reading { download, .. } => download.ready().await,
            Self::Finishing { saved, .. } => saved.arrival().await,
        }
    }

    /// After a failure of the store, which says so itself, the request is still waiting.
    pub async fn step(
        self,
        meter: &mut BusMeter,
        line: &mut Line,
    ) -> ControlFlow<Result<(), MeterError>, Self> {
        match self {
            Self::Loading(waiting) => {
                // If the store fails, the request stays in it, and the bus is told of it again.
                let mut waiting = waiting.take().await.unwrap_or_default().into_iter();
                match waiting.find(|(_, request)| request.meter == **meter.name()) {
                    Some((number, request)) => Continue(Self::begin(number, request, meter)),
                    None => Break(Ok(())),
                }
            }
            Self::Reading {
                number,
                request,
                download,
            } => Continue(match download.step(meter, line).await {
                Continue(rest) => Self::Reading {
                    number,
                    request,
                    download: Box::new(rest),
                },
                Break(ended) => Self::end(number, &request, ended, meter),
            }),
            Self::Finishing { saved, read } => {
                // Another request may be waiting.
                meter.schedule.has_rereads = saved.take().await.is_ok();
                Break(read)
            }
        }
    }

    fn begin(number: i64, request: Reread, meter: &BusMeter) -> Self {
        let zone = &meter.settings.info.zone;
        let range = ArchiveRange::in_zone(request.archive, request.range, zone);
        match RereadTerms::of(&request, &meter.settings) {
            Ok(terms) => Self::Reading {
                number,
                request,
                download: Box::new(Download::rereading(range, terms)),
            },
            Err(cause) => Self::finish(
                number,
                &request,
                RereadOutcome::failed(cause),
                Ok(()),
                meter,
            ),
        }
    }

    fn end(number: i64, request: &Reread, ended: Ended, meter: &BusMeter) -> Self {
        let outcome = RereadOutcome {
            counts: ended.progress.counts,
            failure: ended.result.as_ref().err().map(ToString::to_string),
        };
        let read = match ended.result {
            Err(DownloadError::Meter(error)) => Err(error),
            _ => Ok(()),
        };
        Self::finish(number, request, outcome, read, meter)
    }

    fn finish(
        number: i64,
        request: &Reread,
        outcome: RereadOutcome,
        read: Result<(), MeterError>,
        meter: &BusMeter,
    ) -> Self {
        let store = &meter.context.store;
        let saved = StoreWait::on(store.finish_reread(number, request, outcome, meter.now().utc));
        Self::Finishing { saved, read }
    }
}
