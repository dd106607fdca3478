//! The file that a TVK writes to a USB stick.

use jiff::tz::TimeZone;

use crate::drivers::tvk::usb;
use crate::simulator::tvk::usb_file;
use crate::store::{Batch, Cursor, Ingested, Purpose};
use crate::tests::rig::*;

/// The file's archives, as those of the meter `m1`.
fn batches_of(file: &[u8]) -> Vec<Batch> {
    let dump = usb::parse(file, &Default::default()).unwrap();
    let mut batches = Vec::new();
    for (archive, entries) in dump.archives {
        batches.push(Batch {
            meter: "m1".into(),
            zone: TimeZone::UTC,
            serial: dump.identity.serial.clone(),
            archive,
            entries,
            cursor: Cursor::default(),
            purpose: Purpose::Import,
        });
    }
    batches
}

#[tokio::test(start_paused = true)]
async fn a_usb_file_and_a_download_give_the_same_records_once() {
    for options in [
        "usb_registers=little",
        "usb_registers=big systems=1 energy_unit=gj",
    ] {
        let site = Site::new();
        let meters = [site.meter("tvk", 1, Some(1200), options)];
        let file = usb_file(&site.setup(1, Some(1200), options)).unwrap();
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, "archives: []")).await;
        for is_first_import in [true, false] {
            for Ingested { counts, .. } in rig.store.ingest_all(batches_of(&file)).await.unwrap() {
                assert_eq!(counts.added > 0, is_first_import);
                assert_eq!(counts.revised, 0);
            }
            rig.holds_everything(&meters[0]).await;
        }
        site.advance_hours(12);
        let rig = rig.restart(&bus(&line, "", &meters, "")).await;
        rig.holds_everything(&meters[0]).await;
    }
}

fn refusal_of(file: &[u8]) -> String {
    let error = usb::parse(file, &Default::default()).err().unwrap();
    error.to_string()
}

#[test]
fn a_truncated_or_foreign_usb_file_is_refused_with_its_offset() {
    let file = usb_file(&Site::new().setup(1, Some(30), "")).unwrap();
    for length in [7, 20, 1000, file.len() - 1] {
        let refusal = refusal_of(&file[..length]);
        let expected = format!("at offset {length}: the file is cut short");
        assert!(refusal.starts_with(&expected), "{refusal}");
    }
    let refusal = refusal_of(b"name,driver\n");
    assert!(refusal.starts_with("at offset 0: the file does not begin with DEVDAT"));
}
