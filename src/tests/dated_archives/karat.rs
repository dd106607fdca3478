//! KARAT's read pointer, and its totals of a period that has not ended.

use std::ops::Range;

use super::bench::Bench;
use crate::model::Archive;
use crate::tests::rig::START;

/// The bytes of a 2-213's reply that hold the record's daily index, and its minute, hour, day,
/// month and year.
const DAILY_INDEX: usize = 3;
const TIME: Range<usize> = 7..12;

fn is_past_the_end(reply: &[u8]) -> bool {
    matches!(reply.get(TIME), Some([0xFF, ..]))
}

#[tokio::test(start_paused = true)]
async fn a_karat_gives_the_records_from_before_its_clock_was_reset() {
    let mut bench = Bench::new("karat", "", Some(20), Archive::Hourly).await;
    bench.set("clock_offset", -365 * 86_400, 10);
    bench.assert_all_comes().await;
}

#[tokio::test(start_paused = true)]
async fn a_karat_journal_is_not_read_anew_after_the_clock_went_back_within_the_hour() {
    let mut bench = Bench::new("karat", "", Some(2000), Archive::Events).await;
    bench.set("fault", "empty_pipe", 0);
    bench.set("clock_offset", -600, 0);
    bench.set("fault", "reverse_flow", 0);
    bench.assert_all_comes().await;
    assert!(bench.finish().await < 8);
}

#[tokio::test(start_paused = true)]
async fn a_karat_whose_pointer_stays_on_the_newest_record_is_not_read_for_ever() {
    let mut bench = Bench::new("karat", "", Some(5), Archive::Hourly).await;
    let mut newest = Vec::new();
    bench.port.alter_replies(move |request, reply| {
        let is_hourly_step = request.starts_with(&[0x03, 0x20, 0x01]);
        if is_hourly_step && is_past_the_end(reply) {
            reply.clone_from(&newest);
        } else if is_hourly_step {
            newest.clone_from(reply);
        }
    });
    bench.assert_all_comes().await;
}

#[tokio::test(start_paused = true)]
async fn the_totals_of_a_karat_day_that_is_still_running_are_not_taken_for_its_last() {
    let mut bench = Bench::new("karat", "", Some(100), Archive::Daily).await;
    let mut is_today_shown = false;
    // Today's record follows yesterday's in the integral archive, with the totals so far.
    bench.port.alter_replies(move |request, reply| {
        let is_seek = request.starts_with(&[0x10]);
        let is_step_in_totals = request.starts_with(&[0x03, 0x20, 0x91]);
        if is_seek {
            is_today_shown = false;
        } else if is_step_in_totals && is_past_the_end(reply) && !is_today_shown {
            is_today_shown = true;
            reply[DAILY_INDEX] = 22;
            reply[TIME].copy_from_slice(&[0, 0, 15, 1, 26]);
        }
    });
    bench.assert_all_comes().await;
    assert!(bench.pages().all(|page| page.period.end <= START));
}
