//! The sections and settings that DSSS saw in one file on one platform.

use super::report::{Ledger, Origin, Status};
use super::syntax::Kind;
use super::tree::Conf;
use super::value::Value;
use super::{Context, paths};
use std::collections::BTreeMap;

const GLOBAL_KEYS: [&str; 4] = ["name", "version", "requires", "defaulttargets"];
const SECTION_KEYS: &str = "type target buildflags debugflags releaseflags exclude include shared \
    soversion noinstall requires predigen postdigen prebuild postbuild preinstall postinstall \
    preclean postclean";

pub type Settings = BTreeMap<String, Value>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Binary,
    Library,
    SourceLibrary,
    Special,
    Subdir,
}

#[derive(Clone, Debug)]
pub struct Section {
    /// The header's text.
    pub name: String,
    pub origin: Origin,
    /// The file or folder, from the project's folder. Empty for `[+name]`.
    pub path: String,
    pub kind: Type,
    pub settings: Settings,
}

impl Section {
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.settings.get(key)
    }

    /// Gives a reason for each of its own settings, in case nothing has been made of it.
    pub fn close(&self, ledger: &Ledger) {
        for (key, value) in &self.settings {
            let reason = match value.text.trim_matches([' ', ';']) {
                "" => "it is empty".to_owned(),
                _ => format!("DSSS makes no use of `{key}` in a section like this"),
            };
            ledger.unused(value, reason);
        }
    }

    /// What follows the `+` in the header.
    pub fn variant(&self) -> Option<&str> {
        self.name.split_once('+').map(|(_, variant)| variant)
    }
}

#[derive(Clone)]
pub struct Sections {
    pub global: Settings,
    /// Those whose file or folder exists, in written order.
    pub list: Vec<Section>,
    /// The indices of those that DSSS has begun to build.
    pub begun: Vec<usize>,
}

pub fn evaluate(cx: &Context, conf: &Conf) -> Sections {
    let mut blocks = read(cx, conf);
    let mut take = |name: &str| {
        let index = blocks.iter().position(|block| block.name == name);
        index.map(|index| blocks.remove(index).settings).unwrap_or_default()
    };
    let (mut global, defaults) = (take(""), take("*"));
    for (key, value) in &global {
        if !GLOBAL_KEYS.contains(&key.as_str()) {
            cx.ledger.unused(value, "no section inherits it from here; only [*] is inherited");
        }
    }
    for key in ["requires", "defaulttargets"] {
        if let Some(value) = defaults.get(key) {
            global.entry(key.to_owned()).or_insert_with(|| value.clone());
        }
    }
    let list = blocks.into_iter().filter_map(|block| section(cx, conf, block, &defaults)).collect();
    for value in defaults.values() {
        cx.ledger.unused(value, "no section takes it: each has its own, or has no use for it");
    }
    Sections { global, list, begun: Vec::new() }
}

/// A header and the settings under it.
struct Block {
    name: String,
    origin: Origin,
    settings: Settings,
}

fn read(cx: &Context, conf: &Conf) -> Vec<Block> {
    let top = Origin { file: conf.index, line: 0 };
    let mut blocks = vec![Block { name: String::new(), origin: top, settings: Settings::new() }];
    let mut current = 0;
    for item in &conf.items {
        if !item.conditions.iter().all(|(identifier, set)| cx.world.has(identifier) == *set) {
            continue;
        }
        let origin = Origin { line: item.line, ..top };
        match &item.kind {
            Kind::Header(name) => current = open(cx.ledger, &mut blocks, name, origin),
            Kind::Setting { key, value, appends } => {
                let value = Value::new(value, origin);
                if is_known(key) {
                    assign(cx.ledger, &mut blocks[current].settings, key, value, *appends);
                } else {
                    cx.ledger.unused(&value, unknown_key(key));
                }
            }
            _ => {}
        }
    }
    blocks
}

fn open(ledger: &Ledger, blocks: &mut Vec<Block>, name: &str, origin: Origin) -> usize {
    let name = if name.is_empty() { String::new() } else { paths::join(".", name) };
    match name.as_str() {
        "" => ledger.note(origin, Status::Translated, "the settings of the project"),
        "*" => ledger.note(origin, Status::Translated, "copied to each section that lacks the key"),
        _ => {}
    }
    let Some(index) = blocks.iter().position(|block| block.name == name) else {
        blocks.push(Block { name, origin, settings: Settings::new() });
        return blocks.len() - 1;
    };
    let old =
        std::mem::replace(&mut blocks[index], Block { name, origin, settings: Settings::new() });
    for value in old.settings.values().chain([&Value::new("", old.origin)]) {
        ledger.unused(value, format!("the repeated header on line {} discards it", origin.line));
    }
    index
}

pub fn assign(ledger: &Ledger, settings: &mut Settings, key: &str, value: Value, appends: bool) {
    match settings.get_mut(key) {
        Some(old) if appends => old.append(&value),
        Some(old) => {
            ledger.unused(old, format!("line {} replaces it", value.origin().line));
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

pub fn unknown_key(key: &str) -> String {
    let near = known_keys().find(|known| strsim::damerau_levenshtein(known, key) <= 2);
    let hint = near.map(|near| format!(" (`{near}` may have been meant)")).unwrap_or_default();
    format!("DSSS has no setting `{key}` and ignored it{hint}")
}

fn section(cx: &Context, conf: &Conf, block: Block, defaults: &Settings) -> Option<Section> {
    let Block { name, origin, mut settings } = block;
    let found = locate(cx, conf, &name, origin).and_then(|path| {
        let kind = kind(cx, &path, settings.get("type"), origin)?;
        Some((path, kind))
    });
    let Some((path, kind)) = found else {
        settings.values().for_each(|value| cx.ledger.unused(value, "its section is left out"));
        return None;
    };
    for (key, value) in defaults.iter().filter(|(key, _)| !matches!(&key[..], "type" | "target")) {
        if !settings.contains_key(key) {
            settings.insert(key.clone(), value.clone());
        }
    }
    Some(Section { name, origin, path, kind, settings })
}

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
        cx.ledger.note(origin, Status::Manual, message);
    }
    found
}

fn kind(cx: &Context, path: &str, written: Option<&Value>, origin: Origin) -> Option<Type> {
    let is_dir = cx.tree.is_dir(path);
    let kind = match written.map(|value| value.text.as_str()) {
        None if path.is_empty() => Ok(Type::Special),
        None if is_dir => Ok(Type::Library),
        Some("special") => Ok(Type::Special),
        None | Some("binary") if path.ends_with(".d") && !is_dir => Ok(Type::Binary),
        None if path.ends_with(".brf") => Err("a response file is not read: give its main file a \
                                               section and its flags to buildflags"),
        None | Some("binary") => Err("a binary needs a .d file: name one in the header"),
        Some("library") if !path.is_empty() => Ok(Type::Library),
        Some("sourcelibrary") if !path.is_empty() => Ok(Type::SourceLibrary),
        Some("subdir") if is_dir => Ok(Type::Subdir),
        Some(_) => Err("DSSS built nothing for this type here: use binary, library, \
                        sourcelibrary, special or subdir"),
    };
    match (kind, written) {
        (Ok(_), Some(value)) => cx.ledger.translated(value, "the kind of target"),
        (Ok(_), None) => {}
        (Err(cause), _) => {
            let message = format!("{cause}, and migrate again");
            cx.ledger.note(written.map_or(origin, Value::origin), Status::Manual, message);
            cx.ledger.unused(&Value::new("", origin), "the section is left out");
        }
    }
    kind.ok()
}
