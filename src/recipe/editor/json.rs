//! The splices that edit a dub.json. New text follows the layout of its neighbours.

use super::splice::{
    IsWanted, Splice, indentation, newline, quoted, whole_line, with_trailing_blanks,
};
use jsonc_parser::ast::{Object, ObjectProp, Value};
use jsonc_parser::common::Ranged;
use jsonc_parser::tokens::Token;
use jsonc_parser::{CollectOptions, ParseOptions, Scanner, ScannerOptions};
use std::ops::Range;

const DEPENDENCIES: &str = "dependencies";

/// How a file lays out its objects.
struct Style<'a> {
    /// One level of indentation, or `None` in a file that has its keys on one line.
    indent: Option<&'a str>,
    /// What follows a colon or a comma within a line.
    space: &'a str,
    newline: &'a str,
}

/// The splices that give a top-level dependency a range, or `None` if the text cannot be edited.
pub fn set(text: &str, is_wanted: IsWanted, name: &str, range: &str) -> Option<Vec<Splice>> {
    let root = parse(text)?;
    let style = Style::of(text, &root);
    let member = style.member(name, &quoted(range));
    let Some(dependencies) = last_named(&root, &|key| key == DEPENDENCIES) else {
        let outer = root.properties.last().map_or("", |last| indentation(text, last.range.start));
        let object = format!("{{{}}}", style.only_member(&member, outer));
        return Some(append(text, &root, &style.member(DEPENDENCIES, &object), &style));
    };
    let dependencies = dependencies.value.as_object()?;
    let replace = |value: &Value| vec![Splice { range: span(value), text: quoted(range) }];
    Some(match last_named(dependencies, is_wanted).map(|existing| &existing.value) {
        None => append(text, dependencies, &member, &style),
        Some(Value::Object(fields)) => match last_named(fields, &|key| key == "version") {
            Some(version) => replace(&version.value),
            None => append(text, fields, &style.member("version", &quoted(range)), &style),
        },
        Some(value) => replace(value),
    })
}

/// The splices that remove the first such dependency. There are none if no block has it.
pub fn remove_first(text: &str, is_wanted: IsWanted) -> Option<Vec<Splice>> {
    let root = parse(text)?;
    let configurations = last_named(&root, &|key| key == "configurations")
        .and_then(|list| list.value.as_array())
        .into_iter()
        .flat_map(|list| list.elements.iter().filter_map(Value::as_object));
    for block in std::iter::once(&root).chain(configurations) {
        if let Some(dependencies) = last_named(block, &|key| key == DEPENDENCIES)
            && let Some(object) = dependencies.value.as_object()
            && let Some(index) =
                object.properties.iter().position(|one| is_wanted(one.name.as_str()))
        {
            return Some(remove_member(text, object, index));
        }
    }
    Some(Vec::new())
}

impl<'a> Style<'a> {
    fn of(text: &'a str, root: &Object) -> Self {
        let first = root.properties.first().map_or(root.range.end, |first| first.range.start);
        let outer = indentation(text, root.range.start);
        let inner = indentation(text, first);
        let has_lines = text[root.range.start..first].contains('\n');
        Self {
            indent: has_lines.then(|| inner.strip_prefix(outer).unwrap_or(inner)),
            space: if text.contains("\": ") || text.contains("\" : ") { " " } else { "" },
            newline: newline(text),
        }
    }

    fn member(&self, key: &str, value: &str) -> String {
        format!("{}:{}{value}", quoted(key), self.space)
    }

    /// What stands between the braces of an object with one member. `outer` indents its key.
    fn only_member(&self, member: &str, outer: &str) -> String {
        let newline = self.newline;
        match self.indent {
            Some(indent) => format!("{newline}{outer}{indent}{member}{newline}{outer}"),
            None => member.to_owned(),
        }
    }
}

fn append(text: &str, object: &Object, member: &str, style: &Style) -> Vec<Splice> {
    let inside = inside(object);
    // New text goes after any comment that follows the last member.
    let end = inside.start + text[inside.clone()].trim_end().len();
    let Some(last) = object.properties.last() else {
        let content = style.only_member(member, indentation(text, object.range.start));
        return vec![Splice { range: end..inside.end, text: content }];
    };
    let separator = if text[inside].contains('\n') {
        format!("{}{}", style.newline, indentation(text, last.range.start))
    } else {
        style.space.to_owned()
    };
    match comma_after(text, last) {
        Some(_) => vec![Splice::insert(end, format!("{separator}{member},"))],
        None => vec![Splice::insert(last.range.end, ","), Splice::insert(end, separator + member)],
    }
}

fn remove_member(text: &str, object: &Object, index: usize) -> Vec<Splice> {
    let member = &object.properties[index];
    let own_comma = comma_after(text, member);
    let range = member.range.start..own_comma.map_or(member.range.end, |comma| comma + 1);
    let inside = inside(object);
    let is_blank = |range: Range<usize>| text[range].trim().is_empty();
    if is_blank(inside.start..range.start) && is_blank(range.end..inside.end) {
        return vec![Splice::delete(inside)];
    }

    let is_last = index + 1 == object.properties.len();
    let removed = match whole_line(text, &range) {
        Some(line) => line,
        None if is_last => text[..range.start].trim_end_matches([' ', '\t']).len()..range.end,
        None => with_trailing_blanks(text, range),
    };
    let mut splices = vec![Splice::delete(removed)];
    // A last member without a comma takes that of the member before it.
    if own_comma.is_none()
        && let Some(previous) = object.properties[..index].last()
        && let Some(comma) = comma_after(text, previous)
    {
        splices.push(Splice::delete(comma..comma + 1));
    }
    splices
}

fn parse(text: &str) -> Option<Object<'_>> {
    let parsed =
        jsonc_parser::parse_to_ast(text, &CollectOptions::default(), &ParseOptions::default());
    match parsed.ok()?.value? {
        Value::Object(root) => Some(root),
        _ => None,
    }
}

/// Of a key that occurs twice, the last counts.
fn last_named<'a>(object: &'a Object<'a>, is_wanted: IsWanted) -> Option<&'a ObjectProp<'a>> {
    object.properties.iter().rev().find(|member| is_wanted(member.name.as_str()))
}

/// The offset of the comma that follows a member, perhaps after a comment.
fn comma_after(text: &str, member: &ObjectProp) -> Option<usize> {
    let start = member.range.end;
    let mut scanner = Scanner::new(&text[start..], &ScannerOptions::default());
    loop {
        match scanner.scan().ok()?? {
            Token::CommentLine(_) | Token::CommentBlock(_) => {}
            Token::Comma => return Some(start + scanner.token_start()),
            _ => return None,
        }
    }
}

fn span(value: &Value) -> Range<usize> {
    value.start()..value.end()
}

/// What stands between an object's braces.
fn inside(object: &Object) -> Range<usize> {
    object.range.start + 1..object.range.end - 1
}
