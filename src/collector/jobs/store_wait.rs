//! Lets a job wait for the store while the bus goes on polling.

use futures_util::future::BoxFuture;

use crate::store::StoreError;

pub enum StoreWait<T> {
    Awaited(BoxFuture<'static, Result<T, StoreError>>),
    Arrived(Result<T, StoreError>),
}

impl<T> StoreWait<T> {
    pub fn on(request: impl Future<Output = Result<T, StoreError>> + Send + 'static) -> Self {
        Self::Awaited(Box::pin(request))
    }

    /// Returns once [`Self::take`] will not wait. Dropping the future loses nothing.
    pub async fn arrival(&mut self) {
        if let Self::Awaited(request) = self {
            *self = Self::Arrived(request.await);
        }
    }

    pub async fn take(self) -> Result<T, StoreError> {
        match self {
            Self::Awaited(request) => request.await,
            Self::Arrived(result) => result,
        }
    }
}
