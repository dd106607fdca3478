//! A table as a workbook of one sheet, written as its rows come.
//!
//! Workbook libraries keep a long sheet in memory, or in a temporary file whose failure is a panic.

mod sheet;

use std::io::{self, BufWriter, Write};

use zip::ZipWriter;
use zip::result::ZipError;
use zip::write::SimpleFileOptions;

use super::table::Rows;

/// A sheet's own limit, less the header.
pub const MOST_XLSX_ROWS: usize = 1_048_575;
/// Higher ones take much longer, for a file that is little smaller.
const COMPRESSION_LEVEL: i64 = 2;

const SHEET: &str = "xl/worksheets/sheet1.xml";
/// All that a workbook has besides its sheet.
const FIXED_PARTS: [(&str, &str); 5] = [
    ("[Content_Types].xml", include_str!("content_types.xml")),
    ("_rels/.rels", include_str!("package_relations.xml")),
    ("xl/workbook.xml", include_str!("workbook.xml")),
    (
        "xl/_rels/workbook.xml.rels",
        include_str!("workbook_relations.xml"),
    ),
    ("xl/styles.xml", include_str!("styles.xml")),
];

pub fn write_xlsx(rows: &dyn Rows, out: &mut dyn Write) -> io::Result<()> {
    let widths = sheet::column_widths(rows)?;
    let options = SimpleFileOptions::default().compression_level(Some(COMPRESSION_LEVEL));
    let mut zip = ZipWriter::new_stream(FailsOnce(Some(out)));
    for (name, xml) in FIXED_PARTS {
        zip.start_file(name, options).map_err(io_error)?;
        zip.write_all(xml.as_bytes())?;
    }
    zip.start_file(SHEET, options).map_err(io_error)?;
    let mut buffered = BufWriter::new(&mut zip);
    sheet::write(rows, &widths, &mut buffered)?;
    buffered.into_inner().map_err(|error| error.into_error())?;
    zip.finish().map_err(io_error)?;
    Ok(())
}

/// After an error it takes everything and passes on nothing. The zip writer writes once more as it
/// is dropped, and would print that failure itself.
struct FailsOnce<'a>(Option<&'a mut dyn Write>);

impl Write for FailsOnce<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(out) = self.0.take() {
            out.write_all(bytes)?;
            self.0 = Some(out);
        }
        Ok(bytes.len())
    }

    /// The caller flushes.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// It keeps the kind, by which a closed pipe is known.
fn io_error(error: ZipError) -> io::Error {
    match error {
        ZipError::Io(error) => error,
        other => io::Error::other(other),
    }
}
