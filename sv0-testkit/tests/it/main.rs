//! The testkit, tried on sound and on broken connectors.

mod batched;
mod bots;
mod broken;
mod mock;
mod pagers;
mod strategies;
