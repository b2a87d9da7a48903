//! Each of the SDK's pagers against the mock's paging of the same style.

use sv0_connector_sdk::*;
use sv0_testkit::{
    Check, ConnectorTestHarness, MockSourceApi, Paging, TestExpectations, Value, json,
};

struct Paged<P>(P);

#[async_trait]
impl<P: Pager + Clone + Sync + 'static> Connector for Paged<P> {
    fn metadata(&self) -> ConnectorMetadata {
        ConnectorMetadata::new("paged_v1", "Paged", SourceSystem::CUSTOM, "1.0.0")
            .reports(covers![Identity])
    }

    fn api(&self, config: &ConnectorConfig) -> Result<Api> {
        Api::new(config.credentials().instance_url()?, Auth::bearer())
    }

    async fn health_check(&self, _: &Source) -> Result<HealthCheckResult> {
        Ok(HealthCheckResult::healthy())
    }

    async fn extract(&self, source: &Source, _: &ExtractOptions) -> Result<RawExtraction> {
        let raw = source.extraction();
        raw.collect("bots", source.get("/bots").pages(self.0.clone()), covers![Identity]).await?;
        Ok(raw)
    }

    fn transform(&self, raw: &RawExtraction, graph: &mut GraphBuilder) -> Result<()> {
        for bot in raw.records::<Value>("bots") {
            graph.identity(bot["id"].as_str().unwrap(), "Bot", IdentitySubtype::BOT);
        }
        Ok(())
    }
}

fn check(pager: impl Pager + Clone + 'static, paging: Paging) {
    let bots = (0..5).map(|number| json!({"id": format!("bot-{number}")})).collect();
    let harness =
        ConnectorTestHarness::new(Paged(pager), &MockSourceApi::new().list("/bots", paging, bots));
    let harness = harness.expect(TestExpectations::new().nodes(5));
    harness.assert(Check::HappyPath);
    harness.assert(Check::FaultSweep);
}

#[test]
fn every_pager_reads_to_the_end_and_survives_the_sweep() {
    check(NextLink::new("items", "next"), Paging::next_link("items", "next"));
    check(LinkHeader::new(""), Paging::link_header(""));
    check(
        Cursor::new("items", "/meta/next", "after"),
        Paging::cursor("items", "/meta/next", "after"),
    );
    check(Offset::new("items", "skip"), Paging::offset("items", "skip"));
    check(Keyset::new("items", "id", "since"), Paging::keyset("items", "id", "since"));
}
