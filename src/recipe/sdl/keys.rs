//! The JSON keys that stand for SDL names, and the names of the `x:` hints, which dub ignores.

use crate::recipe::node::{Member, Node, Value};
use crate::recipe::settings::{DEPENDENCY_FIELDS, Level};
use std::collections::{HashMap, HashSet};

/// A tag whose first value is a key that cannot be a tag's name.
pub const KEY: &str = "x:key";
/// A tag that names a setting with nothing in it: `"dependencies": {}`, `"homepage": null`.
pub const EMPTY: &str = "x:empty";
/// A `:sub` entry of `subConfigurations`: dub ignores it in JSON, and would not in SDL.
pub const IDLE_SUB_CONFIGURATION: &str = "x:subConfiguration";
/// An attribute with the places of a block's fields among its keys, if they do not come first.
pub const KEY_INDEX: &str = "x:keyIndex";
/// An attribute of a sub-package's dependency that JSON spells `:sub`, which SDL refuses there.
pub const SHORT: &str = "x:short";
/// The prefix of a key with the very tags of a setting, if its JSON value does not say them all.
pub const NOTE: &str = "x:sdl:";
/// The prefix of the key for a tag that dub ignores in SDL, and would not as a JSON key.
const IDLE_TAG: &str = "x:tag:";

/// Gives repeated names distinct keys: `name`, `name#2`, `name#3`.
#[derive(Default)]
pub struct Keys {
    counts: HashMap<String, usize>,
    used: HashSet<String>,
}

impl Keys {
    pub fn claim(&mut self, name: &str) -> String {
        loop {
            let key = self.peek(name);
            *self.counts.entry(name.to_owned()).or_default() += 1;
            if self.used.insert(key.clone()) {
                return key;
            }
        }
    }

    /// The name to claim next in order to get `key`: without its number, if that is next in turn.
    pub fn name_for<'a>(&self, key: &'a str) -> &'a str {
        let name = unnumbered(key);
        if self.peek(name) == key { name } else { key }
    }

    fn peek(&self, name: &str) -> String {
        self.counts
            .get(name)
            .map_or_else(|| name.to_owned(), |count| format!("{name}#{}", count + 1))
    }
}

fn unnumbered(key: &str) -> &str {
    let numbered = key.rsplit_once('#').filter(|(_, number)| number.parse::<usize>().is_ok());
    numbered.map_or(key, |(name, _)| name)
}

/// The name of the tag that a key stands for.
pub fn tag_name(key: &str) -> &str {
    unnumbered(key.strip_prefix(IDLE_TAG).unwrap_or(key))
}

/// In JSON this is no path at all; in SDL it is the package's own folder.
pub fn is_empty_path(key: &str, node: &Node) -> bool {
    key == "path" && node.text() == Some("")
}

pub fn means_something_in_json(key: &str, level: Level) -> bool {
    level.json_setting(key).is_some() || level.fields().contains(&key)
}

/// The key, before numbering, for a tag that is no setting. `level` is `None` in an unknown tag.
pub fn unknown_tag_key(name: &str, level: Option<Level>) -> String {
    if level.is_some_and(|level| means_something_in_json(name, level)) {
        format!("{IDLE_TAG}{name}")
    } else {
        name.to_owned()
    }
}

/// The keys of a block's attributes: `@name` for each that dub ignores.
pub fn attribute_keys(attributes: &[Member], level: Level, keys: &mut Keys) -> Vec<String> {
    let first = |name| attributes.iter().find(|(key, _)| key == name).map(|(_, node)| &node.value);
    let is_set = |name| first(name) == Some(&Value::Bool(true));
    let mut fields =
        if level == Level::Dependency { DEPENDENCY_FIELDS.to_vec() } else { Vec::new() };
    // Current dub refuses these in JSON, and passes over them in SDL.
    fields.retain(|&field| match field {
        "repository" => first("path").is_none(),
        "default" => is_set("optional") || !is_set("default"),
        _ => true,
    });
    let key = |(name, _): &Member| match fields.iter().position(|field| field == name) {
        Some(index) => keys.claim(fields.remove(index)),
        None => keys.claim(&format!("@{name}")),
    };
    attributes.iter().map(key).collect()
}
