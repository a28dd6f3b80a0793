//! `dub-lock.json`, as `importDubLock` in nixpkgs reads it.

use super::{Export, without_git_prefix};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, Error, IoContext, Result};
use crate::files::Temporary;
use crate::hash::Hashing;
use crate::lock::{Archive, Layout, Origin};
use crate::sources::Registry;
use crate::{files, hash, os, vendoring};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

impl Export<'_> {
    pub fn nix(&self) -> Result<Value> {
        let archives = self.one_per_name();
        if archives.values().any(|archive| matches!(archive.entry.origin, Origin::Git { .. })) {
            // The vendor folder is about to be read, so all of it is checked first.
            self.sealed()?;
        }
        let mut dependencies = BTreeMap::new();
        let mut patches = BTreeMap::new();
        for (name, archive) in archives {
            if let Some(dependency) = self.nix_dependency(&archive)? {
                dependencies.insert(name, dependency);
            }
            if let Some(patch) = self.patch(&archive)? {
                let path = self.patch_name(&patch);
                let warning = Diagnostic::new(format!("nixpkgs will not apply {path} to {name}"));
                self.ui.warn(warning.help("apply it in your derivation, with `patch -p1`"));
                let sha256 = base32(&hash::of_bytes(&patch.bytes));
                patches.insert(name, json!({ "path": path, "sha256": sha256 }));
            }
        }
        let mut document = json!({ "dependencies": dependencies });
        if !patches.is_empty() {
            document["patches"] = json!(patches);
        }
        Ok(document)
    }

    fn nix_dependency(&self, archive: &Archive) -> Result<Option<Value>> {
        let name = archive.name;
        match &archive.entry.origin {
            Origin::Registry { version, .. } if version.is_branch() => {
                let message =
                    format!("{name} is locked to the branch {version}, which nixpkgs cannot fetch");
                Err(Error::failed(message).help("depend on a release or on a git commit"))
            }
            Origin::Registry { url, version, zip, .. } => {
                if *url != Registry::public().url {
                    self.warn(format!(
                        "nixpkgs fetches {name} from the public registry, not from {url}"
                    ));
                }
                Ok(Some(json!({ "version": version.to_string(), "sha256": base32(&zip.sha256) })))
            }
            Origin::Git { repository, commit, .. } => {
                let repository = without_git_prefix(repository);
                let sha256 = base32(&self.nar_hash(archive)?);
                Ok(Some(json!({ "version": commit, "repository": repository, "sha256": sha256 })))
            }
            Origin::Path(_) => Ok(None),
        }
    }

    /// The hash that `fetchgit` expects: that of the commit's own files, without any patch.
    fn nar_hash(&self, archive: &Archive) -> Result<String> {
        let scratch = Temporary::within(&Cache::locate()?.area(Area::Scratch)?)?;
        vendoring::unpack_published(&Layout::of(self.root), archive, scratch.path())?;
        let mut nar = Hashing::new(io::sink());
        serialize(&mut nar, scratch.path())?;
        Ok(nar.finish())
    }

    /// The format has room for one version of a name, and the project's comes before a tool's.
    fn one_per_name(&self) -> BTreeMap<&str, Archive<'_>> {
        let mut archives = self.lock.archives();
        archives.sort_by_key(|archive| !self.is_projects(archive));
        let mut chosen = BTreeMap::new();
        for archive in archives {
            if chosen.contains_key(archive.name) {
                let (name, version) = (archive.name, archive.entry.choice());
                self.warn(format!(
                    "{name} {version}, which a tool needs, is left out: \
                     the format holds one version of a package"
                ));
            } else {
                chosen.insert(archive.name, archive);
            }
        }
        chosen
    }
}

/// Nix's own base 32: the hash as a little-endian number, in an alphabet without e, o, t and u.
fn base32(hex: &str) -> String {
    const DIGITS: &[u8; 32] = b"0123456789abcdfghijklmnpqrsvwxyz";
    let byte = |index: usize| {
        hex.get(index * 2..index * 2 + 2).and_then(|two| usize::from_str_radix(two, 16).ok())
    };
    let digit = |place: usize| {
        let (index, shift) = (place * 5 / 8, place * 5 % 8);
        let pair = byte(index).unwrap_or(0) | byte(index + 1).unwrap_or(0) << 8;
        char::from(DIGITS[pair >> shift & 31])
    };
    (0..(hex.len() * 4).div_ceil(5)).rev().map(digit).collect()
}

/// A folder as a Nix archive, which is what `fetchgit` hashes.
fn serialize(nar: &mut impl Write, dir: &Path) -> Result<()> {
    words(nar, &["nix-archive-1"]).reading(dir)?;
    node(nar, dir)
}

fn node(nar: &mut impl Write, path: &Path) -> Result<()> {
    let metadata = path.symlink_metadata().reading(path)?;
    if metadata.is_dir() {
        words(nar, &["(", "type", "directory"]).reading(path)?;
        for (child, _) in files::list(path)? {
            let name = child.file_name().unwrap_or_default().to_string_lossy();
            words(nar, &["entry", "(", "name", &name, "node"]).reading(path)?;
            node(nar, &child)?;
            words(nar, &[")"]).reading(path)?;
        }
    } else {
        leaf(nar, path, &metadata).reading(path)?;
    }
    words(nar, &[")"]).reading(path)
}

fn leaf(nar: &mut impl Write, path: &Path, metadata: &fs::Metadata) -> io::Result<()> {
    if metadata.is_symlink() {
        return words(
            nar,
            &["(", "type", "symlink", "target", &fs::read_link(path)?.to_string_lossy()],
        );
    }
    let executable: &[_] = if os::is_executable(metadata) { &["executable", ""] } else { &[] };
    words(nar, &[&["(", "type", "regular"], executable, &["contents"]].concat())?;
    field(nar, metadata.len(), File::open(path)?)
}

fn words(nar: &mut impl Write, words: &[&str]) -> io::Result<()> {
    words.iter().try_for_each(|word| field(nar, word.len() as u64, word.as_bytes()))
}

/// The length, the bytes, and zeros up to a multiple of eight.
fn field(nar: &mut impl Write, length: u64, mut content: impl io::Read) -> io::Result<()> {
    nar.write_all(&length.to_le_bytes())?;
    io::copy(&mut content, nar)?;
    nar.write_all(&[0; 8][..(length.next_multiple_of(8) - length) as usize])
}
