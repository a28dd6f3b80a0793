//! Tags and keys that are no setting, `ext:` directives among them, in both directions.

use super::Tag;
use super::keys::{self, KEY, Keys};
use super::lexer::{self, FOREIGN, is_name};
use crate::diagnostic::{Result, Source};
use crate::recipe::json;
use crate::recipe::lint::Lint;
use crate::recipe::node::{Member, Node, Value};
use crate::recipe::settings::Level;
use crate::ui::Silent;

/// An attribute with a value that has no shape in SDL, as JSON text.
const JSON: &str = "x:json";
/// An attribute that marks a single value as a list of one.
const LIST: &str = "x:list";
/// The key for the values of a tag that also has attributes or children.
const VALUES: &str = "@";

/// `level` is that of the enclosing block, and `None` inside an unknown tag.
pub fn read(tag: &Tag, level: Option<Level>, keys: &mut Keys) -> Result<Member> {
    let escaped = tag.values.first().and_then(Node::text).filter(|_| tag.name == KEY);
    let Some(key) = escaped else {
        let key = keys.claim(&keys::unknown_tag_key(&tag.name, level));
        return Ok((key, read_value(tag, &tag.values, is_extension(&tag.name, level))?));
    };
    let is_idle_field = matches!(key, "default" | "repository")
        || matches!(&tag.values[1..], [value] if keys::is_empty_path(key, value));
    if !is_idle_field && level.is_some_and(|level| keys::means_something_in_json(key, level)) {
        return Err(tag
            .error(format!("`{KEY}` cannot set `{key}`"))
            .help("use the setting's own tag"));
    }
    Ok((keys.claim(key), read_value(tag, &tag.values[1..], false)?))
}

/// An extension's attributes and children alike are its parameters, so neither is marked.
fn is_extension(name: &str, level: Option<Level>) -> bool {
    level.is_some() && name.starts_with("ext:")
}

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
    let (mut members, mut keys) = (Vec::new(), Keys::default());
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

pub fn write(key: &str, node: &Node, level: Option<Level>, keys: &mut Keys) -> Tag {
    let claimed = keys.name_for(key);
    let name = keys::tag_name(claimed);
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
    let spelt = match (&node.value, node.get(FOREIGN).and_then(Node::text)) {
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

/// The node as the values of a tag.
fn literals(node: &Node) -> Option<Vec<Node>> {
    match &node.value {
        // A date followed by a time span would read as one date and time.
        Value::List(items) if items.windows(2).any(|pair| joins(&pair[0], &pair[1])) => None,
        Value::List(items) => items.iter().all(is_literal).then(|| items.clone()),
        _ => is_literal(node).then(|| vec![node.clone()]),
    }
}

fn joins(first: &Node, second: &Node) -> bool {
    let holds =
        |node: &Node, c| node.get(FOREIGN).and_then(Node::text).is_some_and(|t| t.contains(c));
    holds(first, '/') && !holds(first, ':') && holds(second, ':') && !holds(second, '/')
}

fn write_value(node: &Node, extension: bool) -> Tag {
    let mut tag = Tag { gap: node.gap, ..Tag::default() };
    match (literals(node), &node.value) {
        (Some(values), value) => {
            if matches!(value, Value::List(items) if items.len() == 1 || extension && items.is_empty())
            {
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

fn write_object(mut tag: Tag, members: &[Member], extension: bool) -> Tag {
    let (mut keys, mut rest) = (Keys::default(), members);
    if let [(key, node), others @ ..] = rest
        && key == VALUES
        && let Some(values) = literals(node)
        && (values.len() > 1 || is_literal(node))
    {
        keys.claim(VALUES);
        tag.comments.extend(node.all_comments());
        (tag.values, rest) = (values, others);
    }
    let all_literal = rest.iter().all(|(_, node)| is_literal(node) && node.comments.is_empty());
    while let [(key, node), others @ ..] = rest {
        let claimed = keys.name_for(key);
        let name = match extension {
            true => {
                Some(claimed).filter(|name| all_literal || matches!(*name, "platform" | "version"))
            }
            false => claimed.strip_prefix('@'),
        };
        let fits = |name: &&str| is_name(name) && ![JSON, LIST].contains(name) && is_literal(node);
        let Some(name) = name.filter(fits) else { break };
        keys.claim(claimed);
        tag.attributes.push((name.to_owned(), node.clone()));
        tag.comments.extend(node.all_comments());
        rest = others;
    }
    // Without braces, a tag with no attributes reads as its values.
    if !rest.is_empty() || tag.attributes.is_empty() && !(extension && tag.values.is_empty()) {
        tag.children =
            Some(rest.iter().map(|(key, node)| write(key, node, None, &mut keys)).collect());
    }
    tag
}
