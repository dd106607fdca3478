//! Tokens, and the limits and headers that every request gets.

use std::time::Duration;

use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use super::app::{AppState, HttpSettings};
use super::hosts;
use super::problem::Problem;

/// Long enough to read all of a meter's settings over a slow link.
const ANSWER_TIME: Duration = Duration::from_secs(180);
/// They tell nothing of meters, so anyone may ask them.
const PROBES: [&str; 2] = ["/healthz", "/readyz"];
const CONTENT_SECURITY_POLICY: &str = "default-src 'self'; img-src 'self' data:; \
    frame-ancestors 'none'; base-uri 'none'; form-action 'none'";
/// It makes a browser ask its user for the password.
const CHALLENGE: &str = "Basic realm=\"heatgate\", charset=\"UTF-8\"";

/// The middleware around every route.
pub async fn guard(app: AppState, request: Request, next: Next) -> Response {
    let is_probe = PROBES.contains(&request.uri().path());
    let mut response = if is_probe {
        answer_in_time(request, next).await
    } else if let Err(problem) = hosts::check(&app.settings, &request) {
        problem.into_response()
    } else if may_read(&app.settings, &request) {
        answer_in_time(request, next).await
    } else {
        ask_for_token()
    };
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        let value = HeaderValue::from_static(value);
        response.headers_mut().insert(name, value);
    }
    response
}

/// Only a bearer token will do: a browser sends a Basic password along with any site's request.
pub fn check_may_use_bus(settings: &HttpSettings, headers: &HeaderMap) -> Result<(), Problem> {
    let Some(token) = &settings.control_token else {
        return Err(Problem::forbidden(
            "routes that use the bus are off; set `control.token` in the gateway's configuration",
        ));
    };
    let Some(offered) = bearer_token(headers) else {
        return Err(Problem::unauthorized(
            "this route needs `control.token` as a bearer token",
        ));
    };
    if !token.matches(offered) {
        return Err(Problem::forbidden(
            "this route needs `control.token`, and another token was given",
        ));
    }
    Ok(())
}

pub fn check_may_change_meter(settings: &HttpSettings, headers: &HeaderMap) -> Result<(), Problem> {
    check_may_use_bus(settings, headers)?;
    if !settings.control_enabled {
        return Err(Problem::forbidden(
            "the gateway changes no meter while `control.enabled` is false",
        ));
    }
    Ok(())
}

fn may_read(settings: &HttpSettings, request: &Request) -> bool {
    let Some(token) = &settings.token else {
        return true;
    };
    let Some(offered) = offered_token(request.headers()) else {
        return false;
    };
    let control_token = settings.control_token.as_ref();
    token.matches(&offered) || control_token.is_some_and(|token| token.matches(&offered))
}

async fn answer_in_time(request: Request, next: Next) -> Response {
    match tokio::time::timeout(ANSWER_TIME, next.run(request)).await {
        Ok(response) => response,
        Err(_elapsed) => {
            Problem::new(StatusCode::GATEWAY_TIMEOUT, "the request took too long").into_response()
        }
    }
}

fn ask_for_token() -> Response {
    let problem = Problem::unauthorized(
        "give `http.token` as a bearer token, or as the password with any user name",
    );
    ([(header::WWW_AUTHENTICATE, CHALLENGE)], problem).into_response()
}

fn offered_token(headers: &HeaderMap) -> Option<Vec<u8>> {
    match bearer_token(headers) {
        Some(token) => Some(token.to_vec()),
        None => basic_password(headers),
    }
}

fn bearer_token(headers: &HeaderMap) -> Option<&[u8]> {
    credentials(headers, "Bearer ")
}

fn basic_password(headers: &HeaderMap) -> Option<Vec<u8>> {
    let encoded = credentials(headers, "Basic ")?;
    // What is not Base64 holds no password, and is refused like a wrong one.
    let user_and_password = BASE64.decode(encoded).ok()?;
    let colon = user_and_password.iter().position(|byte| *byte == b':')?;
    Some(user_and_password[colon + 1..].to_vec())
}

/// What follows `scheme` in the `Authorization` header.
fn credentials<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a [u8]> {
    let authorization = headers.get(header::AUTHORIZATION)?.as_bytes();
    let (given_scheme, rest) = authorization.split_at_checked(scheme.len())?;
    if !given_scheme.eq_ignore_ascii_case(scheme.as_bytes()) {
        return None;
    }
    Some(rest.trim_ascii())
}
