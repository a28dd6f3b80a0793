//! Converts the tags and keys that are no setting, in both directions. `ext:` directives are among
//! them.
//!
//! No table says what shape these have, so the shape follows from what is written. A tag with one
//! value is that value, and one with several is a list. A tag with attributes or children is an
//! object. Whatever would not read back the same in that way gets a hint.

use super::foreign;
use super::keys::{self, KEY, Keys};
use super::lexer::{self, is_name};
use super::tag::Tag;
use crate::diagnostic::{Result, Source};
use crate::recipe::json;
use crate::recipe::lint::Lint;
use crate::recipe::node::{Member, Node, Value};
use crate::recipe::settings::Level;
use crate::recipe::tag_keys::tag_name;
use crate::ui::Silent;

/// An attribute with a value that has no shape in SDL, as JSON text.
const JSON: &str = "x:json";
/// An attribute that marks a single value as a list of one.
const LIST: &str = "x:list";
/// The key for the values of a tag that also has attributes or children.
const VALUES: &str = "@";

/// Reads an unknown tag as a member. `level` is that of the enclosing block, and is `None` inside
/// another unknown tag.
pub fn read(tag: &Tag, level: Option<Level>, keys: &mut Keys) -> Result<Member> {
    let escaped = tag.values.first().and_then(Node::text).filter(|_| tag.name == KEY);
    let Some(key) = escaped else {
        let key = keys.claim(&keys::unknown_tag_key(&tag.name, level));
        return Ok((key, read_value(tag, &tag.values, is_extension(&tag.name, level))?));
    };
    // A dependency's field can be spelt this way where it has no effect in JSON.
    let is_idle_field = matches!(key, "default" | "repository")
        || matches!(&tag.values[1..], [value] if keys::is_empty_path(key, value));
    if !is_idle_field && level.is_some_and(|level| keys::means_something_in_json(key, level)) {
        let error = tag.error(format!("`{KEY}` cannot set `{key}`"));
        return Err(error.help("use the setting's own tag"));
    }
    Ok((keys.claim(key), read_value(tag, &tag.values[1..], false)?))
}

/// Whether a tag is an `ext:` directive. Its attributes and its children alike are parameters, so
/// the keys of its attributes get no `@`.
fn is_extension(name: &str, level: Option<Level>) -> bool {
    level.is_some() && name.starts_with("ext:")
}

/// The value of an unknown tag. `values` are the tag's own, without the key of a `KEY` tag.
fn read_value(tag: &Tag, values: &[Node], extension: bool) -> Result<Node> {
    let plain = || match values {
        [one] => one.value.clone(),
        _ => Value::List(values.to_vec()),
    };
    match (&tag.attributes[..], &tag.children) {
        ([], None) if !(extension && values.is_empty()) => return Ok(tag.node(plain())),
        ([(name, flag)], None) if name == LIST && flag.value == Value::Bool(true) => {
            return Ok(tag.node(Value::List(values.to_vec())));
        }
        ([(name, text)], None) if name == JSON && values.is_empty() => {
            let source = Source::new("", text.text().unwrap_or_default());
            let node = json::parse(&source, 0..source.text.len(), &Lint::new(&Silent));
            return Ok(tag.node(node.map_err(|error| error.at(text.position.clone()))?.value));
        }
        _ => {}
    }
    let mut members = Vec::new();
    let mut keys = Keys::default();
    if !values.is_empty() {
        members.push((keys.claim(VALUES), plain().into()));
    }
    let mark = if extension { "" } else { "@" };
    for (name, node) in &tag.attributes {
        members.push((keys.claim(&format!("{mark}{name}")), node.clone()));
    }
    for child in tag.children() {
        members.push(read(child, None, &mut keys)?);
    }
    Ok(tag.node(Value::Object(members)))
}

/// Writes an unknown member as a tag. A key that cannot name a tag, or that would name a setting in
/// SDL, becomes the first value of a `KEY` tag.
pub fn write(key: &str, node: &Node, level: Option<Level>, keys: &mut Keys) -> Tag {
    let claimed = keys.name_for(key);
    let name = tag_name(claimed);
    let is_taken = |level: Level| {
        level.sdl_setting(name).is_some()
            || [keys::EMPTY, keys::IDLE_SUB_CONFIGURATION].contains(&name)
    };
    let mut tag = write_value(node, false);
    let is_anonymous = name.is_empty() && level.is_none() && !tag.values.is_empty();
    let fits = (is_name(name) || is_anonymous) && name != KEY && !level.is_some_and(is_taken);
    if fits && keys::unknown_tag_key(name, level) == claimed {
        keys.claim(claimed);
        if is_extension(name, level) {
            tag = write_value(node, true);
        }
        tag.name = name.to_owned();
    } else {
        keys.claim(key);
        tag.name = KEY.to_owned();
        tag.values.insert(0, key.into());
    }
    tag
}

/// Whether the node, written as one SDL literal, reads back the same.
pub fn is_literal(node: &Node) -> bool {
    let spelt = match (&node.value, foreign::spelling(node)) {
        (Value::Text(text), _) => {
            return !(text.contains(['\u{2028}', '\u{2029}']) && text.contains(['`', '\r']));
        }
        (Value::Null | Value::Bool(_), _) => return true,
        (Value::Number(digits), _) => digits,
        (_, Some(spelt)) => spelt,
        _ => return false,
    };
    lexer::literal(spelt).as_ref() == Some(&node.value)
}

/// The node as the values of a tag, if they would read back the same.
fn literals(node: &Node) -> Option<Vec<Node>> {
    match &node.value {
        // A date followed by a time span would read as one date and time.
        Value::List(items) if items.windows(2).any(|pair| joins(&pair[0], &pair[1])) => None,
        Value::List(items) => items.iter().all(is_literal).then(|| items.clone()),
        _ => is_literal(node).then(|| vec![node.clone()]),
    }
}

/// Whether the first literal is a date without a time, and the second a time span.
fn joins(first: &Node, second: &Node) -> bool {
    let holds = |node: &Node, c| foreign::spelling(node).is_some_and(|text| text.contains(c));
    let is_date = holds(first, '/') && !holds(first, ':');
    let is_time_span = holds(second, ':') && !holds(second, '/');
    is_date && is_time_span
}

/// Writes a node as a tag that has no name yet.
fn write_value(node: &Node, extension: bool) -> Tag {
    let mut tag = Tag { gap: node.gap, ..Tag::default() };
    match (literals(node), &node.value) {
        (Some(values), value) => {
            let needs_hint = values.len() == 1 || (extension && values.is_empty());
            if needs_hint && matches!(value, Value::List(_)) {
                tag.attributes.push((LIST.to_owned(), Value::Bool(true).into()));
            }
            tag.values = values;
        }
        (None, Value::Object(members)) => {
            tag.comments = node.comments.clone();
            return write_object(tag, members, extension);
        }
        (None, _) => tag.attributes.push((JSON.to_owned(), json::one_line(node).as_str().into())),
    }
    tag.comments = node.all_comments();
    tag
}

/// Writes an object's first members as values and attributes, as far as they can be, and the rest
/// as children.
fn write_object(mut tag: Tag, members: &[Member], extension: bool) -> Tag {
    let mut keys = Keys::default();
    let mut rest = members;
    if let [(key, node), others @ ..] = rest
        && key == VALUES
        && let Some(values) = literals(node)
        && (values.len() > 1 || is_literal(node))
    {
        keys.claim(VALUES);
        tag.comments.extend(node.all_comments());
        tag.values = values;
        rest = others;
    }
    let all_literal = rest.iter().all(|(_, node)| is_literal(node) && node.comments.is_empty());
    while let [(key, node), others @ ..] = rest {
        let claimed = keys.name_for(key);
        let name = if extension {
            Some(claimed).filter(|name| all_literal || matches!(*name, "platform" | "version"))
        } else {
            claimed.strip_prefix('@')
        };
        let fits = |name: &&str| is_name(name) && ![JSON, LIST].contains(name) && is_literal(node);
        let Some(name) = name.filter(fits) else { break };
        keys.claim(claimed);
        tag.attributes.push((name.to_owned(), node.clone()));
        tag.comments.extend(node.all_comments());
        rest = others;
    }
    // Without braces, a tag with no attributes reads as its values.
    let is_bare_extension = extension && tag.values.is_empty();
    if !rest.is_empty() || (tag.attributes.is_empty() && !is_bare_extension) {
        tag.children =
            Some(rest.iter().map(|(key, node)| write(key, node, None, &mut keys)).collect());
    }
    tag
}
