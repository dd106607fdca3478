//! `heatgate simulate`.

mod args;
mod callers;
mod console;
mod expected;
mod fleet;
mod meters;
mod usb_file;

use std::io;
use std::pin::pin;

use jiff::Timestamp;

pub use self::args::Args;
use self::fleet::Fleet;
use super::failure::Failure;
use crate::simulator::Clock;

pub async fn run(args: Args) -> Result<(), Failure> {
    let start = match args.start {
        Some(start) => start,
        None => args.timezone.to_datetime(Timestamp::now()),
    };
    let clock = Clock::new(start, args.speed);
    let Some(link) = &args.link else {
        return usb_file::write(&args, &clock);
    };
    // Listening for signals comes first, so that one sent on the first line of output already
    // stops it cleanly.
    let stop = stop_signal().map_err(Failure::failed)?;
    // Where the limit stays low, the line that finds no descriptor says so.
    let _ = rlimit::increase_nofile_limit(u64::MAX);

    let fleet = Fleet::start(&args, link, clock).await?;
    if let Some(path) = &args.expected {
        expected::write(path, fleet.meters()).map_err(Failure::failed)?;
    }
    for site in &fleet.sites {
        console::print(site.description());
    }
    eprintln!("{}", fleet.hint(&args.timezone));

    let mut stop = pin!(stop);
    let mut commands = console::commands();
    loop {
        tokio::select! {
            () = &mut stop => return Ok(()),
            Some(command) = commands.recv() => console::print(console::answer(&fleet, &command)),
        }
    }
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async {
        // If Ctrl-C cannot be listened for, the simulator stops at once.
        let _ = tokio::signal::ctrl_c().await;
    })
}
