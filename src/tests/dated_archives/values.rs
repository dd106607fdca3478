//! Values that a KARAT, a VHM-T or a Piterflow disowns, or gives in another unit.

use super::bench::Bench;
use crate::model::{Archive, Measurements, Point, Quality, Units};
use crate::tests::rig::START;

async fn polled(bench: &mut Bench) -> Measurements {
    bench.driver.read(&mut bench.port).await.unwrap().unwrap()
}

#[tokio::test]
async fn a_flag_that_says_a_value_cannot_be_computed_makes_it_a_sensor_fault() {
    for (family, bits, point) in [
        ("piterflow", &[3, 6, 7, 8, 10][..], Point::volume_flow(1)),
        ("karat", &[16], Point::power(1)),
    ] {
        let mut bench = Bench::new(family, "", Some(3), Archive::Hourly).await;
        assert_eq!(
            polled(&mut bench).await.values.quality(point),
            Quality::Good
        );
        for bit in bits {
            bench.set("status_bit", bit, 0);
            let quality = polled(&mut bench).await.values.quality(point);
            assert_eq!(quality, Quality::SensorFault, "{family}, bit {bit}");
        }
    }
}

#[tokio::test]
async fn a_karat_power_of_a_thousand_times_its_flow_and_difference_is_not_good() {
    let mut bench = Bench::new("karat", "", Some(3), Archive::Hourly).await;
    // The power, 0x1570, is the fifth float from 0x1568 on.
    bench.port.alter_replies(|request, reply| {
        if request.starts_with(&[0x03, 0x15, 0x68]) {
            let power: &mut [u8; 4] = reply[18..].first_chunk_mut().unwrap();
            *power = (1000.0 * f32::from_le_bytes(*power)).to_le_bytes();
        }
    });
    let values = polled(&mut bench).await.values;
    assert_eq!(values.quality(Point::power(1)), Quality::Suspect);
    assert_eq!(values.quality(Point::mass_flow(1)), Quality::Good);
}

#[tokio::test]
async fn only_exceptions_1_to_3_say_that_a_vhm_has_no_unit_register() {
    let mut bench = Bench::new("vhm-t", "", Some(3), Archive::Hourly).await;
    bench.set("refuse", 0x1014, 0);
    for code in 1..=4 {
        bench.set("refuse_with", code, 0);
        let identity = bench.driver.identify(&mut bench.port, START).await;
        assert_eq!(identity.is_ok(), code <= 3, "exception {code}");
    }
}

#[tokio::test]
async fn the_history_of_a_vhm_whose_unit_was_changed_this_hour_is_as_it_was() {
    for options in [
        "journal_energy=unit",
        "journal_energy=tenths",
        "journal_energy=mcal",
    ] {
        let mut bench = Bench::new("vhm-t", options, Some(300), Archive::Hourly).await;
        let before = bench.port.meter.records("hourly").pop().unwrap();
        let gcal = before.totals["system1_energy"];
        bench.set("energy_unit", "gj", 0);
        bench.driver.identify(&mut bench.port, START).await.unwrap();
        bench.finish().await;

        let mut newest = bench.pages().last().unwrap().contents.clone();
        newest.convert_to(Units::default());
        let found = newest.totals.good(Point::energy(1)).unwrap();
        assert!(
            (found - gcal).abs() < 0.002,
            "{options}: {found} for {gcal}"
        );

        let live = polled(&mut bench).await;
        let gj = live.vendor.get("hour_start_system1_energy").unwrap();
        assert!(
            (gj.number().unwrap() - 4.1868 * gcal).abs() < 0.01,
            "{options}"
        );
    }
}

#[tokio::test]
async fn a_piterflow_that_is_older_than_its_manual_says_so() {
    let mut bench = Bench::new("piterflow", "", Some(3), Archive::Hourly).await;
    assert_eq!(polled(&mut bench).await.faults, []);
    bench.port.alter_replies(|request, reply| {
        if request == [0x03, 0, 0, 0, 2] {
            reply[4..].copy_from_slice(&[3, 14]);
        }
    });
    bench.driver.identify(&mut bench.port, START).await.unwrap();
    assert_eq!(
        polled(&mut bench).await.faults[0].name,
        "firmware_older_than_3_15"
    );
}
