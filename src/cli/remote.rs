//! Reaches a running gateway through its API.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use axum::body::Body;
use axum::http::{Method, Request, StatusCode, header};
use hyper_util::rt::TokioIo;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use rustls::pki_types::ServerName;
use serde_json::{Value, json};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

use super::Failure;
use crate::config::{Config, Link};
use crate::model::command::{Command, CommandError};
use crate::outputs::http::HttpSettings;
use crate::store::Lock;

const LARGEST_ANSWER: usize = 16 << 20;

pub struct Remote {
    address: SocketAddr,
    settings: HttpSettings,
    link: String,
}

impl Remote {
    /// `Some` while this configuration's gateway runs and has an API.
    pub fn to_gateway(config: &Config) -> Option<Self> {
        let (mut address, settings) = (Lock::holder(&config.data_dir)??, config.http.clone()?);
        if address.ip().is_unspecified() {
            address.set_ip(if address.is_ipv4() {
                IpAddr::from(Ipv4Addr::LOCALHOST)
            } else {
                Ipv6Addr::LOCALHOST.into()
            });
        }
        Some(Self {
            address,
            settings,
            link: String::new(),
        })
    }

    /// `None` if no gateway holds the link, so that the command may open it itself.
    pub fn to_holder_of(
        config: &Config,
        link: &Link,
        traces: bool,
    ) -> Result<Option<Self>, Failure> {
        if link.shard != config.shard
            || link.meters.is_empty()
            || Lock::holder(&config.data_dir).is_none()
        {
            return Ok(None);
        }
        let lacking = if config.http.is_some() {
            "a `control.token`"
        } else {
            "an `http` section and a `control.token`"
        };
        match Self::to_gateway(config).filter(|remote| remote.settings.control_token.is_some()) {
            _ if traces => Err(Failure::usage(format!(
                "a running gateway holds link `{}`, so this command has no frames to trace; stop the gateway, or run it with --trace",
                link.settings.name
            ))),
            Some(remote) => Ok(Some(Self {
                link: link.settings.name.clone(),
                ..remote
            })),
            None => Err(Failure::failed(format!(
                "a running gateway holds link `{}`; to go through it, give it {lacking} and reload it, or else stop it",
                link.settings.name
            ))),
        }
    }

    pub async fn command(&self, meter: &str, command: &Command) -> Result<Value, CommandError> {
        let escaped = |text| utf8_percent_encode(text, NON_ALPHANUMERIC).to_string();
        let under = |rest: &str| format!("/api/v1/meters/{}/{rest}", escaped(meter));
        let (method, path, body) = match command {
            Command::Read => (Method::POST, under("read"), None),
            Command::Settings(None) => (Method::GET, under("settings"), None),
            Command::Settings(Some(name)) => (
                Method::GET,
                under(&format!("settings/{}", escaped(name))),
                None,
            ),
            Command::Change { name, value } => (
                Method::PUT,
                under(&format!("settings/{}", escaped(name))),
                Some(json!({"value": value})),
            ),
            Command::Clock => (Method::GET, under("clock"), None),
            Command::SyncClock => (Method::POST, under("clock/sync"), None),
            Command::Probe(address) => (
                Method::POST,
                format!("/api/v1/links/{}/scan/{address}", escaped(&self.link)),
                None,
            ),
        };
        let (status, bytes) = self
            .request(method, &path, body)
            .await
            .map_err(CommandError::Failed)?;
        let answer: Value = serde_json::from_slice(&bytes)
            .map_err(|_| CommandError::Failed(format!("the gateway answers with {status}")))?;
        match (
            status,
            answer["error"].as_str().unwrap_or_default().to_owned(),
        ) {
            (StatusCode::OK, _) => Ok(answer),
            (StatusCode::BAD_REQUEST, error) => Err(CommandError::Invalid(error)),
            (_, error) => Err(CommandError::Failed(error)),
        }
    }

    pub async fn request(
        &self,
        method: Method,
        path: &str,
        body: Option<Value>,
    ) -> Result<(StatusCode, Vec<u8>), String> {
        let mut request = Request::builder()
            .method(method)
            .uri(path)
            .header(header::HOST, self.address.to_string())
            .header(header::CONTENT_TYPE, "application/json");
        if let Some(token) = &self.settings.control_token {
            request = request.header(header::AUTHORIZATION, format!("Bearer {}", token.reveal()));
        }
        let exchanged = async {
            let request =
                request.body(body.map_or(Body::empty(), |body| body.to_string().into()))?;
            let stream = TcpStream::connect(self.address).await?;
            match &self.settings.tls {
                None => exchange(stream, request).await,
                Some(pair) => {
                    let connector =
                        tokio_rustls::TlsConnector::from(Arc::new(pair.trusted_alone()?));
                    exchange(
                        connector
                            .connect(ServerName::from(self.address.ip()), stream)
                            .await?,
                        request,
                    )
                    .await
                }
            }
        };
        exchanged
            .await
            .map_err(|error| format!("cannot ask the gateway at {}: {error}", self.address))
    }
}

async fn exchange(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    request: Request<Body>,
) -> Result<(StatusCode, Vec<u8>), axum::BoxError> {
    let (mut sender, connection) =
        hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    let (head, body) = sender.send_request(request).await?.into_parts();
    Ok((
        head.status,
        axum::body::to_bytes(Body::new(body), LARGEST_ANSWER)
            .await?
            .into(),
    ))
}
