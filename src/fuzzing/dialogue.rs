//! A whole dialogue with a simulated meter, some of whose bytes are altered.
//!
//! Arbitrary bytes seldom get past the first replies of a meter that must be asked many things in
//! order. These reach every step.

use async_trait::async_trait;
use futures_util::FutureExt;

use super::{NOW, poll, read_settings};
use crate::drivers::archive::reader::ArchiveReader;
use crate::drivers::archive::source::Start;
use crate::drivers::explain::Explainer;
use crate::drivers::{self, Driver, Target};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::model::Archive;
use crate::simulator::{Clock, Meter, Setup};
use crate::wire::transcript::spaced_hex;
use crate::wire::{Framing, Request};

const ADDRESS: u8 = 1;
const HISTORY_HOURS: u32 = 14;
/// An altered date can make an archive a century long.
const STEPS_OF_A_DOWNLOAD: usize = 4;
/// About as many as the dialogue has.
const REPLIES: usize = 96;

/// Each three of `bytes` name a reply, a place in it, and the byte to put there.
pub fn altered_dialogue(family: &str, bytes: &[u8]) {
    let build = drivers::family(family).expect("a family").build;
    let target = Target::at(ADDRESS);
    let setup = Setup {
        address: ADDRESS,
        serial: 1,
        now: NOW,
        history_hours: Some(HISTORY_HOURS),
        options: Default::default(),
    };
    let mut meter = AlteredMeter {
        meter: Meter::new(family, &setup, &Clock::new(NOW, 0.0)).expect("a simulated family"),
        alterations: bytes.as_chunks().0,
        replies: 0,
        explainer: Explainer::new(build(&target), None),
    };
    let mut driver = build(&target);
    // Nothing here waits, so the work is done when it has been polled once.
    assert!(converse(&mut *driver, &mut meter).now_or_never().is_some());
}

async fn converse(driver: &mut dyn Driver, meter: &mut AlteredMeter<'_>) {
    if driver.identify(meter, NOW).await.is_err() {
        return;
    }
    poll(driver, meter).await;
    for &archive in Archive::ALL {
        let Some(mut reader) = ArchiveReader::new(driver, archive, &Start::default()) else {
            continue;
        };
        for _ in 0..STEPS_OF_A_DOWNLOAD {
            if reader.is_done() || reader.step(meter).await.is_err() {
                break;
            }
        }
    }
    read_settings(driver, meter).await;
}

struct AlteredMeter<'a> {
    meter: Meter,
    alterations: &'a [[u8; 3]],
    replies: usize,
    /// It is shown the same dialogue.
    explainer: Explainer,
}

impl AlteredMeter<'_> {
    fn alter(&mut self, reply: &mut [u8]) {
        for &[number, place, byte] in self.alterations {
            if usize::from(number) % REPLIES == self.replies {
                reply[usize::from(place) % reply.len()] = byte;
            }
        }
        self.replies += 1;
    }

    fn explain(&mut self, mark: char, frame: &[u8]) {
        // A frame that makes no sense is an error, and only a panic is of interest.
        let _ = self
            .explainer
            .line(&format!("{mark} {}", spaced_hex(frame)));
    }
}

#[async_trait]
impl Port for AlteredMeter<'_> {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        self.explain('>', &Framing::Rtu.encode_request(request, 0));
        let Some((address, mut reply)) = self.meter.answer(request.address, &request.pdu) else {
            return Err(LinkError::NoReply(NoReplyCause::Nothing));
        };
        self.alter(&mut reply);
        self.explain('<', &Framing::Rtu.encode(address, &reply, 0));
        if !request.accepts(&reply) {
            return Err(LinkError::NoReply(NoReplyCause::Misfit));
        }
        Ok(reply)
    }
}
