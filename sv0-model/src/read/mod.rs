//! Reads JSON into the model and goes on after a fault, which serde's derived readers cannot.
//!
//! Every `json` here is a slice of one well-formed text, so a fault's address gives its line.

mod fields;
mod values;

pub(crate) use fields::{Fields, FromFields};
pub(crate) use values::{elements, snake_case, string};

use crate::limits::{RECORD_BYTES, REPORTED_ERRORS};
use crate::{Problem, ValidationReport};

pub(crate) trait Read: Sized {
    /// Gives `None` only after adding a fault.
    fn read(json: &str, faults: &mut Faults) -> Option<Self>;
}

struct Fault {
    address: usize,
    path: String,
    message: String,
}

#[derive(Default)]
pub(crate) struct Faults(Vec<Fault>);

impl Faults {
    pub(crate) fn add(&mut self, json: &str, message: impl Into<String>) {
        if !self.is_full() {
            let address = json.as_ptr().addr();
            self.0.push(Fault { address, path: String::new(), message: message.into() });
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.len() >= REPORTED_ERRORS
    }

    /// Puts the faults that `read` adds under `step`. Paths cost nothing while there are none.
    pub(crate) fn under<T>(
        &mut self,
        step: impl std::fmt::Display,
        read: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let before = self.len();
        let value = read(self);
        for fault in &mut self.0[before..] {
            let dot = if fault.path.is_empty() || fault.path.starts_with('[') { "" } else { "." };
            fault.path = format!("{step}{dot}{}", fault.path);
        }
        value
    }

    /// Finds every fault's line and column in one pass over `text`.
    pub(crate) fn locate(mut self, text: &str) -> Vec<Problem> {
        let stopped = self.is_full();
        self.0.sort_by_key(|fault| fault.address);
        let (mut done, mut line, mut column) = (0, 1, 1);
        let locate = |Fault { address, path, message }| {
            let offset = address.saturating_sub(text.as_ptr().addr());
            for c in text.get(done..offset).unwrap_or_default().chars() {
                (line, column) = if c == '\n' { (line + 1, 1) } else { (line, column + 1) };
            }
            done = offset;
            Problem { path, line: Some(line), column: Some(column), message }
        };
        let mut problems: Vec<_> = self.0.into_iter().map(locate).collect();
        if stopped {
            let message = format!("stopped after {REPORTED_ERRORS}; fix these and validate again");
            problems.push(Problem { path: String::new(), line: None, column: None, message });
        }
        problems
    }
}

/// Reads a value that is all of `json`.
pub(crate) fn whole<T: Read>(json: &str) -> Result<T, ValidationReport> {
    let mut faults = Faults::default();
    match T::read(json, &mut faults) {
        Some(value) if faults.len() == 0 => Ok(value),
        _ => Err(ValidationReport { errors: faults.locate(json), warnings: Vec::new() }
            .without_positions()),
    }
}

/// A reader for a string that must pass `check`.
pub(crate) fn checked(
    check: fn(&str) -> Result<(), String>,
) -> impl Fn(&str, &mut Faults) -> Option<String> + Copy {
    move |json, faults| {
        let text = string(json, faults)?;
        check(&text).map_err(|message| faults.add(json, message)).ok()?;
        Some(text.into_owned())
    }
}

/// Refuses an oversized node or edge before anything is built from it.
pub(crate) fn record_fields<'a, 'f>(
    json: &'a str,
    faults: &'f mut Faults,
) -> Option<Fields<'a, 'f>> {
    if json.len() > RECORD_BYTES {
        let size = json.len();
        faults.add(json, format!("has {size} bytes, over the limit of 1 MiB for a node or edge; leave large values out"));
        return None;
    }
    Fields::of(json, faults)
}
