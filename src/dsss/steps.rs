//! Puts the sections of a project and its subdirs in the order in which DSSS built them, and
//! applies what their hooks `set` and `add` on the way.

use super::report::Status;
use super::sections::{self, Section, Sections, Settings, Type};
use super::tree::Conf;
use super::value::Value;
use super::{CONF_NAME, Context, paths};
use crate::diagnostic::Result;
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::rc::Rc;

/// The most subdirs that one evaluation enters, since they can name each other many times over.
const MOST_SUBDIRS: usize = 1000;

pub struct Step {
    /// The folder of the section's dsss.conf, where its paths and hooks start.
    pub dir: String,
    pub section: Section,
    /// Whether a plain `dsss build` builds it.
    pub default: bool,
    /// Whether neither it nor a subdir section above it says `noinstall`.
    pub installs: bool,
    /// Hooks that DSSS ran ahead of every section of a file, each with its folder.
    pub leading: Vec<(String, Value)>,
    /// The buildflags of the subdir sections above it.
    pub inherited: Vec<Value>,
    pub requires: Vec<Value>,
    /// The paths of all sections in its file.
    pub siblings: Rc<BTreeSet<String>>,
}

impl Step {
    /// The same on every platform.
    pub fn id(&self) -> String {
        format!("{}\n{}", self.dir, self.section.name)
    }
}

/// The top file's global settings, and every step.
pub fn collect(cx: &Context, conf: &Conf) -> Result<(Settings, Vec<Step>)> {
    let entered = vec![cx.tree.identity(conf.dir())];
    let mut walk = Walk { cx, steps: Vec::new(), leading: Vec::new(), entered };
    let global = walk.file(conf, None)?;
    Ok((global, walk.steps))
}

struct Walk<'a> {
    cx: &'a Context<'a>,
    steps: Vec<Step>,
    leading: Vec<(String, Value)>,
    entered: Vec<PathBuf>,
}

impl Walk<'_> {
    fn file(&mut self, conf: &Conf, parent: Option<&Step>) -> Result<Settings> {
        let inherited = |parent: &Step| {
            parent.inherited.iter().chain(parent.section.get("buildflags")).cloned().collect()
        };
        let mut sections = sections::evaluate(self.cx, conf);
        let mut order = chosen(self.cx, &sections);
        let chosen = order.clone();
        order.extend((0..sections.list.len()).filter(|index| !chosen.contains(index)));
        order.sort_by_key(|&index| sections.list[index].kind == Type::Binary);
        let siblings = Rc::new(sections.list.iter().map(|section| section.path.clone()).collect());
        for &index in &order {
            if chosen.contains(&index) && sections.list[index].kind == Type::Library {
                for key in ["predigen", "postdigen"] {
                    apply(self.cx, &mut sections, index, key);
                    let hook = sections.list[index].get(key);
                    self.leading.extend(hook.map(|hook| (conf.dir().to_owned(), hook.clone())));
                }
            }
        }
        for index in order {
            let section = run(self.cx, &mut sections, index, chosen.contains(&index));
            let requires = [sections.global.get("requires"), section.get("requires")];
            let mut step = Step {
                dir: conf.dir().to_owned(),
                default: parent.is_none_or(|parent| parent.default) && chosen.contains(&index),
                installs: parent.is_none_or(|parent| parent.installs)
                    && section.get("noinstall").is_none(),
                leading: Vec::new(),
                inherited: parent.map(inherited).unwrap_or_default(),
                requires: requires.into_iter().flatten().flat_map(Value::words).collect(),
                siblings: Rc::clone(&siblings),
                section,
            };
            if step.section.kind == Type::Subdir {
                self.subdir(&step)?;
            } else {
                step.leading = std::mem::take(&mut self.leading);
            }
            self.steps.push(step);
        }
        Ok(sections.global)
    }

    fn subdir(&mut self, step: &Step) -> Result<()> {
        let Step { section, .. } = step;
        let note = |status, message: String| self.cx.ledger.note(section.origin, status, message);
        let path = paths::join(&section.path, CONF_NAME);
        let identity = self.cx.tree.identity(&section.path);
        if !self.cx.tree.is_file(&path) {
            note(Status::Manual, format!("{path} does not exist; restore it and migrate again"));
        } else if self.entered.contains(&identity) || self.entered.len() > MOST_SUBDIRS {
            note(Status::Obsolete, format!("{path} is already part of the project"));
        } else {
            note(Status::Translated, format!("the sections of {path} join this recipe"));
            self.entered.push(identity);
            let conf = self.cx.tree.conf(&path)?;
            let global = self.file(&conf, Some(step))?;
            for value in global.values() {
                self.cx.ledger.unused(
                    value,
                    "a subdir has no package of its own: its sections join the top one",
                );
            }
        }
        Ok(())
    }
}

/// The sections that `defaulttargets` names, in its order.
fn chosen(cx: &Context, sections: &Sections) -> Vec<usize> {
    let all = 0..sections.list.len();
    let Some(targets) = sections.global.get("defaulttargets") else { return all.collect() };
    cx.ledger.translated(targets, "the dependencies of the root package");
    let mut chosen = Vec::new();
    for word in targets.words() {
        let pattern = paths::join(".", &word.text);
        let names = |&index: &usize| {
            let section = &sections.list[index];
            let target = match section.get("target") {
                Some(target) => &paths::join(".", &target.text),
                None if section.path.is_empty() => section.variant().unwrap_or_default(),
                None => paths::without_extension(&section.name),
            };
            targets.text == "all"
                || [&section.name, target].iter().any(|n| paths::matches(&pattern, n))
        };
        let named: Vec<_> = all.clone().filter(names).collect();
        if named.is_empty() {
            let message = format!("no section is called {pattern}; check what should be built");
            cx.ledger.manual(&word, message);
        }
        for index in named {
            if !chosen.contains(&index) {
                chosen.push(index);
            }
        }
    }
    if chosen.is_empty() { all.collect() } else { chosen }
}

/// A section as it is when DSSS has built it. What its hooks do to the other sections lasts only if
/// it is built by default.
fn run(cx: &Context, sections: &mut Sections, index: usize, lasts: bool) -> Section {
    let mut scratch;
    let sections = if lasts {
        sections
    } else {
        scratch = sections.clone();
        &mut scratch
    };
    // DSSS has read the flags and the target before it runs the first hook.
    let mut section = sections.list[index].clone();
    sections.begun.push(index);
    let stages: [(&str, &[&str]); 6] = [
        ("prebuild", &["postbuild", "exclude", "include"]),
        ("postbuild", &["preinstall", "preclean"]),
        ("preinstall", &["postinstall"]),
        ("postinstall", &[]),
        ("preclean", &["postclean"]),
        ("postclean", &[]),
    ];
    for (hook, read_next) in stages {
        apply(cx, sections, index, hook);
        for &key in read_next {
            section.settings.extend(sections.list[index].get(key).map(|v| (key.into(), v.clone())));
        }
    }
    section
}

/// Whether a command is `add` rather than `set`, and its arguments.
pub fn assignment(command: &str) -> Option<(bool, &str)> {
    let (verb, rest) = command.split_once(' ')?;
    matches!(verb, "set" | "add").then(|| (verb == "add", rest.trim_start()))
}

fn apply(cx: &Context, sections: &mut Sections, index: usize, hook: &str) {
    for command in sections.list[index].get(hook).map(Value::commands).unwrap_or_default() {
        let Some((appends, rest)) = assignment(&command.text) else { continue };
        let (place, text) = rest.split_once(' ').unwrap_or((rest, ""));
        let (name, key) = place.split_once(':').or(place.rsplit_once('.')).unwrap_or(("", place));
        let (value, path) = (Value::new(text, command.origin()), paths::join(".", name));
        let is_named = |&index: &usize| name == "*" || sections.list[index].name == path;
        let named: Vec<_> = (0..sections.list.len()).filter(is_named).collect();
        if let Some(reason) = futility(sections, &named, name, key) {
            cx.ledger.obsolete(&command, format!("{}: {reason}", command.text));
            continue;
        }
        cx.ledger.translated(&command, format!("{}: applied while migrating", command.text));
        for index in named {
            let settings = &mut sections.list[index].settings;
            sections::assign(cx.ledger, settings, key, value.clone(), appends);
        }
    }
}

/// Why setting `key` in the sections called `name` changed nothing.
fn futility(sections: &Sections, named: &[usize], name: &str, key: &str) -> Option<String> {
    let read_first = key.ends_with("flags") || matches!(key, "target" | "prebuild");
    if name.is_empty() {
        let reason = "with no section named, DSSS changed a global setting that nothing read, \
                      although its guide says otherwise";
        Some(reason.to_owned())
    } else if !sections::is_known(key) {
        Some(sections::unknown_key(key))
    } else if named.is_empty() {
        Some(format!("no section is called {name}"))
    } else if key == "type" {
        Some("a hook cannot change a section's type".to_owned())
    } else {
        let too_late = read_first && named.iter().all(|index| sections.begun.contains(index));
        too_late.then(|| "DSSS had already read that setting when the hook ran".to_owned())
    }
}
