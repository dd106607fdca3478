//! Carries out commands on a link that a running gateway holds, through that gateway's API.

use axum::http::StatusCode;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::api_client::{ApiClient, ApiRequest};
use super::failure::Failure;
use crate::config::{Config, Link};
use crate::link::Tracer;
use crate::model::command::{Command, CommandError, Found};
use crate::store::Lock;

pub struct RemoteLink {
    client: ApiClient,
    name: String,
}

impl RemoteLink {
    /// `None` if no gateway holds the link, so that the command may open it itself.
    pub fn if_held(
        config: &Config,
        link: &Link,
        tracer: Option<&Tracer>,
    ) -> Result<Option<Self>, Failure> {
        let gateway_opens_it = link.shard == config.shard && !link.meters.is_empty();
        if !gateway_opens_it || Lock::holder(&config.data_dir).is_none() {
            return Ok(None);
        }
        let name = link.settings.name.clone();
        if tracer.is_some() {
            return Err(Failure::usage(format!(
                "a running gateway holds link `{name}`, so this command has no frames to trace; \
                 stop the gateway, or run it with --trace"
            )));
        }
        if let Some(client) = ApiClient::of_gateway(config)
            && client.has_control_token()
        {
            return Ok(Some(Self { client, name }));
        }
        let lacking = if config.http.is_some() {
            "a `control.token`"
        } else {
            "an `http` section and a `control.token`"
        };
        Err(Failure::failed(format!(
            "a running gateway holds link `{name}`; \
             to go through it, give it {lacking} and reload it, or else stop it"
        )))
    }

    pub async fn command(&self, meter: &str, command: &Command) -> Result<Value, CommandError> {
        let base = format!("/api/v1/meters/{}", escaped(meter));
        let setting_path = |name: &str| format!("{base}/settings/{}", escaped(name));
        let request = match command {
            Command::Read => ApiRequest::post(format!("{base}/read")),
            Command::Settings(None) => ApiRequest::get(format!("{base}/settings")),
            Command::Settings(Some(name)) => ApiRequest::get(setting_path(name)),
            Command::Change { name, value } => {
                ApiRequest::put(setting_path(name), json!({"value": value}))
            }
            Command::Clock => ApiRequest::get(format!("{base}/clock")),
            Command::SyncClock => ApiRequest::post(format!("{base}/clock/sync")),
            Command::Probe(address) => self.probe_request(*address),
            Command::TakeUpRereads => {
                let cause = "a gateway finds its rereads in the store";
                return Err(CommandError::Invalid(cause.into()));
            }
        };
        self.answer_to(request).await
    }

    /// Who answers at this address of the link, if anyone does.
    pub async fn probe(&self, address: u8) -> Result<Option<Found>, Failure> {
        let request = self.probe_request(address);
        let answer = self.answer_to(request).await.map_err(Failure::failed)?;
        serde_json::from_value(answer).map_err(Failure::failed)
    }

    fn probe_request(&self, address: u8) -> ApiRequest {
        let link = escaped(&self.name);
        ApiRequest::post(format!("/api/v1/links/{link}/scan/{address}"))
    }

    /// The status alone tells a wrong command from one that failed.
    async fn answer_to(&self, request: ApiRequest) -> Result<Value, CommandError> {
        let response = self.client.send(request).await;
        let response = response.map_err(|error| CommandError::Failed(error.to_string()))?;
        let status = response.status;
        let Ok(answer) = serde_json::from_slice::<Value>(&response.body) else {
            let message = format!("the gateway answers with {status}");
            return Err(CommandError::Failed(message));
        };
        if status == StatusCode::OK {
            return Ok(answer);
        }
        let message = answer["error"].as_str().unwrap_or_default().to_owned();
        if status == StatusCode::BAD_REQUEST {
            Err(CommandError::Invalid(message))
        } else {
            Err(CommandError::Failed(message))
        }
    }
}

/// As one segment of a path.
fn escaped(name: &str) -> String {
    utf8_percent_encode(name, NON_ALPHANUMERIC).to_string()
}
