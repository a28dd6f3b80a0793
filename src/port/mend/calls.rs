//! The mend for calls whose arguments no longer fit.
//!
//! The message gives the arguments' types and one or more signatures. The signature that needs the
//! fewest conversions is taken for the one that D1 called.

use super::conversions::{assignment_at, between_declared};
use super::messages::quoted_after;
use super::overrides::adopt;
use super::types::{self, Conversion, Parameter, Signature, is_in_template, unqualified};
use super::{Proposal, Site};
use crate::port::source::{Code, Edits, Form, TokenKind, Tokens};

/// What one argument needs.
enum Need {
    Conversion(Conversion),
    /// D1 passed results and literals by reference too.
    Memory(String),
    /// The variable is passed by reference, and differs only in being constant.
    Reinterpretation(String),
    /// The variable is passed by reference or address, and must be a `size_t`.
    SizeVariable,
    /// A time was a number, which this helper makes a `Duration`.
    Duration(&'static str),
    /// The function or literal that is passed must have this signature.
    Callback(Signature),
}

pub fn arguments(site: &Site) -> Option<Proposal> {
    let printed = site.quoted_after("argument types ")?;
    let list = Code::new(printed.to_owned());
    let open = list.outer(list.all()).filter(|&index| list.at(index) == "(").last()?;
    let given: Vec<_> =
        list.split(list.inside(open)).into_iter().map(|part| list.spelled(part)).collect();
    let values = argument_tokens(site.code, site.token, given.len())?;
    let explicit: Vec<_> = list
        .split(list.inside(1))
        .into_iter()
        .filter(|_| list.at(0) == "!")
        .map(|part| list.spelled(part))
        .collect();
    let candidates = signatures(site).map(|signature| signature.with_type_arguments(&explicit));
    let plans = candidates.filter_map(|signature| plan(site, &signature, &given, &values));
    let needs = plans.filter(|needs| !needs.is_empty()).min_by_key(Vec::len)?;
    site.propose(|edits| {
        for (value, need) in needs {
            supply(site, value, need, edits);
        }
    })
}

fn signatures<'a>(site: &'a Site) -> impl Iterator<Item = Signature> + 'a {
    let own = site.message.text.split('`').nth(1).filter(|_| site.says("is not callable"));
    let notes = site.message.notes.iter().map(|(_, note)| note.as_str());
    let listed = notes.filter_map(|note| match note.starts_with('`') {
        true => note.split('`').nth(1),
        false => {
            quoted_after(note, "andidates are: ").or_else(|| quoted_after(note, "andidate is: "))
        }
    });
    own.into_iter().chain(listed).filter_map(Signature::parse)
}

/// The tokens of each argument of the call at `token`.
fn argument_tokens(code: &Code, token: usize, count: usize) -> Option<Vec<Tokens>> {
    let is_list = |&index: &usize| code.at(index) == "(" && code.before(index) != "!";
    let open = match code.at(token) {
        "new" => code.outer(token..code.value_around(token).end).find(is_list),
        "[" => Some(token),
        _ => (token..token + 3)
            .take_while(|&index| {
                index == token || code.is(index - 1, TokenKind::Word) || code.before(index) == "."
            })
            .find(is_list),
    };
    let mut values = open.map(|open| code.split(code.inside(open))).unwrap_or_default();
    if values.len() < count
        && let Some(operator) = assignment_at(code, token)
    {
        // A setter, `opAssign` or `opIndexAssign`.
        values.insert(0, code.value_around(operator + 1));
    }
    if values.len() < count {
        // The first argument stands before the dot.
        let callee = open.map_or(token + 2, |open| open);
        let dot = code
            .outer(code.operand_before(callee))
            .filter(|&index| code.at(index) == ".")
            .last()?;
        values.insert(0, code.operand_before(dot));
    }
    (values.len() == count).then_some(values)
}

/// What the arguments need to fit one signature, or `None` if they cannot.
fn plan(
    site: &Site,
    signature: &Signature,
    given: &[String],
    values: &[Tokens],
) -> Option<Vec<(Tokens, Need)>> {
    let mut missing = signature.parameters.iter().skip(given.len());
    let has_too_many = given.len() > signature.parameters.len();
    if !signature.is_variadic && (has_too_many || missing.any(|parameter| !parameter.is_optional)) {
        return None;
    }
    let mut needs = Vec::new();
    for ((parameter, from), value) in signature.parameters.iter().zip(given).zip(values) {
        let to = instantiated(parameter, signature, given);
        if let Some(cast) = between_declared(site, from, &to, value) {
            needs.push((value.clone(), Need::Conversion(cast)));
            continue;
        }
        if to == "Duration" && types::is_built_in(from) {
            // Tango counted seconds, and early D2 tenths of microseconds.
            let helper = if site.has_tango() { "durationOfSeconds" } else { "durationOfTicks" };
            needs.push((value.clone(), Need::Duration(helper)));
            continue;
        }
        if to == "Rethrow" && from == "bool" {
            needs.push((
                value.clone(),
                Need::Conversion(Conversion::Cast("Fiber.Rethrow".to_owned())),
            ));
            continue;
        }
        if parameter.is_reference && to == "int" && is_plain_enum(site, from) {
            needs.push((value.clone(), Need::Reinterpretation(to)));
            continue;
        }
        match need(site.code, from, &to, parameter.is_reference, value) {
            Need::Conversion(Conversion::Impossible) if !signature.is_variadic => return None,
            Need::Conversion(Conversion::Nothing | Conversion::Impossible) => {}
            need => needs.push((value.clone(), need)),
        }
    }
    Some(needs)
}

/// Whether a type is one of the project's enums, with `int` for its base.
fn is_plain_enum(site: &Site, name: &str) -> bool {
    site.sources.declarations_named(name).any(|(_, code, found)| {
        found.form == Form::Enum && found.name.is_some_and(|name| code.at(name + 1) == "{")
    })
}

/// A parameter's type, with a template's `T` taken for the characters of the text that is passed.
fn instantiated(parameter: &Parameter, signature: &Signature, given: &[String]) -> String {
    let list = Code::new(parameter.type_name.clone());
    let Some(variable) =
        signature.type_parameters.iter().find(|name| list.find(&[name.as_str()]).next().is_some())
    else {
        return parameter.type_name.clone();
    };
    let pairs = signature.parameters.iter().zip(given);
    let uses: Vec<_> = pairs
        .filter(|(other, _)| unqualified(&other.type_name).trim_end_matches("[]") == variable)
        .collect();
    let character = uses.iter().find(|(other, from)| {
        types::is_text(from) && unqualified(&other.type_name) == format!("{variable}[]")
    });
    let Some((_, text)) = character.or_else(|| uses.iter().find(|(_, from)| types::is_text(from)))
    else {
        return parameter.type_name.clone();
    };
    let element =
        types::element(&unqualified(text)).map_or(String::new(), |(element, _)| element.to_owned());
    let stands_for_array = character.is_none();
    let is_qualified_anywhere =
        uses.iter().any(|(other, _)| other.type_name != unqualified(&other.type_name));
    let argument = match (stands_for_array, is_qualified_anywhere) {
        (true, _) => format!("const({element})[]"),
        (false, true) => element,
        (false, false) => format!("const({element})"),
    };
    let words = list
        .all()
        .map(|index| if list.at(index) == variable { argument.as_str() } else { list.at(index) });
    let spelled: String = words.collect();
    // Deduction needs the very same type at each use, so a conversion that is implicit will not do.
    if is_qualified_anywhere { spelled } else { format!("{spelled}!") }
}

fn need(code: &Code, from: &str, to: &str, is_reference: bool, value: &Tokens) -> Need {
    let (is_exact, to) = to.strip_suffix('!').map_or((false, to), |to| (true, to));
    let (old, new) = (unqualified(from), unqualified(to));
    let is_callback = |name: &str| name.contains(" delegate(") || name.contains(" function(");
    let is_size = |old: &str, new: &str| matches!(old, "uint" | "int") && new == "ulong";
    if is_callback(to) && (is_callback(from) || from == "void") {
        let kind = if to.contains(" delegate(") { " delegate(" } else { " function(" };
        let wanted = Signature::parse(&to.replacen(kind, " f(", 1)).filter(|_| from != to);
        return wanted.map_or(Need::Conversion(Conversion::Nothing), Need::Callback);
    }
    if (is_reference && is_size(&old, &new))
        || old
            .strip_suffix('*')
            .zip(new.strip_suffix('*'))
            .is_some_and(|(old, new)| is_size(old, new))
    {
        return Need::SizeVariable;
    }
    if is_reference {
        let is_temporary = is_temporary(code, value);
        let is_static_array = types::element(to).is_some_and(|(_, is_static)| is_static);
        let is_literal = code.at(value.start) == "[" || code.is(value.start, TokenKind::Text);
        if is_static_array && (is_literal || (old == new && (is_temporary || from != to))) {
            return Need::Memory(format!("!({to})"));
        } else if is_temporary && old == new {
            return Need::Memory(String::new());
        } else if old == new && from != to && types::is_built_in(to) {
            return Need::Reinterpretation(to.to_owned());
        }
    }
    if is_exact && old == new && from != to {
        return Need::Conversion(Conversion::Cast(to.to_owned()));
    }
    Need::Conversion(Conversion::between(from, to, code, value))
}

/// Whether a value surely has no address. A copy of one that has would lose what the callee writes.
fn is_temporary(code: &Code, value: &Tokens) -> bool {
    let is_call = code.before(value.end) == ")"
        && (code.is_name(value.start) || code.at(value.start) == "this");
    if code.is_operand(value) {
        return is_call || code.at(value.start) == "[" || code.before(value.end) == "dup";
    }
    let mut outer = code.outer(value.clone());
    !matches!(code.at(value.start), "*" | "cast" | "mixin" | "++" | "--")
        && !outer.any(|index| code.at(index) == "?")
}

fn supply(site: &Site, value: Tokens, need: Need, edits: &mut Edits) {
    let code = site.code;
    let last = value.end - 1;
    // The parameters of one ordinary function are the same for every instance of the caller.
    let is_fixed =
        site.says("is not callable") && site.callee().is_some_and(|name| !name.contains('!'));
    match need {
        Need::Conversion(Conversion::Cast(to))
            if is_in_template(code, last)
                && !is_fixed
                && !matches!(to.as_str(), "" | "int" | "uint" | "void[]" | "void*") =>
        {
            let helper = if to == unqualified(&to) { "writable" } else { "readable" };
            if to.ends_with([']', '*']) {
                site.wrap_in_helper(value, helper, edits);
            }
        }
        Need::Conversion(conversion) => conversion.apply(code, value, edits),
        Need::Memory(arguments) => {
            site.wrap_in_helper(value, &format!("inMemory{arguments}"), edits)
        }
        Need::Duration(helper) => site.wrap_in_helper(value, helper, edits),
        Need::Reinterpretation(to) => edits.wrap(code, value, &format!("*cast({to}*) &"), ""),
        Need::SizeVariable => {
            let variable = code.lookup(last).filter(|variable| variable.type_tokens.len() == 1);
            let Some(start) = variable.map(|variable| variable.type_tokens.start) else { return };
            if matches!(code.at(start), "int" | "uint") {
                edits.replace(code, start, "size_t");
            }
        }
        Need::Callback(signature) => {
            if code.at(last) == "}" {
                let open = code.outer(value).find(|&index| code.at(index) == "(");
                let parameters = code.declarations().iter().filter(|found| {
                    found.form == Form::Parameter
                        && open.is_some()
                        && code.parent(found.tokens.start) == open
                });
                let result = open
                    .filter(|&open| matches!(code.before(open), "uint" | "int"))
                    .map(|open| open - 1..open);
                adopt(code, result, &parameters.collect::<Vec<_>>(), &signature, edits);
            } else if let Some(function) =
                code.lookup(last).filter(|found| found.form == Form::Function)
            {
                let parameters: Vec<_> = code
                    .members_of(function)
                    .filter(|member| member.form == Form::Parameter)
                    .collect();
                adopt(code, Some(function.type_tokens.clone()), &parameters, &signature, edits);
            }
        }
    }
}

/// Functions of mathematics took only `real`, and have since gained `float` and `double`.
pub fn integer_as_real(site: &Site) -> Option<Proposal> {
    let given = site.quoted_after("argument types ")?.trim_matches(['(', ')']);
    let is_of_phobos =
        site.message.text.split('`').nth(1).is_some_and(|name| name.starts_with("std.math."));
    let given: Vec<_> = given.split(", ").collect();
    if !is_of_phobos || !site.says("matches both") {
        return None;
    }
    let values = argument_tokens(site.code, site.token, given.len())?;
    site.propose(|edits| {
        for (value, _) in values.into_iter().zip(given).filter(|(_, name)| *name != "real") {
            Conversion::Cast("real".to_owned()).apply(site.code, value, edits);
        }
    })
}

/// Tango's templates for text were instantiated for `char`, and need `const(char)` now.
pub fn text_template(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let is_meant = site.callee()?.starts_with("tango.")
        && site.quoted_after("argument types ")?.starts_with("!(char)");
    let open = code
        .partner(site.token.checked_sub(1)?)
        .filter(|&open| is_meant && code.reads(open, &["(", "char", ")"]))?;
    site.propose(|edits| edits.replace(code, open + 1, "const(char)"))
}

/// `Captures` of std.regex has lost its second parameter, the type of its indices.
pub fn captures_type(site: &Site) -> Option<Proposal> {
    let code = site.code;
    if site.quoted_after("does not match template declaration ") != Some("Captures(R)") {
        return None;
    }
    let open = site.token_named("Captures")? + 2;
    let [text, index] = &code.split(code.inside(open))[..] else { return None };
    site.propose(|edits| edits.cut(code, text.end..index.end))
}
