//! Works out the sections and settings that DSSS saw in one dsss.conf, in one scenario.
//!
//! The statements whose conditions hold are gathered under their headers. `[*]` then fills in the
//! keys that a section lacks, and each section gets its path and its type. A section whose path is
//! gone is left out, as DSSS left it out.

use super::context::Context;
use crate::dsss::paths;
use crate::dsss::read::{Conf, Origin, StatementKind, Value};
use crate::dsss::report::Reporter;
use crate::dsss::status::Status;
use indexmap::IndexMap;
use std::collections::{BTreeMap, BTreeSet};

const GLOBAL_KEYS: [&str; 4] = ["name", "version", "requires", "defaulttargets"];
const SECTION_KEYS: &str = "type target buildflags debugflags releaseflags exclude include shared \
    soversion noinstall requires predigen postdigen prebuild postbuild preinstall postinstall \
    preclean postclean";

/// The settings of a section, by their keys in lower case.
pub type Settings = BTreeMap<String, Value>;

/// The values of a section's `type`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SectionType {
    Binary,
    Library,
    SourceLibrary,
    /// A section that has only hooks.
    Special,
    /// A folder with a dsss.conf of its own.
    Subdir,
}

/// A section that DSSS could build, with the settings that it takes from `[*]`.
#[derive(Clone, Debug)]
pub struct Section {
    /// The header's text.
    pub name: String,
    pub origin: Origin,
    /// The file or folder, from the project's folder. Empty for `[+name]`.
    pub path: String,
    pub kind: SectionType,
    pub settings: Settings,
}

impl Section {
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.settings.get(key)
    }

    /// Gives each setting a reason for having no effect. The report uses that reason only for the
    /// settings that nothing was made of.
    pub fn report_unused(&self, reporter: &Reporter) {
        for (key, value) in &self.settings {
            let reason = match value.text.trim_matches([' ', ';']) {
                "" => "it is empty".to_owned(),
                _ => format!("DSSS makes no use of `{key}` in a section like this"),
            };
            reporter.unused(value, reason);
        }
    }

    /// What follows the `+` in the header.
    pub fn variant(&self) -> Option<&str> {
        self.name.split_once('+').map(|(_, variant)| variant)
    }
}

/// The content of one dsss.conf in one scenario.
#[derive(Clone)]
pub struct Sections {
    /// The settings above the first header, or under `[]`.
    pub global: Settings,
    /// The sections whose file or folder exists, in written order.
    pub list: Vec<Section>,
    /// The indices of the sections that DSSS has begun to build.
    pub begun: BTreeSet<usize>,
}

pub fn evaluate(cx: &Context, conf: &Conf) -> Sections {
    let mut blocks = read(cx, conf);
    let mut take = |name: &str| blocks.shift_remove(name).map(|block| block.settings);
    let mut global = take("").unwrap_or_default();
    let defaults = take("*").unwrap_or_default();
    for (key, value) in &global {
        if !GLOBAL_KEYS.contains(&key.as_str()) {
            cx.reporter.unused(value, "no section inherits it from here; only [*] is inherited");
        }
    }
    for key in ["requires", "defaulttargets"] {
        if let Some(value) = defaults.get(key) {
            global.entry(key.to_owned()).or_insert_with(|| value.clone());
        }
    }
    let list = blocks
        .into_iter()
        .filter_map(|(name, block)| section(cx, conf, name, block, &defaults))
        .collect();
    for value in defaults.values() {
        cx.reporter.unused(value, "no section takes it: each has its own, or has no use for it");
    }
    Sections { global, list, begun: BTreeSet::new() }
}

/// The settings under one header.
struct Block {
    origin: Origin,
    settings: Settings,
}

/// Blocks by the names in their headers, in written order. The global settings have the empty name.
type Blocks = IndexMap<String, Block>;

/// Runs the statements whose conditions hold.
fn read(cx: &Context, conf: &Conf) -> Blocks {
    let top = Origin { file: conf.index, line: 0 };
    let mut blocks = Blocks::new();
    blocks.insert(String::new(), Block { origin: top, settings: Settings::new() });
    let mut current = 0;
    for statement in &conf.statements {
        if !statement.conditions.iter().all(|(name, is_set)| cx.scenario.has(name) == *is_set) {
            continue;
        }
        let origin = Origin { line: statement.line, ..top };
        match &statement.kind {
            StatementKind::Header(name) => current = open(cx.reporter, &mut blocks, name, origin),
            StatementKind::Setting { key, value, appends } => {
                let value = Value::new(value, origin);
                if is_known(key) {
                    assign(cx.reporter, &mut blocks[current].settings, key, value, *appends);
                } else {
                    cx.reporter.unused(&value, unknown_key(key));
                }
            }
            _ => {}
        }
    }
    blocks
}

/// Starts a block and returns its index. As in DSSS, an earlier block of that name is emptied.
fn open(reporter: &Reporter, blocks: &mut Blocks, name: &str, origin: Origin) -> usize {
    let name = if name.is_empty() { String::new() } else { paths::join(".", name) };
    match name.as_str() {
        "" => reporter.note(origin, Status::Translated, "the settings of the project"),
        "*" => {
            reporter.note(origin, Status::Translated, "copied to each section that lacks the key")
        }
        _ => {}
    }
    let (index, earlier) = blocks.insert_full(name, Block { origin, settings: Settings::new() });
    if let Some(earlier) = earlier {
        let reason = format!("the repeated header on line {} discards it", origin.line);
        reporter.unused(&Value::new("", earlier.origin), &reason);
        for value in earlier.settings.values() {
            reporter.unused(value, &reason);
        }
    }
    index
}

/// Carries out `key = value`, or `key += value` if `appends` is set.
pub fn assign(
    reporter: &Reporter,
    settings: &mut Settings,
    key: &str,
    value: Value,
    appends: bool,
) {
    match settings.get_mut(key) {
        Some(old) if appends => old.append(&value),
        Some(old) => {
            reporter.unused(old, format!("line {} replaces it", value.origin().line));
            *old = value;
        }
        None => drop(settings.insert(key.to_owned(), value)),
    }
}

fn known_keys() -> impl Iterator<Item = &'static str> {
    SECTION_KEYS.split(' ').chain(GLOBAL_KEYS)
}

pub fn is_known(key: &str) -> bool {
    known_keys().any(|known| known == key)
}

/// Says that DSSS ignored a key, and suggests the one that may have been meant.
pub fn unknown_key(key: &str) -> String {
    let near = known_keys().find(|known| strsim::damerau_levenshtein(known, key) <= 2);
    let hint = near.map(|near| format!(" (`{near}` may have been meant)")).unwrap_or_default();
    format!("DSSS has no setting `{key}` and ignored it{hint}")
}

/// Makes a section of a block, unless DSSS could build nothing from it.
fn section(
    cx: &Context,
    conf: &Conf,
    name: String,
    block: Block,
    defaults: &Settings,
) -> Option<Section> {
    let Block { origin, mut settings } = block;
    let path = locate(cx, conf, &name, origin);
    let kind = path.as_ref().and_then(|path| section_type(cx, path, settings.get("type"), origin));
    let (Some(path), Some(kind)) = (path, kind) else {
        for value in settings.values() {
            cx.reporter.unused(value, "its section is left out");
        }
        return None;
    };
    for (key, value) in defaults {
        // DSSS gives each section its own type and target before it looks at `[*]`.
        if key != "type" && key != "target" {
            settings.entry(key.clone()).or_insert_with(|| value.clone());
        }
    }
    Some(Section { name, origin, path, kind, settings })
}

/// Finds the file or folder that a header names, and reports it if it is gone.
fn locate(cx: &Context, conf: &Conf, name: &str, origin: Origin) -> Option<String> {
    let written = name.split('+').next().unwrap_or_default();
    if written.is_empty() {
        return Some(String::new());
    }
    let path = paths::join(conf.dir(), written);
    // DSSS drops the spaces in a header.
    let found = cx.tree.spelling(&path).or_else(|| cx.tree.spelling(&path.replace(' ', "")));
    if found.is_none() {
        let advice = cx.tree.missing_advice(&path);
        let message =
            format!("{path} does not exist, so the section is left out, as in DSSS; {advice}");
        cx.reporter.note(origin, Status::Manual, message);
    }
    found
}

/// The type that a section asks for, or that its path implies. An unusable one is reported.
fn section_type(
    cx: &Context,
    path: &str,
    written: Option<&Value>,
    origin: Origin,
) -> Option<SectionType> {
    let is_dir = cx.tree.is_dir(path);
    let kind = match written.map(|value| value.text.as_str()) {
        None if path.is_empty() => Ok(SectionType::Special),
        None if is_dir => Ok(SectionType::Library),
        Some("special") => Ok(SectionType::Special),
        None | Some("binary") if path.ends_with(".d") && !is_dir => Ok(SectionType::Binary),
        None if path.ends_with(".brf") => Err("a response file is not read: give its main file a \
                                               section and its flags to buildflags"),
        None | Some("binary") => Err("a binary needs a .d file: name one in the header"),
        Some("library") if !path.is_empty() => Ok(SectionType::Library),
        Some("sourcelibrary") if !path.is_empty() => Ok(SectionType::SourceLibrary),
        Some("subdir") if is_dir => Ok(SectionType::Subdir),
        Some(_) => Err("DSSS built nothing for this type here: use binary, library, \
                        sourcelibrary, special or subdir"),
    };
    match (kind, written) {
        (Ok(_), Some(value)) => cx.reporter.translated(value, "the kind of target"),
        (Ok(_), None) => {}
        (Err(cause), _) => {
            let message = format!("{cause}, and migrate again");
            cx.reporter.note(written.map_or(origin, Value::origin), Status::Manual, message);
            cx.reporter.unused(&Value::new("", origin), "the section is left out");
        }
    }
    kind.ok()
}
