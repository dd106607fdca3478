//! Every `NAME.trace` in `tests/transcripts` is played to its driver, which must give `NAME.json`.
//! So are the frames that the manuals print.

use std::ops::Range;
use std::path::Path;

use async_trait::async_trait;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use super::rig::START;
use crate::config::AdHoc;
use crate::drivers::archive::reader::ArchiveReader;
use crate::drivers::archive::source::Start;
use crate::drivers::explain::Explainer;
use crate::drivers::{self, Driver, Target};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::model::{Archive, Entry, Identity, Page, Reading, Record, Units};
use crate::wire::transcript::{Direction, parse_line, spaced_hex};
use crate::wire::{Framing, Request};

/// Where function 0x48 has its number, in a request and in a reply.
const REQUEST_NUMBER: Range<usize> = 11..13;
const REPLY_NUMBER: Range<usize> = 3..5;

/// Two PDUs.
struct Exchange {
    request: Vec<u8>,
    reply: Vec<u8>,
}

fn exchange(request: Vec<u8>, reply: Vec<u8>) -> Exchange {
    Exchange { request, reply }
}

/// Answers each request as the transcript does, whatever their order.
struct Replay(Vec<Exchange>);

impl Replay {
    fn of(transcript: &str, framing: Framing) -> Self {
        let pdu_of = |frame: &[u8]| framing.open(frame).unwrap().pdu;
        let mut exchanges = Vec::new();
        let mut unanswered = None;
        for line in transcript.lines() {
            match parse_line(line).unwrap() {
                Some((Direction::Sent, frame)) => unanswered = Some(frame),
                Some((Direction::Received, frame)) => {
                    if let Some(request) = unanswered.take() {
                        exchanges.push(exchange(pdu_of(&request), pdu_of(&frame)));
                    }
                }
                None => {}
            }
        }
        Self(exchanges)
    }

    /// Several replies to one request are given in turn, and the last of them from then on.
    fn reply_to(&mut self, request: &Request) -> Option<Vec<u8>> {
        let without_number = |pdu: &[u8]| {
            let mut pdu = pdu.to_vec();
            if request.numbered && pdu.len() >= REQUEST_NUMBER.end {
                pdu.drain(REQUEST_NUMBER);
            }
            pdu
        };
        let wanted = without_number(&request.pdu);
        let is_wanted = |exchange: &Exchange| without_number(&exchange.request) == wanted;
        let first = self.0.iter().position(is_wanted)?;
        if self.0[first + 1..].iter().any(is_wanted) {
            Some(self.0.remove(first).reply)
        } else {
            Some(self.0[first].reply.clone())
        }
    }
}

#[async_trait]
impl Port for Replay {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        let asked = spaced_hex(&request.pdu);
        let Some(mut reply) = self.reply_to(request) else {
            println!("the transcript does not answer {asked}");
            return Err(LinkError::NoReply(NoReplyCause::Nothing));
        };
        if request.numbered && reply.len() >= REPLY_NUMBER.end {
            reply[REPLY_NUMBER].copy_from_slice(&request.pdu[REQUEST_NUMBER]);
        }
        let answered = spaced_hex(&reply);
        assert!(request.accepts(&reply), "{answered} does not fit {asked}");
        Ok(reply)
    }
}

/// Every key of `expected` is in `found` with the same value; `values` and the like must agree in
/// full.
fn assert_has(found: &Value, expected: &Value, path: &str) {
    const IN_FULL: [&str; 4] = ["values", "consumption", "totals", "quality"];
    match (found, expected) {
        (Value::Object(found), Value::Object(expected)) => {
            if IN_FULL.iter().any(|key| path.ends_with(key)) {
                let keys: Vec<_> = found.keys().collect();
                assert_eq!(found.len(), expected.len(), "{path} has {keys:?}");
            }
            let missing = json!("missing");
            for (key, expected) in expected {
                let found = found.get(key).unwrap_or(&missing);
                assert_has(found, expected, &format!("{path}.{key}"));
            }
        }
        (Value::Array(found), Value::Array(expected)) if found.len() == expected.len() => {
            for (index, expected) in expected.iter().enumerate() {
                assert_has(&found[index], expected, &format!("{path}[{index}]"));
            }
        }
        (Value::Number(found), Value::Number(expected)) => {
            assert_eq!(found.as_f64(), expected.as_f64(), "{path}");
        }
        _ => assert_eq!(found, expected, "{path}"),
    }
}

/// The meter that a `NAME.json` describes.
fn meter_of(expected: &Value) -> AdHoc {
    let text_of = |value: &Value| match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let mut keys = vec![("name", "meter".into()), ("link", "rtu:///replay".into())];
    for key in ["driver", "address", "serial"] {
        if let Some(value) = expected.get(key) {
            keys.push((key, text_of(value)));
        }
    }
    let mut options = Vec::new();
    if let Some(given) = expected["options"].as_object() {
        for (key, value) in given {
            options.push((key.clone(), text_of(value)));
        }
    }
    AdHoc { keys, options }
}

/// A driver that has identified the meter of a transcript.
struct Playback {
    /// The transcript's path, for failures.
    name: String,
    family: &'static str,
    driver: Box<dyn Driver>,
    port: Replay,
    identity: Identity,
    units: Units,
}

impl Playback {
    async fn begin(trace: &Path, expected: &Value) -> Self {
        let name = trace.display().to_string();
        let framing = match expected["framing"].as_str() {
            Some("tcp") => Framing::Mbap,
            Some("ascii") => Framing::Ascii,
            _ => Framing::Rtu,
        };
        let units = match expected.get("units") {
            Some(units) => serde_json::from_value(units.clone()).expect(&name),
            None => Units::default(),
        };
        let mut port = Replay::of(&std::fs::read_to_string(trace).unwrap(), framing);
        let (_, meter) = meter_of(expected).build().unwrap();
        let mut driver = (meter.family.build)(&meter.target);
        let now = expected["now"].as_str().unwrap().parse().unwrap();
        let identity = driver.identify(&mut port, now).await.expect(&name);
        Self {
            name,
            family: meter.family.name,
            driver,
            port,
            identity,
            units,
        }
    }

    async fn reading(&mut self) -> Value {
        let measurements = self.driver.read(&mut self.port).await.expect(&self.name);
        let reading = Reading {
            identity: self.identity.clone().into(),
            time: Timestamp::UNIX_EPOCH,
            clock_offset: None,
            measurements: measurements.unwrap(),
        };
        json!(reading.json("meter", self.family, self.units))
    }

    async fn entries(&mut self, archive: Archive) -> Value {
        let mut reader = ArchiveReader::new(&*self.driver, archive, &Start::default()).unwrap();
        let mut entries = Vec::new();
        while !reader.is_done() {
            for entry in reader.step(&mut self.port).await.expect(&self.name) {
                entries.push(self.entry_json(archive, entry));
            }
        }
        Value::Array(entries)
    }

    fn entry_json(&self, archive: Archive, entry: Entry) -> Value {
        match entry {
            Entry::Journal(entry) => json!({
                "meter_time": entry.time,
                "kind": entry.kind,
                "text": entry.text,
                "data": entry.data,
            }),
            Entry::JournalGap { from, to } => json!({"gap": [from, to]}),
            Entry::Damaged { cause, .. } => json!({"damaged": cause}),
            Entry::Page(page) => json!(self.record(archive, *page).json(self.units)),
        }
    }

    fn record(&self, archive: Archive, page: Page) -> Record {
        let period = page.period;
        let (start, end) = period.in_utc(archive, page.rule, &TimeZone::UTC, false);
        Record {
            meter: "meter".into(),
            serial: self.identity.serial.clone(),
            archive,
            stamp: page.stamp,
            occurrence: 1,
            revision: 1,
            start,
            end,
            contents: page.contents,
        }
    }
}

async fn play(trace: &Path) {
    let name = trace.display();
    let expected = std::fs::read(trace.with_extension("json")).unwrap();
    let expected: Value = serde_json::from_slice(&expected).unwrap();
    let source = expected["source"].as_str().unwrap();
    let is_known_source = ["hardware", "manual", "simulator"].contains(&source);
    assert!(is_known_source, "{name}");

    let mut playback = Playback::begin(trace, &expected).await;
    let mut checked = 0;
    if let Some(wanted) = expected.get("reading") {
        let found = playback.reading().await;
        assert_has(&found, wanted, &format!("{name}: reading"));
        checked += 1;
    }
    for archive in Archive::ALL.iter().copied() {
        if let Some(wanted) = expected.get(archive.name()) {
            let found = playback.entries(archive).await;
            assert_has(&found, wanted, &format!("{name}: {archive}"));
            checked += 1;
        }
    }
    assert!(checked > 0, "{name} expects nothing");
}

#[tokio::test]
async fn every_transcript_gives_its_expected_output() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/transcripts");
    let mut played = 0;
    for file in std::fs::read_dir(folder).unwrap() {
        let path = file.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "trace") {
            play(&path).await;
            played += 1;
        }
    }
    assert!(played >= 5);
}

/// What each row of `printed-frames.tsv` must be explained as, in the order of its rows.
const MEANINGS: [&str; 16] = [
    "read 1 holding registers at 0 ",
    "serial_number: 00000005",
    "(0x0708)",
    "model: 213",
    "(0x1502)",
    "seek: 2016-07-05T17:00:00",
    "wrote 2 registers at 8288 (0x2060)",
    "clock: 2015-04-28T14:24:10",
    "(0x2062)",
    "(0x0301)",
    "baud: 9600",
    "address 254: 2 data bytes",
    "baud: 4800",
    "clock: 2019-10-07T09:27:10",
    "wrote 2 registers at 4096 (0x1000)",
    "journal: hourly, 6 records back from index 0",
];

/// A row of `printed-frames.tsv`.
struct PrintedFrame {
    family: &'static str,
    /// As a transcript has it.
    line: String,
    description: &'static str,
}

impl PrintedFrame {
    fn all() -> Vec<Self> {
        let table = include_str!("../../tests/printed-frames.tsv");
        table.lines().skip(1).map(Self::from_row).collect()
    }

    fn from_row(row: &'static str) -> Self {
        let cells: Vec<_> = row.split('\t').collect();
        let mark = if cells[1] == "request" { '>' } else { '<' };
        Self {
            family: cells[0],
            line: format!("{mark} {}", cells[2]),
            description: cells[3],
        }
    }

    fn bytes(&self) -> Vec<u8> {
        let (_, bytes) = parse_line(&self.line).unwrap().unwrap();
        bytes
    }
}

/// The PDU of a row, counted from 0 below the heading.
fn printed_pdu(row: usize) -> Vec<u8> {
    let frame = PrintedFrame::all()[row].bytes();
    Framing::Rtu.open(&frame).unwrap().pdu
}

fn karat() -> Box<dyn Driver> {
    let family = drivers::family("karat").unwrap();
    (family.build)(&Target::at(1))
}

/// The manual's example of setting the clock is high word first.
fn vhm() -> Box<dyn Driver> {
    let family = drivers::family("vhm-t").unwrap();
    let mut target = Target::at(1);
    let options = &mut target.options;
    options.set(family, "word_order", "high_first").unwrap();
    (family.build)(&target)
}

#[test]
fn every_printed_frame_is_explained_as_its_manual_explains_it_and_fails_when_damaged() {
    let frames = PrintedFrame::all();
    assert_eq!(frames.len(), MEANINGS.len());
    let mut karat_explainer = Explainer::new(karat(), None);
    let mut vhm_explainer = Explainer::new(vhm(), None);
    for (frame, meaning) in frames.iter().zip(MEANINGS) {
        let explainer = match frame.family {
            "vhm-t" => &mut vhm_explainer,
            _ => &mut karat_explainer,
        };
        let explanation = explainer.line(&frame.line).unwrap().unwrap();
        let mut text = explanation.summary;
        for (name, value) in &explanation.details.0 {
            text += &format!("; {name}: {value}");
        }
        assert!(text.contains(meaning), "{}: {text}", frame.description);

        let bytes = frame.bytes();
        for bit in 0..8 * bytes.len() {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(Framing::Rtu.open(&damaged).is_err());
        }
    }
}

#[tokio::test]
async fn the_karat_driver_sends_the_very_requests_that_its_manual_prints() {
    let layout = hex::decode("030E01501020303132111213C0B0FF00").unwrap();
    let blank = [vec![3, 60], vec![0xFF; 60]].concat();
    let clock = hex::decode("03080A180E1C0204DF07").unwrap();
    let mut port = Replay(vec![
        exchange(printed_pdu(0), printed_pdu(1)),
        exchange(printed_pdu(2), printed_pdu(3)),
        exchange(printed_pdu(4), layout),
        exchange(printed_pdu(5), printed_pdu(6)),
        exchange(printed_pdu(8), clock),
        exchange(vec![3, 0x20, 0, 0, 1], blank),
    ]);
    let mut karat = karat();

    let identity = karat.identify(&mut port, START).await.unwrap();
    assert_eq!(identity.model, "KARAT-Kompakt 2-213");
    assert_eq!(identity.serial, "00000005");

    let clock = karat.clock(&mut port).await.unwrap().unwrap();
    assert_eq!(clock.to_string(), "2015-04-28T14:24:10");

    let start = Start {
        from: Some("2016-07-05T17:00".parse().unwrap()),
        ..Start::default()
    };
    let mut reader = ArchiveReader::new(&*karat, Archive::Hourly, &start).unwrap();
    assert_eq!(reader.step(&mut port).await, Ok(Vec::new()));
}

#[tokio::test]
async fn the_vhm_driver_sends_the_very_requests_that_its_manual_prints() {
    let mut port = Replay(vec![
        exchange(printed_pdu(9), printed_pdu(10)),
        exchange(printed_pdu(13), printed_pdu(14)),
    ]);
    let mut vhm = vhm();
    assert_eq!(vhm.read_holding(&mut port, 0x0301, 1).await, Ok(vec![3, 0]));

    let now = || "2019-10-07T09:27:10".parse().unwrap();
    assert_eq!(vhm.correct_clock(&mut port, 9, &now).await, Ok(()));
}
