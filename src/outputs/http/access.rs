//! Tokens, and the limits and headers that every request gets.

use std::time::Duration;

use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::Engine;

use super::{App, Problem, State};

/// Long enough to read all of a meter's settings over a slow link.
const ANSWER_TIME: Duration = Duration::from_secs(180);
const OPEN_PATHS: [&str; 2] = ["/healthz", "/readyz"];
const POLICY: &str = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'";

fn credentials<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a [u8]> {
    let (given, rest) = headers
        .get(header::AUTHORIZATION)?
        .as_bytes()
        .split_at_checked(scheme.len())?;
    given
        .eq_ignore_ascii_case(scheme.as_bytes())
        .then(|| rest.trim_ascii())
}

fn offered_token(headers: &HeaderMap) -> Option<Vec<u8>> {
    credentials(headers, "Bearer ")
        .map(<[u8]>::to_vec)
        .or_else(|| {
            let pair = base64::engine::general_purpose::STANDARD
                .decode(credentials(headers, "Basic ")?)
                .ok()?;
            Some(pair[pair.iter().position(|byte| *byte == b':')? + 1..].to_vec())
        })
}

fn may_read(app: &App, request: &Request) -> bool {
    let Some(token) = &app.settings.token else {
        return true;
    };
    let offered = offered_token(request.headers());
    let is_right = |offered: Vec<u8>| {
        token.matches(&offered)
            || app
                .settings
                .control_token
                .as_ref()
                .is_some_and(|token| token.matches(&offered))
    };
    OPEN_PATHS.contains(&request.uri().path()) || offered.is_some_and(is_right)
}

/// Only a bearer token will do: a browser sends a Basic password along with any site's request.
pub fn may_use_bus(app: &App, headers: &HeaderMap, changes_meter: bool) -> Result<(), Problem> {
    let forbidden = |why: &str| Err(Problem::new(StatusCode::FORBIDDEN, why));
    match (&app.settings.control_token, credentials(headers, "Bearer ")) {
        (None, _) => forbidden(
            "routes that use the bus are off; set `control.token` in the gateway's configuration",
        ),
        (Some(_), None) => Err(Problem::new(
            StatusCode::UNAUTHORIZED,
            "this route needs `control.token` as a bearer token",
        )),
        (Some(token), Some(offered)) if !token.matches(offered) => {
            forbidden("this route needs `control.token`, and another token was given")
        }
        _ if changes_meter && !app.settings.control_enabled => {
            forbidden("the gateway changes no meter while `control.enabled` is false")
        }
        _ => Ok(()),
    }
}

pub async fn guard(app: State, request: Request, next: Next) -> Response {
    let mut response = if may_read(&app, &request) {
        let late = |_| {
            Problem::new(StatusCode::GATEWAY_TIMEOUT, "the request took too long").into_response()
        };
        tokio::time::timeout(ANSWER_TIME, next.run(request))
            .await
            .unwrap_or_else(late)
    } else {
        let problem = Problem::new(
            StatusCode::UNAUTHORIZED,
            "give `http.token` as a bearer token, or as the password with any user name",
        );
        (
            [(
                header::WWW_AUTHENTICATE,
                "Basic realm=\"heatgate\", charset=\"UTF-8\"",
            )],
            problem,
        )
            .into_response()
    };
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}
