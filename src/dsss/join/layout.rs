//! Arranges the outcomes of all scenarios as one package, or as a root with sub-packages.
//!
//! A project with one section becomes one plain package. Otherwise each section becomes a
//! sub-package, and a root that compiles nothing depends on those that are built by default.
//!
//! A section can differ between scenarios in a way that no suffix can express, such as its
//! `target`. Each such *form* of it becomes a configuration. But DUB cannot select a configuration
//! of a program that is a dependency. So each form of a program becomes a sub-package of its own,
//! and the root's configurations choose among them.

use super::body::{Body, Form, build_types, label, union};
use super::evaluation::Evaluation;
use super::factor::{Item, extract_common, factor, group};
use super::numbering;
use crate::dsss::evaluate::PackageNames;
use crate::dsss::platforms::PlatformSet;
use crate::dsss::read::Origin;
use crate::dsss::report::Reporter;
use crate::dsss::status::Status;
use crate::dsss::translate::{BUILD_TYPES, Draft, Entry, Outcome, Role};
use crate::recipe::Key;
use indexmap::IndexMap;
use std::collections::{HashMap, HashSet};

/// The root package of the recipe, or one of its sub-packages.
#[derive(Clone, Default)]
pub struct Package {
    /// The name of a sub-package. It is empty for the root, whose name is among its settings.
    pub name: String,
    /// The header of its section.
    pub origin: Option<Origin>,
    pub body: Body,
    pub sub_packages: Vec<Package>,
    /// Whether its dependencies' names start with their place in the order of building.
    pub is_numbered: bool,
}

/// Returns the root package. The first evaluation is that of the default configuration.
pub fn arrange(
    evaluations: &mut [Evaluation],
    names: &PackageNames,
    reporter: &Reporter,
) -> Package {
    let mut roles = IndexMap::new();
    for unit in evaluations.iter().flat_map(Evaluation::units) {
        roles.entry(unit.name.clone()).or_insert(unit.role);
    }
    keep_certain_dependencies(evaluations, roles.keys());

    let sections: Vec<_> = roles.iter().filter(|(_, role)| **role != Role::Helper).collect();
    let only_section = match sections[..] {
        [(name, _)] => Some(name.clone()),
        _ => None,
    };
    let mut prefixes = HashMap::new();
    if let Some(name) = &only_section {
        for outcome in outcomes_mut(evaluations) {
            merge_root(outcome, name);
        }
        roles.shift_remove(name);
    } else {
        prefixes = numbering::prefixes(evaluations, roles.keys());
    }

    let is_numbered = !prefixes.is_empty();
    let mut arranger = Arranger {
        evaluations,
        names,
        reporter,
        prefixes,
        packages: Vec::new(),
        choices: HashMap::new(),
    };
    // The packages that have only hooks come first, because the others depend on them.
    roles.sort_by_key(|_, role| (*role != Role::Hooks, *role == Role::Helper));
    for (name, role) in &roles {
        arranger.add_sub_packages(name, *role);
    }
    let root = match &only_section {
        Some(name) => arranger.plain_package(name),
        None => arranger.root(),
    };
    Package { sub_packages: arranger.packages, is_numbered, ..root }
}

fn outcomes_mut(evaluations: &mut [Evaluation]) -> impl Iterator<Item = &mut Outcome> {
    let outcomes = evaluations.iter_mut().flat_map(|evaluation| &mut evaluation.outcomes);
    outcomes.map(|(_, outcome)| outcome)
}

/// Drops the dependencies that were inferred from imports which only some scenarios have.
///
/// DUB fetches the dependencies of every platform and configuration. So an inferred one is kept
/// only if the first configuration that has the package needs it on all platforms.
fn keep_certain_dependencies<'a>(
    evaluations: &mut [Evaluation],
    names: impl Iterator<Item = &'a String>,
) {
    let is_inferred = |entry: &Entry| {
        entry.key == Key::Dependencies && entry.origin.is_none() && !entry.value.starts_with(':')
    };
    let mut certain = HashSet::new();
    for name in names {
        let mut all = evaluations.iter().map(|evaluation| evaluation.units_named(name));
        let Some(units) = all.find(|units| !units.is_empty()) else { continue };
        let (_, first) = units[0];
        for entry in first.settings.entries.iter().filter(|entry| is_inferred(entry)) {
            if units.iter().all(|(_, unit)| unit.settings.has(entry.key, &entry.value)) {
                certain.insert((name.clone(), entry.value.clone()));
            }
        }
    }
    for unit in outcomes_mut(evaluations).flat_map(|outcome| &mut outcome.units) {
        let is_certain =
            |entry: &Entry| certain.contains(&(unit.name.clone(), entry.value.clone()));
        unit.settings.remove(|entry| is_inferred(entry) && !is_certain(entry));
    }
}

/// Moves the root's hooks into the project's only package, around that package's own.
fn merge_root(outcome: &mut Outcome, name: &str) {
    let Some(unit) = outcome.units.iter_mut().find(|unit| unit.name == name) else { return };
    let mut root = std::mem::take(&mut outcome.root);
    let last =
        root.remove(|entry| matches!(entry.key, Key::PostInstallCommands | Key::PostCleanCommands));
    root.extend(unit.settings.entries.iter().chain(&last));
    unit.settings = root;
}

/// The sub-package that stands for a unit on some platforms of one evaluation.
struct Choice<'a> {
    evaluation: &'a str,
    platforms: PlatformSet,
    package: String,
}

/// Makes the sub-packages, and then the root that chooses among them.
struct Arranger<'a> {
    evaluations: &'a [Evaluation],
    names: &'a PackageNames,
    reporter: &'a Reporter,
    /// The number to put before each unit's name, if the packages are numbered.
    prefixes: HashMap<String, String>,
    packages: Vec<Package>,
    /// The choices made so far, by the unit's name.
    choices: HashMap<String, Vec<Choice<'a>>>,
}

impl<'a> Arranger<'a> {
    /// The name of the sub-package that stands for a unit on some platforms of an evaluation.
    fn choice(&self, evaluation: &str, unit: &str, platforms: PlatformSet) -> Option<&str> {
        let fits = |choice: &&Choice| {
            choice.evaluation == evaluation && choice.platforms & platforms != PlatformSet::NONE
        };
        self.choices.get(unit)?.iter().find(fits).map(|choice| choice.package.as_str())
    }

    /// If an entry is a dependency on a package that has only hooks, returns that sub-package.
    fn hooks_package(
        &self,
        evaluation: &str,
        entry: &Entry,
        platforms: PlatformSet,
    ) -> Option<&str> {
        if entry.key != Key::Dependencies {
            return None;
        }
        self.choice(evaluation, entry.value.strip_prefix(':')?, platforms)
    }

    /// Makes one form of a package for each way in which its settings without a suffix differ.
    ///
    /// With `everywhere`, the package is used even on platforms that do not have its section, so
    /// its suffixes must not select those.
    fn forms(&self, evaluation: &'a Evaluation, name: &str, everywhere: bool) -> Vec<Form<'a>> {
        let units = evaluation.units_named(name);
        let within = if everywhere { PlatformSet::ALL } else { union(&units) };
        let drafts: Vec<(PlatformSet, &Draft)> =
            units.iter().map(|(platforms, unit)| (*platforms, &unit.settings)).collect();

        let mut shared = Vec::new();
        let mut unsuffixed = Vec::new();
        for &(platforms, draft) in &drafts {
            let mut items = Vec::new();
            for entry in draft.entries.iter().filter(|entry| !entry.key.setting().takes_platform) {
                let item = Item::new(entry, "");
                match self.hooks_package(&evaluation.name, entry, platforms) {
                    // Every form can depend on it: where it is not wanted, it has no commands.
                    Some(name) => shared.push(Item { value: format!(":{name}"), ..item }),
                    None => items.push(item),
                }
            }
            items.sort_by(|a, b| (a.key, &a.value).cmp(&(b.key, &b.value)));
            unsuffixed.push((platforms, items));
        }
        shared.sort_by(|a, b| a.value.cmp(&b.value));
        shared.dedup();
        shared.extend(factor(&drafts, within));

        let mut forms = Vec::new();
        for (platforms, mut items) in group(unsuffixed) {
            items.extend(shared.iter().cloned());
            forms.push(Form { evaluation: &evaluation.name, platforms, within, items });
        }
        forms
    }

    /// Adds the sub-packages of one unit. Evaluations in which it is the same share one.
    fn add_sub_packages(&mut self, unit: &str, role: Role) {
        let first = self.packages.len();
        for evaluation in self.evaluations {
            let units = evaluation.units_named(unit);
            let Some(origin) = units.first().map(|(_, unit)| unit.origin) else { continue };
            let bodies = bodies(self.forms(evaluation, unit, role == Role::Hooks), role);
            let is_split = bodies.len() > 1;
            for (platforms, mut body) in bodies {
                body.build_types = build_types(&units);
                let earlier = &self.packages[first..];
                let package = match earlier.iter().find(|package| package.body == body) {
                    Some(same) => same.name.clone(),
                    None => {
                        let label = label(&evaluation.name, is_split.then_some(platforms));
                        let name = self.name(unit, (!earlier.is_empty()).then_some(label));
                        if role == Role::Helper && !earlier.is_empty() {
                            let advice =
                                format!("with -c {}, make hooks use :{name}", evaluation.name);
                            self.reporter.note(origin, Status::Manual, advice);
                        }
                        let package = Package { origin: Some(origin), body, ..Package::default() };
                        self.packages.push(Package { name: name.clone(), ..package });
                        name
                    }
                };
                let choice = Choice { evaluation: &evaluation.name, platforms, package };
                self.choices.entry(unit.to_owned()).or_default().push(choice);
            }
        }
    }

    /// Names a sub-package of a unit. All but the unit's first have a label.
    fn name(&self, unit: &str, label: Option<String>) -> String {
        let prefix = self.prefixes.get(unit).cloned().unwrap_or_default();
        let Some(label) = label else { return prefix + unit };
        prefix + &self.names.get(&format!("form\n{unit}\n{label}"), &format!("{unit}-{label}"), "")
    }

    /// Makes the root package of a project that has one section.
    fn plain_package(&self, name: &str) -> Package {
        let mut forms = Vec::new();
        let mut all_build_types = Vec::new();
        let mut origin = None;
        for evaluation in self.evaluations {
            let units = evaluation.units_named(name);
            let Some((_, unit)) = units.first() else { continue };
            origin.get_or_insert(unit.origin);
            all_build_types.push(build_types(&units));
            for form in self.forms(evaluation, name, false) {
                forms.push(Form { within: PlatformSet::ALL, ..form });
            }
        }
        let mut body = Body::of(forms);
        body.build_types = all_build_types.first().cloned().unwrap_or_default();
        if let Some(origin) = origin
            && all_build_types.iter().any(|other| *other != body.build_types)
        {
            let advice =
                "a build type cannot depend on the configuration; those of the first are kept";
            self.reporter.note(origin, Status::Manual, advice);
        }
        Package { origin, body, ..Package::default() }
    }

    /// Makes the root package that depends on the sub-packages which are built by default.
    fn root(&self) -> Package {
        let forms = self.evaluations.iter().flat_map(|evaluation| self.root_forms(evaluation));
        let mut body = Body::of(forms.collect());
        let built = self.built_packages();
        body.build_types = [0, 1].map(|index| self.shared_build_type(&built, index));
        Package { body, ..Package::default() }
    }

    /// Makes one form of the root for each set of dependencies that some platforms need.
    fn root_forms(&self, evaluation: &'a Evaluation) -> Vec<Form<'a>> {
        let mut drafts = Vec::new();
        let mut dependencies = Vec::new();
        for (platforms, outcome) in &evaluation.outcomes {
            drafts.push((*platforms, &outcome.root));
            let built = outcome.units.iter().filter(|unit| unit.role == Role::Default);
            let names =
                built.filter_map(|unit| self.choice(&evaluation.name, &unit.name, *platforms));
            dependencies.push((*platforms, names.collect::<Vec<_>>()));
        }
        let within = PlatformSet::ALL;
        let hooks = factor(&drafts, within);
        let mut forms = Vec::new();
        for (platforms, names) in group(dependencies) {
            let mut items = vec![Item::plain(Key::TargetType, "none")];
            for name in names {
                items.push(Item::plain(Key::Dependencies, format!(":{name}")));
            }
            items.extend(hooks.iter().cloned());
            forms.push(Form { evaluation: &evaluation.name, platforms, within, items });
        }
        forms
    }

    /// The sub-packages of the units that the root builds in some scenario.
    fn built_packages(&self) -> Vec<&Package> {
        let units = self.evaluations.iter().flat_map(Evaluation::units);
        let built = units.filter(|unit| unit.role == Role::Default);
        let choices = built.filter_map(|unit| self.choices.get(&unit.name)).flatten();
        let names: HashSet<_> = choices.map(|choice| &choice.package).collect();
        self.packages.iter().filter(|package| names.contains(&package.name)).collect()
    }

    /// The root's settings for the build type at `index` in `BUILD_TYPES`.
    ///
    /// DUB applies the root's build type to every package, so it holds only what all of them ask
    /// for. Each flag that is left out is reported.
    fn shared_build_type(&self, packages: &[&Package], index: usize) -> Option<Vec<Item>> {
        let own = packages.iter().map(|package| package.body.build_types[index].clone());
        let shared = match own.collect::<Option<Vec<_>>>() {
            Some(mut all) if !all.is_empty() => Some(extract_common(all.iter_mut().collect())),
            _ => None,
        };
        for package in packages {
            for item in package.body.build_types[index].iter().flatten() {
                let Some(origin) = item.origin else { continue };
                let is_shared = shared.as_ref().is_some_and(|shared| shared.contains(item));
                // DUB passes `unittests` on to no dependency.
                if !is_shared || item.value == "unittests" {
                    let advice = format!(
                        "a build of the root gives all targets one build type; for these flags, \
                         build :{} by name with -b {}",
                        package.name, BUILD_TYPES[index]
                    );
                    self.reporter.note(origin, Status::Manual, advice);
                }
            }
        }
        shared
    }
}

/// Makes one body with a configuration for each form or, for a program, one body for each form.
fn bodies(forms: Vec<Form>, role: Role) -> Vec<(PlatformSet, Body)> {
    let is_program = |form: &Form| form.items.iter().any(|item| item.key == Key::MainSourceFile);
    let join = |forms: Vec<Form>| {
        let within = forms.iter().fold(PlatformSet::NONE, |all, form| all | form.platforms);
        let forms = forms.into_iter().map(|form| Form { evaluation: "", within, ..form });
        (within, Body::of(forms.collect()))
    };
    if role != Role::Helper && forms.iter().any(is_program) {
        forms.into_iter().map(|form| join(vec![form])).collect()
    } else {
        vec![join(forms)]
    }
}
