//! `heatgate health`, for a container that has no other client.

use std::time::Duration;

use axum::http::{Method, StatusCode};

use super::remote::Remote;
use super::{ConfigFile, Failure};
use crate::store::Lock;

const ANSWER_TIME: Duration = Duration::from_secs(4);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let config = args.file.load()?;
    Lock::holder(&config.data_dir).ok_or_else(|| {
        Failure::failed(format!(
            "no gateway runs on the folder `{}`",
            config.data_dir.display()
        ))
    })?;
    let Some(gateway) = Remote::to_gateway(&config) else {
        return Ok(());
    };
    match tokio::time::timeout(ANSWER_TIME, gateway.request(Method::GET, "/healthz", None)).await {
        Ok(Ok((StatusCode::OK, _))) => Ok(()),
        Ok(Ok((status, _))) => Err(Failure::failed(format!(
            "the gateway answers with {status}"
        ))),
        Ok(Err(error)) => Err(Failure::failed(error)),
        Err(_) => Err(Failure::failed("the gateway does not answer")),
    }
}
