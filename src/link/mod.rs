//! One exchange over a serial port, TCP, UDP or a call: timeouts, retries and reconnection.

mod channel;
mod dial;
mod error;
mod exchange;
mod gprs;
pub mod limits;
mod line;
mod modem;
mod settings;
mod stats;
mod switchboard;
mod trace;
mod url;

pub use error::{Heard, LinkError};
pub use line::{Line, Port};
pub use settings::{CallSettings, Greeting, LinkSettings, Needs};
pub use stats::{LATENCY_BOUNDS, LinkStats, Outcome, Rejection};
pub use switchboard::{Call, Calls, Switchboard, is_allowed};
pub use trace::Tracer;
pub use url::{Endpoint, LinkUrl, Parity, SerialOptions};
