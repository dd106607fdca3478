//! Why an exchange gave no reply, and what to check next.

use thiserror::Error;

use crate::wire::WrongField;

#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum LinkError {
    /// No meter on the link can be asked.
    #[error("{0}")]
    Down(String),
    /// The link works, and this meter gave no usable reply.
    #[error("{0}")]
    NoReply(NoReplyCause),
}

/// In the order of how much each tells. Of several attempts, the greatest cause is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Error)]
pub enum NoReplyCause {
    #[error(
        "no reply: not one byte came back; \
         check the meter's power and address, the A and B wires, and the baud rate; \
         on a converter, also tcp:// against rtu+tcp://"
    )]
    Nothing,
    #[error(
        "no reply: only the request's own echo came back, so the adapter works; \
         check the meter's power and address, the A and B wires, and the baud rate"
    )]
    Echo,
    #[error(
        "no reply: bytes came back, but no frame with a good CRC that answers the request; \
         check the baud rate, parity and stop bits, RTU against ASCII, and the driver"
    )]
    Noise,
    #[error(
        "no reply: a frame came back cut short or with a bad CRC; \
         check the baud rate and parity, the line's termination, and for two meters at one address"
    )]
    Damaged,
    #[error(
        "no reply: bytes came back, but no whole Modbus TCP frame; \
         if the converter is a transparent one, use rtu+tcp://"
    )]
    NoModbusTcp,
    #[error("no reply that fits the request: {0}")]
    WrongHeader(WrongField),
    #[error(
        "no reply that fits the request, though something at this address answers; \
         check the driver and the model"
    )]
    Misfit,
    #[error(
        "no reply: the converter answers, but the meter behind it does not; \
         check the meter's address and wiring"
    )]
    ConverterOnly,
    #[error(
        "no reply in the call; \
         check the meter's address and signal, and the link's `timeout` and `inner_crc`"
    )]
    NothingInCall,
}
