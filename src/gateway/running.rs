//! A part of the gateway as a task.

use std::time::Duration;

use tokio::task::JoinHandle;

/// A part that runs with these settings until it is dropped.
pub struct Running<S> {
    pub settings: S,
    task: JoinHandle<()>,
}

impl<S> Running<S> {
    pub fn spawn(settings: S, work: impl Future<Output = ()> + Send + 'static) -> Self {
        Self {
            settings,
            task: tokio::spawn(work),
        }
    }

    /// Gives it `time` to end by itself.
    pub async fn end_within(mut self, time: Duration) {
        // One that has not ended by then is aborted as it is dropped.
        let _ = tokio::time::timeout(time, &mut self.task).await;
    }
}

impl<S> Drop for Running<S> {
    fn drop(&mut self) {
        self.task.abort();
    }
}

pub fn settings_of<S>(running: &Option<Running<S>>) -> Option<&S> {
    running.as_ref().map(|running| &running.settings)
}
