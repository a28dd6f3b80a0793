//! Rules for the syntax of declarations.

use super::Facts;
use crate::port::source::{Code, Declaration, Edits, Form, Place, TokenKind, Tokens};

pub fn invariant(code: &Code, _: &Facts, edits: &mut Edits) {
    for index in code.find(&["invariant"]) {
        let is_type = code.at(index + 1) == "("
            && code.at(index + 2) != ")"
            && !matches!(code.at(code.skip(index + 1)), ";" | "{");
        if is_type
            || code.is(index + 1, TokenKind::Word)
            || code.reads(index.wrapping_sub(2), &["cast", "("])
        {
            edits.replace(code, index, "immutable");
        }
    }
}

pub fn function_pointers(code: &Code, _: &Facts, edits: &mut Edits) {
    // A group of a declarator, and the `(` of the parameters after it.
    let mut rewrite = |group: usize, tail: String| {
        let parameters = code.skip(group);
        let is_tight = code.bytes(group - 1).end == code.bytes(group).start;
        edits.replace_all(code, group..parameters, if is_tight { " function" } else { "function" });
        edits.insert_after(code, code.skip(parameters) - 1, tail);
    };
    for declaration in code.declarations() {
        let Some(group) = declaration.pointer_declarator else { continue };
        if declaration.form != Form::Parameter && declaration.position > 0 {
            continue;
        }
        let around = code.inside(group).skip(1).filter(|&index| Some(index) != declaration.name);
        let mut tail: String = around.map(|index| code.at(index)).collect();
        tail.extend(declaration.name.map(|name| format!(" {}", code.at(name))));
        rewrite(group, tail);
    }
    for group in code.find(&["(", "*", ")", "("]) {
        if code.parent(group).is_some_and(|open| code.before(open) == "cast") {
            rewrite(group, String::new());
        }
    }
}

pub fn arrays(code: &Code, _: &Facts, edits: &mut Edits) {
    let declarations = code.declarations();
    for first in
        declarations.iter().filter(|first| first.position == 0 || first.form == Form::Parameter)
    {
        let later = declarations[first.index + 1..].iter().take_while(|later| {
            later.tokens.start >= first.tokens.start
                && (later.tokens.start == first.tokens.start || later.owner != first.owner)
        });
        let later: Vec<_> = later.filter(|later| later.type_tokens == first.type_tokens).collect();
        let mut current = reversed_dimensions(code, first);
        if !current.is_empty() {
            edits.insert_after(code, first.type_tokens.end - 1, current.clone());
            edits.cut(code, first.dimensions.clone());
        }
        for declaration in later {
            let Some(name) = declaration.name else { continue };
            let own = reversed_dimensions(code, declaration);
            if own != current {
                // Names of different types need declarations of their own.
                let start = code.spelled(first.tokens.start..first.type_tokens.end);
                edits.replace(code, name - 1, ";");
                edits.insert_before(code, name, format!("{start}{own} "));
                current = own;
            }
            edits.cut(code, declaration.dimensions.clone());
        }
    }
}

/// `a[2][3]` has the type `[3][2]`.
fn reversed_dimensions(code: &Code, declaration: &Declaration) -> String {
    let groups: Vec<Tokens> =
        code.outer(declaration.dimensions.clone()).map(|open| open..code.skip(open)).collect();
    groups.into_iter().rev().map(|group| code.spelled(group)).collect()
}

pub fn typedefs(code: &Code, _: &Facts, edits: &mut Edits) {
    for declaration in code.declarations().iter().filter(|declaration| declaration.position == 0) {
        let Some(keyword) = code.attribute(declaration, "typedef") else { continue };
        match (&declaration.initializer, declaration.name) {
            // An enum converts as a typedef did, and its first member is its default value.
            (Some(value), Some(name)) if code.at(value.end) == ";" => {
                edits.replace(code, keyword, format!("enum {} :", code.at(name)));
                edits.cut(code, name..name + 1);
                edits.replace(code, value.start - 1, "{ initial =");
                let base = code.spelled(declaration.type_tokens.clone());
                if !code.is(value.end - 1, TokenKind::Number)
                    || code.at(value.start).starts_with("0x")
                {
                    edits.wrap(code, value.clone(), &format!("cast({base}) ("), ")");
                }
                edits.replace(code, value.end, " }");
            }
            _ => edits.replace(code, keyword, "alias"),
        }
    }
    // No type is a typedef any more.
    for sign in code.find(&["==", "typedef", ")"]) {
        if let Some(open) = code.parent(sign).filter(|&open| code.before(open) == "is") {
            edits.replace_all(code, open - 1..sign + 3, "false");
        }
    }
}

pub fn base_protection(code: &Code, _: &Facts, edits: &mut Edits) {
    for class in code.declarations().iter().filter(|declaration| declaration.form == Form::Class) {
        let head = class.type_tokens.start..class.body.unwrap_or(0);
        for index in code.outer(head) {
            if matches!(code.at(index), "public" | "private" | "protected" | "package") {
                edits.remove(code, index);
            }
        }
    }
}

/// Removes `final` from variables, `auto` from before a type where it meant nothing, and an
/// attribute that is given twice.
pub fn needless_attributes(code: &Code, _: &Facts, edits: &mut Edits) {
    for declaration in code.declarations() {
        let is_variable = matches!(declaration.form, Form::Variable | Form::Parameter);
        let own: Vec<_> = declaration
            .attributes
            .iter()
            .copied()
            .filter(|&index| index >= declaration.tokens.start)
            .collect();
        for (position, &index) in own.iter().enumerate() {
            let word = code.at(index);
            let is_protection = |index| {
                matches!(code.at(index), "public" | "private" | "protected" | "package" | "export")
            };
            let is_overruled = own[position + 1..].iter().any(|&later| {
                let is_same = code.at(later) == word
                    && code.at(later + 1) != "("
                    && code.at(index + 1) != "(";
                (is_same && word != "@") || (is_protection(index) && is_protection(later))
            });
            let is_typed = !declaration.type_tokens.is_empty();
            if word == "final"
                && is_variable
                && !is_typed
                && own.len() == 1
                && declaration.form == Form::Variable
            {
                edits.replace(code, index, "auto");
            } else if is_overruled
                || (word == "final" && is_variable)
                || (word == "auto"
                    && is_typed
                    && is_variable
                    && declaration.place != Place::Function)
            {
                edits.remove(code, index);
            }
        }
    }
}

pub fn parameter_storage(code: &Code, _: &Facts, edits: &mut Edits) {
    for parameter in
        code.declarations().iter().filter(|declaration| declaration.form == Form::Parameter)
    {
        if let Some(index) = code.attribute(parameter, "inout") {
            edits.replace(code, index, "ref");
        }
        if let Some(index) = code.attribute(parameter, "in") {
            edits.remove(code, index);
        }
    }
}

/// No compiler can call such a function now. Its declaration stays, and any use is an error.
pub fn pascal_linkage(code: &Code, _: &Facts, edits: &mut Edits) {
    for keyword in code.find(&["extern", "(", "Pascal", ")"]) {
        edits.insert_before(code, keyword, "@disable ");
        edits.replace(code, keyword + 2, "Windows");
    }
}

/// D1 based every enum on `int`. D2 takes the type of the first member's value.
pub fn enum_bases(code: &Code, _: &Facts, edits: &mut Edits) {
    for keyword in code.find(&["enum"]) {
        let open = keyword + 1 + usize::from(code.is_name(keyword + 1));
        let Some(first) =
            code.split(code.inside(open)).into_iter().next().filter(|_| code.at(open) == "{")
        else {
            continue;
        };
        let is_of_other_type = |index| {
            code.is_name(index) || code.is(index, TokenKind::Character) || code.at(index) == "cast"
        };
        if code.at(first.start + 1) == "=" && (first.start + 2..first.end).any(is_of_other_type) {
            edits.insert_after(code, open - 1, " : int");
        }
    }
}
