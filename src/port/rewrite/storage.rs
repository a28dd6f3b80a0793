//! Rules for where D1 kept its variables, and how it passed them.

use super::Facts;
use super::facts::is_static_array;
use crate::port::source::{Code, Declaration, Edits, Form, Place, is_character_type};
use std::collections::BTreeSet;

pub fn static_array_parameters(code: &Code, facts: &Facts, edits: &mut Edits) {
    let is_shared = |parameter: &Declaration| {
        let is_for_c = code.owner_of(parameter).is_some_and(|function| code.is_foreign(function));
        is_for_c || facts.may_change(code, parameter)
    };
    pass_by_reference(code, facts, is_shared, edits);
}

/// C takes an array by its address, and early D2 passed it so too.
pub fn c_array_parameters(code: &Code, facts: &Facts, edits: &mut Edits) {
    let is_of_prototype = |parameter: &Declaration| {
        let function = code.owner_of(parameter);
        function.is_some_and(|function| code.is_foreign(function) && function.body.is_none())
    };
    pass_by_reference(code, facts, is_of_prototype, edits);
}

fn pass_by_reference(
    code: &Code,
    facts: &Facts,
    is_meant: impl Fn(&Declaration) -> bool,
    edits: &mut Edits,
) {
    for parameter in
        code.declarations().iter().filter(|declaration| declaration.form == Form::Parameter)
    {
        let last_word = code.before(parameter.type_tokens.end);
        let is_array =
            is_static_array(code, parameter) || facts.static_array_types.contains(last_word);
        let is_plain = parameter.attributes.is_empty()
            && parameter.initializer.is_none()
            && code.before(parameter.tokens.end) != "...";
        let is_loop_variable = code
            .parent(parameter.tokens.start)
            .is_some_and(|open| code.before(open).starts_with("foreach"));
        if is_array && is_plain && !is_loop_variable && is_meant(parameter) {
            edits.insert_before(code, parameter.tokens.start, "ref ");
        }
    }
}

pub fn scope_variables(code: &Code, _: &Facts, edits: &mut Edits) {
    for declaration in code.declarations().iter().filter(|declaration| declaration.position == 0) {
        let is_typed = declaration.form == Form::Variable && !declaration.type_tokens.is_empty();
        let Some(keyword) = code.attribute(declaration, "auto") else { continue };
        if declaration.form == Form::Class
            || (is_typed && code.is_name(declaration.type_tokens.start))
        {
            edits.replace(code, keyword, "scope");
        } else if is_typed {
            edits.remove(code, keyword);
        }
    }
}

/// D1's `const` made a constant of a variable with an initializer, and did not reach what the
/// variable refers to. Without an initializer it only kept later assignments out.
pub fn constants(code: &Code, facts: &Facts, edits: &mut Edits) {
    let mut keywords = BTreeSet::new();
    for declaration in code.declarations() {
        keywords.extend(declaration.attributes.iter().filter(|&&index| code.at(index) == "const"));
        if declaration.form != Form::Variable
            || declaration.position > 0
            || !code.has(declaration, "const")
        {
            continue;
        }
        let own = |word| {
            code.attribute(declaration, word).filter(|&index| index >= declaration.tokens.start)
        };
        let Some(storage) = storage_of_constant(code, facts, declaration) else { continue };
        if let Some(keyword) = own("static").filter(|_| storage == "enum") {
            edits.remove(code, keyword);
        }
        edits.insert_before(code, declaration.type_tokens.start, format!("{storage} "));
        if storage == "enum" && is_text(code, declaration) {
            let prefix = code.at(declaration.type_tokens.start).trim_end_matches("char");
            edits.replace_all(code, declaration.type_tokens.clone(), format!("{prefix}string"));
        }
    }
    for keyword in keywords {
        let is_alone = matches!(code.before(keyword), "" | ";" | "{" | "}" | ":" | ")" | "else");
        match code.at(keyword + 1) {
            "{" if is_alone => edits.replace(code, keyword, "version (all)"),
            ":" if is_alone => edits.cut(code, keyword..keyword + 2),
            _ => edits.remove(code, keyword),
        }
    }
}

fn is_text(code: &Code, declaration: &Declaration) -> bool {
    let start = declaration.type_tokens.start;
    declaration.type_tokens.len() == 3
        && is_character_type(code.at(start))
        && code.reads(start + 1, &["[", "]"])
}

fn storage_of_constant(
    code: &Code,
    facts: &Facts,
    declaration: &Declaration,
) -> Option<&'static str> {
    let value = declaration.initializer.as_ref()?;
    // A table as an `enum` would be allocated anew at each use.
    let is_table = code.at(value.start) == "["
        || (code.before(declaration.type_tokens.end) == "]" && !is_text(code, declaration));
    let is_addressed =
        facts.addressed.contains(code.name_of(declaration)) && !is_text(code, declaration);
    let needs_memory = (is_table || is_addressed) && declaration.place != Place::Template;
    Some(if needs_memory { "__gshared" } else { "enum" })
}

pub fn globals(code: &Code, _: &Facts, edits: &mut Edits) {
    for variable in
        code.declarations().iter().filter(|declaration| declaration.form == Form::Variable)
    {
        let is_global = variable.place == Place::Module || code.has(variable, "static");
        if is_global && variable.position == 0 && !code.has(variable, "__gshared") {
            edits.insert_before(code, variable.type_tokens.start, "__gshared ");
        }
    }
}

pub fn constructors(code: &Code, _: &Facts, edits: &mut Edits) {
    for function in
        code.declarations().iter().filter(|declaration| code.name_of(declaration) == "this")
    {
        let Some(keyword) = code.attribute(function, "static") else { continue };
        let start = function.type_tokens.start;
        if code.has(function, "shared") || keyword < function.tokens.start {
            continue;
        }
        // The three words must stand together.
        if keyword + 1 == start {
            edits.insert_before(code, keyword, "shared ");
        } else {
            edits.remove(code, keyword);
            edits.insert_before(code, start, "shared static ");
        }
    }
}
