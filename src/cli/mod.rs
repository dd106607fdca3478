//! The command line: one file for each command.

mod archive;
mod backup;
mod check;
mod clock;
mod confirm;
mod decode;
mod demo;
mod describe;
mod export;
mod failure;
mod health;
mod import;
mod logging;
mod map;
mod meter;
mod output;
mod read;
mod remote;
mod run;
mod scan;
mod settings;
mod signals;
mod simulate;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::config::Config;
use failure::Failure;

/// Reads heat and water meters, and republishes them over Modbus-TCP, MQTT and Prometheus.
///
/// Data goes to stdout, progress and logs to stderr. Exit status: 0 done, 1 failed, 2 bad usage or configuration.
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
    /// Read records or events straight from a meter
    Archive(archive::Args),
    /// Write records or events from the store
    Export(export::Args),
    /// Put a TVK's USB file into the store
    Import(import::Args),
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

#[derive(clap::Args)]
struct ConfigFile {
    /// The configuration file
    #[arg(short, long, value_name = "FILE", env = "HEATGATE_CONFIG")]
    config: PathBuf,
}

impl ConfigFile {
    fn load(&self) -> Result<Config, Failure> {
        Config::load(&self.config).map_err(Failure::usage)
    }
}

async fn dispatch(cli: Cli) -> Result<(), Failure> {
    cli.logging
        .start(matches!(cli.command, Command::Run(_) | Command::Demo(_)));
    let tracer = cli.logging.tracer()?;
    match cli.command {
        Command::Run(args) => run::run(args, tracer).await,
        Command::Demo(args) => demo::run(args, tracer).await,
        Command::Check(args) => check::run(&args),
        Command::Read(args) => read::run(args, tracer).await,
        Command::Archive(args) => archive::run(args, tracer).await,
        Command::Export(args) => export::run(args).await,
        Command::Import(args) => import::run(args).await,
        Command::Scan(args) => scan::run(args, tracer).await,
        Command::Settings(args) => settings::run(args, tracer).await,
        Command::Clock(args) => clock::run(args, tracer).await,
        Command::Decode(args) => decode::run(&args),
        Command::Map(args) => map::run(&args),
        Command::Simulate(args) => simulate::run(*args).await,
        Command::Backup(args) => backup::run(args).await,
        Command::Health(args) => health::run(args).await,
        Command::Schema(args) => describe::schema(&args),
        Command::Completions(args) => describe::completions(&args),
        Command::Manual => describe::manual(),
    }
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .build();
    let outcome = runtime.map_err(Failure::failed).and_then(|runtime| {
        let outcome = runtime.block_on(dispatch(cli));
        // A thread that still waits for a name server or for standard input must not hold up the exit.
        runtime.shutdown_background();
        outcome
    });
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_arguments_of_every_command_are_consistent() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
