//! What TCP modems say of themselves: greetings and heartbeats.

use jiff::civil::DateTime;

pub const IRZ_HEARTBEAT: &[u8] = &[0xB5, 0xBC, 0xBD, 0xBE, 0xBF];
const IRZ_IMEI_KEY: &[u8] = b"AT$IMEI=";
const IRZ_PASSWORD_KEY: &[u8] = b"PSW=";
const HEX_PREFIX: &str = "hex:";
/// A shorter unit, as in 1111, is a name of its own rather than a repetition.
const SHORTEST_REPEATED: usize = 4;

/// The bytes that a user means by a text, or by `hex:` and digits.
pub fn bytes_of(text: &str) -> Result<Vec<u8>, String> {
    let Some(digits) = text.strip_prefix(HEX_PREFIX) else {
        return Ok(text.as_bytes().to_vec());
    };
    hex::decode(digits.replace(' ', ""))
        .map_err(|_| format!("`{text}` is not pairs of hex digits, as in hex:B5BCBD"))
}

/// An identity as an installer would type it into `caller`, less anything that may be an iRZ
/// modem's password.
pub fn shown(identity: &[u8]) -> String {
    let password_at = find(identity, IRZ_PASSWORD_KEY).unwrap_or(identity.len());
    let identity = &identity[..password_at];
    match std::str::from_utf8(identity) {
        Ok(text) if can_be_typed(text) => text.to_owned(),
        _ => format!("{HEX_PREFIX}{}", hex::encode_upper(identity)),
    }
}

fn can_be_typed(text: &str) -> bool {
    !text.contains(char::is_control) && !text.starts_with(HEX_PREFIX)
}

/// The identities that the first bytes of a `text` modem may stand for, the most literal first.
/// There is no delimiter, and a heartbeat or a second copy may follow at once.
pub fn text_identities(received: &[u8], heartbeat: &[u8]) -> Vec<Vec<u8>> {
    let bare = without(received, heartbeat);
    let mut candidates = vec![received.to_vec(), bare.clone(), unpadded(&bare).to_vec()];
    if let Some(unit) = repeated_unit(&bare) {
        candidates.push(unit.to_vec());
    }
    candidates.retain(|candidate| !candidate.is_empty());
    candidates
}

fn unpadded(mut bytes: &[u8]) -> &[u8] {
    while let [rest @ .., 0 | b'\r' | b'\n' | b' '] = bytes {
        bytes = rest;
    }
    bytes
}

/// The shortest part of which `bytes` are two or more whole copies.
fn repeated_unit(bytes: &[u8]) -> Option<&[u8]> {
    for size in SHORTEST_REPEATED..=bytes.len() / 2 {
        let unit = &bytes[..size];
        if bytes.chunks(size).all(|part| part == unit) {
            return Some(unit);
        }
    }
    None
}

/// The IMEI of an iRZ greeting, once it has come whole.
pub fn irz_identity(received: &[u8]) -> Option<&[u8]> {
    let start = find(received, IRZ_IMEI_KEY)? + IRZ_IMEI_KEY.len();
    let rest = &received[start..];
    let digits = rest.iter().position(|byte| !byte.is_ascii_digit())?;
    let is_whole = digits > 0 && matches!(rest[digits], b',' | b'\r' | b'\n');
    is_whole.then_some(&rest[..digits])
}

pub fn irz_welcome(now: DateTime) -> Vec<u8> {
    format!("{},MOD=DAT,\r", now.strftime("%Y%m%d%H%M%S")).into_bytes()
}

/// `bytes` with every copy of `noise` taken out.
pub fn without(mut bytes: &[u8], noise: &[u8]) -> Vec<u8> {
    let mut kept = Vec::with_capacity(bytes.len());
    while let Some(at) = find(bytes, noise) {
        kept.extend(&bytes[..at]);
        bytes = &bytes[at + noise.len()..];
    }
    kept.extend(bytes);
    kept
}

/// An empty part is found nowhere.
fn find(bytes: &[u8], part: &[u8]) -> Option<usize> {
    if part.is_empty() {
        return None;
    }
    bytes.windows(part.len()).position(|window| window == part)
}
