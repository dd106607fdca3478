//! The function codes of section 2.

use super::{Exception, Piterflow};

const MOST_READ: u16 = 125;
const MOST_WRITTEN: u16 = 123;
/// The 408-byte buffer of function 0x48.
const MOST_EXTENDED: u16 = 204;

/// Turns registers into memory, and memory into registers (3.3).
pub fn swapped(bytes: &[u8]) -> Vec<u8> {
    bytes
        .chunks(2)
        .flat_map(|pair| pair.iter().rev())
        .copied()
        .collect()
}

/// The leading 16-bit fields of a request, and what follows them.
fn fields<const N: usize>(data: &[u8]) -> Result<([u16; N], &[u8]), Exception> {
    let (head, rest) = data.split_at_checked(2 * N).ok_or(Exception::Value)?;
    Ok((
        std::array::from_fn(|field| u16::from_be_bytes([head[2 * field], head[2 * field + 1]])),
        rest,
    ))
}

impl Piterflow {
    pub(super) fn execute(&mut self, function: u8, data: &[u8]) -> Vec<u8> {
        let reply = match function {
            0x03 | 0x04 => self.read_registers(function, data),
            0x06 => self.write_register(data),
            0x10 => self.write_registers(data),
            0x48 if self.function_48 => self.write_then_read(data),
            _ => Err(Exception::Function),
        };
        reply.unwrap_or_else(|exception| vec![function | 0x80, exception as u8])
    }

    fn read_registers(&mut self, function: u8, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let ([start, count @ 1..=MOST_READ], []) = fields(data)? else {
            return Err(Exception::Value);
        };
        // Function 0x04 is for what cannot be written (2.1).
        if function == 0x04 && self.touches_writable(start, count) {
            return Err(Exception::Address);
        }
        Ok([
            vec![function, 2 * count as u8],
            swapped(&self.read(start, count)?),
        ]
        .concat())
    }

    fn write_register(&mut self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let ([address, value], []) = fields(data)? else {
            return Err(Exception::Value);
        };
        self.write(address, &value.to_le_bytes())?;
        Ok([&[0x06], data].concat())
    }

    fn write_registers(&mut self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let ([start, count @ 1..=MOST_WRITTEN], [length, values @ ..]) = fields(data)? else {
            return Err(Exception::Value);
        };
        if u16::from(*length) != 2 * count || values.len() != usize::from(*length) {
            return Err(Exception::Value);
        }
        self.write(start, &swapped(values))?;
        Ok([&[0x10][..], &start.to_be_bytes(), &count.to_be_bytes()].concat())
    }

    fn write_then_read(&mut self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let (
            [
                read_start,
                read_count,
                write_start,
                write_count,
                length,
                number,
            ],
            values,
        ) = fields(data)?;
        let number = number.to_be_bytes();
        let refusal = |read: u8, write: u8| Ok([[0xC8, read, write].as_slice(), &number].concat());
        if write_count > MOST_EXTENDED
            || length != 2 * write_count
            || values.len() != usize::from(length)
        {
            return refusal(0, Exception::Value as u8);
        }
        // After a failed write nothing is read (2.4).
        if write_count > 0
            && let Err(exception) = self.write(write_start, &swapped(values))
        {
            return refusal(0, exception as u8);
        }
        let memory = match read_count {
            0 => Ok(Vec::new()),
            1..=MOST_EXTENDED => self.read(read_start, read_count),
            _ => Err(Exception::Value),
        };
        match memory {
            Ok(memory) => Ok([
                &[0x48][..],
                &(2 * read_count).to_be_bytes(),
                &number,
                &swapped(&memory),
            ]
            .concat()),
            Err(exception) => refusal(exception as u8, 0),
        }
    }
}
