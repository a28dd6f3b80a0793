//! Puts the sections of a project and of its subdirs in the order in which DSSS built them.
//!
//! Within a file, the sections that `defaulttargets` names come first, and binaries come after all
//! others. The steps of a subdir stand where its section stood.

use super::assignments;
use super::context::Context;
use super::sections::{self, Section, SectionType, Sections, Settings};
use crate::diagnostic::Result;
use crate::dsss::paths;
use crate::dsss::read::{CONF_NAME, Conf, Value};
use crate::dsss::status::Status;
use crate::glob;
use indexmap::IndexSet;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::rc::Rc;

/// The most subdirs that one evaluation enters, since they can name each other many times over.
const MOST_SUBDIRS: usize = 1000;

/// A section at its place in the build, with what it takes from its surroundings.
pub struct Step {
    /// The folder of the section's dsss.conf, where its paths and hooks start.
    pub dir: String,
    pub section: Section,
    /// Whether a plain `dsss build` builds it.
    pub default: bool,
    /// Whether it is installed: neither it nor a subdir section above it says `noinstall`.
    pub installs: bool,
    /// The `predigen` and `postdigen` hooks that run before it, each with its folder.
    pub leading: Vec<(String, Value)>,
    /// The buildflags of the subdir sections above it.
    pub inherited: Vec<Value>,
    /// The packages that its file and its section name in `requires`.
    pub requires: Vec<Value>,
    /// The paths of all sections in its file.
    pub siblings: Rc<BTreeSet<String>>,
}

impl Step {
    /// Tells the step from all others, and is the same in every scenario.
    pub fn id(&self) -> String {
        format!("{}\n{}", self.dir, self.section.name)
    }
}

/// Returns the global settings of the top dsss.conf, and the steps of the whole project in order.
pub fn collect_steps(cx: &Context, conf: &Conf) -> Result<(Settings, Vec<Step>)> {
    let entered = BTreeSet::from([cx.tree.identity(conf.dir())]);
    let mut walk = Walk { cx, steps: Vec::new(), leading: Vec::new(), entered };
    let global = walk.file(conf, None)?;
    Ok((global, walk.steps))
}

/// A walk through a dsss.conf and those of its subdirs.
struct Walk<'a> {
    cx: &'a Context<'a>,
    steps: Vec<Step>,
    /// The `leading` hooks of the next step.
    leading: Vec<(String, Value)>,
    /// The folders whose dsss.conf has been entered.
    entered: BTreeSet<PathBuf>,
}

impl Walk<'_> {
    /// Adds the steps of one file, and returns its global settings. `parent` is the subdir section
    /// that led to it.
    fn file(&mut self, conf: &Conf, parent: Option<&Step>) -> Result<Settings> {
        let mut sections = sections::evaluate(self.cx, conf);
        let defaults = default_targets(self.cx, &sections);
        let mut order: Vec<_> = defaults.iter().copied().collect();
        order.extend((0..sections.list.len()).filter(|index| !defaults.contains(index)));
        // DSSS builds the binaries last.
        order.sort_by_key(|&index| sections.list[index].kind == SectionType::Binary);

        for &index in &order {
            if defaults.contains(&index) && sections.list[index].kind == SectionType::Library {
                self.add_digen_hooks(conf, &mut sections, index);
            }
        }

        let siblings = Rc::new(sections.list.iter().map(|section| section.path.clone()).collect());
        let mut inherited = Vec::new();
        if let Some(parent) = parent {
            inherited.extend(parent.inherited.iter().cloned());
            inherited.extend(parent.section.get("buildflags").cloned());
        }
        for index in order {
            let is_default = defaults.contains(&index);
            let section = assignments::run_hooks(self.cx, &mut sections, index, is_default);
            let requires = [sections.global.get("requires"), section.get("requires")];
            let may_install = parent.is_none_or(|parent| parent.installs);
            let mut step = Step {
                dir: conf.dir().to_owned(),
                default: is_default && parent.is_none_or(|parent| parent.default),
                installs: may_install && section.get("noinstall").is_none(),
                leading: Vec::new(),
                inherited: inherited.clone(),
                requires: requires.into_iter().flatten().flat_map(Value::words).collect(),
                siblings: Rc::clone(&siblings),
                section,
            };
            if step.section.kind == SectionType::Subdir {
                self.subdir(&step)?;
            } else {
                step.leading = std::mem::take(&mut self.leading);
            }
            self.steps.push(step);
        }
        Ok(sections.global)
    }

    /// DSSS generated the `.di` files of all libraries, with these hooks, before it built anything.
    fn add_digen_hooks(&mut self, conf: &Conf, sections: &mut Sections, index: usize) {
        for key in ["predigen", "postdigen"] {
            assignments::apply(self.cx, sections, index, key);
            if let Some(hook) = sections.list[index].get(key) {
                self.leading.push((conf.dir().to_owned(), hook.clone()));
            }
        }
    }

    fn subdir(&mut self, step: &Step) -> Result<()> {
        let section = &step.section;
        let note = |status, message: String| self.cx.reporter.note(section.origin, status, message);
        let path = paths::join(&section.path, CONF_NAME);
        let identity = self.cx.tree.identity(&section.path);
        if !self.cx.tree.is_file(&path) {
            note(Status::Manual, format!("{path} does not exist; restore it and migrate again"));
        } else if self.entered.contains(&identity) || self.entered.len() > MOST_SUBDIRS {
            note(Status::Obsolete, format!("{path} is already part of the project"));
        } else {
            note(Status::Translated, format!("the sections of {path} join this recipe"));
            self.entered.insert(identity);
            let conf = self.cx.tree.conf(&path)?;
            let reason = "a subdir has no package of its own: its sections join the top one";
            for value in self.file(&conf, Some(step))?.values() {
                self.cx.reporter.unused(value, reason);
            }
        }
        Ok(())
    }
}

/// The indices of the sections that `defaulttargets` names, in its order. If it names none, or is
/// absent, they are all built.
fn default_targets(cx: &Context, sections: &Sections) -> IndexSet<usize> {
    let all = 0..sections.list.len();
    let Some(targets) = sections.global.get("defaulttargets") else { return all.collect() };
    cx.reporter.translated(targets, "the dependencies of the root package");
    if targets.text == "all" && !all.is_empty() {
        return all.collect();
    }
    let mut by_name = BTreeMap::<String, Vec<usize>>::new();
    for (index, section) in sections.list.iter().enumerate() {
        for name in [section.name.clone(), target_name(section)] {
            by_name.entry(name).or_default().push(index);
        }
    }
    let mut chosen = IndexSet::new();
    for word in targets.words() {
        let pattern = paths::join(".", &word.text);
        let named: BTreeSet<usize> = if pattern.contains(['*', '?', '[']) {
            let matching =
                by_name.iter().filter(|(name, _)| glob::matches_without_braces(&pattern, name));
            matching.flat_map(|(_, indices)| indices).copied().collect()
        } else {
            by_name.get(&pattern).into_iter().flatten().copied().collect()
        };
        if named.is_empty() {
            let message = format!("no section is called {pattern}; check what should be built");
            cx.reporter.manual(&word, message);
        }
        chosen.extend(named);
    }
    if chosen.is_empty() { all.collect() } else { chosen }
}

/// The name by which `defaulttargets` may call a section, besides its header.
fn target_name(section: &Section) -> String {
    match section.get("target") {
        Some(target) => paths::join(".", &target.text),
        None if section.path.is_empty() => section.variant().unwrap_or_default().to_owned(),
        None => paths::without_extension(&section.name).to_owned(),
    }
}
