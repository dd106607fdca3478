//! `heatgate settings`.

use super::confirm::confirm;
use super::failure::Failure;
use super::meter::ReachedMeter;
use super::meter_args::MeterArgs;
use super::output::Output;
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
    meter: MeterArgs,
    #[command(flatten)]
    output: Output,
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let mut meter = args.meter.reach(tracer).await?;
    let settings = match (args.name, args.value) {
        (Some(name), Some(value)) => {
            let changed = change(&mut meter, name, value, args.yes).await;
            changed.map(|setting| vec![setting])
        }
        (name, _) => meter.command(Command::Settings(name)).await,
    };
    meter.hang_up().await;
    let settings = settings?;
    args.output.write(&settings, || table_of(&settings))
}

async fn change(
    meter: &mut ReachedMeter,
    name: String,
    value: String,
    is_confirmed: bool,
) -> Result<Setting, Failure> {
    let current: Vec<Setting> = meter.command(Command::Settings(Some(name.clone()))).await?;
    // What cannot be changed at all is refused by the command itself, with no question first.
    if !is_confirmed
        && let Some(current) = current.first()
        && current.access == Access::Working
    {
        confirm_change(meter, current, &value)?;
    }

    let changed: Changed = meter.command(Command::Change { name, value }).await?;
    let name = &changed.setting.name;
    if changed.confirmed {
        eprintln!("{name} was changed from {}, and read back", changed.old);
    } else {
        eprintln!(
            "{name} was written, and cannot be read back; \
             if it is an address or a line setting, change the configuration to match"
        );
    }
    Ok(changed.setting)
}

fn confirm_change(meter: &ReachedMeter, current: &Setting, value: &str) -> Result<(), Failure> {
    let is_password = current.value == MASK;
    let shown = if is_password { MASK } else { value };
    let question = format!(
        "Change {} of {} from {} to {shown}?",
        current.name, meter.settings.info.name, current.value
    );
    confirm(&question).map_err(|error| meter.failure(error))
}

fn table_of(settings: &[Setting]) -> Table {
    let mut table = Table::with_header(&["name", "value", "unit", "access", "register", "range"]);
    for setting in settings {
        table.rows.push(vec![
            Cell::text(&setting.name),
            Cell::from(&setting.value),
            Cell::optional_text(setting.unit.as_ref()),
            Cell::text(setting.access),
            Cell::Number(setting.register.into()),
            Cell::optional_text(setting.range.as_ref()),
        ]);
    }
    table
}
