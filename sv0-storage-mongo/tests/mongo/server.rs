//! The server that `scripts/test` started.

use mongodb::bson::oid::ObjectId;

/// The value of a variable that `scripts/test` sets.
pub(crate) fn setting(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| {
        panic!("{name} is not set. This test needs MongoDB: run `scripts/test`, which starts one.")
    })
}

/// A URI that names a database which does not exist yet.
pub(crate) fn fresh_uri() -> String {
    let uri = setting("SV0_TEST_MONGODB_URI");
    let (scheme, rest) = uri.split_once("://").expect("SV0_TEST_MONGODB_URI is a MongoDB URI");
    let server = rest.split(['/', '?']).next().unwrap_or(rest);
    let options = rest.find('?').map_or("", |start| &rest[start..]);
    format!("{scheme}://{server}/t{}{options}", ObjectId::new())
}
