//! Mends for methods that override others.
//!
//! A stale `override` is never removed: the method would compile, and no longer be called.

use super::types::{self, Signature, unqualified};
use super::{Proposal, Site};
use crate::port::source::{Code, Declaration, Edits, Form, Tokens};

fn declared_at<'a>(site: &Site<'a>, form: Form) -> Option<&'a Declaration> {
    site.code.enclosing(site.token).find(|declaration| declaration.form == form)
}

pub fn missing(site: &Site) -> Option<Proposal> {
    if !site.says("implicitly overrid") {
        return None;
    }
    let method =
        declared_at(site, Form::Function).filter(|method| !site.code.has(method, "override"))?;
    site.propose(|edits| edits.insert_before(site.code, method.type_tokens.start, "override "))
}

pub fn drifted(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let of_method = site
        .quoted_after("did you mean to override ")
        .or_else(|| site.quoted_after("of type ").filter(|_| site.says("is not covariant")));
    let (signature, methods): (_, Vec<_>) = match of_method {
        Some(printed) => (Signature::parse(printed)?, vec![declared_at(site, Form::Function)?]),
        None => {
            let printed = site
                .quoted_after("interface function ")
                .or_else(|| site.quoted_after("use of ").filter(|_| site.says("hidden by")))?;
            let signature = Signature::parse(printed)?;
            let members = code.members_of(declared_at(site, Form::Class)?);
            let methods = members.filter(|member| code.name_of(member) == signature.name).collect();
            (signature, methods)
        }
    };
    methods.into_iter().find_map(|method| {
        site.propose(|edits| {
            let parameters: Vec<_> = code
                .members_of(method)
                .filter(|member| {
                    member.form == Form::Parameter
                        && code.parent(member.tokens.start) == method.parameters
                })
                .collect();
            let fits =
                adopt(code, Some(method.type_tokens.clone()), &parameters, &signature, edits);
            if let Some(end) = method.parameters.map(|open| code.skip(open))
                && fits
                && signature.is_const
                && code.at(end) != "const"
            {
                edits.insert_after(code, end - 1, " const");
            }
        })
    })
}

/// Gives a function the types of `signature`, if D1 would have found the two alike: they differ
/// only in qualifiers, or where `size_t` was `uint`. Returns whether they are alike.
pub fn adopt(
    code: &Code,
    result: Option<Tokens>,
    parameters: &[&Declaration],
    signature: &Signature,
    edits: &mut Edits,
) -> bool {
    if parameters.len() != signature.parameters.len() {
        return false;
    }
    let wanted = signature.parameters.iter().map(|parameter| &parameter.type_name);
    let pairs = parameters.iter().map(|parameter| parameter.type_tokens.clone()).zip(wanted);
    let mut own_edits = Edits::default();
    for (tokens, wanted) in pairs.chain(result.map(|result| (result, &signature.result))) {
        let own = code.spelled(tokens.clone());
        if own.is_empty()
            || wanted.is_empty()
            || own.replace(' ', "") == *wanted
            || !types::is_built_in(&own.replace("delegate", ",").replace("function", ","))
        {
            continue;
        }
        match (unqualified(&own).as_str(), unqualified(wanted).as_str()) {
            ("uint" | "int", "ulong") => own_edits.replace_all(code, tokens, "size_t"),
            ("int", "bool") => own_edits.replace_all(code, tokens, "bool"),
            ("ulong", "ulong") => {}
            (old, new) if old == new => own_edits.replace_all(
                code,
                tokens,
                match own.contains("size_t") {
                    true => wanted.replace("ulong", "size_t"),
                    false => wanted.clone(),
                },
            ),
            _ => return false,
        }
    }
    for (own, wanted) in parameters.iter().zip(&signature.parameters) {
        if wanted.is_scope && !code.has(own, "scope") {
            own_edits.insert_before(code, own.tokens.start, "scope ");
        }
    }
    edits.extend(own_edits);
    true
}

pub fn hidden(site: &Site) -> Option<Proposal> {
    let alias = site
        .quoted_after("use ")
        .filter(|alias| site.says("hidden by") && alias.starts_with("alias "))?;
    let name = alias.split(' ').nth(1)?;
    let named = declared_at(site, Form::Class)?;
    let (full_name, _) = site.quoted_after("use of ")?.split_once('(')?;
    let owner = full_name.rsplit('.').nth(1)?;
    // The compiler says nothing of an abstract class, and blames those that derive from it.
    let bases = site.sources.lineage(site.code.name_of(named)).skip(1);
    let classes = std::iter::once((site.path, site.code, named)).chain(bases);
    let mut hiding = classes
        .take_while(|(_, code, class)| code.name_of(class) != owner)
        .filter(|(_, code, class)| code.members_of(class).any(|own| code.name_of(own) == name));
    let (path, code, class) = hiding.next().unwrap_or((site.path, site.code, named));
    let is_hidden_twice = hiding.any(|(_, code, base)| code.has(base, "abstract"));
    let module = full_name.rsplitn(3, '.').nth(2)?;
    let open = class.body?;
    Proposal::of(path, |edits| {
        edits.insert_after(code, open, format!(" alias {name} = typeof(super).{name};"));
        if is_hidden_twice && code.declarations_named(owner).next().is_some() {
            edits.insert_after(code, open, format!(" alias {name} = {owner}.{name};"));
        } else if is_hidden_twice {
            edits.insert_after(code, open, format!(" alias {name} = {full_name};"));
            edits.import_statically(module);
        }
    })
}

/// `Object.toHash` is `nothrow` and `@trusted`, and its overrides must promise as much.
pub fn hash_attributes(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let method =
        declared_at(site, Form::Function).filter(|method| code.name_of(method) == "toHash")?;
    let (open, end) = (method.body?, code.skip(method.parameters?));
    site.propose(|edits| {
        if site.says("@safe") && code.at(end) != "@" {
            edits.insert_after(code, end - 1, " @trusted");
        } else if site.says("nothrow") && code.at(open + 1) != "try" {
            edits.insert_after(code, open, " try {");
            edits.insert_before(
                code,
                code.skip(open) - 1,
                "} catch (Exception failure) { assert(0, failure.msg); } ",
            );
        }
    })
}

/// Two overloads differed in a `typedef`, which as an alias is no type of its own.
pub fn distinct_typedef(site: &Site) -> Option<Proposal> {
    let code = site.code;
    let function = declared_at(site, Form::Function)
        .filter(|_| site.says("conflicts with previous declaration"))?;
    let overloads = code.declarations().iter().filter(|other| {
        other.owner == function.owner && code.name_of(other) == code.name_of(function)
    });
    let types_of = |function| -> Vec<_> {
        let parameters = code.members_of(function).filter(|member| member.form == Form::Parameter);
        parameters.map(|parameter| code.spelled(parameter.type_tokens.clone())).collect()
    };
    let own = types_of(function);
    let differences =
        overloads.map(types_of).filter(|other| other.len() == own.len()).filter_map(|other| {
            let mut pairs = own.iter().cloned().zip(other).filter(|(own, other)| own != other);
            pairs.next().filter(|_| pairs.next().is_none())
        });
    let resolved = |name: &str| {
        let (path, code, alias) = site
            .sources
            .declarations_named(name)
            .find(|(_, code, found)| code.has(found, "alias"))?;
        Some((path.to_owned(), code.spelled(alias.type_tokens.clone())))
    };
    let base = |name: &String| resolved(name).map_or(name.clone(), |(_, base)| base);
    let mut colliding = differences
        .filter(|(own, other)| base(own) == base(other))
        .flat_map(|(own, other)| [own, other]);
    let name = colliding.find(|name| resolved(name).is_some())?;
    let (path, code, alias) =
        site.sources.declarations_named(&name).find(|(_, code, found)| code.has(found, "alias"))?;
    let (keyword, token) = (code.attribute(alias, "alias")?, alias.name?);
    let base = code.spelled(alias.type_tokens.clone());
    Proposal::of(path, |edits| {
        edits.replace(code, keyword, format!("enum {name} :"));
        edits.replace_all(code, token..token + 2, format!("{{ initial = ({base}).init }}"));
    })
}
