//! Live values of every family: their variants, addresses, faults and resets, and a poll's cost.

use super::rig::*;
use crate::drivers::family;
use crate::live::Status;
use crate::model::{Alarm, EventKind, Point, Quality};
use crate::simulator::{Line, Meter};

const LIVE_ONLY: &str = "archives: [], settings_interval: never";

/// The meters on one sound line, and a gateway that does nothing but poll them.
async fn polling(meters: &[Meter]) -> (Line, Rig) {
    let line = serve("rtu+tcp", meters, "").await;
    let rig = Rig::start(&bus(&line, "", meters, LIVE_ONLY)).await;
    (line, rig)
}

#[tokio::test(start_paused = true)]
async fn all_five_families_share_one_bus_on_every_kind_of_link() {
    for scheme in [
        "rtu+tcp",
        "ascii+tcp",
        "rtu+udp",
        "tcp",
        "rtu://pty",
        "ascii://pty",
    ] {
        let meters = Site::new().five(100);
        let line = serve(scheme, &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, LIVE_ONLY)).await;
        for meter in &meters {
            rig.shows(meter).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn every_variant_of_every_family_reads_as_it_was_set() {
    // The driver, the simulator's options, and the meter's keys in the configuration.
    #[rustfmt::skip]
    let variants = [
        ("tvk", "model=02 systems=1 energy_unit=gj", ""),
        ("tvk", "pressure_unit=kgf", "options: {pressure_unit: kgf/cm2}"),
        ("tmk-n130", "systems=1 energy_unit=gj mnemonic=cyrillic", ""),
        ("karat", "model=223 rates_order=big", ""),
        ("karat", "layout=3130C01050B0 rates_order=words", ""),
        ("vhm-t", "model=tsu energy_unit=mwh", ""),
        ("vhm-t", "model=gefest variant=1", ""),
        ("vhm-t", "variant=1 rates=true", ""),
        ("vhm-t", "variant=0 word_order=high_first serial_order=high_first", ""),
        ("vhm-t", "energy_unit=gj", ""),
        ("piterflow", "model=sv clock=false", ""),
        ("piterflow", "model=k function_48=false text_order=plain", ""),
    ];
    for (driver, options, keys) in variants {
        let meters = [Site::new().meter(driver, 7, Some(100), options)];
        let line = serve("rtu+tcp", &meters, "").await;
        let rig = Rig::start(&bus(&line, "", &meters, &format!("{LIVE_ONLY}, {keys}"))).await;
        rig.shows(&meters[0]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_vhm_is_read_by_its_serial_number_alone_or_as_the_only_meter() {
    for (options, key) in [
        ("", "serial: 1007"),
        ("serial_order=high_first", "serial: \"00001007\""),
        ("", "address: 254"),
    ] {
        let meters = [Site::new().meter("vhm-t", 7, Some(30), options)];
        let line = serve("rtu+tcp", &meters, "").await;
        let text = bus(&line, "timeout: 100ms", &meters, "").replace("address: 7", key);
        let rig = Rig::start(&text).await;
        rig.shows(&meters[0]).await;
        rig.holds_everything(&meters[0]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_request_to_address_0_may_be_answered_from_either_address() {
    for (driver, options) in [
        ("tmk-n130", "reply_to_zero=own"),
        ("tvk", ""),
        ("karat", "broadcast_reply=own"),
        ("piterflow", ""),
    ] {
        let meters = [Site::new().meter(driver, 7, Some(3), options)];
        let line = serve("rtu+tcp", &meters, "").await;
        let text = bus(&line, "", &meters, LIVE_ONLY).replace("address: 7", "address: 0");
        let rig = Rig::start(&text).await;
        rig.shows(&meters[0]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn each_fault_gives_its_alarm_its_qualities_and_its_events() {
    let meters = Site::new().five(30);
    let (_line, rig) = polling(&meters).await;
    let faults_by_family = [
        "temperature_sensor pressure_sensor flow_sensor empty_pipe battery_low hardware",
        "temperature_sensor pressure_sensor flow_sensor",
        "temperature_sensor empty_pipe reverse_flow battery_low hardware",
        "temperature_sensor flow_sensor reverse_flow tamper",
        "flow_sensor empty_pipe tamper hardware",
    ];
    for (meter, faults) in meters.iter().zip(faults_by_family) {
        for fault in faults.split(' ').chain(["none"]) {
            meter.set("fault", fault).unwrap();
            rig.shows(meter).await;
        }
    }
    for kind in [EventKind::AlarmRaised, EventKind::AlarmCleared] {
        let event = rig.first_event("m1", kind).await;
        assert_eq!(event.data["alarm"], Alarm::TemperatureSensorFault.name());
    }
}

#[tokio::test(start_paused = true)]
async fn nan_in_a_register_is_invalid_and_its_neighbours_are_good() {
    let mut meters = Site::new().five(3);
    meters.retain(|meter| meter.driver() != "vhm-t");
    set_on_each(&meters, "nan", "true");
    let (_line, rig) = polling(&meters).await;
    for meter in &meters {
        rig.shows(meter).await;
        let snapshot = rig.snapshot(&name_of(meter));
        let values = &snapshot.reading.as_ref().unwrap().measurements.values;
        assert_eq!(values.quality(Point::volume_flow(1)), Quality::Invalid);
    }
}

#[tokio::test(start_paused = true)]
async fn a_poll_takes_as_few_requests_as_the_meter_allows() {
    let meters = Site::new().five(3);
    let (_line, rig) = polling(&meters).await;
    for (meter, requests) in meters.iter().zip([5, 3, 4, 2, 1]) {
        let mut news = rig.gateway.live().news();
        let mut after_poll = Vec::new();
        while after_poll.len() < 3 {
            let (polled, _) = news.recv().await.unwrap();
            if polled.info.unit_id.unwrap().get() == meter.address() {
                after_poll.push(meter.requests());
            }
        }
        let driver = meter.driver();
        assert_eq!(after_poll[2] - after_poll[1], requests, "{driver}");
        assert_eq!(family(driver).unwrap().poll.requests as u64, requests);
    }
}

#[tokio::test(start_paused = true)]
async fn a_silent_a_refusing_and_a_wrong_meter_are_named_as_that_and_harm_no_other() {
    let site = Site::new();
    let meters: Vec<_> = (1..=5)
        .map(|address| site.meter("karat", address, Some(3), ""))
        .collect();
    meters[0].set("silent", "true").unwrap();
    meters[1].set("exception", "4").unwrap();
    let line = serve("rtu+tcp", &meters, "").await;
    let text = bus(&line, "timeout: 50ms", &meters, LIVE_ONLY)
        .replace("m3, driver: karat", "m3, driver: piterflow")
        .replace("m4,", "m4, serial: 77,");
    let rig = Rig::start(&text).await;
    for (name, cause) in [
        ("m1", "not one byte"),
        ("m2", "refuses function 0x03 with exception 4"),
        ("m3", "another meter"),
        ("m4", "is 00001004, not 77"),
    ] {
        let snapshot = rig.status_becomes(name, Status::Offline).await;
        let error = snapshot.error.as_ref().unwrap();
        assert!(error.contains(cause), "{name}: {error}");
        assert!(snapshot.reading.is_none(), "{name}");
    }
    rig.shows(&meters[4]).await;
    meters[0].set("silent", "false").unwrap();
    rig.shows(&meters[0]).await;
}

#[tokio::test(start_paused = true)]
async fn no_driver_takes_another_family_for_its_own() {
    let meters = Site::new().five(3);
    let line = serve("rtu+tcp", &meters, "").await;
    for driver in FAMILIES {
        let mut others = meters.clone();
        others.retain(|meter| meter.driver() != driver);
        let mut text = bus(&line, "", &others, LIVE_ONLY);
        for other in &others {
            let right_key = format!("driver: {},", other.driver());
            text = text.replace(&right_key, &format!("driver: {driver},"));
        }
        let rig = Rig::start(&text).await;
        for other in &others {
            let snapshot = rig.status_becomes(&name_of(other), Status::Offline).await;
            let error = snapshot.error.as_ref().unwrap();
            assert!(
                error.contains("another meter"),
                "{driver} on {}: {error}",
                other.driver()
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_block_costs_only_its_own_points() {
    let meters = Site::new().five(3);
    // For each of the first four families: a register, and a point of its block.
    let cases = [
        ("300", Point::energy(2)),
        ("225", Point::TOTAL_POWER),
        ("5472", Point::volume_flow(1)),
        ("4128", Point::power(1)),
    ];
    for (meter, (register, _)) in meters.iter().zip(cases) {
        meter.set("refuse", register).unwrap();
    }
    let line = serve("rtu+tcp", &meters, "").await;
    let rig = Rig::start(&bus(&line, "", &meters[..4], LIVE_ONLY)).await;
    for (meter, (_, lost)) in meters.iter().zip(cases) {
        let snapshot = rig.status_becomes(&name_of(meter), Status::Online).await;
        let values = &snapshot.reading.as_ref().unwrap().measurements.values;
        assert_eq!(values.quality(lost), Quality::Absent, "{}", meter.driver());
        let temperature = values.good(Point::temperature(1)).unwrap();
        assert!((temperature - meter.live().values["pipe1_temperature"]).abs() < 1e-4);
    }
}

#[tokio::test(start_paused = true)]
async fn a_passing_zero_reaches_no_consumer_and_a_lasting_one_is_a_reset() {
    let volume = Point::volume(1);
    let meters = Site::new().five(300);
    let (_line, rig) = polling(&meters).await;
    for meter in &meters {
        let name = name_of(meter);
        rig.shows(meter).await;
        let total = meter.live().values["pipe1_volume"];
        let mut news = rig.gateway.live().news();

        meter.set("zero_totals", "1").unwrap();
        let mut qualities = Vec::new();
        while !qualities.ends_with(&[Quality::Suspect, Quality::Good]) {
            let (polled, snapshot) = news.recv().await.unwrap();
            let values = &snapshot.reading.as_ref().unwrap().measurements.values;
            if *polled.info.name != name {
                continue;
            }
            if let Some(published) = values.good(volume) {
                assert!((published / total - 1.0).abs() < 1e-6);
            }
            qualities.push(values.quality(volume));
        }
        assert!(rig.events(&name, EventKind::CounterReset).await.is_empty());

        meter.set("reset_counters", "true").unwrap();
        let reset = rig.first_event(&name, EventKind::CounterReset).await;
        assert_eq!(reset.data["points"]["pipe1_volume"]["to"], 0.0);
        rig.shows(meter).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_replaced_meter_is_an_event_and_its_totals_are_taken_at_once() {
    let meters = Site::new().five(3000);
    let (_line, rig) = polling(&meters).await;
    for meter in &meters {
        let name = name_of(meter);
        rig.shows(meter).await;
        meter.set("serial", "555").unwrap();
        rig.shows(meter).await;
        let event = rig.first_event(&name, EventKind::MeterReplaced).await;
        assert!(event.data["new_serial"].as_str().unwrap().ends_with("555"));
        assert!(rig.events(&name, EventKind::CounterReset).await.is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn a_total_that_falls_across_a_restart_is_suspect_even_without_archives() {
    let meters = Site::new().five(500);
    let line = serve("rtu+tcp", &meters, "").await;
    let text = bus(&line, "", &meters, "archives: [], interval: 10s");
    let rig = Rig::start(&text).await;
    for meter in &meters {
        rig.shows(meter).await;
    }
    let folder = rig.stop().await;
    set_on_each(&meters, "reset_counters", "true");

    let rig = Rig::start_in(folder, &text).await;
    for meter in &meters {
        let snapshot = rig.status_becomes(&name_of(meter), Status::Online).await;
        let values = &snapshot.reading.as_ref().unwrap().measurements.values;
        assert_eq!(values.quality(Point::volume(1)), Quality::Suspect);
    }
}
