//! Mends for errors in the code that a string mixin makes.

use super::statements::cast_of_condition;
use super::{Proposal, Site};
use crate::port::source::{
    Code, Declaration, Edits, Form, Place, TokenKind, Tokens, is_assignment,
};
use std::collections::BTreeSet;
use std::path::Path;

/// The `mixin` that a message without a column is about.
fn mixin_of(site: &Site) -> Option<usize> {
    site.token_named("mixin").filter(|&keyword| site.code.at(keyword + 1) == "(")
}

/// A mixin of one literal hid code from the old compiler. As plain code it means the same, and the
/// other mends can reach it.
pub fn unquoted(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let keyword = mixin_of(site).filter(|_| site.message.is_error())?;
    let literal = keyword + 2;
    let is_alone = code.is(literal, TokenKind::Text) && code.reads(literal + 1, &[")", ";"]);
    // Under `if` or `version`, only the first of several statements would stay there.
    let is_in_block = matches!(code.before(keyword), "" | ";" | "{" | "}");
    let text = code.text_of_literal(literal).filter(|_| is_alone && is_in_block)?;
    // A comment in the last line would swallow what follows the mixin.
    if text.lines().last().is_some_and(|line| line.contains("//")) {
        return None;
    }
    site.propose(|edits| {
        for index in [keyword, keyword + 1, literal + 1, literal + 2] {
            edits.replace(code, index, "");
        }
        edits.replace(code, literal, text);
    })
}

/// Does what `assignment-as-condition` does, in the literals that the mixin is put together from.
pub fn quoted_condition(site: &Site) -> Option<Proposal> {
    if !site.says("assignment cannot be used as a condition") {
        return None;
    }
    let argument = site.code.inside(mixin_of(site)? + 1);
    origins(site, argument).into_iter().find_map(|(path, code, tokens)| {
        let quoted = code.quoted_within(tokens);
        Proposal::of(path, |edits| cast_conditions(&quoted, edits))
    })
}

fn cast_conditions(code: &Code, edits: &mut Edits) {
    for open in code.find(&["&&", "("]).chain(code.find(&["||", "("])).map(|sign| sign + 1) {
        let assigns = code.outer(code.inside(open)).any(|index| is_assignment(code.at(index)));
        let is_whole_operand = matches!(code.at(code.skip(open)), ";" | ")" | "&&" | "||");
        if assigns && is_whole_operand {
            edits.insert_before(code, open, cast_of_condition(code, open));
        }
    }
}

/// A mixin's argument, and each constant, function and template that it names, directly or not.
fn origins<'a>(site: &Site<'a>, argument: Tokens) -> Vec<(&'a Path, &'a Code, Tokens)> {
    let makes_text = |found: &Declaration| {
        found.place != Place::Function
            && matches!(found.form, Form::Constant | Form::Function | Form::Template)
    };
    let mut origins = vec![(site.path, site.code, argument)];
    let mut seen = BTreeSet::new();
    let mut next = 0;
    while let Some((_, code, tokens)) = origins.get(next).cloned() {
        next += 1;
        for name in names_used(code, tokens).into_iter().filter(|name| seen.insert(name.clone())) {
            for (path, code) in site.sources.iter() {
                let texts = code.declarations_named(&name).filter(|found| makes_text(found));
                origins.extend(texts.map(|found| (path, code, found.tokens.clone())));
            }
        }
    }
    origins
}

/// The names in a run of tokens, and those that a mixin within its literals uses.
fn names_used(code: &Code, tokens: Tokens) -> Vec<String> {
    let names = |code: &Code, tokens: Tokens| -> Vec<String> {
        let unqualified = tokens.filter(|&index| code.is_name(index) && code.before(index) != ".");
        unqualified.map(|index| code.at(index).to_owned()).collect()
    };
    let inner = &code.quoted_within(tokens.clone());
    let nested = inner.find(&["mixin", "("]).flat_map(|at| names(inner, inner.inside(at + 1)));
    names(code, tokens).into_iter().chain(nested).collect()
}
