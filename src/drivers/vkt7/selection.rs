//! Reads values by a list of elements (5.4, 5.5).
//!
//! A reply names neither its elements nor its date, so it is only as good as the reader's knowledge
//! of what the meter has been told. A selection therefore lives no longer than one turn on the
//! line: a poll, a command or another master may change the meter's state between two of them.

use jiff::civil::DateTime;

use super::elements::{self, Element, ListEntry, STATUS_SIZE, Wanted};
use super::protocol::{ACTIVE_LIST, Dialect, READ_LIST, SCHEME_CHANGED, ValueType};
use crate::drivers::error::{MeterError, Result};
use crate::link::{LinkError, Port};

/// Of one set of values, through lost replies and changes of scheme.
const READ_TRIES: usize = 6;
/// A meter that has lost so many replies to one read is silent.
const MOST_LOST_REPLIES: usize = 2;

/// One element's part of a reply.
#[derive(Debug)]
pub struct Sent {
    pub element: &'static Element,
    pub bytes: Vec<u8>,
    pub quality: u8,
    pub situation: u8,
}

/// A type of values and a list of elements that the meter has confirmed.
pub struct Selection<'a> {
    dialect: &'a Dialect,
    value_type: ValueType,
    list: Vec<Wanted>,
}

impl<'a> Selection<'a> {
    pub async fn make(
        dialect: &'a Dialect,
        port: &mut dyn Port,
        value_type: ValueType,
    ) -> Result<Self> {
        let mut selection = Self {
            dialect,
            value_type,
            list: Vec::new(),
        };
        selection.renew(port).await?;
        Ok(selection)
    }

    async fn renew(&mut self, port: &mut dyn Port) -> Result<()> {
        self.dialect.choose_type(port, self.value_type).await?;
        self.renew_list(port).await
    }

    /// The active elements are those of the values that were read last, by anyone (1).
    async fn renew_list(&mut self, port: &mut dyn Port) -> Result<()> {
        let active = self.dialect.read(port, ACTIVE_LIST, 0).await?;
        self.list = elements::wanted(&elements::parse_list(&active)?, self.value_type)?;
        let entries = self.list.iter().map(|wanted| ListEntry {
            number: wanted.element.number,
            size: wanted.size,
        });
        self.dialect
            .write(port, READ_LIST, &elements::list_bytes(entries))
            .await
    }

    /// The record of `date`, or without one the live values. `None` if there is no such record.
    pub async fn read(
        &mut self,
        port: &mut dyn Port,
        date: Option<DateTime>,
    ) -> Result<Option<Vec<Sent>>> {
        let mut lost_replies = 0;
        for _ in 0..READ_TRIES {
            if let Some(date) = date
                && !self.dialect.choose_date(port, date).await?
            {
                return Ok(None);
            }
            match self.dialect.read_data(port, self.reply_size()).await {
                Ok(data) => return self.split(&data).map(Some),
                Err(MeterError::Refused {
                    code: SCHEME_CHANGED,
                    ..
                }) => self.renew_list(port).await?,
                // What was lost may have told of a change of scheme. Beginning again with a write
                // also lets a late reply pass before the next read.
                Err(MeterError::Link(LinkError::NoReply(_)))
                    if lost_replies < MOST_LOST_REPLIES =>
                {
                    lost_replies += 1;
                    self.renew(port).await?;
                }
                Err(error) => return Err(error),
            }
        }
        Err(MeterError::Nonsense(
            "its scheme changes from one request to the next".into(),
        ))
    }

    fn reply_size(&self) -> usize {
        let size_of = |wanted: &Wanted| usize::from(wanted.size) + STATUS_SIZE;
        self.list.iter().map(size_of).sum()
    }

    fn split(&self, mut data: &[u8]) -> Result<Vec<Sent>> {
        let mut values = Vec::new();
        for wanted in &self.list {
            let sent = Sent::take(wanted.element, wanted.size, &mut data);
            values.push(sent.ok_or_else(|| MeterError::Nonsense("it is cut short".into()))?);
        }
        Ok(values)
    }
}

impl Sent {
    /// Takes it off the front of `data`.
    pub fn take(element: &'static Element, size: u16, data: &mut &[u8]) -> Option<Self> {
        let bytes = data.split_off(..usize::from(size))?.to_vec();
        let quality = *data.split_off_first()?;
        let situation = *data.split_off_first()?;
        Some(Self {
            element,
            bytes,
            quality,
            situation,
        })
    }
}
