//! What all buses share.

use std::sync::Arc;

use super::clocks::Clocks;
use crate::live::Live;
use crate::store::Store;

#[derive(Clone)]
pub struct Context {
    pub live: Arc<Live>,
    pub store: Store,
    pub clocks: Clocks,
}

impl Context {
    pub fn new(store: Store, clocks: Clocks) -> Self {
        Self {
            live: Live::new(),
            store,
            clocks,
        }
    }
}
