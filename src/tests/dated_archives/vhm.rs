//! VHM-T's shifting indexes, the scale of its journals, and its word order.

use super::bench::Bench;
use crate::model::{Archive, Entry, Page, Point, Units, VendorValue};
use crate::tests::rig::START;

#[tokio::test(start_paused = true)]
async fn an_erased_record_inside_a_vhm_journal_hides_no_other() {
    const HEADER_BYTES: usize = 5;
    const RECORD_BYTES: usize = 28;
    for erased_index in 0..14 {
        let mut bench = Bench::new("vhm-t", "", Some(5), Archive::Hourly).await;
        bench.assert_all_comes().await;
        bench.port.site.advance_hours(14);
        bench.port.alter_replies(move |request, reply| {
            let [0x44, 1, 0, first_index, _count] = *request else {
                return;
            };
            let records = reply[HEADER_BYTES..].chunks_mut(RECORD_BYTES);
            for (index, record) in (first_index..).zip(records) {
                if index == erased_index {
                    record.fill(0xFF);
                }
            }
        });
        bench.finish().await;
        assert_eq!(bench.missing().len(), 1, "{erased_index}");
    }
}

#[tokio::test(start_paused = true)]
async fn vhm_events_between_two_that_are_alike_are_not_skipped() {
    let mut bench = Bench::new("vhm-t", "", Some(5), Archive::Events).await;
    bench.set("fault", "tamper", 0);
    bench.finish().await;
    bench.set("fault", "reverse_flow", 0);
    bench.set("fault", "tamper", 0);
    bench.entries.clear();
    bench.finish().await;
    let is_reverse_flow =
        |entry: &Entry| matches!(entry, Entry::Journal(event) if event.text.contains("reverse"));
    assert!(bench.entries.iter().any(is_reverse_flow));
}

#[tokio::test(start_paused = true)]
async fn the_scale_of_vhm_journals_is_settled_by_the_meter() {
    for options in [
        "journal_energy=mcal energy_unit=gj",
        "journal_energy=mcal energy_unit=mwh",
        "journal_energy=tenths",
    ] {
        let mut bench = Bench::new("vhm-t", options, Some(300), Archive::Daily).await;
        // So the two counts that are compared were not taken at the same time.
        bench.set("damage", "hourly:1", 0);
        bench.finish().await;
        let contents = &bench.pages().last().unwrap().contents;
        let totals = contents.totals.converted(contents.units, Units::default());
        let found = totals.good(Point::energy(1)).unwrap();
        let newest = bench.port.meter.records("daily").pop().unwrap();
        let held = newest.totals["system1_energy"];
        assert!(
            (found - held).abs() < 1e-9,
            "{options}: {found}, not {held}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn vhm_journal_energy_that_fits_no_scale_is_no_value() {
    const HIGHEST_ENERGY_BYTE: usize = 8;
    let mut bench = Bench::new("vhm-t", "", Some(300), Archive::Daily).await;
    bench.port.alter_replies(|request, reply| {
        let reads_hour_start = request == [0x03, 0x11, 0x00, 0, 4];
        if reads_hour_start {
            reply[HIGHEST_ENERGY_BYTE] = 0x40;
        }
    });
    bench.assert_all_comes().await;
    for Page { contents, .. } in bench.pages() {
        assert!(contents.totals.good(Point::energy(1)).is_none());
        let count = contents.vendor.get("energy_count");
        assert!(matches!(count, Some(VendorValue::Integer(1..))));
    }
}

#[tokio::test(start_paused = true)]
async fn the_word_order_of_a_vhm_is_found_however_wrong_either_clock_is() {
    for options in [
        "variant=0",
        "variant=0 word_order=high_first",
        "",
        "word_order=high_first",
    ] {
        let mut bench = Bench::new("vhm-t", options, Some(300), Archive::Hourly).await;
        for year in (1970..2100).step_by(10) {
            let now = START.with().year(year).build().unwrap();
            bench.driver.identify(&mut bench.port, now).await.unwrap();
            let clock = bench.driver.clock(&mut bench.port).await;
            assert_eq!(clock, Ok(Some(START)), "{options} in {year}");
        }
    }
}
