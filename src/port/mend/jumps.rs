//! Mends for jumps that D1 allowed: over declarations, and before a constructor's call of another.

use super::{Proposal, Site};
use crate::port::source::{Code, Declaration, Edits, Form, Tokens};
use std::collections::BTreeMap;

/// Declares the skipped variables before the statement that jumps, and assigns them where they
/// were declared. Aliases and constants move with them, and all keep their order, since each may
/// name an earlier one.
pub fn skipped_declarations(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let name = site.quoted_after("`goto` skips declaration of variable ")?.rsplit('.').next()?;
    let later = code
        .declarations()
        .iter()
        .filter(|found| found.tokens.start > site.token && found.scope.contains(&site.token));
    let last = later.clone().find(|found| is_local(code, found) && code.name_of(found) == name)?;
    let block = code.parent(last.tokens.start)?;
    let mut statements = std::iter::successors(Some(block + 1), |&start| code.statement_end(start));
    let jump =
        statements.find(|&start| code.statement_end(start).is_none_or(|end| end > site.token))?;
    let on_the_way = later.filter(|found| {
        code.parent(found.tokens.start) == Some(block) && found.tokens.start <= last.tokens.start
    });
    let moved: Vec<_> =
        on_the_way.filter(|found| is_local(code, found) || is_fixed(found)).collect();
    if !moved.iter().all(|found| is_fixed(found) || can_be_assigned(code, found)) {
        return None;
    }
    let hoist = Hoist { code, jump, new_names: new_names(code, jump, &moved) };
    site.propose(|edits| {
        for declaration in moved {
            match is_fixed(declaration) {
                true => hoist.whole(declaration, edits),
                false => hoist.variable(declaration, edits),
            }
        }
        for (&token, name) in &hoist.new_names {
            edits.replace(code, token, name);
        }
    })
}

/// Moves declarations to the statement that jumps.
struct Hoist<'a> {
    code: &'a Code,
    /// The first token of that statement.
    jump: usize,
    /// The tokens that are spelled differently afterwards.
    new_names: BTreeMap<usize, String>,
}

impl Hoist<'_> {
    fn whole(&self, declaration: &Declaration, edits: &mut Edits) {
        if declaration.position > 0 {
            return;
        }
        let start = declaration.tokens.start;
        let tokens = start..self.code.statement_end(start).unwrap_or(declaration.tokens.end);
        edits.insert_before(self.code, self.jump, self.spelled(tokens.clone()) + " ");
        tokens.for_each(|index| edits.remove(self.code, index));
    }

    fn variable(&self, variable: &Declaration, edits: &mut Edits) {
        let code = self.code;
        let Some(token) = variable.name else { return };
        let name = self.spelled(token..token + 1);
        let type_name = match &variable.initializer {
            Some(value) if variable.type_tokens.is_empty() => {
                format!("typeof({})", self.spelled(value.clone()))
            }
            _ => self.spelled(variable.type_tokens.clone()),
        };
        edits.insert_before(code, self.jump, format!("{type_name} {name}; "));
        if variable.position == 0 {
            (variable.tokens.start..token).for_each(|index| edits.remove(code, index));
        }
        if variable.initializer.is_none() {
            edits.insert_after(code, token, format!(" = {name}.init"));
        }
    }

    fn spelled(&self, tokens: Tokens) -> String {
        let old = Code::new(self.code.spelled(tokens.clone()));
        let mut edits = Edits::default();
        for (token, name) in self.new_names.range(tokens.clone()) {
            edits.replace(&old, token - tokens.start, name);
        }
        edits.apply(&old)
    }
}

/// A name that is used on the way means something else there, such as a field. The variable that
/// moves would hide that, so it gets a name that the file does not have.
fn new_names(code: &Code, jump: usize, moved: &[&Declaration]) -> BTreeMap<usize, String> {
    let mut names = BTreeMap::new();
    for variable in moved.iter().filter(|found| !is_fixed(found)) {
        let Some(token) = variable.name else { continue };
        let old = code.at(token);
        let uses = |within| code.occurrences(old, within).filter(|&at| code.before(at) != ".");
        if uses(jump..token).next().is_none() {
            continue;
        }
        let mut new = format!("{old}_");
        while code.find(&[&new]).next().is_some() {
            new.push('_');
        }
        let is_own = |&at: &usize| code.lookup(at).is_some_and(|found| found.name == Some(token));
        names.extend(uses(token..variable.scope.end).filter(is_own).map(|at| (at, new.clone())));
    }
    names
}

fn is_local(code: &Code, declaration: &Declaration) -> bool {
    let is_static = code.has(declaration, "static") || code.has(declaration, "__gshared");
    declaration.form == Form::Variable && !is_static
}

/// Whether a declaration does nothing when the program runs.
fn is_fixed(declaration: &Declaration) -> bool {
    matches!(declaration.form, Form::Enum | Form::Alias | Form::Constant)
}

/// Some initializers are no expressions, and `scope` ties an object to the declaration.
fn can_be_assigned(code: &Code, variable: &Declaration) -> bool {
    let is_expression = variable
        .initializer
        .as_ref()
        .is_none_or(|value| !matches!(code.at(value.start), "{" | "void"));
    is_expression && variable.attributes.iter().all(|&index| code.at(index) == "auto")
}

/// A `case` counts as a label now, and no label may come before `this(…)` or `super(…)`. Those of
/// a function literal are its own.
pub fn late_constructor_call(site: &Site) -> Option<Proposal> {
    let code = site.code;
    if !site.says("constructor calls not allowed in loops or after labels") {
        return None;
    }
    let body = code.enclosing_function(site.token)?.body?;
    let switches = code.occurrences("switch", body..site.token);
    let statements = switches.filter_map(|start| Some(start..code.statement_end(start)?));
    let earlier = statements.filter(|statement| statement.end <= site.token);
    let stays_inside = |statement: &Tokens| {
        statement.clone().all(|index| match code.at(index) {
            "return" | "continue" => false,
            "goto" => matches!(code.at(index + 1), "case" | "default"),
            "break" => code.at(index + 1) == ";",
            _ => true,
        })
    };
    let is_wrapped = |statement: &Tokens| code.reads(statement.end, &["}", "(", ")"]);
    let mut outermost: Vec<_> = earlier.collect();
    outermost.dedup_by(|inner, outer| inner.end <= outer.end);
    if !outermost.iter().all(stays_inside) {
        return None;
    }
    site.propose(|edits| {
        for statement in outermost.into_iter().filter(|statement| !is_wrapped(statement)) {
            edits.wrap(code, statement, "() { ", " }();");
        }
    })
}
