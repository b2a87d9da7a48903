//! Removes secrets from what a source sends back.
//!
//! Servers disagree on which characters to escape and how, so a secret is matched one character at
//! a time, each in any of its spellings.

use std::sync::{PoisonError, RwLock};

use serde_json::Value;

use crate::{Secret, secret::REDACTED};

/// Shorter text may be an ordinary word, such as a role's name, that a secret happens to equal.
const UNMISTAKABLE_CHARS: usize = 16;

/// Knows every secret and token of a session.
#[derive(Debug, Default)]
pub(crate) struct Redactor {
    secrets: RwLock<Vec<Secret>>,
}

impl Redactor {
    pub(crate) fn learn(&self, secret: &Secret) {
        let mut known = self.secrets.write().unwrap_or_else(PoisonError::into_inner);
        if known.iter().all(|other| other.expose() != secret.expose()) {
            known.push(secret.clone());
        }
    }

    /// For messages: removes any secret, and the start of one that a server has shortened.
    pub(crate) fn scrub(&self, text: &str) -> String {
        self.replace(text, |found| found.is_whole || found.chars >= UNMISTAKABLE_CHARS)
            .unwrap_or_else(|| text.to_owned())
    }

    /// For records, which go on to the store. A false match would falsify the graph, so only whole,
    /// long secrets go.
    pub(crate) fn scrub_record(&self, value: &mut Value) {
        match value {
            Value::String(text) if text.len() >= UNMISTAKABLE_CHARS => {
                if let Some(clean) =
                    self.replace(text, |found| found.is_whole && found.chars >= UNMISTAKABLE_CHARS)
                {
                    *text = clean;
                }
            }
            Value::Array(items) => items.iter_mut().for_each(|item| self.scrub_record(item)),
            Value::Object(fields) => fields.values_mut().for_each(|field| self.scrub_record(field)),
            _ => {}
        }
    }

    /// `None` if there is nothing to remove.
    fn replace(&self, text: &str, counts: impl Fn(&Match) -> bool) -> Option<String> {
        let secrets = self.secrets.read().unwrap_or_else(PoisonError::into_inner);
        let (mut clean, mut done) = (String::new(), 0);
        for (at, _) in text.char_indices() {
            if at < done {
                continue;
            }
            let matches =
                secrets.iter().filter_map(|secret| Match::at_start(&text[at..], secret.expose()));
            if let Some(bytes) = matches.filter(&counts).map(|found| found.bytes).max() {
                clean.extend([&text[done..at], REDACTED]);
                done = at + bytes;
            }
        }
        (done > 0).then(|| clean + &text[done..])
    }
}

/// As much of a secret as a text starts with.
struct Match {
    /// Of the secret.
    chars: usize,
    /// Of the text.
    bytes: usize,
    is_whole: bool,
}

impl Match {
    fn at_start(text: &str, secret: &str) -> Option<Self> {
        // Most places in most texts end here, before anything is allocated.
        spellings(text, secret.chars().next()?).next()?;
        // `%25` may be a spelt-out `%`, or a plain one and two digits, so several ends can be open.
        let (mut ends, mut chars) = (vec![0], 0);
        for wanted in secret.chars() {
            let after =
                |&end: &usize| spellings(&text[end..], wanted).map(move |length| end + length);
            let mut next: Vec<_> = ends.iter().flat_map(after).collect();
            if next.is_empty() {
                return Some(Self { chars, bytes: *ends.last()?, is_whole: false });
            }
            next.sort_unstable();
            next.dedup();
            (ends, chars) = (next, chars + 1);
        }
        Some(Self { chars, bytes: *ends.last()?, is_whole: true })
    }
}

/// The length of each spelling of `wanted` that `text` starts with.
fn spellings(text: &str, wanted: char) -> impl Iterator<Item = usize> {
    let plain = text.starts_with(wanted) || (wanted == ' ' && text.starts_with('+'));
    let escapes = match text.as_bytes().first() {
        Some(b'%') => {
            let percent: String =
                wanted.to_string().bytes().map(|byte| format!("%{byte:02x}")).collect();
            vec![percent.replace('%', "%25"), percent]
        }
        Some(b'\\') => {
            let json = wanted
                .encode_utf16(&mut [0; 2])
                .iter()
                .map(|unit| format!("\\u{unit:04x}"))
                .collect();
            vec![json, format!("\\{wanted}"), wanted.escape_default().to_string()]
        }
        Some(b'&') => {
            let names =
                [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&apos;")];
            let named =
                names.into_iter().filter(|(c, _)| *c == wanted).map(|(_, name)| name.to_owned());
            named
                .chain([format!("&#{};", wanted as u32), format!("&#x{:x};", wanted as u32)])
                .collect()
        }
        _ => Vec::new(),
    };
    let is_here = move |escape: &String| {
        text.get(..escape.len()).is_some_and(|start| start.eq_ignore_ascii_case(escape))
    };
    plain
        .then(|| wanted.len_utf8())
        .into_iter()
        .chain(escapes.into_iter().filter(is_here).map(|escape| escape.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scrub(secret: &str, text: &str) -> String {
        let redactor = Redactor::default();
        redactor.learn(&Secret::new(secret));
        redactor.scrub(text)
    }

    #[test]
    fn finds_a_secret_in_any_mix_of_spellings() {
        for spelt in [
            "a/é &%25\"",
            "a%2F%C3%A9+%26%2525%22",
            "%61/%c3%A9%20&%25\"",
            "a%252F%25C3%25A9%2520%2526%252525%2522",
            r#"a\/\u00E9 \u0026%25\""#,
            "a&#x2F;&#233; &amp;%25&quot;",
        ] {
            assert_eq!(
                scrub("a/é &%25\"", &format!("é {spelt}, {spelt}")),
                "é [redacted], [redacted]",
                "{spelt}"
            );
        }
    }

    #[test]
    fn finds_a_shortened_secret_and_leaves_other_text_alone() {
        let secret = "0123456789abcdefghijklmnop";
        assert_eq!(scrub(secret, "bad key 0123456789abcdefgh..."), "bad key [redacted]...");
        assert_eq!(scrub(secret, "order 01234 is 100% & \\ done"), "order 01234 is 100% & \\ done");
        assert_eq!(scrub("", "text"), "text");
    }
}
