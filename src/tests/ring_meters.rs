//! TVK and TMK-N130 in states that a whole gateway cannot be timed to meet: their drivers ask the simulator directly.

use async_trait::async_trait;

use super::rig::{START, Site};
use crate::drivers::archive::reader::{ArchiveReader, Start};
use crate::drivers::tvk::usb;
use crate::drivers::{self, Driver, MeterError, Target};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::model::{Archive, EnergyUnit, Entry, Measurements, Point, Quality};
use crate::simulator::{self, Meter};
use crate::wire::Request;
use crate::wire::checksum::ccitt_crc;

/// Sees each request's PDU, and may alter the reply.
trait Tamper: FnMut(&[u8], &mut Vec<u8>) + Send + Sync {}
impl<T: FnMut(&[u8], &mut Vec<u8>) + Send + Sync> Tamper for T {}

struct Wire<T>(Meter, T);

#[async_trait]
impl<T: Tamper> Port for Wire<T> {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        let (_, mut reply) = self.0.answer(request.address, &request.pdu).unwrap();
        (self.1)(&request.pdu, &mut reply);
        if request.accepts(&reply) {
            Ok(reply)
        } else {
            Err(LinkError::NoReply(NoReplyCause::Misfit))
        }
    }
}

/// Sets a register, numbered as in the manuals, if the reply holds it.
fn put(request: &[u8], reply: &mut [u8], number: u16, value: u16) {
    let (function, address) = if number > 40_000 {
        (3, number - 40_001)
    } else {
        (4, number - 30_001)
    };
    if let [asked, high, low, _, _] = *request
        && asked == function
        && let Some(index) = address.checked_sub(u16::from_be_bytes([high, low]))
        && let Some(place) = reply[2..].chunks_mut(2).nth(index.into())
    {
        place.copy_from_slice(&value.to_be_bytes());
    }
}

async fn identified(port: &mut Wire<impl Tamper>, options: &[(&str, &str)]) -> Box<dyn Driver> {
    let (family, mut target) = (drivers::family(port.0.driver()).unwrap(), Target::at(1));
    options
        .iter()
        .for_each(|(key, value)| target.options.set(family, key, value).unwrap());
    let mut driver = (family.build)(&target);
    driver.identify(port, START).await.unwrap();
    driver
}

async fn reading(meter: Meter, options: &[(&str, &str)], registers: &[(u16, u16)]) -> Measurements {
    let mut port = Wire(meter, |request: &[u8], reply: &mut Vec<u8>| {
        registers
            .iter()
            .for_each(|(number, value)| put(request, reply, *number, *value))
    });
    identified(&mut port, options)
        .await
        .read(&mut port)
        .await
        .unwrap()
        .unwrap()
}

async fn download(
    meter: &Meter,
    archive: Archive,
    start: Start,
    tamper: impl Tamper,
) -> Result<Vec<Entry>, MeterError> {
    let mut port = Wire(meter.clone(), tamper);
    let mut reader =
        ArchiveReader::new(&*identified(&mut port, &[]).await, archive, &start).unwrap();
    let mut entries = Vec::new();
    for _ in 0..1000 {
        entries.extend(reader.step(&mut port).await?);
        if reader.is_done() {
            return Ok(entries);
        }
    }
    panic!("the download does not end");
}

#[tokio::test(start_paused = true)]
async fn a_unit_changed_between_identifying_and_polling_is_noticed() {
    for name in ["tvk", "tmk-n130"] {
        let site = Site::new();
        let mut port = Wire(
            site.meter(name, 1, Some(3), ""),
            |_: &[u8], _: &mut Vec<u8>| {},
        );
        let mut driver = identified(&mut port, &[]).await;
        driver.read(&mut port).await.unwrap().unwrap();
        // As before each download.
        driver.identify(&mut port, START).await.unwrap();
        port.0 = site.meter(name, 1, Some(3), "energy_unit=gj");
        assert_eq!(driver.read(&mut port).await, Ok(None), "{name}");
        driver.identify(&mut port, START).await.unwrap();
        assert_eq!(
            driver.read(&mut port).await.unwrap().unwrap().units.energy,
            EnergyUnit::Gj,
            "{name}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_pressure_unit_of_a_tvk_holds_for_its_vendor_values_too() {
    let meter = Site::new().meter("tvk", 1, Some(3), "");
    let measurements = reading(
        meter,
        &[("pressure_unit", "kgf/cm2")],
        &[(30137, 6123), (30462, 6124), (30266, 2007)],
    )
    .await;
    let vendor = |name| measurements.vendor.get(name).unwrap().to_string();
    assert_eq!(measurements.values.good(Point::pressure(1)), Some(6.123));
    assert_eq!(
        [
            "pipe1_sensor_pressure",
            "system1_pressure_difference",
            "pressure_unit"
        ]
        .map(vendor),
        ["6.124", "2.007", "kgf/cm2"]
    );
}

#[tokio::test(start_paused = true)]
async fn a_zero_that_a_tmk_puts_in_place_of_a_value_is_not_good_but_its_flow_cutoff_is() {
    // Bits K and C of the channel word, each with the reaction "value = 0".
    let registers = [
        (30084, 1 << 4),
        (40187, 5),
        (30088, 0),
        (30085, 1 << 12),
        (40179, 5),
    ];
    let measurements = reading(
        Site::new().meter("tmk-n130", 1, Some(3), ""),
        &[],
        &registers,
    )
    .await;
    assert_eq!(
        [
            Point::temperature(1),
            Point::temperature_difference(1),
            Point::volume_flow(1)
        ]
        .map(|point| measurements.values.quality(point)),
        [Quality::Substituted, Quality::Substituted, Quality::Good]
    );
}

#[tokio::test(start_paused = true)]
async fn a_tmk_page_keeps_what_was_counted_whatever_its_scheme_says() {
    let meter = Site::new().meter("tmk-n130", 1, Some(60), "");
    let entries = download(
        &meter,
        Archive::Daily,
        Start::default(),
        |request: &[u8], reply: &mut Vec<u8>| {
            if request[0] == 0x41 {
                for page in reply[6..].chunks_mut(191) {
                    // System 2 was switched off during the day, and pipe 5 stood idle.
                    page[55..59].fill(0);
                    page[84] = 0;
                    let crc = ccitt_crc(&page[..107]);
                    page[107..109].copy_from_slice(&crc.to_le_bytes());
                }
            }
        },
    );
    let Some(Entry::Page(page)) = entries.await.unwrap().pop() else {
        panic!("no page")
    };
    assert!(page.contents.consumption.good(Point::energy(2)) > Some(0.0));
    assert!(page.contents.totals.good(Point::volume(5)) > Some(0.0));
}

/// A full fault journal that seems to gain `rate` entries between any two looks at its pointers.
async fn restless_journal(rate: u16) -> Result<Vec<Entry>, MeterError> {
    let mut moved = 0;
    let tamper = move |request: &[u8], reply: &mut Vec<u8>| {
        if request == [4, 0, 43, 0, 3] {
            let [size, tail, head] =
                [2, 4, 6].map(|at| u16::from_be_bytes([reply[at], reply[at + 1]]));
            put(request, reply, 30045, (tail + moved) % (size + 1));
            put(request, reply, 30046, (head + moved) % (size + 1));
            moved += rate;
        }
    };
    download(
        &Site::new().meter("tvk", 1, None, ""),
        Archive::Events,
        Start::default(),
        tamper,
    )
    .await
}

#[tokio::test(start_paused = true)]
async fn a_journal_that_never_rests_is_still_read() {
    assert_eq!(
        restless_journal(2).await.unwrap().len(),
        restless_journal(0).await.unwrap().len() - 2
    );
}

#[tokio::test(start_paused = true)]
async fn a_ring_that_outruns_the_reader_ends_the_download() {
    assert!(
        restless_journal(40)
            .await
            .unwrap_err()
            .to_string()
            .contains("changes faster than it can be read")
    );
}

#[tokio::test(start_paused = true)]
async fn a_search_reply_as_the_tmk_manual_prints_it_costs_only_time() {
    let meter = Site::new().meter("tmk-n130", 1, Some(60), "");
    let start = Start {
        from: Some(START),
        ..Start::default()
    };
    let entries = download(
        &meter,
        Archive::Hourly,
        start,
        |request: &[u8], reply: &mut Vec<u8>| {
            if request[0] == 0x42 {
                reply.insert(5, 0);
            }
        },
    );
    assert_eq!(entries.await.unwrap().len(), meter.records("hourly").len());
}

#[test]
fn unused_cells_in_a_usb_file_do_not_let_a_corrupt_page_pass() {
    let mut file = simulator::tvk::usb_file(&Site::new().setup(1, Some(5), "")).unwrap();
    let word = |file: &[u8], at: usize| usize::from(u16::from_le_bytes([file[at], file[at + 1]]));
    let (mut description, mut data) = (8, 8 + 6 * usize::from(file[7]));
    while word(&file, description) != 0x10 {
        data += word(&file, description + 2) * word(&file, description + 4);
        description += 6;
    }
    let pages = word(&file, description + 4);
    file[data + 130] ^= 1;
    file.splice(data..data, [0xFF; 256].repeat(1000));
    file[description + 4..][..2].copy_from_slice(&(pages as u16 + 1000).to_le_bytes());
    let (_, hourly) = usb::parse(&file, &Default::default())
        .unwrap()
        .archives
        .swap_remove(0);
    let is_sound =
        |entry: &&Entry| matches!(entry, Entry::Page(page) if page.contents.flags.0 == 0);
    assert_eq!(
        (hourly.len(), hourly.iter().filter(is_sound).count()),
        (pages, pages - 1)
    );
}
