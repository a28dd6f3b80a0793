//! Checks each package's `toolchainRequirements` against the compiler and the version of dub.

use crate::diagnostic::{Error, Result};
use crate::plan::Project;
use crate::recipe::{Key, Range, Version};

/// The release of dub whose behaviour builds follow.
pub const DUB_VERSION: &str = "1.42.0";

impl Project<'_> {
    /// Fails at the first requirement that the toolchain does not meet.
    pub fn check_requirements(&self) -> Result<()> {
        let toolchain = self.context.toolchain;
        let frontend = format!("{}.{:03}", toolchain.frontend / 1000, toolchain.frontend % 1000);
        let present = [
            ("dub", DUB_VERSION),
            ("frontend", frontend.as_str()),
            (toolchain.platform.compiler.as_str(), toolchain.version.as_str()),
        ];
        for member in self.graph.members.iter() {
            let position = || member.manifest.settings.position(Key::ToolchainRequirements);
            for (tool, version) in present {
                let Some(wanted) = member.manifest.toolchain_requirements.get(tool) else {
                    continue;
                };
                let verdict = satisfies(tool, version, wanted);
                if !verdict.map_err(|cause| Error::input(cause).at(position()))? {
                    return Err(unmet(&member.name, tool, version, wanted).at(position()));
                }
            }
        }
        Ok(())
    }
}

fn unmet(package: &str, tool: &str, version: &str, wanted: &str) -> Error {
    let error = Error::failed(match wanted {
        "no" => format!("{package} cannot be built with {tool}"),
        _ => format!("{package} needs {tool} {wanted}, and this build has {version}"),
    });
    if tool == "dub" { error } else { error.help("choose another compiler with --compiler") }
}

fn satisfies(tool: &str, version: &str, wanted: &str) -> Result<bool, String> {
    if wanted == "no" {
        return Ok(false);
    }
    let spell = |text: &str| match tool {
        "frontend" | "dmd" => text.split(' ').map(as_semver).collect::<Vec<_>>().join(" "),
        _ => text.to_owned(),
    };
    Ok(Range::parse(&spell(wanted))?.matches(&Version::parse(&spell(version))?))
}

/// Spells a D release as a semantic version: `>=2.090` becomes `>=2.90.0`.
fn as_semver(text: &str) -> String {
    let Some(start) = text.find(|c: char| c.is_ascii_digit()) else { return text.to_owned() };
    let (operator, rest) = text.split_at(start);
    let end = rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len());
    let (numbers, tail) = rest.split_at(end);
    let mut parts: Vec<_> = numbers
        .split('.')
        .map(|part| part.parse().map_or(part.to_owned(), |number: u64| number.to_string()))
        .collect();
    parts.resize(parts.len().max(3), "0".to_owned());
    format!("{operator}{}{tail}", parts.join("."))
}
