//! Turns SDL tags into the tree.
//!
//! SDL may spread one setting over several tags, where JSON has one key. As in dub, those tags are
//! joined, and the setting stands where the first of them stood. Where the tags say more than the
//! joined value does, they are also kept as written, so that the writer can restore them.

use super::group::Group;
use super::keys::{self, EMPTY, IDLE_SUB_CONFIGURATION, KEY_INDEX, Keys, SHORT};
use super::tag::Tag;
use super::unknown;
use crate::diagnostic::Result;
use crate::recipe::lint::{Lint, configuration_help, suggest};
use crate::recipe::manifest::qualify;
use crate::recipe::node::{Member, Node, Value};
use crate::recipe::settings::{Key, Level, Setting, Shape};
use std::collections::HashMap;
use std::mem::take;

/// Reads the tags of one package.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    /// The top-level package's name.
    pub owner: &'a str,
    pub in_sub_package: bool,
    pub lint: &'a Lint<'a>,
}

/// What will become one member of an object.
enum Entry<'a> {
    Setting(Group<'a>),
    Unknown(Member),
}

impl Reader<'_> {
    /// Reads the attributes and children of a tag as an object.
    pub fn block(&self, tag: &Tag, level: Level) -> Result<Node> {
        let mut keys = Keys::default();
        // The members that come from the tag's own line.
        let mut head = Vec::new();
        if level == Level::Configuration {
            head.push((keys.claim("name"), only_value(tag)?.clone()));
        }
        let mut attributes = tag.attributes.clone();
        attributes.retain(|(name, _)| name != KEY_INDEX && name != SHORT);
        for (name, node) in &mut attributes {
            if level == Level::Dependency && keys::is_empty_path(name, node) {
                node.value = Value::Text(".".to_owned());
            }
        }
        let names = keys::attribute_keys(&attributes, level, &mut keys);
        head.extend(names.into_iter().zip(attributes.into_iter().map(|(_, node)| node)));
        let body = self.members(tag.children(), level, &mut keys)?;
        let indices = tag.attribute(KEY_INDEX).and_then(Node::text).unwrap_or_default();
        Ok(tag.node(Value::Object(interleave(head, body, indices))))
    }

    /// Reads the tags of a block as the members of an object.
    pub fn members(&self, tags: &[Tag], level: Level, keys: &mut Keys) -> Result<Vec<Member>> {
        let mut entries = Vec::new();
        let mut indices = HashMap::new();
        for tag in tags {
            if tag.name.is_empty() && level == Level::Package {
                let error = tag.error("this value belongs to no setting");
                return Err(error.help("to continue a line, end it with `\\`"));
            }
            let Some((setting, platform)) = setting_of(tag, level)? else {
                entries.push(Entry::Unknown(unknown::read(tag, Some(level), keys)?));
                continue;
            };
            let key = setting.json_key(platform);
            let index = *indices.entry(key.clone()).or_insert(entries.len());
            if index == entries.len() {
                entries.push(Entry::Setting(Group::new(key, setting, tag)));
            }
            if let Entry::Setting(group) = &mut entries[index] {
                self.add(group, tag, level)?;
            }
        }
        let mut members = Vec::new();
        for entry in entries {
            match entry {
                Entry::Setting(group) => group.finish(&mut members, keys),
                Entry::Unknown(member) => members.push(member),
            }
        }
        Ok(members)
    }

    /// Adds one tag to the group of its setting.
    fn add<'a>(&self, group: &mut Group<'a>, tag: &'a Tag, level: Level) -> Result<()> {
        group.tags.push(tag);
        let Setting { shape, sdl, .. } = *group.setting;
        if tag.name == EMPTY {
            group.node.comments.extend(tag.all_comments());
            return Ok(());
        }
        if sdl.starts_with("x:") && sdl != group.setting.json && level == Level::Configuration {
            let message = format!("dub ignores `{sdl}` in a configuration of a dub.sdl");
            self.lint.warn(&tag.position, message, "move it to the top level");
        }
        match shape {
            Shape::Text | Shape::Flag => {
                self.check_leaf(group, tag)?;
                if group.tags.len() > 1 {
                    self.duplicate(group, tag, sdl);
                }
                group.node.value = only_value(tag)?.value.clone();
                group.node.position = tag.position.clone();
                group.node.comments.extend(tag.all_comments());
            }
            Shape::List => {
                self.check_leaf(group, tag)?;
                group.append(tag);
            }
            Shape::Map => self.map_entry(group, tag)?,
            Shape::Requirements => self.requirements(group, tag),
            Shape::Dependencies => self.dependency(group, tag)?,
            Shape::Configurations => group.items.push(self.block(tag, Level::Configuration)?),
            Shape::BuildTypes => {
                let name = name_value(tag)?;
                if group.insert(name, self.block(tag, Level::BuildType)?) {
                    self.duplicate(group, tag, name);
                }
            }
            Shape::SubPackages if !tag.values.is_empty() => {
                self.check_leaf(group, tag)?;
                group.items.push(tag.node(Value::Text(name_value(tag)?.to_owned())));
            }
            Shape::SubPackages => {
                let reader = Self { in_sub_package: true, ..*self };
                group.items.push(reader.block(tag, Level::Package)?);
            }
        }
        Ok(())
    }

    /// Warns that a tag overrides an earlier one, which the joined value then lacks.
    fn duplicate(&self, group: &mut Group, tag: &Tag, name: &str) {
        group.irregular = true;
        let message = format!("duplicate `{name}`: dub uses only the last");
        self.lint.warn(&tag.position, message, "keep one");
    }

    /// Checks a tag that should have only values and perhaps a platform, and warns of anything
    /// else.
    fn check_leaf(&self, group: &mut Group, tag: &Tag) -> Result<()> {
        let Setting { takes_platform, sdl, .. } = *group.setting;
        if let Some(child) = tag.children().first() {
            if !takes_platform {
                return Err(child.error(format!("`{sdl}` takes no block")));
            }
            group.irregular = true;
            let message = format!("dub ignores the block of `{sdl}`");
            self.lint.warn(&child.position, message, "put the values on the tag's own line");
        }
        let mut expects_platform = takes_platform;
        for (name, node) in &tag.attributes {
            if name == "platform" && take(&mut expects_platform) {
                group.irregular |= node.text() == Some("");
                continue;
            }
            group.irregular = true;
            if name == "platform" && !takes_platform {
                let message = format!("`{sdl}` takes no platform, so dub applies it everywhere");
                let help = configuration_help(node.text().unwrap_or("…"));
                self.lint.warn(&node.position, message, help);
            } else {
                let message = format!("dub ignores the attribute `{name}` here");
                let help = if takes_platform {
                    suggest(name, ["platform"].into_iter())
                } else {
                    "remove it".into()
                };
                self.lint.warn(&node.position, message, help);
            }
        }
        Ok(())
    }

    fn map_entry(&self, group: &mut Group, tag: &Tag) -> Result<()> {
        self.check_leaf(group, tag)?;
        let [Node { value: Value::Text(name), .. }, value] = &tag.values[..] else {
            return Err(
                tag.error(format!("`{}` takes two strings: a name and its value", tag.name))
            );
        };
        let mut name = name.clone();
        if tag.name == Key::SubConfigurations.setting().sdl && name.starts_with(':') {
            self.check_short_name(tag);
            name = qualify(&name, self.owner);
            group.irregular = true;
        }
        let node = Node { comments: tag.all_comments(), ..tag.node(value.value.clone()) };
        if group.insert(&name, node) {
            self.duplicate(group, tag, &name);
        }
        Ok(())
    }

    fn requirements(&self, group: &mut Group, tag: &Tag) {
        group.node.comments.extend(tag.all_comments());
        if !tag.values.is_empty() || !tag.children().is_empty() {
            group.irregular = true;
            let message = "dub reads only the attributes of `toolchainRequirements`";
            self.lint.warn(&tag.position, message, "write them as in `frontend=\">=2.090\"`");
        }
        for (tool, node) in &tag.attributes {
            if group.insert(tool, node.clone()) {
                self.duplicate(group, tag, tool);
            }
        }
    }

    fn dependency(&self, group: &mut Group, tag: &Tag) -> Result<()> {
        let mut name = name_value(tag)?;
        if name.starts_with(':') {
            self.check_short_name(tag);
        } else if tag.attribute(SHORT).is_some() {
            name = name.strip_prefix(self.owner).filter(|sub| sub.starts_with(':')).unwrap_or(name);
        }
        let mut node = self.block(tag, Level::Dependency)?;
        // A dependency that has only a version is a plain string in JSON.
        if let ([(key, version)], None) = (node.members(), &tag.children)
            && key == "version"
        {
            node.value = version.value.clone();
        }
        if group.insert(name, node) {
            return Err(tag.error(format!("duplicate dependency `{name}`")).help("keep one"));
        }
        Ok(())
    }

    /// Warns of a name such as `:sub` where dub refuses it.
    fn check_short_name(&self, tag: &Tag) {
        if self.in_sub_package {
            let help = format!("put `{}` before the colon", self.owner);
            self.lint.warn(&tag.position, "dub refuses a `:sub` name in a sub-package", help);
        }
    }
}

/// The setting and the platform that a tag is for.
fn setting_of(tag: &Tag, level: Level) -> Result<Option<(&'static Setting, &str)>> {
    let first_value = tag.values.first().and_then(Node::text);
    let setting = match tag.name.as_str() {
        EMPTY => return Ok(level.json_setting(name_value(tag)?)),
        IDLE_SUB_CONFIGURATION if first_value.is_some_and(|name| name.starts_with(':')) => {
            Some(Key::SubConfigurations.setting())
        }
        name => level.sdl_setting(name),
    };
    let Some(setting) = setting else { return Ok(None) };
    let platform = match tag.attribute("platform").filter(|_| setting.takes_platform) {
        Some(node) => node.text().ok_or_else(|| node.error("expected a string for `platform`"))?,
        None => "",
    };
    Ok(Some((setting, platform)))
}

fn only_value(tag: &Tag) -> Result<&Node> {
    match &tag.values[..] {
        [] | [Node { value: Value::Null, .. }] => {
            Err(tag.error(format!("`{}` needs a value", tag.name)))
        }
        [value] => Ok(value),
        [_, second, ..] => Err(second.error(format!("`{}` takes only one value", tag.name))),
    }
}

/// A tag's only value, which must be a string.
fn name_value(tag: &Tag) -> Result<&str> {
    let value = only_value(tag)?;
    value.text().ok_or_else(|| value.error(format!("expected a string for `{}`", tag.name)))
}

/// Restores the order of an object's members. Each member of `head` goes to its place in `indices`,
/// the value of a `KEY_INDEX` hint; without one, the head comes first.
fn interleave(head: Vec<Member>, body: Vec<Member>, indices: &str) -> Vec<Member> {
    let mut indices = indices.split(' ').map(|index| index.parse::<usize>().unwrap_or(0));
    let mut members = Vec::new();
    let mut body = body.into_iter();
    for member in head {
        let before = indices.next().unwrap_or(0).saturating_sub(members.len());
        members.extend(body.by_ref().take(before));
        members.push(member);
    }
    members.extend(body);
    members
}
