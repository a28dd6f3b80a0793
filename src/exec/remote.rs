//! Shares the results of steps with other machines, through a cache server.
//!
//! The action under a step's key lists a blob with that step's latest results, and then the objects of
//! the newest. A result from a server is used under the same rule as any other: all its facts must
//! hold here. No fault of a server is an error. The build warns once, and does the work itself.

use super::facts;
use super::key::Key;
use super::store::{Content, MOST_RESULTS, Outputs, Store, Stored};
use super::view::View;
use crate::diagnostic::{Diagnostic, Result};
use crate::inputs::InputTracker;
use crate::sources::{Blob, CacheServer, Held};
use crate::ui::Ui;
use serde::{Deserialize, Serialize};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

/// The server that the user named, and what to do with it.
#[derive(Clone, Serialize, Deserialize)]
pub struct RemoteChoice {
    pub address: String,
    pub uploads: bool,
}

/// One result as a server holds it.
#[derive(Serialize, Deserialize)]
struct Shared {
    result: Stored,
    objects: Vec<Blob>,
}

/// A cache server, for as long as it serves.
pub struct Remote<'a> {
    server: CacheServer<'a>,
    ui: &'a dyn Ui,
    is_reading: AtomicBool,
    is_uploading: AtomicBool,
    warning: Once,
}

impl<'a> Remote<'a> {
    pub fn new(choice: &RemoteChoice, ui: &'a dyn Ui) -> Self {
        Self {
            server: CacheServer::new(&choice.address, ui),
            ui,
            is_reading: AtomicBool::new(true),
            is_uploading: AtomicBool::new(choice.uploads),
            warning: Once::new(),
        }
    }

    /// A result whose facts hold, with its objects in `store`.
    ///
    /// The local cache keeps it under a key that names the server, so only builds that trust the same
    /// server can find it there.
    pub(super) fn find(
        &self,
        key: &Key,
        view: &View,
        inputs: &InputTracker,
        store: &Store,
    ) -> Result<Option<Stored>> {
        let mut local_key = key.clone();
        local_key.set("the server that it came from", self.server.shown());
        if let Ok(stored) = store.find(&local_key, view, inputs) {
            return Ok(Some(stored));
        }
        let holds =
            |shared: &Shared| facts::first_change(&shared.result.facts, view, inputs).is_none();
        let Some(Shared { result, objects }) = self.results(key).into_iter().find(holds) else {
            return Ok(None);
        };
        for blob in objects.into_iter().filter(|blob| !store.has(blob.digest, inputs)) {
            let Some(content) = self.read(|server| server.blob(blob)) else { return Ok(None) };
            store.put(blob.digest, &content)?;
        }
        store.keep(&local_key, &result)?;
        Ok(Some(result))
    }

    /// Uploads a result that this machine made, if uploads were asked for. One that is `fresh` is sent
    /// even if the server lists it, since the server's copy has just proved useless.
    pub(super) fn offer(&self, key: &Key, result: &Stored, is_fresh: bool, store: &Store) {
        if !self.is_uploading.load(Ordering::SeqCst) || !stays_inside(&result.product.outputs) {
            return;
        }
        let mut others = self.results(key);
        let count = others.len();
        others.retain(|other| other.result.facts != result.facts);
        let is_listed = others.len() < count;
        if (is_listed && !is_fresh) || !self.is_uploading.load(Ordering::SeqCst) {
            return;
        }
        if let Err(error) = self.upload(key, result, others, store) {
            self.is_uploading.store(false, Ordering::SeqCst);
            self.warn(&format!("takes no uploads: {error}"));
        }
    }

    /// Warns that the server cannot be used for this build, and stops using it.
    pub(super) fn give_up(&self, cause: &str) {
        self.is_reading.store(false, Ordering::SeqCst);
        self.is_uploading.store(false, Ordering::SeqCst);
        self.warn(&format!("is not used: {cause}"));
    }

    fn upload(&self, key: &Key, result: &Stored, others: Vec<Shared>, store: &Store) -> Result<()> {
        let mut objects = Vec::new();
        for digest in result.product.objects() {
            objects.push(self.server.put_blob(&store.read(digest)?)?);
        }
        let newest = Shared { result: result.clone(), objects: objects.clone() };
        let results: Vec<_> = std::iter::once(newest).chain(others).take(MOST_RESULTS).collect();
        let list = self.server.put_blob(serde_json::json!(results).to_string().as_bytes())?;
        self.server.put_action(key.digest(), &[vec![list], objects].concat())
    }

    /// The results that the server has under a key, the newest first.
    fn results(&self, key: &Key) -> Vec<Shared> {
        let Some(blobs) = self.read(|server| server.action(key.digest())) else {
            return Vec::new();
        };
        let results = self.read(|server| {
            let Some(list) = blobs.first() else { return Ok(Held::Damaged) };
            Ok(match server.blob(*list)? {
                Held::Whole(json) => parse_results(&json).map_or(Held::Damaged, Held::Whole),
                Held::Nothing => Held::Nothing,
                Held::Damaged => Held::Damaged,
            })
        });
        results.unwrap_or_default()
    }

    /// Asks the server for something, unless it has failed before.
    fn read<T>(&self, ask: impl FnOnce(&CacheServer) -> Result<Held<T>>) -> Option<T> {
        if !self.is_reading.load(Ordering::SeqCst) {
            return None;
        }
        match ask(&self.server) {
            Ok(Held::Whole(found)) => return Some(found),
            Ok(Held::Nothing) => {}
            Ok(Held::Damaged) => self.warn("holds damaged entries, whose steps run here"),
            Err(error) => self.give_up(&error.to_string()),
        }
        None
    }

    fn warn(&self, what: &str) {
        let message = format!("the remote cache {} {what}", self.server.shown());
        self.warning.call_once(|| self.ui.warn(Diagnostic::new(message)));
    }
}

/// The result is `None` unless every result names its own objects and writes only where it may.
fn parse_results(json: &[u8]) -> Option<Vec<Shared>> {
    let results: Vec<Shared> = serde_json::from_slice(json).ok()?;
    let is_sound = |Shared { result, objects }: &Shared| {
        stays_inside(&result.product.outputs)
            && result.product.objects().into_iter().eq(objects.iter().map(|blob| blob.digest))
    };
    results.iter().all(is_sound).then_some(results)
}

/// Whether all outputs, and all that their links lead to, lie below the folder that receives them.
fn stays_inside(outputs: &Outputs) -> bool {
    let leads_down = |path: &str| {
        path.split('/').all(|name| !matches!(name, "" | "." | "..") && !name.contains(['\\', '\0']))
    };
    outputs.iter().all(|(path, content)| match content {
        Content::Link(target) => leads_down(path) && leads_down(target),
        _ => leads_down(path),
    })
}
