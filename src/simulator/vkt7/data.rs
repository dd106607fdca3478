//! The lists of elements, the choice of values, and the read of data (sections 4.1 to 4.5).

use jiff::civil::DateTime;

use super::element::{Element, LAST_NUMBER, Listing};
use super::exception::Exception;
use super::properties::property;
use super::state::{ReadList, Session, ValueType, Vkt7};
use super::values::{Quality, Value, View};
use crate::simulator::history::period::{Period, valid_time, wall_time};

/// Set in every element's address, in the active list of real meters too.
const ELEMENT_BIT: u32 = 0x4000_0000;
/// An address of four bytes, and a size of two.
const LIST_ENTRY_BYTES: usize = 6;
/// The address, function, byte count and CRC around the data of a reply.
const REPLY_FRAME_BYTES: usize = 5;
/// The 65th byte of the reply (section 4.7), as an index into its data.
const SERVER_VERSION_AT: usize = 61;
/// The manual tells nothing else of that reply.
const SESSION_REPLY_BYTES: usize = 64;
const SESSION_REPLY_FILLER: u8 = 0x5A;

// The bytes of quality and of the abnormal situation (appendix Б).
pub const GOOD: [u8; 2] = [0xC0, 0x00];
const ABSENT: [u8; 2] = [0x04, 0x00];
const OUT_OF_RANGE: u8 = 0x0C;
const ABNORMAL: u8 = 0x50;
const ELSEWHERE: u8 = 0xFF;

/// Each value is put together in one place, and an absent element sends what was left there. This
/// is what a real meter has there at first.
const FIRST_LEFTOVER: [u8; 10] = [0x00, 0x01, 0, 0, 0, 0, 0, 0, 0, 0];

const VALUE_TYPES: [ValueType; 7] = [
    ValueType::Archive(Period::Hour),
    ValueType::Archive(Period::Day),
    ValueType::Archive(Period::Month),
    ValueType::TotalsArchive,
    ValueType::Current,
    ValueType::CurrentTotals,
    ValueType::Properties,
];

impl Vkt7 {
    pub fn start_session(&mut self) {
        self.session = Some(Session {
            value_type: None,
            read_list: ReadList::SessionStart,
            date: None,
        });
    }

    pub fn session(&self) -> Result<&Session, Exception> {
        self.session.as_ref().ok_or(Exception::BadRequest)
    }

    fn session_mut(&mut self) -> Result<&mut Session, Exception> {
        self.session.as_mut().ok_or(Exception::BadRequest)
    }

    /// It follows the mask, and so tells of the data read last, not of those chosen since.
    pub fn active_list(&self) -> Vec<u8> {
        let mut list = Vec::new();
        for number in 0..=LAST_NUMBER {
            if let Some(element) = Element::of_number(number)
                && self.settings.is_active(element, self.mask)
            {
                list.extend((ELEMENT_BIT | u32::from(number)).to_le_bytes());
                list.extend((self.settings.size_of(element) as u16).to_le_bytes());
            }
        }
        list
    }

    /// Real meters take elements that are not active, and pay no heed to the sizes.
    pub fn write_read_list(&mut self, bytes: &[u8]) -> Result<(), Exception> {
        let (entries, rest) = bytes.as_chunks::<LIST_ENTRY_BYTES>();
        if !rest.is_empty() {
            return Err(Exception::BadRequest);
        }
        let mut numbers = Vec::new();
        let mut reply_length = 0;
        for entry in entries {
            let number = entry[0];
            if entry[..4] != (ELEMENT_BIT | u32::from(number)).to_le_bytes() {
                return Err(Exception::BadRequest);
            }
            reply_length += self.size_in_reply(number)? + GOOD.len();
            numbers.push(number);
        }
        let room = self.settings.buffer_size() - REPLY_FRAME_BYTES;
        if reply_length > room.min(u8::MAX.into()) {
            return Err(Exception::ListTooLong);
        }
        self.session_mut()?.read_list = ReadList::Elements(numbers);
        Ok(())
    }

    fn size_in_reply(&self, number: u8) -> Result<usize, Exception> {
        if let Some(element) = Element::of_number(number) {
            return Ok(self.settings.size_of(element));
        }
        let value = property(&self.settings, number).ok_or(Exception::BadRequest)?;
        Ok(value.len())
    }

    pub fn write_value_type(&mut self, bytes: &[u8]) -> Result<(), Exception> {
        let &[code, 0] = bytes else {
            return Err(Exception::BadRequest);
        };
        let value_type = VALUE_TYPES.get(usize::from(code));
        self.session_mut()?.value_type = Some(*value_type.ok_or(Exception::BadRequest)?);
        Ok(())
    }

    /// A date that is refused leaves the one before it in force.
    pub fn write_date(&mut self, bytes: &[u8]) -> Result<(), Exception> {
        let &[day, month, year, hour] = bytes else {
            return Err(Exception::BadRequest);
        };
        let time = valid_time(2000 + i16::from(year), [month, day, hour, 0, 0]);
        let date = wall_time(time.ok_or(Exception::NoData)?);
        if let Some(value_type) = self.session()?.value_type {
            self.view_of(value_type, Some(date))?;
        }
        self.session_mut()?.date = Some(date);
        Ok(())
    }

    /// The values that the type and the date choose; `None` for the properties.
    pub fn chosen_view(&self) -> Result<Option<View>, Exception> {
        let session = self.session()?;
        let value_type = session.value_type.ok_or(Exception::BadRequest)?;
        self.view_of(value_type, session.date)
    }

    fn view_of(
        &self,
        value_type: ValueType,
        date: Option<DateTime>,
    ) -> Result<Option<View>, Exception> {
        let archived = |period, listing| {
            let record = self.archive(period)?.find(date?)?;
            Some(self.record_view(record, listing))
        };
        let view = match value_type {
            ValueType::Archive(period) => archived(period, Listing::Period),
            ValueType::TotalsArchive => archived(Period::Month, Listing::Totals),
            ValueType::Current => Some(self.live_view(Listing::Current)),
            ValueType::CurrentTotals => Some(self.live_view(Listing::Totals)),
            ValueType::Properties => return Ok(None),
        };
        view.map(Some).ok_or(Exception::NoData)
    }

    pub fn read_data(&mut self) -> Result<Vec<u8>, Exception> {
        let ReadList::Elements(numbers) = &self.session()?.read_list else {
            let mut reply = vec![SESSION_REPLY_FILLER; SESSION_REPLY_BYTES];
            reply[SERVER_VERSION_AT] = self.settings.server_version as u8;
            return Ok(reply);
        };
        let view = self.chosen_view()?;
        if let Some(view) = &view
            && view.scheme != self.mask
        {
            // It is said once: whoever misses this reply reads on with the old list.
            self.mask = view.scheme;
            return Err(Exception::SchemeChanged);
        }
        self.listed_values(numbers, view.as_ref())
    }

    fn listed_values(&self, numbers: &[u8], view: Option<&View>) -> Result<Vec<u8>, Exception> {
        let mut reply = Vec::new();
        let mut last_value = FIRST_LEFTOVER;
        for &number in numbers {
            if let Some(value) = property(&self.settings, number) {
                reply.extend(value);
                reply.extend(GOOD);
                continue;
            }
            let element = Element::of_number(number).ok_or(Exception::BadRequest)?;
            let mut quality = ABSENT;
            if let Some(sample) = self.sample(view.ok_or(Exception::BadRequest)?, element) {
                let bytes = value_bytes(sample.value);
                last_value[..bytes.len()].copy_from_slice(&bytes);
                quality = quality_bytes(sample.quality);
            }
            reply.extend(&last_value[..self.settings.size_of(element)]);
            reply.extend(quality);
        }
        Ok(reply)
    }
}

fn value_bytes(value: Value) -> Vec<u8> {
    match value {
        Value::Scaled(number) => number.to_le_bytes().to_vec(),
        Value::Float(number) => number.to_le_bytes().to_vec(),
        Value::Mark(character) => vec![character],
        Value::Hours(hours) => hours.map(u16::to_le_bytes).concat(),
    }
}

fn quality_bytes(quality: Quality) -> [u8; 2] {
    match quality {
        Quality::Good => GOOD,
        Quality::SituationElsewhere => [ABNORMAL, ELSEWHERE],
        Quality::Situation { code } => [ABNORMAL, code],
        Quality::OutOfRange { code } => [OUT_OF_RANGE, code],
    }
}
