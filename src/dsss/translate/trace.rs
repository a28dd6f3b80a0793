//! Finds the files of a target by following imports from its first files, as rebuild did.
//!
//! An import is first looked up on the import paths. Once no file is left to read, each module that
//! is still missing is searched for more widely: by its `module` declaration anywhere in the
//! project, and then among the files that a hook may generate. What remains is reported, and may
//! add a dependency.

use super::conditions::{Conditions, Scope, Truth};
use super::draft::Draft;
use super::hooks::Effects;
use super::missing;
use super::unit::Unit;
use crate::diagnostic::Result;
use crate::dscan::{Guard, Scan};
use crate::dsss::evaluate::Context;
use crate::dsss::read::Origin;
use crate::dsss::report::{Cause, Place};
use crate::dsss::status::Status;
use crate::dsss::{paths, rules};
use crate::recipe::Key;
use std::collections::{BTreeMap, BTreeSet};

/// A library section that programs of the project can import from. The conditions in its files are
/// decided by its own settings, and not by the program's.
pub struct Library {
    pub unit: Unit,
    pub files: BTreeSet<String>,
    /// The modules that its files declare.
    pub modules: BTreeSet<String>,
    pub scope: Scope,
}

impl Library {
    pub fn new(cx: &Context, unit: &Unit) -> Self {
        let scans = unit.files.iter().filter_map(|file| cx.tree.scan(file).ok());
        Self {
            unit: unit.clone(),
            files: unit.files.iter().cloned().collect(),
            modules: scans.filter_map(|scan| scan.module.clone()).collect(),
            scope: Scope::of(unit),
        }
    }
}

/// What following a target's imports has found.
#[derive(Default)]
pub struct Traced {
    /// Every `.d` file reached, with the hook that writes it if one does.
    pub files: BTreeMap<String, Option<Origin>>,
    /// What the sources add to the recipe: libraries, identifiers, dependencies.
    pub settings: Draft,
    /// The imported modules that the project has.
    pub found: BTreeSet<String>,
    /// The imported modules that the project lacks.
    pub missing: BTreeSet<String>,
    /// Whether any of the missing modules can come only from a dependency.
    pub lacks_modules: bool,
}

/// Follows the imports of one target.
pub struct Tracer<'a> {
    pub cx: &'a Context<'a>,
    /// The section's header, for notes.
    pub origin: Origin,
    pub scope: &'a Scope,
    pub libraries: &'a [Library],
    /// The effects of the hooks that have run by the time the target is compiled.
    pub effects: &'a Effects,
}

/// The state of one pass over the imports.
#[derive(Default)]
struct Progress {
    traced: Traced,
    /// The files that have been reached but not yet read.
    waiting: Vec<String>,
    seen: BTreeSet<String>,
    /// The modules that the files read so far declare.
    declared: BTreeSet<String>,
    /// Imports that no import path holds.
    missing: BTreeMap<String, Vec<Place>>,
}

impl Progress {
    /// Queues a file, unless it was reached before. `hook` is the hook that writes it, if one does.
    fn reach(&mut self, path: String, hook: Option<Origin>) {
        if self.seen.insert(path.clone()) {
            if path.ends_with(".d") {
                self.traced.files.insert(path.clone(), hook);
            }
            self.waiting.push(path);
        }
    }
}

impl Tracer<'_> {
    pub fn trace(&self, first: &[String]) -> Result<Traced> {
        // An exported identifier holds in every file, also in those read before it.
        let mut exported = BTreeSet::new();
        loop {
            let progress = self.pass(first, &exported)?;
            let known = exported.len();
            exported.extend(progress.traced.settings.values(Key::Versions).map(str::to_owned));
            if exported.len() == known {
                return Ok(self.finish(progress));
            }
        }
    }

    /// Follows all imports once, with the identifiers in `exported` taken as set.
    fn pass(&self, first: &[String], exported: &BTreeSet<String>) -> Result<Progress> {
        let mut progress = Progress::default();
        for path in first {
            progress.reach(path.clone(), self.writer(path));
        }
        loop {
            while let Some(path) = progress.waiting.pop() {
                let Some(readable) = self.readable(&path) else { continue };
                let scan = self.cx.tree.scan(&readable)?;
                let stem = paths::without_extension(paths::split(&path).1);
                progress.declared.insert(scan.module.clone().unwrap_or_else(|| stem.to_owned()));
                self.read(&path, &scan, exported, &mut progress);
            }
            progress.missing.retain(|module, _| !progress.declared.contains(module));
            for module in progress.missing.keys().cloned().collect::<Vec<_>>() {
                if let Some((path, hook)) = self.search(&module, &mut progress.traced.settings) {
                    progress.missing.remove(&module);
                    progress.traced.found.insert(module);
                    progress.reach(path, hook);
                }
            }
            if progress.waiting.is_empty() {
                return Ok(progress);
            }
        }
    }

    /// The file itself, or the template that a hook makes it from.
    fn readable(&self, path: &str) -> Option<String> {
        let stem = paths::without_extension(path);
        let candidates = [path.to_owned(), format!("{path}.in"), format!("{stem}.in")];
        candidates.into_iter().find(|candidate| self.cx.tree.is_file(candidate))
    }

    /// The hook that plainly writes a file, if there is one.
    fn writer(&self, path: &str) -> Option<Origin> {
        self.effects.written.iter().find(|(written, _)| written == path).map(|&(_, hook)| hook)
    }

    /// Reaches the files that one file imports, and notes the modules that lead to none.
    fn read(&self, path: &str, scan: &Scan, exported: &BTreeSet<String>, progress: &mut Progress) {
        let library = self.libraries.iter().find(|library| library.files.contains(path));
        let scope = library.map_or(self.scope, |library| &library.scope);
        let conditions = Conditions {
            scenario: self.cx.scenario,
            scan,
            scope,
            target_scope: self.scope,
            exported,
        };
        // Both sides of a plain `debug` count, since one recipe serves every build type.
        for import in &scan.imports {
            let module = &import.name;
            let is_done = rules::is_standard(module) || progress.traced.found.contains(module);
            if is_done || conditions.truth(import, Truth::Maybe) == Truth::No {
                continue;
            }
            if let Some(found) = self.resolve(module, scope) {
                progress.traced.found.insert(module.clone());
                let hook = self.writer(&found);
                progress.reach(found, hook);
            } else if !import.guards.contains(&Guard::Undecided) {
                let place = Place { file: path.to_owned(), line: import.line };
                progress.missing.entry(module.clone()).or_default().push(place);
            }
        }
        add_pragmas(&conditions, &mut progress.traced.settings);
    }

    /// Looks for a module's file on the import paths of the target, and then on those of `scope`.
    fn resolve(&self, module: &str, scope: &Scope) -> Option<String> {
        let stem = module.replace('.', "/");
        let roots = self.scope.roots().chain(scope.roots());
        let mut candidates = roots.flat_map(|root| {
            let stem = paths::join(root, &stem);
            [".d", ".di", "/package.d", "/package.di"].map(|ending| format!("{stem}{ending}"))
        });
        candidates.find(|path| self.cx.tree.is_file(path) || self.writer(path).is_some())
    }

    /// Looks for a module that is on no import path: under another name, or still to be generated.
    fn search(&self, module: &str, settings: &mut Draft) -> Option<(String, Option<Origin>)> {
        let relative = module.replace('.', "/") + ".d";
        let in_library = |path: &&String| self.libraries.iter().any(|l| l.files.contains(*path));
        let mut declaring: Vec<_> = self.cx.tree.declaring(module).iter().collect();
        if declaring.iter().any(in_library) {
            declaring.retain(in_library);
        }
        let [path] = declaring.as_slice() else { return self.generated(module, &relative) };
        match path.strip_suffix(&format!("/{relative}")) {
            Some(root) => {
                settings.add(Key::ImportPaths, root, None);
                if !in_library(path) {
                    let advice = "is added to importPaths, since it has modules that no import \
                                  path had; check that they are the right ones";
                    self.cx.reporter.note(self.origin, Status::Manual, format!("{root} {advice}"));
                }
            }
            None => {
                let message = format!("{path} is taken for {module}, which it declares");
                self.cx.reporter.note(self.origin, Status::Translated, message);
            }
        }
        Some(((*path).clone(), None))
    }

    /// Guesses whether a hook generates a module. `relative` is its file below an import path.
    fn generated(&self, module: &str, relative: &str) -> Option<(String, Option<Origin>)> {
        let hook = self.effects.last_program.filter(|_| rules::import(module).is_none())?;
        let candidates: Vec<_> =
            self.scope.roots().map(|root| paths::join(root, relative)).collect();
        let named = candidates.iter().filter(|path| self.effects.mentions(path));
        let placed = candidates.iter().find(|path| self.cx.tree.is_dir(paths::split(path).0));
        let path = named.max_by_key(|path| path.len()).or(placed)?;
        if self.effects.mentions(paths::split(path).1) {
            self.cx.reporter.note(
                hook,
                Status::Translated,
                format!("it is expected to write {path}"),
            );
        } else if module.contains('.') {
            let advice = format!(
                "{module} is imported but absent, so this hook is assumed to write {path}; if it \
                 does not, take that out of sourceFiles"
            );
            self.cx.reporter.note(hook, Status::Manual, advice);
        } else {
            return None;
        }
        Some((path.clone(), Some(hook)))
    }

    /// Reports the modules that are still missing, and adds the dependencies that supply them.
    fn finish(&self, progress: Progress) -> Traced {
        let Progress { mut traced, missing: absent, mut declared, .. } = progress;
        declared.extend(traced.found.iter().cloned());
        for (module, places) in absent {
            let rule = rules::import(&module);
            traced.lacks_modules |= rule.is_none_or(|rule| rule.package.is_some());
            let in_libraries = self.libraries.iter().flat_map(|library| &library.modules);
            let cause =
                missing::cause(self.cx, self.scope, &module, declared.iter().chain(in_libraries));
            let package = rule.and_then(|rule| rule.certain_package());
            if let (Cause::Absent, Some(package)) = (&cause, package) {
                traced.settings.add(Key::Dependencies, package, None);
            }
            self.cx.reporter.unresolved(&module, places, cause);
            traced.missing.insert(module);
        }
        traced
    }
}

/// Adds the libraries and identifiers that a file asks for with rebuild's pragmas.
fn add_pragmas(conditions: &Conditions, settings: &mut Draft) {
    let scan = conditions.scan;
    let rebuild_only = Guard::Version { name: "build".to_owned(), holds: true };
    let debugging = conditions.scope.is_always_debugging();
    for (key, pragmas) in [(Key::Libs, &scan.links), (Key::Versions, &scan.exported_versions)] {
        for pragma in pragmas {
            if conditions.truth(pragma, debugging) == Truth::No {
                continue;
            }
            // Outside `version (build)`, the compiler sees the pragma too.
            if !pragma.guards.contains(&rebuild_only) {
                settings.add(Key::BuildOptions, "ignoreUnknownPragmas", None);
            }
            let is_usable = key == Key::Libs || !rules::is_reserved(&pragma.name);
            if is_usable && !pragma.name.is_empty() {
                settings.add(key, pragma.name.replace('$', "$$"), None);
            }
        }
    }
}
