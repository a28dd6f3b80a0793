//! Mends for statements, and for constants that the first stage had to guess at.

use super::types::Conversion;
use super::{Proposal, Site};
use crate::port::rewrite::call_allocator;
use crate::port::source::{Code, Declaration, Form, TokenKind, is_assignment};

/// D1 threw where no case matched. `default: break;` would hide that.
pub fn switch_default(site: &Site) -> Option<Proposal> {
    let code = site.code;
    if !site.says("without a `default`") || code.at(site.token) != "switch" {
        return None;
    }
    // At the top, no case can fall into it.
    let open = code.skip(site.token + 1);
    let first_case = code.outer(code.inside(open)).find(|&index| code.at(index) == "case");
    site.propose(|edits| {
        edits.insert_after(code, first_case.map_or(open, |case| case - 1), " default: assert(0);")
    })
}

pub fn fall_through(site: &Site) -> Option<Proposal> {
    let label = site.code.at(site.token);
    if !site.says("switch case fallthrough") || !matches!(label, "case" | "default") {
        return None;
    }
    site.propose(|edits| edits.insert_after(site.code, site.token - 1, format!(" goto {label};")))
}

pub fn compile_time_value(site: &Site) -> Option<Proposal> {
    let code = site.code;
    if !site.says("at compile time") {
        return None;
    }
    // A constant in a function may be computed when the function runs.
    let places = site
        .message
        .notes
        .iter()
        .filter_map(|(location, _)| location.as_ref())
        .filter(|location| location.path == site.path);
    let tokens = places
        .filter_map(|location| code.token_at(location.line, location.column?))
        .chain([site.token]);
    let local = tokens.filter_map(|token| code.enclosing(token).next()).find(|found| {
        found.form == Form::Constant && code.enclosing_function(found.tokens.start).is_some()
    });
    let needed = site.quoted_after("static variable ").and_then(|name| {
        let mut found = site
            .sources
            .declarations_named(name)
            .filter(|(_, _, found)| found.initializer.is_some());
        let nearest = site
            .sources
            .declarations_named(name)
            .find(|(path, _, found)| *path == site.path && found.scope.contains(&site.token));
        nearest.or_else(|| found.next())
    });
    if let Some((path, code, variable)) = needed
        && let Some(keyword) = code.attribute(variable, "__gshared")
    {
        return Proposal::of(path, |edits| {
            edits.replace(code, keyword, "enum");
            code.attribute(variable, "static")
                .filter(|&index| index >= variable.tokens.start)
                .into_iter()
                .for_each(|index| edits.remove(code, index));
        });
    }
    let constant = local?;
    let keyword = code.attribute(constant, "enum")?;
    site.propose(|edits| match constant.type_tokens.is_empty() {
        true => edits.replace(code, keyword, "auto"),
        false => edits.remove(code, keyword),
    })
}

/// Libraries changed `uint` to `size_t` and made text constant, in `opApply` too.
pub fn loop_variables(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let is_meant = site.says("infer") || site.says("opApply") || site.says("foreach");
    let is_meant = is_meant || site.says("argument type mismatch");
    if !is_meant || !code.at(site.token).starts_with("foreach") || !site.message.is_error() {
        return None;
    }
    let variables = code.declarations().iter().filter(|found| {
        found.form == Form::Parameter && code.parent(found.tokens.start) == Some(site.token + 1)
    });
    site.propose(|edits| {
        for variable in variables {
            let spelled = code.spelled(variable.type_tokens.clone());
            if spelled.contains("char") && spelled.ends_with(']')
                || matches!(spelled.as_str(), "int" | "uint")
                || site.quoted_after(" to ") == Some(&format!("ref {spelled}"))
            {
                variable.type_tokens.clone().for_each(|index| edits.remove(code, index));
            }
        }
    })
}

/// On 32-bit machines an array happened to lie on the stack as `%.*s` wants it.
pub fn array_to_printf(site: &Site) -> Option<Proposal> {
    let code = site.code;
    if !site.says("cannot pass dynamic arrays to") {
        return None;
    }
    let value = code.value_around(site.token);
    let mut list = code.inside(code.parent(value.start)?);
    if !list.any(|index| code.is(index, TokenKind::Text) && code.at(index).contains("%.*s")) {
        return None;
    }
    site.propose(|edits| {
        if code.is_plain(value.clone()) && code.is_operand(&value) {
            let spelled = code.spelled(value.clone());
            edits.wrap(code, value, "cast(int) ", &format!(".length, {spelled}.ptr"));
        } else {
            edits.wrap(code, value, "lengthAndPointer(", ").tupleof");
            edits.import_helpers();
        }
    })
}

pub fn own_allocator(site: &Site) -> Option<Proposal> {
    if !site.says("`@disable new()`") || site.code.at(site.token) != "new" {
        return None;
    }
    site.propose(|edits| call_allocator(site.code, site.token, edits))
}

/// D1 evaluated the value and dropped it.
pub fn void_result(site: &Site) -> Option<Proposal> {
    let code = site.code;
    if !site.says("cannot return non-void from") || code.at(site.token) != "return" {
        return None;
    }
    let value = site.token + 1..code.statement_end(site.token)? - 1;
    site.propose(|edits| Conversion::Cast("void".to_owned()).apply(code, value, edits))
}

/// D1 failed when it got there.
pub fn missing_return(site: &Site) -> Option<Proposal> {
    let code = site.code;
    if !site.says("no `return exp;` or `assert(0);` at end of function") {
        return None;
    }
    let is_function = |found: &&Declaration| found.name == Some(site.token);
    let literal = || {
        code.outer(code.value_around(site.token))
            .find(|&index| index >= site.token && code.at(index) == "{")
    };
    let open = code
        .declarations()
        .iter()
        .find(is_function)
        .map_or_else(literal, |function| function.body)?;
    site.propose(|edits| edits.insert_before(code, code.skip(open) - 1, "assert(0); "))
}

/// `a, b` as a value becomes a function that runs `a` and returns `b`.
pub fn comma_result(site: &Site) -> Option<Proposal> {
    let code = site.code;
    if !site.says("result of a comma expression") {
        return None;
    }
    let mut list =
        code.value_around(if code.at(site.token) == "," { site.token - 1 } else { site.token });
    if code.at(list.end) != "," && code.before(list.start) != "," && code.at(site.token) == "(" {
        list = code.value_around(site.token + 1);
    }
    loop {
        match (code.before(list.start), code.at(list.end)) {
            (before, _) if before == "," || is_assignment(before) => {
                list.start = code.value_around(list.start - 2).start
            }
            (_, after) if after == "," || is_assignment(after) => {
                list.end = code.value_around(list.end + 1).end
            }
            _ => break,
        }
    }
    let commas: Vec<_> = code.outer(list.clone()).filter(|&index| code.at(index) == ",").collect();
    let (&last, others) = commas.split_last()?;
    site.propose(|edits| {
        if code.before(list.start) == "return" {
            edits.replace(code, list.start - 1, "{");
            edits.insert_after(code, list.end, " }");
        } else {
            edits.wrap(code, list, "() { ", "; }()");
        }
        others.iter().for_each(|&comma| edits.replace(code, comma, ";"));
        let is_tight = code.bytes(last).end == code.bytes(last + 1).start;
        edits.replace(code, last, if is_tight { "; return " } else { "; return" });
    })
}

/// Early D2 still had it.
pub fn length_in_brackets(site: &Site) -> Option<Proposal> {
    let is_in_brackets = site.code.ancestors(site.token).any(|open| site.code.at(open) == "[");
    if site.quoted_after("undefined identifier ") != Some("length")
        || site.code.at(site.token) != "length"
        || !is_in_brackets
    {
        return None;
    }
    site.propose(|edits| edits.replace(site.code, site.token, "$"))
}

/// D1 refused this only as the whole condition of a statement.
pub fn assignment_as_condition(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let open = code
        .parent(site.token)
        .filter(|_| site.says("assignment cannot be used as a condition"))?;
    if code.at(open) != "(" || !matches!(code.before(open), "&&" | "||" | "(" | "!") {
        return None;
    }
    site.propose(|edits| edits.insert_before(code, open, cast_of_condition(code, open)))
}

/// The cast that `assignment_as_condition` writes suits only numbers.
pub fn assigned_reference(site: &Site) -> Option<Proposal> {
    let code = site.code;
    if !site.says("cannot cast expression") || site.quoted_after(" to ") != Some("bool") {
        return None;
    }
    let is_cast = |open: &usize| code.reads(open.wrapping_sub(4), &["cast", "(", "bool", ")", "("]);
    let open = code.ancestors(site.token).chain([site.token + 4]).find(is_cast)?;
    site.propose(|edits| {
        (open - 4..open - 1).for_each(|index| edits.replace(code, index, ""));
        edits.remove(code, open - 1);
        edits.wrap(code, open..code.skip(open), "(", " !is null)");
    })
}

/// The cast for the assignment in the parentheses at `open`. In the statement `a && (b = c);`
/// nothing uses the value, and a `bool` would "have no effect".
pub fn cast_of_condition(code: &Code, open: usize) -> &'static str {
    if is_discarded(code, open) { "cast(void) " } else { "cast(bool) " }
}

/// Whether a group is the last operand of a statement of `&&` and `||`.
fn is_discarded(code: &Code, open: usize) -> bool {
    let whole = code.value_around(open);
    let is_last = code.skip(open) == whole.end;
    let is_branch = code.outer(whole.clone()).any(|index| code.at(index) == "?");
    if !is_last || is_branch || code.before(open) == "!" {
        return false;
    }
    if code.starts_statement(whole.start) {
        return code.at(whole.end) == ";";
    }
    let outer = whole.start.wrapping_sub(1);
    let is_operand = matches!(code.before(outer), "&&" | "||");
    code.at(outer) == "(" && code.at(whole.end) == ")" && is_operand && is_discarded(code, outer)
}

/// `typeof(T[0])` gave the type of the elements of an array type `T`.
pub fn element_type(site: &Site) -> Option<Proposal> {
    let code = site.code;
    if !site.says("[0]` is not an expression") {
        return None;
    }
    let is_indexed_type = |&keyword: &usize| {
        code.line(keyword) == code.line(site.token)
            && code.reads(keyword + 3, &["[", "0", "]", ")"])
    };
    site.propose(|edits| {
        for keyword in code.find(&["typeof", "("]).filter(is_indexed_type) {
            edits.insert_after(code, keyword + 2, ".init");
        }
    })
}
