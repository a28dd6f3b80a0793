//! Rules for statements and expressions.

use super::Facts;
use crate::port::source::{Code, Edits, Form};

pub fn body(code: &Code, _: &Facts, edits: &mut Edits) {
    for open in code
        .declarations()
        .iter()
        .filter(|function| function.form == Form::Function)
        .filter_map(|function| function.body)
    {
        if code.before(open) == "body" {
            edits.replace(code, open - 1, "do");
        }
    }
}

pub fn catch_all(code: &Code, _: &Facts, edits: &mut Edits) {
    for keyword in code.find(&["catch"]) {
        if code.at(keyword + 1) != "(" {
            edits.insert_after(code, keyword, " (Throwable)");
        } else if code.at(keyword + 2) == "Object" {
            edits.replace(code, keyword + 2, "Throwable");
        }
    }
}

pub fn do_while(code: &Code, _: &Facts, edits: &mut Edits) {
    for end in code.find(&["do"]).filter_map(|keyword| code.statement_end(keyword)) {
        let condition = code.partner(end - 1).filter(|_| code.before(end) == ")");
        if condition.is_some_and(|open| code.before(open) == "while") {
            edits.insert_after(code, end - 1, ";");
        }
    }
}

pub fn empty_statements(code: &Code, _: &Facts, edits: &mut Edits) {
    for index in code.find(&[";"]).filter(|&index| code.starts_statement(index)) {
        let keyword = match code.partner(index.wrapping_sub(1)) {
            Some(open) if code.before(index) == ")" => code.before(open),
            _ => code.before(index),
        };
        if matches!(
            keyword,
            "if" | "else" | "for" | "foreach" | "foreach_reverse" | "while" | "with"
        ) {
            edits.replace(code, index, " {}");
        }
    }
}

/// D1 moved no read or write of memory into or out of a `volatile` statement.
pub fn volatile(code: &Code, _: &Facts, edits: &mut Edits) {
    for keyword in code.find(&["volatile"]) {
        let Some(end) = code.statement_end(keyword) else { continue };
        if code.declarations().iter().any(|declaration| declaration.tokens.start == keyword + 1) {
            edits.replace(code, keyword, "memoryBarrier();");
            edits.insert_after(code, end - 1, " memoryBarrier();");
        } else {
            edits.replace(code, keyword, "{ memoryBarrier(); scope (exit) memoryBarrier();");
            edits.insert_after(code, end - 1, " }");
        }
        edits.import_helpers();
    }
}

pub fn delete(code: &Code, _: &Facts, edits: &mut Edits) {
    for keyword in code.find(&["delete"]) {
        let is_deallocator =
            code.declarations().iter().any(|declaration| declaration.name == Some(keyword));
        let operand = keyword + 1..code.value_around(keyword).end;
        if !is_deallocator && !operand.is_empty() {
            edits.remove(code, keyword);
            edits.wrap(code, operand, "destroyAndClear(", ")");
            edits.import_helpers();
        }
    }
}

pub fn length_in_brackets(code: &Code, _: &Facts, edits: &mut Edits) {
    for index in code.find(&["length"]).filter(|&index| code.before(index) != ".") {
        let Some(open) = code.ancestors(index).find(|&open| code.at(open) != "(") else { continue };
        if code.at(open) != "["
            || !code.ends_operand(open.wrapping_sub(1))
            || code.at(index + 1) == "("
        {
            continue;
        }
        let is_allocation = code.before(code.operand_before(open).start) == "new";
        // In a slice of an array, D1's `length` hid every other. A pointer has none, so where
        // another `length` is declared the tokens cannot tell, and `cautions` reports it.
        if !is_allocation && code.lookup(index).is_none() {
            edits.replace(code, index, "$");
        }
    }
}

/// In Phobos 1, `Error` was a kind of `Exception`.
pub fn error_class(code: &Code, facts: &Facts, edits: &mut Edits) {
    if facts.declared.contains("Error") {
        return;
    }
    for index in code.find(&["Error"]) {
        let is_base = code.before(index) == ":" && code.at(index.wrapping_sub(3)) == "class";
        let is_caught = code.reads(index.wrapping_sub(2), &["catch", "("]);
        if is_base || is_caught || code.before(index) == "new" {
            edits.replace(code, index, "Exception");
        }
    }
}

/// D1 read `new T[a, b]` as a comma expression.
pub fn comma_in_length(code: &Code, _: &Facts, edits: &mut Edits) {
    for keyword in code.find(&["new"]) {
        let open = code.dotted_end(keyword + 1);
        if code.at(open) == "[" && code.split(code.inside(open)).len() > 1 {
            edits.wrap(code, code.inside(open), "(", ")");
        }
    }
}

/// A `break` that stands directly in a case now ends the scope of that case's variables.
pub fn code_after_break(code: &Code, _: &Facts, edits: &mut Edits) {
    for keyword in code.find(&["break", ";"]) {
        let label = keyword + 2;
        let is_followed = code.is_name(label) && code.at(label + 1) == ":";
        let Some(block) = code.parent(keyword).filter(|_| is_followed) else { continue };
        let is_case = |&index: &usize| matches!(code.at(index), "case" | "default");
        let Some(case) = code.outer(block + 1..keyword).filter(is_case).last() else { continue };
        let has_variable = code.declarations().iter().any(|found| {
            (case..keyword).contains(&found.tokens.start) && found.scope.contains(&label)
        });
        if has_variable && matches!(code.before(keyword), ";" | "}") {
            edits.wrap(code, keyword..label, "{ ", " }");
        }
    }
}

/// An exception's `toString` gave its message. Today's adds the class, the place and a trace.
pub fn exception_text(code: &Code, _: &Facts, edits: &mut Edits) {
    for name in code.find(&[".", "toString"]).map(|dot| dot.wrapping_sub(1)) {
        let is_caught = code.lookup(name).is_some_and(|variable| {
            code.parent(variable.tokens.start).is_some_and(|open| code.before(open) == "catch")
        });
        let end = if code.reads(name + 3, &["(", ")"]) { name + 5 } else { name + 3 };
        if is_caught && !matches!(code.before(name), "." | "&") && code.at(end) != "(" {
            edits.replace_all(code, name..end, format!("textOfException({})", code.at(name)));
            edits.import_helpers();
        }
    }
}
