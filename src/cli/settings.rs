//! `heatgate settings`.

use super::confirm::confirm;
use super::meter::Meter;
use super::output::Output;
use super::{Failure, meter};
use crate::link::Tracer;
use crate::model::command::{Changed, Command};
use crate::model::setting::{Access, MASK, Setting};
use crate::tables::{Cell, Table};

#[derive(clap::Args)]
pub struct Args {
    /// Only this setting
    name: Option<String>,
    /// Change it to this
    #[arg(allow_negative_numbers = true)]
    value: Option<String>,
    /// Do not ask before changing
    #[arg(short, long)]
    yes: bool,
    #[command(flatten)]
    meter: meter::Args,
    #[command(flatten)]
    output: Output,
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let meter = args.meter.reach(tracer).await?;
    let settings = match (args.name, args.value) {
        (Some(name), Some(value)) => change(&meter, name, value, args.yes)
            .await
            .map(|setting| vec![setting]),
        (name, _) => meter.command(Command::Settings(name)).await,
    };
    meter.leave().await;
    let settings = settings?;
    args.output.write(&settings, || {
        let row = |setting: &Setting| {
            let Setting {
                name,
                register,
                value,
                unit,
                range,
                access,
            } = setting;
            vec![
                Cell::text(name),
                value.into(),
                Cell::list(unit),
                Cell::text(access),
                Cell::Number((*register).into()),
                Cell::list(range),
            ]
        };
        Table {
            rows: settings.iter().map(row).collect(),
            ..Table::with_header(&["name", "value", "unit", "access", "register", "range"])
        }
    })
}

async fn change(meter: &Meter, name: String, value: String, yes: bool) -> Result<Setting, Failure> {
    let current: Vec<Setting> = meter.command(Command::Settings(Some(name.clone()))).await?;
    // What cannot be changed at all is refused by the command itself, with no question first.
    if let Some(current) = current
        .first()
        .filter(|current| !yes && current.access == Access::Working)
    {
        let shown = if current.value == MASK { MASK } else { &value };
        confirm(&format!(
            "Change {} of {} from {} to {shown}?",
            current.name, meter.settings.info.name, current.value
        ))
        .map_err(|why| meter.failure(why))?;
    }
    let changed: Changed = meter.command(Command::Change { name, value }).await?;
    match changed.confirmed {
        true => eprintln!(
            "{} was changed from {}, and read back",
            changed.setting.name, changed.old
        ),
        false => eprintln!(
            "{} was written, and cannot be read back; if it is an address or a line setting, change the configuration to match",
            changed.setting.name
        ),
    }
    Ok(changed.setting)
}
