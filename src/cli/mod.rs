//! The command line: one file or folder for each command, and some that they share.

// The commands.
mod archive;
mod backup;
mod check;
mod clock;
mod decode;
mod demo;
mod describe;
mod export;
mod health;
mod history;
mod import;
mod map;
mod read;
mod run;
mod scan;
mod settings;
mod simulate;
mod stderr_queue;
mod verify;

// What they share.
mod api_client;
mod config_file;
mod confirm;
mod failure;
mod local_zone;
mod logging;
mod meter;
mod meter_args;
mod output;
mod panics;
mod remote;
mod selection;
mod signals;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use tracing::level_filters::LevelFilter;

use crate::link::Tracer;
use failure::Failure;
use stderr_queue::StderrQueue;

/// Reads heat and water meters, and republishes them over Modbus-TCP, MQTT and Prometheus.
///
/// Data goes to stdout, progress and logs to stderr.
/// Exit status: 0 done, 1 failed, 2 bad usage or configuration.
#[derive(Parser)]
#[command(name = "heatgate", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    logging: logging::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Run the gateway; SIGHUP reloads, SIGTERM stops
    Run(run::Args),
    /// Run the gateway with simulated meters and an embedded broker, on loopback
    Demo(demo::Args),
    /// Validate a configuration, and report all of its errors
    Check(check::Args),
    /// Take one reading from a meter
    Read(read::Args),
    /// Hold a meter's data against each other, and against what its driver assumes
    Verify(verify::Args),
    /// Read records or events straight from a meter
    Archive(archive::Args),
    /// Write records or events from the store
    Export(export::Args),
    /// Put a TVK's USB file into the store
    Import(import::Args),
    /// Look at stored history, and mend it
    #[command(subcommand)]
    History(history::Command),
    /// Find the meters on a link, and print their configuration
    Scan(scan::Args),
    /// Show a meter's settings, or change one
    Settings(settings::Args),
    /// Show a meter's clock, or correct it
    Clock(clock::Args),
    /// Explain a transcript, offline
    Decode(decode::Args),
    /// Show the register map, or a tag list for the configured meters
    Map(map::Args),
    /// Run simulated meters
    Simulate(Box<simulate::Args>),
    /// Copy the store while the gateway runs
    Backup(backup::Args),
    /// Exit with 0 if the configuration's gateway runs and answers
    Health(health::Args),
    /// Print the JSON Schema of the configuration, for editors
    Schema(describe::SchemaArgs),
    /// Print completions for a shell
    Completions(describe::CompletionArgs),
    /// Print the manual page, in roff
    Manual,
}

async fn run_with_log(cli: Cli) -> Result<(), Failure> {
    let is_gateway = matches!(cli.command, Command::Run(_) | Command::Demo(_));
    let (default_level, queue) = if is_gateway {
        let queue = StderrQueue::start().map_err(Failure::failed)?;
        (LevelFilter::INFO, Some(queue))
    } else {
        (LevelFilter::ERROR, None)
    };
    cli.logging.start(default_level, queue.clone());
    let tracer = cli.logging.tracer(queue.clone())?;
    let outcome = dispatch(cli.command, tracer).await;
    if let Some(queue) = queue {
        queue.drain();
    }
    outcome
}

async fn dispatch(command: Command, tracer: Option<Tracer>) -> Result<(), Failure> {
    match command {
        Command::Run(args) => run::run(args, tracer).await,
        Command::Demo(args) => demo::run(args, tracer).await,
        Command::Check(args) => check::run(&args),
        Command::Read(args) => read::run(args, tracer).await,
        Command::Verify(args) => verify::run(args, tracer).await,
        Command::Archive(args) => archive::run(args, tracer).await,
        Command::Export(args) => export::run(args).await,
        Command::Import(args) => import::run(args).await,
        Command::History(command) => history::run(command, tracer).await,
        Command::Scan(args) => scan::run(args, tracer).await,
        Command::Settings(args) => settings::run(args, tracer).await,
        Command::Clock(args) => clock::run(args, tracer).await,
        Command::Decode(args) => decode::run(&args),
        Command::Map(args) => map::run(&args),
        Command::Simulate(args) => simulate::run(*args).await,
        Command::Backup(args) => backup::run(args).await,
        Command::Health(args) => health::run(args).await,
        Command::Schema(args) => describe::schema(&args),
        Command::Completions(args) => describe::completions(&args, Cli::command()),
        Command::Manual => describe::manual(Cli::command()),
    }
}

fn run_to_end(cli: Cli) -> Result<(), Failure> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .build()
        .map_err(Failure::failed)?;
    let outcome = runtime.block_on(run_with_log(cli));
    // A thread that still waits for a name server or for standard input must not hold up the exit.
    runtime.shutdown_background();
    outcome
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    panics::end_process_on_panic();
    match run_to_end(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_arguments_of_every_command_are_consistent() {
        Cli::command().debug_assert();
    }
}
