//! Rules for the members of structs and classes.

use super::Facts;
use crate::port::source::{Code, Edits, Form, Place};
use std::collections::BTreeSet;

pub fn struct_this(code: &Code, _: &Facts, edits: &mut Edits) {
    for index in code.find(&["this"]).filter(|&index| !matches!(code.at(index + 1), "." | "(")) {
        let is_dereferenced =
            code.before(index) == "*" && !code.ends_operand(index.wrapping_sub(2));
        let mut around = code.enclosing(index).map(|declaration| declaration.form);
        // No class can be dereferenced, so `*this` in a template is meant for a struct.
        if is_dereferenced {
            edits.replace(code, index - 1, "");
        } else if around.find(|form| matches!(form, Form::Struct | Form::Class))
            != Some(Form::Struct)
        {
            continue;
        } else if code.reads(index.wrapping_sub(2), &["typeof", "(", "this", ")"]) {
            if code.at(index + 2) != "." {
                edits.insert_after(code, index + 1, "*");
            }
        } else if code.at(index + 1) == "[" {
            edits.replace(code, index, "(&this)");
        } else {
            edits.replace(code, index, "&this");
        }
    }
}

/// In D2 the attribute also makes a method `shared`, so that it cannot be called as before.
pub fn synchronized_functions(code: &Code, _: &Facts, edits: &mut Edits) {
    for function in
        code.declarations().iter().filter(|declaration| declaration.form == Form::Function)
    {
        let Some(keyword) = code.attribute(function, "synchronized") else { continue };
        match code.at(keyword + 1) {
            "{" | ":" => edits.replace(code, keyword, "version (all)"),
            _ => edits.remove(code, keyword),
        }
        let Some(open) = function.body else { continue };
        let lock = match function.place {
            Place::Class if code.has(function, "static") => " (typeid(typeof(this)))",
            Place::Class | Place::Template => " (this)",
            _ => "",
        };
        edits.insert_after(code, open, format!(" synchronized{lock} {{"));
        edits.insert_before(code, code.skip(open) - 1, "} ");
    }
}

/// Where the project has a member of the same name, only the compiler can tell them apart.
pub fn array_properties(code: &Code, facts: &Facts, edits: &mut Edits) {
    for property in ["sort", "reverse"].into_iter().filter(|name| !facts.declared.contains(*name)) {
        for index in code.occurrences(property, code.all()) {
            if code.before(index) == "." && !matches!(code.at(index + 1), "(" | "!") {
                name_sorting_helper(code, index, edits);
            }
        }
    }
}

/// Turns the `sort` or `reverse` at `index` into a call of the helper.
pub fn name_sorting_helper(code: &Code, index: usize, edits: &mut Edits) {
    edits.insert_after(code, index, "InPlace");
    edits.import_helpers();
}

pub fn object_methods(code: &Code, _: &Facts, edits: &mut Edits) {
    for method in
        code.declarations().iter().filter(|declaration| declaration.form == Form::Function)
    {
        let takes_nothing = method.parameters.is_some_and(|open| code.inside(open).is_empty());
        let old = code.spelled(method.type_tokens.clone()).replace(' ', "");
        let new = match (code.name_of(method), old.as_str()) {
            ("toString", "char[]") if takes_nothing => "string",
            ("opEquals", "int") => "bool",
            ("toHash", "uint") if takes_nothing => "size_t",
            _ => continue,
        };
        edits.replace_all(code, method.type_tokens.clone(), new);
    }
}

const BINARY: [&str; 13] =
    ["Add", "Sub", "Mul", "Div", "Mod", "And", "Or", "Xor", "Shl", "Shr", "UShr", "Cat", "In"];
const UNARY: [&str; 6] = ["Neg", "Pos", "Com", "Star", "PostInc", "PostDec"];

fn is_old_operator(name: &str) -> bool {
    let Some(operation) = name.strip_prefix("op") else { return false };
    UNARY.contains(&operation)
        || BINARY.contains(&operation.trim_end_matches("_r").trim_end_matches("Assign"))
}

pub fn operators(code: &Code, _: &Facts, edits: &mut Edits) {
    for aggregate in
        code.declarations().iter().filter(|declaration| declaration.form != Form::Function)
    {
        let Some(open) = aggregate.body else { continue };
        let mut names = code.members_of(aggregate).map(|member| code.name_of(member));
        let has_new = |word| code.occurrences(word, code.inside(open)).next().is_some();
        // A template may as well be a function or a module's worth of them.
        let may_have_operators = aggregate.form != Form::Template || has_new("this");
        if may_have_operators
            && names.any(is_old_operator)
            && !["OldOperators", "opBinary", "opOpAssign", "opUnary"].into_iter().any(has_new)
        {
            edits.insert_after(code, open, " mixin OldOperators;");
            edits.import_helpers();
        }
    }
}

/// Allocators become static functions, which the helpers call. `@disable new()` makes the
/// compiler point out each plain `new` that used one, so none is missed.
pub fn allocators(code: &Code, _: &Facts, edits: &mut Edits) {
    let mut disabled = BTreeSet::new();
    for function in code.declarations().iter().filter(|function| function.body.is_some()) {
        let Some(name) = function.name else { continue };
        let head = match code.at(name) {
            "new" => "void* opNew",
            "delete" => "void opDelete",
            _ => continue,
        };
        if code.at(name) == "new" && disabled.insert(function.owner) {
            edits.insert_before(code, function.tokens.start, "@disable new(); ");
        }
        // The helpers are in another module.
        let hiding = ["private", "protected", "package"]
            .iter()
            .find_map(|word| code.attribute(function, word));
        match hiding {
            Some(keyword) if keyword >= function.tokens.start => {
                edits.replace(code, keyword, "public")
            }
            Some(_) => edits.insert_before(code, function.tokens.start, "public "),
            None => {}
        }
        let storage = if code.has(function, "static") { "" } else { "static " };
        edits.replace(code, name, format!("{storage}{head}"));
    }
    for keyword in code.find(&["new", "("]).filter(|&keyword| code.is_name(code.skip(keyword + 1)))
    {
        if code.enclosing_function(keyword).is_some_and(|function| function.name != Some(keyword)) {
            call_allocator(code, keyword, edits);
        }
    }
}

/// Turns `new(a) T(b)` at `keyword` into `allocated!(T)(a).__ctor(b)`.
pub fn call_allocator(code: &Code, keyword: usize, edits: &mut Edits) {
    let start = if code.at(keyword + 1) == "(" { code.skip(keyword + 1) } else { keyword + 1 };
    let mut end = start + 1;
    while matches!(code.at(end), "." | "!") {
        end = code.skip(end + 1);
    }
    let has_arguments = code.at(end) == "(" && !code.inside(end).is_empty();
    let helper = if has_arguments { "allocated" } else { "constructed" };
    edits.replace(code, keyword, format!("{helper}!({})", code.spelled(start..end)));
    let for_allocator = if start == keyword + 1 { "()" } else { "" };
    let is_followed_by_empty_list = code.reads(end, &["(", ")"]);
    edits.cut(code, start..if is_followed_by_empty_list { end + 2 } else { end });
    edits.insert_after(
        code,
        start - 1,
        format!("{for_allocator}{}", if has_arguments { ".__ctor" } else { "" }),
    );
    edits.import_helpers();
}

/// Tango had no `Error` or `Throwable`, so a project could have its own.
pub fn reserved_classes(code: &Code, facts: &Facts, edits: &mut Edits) {
    for name in ["Error", "Throwable"].into_iter().filter(|name| facts.classes.contains(*name)) {
        for index in code.occurrences(name, code.all()) {
            if code.before(index) != "." && !code.is_enum_member(index) {
                edits.insert_after(code, index, "_");
            }
        }
    }
}

/// `.init` of a `TypeInfo` gave the bytes of a fresh value, and is null now.
pub fn type_initializers(code: &Code, _: &Facts, edits: &mut Edits) {
    for dot in code.find(&[".", "init"]) {
        let is_of_typeid = code.before(dot) == ")"
            && code.partner(dot - 1).is_some_and(|open| code.before(open) == "typeid");
        if is_of_typeid || code.before(dot) == "classinfo" {
            edits.replace(code, dot + 1, "initializer");
        }
    }
}
