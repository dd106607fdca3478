//! An operator's commands, on a running bus or on a line that the command line opened itself.

use std::sync::Arc;

use jiff::Timestamp;
use serde_json::{Value, json};
use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;

use super::archives::{self, Download, DownloadError, Progress};
use super::bus::Bus;
use super::station::Station;
use super::{Context, MeterSettings, background};
use crate::drivers::MeterError;
use crate::drivers::settings_table::{SettingsRead, SettingsTable};
use crate::link::{Line, LinkError};
use crate::live;
use crate::model::command::{Answer, Changed, ClockState, Command, CommandError};
use crate::model::period::{clock_is_set, clock_offset};
use crate::model::setting::Access;
use crate::model::{EventKind, Identity};

pub(super) struct Order {
    meter: usize,
    command: Command,
    reply: oneshot::Sender<Result<Answer, CommandError>>,
}

impl From<MeterError> for CommandError {
    fn from(error: MeterError) -> Self {
        Self::Failed(error.to_string())
    }
}

/// The way by which an operator reaches a running bus.
#[derive(Clone)]
pub struct Orders(pub(super) mpsc::Sender<Order>);

impl Orders {
    /// `meter` is its place among the meters that the bus was started with.
    pub fn command(
        &self,
        meter: usize,
        command: Command,
    ) -> impl Future<Output = Result<Answer, CommandError>> + use<> {
        let (reply, answer) = oneshot::channel();
        let _ = self.0.try_send(Order {
            meter,
            command,
            reply,
        });
        async {
            answer.await.unwrap_or(Err(CommandError::Failed(
                "the bus has too many commands waiting, or is being restarted".into(),
            )))
        }
    }
}

pub(super) async fn serve(bus: &Bus, mut orders: mpsc::Receiver<Order>) {
    while let Some(order) = orders.recv().await {
        // No one waits for it any more, so no one would learn what it changed.
        if order.reply.is_closed() {
            continue;
        }
        bus.turn.lock().await.orders += 1;
        let _ = order
            .reply
            .send(Box::pin(execute(bus, order.meter, order.command)).await);
        bus.turn.lock().await.orders -= 1;
        bus.wake_background.notify_one();
        bus.wake_polling.notify_one();
    }
}

/// One meter on a line of its own, with nothing polled unasked.
pub struct Direct(Bus);

impl Direct {
    pub fn new(line: Line, settings: MeterSettings, context: Context) -> Self {
        let live = live::LiveMeter::new(settings.info.clone());
        let station = Station::new(Arc::new(settings), live, context.clone(), Instant::now());
        Self(Bus::new(line, vec![station], context))
    }

    pub async fn command(&self, command: Command) -> Result<Answer, CommandError> {
        execute(&self.0, 0, command).await
    }

    /// Reads into the context's store.
    pub async fn download(
        &self,
        download: Download,
        progress: Progress<'_>,
    ) -> Result<(), DownloadError> {
        archives::fetch(&self.0, 0, download, progress).await
    }

    pub async fn hang_up(&self) {
        self.0.turn.lock().await.line.hang_up(false).await;
    }
}

async fn execute(bus: &Bus, index: usize, command: Command) -> Result<Answer, CommandError> {
    if !bus.turn.lock().await.line.is_reachable() {
        return Err(CommandError::Failed(
            "this meter calls in, and is not in a call now".into(),
        ));
    }
    Ok(match command {
        Command::Read => {
            let turn = &mut *bus.turn.lock().await;
            let station = &mut turn.stations[index];
            let due = station.presence.next_poll;
            let reading = station.poll(&mut turn.line).await?;
            station.presence.next_poll = station.presence.next_poll.min(due);
            Answer::Reading(reading)
        }
        Command::Settings(name) => {
            let table = table_of(bus, index).await?;
            let only = name
                .map(|name| table.find(&name))
                .transpose()
                .map_err(CommandError::Invalid)?;
            let (_, table, values) = survey(bus, index, only).await?;
            let rows = table
                .rows()
                .iter()
                .zip(values)
                .enumerate()
                .filter(|(row, _)| only.is_none_or(|only| only == *row));
            Answer::Settings(rows.map(|(_, (row, value))| row.setting(value)).collect())
        }
        Command::Change { name, value } => {
            Answer::Changed(change(bus, index, &name, &value).await?)
        }
        Command::Probe(address) => {
            let turn = &mut *bus.turn.lock().await;
            match super::scan::probe(
                &mut turn.line,
                address,
                turn.stations[index].session.wall_time(),
            )
            .await
            {
                Err(LinkError::NoReply(_)) => Answer::Probed(None),
                found => Answer::Probed(Some(found.map_err(MeterError::from)?)),
            }
        }
        Command::Clock => Answer::Clock(read_clock(&mut *bus.turn.lock().await, index).await?),
        Command::SyncClock => Answer::Clock(sync_clock(bus, index, By::Operator).await?),
    })
}

async fn table_of(bus: &Bus, index: usize) -> Result<&'static SettingsTable, MeterError> {
    let turn = &mut *bus.turn.lock().await;
    let session = &mut turn.stations[index].session;
    session.identity(&mut turn.line, true).await?;
    Ok(session.driver.settings_table())
}

/// The values of all settings, or only of one row, by row.
pub(super) async fn survey(
    bus: &Bus,
    index: usize,
    only: Option<usize>,
) -> Result<(Arc<Identity>, &'static SettingsTable, Vec<Value>), MeterError> {
    let table = table_of(bus, index).await?;
    let mut survey = only.map_or_else(
        || SettingsRead::of_all(table),
        |row| SettingsRead::new(table, row..row + 1),
    );
    loop {
        let turn = &mut *bus.turn.lock().await;
        let session = &mut turn.stations[index].session;
        let identity = session.identity(&mut turn.line, true).await?;
        survey
            .step(
                &mut *session.driver,
                &mut turn.line.port(&session.settings.family.requirements, true),
            )
            .await?;
        if survey.is_done() {
            return Ok((identity, table, survey.values));
        }
    }
}

async fn change(bus: &Bus, index: usize, name: &str, value: &str) -> Result<Changed, CommandError> {
    // What is written must reach the meter that is configured, not one that has taken its address.
    bus.turn.lock().await.stations[index].session.forget();
    let table = table_of(bus, index).await?;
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
    let old = survey(bus, index, Some(place)).await?.2.swap_remove(place);
    {
        let turn = &mut *bus.turn.lock().await;
        let station = &mut turn.stations[index];
        let (requirements, now) = (
            &station.session.settings.family.requirements,
            station.session.wall_time(),
        );
        let written = station
            .session
            .driver
            .write(&mut turn.line.port(requirements, true), row, &bytes, now)
            .await;
        let data = json!({"setting": row.name, "old": old, "new": wanted, "by": "operator"});
        note_write(
            station,
            format!("{} was set to {wanted}", row.name),
            data,
            &written,
        );
        written?;
        station.session.settings_changed = true;
    }
    let changed = |value, confirmed| Changed {
        old: old.clone(),
        setting: row.setting(value),
        confirmed,
    };
    let outcome = match survey(bus, index, Some(place))
        .await
        .map(|(.., mut values)| values.swap_remove(place))
    {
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
    };
    // The new setting may be one that values are read by.
    bus.turn.lock().await.stations[index].session.forget();
    outcome
}

/// A write whose reply was lost may still have happened, so every attempt is on record.
fn note_write(
    station: &mut Station,
    text: String,
    mut data: Value,
    outcome: &Result<(), MeterError>,
) {
    data["error"] = json!(outcome.as_ref().err().map(ToString::to_string));
    let text = outcome.as_ref().map_or_else(
        |error| format!("not confirmed that {text}: {error}"),
        |()| text.clone(),
    );
    tracing::info!(meter = %station.live.info.name, "{text}");
    station.note(EventKind::Write, text, data);
    station.save();
}

async fn read_clock(turn: &mut super::bus::Turn, index: usize) -> Result<ClockState, MeterError> {
    let session = &mut turn.stations[index].session;
    session.identity(&mut turn.line, true).await?;
    let shown = session
        .driver
        .clock(&mut turn.line.port(&session.settings.family.requirements, true))
        .await?;
    let meter_time = shown.ok_or(MeterError::NotPossible(
        "this meter has no clock, or it shows no possible time".into(),
    ))?;
    Ok(ClockState {
        meter_time,
        clock_offset: clock_offset(meter_time, &session.settings.info.zone, Timestamp::now()),
        offset_before: None,
    })
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum By {
    Operator,
    Gateway,
}

pub(super) async fn sync_clock(bus: &Bus, index: usize, by: By) -> Result<ClockState, MeterError> {
    /// A clock shows whole seconds, and its reply takes time.
    const AS_GOOD_AS_RIGHT: i64 = 1;
    if !clock_is_set(Timestamp::now()) {
        return Err(MeterError::NotPossible(
            "this computer's own clock is not set".into(),
        ));
    }
    let turn = &mut *bus.turn.lock().await;
    // Whatever comes of it, the gateway's own try is the one of this day.
    let last = turn.stations[index].memory.clock_synced;
    if by == By::Gateway {
        turn.stations[index].memory.clock_synced = Some(Timestamp::now());
    }
    let before = read_clock(turn, index).await?;
    let (station, offset) = (&mut turn.stations[index], before.clock_offset);
    if offset.abs() <= AS_GOOD_AS_RIGHT
        || (by == By::Gateway
            && !background::may_sync(Timestamp::now(), station.session.wall_time(), offset, last))
    {
        return Ok(before);
    }
    let settings = station.session.settings.clone();
    let now = || settings.info.zone.to_datetime(Timestamp::now());
    let written = station
        .session
        .driver
        .correct_clock(
            &mut turn.line.port(&settings.family.requirements, true),
            offset,
            &now,
        )
        .await;
    let data = json!({"setting": "clock", "offset": offset, "by": if by == By::Gateway { "gateway" } else { "operator" }});
    note_write(
        station,
        format!("the clock was corrected from an offset of {offset} s"),
        data,
        &written,
    );
    written?;
    let after = read_clock(turn, index).await?;
    if offset.abs() - after.clock_offset.abs() <= AS_GOOD_AS_RIGHT
        && after.clock_offset.abs() > AS_GOOD_AS_RIGHT
    {
        return Err(MeterError::NotPossible(format!(
            "the meter took the write, but its clock is still {} s off; it may allow only one correction a day",
            after.clock_offset
        )));
    }
    Ok(ClockState {
        offset_before: Some(offset),
        ..after
    })
}
