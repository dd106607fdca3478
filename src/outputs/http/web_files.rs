//! The web page's files, which are built into the binary.

use axum::Router;
use axum::http::header;
use axum::routing::get;

const HTML: &str = "text/html; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";
const TEXT: &str = "text/plain; charset=utf-8";

struct WebFile {
    path: &'static str,
    media_type: &'static str,
    text: &'static str,
}

/// A file of the folder `web`, served under `/web`.
macro_rules! web_file {
    ($name:literal, $media_type:expr) => {
        WebFile {
            path: concat!("/web/", $name),
            media_type: $media_type,
            text: include_str!(concat!("web/", $name)),
        }
    };
}

const FILES: &[WebFile] = &[
    WebFile {
        path: "/",
        media_type: HTML,
        text: include_str!("web/index.html"),
    },
    web_file!("api.js", SCRIPT),
    web_file!("app.js", SCRIPT),
    web_file!("charts.js", SCRIPT),
    web_file!("dom.js", SCRIPT),
    web_file!("fleet.js", SCRIPT),
    web_file!("format.js", SCRIPT),
    web_file!("links.js", SCRIPT),
    web_file!("meter.js", SCRIPT),
    web_file!("meter-cards.js", SCRIPT),
    web_file!("meter-charts.js", SCRIPT),
    web_file!("report.js", SCRIPT),
    web_file!("russian.js", SCRIPT),
    web_file!("words.js", SCRIPT),
    web_file!("style.css", STYLE),
    web_file!("media.css", STYLE),
    web_file!("vendor/uPlot.iife.min.js", SCRIPT),
    web_file!("vendor/uPlot.min.css", STYLE),
    web_file!("vendor/uPlot.LICENSE", TEXT),
];

pub fn add_to<S: Clone + Send + Sync + 'static>(mut router: Router<S>) -> Router<S> {
    for file in FILES {
        let response = ([(header::CONTENT_TYPE, file.media_type)], file.text);
        router = router.route(file.path, get(async move || response));
    }
    router
}
