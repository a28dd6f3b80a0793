//! Follows imports from a target's first files, as rebuild did.

use super::hooks::Effects;
use super::report::{Cause, Origin, Place, Status};
use super::unit::{Draft, Unit};
use super::{Context, paths, rules};
use crate::diagnostic::Result;
use crate::dscan::{Finding, Guard, Scan};
use crate::recipe::Key;
use std::collections::{BTreeMap, BTreeSet};

/// The settings that decide what a file imports.
#[derive(Clone)]
pub struct Scope {
    always: Draft,
    /// Those of some build type.
    sometimes: Draft,
}

impl Scope {
    pub fn of(unit: &Unit) -> Self {
        let mut sometimes = Draft::default();
        sometimes.extend(unit.build_types.iter().flatten().flat_map(|draft| &draft.entries));
        Self { always: unit.settings.clone(), sometimes }
    }

    fn roots(&self) -> impl Iterator<Item = &str> {
        self.always.values(Key::ImportPaths).chain(self.sometimes.values(Key::ImportPaths))
    }

    fn has(&self, key: Key, value: &str) -> Truth {
        let sometimes = self.sometimes.has(key, value);
        if self.always.has(key, value) { Truth::Yes } else { Truth::No.or_maybe(sometimes) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    No,
    Maybe,
    Yes,
}

impl Truth {
    fn of(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }

    fn or_maybe(self, maybe: bool) -> Self {
        if maybe { self.max(Self::Maybe) } else { self }
    }

    fn is(self, expected: bool) -> Self {
        if self == Self::Maybe { self } else { Self::of((self == Self::Yes) == expected) }
    }
}

/// A library section, whose files are read with its own settings.
pub struct Library {
    pub unit: Unit,
    pub files: BTreeSet<String>,
    /// The modules that its files declare.
    pub modules: BTreeSet<String>,
    pub scope: Scope,
}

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
    pub lacks_modules: bool,
}

pub struct Tracer<'a> {
    pub cx: &'a Context<'a>,
    /// The section's header, for notes.
    pub origin: Origin,
    pub scope: &'a Scope,
    pub libraries: &'a [Library],
    /// Of the hooks that have run by the time the target is compiled.
    pub effects: &'a Effects,
}

#[derive(Default)]
struct Progress {
    traced: Traced,
    waiting: Vec<String>,
    seen: BTreeSet<String>,
    /// The modules that the files read so far declare.
    declared: BTreeSet<String>,
    /// Imports that no import path holds.
    missing: BTreeMap<String, Vec<Place>>,
}

impl Progress {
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

    fn pass(&self, first: &[String], exported: &BTreeSet<String>) -> Result<Progress> {
        let mut progress = Progress::default();
        first.iter().for_each(|path| progress.reach(path.clone(), self.writer(path)));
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

    fn writer(&self, path: &str) -> Option<Origin> {
        self.effects.written.iter().find(|(written, _)| written == path).map(|&(_, hook)| hook)
    }

    fn read(&self, path: &str, scan: &Scan, exported: &BTreeSet<String>, progress: &mut Progress) {
        let library = self.libraries.iter().find(|library| library.files.contains(path));
        let scope = library.map_or(self.scope, |library| &library.scope);
        let file = File { tracer: self, scan, scope, exported };
        for import in &scan.imports {
            let module = &import.name;
            let is_done = rules::is_standard(module) || progress.traced.found.contains(module);
            if is_done || file.truth(import, None) == Truth::No {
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
        let rebuild_only = Guard::Version { name: "build".to_owned(), holds: true };
        let debugging = Truth::of(scope.always.has(Key::BuildOptions, "debugMode"));
        for (key, pragmas) in [(Key::Libs, &scan.links), (Key::Versions, &scan.exported_versions)] {
            for pragma in pragmas.iter().filter(|p| file.truth(p, Some(debugging)) != Truth::No) {
                let settings = &mut progress.traced.settings;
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
                    self.cx.ledger.note(self.origin, Status::Manual, format!("{root} {advice}"));
                }
            }
            None => {
                let message = format!("{path} is taken for {module}, which it declares");
                self.cx.ledger.note(self.origin, Status::Translated, message);
            }
        }
        Some(((*path).clone(), None))
    }

    fn generated(&self, module: &str, relative: &str) -> Option<(String, Option<Origin>)> {
        let hook = self.effects.last_program.filter(|_| rules::import(module).is_none())?;
        let candidates: Vec<_> =
            self.scope.roots().map(|root| paths::join(root, relative)).collect();
        let named = candidates.iter().filter(|path| self.effects.mentions(path));
        let placed = candidates.iter().find(|path| self.cx.tree.is_dir(paths::split(path).0));
        let path = named.max_by_key(|path| path.len()).or(placed)?;
        if self.effects.mentions(paths::split(path).1) {
            self.cx.ledger.note(
                hook,
                Status::Translated,
                format!("it is expected to write {path}"),
            );
        } else if module.contains('.') {
            let advice = format!(
                "{module} is imported but absent, so this hook is assumed to write {path}; if it \
                 does not, take that out of sourceFiles"
            );
            self.cx.ledger.note(hook, Status::Manual, advice);
        } else {
            return None;
        }
        Some((path.clone(), Some(hook)))
    }

    fn finish(&self, progress: Progress) -> Traced {
        let Progress { mut traced, missing, mut declared, .. } = progress;
        declared.extend(traced.found.iter().cloned());
        for (module, places) in missing {
            let rule = rules::import(&module);
            traced.lacks_modules |= rule.is_none_or(|rule| rule.package.is_some());
            let cause = self.cause(&module, &declared);
            let package = rule.and_then(|rule| rule.certain_package());
            if let (Cause::Absent, Some(package)) = (&cause, package) {
                traced.settings.add(Key::Dependencies, package, None);
            }
            self.cx.ledger.unresolved(&module, places, cause);
            traced.missing.insert(module);
        }
        traced
    }

    /// Works out why `module` is missing from a target that has the modules `own`.
    fn cause(&self, module: &str, own: &BTreeSet<String>) -> Cause {
        let relative = module.replace('.', "/");
        for root in self.scope.roots() {
            for ending in [".d", ".di", "/package.d"] {
                let path = paths::join(root, &format!("{relative}{ending}"));
                if let Some(file) = self.cx.tree.spelling(&path).filter(|file| *file != path) {
                    return Cause::OtherCase { file };
                }
            }
        }
        let Some(rule) = rules::import(module) else { return Cause::Absent };
        let Some(package) = &rule.package else { return Cause::Absent };
        let is_provided = rule.module.is_some()
            || rules::modules_of(package).is_some_and(|list| list.has(module));
        let is_own_part =
            |own: &&String| rules::clashes(rule, own) || !is_provided && rule.covers(own);
        let in_libraries = self.libraries.iter().flat_map(|library| &library.modules);
        match own.iter().chain(in_libraries).find(is_own_part) {
            Some(copy) if rules::modules_of(package).is_some() && is_provided => {
                Cause::Clash { copy: copy.clone() }
            }
            Some(example) => Cause::OwnPackage { example: example.clone() },
            None => Cause::Absent,
        }
    }
}

/// Decides the conditions in one file.
struct File<'a> {
    tracer: &'a Tracer<'a>,
    scan: &'a Scan,
    scope: &'a Scope,
    exported: &'a BTreeSet<String>,
}

impl File<'_> {
    /// With `debugging` unset, both sides of a plain `debug` count: one recipe serves every build.
    fn truth(&self, finding: &Finding, debugging: Option<Truth>) -> Truth {
        let mut own = BTreeMap::new();
        let is_conditional = finding.guards.iter().any(|g| matches!(g, Guard::Version { .. }));
        for assignment in self.scan.own_versions.iter().filter(|_| is_conditional) {
            let truth = self.all(&assignment.guards, &own, None);
            let known = own.entry(assignment.name.as_str()).or_insert(Truth::No);
            *known = truth.max(*known);
        }
        self.all(&finding.guards, &own, debugging)
    }

    fn all(
        &self,
        guards: &[Guard],
        own: &BTreeMap<&str, Truth>,
        debugging: Option<Truth>,
    ) -> Truth {
        let mut all = Truth::Yes;
        for guard in guards {
            all = all.min(match guard {
                Guard::Undecided => Truth::Maybe,
                Guard::Debug { name: None, holds } => debugging.unwrap_or(Truth::Maybe).is(*holds),
                Guard::Debug { name: Some(name), holds } => {
                    self.scope.has(Key::DebugVersions, name).is(*holds)
                }
                Guard::Version { name, holds } => {
                    let own = own.get(name.as_str()).copied().unwrap_or(Truth::No);
                    own.max(self.version(name)).is(*holds)
                }
            });
            if all == Truth::No {
                break;
            }
        }
        all
    }

    fn version(&self, name: &str) -> Truth {
        let unittests = |scope: &Scope| scope.has(Key::BuildOptions, "unittests");
        let is_feature = name.starts_with("D_") || name.contains("Runtime_") || name == "assert";
        match name {
            // rebuild set it and the compiler does not, so both sides count.
            "build" => Truth::Maybe,
            "unittest" => unittests(self.scope).max(unittests(self.tracer.scope)),
            _ if self.exported.contains(name) || self.tracer.cx.world.has(name) => Truth::Yes,
            "D_Ddoc" => Truth::No,
            _ => {
                let is_open = is_feature && rules::version(name).is_none();
                self.scope.has(Key::Versions, name).or_maybe(is_open)
            }
        }
    }
}
