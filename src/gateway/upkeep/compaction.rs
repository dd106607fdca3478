//! Brings the records of an older store into the compact form.

use super::pace::paced;
use crate::store::Store;

pub async fn run(store: &Store) {
    while paced("compact the store", store.compact_some()).await != Some(false) {}
}
