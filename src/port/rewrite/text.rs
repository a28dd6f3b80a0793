//! Rules for text. D1 had one type for it, `char[]`, and literals had that type too.
//!
//! `const(char)[]` takes both literals and buffers without a copy, so it keeps every alias.

use super::Facts;
use super::facts::uses;
use crate::port::source::{Code, Declaration, Edits, Form, TokenKind, is_character_type};
use std::collections::{HashMap, HashSet};

pub fn type_tests(code: &Code, _: &Facts, edits: &mut Edits) {
    let arrays = code.of_kind(TokenKind::Word).filter(|&index| is_character_type(code.at(index)));
    for index in arrays.filter(|&index| code.reads(index + 1, &["[", "]", ")"])) {
        let Some(open) = code.parent(index) else { continue };
        match (code.before(open), code.before(index)) {
            ("is", "==") => {
                edits.insert_before(code, open + 1, "immutable ");
                edits.insert_before(code, index, "immutable ");
            }
            ("typeid", "(") if matches!(code.before(open - 1), "==" | "!=" | "is") => {
                let operator = open - 2 - usize::from(code.before(open - 2) == "!");
                let (left, _) = code.compared(operator);
                if !left.is_empty() {
                    edits.wrap(code, left, "withMutableText(", ")");
                    edits.import_helpers();
                }
            }
            _ => {}
        }
    }
}

pub fn constant_text(code: &Code, facts: &Facts, edits: &mut Edits) {
    let mut typed = HashMap::<usize, Vec<&Declaration>>::new();
    for declaration in code.declarations() {
        typed.entry(declaration.type_tokens.start).or_default().push(declaration);
    }
    let names: HashSet<_> =
        code.declarations().iter().filter_map(|declaration| declaration.name).collect();
    for index in code.of_kind(TokenKind::Word) {
        let word = code.at(index);
        let declarations = typed.get(&index).map_or(&[][..], Vec::as_slice);
        let is_buffer = |end| {
            let mut whole =
                declarations.iter().filter(|declaration| declaration.type_tokens.end == end);
            whole.any(|declaration| needs_writing(code, facts, declaration))
        };
        if is_character_type(word) {
            let Some(end) = text_type_end(code, index) else { continue };
            if let [alias] = declarations
                && alias.form == Form::Alias
                && character_of(code.name_of(alias)).is_some()
            {
                // The project's own `string` must agree with the language's.
                edits.replace(code, index, format!("immutable({word})"));
            } else if !is_buffer(end) && !stays_mutable(code, index, end) {
                edits.replace(code, index, format!("const({word})"));
            }
        } else if let Some(character) = character_of(word) {
            let is_kept = |declaration: &&Declaration| {
                declaration.form == Form::Constant || code.name_of(declaration) == "toString"
            };
            let is_variable = code.lookup(index).is_some_and(|found| found.form != Form::Alias)
                && declarations.is_empty();
            let is_other_name = names.contains(&index)
                || is_value(code, index)
                || code.before(index) == "."
                || code.at(index + 1) == "."
                || is_imported(code, index);
            if !is_variable && !is_other_name && !declarations.iter().any(is_kept) {
                let element = if is_buffer(index + 1) {
                    character.to_owned()
                } else {
                    format!("const({character})")
                };
                edits.replace(code, index, format!("{element}[]"));
            }
        }
    }
}

/// In D1, `string` was another name for `char[]`.
fn character_of(word: &str) -> Option<&'static str> {
    match word {
        "string" => Some("char"),
        "wstring" => Some("wchar"),
        "dstring" => Some("dchar"),
        _ => None,
    }
}

fn is_imported(code: &Code, index: usize) -> bool {
    let start = (0..=index).rev().find(|&start| code.starts_statement(start)).unwrap_or(index);
    (start..index).any(|earlier| {
        matches!(code.at(earlier), "import" | "module") && code.at(earlier + 1) != "("
    })
}

/// The end of `char[]` or `char*`. A pointer to a pointer mostly faces C, and is left as it is.
fn text_type_end(code: &Code, index: usize) -> Option<usize> {
    match (code.at(index + 1), code.at(index + 2)) {
        ("[", "]") => Some(index + 3),
        ("*", "*" | "[") => None,
        ("*", _) => Some(index + 2),
        _ => None,
    }
}

/// A fresh array or the result of a cast converts to constant text wherever that is needed.
fn stays_mutable(code: &Code, index: usize, end: usize) -> bool {
    let is_whole = code.at(end) != "[";
    let is_operand = code.before(index) == "("
        && code.at(end) == ")"
        && matches!(code.before(index - 1), "cast" | "typeid");
    code.before(index) == "immutable" || is_operand || (is_whole && code.before(index) == "new")
}

fn needs_writing(code: &Code, facts: &Facts, declaration: &Declaration) -> bool {
    let is_c_prototype =
        |function: &Declaration| function.body.is_none() && code.is_foreign(function);
    match declaration.form {
        Form::Function => is_c_prototype(declaration),
        Form::Parameter if code.owner_of(declaration).is_some_and(is_c_prototype) => {
            let name = code.name_of(declaration).to_lowercase();
            ["buf", "dest", "dst", "out"].iter().any(|hint| name.contains(hint))
        }
        Form::Variable | Form::Parameter => {
            let mut places = uses(code, declaration).chain(declaration.name);
            let is_allocated = places.any(|index| code.reads(index + 1, &["=", "new"]));
            facts.is_written(code, declaration)
                || (is_allocated && declaration.form == Form::Variable)
        }
        _ => false,
    }
}

/// Whether a word is an enum's member, or stands beside an operator as no type does.
fn is_value(code: &Code, index: usize) -> bool {
    let is_operator =
        |sign| matches!(sign, "|" | "&" | "^" | "+" | "-" | "~" | "~=" | "!=" | "?" | "case");
    code.is_enum_member(index) || is_operator(code.before(index)) || is_operator(code.at(index + 1))
}
