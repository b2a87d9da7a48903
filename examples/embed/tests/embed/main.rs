//! Runs the service over HTTP.

mod manual;
mod questions;
mod rig;
mod start;
mod syncs;
