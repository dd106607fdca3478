use super::rig::*;
use crate::live::Status;
use crate::model::{Alarm, EventKind, Point, Quality};

const LIVE_ONLY: &str = "archives: [], settings_interval: never";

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
    for (driver, options, keys) in [
        ("tvk", "model=02 systems=1 energy_unit=gj", ""),
        (
            "tvk",
            "pressure_unit=kgf",
            "options: {pressure_unit: kgf/cm2}",
        ),
        ("tmk-n130", "systems=1 energy_unit=gj mnemonic=cyrillic", ""),
        ("karat", "model=223 rates_order=big", ""),
        ("karat", "layout=3130C01050B0 rates_order=words", ""),
        ("vhm-t", "model=tsu energy_unit=mwh", ""),
        ("vhm-t", "model=gefest variant=1", ""),
        ("vhm-t", "variant=1 rates=true", ""),
        (
            "vhm-t",
            "variant=0 word_order=high_first serial_order=high_first",
            "",
        ),
        ("vhm-t", "energy_unit=gj", ""),
        ("piterflow", "model=sv clock=false", ""),
        (
            "piterflow",
            "model=k function_48=false text_order=plain",
            "",
        ),
    ] {
        let meters = [Site::new().meter(driver, 7, Some(100), options)];
        let line = serve("rtu+tcp", &meters, "").await;
        Rig::start(&bus(&line, "", &meters, &format!("{LIVE_ONLY}, {keys}")))
            .await
            .shows(&meters[0])
            .await;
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
        let rig =
            Rig::start(&bus(&line, "timeout: 100ms", &meters, "").replace("address: 7", key)).await;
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
        Rig::start(&bus(&line, "", &meters, LIVE_ONLY).replace("address: 7", "address: 0"))
            .await
            .shows(&meters[0])
            .await;
    }
}

#[tokio::test(start_paused = true)]
async fn each_fault_gives_its_alarm_its_qualities_and_its_events() {
    let meters = Site::new().five(30);
    let line = serve("rtu+tcp", &meters, "").await;
    let rig = Rig::start(&bus(&line, "", &meters, LIVE_ONLY)).await;
    let faults = [
        "temperature_sensor pressure_sensor flow_sensor empty_pipe battery_low hardware",
        "temperature_sensor pressure_sensor flow_sensor",
        "temperature_sensor empty_pipe reverse_flow battery_low hardware",
        "temperature_sensor flow_sensor reverse_flow tamper",
        "flow_sensor empty_pipe tamper hardware",
    ];
    for (meter, faults) in meters.iter().zip(faults) {
        for fault in faults.split(' ').chain(["none"]) {
            meter.set("fault", fault).unwrap();
            rig.shows(meter).await;
        }
    }
    assert_eq!(
        rig.first_event("m1", EventKind::AlarmRaised).await.data["alarm"],
        Alarm::TemperatureSensorFault.name()
    );
    assert_eq!(
        rig.first_event("m1", EventKind::AlarmCleared).await.data["alarm"],
        Alarm::TemperatureSensorFault.name()
    );
}

#[tokio::test(start_paused = true)]
async fn nan_in_a_register_is_invalid_and_its_neighbours_are_good() {
    let meters: Vec<_> = Site::new()
        .five(3)
        .into_iter()
        .filter(|meter| meter.driver() != "vhm-t")
        .collect();
    meters
        .iter()
        .for_each(|meter| meter.set("nan", "true").unwrap());
    let line = serve("rtu+tcp", &meters, "").await;
    let rig = Rig::start(&bus(&line, "", &meters, LIVE_ONLY)).await;
    for meter in &meters {
        rig.shows(meter).await;
        let reading = rig
            .snapshot(&format!("m{}", meter.address()))
            .reading
            .clone()
            .unwrap();
        assert_eq!(
            reading.measurements.values.quality(Point::volume_flow(1)),
            Quality::Invalid
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_poll_takes_as_few_requests_as_the_meter_allows() {
    let meters = Site::new().five(3);
    let line = serve("rtu+tcp", &meters, "").await;
    let rig = Rig::start(&bus(&line, "", &meters, LIVE_ONLY)).await;
    for (meter, requests) in meters.iter().zip([5, 3, 4, 2, 1]) {
        let (mut news, mut counts) = (rig.gateway.live().news(), Vec::new());
        while counts.len() < 3 {
            if news.recv().await.unwrap().0.info.unit_id.unwrap().get() == meter.address() {
                counts.push(meter.requests());
            }
        }
        assert_eq!(counts[2] - counts[1], requests, "{}", meter.driver());
        assert_eq!(
            crate::drivers::family(meter.driver()).unwrap().poll.0 as u64,
            requests
        );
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
        assert!(
            snapshot.error.as_ref().unwrap().contains(cause) && snapshot.reading.is_none(),
            "{name}: {:?}",
            snapshot.error
        );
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
        let others: Vec<_> = meters
            .iter()
            .filter(|meter| meter.driver() != driver)
            .cloned()
            .collect();
        let text = others
            .iter()
            .fold(bus(&line, "", &others, LIVE_ONLY), |text, other| {
                text.replace(
                    &format!("driver: {},", other.driver()),
                    &format!("driver: {driver},"),
                )
            });
        let rig = Rig::start(&text).await;
        for other in &others {
            let snapshot = rig
                .status_becomes(&format!("m{}", other.address()), Status::Offline)
                .await;
            assert!(
                snapshot.error.as_ref().unwrap().contains("another meter"),
                "{driver} on {}: {:?}",
                other.driver(),
                snapshot.error
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_block_costs_only_its_own_points() {
    let meters = Site::new().five(3);
    let cases = [
        ("300", Point::energy(2)),
        ("225", Point::TOTAL_POWER),
        ("5472", Point::volume_flow(1)),
        ("4128", Point::power(1)),
    ];
    meters
        .iter()
        .zip(cases)
        .for_each(|(meter, (register, _))| meter.set("refuse", register).unwrap());
    let line = serve("rtu+tcp", &meters, "").await;
    let rig = Rig::start(&bus(&line, "", &meters[..4], LIVE_ONLY)).await;
    for (meter, (_, lost)) in meters.iter().zip(cases) {
        let reading = rig
            .status_becomes(&format!("m{}", meter.address()), Status::Online)
            .await
            .reading
            .clone()
            .unwrap();
        assert_eq!(
            reading.measurements.values.quality(lost),
            Quality::Absent,
            "{}",
            meter.driver()
        );
        assert!(
            (reading
                .measurements
                .values
                .good(Point::temperature(1))
                .unwrap()
                - meter.live().values["pipe1_temperature"])
                .abs()
                < 1e-4
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_passing_zero_reaches_no_consumer_and_a_lasting_one_is_a_reset() {
    let meters = Site::new().five(300);
    let line = serve("rtu+tcp", &meters, "").await;
    let rig = Rig::start(&bus(&line, "", &meters, LIVE_ONLY)).await;
    for meter in &meters {
        let name = format!("m{}", meter.address());
        rig.shows(meter).await;
        let (total, mut news, mut seen) = (
            meter.live().values["pipe1_volume"],
            rig.gateway.live().news(),
            Vec::new(),
        );
        meter.set("zero_totals", "1").unwrap();
        while !seen.ends_with(&[Quality::Suspect, Quality::Good]) {
            let (polled, snapshot) = news.recv().await.unwrap();
            let values = &snapshot.reading.as_ref().unwrap().measurements.values;
            if *polled.info.name == name {
                assert!(
                    values
                        .good(Point::volume(1))
                        .is_none_or(|value| (value / total - 1.0).abs() < 1e-6)
                );
                seen.push(values.quality(Point::volume(1)));
            }
        }
        assert!(rig.events(&name, EventKind::CounterReset).await.is_empty());
        meter.set("reset_counters", "true").unwrap();
        assert_eq!(
            rig.first_event(&name, EventKind::CounterReset).await.data["points"]["pipe1_volume"]["to"],
            0.0
        );
        rig.shows(meter).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_replaced_meter_is_an_event_and_its_totals_are_taken_at_once() {
    let meters = Site::new().five(3000);
    let line = serve("rtu+tcp", &meters, "").await;
    let rig = Rig::start(&bus(&line, "", &meters, LIVE_ONLY)).await;
    for meter in &meters {
        let name = format!("m{}", meter.address());
        rig.shows(meter).await;
        meter.set("serial", "555").unwrap();
        rig.shows(meter).await;
        assert!(
            rig.first_event(&name, EventKind::MeterReplaced).await.data["new_serial"]
                .as_str()
                .unwrap()
                .ends_with("555")
        );
        assert!(rig.events(&name, EventKind::CounterReset).await.is_empty());
    }
}
