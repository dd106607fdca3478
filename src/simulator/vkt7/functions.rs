//! The requests of section 4. The start address says which one is meant.

use super::data::GOOD;
use super::element::Input;
use super::exception::Exception;
use super::properties::counted;
use super::scheme::Scheme;
use super::settings::Firmware;
use super::state::Vkt7;
use crate::simulator::history::period::{DAY, HOUR, Period, Seconds, date_fields};
use crate::simulator::pdu::{self, MultipleWrite, READ_HOLDING_REGISTERS, WRITE_REGISTERS};

const SUBSCRIBER: u16 = 0x3EA6;
const FIRST_SCHEME: u16 = 0x3ECD;
const SECOND_SCHEME: u16 = 0x3F5B;
const DATABASE: u16 = 0x3FE9;
const OUTPUTS: u16 = 0x3FEE;
const DATE_RANGE: u16 = 0x3FF6;
const SERVICE_INFORMATION: u16 = 0x3FF9;
/// A read gives the clock, and a write chooses the date of a record.
const DATE: u16 = 0x3FFB;
const ACTIVE_LIST: u16 = 0x3FFC;
const VALUE_TYPE: u16 = 0x3FFD;
const DATA: u16 = 0x3FFE;
const READ_LIST: u16 = 0x3FFF;

/// The false byte count and the data that start a session (section 4.7).
const SESSION_BYTE_COUNT: usize = 0xCC;
const SESSION_DATA: [u8; 4] = [0x80, 0, 0, 0];

/// Every meter has the same, as when an installer copies the settings.
const SUBSCRIBER_ID: &[u8; 8] = b"00000777";
const FIRST_DATABASE: u8 = 0;
const ONE_INPUT_MODEL: u8 = 2;
const TWO_INPUT_MODEL: u8 = 4;

impl Vkt7 {
    /// The data of the reply.
    pub fn execute(&mut self, function: u8, data: &[u8]) -> Result<Vec<u8>, Exception> {
        match function {
            READ_HOLDING_REGISTERS => {
                // Real meters answer a read that has no count of registers at all.
                let start = pdu::word_at(data, 0).ok_or(Exception::BadRequest)?;
                let bytes = self.read(start, pdu::word_at(data, 2))?;
                Ok(pdu::with_byte_count(&bytes))
            }
            WRITE_REGISTERS => {
                let request = MultipleWrite::parse(data).ok_or(Exception::BadRequest)?;
                self.write(&request)?;
                Ok(request.acknowledgement())
            }
            _ => Err(Exception::UnknownFunction),
        }
    }

    fn read(&mut self, start: u16, count: Option<u16>) -> Result<Vec<u8>, Exception> {
        self.session()?;
        let is_since_1_9 = self.settings.firmware >= Firmware::V1_9;
        match (start, count) {
            (DATA, _) => self.read_data(),
            (ACTIVE_LIST, _) => Ok(self.active_list()),
            (SERVICE_INFORMATION, _) => Ok(self.service_information()),
            (DATE_RANGE, _) => self.date_range(),
            (DATE, _) if is_since_1_9 => Ok(with_quality(&self.clock_fields())),
            (FIRST_SCHEME, Some(1)) if is_since_1_9 => self.scheme_number(Input::First),
            (SECOND_SCHEME, Some(1)) if is_since_1_9 => self.scheme_number(Input::Second),
            (DATABASE, Some(1)) if is_since_1_9 => {
                self.chosen_view()?;
                Ok(with_quality(&[FIRST_DATABASE]))
            }
            (SUBSCRIBER, Some(8)) if is_since_1_9 => Ok(with_quality(&counted(SUBSCRIBER_ID))),
            (OUTPUTS, _) => {
                self.check_outputs()?;
                Ok(self.outputs.to_vec())
            }
            _ => Err(Exception::BadRequest),
        }
    }

    /// The byte count is not checked: it may be false (section 2.1).
    fn write(&mut self, request: &MultipleWrite) -> Result<(), Exception> {
        let starts_session = request.start == READ_LIST
            && request.byte_count == SESSION_BYTE_COUNT
            && request.values == SESSION_DATA;
        if starts_session {
            self.start_session();
            return Ok(());
        }
        self.session()?;
        match request.start {
            READ_LIST => self.write_read_list(request.values),
            VALUE_TYPE => self.write_value_type(request.values),
            DATE => self.write_date(request.values),
            OUTPUTS => self.write_outputs(request.values),
            _ => Err(Exception::BadRequest),
        }
    }

    fn service_information(&self) -> Vec<u8> {
        let settings = &self.settings;
        let scheme = self.timeline.current().scheme;
        let mut bytes = vec![settings.firmware.0];
        for input in [Input::First, Input::Second] {
            let scheme = self.scheme_of(input, scheme);
            let word = scheme.map_or(0, |scheme| scheme.word(input));
            bytes.extend(word.to_le_bytes());
        }
        bytes.extend(SUBSCRIBER_ID);
        bytes.push(settings.address);
        bytes.push(settings.report_day.cast_unsigned());
        bytes.push(if settings.has_second_input {
            TWO_INPUT_MODEL
        } else {
            ONE_INPUT_MODEL
        });
        bytes
    }

    /// An input that is not in use has no scheme, which the meter gives as 0.
    fn scheme_of(&self, input: Input, scheme: Scheme) -> Option<Scheme> {
        let is_in_use = input == Input::First || self.settings.has_second_input;
        is_in_use.then_some(scheme)
    }

    fn scheme_number(&self, input: Input) -> Result<Vec<u8>, Exception> {
        let scheme = match self.chosen_view()? {
            Some(view) => view.scheme,
            None => self.timeline.current().scheme,
        };
        let number = self.scheme_of(input, scheme).map_or(0, Scheme::number);
        Ok(with_quality(&[number]))
    }

    fn date_range(&self) -> Result<Vec<u8>, Exception> {
        let oldest_stamp = |period| Some(self.archive(period)?.oldest()?.stamp());
        let first_hour = oldest_stamp(Period::Hour).ok_or(Exception::NoData)?;
        let mut bytes = [date_bytes(first_hour), date_bytes(self.clock())].concat();
        if self.settings.firmware >= Firmware::V1_7 {
            // An empty daily archive will begin with today.
            let today = (self.clock().div_euclid(DAY) + 1) * DAY - HOUR;
            bytes.extend(date_bytes(oldest_stamp(Period::Day).unwrap_or(today)));
        }
        Ok(bytes)
    }

    fn clock_fields(&self) -> [u8; 6] {
        let [year, month, day, hour, minute, second] = date_fields(self.clock());
        if self.settings.firmware < Firmware::V2_7 {
            return [day, month, year, hour, 0, 0];
        }
        [day, month, year, hour, minute, second]
    }

    fn check_outputs(&self) -> Result<(), Exception> {
        if self.settings.firmware < Firmware::V2_0 {
            return Err(Exception::BadRequest);
        }
        if !self.settings.has_remote_outputs {
            return Err(Exception::OutputsNotRemote);
        }
        Ok(())
    }

    fn write_outputs(&mut self, bytes: &[u8]) -> Result<(), Exception> {
        self.check_outputs()?;
        let &[first @ 0..=1, second @ 0..=1] = bytes else {
            return Err(Exception::BadRequest);
        };
        self.outputs = [first, second];
        self.changes += 1;
        Ok(())
    }
}

fn with_quality(value: &[u8]) -> Vec<u8> {
    [value, &GOOD].concat()
}

/// VT_DATA_RAP (appendix Б).
fn date_bytes(time: Seconds) -> [u8; 4] {
    let [year, month, day, hour, _, _] = date_fields(time);
    [day, month, year, hour]
}
