//! What the gateway does for stored history, beside collecting it. All of it can be cut off at any
//! moment: what is left to do stands in the store.

mod compaction;
mod decoding;
mod pace;
mod rereads;
mod reviews;

use std::sync::Arc;

use super::served_meter::ServedMeter;
use crate::collector::Context;
use crate::model::command::Operator;

pub async fn run(context: Context, meters: Vec<ServedMeter>, operator: Arc<dyn Operator>) {
    tokio::join!(
        compaction::run(&context.store),
        decoding::run(&context, &meters),
        rereads::run(&context, &meters, &*operator),
        reviews::run(&context),
    );
}
