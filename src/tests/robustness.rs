//! Seeded property tests: any bytes, any split, no panic, no hang, and no value from a corrupted frame.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::rig::{FAMILIES, Site};
use crate::fuzzing;
use crate::wire::{Framing, Request};

/// Small numbers make dates, counts and pointers far more often than any bytes do.
fn bytes(longest: usize) -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        vec(any::<u8>(), 0..longest),
        vec(0..13u8, 0..longest),
        vec(prop_oneof![Just(0), Just(0xFF), 0..4u8], 0..longest)
    ]
}

fn stream_framing() -> impl Strategy<Value = Framing> {
    prop_oneof![
        Just(Framing::Rtu),
        Just(Framing::Ascii),
        Just(Framing::Mbap)
    ]
}

fn exchange(framing: Framing, data: &[u8]) -> (Request, Vec<u8>, Vec<u8>, Vec<u8>) {
    let request = Request::read(7, 3, 100, data.len() as u16 / 2);
    let pdu = [&[3, data.len() as u8 / 2 * 2], &data[..data.len() / 2 * 2]].concat();
    let (sent, frame) = (
        framing.encode(7, &request.pdu, 0x1234),
        framing.encode(7, &pdu, 0x1234),
    );
    (request, sent, pdu, frame)
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(20), failure_persistence: None, ..Config::default() })]

    #[test]
    fn framings_and_greetings_take_any_bytes(bytes in bytes(300)) {
        fuzzing::framings(&bytes);
        fuzzing::greetings(&bytes);
    }

    #[test]
    fn drivers_take_any_replies(task in any::<u8>(), bytes in bytes(1200)) {
        FAMILIES.iter().for_each(|family| fuzzing::driver(family, &[&[task], &bytes[..]].concat()));
    }

    #[test]
    fn a_usb_file_may_be_damaged_anywhere(changes in vec((0..2400usize, any::<u8>()), 1..8)) {
        let mut file = crate::simulator::tvk::usb_file(&Site::new().setup(1, Some(2), "")).unwrap();
        changes.into_iter().for_each(|(at, byte)| file[if byte % 2 == 0 { at % 70 } else { at }] = byte);
        fuzzing::usb_file(&file);
    }

    #[test]
    fn a_reply_is_found_at_its_last_byte_and_no_sooner(framing in stream_framing(), data in vec(any::<u8>(), 2..60), stray in vec(prop_oneof![Just(0u8), Just(0xFF)], 0..4), echoed in any::<bool>()) {
        let (request, sent, pdu, frame) = exchange(framing, &data);
        let received = [&stray[..], if echoed { &sent } else { &[] }, &frame].concat();
        for split in 0..=received.len() {
            let found = framing.scan(&received[..split], &request, &sent, 0x1234, false).reply.map(|(pdu, _)| pdu);
            prop_assert_eq!(found, (split == received.len()).then(|| pdu.clone()));
        }
    }

    #[test]
    fn a_corrupted_frame_never_yields_another_value(data in vec(any::<u8>(), 2..60), at in any::<prop::sample::Index>(), flip in 1..=255u8) {
        for framing in [Framing::Rtu, Framing::Ascii, Framing::Gprs { inner_crc: true }, Framing::Gprs { inner_crc: false }] {
            let (request, sent, pdu, mut frame) = exchange(framing, &data);
            *at.get_mut(&mut frame) ^= flip;
            // In ASCII a hex digit may change its case and still say the same.
            let found = framing.scan(&frame, &request, &sent, 0x1234, false).reply;
            prop_assert!(found.is_none_or(|(found, _)| framing == Framing::Ascii && found == pdu));
        }
    }
}

#[test]
fn the_start_of_an_echo_is_not_taken_for_a_reply() {
    // For some addresses the request's CRC ends in a zero, and then its first seven bytes pass as a reply's frame.
    let requests = (1..=247)
        .flat_map(|address| (0x200..0x300).map(move |start| Request::read(address, 3, start, 1)));
    let treacherous: Vec<_> = requests
        .map(|request| {
            (
                Framing::Rtu.encode(request.address, &request.pdu, 0),
                request,
            )
        })
        .filter(|(sent, _)| sent[7] == 0)
        .collect();
    assert!(!treacherous.is_empty());
    for (sent, request) in treacherous {
        assert!((7..=8).all(|length| {
            Framing::Rtu
                .scan(&sent[..length], &request, &sent, 0, true)
                .reply
                .is_none()
        }));
    }
}
