//! The commands `describe`, `check` and `extract`.

fn main() -> std::process::ExitCode {
    sv0_connector_sdk::program::run(sv0_connector_minimal::Bots)
}
