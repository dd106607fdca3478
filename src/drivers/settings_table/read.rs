//! Reads rows of a table a request at a time, so that live polls can come between.

use std::collections::VecDeque;
use std::ops::Range;

use serde_json::Value;

use super::row::SettingRow;
use super::table::SettingsTable;
use crate::drivers::driver::Driver;
use crate::drivers::error::{Refusal, Result};
use crate::link::Port;

/// In one request.
const MOST_REGISTERS: u16 = 120;

/// The indices of the rows that one request reads. It is never empty.
type Block = Range<usize>;

pub struct SettingsRead {
    table: &'static SettingsTable,
    unread: VecDeque<Block>,
    /// By row; null where it was not read.
    pub values: Vec<Value>,
}

impl SettingsRead {
    pub fn new(table: &'static SettingsTable, rows: Range<usize>) -> Self {
        let mut unread: VecDeque<Block> = VecDeque::new();
        for index in rows {
            if table.rows()[index].secret {
                continue;
            }
            match unread.back_mut() {
                Some(block) if can_join(table, block, index) => block.end += 1,
                _ => unread.push_back(index..index + 1),
            }
        }
        Self {
            table,
            unread,
            values: vec![Value::Null; table.rows().len()],
        }
    }

    pub fn of_all(table: &'static SettingsTable) -> Self {
        Self::new(table, 0..table.rows().len())
    }

    pub fn is_done(&self) -> bool {
        self.unread.is_empty()
    }

    /// Every row of the table, with null where it was not read.
    pub fn into_rows(self) -> impl Iterator<Item = (&'static SettingRow, Value)> {
        self.table.rows().iter().zip(self.values)
    }

    pub async fn step(&mut self, driver: &mut dyn Driver, port: &mut dyn Port) -> Result<()> {
        let Some(block) = self.unread.pop_front() else {
            return Ok(());
        };
        let rows = &self.table.rows()[block.clone()];
        let Some(values) = driver.read_settings(port, rows).await.optional()? else {
            self.retry_in_halves(block);
            return Ok(());
        };
        for (index, value) in block.zip(values) {
            self.values[index] = value;
        }
        Ok(())
    }

    /// Firmware differs in what it has, so halves are tried until the refused rows stand alone.
    fn retry_in_halves(&mut self, refused: Block) {
        if refused.len() > 1 {
            let middle = refused.start + refused.len() / 2;
            self.unread.push_back(refused.start..middle);
            self.unread.push_back(middle..refused.end);
        }
    }
}

/// Whether the request for `block` can take in the row at `index` too.
fn can_join(table: &SettingsTable, block: &Block, index: usize) -> bool {
    // A secret lies between them.
    if block.end != index {
        return false;
    }
    let rows = table.rows();
    let Some(gap) = rows[index].register.checked_sub(rows[index - 1].end()) else {
        return false;
    };
    let registers = rows[index].end() - rows[block.start].register;
    gap <= table.widest_gap && registers <= MOST_REGISTERS
}
