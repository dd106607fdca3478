//! A meter's memory, filled one field at a time at the places that its manual gives.

/// Registers from one address on. A register that no field was put in is a hole.
pub struct Block {
    first: u16,
    registers: Vec<Option<[u8; 2]>>,
}

impl Block {
    pub fn new(first: u16) -> Self {
        Self {
            first,
            registers: Vec::new(),
        }
    }

    /// A block of one field.
    pub fn of(first: u16, bytes: impl AsRef<[u8]>) -> Self {
        let mut block = Self::new(first);
        block.put(first, bytes);
        block
    }

    /// A field is a whole number of registers.
    pub fn put(&mut self, address: u16, bytes: impl AsRef<[u8]>) {
        let (registers, _) = bytes.as_ref().as_chunks();
        let start = usize::from(address - self.first);
        let end = start + registers.len();
        if self.registers.len() < end {
            self.registers.resize(end, None);
        }
        for (index, register) in registers.iter().enumerate() {
            self.registers[start + index] = Some(*register);
        }
    }

    /// The address after the last register.
    pub fn end(&self) -> u16 {
        self.first + self.registers.len() as u16
    }

    pub fn has(&self, address: u16) -> bool {
        self.read(address, 1).is_some()
    }

    /// `None` if any of the registers is a hole, or lies outside the block.
    pub fn read(&self, start: u16, count: u16) -> Option<Vec<u8>> {
        let offset = usize::from(start.checked_sub(self.first)?);
        let registers = self.registers.get(offset..offset + usize::from(count))?;
        let mut bytes = Vec::with_capacity(2 * registers.len());
        for register in registers {
            bytes.extend((*register)?);
        }
        Some(bytes)
    }
}

/// A record or a descriptor, whose fields lie at byte offsets. What no field was put in is zero.
pub struct Structure(Vec<u8>);

impl Structure {
    pub fn new(length: usize) -> Self {
        Self(vec![0; length])
    }

    pub fn put(&mut self, offset: usize, bytes: impl AsRef<[u8]>) {
        let bytes = bytes.as_ref();
        self.0[offset..offset + bytes.len()].copy_from_slice(bytes);
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0
    }
}
