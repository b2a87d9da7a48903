//! The `sv0` program.

use std::process::ExitCode;

// A large sync makes millions of small allocations on several threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    sv0_cli::Program::new().run()
}
