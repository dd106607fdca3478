//! Records, events and statements from the store.

use axum::Json;
use axum::extract::Path;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::problem::{Asked, Paging};
use super::{Problem, State};
use crate::billing::Statement;
use crate::model::names::named;
use crate::model::period::{instant, parse_time};
use crate::model::record::RecordJson;
use crate::model::{Archive, Event};
use crate::store::Range;
use crate::tables::{self, CsvStyle, Separator, Table};

pub const CSV: &str = "text/csv; charset=utf-8";
pub const XLSX: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
/// A file is not paged. This is over five years of hours.
const ROWS_IN_A_FILE: usize = 50_000;

named! {
    #[derive(Default)]
    pub enum Format {
        #[default]
        Json = "json",
        Csv = "csv",
        Xlsx = "xlsx",
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Selection {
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
    /// For JSON.
    offset: Option<u32>,
    /// For JSON; 1000 if not given.
    #[schemars(range(min = 1, max = 10_000))]
    limit: Option<u32>,
}

impl Selection {
    fn range(&self, zone: &TimeZone) -> Result<Range, Problem> {
        let bound = |name, text: &Option<String>| {
            // A plus that was not escaped arrives as a space.
            let parse = |text: &String| {
                parse_time(text, zone)
                    .or_else(|error| parse_time(&text.replace(' ', "+"), zone).map_err(|_| error))
            };
            text.as_ref()
                .map(parse)
                .transpose()
                .map_err(|error| Problem::bad(format!("`{name}`: {error}")))
        };
        Range::new(bound("from", &self.from)?, bound("to", &self.to)?).map_err(Problem::bad)
    }

    fn paging(&self) -> Result<Paging, Problem> {
        let paging = Paging::new(self.offset, self.limit)?;
        Ok(if self.format.unwrap_or_default() == Format::Json {
            paging
        } else {
            Paging {
                offset: 0,
                limit: ROWS_IN_A_FILE,
            }
        })
    }

    async fn file(
        &self,
        name: String,
        more: bool,
        table: impl FnOnce() -> Table + Send + 'static,
    ) -> Result<Response, Problem> {
        if more {
            return Err(Problem::bad(format!(
                "a file holds at most {ROWS_IN_A_FILE} rows; narrow `from` and `to`, or use `heatgate export`"
            )));
        }
        download(name, self.format, self.separator, self.decimal_comma, table).await
    }
}

async fn download(
    name: String,
    format: Option<Format>,
    separator: Option<Separator>,
    decimal_comma: Option<bool>,
    table: impl FnOnce() -> Table + Send + 'static,
) -> Result<Response, Problem> {
    let style = CsvStyle {
        separator: separator.unwrap_or_default(),
        decimal_comma: decimal_comma.unwrap_or(false),
    };
    let (media, ending) = if format == Some(Format::Xlsx) {
        (XLSX, "xlsx")
    } else {
        (CSV, "csv")
    };
    let bytes = tokio::task::spawn_blocking(move || {
        if media == XLSX {
            table().xlsx()
        } else {
            table().csv(style, true)
        }
    });
    let bytes = bytes
        .await
        .map_err(Problem::internal)?
        .map_err(Problem::internal)?;
    // A name is a user's text: only letters and digits of it reach the header or a file system.
    let name: String = name
        .chars()
        .map(|c| {
            if c.is_alphanumeric() || c == '-' {
                c
            } else {
                '_'
            }
        })
        .collect();
    let (ascii, encoded) = (
        name.replace(|c: char| !c.is_ascii(), "_"),
        utf8_percent_encode(&name, NON_ALPHANUMERIC),
    );
    let disposition =
        format!("attachment; filename=\"{ascii}.{ending}\"; filename*=UTF-8''{encoded}.{ending}");
    Ok((
        [
            (header::CONTENT_TYPE, media.to_owned()),
            (header::CONTENT_DISPOSITION, disposition),
        ],
        bytes,
    )
        .into_response())
}

#[derive(Serialize, JsonSchema)]
pub struct Records<'a> {
    /// The next page.
    next: Option<String>,
    records: Vec<RecordJson<'a>>,
}

#[derive(Serialize, JsonSchema)]
pub struct Events {
    /// The next page.
    next: Option<String>,
    events: Vec<Event>,
}

/// Cuts off the one item that was fetched beyond the page, and says whether there was one.
fn has_more<T>(items: &mut Vec<T>, paging: Paging) -> bool {
    items
        .drain(paging.limit.min(items.len())..)
        .next()
        .is_some()
}

pub async fn records(
    app: State,
    uri: Uri,
    Path((name, kind)): Path<(String, String)>,
    query: Asked<Selection>,
) -> Result<Response, Problem> {
    let archive: Archive = kind
        .parse()
        .map_err(|error| Problem::bad(format!("archive: {error}")))?;
    if archive == Archive::Events {
        return events(app, uri, Path(name), query).await;
    }
    let (Asked(query), zone, units) = (
        query,
        app.meter(&name)?.info.zone.clone(),
        app.settings.units,
    );
    let paging = query.paging()?;
    let mut records = app
        .store
        .records(
            &name,
            archive,
            query.range(&zone)?,
            paging.offset,
            paging.limit + 1,
        )
        .await?;
    let more = has_more(&mut records, paging);
    match query.format.unwrap_or_default() {
        Format::Json => Ok(Json(Records {
            next: paging.next(&uri, more),
            records: records.iter().map(|record| record.json(units)).collect(),
        })
        .into_response()),
        _ => {
            query
                .file(format!("{name}-{archive}"), more, move || {
                    tables::of_records(&records, units, &zone)
                })
                .await
        }
    }
}

pub async fn events(
    app: State,
    uri: Uri,
    Path(name): Path<String>,
    Asked(query): Asked<Selection>,
) -> Result<Response, Problem> {
    let (zone, paging) = (app.meter(&name)?.info.zone.clone(), query.paging()?);
    let mut events = app
        .store
        .events(
            &name,
            query.range(&zone)?,
            query.newest_first.unwrap_or(false),
            paging.offset,
            paging.limit + 1,
        )
        .await?;
    let more = has_more(&mut events, paging);
    match query.format.unwrap_or_default() {
        Format::Json => Ok(Json(Events {
            next: paging.next(&uri, more),
            events,
        })
        .into_response()),
        _ => {
            query
                .file(format!("{name}-events"), more, move || {
                    tables::of_events(&events, &zone)
                })
                .await
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Month {
    /// As 2026-01; the current month if not given.
    month: Option<String>,
    format: Option<Format>,
    /// For CSV.
    separator: Option<Separator>,
    /// For CSV.
    decimal_comma: Option<bool>,
}

pub async fn report(
    app: State,
    Path(name): Path<String>,
    Asked(query): Asked<Month>,
) -> Result<Response, Problem> {
    let (zone, now) = (app.meter(&name)?.info.zone.clone(), Timestamp::now());
    let month: Date = match &query.month {
        Some(month) => format!("{month}-01")
            .parse()
            .map_err(|_| Problem::bad(format!("`month`: `{month}` is no month; write 2026-01")))?,
        None => zone.to_datetime(now).date().first_of_month(),
    };
    let mut records = Vec::new();
    for archive in [Archive::Monthly, Archive::Daily, Archive::Hourly] {
        // The records on either side hold the totals at the month's ends.
        let (from, to) = (
            month.at(0, 0, 0, 0).saturating_sub(archive.step()),
            month.saturating_add(1.month()).at(0, 0, 1, 0),
        );
        let range = Range {
            from: Some(instant(from, &zone, false)),
            to: Some(instant(to, &zone, false)),
        };
        records.extend(
            app.store
                .records(&name, archive, range, 0, ROWS_IN_A_FILE)
                .await?,
        );
    }
    let statement = Statement::new(&name, month, &zone, app.settings.units, now, records);
    match query.format.unwrap_or_default() {
        Format::Json => Ok(Json(statement).into_response()),
        _ => {
            download(
                format!("{name}-{}", statement.month),
                query.format,
                query.separator,
                query.decimal_comma,
                move || tables::of_statement(&statement, &zone),
            )
            .await
        }
    }
}
