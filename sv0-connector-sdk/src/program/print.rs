//! What `check` and `extract` print, here and in the `sv0` program.

use std::io::{self, BufWriter, Write};

use sv0_model::printable;

use crate::{ConnectorMetadata, HealthCheckResult, SyncOutput};

/// Prints a harmless line on standard error. A message's own line breaks are kept, and indented.
pub fn note(label: &str, message: &str) {
    let lines: Vec<_> = message.lines().map(printable).collect();
    writeln!(io::stderr(), "{label}: {}", lines.join("\n  ")).ok();
}

/// Prints the graph on standard output, and what could not be read on standard error.
pub fn print_graph(read: &SyncOutput) -> io::Result<()> {
    read.metadata.errors.iter().for_each(|error| note("warning", &error.to_string()));
    read.metadata.warnings.iter().for_each(|warning| note("warning", warning));
    to_stdout(|out| Ok(serde_json::to_writer(out, &read.graph)?))
}

/// Prints a health check for people, or as one JSON document. Warnings go to standard error.
pub fn print_health(
    metadata: &ConnectorMetadata,
    health: &HealthCheckResult,
    as_json: bool,
) -> io::Result<()> {
    health.warnings.iter().for_each(|warning| note("warning", warning));
    if as_json {
        let mut document = serde_json::to_value(health)?;
        document["healthy"] = health.is_healthy().into();
        return to_stdout(|out| Ok(serde_json::to_writer_pretty(out, &document)?));
    }
    let mut lines =
        vec![format!("The configuration is valid for {} {}.", metadata.name, metadata.version)];
    if health.error.is_none() {
        lines.push("The source accepts the credentials.".to_owned());
        lines.extend(permission_table(metadata, health));
    }
    text(&lines.join("\n"))
}

fn permission_table(metadata: &ConnectorMetadata, health: &HealthCheckResult) -> Vec<String> {
    let (declared, missing) = (&metadata.required_permissions, &health.missing_permissions);
    let all = declared.iter().chain(missing.iter().filter(|other| !declared.contains(other)));
    let Some(width) = all.clone().map(|permission| permission.name.len().max(10)).max() else {
        return Vec::new();
    };
    let row = |name: &str, state: &str, purpose: &str| {
        format!("{name:width$}  {state:17}  {purpose}").replace('\n', " ")
    };
    let rows = all.map(|permission| {
        let state = match (missing.contains(permission), permission.required) {
            (false, _) => "ok",
            (true, true) => "MISSING",
            (true, false) => "missing, optional",
        };
        row(&permission.name, state, &permission.purpose)
    });
    std::iter::once(row("PERMISSION", "STATE", "NEEDED FOR")).chain(rows).collect()
}

pub(super) fn text(text: &str) -> io::Result<()> {
    let lines: Vec<_> = text.lines().map(printable).collect();
    to_stdout(|out| out.write_all(lines.join("\n").as_bytes()))
}

/// A reader that has gone, as `head` does, is no failure.
fn to_stdout(write: impl FnOnce(&mut BufWriter<io::Stdout>) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout());
    match write(&mut out).and_then(|()| writeln!(out)).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}
