//! Meters go through random incidents, and are read over a bad line by a gateway that is often
//! restarted.

use fastrand::Rng;

use super::bench::Bench;
use crate::drivers::MeterError;
use crate::model::Archive::{Daily, Events, Hourly};

const INCIDENTS: usize = 8;

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// How far a meter's clock is ahead, in hours.
struct ClockOffset {
    current: i64,
    furthest: i64,
    /// The clock is never more than this behind the latest time that it has shown.
    most_back: i64,
}

impl ClockOffset {
    fn shift(&mut self, hours: i64) {
        self.current = (self.current + hours).max(self.furthest - self.most_back);
        self.furthest = self.furthest.max(self.current);
    }
}

fn cause_incident(bench: &mut Bench, random: &mut Rng, offset: &mut ClockOffset) {
    let then_hours = pick(random, &[0, 1, 2, 7, 40, 70]);
    match random.u8(..10) {
        0..=3 => {
            offset.shift(pick(random, &[-1, -1, -2, -9, -30, -100, 1, 5, 900]));
            bench.set("clock_offset", 3600 * offset.current, then_hours);
        }
        4 => bench.set("power_off", random.u8(1..60), then_hours),
        5 => bench.set("clear_archives", true, then_hours),
        6 | 7 => bench.set("damage", format!("hourly:{}", random.u8(1..9)), then_hours),
        _ => bench.set("fault", pick(random, &["reverse_flow", "none"]), then_hours),
    }
}

/// Up to two downloads, each of which may be cut short.
async fn read_over_bad_line(bench: &mut Bench, random: &mut Rng) {
    bench.port.mishap_chance = 0.03;
    for _ in 0..random.u8(..3) {
        let outcome = bench.read(random.usize(1..80)).await;
        assert!(
            matches!(outcome, Ok(_) | Err(MeterError::Link(_))),
            "{outcome:?}: {}",
            bench.log
        );
    }
}

/// `variants` are the simulator's options. For `most_back`, see [`ClockOffset`].
async fn live_through(family: &str, variants: &[&str], most_back: i64) {
    for seed in 0..100 {
        let mut random = Rng::with_seed(seed);
        let archive = pick(&mut random, &[Hourly, Hourly, Daily, Events]);
        // An archive that has wrapped is slow to read, so few meters are that old.
        let has_wrapped = seed % 60 == 59;
        let hours = if has_wrapped {
            None
        } else {
            Some(random.u32(1..120))
        };
        let options = pick(&mut random, variants);
        let mut bench = Bench::new(family, options, hours, archive).await;
        bench.log.insert_str(0, &format!("seed {seed}, "));
        bench.port.random = random.fork();

        let mut offset = ClockOffset {
            current: 0,
            furthest: 0,
            most_back,
        };
        for _ in 0..INCIDENTS {
            cause_incident(&mut bench, &mut random, &mut offset);
            read_over_bad_line(&mut bench, &mut random).await;
            if random.bool() {
                bench.assert_all_comes().await;
            }
        }
        bench.assert_all_comes().await;
    }
}

#[tokio::test(start_paused = true)]
async fn whatever_a_karat_lives_through_its_records_arrive() {
    live_through("karat", &["", "model=223"], 1000).await;
}

#[tokio::test(start_paused = true)]
async fn whatever_a_vhm_lives_through_its_records_arrive() {
    let variants = [
        "",
        "model=tsu journal_end=short",
        "journal_end=exception",
        "journal_end=zeros",
    ];
    live_through("vhm-t", &variants, 1000).await;
}

#[tokio::test(start_paused = true)]
async fn whatever_a_piterflow_lives_through_its_records_arrive() {
    live_through("piterflow", &["", "function_48=false"], 24).await;
}
