//! `heatgate history reread`.

use std::sync::Arc;
use std::time::Duration;

use crate::cli::config_file::{ConfigFile, existing_store, review_unless_gateway_runs};
use crate::cli::failure::Failure;
use crate::cli::meter::OwnLine;
use crate::cli::meter_args::key_and_value;
use crate::cli::output::print;
use crate::cli::selection::parse_range;
use crate::collector::MeterSettings;
use crate::config::Config;
use crate::link::{LinkSettings, Tracer};
use crate::model::Archive;
use crate::store::{Counts, Lock, Reread, RereadOutcome, Store};

const LOOK_EVERY: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The meter's name in the configuration
    #[arg(long, value_name = "NAME")]
    meter: String,
    /// hourly, daily, monthly, yearly or events [default: all that are collected]
    #[arg(long, value_name = "KIND")]
    kind: Option<Archive>,
    /// As in 2026-01-15 or 2026-01-15T11:00; in the meter's zone unless it has an offset
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// The first moment that is left out
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// Decode these records by another option than the configuration has, as in energy_unit=Gcal
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    option: Vec<(String, String)>,
}

/// Who asks the meter.
enum Reader {
    Own(Box<OwnLine>),
    Gateway,
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let config = args.file.load()?;
    let (link, settings) = config.meter(&args.meter).map_err(Failure::usage)?;
    let requests = requests_of(args, settings)?;
    let store = existing_store(&config).await?;
    let mut reader = Reader::find(&config, &link.settings, settings, &store, tracer).await?;

    let reread = carry_out(&requests, &mut reader, &config, &store).await;
    if let Reader::Own(line) = &mut reader {
        line.collector.hang_up().await;
    }
    review_unless_gateway_runs(&config, &store, &settings.info.name).await?;
    reread
}

/// One for each archive. All is checked before anything is changed.
fn requests_of(args: Args, settings: &MeterSettings) -> Result<Vec<Reread>, Failure> {
    let info = &settings.info;
    let range = parse_range(args.from.as_deref(), args.to.as_deref(), &info.zone)?;
    let mut options = settings.target.options.clone();
    for (key, value) in &args.option {
        options
            .set_decoding(settings.family, key, value)
            .map_err(Failure::usage)?;
    }
    let archives = match args.kind {
        Some(archive) if settings.family.archives.contains(&archive) => vec![archive],
        Some(archive) => {
            return Err(Failure::usage(format!(
                "a {} meter has no {archive} archive",
                info.driver
            )));
        }
        None if info.archives.is_empty() => {
            return Err(Failure::usage(format!(
                "no archive of `{}` is collected; give --kind",
                info.name
            )));
        }
        None => info.archives.clone(),
    };
    let request = |archive| Reread {
        meter: info.name.to_string(),
        archive,
        range,
        options: args.option.clone(),
    };
    Ok(archives.into_iter().map(request).collect())
}

async fn carry_out(
    requests: &[Reread],
    reader: &mut Reader,
    config: &Config,
    store: &Store,
) -> Result<(), Failure> {
    // All are asked for at once, so that one call of a modem can bring them all.
    let mut numbers = Vec::new();
    for request in requests {
        numbers.push(
            store
                .ask_for_reread(request)
                .await
                .map_err(Failure::failed)?,
        );
    }
    let mut has_found_any = false;
    let mut first_failure = None;
    for (Reread { meter, archive, .. }, number) in requests.iter().zip(numbers) {
        let RereadOutcome { counts, failure } = reader.outcome_of(number, config, store).await?;
        has_found_any |= counts != Counts::default();
        print(format!("{archive}: {counts}\n"))?;
        if let Some(cause) = failure {
            first_failure.get_or_insert(format!("{meter}: {archive} archive: {cause}"));
        }
    }
    match first_failure {
        Some(failure) => Err(Failure::Failed(failure)),
        None if has_found_any => Ok(()),
        None => Err(Failure::failed(
            "the meter has nothing of that time; nothing was changed",
        )),
    }
}

impl Reader {
    async fn find(
        config: &Config,
        link: &LinkSettings,
        settings: &Arc<MeterSettings>,
        store: &Store,
        tracer: Option<Tracer>,
    ) -> Result<Self, Failure> {
        if Lock::holder(&config.data_dir).is_none() {
            let mut line = OwnLine::open(link.clone(), settings, store.clone(), tracer).await?;
            line.collector.resume().await.map_err(Failure::failed)?;
            return Ok(Self::Own(Box::new(line)));
        }
        if tracer.is_some() {
            return Err(Failure::usage(
                "a running gateway holds this meter's bus; use `run --trace`",
            ));
        }
        let when = match settings.caller {
            Some(_) => "in the meter's next call",
            None => "between its polls",
        };
        eprintln!("the running gateway will do this {when}, even if you stop waiting");
        Ok(Self::Gateway)
    }

    async fn outcome_of(
        &mut self,
        number: i64,
        config: &Config,
        store: &Store,
    ) -> Result<RereadOutcome, Failure> {
        loop {
            if let Some(outcome) = store
                .outcome_of_reread(number)
                .await
                .map_err(Failure::failed)?
            {
                return Ok(outcome);
            }
            match self {
                Self::Own(line) => {
                    line.collector.reread().await;
                    if let Some(fault) = store.fault() {
                        return Err(Failure::failed(fault));
                    }
                }
                Self::Gateway if Lock::holder(&config.data_dir).is_none() => {
                    return Err(Failure::failed(
                        "the gateway has stopped; it will go on with this when it runs again",
                    ));
                }
                Self::Gateway => tokio::time::sleep(LOOK_EVERY).await,
            }
        }
    }
}
