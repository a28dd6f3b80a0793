//! A temporary copy of the project, in which sources are rewritten and hooks may write.
//!
//! The copy repeats each file's whole path below a temporary folder, so `../lib` means the same.

use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::files::{self, Temporary};
use crate::os;
use crate::project::Package;
use crate::recipe::Key;
use crate::ui::Silent;
use std::collections::BTreeSet;
use std::fs;
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

/// The temporary copy of a project. It is removed when this value is dropped.
pub struct Workspace {
    _folder: Temporary,
    top: PathBuf,
    /// The copy of the project's folder.
    root: PathBuf,
    original_root: PathBuf,
    copied_at: SystemTime,
}

/// A file of the project, and what the port makes of it.
pub struct ChangedFile {
    /// From the project's folder.
    pub name: String,
    pub old: Option<Vec<u8>>,
    pub new: Vec<u8>,
}

impl Workspace {
    pub fn copy(package: &Package) -> Result<Self> {
        let folder = Temporary::new()?;
        let top = os::canonical(folder.path()).reading(folder.path())?;
        let mut workspace = Self {
            _folder: folder,
            root: top.clone(),
            top,
            original_root: package.dir.clone(),
            copied_at: SystemTime::now(),
        };
        workspace.root = workspace.copy_of(&package.dir);
        workspace.copy_package(package, &mut BTreeSet::new())?;
        workspace.copied_at = SystemTime::now();
        Ok(workspace)
    }

    /// The folder that holds all of the copy.
    pub fn top(&self) -> &Path {
        &self.top
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    fn copy_of(&self, original: &Path) -> PathBuf {
        let parts = original.components().filter(|part| matches!(part, Component::Normal(_)));
        self.top.join(parts.collect::<PathBuf>())
    }

    /// The project's own file for one of the copy.
    pub fn original(&self, copy: &Path) -> PathBuf {
        files::normalize(&self.original_root.join(files::relative(&self.root, copy)))
    }

    /// A message with the project's paths in place of the copy's.
    pub fn in_original_terms(&self, message: &str) -> String {
        message.replace(&*self.top.to_string_lossy(), "")
    }

    /// Copies a package's folder, and what its recipe names outside that by a relative path.
    fn copy_package(&self, package: &Package, done: &mut BTreeSet<PathBuf>) -> Result<()> {
        if !done.insert(package.dir.clone()) {
            return Ok(());
        }
        let settings = || {
            package.members().flat_map(|member| {
                member.manifest.all_settings().map(move |settings| (member, settings))
            })
        };
        let has_hooks =
            settings().any(|(_, settings)| settings.lists.keys().any(|key| key.is_commands()));
        let is_wanted = |path: &Path| match path.file_name().and_then(|name| name.to_str()) {
            Some(".git") => has_hooks,
            Some(".hg" | ".svn" | ".dub" | ".dubseal" | super::originals::FOLDER) => false,
            _ => true,
        };
        for member in package.members() {
            self.copy_tree(&member.dir, &is_wanted)?;
        }
        let is_code = |path: &Path| match path.is_dir() {
            true => !path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.')),
            false => path.extension().is_some_and(|ending| ending == "d" || ending == "di"),
        };
        for (member, settings) in settings() {
            let outside = |written: &str| {
                let path = files::normalize(&member.dir.join(written.replace('\\', "/")));
                (Path::new(written).is_relative()
                    && !path.starts_with(&package.dir)
                    && path.exists())
                .then_some(path)
            };
            let listed = |key| {
                settings
                    .lists
                    .get(&key)
                    .into_iter()
                    .flat_map(|lists| lists.values().flatten())
                    .map(String::as_str)
            };
            for path in listed(Key::ImportPaths).chain(listed(Key::SourcePaths)).filter_map(outside)
            {
                self.copy_tree(&path, &is_code)?;
            }
            for path in listed(Key::SourceFiles)
                .chain(listed(Key::StringImportPaths))
                .chain(settings.text(Key::MainSourceFile))
                .filter_map(outside)
            {
                self.copy_tree(&path, &is_wanted)?;
            }
            for path in settings
                .dependencies
                .iter()
                .filter_map(|dependency| outside(dependency.path.as_deref()?))
            {
                self.copy_package(&Package::load(&path, &Silent)?, done)?;
            }
        }
        Ok(())
    }

    fn copy_tree(&self, top: &Path, is_wanted: &dyn Fn(&Path) -> bool) -> Result<()> {
        let copy_one = |path: &Path, kind: fs::FileType| {
            let copy = self.copy_of(path);
            if kind.is_dir() {
                return fs::create_dir_all(&copy).writing(&copy);
            }
            if copy.symlink_metadata().is_ok() {
                return Ok(());
            }
            if kind.is_symlink() {
                // A link must lead to the copy, or a rewritten file would be written through it.
                let Ok(target) = os::canonical(path) else { return Ok(()) };
                if !target.starts_with(&self.original_root)
                    && !self.original_root.starts_with(&target)
                {
                    self.copy_tree(&target, is_wanted)?;
                }
                let way = files::relative(copy.parent().unwrap_or(&copy), &self.copy_of(&target));
                return os::symlink(way.as_ref(), &copy).writing(&copy);
            }
            if kind.is_file() { files::copy(path, &copy) } else { Ok(()) }
        };
        let kind = top.metadata().reading(top)?.file_type();
        copy_one(top, kind)?;
        if !kind.is_dir() {
            return Ok(());
        }
        files::walk(top, &mut |path, kind| {
            let is_new = !(kind.is_symlink() && self.copy_of(path).symlink_metadata().is_ok());
            let is_copied = is_new && is_wanted(path) && path != self.top;
            if is_copied {
                copy_one(path, kind)?;
            }
            Ok(is_copied)
        })
    }

    /// Those of these files of the copy that differ from the project's.
    pub fn changes(&self, written: BTreeSet<PathBuf>) -> Result<Vec<ChangedFile>> {
        let mut changed = Vec::new();
        for copy in written {
            let original = self.original(&copy);
            let old =
                original.exists().then(|| fs::read(&original).reading(&original)).transpose()?;
            let new = fs::read(&copy).reading(&copy)?;
            let modified = original.metadata().and_then(|metadata| metadata.modified());
            if modified.is_ok_and(|time| time > self.copied_at && time <= SystemTime::now()) {
                return Err(Error::failed(format!(
                    "{} changed while it was being ported",
                    shown(&original)
                ))
                .help("nothing was written; run `dubseal port` again"));
            }
            if old.as_ref() != Some(&new) {
                changed.push(ChangedFile { name: files::relative(&self.root, &copy), old, new });
            }
        }
        Ok(changed)
    }
}
