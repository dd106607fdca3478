//! The calls that make a listening link reachable.

use std::time::Duration;

use serde_json::json;
use tokio::time::Instant;

use super::meter::BusMeter;
use crate::link::{Call, Calls, Line};
use crate::model::EventKind;
use crate::wire::gprs::Reasons;

/// A request for the same alarm within this time is the same call, repeated.
const SAME_CALL: Duration = Duration::from_secs(60);

struct AlarmCall {
    reasons: Reasons,
    at: Instant,
}

pub struct IncomingCalls {
    /// `None` on a link that the gateway dials.
    calls: Option<Calls>,
    last_alarm: Option<AlarmCall>,
}

impl IncomingCalls {
    pub fn new(calls: Option<Calls>) -> Self {
        Self {
            calls,
            last_alarm: None,
        }
    }

    /// A call that is there already.
    pub fn waiting(&mut self) -> Option<Call> {
        self.calls.as_mut()?.try_recv().ok()
    }

    /// `None`, at once, where no call can come.
    pub async fn next(&mut self) -> Option<Call> {
        self.calls.as_mut()?.recv().await
    }

    pub async fn answer(
        &mut self,
        call: Call,
        line: &mut Line,
        meters: &mut [BusMeter],
        now: Instant,
    ) {
        let reasons = call.reasons();
        // The event comes first: it stands even if the call then fails.
        if self.is_new_alarm(reasons, now) {
            self.last_alarm = Some(AlarmCall { reasons, at: now });
            for meter in meters.iter_mut() {
                note_alarm_call(meter, reasons);
            }
        }
        line.answer(call).await;
        for meter in meters {
            let answered = meter.now().instant;
            meter.schedule.called(answered);
        }
    }

    fn is_new_alarm(&self, reasons: Reasons, now: Instant) -> bool {
        let is_repeated = self
            .last_alarm
            .as_ref()
            .is_some_and(|last| last.reasons == reasons && now - last.at <= SAME_CALL);
        reasons.is_alarm() && !is_repeated
    }
}

fn note_alarm_call(meter: &mut BusMeter, reasons: Reasons) {
    let names = reasons.names();
    let text = format!("the meter called: {}", names.join(", "));
    meter
        .recorder
        .note(EventKind::Call, text, json!({"reasons": names}));
    meter.recorder.save();
    meter.schedule.renew_journal();
}
