//! An operator's commands.

use std::ops::ControlFlow::{self, Break, Continue};

use super::clock;
use super::write::{self, Author};
use crate::collector::meter::BusMeter;
use crate::collector::{poll, scan};
use crate::drivers::MeterError;
use crate::drivers::settings_table::SettingsRead;
use crate::link::{Line, LinkError};
use crate::model::command::{Answer, Command, CommandError};

pub type CommandResult = Result<Answer, CommandError>;

/// Every command takes one step, but for reading all the settings.
pub enum CommandJob {
    New(Command),
    ReadingSettings(SettingsRead),
}

impl CommandJob {
    pub fn new(command: Command) -> Self {
        Self::New(command)
    }

    pub async fn step(
        self,
        meter: &mut BusMeter,
        line: &mut Line,
    ) -> ControlFlow<CommandResult, Self> {
        let stepped = match self {
            Self::New(command) => begin(command, meter, line).await,
            Self::ReadingSettings(read) => read_on(read, meter, line).await,
        };
        match stepped {
            Ok(Continue(rest)) => Continue(rest),
            Ok(Break(answer)) => Break(Ok(answer)),
            Err(error) => Break(Err(error)),
        }
    }
}

type Stepped = Result<ControlFlow<Answer, CommandJob>, CommandError>;

async fn begin(command: Command, meter: &mut BusMeter, line: &mut Line) -> Stepped {
    let needs_line = !matches!(command, Command::TakeUpRereads);
    if needs_line && !line.is_reachable() {
        return Err(CommandError::Failed(
            "this meter calls in, and is not in a call now".into(),
        ));
    }
    let answer = match command {
        Command::Read => Answer::Reading(poll::on_request(meter, line).await?),
        Command::Settings(None) => {
            let table = meter.session.settings_table(line).await?;
            return Ok(Continue(CommandJob::ReadingSettings(SettingsRead::of_all(
                table,
            ))));
        }
        Command::Settings(Some(name)) => {
            let table = meter.session.settings_table(line).await?;
            let place = table.find(&name).map_err(CommandError::Invalid)?;
            let value = meter.session.read_setting(table, place, line).await?;
            Answer::Settings(vec![table.rows()[place].setting(value)])
        }
        Command::Change { name, value } => {
            Answer::Changed(write::change_setting(meter, line, &name, &value).await?)
        }
        Command::Probe(address) => {
            match scan::probe(line, address, meter.session.wall_time()).await {
                Ok(found) => Answer::Probed(Some(found)),
                Err(LinkError::NoReply(_)) => Answer::Probed(None),
                Err(error) => return Err(MeterError::from(error).into()),
            }
        }
        Command::TakeUpRereads => {
            meter.schedule.has_rereads = true;
            Answer::Noted
        }
        Command::Clock => Answer::Clock(clock::read(meter, line).await?),
        Command::SyncClock => Answer::Clock(clock::correct(meter, line, Author::Operator).await?),
    };
    Ok(Break(answer))
}

async fn read_on(mut read: SettingsRead, meter: &mut BusMeter, line: &mut Line) -> Stepped {
    meter.session.read_settings(&mut read, line).await?;
    if !read.is_done() {
        return Ok(Continue(CommandJob::ReadingSettings(read)));
    }
    let settings = read.into_rows().map(|(row, value)| row.setting(value));
    Ok(Break(Answer::Settings(settings.collect())))
}

impl From<MeterError> for CommandError {
    fn from(error: MeterError) -> Self {
        Self::Failed(error.to_string())
    }
}
