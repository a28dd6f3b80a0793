//! Chooses the JSON keys that stand for SDL tags and attributes, and names the `x:` hints.
//!
//! A hint records something that one format can say and the other cannot. dub ignores all of them.
//! docs/recipes.md shows each with an example.

use crate::recipe::node::{Member, Node, Value};
use crate::recipe::settings::{DEPENDENCY_FIELDS, Level};
use crate::recipe::tag_keys::{IDLE_TAG, unnumbered};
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
/// The prefix of a key that holds a setting's tags as they were written. It is added where the
/// setting's JSON value does not say all that the tags said.
pub const NOTE: &str = "x:sdl:";

/// Hands out the keys of one object. SDL may repeat a name and JSON may not, so repeats are
/// numbered: `name`, `name#2`, `name#3`.
#[derive(Default)]
pub struct Keys {
    counts: HashMap<String, usize>,
    used: HashSet<String>,
}

impl Keys {
    /// Returns the next free key for a name.
    pub fn claim(&mut self, name: &str) -> String {
        loop {
            let key = self.peek(name);
            *self.counts.entry(name.to_owned()).or_default() += 1;
            if self.used.insert(key.clone()) {
                return key;
            }
        }
    }

    /// The name that `claim` would turn into `key` next. That is the key without its number if the
    /// number is next in turn, and otherwise the whole key.
    pub fn name_for<'a>(&self, key: &'a str) -> &'a str {
        let name = unnumbered(key);
        if self.peek(name) == key { name } else { key }
    }

    /// The key that `claim` would try next for a name.
    fn peek(&self, name: &str) -> String {
        match self.counts.get(name) {
            Some(count) => format!("{name}#{}", count + 1),
            None => name.to_owned(),
        }
    }
}

/// Whether a member is `path` with an empty value. In JSON that is no path at all, but in SDL it is
/// the package's own folder.
pub fn is_empty_path(key: &str, node: &Node) -> bool {
    key == "path" && node.text() == Some("")
}

/// Whether dub would act on a key in this kind of block.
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

/// The keys for a block's attributes. A dependency's fields keep their names, and every attribute
/// that dub ignores becomes `@name`.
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
