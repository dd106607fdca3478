//! The monthly statement.

use axum::Json;
use axum::extract::Path;
use axum::response::{IntoResponse, Response};
use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use schemars::JsonSchema;
use serde::Deserialize;

use super::app::AppState;
use super::download::{self, FileFormat, Format, MOST_ROWS};
use super::problem::Problem;
use super::query::Query;
use crate::billing::Statement;
use crate::model::Archive;
use crate::model::period::instant;
use crate::store::Range;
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

    let mut records = Vec::new();
    for archive in [Archive::Monthly, Archive::Daily, Archive::Hourly] {
        let range = range_around_month(first_day, archive, &zone);
        let found = app.store.records(&name, archive, range, 0, MOST_ROWS);
        records.extend(found.await?);
    }
    let statement = Statement::new(&name, first_day, &zone, app.settings.units, now, records);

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

/// It takes in the record on either side, since those hold the totals at the month's ends.
fn range_around_month(first_day: Date, archive: Archive, zone: &TimeZone) -> Range {
    let period_before = first_day.at(0, 0, 0, 0).saturating_sub(archive.step());
    let second_after = first_day.saturating_add(1.month()).at(0, 0, 1, 0);
    Range {
        from: Some(instant(period_before, zone)),
        to: Some(instant(second_after, zone)),
    }
}
