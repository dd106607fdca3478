mod bench;
mod service;
mod sources;
