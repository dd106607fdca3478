//! Bounds on what the far end of a link can cost. `docs/calls.md` states them for users.

use std::time::Duration;

/// Bytes taken in for one request, junk included. The longest real reply has about 1,030, twice
/// that in ASCII.
pub const RECEIVED_BYTES: usize = 8192;
pub const DATAGRAM_BYTES: usize = 2048;
pub const GREETING_BYTES: usize = 512;
pub const HANDSHAKE_TIME: Duration = Duration::from_secs(30);
/// Connections that have not yet said who they are. Each known caller has one call besides.
pub const HANDSHAKES: usize = 1024;
/// So many are listed for the operator.
pub const UNKNOWN_CALLERS: usize = 256;
/// For opening a connection, and for each write to one.
pub const CONNECT_TIME: Duration = Duration::from_secs(5);
/// A connection on which requests have brought no byte for this long is opened anew.
pub const DEAD_CONNECTION: Duration = Duration::from_secs(15);
/// After so long without traffic, something on the path may have forgotten a connection.
pub const RESTED_CONNECTION: Duration = Duration::from_secs(2);
/// Of TCP's keep-alive. Each probe costs about 100 bytes on a mobile tariff.
pub const KEEP_ALIVE: Duration = Duration::from_secs(60);
/// The longest wait between attempts to open a link.
pub const REOPEN_DELAY: Duration = Duration::from_secs(10);
