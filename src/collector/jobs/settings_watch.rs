//! Reads a meter's settings, and raises an event for those that differ from the last ones seen.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::store_wait::StoreWait;
use crate::collector::meter::BusMeter;
use crate::drivers::MeterError;
use crate::drivers::settings_table::SettingsRead;
use crate::link::Line;
use crate::live::Work;
use crate::model::{Event, EventKind};

const RETRY: Duration = Duration::from_secs(60);

pub enum SettingsWatch {
    Identifying,
    Reading(SettingsRead),
    Comparing(StoreWait<()>),
}

struct SeenSetting {
    key: String,
    name: &'static str,
    value: Value,
}

impl SettingsWatch {
    /// Unless it runs to its end, it is tried again soon.
    pub fn new(meter: &mut BusMeter) -> Self {
        meter.schedule.settings_due = Some(meter.now().instant + RETRY);
        Self::Identifying
    }

    pub async fn ready(&mut self) {
        if let Self::Comparing(compared) = self {
            compared.arrival().await;
        }
    }

    pub async fn step(
        self,
        meter: &mut BusMeter,
        line: &mut Line,
    ) -> ControlFlow<Result<(), MeterError>, Self> {
        match self.advance(meter, line).await {
            Ok(Some(rest)) => Continue(rest),
            Ok(None) => Break(Ok(())),
            Err(error) => {
                report_failure(meter, &error);
                Break(Err(error))
            }
        }
    }

    async fn advance(
        self,
        meter: &mut BusMeter,
        line: &mut Line,
    ) -> Result<Option<Self>, MeterError> {
        match self {
            Self::Identifying => {
                let table = meter.session.settings_table(line).await?;
                Ok(Some(Self::Reading(SettingsRead::of_all(table))))
            }
            Self::Reading(mut read) => {
                let identity = meter.session.read_settings(&mut read, line).await?;
                if !read.is_done() {
                    return Ok(Some(Self::Reading(read)));
                }
                let compared = compare(meter, &identity.serial, seen_settings(read));
                Ok(Some(Self::Comparing(compared)))
            }
            Self::Comparing(compared) => {
                meter.schedule.settings_failures = 0;
                if let Err(error) = compared.take().await {
                    meter.report_unlogged(Work::Settings, format!("settings: {error}"));
                    return Ok(None);
                }
                meter.report_success(Work::Settings);
                let now = meter.now().instant;
                let interval = meter.settings.settings_interval;
                meter.schedule.settings_due = interval.map(|interval| now + interval);
                Ok(None)
            }
        }
    }
}

/// One silence is not reported: the next poll tells whether the meter is gone.
fn report_failure(meter: &mut BusMeter, error: &MeterError) {
    let failures = &mut meter.schedule.settings_failures;
    *failures = failures.saturating_add(1);
    if *failures > 1 || !matches!(error, MeterError::Link(_)) {
        let text = format!("settings cannot be read, so a change would go unseen: {error}");
        meter.report(Work::Settings, text);
    }
}

/// Those that the meter gave, and that do not change by themselves.
fn seen_settings(read: SettingsRead) -> Vec<SeenSetting> {
    let mut seen = Vec::new();
    for (row, value) in read.into_rows() {
        if !row.volatile && !value.is_null() {
            seen.push(SeenSetting {
                key: row.key(),
                name: row.name,
                value,
            });
        }
    }
    seen
}

fn compare(meter: &BusMeter, serial: &str, seen: Vec<SeenSetting>) -> StoreWait<()> {
    let by_key = seen
        .iter()
        .map(|setting| (setting.key.clone(), setting.value.clone()))
        .collect();
    let name = meter.name().clone();
    let now = meter.now().utc;
    let report = move |earlier: &Map<String, Value>| {
        let changes = changes_since(earlier, &seen);
        if changes.is_empty() {
            return None;
        }
        let names: Vec<_> = changes.keys().map(String::as_str).collect();
        let text = format!("settings changed: {}", names.join(", "));
        let data = json!({"changes": changes});
        Some(Event::noticed(
            &name,
            now,
            EventKind::SettingsChanged,
            text,
            data,
        ))
    };
    let info = &meter.settings.info;
    StoreWait::on(
        meter
            .context
            .store
            .compare_settings(&info.name, &info.zone, serial, by_key, report),
    )
}

fn changes_since(earlier: &Map<String, Value>, seen: &[SeenSetting]) -> Map<String, Value> {
    let mut changes = Map::new();
    for setting in seen {
        if let Some(old) = earlier.get(&setting.key)
            && *old != setting.value
        {
            changes.insert(
                setting.name.to_owned(),
                json!({"old": old, "new": setting.value}),
            );
        }
    }
    changes
}
