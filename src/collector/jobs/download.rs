//! Downloads one archive of one meter into the store, a step at a time.

use std::ops::ControlFlow::{self, Break, Continue};

use super::reread_terms::RereadTerms;
use super::store_wait::StoreWait;
use super::transfer::{ArchiveRange, DownloadError, Progress, Transfer};
use crate::collector::meter::BusMeter;
use crate::drivers::MeterError;
use crate::link::Line;
use crate::model::Archive;
use crate::store::{Cursor, Ingested};

pub struct Ended {
    pub progress: Progress,
    pub result: Result<(), DownloadError>,
}

pub struct Download {
    archive: Archive,
    state: State,
    progress: Progress,
}

/// The stored cursor never passes an entry that is not stored: the two are saved together, and
/// nothing more is read until the store has answered.
enum State {
    /// Without a range, it goes on from where the last download stopped.
    Identifying {
        range: Option<ArchiveRange>,
        reread: Option<RereadTerms>,
    },
    LoadingCursor {
        serial: String,
        cursor: StoreWait<Cursor>,
    },
    Reading(Transfer),
    Saving {
        saved: StoreWait<Ingested>,
        transfer: Transfer,
    },
    /// The last entries go to the store even if the meter has failed.
    SavingLast {
        saved: StoreWait<Ingested>,
        read: Result<(), MeterError>,
    },
}

impl Download {
    pub fn resuming(archive: Archive) -> Self {
        Self {
            archive,
            state: State::Identifying {
                range: None,
                reread: None,
            },
            progress: Progress::default(),
        }
    }

    /// Reads a stretch of an archive, whatever was read before.
    pub fn of_range(range: ArchiveRange) -> Self {
        Self::of_stretch(range, None)
    }

    /// As [`Self::of_range`], and what differs revises the stored records.
    pub fn rereading(range: ArchiveRange, terms: RereadTerms) -> Self {
        Self::of_stretch(range, Some(terms))
    }

    fn of_stretch(range: ArchiveRange, reread: Option<RereadTerms>) -> Self {
        Self {
            archive: range.archive,
            state: State::Identifying {
                range: Some(range),
                reread,
            },
            progress: Progress::default(),
        }
    }

    pub fn entries(&self) -> u64 {
        self.progress.entries
    }

    /// About how many entries are left.
    pub fn remaining(&self) -> Option<u64> {
        match &self.state {
            State::Reading(transfer) | State::Saving { transfer, .. } => transfer.remaining(),
            _ => None,
        }
    }

    /// Returns once its next step will not wait for the store.
    pub async fn ready(&mut self) {
        match &mut self.state {
            State::LoadingCursor { cursor, .. } => cursor.arrival().await,
            State::Saving { saved, .. } | State::SavingLast { saved, .. } => saved.arrival().await,
            State::Identifying { .. } | State::Reading(_) => {}
        }
    }

    pub async fn step(self, meter: &mut BusMeter, line: &mut Line) -> ControlFlow<Ended, Self> {
        let Self {
            archive,
            state,
            mut progress,
        } = self;
        let result = match state.advance(archive, &mut progress, meter, line).await {
            Ok(Some(state)) => {
                return Continue(Self {
                    archive,
                    state,
                    progress,
                });
            }
            Ok(None) => Ok(()),
            Err(error) => Err(error),
        };
        Break(Ended { progress, result })
    }
}

impl State {
    /// The next state; `None` at the end.
    async fn advance(
        self,
        archive: Archive,
        progress: &mut Progress,
        meter: &mut BusMeter,
        line: &mut Line,
    ) -> Result<Option<Self>, DownloadError> {
        match self {
            Self::Identifying { range, reread } => {
                let identity = meter.session.identity(line).await?;
                meter.recognize(&identity);
                meter.recorder.save();
                let serial = identity.serial.clone();
                if let Some(range) = range {
                    let transfer = Transfer::of_range(meter, serial, range, reread)?;
                    return Ok(Some(Self::Reading(transfer)));
                }
                let cursor =
                    StoreWait::on(meter.context.store.cursor(meter.name(), &serial, archive));
                Ok(Some(Self::LoadingCursor { serial, cursor }))
            }
            Self::LoadingCursor { serial, cursor } => {
                let cursor = cursor.take().await?;
                let transfer = Transfer::resuming(meter, serial, archive, cursor)?;
                Ok(Some(Self::Reading(transfer)))
            }
            Self::Reading(transfer) => Ok(read_on(transfer, progress, meter, line).await?),
            Self::Saving {
                saved,
                mut transfer,
            } => {
                let saved = saved.take().await?;
                progress.note_saved(&saved);
                transfer.saved(saved.cursor, meter.now().instant);
                Ok(Some(Self::Reading(transfer)))
            }
            Self::SavingLast { saved, read } => {
                progress.note_saved(&saved.take().await?);
                read?;
                Ok(None)
            }
        }
    }
}

async fn read_on(
    mut transfer: Transfer,
    progress: &mut Progress,
    meter: &mut BusMeter,
    line: &mut Line,
) -> Result<Option<State>, MeterError> {
    let read = transfer.read(progress, meter, line).await;
    if read.is_err() || transfer.is_at_end() {
        if !transfer.has_unsaved() {
            return read.map(|()| None);
        }
        let saved = transfer.save(progress, meter);
        return Ok(Some(State::SavingLast { saved, read }));
    }
    if transfer.is_worth_saving(meter.now().instant) {
        let saved = transfer.save(progress, meter);
        return Ok(Some(State::Saving { saved, transfer }));
    }
    Ok(Some(State::Reading(transfer)))
}
