//! Addressing (2.2) and the function codes (2.3).

use super::{Exception, Vhm};

const BY_SERIAL: u8 = 253;
const ONLY_METER: u8 = 254;

pub fn register_bytes(registers: &[u16]) -> Vec<u8> {
    registers
        .iter()
        .flat_map(|register| register.to_be_bytes())
        .collect()
}

impl Vhm {
    pub(super) fn receive(&mut self, address: u8, function: u8, data: &[u8]) -> Option<Vec<u8>> {
        let reply = match address {
            0 | 255 => {
                self.take_broadcast(function, data);
                return None;
            }
            BY_SERIAL => {
                let serial = register_bytes(&self.serial_registers());
                let data = data.strip_prefix(serial.as_slice())?;
                let reply = match function {
                    0x41 => self.execute(0x03, data),
                    0x42 => self.execute(0x06, data),
                    0x43 => self.execute(0x10, data),
                    0x45 => self.execute(0x44, data),
                    _ => Err(Exception::Command),
                };
                reply.map(|reply| [serial, reply].concat())
            }
            _ if address == ONLY_METER || address == self.settings.address() => {
                self.execute(function, data)
            }
            _ => return None,
        };
        Some(match reply {
            Ok(data) => [vec![function], data].concat(),
            // A refusal carries no serial number, even at address 253 (table 21).
            Err(exception) => vec![function | 0x80, exception as u8],
        })
    }

    fn take_broadcast(&mut self, function: u8, data: &[u8]) {
        let (start, count) = match (function, data) {
            (0x06, &[a, b, ..]) => (u16::from_be_bytes([a, b]), 1),
            (0x10, &[a, b, c, d, ..]) => (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])),
            _ => return,
        };
        if matches!(
            (start, start.saturating_add(count)),
            (0x0301..=0x0303, ..=0x0304) | (0x1000, 0x1002)
        ) {
            // Nobody hears the outcome of a broadcast.
            self.execute(function, data).ok();
        }
    }

    /// The reply's bytes after the function code.
    fn execute(&mut self, function: u8, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let word = |high, low| u16::from_be_bytes([high, low]);
        match (function, data) {
            (0x03, &[a, b, 0, count @ 1..=125]) => Ok([
                vec![2 * count],
                register_bytes(&self.read(word(a, b), count.into())?),
            ]
            .concat()),
            (0x06, &[a, b, c, d]) => self
                .write(word(a, b), &[word(c, d)])
                .map(|()| data.to_vec()),
            (0x10, &[a, b, 0, count @ 1..=123, length, ref values @ ..])
                if length == 2 * count && values.len() == usize::from(length) =>
            {
                let values: Vec<u16> = values
                    .as_chunks()
                    .0
                    .iter()
                    .map(|pair| u16::from_be_bytes(*pair))
                    .collect();
                self.write(word(a, b), &values)
                    .map(|()| vec![a, b, 0, count])
            }
            (0x44, &[kind, a, b, count]) => self.read_journal(kind, word(a, b), count),
            (0x03 | 0x06 | 0x10 | 0x44, _) => Err(Exception::Range),
            _ => Err(Exception::Command),
        }
    }
}
