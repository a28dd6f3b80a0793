//! Prints the tree as JSON text, indented with tabs.
//!
//! A list of plain values, or a dependency with plain fields, stays on one line if it fits.

use crate::recipe::node::{Node, Value};

/// A short list stays on one line up to this column, with a tab counted as four.
const WIDTH: usize = 100;

pub fn print(root: &Node) -> String {
    let mut out = String::new();
    value(&mut out, root, 0, "", false);
    out + "\n"
}

/// Prints a value on one line, however long.
pub fn one_line(node: &Node) -> String {
    match &node.value {
        Value::Null => "null".to_owned(),
        Value::Bool(flag) => flag.to_string(),
        Value::Number(digits) => digits.clone(),
        Value::Text(text) => quote(text),
        Value::List(items) => {
            format!("[{}]", items.iter().map(one_line).collect::<Vec<_>>().join(", "))
        }
        Value::Object(members) if members.is_empty() => "{}".to_owned(),
        Value::Object(members) => {
            let members =
                members.iter().map(|(key, node)| format!("{}: {}", quote(key), one_line(node)));
            format!("{{ {} }}", members.collect::<Vec<_>>().join(", "))
        }
    }
}

/// Prints a value whose key, if it has one, is already printed.
fn value(out: &mut String, node: &Node, depth: usize, key: &str, is_dependency: bool) {
    let is_list = matches!(node.value, Value::List(_));
    if node.children().next().is_none() {
        return out.push_str(&one_line(node));
    }
    if (is_list || is_dependency) && !node.children().any(Node::is_container) {
        let line = one_line(node);
        if depth * 4 + key.len() + line.len() + 5 <= WIDTH {
            return out.push_str(&line);
        }
    }
    out.push(if is_list { '[' } else { '{' });
    for (index, child) in node.children().enumerate() {
        out.push_str(match (index, child.gap && !is_list) {
            (0, _) => "\n",
            (_, false) => ",\n",
            (_, true) => ",\n\n",
        });
        out.push_str(&"\t".repeat(depth + 1));
        let name = node.members().get(index).map(|(name, _)| name.as_str());
        if let Some(name) = name {
            out.push_str(&(quote(name) + ": "));
        }
        value(out, child, depth + 1, name.unwrap_or_default(), key == "dependencies");
    }
    out.push('\n');
    out.push_str(&"\t".repeat(depth));
    out.push(if is_list { ']' } else { '}' });
}

fn quote(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out += "\\n",
            '\r' => out += "\\r",
            '\t' => out += "\\t",
            // Current dub reads JSON with a YAML parser, which refuses or folds these.
            '\0'..='\x1f'
            | '\x7f'..='\u{9f}'
            | '\u{2028}'
            | '\u{2029}'
            | '\u{feff}'
            | '\u{fffe}'
            | '\u{ffff}' => {
                out += &format!("\\u{:04x}", c as u32);
            }
            _ => out.push(c),
        }
    }
    out + "\""
}
