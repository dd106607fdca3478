//! Meters that are told to be silent or to refuse.

use super::support::{REQUEST_PDU, frozen_clock, meter, setup};
use crate::simulator::{DRIVERS, Meter};

#[test]
fn silent_and_refusing_meters_count_their_own_requests_and_do_not_act() {
    let meter = meter(1);
    meter.set("exception", "0x84").unwrap();
    assert_eq!(meter.answer(1, REQUEST_PDU), Some((1, vec![0x83, 132])));
    assert_eq!(meter.answer(2, REQUEST_PDU), None);
    meter.set("silent", "true").unwrap();
    assert_eq!(meter.answer(1, REQUEST_PDU), None);
    assert_eq!(meter.requests(), 2);
    assert_eq!(meter.changes(), 0);
}

#[test]
fn every_family_refuses_on_demand_but_only_its_own_requests() {
    for driver in DRIVERS {
        let meter = Meter::new(driver, &setup(1), &frozen_clock()).unwrap();
        meter.set("exception", "6").unwrap();
        let mut pdu = vec![0x83, 6];
        if driver == "vkt-7" {
            pdu.push(0x3F);
        }
        let refusal = Some((1, pdu));
        assert_eq!(meter.answer(1, REQUEST_PDU), refusal, "{driver}");
        assert_eq!(meter.answer(2, REQUEST_PDU), None, "{driver}");
    }
}
