//! Which part of the business a resource's name points to.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};
use sv0_model::{BusinessDomain, ResourceProperties, Sensitivity};

use super::{is_among, words};

const FIRST_WORDS: &[(BusinessDomain, &str)] = &[
    (BusinessDomain::HR, "hr employee payroll benefit"),
    (BusinessDomain::FINANCE, "fin invoice payment budget gl"),
    (BusinessDomain::CUSTOMER, "customer customerservice account opportunity opportunities case"),
    (BusinessDomain::IT_OPS, "incident problem change cmdb"),
    (BusinessDomain::SECURITY, "sec audit compliance policy policies"),
    (BusinessDomain::ENGINEERING, "repo pipeline build deploy"),
];

/// What a resource's name says about it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Classification {
    /// `unknown` if no rule fits.
    pub domain: BusinessDomain,
    /// By default `confidential` for HR, finance, customers, security, legal and executives, and
    /// else `internal`.
    pub sensitivity: Sensitivity,
    /// Only an override can know.
    pub contains_pii: Option<bool>,
}

impl Classification {
    /// Copies it into a resource's properties.
    pub fn apply(&self, resource: &mut ResourceProperties) {
        resource.business_domain = self.domain.clone();
        resource.sensitivity = self.sensitivity;
        resource.contains_pii = self.contains_pii;
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Override {
    domain: Option<BusinessDomain>,
    sensitivity: Option<Sensitivity>,
    pii: Option<bool>,
}

/// Classifies resources by name, with overrides. Put one in your settings, and users can correct it.
///
/// An override's key is a name, or a prefix followed by `*`. The exact name wins, then the longest
/// prefix. Case is ignored.
///
/// ```
/// use sv0_connector_sdk::{BusinessDomain, DomainClassifier};
///
/// let overrides = serde_json::json!({"x_acme_deal*": {"domain": "legal", "pii": true}});
/// let classifier: DomainClassifier = serde_json::from_value(overrides)?;
/// assert_eq!(classifier.classify("x_acme_deal_room").domain, BusinessDomain::LEGAL);
/// assert_eq!(classifier.classify("x_acme_hr_case").domain, BusinessDomain::HR);
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(transparent)]
pub struct DomainClassifier {
    overrides: BTreeMap<String, Override>,
}

impl DomainClassifier {
    /// The JSON Schema of the overrides, for a connector's own config schema.
    pub fn schema() -> Value {
        json!({
            "description": "Corrections by name, or by a prefix followed by *",
            "type": "object",
            "additionalProperties": {
                "type": "object",
                "additionalProperties": false,
                "properties": {
                    "domain": {"type": "string", "pattern": "^[a-z][a-z0-9_]*$"},
                    "sensitivity": {"enum": Sensitivity::ALL},
                    "pii": {"type": "boolean"},
                },
            },
        })
    }

    /// Classifies a table, a repository or any other named resource.
    pub fn classify(&self, name: &str) -> Classification {
        let lower = name.to_lowercase();
        let fit = |pattern: &str| match pattern.to_lowercase() {
            exact if exact == lower => Some(usize::MAX),
            pattern => {
                pattern.strip_suffix('*').filter(|prefix| lower.starts_with(prefix)).map(str::len)
            }
        };
        let fitting =
            self.overrides.iter().filter_map(|(pattern, given)| Some((fit(pattern)?, given)));
        let given =
            fitting.max_by_key(|(fit, _)| *fit).map(|(_, given)| given.clone()).unwrap_or_default();
        let domain = given.domain.unwrap_or_else(|| domain_of(name));
        let is_guarded = matches!(
            domain.as_str(),
            "hr" | "finance" | "customer" | "security" | "legal" | "executive"
        );
        let usual = if is_guarded || given.pii == Some(true) {
            Sensitivity::Confidential
        } else {
            Sensitivity::Internal
        };
        Classification {
            domain,
            sensitivity: given.sensitivity.unwrap_or(usual),
            contains_pii: given.pii,
        }
    }
}

fn domain_of(name: &str) -> BusinessDomain {
    let words = words(name);
    // After a scope (`x_<vendor>_`, `sn_`) comes an app's name of any length, so each word is tried.
    let telling = match words.first().map(String::as_str) {
        Some("x") => words.get(2..),
        Some("sn") => words.get(1..),
        Some("u") => words.get(1..2),
        _ => words.get(..1),
    };
    let domain = |word: &String| FIRST_WORDS.iter().find(|(_, list)| is_among(word, list));
    telling
        .unwrap_or_default()
        .iter()
        .find_map(domain)
        .map_or(BusinessDomain::UNKNOWN, |(domain, _)| domain.clone())
}
