//! Runs the program as its users do.

mod answers;
mod demo;
mod ingesting;
mod new;
mod program;
mod syncing;
