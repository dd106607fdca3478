//! The function codes (sections 1, 2 and 4) and the structure at each address (section 3).

use super::archives::{Archive, Step, Target};
use super::faults::ARCHIVES_CLEARED;
use super::layout::Layout;
use super::measurements::SCADA_BLOCK;
use super::{Exception, Karat};

const SERIAL: u16 = 0x0000;
const MODEL: u16 = 0x0708;
const LAYOUT: u16 = 0x1502;
const DISPLAY_UNIT: u16 = 0x1532;
const LIVE: u16 = 0x1541;
const SEEK_DATE: u16 = 0x2060;
const SEEK_INDEX: u16 = 0x2061;
const CLOCK: u16 = 0x2062;
const CLOCK_CORRECTION: u16 = 0x2065;

/// The manual does not say what the padding byte holds, so it holds junk.
fn padded(mut data: Vec<u8>) -> Vec<u8> {
    data.resize(data.len().next_multiple_of(2), 0xA5);
    data
}

fn counted(data: Vec<u8>) -> Vec<u8> {
    [vec![data.len() as u8], data].concat()
}

/// A write brings the whole structure, padded to `N` bytes, and nothing more.
fn whole<const N: usize>(data: &[u8]) -> Result<[u8; N], Exception> {
    data.try_into().map_err(|_| {
        if data.len() < N {
            Exception::TooFewBytes
        } else {
            Exception::Count
        }
    })
}

impl Karat {
    /// The reply's bytes after the function code.
    pub(super) fn execute(&mut self, function: u8, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let word = |high, low| u16::from_be_bytes([high, low]);
        match (function, data) {
            (0x03, &[a, b, c, d]) => self.read(word(a, b), word(c, d)).map(padded).map(counted),
            (0x10, &[a, b, c, d, length, ref values @ ..]) => {
                if values.len() < usize::from(length) {
                    return Err(Exception::TooFewBytes);
                }
                if values.len() != usize::from(length)
                    || values.len() != 2 * usize::from(word(c, d))
                {
                    return Err(Exception::Count);
                }
                self.write(word(a, b), values).map(|()| vec![a, b, c, d])
            }
            // The manual names this function and not its reply: the model, then Modbus's "running".
            (0x11, []) => Ok(counted([&self.model.to_le_bytes()[..], &[0xFF]].concat())),
            (0x42, &[kind @ (0..=3 | 5), by_date, a, b, c, d]) => {
                let archive = Archive::numbered(kind).ok_or(Exception::Register)?;
                let target = if by_date == 0 {
                    Target::Index([a, b])
                } else {
                    Target::Date([a, b, c, d])
                };
                let record = self.record_bytes(archive, self.find(archive, target));
                Ok([
                    data.to_vec(),
                    if self.pads_single_record {
                        padded(record)
                    } else {
                        record
                    },
                ]
                .concat())
            }
            (0x42, [_, _, _, _, _, _]) => Err(Exception::Register),
            (0x03 | 0x10 | 0x11 | 0x42, _) => Err(Exception::Count),
            _ => Err(Exception::Function),
        }
    }

    fn read(&mut self, register: u16, count: u16) -> Result<Vec<u8>, Exception> {
        if SCADA_BLOCK.contains(&register) {
            return self.read_scada_block(register, count);
        }
        if self.glitches.refuses(register, 1) {
            return Err(Exception::Register);
        }
        Ok(match (register, self.position.target) {
            (SERIAL, _) => format!("{:08}", self.serial).into_bytes(),
            (MODEL, _) => self.model.to_le_bytes().into(),
            (LAYOUT, _) => self.layout.0.into(),
            (DISPLAY_UNIT, _) => vec![self.display_unit],
            (LIVE, _) => {
                let values = self.layout.encode(&self.live_sample());
                self.glitches.note_read(register, 1, LIVE..LIVE + 1);
                values.concat()
            }
            (SEEK_DATE, Target::Date(date)) => date.into(),
            (SEEK_DATE, _) => vec![0; 4],
            (SEEK_INDEX, Target::Index(index)) => index.into(),
            (SEEK_INDEX | CLOCK_CORRECTION, _) => vec![0; 2],
            (CLOCK, _) => self.clock_bytes(),
            _ => {
                let (archive, step) = archive_register(register).ok_or(Exception::Register)?;
                self.step(archive, step)
            }
        })
    }

    fn write(&mut self, register: u16, data: &[u8]) -> Result<(), Exception> {
        match register {
            SEEK_DATE => self.position.seek(Target::Date(whole(data)?)),
            SEEK_INDEX => self.position.seek(Target::Index(whole(data)?)),
            CLOCK => self.write_clock(whole(data)?)?,
            CLOCK_CORRECTION => self.correct_clock(i16::from_le_bytes(whole(data)?)),
            LAYOUT | DISPLAY_UNIT if !self.test_mode => return Err(Exception::WorkingMode),
            LAYOUT => {
                let [layout @ .., _] = whole::<14>(data)?;
                self.layout = Layout(layout);
                // Records cannot be read by any layout but their own.
                self.history.clear_archives();
                self.log(ARCHIVES_CLEARED);
                self.changes += 1;
            }
            DISPLAY_UNIT => {
                let [unit @ 0..=5, _] = whole(data)? else {
                    return Err(Exception::Count);
                };
                self.display_unit = unit;
                self.changes += 1;
            }
            SERIAL => return Err(Exception::ReadOnlyEeprom),
            MODEL => return Err(Exception::Flash),
            _ if register == LIVE
                || SCADA_BLOCK.contains(&register)
                || archive_register(register).is_some() =>
            {
                return Err(Exception::ReadOnlyRam);
            }
            _ => return Err(Exception::Register),
        }
        Ok(())
    }
}

/// Splits an address of the form 0x20YZ.
fn archive_register(register: u16) -> Option<(Archive, Step)> {
    let [0x20, low] = register.to_be_bytes() else {
        return None;
    };
    let step = *[Step::Find, Step::Later, Step::Earlier].get(usize::from(low & 0x0F))?;
    Some((Archive::numbered(low >> 4)?, step))
}
