//! What a check found.

use std::fmt::{self, Display};

use sv0_model::printable;

const MOST_LISTED: usize = 8;

/// The outcome of one check. It prints as a report.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[must_use = "call assert, or look at unmet"]
pub struct TestResult {
    /// The check's name.
    pub name: &'static str,
    /// Every expectation that was not met.
    pub unmet: Vec<Unmet>,
    /// The author's reason, if the scenario was not run.
    pub not_applicable: Option<String>,
}

/// One expectation that was not met.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Unmet {
    /// What was looked at.
    pub subject: String,
    /// What it should have been.
    pub wanted: String,
    /// What it was.
    pub actual: String,
    /// What to do.
    pub advice: String,
}

impl Unmet {
    pub(super) fn new(
        subject: impl Display,
        wanted: impl Display,
        actual: impl Display,
        advice: impl Display,
    ) -> Self {
        let text = |part: &dyn Display| printable(&part.to_string()).into_owned();
        Self {
            subject: text(&subject),
            wanted: text(&wanted),
            actual: text(&actual),
            advice: text(&advice),
        }
    }
}

impl TestResult {
    /// Whether every expectation was met.
    pub fn passed(&self) -> bool {
        self.unmet.is_empty()
    }

    /// Panics with the report unless it passed.
    #[track_caller]
    pub fn assert(&self) {
        assert!(self.passed(), "{self}");
    }
}

impl Display for TestResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.not_applicable, self.unmet.len()) {
            (Some(reason), _) => write!(f, "{} does not apply: {}", self.name, printable(reason))?,
            (None, 0) => write!(f, "{} passed", self.name)?,
            (None, count) => write!(f, "{} failed, with {count} unmet:", self.name)?,
        }
        for Unmet { subject, wanted, actual, advice } in &self.unmet {
            write!(
                f,
                "\n\n- {subject}\n  wanted: {wanted}\n  actual: {actual}\n  to do:  {advice}"
            )?;
        }
        Ok(())
    }
}

/// What stops a check before its end.
pub(super) type Outcome<T = ()> = Result<T, Unmet>;

/// Collects what a check finds on its way.
#[derive(Default)]
pub(super) struct Verdicts {
    unmet: Vec<Unmet>,
    pub(super) not_applicable: Option<String>,
}

impl Verdicts {
    pub(super) fn add(&mut self, unmet: Unmet) {
        self.unmet.push(unmet);
    }

    /// Expects that there are no `offenders`.
    pub(super) fn none<T: Display>(
        &mut self,
        subject: impl Display,
        offenders: impl IntoIterator<Item = T>,
        advice: &str,
    ) {
        let offenders: Vec<_> = offenders.into_iter().collect();
        if !offenders.is_empty() {
            self.add(Unmet::new(subject, "none", listed(&offenders), advice));
        }
    }

    pub(super) fn conclude(mut self, name: &'static str, outcome: Outcome) -> TestResult {
        self.unmet.extend(outcome.err());
        TestResult { name, unmet: self.unmet, not_applicable: self.not_applicable }
    }
}

pub(super) fn listed<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    match items.len() {
        0 => "none".into(),
        1..=MOST_LISTED => items.join(", "),
        all => format!("{} and {} more", items[..MOST_LISTED].join(", "), all - MOST_LISTED),
    }
}
