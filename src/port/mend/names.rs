//! Mends for names that are gone, hidden or no longer imported by accident.

use super::{Proposal, Site};
use crate::port::libraries;
use crate::port::rewrite::name_sorting_helper;
use crate::port::source::{Code, Declaration, Form, Place};
use crate::port::sources::imported_names;
use std::cmp::Ordering;
use std::path::Path;

/// The name that a message says is unknown.
fn unknown_name<'a>(site: &'a Site) -> Option<&'a str> {
    let template = || site.quoted_after("template ").filter(|_| site.says("is not defined"));
    let with_hint =
        || site.message.text.split('`').nth(1).filter(|_| site.says("is not defined, perhaps"));
    let selected = || site.quoted_after("import ").filter(|_| site.says("not found"));
    // `text.name()` calls a free function.
    let called = || {
        site.quoted_after("no property ")
            .filter(|_| site.quoted_after("for type ").is_some_and(super::types::is_built_in))
    };
    site.quoted_after("undefined identifier ")
        .or_else(template)
        .or_else(with_hint)
        .or_else(selected)
        .or_else(called)
}

/// Whether the unknown name was looked for in one module, as in `std.array.icmp`.
fn is_qualified(site: &Site) -> bool {
    site.says("` in module `")
}

/// Whether a file has a name at its top level. An import of that name would clash with it.
fn is_declared_in(code: &Code, name: &str) -> bool {
    code.declarations_named(name)
        .any(|found| found.place == Place::Module && found.form != Form::Parameter)
}

pub fn module_name(site: &Site) -> Option<Proposal> {
    let (_, file) = site.message.text.split_once(" from file ")?;
    let (file, _) = file.split_once(" must be imported with")?;
    let import = site.code.imports().iter().find(|import| import.contains(&site.token))?;
    let (path, code) = site.sources.get(file.as_ref())?;
    let name = site.code.spelled(import.clone());
    Proposal::of(path, |edits| match code.module_name() {
        Some(declared) if !site.sources.is_imported(&code.spelled(declared.clone())) => {
            edits.replace_all(code, declared, name)
        }
        Some(_) => {}
        None => edits.insert_before(code, 0, format!("module {name}; ")),
    })
    .filter(|proposal| site.sources.may_change(&proposal.path))
    .or_else(|| {
        // Others use the declared name, so it is this import that must change.
        let declared = code.declared_module()?;
        site.propose(|edits| edits.replace_all(site.code, import.clone(), declared))
    })
}

/// The name that a message misses, the module that has it now, and what it is called there.
fn successor<'a>(site: &'a Site) -> Option<(&'a str, &'static str, &'static str)> {
    let code = site.code;
    let imported: Vec<_> =
        code.imports().iter().map(|import| code.spelled(import.clone())).collect();
    // A name that is gone may still be found, hidden in its module or as a function of C.
    let hidden = || {
        site.message
            .text
            .split('`')
            .nth(1)
            .filter(|name| site.says("is not visible from") && name.starts_with("std."))
    };
    let of_c = || site.callee().filter(|name| name.starts_with("core."));
    let old = unknown_name(site).or_else(|| hidden().or_else(of_c)?.rsplit('.').next())?;
    let (module, new) =
        libraries::renamed(old, &imported, |module| site.sources.is_imported(module))?;
    if of_c().is_some() && module.starts_with("core.") {
        return None;
    }
    Some((old, module, new))
}

pub fn renamed(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let (old, module, new) = successor(site)?;
    let binding = if new == old { old.to_owned() } else { format!("{old} = {new}") };
    let token = site.member_named(old).filter(|_| is_qualified(site)).or(site.token_named(old));
    site.propose(|edits| match token {
        // The name stands in a selective import, and gets an import of its own.
        Some(token) if site.says("not found") => {
            let import = code.imports().iter().rfind(|import| import.end < token);
            match (code.before(token), code.at(token + 1), import) {
                (":", ";", Some(import)) => edits.replace_all(
                    code,
                    import.start..token + 1,
                    format!("{module} : {binding}"),
                ),
                (":" | ",", ",", _) => edits.cut(code, token..token + 2),
                (",", ";", _) => edits.cut(code, token - 1..token + 1),
                _ => return,
            }
            if code.before(token) != ":" || code.at(token + 1) != ";" {
                edits.import(format!("{module} : {binding}"));
            }
        }
        Some(token)
            if code.before(token) == "."
                && (is_qualified(site)
                    || site.sources.is_imported(&code.spelled(code.operand_before(token - 1)))) =>
        {
            edits.replace_all(code, code.operand_before(token + 1), format!("{module}.{new}"));
            edits.import_statically(module);
        }
        _ if is_declared_in(code, old) => {}
        _ => edits.import(format!("{module} : {binding}")),
    })
}

/// Where the project has `alias std.a.old old;`, an import of `old` would clash with that alias.
/// So the alias is what changes.
pub fn renamed_in_alias(site: &Site) -> Option<Proposal> {
    let (old, module, new) = successor(site)?;
    let imported: Vec<_> = imported_names(site.code).collect();
    let is_seen = |path: &Path, code: &Code| {
        path == site.path || code.declared_module().is_some_and(|name| imported.contains(&name))
    };
    let (path, code, alias) =
        site.sources.declarations_named(old).find(|(path, code, found)| {
            let target = &found.type_tokens;
            found.form == Form::Alias
                && is_seen(path, code)
                && code.at(target.start) == "std"
                && code.before(target.end) == old
                && code.spelled(target.clone()) != format!("{module}.{new}")
        })?;
    Proposal::of(path, |edits| {
        edits.replace_all(code, alias.type_tokens.clone(), format!("{module}.{new}"));
        edits.import_statically(module);
    })
}

/// Old compilers let names leak through selective, static and private imports.
pub fn missing_import(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let name = unknown_name(site).filter(|_| !site.says("not found") && !site.says("in module"))?;
    // Of a type `a.B`, the message gives all, although `a` is what is unknown.
    let name = name.split('.').next()?;
    if let Some(token) = site.token_named(name) {
        let start = code.operand_before(token + 1).start;
        let prefixes = (token + 1..code.dotted_end(start)).step_by(2).rev();
        let mut modules = prefixes.map(|end| code.spelled(start..end));
        if let Some(module) = modules.find(|module| {
            site.sources.is_imported(module) || libraries::stand_in(module).is_some()
        }) {
            return site.propose(|edits| edits.import(module));
        }
    }
    let tango_converter = || {
        (site.has_tango() && matches!(name, "Integer" | "Float" | "Utf"))
            .then(|| format!("tango.text.convert.{name}"))
    };
    if let Some(module) = site.sources.module_imported_as(name).or_else(tango_converter) {
        return site.propose(|edits| edits.import(format!("{name} = {module}")));
    }
    let mut modules = site.sources.modules_declaring(name, site.import_paths);
    if modules.len() > 1 {
        // A name can only have leaked from what the file's imports import.
        let near = site.sources.imported_by_imports_of(code);
        modules.retain(|module| near.contains(module));
    }
    let in_template = code
        .enclosing(site.token)
        .filter(|found| found.form == Form::Template)
        .last()
        .and_then(|found| found.body);
    match modules.as_slice() {
        // A template that is mixed in does not see the imports of its own module.
        [module] if module == libraries::HELPERS && in_template.is_some() => {
            let open = in_template?;
            site.propose(|edits| {
                edits.insert_after(code, open, format!(" import {module} : {name};"))
            })
        }
        // The file would see the name if it were there, so it is under a version that is off.
        [module] if is_imported_whole(code, module) => None,
        [_] if is_declared_in(code, name) => None,
        [module] => site.propose(|edits| edits.import(format!("{module} : {name}"))),
        _ => None,
    }
}

/// Whether a file imports all of a module's names, everywhere and under no condition.
fn is_imported_whole(code: &Code, module: &str) -> bool {
    code.imports().iter().any(|import| {
        let keyword = import.start.wrapping_sub(1);
        let is_private_block = |open| code.before(open) == "private";
        code.spelled(import.clone()) == module
            && code.at(import.end) == ";"
            && code.at(keyword) == "import"
            && matches!(code.before(keyword), "" | ";" | "{" | "private" | "public")
            && code.ancestors(keyword).all(is_private_block)
    })
}

/// `a.name` also found what the module `a` imported, which it may no longer do.
pub fn leaked_member(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let name = site.quoted_after("undefined identifier ").filter(|_| is_qualified(site))?;
    let token = site.member_named(name)?;
    let own = code.declared_module();
    let mut modules = site.sources.modules_declaring(name, site.import_paths);
    modules.retain(|module| Some(module) != own.as_ref());
    let [module] = &modules[..] else { return None };
    site.propose(|edits| {
        edits.replace_all(code, code.operand_before(token - 1), module);
        edits.import_statically(module);
    })
}

pub fn renamed_member(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let missing = site.quoted_after("no property ").zip(site.quoted_after("for type "));
    let in_module =
        || site.quoted_after("undefined identifier ").zip(site.quoted_after("in module "));
    let (old, owner) = missing
        .or_else(in_module)
        .or_else(|| site.callee()?.rsplit_once('.').map(|(owner, old)| (old, owner)))?;
    let new = libraries::renamed_member(old, owner);
    if old == "opCall" && code.at(site.token) == "(" {
        let method = new?;
        return site
            .propose(|edits| edits.insert_after(code, site.token - 1, format!(".{method}")));
    }
    let token = site.token_named(old).filter(|&token| code.before(token) == ".")?;
    let is_reserved = matches!(old, "Error" | "Throwable")
        && site.sources.declarations_named(&format!("{old}_")).next().is_some();
    site.propose(|edits| match (old, new) {
        ("sort" | "reverse", _) if owner.ends_with(']') || owner.ends_with("string") => {
            name_sorting_helper(code, token, edits)
        }
        (_, Some(new)) => edits.replace(code, token, new),
        _ if is_reserved => edits.insert_after(code, token, "_"),
        _ => {}
    })
}

/// D1 checked `private` for functions and variables only, and not everywhere even for those.
pub fn visibility(site: &Site) -> Option<Proposal> {
    let is_told = site.says("is not visible from") || site.says("is not accessible");
    let subject = site.message.text.split('`').nth(1)?;
    let name = match site.quoted_after("member ") {
        Some(member) if is_told => member,
        _ if is_told => subject.rsplit('.').next()?,
        _ => site.quoted_after("no property ").or_else(|| unknown_name(site))?,
    };
    // A member is looked for in the type that the message names, or else in the class at hand.
    let named_type = site
        .quoted_after("for type ")
        .and_then(|name| name.trim_end_matches(['*', ')']).rsplit(['.', '(']).next());
    let own_class = site.code.enclosing(site.token).find(|found| found.form == Form::Class);
    let class = named_type.or(own_class.map(|class| site.code.name_of(class))).unwrap_or_default();
    let is_meant = |code: &Code, found: &Declaration| match code
        .owner_of(found)
        .map(|owner| code.name_of(owner))
    {
        Some(owner) => {
            owner == class
                || site.sources.derives(class, owner)
                || (is_told && subject.split('.').any(|part| part == owner))
        }
        None => named_type.is_none(),
    };
    let mut candidates: Vec<_> = site
        .sources
        .declarations_named(name)
        .filter(|(path, code, found)| *path != site.path && is_meant(code, found))
        .collect();
    candidates.sort_by_key(|(_, code, found)| {
        code.owner_of(found).is_none_or(|owner| code.name_of(owner) != class)
    });
    let (path, code, found, keyword) = candidates.into_iter().find_map(|(path, code, found)| {
        let is_protection = |&&index: &&usize| {
            matches!(code.at(index), "private" | "package" | "protected" | "public")
        };
        let keyword = *found.attributes.iter().rfind(is_protection)?;
        (code.at(keyword) != "public").then_some((path, code, found, keyword))
    })?;
    // A private method is not virtual, and must not become so.
    let is_direct = found.form == Form::Function
        && found.place == Place::Class
        && code.at(keyword) != "protected";
    let is_final =
        is_direct && !code.has(found, "static") && !code.has(found, "final") && name != "this";
    let protection = if is_final { "public final" } else { "public" };
    let start = if found.form == Form::Constant && !code.has(found, "enum") {
        found.type_tokens.start
    } else {
        found.tokens.start
    };
    let is_own = code.at(keyword + 1) != ":" && code.at(keyword + 1) != "{";
    Proposal::of(path, |edits| match is_own {
        true => edits.replace(code, keyword, protection),
        false => edits.insert_before(code, start, format!("{protection} ")),
    })
}

/// In D1 a class could be named by its module, if the two had the same name.
pub fn module_as_type(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let mut words = site.message.text.split(['`', ' ', '.']);
    let is_meant = site.says("module") || site.says("import");
    let name = words.find(|word| {
        let is_type = |(_, other, found): (_, &Code, &Declaration)| {
            found.place == Place::Module && other.declared_module().is_none_or(|own| own == *word)
        };
        is_meant
            && code.imports().iter().any(|import| code.spelled(import.clone()) == *word)
            && site.sources.declarations_named(word).any(is_type)
    })?;
    let member = site.quoted_after("undefined identifier ");
    site.propose(|edits| {
        for token in code.occurrences(name, code.all()).filter(|&token| code.before(token) != ".") {
            let is_in_import = code.imports().iter().any(|import| import.contains(&token));
            let is_bare = code.at(token + 1) != "." || Some(code.at(token + 2)) == member;
            if is_bare && !is_in_import && code.lookup(token).is_none() {
                edits.insert_after(code, token, format!(".{name}"));
            }
        }
    })
}

/// Libraries have gained names that the project has too. The project's own was meant.
pub fn ambiguous(site: &Site) -> Option<Proposal> {
    let (first, second) = site.message.text.split_once(" conflicts with ")?;
    // The project comes before a stand-in, and a stand-in before a library.
    let rank = |side: &str| {
        // Each side ends as in `at /path/clock.d(1,37)`.
        let place = side.split_once("` at ").and_then(|(_, place)| place.rsplit_once('('));
        let is_own = place.is_some_and(|(file, _)| site.sources.get(file.as_ref()).is_some());
        let is_stand_in = side.split('`').nth(1).is_some_and(|name| name.starts_with("ported."));
        (is_own && !is_stand_in, is_stand_in)
    };
    let own = match rank(first).cmp(&rank(second)) {
        Ordering::Greater => first,
        Ordering::Less => second,
        Ordering::Equal => return None,
    };
    let full_name = own.split('`').nth(1)?.split(['(', '!']).next()?;
    let (module, name) =
        full_name.rsplit_once('.').filter(|(module, _)| site.sources.is_imported(module))?;
    // A `string` for D1 alone is missing in every other version, and its import would fail there.
    let mut declarations = site.sources.declarations_named(name);
    if site.says("`object.") && declarations.any(|(_, code, found)| is_conditional(code, found)) {
        return None;
    }
    site.propose(|edits| edits.import(format!("{module} : {name}")))
}

fn is_conditional(code: &Code, declaration: &Declaration) -> bool {
    let start = declaration.tokens.start;
    code.ancestors(start).chain([start]).any(|first| {
        let condition = code.partner(first.wrapping_sub(1));
        code.before(first) == "else"
            || condition.is_some_and(|open| matches!(code.before(open), "version" | "if"))
    })
}
