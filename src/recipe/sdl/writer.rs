//! The model to tags.

use super::keys::{self, EMPTY, IDLE_SUB_CONFIGURATION, KEY_INDEX, Keys, NOTE, SHORT};
use super::lexer::is_name;
use super::reader::Reader;
use super::{Tag, parser, unknown};
use crate::diagnostic::Source;
use crate::recipe::lint::Lint;
use crate::recipe::node::{Member, Node, Place, Value};
use crate::recipe::settings::{Level, Setting, Shape};
use crate::recipe::{Key, qualify};
use crate::ui::Silent;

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
        (tag.comments, tag.gap) = (node.comments.clone(), node.gap);
        let mut keys = Keys::default();
        let name = members.iter().position(|(key, _)| key == "name");
        let name = name.filter(|_| level == Level::Configuration);
        let attributes = attribute_indices(members, name, level);
        tag.values.extend(name.map(|index| members[index].1.clone()));
        tag.attributes = attributes.iter().map(|&index| attribute(&members[index])).collect();
        keys::attribute_keys(&tag.attributes, level, &mut keys);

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

    fn tags<'a>(
        &self,
        members: impl Iterator<Item = &'a Member>,
        level: Level,
        keys: &mut Keys,
    ) -> Vec<Tag> {
        let (mut tags, mut members) = (Vec::new(), members.peekable());
        while let Some(member @ (key, node)) = members.next() {
            let Some((setting, platform)) = level.json_setting(key) else {
                tags.push(unknown::write(key, node, Some(level), keys));
                continue;
            };
            let noted = members.peek().and_then(|note| self.noted(member, note, level));
            members.next_if(|_| noted.is_some());
            let mut new = noted.unwrap_or_else(|| self.setting(key, node, setting, platform));
            if let Some(first) = new.first_mut() {
                first.gap |= node.gap;
            }
            tags.append(&mut new);
        }
        tags
    }

    /// The tags in a note, unless the setting has been edited since the note was made.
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

    fn setting(&self, key: &str, node: &Node, setting: &Setting, platform: &str) -> Vec<Tag> {
        let named = |name: &str| Tag::new(setting.sdl, [name.into()]);
        let bare = || Tag::new(setting.sdl, []);
        let (items, members) = (node.items().iter(), node.members().iter());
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
            (tag.comments, tag.gap) = (node.comments.clone(), node.gap);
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

/// One tag for all values, except that a command or a comment starts another.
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
    let tag = Tag::new(
        if is_idle { IDLE_SUB_CONFIGURATION } else { setting.sdl },
        [name.into(), node.clone()],
    );
    Tag { comments: node.comments.clone(), gap: node.gap, ..tag }
}

fn attribute((key, node): &Member) -> Member {
    (keys::tag_name(key.strip_prefix('@').unwrap_or(key)).to_owned(), node.clone())
}

/// The members that become attributes: those that read back from one under the same key.
fn attribute_indices(members: &[Member], name: Option<usize>, level: Level) -> Vec<usize> {
    let is_field = |key: &str| level == Level::Dependency && level.fields().contains(&key);
    let mut indices: Vec<_> = (name.map_or(0, |name| name + 1)..members.len()).collect();
    indices.retain(|&index| {
        let member @ (key, node) = &members[index];
        if keys::is_empty_path(key, node) {
            return false;
        }
        is_field(key)
            || key.starts_with('@') && level != Level::Package && unknown::is_literal(node) && {
                let (name, _) = attribute(member);
                is_name(&name) && name != KEY_INDEX && name != SHORT
            }
    });
    let read_back = |indices: &[usize]| {
        let attributes: Vec<_> = indices.iter().map(|&index| attribute(&members[index])).collect();
        keys::attribute_keys(&attributes, level, &mut Keys::default())
    };
    if !read_back(&indices).iter().eq(indices.iter().map(|&index| &members[index].0)) {
        indices.retain(|&index| is_field(&members[index].0));
        let mut keys = read_back(&indices).into_iter();
        indices.retain(|&index| keys.next().as_ref() == Some(&members[index].0));
    }
    indices
}
