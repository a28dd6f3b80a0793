//! `dub.selections.json`: read in every form, and written in the forms that every dub reads.
//!
//! The file seeds the lock, and is then kept in step with it so that dub builds the same versions.
//! A project without a file of its own uses the nearest one above it, if that is `inheritable`.

use super::merge::{self, Mended};
use super::{Choice, Layout, PackagePath, Packages};
use crate::diagnostic::{Error, Result, Source};
use crate::recipe::Version;
use crate::ui::Ui;
use crate::{files, text};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The content of one selections file.
pub struct Selections {
    pub path: PathBuf,
    pub versions: BTreeMap<String, Selection>,
    stored: Stored,
}

/// What the file selects for one package.
#[derive(Clone, PartialEq)]
pub struct Selection {
    /// Paths start from the project. For git, `commit` is only what the file says, and the
    /// repository may hold credentials.
    pub choice: Choice,
    /// A Subresource Integrity tag over the zip.
    pub integrity: Option<String>,
}

/// The new text of the project's own file, with how it differs from the old.
pub struct Revision {
    pub text: String,
    pub changes: Vec<SelectionChange>,
}

/// One entry that was added to the file, removed from it or rewritten.
pub struct SelectionChange {
    pub package: String,
    pub from: Option<Selection>,
    pub to: Option<Selection>,
}

/// The file as it is spelt.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", expecting = "an object")]
struct Stored {
    file_version: u64,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    inheritable: bool,
    #[serde(default)]
    versions: BTreeMap<String, Value>,
}

impl Stored {
    /// The selections for a graph. An inactive package is left out, since dub switches on every
    /// optional dependency that is selected.
    fn of(packages: &Packages, replacements: &BTreeMap<&str, Choice>) -> Self {
        let mut versions = BTreeMap::new();
        for (name, entry) in packages.iter().filter(|(_, entry)| !entry.inactive) {
            let choice = replacements.get(name.as_str()).cloned().unwrap_or_else(|| entry.choice());
            if let Some(value) = plain_form(&choice) {
                versions.insert(name.clone(), value);
            }
        }
        Self { file_version: 1, inheritable: false, versions }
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

    /// The files that `find` looks at, nearest first, up to the first that exists.
    pub fn candidates(dir: &Path) -> Vec<PathBuf> {
        let mut candidates: Vec<_> = dir.ancestors().map(|dir| dir.join(Self::FILE_NAME)).collect();
        if let Some(found) = candidates.iter().position(|path| path.is_file()) {
            candidates.truncate(found + 1);
        }
        candidates
    }

    /// The project's own file, else the nearest one above it if that is inheritable.
    pub fn find(project: &Path, ui: &dyn Ui) -> Result<Option<Self>> {
        let Some(path) = Self::locate(project, ui) else { return Ok(None) };
        let source = text::read(&path, ui)?;
        merge::refuse_conflict(&source)?;
        Self::parse(&source, project).map(Some)
    }

    /// Like `find`, but joins the two sides of a merge conflict.
    pub fn find_and_mend(project: &Path, ui: &dyn Ui) -> Result<Option<Mended<Self>>> {
        let Some(path) = Self::locate(project, ui) else { return Ok(None) };
        let parse = |source: &Arc<Source>| Self::parse(source, project);
        merge::mend(&text::read(&path, ui)?, parse, |ours, theirs| Ok(ours.join(theirs))).map(Some)
    }

    /// The file in a package's own folder, if there is one that can be read.
    pub fn in_folder(dir: &Path, ui: &dyn Ui) -> Option<Self> {
        let source = text::read(&dir.join(Self::FILE_NAME), ui).ok()?;
        Self::parse(&source, dir).ok()
    }

    fn locate(project: &Path, ui: &dyn Ui) -> Option<PathBuf> {
        let path = Self::candidates(project).pop().filter(|path| path.is_file())?;
        let is_own = path.parent() == Some(project);
        let is_inheritable =
            || text::read_json::<Stored>(&path, ui).is_ok_and(|stored| stored.inheritable);
        (is_own || is_inheritable()).then_some(path)
    }

    fn parse(source: &Arc<Source>, project: &Path) -> Result<Self> {
        let stored: Stored = text::parse_json(source)?;
        let position_of =
            |key: &str| source.at(source.text.find(&format!("\"{key}\"")).unwrap_or(0));
        if stored.file_version != 1 {
            let message = format!("fileVersion is {}; only 1 is known", stored.file_version);
            return Err(Error::input(message).at(position_of("fileVersion")));
        }
        let file_dir = source.path.parent().unwrap_or(project);
        let mut versions = BTreeMap::new();
        for (name, value) in &stored.versions {
            let selection = Selection::parse(value, file_dir, project).map_err(|cause| {
                Error::input(format!("the selection of {name}: {cause}")).at(position_of(name))
            })?;
            versions.insert(name.clone(), selection);
        }
        Ok(Self { path: source.path.clone(), versions, stored })
    }

    /// All that either side selects. The higher version wins, and otherwise this side does.
    fn join(mut self, theirs: Self) -> Self {
        for (name, selection) in theirs.versions {
            let ours = self.versions.get(&name);
            if ours.is_none_or(|ours| selection.choice.is_newer_than(&ours.choice)) {
                self.stored.versions.insert(name.clone(), theirs.stored.versions[&name].clone());
                self.versions.insert(name, selection);
            }
        }
        self
    }

    /// What the project's own file must become for dub to use `packages`. Returns `None` if dub
    /// would use them already.
    pub fn revise(
        old: Option<&Mended<Self>>,
        layout: &Layout,
        packages: &Packages,
    ) -> Option<Revision> {
        if layout.single_file {
            return None;
        }
        let mut new = Stored::of(packages, &BTreeMap::new());
        let mut old_versions = &BTreeMap::new();
        if let Some(Mended { value: old, had_conflict }) = old {
            if old.path == layout.selections() {
                if old.stored.inheritable {
                    // The projects below rely on entries that this one has no use for.
                    let mut versions = old.stored.versions.clone();
                    versions.append(&mut new.versions);
                    new = Stored { inheritable: true, versions, ..new };
                }
                if old.stored == new && !had_conflict {
                    return None;
                }
                old_versions = &old.stored.versions;
            } else {
                // A file of the project's own would hide the inherited one.
                let is_complete = new.versions.keys().all(|name| old.versions.contains_key(name));
                if is_complete && old.disagreements(packages).is_empty() {
                    return None;
                }
            }
        }
        let changes = changes(old_versions, &new.versions, &layout.dir);
        Some(Revision { text: new.text(), changes })
    }

    /// The text of a file that selects `packages`, with other choices for some.
    pub fn text_with(packages: &Packages, replacements: &BTreeMap<&str, Choice>) -> String {
        Stored::of(packages, replacements).text()
    }

    /// The locked packages for which this file selects something else.
    pub fn disagreements<'a>(&self, packages: &'a Packages) -> Vec<&'a str> {
        let disagreeing = packages.iter().filter(|(name, entry)| {
            self.versions.get(*name).is_some_and(|own| !own.agrees_with(&entry.choice()))
        });
        disagreeing.map(|(name, _)| name.as_str()).collect()
    }
}

impl Selection {
    fn parse(value: &Value, file_dir: &Path, project: &Path) -> Result<Self, String> {
        let field = |key| value.get(key).and_then(Value::as_str);
        let version = value.as_str().or(field("version"));
        let choice = match (field("path"), field("repository"), version) {
            (Some(path), ..) => {
                let dir = files::normalize(&file_dir.join(path));
                Choice::Path(PackagePath::local(project, &dir, Path::new(path).is_absolute()))
            }
            (None, Some(repository), Some(reference)) => Choice::Git {
                repository: repository.to_owned(),
                reference: reference.to_owned(),
                commit: reference.to_owned(),
            },
            (None, None, Some(version)) => Choice::Version(Version::parse(version)?),
            (None, _, None) => {
                return Err(
                    "expected a version, a `path`, or a `repository` with a `version`".into()
                );
            }
        };
        Ok(Self { choice, integrity: field("integrity").map(str::to_owned) })
    }

    /// A selection may name a locked commit by its branch, or by the start of its hash.
    pub fn agrees_with(&self, locked: &Choice) -> bool {
        match (&self.choice, locked) {
            (Choice::Git { reference: selected, .. }, Choice::Git { reference, commit, .. }) => {
                selected == reference || commit.starts_with(selected)
            }
            _ => self.choice == *locked,
        }
    }
}

/// A choice in the form that every dub reads. A folder within another package needs no selection,
/// since dub finds it by itself.
fn plain_form(choice: &Choice) -> Option<Value> {
    match choice {
        Choice::Version(version) => Some(version.to_string().into()),
        Choice::Git { repository, commit, .. } => {
            Some(json!({ "repository": repository, "version": commit }))
        }
        Choice::Path(PackagePath { within: None, path }) => Some(json!({ "path": path })),
        Choice::Path(_) => None,
    }
}

fn changes(
    old: &BTreeMap<String, Value>,
    new: &BTreeMap<String, Value>,
    project: &Path,
) -> Vec<SelectionChange> {
    let parse = |value: Option<&Value>| Selection::parse(value?, project, project).ok();
    let names: BTreeSet<_> = old.keys().chain(new.keys()).collect();
    let mut changes = Vec::new();
    for name in names {
        let from = parse(old.get(name));
        let to = parse(new.get(name));
        if from != to {
            changes.push(SelectionChange { package: name.clone(), from, to });
        }
    }
    changes
}
