//! One request to a meter, with an exception in reply made an error.

use super::error::{MeterError, Result};
use crate::link::Port;
use crate::wire::Request;
use crate::wire::request::exception_code;

/// The function code and the byte count, with which a standard reply begins.
pub const COUNTED_HEADER: usize = 2;

/// The reply's whole PDU.
pub async fn ask(port: &mut dyn Port, request: &Request) -> Result<Vec<u8>> {
    let reply = port.ask(request).await?;
    if let Some(code) = exception_code(&reply) {
        let function = request.function();
        return Err(MeterError::Refused { function, code });
    }
    Ok(reply)
}

/// The reply's bytes after a header of `header` bytes.
pub async fn ask_data(port: &mut dyn Port, request: &Request, header: usize) -> Result<Vec<u8>> {
    let mut reply = ask(port, request).await?;
    reply.drain(..header.min(reply.len()));
    Ok(reply)
}

/// The data of `count` holding or input registers.
pub async fn read_registers(
    port: &mut dyn Port,
    address: u8,
    function: u8,
    start: u16,
    count: u16,
) -> Result<Vec<u8>> {
    let request = Request::read(address, function, start, count);
    ask_data(port, &request, COUNTED_HEADER).await
}
