//! `heatgate health`, for a container that has no other client.

use std::time::Duration;

use axum::http::StatusCode;

use super::api_client::{ApiClient, ApiRequest};
use super::config_file::ConfigFile;
use super::failure::Failure;
use crate::store::Lock;

const ANSWER_TIME: Duration = Duration::from_secs(4);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let config = args.file.load()?;
    if Lock::holder(&config.data_dir).is_none() {
        let folder = config.data_dir.display();
        let message = format!("no gateway runs on the folder `{folder}`");
        return Err(Failure::Failed(message));
    }
    // Of a gateway without an API, no more can be known than that it runs.
    let Some(client) = ApiClient::of_gateway(&config) else {
        return Ok(());
    };
    let request = ApiRequest::get("/healthz".into());
    let Ok(response) = tokio::time::timeout(ANSWER_TIME, client.send(request)).await else {
        return Err(Failure::failed("the gateway does not answer"));
    };
    let status = response.map_err(Failure::failed)?.status;
    if status != StatusCode::OK {
        let message = format!("the gateway answers with {status}");
        return Err(Failure::Failed(message));
    }
    Ok(())
}
