//! The one place where a user's file becomes text, however it was saved.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1251};

const LARGEST_FILE: u64 = 64 << 20;

/// A file that is too large is refused before it is read.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    let failed = |error: std::io::Error| format!("cannot read {}: {error}", path.display());
    let file = std::fs::File::open(path).map_err(failed)?;
    let mut bytes = Vec::new();
    if file.metadata().map_err(failed)?.len() > LARGEST_FILE
        || file
            .take(LARGEST_FILE + 1)
            .read_to_end(&mut bytes)
            .map_err(failed)? as u64
            > LARGEST_FILE
    {
        return Err(format!(
            "{} is larger than 64 MB; is it the right file?",
            path.display()
        ));
    }
    Ok(bytes)
}

/// Lines end in a line feed alone.
pub fn read(path: &Path) -> Result<String, String> {
    decode(&read_bytes(path)?)
        .map_err(|(line, cause)| format!("{}:{line}: {cause}", path.display()))
}

pub fn decode(bytes: &[u8]) -> Result<String, (usize, String)> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err((
            1,
            "this is a workbook or an archive, not text; in Excel, save it as \"CSV UTF-8\"".into(),
        ));
    }
    let zeros_at = |parity: usize| {
        bytes
            .iter()
            .take(4096)
            .skip(parity)
            .step_by(2)
            .filter(|byte| **byte == 0)
            .count()
    };
    let (encoding, skipped) =
        Encoding::for_bom(bytes).unwrap_or(match (zeros_at(0), zeros_at(1)) {
            (even, odd) if odd > 2 * even + 2 => (UTF_16LE, 0),
            (even, odd) if even > 2 * odd + 2 => (UTF_16BE, 0),
            _ if std::str::from_utf8(bytes).is_ok() => (encoding_rs::UTF_8, 0),
            _ => (WINDOWS_1251, 0),
        });
    let text = encoding
        .decode_without_bom_handling(&bytes[skipped..])
        .0
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    // Old editors end a file with Ctrl-Z, and files joined together have a mark at each seam.
    let text = text
        .trim_end_matches(['\u{1a}', '\0'])
        .replace('\u{feff}', "");
    for (number, line) in (1..).zip(text.lines()) {
        if line.contains(['\u{fffd}', '\0']) {
            return Err((
                number,
                format!(
                    "this line is not {} text; save the file as UTF-8",
                    encoding.name()
                ),
            ));
        } else if encoding == WINDOWS_1251
            && !line.trim_start().starts_with('#')
            && !reads_as_russian(line)
        {
            return Err((
                number,
                "the file is not UTF-8, and this line does not read as Windows-1251 either; save it as UTF-8".into(),
            ));
        }
    }
    Ok(text)
}

/// Another code page read as Windows-1251 gives odd signs, Cyrillic letters inside Latin words, or swapped case.
fn reads_as_russian(line: &str) -> bool {
    let is_russian = |c: char| matches!(c, 'А'..='я' | 'Ё' | 'ё');
    let is_sound = |word: &str| {
        let is_swapped = word.chars().count() > 3
            && word.starts_with(char::is_lowercase)
            && word.chars().skip(1).all(char::is_uppercase);
        !word.contains(is_russian)
            || !(word.contains(|c: char| c.is_ascii_alphabetic()) || is_swapped)
    };
    line.chars()
        .all(|c| c.is_ascii() || is_russian(c) || "№«»–—°…·\u{a0}“”„‘’".contains(c))
        && line.split(|c: char| !c.is_alphabetic()).all(is_sound)
}
