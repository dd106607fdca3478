//! Puts VHM-T's frames into words.

use super::dialect::{READ_JOURNAL, without_serial};
use super::identify::serial_in;
use super::poll::{RATES_WITHOUT_UNIT, SNAPSHOTS, UP_TO_PULSE_COUNTERS, UP_TO_STATUS};
use super::registers::{CLOCK, MODEL, RATES, SERIAL};
use super::scale::Scale;
use super::setup::{Model, Setup};
use super::{live, records, settings};
use crate::drivers::decode::exchange::Registers;
use crate::drivers::decode::raw::{register, swapped};
use crate::drivers::details::Details;
use crate::model::{Archive, Measurements};

/// A TSU's model code is kept in `setup`, for the settings in the exchanges after it.
pub fn exchange(setup: &mut Setup, request: &[u8], reply: &[u8]) -> Details {
    let request = without_serial(request);
    let reply = without_serial(reply);
    let Some(Registers { start, data, .. }) = Registers::written_or_read(&request, &reply) else {
        let pdu = if reply.is_empty() { &request } else { &reply };
        return explain_journal(setup, pdu);
    };
    if start == SERIAL {
        let serial = serial_in(data);
        return Details::of("serial_number", serial.as_deref().unwrap_or("not BCD"));
    }
    if start >= CLOCK {
        return Details::of_measurements(&measurements_in(setup, start, data));
    }
    if start == MODEL && Model::of_code(register(data, 0)) == Model::Tsu {
        setup.model = Model::Tsu;
    }
    settings::table_of(setup.model).explain(start, &swapped(data.to_vec()))
}

/// Nothing, unless the registers are those of one of the driver's own requests.
fn measurements_in(setup: &Setup, start: u16, data: &[u8]) -> Measurements {
    let count = data.len() as u16 / 2;
    let is_snapshot = SNAPSHOTS.iter().any(|snapshot| snapshot.start == start);
    let mut measurements = Measurements::default();
    if start == CLOCK && count >= UP_TO_PULSE_COUNTERS {
        measurements = live::values(setup, data);
        setup.drop_unused_inputs(&mut measurements);
        live::apply_status(&mut measurements, setup);
    } else if start == CLOCK && count >= 2 {
        measurements.meter_time = Some(setup.word_order().time_in(data));
    } else if start == RATES && count >= RATES_WITHOUT_UNIT {
        live::add_rates(&mut measurements, setup, data);
    } else if is_snapshot && count >= UP_TO_STATUS {
        let before_gap = &data[..2 * usize::from(UP_TO_STATUS)];
        measurements = live::values(setup, before_gap);
    }
    measurements
}

/// A request and its reply begin alike.
fn explain_journal(setup: &Setup, pdu: &[u8]) -> Details {
    let &[READ_JOURNAL, journal_type, high, low, count, ref data @ ..] = pdu else {
        return Details::default();
    };
    let mut archives = Archive::ALL.iter().copied();
    let Some(archive) = archives.find(|known| records::journal_type(*known) == journal_type) else {
        return Details::default();
    };
    let index = u16::from_be_bytes([high, low]);
    let count = usize::from(count);
    let summary = format!("{archive}, {count} records back from index {index}");
    let mut details = Details::of("journal", summary);
    if records::possible_sizes(archive, count).contains(&data.len()) {
        let scale = Some(Scale::likeliest(setup));
        for record in records::split(archive, count, data) {
            details.decoded(records::decode(setup, archive, &record, scale));
        }
    }
    details
}
