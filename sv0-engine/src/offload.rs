//! Keeps planning and answering off the async runtime's threads.

use tokio::sync::Semaphore;

use crate::{Result, StorageError};

/// A job holds a blocking thread while it waits for the store, which may need one too. Without a
/// bound, enough jobs at once would leave it none.
static JOBS: Semaphore = Semaphore::const_new(32);

pub(crate) async fn offload<T: Send + 'static>(
    job: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let permit = JOBS.acquire().await.map_err(StorageError::failed)?;
    let span = tracing::Span::current();
    let finished = tokio::task::spawn_blocking(move || {
        let _permit = permit;
        span.in_scope(job)
    });
    match finished.await {
        Ok(result) => result,
        Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
        Err(shutting_down) => Err(StorageError::failed(shutting_down).into()),
    }
}
