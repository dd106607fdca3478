//! The monthly statement.

use axum::Json;
use axum::extract::Path;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use jiff::civil::Date;
use schemars::JsonSchema;
use serde::Deserialize;

use super::app::AppState;
use super::download::{self, FileFormat, Format};
use super::problem::Problem;
use super::query::Query;
use crate::billing::{Month, Statement};
use crate::tables::{self, Separator};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ReportQuery {
    /// As 2026-01; the current month if not given.
    month: Option<String>,
    format: Option<Format>,
    /// For CSV.
    separator: Option<Separator>,
    /// For CSV.
    decimal_comma: Option<bool>,
}

pub async fn statement(
    app: AppState,
    Path(name): Path<String>,
    Query(query): Query<ReportQuery>,
) -> Result<Response, Problem> {
    let zone = app.meter(&name)?.info.zone.clone();
    let now = Timestamp::now();
    let first_day = match &query.month {
        Some(month) => first_day_of(month)?,
        None => zone.to_datetime(now).date().first_of_month(),
    };

    let month = Month {
        first_day,
        zone: zone.clone(),
    };
    let history = app.store.history_around(&name, month.span()).await?;
    let statement = Statement::new(&name, &month, app.settings.units, now, &history);

    let Some(format) = FileFormat::wanted(query.format, query.separator, query.decimal_comma)
    else {
        return Ok(Json(statement).into_response());
    };
    let file_name = format!("{name}-{}", statement.month);
    let make_table = move || tables::of_statement(&statement, &zone);
    download::file(&file_name, format, make_table).await
}

fn first_day_of(month: &str) -> Result<Date, Problem> {
    format!("{month}-01")
        .parse()
        .map_err(|_| Problem::bad_request(format!("`month`: `{month}` is no month; write 2026-01")))
}
