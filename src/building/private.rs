//! The writable copies in which vendored packages' hooks work.

use super::messages;
use crate::diagnostic::{Error, Result};
use crate::exec::Runner;
use crate::exec::snapshot::{self, Snapshot};
use crate::hash::Digest;
use crate::layout::{self, DEPENDENCIES, Role, SandboxPath};
use crate::parallel::lock;
use crate::plan::DEFAULT_EPOCH;
use crate::plan::disk::Disk;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

/// The private copies of one run, by the path at which steps see each.
pub struct PrivateCopies {
    disk: Arc<Disk>,
    copies: Mutex<HashMap<SandboxPath, PrivateCopy>>,
}

struct PrivateCopy {
    /// The unpacked archive that it is a copy of.
    original: PathBuf,
    original_identity: Digest,
    /// How the copy looked before any hook.
    pristine: Snapshot,
}

impl PrivateCopies {
    pub fn new(disk: Arc<Disk>) -> Self {
        Self { disk, copies: Mutex::default() }
    }

    /// From now on, steps see a copy of the vendored tree that holds `path`. Returns the tree's path.
    pub fn make(&self, path: &str, runner: &Runner) -> Result<SandboxPath> {
        let layout = &self.disk.layout;
        let mut copies = lock(&self.copies);
        let region =
            layout.region(path).ok_or_else(|| Error::failed(format!("{path} is in no package")))?;
        if let Role::Vendored { identity, copy_of: None } = region.role {
            let name = layout::shortened(&region.path, DEPENDENCIES);
            let host = runner.scratch.dir().join("private").join(name);
            let epoch = Duration::from_secs(DEFAULT_EPOCH.parse().unwrap_or_default());
            snapshot::copy_tree(&region.host, &host, SystemTime::UNIX_EPOCH + epoch)?;
            let original = region.host.clone();
            let pristine = Snapshot::take(&host)?;
            let role = Role::Vendored { identity, copy_of: Some(original.clone()) };
            layout.add(region.path.clone(), host, role);
            let copy = PrivateCopy { original, original_identity: identity, pristine };
            copies.insert(region.path.clone(), copy);
        }
        Ok(region.path.clone())
    }

    /// Makes a copy's identity stand for what it now holds. Call this after anything wrote in it.
    pub fn update_identity(&self, tree: &str, runner: &Runner) -> Result<()> {
        let layout = &self.disk.layout;
        let copies = lock(&self.copies);
        let Some(copy) = copies.get(tree) else { return Ok(()) };
        let host = layout.host(tree);
        let changes = copy.pristine.changes(&host, |file| runner.store.copy_in(file))?;
        let changes = serde_json::json!(changes).to_string();
        let identity = Digest::of_parts([copy.original_identity.as_ref(), changes.as_bytes()]);
        layout.add(tree, host, Role::Vendored { identity, copy_of: Some(copy.original.clone()) });
        Ok(())
    }
}

/// The host's path for one that steps can see. A link that a hook left in a private copy may not
/// lead out of that copy.
pub fn contained(disk: &Disk, path: &str) -> Result<PathBuf> {
    let outside = || {
        let path = messages::for_user(&disk.layout, path);
        Error::failed(format!("{path} lies outside the folders that this build can see"))
    };
    let host = disk.layout.visible(path).ok_or_else(outside)?;
    if let Some(region) = disk.layout.region(path).filter(|region| region.is_vendored()) {
        let real = host.ancestors().find_map(|path| disk.inputs.real_path(path));
        let top = disk.inputs.real_path(&region.host);
        if !real.zip(top).is_some_and(|(real, top)| real.starts_with(top)) {
            return Err(outside());
        }
    }
    Ok(host)
}
