//! Mends for values that D1 converted by itself, or never told apart.

use super::types::{self, Conversion, is_built_in, is_in_template, unqualified};
use super::{Proposal, Site};
use crate::port::source::{Code, Declaration, Form, TokenKind, Tokens, is_assignment};

/// The types in "cannot implicitly convert expression `e` of type `A` to `B`".
fn converted_types<'a>(site: &'a Site) -> Option<(&'a str, &'a str)> {
    if !site.says("cannot implicitly convert") {
        return None;
    }
    Some((site.quoted_after("of type ")?, site.quoted_after(" to ")?))
}

/// The variable that `value` initializes.
fn initialized<'a>(code: &'a Code, value: &Tokens) -> Option<&'a Declaration> {
    code.declarations().iter().find(|declaration| declaration.initializer.as_ref() == Some(value))
}

/// A cast would make a `uint` differ from `size_t.max`, which libraries return for "none".
pub fn size_variable(site: &Site) -> Option<Proposal> {
    let (from, to) = converted_types(site)?;
    let code = site.code;
    let value = code.value_around(site.token);
    let assigned = || {
        code.lookup(value.start.checked_sub(2)?)
            .filter(|_| code.before(value.start) == "=" && code.starts_statement(value.start - 2))
    };
    let variable = initialized(code, &value).or_else(assigned)?;
    let is_local =
        variable.form == Form::Variable && code.enclosing_function(variable.tokens.start).is_some();
    // Arithmetic may rely on wrapping at 32 bits, so only a call or a name counts.
    let is_length = unqualified(from) == "ulong"
        && to == "uint"
        && code.is_operand(&value)
        && code.at(value.start) != "(";
    let is_spelled_out = code.spelled(variable.type_tokens.clone()) == "uint";
    let is_compared_with_end = code.enclosing_function(site.token).is_some_and(|function| {
        ["Eof", "max"]
            .iter()
            .any(|end| code.occurrences(end, function.tokens.clone()).next().is_some())
    });
    if !(is_local && is_length && is_spelled_out && is_compared_with_end) {
        return None;
    }
    site.propose(|edits| edits.replace(code, variable.type_tokens.start, "size_t"))
}

pub fn implicit(site: &Site) -> Option<Proposal> {
    let (from, to) = converted_types(site)?;
    let code = site.code;
    let mut value = code.value_around(site.token);
    if is_assignment(code.at(site.token)) {
        // The value of an assignment is being converted: `a = b = c`.
        value = code.value_around(site.token - 1).start..code.value_around(site.token + 1).end;
    }
    let conversion = match Conversion::between(from, to, code, &value) {
        Conversion::Nothing
            if types::integer_size(to).is_some()
                && types::integer_size(&unqualified(from)).is_some() =>
        {
            Conversion::Cast(to.to_owned())
        }
        Conversion::Nothing => between_declared(site, from, to, &value)?,
        conversion => conversion,
    };
    convert(site, conversion, value)
}

/// The conversions that depend on what the project declares: a literal to a `typedef` that is an
/// enum now, and an array of a class to an array of its base.
pub fn between_declared(site: &Site, from: &str, to: &str, value: &Tokens) -> Option<Conversion> {
    let last = value.end.checked_sub(1)?;
    let is_literal =
        value.len() <= 2 && (site.code.is(last, TokenKind::Number) || site.code.at(last) == "null");
    let is_enum =
        || site.sources.declarations_named(to).any(|(_, _, found)| found.form == Form::Enum);
    let elements = from.strip_suffix("[]").zip(to.strip_suffix("[]"));
    let is_widened = || elements.is_some_and(|(class, base)| site.sources.derives(class, base));
    (from != to && ((is_literal && is_enum()) || is_widened()))
        .then(|| Conversion::Cast(to.to_owned()))
}

/// Writes a conversion, in terms of the destination where the code is generic.
fn convert(site: &Site, conversion: Conversion, value: Tokens) -> Option<Proposal> {
    let code = site.code;
    let conversion = match conversion {
        Conversion::Cast(to) if !to.is_empty() && is_in_template(code, value.start) => {
            Conversion::Cast(destination_type(code, &value)?)
        }
        conversion => conversion,
    };
    site.propose(|edits| conversion.apply(code, value, edits))
}

fn destination_type(code: &Code, value: &Tokens) -> Option<String> {
    let operator = value.start.checked_sub(1)?;
    let left = || code.spelled(code.value_around(operator - 1));
    match (initialized(code, value), code.at(operator)) {
        (Some(variable), _) => {
            Some(code.spelled(variable.type_tokens.clone())).filter(|name| !name.is_empty())
        }
        (None, "return") => Some("typeof(return)".to_owned()),
        (None, "=") => Some(format!("typeof({})", left())),
        (None, "~=") => Some(format!("typeof({}[0])", left())),
        _ => None,
    }
}

/// The assignment operator that a message points at, or at whose left side it points.
pub fn assignment_at(code: &Code, token: usize) -> Option<usize> {
    [token, code.value_around(token).end].into_iter().find(|&index| is_assignment(code.at(index)))
}

pub fn appended(site: &Site) -> Option<Proposal> {
    let from = site.quoted_after("cannot append type ")?;
    let array = site.quoted_after(" to type ")?;
    let value = site.code.value_around(assignment_at(site.code, site.token)? + 1);
    let to = if unqualified(from) == unqualified(array) { array } else { types::element(array)?.0 };
    convert(site, Conversion::between(from, to, site.code, &value), value)
}

/// Only text that the `text` rule made `const` is meant: what is `immutable` may be a literal.
pub fn written(site: &Site) -> Option<Proposal> {
    let is_slice = site.says("slice `") && site.says("is not mutable");
    if !is_slice && !site.says("cannot modify `const` expression") {
        return None;
    }
    let code = site.code;
    let mut place = code
        .value_around(assignment_at(code, site.token).map_or(site.token, |operator| operator - 1));
    if matches!(code.at(place.start), "++" | "--") {
        place.start += 1;
    } else if matches!(code.before(place.end), "++" | "--") && code.at(place.start) != "*" {
        place.end -= 1;
    }
    let memory = match (code.at(place.start), code.before(place.end)) {
        ("*", _) => place.start + 1..place.end,
        (_, "]") => place.start..code.partner(place.end - 1)?,
        _ => return None,
    };
    if memory.is_empty() {
        return None;
    }
    site.propose(|edits| site.wrap_in_helper(memory, "writable", edits))
}

pub fn mutable_key(site: &Site) -> Option<Proposal> {
    if !site.says("can only be assigned values with immutable keys") {
        return None;
    }
    let code = site.code;
    let close =
        assignment_at(code, site.token).map_or(code.skip(site.token), |operator| operator) - 1;
    let open = code.partner(close).filter(|_| code.at(close) == "]")?;
    site.propose(|edits| Conversion::Property("idup").apply(code, code.inside(open), edits))
}

/// D1 joined arrays whose elements differ in `const`, or are of a class and its base.
pub fn joined(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let (_, both) = site
        .message
        .text
        .rsplit_once(")`: `")
        .filter(|_| site.says("incompatible types for") && site.says(") ~ ("))?;
    let (left_type, right_type) = both.trim_end_matches('`').split_once("` and `")?;
    let value = code.value_around(site.token);
    let operators: Vec<_> =
        code.outer(value.clone()).filter(|&index| code.at(index) == "~").collect();
    let left = value.start..*operators.first()?;
    let right = operators[0] + 1..operators.get(1).copied().unwrap_or(value.end);
    let is_literal =
        |side: &Tokens| code.at(side.start) == "[" && code.skip(side.start) == side.end;
    let base = |name: &str| unqualified(name).trim_end_matches("[]").to_owned();
    if is_in_template(code, site.token) {
        return None;
    }
    site.propose(|edits| {
        if base(left_type) == base(right_type) && is_built_in(left_type) {
            for (side, printed) in [(left, left_type), (right, right_type)] {
                let plain = unqualified(printed);
                if let Some(element) = plain.strip_suffix("[][]") {
                    Conversion::Cast(format!("const({element})[][]")).apply(code, side, edits);
                }
            }
        } else if !is_built_in(left_type) && !is_built_in(right_type) {
            if is_literal(&left) {
                Conversion::Cast(right_type.to_owned()).apply(code, left, edits);
            } else if is_literal(&right) {
                Conversion::Cast(left_type.to_owned()).apply(code, right, edits);
            }
        }
    })
}

/// In contracts and invariants, `this` and the result are `const` now.
pub fn constant_object(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let method = site
        .quoted_after("mutable method ")
        .filter(|_| site.says("using a `const`"))?
        .rsplit('.')
        .next()?;
    let name = site.token_named(method)?;
    site.propose(|edits| match code.before(name) {
        "." if code.at(code.operand_before(name - 1).start + 1) == "cast" => {}
        "." => edits.wrap(code, code.operand_before(name - 1), "(cast() ", ")"),
        _ => edits.insert_before(code, name, "(cast() this)."),
    })
}

/// Some of Tango's templates change their first argument in place.
pub fn written_by_library(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let instance =
        site.quoted_after("template instance ").filter(|_| site.says("error instantiating"))?;
    if !instance.starts_with("tango.")
        || !instance.contains("(const(char)")
        || code.at(site.token) != "("
    {
        return None;
    }
    let first = code.split(code.inside(site.token)).into_iter().next()?;
    site.propose(|edits| site.wrap_in_helper(first, "writable", edits))
}

/// `auto text = "…"` made a static array, which was a copy of the literal.
pub fn written_literal(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let name = site.quoted_after("cannot modify `immutable` expression ")?.split('[').next()?;
    let variable =
        code.lookup(site.token_named(name)?).filter(|variable| variable.type_tokens.is_empty())?;
    let value = variable.initializer.clone()?;
    site.propose(|edits| Conversion::Property("dup").apply(code, value.clone(), edits))
        .filter(|_| code.is(value.start, TokenKind::Text))
}
