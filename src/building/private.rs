//! The writable copies in which vendored packages' hooks work.

use super::session::Session;
use crate::diagnostic::{Error, IoContext, Result};
use crate::exec::lock;
use crate::exec::snapshot::{self, Snapshot};
use crate::exec::store::Outputs;
use crate::hash;
use crate::plan::layout::{self, DEPENDENCIES, Role};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

pub struct PrivateTree {
    /// The unpacked archive that it is a copy of.
    original: PathBuf,
    /// How the copy looked before any hook, and the hash of that content.
    pristine: (Snapshot, String),
}

impl Session<'_> {
    /// From now on, steps see a copy of the vendored tree that holds `seen`. Returns the tree's seen path.
    pub fn make_private(&self, seen: &str) -> Result<String> {
        let mut trees = lock(&self.private);
        let region = self
            .layout()
            .region(seen)
            .ok_or_else(|| Error::failed(format!("{seen} is in no package")))?;
        if let Role::Vendored { identity, private: false } = &region.role {
            let copy = self
                .scratch
                .dir()
                .join("private")
                .join(layout::shortened(&region.seen, DEPENDENCIES));
            let time = SystemTime::UNIX_EPOCH
                + Duration::from_secs(super::request::DEFAULT_EPOCH.parse().unwrap_or_default());
            snapshot::copy_tree(&region.host, &copy, time)?;
            let pristine = (Snapshot::take(&copy)?, identity.clone());
            trees.insert(
                region.seen.clone(),
                PrivateTree { original: region.host.clone(), pristine },
            );
            self.layout().add(
                &region.seen,
                copy,
                Role::Vendored { identity: identity.clone(), private: true },
            );
        }
        Ok(region.seen.clone())
    }

    /// Takes note of a hook's changes, after making them if they come from the cache.
    pub fn change_private(&self, tree: &str, changes: &Outputs, replay: bool) -> Result<()> {
        if replay {
            snapshot::replay(changes, &self.layout().host(tree), &self.store)?;
        }
        self.reidentify(tree)
    }

    /// Makes a private tree's identity stand for what it now holds.
    pub fn reidentify(&self, tree: &str) -> Result<()> {
        let host = self.layout().host(tree);
        if let Some(PrivateTree { pristine: (snapshot, hash), .. }) = lock(&self.private).get(tree)
        {
            let changes = snapshot.changes(&host, &self.store, true)?;
            let identity = hash::of_bytes(format!("{hash} {changes:?}"));
            self.layout().add(tree, host, Role::Vendored { identity, private: true });
        }
        self.disk().forget_listings();
        Ok(())
    }

    /// Where a path of a private copy is in the unpacked archive.
    pub fn original(&self, seen: &str) -> Option<PathBuf> {
        let tree = self.layout().region(seen)?;
        Some(layout::below(
            &lock(&self.private).get(&tree.seen)?.original,
            &seen[tree.seen.len()..],
        ))
    }

    /// The host's path for one that steps can see. A link that a hook left in a private copy may not lead out of it.
    pub fn contained(&self, seen: &str) -> Result<PathBuf> {
        let outside = || {
            Error::failed(format!(
                "{} lies outside the folders that this build can see",
                self.for_user(seen)
            ))
        };
        let host = self.layout().visible(seen).ok_or_else(outside)?;
        if let Some(region) =
            self.layout().region(seen).filter(|region| matches!(region.role, Role::Vendored { .. }))
        {
            let real =
                host.ancestors().find_map(|path| path.canonicalize().ok()).unwrap_or_default();
            if !real.starts_with(region.host.canonicalize().reading(&region.host)?) {
                return Err(outside());
            }
        }
        Ok(host)
    }
}
