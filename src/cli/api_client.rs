//! Makes HTTP requests of the gateway that runs on this computer.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use axum::BoxError;
use axum::body::{Body, Bytes};
use axum::http::{Method, Request, StatusCode, header};
use hyper::client::conn::http1;
use hyper_util::rt::TokioIo;
use rustls::pki_types::ServerName;
use serde_json::Value;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use crate::config::Config;
use crate::outputs::http::HttpSettings;
use crate::store::Lock;

const LARGEST_BODY: usize = 16 << 20;

pub struct ApiRequest {
    method: Method,
    path: String,
    body: Option<Value>,
}

impl ApiRequest {
    pub fn get(path: String) -> Self {
        Self {
            method: Method::GET,
            path,
            body: None,
        }
    }

    pub fn post(path: String) -> Self {
        Self {
            method: Method::POST,
            path,
            body: None,
        }
    }

    pub fn put(path: String, body: Value) -> Self {
        Self {
            method: Method::PUT,
            path,
            body: Some(body),
        }
    }
}

pub struct ApiResponse {
    pub status: StatusCode,
    pub body: Bytes,
}

/// The gateway gave no response at all. One with a bad status is still a response.
#[derive(Debug, thiserror::Error)]
#[error("cannot ask the gateway at {address}: {cause}")]
pub struct Unreachable {
    address: SocketAddr,
    cause: BoxError,
}

pub struct ApiClient {
    address: SocketAddr,
    settings: HttpSettings,
}

impl ApiClient {
    /// `Some` while this configuration's gateway runs and has an API.
    pub fn of_gateway(config: &Config) -> Option<Self> {
        let mut address = Lock::holder(&config.data_dir)?.address?;
        let settings = config.http.clone()?;
        if address.ip().is_unspecified() {
            address.set_ip(loopback_like(address.ip()));
        }
        Some(Self { address, settings })
    }

    pub fn has_control_token(&self) -> bool {
        self.settings.control_token.is_some()
    }

    pub async fn send(&self, request: ApiRequest) -> Result<ApiResponse, Unreachable> {
        let response = self.connect_and_send(request).await;
        response.map_err(|cause| Unreachable {
            address: self.address,
            cause,
        })
    }

    async fn connect_and_send(&self, request: ApiRequest) -> Result<ApiResponse, BoxError> {
        let request = self.http_request(request)?;
        let stream = TcpStream::connect(self.address).await?;
        let Some(key_pair) = &self.settings.tls else {
            return exchange(stream, request).await;
        };
        let connector = TlsConnector::from(Arc::new(key_pair.trusted_alone()?));
        let server_name = ServerName::from(self.address.ip());
        let stream = connector.connect(server_name, stream).await?;
        exchange(stream, request).await
    }

    fn http_request(&self, request: ApiRequest) -> axum::http::Result<Request<Body>> {
        let mut head = Request::builder()
            .method(request.method)
            .uri(request.path.as_str())
            .header(header::HOST, self.address.to_string())
            .header(header::CONTENT_TYPE, "application/json");
        if let Some(token) = &self.settings.control_token {
            head = head.header(header::AUTHORIZATION, format!("Bearer {}", token.reveal()));
        }
        match request.body {
            Some(json) => head.body(json.to_string().into()),
            None => head.body(Body::empty()),
        }
    }
}

fn loopback_like(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(_) => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(_) => Ipv6Addr::LOCALHOST.into(),
    }
}

async fn exchange(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    request: Request<Body>,
) -> Result<ApiResponse, BoxError> {
    let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
    // If the connection fails, so does the request below.
    tokio::spawn(connection);
    let response = sender.send_request(request).await?;
    let status = response.status();
    let body = axum::body::to_bytes(Body::new(response.into_body()), LARGEST_BODY).await?;
    Ok(ApiResponse { status, body })
}
