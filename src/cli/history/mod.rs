//! `heatgate history`: the ways to mend what is stored. None of them deletes a record.

mod rename;
mod reread;
mod resend;
mod service;

use super::failure::Failure;
use crate::link::Tracer;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Deliver stored records and events again, to MQTT and Sparkplug
    Resend(resend::Args),
    /// Fetch records from a meter again, and revise those that differ
    Reread(reread::Args),
    /// Move a meter's history to another name, while the gateway is stopped
    Rename(rename::Args),
    /// Show or correct when each serial number served under a name
    Service(service::Args),
}

pub async fn run(command: Command, tracer: Option<Tracer>) -> Result<(), Failure> {
    match command {
        Command::Resend(args) => resend::run(args).await,
        Command::Reread(args) => reread::run(args, tracer).await,
        Command::Rename(args) => rename::run(args).await,
        Command::Service(args) => service::run(args).await,
    }
}
