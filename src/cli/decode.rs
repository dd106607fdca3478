//! `heatgate decode`.

use std::io::Read;
use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::json;

use super::Failure;
use super::meter::key_and_value;
use super::output::{Format, Output};
use crate::config::{AdHoc, text};
use crate::drivers::explain::{Explainer, Explanation};
use crate::tables::{Cell, Table};
use crate::wire::Framing;

#[derive(Clone, Copy, ValueEnum)]
enum FramingName {
    Rtu,
    Ascii,
    #[value(alias = "mbap")]
    Tcp,
    Gprs,
}

#[derive(clap::Args)]
pub struct Args {
    /// tvk, tmk-n130, karat, vhm-t, piterflow or modbus
    #[arg(long)]
    driver: String,
    /// [default: ascii for a line that begins with a colon, else rtu]
    #[arg(long)]
    framing: Option<FramingName>,
    /// One of the driver's options
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    option: Vec<(String, String)>,
    /// For the modbus driver: the file that describes the device
    #[arg(long, value_name = "FILE")]
    profile: Option<String>,
    /// A transcript as --trace writes it [default: stdin]
    file: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
}

fn transcript(args: &Args) -> Result<String, String> {
    if let Some(path) = args.file.as_ref().filter(|path| path.as_os_str() != "-") {
        return text::read(path);
    }
    let mut bytes = Vec::new();
    std::io::stdin()
        .read_to_end(&mut bytes)
        .map_err(|error| format!("cannot read stdin: {error}"))?;
    text::decode(&bytes).map_err(|(line, cause)| format!("line {line}: {cause}"))
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let keys = [
        ("name", "meter"),
        ("link", "rtu:///offline"),
        ("address", "1"),
        ("driver", &args.driver),
    ]
    .map(|(key, value)| (key, value.to_owned()));
    let keys = keys
        .into_iter()
        .chain(args.profile.clone().map(|profile| ("profile", profile)))
        .collect();
    let (_, meter) = AdHoc {
        keys,
        options: args.option.clone(),
    }
    .build()
    .map_err(Failure::usage)?;
    let framing = args.framing.map(|name| match name {
        FramingName::Rtu => Framing::Rtu,
        FramingName::Ascii => Framing::Ascii,
        FramingName::Tcp => Framing::Mbap,
        FramingName::Gprs => Framing::Gprs { inner_crc: true },
    });
    let mut explainer = Explainer::new((meter.family.build)(&meter.target), framing);
    let text = transcript(args).map_err(Failure::failed)?;
    let frames: Vec<_> = (1..)
        .zip(text.lines())
        .filter_map(|(number, line)| Some((number, explainer.line(line).transpose()?)))
        .collect();
    write(&frames, &args.output)?;
    let damaged: Vec<_> = frames
        .iter()
        .filter(|(_, frame)| frame.is_err())
        .map(|(number, _)| number.to_string())
        .collect();
    match (&damaged[..], frames.len()) {
        (_, 0) => Err(Failure::failed(
            "the transcript holds no frame; each line begins with `> ` or `< `",
        )),
        ([], _) => Ok(()),
        (lines, all) => Err(Failure::failed(format!(
            "{} of {all} frames are damaged, on line {}",
            lines.len(),
            lines.join(", ")
        ))),
    }
}

fn write(frames: &[(u32, Result<Explanation, String>)], output: &Output) -> Result<(), Failure> {
    if output.format() == Format::Table {
        let paragraph = |(number, frame): &(u32, Result<Explanation, String>)| match frame {
            Err(cause) => format!("line {number}: DAMAGED: {cause}\n"),
            Ok(frame) => {
                let details: String = frame
                    .details
                    .0
                    .iter()
                    .map(|(name, value)| format!("    {name}: {value}\n"))
                    .collect();
                format!(
                    "line {number}: {} {}\n{details}",
                    frame.direction.mark(),
                    frame.summary
                )
            }
        };
        return output.write_bytes(frames.iter().map(paragraph).collect::<String>().as_bytes());
    }
    let objects = frames.iter().map(|(number, frame)| match frame {
        Err(cause) => json!({"line": number, "error": cause}),
        Ok(frame) => json!({"line": number, "direction": frame.direction.mark(), "summary": frame.summary, "details": frame.details.0}),
    });
    output.write(objects, || {
        let mut table = Table::with_header(&["line", "name", "value"]);
        for (number, frame) in frames {
            let pairs = frame.as_ref().map_or_else(
                |cause| vec![("error".into(), cause.clone())],
                |frame| {
                    [
                        &[(frame.direction.mark().to_string(), frame.summary.clone())],
                        &frame.details.0[..],
                    ]
                    .concat()
                },
            );
            table.rows.extend(pairs.into_iter().map(|(name, value)| {
                vec![
                    Cell::Number((*number).into()),
                    Cell::Text(name),
                    Cell::Text(value),
                ]
            }));
        }
        table
    })
}
