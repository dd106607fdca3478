//! The meters that the arguments ask for.

use std::collections::BTreeMap;

use super::args::{Args, LAST_ADDRESS};
use crate::simulator::notation::Assignment;
use crate::simulator::{Clock, Meter, Setup};

const LAST_SERIAL: u64 = 99_999_999;

/// Addresses count up on each line, and serial numbers across all lines.
pub fn of_each_line(args: &Args, clock: &Clock) -> Result<Vec<Vec<Meter>>, String> {
    let per_line = args.meters.map_or(args.driver.len(), usize::from);
    check_numbering(args, per_line)?;
    check_driver_prefixes(args)?;

    let mut lines = Vec::new();
    let mut serial = args.serial;
    for _ in 0..args.lines {
        let mut meters = Vec::new();
        for index in 0..per_line {
            let driver = &args.driver[index % args.driver.len()];
            let address = args.address + index as u8;
            meters.push(build(args, driver, address, serial, clock)?);
            serial += 1;
        }
        lines.push(meters);
    }
    Ok(lines)
}

fn check_numbering(args: &Args, per_line: usize) -> Result<(), String> {
    let first_address = args.address;
    let last_address = usize::from(first_address) + per_line - 1;
    if last_address > usize::from(LAST_ADDRESS) {
        return Err(format!(
            "{per_line} meter(s) from address {first_address} would pass address {LAST_ADDRESS}"
        ));
    }
    let count = per_line as u64 * u64::from(args.lines);
    let last_serial = u64::from(args.serial) + count - 1;
    if last_serial > LAST_SERIAL {
        return Err("serial numbers have at most eight digits".into());
    }
    Ok(())
}

fn check_driver_prefixes(args: &Args) -> Result<(), String> {
    for Assignment { key, .. } in args.option.iter().chain(&args.set) {
        let Some((driver, _)) = key.split_once('.') else {
            continue;
        };
        if !args.driver.iter().any(|listed| listed == driver) {
            return Err(format!(
                "`{key}` is for a driver that --driver does not list"
            ));
        }
    }
    Ok(())
}

fn build(
    args: &Args,
    driver: &str,
    address: u8,
    serial: u32,
    clock: &Clock,
) -> Result<Meter, String> {
    let setup = setup(args, driver, address, serial, clock);
    let meter = Meter::new(driver, &setup, clock)?;
    for assignment in &args.set {
        if let Some(key) = key_for(driver, &assignment.key) {
            let outcome = meter.set(key, &assignment.value);
            outcome.map_err(|cause| format!("{driver}: {cause}"))?;
        }
    }
    Ok(meter)
}

pub fn setup(args: &Args, driver: &str, address: u8, serial: u32, clock: &Clock) -> Setup {
    let mut options = BTreeMap::new();
    for assignment in &args.option {
        if let Some(key) = key_for(driver, &assignment.key) {
            options.insert(key.into(), assignment.value.clone());
        }
    }
    Setup {
        address,
        serial,
        now: clock.now(),
        history_hours: args.history,
        options,
    }
}

/// The KEY of `[DRIVER.]KEY`, unless it is for another driver.
fn key_for<'a>(driver: &str, key: &'a str) -> Option<&'a str> {
    match key.split_once('.') {
        Some((prefix, bare_key)) => (prefix == driver).then_some(bare_key),
        None => Some(key),
    }
}
