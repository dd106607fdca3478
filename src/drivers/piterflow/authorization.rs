//! The block that must be written before every change (section 4.2).

use encoding_rs::WINDOWS_1251;
use jiff::civil::DateTime;

use super::dialect::Dialect;
use crate::drivers::decode::wall_clock::to_seconds;
use crate::drivers::error::{MeterError, Result};
use crate::drivers::family::Options;
use crate::link::Port;

const ACCESS_LEVEL: u16 = 200;
const AUTHORIZATION: u16 = 201;
const NO_ACCESS: u16 = 0;
const PASSWORD_BYTES: usize = 16;

/// The password is presented only to a meter that gives no access without it.
pub async fn authorize(
    port: &mut dyn Port,
    dialect: &mut Dialect,
    options: &Options,
    now: DateTime,
) -> Result<()> {
    if has_access(port, dialect).await? {
        return write_block(port, dialect, &[], now).await;
    }
    let Some(password) = password_bytes(options) else {
        return Err(MeterError::NotPossible(
            "a change needs the meter's password, of up to 16 characters, \
             in the `password` option"
                .into(),
        ));
    };
    write_block(port, dialect, &password, now).await?;
    if !has_access(port, dialect).await? {
        return Err(MeterError::NotPossible(
            "the meter does not accept the `password` option".into(),
        ));
    }
    Ok(())
}

async fn has_access(port: &mut dyn Port, dialect: &mut Dialect) -> Result<bool> {
    let level = dialect.read_u16(port, ACCESS_LEVEL).await?;
    Ok(level != NO_ACCESS)
}

/// In the encoding that the `password` setting is written in. `None` if there is none that fits.
fn password_bytes(options: &Options) -> Option<Vec<u8>> {
    let password = options.password()?;
    let (bytes, ..) = WINDOWS_1251.encode(&password);
    (bytes.len() <= PASSWORD_BYTES).then(|| bytes.into_owned())
}

/// The password and the operator's time, which the meter takes only in one piece.
async fn write_block(
    port: &mut dyn Port,
    dialect: &Dialect,
    password: &[u8],
    now: DateTime,
) -> Result<()> {
    let mut block = password.to_vec();
    block.resize(PASSWORD_BYTES, 0);
    block.extend(to_seconds(now).to_le_bytes());
    dialect.write_secret(port, AUTHORIZATION, &block).await
}
