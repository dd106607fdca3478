//! The routes that use a bus.

use axum::Json;
use axum::extract::Path;
use axum::extract::rejection::JsonRejection;
use axum::http::HeaderMap;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::access;
use super::app::{App, AppState};
use super::problem::Problem;
use crate::model::command::Command;

type JsonResult = Result<Json<Value>, Problem>;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewValue {
    /// A number, a text or a choice's name.
    value: Value,
}

impl NewValue {
    fn into_text(self) -> Result<String, Problem> {
        match self.value {
            Value::String(text) => Ok(text),
            Value::Number(number) => Ok(number.to_string()),
            _ => Err(Problem::bad_request("`value` must be a number or a text")),
        }
    }
}

pub async fn read(app: AppState, headers: HeaderMap, Path(meter): Path<String>) -> JsonResult {
    carry_out(&app, &headers, &meter, Command::Read).await
}

pub async fn settings(app: AppState, headers: HeaderMap, Path(meter): Path<String>) -> JsonResult {
    carry_out(&app, &headers, &meter, Command::Settings(None)).await
}

pub async fn setting(
    app: AppState,
    headers: HeaderMap,
    Path((meter, setting)): Path<(String, String)>,
) -> JsonResult {
    carry_out(&app, &headers, &meter, Command::Settings(Some(setting))).await
}

pub async fn change(
    app: AppState,
    headers: HeaderMap,
    Path((meter, setting)): Path<(String, String)>,
    body: Result<Json<NewValue>, JsonRejection>,
) -> JsonResult {
    // A client without the right is told that, whatever its body.
    access::check_may_change_meter(&app.settings, &headers)?;
    let Json(new_value) = body?;
    let command = Command::Change {
        name: setting,
        value: new_value.into_text()?,
    };
    carry_out(&app, &headers, &meter, command).await
}

pub async fn clock(app: AppState, headers: HeaderMap, Path(meter): Path<String>) -> JsonResult {
    carry_out(&app, &headers, &meter, Command::Clock).await
}

pub async fn sync_clock(
    app: AppState,
    headers: HeaderMap,
    Path(meter): Path<String>,
) -> JsonResult {
    carry_out(&app, &headers, &meter, Command::SyncClock).await
}

pub async fn probe(
    app: AppState,
    headers: HeaderMap,
    Path((link, address)): Path<(String, String)>,
) -> JsonResult {
    // A client without the right is told that, and not which links there are.
    access::check_may_use_bus(&app.settings, &headers)?;
    let Ok(address) = address.parse() else {
        let why = format!("`{address}` is no address; use 0 to 255");
        return Err(Problem::bad_request(why));
    };
    // A command finds its bus by a meter's name, so any meter of the link will do.
    let fleet = app.live.fleet();
    let Some(meter) = fleet.meters.iter().find(|meter| meter.info.link == link) else {
        let why = format!("the gateway holds no link `{link}`");
        return Err(Problem::not_found(why));
    };
    carry_out(&app, &headers, &meter.info.name, Command::Probe(address)).await
}

async fn carry_out(app: &App, headers: &HeaderMap, name: &str, command: Command) -> JsonResult {
    if command.changes_meter() {
        access::check_may_change_meter(&app.settings, headers)?;
    } else {
        access::check_may_use_bus(&app.settings, headers)?;
    }
    let driver = app.meter(name)?.info.driver;
    let answer = app.operator.command(name, command).await?;
    Ok(Json(answer.json(name, driver, app.settings.units)))
}
