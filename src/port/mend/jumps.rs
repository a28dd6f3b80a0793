//! The mend for a `goto` that jumps over declarations, which D1 allowed.

use super::{Proposal, Site};
use crate::port::source::{Code, Declaration, Form};

/// Declares the skipped variables before the statement that jumps, and assigns them where they
/// were declared.
pub fn skipped_declarations(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let name = site.quoted_after("`goto` skips declaration of variable ")?.rsplit('.').next()?;
    let is_later_local = |found: &&Declaration| {
        found.form == Form::Variable
            && found.tokens.start > site.token
            && found.scope.contains(&site.token)
    };
    let last = code
        .declarations()
        .iter()
        .filter(is_later_local)
        .find(|found| code.name_of(found) == name)?;
    let block = code.parent(last.tokens.start)?;
    let mut statements = std::iter::successors(Some(block + 1), |&start| code.statement_end(start));
    let jump =
        statements.find(|&start| code.statement_end(start).is_none_or(|end| end > site.token))?;
    let skipped = code.declarations().iter().filter(is_later_local).filter(|found| {
        let is_static = code.has(found, "static") || code.has(found, "__gshared");
        code.parent(found.tokens.start) == Some(block)
            && found.tokens.start <= last.tokens.start
            && !is_static
    });
    let skipped: Vec<_> = skipped.collect();
    if !skipped.iter().all(|variable| can_be_assigned(code, variable)) {
        return None;
    }
    // A type that is declared on the way moves too, since a variable may need it.
    let types = code.declarations().iter().filter(|found| {
        let is_on_the_way = (site.token..last.tokens.start).contains(&found.tokens.start);
        is_on_the_way
            && code.parent(found.tokens.start) == Some(block)
            && matches!(found.form, Form::Enum | Form::Alias)
    });
    site.propose(|edits| {
        for moved in types {
            edits.insert_before(code, jump, code.spelled(moved.tokens.clone()) + " ");
            moved.tokens.clone().for_each(|index| edits.remove(code, index));
        }
        for variable in skipped {
            let (name, Some(token)) = (code.name_of(variable), variable.name) else { continue };
            let type_name = match &variable.initializer {
                Some(value) if variable.type_tokens.is_empty() => {
                    format!("typeof({})", code.spelled(value.clone()))
                }
                _ => code.spelled(variable.type_tokens.clone()),
            };
            edits.insert_before(code, jump, format!("{type_name} {name}; "));
            if variable.position == 0 {
                (variable.tokens.start..token).for_each(|index| edits.remove(code, index));
            }
            if variable.initializer.is_none() {
                edits.insert_after(code, token, format!(" = {name}.init"));
            }
        }
    })
}

/// Some initializers are no expressions, and `scope` ties an object to the declaration.
fn can_be_assigned(code: &Code, variable: &Declaration) -> bool {
    let is_expression = variable
        .initializer
        .as_ref()
        .is_none_or(|value| !matches!(code.at(value.start), "{" | "void"));
    is_expression && variable.attributes.iter().all(|&index| code.at(index) == "auto")
}
