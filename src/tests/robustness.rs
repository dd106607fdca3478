//! Seeded property tests: any bytes, any split, no panic, no hang, and no value from a corrupted
//! frame.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};

use super::rig::{FAMILIES, Site};
use crate::fuzzing;
use crate::simulator;
use crate::wire::request::READ_HOLDING;
use crate::wire::{Framing, Request};

fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(20),
        failure_persistence: None,
        ..Config::default()
    }
}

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

/// A read of holding registers, and its reply.
struct Exchange {
    framing: Framing,
    request: Request,
    request_frame: Vec<u8>,
    reply_pdu: Vec<u8>,
    reply_frame: Vec<u8>,
}

impl Exchange {
    const ADDRESS: u8 = 7;
    const NUMBER: u16 = 0x1234;

    /// The reply carries the whole registers in `data`.
    fn new(framing: Framing, data: &[u8]) -> Self {
        let registers = data.len() / 2;
        let request = Request::read(Self::ADDRESS, READ_HOLDING, 100, registers as u16);
        let mut reply_pdu = vec![READ_HOLDING, 2 * registers as u8];
        reply_pdu.extend(&data[..2 * registers]);
        Self {
            framing,
            request_frame: framing.encode(Self::ADDRESS, &request.pdu, Self::NUMBER),
            reply_frame: framing.encode(Self::ADDRESS, &reply_pdu, Self::NUMBER),
            request,
            reply_pdu,
        }
    }

    /// The PDU that the framing takes for the reply.
    fn reply_in(&self, received: &[u8]) -> Option<Vec<u8>> {
        let sent = &self.request_frame;
        let framing = self.framing;
        let scan = framing.scan(received, &self.request, sent, Self::NUMBER, false);
        scan.reply.map(|(pdu, _)| pdu)
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn framings_and_greetings_take_any_bytes(bytes in bytes(300)) {
        fuzzing::framings(&bytes);
        fuzzing::greetings(&bytes);
    }

    #[test]
    fn drivers_take_any_replies(task in any::<u8>(), bytes in bytes(1200)) {
        let input = [&[task], &bytes[..]].concat();
        for family in FAMILIES {
            fuzzing::driver(family, &input);
        }
        fuzzing::driver("vkt-7", &input);
    }

    #[test]
    fn a_vkt7_dialogue_may_be_altered_anywhere(bytes in vec(any::<u8>(), 3..18)) {
        fuzzing::altered_dialogue("vkt-7", &bytes);
    }

    #[test]
    fn a_usb_file_may_be_damaged_anywhere(changes in vec((0..2400usize, any::<u8>()), 1..8)) {
        let mut file = simulator::tvk::usb_file(&Site::new().setup(1, Some(2), "")).unwrap();
        for (at, byte) in changes {
            // Half of the changes go to the header and the list of data sets.
            let at = if byte % 2 == 0 { at % 70 } else { at };
            file[at] = byte;
        }
        fuzzing::usb_file(&file);
    }

    #[test]
    fn a_reply_is_found_at_its_last_byte_and_no_sooner(
        framing in stream_framing(),
        data in vec(any::<u8>(), 2..60),
        stray in vec(prop_oneof![Just(0u8), Just(0xFF)], 0..4),
        echoed in any::<bool>(),
    ) {
        let exchange = Exchange::new(framing, &data);
        let mut received = stray;
        if echoed {
            received.extend(&exchange.request_frame);
        }
        received.extend(&exchange.reply_frame);

        for split in 0..received.len() {
            prop_assert_eq!(exchange.reply_in(&received[..split]), None);
        }
        prop_assert_eq!(exchange.reply_in(&received), Some(exchange.reply_pdu));
    }

    #[test]
    fn a_corrupted_frame_never_yields_another_value(
        data in vec(any::<u8>(), 2..60),
        at in any::<Index>(),
        flip in 1..=255u8,
    ) {
        for framing in [
            Framing::Rtu,
            Framing::Ascii,
            Framing::Gprs { inner_crc: true },
            Framing::Gprs { inner_crc: false },
        ] {
            let exchange = Exchange::new(framing, &data);
            let mut frame = exchange.reply_frame.clone();
            *at.get_mut(&mut frame) ^= flip;
            if let Some(found) = exchange.reply_in(&frame) {
                // In ASCII a hex digit may change its case and still say the same.
                prop_assert_eq!(framing, Framing::Ascii);
                prop_assert_eq!(found, exchange.reply_pdu);
            }
        }
    }
}

#[test]
fn the_start_of_an_echo_is_not_taken_for_a_reply() {
    let mut checked = 0;
    for address in 1..=247 {
        for start in 0x200..0x300 {
            let request = Request::read(address, READ_HOLDING, start, 1);
            let sent = Framing::Rtu.encode(address, &request.pdu, 0);
            // Where the request's CRC ends in a zero, its first seven bytes pass as a reply.
            if sent[7] != 0 {
                continue;
            }
            for length in [7, 8] {
                let scan = Framing::Rtu.scan(&sent[..length], &request, &sent, 0, true);
                assert!(scan.reply.is_none());
            }
            checked += 1;
        }
    }
    assert!(checked > 0);
}
