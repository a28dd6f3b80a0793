//! Changes to one file, collected and then applied together.
//!
//! An edit touches only tokens and the spaces beside them, and adds no line. So comments and line
//! ends stay, and a line has the same number before and after porting.

use super::code::{Code, Tokens};
use std::collections::BTreeSet;
use std::fmt::Display;
use std::ops::Range;

/// The changes that rules have asked for in one file, before they are applied.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Edits {
    /// Bytes of the text, and what takes their place.
    replacements: Vec<(Range<usize>, String)>,
    /// Each import that the file needs, without its `;`.
    imports: BTreeSet<String>,
}

impl Edits {
    pub fn is_empty(&self) -> bool {
        self.replacements.is_empty() && self.imports.is_empty()
    }

    pub fn replace(&mut self, code: &Code, index: usize, text: impl Into<String>) {
        self.replacements.push((code.bytes(index), text.into()));
    }

    pub fn replace_all(&mut self, code: &Code, tokens: Tokens, text: impl Into<String>) {
        self.replace(code, tokens.start, text);
        self.cut(code, tokens.start + 1..tokens.end);
    }

    pub fn insert_before(&mut self, code: &Code, index: usize, text: impl Into<String>) {
        let start = code.bytes(index).start;
        self.replacements.push((start..start, text.into()));
    }

    pub fn insert_after(&mut self, code: &Code, index: usize, text: impl Into<String>) {
        let end = code.bytes(index).end;
        self.replacements.push((end..end, text.into()));
    }

    pub fn wrap(&mut self, code: &Code, tokens: Tokens, before: &str, after: &str) {
        self.insert_before(code, tokens.start, before);
        self.insert_after(code, tokens.end.saturating_sub(1), after);
    }

    /// Removes a token and the spaces after it.
    pub fn remove(&mut self, code: &Code, index: usize) {
        let bytes = code.bytes(index);
        let rest = code.text()[bytes.end..].trim_start_matches([' ', '\t']);
        self.replacements.push((bytes.start..code.text().len() - rest.len(), String::new()));
    }

    /// Removes tokens and the spaces before each, unless those indent a line.
    pub fn cut(&mut self, code: &Code, tokens: Tokens) {
        for index in tokens {
            let bytes = code.bytes(index);
            let kept = code.text()[..bytes.start].trim_end_matches([' ', '\t']);
            let start = if kept.ends_with(['\n', '\r']) { bytes.start } else { kept.len() };
            self.replacements.push((start..bytes.end, String::new()));
        }
    }

    pub fn import(&mut self, what: impl Display) {
        self.imports.insert(format!("import {what}"));
    }

    pub fn import_statically(&mut self, module: &str) {
        self.imports.insert(format!("static import {module}"));
    }

    /// Whether the edits import this name from some module.
    pub fn imports_name(&self, name: &str) -> bool {
        self.imports.iter().any(|import| import.rsplit(' ').next() == Some(name))
    }

    /// Imports the helpers that stand in for what the language has lost.
    pub fn import_helpers(&mut self) {
        self.import("ported.language");
    }

    /// The lines that change, apart from the one that takes the imports.
    pub fn lines(&self, code: &Code) -> BTreeSet<usize> {
        self.replacements.iter().map(|(bytes, _)| code.line_at(bytes.start)).collect()
    }

    /// Whether both change the same stretch of text, so that one must wait for the other.
    pub fn collides_with(&self, other: &Self) -> bool {
        let (Some(own), Some(others)) = (self.extent(), other.extent()) else { return false };
        own.start <= others.end && others.start <= own.end
    }

    fn extent(&self) -> Option<Range<usize>> {
        let start = self.replacements.iter().map(|(bytes, _)| bytes.start).min()?;
        let end = self.replacements.iter().map(|(bytes, _)| bytes.end).max()?;
        Some(start..end)
    }

    pub fn extend(&mut self, other: Self) {
        self.replacements.extend(other.replacements);
        self.imports.extend(other.imports);
    }

    /// The text after the edits. Where two overlap, the first is made.
    pub fn apply(mut self, code: &Code) -> String {
        self.place_imports(code);
        self.replacements.sort_by_key(|(bytes, _)| (bytes.start, bytes.end));
        let old = code.text();
        let mut new = String::with_capacity(old.len());
        let mut copied = 0;
        for (bytes, text) in &self.replacements {
            if bytes.start >= copied {
                new += &old[copied..bytes.start];
            } else if !text.is_empty() && !bytes.is_empty() {
                continue;
            }
            new += text;
            copied = copied.max(bytes.end);
        }
        new + &old[copied..]
    }

    /// Imports go on the line of the `module` declaration, or before the first token.
    fn place_imports(&mut self, code: &Code) {
        let module_end = code.module_name().map(|name| name.end).filter(|&end| code.at(end) == ";");
        let starts = code
            .find(&["import"])
            .map(|keyword| keyword - usize::from(code.before(keyword) == "static"));
        let unconditional = starts.filter(|&start| {
            code.parent(start).is_none() && matches!(code.before(start), ";" | "")
        });
        let present: BTreeSet<_> = unconditional
            .filter_map(|start| Some(code.spelled(start..code.statement_end(start)? - 1)))
            .collect();
        let missing = self.imports.difference(&present).map(|import| format!("{import};"));
        let line = missing.collect::<Vec<_>>().join(" ");
        if line.is_empty() {
            return;
        }
        let (offset, text) = match module_end {
            Some(end) => (code.bytes(end).end, format!(" {line}")),
            None => (code.bytes(0).start, format!("{line} ")),
        };
        self.replacements.insert(0, (offset..offset, text));
    }
}
