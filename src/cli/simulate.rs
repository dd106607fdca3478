//! `heatgate simulate`.

use super::Failure;

#[derive(clap::Args)]
pub struct Args {}

pub async fn run(_: Args) -> Result<(), Failure> {
    Err(Failure::failed("no simulated meter is built in"))
}
