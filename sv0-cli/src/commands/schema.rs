//! `schema`.

use sv0_connector_sdk::ConnectorConfig;
use sv0_model::{Schema, UnknownName};

use super::Connectors;
use crate::failure::{Exit, Failure, Result};
use crate::output;

pub(super) fn run(connectors: &Connectors, name: &str) -> Result {
    let wire = Schema::ALL.iter().map(|schema| (schema.to_string(), schema.to_json()));
    let settings = connectors
        .iter()
        .map(|connector| connector.metadata())
        .map(|metadata| (metadata.id, metadata.config_schema));
    let schemas: Vec<_> =
        wire.chain([("config".to_owned(), ConnectorConfig::schema())]).chain(settings).collect();
    let Some((_, schema)) = schemas.iter().find(|(known, _)| known == name) else {
        let known: Vec<_> = schemas.iter().map(|(known, _)| known.as_str()).collect();
        return Err(Failure::invalid(UnknownName::new(name, &known)));
    };
    output::json(schema).map(|()| Exit::Done)
}
