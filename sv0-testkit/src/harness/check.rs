//! The list of checks, and the macro that makes a test of each.

/// Declares [`Check`] and `connector_tests!` from one list. `$d` is a dollar sign.
macro_rules! checks {
    ($d:tt $($(#[$doc:meta])* $variant:ident $test:ident,)*) => {
        /// A standard scenario or an automatic check.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Check { $($(#[$doc])* $variant,)* }

        impl Check {
            /// The seven scenarios, then the automatic checks.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name of its test, such as `happy_path`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => stringify!($test),)* }
            }
        }

        /// Makes a named test of every [`Check`](crate::Check), from an expression that gives a
        /// [`ConnectorTestHarness`](crate::ConnectorTestHarness). Each test evaluates it anew.
        #[macro_export]
        macro_rules! connector_tests {
            ($d harness:expr $d(,)?) => {
                $(
                    #[test]
                    fn $test() {
                        $crate::ConnectorTestHarness::assert(&$d harness, $crate::Check::$variant);
                    }
                )*
            };
        }
    };
}

checks! { $
    /// Every record is read, with no gap or error, and the graph is as expected.
    HappyPath happy_path,
    /// An identity whose owner is disabled or deleted becomes orphaned.
    OrphanedOwner orphaned_owner,
    /// A role or permission that is added to a known node gives an event.
    ScopeDrift scope_drift,
    /// A credential near or past its end says so.
    CredentialExpiry credential_expiry,
    /// A failed request leaves a partial sync with the rest of the data, and deletes nothing.
    PartialFailure partial_failure,
    /// Each request is throttled once. The connector waits, retries and gives the same graph.
    RateLimiting rate_limiting,
    /// A source that suddenly lists nothing deletes nothing.
    EmptyResponse empty_response,
    /// Each request in turn gets a 500, a 403, a cut body and HTML with 200. With the brake off,
    /// nothing is deleted.
    FaultSweep fault_sweep,
    /// Two runs give the same graph.
    SameGraphTwice same_graph_twice,
    /// The graph has only the types that the connector declares.
    OnlyDeclaredTypes only_declared_types,
    /// No request writes.
    NoWrites no_writes,
    /// No secret is in the graph, an error or a `tracing` log, even if the source echoes it.
    NoSecrets no_secrets,
}
