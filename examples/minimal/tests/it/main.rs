//! The scenarios, the ready `main`, and the promises that the guide makes.

mod guide;
mod program;
mod scenarios;
