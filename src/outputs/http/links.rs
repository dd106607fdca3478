//! The links: their load, their callers and their latest frames.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use axum::Json;
use axum::http::Uri;
use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::problem::{Asked, Paging};
use super::{Problem, State};
use crate::link::{Outcome, Rejection};
use crate::live::LiveLink;
use crate::model::period::whole_seconds;
use crate::model::setting::MASK;
use crate::wire::Framing;
use crate::wire::transcript::frame_text;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Search {
    /// Part of a name or URL.
    search: Option<String>,
    offset: Option<u32>,
    /// 1000 if not given.
    #[schemars(range(min = 1, max = 10_000))]
    limit: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "LinkList")]
pub struct List {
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
    callers: Vec<Caller>,
    /// Copy `caller` into a meter's configuration. The most recent comes first.
    unknown_callers: Vec<Caller>,
    frames: Vec<Frame>,
}

#[derive(Serialize, JsonSchema)]
struct Caller {
    caller: String,
    address: Option<String>,
    #[schemars(with = "Option<String>")]
    last_call: Option<Timestamp>,
    calls: u64,
    bytes_sent: Option<u64>,
    bytes_received: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
struct Frame {
    #[schemars(with = "String")]
    time: Timestamp,
    /// `>` to the meter, `<` from it.
    direction: char,
    length: usize,
    /// Its first bytes; masked if it holds a password.
    text: String,
}

fn describe(link: &LiveLink) -> LinkJson {
    let figures = link.stats.figures();
    let callers = figures.callers.iter().map(|(name, stats)| {
        let last = *stats.last_call.lock();
        Caller {
            caller: name.clone(),
            address: last.map(|(_, address)| address.to_string()),
            last_call: last.map(|(time, _)| whole_seconds(time)),
            calls: stats.calls.load(Relaxed),
            bytes_sent: Some(stats.bytes_sent.load(Relaxed)),
            bytes_received: Some(stats.bytes_received.load(Relaxed)),
        }
    });
    let unknown = figures.unknown_callers.iter().rev().map(|caller| Caller {
        caller: caller.identity.clone(),
        address: Some(caller.address.to_string()),
        last_call: Some(whole_seconds(caller.last_seen)),
        calls: caller.calls,
        bytes_sent: None,
        bytes_received: None,
    });
    let framing = if link.url.starts_with("ascii") {
        Framing::Ascii
    } else {
        Framing::Rtu
    };
    let frames = figures.frames.iter().map(|frame| Frame {
        time: frame.time,
        direction: frame.direction.mark(),
        length: frame.length,
        text: if frame.start.is_empty() {
            MASK.into()
        } else {
            frame_text(framing, &frame.start)
                + if frame.start.len() < frame.length {
                    " …"
                } else {
                    ""
                }
        },
    });
    LinkJson {
        name: link.name.clone(),
        url: link.url.clone(),
        error: figures.fault.clone(),
        requests: Outcome::ALL.iter().copied().zip(figures.requests).collect(),
        bytes_sent: figures.bytes_sent,
        bytes_received: figures.bytes_received,
        busy_seconds: figures.busy.as_secs_f64(),
        running_seconds: link.started.elapsed().as_secs_f64(),
        rejected_calls: Rejection::ALL
            .iter()
            .copied()
            .zip(figures.rejections)
            .filter(|(_, count)| *count > 0)
            .collect(),
        callers: callers.collect(),
        unknown_callers: unknown.collect(),
        frames: frames.collect(),
    }
}

pub async fn list(
    app: State,
    uri: Uri,
    Asked(query): Asked<Search>,
) -> Result<Json<List>, Problem> {
    let paging = Paging::new(query.offset, query.limit)?;
    let (fleet, needle) = (
        app.live.fleet(),
        query.search.unwrap_or_default().to_lowercase(),
    );
    let mut found: Vec<_> = fleet
        .links
        .iter()
        .filter(|link| {
            [&link.name, &link.url]
                .iter()
                .any(|text| text.to_lowercase().contains(&needle))
        })
        .collect();
    found.sort_by_cached_key(|link| link.stats.figures().fault.is_none());
    let links = found
        .iter()
        .skip(paging.offset)
        .take(paging.limit)
        .map(|link| describe(link))
        .collect();
    Ok(Json(List {
        total: found.len(),
        next: paging.next(&uri, found.len() > paging.offset + paging.limit),
        links,
    }))
}
