//! `heatgate decode`.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde_json::{Value, json};

use super::failure::Failure;
use super::meter_args::key_and_value;
use super::output::{Format, Output};
use crate::config::{AdHoc, families, text};
use crate::drivers::Driver;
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

impl FramingName {
    fn framing(self) -> Framing {
        match self {
            Self::Rtu => Framing::Rtu,
            Self::Ascii => Framing::Ascii,
            Self::Tcp => Framing::Mbap,
            Self::Gprs => Framing::Gprs { inner_crc: true },
        }
    }
}

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, help = families::any())]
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

/// One frame of the transcript.
struct DecodedFrame {
    line: u32,
    /// Or how the frame is damaged.
    explanation: Result<Explanation, String>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let driver = build_driver(args)?;
    let mut explainer = Explainer::new(driver, args.framing.map(FramingName::framing));
    let transcript = read_transcript(args.file.as_deref()).map_err(Failure::failed)?;

    let mut frames = Vec::new();
    for (line, text) in (1..).zip(transcript.lines()) {
        if let Some(explanation) = explainer.line(text).transpose() {
            frames.push(DecodedFrame { line, explanation });
        }
    }

    if args.output.format() == Format::Table {
        let paragraphs: String = frames.iter().map(DecodedFrame::paragraph).collect();
        args.output.write_bytes(paragraphs.as_bytes())?;
    } else {
        let objects = frames.iter().map(DecodedFrame::json);
        args.output.write(objects, || table_of(&frames))?;
    }
    check_frames(&frames)
}

/// A meter is made up for it, so that its options and its profile are checked as anywhere else.
fn build_driver(args: &Args) -> Result<Box<dyn Driver>, Failure> {
    let mut keys = vec![
        ("name", "meter".to_owned()),
        ("link", "rtu:///offline".to_owned()),
        ("address", "1".to_owned()),
        ("driver", args.driver.clone()),
    ];
    if let Some(profile) = &args.profile {
        keys.push(("profile", profile.clone()));
    }
    let ad_hoc = AdHoc {
        keys,
        options: args.option.clone(),
    };
    let (_, meter) = ad_hoc.build().map_err(Failure::usage)?;
    Ok((meter.family.build)(&meter.target))
}

fn read_transcript(file: Option<&Path>) -> Result<String, String> {
    if let Some(path) = file
        && path.as_os_str() != "-"
    {
        return text::read(path);
    }
    let mut bytes = Vec::new();
    std::io::stdin()
        .read_to_end(&mut bytes)
        .map_err(|error| format!("cannot read stdin: {error}"))?;
    text::decode(&bytes).map_err(|error| format!("line {}: {}", error.line, error.cause))
}

/// The command succeeds only if there are frames, and all of them are whole.
fn check_frames(frames: &[DecodedFrame]) -> Result<(), Failure> {
    if frames.is_empty() {
        return Err(Failure::failed(
            "the transcript holds no frame; each line begins with `> ` or `< `",
        ));
    }
    let damaged = frames.iter().filter(|frame| frame.explanation.is_err());
    let damaged_lines: Vec<_> = damaged.map(|frame| frame.line.to_string()).collect();
    if damaged_lines.is_empty() {
        return Ok(());
    }
    Err(Failure::failed(format!(
        "{} of {} frames are damaged, on line {}",
        damaged_lines.len(),
        frames.len(),
        damaged_lines.join(", ")
    )))
}

impl DecodedFrame {
    fn paragraph(&self) -> String {
        let line = self.line;
        let explanation = match &self.explanation {
            Ok(explanation) => explanation,
            Err(cause) => return format!("line {line}: DAMAGED: {cause}\n"),
        };
        let mark = explanation.direction.mark();
        let mut text = format!("line {line}: {mark} {}\n", explanation.summary);
        for (name, value) in &explanation.details.0 {
            text += &format!("    {name}: {value}\n");
        }
        text
    }

    fn json(&self) -> Value {
        match &self.explanation {
            Ok(explanation) => json!({
                "line": self.line,
                "direction": explanation.direction.mark(),
                "summary": explanation.summary,
                "details": explanation.details.0,
            }),
            Err(cause) => json!({"line": self.line, "error": cause}),
        }
    }

    fn row(&self, name: impl ToString, value: &str) -> Vec<Cell> {
        let line = Cell::Number(self.line.into());
        vec![line, Cell::text(name), Cell::text(value)]
    }
}

fn table_of(frames: &[DecodedFrame]) -> Table {
    let mut table = Table::with_header(&["line", "name", "value"]);
    for frame in frames {
        match &frame.explanation {
            Ok(explanation) => {
                let mark = explanation.direction.mark();
                table.rows.push(frame.row(mark, &explanation.summary));
                for (name, value) in &explanation.details.0 {
                    table.rows.push(frame.row(name, value));
                }
            }
            Err(cause) => table.rows.push(frame.row("error", cause)),
        }
    }
    table
}
