//! Reads stored chains.

use std::collections::BTreeSet;

use foldhash::HashMap;
use rayon::prelude::*;

use super::Workspace;
use crate::layout::chain::{Hash, Member, StoredChain, Version, from_hex, version_key};
use crate::layout::{Digest, Revision, damaged, decode, table};
use crate::{Error, Result, Scan};

impl Workspace {
    /// As they are today, sorted by id.
    pub(crate) fn all_chains(&self) -> Result<Vec<(Hash, StoredChain)>> {
        let stored = self.store.scan(table::CHAINS, Scan::all())?.into_par_iter().with_min_len(256);
        stored
            .map(|(id, chain)| {
                Ok((id.try_into().map_err(|_| damaged("a chain's id"))?, decode(&chain)?))
            })
            .collect()
    }

    pub(crate) fn stored_chain(&self, id: &Hash) -> Result<Option<StoredChain>> {
        self.store.get_one(table::CHAINS, id.to_vec())?.map(|chain| decode(&chain)).transpose()
    }

    pub(crate) fn require_chain(&self, chain_id: &str) -> Result<(Hash, StoredChain)> {
        let unknown = || Error::NotFound {
            kind: "chain",
            name: chain_id.to_owned(),
            suggestions: Vec::new(),
        };
        let id = from_hex(chain_id).ok_or_else(unknown)?;
        Ok((id, self.stored_chain(&id)?.ok_or_else(unknown)?))
    }

    /// The version of each chain that a revision wrote.
    pub(crate) fn versions(
        &self,
        wanted: &[(&Hash, &StoredChain, Revision)],
    ) -> Result<Vec<Version>> {
        let is_current = |chain: &StoredChain, revision| chain.version.revision == revision;
        let earlier = wanted.iter().filter(|(_, chain, revision)| !is_current(chain, *revision));
        let mut earlier = self
            .store
            .require(
                table::CHAIN_VERSIONS,
                earlier.map(|(id, _, revision)| version_key(id, *revision)),
            )?
            .into_iter();
        let version =
            |&(_, chain, revision): &(_, &StoredChain, _)| match is_current(chain, revision) {
                true => Ok(chain.version.clone()),
                false => decode(&earlier.next().unwrap_or_default()),
            };
        wanted.iter().map(version).collect()
    }

    pub(crate) fn authorities(
        &self,
        digests: impl Iterator<Item = Digest>,
    ) -> Result<HashMap<Digest, Vec<Member>>> {
        let digests: BTreeSet<_> = digests.collect();
        let stored =
            self.store.require(table::AUTHORITIES, digests.iter().map(|digest| digest.key()))?;
        digests
            .into_iter()
            .zip(stored)
            .map(|(digest, members)| Ok((digest, decode(&members)?)))
            .collect()
    }
}
