//! Secrets that cannot be printed, and their removal from what a source sends back.

use std::{
    fmt,
    sync::{Arc, PoisonError, RwLock},
};

use percent_encoding::utf8_percent_encode;
use zeroize::Zeroizing;

use crate::{error::printable, http::QUERY_VALUE};

const REDACTED: &str = "[redacted]";

/// A shorter secret may be an ordinary word, such as a role's name, so records keep it.
const UNMISTAKABLE_LENGTH: usize = 16;

/// A password, key or token. It has no `Display` and no `Serialize`, its `Debug` shows nothing,
/// and its memory is cleared when the last copy is dropped.
///
/// ```compile_fail
/// println!("{}", sv0_connector_sdk::Secret::new("hunter2"));
/// ```
/// ```compile_fail
/// serde_json::to_string(&sv0_connector_sdk::Secret::new("hunter2"));
/// ```
#[derive(Clone)]
pub struct Secret(Arc<Zeroizing<String>>);

impl Secret {
    /// Wraps `value`.
    pub fn new(value: impl Into<String>) -> Self {
        Self(Arc::new(Zeroizing::new(value.into())))
    }

    /// The secret itself.
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(REDACTED)
    }
}

/// Knows every secret and token of a session, in each spelling that a server could echo.
#[derive(Debug, Default)]
pub(crate) struct Redactor {
    /// Longest first, so that a secret which contains another goes whole.
    spellings: RwLock<Vec<Secret>>,
}

impl Redactor {
    pub(crate) fn learn(&self, secret: &Secret) {
        let plain = secret.expose();
        let json = serde_json::Value::from(plain).to_string();
        let json = &json[1..json.len() - 1];
        let percent = utf8_percent_encode(plain, QUERY_VALUE).to_string();
        let form: String = url::form_urlencoded::byte_serialize(plain.as_bytes()).collect();
        let spellings = [
            plain.to_owned(),
            printable(plain),
            json.to_owned(),
            json.replace('/', "\\/"),
            lower_case_escapes(&percent),
            lower_case_escapes(&form),
            percent,
            form,
        ];
        let mut known = self.spellings.write().unwrap_or_else(PoisonError::into_inner);
        for spelling in spellings.map(Secret::new) {
            if !spelling.expose().is_empty()
                && known.iter().all(|other| other.expose() != spelling.expose())
            {
                known.push(spelling);
            }
        }
        known.sort_by_key(|spelling| std::cmp::Reverse(spelling.expose().len()));
    }

    /// For messages.
    pub(crate) fn scrub(&self, text: &str) -> String {
        self.replace(text, 0).unwrap_or_else(|| text.to_owned())
    }

    /// For records, which go on to the store.
    pub(crate) fn scrub_record(&self, value: &mut serde_json::Value) {
        match value {
            serde_json::Value::String(text) if text.len() >= UNMISTAKABLE_LENGTH => {
                if let Some(clean) = self.replace(text, UNMISTAKABLE_LENGTH) {
                    *text = clean;
                }
            }
            serde_json::Value::Array(items) => {
                items.iter_mut().for_each(|item| self.scrub_record(item))
            }
            serde_json::Value::Object(fields) => {
                fields.values_mut().for_each(|field| self.scrub_record(field))
            }
            _ => {}
        }
    }

    fn replace(&self, text: &str, shortest: usize) -> Option<String> {
        let known = self.spellings.read().unwrap_or_else(PoisonError::into_inner);
        let mut clean: Option<String> = None;
        for spelling in
            known.iter().map(Secret::expose).filter(|spelling| spelling.len() >= shortest)
        {
            let current = clean.as_deref().unwrap_or(text);
            if current.contains(spelling) {
                clean = Some(current.replace(spelling, REDACTED));
            }
        }
        clean
    }
}

/// `%2F` as `%2f`, which is how .NET servers write it.
fn lower_case_escapes(encoded: &str) -> String {
    let mut bytes = encoded.as_bytes().to_vec();
    for (at, _) in encoded.match_indices('%') {
        bytes.iter_mut().skip(at + 1).take(2).for_each(u8::make_ascii_lowercase);
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
