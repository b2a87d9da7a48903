//! The sv0 connector for ServiceNow.

#[cfg(feature = "mock")]
pub mod mock;
mod script;
