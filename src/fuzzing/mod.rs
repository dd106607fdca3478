//! Feeds any bytes to everything that reads what comes from outside. The fuzz targets and the
//! property tests share these, and each panics only if a promise is broken. Most bytes are refused,
//! and that breaks none, so errors are dropped throughout.

mod dialogue;

pub use dialogue::altered_dialogue;

use async_trait::async_trait;
use futures_util::FutureExt;
use jiff::civil::{DateTime, date};

use crate::drivers::archive::reader::ArchiveReader;
use crate::drivers::archive::source::Start;
use crate::drivers::settings_table::SettingsRead;
use crate::drivers::{self, Driver, Options, Target, tvk};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::model::Archive;
use crate::wire::request::{READ_HOLDING, READ_INPUT, REPORT_ID};
use crate::wire::{Fit, Framing, Request, gprs, greeting, transcript};

const NOW: DateTime = date(2026, 1, 15).at(0, 0, 0, 0);

/// A reply that is found passes its framing's own check, and fits the request.
pub fn framings(bytes: &[u8]) {
    let requests = [
        Request::read(1, READ_HOLDING, 0, 2),
        Request::read(0, READ_INPUT, 0x0400, 2),
        Request::write_one(1, 2, 3),
        Request::with_counted_reply(1, vec![REPORT_ID], 0..=250),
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
                assert!(request.accepts(&pdu));
                assert!(framing.open(&bytes[place]).is_ok());
            }
        }
    }
    let _ = gprs::describe_command(bytes);
    let _ = transcript::parse_line(&String::from_utf8_lossy(bytes));
}

/// What is listed of a caller holds no password and no control character.
pub fn greetings(bytes: &[u8]) {
    let (heartbeat, received) = bytes.split_at(bytes.len().min(2));
    let mut identities = greeting::text_identities(received, heartbeat);
    if let Some(identity) = greeting::irz_identity(received) {
        identities.push(identity.to_vec());
    }
    for identity in identities {
        let shown = greeting::shown(&identity);
        assert!(!shown.contains("PSW="));
        assert!(!shown.contains(char::is_control));
    }
}

pub fn usb_file(bytes: &[u8]) {
    let options = Options::default();
    let _ = tvk::usb::parse(bytes, &options);
    let _ = tvk::usb::parse(&[b"DEVDAT", bytes].concat(), &options);
}

/// The first byte chooses what the driver is asked to do. It comes to an end, and every good value
/// is a number.
pub fn driver(family: &str, bytes: &[u8]) {
    let Ok(family) = drivers::family(family) else {
        return;
    };
    let Some((&task, bytes)) = bytes.split_first() else {
        return;
    };
    let mut driver = (family.build)(&Target::at(1));
    let work = perform(Task::from_byte(task), &mut *driver, bytes);
    // Nothing here waits, so the work is done when it has been polled once.
    assert!(work.now_or_never().is_some());
}

enum Task {
    Identify,
    Poll,
    ReadSettings,
    /// The bytes are a request of this length, and its reply.
    Explain {
        request_length: usize,
    },
    Download(Archive),
}

impl Task {
    fn from_byte(byte: u8) -> Self {
        match usize::from(byte % 10) {
            0 => Self::Identify,
            1 => Self::Poll,
            2 => Self::ReadSettings,
            3 | 4 => Self::Explain {
                request_length: usize::from(byte / 10),
            },
            digit => Self::Download(Archive::ALL[digit - 5]),
        }
    }
}

async fn perform(task: Task, driver: &mut dyn Driver, bytes: &[u8]) {
    let mut meter = ArbitraryMeter { bytes };
    match task {
        Task::Identify => {
            let _ = driver.identify(&mut meter, NOW).await;
        }
        Task::Poll => poll(driver, &mut meter).await,
        Task::ReadSettings => read_settings(driver, &mut meter).await,
        Task::Explain { request_length } => {
            let (request, reply) = bytes.split_at(request_length.min(bytes.len()));
            driver.explain(request, reply);
        }
        Task::Download(archive) => download(driver, &mut meter, archive).await,
    }
}

async fn poll(driver: &mut dyn Driver, meter: &mut dyn Port) {
    let Ok(Some(measurements)) = driver.read(meter).await else {
        return;
    };
    for sample in measurements.values.iter() {
        assert!(sample.good().is_none_or(f64::is_finite));
    }
}

async fn read_settings(driver: &mut dyn Driver, meter: &mut dyn Port) {
    let mut read = SettingsRead::of_all(driver.settings_table());
    while !read.is_done() {
        if read.step(driver, meter).await.is_err() {
            return;
        }
    }
}

async fn download(driver: &mut dyn Driver, meter: &mut ArbitraryMeter<'_>, archive: Archive) {
    let Some(mut reader) = ArchiveReader::new(driver, archive, &Start::default()) else {
        return;
    };
    // Each step that goes anywhere uses up bytes.
    let step_limit = 100 + 4 * meter.bytes.len();
    let mut steps = 0;
    while !reader.is_done() {
        if reader.step(meter).await.is_err() {
            return;
        }
        steps += 1;
        assert!(steps < step_limit, "the reader does not end");
    }
}

/// A meter whose replies are well framed and hold any bytes, until those run out.
struct ArbitraryMeter<'a> {
    bytes: &'a [u8],
}

impl ArbitraryMeter<'_> {
    const LONGEST_REPLY: usize = 2048;
    /// A reply whose first byte is below this begins with the request's function. The others may
    /// become exceptions.
    const RARE_FIRST_BYTES: u8 = 0xF0;

    fn reply_to(&mut self, request: &Request) -> Option<Vec<u8>> {
        let mut reply = Vec::new();
        while !request.accepts(&reply) {
            let mut byte = *self.bytes.split_off_first()?;
            if reply.is_empty() && byte < Self::RARE_FIRST_BYTES {
                byte = request.function();
            }
            reply.push(first_fitting_byte(request, &reply, byte)?);
            if reply.len() > Self::LONGEST_REPLY {
                return None;
            }
        }
        Some(reply)
    }
}

/// `wanted`, or where the driver insists on another byte, the next one that it takes.
fn first_fitting_byte(request: &Request, reply: &[u8], wanted: u8) -> Option<u8> {
    let fits = |byte: &u8| request.fit(&[reply, &[*byte]].concat()) != Fit::No;
    let mut candidates = (0..=u8::MAX).map(|step| wanted.wrapping_add(step));
    candidates.find(fits)
}

#[async_trait]
impl Port for ArbitraryMeter<'_> {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        let reply = self.reply_to(request);
        reply.ok_or(LinkError::NoReply(NoReplyCause::Nothing))
    }
}
