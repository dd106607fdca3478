//! A table as a file to download.

use std::io::{self, Write};

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::problem::Problem;
use crate::model::names::named;
use crate::tables::{self, ByteOrderMark, CsvStyle, Rows, Separator, Table};

const CSV: &str = "text/csv; charset=utf-8";
const XLSX: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
pub const MEDIA_TYPES: &[&str] = &[CSV, XLSX];
/// A file is not paged. This is over twenty years of hours.
pub const MOST_ROWS: usize = 200_000;

named! {
    #[derive(Default)]
    pub enum Format {
        #[default]
        Json = "json",
        Csv = "csv",
        Xlsx = "xlsx",
    }
}

#[derive(Clone, Copy)]
pub enum FileFormat {
    Csv(CsvStyle),
    Xlsx,
}

impl FileFormat {
    /// From a query's parameters; `None` where they ask for JSON.
    pub fn wanted(
        format: Option<Format>,
        separator: Option<Separator>,
        decimal_comma: Option<bool>,
    ) -> Option<Self> {
        match format.unwrap_or_default() {
            Format::Json => None,
            Format::Csv => Some(Self::Csv(CsvStyle {
                separator: separator.unwrap_or_default(),
                decimal_comma: decimal_comma.unwrap_or(false),
            })),
            Format::Xlsx => Some(Self::Xlsx),
        }
    }

    fn media_type(self) -> &'static str {
        match self {
            Self::Csv(_) => CSV,
            Self::Xlsx => XLSX,
        }
    }

    fn extension(self) -> &'static str {
        match self {
            Self::Csv(_) => "csv",
            Self::Xlsx => "xlsx",
        }
    }

    pub fn write(self, rows: &dyn Rows, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Csv(style) => tables::write_csv(rows, style, ByteOrderMark::Written, out),
            Self::Xlsx => tables::write_xlsx(rows, out),
        }
    }

    /// `name` has no extension.
    pub fn reply(self, name: &str, body: Body) -> Response {
        let headers = [
            (header::CONTENT_TYPE, self.media_type().to_owned()),
            (
                header::CONTENT_DISPOSITION,
                disposition(name, self.extension()),
            ),
        ];
        (headers, body).into_response()
    }
}

/// For a short table. It is made and written away from the threads that poll.
pub async fn file(
    name: &str,
    format: FileFormat,
    make_table: impl FnOnce() -> Table + Send + 'static,
) -> Result<Response, Problem> {
    let task = tokio::task::spawn_blocking(move || {
        let mut bytes = Vec::new();
        format.write(&make_table(), &mut bytes).map(|()| bytes)
    });
    let written = task.await.map_err(Problem::internal)?;
    let bytes = written.map_err(Problem::internal)?;
    Ok(format.reply(name, bytes.into()))
}

/// It gives the name twice: in ASCII, and in UTF-8 for the clients that know RFC 6266.
fn disposition(name: &str, extension: &str) -> String {
    // A name is a user's text: only letters and digits of it reach the header or a file system.
    let safe_name = name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
    let ascii = safe_name.replace(|c: char| !c.is_ascii(), "_");
    let encoded = utf8_percent_encode(&safe_name, NON_ALPHANUMERIC);
    format!("attachment; filename=\"{ascii}.{extension}\"; filename*=UTF-8''{encoded}.{extension}")
}
