//! The ring archives of TVK and TMK-N130: pointers in input registers, pages by function 0x41, search by 0x42.

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::decoded::{Decoded, fingerprint};
use super::source::{Bookmark, Fetched, Source, Start, follows};
use crate::drivers::decode::raw::{ByteOrder, number_at, register, stamp, stamp_fields};
use crate::drivers::error::{MeterError, Refusal, Result, ask, read_registers};
use crate::drivers::explain::Details;
use crate::link::{LinkError, NoReplyCause, Port};
use crate::model::Archive;
use crate::wire::request::READ_INPUT;
use crate::wire::{Fit, Request};

pub const READ_PAGES: u8 = 0x41;
pub const FIND_PAGE: u8 = 0x42;
const FORWARD: u8 = 0;
const PAGES_HEADER: usize = 6;
/// A page's checksum is judged by its neighbours, so none is decoded before this many were seen.
const JURY: usize = 4;
/// A download that began again and again would keep every other archive on the bus waiting.
const MOST_RESTARTS: u8 = 8;

pub trait PageFormat: Send {
    /// Shows a page to the checksum vote.
    fn observe(&mut self, page: &[u8]);
    fn decode(&self, page: &[u8]) -> Decoded;
}

pub struct Ring {
    pub address: u8,
    pub archive: Archive,
    /// The archive's type in requests.
    pub kind: u8,
    /// The first of its three input registers: size, tail and head.
    pub pointers: u16,
    /// The sizes that a page may have. The first reply shows which.
    pub page_sizes: Vec<usize>,
    pub pages_per_request: u8,
    pub format: Box<dyn PageFormat>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pointers {
    cells: u32,
    tail: u32,
    head: u32,
}

impl Pointers {
    pub fn parse(data: &[u8]) -> Option<Self> {
        let [size, tail, head] = [0, 1, 2].map(|index| u32::from(register(data, index)));
        (size > 0 && tail <= size && head <= size).then_some(Self {
            cells: size + 1,
            tail,
            head,
        })
    }

    fn distance(self, from: u32, to: u32) -> u32 {
        (to + self.cells - from % self.cells) % self.cells
    }

    fn depth(self) -> u32 {
        self.distance(self.tail, self.head)
    }

    fn holds(self, cell: u32) -> bool {
        cell < self.cells && self.distance(self.tail, cell) < self.depth()
    }

    /// Whether `cell` has been overwritten or erased since the pointers were `earlier`.
    fn lost_since(self, earlier: Self, cell: u32) -> bool {
        self.cells != earlier.cells
            || self.depth() < earlier.depth()
            || self.distance(earlier.tail, self.tail) > self.distance(earlier.tail, cell)
    }
}

pub struct RingSource {
    ring: Ring,
    from: Option<DateTime>,
    last: Option<Bookmark>,
    /// The pointers, and the cell to ask for next.
    place: Option<(Pointers, u32)>,
    /// The first page to come should be the one of `last`.
    checking_mark: bool,
    pages: Vec<(u32, Vec<u8>)>,
    observed: usize,
    asked_again: Option<u32>,
    restarts: u8,
}

impl RingSource {
    /// A source for each of the rings that make up `archive`.
    pub fn all_of(
        archive: Archive,
        rings: impl Iterator<Item = Ring>,
        start: &Start,
    ) -> Vec<Box<dyn Source>> {
        let source = |(stream, ring)| -> Box<dyn Source> {
            let last = start.mark(stream);
            let from = start.from.filter(|_| last.is_none());
            Box::new(Self {
                ring,
                from,
                last,
                place: None,
                checking_mark: false,
                pages: Vec::new(),
                observed: 0,
                asked_again: None,
                restarts: 0,
            })
        };
        rings
            .filter(|ring| ring.archive == archive)
            .enumerate()
            .map(source)
            .collect()
    }

    async fn pointers(&mut self, port: &mut dyn Port) -> Result<Pointers> {
        let data =
            read_registers(port, self.ring.address, READ_INPUT, self.ring.pointers, 3).await?;
        Pointers::parse(&data).ok_or_else(|| {
            MeterError::Nonsense(format!(
                "the {} ring's pointers lie outside it",
                self.ring.archive
            ))
        })
    }

    async fn open(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let pointers = self.pointers(port).await?;
        self.last = self.last.filter(|mark| pointers.holds(mark.index));
        self.checking_mark = self.last.is_some();
        let mut cell = self.last.map_or(pointers.tail, |mark| mark.index);
        // Only a first download is limited. After a lost mark, whatever the meter has may be new.
        if let Some(from) = self.from.take().filter(|_| pointers.depth() > 0) {
            let question = [&[FIND_PAGE, self.ring.kind], &stamp_fields(from)[..3]].concat();
            let request = Request::with_reply(
                self.ring.address,
                question,
                vec![FIND_PAGE, self.ring.kind],
                5,
            );
            let found = match ask(port, &request).await.optional() {
                // The TMK's manual prints this reply a byte longer. The search only saves time.
                Err(MeterError::Link(LinkError::NoReply(
                    NoReplyCause::Misfit | NoReplyCause::Damaged,
                ))) => None,
                reply => reply?.map(|reply| number_at(&reply, 5, 2, ByteOrder::Little) as u32),
            };
            cell = found.filter(|found| pointers.holds(*found)).unwrap_or(cell);
        }
        self.place = Some((pointers, cell));
        Fetched::nothing(pointers.depth() == 0)
    }

    fn start_over(&mut self) -> Result<Fetched> {
        self.restarts += 1;
        if self.restarts > MOST_RESTARTS {
            let archive = self.ring.archive;
            return Err(MeterError::Nonsense(format!(
                "the {archive} ring changes faster than it can be read"
            )));
        }
        (self.place, self.last) = (None, None);
        self.pages.clear();
        Fetched::nothing(false)
    }

    async fn read_pages(
        &mut self,
        port: &mut dyn Port,
        pointers: Pointers,
        cell: u32,
    ) -> Result<Vec<Vec<u8>>> {
        let Ring {
            address,
            kind,
            pages_per_request,
            ..
        } = self.ring;
        let wanted = pointers
            .distance(cell, pointers.head)
            .min(pages_per_request.into()) as u8;
        let sizes = self.ring.page_sizes.clone();
        let longest = PAGES_HEADER + usize::from(wanted) * sizes[0];
        let question = [
            &[READ_PAGES, kind, FORWARD][..],
            &(cell as u16).to_le_bytes(),
            &[wanted],
        ]
        .concat();
        let request = Request::new(address, question, longest, move |reply| {
            Fit::after(&[READ_PAGES, kind], reply, || {
                let Some(&count) = reply.get(PAGES_HEADER - 1) else {
                    return Fit::More;
                };
                // The next page's number ties the reply to this request.
                let next = number_at(reply, 3, 2, ByteOrder::Little) as u32;
                match count <= wanted
                    && (count == 0
                        || next % pointers.cells == (cell + u32::from(count)) % pointers.cells)
                {
                    true => Fit::AnyOf(
                        sizes
                            .iter()
                            .map(|size| PAGES_HEADER + usize::from(count) * size)
                            .collect(),
                    ),
                    false => Fit::No,
                }
            })
        });
        let reply = ask(port, &request).await?;
        let (header, data) = reply.split_at_checked(PAGES_HEADER).unwrap_or_default();
        let Some(size) = data
            .len()
            .checked_div(header.last().map_or(0, |count| usize::from(*count)))
            .filter(|size| *size > 0)
        else {
            return Ok(Vec::new());
        };
        self.ring.page_sizes = vec![size];
        Ok(data.chunks(size).map(<[u8]>::to_vec).collect())
    }

    /// Whether the pages in hand could have come from cells that the meter rewrote under us. Journal entries follow
    /// no step, so theirs always could.
    fn looks_odd(&self) -> bool {
        let mut before = self.last.and_then(|mark| mark.stamp);
        self.pages.iter().any(|(_, page)| {
            let now = self.ring.format.decode(page).stamp();
            !follows(self.ring.archive, std::mem::replace(&mut before, now), now)
        })
    }

    fn hand_over(&mut self, pointers: Pointers, mut next: u32) -> Fetched {
        let mut entries = Vec::new();
        for (cell, page) in std::mem::take(&mut self.pages) {
            let decoded = self.ring.format.decode(&page);
            if decoded.is_damaged() && self.asked_again.replace(cell) != Some(cell) {
                next = cell;
                break;
            }
            self.last = Some(Bookmark {
                fingerprint: fingerprint(&page),
                stamp: decoded.stamp(),
                index: cell,
            });
            entries.extend(
                decoded
                    .entries(self.ring.archive, &page)
                    .into_iter()
                    .map(|entry| (entry, self.last)),
            );
        }
        self.place = Some((pointers, next));
        Fetched {
            entries,
            done: next == pointers.head,
        }
    }
}

#[async_trait]
impl Source for RingSource {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let Some((pointers, cell)) = self.place else {
            return self.open(port).await;
        };
        let pages = match self.read_pages(port, pointers, cell).await {
            Ok(pages) if !pages.is_empty() => pages,
            // No manual says what a meter or a converter does with a request for too many pages.
            Err(MeterError::Link(LinkError::NoReply(_)))
                if self.ring.pages_per_request > 1 && self.observed == 0 =>
            {
                self.ring.pages_per_request = 1;
                return Fetched::nothing(false);
            }
            Err(error @ MeterError::Link(_)) => return Err(error),
            other => {
                if self.pointers(port).await?.lost_since(pointers, cell) {
                    return self.start_over();
                } else if std::mem::replace(&mut self.ring.pages_per_request, 1) > 1 {
                    return Fetched::nothing(false);
                }
                return Err(other.err().unwrap_or(MeterError::Nonsense(format!(
                    "page {cell} is in the ring, and does not come"
                ))));
            }
        };
        let next = (cell + pages.len() as u32) % pointers.cells;
        pages.iter().for_each(|page| self.ring.format.observe(page));
        self.observed += pages.len();
        let mut pages = pages
            .into_iter()
            .zip(cell..)
            .map(|(page, cell)| (cell % pointers.cells, page));
        if std::mem::take(&mut self.checking_mark)
            && pages.next().map(|(_, page)| fingerprint(&page))
                != self.last.map(|mark| mark.fingerprint)
        {
            return self.start_over();
        }
        self.pages.extend(pages);
        if self.observed < JURY && next != pointers.head {
            self.place = Some((pointers, next));
            return Fetched::nothing(false);
        }
        if self.looks_odd() {
            // A fault that comes and goes moves a full journal's tail all the time, so only what it passed is dropped.
            let now = self.pointers(port).await?;
            self.pages
                .retain(|(cell, _)| !now.lost_since(pointers, *cell));
            if self.pages.is_empty() {
                return self.start_over();
            }
        }
        Ok(self.hand_over(pointers, next))
    }

    fn remaining(&self) -> Option<u64> {
        self.place
            .map(|(pointers, cell)| pointers.distance(cell, pointers.head).into())
    }
}

/// Explains a reply to 0x41 or 0x42; `ring` gives the archive of a type.
pub fn explain(reply: &[u8], ring: impl Fn(u8) -> Option<Ring>) -> Details {
    let mut lines = Details::default();
    let Some(mut ring) = reply.get(1).and_then(|kind| ring(*kind)) else {
        return lines;
    };
    lines.add("archive", format!("{} (type {})", ring.archive, ring.kind));
    match reply {
        [FIND_PAGE, _, date @ .., low, high] => {
            lines.add(
                "found date",
                stamp(date).map_or("none".into(), |time| time.date().to_string()),
            );
            lines.add("page", u16::from_le_bytes([*low, *high]));
        }
        [READ_PAGES, _, _, low, high, count, data @ ..] => {
            lines.add("next page", u16::from_le_bytes([*low, *high]));
            if let Some(&size) = ring
                .page_sizes
                .iter()
                .find(|size| *size * usize::from(*count) == data.len())
            {
                data.chunks(size).for_each(|page| ring.format.observe(page));
                data.chunks(size)
                    .for_each(|page| lines.decoded(ring.format.decode(page)));
            }
        }
        _ => {}
    }
    lines
}
