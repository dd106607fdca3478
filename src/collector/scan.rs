//! Finds the meters on a line and tells their families apart.
//!
//! It only reads: functions 03, 04, 0x11, and 0x48 with nothing to write. It never sends 0x42,
//! which reads on three families and writes on VHM-T.

use std::time::Duration;

use jiff::civil::DateTime;

use crate::drivers::{FAMILIES, Family, MeterError, Target};
use crate::link::{Line, LineRequirements, LinkError, NoReplyCause, Port};
use crate::model::Identity;
use crate::model::command::Found;
use crate::wire::Request;
use crate::wire::request::{READ_HOLDING, pdu};

/// A silent address costs this timeout. It is the longest that any family takes for a plain read.
pub const REQUIREMENTS: LineRequirements = LineRequirements {
    reply_time: Duration::from_millis(550),
    pause: Duration::from_millis(31),
    pause_characters: 8,
    stop_bits: 1,
    low_signals_on_rs232: false,
};

/// Every family answers this, if only with an exception.
pub async fn knock(line: &mut Line, address: u8) -> Result<(), LinkError> {
    let knock = Request::with_counted_reply(address, pdu(READ_HOLDING, &[0, 1]), 2..=8);
    let mut heard = line.port(&REQUIREMENTS, false).ask(&knock).await;
    if matches!(heard, Err(LinkError::NoReply(NoReplyCause::Damaged))) {
        heard = line.port(&REQUIREMENTS, true).ask(&knock).await;
    }
    heard.map(drop)
}

pub async fn probe(line: &mut Line, address: u8, now: DateTime) -> Result<Found, LinkError> {
    knock(line, address).await?;
    for family in families_at(address) {
        let requirements = LineRequirements {
            pause: REQUIREMENTS.pause,
            ..family.requirements
        };
        let mut driver = (family.build)(&Target::at(address));
        match driver
            .identify(&mut line.port(&requirements, true), now)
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
fn families_at(address: u8) -> Vec<&'static Family> {
    let mut families = FAMILIES.to_vec();
    families.retain(|family| family.scan_order.is_some() && (family.is_address)(address));
    families.sort_by_key(|family| family.scan_order);
    families
}
