//! Changes a setting in a meter, and keeps every write on record.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::timeout;

use crate::collector::meter::BusMeter;
use crate::drivers::MeterError;
use crate::drivers::settings_table::SettingRow;
use crate::link::Line;
use crate::model::EventKind;
use crate::model::command::{Changed, CommandError};
use crate::model::names::named;
use crate::model::setting::Access;
use crate::store::Store;

/// The bus waits meanwhile.
const STORE_PATIENCE: Duration = Duration::from_secs(3);

named! {
    /// Who asked for a write.
    pub enum Author {
        Operator = "operator",
        Gateway = "gateway",
    }
}

pub async fn change_setting(
    meter: &mut BusMeter,
    line: &mut Line,
    name: &str,
    value: &str,
) -> Result<Changed, CommandError> {
    // What is written must reach the meter that is configured, not one that has taken its address.
    meter.session.forget_identity();
    let table = meter.session.settings_table(line).await?;
    let place = table.find(name).map_err(CommandError::Invalid)?;
    let row = &table.rows()[place];
    if row.access != Access::Working {
        return Err(CommandError::Invalid(format!(
            "`{}` has access level {}; only `working` settings can be changed",
            row.name, row.access
        )));
    }
    let bytes = table.encode(row, value).map_err(CommandError::Invalid)?;
    let wanted = table.decode(row, &bytes);
    let old = meter.session.read_setting(table, place, line).await?;
    let is_unchanged = old == wanted && !row.secret && !row.volatile;
    if is_unchanged && meter.session.driver.counts_writes() {
        return confirm(row, old.clone(), wanted, Ok(old));
    }

    ensure_recordable(&meter.context.store).await?;
    let session = &mut meter.session;
    let now = session.wall_time();
    let written = session
        .driver
        .write(&mut session.port(line), row, &bytes, now)
        .await;
    let data = json!({"setting": row.name, "old": old, "new": wanted, "by": Author::Operator});
    note_write(
        meter,
        format!("{} was set to {wanted}", row.name),
        data,
        &written,
    );
    written?;
    meter.session.settings_changed = true;

    let read_back = meter.session.read_setting(table, place, line).await;
    // The new setting may be one that values are read by.
    meter.session.forget_identity();
    confirm(row, old, wanted, read_back)
}

fn confirm(
    row: &SettingRow,
    old: Value,
    wanted: Value,
    read_back: Result<Value, MeterError>,
) -> Result<Changed, CommandError> {
    let changed = |value, confirmed| Changed {
        old,
        setting: row.setting(value),
        confirmed,
    };
    match read_back {
        Ok(read) if read == wanted => Ok(changed(read, true)),
        Ok(read) if row.secret || row.volatile => Ok(changed(read, false)),
        Ok(read) => Err(CommandError::Failed(format!(
            "the meter took the write, but `{}` reads {read}, not {wanted}",
            row.name
        ))),
        Err(MeterError::Link(_)) if row.moves_meter => Ok(changed(wanted, false)),
        Err(error) => Err(CommandError::Failed(format!(
            "`{}` was written, but could not be read back: {error}",
            row.name
        ))),
    }
}

/// No write is made that could not be put on record.
pub async fn ensure_recordable(store: &Store) -> Result<(), MeterError> {
    let cause = match timeout(STORE_PATIENCE, store.prove_writable()).await {
        Ok(Ok(())) => return Ok(()),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "the store is busy".to_owned(),
    };
    Err(MeterError::NotPossible(format!(
        "nothing was written, because the write could not be put on record: {cause}"
    )))
}

/// A write whose reply was lost may still have happened, so every attempt is on record.
pub fn note_write(
    meter: &mut BusMeter,
    mut text: String,
    mut data: Value,
    outcome: &Result<(), MeterError>,
) {
    data["error"] = Value::Null;
    if let Err(error) = outcome {
        data["error"] = error.to_string().into();
        text = format!("not confirmed that {text}: {error}");
    }
    tracing::info!(meter = %meter.name(), "{text}");
    meter.recorder.note(EventKind::Write, text, data);
    meter.recorder.save();
}
