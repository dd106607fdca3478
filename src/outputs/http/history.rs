//! Records and events from the store.

use axum::Json;
use axum::extract::Path;
use axum::http::Uri;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::app::AppState;
use super::download::{self, FileFormat, Format, MOST_ROWS};
use super::problem::Problem;
use super::query::{Paging, Query};
use crate::model::period::parse_time;
use crate::model::record::RecordJson;
use crate::model::{Archive, Event, EvidenceJson};
use crate::store::{Order, Range};
use crate::tables::{self, Separator};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HistoryQuery {
    /// A date or a time; in the meter's zone unless it has an offset.
    from: Option<String>,
    /// The first moment that is left out.
    to: Option<String>,
    format: Option<Format>,
    /// For CSV.
    separator: Option<Separator>,
    /// For CSV.
    decimal_comma: Option<bool>,
    /// For events.
    newest_first: Option<bool>,
    /// For records as JSON: adds the bytes that the meter sent, and what they were read by.
    evidence: Option<bool>,
    /// For JSON.
    offset: Option<u32>,
    /// For JSON; 1000 if not given.
    #[schemars(range(min = 1, max = 10_000))]
    limit: Option<u32>,
}

impl HistoryQuery {
    fn file_format(&self) -> Option<FileFormat> {
        FileFormat::wanted(self.format, self.separator, self.decimal_comma)
    }

    fn paging(&self) -> Result<Paging, Problem> {
        let paging = Paging::new(self.offset, self.limit)?;
        if self.file_format().is_none() {
            return Ok(paging);
        }
        Ok(Paging {
            offset: 0,
            limit: MOST_ROWS,
        })
    }

    fn range(&self, zone: &TimeZone) -> Result<Range, Problem> {
        let from = parse_bound("from", self.from.as_deref(), zone)?;
        let to = parse_bound("to", self.to.as_deref(), zone)?;
        Range::new(from, to).map_err(Problem::bad_request)
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Records<'a> {
    /// The next page.
    next: Option<String>,
    records: Vec<ListedRecord<'a>>,
}

#[derive(Serialize, JsonSchema)]
struct ListedRecord<'a> {
    #[serde(flatten)]
    record: RecordJson<'a>,
    /// Only if asked for. It is empty for a record that release 0.1.0 stored.
    #[serde(skip_serializing_if = "Option::is_none")]
    evidence: Option<Vec<EvidenceJson>>,
}

#[derive(Serialize, JsonSchema)]
pub struct Events {
    /// The next page.
    next: Option<String>,
    events: Vec<Event>,
}

pub async fn records(
    app: AppState,
    uri: Uri,
    Path((name, kind)): Path<(String, String)>,
    Query(query): Query<HistoryQuery>,
) -> Result<Response, Problem> {
    let archive: Archive = kind
        .parse()
        .map_err(|error| Problem::bad_request(format!("archive: {error}")))?;
    if archive == Archive::Events {
        return events(app, uri, Path(name), Query(query)).await;
    }
    let zone = app.meter(&name)?.info.zone.clone();
    let units = app.settings.units;
    let paging = query.paging()?;
    let range = query.range(&zone)?;
    let rows = rows_to_fetch(paging);

    if let Some(format) = query.file_format() {
        let records = app
            .store
            .records(&name, archive, range, paging.offset, rows)
            .await?;
        check_fits_a_file(records.len())?;
        let make_table = move || tables::of_records(&records, units, &zone);
        return download::file(&format!("{name}-{archive}"), format, make_table).await;
    }
    let mut found = app
        .store
        .records_with_evidence(&name, archive, range, paging.offset, rows)
        .await?;
    let next = paging.next_address(&uri, paging.offset + found.len());
    found.truncate(paging.limit);
    let mut records = Vec::new();
    for (record, evidence) in &found {
        records.push(ListedRecord {
            record: record.json(units),
            evidence: (query.evidence == Some(true)).then(|| evidence.json()),
        });
    }
    Ok(Json(Records { next, records }).into_response())
}

pub async fn events(
    app: AppState,
    uri: Uri,
    Path(name): Path<String>,
    Query(query): Query<HistoryQuery>,
) -> Result<Response, Problem> {
    let zone = app.meter(&name)?.info.zone.clone();
    let paging = query.paging()?;
    let range = query.range(&zone)?;
    let order = match query.newest_first {
        Some(true) => Order::NewestFirst,
        Some(false) | None => Order::OldestFirst,
    };
    let rows = rows_to_fetch(paging);
    let mut events = app
        .store
        .events(&name, range, order, paging.offset, rows)
        .await?;

    if let Some(format) = query.file_format() {
        check_fits_a_file(events.len())?;
        let make_table = move || tables::of_events(&events, &zone);
        return download::file(&format!("{name}-events"), format, make_table).await;
    }
    let next = paging.next_address(&uri, paging.offset + events.len());
    events.truncate(paging.limit);
    Ok(Json(Events { next, events }).into_response())
}

/// One row beyond the limit shows whether there are more.
fn rows_to_fetch(paging: Paging) -> usize {
    paging.limit + 1
}

fn check_fits_a_file(rows: usize) -> Result<(), Problem> {
    if rows > MOST_ROWS {
        return Err(Problem::bad_request(format!(
            "a file holds at most {MOST_ROWS} rows; narrow `from` and `to`, \
             or use `heatgate export`"
        )));
    }
    Ok(())
}

fn parse_bound(
    parameter: &str,
    text: Option<&str>,
    zone: &TimeZone,
) -> Result<Option<Timestamp>, Problem> {
    let Some(text) = text else {
        return Ok(None);
    };
    let error = match parse_time(text, zone) {
        Ok(time) => return Ok(Some(time)),
        Err(error) => error,
    };
    // A plus that was not escaped arrives as a space. The error is of the text as it came.
    if let Ok(time) = parse_time(&text.replace(' ', "+"), zone) {
        return Ok(Some(time));
    }
    Err(Problem::bad_request(format!("`{parameter}`: {error}")))
}
