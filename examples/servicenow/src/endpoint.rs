//! What may be kept of a URL, and what kind of service it leads to.

const CATEGORIES: [(&str, &str); 4] = [
    (
        "identity_provider",
        "graph.microsoft.com graph.microsoft.us dod-graph.microsoft.us microsoftgraph.chinacloudapi.cn \
         graph.windows.net login.microsoftonline.com login.microsoftonline.us okta.com auth0.com \
         onelogin.com pingone.com duosecurity.com",
    ),
    ("itsm", "service-now.com servicenowservices.com atlassian.net zendesk.com freshservice.com"),
    (
        "monitoring",
        "pagerduty.com opsgenie.com datadoghq.com datadoghq.eu splunkcloud.com newrelic.com dynatrace.com grafana.net",
    ),
    ("collaboration", "slack.com webhook.office.com mattermost.com discord.com"),
];

/// A path segment this long that mixes letters and digits is taken for a webhook's secret.
const TOKEN_LENGTH: usize = 20;

/// A URL without its user, query, fragment and tokens. It can still hold `${variables}`, which is
/// why no URL parser reads it.
pub(crate) struct Target {
    pub(crate) url: String,
    host: String,
}

impl Target {
    pub(crate) fn of(endpoint: &str) -> Option<Self> {
        let (scheme, rest) = endpoint.split(['?', '#']).next()?.split_once("://")?;
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let address = authority.rsplit('@').next()?.to_ascii_lowercase();
        let (host, port) = address.split_once(':').unwrap_or((&address, ""));
        // Anything else after the colon is the start of a password that holds `/`, `?` or `#`.
        let is_port = port.starts_with("${") || port.chars().all(|c| c.is_ascii_digit());
        if host.is_empty() || !is_port || !matches!(&*scheme.to_ascii_lowercase(), "http" | "https")
        {
            return None;
        }
        let path = path.split([';', '&']).next()?.split('/');
        let path: Vec<_> =
            path.map(|segment| if is_token(segment) { "*" } else { segment }).collect();
        Some(Self { url: format!("{scheme}://{address}{}", path.join("/")), host: host.to_owned() })
    }

    pub(crate) fn egress_category(&self) -> Option<&'static str> {
        let is_under = |domain| {
            self.host
                .strip_suffix(domain)
                .is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
        };
        CATEGORIES
            .iter()
            .find(|(_, domains)| domains.split_whitespace().any(is_under))
            .map(|(name, _)| *name)
    }

    /// The Entra tenant that a token URL names, if it does so by id.
    pub(crate) fn tenant(&self) -> Option<&str> {
        self.url.split('/').nth(3).filter(|segment| is_guid(segment))
    }
}

fn is_token(segment: &str) -> bool {
    segment.len() >= TOKEN_LENGTH
        && segment.contains(|c: char| c.is_ascii_digit())
        && !is_guid(segment)
        && !segment.starts_with("${")
}

fn is_guid(text: &str) -> bool {
    text.bytes()
        .map(|byte| if byte.is_ascii_hexdigit() { b'0' } else { byte })
        .eq(*b"00000000-0000-0000-0000-000000000000")
}

#[cfg(test)]
mod tests {
    use super::Target;

    #[test]
    fn secrets_are_cut_and_hosts_are_classified() {
        for (endpoint, url, category) in [
            (
                "https://graph.microsoft.com/v1.0/users?key=s",
                Some("https://graph.microsoft.com/v1.0/users"),
                Some("identity_provider"),
            ),
            (
                "https://u:p@ss@Acme.okta.com:8443/a;jsessionid=s#s",
                Some("https://acme.okta.com:8443/a"),
                Some("identity_provider"),
            ),
            (
                "https://hooks.slack.com/services/T1/aB3dEfGhIjKlMnOpQrStUvWx",
                Some("https://hooks.slack.com/services/T1/*"),
                Some("collaboration"),
            ),
            ("https://notokta.com/okta.com", Some("https://notokta.com/okta.com"), None),
            ("https://${host}/a", Some("https://${host}/a"), None),
            ("https://user:pa/ss@example.com", None, None),
            ("${base}/a?next=https://example.com", None, None),
        ] {
            let target = Target::of(endpoint);
            assert_eq!(target.as_ref().map(|target| &*target.url), url);
            assert_eq!(target.and_then(|target| target.egress_category()), category, "{endpoint}");
        }
    }
}
