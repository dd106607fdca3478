//! Changes of unit, odd pages, restless rings and USB files.

use super::bench::*;
use crate::drivers::archive::source::Start;
use crate::drivers::tvk::usb;
use crate::drivers::{MeterError, Options};
use crate::model::{Archive, EnergyUnit, Entry, Point, Quality};
use crate::simulator;
use crate::tests::rig::{START, Site};
use crate::wire::checksum::ccitt_crc;
use crate::wire::request::READ_INPUT;

#[tokio::test(start_paused = true)]
async fn a_unit_changed_between_identifying_and_polling_is_noticed() {
    for name in ["tvk", "tmk-n130"] {
        let site = Site::new();
        let mut port = DirectPort {
            meter: site.meter(name, 1, Some(3), ""),
            alter: unaltered,
        };
        let mut driver = identified(&mut port, &[]).await;
        driver.read(&mut port).await.unwrap().unwrap();
        // As before each download.
        driver.identify(&mut port, START).await.unwrap();

        port.meter = site.meter(name, 1, Some(3), "energy_unit=gj");
        assert_eq!(driver.read(&mut port).await, Ok(None), "{name}");

        driver.identify(&mut port, START).await.unwrap();
        let measurements = driver.read(&mut port).await.unwrap().unwrap();
        assert_eq!(measurements.units.energy, EnergyUnit::Gj, "{name}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_pressure_unit_of_a_tvk_holds_for_its_vendor_values_too() {
    let meter = Site::new().meter("tvk", 1, Some(3), "");
    let options = [("pressure_unit", "kgf/cm2")];
    let registers = [(30137, 6123), (30462, 6124), (30266, 2007)];
    let measurements = poll(meter, &options, &registers).await;

    let vendor = |name| measurements.vendor.get(name).unwrap().to_string();
    assert_eq!(measurements.values.good(Point::pressure(1)), Some(6.123));
    assert_eq!(vendor("pipe1_sensor_pressure"), "6.124");
    assert_eq!(vendor("system1_pressure_difference"), "2.007");
    assert_eq!(vendor("pressure_unit"), "kgf/cm2");
}

#[tokio::test(start_paused = true)]
async fn a_zero_that_a_tmk_puts_in_place_of_a_value_is_not_good_but_its_flow_cutoff_is() {
    let meter = Site::new().meter("tmk-n130", 1, Some(3), "");
    // Bits K and C of the channel word, each with the reaction "value = 0".
    let registers = [
        (30084, 1 << 4),
        (40187, 5),
        (30088, 0),
        (30085, 1 << 12),
        (40179, 5),
    ];
    let measurements = poll(meter, &[], &registers).await;

    let quality = |point| measurements.values.quality(point);
    assert_eq!(quality(Point::temperature(1)), Quality::Substituted);
    assert_eq!(
        quality(Point::temperature_difference(1)),
        Quality::Substituted
    );
    assert_eq!(quality(Point::volume_flow(1)), Quality::Good);
}

#[tokio::test(start_paused = true)]
async fn a_tmk_page_keeps_what_was_counted_whatever_its_scheme_says() {
    let meter = Site::new().meter("tmk-n130", 1, Some(60), "");
    let alter = |request: &[u8], reply: &mut Vec<u8>| {
        if request[0] != READ_PAGES {
            return;
        }
        for page in reply[6..].chunks_mut(191) {
            // Pipe 5 stood idle, and system 2 was switched off during the day.
            page[55..59].fill(0);
            page[84] = 0;
            let crc = ccitt_crc(&page[..107]);
            page[107..109].copy_from_slice(&crc.to_le_bytes());
        }
    };
    let entries = download(&meter, Archive::Daily, Start::default(), alter).await;

    let Some(Entry::Page(page)) = entries.unwrap().pop() else {
        panic!("no page")
    };
    assert!(page.contents.consumption.good(Point::energy(2)) > Some(0.0));
    assert!(page.contents.totals.good(Point::volume(5)) > Some(0.0));
}

/// Downloads a full fault journal that seems to gain `rate` entries between any two looks at its
/// pointers.
async fn download_growing_journal(rate: u16) -> Result<Vec<Entry>, MeterError> {
    const READ_POINTERS: [u8; 5] = [READ_INPUT, 0, 43, 0, 3];
    let mut moved = 0;
    let alter = move |request: &[u8], reply: &mut Vec<u8>| {
        if request != READ_POINTERS {
            return;
        }
        let register = |at: usize| u16::from_be_bytes([reply[at], reply[at + 1]]);
        let cells = register(2) + 1;
        let tail = register(4);
        let head = register(6);
        set_register(request, reply, 30045, (tail + moved) % cells);
        set_register(request, reply, 30046, (head + moved) % cells);
        moved += rate;
    };
    let meter = Site::new().meter("tvk", 1, None, "");
    download(&meter, Archive::Events, Start::default(), alter).await
}

#[tokio::test(start_paused = true)]
async fn a_journal_that_never_rests_is_still_read() {
    let growing = download_growing_journal(2).await.unwrap();
    let resting = download_growing_journal(0).await.unwrap();
    assert_eq!(growing.len(), resting.len() - 2);
}

#[tokio::test(start_paused = true)]
async fn a_ring_that_outruns_the_reader_ends_the_download() {
    let error = download_growing_journal(40).await.unwrap_err().to_string();
    assert!(error.contains("changes faster than it can be read"));
}

#[tokio::test(start_paused = true)]
async fn a_search_reply_as_the_tmk_manual_prints_it_costs_only_time() {
    let meter = Site::new().meter("tmk-n130", 1, Some(60), "");
    let start = Start {
        from: Some(START),
        ..Start::default()
    };
    let alter = |request: &[u8], reply: &mut Vec<u8>| {
        if request[0] == FIND_PAGE {
            reply.insert(5, 0);
        }
    };
    let entries = download(&meter, Archive::Hourly, start, alter).await;
    assert_eq!(entries.unwrap().len(), meter.records("hourly").len());
}

/// Where the hourly pages lie in a USB file.
struct HourlySet {
    /// Of the number of pages, in the set's description.
    count_offset: usize,
    data_offset: usize,
    pages: usize,
}

impl HourlySet {
    const ID: usize = 0x10;

    fn in_file(file: &[u8]) -> Self {
        let word = |at: usize| usize::from(u16::from_le_bytes([file[at], file[at + 1]]));
        let mut description = 8;
        let mut data_offset = 8 + 6 * usize::from(file[7]);
        while word(description) != Self::ID {
            data_offset += word(description + 2) * word(description + 4);
            description += 6;
        }
        Self {
            count_offset: description + 4,
            data_offset,
            pages: word(description + 4),
        }
    }
}

#[test]
fn unused_cells_in_a_usb_file_do_not_let_a_corrupt_page_pass() {
    const UNUSED_CELLS: usize = 1000;
    let mut file = simulator::tvk::usb_file(&Site::new().setup(1, Some(5), "")).unwrap();
    let set = HourlySet::in_file(&file);
    file[set.data_offset + 130] ^= 1;
    let unused = [0xFF; 256].repeat(UNUSED_CELLS);
    file.splice(set.data_offset..set.data_offset, unused);
    let cells = (set.pages + UNUSED_CELLS) as u16;
    file[set.count_offset..][..2].copy_from_slice(&cells.to_le_bytes());

    let dump = usb::parse(&file, &Options::default()).unwrap();
    let (_, hourly) = &dump.archives[0];
    let is_sound =
        |entry: &&Entry| matches!(entry, Entry::Page(page) if page.contents.flags.0 == 0);
    assert_eq!(hourly.len(), set.pages);
    assert_eq!(hourly.iter().filter(is_sound).count(), set.pages - 1);
}

#[test]
fn the_pointers_show_the_byte_order_of_a_usb_file_whose_clock_does_not() {
    for options in ["usb_registers=little", "usb_registers=big"] {
        let sound = simulator::tvk::usb_file(&Site::new().setup(1, Some(5), options)).unwrap();
        let clock = [26, 1, 15, 12, 30, 20].map(|field: u16| match options {
            "usb_registers=little" => field.to_le_bytes(),
            _ => field.to_be_bytes(),
        });
        let is_clock = |bytes: &[u8]| {
            let registers = bytes.chunks(2).zip(clock);
            registers
                .into_iter()
                .all(|(found, field)| found.contains(&(field[0] | field[1])))
        };
        let at = sound.windows(12).position(is_clock).unwrap();
        let expected = usb::parse(&sound, &Options::default()).unwrap();
        // A dead clock, and one that shows a possible time either way.
        for byte in [0, 1] {
            let mut file = sound.clone();
            file[at - 1..at + 13].fill(byte);
            file[at - 1] = sound[at - 1];
            let dump = usb::parse(&file, &Options::default()).unwrap();
            assert_eq!(dump.identity, expected.identity, "{options}");
            assert_eq!(dump.archives, expected.archives, "{options}");
        }
    }
}
