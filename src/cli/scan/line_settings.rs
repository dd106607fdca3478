//! The framings, stop bits and baud rates that a scan tries.

use super::args::Args;
use crate::cli::failure::Failure;
use crate::link::{LinkUrl, SerialOptions};
use crate::wire::Framing;

/// The likeliest first.
const BAUD_RATES: [u32; 8] = [9600, 19200, 4800, 2400, 1200, 38400, 57600, 115_200];
/// Two stop bits suit a meter that wants one, but not the other way round.
const STOP_BITS: [u8; 2] = [2, 1];

/// Every way of speaking on this link that is to be tried, the likeliest first.
pub fn to_try(url: &LinkUrl, args: &Args) -> Result<Vec<LinkUrl>, Failure> {
    check_can_be_tried(url, args)?;
    let mut candidates = Vec::new();
    for framing in framings(url, args) {
        for stop_bits in stop_bits(url, args) {
            for baud in baud_rates(url, args) {
                let serial = SerialOptions {
                    baud,
                    stop_bits,
                    ..url.serial
                };
                candidates.push(LinkUrl {
                    framing,
                    serial,
                    ..url.clone()
                });
            }
        }
    }
    Ok(candidates)
}

fn check_can_be_tried(url: &LinkUrl, args: &Args) -> Result<(), Failure> {
    if url.is_listening() {
        return Err(Failure::usage(
            "a listening link cannot be scanned; \
             the gateway lists who calls it under /api/v1/links",
        ));
    }
    let varies_serial_options = !args.baud.is_empty() || !args.stop_bits.is_empty();
    let varies_framing = !args.framing.is_empty();
    if (varies_serial_options && !url.is_serial())
        || (varies_framing && url.framing == Framing::Mbap)
    {
        return Err(Failure::usage(
            "the converter sets that itself; it cannot be tried over this link",
        ));
    }
    Ok(())
}

/// A serial port whose baud rate is not given is one of which the user knows nothing.
fn is_unknown_serial_line(url: &LinkUrl) -> bool {
    url.is_serial() && url.serial.baud.is_none()
}

fn framings(url: &LinkUrl, args: &Args) -> Vec<Framing> {
    if !args.framing.is_empty() {
        args.framing.iter().map(|name| name.framing()).collect()
    } else if is_unknown_serial_line(url) && url.framing == Framing::Rtu {
        vec![Framing::Rtu, Framing::Ascii]
    } else {
        vec![url.framing]
    }
}

fn stop_bits(url: &LinkUrl, args: &Args) -> Vec<Option<u8>> {
    if !args.stop_bits.is_empty() {
        args.stop_bits.iter().copied().map(Some).collect()
    } else if url.is_serial() && url.serial.stop_bits.is_none() {
        STOP_BITS.map(Some).to_vec()
    } else {
        vec![url.serial.stop_bits]
    }
}

fn baud_rates(url: &LinkUrl, args: &Args) -> Vec<Option<u32>> {
    if !args.baud.is_empty() {
        args.baud.iter().copied().map(Some).collect()
    } else if is_unknown_serial_line(url) {
        BAUD_RATES.map(Some).to_vec()
    } else {
        vec![url.serial.baud]
    }
}
