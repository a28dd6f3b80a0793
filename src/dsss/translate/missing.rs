//! Works out why an imported module has no file.
//!
//! The answer decides whether a dependency can supply the module, and what the report advises.

use super::conditions::Scope;
use crate::dsss::evaluate::Context;
use crate::dsss::report::Cause;
use crate::dsss::{paths, rules};

/// `own_modules` are the modules that the target, and the libraries beside it, do have.
pub fn cause<'a>(
    cx: &Context,
    scope: &Scope,
    module: &str,
    mut own_modules: impl Iterator<Item = &'a String>,
) -> Cause {
    if let Some(file) = file_in_other_case(cx, scope, module) {
        return Cause::OtherCase { file };
    }
    let Some(rule) = rules::import(module) else { return Cause::Absent };
    let Some(package) = &rule.package else { return Cause::Absent };
    let list = rules::modules_of(package);
    let is_provided = rule.module.is_some() || list.is_some_and(|list| list.has(module));
    let is_part_of_package =
        |own: &&String| rules::clashes(rule, own) || (!is_provided && rule.covers(own));
    match own_modules.find(is_part_of_package).cloned() {
        Some(copy) if list.is_some() && is_provided => Cause::Clash { copy },
        Some(example) => Cause::OwnPackage { example },
        None => Cause::Absent,
    }
}

/// The file that Windows, which ignores case, would have found for a module.
fn file_in_other_case(cx: &Context, scope: &Scope, module: &str) -> Option<String> {
    let stem = module.replace('.', "/");
    for root in scope.roots() {
        for ending in [".d", ".di", "/package.d"] {
            let path = paths::join(root, &format!("{stem}{ending}"));
            if let Some(file) = cx.tree.spelling(&path).filter(|file| *file != path) {
                return Some(file);
            }
        }
    }
    None
}
