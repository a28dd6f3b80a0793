//! Reads blocks and statements, and finds the function literals in expressions.

use super::{Context, MOST_DEPTH, Place, Reader};
use crate::port::source::code::Tokens;

impl Reader<'_> {
    pub(super) fn block(&mut self, tokens: Tokens, mut context: Context) {
        let mut at = tokens.start;
        while at < tokens.end {
            at = self.statement(at, &mut context).max(at + 1);
        }
    }

    /// Reads one statement or declaration. A label such as `private:` changes `context`.
    fn statement(&mut self, start: usize, context: &mut Context) -> usize {
        if self.depth >= MOST_DEPTH {
            return self.past_semicolon(start);
        }
        self.depth += 1;
        let end = match self.control(start, context) {
            Some(end) => end,
            None => self.attributed(start, context),
        };
        self.depth -= 1;
        self.outline.statements.insert(start, end.max(start + 1));
        end
    }

    /// Reads a block, a label, or a statement that starts with a keyword and holds others.
    fn control(&mut self, start: usize, context: &mut Context) -> Option<usize> {
        let code = self.code;
        let is_local = context.place == Place::Function;
        let next = start + 1;
        Some(match (code.at(start), code.at(next)) {
            ("" | "}", _) => start,
            (";" | ":", _) => next,
            ("{", _) => {
                let scope = if is_local { code.inside(start) } else { context.scope.clone() };
                self.block(code.inside(start), Context { scope, ..context.clone() });
                code.skip(start)
            }
            ("version" | "debug", "=") => self.past_semicolon(start),
            ("if" | "version" | "debug", _) | ("static", "if") => self.conditional(start, context),
            ("else" | "try" | "finally" | "volatile", _) => self.statement(next, context),
            ("do", _) => {
                let end = self.statement(next, context);
                if code.at(end) != "while" {
                    return Some(end);
                }
                let end = self.past_parentheses(end + 1);
                end + usize::from(code.at(end) == ";")
            }
            ("for" | "foreach" | "foreach_reverse" | "catch", "(") => {
                self.loop_or_catch(start, context)
            }
            ("while" | "switch" | "with" | "scope", "(") | ("catch" | "synchronized", _)
                if is_local =>
            {
                let body = self.past_parentheses(next);
                self.literals(next..body, context);
                self.statement(body, context)
            }
            ("final", "switch") | ("static", "foreach") => self.statement(next, context),
            ("asm", _) => code.skip(self.next_of(start, &["{"])),
            ("case" | "default", _) => self.next_of(start, &[":", ";"]) + 1,
            (_, ":") if is_local && code.is_name(start) => next + 1,
            _ => return None,
        })
    }

    /// Reads a whole chain of `if`, `version`, `debug` or `static if` with its `else`s.
    fn conditional(&mut self, start: usize, context: &mut Context) -> usize {
        let code = self.code;
        let mut keyword = start;
        loop {
            let condition = keyword + if code.at(keyword) == "static" { 2 } else { 1 };
            let branch = self.past_parentheses(condition);
            self.literals(condition..branch, context);
            let end = self.statement(branch, context);
            if code.at(end) != "else" {
                return end;
            }
            keyword = end + 1;
            if !matches!(code.at(keyword), "if" | "version")
                && !code.reads(keyword, &["static", "if"])
            {
                return self.statement(keyword, context);
            }
        }
    }

    fn loop_or_catch(&mut self, keyword: usize, context: &Context) -> usize {
        let code = self.code;
        let head = code.inside(keyword + 1);
        let first = self.outline.declarations.len();
        let mut inner = Context::inside(context.place, context.owner, 0..0);
        let rest = if code.at(keyword) == "for" {
            self.statement(head.start, &mut inner)
        } else {
            let end = self.next_of(head.start, &[";"]);
            inner.owner = None;
            self.parameter_list(head.start..end, &inner, code.at(keyword) != "catch");
            end
        };
        let variables = first..self.outline.declarations.len();
        self.literals(rest..head.end, context);
        let end = self.statement(code.skip(keyword + 1), &mut context.clone());
        for variable in &mut self.outline.declarations[variables] {
            if variable.scope.is_empty() {
                variable.scope = keyword..end;
            }
        }
        end
    }

    /// Reads attributes and what they apply to; or, failing that, an expression.
    fn attributed(&mut self, start: usize, context: &mut Context) -> usize {
        let mut inner = context.clone();
        let mut at = start;
        while let Some(end) = self.attribute_end(at) {
            inner.attributes.push(at);
            at = end;
        }
        if at > start {
            match self.code.at(at) {
                ":" => {
                    *context = inner;
                    return at + 1;
                }
                "{" | "version" | "debug" | "static" | ";" => {
                    return self.statement(at, &mut inner);
                }
                _ => {}
            }
        }
        if let Some(end) = self.declaration(start, at, &inner) {
            return end;
        }
        let end = self.past_semicolon(at);
        self.literals(at..end, context);
        end
    }

    /// Reads the function literals and the classes without a name that an expression holds.
    pub(super) fn literals(&mut self, tokens: Tokens, context: &Context) {
        let code = self.code;
        let mut place = Place::Function;
        let mut at = tokens.start;
        while at < tokens.end {
            if code.at(at) == "class" {
                place = Place::Class;
            }
            let is_code = code.at(at) == "{"
                && (code.before(at) == ")" || code.inside(at).any(|index| code.at(index) == ";"));
            if !is_code || self.depth >= MOST_DEPTH {
                at += 1;
                continue;
            }
            let end = code.skip(at);
            let parameters = code.partner(at.wrapping_sub(1)).filter(|_| code.before(at) == ")");
            if let Some(open) = parameters.filter(|_| place == Place::Function) {
                self.parameters(open, &Context::inside(place, None, open..end));
            }
            let owner = context.owner.filter(|_| place == Place::Function);
            self.block(code.inside(at), Context::inside(place, owner, code.inside(at)));
            place = Place::Function;
            at = end;
        }
    }
}
