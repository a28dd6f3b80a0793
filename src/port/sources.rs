//! The source files in the workspace, as the stages change them, and the list of those changes.

use super::libraries;
use super::rewrite::Rule;
use super::source::{Code, Declaration, Edits, Encoding, Form, Place};
use crate::diagnostic::Result;
use crate::{files, os, text};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

/// Ends the search for base classes where names form a circle.
const MOST_ANCESTORS: usize = 32;

struct SourceFile {
    code: Code,
    encoding: Encoding,
    /// A target that already compiles uses it, or it belongs to someone else.
    is_frozen: bool,
}

/// Paths are the workspace's, with links resolved.
#[derive(Default)]
pub struct Sources {
    files: BTreeMap<PathBuf, SourceFile>,
    /// Each change by its file, line and rule's name.
    changes: BTreeMap<(PathBuf, usize, &'static str), &'static Rule>,
    /// The names that each library's file declares, read when first asked for.
    library_names: RefCell<HashMap<PathBuf, HashSet<String>>>,
}

impl Sources {
    /// Reads these files and all that they import, on any platform, as far as that lies within
    /// `top`. Returns the paths of them all.
    pub fn load(
        &mut self,
        roots: &[PathBuf],
        import_paths: &[PathBuf],
        top: &Path,
    ) -> Result<BTreeSet<PathBuf>> {
        let mut reached = BTreeSet::new();
        let mut waiting = roots.to_vec();
        while let Some(path) = waiting.pop() {
            let Some(path) = os::canonical(path).ok().filter(|path| path.starts_with(top)) else {
                continue;
            };
            if !reached.insert(path.clone()) {
                continue;
            }
            if !self.files.contains_key(&path) {
                let (encoding, text) = Encoding::decode(&text::read_bytes(&path)?);
                self.files.insert(
                    path.clone(),
                    SourceFile { code: Code::new(text), encoding, is_frozen: false },
                );
            }
            let imported = imported_names(&self.files[&path].code);
            waiting.extend(imported.filter_map(|module| find_module(&module, import_paths)));
        }
        Ok(reached)
    }

    pub fn set_frozen(&mut self, is_frozen: impl Fn(&Path) -> bool) {
        for (path, file) in &mut self.files {
            file.is_frozen = is_frozen(path);
        }
    }

    /// Lets frozen files change. The result lets `freeze_again` take all their changes back.
    pub fn thaw(&mut self, paths: &BTreeSet<PathBuf>) -> Vec<(PathBuf, Code)> {
        let mut originals = Vec::new();
        for (path, file) in self.files.iter_mut().filter(|(path, _)| paths.contains(*path)) {
            file.is_frozen = false;
            originals.push((path.clone(), Code::new(file.code.text().to_owned())));
        }
        originals
    }

    pub fn freeze_again(&mut self, originals: Vec<(PathBuf, Code)>) -> Result<()> {
        for (path, _) in &originals {
            self.changes.retain(|(changed, ..), _| changed != path);
            self.files.entry(path.clone()).and_modify(|file| file.is_frozen = true);
        }
        self.restore(originals)
    }

    pub fn may_change(&self, path: &Path) -> bool {
        self.files.get(path).is_some_and(|file| !file.is_frozen)
    }

    /// A file by any of its paths.
    pub fn get(&self, path: &Path) -> Option<(&Path, &Code)> {
        let found = self
            .files
            .get_key_value(path)
            .or_else(|| self.files.get_key_value(&os::canonical(path).ok()?));
        found.map(|(path, file)| (path.as_path(), &file.code))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Path, &Code)> {
        self.files.iter().map(|(path, file)| (path.as_path(), &file.code))
    }

    /// Gives a file new code and saves it. Returns the code that it had.
    pub fn replace(&mut self, path: &Path, code: Code) -> Result<Option<Code>> {
        let Some(file) = self.files.get_mut(path) else { return Ok(None) };
        files::write(path, file.encoding.encode(code.text()))?;
        Ok(Some(std::mem::replace(&mut file.code, code)))
    }

    /// Edits files and saves them. The result lets `restore` take that back.
    pub fn edit(&mut self, by_file: BTreeMap<PathBuf, Edits>) -> Result<Vec<(PathBuf, Code)>> {
        let mut earlier = Vec::new();
        for (path, edits) in by_file {
            let Some(file) = self.files.get(&path) else { continue };
            let code = Code::new(edits.apply(&file.code));
            earlier.extend(self.replace(&path, code)?.map(|code| (path, code)));
        }
        Ok(earlier)
    }

    pub fn restore(&mut self, earlier: Vec<(PathBuf, Code)>) -> Result<()> {
        earlier.into_iter().try_for_each(|(path, code)| self.replace(&path, code).map(drop))
    }

    pub fn record(&mut self, path: &Path, line: usize, rule: &'static Rule) {
        self.changes.insert((path.to_owned(), line, rule.name), rule);
    }

    pub fn changes(&self) -> impl Iterator<Item = (&Path, usize, &'static Rule)> {
        self.changes.iter().map(|((path, line, _), rule)| (path.as_path(), *line, *rule))
    }

    /// A number that changes whenever one of these files does.
    pub fn fingerprint(&self, paths: &BTreeSet<PathBuf>) -> u64 {
        let mut hasher = DefaultHasher::new();
        for file in paths.iter().filter_map(|path| self.files.get(path)) {
            file.code.text().hash(&mut hasher);
        }
        hasher.finish()
    }

    /// Every declaration of a name, other than parameters.
    pub fn declarations_named<'a>(
        &'a self,
        name: &'a str,
    ) -> impl Iterator<Item = (&'a Path, &'a Code, &'a Declaration)> {
        let mentioning = self
            .iter()
            .filter(move |(_, code)| code.occurrences(name, code.all()).next().is_some());
        mentioning.flat_map(move |(path, code)| {
            let named = code.declarations_named(name).filter(|found| found.form != Form::Parameter);
            named.map(move |found| (path, code, found))
        })
    }

    /// The project's class of this name, and then each of its base classes that the project has.
    pub fn lineage<'a>(
        &'a self,
        class: &'a str,
    ) -> impl Iterator<Item = (&'a Path, &'a Code, &'a Declaration)> {
        let class_named = |name| {
            self.declarations_named(name)
                .find(|(_, code, found)| code.at(found.type_tokens.start) == "class")
        };
        let first_base = move |&(_, code, found): &(&'a Path, &'a Code, &'a Declaration)| {
            let colon =
                code.outer(found.name?..found.body?).find(|&index| code.at(index) == ":")?;
            class_named(code.before(code.dotted_end(colon + 1)))
        };
        std::iter::successors(class_named(class), first_base).take(MOST_ANCESTORS)
    }

    /// Whether the project's class `class` has `base` among its base classes.
    pub fn derives(&self, class: &str, base: &str) -> bool {
        self.lineage(class).any(|(_, code, found)| base == "Object" || code.name_of(found) == base)
    }

    /// The module that some file imports under another name, as in `import name = module;`.
    pub fn module_imported_as(&self, name: &str) -> Option<String> {
        self.iter().find_map(|(_, code)| {
            let import = code
                .imports()
                .iter()
                .find(|import| code.reads(import.start.wrapping_sub(2), &[name, "="]))?;
            Some(code.spelled(import.clone()))
        })
    }

    pub fn is_imported(&self, module: &str) -> bool {
        self.iter().any(|(_, code)| imported_names(code).any(|name| name == module))
    }

    /// Of the modules that any file imports, those that have a public `name`.
    pub fn modules_declaring(&self, name: &str, import_paths: &[PathBuf]) -> Vec<String> {
        let mut modules: BTreeSet<_> =
            self.iter().flat_map(|(_, code)| imported_names(code)).collect();
        modules.insert(libraries::HELPERS.to_owned());
        modules.retain(|module| {
            let Some(path) = find_module(module, import_paths) else { return false };
            if let Some((_, code)) = self.get(&path) {
                return code.occurrences(name, code.all()).next().is_some()
                    && public_names(code).any(|own| own == name);
            }
            let read = |path: &PathBuf| {
                let (_, text) = Encoding::decode(&text::read_bytes(path).unwrap_or_default());
                public_names(&Code::new(text)).map(str::to_owned).collect()
            };
            self.library_names.borrow_mut().entry(path).or_insert_with_key(read).contains(name)
        });
        modules.into_iter().collect()
    }

    pub fn imported_by_imports_of(&self, code: &Code) -> BTreeSet<String> {
        let direct: BTreeSet<_> = imported_names(code).collect();
        let is_direct =
            |other: &Code| other.declared_module().is_some_and(|name| direct.contains(&name));
        self.iter()
            .filter(|(_, other)| is_direct(other))
            .flat_map(|(_, other)| imported_names(other))
            .collect()
    }
}

pub fn imported_names(code: &Code) -> impl Iterator<Item = String> {
    code.imports().iter().map(|import| import.clone().map(|index| code.at(index)).collect())
}

fn public_names(code: &Code) -> impl Iterator<Item = &str> {
    let public = code.declarations().iter().filter(|found| {
        let is_private = code.attribute(found, "private") > code.attribute(found, "public");
        found.place == Place::Module && found.form != Form::Parameter && !is_private
    });
    public.map(|found| code.name_of(found))
}

fn find_module(module: &str, import_paths: &[PathBuf]) -> Option<PathBuf> {
    let stem = module.replace('.', "/");
    let names = [format!("{stem}.di"), format!("{stem}.d"), format!("{stem}/package.d")];
    let mut candidates =
        import_paths.iter().flat_map(|folder| names.iter().map(|name| folder.join(name)));
    candidates.find(|path| path.is_file())
}
