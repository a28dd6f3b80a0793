//! Finds old code whose meaning may have changed, and that only its owner can judge.

use super::{Dialect, Facts};
use crate::port::source::{Code, Form, Place};

/// One kind of code to look at.
pub struct Caution {
    /// Appears in `--json`, so it is never renamed.
    pub name: &'static str,
    pub advice: &'static str,
    only_d1: bool,
    find: fn(&Code, &Facts) -> Vec<usize>,
}

static CAUTIONS: [Caution; 8] = [
    Caution {
        name: "class-allocator",
        advice: "this is now `opNew` or `opDelete`; `delete` finds the latter by the reference's type, not the object's",
        only_d1: false,
        find: class_allocators,
    },
    Caution {
        name: "volatile",
        advice: "barriers keep the order of accesses but make none atomic; consider core.atomic",
        only_d1: false,
        find: |code, _| code.find(&["volatile"]).collect(),
    },
    Caution {
        name: "reused-buffer",
        advice: "appending after `.length = 0` allocates anew; call assumeSafeAppend if the memory must be reused",
        only_d1: true,
        find: reused_buffers,
    },
    Caution {
        name: "ambiguous-length",
        advice: "if this indexes an array, D1 took `length` for that array's; write `$` then",
        only_d1: true,
        find: ambiguous_lengths,
    },
    Caution {
        name: "argument-pointer",
        advice: "`_argptr` is no plain pointer on 64-bit machines; read arguments with va_arg",
        only_d1: true,
        find: argument_pointers,
    },
    Caution {
        name: "struct-key",
        advice: "as a key of an associative array, this struct needs `toHash` and `opEquals` that are `const nothrow @safe`",
        only_d1: true,
        find: struct_keys,
    },
    Caution {
        name: "template-variable",
        advice: "unless the template is mixed into a class or struct, each thread has its own copy; add `__gshared`",
        only_d1: true,
        find: template_variables,
    },
    Caution {
        name: "copied-array",
        advice: "the template now gets a copy of this static array; if it must change the array, pass a slice such as `a[]`",
        only_d1: true,
        find: copied_arrays,
    },
];

/// For a line that a rule would change to keep its behaviour, in a file that may not change.
pub static LEFT_ALONE: Caution = Caution {
    name: "left-alone",
    advice: "this target compiles, so it was left alone; if it was written for D1, this line behaves differently now",
    only_d1: true,
    find: |_, _| Vec::new(),
};

/// Each caution that applies to a file as it was written, with its line.
pub fn find(code: &Code, dialect: Dialect, facts: &Facts) -> Vec<(&'static Caution, usize)> {
    let mut found = Vec::new();
    for caution in CAUTIONS.iter().filter(|caution| dialect == Dialect::D1 || !caution.only_d1) {
        found.extend(
            (caution.find)(code, facts).into_iter().map(|index| (caution, code.line(index))),
        );
    }
    found
}

fn class_allocators(code: &Code, _: &Facts) -> Vec<usize> {
    let names = code.declarations().iter().filter_map(|declaration| declaration.name);
    names.filter(|&name| matches!(code.at(name), "new" | "delete")).collect()
}

fn reused_buffers(code: &Code, _: &Facts) -> Vec<usize> {
    let is_appended_to = |dot: &usize| code.find(&[code.before(*dot), "~="]).next().is_some();
    code.find(&[".", "length", "=", "0", ";"])
        .filter(|&dot| code.is_name(dot.wrapping_sub(1)))
        .filter(is_appended_to)
        .collect()
}

fn ambiguous_lengths(code: &Code, _: &Facts) -> Vec<usize> {
    let is_in_brackets = |index| {
        code.parent(index)
            .is_some_and(|open| code.at(open) == "[" && code.is_name(open.wrapping_sub(1)))
    };
    let bare = code.find(&["length"]).filter(|&index| code.before(index) != ".");
    bare.filter(|&index| is_in_brackets(index) && code.lookup(index).is_some()).collect()
}

fn argument_pointers(code: &Code, _: &Facts) -> Vec<usize> {
    let is_used_as_pointer = |&index: &usize| {
        matches!(code.at(index + 1), "+" | "+=" | "=") || matches!(code.before(index), ")" | "=")
    };
    code.find(&["_argptr"]).filter(is_used_as_pointer).collect()
}

fn struct_keys(code: &Code, _: &Facts) -> Vec<usize> {
    let methods = code.declarations().iter().filter(|method| method.place == Place::Struct);
    methods.filter_map(|method| method.name).filter(|&name| code.at(name) == "toHash").collect()
}

fn template_variables(code: &Code, _: &Facts) -> Vec<usize> {
    let variables = code.declarations().iter().filter(|variable| {
        let is_settled = code.has(variable, "const") || code.has(variable, "static");
        variable.form == Form::Variable && variable.place == Place::Template && !is_settled
    });
    variables.filter_map(|variable| variable.name).collect()
}

fn copied_arrays(code: &Code, facts: &Facts) -> Vec<usize> {
    let mut found = Vec::new();
    for open in code.find(&["("]).filter(|&open| code.before(open) != "!") {
        // In `f!(T)(a)`, the name stands before the template's arguments.
        let explicit = code.partner(open.wrapping_sub(1)).filter(|&list| code.before(list) == "!");
        let function = code.before(explicit.map_or(open, |list| list - 1));
        for (position, argument) in code.split(code.inside(open)).into_iter().enumerate() {
            let is_variable = code.dotted_end(argument.start) == argument.end;
            if is_variable
                && facts.may_change_generic(function, position)
                && facts.names_static_array(code, argument.end - 1)
            {
                found.push(argument.start);
            }
        }
    }
    found
}
