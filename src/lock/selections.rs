//! `dub.selections.json`: read in every form, written in the forms that every dub reads.

use super::{Choice, Layout, Origin, Packages, Place};
use crate::diagnostic::{Error, Result};
use crate::recipe::Version;
use crate::ui::Ui;
use crate::{files, text};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub struct Selections {
    pub path: PathBuf,
    pub versions: BTreeMap<String, Selection>,
    stored: Stored,
}

pub struct Selection {
    /// Paths start from the project. For git, `commit` is only what the file says, and the
    /// repository may hold credentials.
    pub choice: Choice,
    /// A Subresource Integrity tag over the zip.
    pub integrity: Option<String>,
}

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", expecting = "an object")]
struct Stored {
    file_version: u64,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    inheritable: bool,
    #[serde(default)]
    versions: BTreeMap<String, Value>,
}

impl Selections {
    pub const FILE_NAME: &str = "dub.selections.json";

    /// The files that `find` looks at, nearest first.
    pub fn candidates(dir: &Path) -> Vec<PathBuf> {
        let mut candidates: Vec<_> = dir.ancestors().map(|dir| dir.join(Self::FILE_NAME)).collect();
        let found = candidates.iter().position(|path| path.is_file());
        candidates.truncate(found.map_or(usize::MAX, |index| index + 1));
        candidates
    }

    /// The project's own file, else the nearest one above it if that is inheritable.
    pub fn find(dir: &Path, ui: &dyn Ui) -> Result<Option<Self>> {
        match Self::candidates(dir).pop().filter(|path| path.is_file()) {
            None => Ok(None),
            Some(path) if path.parent() == Some(dir) => Self::read(&path, dir, ui).map(Some),
            Some(path) => {
                let inheritable = text::read_json::<Stored>(&path, ui).is_ok_and(|s| s.inheritable);
                inheritable.then(|| Self::read(&path, dir, ui)).transpose()
            }
        }
    }

    /// The file that a package carries in its own folder, if it can be read.
    pub fn shipped(dir: &Path, ui: &dyn Ui) -> Option<Self> {
        Self::read(&dir.join(Self::FILE_NAME), dir, ui).ok()
    }

    fn read(path: &Path, project: &Path, ui: &dyn Ui) -> Result<Self> {
        let source = text::read(path, ui)?;
        let stored: Stored = text::parse_json(&source)?;
        let at = |key: &str| source.at(source.text.find(&format!("\"{key}\"")).unwrap_or(0));
        if stored.file_version != 1 {
            let message = format!("fileVersion is {}; only 1 is known", stored.file_version);
            return Err(Error::input(message).at(at("fileVersion")));
        }
        let mut versions = BTreeMap::new();
        for (name, value) in &stored.versions {
            let selection = selection(value, path.parent().unwrap_or(project), project);
            let invalid =
                |cause| Error::input(format!("the selection of {name}: {cause}")).at(at(name));
            versions.insert(name.clone(), selection.map_err(invalid)?);
        }
        Ok(Self { path: path.to_owned(), versions, stored })
    }

    /// The text that the project's own file needs for dub to use `packages`; `None` if dub already
    /// would.
    pub fn revised(old: Option<&Self>, layout: &Layout, packages: &Packages) -> Option<String> {
        let entries = packages.iter();
        let entries =
            entries.filter_map(|(name, entry)| Some((name.clone(), plain(&entry.origin)?)));
        let mut new = Stored { file_version: 1, inheritable: false, versions: entries.collect() };
        match old {
            Some(old) if old.path != layout.selections() => {
                // A file of the project's own would hide the inherited one.
                if old.disagreements(packages).is_empty()
                    && new.versions.keys().all(|name| old.versions.contains_key(name))
                {
                    return None;
                }
            }
            Some(old) if old.stored.inheritable => {
                // The projects below rely on entries that this one has no use for.
                let mut versions = old.stored.versions.clone();
                versions.append(&mut new.versions);
                new = Stored { inheritable: true, versions, ..new };
            }
            _ => {}
        }
        if layout.single_file || old.is_some_and(|old| old.stored == new) {
            return None;
        }
        let mut text = Vec::new();
        let tabs = serde_json::ser::PrettyFormatter::with_indent(b"\t");
        new.serialize(&mut serde_json::Serializer::with_formatter(&mut text, tabs)).ok()?;
        String::from_utf8(text).ok().map(|text| text + "\n")
    }

    /// The locked packages for which this file selects something else.
    pub fn disagreements<'a>(&self, packages: &'a Packages) -> Vec<&'a str> {
        let agree = |selected: &Choice, locked: &Choice| match (selected, locked) {
            (Choice::Git { reference: selected, .. }, Choice::Git { reference, commit, .. }) => {
                selected == reference || commit.starts_with(selected)
            }
            _ => selected == locked,
        };
        let differing = packages.iter().filter(|(name, entry)| {
            self.versions.get(*name).is_some_and(|old| !agree(&old.choice, &entry.choice()))
        });
        differing.map(|(name, _)| name.as_str()).collect()
    }
}

fn selection(value: &Value, file_dir: &Path, project: &Path) -> Result<Selection, String> {
    let field = |key| value.get(key).and_then(Value::as_str);
    let choice = match (field("path"), field("repository"), value.as_str().or(field("version"))) {
        (Some(path), ..) => {
            let dir = files::normalize(&file_dir.join(path));
            Choice::Path(Place::local(project, &dir, Path::new(path).is_absolute()))
        }
        (_, Some(repository), Some(reference)) => Choice::Git {
            repository: repository.to_owned(),
            reference: reference.to_owned(),
            commit: reference.to_owned(),
        },
        (_, None, Some(version)) => Choice::Registry(Version::parse(version)?),
        _ => return Err("expected a version, a `path`, or a `repository` with a `version`".into()),
    };
    Ok(Selection { choice, integrity: field("integrity").map(str::to_owned) })
}

/// `None` for a folder of a vendored package, which dub finds by itself.
fn plain(origin: &Origin) -> Option<Value> {
    match origin {
        Origin::Registry { version, .. } => Some(version.to_string().into()),
        Origin::Git { repository, commit, .. } => {
            Some(json!({ "repository": repository, "version": commit }))
        }
        Origin::Path(Place { within: None, path }) => Some(json!({ "path": path })),
        Origin::Path(_) => None,
    }
}
