//! What the connector declares, and how Graph is spoken to.

use std::time::Duration;

use sv0_connector_sdk::{
    Api, Auth, Connector, ConnectorConfig, ConnectorMetadata, ExtractOptions, GraphBuilder,
    HealthCheckResult, RateLimit, RawExtraction, Response, Result, Source, SourceSystem, Verdict,
    async_trait, covers,
};

use crate::config::{Endpoints, Settings};
use crate::{extract, health, transform};

const THROTTLING_WINDOW: Duration = Duration::from_secs(10);
/// The smallest tenants get 3,500 units a window, and most of our reads cost one.
const DIRECTORY_READS: u32 = 2500;
const LOG_READS: u32 = 5;

/// Reads a Microsoft Entra ID tenant. Its id is `entra_id_v1`.
#[derive(Clone, Copy, Debug, Default)]
pub struct EntraConnector;

#[async_trait]
impl Connector for EntraConnector {
    fn metadata(&self) -> ConnectorMetadata {
        let (system, version) = (SourceSystem::ENTRA_ID, env!("CARGO_PKG_VERSION"));
        let metadata = ConnectorMetadata::new("entra_id_v1", "Microsoft Entra ID", system, version)
            .description("Apps, users and groups, with their owners, credentials, permissions, directory roles and sign-ins.")
            .config_schema(schemars::schema_for!(Settings))
            .reports(covers![Identity, HumanIdentity, Role, Permission, Resource, Credential, ExecutionEvidence]
                .and(covers![OwnedBy, HasRole, MemberOf, BelongsTo, Grants, AppliesTo, AuthenticatesAs]));
        health::permissions().fold(metadata, ConnectorMetadata::permission)
    }

    fn api(&self, config: &ConnectorConfig) -> Result<Api> {
        let Endpoints { graph, token_url, scope } = Endpoints::of(config)?;
        Ok(Api::new(&graph, Auth::client_credentials(token_url, Some(&scope)))?
            .rate_limit("/", RateLimit::new(DIRECTORY_READS, THROTTLING_WINDOW))
            .rate_limit("/beta/auditLogs", RateLimit::new(LOG_READS, THROTTLING_WINDOW))
            .classify(classify))
    }

    async fn health_check(&self, source: &Source) -> Result<HealthCheckResult> {
        health::check(source).await
    }

    async fn extract(&self, source: &Source, _: &ExtractOptions) -> Result<RawExtraction> {
        extract::everything(source).await
    }

    fn transform(&self, raw: &RawExtraction, graph: &mut GraphBuilder) -> Result<()> {
        transform::everything(raw, graph)
    }
}

/// Graph answers 400 or 403 to these, which are neither our mistake nor a missing permission.
fn classify(answer: &Response) -> Option<Verdict> {
    match answer.error_code()? {
        "AadPremiumLicenseRequired" | "Authentication_RequestFromNonPremiumTenantOrB2CTenant" => {
            Some(Verdict::Unavailable)
        }
        "Directory_ExpiredPageToken" | "DirectoryPageTokenNotFoundException" => {
            Some(Verdict::RestartListing)
        }
        _ => None,
    }
}
