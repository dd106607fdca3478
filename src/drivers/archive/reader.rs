//! Reads an archive in small steps, oldest first, so that live polls can come between them and a
//! download can resume after any of them.

use super::queue::{Queue, take_joined};
use super::source::{Fetched, Obstacles, Position, Source, Start};
use crate::drivers::driver::Driver;
use crate::drivers::error::{MeterError, Result};
use crate::link::{LinkError, Port};
use crate::model::{Archive, Entry};

/// Turning to another stream can cost a search in the meter, so one stream runs this many entries
/// ahead.
const MOST_AHEAD: usize = 32;
/// Far more than any archive needs. A meter that goes round in a circle must not keep the bus for
/// ever.
const MOST_STEPS: u32 = 200_000;

struct Stream {
    source: Box<dyn Source>,
    queue: Queue,
}

impl Stream {
    fn remaining(&self) -> Option<u64> {
        Some(self.source.remaining()? + self.queue.waiting() as u64)
    }
}

/// Reads all the streams of one archive. Two journals are read in turn; consumption and totals,
/// which some meters keep apart, are joined by date.
pub struct ArchiveReader {
    archive: Archive,
    /// Never empty.
    streams: Vec<Stream>,
    /// The stream that was asked last.
    current: usize,
    steps: u32,
    obstacles: Obstacles,
    /// Why a stream has ended early. It is told once the others have given all that they have.
    failure: Option<MeterError>,
}

impl ArchiveReader {
    /// `None` if the meter has no such archive.
    pub fn new(driver: &dyn Driver, archive: Archive, start: &Start) -> Option<Self> {
        Self::of_sources(archive, driver.sources(archive, start), start)
    }

    fn of_sources(archive: Archive, sources: Vec<Box<dyn Source>>, start: &Start) -> Option<Self> {
        if sources.is_empty() {
            return None;
        }
        let mut streams = Vec::new();
        for (index, source) in sources.into_iter().enumerate() {
            let queue = Queue::after(start.bookmark(index));
            streams.push(Stream { source, queue });
        }
        Some(Self {
            archive,
            streams,
            current: 0,
            steps: 0,
            obstacles: start.obstacles,
            failure: None,
        })
    }

    /// Where to go on after everything that [`Self::step`] has returned.
    pub fn position(&self) -> Position {
        self.queues().map(Queue::bookmark).collect()
    }

    pub fn is_done(&self) -> bool {
        let is_drained = |queue: &Queue| queue.has_ended() && queue.waiting() == 0;
        self.failure.is_none() && self.queues().all(is_drained)
    }

    /// About how many entries are left.
    pub fn remaining(&self) -> Option<u64> {
        let left = self.streams.iter().filter_map(Stream::remaining);
        if self.archive == Archive::Events {
            left.reduce(|sum, more| sum + more)
        } else {
            // The streams hold halves of the same entries.
            left.max()
        }
    }

    /// Fetches once from one stream, and returns the entries that are ready.
    pub async fn step(&mut self, port: &mut dyn Port) -> Result<Vec<Entry>> {
        self.steps += 1;
        if self.steps > MOST_STEPS {
            return Err(MeterError::Nonsense("its archive has no end".into()));
        }
        let Some(next) = self.stream_to_ask() else {
            return match self.failure.clone() {
                Some(error) => Err(error),
                None => Ok(Vec::new()),
            };
        };
        self.current = next;
        let fetched = match self.streams[next].source.fetch(port).await {
            Ok(fetched) => fetched,
            Err(error) if self.spares_other_streams(&error) => {
                self.failure.get_or_insert(error);
                Fetched::end()
            }
            Err(error) => return Err(error),
        };
        self.streams[next].queue.add(fetched);
        Ok(self.take_ready())
    }

    /// A silence is more likely the line's, and the halves of a record are better stored together.
    fn spares_other_streams(&self, error: &MeterError) -> bool {
        let is_of_one_stream = match error {
            MeterError::Link(LinkError::NoReply(_)) => self.obstacles.may_pass(),
            MeterError::Nonsense(_) => true,
            other => other.is_lasting_refusal(),
        };
        is_of_one_stream && self.streams.len() > 1
    }

    fn queues(&self) -> impl Iterator<Item = &Queue> {
        self.streams.iter().map(|stream| &stream.queue)
    }

    /// The current stream until it ends or is far ahead, and then the one that is furthest behind.
    /// `None` when all have ended.
    fn stream_to_ask(&self) -> Option<usize> {
        let queue_of = |index: usize| &self.streams[index].queue;
        let current = queue_of(self.current);
        if !current.has_ended() && current.waiting() < MOST_AHEAD {
            return Some(self.current);
        }
        let open = (0..self.streams.len()).filter(|index| !queue_of(*index).has_ended());
        open.min_by_key(|index| queue_of(*index).waiting())
    }

    fn take_ready(&mut self) -> Vec<Entry> {
        if self.archive != Archive::Events
            && let [consumption, totals] = &mut self.streams[..]
        {
            return take_joined(&mut consumption.queue, &mut totals.queue);
        }
        let mut entries = Vec::new();
        for stream in &mut self.streams {
            while let Some(entry) = stream.queue.take() {
                entries.push(entry);
            }
        }
        entries
    }
}

#[cfg(test)]
mod tests {
    use async_trait::async_trait;

    use super::*;
    use crate::wire::Request;

    /// Always has more to come, and never gives any.
    struct EndlessSource;

    #[async_trait]
    impl Source for EndlessSource {
        async fn fetch(&mut self, _port: &mut dyn Port) -> Result<Fetched> {
            Ok(Fetched::more())
        }
    }

    struct UnusedPort;

    #[async_trait]
    impl Port for UnusedPort {
        async fn ask(&mut self, _request: &Request) -> std::result::Result<Vec<u8>, LinkError> {
            panic!("the source asks nothing")
        }
    }

    #[tokio::test]
    async fn the_download_of_an_archive_that_never_ends_is_given_up() {
        let sources: Vec<Box<dyn Source>> = vec![Box::new(EndlessSource)];
        let start = Start::default();
        let mut reader = ArchiveReader::of_sources(Archive::Hourly, sources, &start).unwrap();
        for _ in 0..200_000 {
            assert_eq!(reader.step(&mut UnusedPort).await, Ok(Vec::new()));
        }
        assert!(!reader.is_done());
        assert_eq!(
            reader.step(&mut UnusedPort).await,
            Err(MeterError::Nonsense("its archive has no end".into()))
        );
    }
}
