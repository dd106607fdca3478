//! The structure at each address (section 3).

use super::archives::{Archive, Step, Target};
use super::exception::Exception;
use super::faults::Event;
use super::layout::Layout;
use super::measurements::SCADA_BLOCK;
use super::state::{Karat, LAST_DISPLAY_UNIT};

const SERIAL: u16 = 0x0000;
const MODEL: u16 = 0x0708;
const LAYOUT: u16 = 0x1502;
const DISPLAY_UNIT: u16 = 0x1532;
const LIVE: u16 = 0x1541;
const SEEK_DATE: u16 = 0x2060;
const SEEK_INDEX: u16 = 0x2061;
const CLOCK: u16 = 0x2062;
const CLOCK_CORRECTION: u16 = 0x2065;

/// An address of the form 0x20YZ, where Y is the archive and Z the step.
struct ArchiveRegister {
    archive: Archive,
    step: Step,
}

impl ArchiveRegister {
    fn at(register: u16) -> Option<Self> {
        let [0x20, low] = register.to_be_bytes() else {
            return None;
        };
        Some(Self {
            archive: Archive::numbered(low >> 4)?,
            step: Step::numbered(low & 0x0F)?,
        })
    }
}

impl Karat {
    /// `count` matters only in the SCADA block.
    pub fn read(&mut self, register: u16, count: u16) -> Result<Vec<u8>, Exception> {
        if SCADA_BLOCK.contains(&register) {
            return self.read_scada_block(register, count);
        }
        if let Some(code) = self.reply_faults.refusal(register, 1) {
            return Err(Exception::Chosen(code));
        }
        if let Some(ArchiveRegister { archive, step }) = ArchiveRegister::at(register) {
            if self.defects.refuses(archive) {
                return Err(Exception::Register);
            }
            return Ok(self.step_and_read(archive, step));
        }
        match register {
            SERIAL => Ok(self.serial_digits().into_bytes()),
            MODEL => Ok(self.firmware.model.number().to_le_bytes().into()),
            LAYOUT => Ok(self.layout.bytes.into()),
            DISPLAY_UNIT => Ok(vec![self.display_unit]),
            LIVE => Ok(self.read_live()),
            SEEK_DATE => match self.position.target {
                Target::Date(date) => Ok(date.into()),
                Target::Index(_) | Target::Newest => Ok(vec![0; 4]),
            },
            SEEK_INDEX => match self.position.target {
                Target::Index(index) => Ok(index.into()),
                Target::Date(_) | Target::Newest => Ok(vec![0; 2]),
            },
            CLOCK => Ok(self.clock_bytes().into()),
            CLOCK_CORRECTION => Ok(vec![0; 2]),
            _ => Err(Exception::Register),
        }
    }

    fn read_live(&mut self) -> Vec<u8> {
        let values = self.layout.encode(&self.live_sample());
        self.reply_faults.note_read(LIVE, 1, LIVE..LIVE + 1);
        values.concat()
    }

    pub fn write(&mut self, register: u16, data: &[u8]) -> Result<(), Exception> {
        if SCADA_BLOCK.contains(&register) || ArchiveRegister::at(register).is_some() {
            return Err(Exception::ReadOnlyRam);
        }
        match register {
            SERIAL => return Err(Exception::ReadOnlyEeprom),
            MODEL => return Err(Exception::Flash),
            LAYOUT | DISPLAY_UNIT if !self.test_mode => return Err(Exception::WorkingMode),
            LAYOUT => self.write_layout(whole_structure(data)?),
            DISPLAY_UNIT => self.write_display_unit(whole_structure(data)?)?,
            LIVE => return Err(Exception::ReadOnlyRam),
            SEEK_DATE => self.position.seek(Target::Date(whole_structure(data)?)),
            SEEK_INDEX => self.position.seek(Target::Index(whole_structure(data)?)),
            CLOCK => self.write_clock(whole_structure(data)?)?,
            CLOCK_CORRECTION => self.correct_clock(i16::from_le_bytes(whole_structure(data)?)),
            _ => return Err(Exception::Register),
        }
        Ok(())
    }

    fn write_layout(&mut self, structure: [u8; 14]) {
        let [bytes @ .., _padding] = structure;
        self.layout = Layout { bytes };
        // Records cannot be read by any layout but their own.
        self.history.clear_archives();
        self.log(Event::ArchivesCleared);
        self.changes += 1;
    }

    fn write_display_unit(&mut self, structure: [u8; 2]) -> Result<(), Exception> {
        let [unit, _padding] = structure;
        if unit > LAST_DISPLAY_UNIT {
            return Err(Exception::Count);
        }
        self.display_unit = unit;
        self.changes += 1;
        Ok(())
    }
}

/// A write brings the whole structure, padded to `N` bytes, and nothing more.
fn whole_structure<const N: usize>(data: &[u8]) -> Result<[u8; N], Exception> {
    if data.len() < N {
        return Err(Exception::TooFewBytes);
    }
    data.try_into().map_err(|_| Exception::Count)
}
