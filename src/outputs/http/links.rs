//! The links: their load, their callers and their latest frames.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use axum::Json;
use axum::http::Uri;
use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::app::AppState;
use super::problem::Problem;
use super::query::{Paging, Query};
use crate::link::{LinkStats, Outcome, Rejection};
use crate::live::LiveLink;
use crate::model::period::whole_seconds;
use crate::model::setting::MASK;
use crate::wire::Framing;
use crate::wire::transcript::frame_text;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LinkQuery {
    /// Part of a name or URL.
    search: Option<String>,
    offset: Option<u32>,
    /// 1000 if not given.
    #[schemars(range(min = 1, max = 10_000))]
    limit: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
pub struct LinkList {
    total: usize,
    /// The next page.
    next: Option<String>,
    /// Those that are down come first.
    links: Vec<LinkJson>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Link")]
struct LinkJson {
    name: String,
    url: String,
    /// Why it is down.
    error: Option<String>,
    requests: BTreeMap<Outcome, u64>,
    bytes_sent: u64,
    bytes_received: u64,
    /// The time spent in requests, summed over callers.
    busy_seconds: f64,
    running_seconds: f64,
    rejected_calls: BTreeMap<Rejection, u64>,
    callers: Vec<CallerJson>,
    /// Copy `caller` into a meter's configuration. The most recent comes first.
    unknown_callers: Vec<CallerJson>,
    frames: Vec<FrameJson>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Caller")]
struct CallerJson {
    caller: String,
    address: Option<String>,
    #[schemars(with = "Option<String>")]
    last_call: Option<Timestamp>,
    calls: u64,
    bytes_sent: Option<u64>,
    bytes_received: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Frame")]
struct FrameJson {
    #[schemars(with = "String")]
    time: Timestamp,
    /// `>` to the meter, `<` from it.
    direction: char,
    length: usize,
    /// Its first bytes; masked if it holds a password.
    text: String,
}

pub async fn list(
    app: AppState,
    uri: Uri,
    Query(query): Query<LinkQuery>,
) -> Result<Json<LinkList>, Problem> {
    let paging = Paging::new(query.offset, query.limit)?;
    let search = query.search.unwrap_or_default().to_lowercase();
    let fleet = app.live.fleet();

    let mut found: Vec<&LiveLink> = fleet.links.iter().collect();
    found.retain(|link| matches_search(link, &search));
    // Cached, since a link can go up or down during the sort.
    found.sort_by_cached_key(|link| is_up(link));
    Ok(Json(LinkList {
        total: found.len(),
        next: paging.next_address(&uri, found.len()),
        links: paging.part_of(&found).map(|link| describe(link)).collect(),
    }))
}

/// `search` is in lower case.
fn matches_search(link: &LiveLink, search: &str) -> bool {
    link.name.to_lowercase().contains(search) || link.url.to_lowercase().contains(search)
}

fn is_up(link: &LiveLink) -> bool {
    link.stats.figures().fault.is_none()
}

fn describe(link: &LiveLink) -> LinkJson {
    let callers = known_callers(&link.stats);
    let unknown_callers = unknown_callers(&link.stats);
    let frames = latest_frames(link);

    let figures = link.stats.figures();
    let mut rejected_calls = BTreeMap::new();
    for (rejection, count) in Rejection::ALL.iter().zip(figures.rejections) {
        if count > 0 {
            rejected_calls.insert(*rejection, count);
        }
    }
    LinkJson {
        name: link.name.clone(),
        url: link.url.clone(),
        error: figures.fault.clone(),
        requests: Outcome::ALL.iter().copied().zip(figures.requests).collect(),
        bytes_sent: figures.bytes_sent,
        bytes_received: figures.bytes_received,
        busy_seconds: figures.busy.as_secs_f64(),
        running_seconds: link.started.elapsed().as_secs_f64(),
        rejected_calls,
        callers,
        unknown_callers,
        frames,
    }
}

fn known_callers(stats: &LinkStats) -> Vec<CallerJson> {
    let mut callers = Vec::new();
    for (name, caller) in &stats.figures().callers {
        let last_call = *caller.last_call.lock();
        callers.push(CallerJson {
            caller: name.clone(),
            address: last_call.map(|(_, address)| address.to_string()),
            last_call: last_call.map(|(time, _)| whole_seconds(time)),
            calls: caller.calls.load(Relaxed),
            bytes_sent: Some(caller.bytes_sent.load(Relaxed)),
            bytes_received: Some(caller.bytes_received.load(Relaxed)),
        });
    }
    callers
}

fn unknown_callers(stats: &LinkStats) -> Vec<CallerJson> {
    let mut callers = Vec::new();
    for caller in stats.figures().unknown_callers.iter().rev() {
        callers.push(CallerJson {
            caller: caller.identity.clone(),
            address: Some(caller.address.to_string()),
            last_call: Some(whole_seconds(caller.last_seen)),
            calls: caller.calls,
            bytes_sent: None,
            bytes_received: None,
        });
    }
    callers
}

fn latest_frames(link: &LiveLink) -> Vec<FrameJson> {
    // Every framing but ASCII is shown as RTU is, in hex.
    let framing = if link.url.starts_with("ascii") {
        Framing::Ascii
    } else {
        Framing::Rtu
    };
    let mut frames = Vec::new();
    for frame in &link.stats.figures().frames {
        frames.push(FrameJson {
            time: frame.time,
            direction: frame.direction.mark(),
            length: frame.length,
            text: shown_text(framing, &frame.start, frame.length),
        });
    }
    frames
}

/// Of a frame that holds a password, no bytes are kept.
fn shown_text(framing: Framing, first_bytes: &[u8], frame_length: usize) -> String {
    if first_bytes.is_empty() {
        return MASK.into();
    }
    let mut text = frame_text(framing, first_bytes);
    if first_bytes.len() < frame_length {
        text.push_str(" …");
    }
    text
}
