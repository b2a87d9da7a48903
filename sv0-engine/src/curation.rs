//! What users say about chains, and the collection of those that are long broken.

use chrono::TimeDelta;
use foldhash::HashSet;

use crate::layout::chain::{Hash, StoredChain, Version, to_hex, version_key};
use crate::layout::{decode, encode, table};
use crate::offload::offload;
use crate::workspace::Workspace;
use crate::{ChainStatus, Engine, Error, Result, Scan};

const NAME_BYTES: usize = 1024;

impl Engine {
    /// Gives a chain a name of your own, or with `None` its derived one again. It survives syncs
    /// and rebuilds.
    pub async fn name_chain(&self, tenant: &str, chain_id: &str, name: Option<&str>) -> Result<()> {
        let (chain_id, name) = (chain_id.to_owned(), name.map(|name| name.trim().to_owned()));
        if name.as_ref().is_some_and(|name| name.is_empty() || name.len() > NAME_BYTES) {
            return Err(Error::InvalidQuery(format!(
                "a chain's name must have 1 to {NAME_BYTES} bytes"
            )));
        }
        self.edit(tenant, move |workspace| {
            let (id, _) = workspace.require_chain(&chain_id)?;
            change(workspace, &id, |chain| chain.own_name.clone_from(&name))
        })
        .await
    }

    /// Says that another chain continues this one, as when a rule was deleted and made again, or
    /// with `None` that none does. A successor without a name of its own takes this one's.
    pub async fn link_chain(
        &self,
        tenant: &str,
        chain_id: &str,
        successor_id: Option<&str>,
    ) -> Result<()> {
        let (chain_id, successor_id) = (chain_id.to_owned(), successor_id.map(str::to_owned));
        self.edit(tenant, move |workspace| {
            let (id, old) = workspace.require_chain(&chain_id)?;
            let successor = successor_id
                .as_ref()
                .map(|id| workspace.require_chain(id))
                .transpose()?
                .map(|(id, _)| id);
            let mut later = successor;
            while let Some(next) = later {
                if next == id {
                    return Err(Error::InvalidQuery(
                        "a chain cannot succeed itself, directly or through others".into(),
                    ));
                }
                later = workspace.stored_chain(&next)?.and_then(|chain| chain.successor);
            }
            unlink(workspace, &id, &old)?;
            if let Some(successor) = successor {
                change(workspace, &successor, |chain| {
                    chain.predecessors.push(id);
                    chain.own_name = chain.own_name.take().or(old.own_name);
                })?;
            }
            change(workspace, &id, |chain| chain.successor = successor)
        })
        .await
    }

    /// Removes the chains that have been broken for longer than the [policy](crate::Policy) keeps
    /// them, by the tenant's clock, with their versions and events. It gives their ids.
    pub async fn collect_broken_chains(&self, tenant: &str, dry_run: bool) -> Result<Vec<String>> {
        let (snapshot, days) =
            (self.existing(tenant).await?, self.policy().keep_broken_chains_days);
        let collect =
            move |workspace: &mut Workspace| collect(workspace, TimeDelta::days(days.into()));
        if dry_run {
            return offload(move || collect(&mut Workspace::open(snapshot)?)).await;
        }
        drop(snapshot);
        self.edit(tenant, collect).await
    }
}

fn change(workspace: &mut Workspace, id: &Hash, edit: impl FnOnce(&mut StoredChain)) -> Result<()> {
    if let Some(mut chain) = workspace.stored_chain(id)? {
        edit(&mut chain);
        workspace.store.put(table::CHAINS, id.to_vec(), encode(&chain)?);
    }
    Ok(())
}

fn unlink(workspace: &mut Workspace, id: &Hash, chain: &StoredChain) -> Result<()> {
    let forget = |successor: &mut StoredChain| successor.predecessors.retain(|other| other != id);
    chain.successor.map_or(Ok(()), |successor| change(workspace, &successor, forget))
}

fn collect(workspace: &mut Workspace, kept_for: TimeDelta) -> Result<Vec<String>> {
    let clock = workspace.head.clock.unwrap_or_default();
    let is_due = |version: &Version| {
        version.composition.status == ChainStatus::Broken && clock - version.at >= kept_for
    };
    let (gone, kept): (Vec<_>, Vec<_>) =
        workspace.all_chains()?.into_iter().partition(|(_, chain)| is_due(&chain.version));
    if gone.is_empty() {
        return Ok(Vec::new());
    }
    for (id, chain) in &gone {
        unlink(workspace, id, chain)?;
        for predecessor in &chain.predecessors {
            change(workspace, predecessor, |predecessor| predecessor.successor = None)?;
        }
        workspace.store.delete(table::CHAINS, id.to_vec());
        chain.earlier.iter().for_each(|revision| {
            workspace.store.delete(table::CHAIN_VERSIONS, version_key(id, *revision))
        });
    }
    let gone_ids: HashSet<&[u8]> = gone.iter().map(|(id, _)| &id[..]).collect();
    let mut used: HashSet<_> =
        kept.iter().map(|(_, chain)| chain.version.composition.authority.key()).collect();
    for (address, version) in workspace.store.scan(table::CHAIN_VERSIONS, Scan::all())? {
        if address.get(..size_of::<Hash>()).is_some_and(|id| !gone_ids.contains(id)) {
            used.insert(decode::<Version>(&version)?.composition.authority.key());
        }
    }
    for (address, _) in workspace.store.scan(table::AUTHORITIES, Scan::all())? {
        if !used.contains(&address) {
            workspace.store.delete(table::AUTHORITIES, address);
        }
    }
    Ok(gone.iter().map(|(id, _)| to_hex(id)).collect())
}
