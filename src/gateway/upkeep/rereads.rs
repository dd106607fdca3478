//! Passes the requests that `history reread` leaves in the store on to their buses.

use std::time::Duration;

use super::pace::paced;
use crate::collector::Context;
use crate::gateway::served_meter::ServedMeter;
use crate::live::Status;
use crate::model::command::{Command, Operator};
use crate::store::{RereadOutcome, StoreError};

/// Another process writes them, so nothing wakes this one.
const LOOK_EVERY: Duration = Duration::from_secs(5);

pub async fn run(context: &Context, meters: &[ServedMeter], operator: &dyn Operator) {
    loop {
        tokio::time::sleep(LOOK_EVERY).await;
        let mut names = Vec::new();
        paced("look for rereads", sort_out(context, meters, &mut names)).await;
        for name in names {
            // A bus that is too busy to take note is told again in the next round.
            let _ = operator.command(&name, Command::TakeUpRereads).await;
        }
    }
}

/// Ends the requests that cannot be met, and adds the meters of the others to `names`.
async fn sort_out(
    context: &Context,
    meters: &[ServedMeter],
    names: &mut Vec<String>,
) -> Result<(), StoreError> {
    for (number, request) in context.store.waiting_rereads().await? {
        let meter = meters
            .iter()
            .find(|meter| *meter.settings.info.name == request.meter);
        match obstacle(meter) {
            None => names.push(request.meter),
            Some(cause) => {
                let outcome = RereadOutcome::failed(cause);
                let now = context.clocks.now().utc;
                context
                    .store
                    .finish_reread(number, &request, outcome, now)
                    .await?;
            }
        }
    }
    Ok(())
}

/// A meter that calls in is waited for.
fn obstacle(meter: Option<&ServedMeter>) -> Option<String> {
    let Some(meter) = meter else {
        return Some("the running gateway does not serve it; reload the gateway".into());
    };
    let snapshot = meter.live.snapshot();
    let is_out_of_reach = snapshot.status == Status::Offline && meter.settings.caller.is_none();
    let cause = snapshot.error.as_deref().unwrap_or_default();
    is_out_of_reach.then(|| format!("it is offline: {cause}"))
}
