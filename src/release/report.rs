//! What `reproduce` found. `--json` prints these types; docs/reproducibility.md describes them.

use crate::diagnostic::first_few;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};

/// The text shows at most so many items of a list. The JSON has them all.
const MOST_SHOWN: usize = 8;

/// The verdict on two builds, and what explains it.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub reproducible: bool,
    pub package: String,
    pub configuration: String,
    pub build_type: String,
    pub sandboxed: bool,
    /// What differed between the two builds of a project.
    pub varied: Vec<&'static str>,
    /// Where the inputs of a bundle's rebuild were not those of its record.
    pub inputs: Vec<InputPair>,
    pub artifacts: Vec<ArtifactPair>,
    pub difference: Option<Difference>,
}

/// One input as a bundle's record has it, and as it is on this machine.
#[derive(Clone, Serialize)]
pub struct InputPair {
    /// `compiler`, `outside`, or the kind of one of the record's dependencies.
    pub kind: String,
    pub name: String,
    pub expected: Option<String>,
    pub actual: Option<String>,
}

/// The hashes of one artifact in both builds. A build that lacks it has `None`.
#[derive(Serialize)]
pub struct ArtifactPair {
    pub path: String,
    pub expected: Option<String>,
    pub actual: Option<String>,
}

/// The first step whose outputs differ.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Difference {
    pub step: String,
    pub command: Option<String>,
    pub files: Vec<FilePair>,
    pub later_steps: Vec<String>,
}

/// One output of that step. The last three fields are filled only if both files are at hand.
#[derive(Serialize)]
pub struct FilePair {
    pub path: String,
    pub expected: Option<String>,
    pub actual: Option<String>,
    pub diff: Option<String>,
    pub sections: Vec<String>,
    pub offset: Option<usize>,
}

impl Report {
    fn write_inputs(&self, f: &mut Formatter, heading: &str, of_toolchain: bool) -> fmt::Result {
        let inputs = self.inputs.iter().filter(|input| input.is_toolchain() == of_toolchain);
        let lines: Vec<_> = inputs.map(InputPair::to_string).collect();
        if lines.is_empty() {
            return Ok(());
        }
        writeln!(f, "{heading}\n  {}", abridged(&lines, "\n  "))
    }
}

impl InputPair {
    pub fn is_toolchain(&self) -> bool {
        ["compiler", "toolchain", "library", "imports"].contains(&self.kind.as_str())
    }
}

/// A list, cut to the length that a report shows.
pub fn abridged(items: &[String], separator: &str) -> String {
    first_few(items, MOST_SHOWN, separator)
}

/// Cuts a hash to what the eye can compare, and leaves any other text as it is.
fn brief(value: &Option<String>) -> &str {
    match value.as_deref() {
        Some(hash) if hash.len() == 64 && hash.is_ascii() => &hash[..16],
        other => other.unwrap_or("absent"),
    }
}

impl Display for InputPair {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(
            f,
            "{}: {} in the record, {} here",
            self.name,
            brief(&self.expected),
            brief(&self.actual)
        )
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.write_inputs(f, "The toolchain differs from the record's:", true)?;
        self.write_inputs(f, "Inputs differ from the record's:", false)?;
        let subject = format!("{} ({})", self.package, self.build_type);
        if self.reproducible {
            for ArtifactPair { path, actual, .. } in &self.artifacts {
                writeln!(f, "{}  {path}", actual.as_deref().unwrap_or_default())?;
            }
            if self.varied.is_empty() {
                return writeln!(f, "Reproduced: {subject} has the bytes that its record names.");
            }
            writeln!(f, "Reproduced: two builds of {subject} gave the same bytes.")?;
            return writeln!(f, "They differed in {}.", self.varied.join(", "));
        }
        writeln!(f, "Not reproduced: {subject} came out with other bytes.")?;
        let unequal = self.artifacts.iter().filter(|pair| pair.expected != pair.actual);
        let line = |pair: &ArtifactPair| {
            format!("{}: {}, then {}", pair.path, brief(&pair.expected), brief(&pair.actual))
        };
        writeln!(f, "  {}", abridged(&unequal.map(line).collect::<Vec<_>>(), "\n  "))?;
        self.difference.iter().try_for_each(|difference| difference.fmt(f))
    }
}

impl Display for Difference {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "The first step whose output differs: {}", self.step)?;
        if let Some(command) = &self.command {
            writeln!(f, "  $ {command}")?;
        }
        let files: Vec<_> = self.files.iter().map(FilePair::to_string).collect();
        writeln!(f, "  {}", abridged(&files, "\n  "))?;
        if !self.later_steps.is_empty() {
            writeln!(f, "Later steps that differ: {}", abridged(&self.later_steps, ", "))?;
        }
        Ok(())
    }
}

impl Display for FilePair {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let path = &self.path;
        match (&self.diff, self.offset) {
            _ if self.expected.is_none() || self.actual.is_none() => {
                write!(f, "{path} was written by only one of the builds")
            }
            (Some(diff), _) => write!(f, "{path}\n    {}", diff.trim_end().replace('\n', "\n    ")),
            _ if !self.sections.is_empty() => {
                write!(f, "{path}, in the ELF sections {}", abridged(&self.sections, ", "))
            }
            (_, Some(offset)) => write!(f, "{path}, from byte {offset} on"),
            _ => write!(f, "{path}: {}, then {}", brief(&self.expected), brief(&self.actual)),
        }
    }
}
