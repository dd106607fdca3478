//! Writes the transcript that `--trace` asks for.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use super::LinkSettings;
use crate::model::seldom::Seldom;
use crate::wire::transcript::{Direction, frame_text};

/// The bytes of one exchange.
pub(super) struct ExchangedFrames<'a> {
    pub sent: &'a [u8],
    pub received: &'a [u8],
    /// One of them holds a password.
    pub secret: bool,
}

impl ExchangedFrames<'_> {
    /// Those that are not empty, in the order in which they passed.
    pub fn iter(&self) -> impl Iterator<Item = (Direction, &[u8])> {
        let both = [
            (Direction::Sent, self.sent),
            (Direction::Received, self.received),
        ];
        both.into_iter().filter(|(_, bytes)| !bytes.is_empty())
    }
}

/// Clones write to the same transcript.
#[derive(Clone)]
pub struct Tracer(Arc<Mutex<Transcript>>);

struct Transcript {
    out: Box<dyn Write + Send>,
    /// The name of the link that wrote last.
    last_link: Option<String>,
    warning: Seldom,
}

impl Tracer {
    pub fn new(out: impl Write + Send + 'static) -> Self {
        let transcript = Transcript {
            out: Box::new(out),
            last_link: None,
            warning: Seldom::default(),
        };
        Self(Arc::new(Mutex::new(transcript)))
    }

    /// Writes one exchange in one piece, so that parallel links do not part a reply from its
    /// request.
    pub(super) fn write(&self, link: &LinkSettings, frames: &ExchangedFrames) {
        let mut transcript = self.0.lock();
        // A transcript that cannot be written must not stop the polling.
        if let Err(error) = transcript.append(link, frames)
            && transcript.warning.is_due(Instant::now())
        {
            tracing::error!("the transcript is not complete: {error}");
        }
    }
}

impl Transcript {
    fn append(&mut self, link: &LinkSettings, frames: &ExchangedFrames) -> io::Result<()> {
        let mut text = String::new();
        if let Some(last_link) = &self.last_link
            && *last_link != link.name
        {
            text += &format!("# link {}\n", link.name);
        }
        for (direction, bytes) in frames.iter() {
            let mark = direction.mark();
            if frames.secret {
                text += &format!("# {mark} {} bytes that hold a password\n", bytes.len());
            } else {
                text += &format!("{mark} {}\n", frame_text(link.url.framing, bytes));
            }
        }
        self.last_link = Some(link.name.clone());
        self.out.write_all(text.as_bytes())?;
        self.out.flush()
    }
}
