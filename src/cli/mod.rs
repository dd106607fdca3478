//! The command line: one file for each command.

mod failure;
mod simulate;

use std::process::ExitCode;

use clap::Parser;

use failure::Failure;

#[derive(Parser)]
enum Command {
    /// Run simulated meters
    Simulate(simulate::Args),
}

/// Runs the command that the process was started with.
#[tokio::main]
pub async fn main() -> ExitCode {
    let Command::Simulate(args) = Command::parse();
    simulate::run(args).await.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
