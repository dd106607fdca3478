//! The incidents that alter replies and leave no trace in the meter's history.

use std::ops::Range;

use super::incident::Incident;

const ILLEGAL_ADDRESS: u8 = 2;

#[derive(Debug, Default)]
pub struct ReplyFaults {
    /// The live volume flow is NaN.
    pub nan: bool,
    /// So many more reads of the totals give zero.
    zero_reads: u32,
    refused_registers: Vec<u16>,
    /// `None` until a code is chosen.
    refusal_code: Option<u8>,
}

impl ReplyFaults {
    pub fn apply(&mut self, incident: Incident) {
        match incident {
            Incident::Nan(nan) => self.nan = nan,
            Incident::ZeroTotals { reads } => self.zero_reads = reads,
            Incident::Refuse(Some(register)) => self.refused_registers.push(register),
            Incident::Refuse(None) => self.refused_registers.clear(),
            Incident::RefuseWith(code) => self.refusal_code = Some(code.get()),
            _ => {}
        }
    }

    /// The exception code for a read, if it touches a register that is refused.
    pub fn refusal(&self, start: u16, count: u16) -> Option<u8> {
        let is_read = |register: &u16| *register >= start && register - start < count;
        let is_refused = self.refused_registers.iter().any(is_read);
        is_refused.then_some(self.refusal_code.unwrap_or(ILLEGAL_ADDRESS))
    }

    pub fn zeroes_totals(&self) -> bool {
        self.zero_reads > 0
    }

    /// Uses up one of the reads that give zero, if this read touched `totals`.
    pub fn note_read(&mut self, start: u16, count: u16, totals: Range<u16>) {
        let end = start.saturating_add(count);
        if start < totals.end && end > totals.start {
            self.zero_reads = self.zero_reads.saturating_sub(1);
        }
    }
}
