//! Lines as a gateway sees them.
//!
//! Tests on real sockets run in real time, and wait for a few milliseconds at most. A paused clock
//! would jump to the next timer while a reply is still on its way.

mod faults;
mod gprs;
mod meters;
mod modem;
mod preamble;
mod support;
mod transports;
