//! Records and events from the store.

use std::io::{self, Write};

use axum::Json;
use axum::body::Body;
use axum::extract::Path;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::app::AppState;
use super::download::{FileFormat, Format, MOST_ROWS};
use super::problem::Problem;
use super::query::{Paging, Query};
use super::stream::{self, BodyWriter};
use crate::model::period::parse_time;
use crate::model::record::RecordJson;
use crate::model::source::Source;
use crate::model::{Archive, Event, EvidenceJson, Units};
use crate::store::{Order, Range, SelectedRecords, Selection};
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
        Paging::new(self.offset, self.limit)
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

    if let Some(format) = query.file_format() {
        let body = stream_selection(&app, &name, range, move |selection, out| {
            let records = selection.records(archive);
            check_fits_a_file(records.count()?)?;
            let rows = tables::of_records(&records, units, &zone)?;
            Ok(format.write(&rows, out)?)
        });
        return Ok(format.reply(&format!("{name}-{archive}"), body.await?));
    }
    let page = PageOfRecords {
        uri,
        paging,
        units,
        with_evidence: query.evidence == Some(true),
    };
    let body = stream_selection(&app, &name, range, move |selection, out| {
        Ok(page.write(&selection.records(archive), out)?)
    });
    Ok(([(header::CONTENT_TYPE, "application/json")], body.await?).into_response())
}

struct PageOfRecords {
    uri: Uri,
    paging: Paging,
    units: Units,
    with_evidence: bool,
}

impl PageOfRecords {
    /// As [`Records`], but one record at a time.
    fn write(&self, records: &SelectedRecords, out: &mut dyn Write) -> io::Result<()> {
        let next = self.paging.next_address(&self.uri, records.count()?);
        write!(out, r#"{{"next":{},"records":["#, json!(next))?;
        let mut separator = "";
        let Paging { offset, limit } = self.paging;
        records.walk_page(offset, limit, &mut |(record, evidence)| {
            let listed = ListedRecord {
                record: record.json(self.units),
                evidence: self.with_evidence.then(|| evidence.json()),
            };
            out.write_all(std::mem::replace(&mut separator, ",").as_bytes())?;
            out.write_all(&serde_json::to_vec(&listed)?)
        })?;
        out.write_all(b"]}")
    }
}

async fn stream_selection(
    app: &AppState,
    meter: &str,
    range: Range,
    write: impl FnOnce(&Selection, &mut BodyWriter) -> Result<(), Problem> + Send + 'static,
) -> Result<Body, Problem> {
    let (store, meter) = (app.store.clone(), meter.to_owned());
    stream::body(|mut out| async move {
        let writing = store.select(&meter, range, move |selection| {
            write(selection, &mut out)?;
            Ok(out.finish()?)
        });
        writing.await?
    })
    .await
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

    if let Some(format) = query.file_format() {
        let body = stream_selection(&app, &name, range, move |selection, out| {
            let events = selection.events(order);
            check_fits_a_file(events.count()?)?;
            Ok(format.write(&tables::of_events(&events, &zone), out)?)
        });
        return Ok(format.reply(&format!("{name}-events"), body.await?));
    }
    // One row beyond the limit shows whether there are more.
    let mut events = app
        .store
        .events(&name, range, order, paging.offset, paging.limit + 1)
        .await?;
    let next = paging.next_address(&uri, paging.offset + events.len());
    events.truncate(paging.limit);
    Ok(Json(Events { next, events }).into_response())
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
