//! Runs the adapter against real servers.

mod documents;
mod faults;
mod mongod;
mod relay;
mod roles;
mod server;
mod store;
