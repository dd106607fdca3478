//! One exchange over a serial port, TCP, UDP or a call: timeouts, retries and reconnection.

mod channel;
mod dial;
mod error;
mod exchange;
mod gprs;
pub mod limits;
mod line;
mod listener;
mod modem;
mod settings;
mod stats;
mod trace;
mod url;

pub use error::{LinkError, NoReplyCause};
pub use line::{Line, Port};
pub use listener::{Call, CallListener, Calls, is_allowed};
pub use settings::{CallSettings, Greeting, LineRequirements, LinkSettings};
pub use stats::{LATENCY_BOUNDS, LinkStats, Outcome, Rejection};
pub use trace::Tracer;
pub use url::{Endpoint, LinkUrl, Parity, SerialOptions};
