//! Arranges the outcomes for all platforms and configurations as one package or as several.
//!
//! DUB can select no configuration of a program that is a dependency. So where a section differs
//! in a way that no suffix can express, each form of it is a sub-package, and the root's
//! configurations choose among them.

use super::body::{Body, Form, body, build_types, label, union};
use super::factor::{Item, extract_common, factor, group};
use super::outcome::Outcome;
use super::platforms::Set;
use super::report::{Ledger, Origin, Status};
use super::unit::{BUILD_TYPES, Draft, Entry, Names, Role, Unit};
use crate::recipe::Key;
use std::collections::BTreeMap;

/// The project with some of its own identifiers set.
pub struct Evaluation {
    pub name: String,
    pub outcomes: Vec<(Set, Outcome)>,
}

#[derive(Clone, Default)]
pub struct Package {
    pub name: String,
    /// The section's header.
    pub origin: Option<Origin>,
    pub body: Body,
    pub sub_packages: Vec<Package>,
    /// Whether its dependencies' names start with their place in the order of building.
    pub is_numbered: bool,
}

pub fn arrange(evaluations: &mut [Evaluation], names: &Names, ledger: &Ledger) -> Package {
    let mut units: Vec<(String, Role)> = Vec::new();
    for unit in evaluations.iter().flat_map(|e| &e.outcomes).flat_map(|(_, o)| &o.units) {
        if !units.iter().any(|(name, _)| *name == unit.name) {
            units.push((unit.name.clone(), unit.role));
        }
    }
    keep_certain_dependencies(evaluations, &units);
    let mut sections = units.iter().filter(|(_, role)| *role != Role::Helper);
    let only = sections.next().filter(|_| sections.next().is_none()).map(|(name, _)| name.clone());
    if let Some(name) = &only {
        evaluations.iter_mut().flat_map(|e| &mut e.outcomes).for_each(|(_, o)| merge_root(o, name));
        units.retain(|(other, _)| other != name);
    }
    let numbers = if only.is_some() { BTreeMap::new() } else { numbers(evaluations, &units) };
    let is_numbered = !numbers.is_empty();
    let mut arranger =
        Arranger { evaluations, names, ledger, numbers, packages: Vec::new(), chosen: Vec::new() };
    // Others depend on the packages that have only hooks.
    units.sort_by_key(|(_, role)| (*role != Role::Hooks, *role == Role::Helper));
    units.iter().for_each(|(name, role)| arranger.sub_packages(name, *role));
    let root = match &only {
        Some(name) => arranger.plain(name),
        None => arranger.root(),
    };
    Package { sub_packages: arranger.packages, is_numbered, ..root }
}

/// DUB fetches the dependencies of every platform and configuration. So one that only imports ask
/// for is kept if the first form of the package needs it on all platforms.
fn keep_certain_dependencies(evaluations: &mut [Evaluation], units: &[(String, Role)]) {
    let is_inferred = |entry: &Entry| {
        entry.key == Key::Dependencies && entry.origin.is_none() && !entry.value.starts_with(':')
    };
    for (name, _) in units {
        let first = evaluations.iter().map(|e| columns(e, name)).find(|c| !c.is_empty());
        let first = first.unwrap_or_default();
        let mut certain: Vec<_> =
            first[0].1.settings.entries.iter().filter(|e| is_inferred(e)).cloned().collect();
        certain.retain(|entry| {
            first.iter().all(|(_, unit)| unit.settings.has(entry.key, &entry.value))
        });
        let outcomes = evaluations.iter_mut().flat_map(|evaluation| &mut evaluation.outcomes);
        for unit in outcomes.flat_map(|(_, o)| &mut o.units).filter(|unit| unit.name == *name) {
            unit.settings.remove(|e| is_inferred(e) && !certain.iter().any(|c| c.value == e.value));
        }
    }
}

fn merge_root(outcome: &mut Outcome, name: &str) {
    let Some(unit) = outcome.units.iter_mut().find(|unit| unit.name == name) else { return };
    let mut root = std::mem::take(&mut outcome.root);
    let last = root.remove(|e| matches!(e.key, Key::PostInstallCommands | Key::PostCleanCommands));
    root.extend(unit.settings.entries.iter().chain(&last));
    unit.settings = root;
}

/// A prefix for each package that the root builds, if their names alone would upset their order.
fn numbers(evaluations: &[Evaluation], units: &[(String, Role)]) -> BTreeMap<String, String> {
    let outcomes = || evaluations.iter().flat_map(|e| &e.outcomes).map(|(_, outcome)| outcome);
    let order: Vec<_> = outcomes().flat_map(|outcome| &outcome.order).collect();
    if order.iter().all(|(first, second)| first < second) {
        return BTreeMap::new();
    }
    let is_built = |name: &&String| {
        outcomes()
            .flat_map(|o| &o.units)
            .any(|unit| unit.name == **name && unit.role == Role::Default)
    };
    let mut waiting: Vec<_> = units.iter().map(|(name, _)| name).filter(is_built).collect();
    let (width, mut numbers) = (waiting.len().to_string().len(), BTreeMap::new());
    while !waiting.is_empty() {
        let is_free =
            |name: &&String| !order.iter().any(|(a, b)| b == *name && waiting.contains(&a));
        let name = waiting.remove(waiting.iter().position(is_free).unwrap_or(0));
        numbers.insert(name.clone(), format!("{:0width$}-", numbers.len() + 1));
    }
    numbers
}

fn columns<'a>(evaluation: &'a Evaluation, name: &str) -> Vec<(Set, &'a Unit)> {
    let find = |(set, outcome): &'a (Set, Outcome)| {
        Some((*set, outcome.units.iter().find(|unit| unit.name == name)?))
    };
    evaluation.outcomes.iter().filter_map(find).collect()
}

/// Which sub-package stands for a unit on some platforms of one evaluation.
struct Choice<'a> {
    evaluation: &'a str,
    unit: String,
    platforms: Set,
    package: String,
}

struct Arranger<'a> {
    evaluations: &'a [Evaluation],
    names: &'a Names,
    ledger: &'a Ledger,
    numbers: BTreeMap<String, String>,
    packages: Vec<Package>,
    chosen: Vec<Choice<'a>>,
}

impl<'a> Arranger<'a> {
    fn choice(&self, evaluation: &str, unit: &str, platforms: Set) -> Option<&str> {
        let fits = |choice: &&Choice| {
            (choice.evaluation, choice.unit.as_str()) == (evaluation, unit)
                && choice.platforms & platforms != Set::NONE
        };
        self.chosen.iter().find(fits).map(|choice| choice.package.as_str())
    }

    /// One form for each way in which the settings without a suffix differ.
    fn forms(&self, evaluation: &'a str, columns: &[(Set, &Draft)], within: Set) -> Vec<Form<'a>> {
        let mut shared = Vec::new();
        let mut fixed = Vec::new();
        for (set, draft) in columns {
            let mut items = Vec::new();
            for entry in draft.entries.iter().filter(|entry| !entry.key.setting().takes_platform) {
                let hooks =
                    entry.value.strip_prefix(':').filter(|_| entry.key == Key::Dependencies);
                // Where such a package is not wanted, it has no commands.
                match hooks.and_then(|name| self.choice(evaluation, name, *set)) {
                    Some(name) => {
                        shared.push(Item { value: format!(":{name}"), ..Item::new(entry, "") })
                    }
                    None => items.push(Item::new(entry, "")),
                }
            }
            items.sort_by(|a, b| (a.key, &a.value).cmp(&(b.key, &b.value)));
            fixed.push((*set, items));
        }
        shared.sort_by(|a, b| a.value.cmp(&b.value));
        shared.dedup();
        shared.extend(factor(columns, within));
        let form = |(platforms, items): (Set, Vec<Item>)| Form {
            evaluation,
            platforms,
            within,
            items: [items, shared.clone()].concat(),
        };
        group(fixed).into_iter().map(form).collect()
    }

    fn unit_forms(
        &self,
        evaluation: &'a Evaluation,
        name: &str,
        everywhere: bool,
    ) -> Vec<Form<'a>> {
        let columns = columns(evaluation, name);
        let drafts: Vec<_> = columns.iter().map(|(set, unit)| (*set, &unit.settings)).collect();
        self.forms(&evaluation.name, &drafts, if everywhere { Set::ALL } else { union(&columns) })
    }

    /// Adds a sub-package for each form of a unit that no other form of it can stand for.
    fn sub_packages(&mut self, unit: &str, role: Role) {
        let first = self.packages.len();
        for evaluation in self.evaluations {
            let columns = columns(evaluation, unit);
            let Some(origin) = columns.first().map(|(_, unit)| unit.origin) else { continue };
            let bodies = bodies(self.unit_forms(evaluation, unit, role == Role::Hooks), role);
            let is_split = bodies.len() > 1;
            for (platforms, body) in bodies {
                let body = Body { build_types: build_types(&columns), ..body };
                let known = self.packages[first..].iter().find(|package| package.body == body);
                let package = known.map(|package| package.name.clone()).unwrap_or_else(|| {
                    let is_first = self.packages.len() == first;
                    let label = label(&evaluation.name, is_split.then_some(platforms));
                    let name = self.name(unit, (!is_first).then_some(label));
                    if role == Role::Helper && !is_first {
                        let advice = format!("with -c {}, make hooks use :{name}", evaluation.name);
                        self.ledger.note(origin, Status::Manual, advice);
                    }
                    let package = Package { origin: Some(origin), body, ..Package::default() };
                    self.packages.push(Package { name: name.clone(), ..package });
                    name
                });
                let (evaluation, unit) = (evaluation.name.as_str(), unit.to_owned());
                self.chosen.push(Choice { evaluation, unit, platforms, package });
            }
        }
    }

    fn name(&self, unit: &str, label: Option<String>) -> String {
        let labelled = |label| {
            self.names.get(&format!("form\n{unit}\n{label}"), &format!("{unit}-{label}"), "")
        };
        let number = self.numbers.get(unit).cloned().unwrap_or_default();
        number + &label.map_or_else(|| unit.to_owned(), labelled)
    }

    fn plain(&self, name: &str) -> Package {
        let forms = self.evaluations.iter().flat_map(|e| self.unit_forms(e, name, false));
        let forms = forms.map(|form| Form { within: Set::ALL, ..form }).collect();
        let all: Vec<_> =
            self.evaluations.iter().map(|e| columns(e, name)).filter(|c| !c.is_empty()).collect();
        let origin = all[0][0].1.origin;
        let body = Body { build_types: build_types(&all[0]), ..body(forms) };
        if all.iter().any(|columns| build_types(columns) != body.build_types) {
            let advice =
                "a build type cannot depend on the configuration; those of the first are kept";
            self.ledger.note(origin, Status::Manual, advice);
        }
        Package { origin: Some(origin), body, ..Package::default() }
    }

    fn root(&self) -> Package {
        let mut forms = Vec::new();
        for evaluation in self.evaluations {
            let drafts: Vec<_> =
                evaluation.outcomes.iter().map(|(set, o)| (*set, &o.root)).collect();
            let hooks = factor(&drafts, Set::ALL);
            let wanted = evaluation.outcomes.iter().map(|(set, outcome)| {
                let built = outcome.units.iter().filter(|unit| unit.role == Role::Default);
                let names =
                    built.filter_map(|unit| self.choice(&evaluation.name, &unit.name, *set));
                (*set, names.collect::<Vec<_>>())
            });
            for (platforms, names) in group(wanted) {
                let mut items = vec![Item::plain(Key::TargetType, "none")];
                items.extend(
                    names.iter().map(|name| Item::plain(Key::Dependencies, format!(":{name}"))),
                );
                items.extend(hooks.iter().cloned());
                forms.push(Form {
                    evaluation: &evaluation.name,
                    platforms,
                    within: Set::ALL,
                    items,
                });
            }
        }
        let body =
            Body { build_types: [0, 1].map(|index| self.shared_build_type(index)), ..body(forms) };
        Package { body, ..Package::default() }
    }

    /// DUB applies the root's build type to every package, so it holds what all of them ask for.
    fn shared_build_type(&self, index: usize) -> Option<Vec<Item>> {
        let units = self.evaluations.iter().flat_map(|e| &e.outcomes).flat_map(|(_, o)| &o.units);
        let built: Vec<_> =
            units.filter(|unit| unit.role == Role::Default).map(|u| &u.name).collect();
        let is_built = |package: &&Package| {
            self.chosen
                .iter()
                .any(|choice| choice.package == package.name && built.contains(&&choice.unit))
        };
        let packages: Vec<_> = self.packages.iter().filter(is_built).collect();
        let own = packages.iter().map(|package| package.body.build_types[index].clone());
        let shared = own.collect::<Option<Vec<_>>>().filter(|all| !all.is_empty());
        let shared = shared.map(|mut all| extract_common(&mut all.iter_mut().collect::<Vec<_>>()));
        for package in packages {
            for item in package.body.build_types[index].iter().flatten() {
                let is_shared = shared.as_ref().is_some_and(|shared| shared.contains(item));
                if let Some(origin) =
                    item.origin.filter(|_| !is_shared || item.value == "unittests")
                {
                    let advice = format!(
                        "a build of the root gives all targets one build type; for these flags, \
                         build :{} by name with -b {}",
                        package.name, BUILD_TYPES[index]
                    );
                    self.ledger.note(origin, Status::Manual, advice);
                }
            }
        }
        shared
    }
}

/// One body with a configuration for each form or, for a program, one body for each form.
fn bodies(forms: Vec<Form>, role: Role) -> Vec<(Set, Body)> {
    let is_program = |form: &Form| form.items.iter().any(|item| item.key == Key::MainSourceFile);
    let parts = match forms.iter().any(is_program) && role != Role::Helper {
        true => forms.into_iter().map(|form| vec![form]).collect(),
        false => vec![forms],
    };
    let join = |forms: Vec<Form>| {
        let within = forms.iter().fold(Set::NONE, |all, form| all | form.platforms);
        let forms = forms.into_iter().map(|form| Form { evaluation: "", within, ..form });
        (within, body(forms.collect()))
    };
    parts.into_iter().map(join).collect()
}
