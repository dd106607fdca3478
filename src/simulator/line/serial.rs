//! Meters on a serial device or a pseudo-terminal.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;
use std::{fs, io};

use tokio_serial::{DataBits, Parity, SerialPort, SerialPortBuilder, SerialStream, StopBits};

use super::bus::Bus;
use super::faults::SerialFormat;
use super::framing::Framing;
use super::stream::{ByteStream, ModemBytes, Session, SessionEnd};
use super::url::{LinkUrl, PTY};

const REOPEN_PAUSE: Duration = Duration::from_secs(1);
const DEFAULT_BAUD: u32 = 9600;
const DEFAULT_DATA_BITS: u8 = 8;
const DEFAULT_STOP_BITS: u8 = 1;

pub struct ServedPort {
    /// What a gateway opens.
    pub path: String,
    /// Where that path was made to lead to a pseudo-terminal.
    pub symlink: Option<Symlink>,
}

/// Removed on drop.
pub struct Symlink(PathBuf);

impl Drop for Symlink {
    fn drop(&mut self) {
        // A link that stays behind is replaced at the next start.
        fs::remove_file(&self.0).ok();
    }
}

impl ByteStream for SerialStream {
    /// Both ends of a pty share their settings. They are not read through `nix`, whose
    /// `cfgetospeed` panics on a speed that was set with `termios2`, as the gateway's is.
    fn client_format(&self) -> Option<SerialFormat> {
        // A port that does not tell is treated as a socket is, which has no format.
        let baud = self.baud_rate().ok()?;
        let stop_bits = self.stop_bits().ok()?.into();
        Some(SerialFormat { baud, stop_bits })
    }
}

pub fn serve(link: &LinkUrl, bus: &Arc<Bus>) -> io::Result<ServedPort> {
    let settings = settings(link)?;
    let needs_pty = link.place == PTY || (cfg!(unix) && !Path::new(&link.place).exists());
    if needs_pty {
        return serve_pty(link, bus);
    }
    let port = SerialStream::open(&settings)?;
    bus.spawn(answer_device(port, settings, link.framing, bus.clone()));
    Ok(ServedPort {
        path: link.place.clone(),
        symlink: None,
    })
}

fn settings(link: &LinkUrl) -> io::Result<SerialPortBuilder> {
    let parity = match link.parameter("parity") {
        None | Some("none") => Parity::None,
        Some("even") => Parity::Even,
        Some("odd") => Parity::Odd,
        Some(_) => return Err(invalid("parity")),
    };
    let baud = number(link, "baud", DEFAULT_BAUD)?;
    let data_bits = number(link, "data_bits", DEFAULT_DATA_BITS)?;
    let data_bits = DataBits::try_from(data_bits).map_err(|_| invalid("data_bits"))?;
    let stop_bits = number(link, "stop_bits", DEFAULT_STOP_BITS)?;
    let stop_bits = StopBits::try_from(stop_bits).map_err(|_| invalid("stop_bits"))?;
    Ok(tokio_serial::new(&link.place, baud)
        .parity(parity)
        .data_bits(data_bits)
        .stop_bits(stop_bits))
}

fn number<T: FromStr>(link: &LinkUrl, key: &str, default: T) -> io::Result<T> {
    match link.parameter(key) {
        Some(text) => text.parse().map_err(|_| invalid(key)),
        None => Ok(default),
    }
}

fn invalid(key: &str) -> io::Error {
    io::Error::other(format!("`{key}` has a value that no serial port takes"))
}

/// Outlives the device being pulled and plugged in again.
async fn answer_device(
    mut port: SerialStream,
    settings: SerialPortBuilder,
    framing: Framing,
    bus: Arc<Bus>,
) {
    loop {
        answer_until_closed(port, framing, &bus).await;
        port = reopen(&settings).await;
    }
}

async fn reopen(settings: &SerialPortBuilder) -> SerialStream {
    loop {
        tokio::time::sleep(REOPEN_PAUSE).await;
        // It fails for as long as the device is away.
        if let Ok(port) = SerialStream::open(settings) {
            return port;
        }
    }
}

async fn answer_until_closed(mut port: SerialStream, framing: Framing, bus: &Bus) {
    let no_modem = ModemBytes::default();
    loop {
        let session = Session::new(bus, framing, &no_modem);
        match session.run(&mut port).await {
            SessionEnd::Closed => return,
            // A serial line cannot be hung up, so the `disconnect` fault only loses the reply.
            SessionEnd::HungUp => {}
        }
    }
}

#[cfg(unix)]
fn serve_pty(link: &LinkUrl, bus: &Arc<Bus>) -> io::Result<ServedPort> {
    let (master, slave) = SerialStream::pair()?;
    let Some(device) = slave.name() else {
        return Err(io::Error::other("the pty has no name"));
    };
    let served = if link.place == PTY {
        ServedPort {
            path: device,
            symlink: None,
        }
    } else {
        let symlink = link_to_pty(Path::new(&link.place), Path::new(&device))?;
        ServedPort {
            path: link.place.clone(),
            symlink: Some(symlink),
        }
    };
    let framing = link.framing;
    let tasks_bus = bus.clone();
    bus.spawn(async move {
        // While no one has the client's end open, reading the master fails at once.
        let _held_open = slave;
        answer_until_closed(master, framing, &tasks_bus).await;
    });
    Ok(served)
}

#[cfg(unix)]
fn link_to_pty(path: &Path, device: &Path) -> io::Result<Symlink> {
    // A simulator that was killed leaves its link dangling, and the new pty often gets the same
    // name.
    let leads_to_pty = fs::read_link(path).is_ok_and(|target| target.parent() == device.parent());
    if leads_to_pty {
        fs::remove_file(path)?;
    }
    std::os::unix::fs::symlink(device, path)?;
    Ok(Symlink(path.into()))
}

#[cfg(not(unix))]
fn serve_pty(_: &LinkUrl, _: &Arc<Bus>) -> io::Result<ServedPort> {
    Err(io::Error::other("this system has no pseudo-terminals"))
}
