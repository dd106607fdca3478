//! Has stored records decoded again where a meter's decoding options have changed.

use std::sync::Arc;
use std::time::Duration;

use super::pace::paced;
use crate::collector::Context;
use crate::gateway::served_meter::ServedMeter;
use crate::live::Status;

const LOOK_EVERY: Duration = Duration::from_secs(1);

pub async fn run(context: &Context, meters: &[ServedMeter]) {
    let stored = loop {
        if let Some(stored) = paced("read the store", context.store.decodings()).await {
            break stored;
        }
    };
    let has_changed = |meter: &&ServedMeter| {
        let before = stored.get(&*meter.settings.info.name);
        before.map_or("", String::as_str) != meter.settings.target.options.decoding()
    };
    let mut waiting: Vec<&ServedMeter> = meters.iter().filter(has_changed).collect();
    while !waiting.is_empty() {
        tokio::time::sleep(LOOK_EVERY).await;
        for meter in std::mem::take(&mut waiting) {
            if !has_been_asked(meter) || !decode_again(context, meter).await {
                waiting.push(meter);
            }
        }
    }
}

/// The options may be for a meter that was fitted while the gateway stood still. The first poll
/// shows that, and then its predecessor's records are left alone.
fn has_been_asked(meter: &ServedMeter) -> bool {
    let snapshot = meter.live.snapshot();
    snapshot.status != Status::Unread || snapshot.error.is_some()
}

/// False if the store failed.
async fn decode_again(context: &Context, meter: &ServedMeter) -> bool {
    let settings = meter.settings.clone();
    let name = settings.info.name.clone();
    let options = settings.target.options.decoding();
    let decoder = Arc::new(move |archive, evidence: &_| {
        settings.family.decode_again?(archive, evidence, &settings.target.options)
    });
    let now = context.clocks.now().utc;
    let decoding = context.store.decode_again(&name, &options, decoder, now);
    let revised = paced("decode records again", decoding).await;
    if let Some(revised @ 1..) = revised {
        tracing::info!(meter = %name, "its options have changed, so {revised} records were revised");
    }
    revised.is_some()
}
