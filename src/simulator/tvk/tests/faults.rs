use crate::simulator::ring::test_bench::{ADDRESS, Bench, FORWARDS, float_at, setup, word_at};
use crate::simulator::tvk::build;

const POINTERS: u16 = 30029;
const HOURLY: u8 = 0;
const DAILY: u8 = 1;
const DAILY_TOTALS: u8 = 3;

/// A meter whose newest hourly page was written wholly under the fault.
fn under(fault: &str) -> Bench {
    let mut tvk = Bench::new(build, Some(3), &[]);
    tvk.set("fault", fault);
    tvk.wait(2 * 3600);
    tvk
}

#[test]
fn a_request_that_includes_a_bad_page_is_refused_or_ignored() {
    for (key, expected) in [("refuse_page", Some(vec![0xC1, 4])), ("ignore_page", None)] {
        let mut tvk = Bench::new(build, Some(3), &[]);
        tvk.set(key, "hourly:2");
        tvk.wait(3600);
        let tail = tvk.pointers(POINTERS, HOURLY).tail;
        let [low, high] = tail.to_le_bytes();
        let request = [0x41, HOURLY, FORWARDS, low, high, 2];
        let reply = tvk.meter.answer(ADDRESS, &request, tvk.now);
        assert_eq!(reply.map(|(_, pdu)| pdu), expected);
        assert_eq!(tvk.pages(HOURLY, FORWARDS, tail, 1).count, 1);
        assert_eq!(tvk.records("hourly").len(), 4);
        assert!(tvk.try_set(key, "hourly:5").is_err());
        tvk.set(key, "none");
        assert_eq!(tvk.download(POINTERS, HOURLY).len(), 4);
    }
}

#[test]
fn one_archive_is_refused_alone() {
    let mut tvk = Bench::new(build, Some(48), &[]);
    tvk.set("refuse_archive", "daily_totals");
    assert_eq!(tvk.ask(&[0x41, DAILY_TOTALS, 0, 0, 0, 1]), [0xC1, 2]);
    assert_eq!(tvk.ask(&[0x42, DAILY_TOTALS, 26, 1, 14]), [0xC2, 2]);
    assert_eq!(tvk.download(POINTERS, DAILY).len(), 2);
    tvk.set("refuse_archive", "none");
    assert_eq!(tvk.download(POINTERS, DAILY_TOTALS).len(), 2);
}

#[test]
fn a_flow_out_of_range_is_metered_as_the_contract_one() {
    for (fault, flag, sensed, timer) in [
        ("flow_below_minimum", 0x08, 0.08, 180),
        ("flow_above_maximum", 0x10, 80.0, 178),
    ] {
        let mut tvk = under(fault);
        assert_eq!(tvk.word(30192), 0xA500 | u16::from(flag));
        assert_eq!(tvk.float(30107), tvk.float(40234));
        assert!((tvk.float(30407) - sensed).abs() < 1e-6);
        assert_eq!(tvk.live().quality["pipe1_volume_flow"], "substituted");
        let page = tvk.download(POINTERS, HOURLY).pop().unwrap();
        assert_eq!(page[110], flag);
        assert_eq!(float_at(&page, 4), 10.0);
        assert_eq!(word_at(&page, timer), 60);
    }
}

#[test]
fn a_temperature_out_of_range_is_metered_as_the_contract_one() {
    let mut tvk = under("temperature_out_of_range");
    assert_eq!(tvk.word(30192), 0xA540);
    assert_eq!(tvk.word(30131), tvk.word(40309));
    assert!(tvk.word(30440) > tvk.word(40314));
    assert_eq!(tvk.live().quality["system1_power"], "substituted");
    let page = tvk.download(POINTERS, HOURLY).pop().unwrap();
    assert_eq!(page[110], 0x40);
    assert_eq!(word_at(&page, 52), 6000);
}

#[test]
fn a_functional_failure_is_counted_by_the_contract_power() {
    let mut tvk = under("functional");
    assert_eq!(tvk.word(30267), 0x2000);
    assert_eq!(tvk.total(30237), 0.5);
    let page = tvk.download(POINTERS, HOURLY).pop().unwrap();
    assert_eq!(float_at(&page, 130), 0.25);
    assert!(float_at(&page, 142).abs() < 1e-9);
    assert_eq!(float_at(&page, 150), 0.25);
    assert_eq!(word_at(&page, 166), 60);
    assert_eq!(word_at(&page, 170), 0);
    assert_eq!(word_at(&page, 174), 60);
}

#[test]
fn failed_hardware_disowns_the_values_that_rest_on_it() {
    for (fault, flag, point) in [
        ("totals_storage", 0x20, "system1_energy"),
        ("converter", 0x08, "pipe3_pressure"),
    ] {
        let mut tvk = under(fault);
        let live = tvk.live();
        assert_eq!(tvk.word(30198), flag);
        assert_eq!(live.alarms, ["hardware_fault"]);
        assert!(live.quality.contains_key(point));
        assert!(live.values.contains_key("pipe1_volume_flow"));
    }
}

#[test]
fn demo_mode_shows_in_its_setting() {
    let mut tvk = Bench::new(build, Some(1), &[]);
    tvk.set("demo", "true");
    assert_eq!(tvk.word(40076), 0xA501);
    assert_eq!(tvk.live().alarms, ["service_mode"]);
}

#[test]
fn a_dead_clock_shows_zeros_until_it_is_set() {
    let mut tvk = Bench::new(build, Some(3), &[("clock_step_limit", "1")]);
    tvk.set("dead_clock", "true");
    tvk.set("unsealed", "true");
    assert_eq!(tvk.read(40001, 6), [0xA500; 6]);
    assert_eq!(tvk.live().meter_time, None);
    assert_eq!(tvk.download(POINTERS, HOURLY).len(), 3);
    tvk.write(40001, &[26, 1, 15, 12, 45, 0]).unwrap();
    assert_eq!(tvk.word(40005), 0xA500 | 45);
}

#[test]
fn a_step_of_the_clock_beyond_the_limit_is_refused() {
    let mut tvk = Bench::new(build, Some(1), &[("clock_step_limit", "5")]);
    tvk.set("unsealed", "true");
    assert_eq!(tvk.word(40008), 0xA505);
    assert_eq!(tvk.write(40005, &[25, 1]), Err(3));
    assert_eq!(tvk.write(40005, &[35, 2]), Ok(()));
}

#[test]
fn only_daily_and_monthly_pages_take_the_chosen_hour() {
    let mut tvk = Bench::new(build, Some(24), &[("day_page_hour", "255")]);
    assert_eq!(tvk.download(POINTERS, DAILY)[0][..4], [26, 1, 14, 255]);
    assert_eq!(tvk.download(POINTERS, HOURLY)[0][..4], [26, 1, 14, 12]);
    assert!(build(&setup(Some(1), &[("day_page_hour", "7")])).is_err());
}

#[test]
fn the_units_code_changes_nothing_but_its_register() {
    let mut plain = Bench::new(build, Some(3), &[("energy_unit", "gj")]);
    let options = [("energy_unit", "gj"), ("energy_unit_code", "0")];
    let mut tvk = Bench::new(build, Some(3), &options);
    assert_eq!(tvk.word(40180), 0xA500);
    assert_eq!(tvk.total(30217), plain.total(30217));
}
