//! Runs connectors against mock servers on loopback, through the public API alone.

mod auth;
mod batch;
mod checkpoint;
mod config;
mod graph;
mod http;
mod listings;
mod normalize;
mod resolve;
mod rig;
mod secrets;
mod session;
