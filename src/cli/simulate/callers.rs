//! How each line calls the gateway, on a link where the meters call in.

use super::args::Args;
use crate::simulator::{Caller, Greeting, LinkUrl, notation};

const IMEI_DIGITS: usize = 15;
const IMEI_START: &str = "35";

/// `index` counts the lines from 0.
pub fn of_line(args: &Args, link: &LinkUrl, index: usize) -> Result<Caller, String> {
    let default = Caller::default();
    let caller = Caller {
        identity: identity(args, index),
        greeting: args.greeting,
        identity_on_each_packet: args.identity_on_each_packet,
        heartbeat: heartbeat(args)?,
        heartbeat_every: args.heartbeat_every.unwrap_or(default.heartbeat_every),
        reconnect_after: args.call_every.unwrap_or(default.reconnect_after),
        every: args.call_every.unwrap_or(default.every),
        repeat_after: args.repeat_after.unwrap_or(default.repeat_after),
        inner_crc: args.inner_crc,
    };
    // An identity that this link cannot carry is bad usage, so it is refused here.
    caller.identity_bytes(link)?;
    Ok(caller)
}

/// With several lines, each identity ends in its line's number.
fn identity(args: &Args, index: usize) -> String {
    if args.lines == 1 {
        return identity_stem(args, 0);
    }
    // Numbers of one width, so that no identity is the beginning of another; in hex they must be
    // whole bytes.
    let mut width = args.lines.to_string().len();
    let stem = identity_stem(args, width);
    if stem.starts_with("hex:") {
        width = width.next_multiple_of(2);
    }
    let number = index + 1;
    format!("{stem}{number:0width$}")
}

/// What stands before a line's number of so many digits.
fn identity_stem(args: &Args, number_width: usize) -> String {
    if let Some(identity) = &args.caller {
        return identity.clone();
    }
    if args.greeting == Greeting::Irz {
        let width = IMEI_DIGITS - number_width;
        return format!("{IMEI_START:0<width$}");
    }
    Caller::default().identity
}

fn heartbeat(args: &Args) -> Result<Option<Vec<u8>>, String> {
    match &args.heartbeat {
        Some(text) => Ok(Some(notation::bytes(text)?)),
        None if args.greeting == Greeting::Irz => Ok(Some(Caller::IRZ_HEARTBEAT.into())),
        None => Ok(None),
    }
}
