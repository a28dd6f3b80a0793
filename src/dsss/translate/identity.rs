//! Translates the project's `name` and `version` into ones that DUB accepts.

use super::draft::Draft;
use crate::dsss::evaluate::{Context, Settings, package_name};
use crate::recipe::Key;

/// The recipe's `name` and `version`, as far as the global settings give them.
pub fn identity(cx: &Context, global: &Settings) -> Draft {
    let mut identity = Draft::default();
    if let Some(value) = global.get("name") {
        let name = package_name(&value.text);
        cx.reporter.translated(value, format!("name \"{name}\""));
        identity.add(Key::Name, name, value.origin());
    }
    if let Some(value) = global.get("version") {
        match version(&value.text) {
            Some(version) => {
                cx.reporter.translated(value, format!("version \"{version}\""));
                identity.add(Key::Version, version, value.origin());
            }
            None => {
                cx.reporter.obsolete(value, "not a version number; DUB takes one from a git tag")
            }
        }
    }
    for value in global.values() {
        cx.reporter.unused(value, "no section that is built needs it");
    }
    identity
}

/// The semantic version nearest to what DSSS took: `1.00rc1` is `1.0.0-rc1`.
fn version(text: &str) -> Option<String> {
    let text = text.trim_start_matches('v');
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let numbers = text[..end].trim_end_matches('.').split('.').map(|part| part.parse().ok());
    let mut numbers: Vec<u64> = numbers.collect::<Option<_>>()?;
    numbers.resize(numbers.len().max(3), 0);
    let mut version = format!("{}.{}.{}", numbers[0], numbers[1], numbers[2]);
    let rest = text[end..].trim_start_matches(['-', '_', ' ']);
    if !rest.is_empty() {
        version += if rest.starts_with('+') { "" } else { "-" };
        version += rest;
    }
    let is_valid = numbers.len() == 3 && semver::Version::parse(&version).is_ok();
    is_valid.then_some(version)
}
