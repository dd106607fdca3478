//! Commands on standard input, each answered by one line on standard output.

use std::fmt::Display;
use std::io::{self, BufRead, Write};
use std::path::Path;
use std::thread;
use std::time::Duration;

use jiff::SignedDuration;
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::args::parse_speed;
use super::expected;
use super::fleet::Fleet;
use crate::simulator::{Calls, Line, Traffic, notation};

const COMMANDS: &str = "set SERIAL KEY=VALUE, advance DURATION, speed X, faults KEY=VALUE[,...], \
                        expected FILE, traffic, call [REASONS], redial";
/// The GPRS reason for a call when none is given.
const INCOMING_CALL: u8 = 0x01;
const QUEUED_COMMANDS: usize = 16;
const PAUSE_AFTER_FAILED_READ: Duration = Duration::from_secs(1);

/// Lines from standard input. A plain thread reads them, because the runtime would wait at exit
/// for one of its own.
pub fn commands() -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel(QUEUED_COMMANDS);
    thread::spawn(move || read_commands(&sender));
    receiver
}

fn read_commands(sender: &mpsc::Sender<String>) {
    // In the background of a shell, reading the terminal would suspend the process. With this
    // signal blocked the read fails instead. Blocking a valid signal cannot fail.
    #[cfg(unix)]
    let _ = nix::sys::signal::SigSet::from(nix::sys::signal::SIGTTIN).thread_block();

    for line in io::stdin().lock().split(b'\n') {
        let Ok(line) = line else {
            // The process may yet come to the foreground.
            thread::sleep(PAUSE_AFTER_FAILED_READ);
            continue;
        };
        let command = String::from_utf8_lossy(&line).trim().to_owned();
        if !command.is_empty() {
            // The receiver goes only as the process stops.
            let _ = sender.blocking_send(command);
        }
    }
}

pub fn print(line: impl Display) {
    // A reader that has gone away is no reason to stop the meters.
    let _ = write_line(line);
}

fn write_line(line: impl Display) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    writeln!(stdout, "{line}")?;
    stdout.flush()
}

pub fn answer(fleet: &Fleet, command: &str) -> String {
    let (name, argument) = split_first_word(command);
    let has_argument = !argument.is_empty();
    let outcome = match name {
        "traffic" if !has_argument => return traffic(fleet).to_string(),
        "help" if !has_argument => return format!("commands: {COMMANDS}"),
        "set" if has_argument => set(fleet, argument),
        "advance" if has_argument => advance(fleet, argument),
        "speed" if has_argument => set_speed(fleet, argument),
        "faults" if has_argument => fleet.change_faults(argument),
        "expected" if has_argument => expected::write(Path::new(argument), fleet.meters()),
        "call" => call(fleet, argument),
        "redial" if !has_argument => redial(fleet),
        _ => Err(format!("the commands are {COMMANDS}")),
    };
    match outcome {
        Ok(()) => "ok".into(),
        Err(cause) => format!("error: {cause}"),
    }
}

fn split_first_word(text: &str) -> (&str, &str) {
    match text.split_once(char::is_whitespace) {
        Some((word, rest)) => (word, rest.trim_start()),
        None => (text, ""),
    }
}

fn set(fleet: &Fleet, argument: &str) -> Result<(), String> {
    let (serial, change) = split_first_word(argument);
    let change = notation::assignment(change)?;
    let number = serial.parse();
    let Some(meter) = fleet.meters().find(|meter| number == Ok(meter.serial())) else {
        return Err(format!("no meter has the serial number `{serial}`"));
    };
    meter.set(&change.key, &change.value)
}

fn advance(fleet: &Fleet, argument: &str) -> Result<(), String> {
    let step = notation::duration(argument)?;
    // A step too long to be held ends at the clock's last moment, as the longest one does.
    let step = SignedDuration::try_from(step).unwrap_or(SignedDuration::MAX);
    fleet.clock.advance(step);
    Ok(())
}

fn set_speed(fleet: &Fleet, argument: &str) -> Result<(), String> {
    fleet.clock.set_speed(parse_speed(argument)?);
    Ok(())
}

fn call(fleet: &Fleet, argument: &str) -> Result<(), String> {
    let reasons = match argument {
        "" => INCOMING_CALL,
        _ => argument
            .parse()
            .map_err(|_| format!("`{argument}` is not a sum of reason bits from 0 to 255"))?,
    };
    for line in calling_lines(fleet)? {
        line.call_now(reasons);
    }
    Ok(())
}

fn redial(fleet: &Fleet) -> Result<(), String> {
    for line in calling_lines(fleet)? {
        line.redial();
    }
    Ok(())
}

fn calling_lines(fleet: &Fleet) -> Result<Vec<&Line>, String> {
    let calling_sites = fleet.sites.iter().filter(|site| site.caller.is_some());
    let lines: Vec<&Line> = calling_sites.map(|site| &site.line).collect();
    if lines.is_empty() {
        return Err("these meters do not call in".into());
    }
    Ok(lines)
}

/// Sums over all lines.
fn traffic(fleet: &Fleet) -> Value {
    let mut traffic = Traffic::default();
    let mut calls = Calls::default();
    for site in &fleet.sites {
        let line_traffic = site.line.traffic();
        traffic.bytes_in += line_traffic.bytes_in;
        traffic.bytes_out += line_traffic.bytes_out;
        traffic.requests += line_traffic.requests;
        traffic.connections += line_traffic.connections;

        let line_calls = site.line.calls();
        calls.made += line_calls.made;
        calls.accepted += line_calls.accepted;
        calls.finished += line_calls.finished;
        calls.rejected += line_calls.rejected;
    }
    json!({
        "bytes_in": traffic.bytes_in,
        "bytes_out": traffic.bytes_out,
        "requests": traffic.requests,
        "connections": traffic.connections,
        "calls": {
            "made": calls.made,
            "accepted": calls.accepted,
            "finished": calls.finished,
            "rejected": calls.rejected,
        },
    })
}
