//! Reads types, attributes and parameter lists.

use super::{Context, Declaration, Form, Reader};
use crate::port::source::code::Tokens;
use crate::port::source::words::{is_attribute, is_basic_type, is_qualifier};

impl Reader<'_> {
    /// The end of the type that starts here, if one does.
    pub(super) fn type_end(&self, start: usize) -> Option<usize> {
        let code = self.code;
        let first = code.at(start);
        let mut end = if is_basic_type(first) {
            start + 1
        } else if (is_qualifier(first) || first == "typeof") && code.at(start + 1) == "(" {
            code.skip(start + 1)
        } else {
            self.instance_end(start + usize::from(first == "."))?
        };
        while code.at(end) == "." {
            end = self.instance_end(end + 1)?;
        }
        loop {
            end = match code.at(end) {
                "*" | "[" => code.skip(end),
                "delegate" | "function" if code.at(end + 1) == "(" => {
                    self.past_function_attributes(code.skip(end + 1))
                }
                _ => return Some(end),
            };
        }
    }

    /// The end of a name with its template arguments.
    fn instance_end(&self, name: usize) -> Option<usize> {
        let has_arguments =
            self.code.at(name + 1) == "!" && !matches!(self.code.at(name + 2), "is" | "in");
        self.code
            .is_name(name)
            .then(|| if has_arguments { self.code.skip(name + 2) } else { name + 1 })
    }

    pub(super) fn past_function_attributes(&self, start: usize) -> usize {
        let mut end = start;
        loop {
            end = match self.code.at(end) {
                "const" | "immutable" | "inout" | "shared" | "pure" | "nothrow" | "return"
                | "scope" => end + 1,
                "@" => self.past_parentheses(self.code.skip(end + 1)),
                _ => return end,
            };
        }
    }

    /// The end of the attribute that starts here, if one does.
    pub(super) fn attribute_end(&self, start: usize) -> Option<usize> {
        let (word, next) = (self.code.at(start), self.code.at(start + 1));
        match word {
            "@" => Some(self.past_parentheses(self.code.skip(start + 1))),
            "extern" | "align" | "deprecated" | "package" | "pragma" => {
                Some(self.past_parentheses(start + 1))
            }
            "static" if matches!(next, "if" | "assert" | "foreach") => None,
            "invariant" if next == "{" => None,
            _ if next == "(" || !is_attribute(word) => None,
            _ => Some(start + 1),
        }
    }

    /// Reads a name with what C put around it, into `declaration`.
    pub(super) fn declarator(&mut self, start: usize, declaration: &mut Declaration) -> usize {
        let code = self.code;
        if code.reads(start, &["(", "*"]) && code.at(code.skip(start)) == "(" {
            declaration.pointer_declarator = Some(start);
            declaration.name = code.outer(code.inside(start)).find(|&index| code.is_name(index));
            declaration.parameters = Some(code.skip(start));
            return code.skip(code.skip(start));
        }
        if !code.is_name(start) {
            return start;
        }
        declaration.name = Some(start);
        let mut end = start + 1;
        while code.at(end) == "[" {
            end = code.skip(end);
        }
        declaration.dimensions = start + 1..end;
        end
    }

    /// Reads the parameter list that opens at `open`, unless that has been done.
    pub(super) fn parameters(&mut self, open: usize, context: &Context) {
        if self.depth < super::MOST_DEPTH && self.parameter_lists.insert(open) {
            self.depth += 1;
            self.parameter_list(self.code.inside(open), context, false);
            self.depth -= 1;
        }
    }

    /// With `names_suffice`, as in `foreach`, a lone word is a name and not a type.
    pub(super) fn parameter_list(
        &mut self,
        tokens: Tokens,
        context: &Context,
        names_suffice: bool,
    ) {
        let code = self.code;
        for (position, part) in code.split(tokens).into_iter().enumerate() {
            let mut parameter = context.declaration(Form::Parameter, part.start);
            let mut start = part.start;
            let storage_end =
                |at| matches!(code.at(at), "in" | "out" | "lazy" | "return").then_some(at + 1);
            while let Some(end) = storage_end(start).or_else(|| self.attribute_end(start)) {
                parameter.attributes.push(start);
                start = end;
            }
            let is_lone = names_suffice && start + 1 == part.end;
            let Some(type_end) = (if is_lone { Some(start) } else { self.type_end(start) }) else {
                continue;
            };
            parameter.type_tokens = start..type_end;
            let end = self.declarator(type_end, &mut parameter);
            parameter.initializer = (code.at(end) == "=").then(|| end + 1..part.end);
            parameter.position = position;
            parameter.tokens = part;
            let inner = parameter.parameters;
            self.add(parameter);
            if let Some(open) = inner {
                self.parameters(open, &Context::default());
            }
        }
    }
}
