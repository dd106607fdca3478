//! Records and events in the order stored or revised, for a consumer that pulls.

use axum::Json;
use axum::response::{IntoResponse, Response};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::app::AppState;
use super::problem::Problem;
use super::query::{Paging, Query};
use crate::model::record::RecordJson;
use crate::model::{Event, Units};
use crate::store::{Item, OutboxRow};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ChangesQuery {
    /// The `after` of the last reply; from the beginning if not given.
    after: Option<String>,
    /// 1000 if not given.
    #[schemars(range(min = 1, max = 10_000))]
    limit: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
pub struct Changes<'a> {
    /// Empty once there are no more.
    changes: Vec<Change<'a>>,
    /// The token to go on from.
    after: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Change<'a> {
    Record(Box<RecordJson<'a>>),
    Event(&'a Event),
}

pub async fn list(app: AppState, Query(query): Query<ChangesQuery>) -> Result<Response, Problem> {
    let limit = Paging::new(None, query.limit)?.limit;
    let token = query.after.unwrap_or_else(|| "0".into());
    let unknown_token = || {
        Problem::bad_request(format!(
            "`after`: `{}` is no token of this store; after a restore, begin again without it",
            token.escape_debug()
        ))
    };
    let after = token.parse().map_err(|_| unknown_token())?;
    let found = app.store.changes_after(after, limit).await?;
    let rows = found.ok_or_else(unknown_token)?;

    let changes = Changes {
        changes: rows
            .iter()
            .filter_map(|row| change_of(row, app.settings.units))
            .collect(),
        after: rows.last().map_or(after, |row| row.seq).to_string(),
    };
    Ok(Json(changes).into_response())
}

fn change_of(row: &OutboxRow, units: Units) -> Option<Change<'_>> {
    match &row.item {
        Item::Record(record) => Some(Change::Record(Box::new(record.json(units)))),
        Item::Event(event) => Some(Change::Event(event)),
        Item::Reading { .. } => None,
    }
}
