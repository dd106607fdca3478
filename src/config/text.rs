//! The one place where a user's file becomes text, however it was saved.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1251};

const LARGEST_FILE: u64 = 64 << 20;

/// How an .xlsx or a .zip begins, and how an .xls does.
const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
const OLE_SIGNATURE: &[u8] = b"\xD0\xCF\x11\xE0";

const BYTE_ORDER_MARK: char = '\u{feff}';
const CTRL_Z: char = '\u{1a}';

/// Why some bytes are no text.
#[derive(Debug)]
pub struct DecodeError {
    pub line: usize,
    pub cause: String,
}

/// A folder of files named `part-000`, `part-001` and so on is read as one file, since a Kubernetes
/// ConfigMap holds no more than 1 MiB.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    let part = |number: usize| path.join(format!("part-{number:03}"));
    let mut bytes = Vec::new();
    if !part(0).exists() {
        append(path, &mut bytes)?;
    }
    for file in (0..).map(part).take_while(|file| file.exists()) {
        append(&file, &mut bytes)?;
    }
    Ok(bytes)
}

/// A file that is too large is refused before it is read.
fn append(path: &Path, bytes: &mut Vec<u8>) -> Result<(), String> {
    let shown = path.display();
    let unreadable = |error: std::io::Error| format!("cannot read {shown}: {error}");
    let too_large = || format!("{shown} is larger than 64 MB; is it the right file?");

    let file = std::fs::File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > LARGEST_FILE {
        return Err(too_large());
    }
    // A pipe or a device does not tell its size.
    let mut limited = file.take(LARGEST_FILE + 1);
    limited.read_to_end(bytes).map_err(unreadable)?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(too_large());
    }
    Ok(())
}

/// Lines end in a line feed alone.
pub fn read(path: &Path) -> Result<String, String> {
    let bytes = read_bytes(path)?;
    decode(&bytes).map_err(|error| format!("{}:{}: {}", path.display(), error.line, error.cause))
}

pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    if bytes.starts_with(ZIP_SIGNATURE) || bytes.starts_with(OLE_SIGNATURE) {
        let cause =
            "this is a workbook or an archive, not text; in Excel, save it as \"CSV UTF-8\"";
        return Err(DecodeError {
            line: 1,
            cause: cause.into(),
        });
    }
    let (encoding, mark_length) = match Encoding::for_bom(bytes) {
        Some(marked) => marked,
        None => (guess_encoding(bytes), 0),
    };
    // What could not be decoded is found below, with its line.
    let (text, _had_errors) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // Old editors end a file with Ctrl-Z, and files joined together have a mark at each seam.
    let text = text.trim_end_matches([CTRL_Z, '\0']);
    let text = text.replace(BYTE_ORDER_MARK, "");

    for (line, content) in (1..).zip(text.lines()) {
        check_line(content, encoding).map_err(|cause| DecodeError { line, cause })?;
    }
    Ok(text)
}

/// In UTF-16, every Latin letter and digit has a zero for its high byte.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    const SAMPLE_SIZE: usize = 4096;
    let zeros_from = |offset: usize| {
        let every_other = bytes.iter().take(SAMPLE_SIZE).skip(offset).step_by(2);
        every_other.filter(|byte| **byte == 0).count()
    };
    let even_zeros = zeros_from(0);
    let odd_zeros = zeros_from(1);
    if odd_zeros > 2 * even_zeros + 2 {
        UTF_16LE
    } else if even_zeros > 2 * odd_zeros + 2 {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1251
    }
}

fn check_line(line: &str, encoding: &'static Encoding) -> Result<(), String> {
    if line.contains([char::REPLACEMENT_CHARACTER, '\0']) {
        let name = encoding.name();
        return Err(format!(
            "this line is not {name} text; save the file as UTF-8"
        ));
    }
    let is_comment = line.trim_start().starts_with('#');
    if encoding == WINDOWS_1251 && !is_comment && !reads_as_russian(line) {
        let cause = "the file is not UTF-8, and this line does not read as Windows-1251 either; \
                     save it as UTF-8";
        return Err(cause.into());
    }
    Ok(())
}

/// Another code page read as Windows-1251 gives odd signs, Cyrillic letters inside Latin words, or
/// swapped case.
fn reads_as_russian(line: &str) -> bool {
    const USUAL_SIGNS: &str = "№«»–—°…·\u{a0}“”„‘’";
    let is_usual = |c: char| c.is_ascii() || is_russian_letter(c) || USUAL_SIGNS.contains(c);
    let mut words = line.split(|c: char| !c.is_alphabetic());
    line.chars().all(is_usual) && !words.any(is_garbled)
}

fn is_garbled(word: &str) -> bool {
    /// An abbreviation of up to this many letters may have any case.
    const SHORT_WORD: usize = 3;
    let has_latin = word.contains(|c: char| c.is_ascii_alphabetic());
    let has_swapped_case = word.chars().count() > SHORT_WORD
        && word.starts_with(char::is_lowercase)
        && word.chars().skip(1).all(char::is_uppercase);
    word.contains(is_russian_letter) && (has_latin || has_swapped_case)
}

fn is_russian_letter(c: char) -> bool {
    matches!(c, 'А'..='я' | 'Ё' | 'ё')
}
