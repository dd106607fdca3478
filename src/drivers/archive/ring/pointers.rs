//! Where a ring's records begin and end.

use crate::drivers::decode::raw::register;

/// The records lie from the tail up to the cell before the head, going round past the last cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pointers {
    /// One more than the ring's size: the head's cell holds no record.
    cells: u32,
    /// The oldest record's cell.
    pub(super) tail: u32,
    /// The cell that the meter writes next.
    pub(super) head: u32,
}

impl Pointers {
    pub const REGISTERS: u16 = 3;

    /// `None` if they lie outside their ring.
    pub fn parse(data: &[u8]) -> Option<Self> {
        let size = u32::from(register(data, 0));
        let tail = u32::from(register(data, 1));
        let head = u32::from(register(data, 2));
        if size == 0 || tail > size || head > size {
            return None;
        }
        Some(Self {
            cells: size + 1,
            tail,
            head,
        })
    }

    /// Of several rings, whose pointers follow each other in `data`.
    pub fn are_all_sound(data: &[u8]) -> bool {
        let mut rings = data.chunks(2 * usize::from(Self::REGISTERS));
        rings.all(|ring| Self::parse(ring).is_some())
    }

    /// The cell so many `steps` after `cell`.
    pub(super) fn after(self, cell: u32, steps: u32) -> u32 {
        (cell + steps) % self.cells
    }

    /// Whether two numbers name the same cell, if one of them has gone round.
    pub(super) fn is_same_cell(self, one: u32, other: u32) -> bool {
        one % self.cells == other % self.cells
    }

    /// The steps forward from one cell to another.
    fn distance(self, from: u32, to: u32) -> u32 {
        (to + self.cells - from % self.cells) % self.cells
    }

    /// How many records lie in `cell` and after it.
    pub(super) fn records_from(self, cell: u32) -> u32 {
        self.distance(cell, self.head)
    }

    fn records(self) -> u32 {
        self.records_from(self.tail)
    }

    /// Cells that lie far apart, so that damage is unlikely to have struck them all.
    pub(super) fn scattered_cells(self) -> [u32; 4] {
        let last = self.records().saturating_sub(1);
        [last / 2, last, 0, last / 4].map(|steps| self.after(self.tail, steps))
    }

    pub(super) fn is_empty(self) -> bool {
        self.records() == 0
    }

    pub(super) fn holds(self, cell: u32) -> bool {
        cell < self.cells && self.distance(self.tail, cell) < self.records()
    }

    /// Whether `cell` has been overwritten or erased since the pointers were `earlier`.
    pub(super) fn lost_since(self, earlier: Self, cell: u32) -> bool {
        let is_erased = self.cells != earlier.cells || self.records() < earlier.records();
        let tail_moved = self.distance(earlier.tail, self.tail);
        is_erased || tail_moved > self.distance(earlier.tail, cell)
    }
}
