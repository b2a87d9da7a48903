//! The real connector, over HTTP, against the mock.

mod access;
mod company;
mod credentials;
mod failures;
mod harness;
mod mock;
mod objects;
mod replay;
mod resuming;
mod scenarios;
mod sign_ins;
