//! Turns the tree into SDL tags. It is the inverse of `reader`.
//!
//! Each setting is written in the usual way for its shape. Where those tags would not read back as
//! the same tree, a hint from `keys` is added.

use super::keys::{self, EMPTY, IDLE_SUB_CONFIGURATION, KEY_INDEX, Keys, NOTE, SHORT};
use super::lexer::is_name;
use super::reader::Reader;
use super::tag::Tag;
use super::{parser, unknown};
use crate::diagnostic::Source;
use crate::recipe::comment::Place;
use crate::recipe::lint::Lint;
use crate::recipe::manifest::qualify;
use crate::recipe::node::{Member, Node, Value};
use crate::recipe::settings::{Key, Level, Setting, Shape};
use crate::recipe::tag_keys::tag_name;
use crate::ui::Silent;

/// Writes the tags of one package.
#[derive(Clone, Copy)]
pub struct Writer<'a> {
    /// The top-level package's name.
    pub owner: &'a str,
    pub in_sub_package: bool,
}

impl Writer<'_> {
    /// Fills a tag with the members of an object.
    pub fn block(&self, mut tag: Tag, node: &Node, level: Level) -> Tag {
        let members = node.members();
        tag.comments = node.comments.clone();
        tag.gap = node.gap;
        let mut keys = Keys::default();
        let name = members.iter().position(|(key, _)| key == "name");
        let name = name.filter(|_| level == Level::Configuration);
        let attributes = attribute_indices(members, name, level);
        tag.values.extend(name.map(|index| members[index].1.clone()));
        tag.attributes = attributes.iter().map(|&index| attribute(&members[index])).collect();
        // The reader will claim these keys first, so the children must not count on them.
        keys::attribute_keys(&tag.attributes, level, &mut keys);

        // The indices of the members on the tag's own line. Unless they come first, a hint says
        // where they belong.
        let head: Vec<_> = name.into_iter().chain(attributes).collect();
        tag.comments.extend(head.iter().flat_map(|&index| members[index].1.all_comments()));
        if head.last().is_some_and(|&last| last >= head.len()) {
            let indices: Vec<_> = head.iter().map(usize::to_string).collect();
            tag.attributes.push((KEY_INDEX.to_owned(), indices.join(" ").as_str().into()));
        }
        let body =
            members.iter().enumerate().filter(|(index, _)| head.binary_search(index).is_err());
        tag.children = Some(self.tags(body.map(|(_, member)| member), level, &mut keys));
        tag
    }

    /// Writes the members of an object as the tags of a block.
    fn tags<'a>(
        &self,
        members: impl Iterator<Item = &'a Member>,
        level: Level,
        keys: &mut Keys,
    ) -> Vec<Tag> {
        let mut tags = Vec::new();
        let mut members = members.peekable();
        while let Some(member @ (key, node)) = members.next() {
            let Some((setting, platform)) = level.json_setting(key) else {
                tags.push(unknown::write(key, node, Some(level), keys));
                continue;
            };
            let noted = members.peek().and_then(|note| self.noted(member, note, level));
            if noted.is_some() {
                members.next();
            }
            let mut new = noted.unwrap_or_else(|| self.setting(key, node, setting, platform));
            if let Some(first) = new.first_mut() {
                first.gap |= node.gap;
            }
            tags.append(&mut new);
        }
        tags
    }

    /// Restores a setting's tags from the `NOTE` that follows it. If reading those tags no longer
    /// gives the setting's value, the value has been edited, and the note is not used.
    fn noted(&self, member: &Member, note: &Member, level: Level) -> Option<Vec<Tag>> {
        note.0.strip_prefix(NOTE).filter(|key| *key == member.0)?;
        let texts: Option<Vec<_>> = note.1.items().iter().map(Node::text).collect();
        let source = Source::new("", texts?.join("\n"));
        let lint = &Lint::new(&Silent);
        let mut tags = parser::parse(&source, 0..source.text.len(), lint).ok()?.children?;
        let reader = Reader { owner: self.owner, in_sub_package: self.in_sub_package, lint };
        let read = reader.members(&tags, level, &mut Keys::default()).ok()?;
        if !read.iter().eq([member, note]) {
            return None;
        }
        // A note has no comments, so those of the value are handed to its tags.
        if let ([_, _, ..], Value::Object(entries)) = (&tags[..], &member.1.value)
            && entries.len() == tags.len()
        {
            for (tag, (_, entry)) in tags.iter_mut().zip(entries) {
                tag.comments = entry.all_comments();
            }
            tags[0].comments.splice(..0, member.1.comments.iter().cloned());
        } else {
            for comment in member.1.all_comments() {
                let tag =
                    if comment.place == Place::Beside { tags.last_mut() } else { tags.first_mut() };
                tag?.comments.push(comment);
            }
        }
        tags[0].comments.extend(note.1.all_comments());
        Some(tags)
    }

    /// Writes one setting for one platform. It always gives at least one tag.
    fn setting(&self, key: &str, node: &Node, setting: &Setting, platform: &str) -> Vec<Tag> {
        let named = |name: &str| Tag::new(setting.sdl, [name.into()]);
        let bare = || Tag::new(setting.sdl, []);
        let items = node.items().iter();
        let members = node.members().iter();
        let mut tags: Vec<Tag> = match setting.shape {
            Shape::Text if node.value == Value::Null => Vec::new(),
            Shape::Text | Shape::Flag => vec![Tag::new(setting.sdl, [node.clone()])],
            Shape::List => list(setting, node.items()),
            Shape::Map => members.map(|(name, node)| map_entry(setting, name, node)).collect(),
            Shape::Requirements => {
                let comments = node.children().flat_map(Node::all_comments).collect();
                vec![Tag { attributes: node.members().to_vec(), comments, ..bare() }]
            }
            Shape::Dependencies => {
                members.map(|(name, node)| self.dependency(name, node)).collect()
            }
            Shape::Configurations => {
                items.map(|node| self.block(bare(), node, Level::Configuration)).collect()
            }
            Shape::BuildTypes => members
                .map(|(name, node)| self.block(named(name), node, Level::BuildType))
                .collect(),
            Shape::SubPackages => items.map(|node| self.sub_package(bare(), node)).collect(),
        };
        if !platform.is_empty() {
            for tag in &mut tags {
                tag.attributes.push(("platform".to_owned(), platform.into()));
            }
        }
        if tags.is_empty() {
            tags.push(Tag::new(EMPTY, [key.into()]));
        }
        tags[0].comments.splice(..0, node.comments.iter().cloned());
        tags
    }

    fn dependency(&self, name: &str, node: &Node) -> Tag {
        let spell_out = self.in_sub_package && name.starts_with(':');
        let name = if spell_out { qualify(name, self.owner) } else { name.to_owned() };
        let mut tag = Tag::new(Key::Dependencies.setting().sdl, [name.as_str().into()]);
        if node.is_container() {
            tag = self.block(tag, node, Level::Dependency);
            // An empty block tells `{"version": "1.0.0"}` from `"1.0.0"`.
            let is_version = matches!(node.members(), [(key, _)] if key == "version");
            tag.children.take_if(|children| children.is_empty() && !is_version);
        } else {
            tag.attributes.push(("version".to_owned(), node.clone()));
            tag.comments = node.comments.clone();
            tag.gap = node.gap;
        }
        if spell_out {
            tag.attributes.push((SHORT.to_owned(), Value::Bool(true).into()));
        }
        tag
    }

    fn sub_package(&self, tag: Tag, node: &Node) -> Tag {
        if node.is_container() {
            return Self { in_sub_package: true, ..*self }.block(tag, node, Level::Package);
        }
        Tag { values: vec![node.clone()], comments: node.comments.clone(), gap: node.gap, ..tag }
    }
}

/// Writes a list as one tag, except that each command, and each value with a comment, gets its own.
fn list(setting: &Setting, items: &[Node]) -> Vec<Tag> {
    let has = |node: &Node, place| node.comments.iter().any(|comment| comment.place == place);
    let joins = |a: &Node, b: &Node| {
        !setting.key.is_commands() && !has(a, Place::Beside) && !has(b, Place::Above)
    };
    let tag = |run: &[Node]| Tag {
        comments: run.iter().flat_map(Node::all_comments).collect(),
        ..Tag::new(setting.sdl, run.to_vec())
    };
    if items.is_empty() { vec![tag(&[])] } else { items.chunk_by(joins).map(tag).collect() }
}

fn map_entry(setting: &Setting, name: &str, node: &Node) -> Tag {
    let is_idle = setting.key == Key::SubConfigurations && name.starts_with(':');
    let tag_name = if is_idle { IDLE_SUB_CONFIGURATION } else { setting.sdl };
    let tag = Tag::new(tag_name, [name.into(), node.clone()]);
    Tag { comments: node.comments.clone(), gap: node.gap, ..tag }
}

/// The attribute that a member is written as.
fn attribute((key, node): &Member) -> Member {
    (tag_name(key.strip_prefix('@').unwrap_or(key)).to_owned(), node.clone())
}

/// The indices of the members that become attributes. `name` is the index of a configuration's
/// name, which no attribute can precede.
fn attribute_indices(members: &[Member], name: Option<usize>, level: Level) -> Vec<usize> {
    let is_field = |key: &str| level == Level::Dependency && level.fields().contains(&key);
    let mut indices: Vec<_> = (name.map_or(0, |name| name + 1)..members.len()).collect();
    indices.retain(|&index| {
        let member @ (key, node) = &members[index];
        if keys::is_empty_path(key, node) {
            return false;
        }
        if is_field(key) {
            return true;
        }
        if level == Level::Package || !key.starts_with('@') || !unknown::is_literal(node) {
            return false;
        }
        let (name, _) = attribute(member);
        is_name(&name) && name != KEY_INDEX && name != SHORT
    });
    let read_back = |indices: &[usize]| {
        let attributes: Vec<_> = indices.iter().map(|&index| attribute(&members[index])).collect();
        keys::attribute_keys(&attributes, level, &mut Keys::default())
    };
    // If any would come back under another key, only the fields that do come back are kept.
    if !read_back(&indices).iter().eq(indices.iter().map(|&index| &members[index].0)) {
        indices.retain(|&index| is_field(&members[index].0));
        let mut keys = read_back(&indices).into_iter();
        indices.retain(|&index| keys.next().as_ref() == Some(&members[index].0));
    }
    indices
}
