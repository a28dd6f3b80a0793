//! Gathers the tags of one setting into the one value that the setting has in the tree.

use super::keys::{Keys, NOTE};
use super::printer;
use super::tag::Tag;
use crate::recipe::comment::Place;
use crate::recipe::node::{Member, Node, Value};
use crate::recipe::settings::{Setting, Shape};
use std::collections::HashMap;
use std::mem::take;

/// The tags of one setting for one platform, and the value that they make.
pub struct Group<'a> {
    key: String,
    pub setting: &'static Setting,
    pub tags: Vec<&'a Tag>,
    /// The value so far, if it is a list.
    pub items: Vec<Node>,
    /// The value so far, if it is an object.
    members: Vec<Member>,
    /// The index in `members` for each name.
    indices: HashMap<String, usize>,
    /// The setting's position and comments, and its value if that is a text or a flag.
    pub node: Node,
    /// Whether the tags say something that the value does not, such as an overridden text.
    pub irregular: bool,
}

impl Group<'_> {
    pub fn new(key: String, setting: &'static Setting, first: &Tag) -> Self {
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
    pub fn append(&mut self, tag: &Tag) {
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

    /// Sets one entry of an object, and returns whether that replaced an earlier one.
    pub fn insert(&mut self, name: &str, mut node: Node) -> bool {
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

    /// Adds the setting to `members`. An irregular one is followed by a note with its tags.
    pub fn finish(self, members: &mut Vec<Member>, keys: &mut Keys) {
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
