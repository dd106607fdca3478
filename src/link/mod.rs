//! One exchange over a serial port, TCP, UDP or a call: timeouts, retries and reconnection.
//!
//! A driver asks through a `port`, which repeats attempts on the `line`. Each attempt is one
//! `exchange` over a `channel`. The line gets its channel from `dial`, or as a call that the
//! `router` of a `listener` has put through.

mod channel;
mod dial;
mod error;
mod exchange;
mod gprs;
mod late_replies;
pub mod limits;
mod line;
mod listener;
mod modem;
mod port;
mod router;
mod serial_options;
mod settings;
mod stats;
mod trace;
mod unasked;
mod url;

pub use error::{LinkError, NoReplyCause};
pub use line::Line;
pub use listener::CallListener;
pub use port::{Port, Retry};
pub use router::{Call, Calls, is_allowed};
pub use serial_options::{Parity, SerialOptions};
pub use settings::{CallSettings, Greeting, LineRequirements, LinkSettings, SignalLevels};
pub use stats::{LATENCY_BOUNDS, LinkStats, Outcome, Rejection};
pub use trace::Tracer;
pub use url::{Endpoint, LinkUrl};
