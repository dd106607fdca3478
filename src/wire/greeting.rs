//! What TCP modems say of themselves: greetings and heartbeats.

use jiff::civil::DateTime;

pub const IRZ_HEARTBEAT: &[u8] = &[0xB5, 0xBC, 0xBD, 0xBE, 0xBF];
const HEX_PREFIX: &str = "hex:";

/// The bytes that a user means by a text, or by `hex:` and digits.
pub fn bytes_of(text: &str) -> Result<Vec<u8>, String> {
    let Some(digits) = text.strip_prefix(HEX_PREFIX) else {
        return Ok(text.as_bytes().to_vec());
    };
    hex::decode(digits.replace(' ', ""))
        .map_err(|_| format!("`{text}` is not pairs of hex digits, as in hex:B5BCBD"))
}

/// An identity as an installer would type it into `caller`, less anything that may be an iRZ modem's password.
pub fn shown(identity: &[u8]) -> String {
    let identity = &identity[..find(identity, b"PSW=").unwrap_or(identity.len())];
    match std::str::from_utf8(identity) {
        Ok(text) if !text.chars().any(char::is_control) && !text.starts_with(HEX_PREFIX) => {
            text.to_owned()
        }
        _ => format!("{HEX_PREFIX}{}", hex::encode_upper(identity)),
    }
}

/// The identities that the first bytes of a `text` modem may stand for, the most literal first. There is no
/// delimiter, and a heartbeat or a second copy may follow at once.
pub fn text_identities(received: &[u8], heartbeat: &[u8]) -> Vec<Vec<u8>> {
    let bare = without(received, heartbeat);
    let end = bare
        .iter()
        .rposition(|byte| !matches!(byte, 0 | b'\r' | b'\n' | b' '))
        .map_or(0, |last| last + 1);
    let mut candidates = vec![received.to_vec(), bare.clone(), bare[..end].to_vec()];
    // A short unit, as in 1111, is a name of its own rather than a repetition.
    const SHORTEST_REPEATED: usize = 4;
    let repeated = (SHORTEST_REPEATED..=bare.len() / 2)
        .find(|size| bare.chunks(*size).all(|part| part == &bare[..*size]));
    candidates.extend(repeated.map(|size| bare[..size].to_vec()));
    candidates.retain(|candidate| !candidate.is_empty());
    candidates
}

/// The IMEI of an iRZ greeting, once it has come whole.
pub fn irz_identity(received: &[u8]) -> Option<&[u8]> {
    const MARK: &[u8] = b"AT$IMEI=";
    let rest = &received[find(received, MARK)? + MARK.len()..];
    let end = rest.iter().position(|byte| !byte.is_ascii_digit())?;
    (end > 0 && matches!(rest[end], b',' | b'\r' | b'\n')).then(|| &rest[..end])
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

fn find(bytes: &[u8], part: &[u8]) -> Option<usize> {
    if part.is_empty() {
        None
    } else {
        bytes.windows(part.len()).position(|window| window == part)
    }
}
