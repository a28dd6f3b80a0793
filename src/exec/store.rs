//! The cache of steps and their outputs.
//!
//! A step's key covers what is known before it runs. Under that key lie its latest results, each with
//! the facts that it found while running. Nothing read from here is used before its hash is checked.

use super::facts::{Facts, Witness};
use crate::cache::{Area, Cache};
use crate::diagnostic::{IoContext, Result};
use crate::{files, hash, os};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

/// Results kept for one key, which differ in what their imports held.
const MOST_RESULTS: usize = 16;

/// The parts of a key by name, so that a rebuild can be explained by the parts that differ.
pub type Key = BTreeMap<String, String>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Content {
    File { hash: String, executable: bool },
    Link(String),
    Folder,
    Removed,
}

/// By path, relative to the step's output folder or the tree that it changed.
pub type Outputs = BTreeMap<String, Content>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Product {
    pub facts: Facts,
    pub outputs: Outputs,
    pub messages: String,
}

pub enum Lookup {
    Hit(Product),
    Unknown,
    /// The latest result for the key read this path, which has changed.
    Changed(String),
    Damaged,
}

pub struct Store {
    objects: PathBuf,
    steps: PathBuf,
}

impl Store {
    pub fn open(cache: &Cache) -> Result<Self> {
        Ok(Self { objects: cache.area(Area::Objects)?, steps: cache.area(Area::Steps)? })
    }

    pub fn object(&self, hash: &str) -> PathBuf {
        self.objects.join(hash)
    }

    fn entry(&self, key: &Key) -> PathBuf {
        self.steps.join(hash::of_bytes(serde_json::to_vec(key).unwrap_or_default()))
    }

    pub fn lookup(&self, key: &Key, witness: &Witness) -> Lookup {
        let entry = self.entry(key);
        let Some(products) = read_checked::<Vec<Product>>(&entry) else {
            return if entry.exists() { Lookup::Damaged } else { Lookup::Unknown };
        };
        let mut changed = None;
        for product in products {
            match witness.first_change(&product.facts) {
                Some(path) => drop(changed.get_or_insert_with(|| path.to_owned())),
                None if self.is_whole(&product, witness) => return Lookup::Hit(product),
                None => return Lookup::Damaged,
            }
        }
        changed.map_or(Lookup::Unknown, Lookup::Changed)
    }

    fn is_whole(&self, product: &Product, witness: &Witness) -> bool {
        product.outputs.values().all(|content| match content {
            Content::File { hash, .. } => {
                witness.shared.of(&self.object(hash)).is_ok_and(|(found, _)| found == *hash)
            }
            _ => true,
        })
    }

    pub fn remember(&self, key: &Key, product: &Product) -> Result<()> {
        let entry = self.entry(key);
        let earlier: Vec<Product> = read_checked(&entry).unwrap_or_default();
        let others = earlier.iter().filter(|other| other.facts != product.facts);
        write_checked(
            &entry,
            &std::iter::once(product).chain(others).take(MOST_RESULTS).collect::<Vec<_>>(),
        )
    }

    /// Takes a file in: by moving it if `keep` is false, which needs it to be in the cache's scratch area.
    pub fn put(&self, file: &Path, keep: bool) -> Result<Content> {
        let executable = os::is_executable(&file.metadata().reading(file)?);
        let hash = hash::of_file(file).reading(file)?;
        let object = self.object(&hash);
        if keep {
            files::copy(file, &object)?;
        } else {
            std::fs::rename(file, &object).writing(&object)?;
        }
        Ok(Content::File { hash, executable })
    }

    /// Writes an object to a path, whole or not at all.
    pub fn copy_out(&self, hash: &str, executable: bool, to: &Path) -> Result<()> {
        let object = self.object(hash);
        let mut source = std::fs::File::open(&object).reading(&object)?;
        let mut pending = files::Pending::create(to, executable)?;
        io::copy(&mut source, pending.file()).writing(to)?;
        pending.commit()
    }

    /// Makes an object appear at a path in the scratch area, for a step that only reads it.
    pub fn stage(&self, hash: &str, to: &Path) -> Result<()> {
        let dir = to.parent().unwrap_or(to);
        std::fs::create_dir_all(dir).writing(dir)?;
        std::fs::hard_link(self.object(hash), to).or_else(|_| self.copy_out(hash, false, to))
    }
}

/// JSON behind a line with its hash. `None` if the file is missing or damaged.
pub fn read_checked<T: DeserializeOwned>(file: &Path) -> Option<T> {
    let text = std::fs::read_to_string(file).ok()?;
    let (hash, json) = text.split_once('\n')?;
    (hash::of_bytes(json) == hash).then(|| serde_json::from_str(json).ok())?
}

pub fn write_checked(file: &Path, value: &impl Serialize) -> Result<()> {
    let json = serde_json::to_string(value).map_err(io::Error::from).writing(file)?;
    files::write(file, format!("{}\n{json}", hash::of_bytes(&json)))
}
