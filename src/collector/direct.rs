//! One meter on a line that the command line opened itself, with nothing polled unasked.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::clocks::Clocks;
use super::context::Context;
use super::jobs::command::{CommandJob, CommandResult};
use super::jobs::download::Download;
use super::jobs::reread::RereadJob;
use super::jobs::transfer::{ArchiveRange, DownloadError};
use super::meter::BusMeter;
use super::settings::MeterSettings;
use crate::link::Line;
use crate::live::LiveMeter;
use crate::model::command::Command;
use crate::store::{Store, StoreError};

pub struct Direct {
    line: Line,
    meter: BusMeter,
}

impl Direct {
    pub fn new(line: Line, settings: Arc<MeterSettings>, store: Store) -> Self {
        let live = LiveMeter::new(settings.info.clone());
        let context = Context::new(store, Clocks::system());
        let now = context.clocks.now();
        let meter = BusMeter::new(settings, live, context, now.instant);
        Self { line, meter }
    }

    /// For a store that a gateway has used, whose memory of the meter must not be written over.
    pub async fn resume(&mut self) -> Result<(), StoreError> {
        let info = &self.meter.settings.info;
        let loading = self.meter.context.store.load_meter(&info.name, &info.zone);
        self.meter.resume(loading.await?);
        Ok(())
    }

    /// Carries out the meter's oldest waiting request. Its outcome goes to the store.
    pub async fn reread(&mut self) {
        let mut job = RereadJob::new(&mut self.meter);
        while let Continue(rest) = job.step(&mut self.meter, &mut self.line).await {
            job = rest;
        }
    }

    pub async fn command(&mut self, command: Command) -> CommandResult {
        let mut job = CommandJob::new(command);
        loop {
            match job.step(&mut self.meter, &mut self.line).await {
                Continue(rest) => job = rest,
                Break(result) => return result,
            }
        }
    }

    /// Reads into the store. `progress` is told how many entries have come, and about how many
    /// are left.
    pub async fn download(
        &mut self,
        range: ArchiveRange,
        progress: impl Fn(u64, Option<u64>),
    ) -> Result<(), DownloadError> {
        let mut download = Download::of_range(range);
        loop {
            match download.step(&mut self.meter, &mut self.line).await {
                Continue(rest) => download = rest,
                Break(ended) => return ended.result,
            }
            progress(download.entries(), download.remaining());
        }
    }

    pub async fn hang_up(&mut self) {
        self.line.hang_up(false).await;
    }
}
