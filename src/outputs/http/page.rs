//! The web page's files, which are built into the binary.

use axum::Router;
use axum::http::header;
use axum::routing::get;

macro_rules! files {
    ($($media:literal: $($file:literal)+;)+) => {
        &[$($((concat!("/web/", $file), concat!($media, "; charset=utf-8"), include_str!(concat!("web/", $file))),)+)+]
    };
}

const FILES: &[(&str, &str, &str)] = files! {
    "text/javascript": "app.js" "charts.js" "dom.js" "fleet.js" "format.js" "links.js" "meter.js" "report.js" "words.js" "vendor/uPlot.iife.min.js";
    "text/css": "style.css" "vendor/uPlot.min.css";
    "text/plain": "vendor/uPlot.LICENSE";
};

pub fn add_to<S: Clone + Send + Sync + 'static>(router: Router<S>) -> Router<S> {
    let index = [(
        "/",
        "text/html; charset=utf-8",
        include_str!("web/index.html"),
    )];
    index
        .iter()
        .chain(FILES)
        .fold(router, |router, &(path, media, text)| {
            router.route(
                path,
                get(async move || ([(header::CONTENT_TYPE, media)], text)),
            )
        })
}
