//! Feeds any bytes to everything that reads what comes from outside. The fuzz targets and the property tests share
//! these, and each panics only if a promise is broken.

use async_trait::async_trait;
use futures_util::FutureExt;
use jiff::civil::date;

use crate::drivers::archive::reader::{ArchiveReader, Start};
use crate::drivers::settings_table::SettingsRead;
use crate::drivers::{self, Target, tvk};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::model::Archive;
use crate::wire::{Framing, Request, gprs, greeting, transcript};

/// A reply that is found passes its framing's own check, and fits the request.
pub fn framings(bytes: &[u8]) {
    let requests = [
        Request::read(1, 3, 0, 2),
        Request::read(0, 4, 0x0400, 2),
        Request::write_one(1, 2, 3),
        Request::with_counted_reply(1, vec![0x11], 0..=250),
    ];
    for framing in [
        Framing::Rtu,
        Framing::Ascii,
        Framing::Mbap,
        Framing::Gprs { inner_crc: true },
    ] {
        let _ = framing.open(bytes);
        for request in &requests {
            let sent = framing.encode(request.address, &request.pdu, 1);
            if let Some((pdu, place)) = framing.scan(bytes, request, &sent, 1, false).reply {
                assert!(request.accepts(&pdu) && framing.open(&bytes[place]).is_ok());
            }
        }
    }
    let _ = gprs::describe_command(bytes);
    let _ = transcript::parse_line(&String::from_utf8_lossy(bytes));
}

/// What is listed of a caller holds no password and no control character.
pub fn greetings(bytes: &[u8]) {
    let (heartbeat, received) = bytes.split_at(bytes.len().min(2));
    let irz = greeting::irz_identity(received).map(<[u8]>::to_vec);
    for identity in greeting::text_identities(received, heartbeat)
        .into_iter()
        .chain(irz)
    {
        let shown = greeting::shown(&identity);
        assert!(!shown.contains("PSW=") && !shown.contains(char::is_control));
    }
}

pub fn usb_file(bytes: &[u8]) {
    let _ = tvk::usb::parse(bytes, &Default::default());
    let _ = tvk::usb::parse(&[b"DEVDAT", bytes].concat(), &Default::default());
}

/// A meter whose replies are well framed and hold any bytes, until those run out.
struct Babbler<'a>(&'a [u8]);

impl Babbler<'_> {
    fn reply_to(&mut self, request: &Request) -> Option<Vec<u8>> {
        let mut reply = Vec::new();
        while !request.accepts(&reply) {
            let wish = *self.0.split_off_first()?;
            // Where the driver insists on a byte, the next one that it takes is used.
            let fits =
                |byte: &u8| request.fit(&[&reply[..], &[*byte]].concat()) != crate::wire::Fit::No;
            let first = if reply.is_empty() && wish < 0xF0 {
                request.function()
            } else {
                wish
            };
            reply.push(
                (0..=u8::MAX)
                    .map(|step| first.wrapping_add(step))
                    .find(fits)?,
            );
            if reply.len() > 2048 {
                return None;
            }
        }
        Some(reply)
    }
}

#[async_trait]
impl Port for Babbler<'_> {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        self.reply_to(request)
            .ok_or(LinkError::NoReply(NoReplyCause::Nothing))
    }
}

/// The first byte chooses what the driver is asked to do. It comes to an end, and no good value is not a number.
pub fn driver(family: &str, bytes: &[u8]) {
    let (Ok(family), Some((&task, bytes))) = (drivers::family(family), bytes.split_first()) else {
        return;
    };
    let (mut driver, mut port) = ((family.build)(&Target::at(1)), Babbler(bytes));
    let work = async {
        match usize::from(task % 10) {
            0 => drop(
                driver
                    .identify(&mut port, date(2026, 1, 15).at(0, 0, 0, 0))
                    .await,
            ),
            1 => {
                let measurements = driver
                    .read(&mut port)
                    .await
                    .ok()
                    .flatten()
                    .unwrap_or_default();
                assert!(
                    measurements
                        .values
                        .iter()
                        .filter_map(|sample| sample.good())
                        .all(f64::is_finite)
                );
            }
            2 => {
                let mut survey = SettingsRead::of_all(driver.settings_table());
                while !survey.is_done() && survey.step(&mut *driver, &mut port).await.is_ok() {}
            }
            3 | 4 => {
                let (request, reply) = bytes.split_at(usize::from(task / 10).min(bytes.len()));
                driver.explain(request, reply);
            }
            archive => {
                let Some(mut reader) =
                    ArchiveReader::new(&*driver, Archive::ALL[archive - 5], &Start::default())
                else {
                    return;
                };
                // Each step that goes anywhere uses up bytes.
                let mut steps = 0;
                while !reader.is_done() && reader.step(&mut port).await.is_ok() {
                    steps += 1;
                    assert!(steps < 100 + 4 * bytes.len(), "the reader does not end");
                }
            }
        }
    };
    assert!(work.now_or_never().is_some());
}
