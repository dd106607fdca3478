//! The web page, the API, the probes and `/metrics`.

mod about;
mod access;
mod app;
mod changes;
mod control;
mod download;
mod history;
mod hosts;
mod links;
mod meter;
mod meter_list;
mod metrics;
mod openapi;
mod problem;
mod query;
mod report;
mod routes;
mod server;
mod stream;
mod web_files;

pub use app::{App, HttpSettings};
pub use server::serve;
