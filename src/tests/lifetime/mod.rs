//! Random months of every family, held against what their meters really counted. No statement that
//! calls itself complete may be wrong.
//!
//! `HEATGATE_LIVES` sets how many are lived.

mod incidents;
mod life;
mod reader;

use crate::billing::{Check, Statement, Verdict};
use life::Life;

const USUAL_LIVES: u64 = 72;
/// Doubt must not be the easy way out.
const LEAST_PERCENT_MENDED: u64 = 90;

#[derive(Debug, Default)]
struct Tally {
    lives: u64,
    /// Disturbed, and yet with every hour recorded and no service period open.
    mendable: u64,
    mended: u64,
    complete: u64,
    wrong: u64,
    /// Of the undisturbed ones with two archives.
    not_verified: u64,
}

/// `HEATGATE_LIVES` is a count, or a range such as `5000..10000`.
fn seeds() -> std::ops::Range<u64> {
    let Ok(text) = std::env::var("HEATGATE_LIVES") else {
        return 0..USUAL_LIVES;
    };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    first.parse().unwrap()..end.parse().unwrap()
}

fn rows_with_notes(statement: &Statement) -> String {
    let mut text = String::new();
    for day in &statement.days {
        if !day.notes.is_empty() || !day.verdict.is_complete() {
            text += &format!(
                "  {} {} {}: {:?}\n",
                day.date, day.basis, day.verdict, day.notes
            );
        }
    }
    text
}

#[tokio::test]
async fn no_statement_that_is_complete_is_wrong_and_most_that_can_be_are_complete() {
    let mut tally = Tally::default();
    for seed in seeds() {
        let life = Life::at_random(seed).await;
        let statement = life.statement(Check::ALL).await;
        let story = || {
            format!(
                "seed {seed}: {}\n{}",
                life.story,
                rows_with_notes(&statement)
            )
        };
        if statement.complete
            && let Some(error) = life.first_error_in(&statement)
        {
            println!("WRONG: {error}\n{}", story());
            tally.wrong += 1;
        }
        if life.is_undisturbed && life.has_two_archives() && statement.verdict != Verdict::Verified
        {
            println!("NOT VERIFIED: {}", story());
            tally.not_verified += 1;
        }
        tally.lives += 1;
        tally.complete += u64::from(statement.complete);
        if !life.is_undisturbed && life.is_mendable {
            tally.mendable += 1;
            tally.mended += u64::from(statement.complete);
            if !statement.complete {
                println!("{}", story());
            }
        }
    }
    println!("{tally:?}");
    assert_eq!((tally.wrong, tally.not_verified), (0, 0));
    assert!(
        tally.mendable > 0 && 100 * tally.mended >= LEAST_PERCENT_MENDED * tally.mendable,
        "{tally:?}"
    );
}

#[tokio::test]
async fn without_any_one_of_the_checks_a_wrong_statement_passes_as_complete() {
    use incidents::Incident::*;
    use life::Archives::*;
    for (check, family, archives, incident) in [
        (
            Check::Period,
            "tmk-n130 totals_in_page=false",
            DailyOnly,
            ArchivesCleared,
        ),
        (
            Check::Sums,
            "tmk-n130 totals_in_page=false",
            Both,
            WrongDailyRecord,
        ),
        (Check::Totals, "vhm-t", Both, PulsePreset),
        (
            Check::Energy,
            "tvk energy_unit=gj energy_unit_code=0",
            Both,
            Nothing,
        ),
    ] {
        let mut life = Life::begin(family, archives, 0).await;
        life.live_through(&[(14 * 24 + 15, incident)]).await;

        let checked = life.statement(Check::ALL).await;
        assert!(
            !checked.complete || life.first_error_in(&checked).is_none(),
            "{check}"
        );

        let mut others = Check::ALL.to_vec();
        others.retain(|other| *other != check);
        let unchecked = life.statement(&others).await;
        assert!(unchecked.complete, "{check}: {:#?}", unchecked.checks);
        assert!(life.first_error_in(&unchecked).is_some(), "{check}");
    }
}

#[tokio::test]
async fn a_power_cut_over_the_months_end_takes_no_day_from_a_complete_statement() {
    use life::Archives::*;
    for family in ["tvk systems=1", "tmk-n130", "karat"] {
        for (archives, hours_left, hours_off) in [(Both, 1, 1), (DailyOnly, 3, 7), (Both, 12, 24)] {
            let mut life = Life::begin(family, archives, 0).await;
            life.hours_pass(28 * 24 - hours_left);
            life.meter.set("power_off", &hours_off.to_string()).unwrap();
            life.live_through(&[]).await;

            let statement = life.statement(Check::ALL).await;
            let error = life.first_error_in(&statement);
            assert_eq!(error.filter(|_| statement.complete), None, "{}", life.story);
        }
    }
}

#[tokio::test]
async fn a_gap_is_not_bridged_from_a_used_meters_total_that_was_never_renewed() {
    use incidents::Incident::*;
    let mut life = Life::begin("karat totals_renewal=60", life::Archives::Both, 0).await;
    life.live_through(&[(8 * 24, UsedMeter), (15 * 24 + 6, UnreadArchivesCleared)])
        .await;
    assert_eq!(life.statement(Check::ALL).await.verdict, Verdict::Doubtful);
}
