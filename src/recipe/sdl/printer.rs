//! Prints tags as SDL text, indented with tabs.
//!
//! Blocks are set apart by blank lines, and a long list of values is continued over several lines.

use super::foreign;
use super::tag::Tag;
use crate::recipe::comment::{Comment, Place};
use crate::recipe::json;
use crate::recipe::node::{Node, Value};

/// Past this column, with a tab counted as four, each value gets its own line.
const WIDTH: usize = 100;

/// Prints the children of a tag that stands for a whole file.
pub fn print_file(file: &Tag) -> String {
    let mut printer = Printer { out: String::new(), comments: true };
    let (end, start): (Vec<_>, Vec<_>) = file.comments.iter().partition(|c| c.place == Place::End);
    printer.comment_lines(&start, 0);
    if !start.is_empty() {
        printer.out.push('\n');
    }
    printer.tags(file.children(), 0);
    printer.comment_lines(&end, 0);
    printer.out
}

/// Prints one tag without comments, blank lines or a final line end.
pub fn print_bare(tag: &Tag) -> String {
    let mut printer = Printer { out: String::new(), comments: false };
    printer.tag(tag, 0);
    printer.out.pop();
    printer.out
}

struct Printer {
    out: String,
    /// Whether comments and blank lines are printed.
    comments: bool,
}

impl Printer {
    fn tags(&mut self, tags: &[Tag], depth: usize) {
        let stands_apart = |tag: &Tag| !tag.children().is_empty() && tag.name != "dependency";
        for (index, tag) in tags.iter().enumerate() {
            let follows_gap =
                index > 0 && (tag.gap || stands_apart(tag) || stands_apart(&tags[index - 1]));
            if self.comments && follows_gap {
                self.out.push('\n');
            }
            self.tag(tag, depth);
        }
    }

    fn tag(&mut self, tag: &Tag, depth: usize) {
        let mut above = Vec::new();
        let mut beside: Vec<&Comment> = Vec::new();
        let mut end = Vec::new();
        for comment in tag.comments.iter().filter(|_| self.comments) {
            match comment.place {
                Place::End if tag.children.is_some() => end.push(comment),
                Place::Beside => {
                    // Nothing can follow a line comment, so an earlier one moves above the tag.
                    above.extend(beside.pop_if(|last| !last.text.starts_with("/*")));
                    beside.push(comment);
                }
                _ => above.push(comment),
            }
        }
        self.comment_lines(&above, depth);
        let mut line = head(tag, depth);
        if tag.children.is_some() {
            line += " {";
        }
        line.extend(beside.iter().flat_map(|comment| [" ", &comment.text]));
        self.line(&line, depth);
        if let Some(children) = &tag.children {
            self.tags(children, depth + 1);
            self.comment_lines(&end, depth + 1);
            self.line("}", depth);
        }
    }

    fn comment_lines(&mut self, comments: &[&Comment], depth: usize) {
        for comment in comments {
            self.line(&comment.text, depth);
        }
    }

    fn line(&mut self, text: &str, depth: usize) {
        self.out.extend([&"\t".repeat(depth), text, "\n"]);
    }
}

/// A tag's name, values and attributes.
fn head(tag: &Tag, depth: usize) -> String {
    let values: Vec<_> = tag.values.iter().map(literal).collect();
    let attributes = tag.attributes.iter().map(|(name, node)| format!("{name}={}", literal(node)));
    let attributes = attributes.collect::<Vec<_>>().join(" ");
    let length = values.iter().map(|value| value.len() + 1).sum::<usize>() + attributes.len();
    let separator = if values.len() > 2 && depth * 4 + tag.name.len() + length >= WIDTH {
        format!(" \\\n{}", "\t".repeat(depth + 1))
    } else {
        " ".to_owned()
    };
    let parts = [tag.name.as_str(), &values.join(&separator), &attributes];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}

fn literal(node: &Node) -> String {
    match (&node.value, foreign::spelling(node)) {
        (Value::Text(text), _) => quote(text),
        (_, Some(spelt)) => spelt.to_owned(),
        _ => json::one_line(node),
    }
}

/// Spells a string, in backticks where that spares escapes.
fn quote(text: &str) -> String {
    let spares_escapes = text.contains(['"', '\\']) && !text.contains(['`', '\n', '\r', '\t']);
    // These two count as line ends and have no escape.
    if spares_escapes || text.contains(['\u{2028}', '\u{2029}']) {
        return format!("`{text}`");
    }
    let text = text.replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", text.replace('\n', "\\n").replace('\r', "\\r").replace('\t', "\\t"))
}
