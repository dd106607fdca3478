//! Walks one ring from its oldest wanted page to its head, while the meter goes on writing to it.

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::description::Ring;
use super::obstacle::{Next, Obstacle};
use super::pointers::Pointers;
use super::requests;
use crate::drivers::archive::decoded::fingerprint;
use crate::drivers::archive::source::{Bookmark, Fetched, Obstacles, Source, Start, follows};
use crate::drivers::ask::{ask, read_registers};
use crate::drivers::error::{MeterError, Result};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::wire::request::READ_INPUT;

/// A download that began again and again would keep every other archive on the bus waiting.
const MOST_RESTARTS: u8 = 8;

/// Invariant: each page from where the walk began up to the state's [`Place`] has been handed over,
/// is in an [`Obstacle`] that will be reported, or was overwritten in the meter. Whenever the
/// walker finds that it has lost its place, it goes back to `Opening` and walks from the oldest
/// page. So it may repeat pages, and skips none that the meter still has.
enum State {
    /// The pointers are to be read. The walk begins at the bookmark, or else at the day of `from`,
    /// or else at the oldest page.
    Opening { from: Option<DateTime> },
    /// The place is the bookmark's cell, whose page must still have this fingerprint.
    CheckingBookmark { place: Place, fingerprint: u64 },
    /// Pages are handed over as they come, until the place is the head.
    Walking { place: Place },
}

#[derive(Clone, Copy)]
struct Place {
    /// As they were on opening. What the meter writes later is for the next download.
    pointers: Pointers,
    /// The cell to ask for next.
    cell: u32,
}

struct RawPage {
    cell: u32,
    bytes: Vec<u8>,
}

impl State {
    fn place(&self) -> Option<Place> {
        match *self {
            Self::Opening { .. } => None,
            Self::CheckingBookmark { place, .. } | Self::Walking { place } => Some(place),
        }
    }
}

impl Place {
    fn is_at_head(self) -> bool {
        self.cell == self.pointers.head
    }

    fn after(self, pages: usize) -> Self {
        let cell = self.pointers.after(self.cell, pages as u32);
        Self { cell, ..self }
    }
}

pub struct RingWalker {
    address: u8,
    ring: Ring,
    state: State,
    /// The last page that was handed over, by this download or an earlier one.
    bookmark: Option<Bookmark>,
    has_seen_page: bool,
    has_sought_checksum: bool,
    obstacles: Obstacles,
    /// The one that lies just before the place.
    obstacle: Option<Obstacle>,
    /// The last cell whose page was damaged, and so was asked for a second time.
    asked_again: Option<u32>,
    restarts: u8,
}

#[async_trait]
impl Source for RingWalker {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        match self.state {
            State::Opening { from } => self.open(port, from).await,
            State::CheckingBookmark { place, .. } | State::Walking { place } => {
                self.walk(port, place).await
            }
        }
    }

    fn remaining(&self) -> Option<u64> {
        let place = self.state.place()?;
        Some(place.pointers.records_from(place.cell).into())
    }
}

impl RingWalker {
    pub fn new(address: u8, ring: Ring, start: &Start, stream: usize) -> Self {
        let bookmark = start.bookmark(stream);
        // Only a first download is limited. After a lost bookmark, all that the meter has may be
        // new.
        let from = if bookmark.is_none() { start.from } else { None };
        Self {
            address,
            ring,
            state: State::Opening { from },
            bookmark,
            has_seen_page: false,
            has_sought_checksum: false,
            obstacles: start.obstacles,
            obstacle: None,
            asked_again: None,
            restarts: 0,
        }
    }

    async fn open(&mut self, port: &mut dyn Port, from: Option<DateTime>) -> Result<Fetched> {
        let pointers = self.read_pointers(port).await?;
        let mut place = Place {
            pointers,
            cell: pointers.tail,
        };
        if let Some(bookmark) = self.bookmark {
            if !pointers.holds(bookmark.index) {
                return self.start_over();
            }
            place.cell = bookmark.index;
            let fingerprint = bookmark.fingerprint;
            self.state = State::CheckingBookmark { place, fingerprint };
            return Ok(Fetched::more());
        }
        if pointers.is_empty() {
            self.state = State::Walking { place };
            return Ok(Fetched::end());
        }
        if let Some(day) = from
            && let Some(found) = self.find_cell(port, day).await?
            && pointers.holds(found)
        {
            place.cell = found;
        }
        self.state = State::Walking { place };
        Ok(Fetched::more())
    }

    async fn walk(&mut self, port: &mut dyn Port, place: Place) -> Result<Fetched> {
        let mut pages = match self.read_pages(port, place).await {
            Ok(pages) => pages,
            Err(error) => return self.recover(port, place, error).await,
        };
        for page in &pages {
            self.ring.format.observe(&page.bytes);
        }
        self.has_seen_page = true;
        let next = place.after(pages.len());
        if let State::CheckingBookmark {
            fingerprint: expected,
            ..
        } = self.state
        {
            let bookmarked = pages.remove(0);
            if fingerprint(&bookmarked.bytes) != expected {
                return self.start_over();
            }
        }
        if !pages.is_empty() {
            self.seek_checksum(port, place.pointers).await?;
        }
        if self.may_be_overwritten(&pages) {
            // A fault that comes and goes moves a full journal's tail all the time, so only what
            // the tail has passed is dropped.
            let present = self.read_pointers(port).await?;
            pages.retain(|page| !present.lost_since(place.pointers, page.cell));
            if pages.is_empty() {
                return self.start_over();
            }
        }
        Ok(self.hand_over(pages, next))
    }

    /// A page is judged by the checksum that the ring's other pages pass. Those at hand may all be
    /// damaged.
    async fn seek_checksum(&mut self, port: &mut dyn Port, pointers: Pointers) -> Result<()> {
        if self.has_sought_checksum {
            return Ok(());
        }
        for cell in pointers.scattered_cells() {
            if !self.ring.format.lacks_checksum() {
                return Ok(());
            }
            match self.read_pages(port, Place { pointers, cell }).await {
                Ok(pages) => {
                    for page in pages {
                        self.ring.format.observe(&page.bytes);
                    }
                }
                Err(error @ MeterError::Link(LinkError::Down(_))) => return Err(error),
                // Another cell may do. If none does, the records are flagged as unverified.
                Err(_) => {}
            }
        }
        self.has_sought_checksum = true;
        Ok(())
    }

    /// Decides what to do when the pages at `place` do not come.
    async fn recover(
        &mut self,
        port: &mut dyn Port,
        place: Place,
        error: MeterError,
    ) -> Result<Fetched> {
        let is_silence = matches!(error, MeterError::Link(LinkError::NoReply(_)));
        if matches!(error, MeterError::Link(_)) && !is_silence {
            return Err(error);
        }
        if !is_silence || self.obstacles.may_pass() {
            // This also shows that the meter is there.
            let present = self.read_pointers(port).await?;
            if present.lost_since(place.pointers, place.cell) {
                return self.start_over();
            }
        } else if self.has_seen_page {
            return Err(error);
        }
        // No manual says what a meter or a converter does with a request for too many pages.
        if self.ring.pages_per_request > 1 {
            self.ring.pages_per_request = 1;
            return Ok(Fetched::more());
        }
        let is_busy = matches!(error, MeterError::Refused { .. }) && !error.is_lasting_refusal();
        if is_busy || !self.obstacles.may_pass() {
            return Err(error);
        }
        self.go_past(place, error)
    }

    fn go_past(&mut self, place: Place, error: MeterError) -> Result<Fetched> {
        if let State::CheckingBookmark { .. } = self.state {
            return self.start_over();
        }
        let obstacle = self.obstacle.get_or_insert(Obstacle::new(error));
        let next = place.after(1);
        match obstacle.failed_at(place.cell) {
            Next::TryAgain => {}
            Next::GoOn if !next.is_at_head() => self.state = State::Walking { place: next },
            Next::GoOn | Next::GiveUp => return Err(obstacle.cause.clone()),
        }
        Ok(Fetched::more())
    }

    fn start_over(&mut self) -> Result<Fetched> {
        self.restarts += 1;
        if self.restarts > MOST_RESTARTS {
            let archive = self.ring.archive;
            return Err(MeterError::Nonsense(format!(
                "the {archive} ring changes faster than it can be read"
            )));
        }
        self.state = State::Opening { from: None };
        self.bookmark = None;
        self.obstacle = None;
        Ok(Fetched::place_lost())
    }

    /// Whether `pages` could have come from cells that the meter rewrote under us: their stamps do
    /// not follow one another. Journal entries follow no step, so theirs always could.
    fn may_be_overwritten(&self, pages: &[RawPage]) -> bool {
        let mut earlier = self.bookmark.and_then(|bookmark| bookmark.stamp);
        for page in pages {
            let stamp = self.ring.format.decode(&page.bytes).stamp();
            if !follows(self.ring.archive, earlier, stamp) {
                return true;
            }
            earlier = stamp;
        }
        false
    }

    /// Gives the entries of `pages`, and goes on at `next`. A damaged page ends that early, to be
    /// read once more before it is believed.
    fn hand_over(&mut self, pages: Vec<RawPage>, mut next: Place) -> Fetched {
        let mut fetched = Fetched::more();
        for RawPage { cell, bytes } in pages {
            if let Some(obstacle) = self.obstacle.take() {
                fetched.push_all(obstacle.entries(&self.ring, &bytes), None);
                self.obstacles = self.obstacles.after_passing();
            }
            let decoded = self.ring.format.decode(&bytes);
            if decoded.is_damaged() && self.asked_again != Some(cell) {
                self.asked_again = Some(cell);
                next.cell = cell;
                break;
            }
            self.bookmark = Some(Bookmark {
                fingerprint: fingerprint(&bytes),
                stamp: decoded.stamp(),
                index: cell,
            });
            fetched.push_all(decoded.entries(self.ring.archive, &bytes), self.bookmark);
        }
        self.state = State::Walking { place: next };
        fetched.done = next.is_at_head();
        fetched
    }

    async fn read_pointers(&mut self, port: &mut dyn Port) -> Result<Pointers> {
        let start = self.ring.pointers;
        let count = Pointers::REGISTERS;
        let data = read_registers(port, self.address, READ_INPUT, start, count).await?;
        Pointers::parse(&data).ok_or_else(|| {
            let archive = self.ring.archive;
            MeterError::Nonsense(format!("the {archive} ring's pointers lie outside it"))
        })
    }

    /// The search only saves time, so it may come to nothing.
    async fn find_cell(&mut self, port: &mut dyn Port, day: DateTime) -> Result<Option<u32>> {
        use NoReplyCause::{Damaged, Misfit};
        let request = requests::find_page(self.address, &self.ring, day);
        match ask(port, &request).await {
            Ok(reply) => Ok(Some(requests::found_cell(&reply))),
            Err(error) if error.is_lasting_refusal() => Ok(None),
            // The TMK's manual prints this reply a byte longer.
            Err(MeterError::Link(LinkError::NoReply(Misfit | Damaged))) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// At least one page, from `place` on.
    async fn read_pages(&mut self, port: &mut dyn Port, place: Place) -> Result<Vec<RawPage>> {
        let request = requests::read_pages(self.address, &self.ring, place.pointers, place.cell);
        let reply = ask(port, &request).await?;
        let mut pages = Vec::new();
        for (index, bytes) in requests::pages_in(&reply).into_iter().enumerate() {
            let cell = place.after(index).cell;
            pages.push(RawPage { cell, bytes });
        }
        let Some(first) = pages.first() else {
            let cell = place.cell;
            return Err(MeterError::Nonsense(format!(
                "page {cell} is in the ring, and does not come"
            )));
        };
        self.ring.page_sizes = vec![first.bytes.len()];
        Ok(pages)
    }
}
