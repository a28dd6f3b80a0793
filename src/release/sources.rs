//! The files in and around a project, each with the reason why a copy would take it or leave it.

use super::ignored::{self, Kept};
use super::label;
use super::names::{Names, moves_along};
use crate::building::{Survey, leftovers};
use crate::cache::Cache;
use crate::diagnostic::{IoContext, Result};
use crate::layout::{Region, Role};
use crate::lock::Layout;
use crate::ui::Ui;
use crate::writer::{self, STATE_FOLDER, TOOL_FOLDERS};
use crate::{files, hash, os};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::FileType;
use std::path::{Path, PathBuf};

/// What a file is to the project.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    /// git tracks it.
    Tracked,
    /// It is a source that git neither tracks nor ignores, or that builds cannot do without.
    Untracked,
    /// It lies outside the packages, where a recipe or a link leads.
    Beside,
    /// git ignores it, or it is a folder, of which git knows nothing.
    Ignored,
    /// A hook of the project made it.
    Leftover,
    /// A build put it there.
    Output,
}

/// What kind of thing is at a path.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    File,
    Folder,
    /// A link whose target is among the copied files.
    Link(PathBuf),
    /// A link to something else, at this real path.
    Outward(PathBuf),
}

/// One file, folder or link that a copy may take.
#[derive(Clone, Debug)]
pub struct Entry {
    pub host: PathBuf,
    /// Its path in a copy.
    pub name: PathBuf,
    pub shape: Shape,
    pub class: Class,
}

impl Entry {
    pub fn is_source(&self) -> bool {
        matches!(self.class, Class::Tracked | Class::Untracked | Class::Beside)
    }
}

/// All that a copy of one project may take.
pub struct Sources {
    names: Names,
    /// The project's folder on the host.
    pub root: PathBuf,
    /// The path of that folder in a copy.
    pub root_in_copy: PathBuf,
    /// The folders that are taken whole.
    whole: Vec<PathBuf>,
    /// The entries by their paths on the host.
    entries: BTreeMap<PathBuf, Entry>,
}

impl Sources {
    /// All files of the packages, and with `beside` all of the other folders that recipes name.
    pub fn gather(survey: &Survey, beside: bool, cache: &Cache, ui: &dyn Ui) -> Result<Self> {
        let regions = survey.regions.iter().filter(|region| moves_along(region));
        let regions: Vec<_> =
            regions.filter(|region| beside || region.role == Role::Local).collect();
        let names = Names::of(survey)?;
        let mut sources = Self {
            root: survey.root.dir.clone(),
            root_in_copy: names.get(&survey.root.dir).unwrap_or_default(),
            whole: regions.iter().map(|region| region.host.clone()).collect(),
            names,
            entries: BTreeMap::new(),
        };
        let cache = os::canonical(cache.root()).unwrap_or_default();
        let mut built_in = BTreeSet::new();
        // A package inside a named folder comes after it, and has the last word.
        for region in regions {
            built_in.extend(sources.add_region(region, &cache, ui)?);
        }
        for dir in &built_in {
            sources.mark_built(dir);
        }
        sources.keep_essentials(survey);
        Ok(sources)
    }

    /// Adds all that is in a region, and returns the folders there in which builds have run.
    fn add_region(&mut self, region: &Region, cache: &Path, ui: &dyn Ui) -> Result<Vec<PathBuf>> {
        let is_package = region.role == Role::Local;
        let kept = if is_package { ignored::kept(&region.host, ui) } else { None };
        let mut built_in = Vec::new();
        let top = region.host.metadata().reading(&region.host)?.file_type();
        let mut ahead = vec![(region.host.clone(), top)];
        while let Some((path, kind)) = ahead.pop() {
            let name = files::name(&path);
            if name == STATE_FOLDER {
                built_in.extend(path.parent().map(Path::to_owned));
            }
            let is_tool_data =
                name.starts_with(STATE_FOLDER) || TOOL_FOLDERS.contains(&&*name) || path == cache;
            let is_bundle = kind.is_file() && label::is_bundle(&path);
            if (is_tool_data && path != region.host) || is_bundle {
                continue;
            }
            if kind.is_dir() {
                // What cannot be listed cannot have been read by a build either.
                ahead.extend(files::list(&path).unwrap_or_default());
            }
            if let Some(shape) = self.shape(&path, kind) {
                let class =
                    if is_package { class_by_git(&path, kept.as_ref()) } else { Class::Beside };
                self.add(&path, shape, class);
            }
        }
        Ok(built_in)
    }

    fn add(&mut self, host: &Path, shape: Shape, class: Class) {
        if let Some(name) = self.names.get(host) {
            self.entries
                .insert(host.to_owned(), Entry { host: host.to_owned(), name, shape, class });
        }
    }

    /// The result is `None` for a socket or a device, and for a link that leads out to nothing.
    fn shape(&self, path: &Path, kind: FileType) -> Option<Shape> {
        if kind.is_dir() {
            return Some(Shape::Folder);
        }
        if !kind.is_symlink() {
            return kind.is_file().then_some(Shape::File);
        }
        let target = path.read_link().ok()?;
        let folder = path.parent()?;
        let place = files::normalize(&folder.join(&target));
        let real = os::canonical(path).ok();
        let is_taken = |path: &Path| self.whole.iter().any(|folder| path.starts_with(folder));
        let in_copy = files::normalize(&Path::new("/").join(self.names.get(folder)?).join(&target));
        // Folders may have other names in a copy, so the link must lead to the same entry there.
        let stays = target.is_relative()
            && is_taken(&place)
            && real.as_deref().is_none_or(is_taken)
            && self.names.get(&place).is_some_and(|name| Path::new("/").join(name) == in_copy);
        if stays { Some(Shape::Link(target)) } else { real.map(Shape::Outward) }
    }

    /// Marks what builds of the package in `dir` have left.
    fn mark_built(&mut self, dir: &Path) {
        leftovers::intact(dir).keys().for_each(|path| self.mark_leftover(path));
        for (name, built) in writer::outputs(dir) {
            let Some(entry) = self.entries.get_mut(&files::normalize(&dir.join(name))) else {
                continue;
            };
            let is_as_built = || hash::of_file(&entry.host).is_ok_and(|found| found == built);
            if entry.class != Class::Tracked || is_as_built() {
                entry.class = Class::Output;
            }
        }
    }

    /// Notes that a hook made a file. What git tracks stays a source, whoever wrote it.
    pub fn mark_leftover(&mut self, path: &Path) {
        let entry = self.entries.get_mut(path);
        if let Some(entry) =
            entry.filter(|entry| !matches!(entry.class, Class::Tracked | Class::Output))
        {
            entry.class = Class::Leftover;
        }
    }

    /// The recipes, the lock, the archives and the patches are sources even if git ignores them.
    fn keep_essentials(&mut self, survey: &Survey) {
        let Layout { lock, vendor, patches, .. } = Layout::of(&survey.root);
        for entry in self.entries.values_mut().filter(|entry| !entry.is_source()) {
            let folder = entry.host.parent();
            let is_vendored = (folder == Some(&vendor) || folder == Some(&patches))
                && survey.used.contains(&entry.host);
            if is_vendored || entry.host == lock || survey.recipes.contains(&entry.host) {
                entry.class = Class::Untracked;
            }
        }
    }

    /// Adds what a build used outside the packages. What it reached through a link takes the link's place.
    pub fn add_used(&mut self, survey: &Survey) {
        let named = survey.regions.iter().filter(|region| moves_along(region));
        let named: Vec<_> = named.map(|region| region.host.clone()).collect();
        let outward = self.entries().filter(|entry| matches!(entry.shape, Shape::Outward(_)));
        let links: Vec<_> = outward.map(|entry| entry.host.clone()).collect();
        self.entries.retain(|path, _| !links.contains(path));
        for path in survey.used.iter().chain(&named) {
            let is_below = |folders: &[PathBuf]| folders.iter().any(|dir| path.starts_with(dir));
            let is_private = path.iter().any(|part| TOOL_FOLDERS.iter().any(|name| part == *name));
            let is_named = is_below(&named) && !is_below(&self.whole) && !is_private;
            let is_wanted = path.is_dir() || survey.used.contains(path);
            if (is_named || is_below(&links)) && is_wanted {
                let shape = if path.is_dir() { Shape::Folder } else { Shape::File };
                self.add(path, shape, Class::Beside);
            }
        }
    }

    /// Leaves out a file that is about to be replaced.
    pub fn remove(&mut self, file: &Path) {
        self.entries.remove(&os::canonical(file).unwrap_or_default());
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values()
    }

    /// The path of a file in a copy.
    pub fn name(&self, host: &Path) -> PathBuf {
        self.names.get(host).unwrap_or_default()
    }

    /// Some entries as the user knows them: by their paths from the project's folder.
    pub fn shown<'a>(&self, entries: impl IntoIterator<Item = &'a Entry>) -> Vec<String> {
        entries.into_iter().map(|entry| files::relative(&self.root, &entry.host)).collect()
    }
}

/// Without git, `kept` is `None`, and every file counts as a source.
fn class_by_git(path: &Path, kept: Option<&Kept>) -> Class {
    let Some(kept) = kept else { return Class::Untracked };
    match kept.get(Path::new(&*path.to_string_lossy())) {
        Some(true) => Class::Tracked,
        Some(false) => Class::Untracked,
        None => Class::Ignored,
    }
}
