//! Meters on a serial device or a pseudo-terminal.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use std::{fs, io};

use tokio_serial::{DataBits, Parity, SerialPort, SerialPortBuilder, SerialStream, StopBits};

use super::LinkUrl;
use super::bus::Bus;
use super::framing::Framing;
use super::stream::{Chatter, End, Port, Session};
use super::url::PTY;

const REOPEN_PAUSE: Duration = Duration::from_secs(1);

/// Removed on drop.
pub struct Symlink(PathBuf);

impl Drop for Symlink {
    fn drop(&mut self) {
        fs::remove_file(&self.0).ok();
    }
}

impl Port for SerialStream {
    /// Both ends of a pty share their settings. They are not read through `nix`, whose `cfgetospeed` panics on a
    /// speed that was set with `termios2`, as the gateway's is.
    fn client_format(&self) -> Option<(u32, u8)> {
        Some((self.baud_rate().ok()?, self.stop_bits().ok()?.into()))
    }
}

/// Returns the path that a gateway opens.
pub fn serve(link: &LinkUrl, bus: &Arc<Bus>) -> io::Result<(String, Option<Symlink>)> {
    let settings = settings(link)?;
    if link.place == PTY || (cfg!(unix) && !Path::new(&link.place).exists()) {
        return serve_pty(link, bus);
    }
    bus.spawn(answer_device(
        SerialStream::open(&settings)?,
        settings,
        link.framing,
        bus.clone(),
    ));
    Ok((link.place.clone(), None))
}

fn settings(link: &LinkUrl) -> io::Result<SerialPortBuilder> {
    let invalid =
        |key: &str| io::Error::other(format!("`{key}` has a value that no serial port takes"));
    let number = |key, default: u32| {
        link.parameter(key)
            .map_or(Ok(default), str::parse)
            .map_err(|_| invalid(key))
    };
    let bits = |key, default| u8::try_from(number(key, default)?).map_err(|_| invalid(key));
    let parity = match link.parameter("parity") {
        None | Some("none") => Parity::None,
        Some("even") => Parity::Even,
        Some("odd") => Parity::Odd,
        Some(_) => return Err(invalid("parity")),
    };
    Ok(tokio_serial::new(&link.place, number("baud", 9600)?)
        .parity(parity)
        .data_bits(DataBits::try_from(bits("data_bits", 8)?).map_err(|_| invalid("data_bits"))?)
        .stop_bits(StopBits::try_from(bits("stop_bits", 1)?).map_err(|_| invalid("stop_bits"))?))
}

/// Outlives the device being pulled and plugged in again.
async fn answer_device(
    mut port: SerialStream,
    settings: SerialPortBuilder,
    framing: Framing,
    bus: Arc<Bus>,
) {
    loop {
        answer(port, framing, &bus).await;
        port = loop {
            tokio::time::sleep(REOPEN_PAUSE).await;
            if let Ok(port) = SerialStream::open(&settings) {
                break port;
            }
        };
    }
}

/// A serial line cannot be hung up, so on it the `disconnect` fault only loses the reply.
async fn answer(mut port: SerialStream, framing: Framing, bus: &Bus) {
    while Session::new(bus, framing, &Chatter::default())
        .run(&mut port)
        .await
        == End::HungUp
    {}
}

#[cfg(unix)]
fn serve_pty(link: &LinkUrl, bus: &Arc<Bus>) -> io::Result<(String, Option<Symlink>)> {
    let (master, slave) = SerialStream::pair()?;
    let device = slave
        .name()
        .ok_or_else(|| io::Error::other("the pty has no name"))?;
    let opened = if link.place == PTY {
        (device, None)
    } else {
        let path = PathBuf::from(&link.place);
        // A simulator that was killed leaves its link dangling, and the new pty often gets the same name.
        if fs::read_link(&path).is_ok_and(|target| target.parent() == Path::new(&device).parent()) {
            fs::remove_file(&path)?;
        }
        std::os::unix::fs::symlink(device, &path)?;
        (link.place.clone(), Some(Symlink(path)))
    };
    let (framing, shared) = (link.framing, bus.clone());
    bus.spawn(async move {
        // While no one has the client's end open, reading the master fails at once.
        let _held_open = slave;
        answer(master, framing, &shared).await;
    });
    Ok(opened)
}

#[cfg(not(unix))]
fn serve_pty(_: &LinkUrl, _: &Arc<Bus>) -> io::Result<(String, Option<Symlink>)> {
    Err(io::Error::other("this system has no pseudo-terminals"))
}
