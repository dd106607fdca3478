//! The routes that use a bus.

use axum::Json;
use axum::extract::Path;
use axum::extract::rejection::JsonRejection;
use axum::http::HeaderMap;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::{Problem, State, access};
use crate::model::command::Command;

type Outcome = Result<Json<Value>, Problem>;

async fn carry_out(app: State, headers: &HeaderMap, name: &str, command: Command) -> Outcome {
    access::may_use_bus(&app, headers, command.changes_meter())?;
    let meter = app.meter(name)?;
    Ok(Json(app.operator.command(name, command).await?.json(
        name,
        meter.info.driver,
        app.settings.units,
    )))
}

pub async fn read(app: State, headers: HeaderMap, Path(name): Path<String>) -> Outcome {
    carry_out(app, &headers, &name, Command::Read).await
}

pub async fn settings(app: State, headers: HeaderMap, Path(name): Path<String>) -> Outcome {
    carry_out(app, &headers, &name, Command::Settings(None)).await
}

pub async fn setting(
    app: State,
    headers: HeaderMap,
    Path((name, setting)): Path<(String, String)>,
) -> Outcome {
    carry_out(app, &headers, &name, Command::Settings(Some(setting))).await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewValue {
    /// A number, a text or a choice's name.
    value: Value,
}

pub async fn change(
    app: State,
    headers: HeaderMap,
    Path((name, setting)): Path<(String, String)>,
    body: Result<Json<NewValue>, JsonRejection>,
) -> Outcome {
    access::may_use_bus(&app, &headers, true)?;
    let value = match body
        .map_err(|error| Problem::new(error.status(), error.body_text()))?
        .0
        .value
    {
        Value::String(text) => text,
        Value::Number(number) => number.to_string(),
        _ => return Err(Problem::bad("`value` must be a number or a text")),
    };
    carry_out(
        app,
        &headers,
        &name,
        Command::Change {
            name: setting,
            value,
        },
    )
    .await
}

pub async fn probe(
    app: State,
    headers: HeaderMap,
    Path((link, address)): Path<(String, String)>,
) -> Outcome {
    access::may_use_bus(&app, &headers, false)?;
    let address = address
        .parse()
        .map_err(|_| Problem::bad(format!("`{address}` is no address; use 0 to 255")))?;
    let fleet = app.live.fleet();
    let neighbour = fleet.meters.iter().find(|meter| meter.info.link == link);
    let neighbour = neighbour
        .ok_or_else(|| Problem::not_found(format!("the gateway holds no link `{link}`")))?;
    carry_out(app, &headers, &neighbour.info.name, Command::Probe(address)).await
}

pub async fn clock(app: State, headers: HeaderMap, Path(name): Path<String>) -> Outcome {
    carry_out(app, &headers, &name, Command::Clock).await
}

pub async fn sync_clock(app: State, headers: HeaderMap, Path(name): Path<String>) -> Outcome {
    carry_out(app, &headers, &name, Command::SyncClock).await
}
