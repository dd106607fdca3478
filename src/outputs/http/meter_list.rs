//! The list of meters: searched, sorted and paged.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::http::Uri;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::app::AppState;
use super::meter::{MeterJson, Trouble};
use super::problem::Problem;
use super::query::{Paging, Query};
use crate::live::{Fleet, MeterInfo, Snapshot, Status};
use crate::model::names::named;

named! {
    pub enum Sort {
        Name = "name",
        Trouble = "trouble",
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MeterQuery {
    /// Part of a name, serial number, driver, link or label, in any case.
    search: Option<String>,
    #[schemars(description = "Labels that a meter must all have, as the JSON object \
        {\"district\":\"east\"}; or one as district=east.")]
    label: Option<String>,
    status: Option<Status>,
    /// As in the configuration, if not given.
    sort: Option<Sort>,
    offset: Option<u32>,
    /// 1000 if not given.
    #[schemars(range(min = 1, max = 10_000))]
    limit: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
pub struct MeterList<'a> {
    /// How many meters match, on all pages.
    total: usize,
    /// Of those that match, how many have each status.
    statuses: BTreeMap<Status, usize>,
    troubled: usize,
    /// The next page.
    next: Option<String>,
    meters: Vec<MeterJson<'a>>,
}

pub async fn list(
    app: AppState,
    uri: Uri,
    Query(query): Query<MeterQuery>,
) -> Result<Response, Problem> {
    let paging = Paging::new(query.offset, query.limit)?;
    let filter = Filter::new(&query)?;
    let fleet = app.live.fleet();
    let now = Timestamp::now();

    let mut found = find_meters(&fleet, &filter, now);
    if let Some(sort) = query.sort {
        sort_meters(&mut found, sort);
    }
    let meters = paging
        .part_of(&found)
        .map(|meter| MeterJson::new(meter.info, &meter.snapshot, app.settings.units, now))
        .collect();
    let list = MeterList {
        total: found.len(),
        statuses: count_by_status(&found),
        troubled: found.iter().filter(|meter| meter.trouble.is_some()).count(),
        next: paging.next_address(&uri, found.len()),
        meters,
    };
    Ok(Json(list).into_response())
}

/// What a meter must have to be listed.
struct Filter {
    status: Option<Status>,
    labels: BTreeMap<String, String>,
    /// In lower case.
    search: String,
}

impl Filter {
    fn new(query: &MeterQuery) -> Result<Self, Problem> {
        let labels = match &query.label {
            Some(text) => parse_labels(text)?,
            None => BTreeMap::new(),
        };
        let search = query.search.as_deref().unwrap_or("");
        Ok(Self {
            status: query.status,
            labels,
            search: search.trim().to_lowercase(),
        })
    }

    fn matches(&self, info: &MeterInfo, snapshot: &Snapshot) -> bool {
        let has_status = self.status.is_none_or(|status| status == snapshot.status);
        has_status && self.matches_labels(info) && self.matches_search(info, snapshot)
    }

    fn matches_labels(&self, info: &MeterInfo) -> bool {
        self.labels
            .iter()
            .all(|(key, value)| info.labels.get(key) == Some(value))
    }

    fn matches_search(&self, info: &MeterInfo, snapshot: &Snapshot) -> bool {
        if self.search.is_empty() {
            return true;
        }
        let reading = snapshot.reading.as_ref();
        let serial = reading.map_or("", |reading| &reading.identity.serial);
        let label_values = info.labels.values().map(String::as_str);
        [&*info.name, serial, info.driver, &info.link]
            .into_iter()
            .chain(label_values)
            .any(|text| text.to_lowercase().contains(&self.search))
    }
}

fn parse_labels(text: &str) -> Result<BTreeMap<String, String>, Problem> {
    if !text.starts_with('{')
        && let Some((key, value)) = text.split_once('=')
    {
        return Ok(BTreeMap::from([(key.into(), value.into())]));
    }
    serde_json::from_str(text).map_err(|_| {
        Problem::bad_request("write `label` as district=east, or as a JSON object of texts")
    })
}

/// A meter that matches. Its one snapshot is behind all that the list says of it.
struct ListedMeter<'a> {
    info: &'a MeterInfo,
    snapshot: Arc<Snapshot>,
    trouble: Option<Trouble>,
}

fn find_meters<'a>(fleet: &'a Fleet, filter: &Filter, now: Timestamp) -> Vec<ListedMeter<'a>> {
    let mut found = Vec::new();
    for meter in &fleet.meters {
        let snapshot = meter.snapshot();
        if filter.matches(&meter.info, &snapshot) {
            found.push(ListedMeter {
                info: &meter.info,
                trouble: Trouble::of(&snapshot, now),
                snapshot,
            });
        }
    }
    found
}

fn sort_meters(meters: &mut [ListedMeter], sort: Sort) {
    match sort {
        Sort::Name => meters.sort_by_key(|meter| &meter.info.name),
        Sort::Trouble => meters.sort_by_key(|meter| {
            let comes_last = meter.trouble.is_none();
            (comes_last, meter.trouble, &meter.info.name)
        }),
    }
}

/// A status that no meter has is there too, with 0.
fn count_by_status(meters: &[ListedMeter]) -> BTreeMap<Status, usize> {
    let mut counts: BTreeMap<_, _> = Status::ALL.iter().map(|status| (*status, 0)).collect();
    for meter in meters {
        *counts.entry(meter.snapshot.status).or_default() += 1;
    }
    counts
}
