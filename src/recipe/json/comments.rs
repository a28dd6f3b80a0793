//! Carries comments through JSON in keys such as `"// above dependencies/solver"`.
//!
//! Inside `dependencies`, dub would take such a key for a package. So each key stands in the
//! nearest *block*, which is a package, a configuration or a build type. After the comment's place,
//! the key has its *address*: the way from that block to the value that the comment belongs to.

use crate::recipe::comment::{Comment, Place, comments_from};
use crate::recipe::node::{Member, Node, Value};
use std::collections::{HashMap, HashSet};
use std::mem::take;

const END: &str = "// end";
/// How the key starts for each place of a comment.
const PLACES: [(Place, &str); 3] =
    [(Place::Above, "// above"), (Place::Beside, "// beside"), (Place::End, END)];

/// Moves every comment of the tree into a key.
pub fn to_keys(root: &mut Node) {
    blocks(root, true, &|block, is_package| {
        let mut own = keys("", take(&mut block.comments));
        let Value::Object(members) = &mut block.value else { return };
        let end = own.pop_if(|(key, _)| key == END);
        // The members are put back one by one, each after the keys of its comments.
        for (key, mut node) in std::mem::replace(members, own) {
            let first = members.len();
            addressed(&key, &mut node, is_package, &mut |address, node| {
                members.extend(keys(address, take(&mut node.comments)));
            });
            if let Some((_, comment)) = members.get_mut(first) {
                comment.gap = take(&mut node.gap);
            }
            members.push((key, node));
        }
        members.extend(end);
    });
}

/// Turns such keys back into comments. One whose address leads nowhere stays an ordinary unknown
/// key.
pub fn from_keys(root: &mut Node) {
    blocks(root, true, &|block, is_package| {
        let Node { value: Value::Object(members), comments, .. } = block else { return };
        let candidates = members.iter().filter(|(key, _)| is_comment_key(key));
        let mut written: HashMap<_, _> = candidates.cloned().collect();
        if written.is_empty() {
            return;
        }
        let mut used = HashSet::new();
        // Moves the comments of one address into `comments`, and returns whether a blank line stood
        // above their keys.
        let mut restore = |address: &str, comments: &mut Vec<Comment>| {
            let mut gap = false;
            for (place, prefix) in PLACES {
                let key = format!("{prefix}{address}");
                let Some(node) = written.remove(&key) else { continue };
                let texts =
                    if node.is_container() { node.items() } else { std::slice::from_ref(&node) };
                let texts: Option<Vec<_>> = texts.iter().map(Node::text).collect();
                let Some(texts) = texts.filter(|texts| !texts.is_empty()) else { continue };
                comments.extend(node.all_comments());
                comments.extend(texts.into_iter().flat_map(|text| comments_from(place, text)));
                gap |= node.gap;
                used.insert(key);
            }
            gap
        };
        restore("", comments);
        for (key, node) in members.iter_mut().filter(|(key, _)| !is_comment_key(key)) {
            addressed(key, node, is_package, &mut |address, node| {
                node.gap |= restore(address, &mut node.comments);
            });
        }
        members.retain(|(key, _)| !used.contains(key));
    });
}

fn is_comment_key(key: &str) -> bool {
    PLACES.iter().any(|(_, prefix)| key.starts_with(prefix))
}

/// The members for the comments at one address: one for each place that has any.
fn keys(address: &str, comments: Vec<Comment>) -> Vec<Member> {
    let member = |(place, prefix): (Place, &str)| {
        let placed = comments.iter().filter(|comment| comment.place == place);
        let mut texts: Vec<Node> = placed.map(|comment| comment.text.as_str().into()).collect();
        let node = if texts.len() > 1 { Value::List(texts).into() } else { texts.pop()? };
        Some((format!("{prefix}{address}"), node))
    };
    PLACES.into_iter().filter_map(member).collect()
}

fn holds_blocks(key: &str) -> bool {
    matches!(key, "configurations" | "buildTypes" | "subPackages")
}

/// Visits every block, inner ones first. `visit` is also told whether the block is a package.
fn blocks(block: &mut Node, is_package: bool, visit: &dyn Fn(&mut Node, bool)) {
    if is_package && let Value::Object(members) = &mut block.value {
        for (key, node) in members.iter_mut().filter(|(key, _)| holds_blocks(key)) {
            for (_, inner) in steps(node).filter(|(_, inner)| inner.is_container()) {
                blocks(inner, key == "subPackages", visit);
            }
        }
    }
    visit(block, is_package);
}

/// Visits a block's member and every value in it, except inner blocks, each with its address. An
/// address starts with a space.
fn addressed(key: &str, node: &mut Node, is_package: bool, visit: &mut dyn FnMut(&str, &mut Node)) {
    fn walk(
        address: &mut String,
        node: &mut Node,
        skip: bool,
        visit: &mut dyn FnMut(&str, &mut Node),
    ) {
        visit(address, node);
        let length = address.len();
        for (step, inner) in steps(node).filter(|(_, inner)| !(skip && inner.is_container())) {
            address.extend(["/", &step]);
            walk(address, inner, false, visit);
            address.truncate(length);
        }
    }
    walk(&mut format!(" {}", escape(key)), node, is_package && holds_blocks(key), visit);
}

/// The children of a node, each with the step of an address that leads to it.
fn steps(node: &mut Node) -> Box<dyn Iterator<Item = (String, &mut Node)> + '_> {
    match &mut node.value {
        Value::List(items) => {
            Box::new(items.iter_mut().enumerate().map(|(at, item)| (at.to_string(), item)))
        }
        Value::Object(members) => {
            Box::new(members.iter_mut().map(|(key, node)| (escape(key), node)))
        }
        _ => Box::new(std::iter::empty()),
    }
}

/// Escapes a key for use in an address, as in a JSON Pointer.
fn escape(key: &str) -> String {
    key.replace('~', "~0").replace('/', "~1")
}
