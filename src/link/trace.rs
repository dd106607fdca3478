//! Writes the transcript that `--trace` asks for.

use std::io::Write;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::wire::Framing;
use crate::wire::transcript::{Direction, frame_text};

#[derive(Clone)]
pub struct Tracer(Arc<Mutex<Sink>>);

struct Sink {
    out: Box<dyn Write + Send>,
    link: Option<String>,
}

impl Tracer {
    pub fn new(out: impl Write + Send + 'static) -> Self {
        Self(Arc::new(Mutex::new(Sink {
            out: Box::new(out),
            link: None,
        })))
    }

    /// Writes one exchange in one piece, so that parallel links do not part a reply from its request.
    pub(super) fn write(
        &self,
        link: &str,
        framing: Framing,
        frames: &[(Direction, &[u8])],
        secret: bool,
    ) {
        let mut sink = self.0.lock();
        let mut text = String::new();
        if sink.link.as_deref().is_some_and(|last| last != link) {
            text += &format!("# link {link}\n");
        }
        for (direction, bytes) in frames.iter().filter(|(_, bytes)| !bytes.is_empty()) {
            text += &match secret {
                true => format!(
                    "# {} {} bytes that hold a password\n",
                    direction.mark(),
                    bytes.len()
                ),
                false => format!("{} {}\n", direction.mark(), frame_text(framing, bytes)),
            };
        }
        sink.link = Some(link.to_owned());
        // A transcript that cannot be written must not stop the polling.
        let _ = sink
            .out
            .write_all(text.as_bytes())
            .and_then(|()| sink.out.flush());
    }
}
