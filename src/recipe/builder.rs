//! Makes a recipe in code, as `migrate` does.
//!
//! Settings are added to a `Block`, and `Recipe::build` then gives the result the same checks as a
//! recipe that was read from a file.

use super::comment::{Comment, Place};
use super::node::{Member, Node, Value};
use super::settings::Key;
use crate::diagnostic::Position;
use std::collections::HashMap;

/// The settings of a package, a configuration or a build type, in the order they are first set.
///
/// Each setter returns what it added, to take a comment or a position.
#[derive(Clone, Debug, Default)]
pub struct Block {
    members: Vec<Member>,
    comments: Vec<Comment>,
    /// For the key of each object and a name in it, the index of that entry. A root can have
    /// thousands of dependencies.
    entry_indices: HashMap<(String, String), usize>,
}

impl Block {
    /// Starts a package, a sub-package or a configuration. A build type has no name in it, and
    /// starts from `default`.
    pub fn named(name: &str) -> Self {
        let mut block = Self::default();
        block.text(Key::Name, name);
        block
    }

    pub fn text(&mut self, key: Key, text: &str) -> &mut Node {
        set(&mut self.members, key.setting().json, Value::Text(text.to_owned()))
    }

    pub fn flag(&mut self, key: Key, flag: bool) -> &mut Node {
        set(&mut self.members, key.setting().json, Value::Bool(flag))
    }

    /// Appends to a list. With no values, the list is present and empty.
    pub fn list(
        &mut self,
        key: Key,
        platform: &str,
        values: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> &mut Node {
        self.extend(key, platform, values.into_iter().map(|value| value.as_ref().into()))
    }

    /// Sets one entry of a map or of the toolchain requirements. In `subConfigurations`, name a
    /// sub-package in full: dub.json has no `:sub` there.
    pub fn entry(&mut self, key: Key, platform: &str, name: &str, text: &str) -> &mut Node {
        let node = self.entry_slot(key, platform, name);
        node.value = Value::Text(text.to_owned());
        node
    }

    pub fn dependency(&mut self, name: &str, version: &str) -> &mut Node {
        self.entry(Key::Dependencies, "", name, version)
    }

    pub fn configuration(&mut self, configuration: Block) {
        self.extend(Key::Configurations, "", [configuration.into()]);
    }

    pub fn build_type(&mut self, name: &str, settings: Block) {
        *self.entry_slot(Key::BuildTypes, "", name) = settings.into();
    }

    pub fn sub_package(&mut self, package: Block) {
        self.extend(Key::SubPackages, "", [package.into()]);
    }

    /// Adds plain text as a comment above the block.
    pub fn comment(&mut self, text: &str) {
        self.comments.extend(Comment::lines(Place::Above, text));
    }

    fn extend(
        &mut self,
        key: Key,
        platform: &str,
        new: impl IntoIterator<Item = Node>,
    ) -> &mut Node {
        let node = slot(&mut self.members, &key.setting().json_key(platform));
        match &mut node.value {
            Value::List(items) => items.extend(new),
            other => *other = Value::List(new.into_iter().collect()),
        }
        node
    }

    /// Finds or adds the entry `name` of a setting that is an object.
    fn entry_slot(&mut self, key: Key, platform: &str, name: &str) -> &mut Node {
        let json_key = key.setting().json_key(platform);
        let value = &mut slot(&mut self.members, &json_key).value;
        if !matches!(value, Value::Object(_)) {
            *value = Value::Object(Vec::new());
            self.entry_indices.retain(|(owner, _), _| *owner != json_key);
        }
        let Value::Object(entries) = value else { unreachable!("made an object above") };
        let index = *self.entry_indices.entry((json_key, name.to_owned())).or_insert(entries.len());
        if index == entries.len() {
            entries.push((name.to_owned(), Value::Null.into()));
        }
        &mut entries[index].1
    }
}

impl From<Block> for Node {
    fn from(block: Block) -> Self {
        Self { comments: block.comments, ..Value::Object(block.members).into() }
    }
}

impl Node {
    /// Adds plain text as a comment above.
    pub fn comment(&mut self, text: &str) -> &mut Self {
        self.comments.extend(Comment::lines(Place::Above, text));
        self
    }

    /// Says where the setting came from, for messages.
    pub fn at(&mut self, position: impl Into<Option<Position>>) -> &mut Self {
        self.position = position.into();
        self
    }
}

/// Finds or adds the member with this key.
fn slot<'a>(members: &'a mut Vec<Member>, key: &str) -> &'a mut Node {
    let index = members.iter().position(|(name, _)| name == key).unwrap_or_else(|| {
        members.push((key.to_owned(), Value::Null.into()));
        members.len() - 1
    });
    &mut members[index].1
}

fn set<'a>(members: &'a mut Vec<Member>, key: &str, value: Value) -> &'a mut Node {
    let node = slot(members, key);
    node.value = value;
    node
}
