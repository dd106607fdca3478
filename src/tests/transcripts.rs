//! Every `NAME.trace` in `tests/transcripts` is played to its driver, which must give `NAME.json`.

use std::path::Path;

use async_trait::async_trait;
use serde_json::{Value, json};

use crate::config::AdHoc;
use crate::drivers::archive::reader::{ArchiveReader, Start};
use crate::drivers::explain::Explainer;
use crate::drivers::{self, Target};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::model::{Archive, Entry, Reading, Record, Units};
use crate::wire::transcript::{Direction, parse_line, spaced_hex};
use crate::wire::{Framing, Request};

/// Answers each request as the transcript does, whatever their order. Function 0x48's number is left out of the
/// comparison.
struct Replay(Vec<(Vec<u8>, Vec<u8>)>);

impl Replay {
    fn of(text: &str, framing: Framing) -> Self {
        let frames: Vec<_> = text
            .lines()
            .filter_map(|line| parse_line(line).unwrap())
            .collect();
        let pairs = frames
            .windows(2)
            .filter(|pair| (pair[0].0, pair[1].0) == (Direction::Sent, Direction::Received));
        Self(
            pairs
                .map(|pair| {
                    (
                        framing.open(&pair[0].1).unwrap().pdu,
                        framing.open(&pair[1].1).unwrap().pdu,
                    )
                })
                .collect(),
        )
    }
}

#[async_trait]
impl Port for Replay {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        let unnumbered = |pdu: &[u8]| {
            if request.numbered && pdu.len() >= 13 {
                [&pdu[..11], &pdu[13..]].concat()
            } else {
                pdu.to_vec()
            }
        };
        let matching: Vec<_> = (0..self.0.len())
            .filter(|at| unnumbered(&self.0[*at].0) == unnumbered(&request.pdu))
            .collect();
        let mut reply = match matching[..] {
            [] => {
                println!(
                    "the transcript does not answer {}",
                    spaced_hex(&request.pdu)
                );
                return Err(LinkError::NoReply(NoReplyCause::Nothing));
            }
            [only] => self.0[only].1.clone(),
            [first, ..] => self.0.remove(first).1,
        };
        if request.numbered && reply.len() >= 5 {
            reply[3..5].copy_from_slice(&request.pdu[11..13]);
        }
        assert!(
            request.accepts(&reply),
            "{} does not fit {}",
            spaced_hex(&reply),
            spaced_hex(&request.pdu)
        );
        Ok(reply)
    }
}

/// Every key of `expected` is in `found` with the same value; `values` and the like must agree in full.
fn assert_has(found: &Value, expected: &Value, path: &str) {
    let is_whole = ["values", "consumption", "totals", "quality"]
        .iter()
        .any(|key| path.ends_with(key));
    match (found, expected) {
        (Value::Object(found), Value::Object(expected)) => {
            assert!(
                !is_whole || found.len() == expected.len(),
                "{path} has {:?}",
                found.keys().collect::<Vec<_>>()
            );
            expected.iter().for_each(|(key, value)| {
                assert_has(
                    found.get(key).unwrap_or(&json!("missing")),
                    value,
                    &format!("{path}.{key}"),
                )
            });
        }
        (Value::Array(found), Value::Array(expected)) if found.len() == expected.len() => {
            found
                .iter()
                .zip(expected)
                .enumerate()
                .for_each(|(index, (found, expected))| {
                    assert_has(found, expected, &format!("{path}[{index}]"))
                });
        }
        (Value::Number(found), Value::Number(expected)) => {
            assert_eq!(found.as_f64(), expected.as_f64(), "{path}")
        }
        _ => assert_eq!(found, expected, "{path}"),
    }
}

async fn play(trace: &Path) {
    let expected: Value =
        serde_json::from_slice(&std::fs::read(trace.with_extension("json")).unwrap()).unwrap();
    let name = trace.display().to_string();
    assert!(
        ["hardware", "manual", "simulator"].contains(&expected["source"].as_str().unwrap()),
        "{name}"
    );
    let text_of = |value: &Value| value.as_str().map_or(value.to_string(), str::to_owned);
    let given = ["driver", "address", "serial"]
        .into_iter()
        .filter_map(|key| Some((key, text_of(expected.get(key)?))));
    let options = expected["options"]
        .as_object()
        .into_iter()
        .flatten()
        .map(|(key, value)| (key.clone(), text_of(value)));
    let keys = [
        ("name", "meter".to_owned()),
        ("link", "rtu:///replay".into()),
    ]
    .into_iter()
    .chain(given)
    .collect();
    let (_, meter) = AdHoc {
        keys,
        options: options.collect(),
    }
    .build()
    .unwrap();
    let text = std::fs::read_to_string(trace).unwrap();
    let framing = match expected["framing"].as_str() {
        Some("tcp") => Framing::Mbap,
        Some("ascii") => Framing::Ascii,
        _ => Framing::Rtu,
    };
    let (mut port, mut driver) = (
        Replay::of(&text, framing),
        (meter.family.build)(&meter.target),
    );
    let identity = driver
        .identify(
            &mut port,
            expected["now"].as_str().unwrap().parse().unwrap(),
        )
        .await
        .expect(&name);
    let units: Units = serde_json::from_value(expected["units"].clone()).unwrap_or_default();
    let mut checked = 0;
    if let Some(wanted) = expected.get("reading") {
        let measurements = driver.read(&mut port).await.expect(&name).unwrap();
        let reading = Reading {
            identity: identity.clone().into(),
            time: jiff::Timestamp::UNIX_EPOCH,
            clock_offset: None,
            measurements,
        };
        assert_has(
            &json!(reading.json("meter", meter.family.name, units)),
            wanted,
            &format!("{name}: reading"),
        );
        checked += 1;
    }
    for (archive, wanted) in Archive::ALL
        .iter()
        .filter_map(|archive| Some((*archive, expected.get(archive.name())?)))
    {
        let (mut reader, mut found) = (
            ArchiveReader::new(&*driver, archive, &Start::default()).unwrap(),
            Vec::new(),
        );
        while !reader.is_done() {
            found.extend(reader.step(&mut port).await.expect(&name).into_iter().map(|entry| match entry {
                Entry::Journal(entry) => {
                    json!({"meter_time": entry.time, "kind": entry.kind, "text": entry.text, "data": entry.data})
                }
                Entry::Damaged { cause, .. } => json!({"damaged": cause}),
                Entry::Page(page) => {
                    let (start, end) = page.period.in_utc(archive, page.rule, &jiff::tz::TimeZone::UTC, false);
                    let (meter, serial) = ("meter".into(), identity.serial.clone());
                    json!(
                        Record {
                            meter,
                            serial,
                            archive,
                            stamp: page.stamp,
                            occurrence: 1,
                            revision: 1,
                            start,
                            end,
                            contents: page.contents
                        }
                        .json(units)
                    )
                }
            }));
        }
        assert_has(&json!(found), wanted, &format!("{name}: {archive}"));
        checked += 1;
    }
    assert!(checked > 0, "{name} expects nothing");
}

#[tokio::test]
async fn every_transcript_gives_its_expected_output() {
    let folder =
        std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/transcripts")).unwrap();
    let traces: Vec<_> = folder
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "trace"))
        .collect();
    assert!(traces.len() >= 5);
    for trace in traces {
        play(&trace).await;
    }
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

fn printed_frames() -> Vec<Vec<&'static str>> {
    include_str!("../../tests/printed-frames.tsv")
        .lines()
        .skip(1)
        .map(|line| line.split('\t').collect())
        .collect()
}

#[test]
fn every_printed_frame_is_explained_as_its_manual_explains_it_and_fails_when_damaged() {
    let rows = printed_frames();
    assert_eq!(rows.len(), MEANINGS.len());
    let mut explainers = ["karat", "vhm-t"].map(|name| {
        let (family, mut target) = (drivers::family(name).unwrap(), Target::at(1));
        // The set-clock example is high word first.
        let _ = target.options.set(family, "word_order", "high_first");
        Explainer::new((family.build)(&target), None)
    });
    for (row, meaning) in rows.iter().zip(MEANINGS) {
        let explained = explainers[usize::from(row[0] == "vhm-t")]
            .line(&format!(
                "{} {}",
                if row[1] == "request" { '>' } else { '<' },
                row[2]
            ))
            .unwrap()
            .unwrap();
        let text = explained
            .details
            .0
            .iter()
            .fold(explained.summary, |text, (name, value)| {
                format!("{text}; {name}: {value}")
            });
        assert!(text.contains(meaning), "{}: {text}", row[3]);
        let bytes = parse_line(&format!("> {}", row[2])).unwrap().unwrap().1;
        for bit in 0..8 * bytes.len() {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(Framing::Rtu.open(&damaged).is_err());
        }
    }
}

#[tokio::test]
async fn the_drivers_send_the_very_requests_that_the_manuals_print() {
    let rows = printed_frames();
    let pdu = |row: usize| {
        Framing::Rtu
            .open(
                &parse_line(&format!("> {}", rows[row][2]))
                    .unwrap()
                    .unwrap()
                    .1,
            )
            .unwrap()
            .pdu
    };
    let layout = hex::decode("030E01501020303132111213C0B0FF00").unwrap();
    let blank = [vec![3, 60], vec![0xFF; 60]].concat();
    let clock = hex::decode("03080A180E1C0204DF07").unwrap();
    let mut port = Replay(vec![
        (pdu(0), pdu(1)),
        (pdu(2), pdu(3)),
        (pdu(4), layout),
        (pdu(5), pdu(6)),
        (pdu(8), clock),
        (vec![3, 0x20, 0, 0, 1], blank),
    ]);
    let mut karat = (drivers::family("karat").unwrap().build)(&Target::at(1));
    let identity = karat.identify(&mut port, super::rig::START).await.unwrap();
    assert_eq!(
        (identity.model.as_str(), identity.serial.as_str()),
        ("KARAT-Kompakt 2-213", "00000005")
    );
    assert_eq!(
        karat.clock(&mut port).await.unwrap().unwrap().to_string(),
        "2015-04-28T14:24:10"
    );
    let start = Start {
        from: Some("2016-07-05T17:00".parse().unwrap()),
        ..Start::default()
    };
    assert_eq!(
        ArchiveReader::new(&*karat, Archive::Hourly, &start)
            .unwrap()
            .step(&mut port)
            .await,
        Ok(Vec::new())
    );

    let (family, mut target) = (drivers::family("vhm-t").unwrap(), Target::at(1));
    target
        .options
        .set(family, "word_order", "high_first")
        .unwrap();
    let (mut vhm, mut port) = (
        (family.build)(&target),
        Replay(vec![(pdu(9), pdu(10)), (pdu(13), pdu(14))]),
    );
    assert_eq!(vhm.read_holding(&mut port, 0x0301, 1).await, Ok(vec![3, 0]));
    assert_eq!(
        vhm.correct_clock(&mut port, 9, &|| "2019-10-07T09:27:10".parse().unwrap())
            .await,
        Ok(())
    );
}
