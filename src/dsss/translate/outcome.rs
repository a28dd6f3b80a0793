//! Translates the whole project for one scenario.
//!
//! The hooks are translated first, because they may generate sources. The libraries come next,
//! because programs import from them, and then the programs. Last, the schedule hands each hook to
//! a package.

use super::draft::Draft;
use super::hooks::{self, Effects, Hooks};
use super::identity::identity;
use super::schedule::{Schedule, Scheduled};
use super::target::{Target, keep_identifiers_apart};
use super::trace::Library;
use super::unit::{Role, Unit};
use super::{binary, library, shared};
use crate::diagnostic::Result;
use crate::dsss::evaluate::{Context, SectionType, Step, collect_steps};
use crate::dsss::read::Conf;
use std::collections::HashMap;

/// What the project becomes in one scenario.
pub struct Outcome {
    /// The package's name and version.
    pub identity: Draft,
    /// The hooks that belong to the root package.
    pub root: Draft,
    /// The packages, each after those that it depends on.
    pub units: Vec<Unit>,
    /// The index in `units` for each name.
    indices: HashMap<String, usize>,
    /// Pairs of packages of which the first must be built before the second.
    pub order: Vec<(String, String)>,
}

impl Outcome {
    pub fn of(cx: &Context, conf: &Conf) -> Result<Self> {
        let (global, steps) = collect_steps(cx, conf)?;
        let hooks: Vec<_> = steps.iter().map(|step| hooks::of_step(cx, step)).collect();
        let targets = targets(cx, &steps, &hooks)?;
        let identity = identity(cx, &global);

        let builds_anything =
            targets.iter().flatten().any(|target| target.unit.role == Role::Default);
        let mut schedule = Schedule::new(cx, builds_anything);
        let mut helpers = Vec::new();
        for ((step, hooks), mut target) in steps.iter().zip(hooks).zip(targets) {
            if let Some(target) = &mut target {
                helpers.append(&mut target.helpers);
            }
            for script in &hooks.scripts {
                helpers.push(binary::script(cx, script)?);
            }
            schedule.add(step, hooks, target);
            step.section.report_unused(cx.reporter);
        }

        let Scheduled { root, units, order } = schedule.finish();
        let mut outcome =
            Self { identity, root, units: Vec::new(), indices: HashMap::new(), order };
        for unit in units.into_iter().chain(helpers) {
            // Several hooks may need the same helper.
            if !outcome.indices.contains_key(&unit.name) {
                outcome.indices.insert(unit.name.clone(), outcome.units.len());
                outcome.units.push(unit);
            }
        }
        keep_identifiers_apart(cx, &mut outcome.units)?;
        Ok(outcome)
    }

    pub fn unit(&self, name: &str) -> Option<&Unit> {
        self.indices.get(name).map(|&index| &self.units[index])
    }

    /// Whether it gives a recipe anything to do.
    pub fn has_content(&self) -> bool {
        !self.root.entries.is_empty() || self.units.iter().any(|unit| unit.role != Role::Helper)
    }
}

/// Makes the package of each step that has sources.
fn targets(cx: &Context, steps: &[Step], hooks: &[Hooks]) -> Result<Vec<Option<Target>>> {
    let is_compiled =
        |step: &&Step| matches!(step.section.kind, SectionType::Binary | SectionType::Library);
    let has_one_target = steps.iter().filter(is_compiled).count() == 1;
    let compiles_by_default = steps.iter().filter(is_compiled).any(|step| step.default);

    let mut targets: Vec<Option<Target>> = steps.iter().map(|_| None).collect();
    let mut libraries = Vec::new();
    for_each_step(steps, hooks, |index, step, effects| {
        let kind = match step.section.kind {
            SectionType::Library => "staticLibrary",
            SectionType::SourceLibrary if compiles_by_default => "sourceLibrary",
            // DUB refuses to build a project that has only source libraries.
            SectionType::SourceLibrary => "library",
            _ => return Ok(()),
        };
        let Some(mut target) = library::library(cx, step, kind, effects)? else { return Ok(()) };
        if step.section.kind == SectionType::Library {
            libraries.push(Library::new(cx, &target.unit));
            shared::add_twin(cx, step, &mut target, has_one_target);
        } else if compiles_by_default {
            target.unit.role = Role::Optional;
        }
        targets[index] = Some(target);
        Ok(())
    })?;
    for_each_step(steps, hooks, |index, step, effects| {
        if step.section.kind == SectionType::Binary {
            targets[index] = Some(binary::binary(cx, step, &libraries, effects)?);
        }
        Ok(())
    })?;
    Ok(targets)
}

/// Visits each step with its index, and with the effects of the hooks that can have run by then:
/// its own, and those of the earlier steps that are built by default.
fn for_each_step(
    steps: &[Step],
    hooks: &[Hooks],
    mut visit: impl FnMut(usize, &Step, &Effects) -> Result<()>,
) -> Result<()> {
    let mut so_far = Effects::default();
    for (index, step) in steps.iter().enumerate() {
        if step.default {
            so_far.extend(&hooks[index].effects);
            visit(index, step, &so_far)?;
        } else {
            let mut with_own = so_far.clone();
            with_own.extend(&hooks[index].effects);
            visit(index, step, &with_own)?;
        }
    }
    Ok(())
}
