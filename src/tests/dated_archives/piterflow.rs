//! The dates that Piterflow's window cannot be placed on, and its password.

use jiff::civil::DateTime;

use super::bench::Bench;
use crate::drivers::{self, Target};
use crate::model::Archive;
use crate::tests::rig::START;

#[tokio::test(start_paused = true)]
async fn what_a_piterflow_window_cannot_reach_is_reported_and_the_rest_arrives() {
    for hours_back in [31, 32, 60] {
        let mut bench = Bench::new("piterflow", "", Some(100), Archive::Hourly).await;
        bench.assert_all_comes().await;
        bench.set("clock_offset", -3600 * hours_back, hours_back + 10);
        bench.finish().await;
        let missing = bench.missing();
        let is_reported = |start: &DateTime| bench.has_reported_damage() && *start < START;
        assert!(missing.iter().all(is_reported), "{hours_back}: {missing:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_piterflow_that_refuses_a_date_after_its_newest_is_not_read_for_ever() {
    let mut bench = Bench::new("piterflow", "", Some(20), Archive::Hourly).await;
    bench.set("clock_offset", 365 * 86_400, 70);
    bench.set("clock_offset", 0, 10);
    // A request ends with its number and the window's date. Any date of 2027 gets exception 3.
    bench.port.alter_replies(|request, reply| {
        if let [0x48, .., high, low, _month, 27, _, _, _, _, _, _] = *request {
            *reply = vec![0xC8, 0, 3, high, low];
        }
    });
    bench.finish().await;
    assert!(bench.missing().iter().all(|start| start.year() == 2027));
    assert!(bench.has_reported_damage());
}

#[tokio::test(start_paused = true)]
async fn a_piterflow_password_is_presented_as_it_was_written() {
    let mut bench = Bench::new("piterflow", "", Some(1), Archive::Hourly).await;
    let table = bench.driver.settings_table();
    let row = &table.rows()[table.find("password").unwrap()];
    let written = table.encode(row, "ключ").unwrap();
    // The authorization block is register 201, and the bytes of each register are swapped.
    bench.port.alter_replies(move |request, _| {
        if let [0x10, 0, 201, _, _, _, second, first, ..] = *request {
            assert_eq!([first, second], written[..2]);
        }
    });

    let family = drivers::family("piterflow").unwrap();
    let mut target = Target::at(1);
    target.options.set(family, "password", "ключ").unwrap();
    let mut driver = (family.build)(&target);
    let outcome = driver.write(&mut bench.port, row, &[0; 8], START).await;
    assert!(outcome.is_err());
}
