//! Reads declarations: variables, functions, aggregates, enums and imports.

use super::{Context, Declaration, Form, Place, Reader};
use crate::port::source::words::is_basic_type;

impl Reader<'_> {
    /// Reads the declaration whose attributes run from `start` to `at`, if it is one.
    pub(super) fn declaration(
        &mut self,
        start: usize,
        at: usize,
        context: &Context,
    ) -> Option<usize> {
        let code = self.code;
        let mut declaration = context.declaration(Form::Variable, start);
        declaration.type_tokens = at..at;
        let is_local = context.place == Place::Function;
        match (code.at(at), code.at(at + 1)) {
            ("import", next) if next != "(" => Some(self.import(at)),
            ("class" | "interface", _) => {
                Some(self.aggregate(declaration, Form::Class, Place::Class))
            }
            ("struct" | "union", _) => {
                Some(self.aggregate(declaration, Form::Struct, Place::Struct))
            }
            ("template", _) => Some(self.aggregate(declaration, Form::Template, Place::Template)),
            ("mixin", "template") => self.declaration(start, at + 1, context),
            ("enum", _) => Some(self.enumeration(declaration, context)),
            ("alias" | "typedef", _) => {
                declaration.form = Form::Alias;
                let mut first = at;
                while first == at || self.attribute_end(first).is_some() {
                    declaration.attributes.push(first);
                    first = self.attribute_end(first).unwrap_or(first + 1);
                }
                self.typed(first, declaration, context, true)
            }
            ("this" | "new" | "delete", "(") if !is_local => Some(self.function(at, declaration)),
            ("~", "this") if !is_local => Some(self.function(at + 1, declaration)),
            ("unittest" | "invariant", "{" | "(")
                if code.at(self.past_parentheses(at + 1)) == "{" =>
            {
                Some(self.function(at, declaration))
            }
            _ => self.typed(at, declaration, context, at > start),
        }
    }

    /// Reads variables or a function, from the type on.
    fn typed(
        &mut self,
        at: usize,
        mut declaration: Declaration,
        context: &Context,
        may_infer: bool,
    ) -> Option<usize> {
        let code = self.code;
        let is_inferred = may_infer
            && code.is_name(at)
            && matches!(code.at(at + 1), "=" | "(")
            && code.at(at + 2) != "*";
        let name = if is_inferred { at } else { self.type_end(at)? };
        declaration.type_tokens = at..name;
        if code.is_name(name) && code.at(name + 1) == "(" {
            return Some(self.function(name, declaration));
        }
        // In a function, `f(*p)(x);` is more likely a call.
        let is_call = context.place == Place::Function
            && !may_infer
            && !is_basic_type(code.at(at))
            && code.at(name) == "(";
        let mut next = name;
        loop {
            let mut variable = declaration.clone();
            let mut end = self.declarator(next, &mut variable);
            if is_call || variable.name.is_none() || !matches!(code.at(end), "=" | "," | ";") {
                return (declaration.position > 0).then(|| self.past_semicolon(next));
            }
            if code.at(end) == "=" {
                let value = end + 1..self.next_of(end, &[",", ";"]);
                end = value.end;
                variable.initializer = Some(value);
            }
            variable.tokens.end = end + 1;
            let (value, parameters) = (variable.initializer.clone(), variable.parameters);
            self.add(variable);
            if let Some(open) = parameters {
                self.parameters(open, &Context::default());
            }
            if let Some(value) = value {
                self.literals(value, context);
            }
            if code.at(end) != "," {
                return Some(self.past_semicolon(end));
            }
            declaration.position += 1;
            next = end + 1;
        }
    }

    fn function(&mut self, name: usize, mut declaration: Declaration) -> usize {
        let code = self.code;
        if declaration.form != Form::Alias {
            declaration.form = Form::Function;
        }
        declaration.name = Some(name);
        let mut end = name + 1;
        while code.at(end) == "(" {
            declaration.parameters = Some(end);
            end = code.skip(end);
        }
        let mut blocks = Vec::new();
        loop {
            end = self.past_function_attributes(end);
            match code.at(end) {
                "if" => end = self.past_parentheses(end + 1),
                "in" | "out" => {
                    end = self.past_parentheses(end + 1);
                    if code.at(end) == "{" {
                        blocks.push(end);
                        end = code.skip(end);
                    }
                }
                "body" | "do" => end += 1,
                _ => break,
            }
        }
        if code.at(end) == "{" {
            declaration.body = Some(end);
            blocks.push(end);
            end = code.skip(end);
        } else if code.at(end) == ";" {
            end += 1;
        }
        declaration.tokens.end = end;
        let parameters = declaration.parameters;
        let inner = Context::inside(Place::Function, Some(self.add(declaration)), name..end);
        if let Some(open) = parameters {
            self.parameters(open, &inner);
        }
        for open in blocks {
            self.block(code.inside(open), inner.clone());
        }
        end
    }

    fn aggregate(&mut self, mut declaration: Declaration, form: Form, place: Place) -> usize {
        let code = self.code;
        let keyword = declaration.type_tokens.start;
        let open = self.next_of(keyword, &["{", ";"]);
        let end = code.skip(open);
        declaration.form = form;
        declaration.name = Some(keyword + 1).filter(|&name| code.is_name(name));
        declaration.body = Some(open).filter(|&open| code.at(open) == "{");
        declaration.tokens.end = end;
        let mut inner = Context::inside(place, None, code.inside(open));
        if declaration.name.is_none() {
            // The fields of a union without a name belong to what is around it.
            inner.scope = declaration.scope.clone();
        }
        let linkage =
            declaration.attributes.iter().filter(|&&index| code.reads(index, &["extern", "("]));
        inner.attributes = linkage.copied().collect();
        inner.owner = Some(self.add(declaration));
        if code.at(open) == "{" {
            self.block(code.inside(open), inner);
        }
        end
    }

    fn enumeration(&mut self, mut declaration: Declaration, context: &Context) -> usize {
        let code = self.code;
        let keyword = declaration.type_tokens.start;
        let open = self.next_of(keyword, &["{", ";", "="]);
        if code.at(open) == "=" {
            declaration.form = Form::Constant;
            declaration.attributes.push(keyword);
            let end = self.typed(keyword + 1, declaration, context, true);
            return end.unwrap_or_else(|| self.past_semicolon(open));
        }
        if code.is_name(keyword + 1) {
            declaration.form = Form::Enum;
            declaration.name = Some(keyword + 1);
            declaration.tokens.end = code.skip(open);
            self.add(declaration);
        } else {
            for member in code.split(code.inside(open)) {
                let name = Some(member.start);
                self.add(Declaration {
                    form: Form::Constant,
                    name,
                    tokens: member,
                    ..declaration.clone()
                });
            }
        }
        code.skip(open)
    }

    fn import(&mut self, keyword: usize) -> usize {
        let code = self.code;
        for part in code.split(keyword + 1..self.next_of(keyword, &[";", ":"])) {
            let is_renamed = code.at(part.start + 1) == "=";
            let start = part.start + if is_renamed { 2 } else { 0 };
            if start < part.end {
                self.outline.imports.push(start..part.end);
            }
        }
        self.past_semicolon(keyword)
    }
}
