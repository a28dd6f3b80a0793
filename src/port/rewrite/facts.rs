//! What the rules need to know of the whole project, gathered before any file changes.
//!
//! Facts go by name alone. So a method and its overrides always get the same treatment, at the
//! price of treating an unrelated function of that name alike.

use crate::port::source::{
    Code, Declaration, Form, Place, TokenKind, is_assignment, is_basic_type,
};
use std::collections::HashSet;

/// The names in all the project's sources, sorted by how they are declared and used.
#[derive(Default)]
pub struct Facts {
    /// Every name that is declared outside a function.
    pub declared: HashSet<String>,
    /// The names of classes outside other declarations.
    pub classes: HashSet<String>,
    /// The project's own modules.
    pub modules: HashSet<String>,
    /// Names whose address is taken.
    pub addressed: HashSet<String>,
    /// Aliases of static array types.
    pub static_array_types: HashSet<String>,
    /// Variables outside functions that are static arrays.
    static_arrays: HashSet<String>,
    /// Functions, each with the position of a parameter that takes a template's `T` by value.
    generic: HashSet<(String, usize)>,
    /// Functions, each with the position of a parameter whose elements it assigns to.
    written: HashSet<(String, usize)>,
    /// The same for parameters that are also sliced or handed on.
    exposed: HashSet<(String, usize)>,
}

impl Facts {
    pub fn gather(files: &[&Code]) -> Self {
        let mut facts = Self::default();
        for code in files {
            facts.modules.extend(code.declared_module());
            for sign in code.find(&["&"]).filter(|&sign| !code.ends_operand(sign.wrapping_sub(1))) {
                facts.addressed.insert(code.at(code.dotted_end(sign + 1) - 1).to_owned());
            }
            for declaration in code.declarations() {
                facts.note(code, declaration);
            }
        }
        facts
    }

    fn note(&mut self, code: &Code, declaration: &Declaration) {
        let name = code.name_of(declaration);
        if declaration.place != Place::Function && declaration.form != Form::Parameter {
            self.declared.insert(name.to_owned());
        }
        if declaration.form == Form::Class && declaration.place == Place::Module {
            self.classes.insert(name.to_owned());
        }
        if declaration.form == Form::Alias && is_static_array(code, declaration) {
            self.static_array_types.insert(name.to_owned());
        }
        let is_shared = declaration.form == Form::Variable && declaration.place != Place::Function;
        if is_shared && is_static_array(code, declaration) {
            self.static_arrays.insert(name.to_owned());
        }
        if let Some(key) = parameter_key(code, declaration) {
            if takes_any_type_by_value(code, declaration) {
                self.generic.insert(key.clone());
            }
            if uses(code, declaration).any(|index| is_exposed(code, index)) {
                self.exposed.insert(key.clone());
            }
            if uses(code, declaration).any(|index| is_written(code, index)) {
                self.written.insert(key);
            }
        }
    }

    /// Whether the elements of an array, or what a pointer points to, are assigned to.
    pub fn is_written(&self, code: &Code, declaration: &Declaration) -> bool {
        match parameter_key(code, declaration) {
            Some(key) => self.written.contains(&key),
            None => uses(code, declaration).any(|index| is_written(code, index)),
        }
    }

    /// Whether a function may change the array that it takes as this parameter.
    pub fn may_change(&self, code: &Code, parameter: &Declaration) -> bool {
        parameter_key(code, parameter).is_none_or(|key| self.exposed.contains(&key))
    }

    /// Whether a template takes this argument as a `T`, and may change its elements.
    pub fn may_change_generic(&self, function: &str, position: usize) -> bool {
        let key = (function.to_owned(), position);
        self.generic.contains(&key) && self.exposed.contains(&key)
    }

    /// Whether the name at a token is that of a static array.
    pub fn names_static_array(&self, code: &Code, name: usize) -> bool {
        let Some(variable) = code.lookup(name).filter(|_| code.before(name) != ".") else {
            return self.static_arrays.contains(code.at(name));
        };
        let last_word = code.before(variable.type_tokens.end);
        matches!(variable.form, Form::Variable | Form::Parameter)
            && (is_static_array(code, variable) || self.static_array_types.contains(last_word))
    }
}

/// Whether a parameter's whole type is a parameter of a template around it, and it is no reference.
fn takes_any_type_by_value(code: &Code, parameter: &Declaration) -> bool {
    let is_reference = ["ref", "inout", "out"].iter().any(|word| code.has(parameter, word));
    if is_reference || parameter.type_tokens.len() != 1 || !parameter.dimensions.is_empty() {
        return false;
    }
    let type_name = code.at(parameter.type_tokens.start);
    let owners = std::iter::successors(code.owner_of(parameter), |owner| code.owner_of(owner));
    let lists = owners.filter_map(|owner| {
        let open = owner.name? + 1;
        (code.at(open) == "(" && owner.parameters != Some(open)).then_some(open)
    });
    let mut declared = lists.flat_map(|open| code.split(code.inside(open)));
    declared.any(|part| code.at(part.start) == type_name)
}

/// Whether a declaration's type ends in a length, as far as tokens can tell that from a key type.
pub fn is_static_array(code: &Code, declaration: &Declaration) -> bool {
    let last = if declaration.dimensions.is_empty() {
        declaration.type_tokens.end.wrapping_sub(1)
    } else {
        code.skip(declaration.dimensions.start) - 1
    };
    let Some(open) = code.partner(last).filter(|_| code.at(last) == "]") else { return false };
    let length = code.inside(open);
    let is_constant = |index| {
        let word = code.at(index);
        let is_capitals = word.len() > 1 && !word.contains(char::is_lowercase);
        let is_value = |named: &Declaration| matches!(named.form, Form::Variable | Form::Constant);
        code.is(index, TokenKind::Number)
            || (code.is_name(index) && code.lookup(index).is_some_and(is_value))
            || matches!(word, "sizeof" | "length" | "max")
            || (code.is_name(index) && is_capitals)
    };
    !is_basic_type(code.at(length.start)) && code.outer(length).any(is_constant)
}

fn parameter_key(code: &Code, declaration: &Declaration) -> Option<(String, usize)> {
    let function = code.owner_of(declaration).filter(|_| declaration.form == Form::Parameter)?;
    let name = match code.name_of(function) {
        "this" => code.owner_of(function).map_or("this", |class| code.name_of(class)),
        name => name,
    };
    Some((name.to_owned(), declaration.position))
}

/// Where a declaration's name appears in its scope.
pub fn uses<'a>(code: &'a Code, declaration: &'a Declaration) -> impl Iterator<Item = usize> + 'a {
    let name = code.name_of(declaration);
    let is_local = declaration.place == Place::Function;
    code.occurrences(name, declaration.scope.clone()).filter(move |&index| {
        Some(index) != declaration.name && !(is_local && code.before(index) == ".")
    })
}

/// Functions of the C library that write through their first argument.
const WRITERS: [&str; 10] = [
    "memcpy", "memmove", "memset", "strcpy", "strncpy", "strcat", "sprintf", "snprintf", "fgets",
    "fread",
];

fn is_written(code: &Code, name: usize) -> bool {
    let changes = |index| is_assignment(code.at(index)) || matches!(code.at(index), "++" | "--");
    let mut end = name + 1;
    while code.at(end) == "[" {
        end = code.skip(end);
    }
    if end > name + 1 {
        return changes(end) || matches!(code.before(name), "++" | "--");
    }
    if code.before(name) == "*" && !code.ends_operand(name.wrapping_sub(2)) {
        return is_assignment(code.at(end + usize::from(matches!(code.at(end), "++" | "--"))));
    }
    let Some(open) = code.parent(name) else { return false };
    let is_looped_by_reference = code.before(open).starts_with("foreach")
        && code.before(name) == ";"
        && code.inside(open).any(|index| matches!(code.at(index), "ref" | "inout"));
    is_looped_by_reference || (open + 1 == name && WRITERS.contains(&code.before(open)))
}

/// Anything but reading an element or the length, or copying, may change an array.
fn is_exposed(code: &Code, name: usize) -> bool {
    let next = name + 1;
    let is_only_read = match code.at(next) {
        "[" => {
            let is_slice = code.inside(next).is_empty()
                || code.inside(next).any(|index| code.at(index) == "..");
            let is_copied = code.reads(name.wrapping_sub(2), &["]", "="]);
            (!is_slice || is_copied) && code.before(name) != "&" && code.at(code.skip(next)) != "."
        }
        "." => matches!(code.at(next + 1), "length" | "dup" | "sizeof"),
        ")" => code.before(name) == ";",
        _ => code.reads(name.wrapping_sub(2), &["]", "="]),
    };
    !is_only_read || is_written(code, name)
}
