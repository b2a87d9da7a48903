//! Secrets that cannot be printed.

use std::{fmt, sync::Arc};

use zeroize::Zeroizing;

pub(crate) const REDACTED: &str = "[redacted]";

/// A password, key or token. It has no `Display` and no `Serialize`, its `Debug` shows nothing,
/// and its memory is cleared when the last copy is dropped.
///
/// ```compile_fail
/// println!("{}", sv0_connector_sdk::Secret::new("hunter2"));
/// ```
/// ```compile_fail
/// serde_json::to_string(&sv0_connector_sdk::Secret::new("hunter2"));
/// ```
#[derive(Clone)]
pub struct Secret(Arc<Zeroizing<String>>);

impl Secret {
    /// Wraps `value`.
    pub fn new(value: impl Into<String>) -> Self {
        Self(Arc::new(Zeroizing::new(value.into())))
    }

    /// The secret itself.
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(REDACTED)
    }
}
