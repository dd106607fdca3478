//! `--usb-file`: the file that a TVK saves to a USB drive.

use super::args::Args;
use super::{expected, meters};
use crate::cli::failure::Failure;
use crate::simulator::{Clock, tvk};

const DRIVER: &str = "tvk";

pub fn write(args: &Args, clock: &Clock) -> Result<(), Failure> {
    let path = match &args.usb_file {
        Some(path) if args.driver == [DRIVER] => path,
        _ => return Err(Failure::usage("--usb-file needs --driver tvk")),
    };
    // Frozen, so that the expected records are those in the file.
    clock.set_speed(0.0);
    // The arguments allow only one line, with one meter.
    let lines = meters::of_each_line(args, clock).map_err(Failure::usage)?;
    let setup = meters::setup(args, DRIVER, args.address, args.serial, clock);
    let bytes = tvk::usb_file(&setup).map_err(Failure::usage)?;

    if let Err(cause) = std::fs::write(path, bytes) {
        return Err(Failure::failed(format!("{}: {cause}", path.display())));
    }
    if let Some(path) = &args.expected {
        expected::write(path, lines.iter().flatten()).map_err(Failure::failed)?;
    }
    Ok(())
}
