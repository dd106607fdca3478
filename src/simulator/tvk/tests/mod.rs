mod archives;
mod registers;

use crate::simulator::ring::test_bench::Bench;

const POINTERS: u16 = 30029;

fn bench(history_hours: Option<u32>, options: &[(&str, &str)]) -> Bench {
    Bench::new(super::build, history_hours, options)
}
