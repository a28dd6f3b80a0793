//! `dub.selections.json`: read in every form, written in the forms that every dub reads.

use super::{Choice, Layout, Packages, Place};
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

impl Stored {
    fn of(packages: &Packages, others: &BTreeMap<&str, Choice>) -> Self {
        let versions = packages.iter().filter_map(|(name, entry)| {
            let choice = others.get(name.as_str()).cloned().unwrap_or_else(|| entry.choice());
            Some((name.clone(), plain(&choice)?))
        });
        Self { file_version: 1, inheritable: false, versions: versions.collect() }
    }

    /// Indented with tabs, as dub does it.
    fn text(&self) -> String {
        let mut text = Vec::new();
        let tabs = serde_json::ser::PrettyFormatter::with_indent(b"\t");
        // Neither memory nor these types can fail to be written.
        let _ = self.serialize(&mut serde_json::Serializer::with_formatter(&mut text, tabs));
        String::from_utf8_lossy(&text).into_owned() + "\n"
    }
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
        let mut new = Stored::of(packages, &BTreeMap::new());
        match old {
            Some(old) if old.path != layout.selections() => {
                let complete = new.versions.keys().all(|name| old.versions.contains_key(name));
                let suffices = complete && old.disagreements(packages).is_empty();
                // A file of the project's own would hide the inherited one.
                return (!suffices && !layout.single_file).then(|| new.text());
            }
            Some(old) if old.stored.inheritable => {
                // The projects below rely on entries that this one has no use for.
                let mut versions = old.stored.versions.clone();
                versions.append(&mut new.versions);
                new = Stored { inheritable: true, versions, ..new };
            }
            _ => {}
        }
        (!layout.single_file && old.is_none_or(|old| old.stored != new)).then(|| new.text())
    }

    /// The text of a file that selects `packages`, with other choices for some.
    pub fn replacing(packages: &Packages, others: &BTreeMap<&str, Choice>) -> String {
        Stored::of(packages, others).text()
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
fn plain(choice: &Choice) -> Option<Value> {
    match choice {
        Choice::Registry(version) => Some(version.to_string().into()),
        Choice::Git { repository, commit, .. } => {
            Some(json!({ "repository": repository, "version": commit }))
        }
        Choice::Path(Place { within: None, path }) => Some(json!({ "path": path })),
        Choice::Path(_) => None,
    }
}
