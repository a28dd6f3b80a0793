//! Tags to the model. The tags of one setting join at the place of the first, as dub joins them.

use super::keys::{self, EMPTY, IDLE_SUB_CONFIGURATION, KEY_INDEX, Keys, NOTE, SHORT};
use super::{Tag, printer, unknown};
use crate::diagnostic::Result;
use crate::recipe::lint::{Lint, configuration_help, suggest};
use crate::recipe::node::{Member, Node, Place, Value};
use crate::recipe::settings::{Level, Setting, Shape};
use crate::recipe::{Key, qualify};
use std::collections::HashMap;
use std::mem::take;

#[derive(Clone, Copy)]
pub struct Reader<'a> {
    /// The top-level package's name.
    pub owner: &'a str,
    pub in_sub_package: bool,
    pub lint: &'a Lint<'a>,
}

enum Entry<'a> {
    Setting(Group<'a>),
    Unknown(Member),
}

/// The tags of one setting for one platform, and the value that they make.
struct Group<'a> {
    key: String,
    setting: &'static Setting,
    tags: Vec<&'a Tag>,
    items: Vec<Node>,
    members: Vec<Member>,
    indices: HashMap<String, usize>,
    /// The value itself if it is a text or a flag; always its position and comments.
    node: Node,
    /// The tags say something that the value does not.
    irregular: bool,
}

impl Reader<'_> {
    /// The attributes and children of a tag as an object.
    pub fn block(&self, tag: &Tag, level: Level) -> Result<Node> {
        let (mut keys, mut head) = (Keys::default(), Vec::new());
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

    pub fn members(&self, tags: &[Tag], level: Level, keys: &mut Keys) -> Result<Vec<Member>> {
        let (mut entries, mut indices) = (Vec::new(), HashMap::new());
        for tag in tags {
            if tag.name.is_empty() && level == Level::Package {
                return Err(tag
                    .error("this value belongs to no setting")
                    .help("to continue a line, end it with `\\`"));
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

    fn duplicate(&self, group: &mut Group, tag: &Tag, name: &str) {
        group.irregular = true;
        let message = format!("duplicate `{name}`: dub uses only the last");
        self.lint.warn(&tag.position, message, "keep one");
    }

    /// Looks at a tag that should have only values, and perhaps a platform.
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
                self.lint.warn(
                    &node.position,
                    message,
                    configuration_help(node.text().unwrap_or("…")),
                );
            } else {
                let help = if takes_platform {
                    suggest(name, ["platform"].into_iter())
                } else {
                    "remove it".into()
                };
                self.lint.warn(
                    &node.position,
                    format!("dub ignores the attribute `{name}` here"),
                    help,
                );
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
        if group
            .insert(&name, Node { comments: tag.all_comments(), ..tag.node(value.value.clone()) })
        {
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

    fn check_short_name(&self, tag: &Tag) {
        if self.in_sub_package {
            let help = format!("put `{}` before the colon", self.owner);
            self.lint.warn(&tag.position, "dub refuses a `:sub` name in a sub-package", help);
        }
    }
}

impl Group<'_> {
    fn new(key: String, setting: &'static Setting, first: &Tag) -> Self {
        Self {
            key,
            setting,
            tags: Vec::new(),
            items: Vec::new(),
            members: Vec::new(),
            indices: HashMap::new(),
            node: Node { comments: Vec::new(), ..first.node(Value::Null) },
            irregular: false,
        }
    }

    /// Adds a tag's values to a list. Its comments go to the first and the last of them.
    fn append(&mut self, tag: &Tag) {
        let first = self.items.len();
        self.items.extend(tag.values.iter().cloned());
        for comment in tag.all_comments() {
            let holder = match comment.place {
                Place::Beside => self.items[first..].last_mut(),
                _ => self.items.get_mut(first).filter(|_| first > 0),
            };
            holder.unwrap_or(&mut self.node).comments.push(comment);
        }
    }

    /// Returns whether an earlier entry was replaced.
    fn insert(&mut self, name: &str, mut node: Node) -> bool {
        let index = *self.indices.entry(name.to_owned()).or_insert(self.members.len());
        let Some((_, earlier)) = self.members.get_mut(index) else {
            self.members.push((name.to_owned(), node));
            return false;
        };
        let mut comments = take(&mut earlier.comments);
        comments.extend(earlier.all_comments());
        comments.append(&mut node.comments);
        *earlier = Node { comments, ..node };
        true
    }

    fn finish(self, members: &mut Vec<Member>, keys: &mut Keys) {
        let value = match self.setting.shape {
            Shape::Text | Shape::Flag => self.node.value,
            Shape::List | Shape::Configurations | Shape::SubPackages => Value::List(self.items),
            _ => Value::Object(self.members),
        };
        let note = self.irregular.then(|| {
            let texts = self.tags.iter().map(|tag| printer::print_bare(tag).as_str().into());
            (keys.claim(&format!("{NOTE}{}", self.key)), Value::List(texts.collect()).into())
        });
        members.push((self.key, Node { value, ..self.node }));
        members.extend(note);
    }
}

/// The setting and the platform that a tag is for.
fn setting_of(tag: &Tag, level: Level) -> Result<Option<(&'static Setting, &str)>> {
    let setting = match tag.name.as_str() {
        EMPTY => return Ok(level.json_setting(name_value(tag)?)),
        IDLE_SUB_CONFIGURATION
            if tag
                .values
                .first()
                .and_then(Node::text)
                .is_some_and(|name| name.starts_with(':')) =>
        {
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

fn name_value(tag: &Tag) -> Result<&str> {
    let value = only_value(tag)?;
    value.text().ok_or_else(|| value.error(format!("expected a string for `{}`", tag.name)))
}

/// Puts each member of `head` at its index among those of `body`, or first if it has none.
fn interleave(head: Vec<Member>, body: Vec<Member>, indices: &str) -> Vec<Member> {
    let mut indices = indices.split(' ').map(|index| index.parse::<usize>().unwrap_or(0));
    let (mut members, mut body) = (Vec::new(), body.into_iter());
    for member in head {
        let before = indices.next().unwrap_or(0).saturating_sub(members.len());
        members.extend(body.by_ref().take(before));
        members.push(member);
    }
    members.extend(body);
    members
}
