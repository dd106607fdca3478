//! Finds the meters on a line and tells their families apart.
//!
//! It changes nothing. It sends functions 03, 04 and 0x11, 0x48 with nothing to write, and a
//! VKT-7's start of a session, which names no register to write. It never sends 0x42, which reads
//! on three families and writes on VHM-T.

use std::time::Duration;

use jiff::civil::DateTime;

use crate::drivers::{FAMILIES, Family, MeterError, Target};
use crate::link::{Line, LineRequirements, LinkError, NoReplyCause, Port, Retry, SignalLevels};
use crate::model::Identity;
use crate::model::command::Found;
use crate::wire::Request;
use crate::wire::request::{READ_HOLDING, pdu};

/// A silent address costs this timeout for each knock. It is the longest that any family takes for
/// a plain read.
pub const REQUIREMENTS: LineRequirements = LineRequirements {
    reply_time: Duration::from_millis(550),
    pause: Duration::from_millis(31),
    pause_characters: 8,
    stop_bits: 1,
    signals: SignalLevels::Any,
};

/// Whether anyone answers at `address`. Gives the family whose own knock it took, if it took one.
pub async fn knock(line: &mut Line, address: u8) -> Result<Option<&'static Family>, LinkError> {
    // Most families answer this, if only with an exception.
    let plain_read = Request::with_counted_reply(address, pdu(READ_HOLDING, &[0, 1]), 2..=8);
    let mut most_heard = match knock_with(line, &plain_read).await {
        Err(LinkError::NoReply(cause)) => cause,
        answered => return answered.map(|()| None),
    };
    for family in families_at(line, address) {
        let Some(knock) = family.knock else {
            continue;
        };
        match knock_with(line, &knock(address).taking_any_reply()).await {
            Err(LinkError::NoReply(cause)) => most_heard = most_heard.max(cause),
            answered => return answered.map(|()| Some(family)),
        }
    }
    Err(LinkError::NoReply(most_heard))
}

/// Only a damaged reply is worth the time of asking again.
async fn knock_with(line: &mut Line, request: &Request) -> Result<(), LinkError> {
    let mut reply = line
        .port(&REQUIREMENTS, Retry::AfterFirstReply)
        .ask(request)
        .await;
    if reply == Err(LinkError::NoReply(NoReplyCause::Damaged)) {
        reply = line.port(&REQUIREMENTS, Retry::Always).ask(request).await;
    }
    reply.map(drop)
}

pub async fn probe(line: &mut Line, address: u8, now: DateTime) -> Result<Found, LinkError> {
    let likeliest = knock(line, address).await?;
    let mut families = families_at(line, address);
    families.sort_by_key(|family| Some(*family) != likeliest);
    for family in families {
        let requirements = LineRequirements {
            pause: REQUIREMENTS.pause,
            ..family.requirements
        };
        let mut driver = (family.build)(&Target::at(address));
        match driver
            .identify(&mut line.port(&requirements, Retry::Always), now)
            .await
        {
            Ok(Identity { model, serial, .. }) => {
                return Ok(Found {
                    address,
                    driver: Some(family.name.into()),
                    model: Some(model),
                    serial: Some(serial),
                });
            }
            Err(MeterError::Link(down @ LinkError::Down(_))) => return Err(down),
            // It is not of this family.
            Err(_) => {}
        }
    }
    Ok(Found {
        address,
        driver: None,
        model: None,
        serial: None,
    })
}

/// Those that show themselves by a code in a register come first, so that the others are not sent
/// what they may ignore.
fn families_at(line: &Line, address: u8) -> Vec<&'static Family> {
    let mut families = FAMILIES.to_vec();
    families.retain(|family| family.scan_order.is_some() && (family.is_address)(address));
    families.retain(|family| family.speaks(line.settings().url.framing));
    families.sort_by_key(|family| family.scan_order);
    families
}
