//! Applies the `set` and `add` commands of hooks, which change the settings of sections.
//!
//! DUB has nothing like them, so they are carried out while migrating. Their timing matters: DSSS
//! reads some settings of a section before its first hook runs, and others only later.

use super::context::Context;
use super::sections::{self, Section, Sections};
use crate::dsss::paths;
use crate::dsss::read::Value;

/// The hooks of a section in the order of running, each with the keys that DSSS read after it.
const HOOKS: [(&str, &[&str]); 6] = [
    ("prebuild", &["postbuild", "exclude", "include"]),
    ("postbuild", &["preinstall", "preclean"]),
    ("preinstall", &["postinstall"]),
    ("postinstall", &[]),
    ("preclean", &["postclean"]),
    ("postclean", &[]),
];

/// Applies the hooks of a section, and returns the section with the settings that DSSS used.
///
/// What the hooks do to other sections lasts only if this one is built by default.
pub fn run_hooks(cx: &Context, sections: &mut Sections, index: usize, is_default: bool) -> Section {
    if is_default {
        apply_all(cx, sections, index)
    } else if has_assignments(&sections.list[index]) {
        apply_all(cx, &mut sections.clone(), index)
    } else {
        sections.list[index].clone()
    }
}

fn has_assignments(section: &Section) -> bool {
    let hooks = HOOKS.iter().filter_map(|(hook, _)| section.get(hook));
    hooks.flat_map(Value::commands).any(|command| assignment(&command.text).is_some())
}

fn apply_all(cx: &Context, sections: &mut Sections, index: usize) -> Section {
    // DSSS has read the flags and the target before it runs the first hook.
    let mut section = sections.list[index].clone();
    sections.begun.insert(index);
    for (hook, read_next) in HOOKS {
        apply(cx, sections, index, hook);
        for &key in read_next {
            if let Some(value) = sections.list[index].get(key) {
                section.settings.insert(key.to_owned(), value.clone());
            }
        }
    }
    section
}

/// One `set` or `add` command.
pub struct Assignment<'a> {
    /// Whether it is `add`.
    appends: bool,
    /// The section's name, `*` for all sections, or nothing for the global settings.
    section: &'a str,
    key: &'a str,
    text: &'a str,
}

/// Parses `set SECTION:KEY VALUE` or the same with `add`. Older guides write `SECTION.KEY`.
pub fn assignment(command: &str) -> Option<Assignment<'_>> {
    let (verb, rest) = command.split_once(' ')?;
    if verb != "set" && verb != "add" {
        return None;
    }
    let rest = rest.trim_start();
    let (place, text) = rest.split_once(' ').unwrap_or((rest, ""));
    let (section, key) = place.split_once(':').or(place.rsplit_once('.')).unwrap_or(("", place));
    Some(Assignment { appends: verb == "add", section, key, text })
}

/// Carries out the assignments in one hook of the section at `index`.
pub fn apply(cx: &Context, sections: &mut Sections, index: usize, hook: &str) {
    for command in sections.list[index].get(hook).map(Value::commands).unwrap_or_default() {
        let Some(Assignment { appends, section, key, text }) = assignment(&command.text) else {
            continue;
        };
        let path = paths::join(".", section);
        let is_named = |&index: &usize| section == "*" || sections.list[index].name == path;
        let named: Vec<_> = (0..sections.list.len()).filter(is_named).collect();
        if let Some(reason) = reason_for_no_effect(sections, &named, section, key) {
            cx.reporter.obsolete(&command, format!("{}: {reason}", command.text));
            continue;
        }
        cx.reporter.translated(&command, format!("{}: applied while migrating", command.text));
        for index in named {
            let value = Value::new(text, command.origin());
            sections::assign(cx.reporter, &mut sections.list[index].settings, key, value, appends);
        }
    }
}

/// Why setting `key` in the sections called `name` changed nothing.
fn reason_for_no_effect(
    sections: &Sections,
    named: &[usize],
    name: &str,
    key: &str,
) -> Option<String> {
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
