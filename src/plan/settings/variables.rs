//! Expands `$NAME`, `${NAME}` and `$$` in a recipe's values.
//!
//! dub also looks a name up in the user's environment. A build here sees only the variables that
//! were passed with `--env`, so any other name is an error.

use super::values::Environment;
use crate::diagnostic::{Error, Result};
use crate::layout::STAND_INS;
use crate::plan::{PackageId, Project};
use crate::recipe::Key;

/// The variables of one package.
pub struct Variables<'a> {
    pub project: &'a Project<'a>,
    pub member: PackageId,
    /// Looked at after DUB's own variables.
    pub environment: &'a Environment,
}

impl Variables<'_> {
    /// Expands a value of the setting `key`, which an error points at.
    pub fn expand(&self, key: Key, text: &str) -> Result<String> {
        expand(text, |name| self.value(name))
            .map_err(|error| error.at(self.project.position(self.member, key)))
    }

    fn value(&self, name: &str) -> Result<String> {
        let Project { graph, context, .. } = self.project;
        let platform = &context.toolchain.platform;
        let first = |words: &[String]| words.first().cloned().unwrap_or_default();
        // A package that is named `root` does not stand for the project.
        let stem = name.strip_suffix("_PACKAGE_DIR").filter(|stem| *stem != "ROOT");
        let package = stem.and_then(|stem| {
            graph.members.iter().find(|member| member.name.to_uppercase().replace('-', "_") == stem)
        });
        if let Some(package) = package {
            return Ok(package.dir.to_string());
        }
        Ok(match name {
            "PACKAGE_DIR" => graph.members[self.member].dir.to_string(),
            "ROOT_PACKAGE_DIR" => graph.root().dir.to_string(),
            "DUB" => format!("{STAND_INS}/dub"),
            "ARCH" => first(&platform.architectures),
            "PLATFORM_POSIX" if context.toolchain.is_for("posix") => "posix".to_owned(),
            "PLATFORM" | "PLATFORM_POSIX" => {
                let specific = platform.systems.iter().find(|system| *system != "posix");
                specific.cloned().unwrap_or_else(|| first(&platform.systems))
            }
            "BUILD_TYPE" => context.build_type.clone(),
            "DFLAGS" => self.project.written(self.member, Key::Dflags).join(" "),
            "LFLAGS" => self.project.written(self.member, Key::Lflags).join(" "),
            _ => {
                let value = self.environment.get(name).or(context.passed.get(name));
                value.cloned().ok_or_else(|| self.not_passed(name))?
            }
        })
    }

    fn not_passed(&self, name: &str) -> Error {
        let package = &self.project.graph.members[self.member].name;
        let message = format!(
            "{package} needs the variable {name}, and builds see only those that are passed"
        );
        let help = format!(
            "pass `--env {name}` or `--env {name}=VALUE`; write `$$` for a plain dollar sign"
        );
        Error::failed(message).help(help)
    }
}

fn expand(text: &str, value: impl Fn(&str) -> Result<String>) -> Result<String> {
    let mut expanded = String::new();
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('$') {
        expanded += before;
        if let Some(after) = after.strip_prefix('$') {
            expanded.push('$');
            rest = after;
            continue;
        }
        let named = match after.strip_prefix('{') {
            Some(braced) => braced.split_once('}'),
            None => {
                let end = after.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
                Some(after.split_at(end.unwrap_or(after.len())))
            }
        };
        let Some((name, after)) = named.filter(|(name, _)| !name.is_empty()) else {
            return Err(Error::input(format!("a `$` in `{text}` starts no variable"))
                .help("write `$$` for a plain dollar sign"));
        };
        expanded += &value(name)?;
        rest = after;
    }
    Ok(expanded + rest)
}
