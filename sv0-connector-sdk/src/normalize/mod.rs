//! From a source's own words to the graph's: actions, business domains and sensitivity.

mod domain;
mod permission;

pub use domain::{Classification, DomainClassifier};
pub use permission::{Effect, NormalizedPermission, normalize_permission};

/// The words of `s3:GetObject`, `x_acme_hr_case` or `User.ReadWrite.All`, in lower case.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower_case = false;
    for c in name.chars() {
        if c.is_uppercase() && after_lower_case {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
        after_lower_case = c.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Whether a word, or its singular, is in a list that spaces separate.
fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|known| known == word || Some(known) == word.strip_suffix('s'))
}
