//! REST and SOAP messages and their functions, and how a connection signs in.

use sv0_connector_sdk::{
    ConnectionSubtype, GraphBuilder, Id, NodeEntry, RawExtraction, covers, kind,
};

use super::{Instance, authored};
use crate::endpoint::Target;
use crate::records::{Row, Rows, hash};
use crate::script::Protocol;
use crate::{ids, listings};

/// The messages of one protocol.
pub(super) struct Messages {
    pub(super) protocol: Protocol,
    pub(super) messages: Rows,
    pub(super) functions: Rows,
    /// The column of a function that refers to its message.
    pub(super) parent: &'static str,
    pub(super) label: &'static str,
}

impl Messages {
    pub(super) fn read(raw: &RawExtraction) -> [Self; 2] {
        let read = |protocol, messages, functions, parent, label| Self {
            protocol,
            messages: Rows::of(raw, messages),
            functions: Rows::of(raw, functions),
            parent,
            label,
        };
        [
            read(
                Protocol::Rest,
                &listings::REST_MESSAGES,
                &listings::REST_FUNCTIONS,
                "rest_message",
                ids::REST_LABEL,
            ),
            read(
                Protocol::Soap,
                &listings::SOAP_MESSAGES,
                &listings::SOAP_FUNCTIONS,
                "soap_message",
                ids::SOAP_LABEL,
            ),
        ]
    }

    pub(super) fn add(&self, instance: &Instance<'_>, graph: &mut GraphBuilder) {
        let (of_message, of_function) = match self.protocol {
            Protocol::Rest => (ConnectionSubtype::REST_MESSAGE, ConnectionSubtype::REST_METHOD),
            Protocol::Soap => (ConnectionSubtype::SOAP_MESSAGE, "soap_function".into()),
        };
        let messages = self.messages.iter().map(|message| (message, None));
        let functions = self.functions.iter().filter_map(|function| {
            Some((self.messages.get(function.text(self.parent))?, Some(function)))
        });
        for (message, function) in messages.chain(functions) {
            let route = self.route(message, function);
            let subtype = if function.is_some() { &of_function } else { &of_message };
            let row = function.unwrap_or(message);
            let node = graph.connection(&route.id, &route.name, subtype.clone());
            let id = authored(route.describe(node), row).id();
            route.sign_in.add(&id, graph);
            instance.add_creator(&id, row, graph);
        }
    }

    pub(super) fn route<'a>(&self, message: &'a Row, function: Option<&'a Row>) -> Route<'a> {
        let endpoint = |row: &'a Row| {
            ["rest_endpoint", "soap_endpoint", "wsdl"]
                .into_iter()
                .find_map(|column| row.given(column))
        };
        let message_id = self.messages.id(message);
        let own_sign_in = function.filter(|function| !inherits(function));
        Route {
            id: function.map_or(message_id.clone(), |function| self.functions.id(function)),
            name: match function {
                Some(function) => format!("{}: {}", message.name(), function.text("function_name")),
                None => message.name().to_owned(),
            },
            endpoint: function.and_then(endpoint).or(endpoint(message)),
            method: function
                .and_then(|function| function.given("http_method"))
                .map(str::to_uppercase),
            sign_in: match own_sign_in {
                Some(function) => SignIn::of(function, self.functions.id(function)),
                None => SignIn::of(message, message_id),
            },
        }
    }
}

/// Whether a function signs in as its message does.
pub(super) fn inherits(function: &Row) -> bool {
    matches!(function.text("authentication_type"), "" | "inherit_from_parent")
}

/// Where a request goes, and as whom.
#[derive(Clone)]
pub(super) struct Route<'a> {
    pub(super) id: String,
    pub(super) name: String,
    pub(super) endpoint: Option<&'a str>,
    pub(super) method: Option<String>,
    pub(super) sign_in: SignIn<'a>,
}

impl Route<'_> {
    pub(super) fn describe<'n>(
        &self,
        node: NodeEntry<'n, kind::Connection>,
    ) -> NodeEntry<'n, kind::Connection> {
        let target = self.endpoint.and_then(Target::of);
        node.extra(
            "egressCategory",
            target.as_ref().and_then(Target::egress_category).unwrap_or("unknown"),
        )
        .extra("endpointHash", self.endpoint.map(hash))
        .extra("httpMethod", self.method.as_deref())
        .with(|connection| {
            connection.target_url = target.map(|target| target.url);
            connection.auth_method = self.sign_in.method().map(Into::into);
        })
    }
}

#[derive(Clone)]
pub(super) enum SignIn<'a> {
    OAuth {
        profile: Option<&'a str>,
    },
    /// The table of basic profiles holds passwords and is not read, so the credential is `owner`'s.
    Basic {
        owner: String,
        profile: Option<&'a str>,
    },
    /// OAuth, with a profile that the account may not see.
    Hidden,
    Other(Option<&'a str>),
}

impl<'a> SignIn<'a> {
    /// A profile left over from an earlier choice of `authentication_type` is not used.
    fn of(row: &'a Row, owner: String) -> Self {
        match row.text("authentication_type") {
            "oauth2" if !row.has_column("oauth2_profile") => Self::Hidden,
            "oauth2" => Self::OAuth { profile: row.given("oauth2_profile") },
            "basic" | "basic_simple" => {
                Self::Basic { owner, profile: row.given("basic_auth_profile") }
            }
            _ => Self::Other(row.given("authentication_type")),
        }
    }

    fn method(&self) -> Option<&'a str> {
        match self {
            Self::OAuth { .. } | Self::Hidden => Some("oauth2"),
            Self::Basic { .. } => Some("basic"),
            Self::Other(method) => *method,
        }
    }

    pub(super) fn add(&self, connection: &Id<kind::Connection>, graph: &mut GraphBuilder) {
        let credential = match self {
            Self::OAuth { profile: Some(profile) } => {
                graph.credential_id(listings::OAUTH_PROFILES.id(profile))
            }
            Self::Basic { owner, profile } => graph
                .credential(format!("{owner}/basic"), "User name and password", "basic_auth".into())
                .extra("basicAuthProfile", *profile)
                .id(),
            Self::Hidden => return graph.gap(covers![Uses]),
            Self::OAuth { profile: None } | Self::Other(_) => return,
        };
        // The record that makes the connection is the one that chooses its credential.
        let (_, record) = connection.as_str().split_once(':').unwrap_or_default();
        graph.uses(connection, &credential).evidence(record);
    }
}
