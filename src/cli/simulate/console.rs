//! Commands on standard input, each answered by one line on standard output.

use std::fmt::Display;
use std::io::{self, BufRead, Write};
use std::path::Path;
use std::thread;
use std::time::Duration;

use jiff::SignedDuration;
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::fleet::Fleet;
use crate::simulator::{Calls, Traffic, notation};

const COMMANDS: &str = "set SERIAL KEY=VALUE, advance DURATION, speed X, faults KEY=VALUE[,...], expected FILE, \
                        traffic, call [REASONS], redial";
/// The GPRS reason "incoming call".
const RUNG: u8 = 0x01;

/// Lines from standard input. A plain thread reads them, because the runtime would wait at exit for one of its own.
pub fn commands() -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel(16);
    thread::spawn(move || {
        // In the background of a shell, reading the terminal would suspend the process. Now it fails instead.
        #[cfg(unix)]
        nix::sys::signal::SigSet::from(nix::sys::signal::SIGTTIN)
            .thread_block()
            .ok();
        for line in io::stdin().lock().split(b'\n') {
            match line.map(|line| String::from_utf8_lossy(&line).trim().to_owned()) {
                Ok(command) if command.is_empty() => {}
                Ok(command) => drop(sender.blocking_send(command)),
                Err(_) => thread::sleep(Duration::from_secs(1)),
            }
        }
    });
    receiver
}

/// A reader that has gone away is no reason to stop the meters.
pub fn print(line: impl Display) {
    let mut stdout = io::stdout().lock();
    writeln!(stdout, "{line}")
        .and_then(|()| stdout.flush())
        .ok();
}

pub fn answer(fleet: &Fleet, command: &str) -> String {
    match first_word(command) {
        ("traffic", "") => traffic(fleet).to_string(),
        ("help", "") => format!("commands: {COMMANDS}"),
        (name, rest) => {
            obey(fleet, name, rest).map_or_else(|cause| format!("error: {cause}"), |()| "ok".into())
        }
    }
}

fn obey(fleet: &Fleet, name: &str, rest: &str) -> Result<(), String> {
    let callers = || {
        let lines: Vec<_> = fleet
            .sites
            .iter()
            .filter(|site| site.caller.is_some())
            .map(|site| &site.line)
            .collect();
        if lines.is_empty() {
            Err("these meters do not call in")
        } else {
            Ok(lines)
        }
    };
    match (name, rest.is_empty()) {
        ("set", false) => {
            let (serial, change) = first_word(rest);
            let (key, value) = notation::assignment(change)?;
            let meter = fleet
                .meters()
                .find(|meter| serial.parse() == Ok(meter.serial()));
            meter
                .ok_or_else(|| format!("no meter has the serial number `{serial}`"))?
                .set(&key, &value)?;
        }
        ("advance", false) => {
            fleet.clock.advance(
                SignedDuration::try_from(notation::duration(rest)?).unwrap_or(SignedDuration::MAX),
            );
        }
        ("speed", false) => fleet.clock.set_speed(super::speed(rest)?),
        ("faults", false) => fleet.change_faults(rest)?,
        ("expected", false) => fleet.write_expected(Path::new(rest))?,
        ("call", bare) => {
            let reasons = if bare { Ok(RUNG) } else { rest.parse() };
            let reasons = reasons
                .map_err(|_| format!("`{rest}` is not a sum of reason bits from 0 to 255"))?;
            callers()?.iter().for_each(|line| line.call_now(reasons));
        }
        ("redial", true) => callers()?.iter().for_each(|line| line.redial()),
        _ => return Err(format!("the commands are {COMMANDS}")),
    }
    Ok(())
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace)
        .map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

/// Sums over all lines.
fn traffic(fleet: &Fleet) -> Value {
    let counts: Vec<_> = fleet
        .sites
        .iter()
        .map(|site| (site.line.traffic(), site.line.calls()))
        .collect();
    let sum = |count: fn(&(Traffic, Calls)) -> u64| counts.iter().map(count).sum::<u64>();
    json!({
        "bytes_in": sum(|(traffic, _)| traffic.bytes_in),
        "bytes_out": sum(|(traffic, _)| traffic.bytes_out),
        "requests": sum(|(traffic, _)| traffic.requests),
        "connections": sum(|(traffic, _)| traffic.connections),
        "calls": {
            "made": sum(|(_, calls)| calls.made),
            "accepted": sum(|(_, calls)| calls.accepted),
            "finished": sum(|(_, calls)| calls.finished),
            "rejected": sum(|(_, calls)| calls.rejected),
        },
    })
}
