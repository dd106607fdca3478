//! The names under which the server may be asked. Any web page can point a name of its own at
//! loopback, and then read through its visitor's browser whatever needs no token.

use std::net::IpAddr;
use std::sync::Once;

use axum::extract::Request;
use axum::http::uri::Authority;
use axum::http::{StatusCode, header};

use super::app::HttpSettings;
use super::problem::Problem;

static WARNING: Once = Once::new();

pub fn check(settings: &HttpSettings, request: &Request) -> Result<(), Problem> {
    let Some(name) = foreign_name(request) else {
        return Ok(());
    };
    let Some(hosts) = &settings.hosts else {
        // It may as well be a reverse proxy, which must keep working.
        if settings.token.is_none() && settings.listen.ip().to_canonical().is_loopback() {
            WARNING.call_once(|| {
                tracing::warn!(
                    "a request for the host {name:?} was served without a token; \
                     list the gateway's own names in `http.hosts`, and others will be refused"
                );
            });
        }
        return Ok(());
    };
    if hosts.iter().any(|host| host.eq_ignore_ascii_case(&name)) {
        return Ok(());
    }
    Err(Problem::new(
        StatusCode::MISDIRECTED_REQUEST,
        "this host name is not in `http.hosts`",
    ))
}

/// `None` for an address and for localhost, which no one else can point anywhere.
fn foreign_name(request: &Request) -> Option<String> {
    let given = request.headers().get(header::HOST)?.as_bytes();
    let Ok(authority) = Authority::try_from(given) else {
        return Some(String::from_utf8_lossy(given).into_owned());
    };
    let host = authority.host().trim_end_matches('.');
    let is_address = host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    let is_own = is_address || host.eq_ignore_ascii_case("localhost");
    (!is_own).then(|| host.to_owned())
}
