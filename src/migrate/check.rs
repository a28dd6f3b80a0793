//! `migrate --check`: asks a compiler what stands between the migrated sources and a build.
//!
//! Each package is compiled on its own into a temporary folder, with no dependency and no hook. The
//! errors are then grouped by the kinds in `migrations/errors.json`, each of which has a fix.

use super::summary::{Detail, SHOWN, printable};
use crate::diagnostic::{Error, Result, shown};
use crate::dsss::{self, Migration, Unit};
use crate::recipe::Key;
use crate::toolchain::{self, BuildOption, Dialect, Toolchain};
use crate::ui::Ui;
use crate::{files, os};
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

/// The result of a check. Its fields are those of `check` in the output of `--json`.
#[derive(Serialize)]
pub struct Check {
    /// The compiler's name and version.
    pub compiler: String,
    pub passed: bool,
    /// The errors by kind, the most frequent kind first.
    pub kinds: Vec<ErrorGroup>,
}

/// The errors of one kind, and the way to fix them.
#[derive(Serialize)]
pub struct ErrorGroup {
    pub kind: &'static str,
    pub fix: &'static str,
    pub errors: Vec<CompilerError>,
}

/// One error that the compiler printed.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct CompilerError {
    pub file: Option<String>,
    pub line: Option<usize>,
    pub message: String,
}

/// Compiles each package of the default configuration for this machine.
pub fn check(migration: &Migration, compiler: Option<&str>, ui: &dyn Ui) -> Result<Check> {
    let scratch = files::Temporary::new()?;
    let toolchain = Toolchain::probe(&toolchain::find(compiler)?, None, scratch.path())?;
    let object = scratch.path().join("check.o");
    let mut errors = BTreeSet::new();
    for unit in migration.units(&toolchain.platform) {
        // A file that a hook generates is not there yet.
        let exists = |file: &&String| migration.dir.join(file).is_file();
        let files: Vec<_> = unit.files.iter().filter(exists).collect();
        if files.is_empty() {
            continue;
        }
        ui.status("Checking", &unit.name);
        let mut command = Command::new(&toolchain.program);
        command.current_dir(&migration.dir).env("LC_ALL", "C").args(flags(unit, toolchain.dialect));
        // Some errors, such as a method that hides another, appear only when code is generated.
        command.arg("-c").args(toolchain.dialect.output(&object.to_string_lossy()));
        command.args(files.iter().map(|file| format!("./{file}")));
        ui.detail(&format!("{command:?}"));
        errors.extend(run(command, &toolchain.program)?);
    }
    let compiler = format!("{} {}", toolchain.platform.compiler, toolchain.version);
    Ok(Check { compiler, passed: errors.is_empty(), kinds: group(errors) })
}

/// The flags that decide whether a package compiles.
fn flags(unit: &Unit, dialect: Dialect) -> Vec<String> {
    let all_errors = if dialect == Dialect::Gdc { "-fmax-errors=0" } else { "-verrors=0" };
    let mut flags = vec![all_errors.to_owned()];
    for (key, prefix) in [
        (Key::ImportPaths, "-I"),
        (Key::StringImportPaths, "-J"),
        (Key::Versions, dialect.version_prefix()),
        (Key::DebugVersions, dialect.debug_prefix()),
    ] {
        flags.extend(unit.settings.values(key).map(|value| format!("{prefix}{value}")));
    }
    // Other flags are the project's to choose, and could make the compiler write or run things.
    let prefixes = [dialect.version_prefix(), dialect.debug_prefix()];
    let sets_identifier = |flag: &&str| prefixes.iter().any(|prefix| flag.starts_with(prefix));
    flags.extend(unit.settings.values(Key::Dflags).filter(sets_identifier).map(str::to_owned));
    let mut names = vec!["unittests", "ignoreUnknownPragmas"];
    names.retain(|name| unit.settings.has(Key::BuildOptions, name));
    let requires = |name| unit.settings.has(Key::BuildRequirements, name);
    if !requires("allowWarnings") {
        names.push("warningsAsErrors");
    }
    // A plain `dub build` is a debug build.
    names.push("debugMode");
    let is_strict = requires("disallowDeprecations");
    names.push(if is_strict { "deprecationErrors" } else { "ignoreDeprecations" });
    let options = names.into_iter().filter_map(BuildOption::named);
    flags.extend(options.flat_map(|option| option.flags(dialect)).map(str::to_owned));
    flags
}

/// Runs the compiler. If it fails, at least one error is returned.
fn run(mut command: Command, program: &Path) -> Result<Vec<CompilerError>> {
    let output = os::signals::output(&mut command);
    let output =
        output.map_err(|cause| Error::failed(format!("cannot run {}: {cause}", shown(program))))?;
    if output.status.success() {
        return Ok(Vec::new());
    }
    let printed = String::from_utf8_lossy(&output.stderr);
    let labelled = |labels: &[&str]| -> Vec<_> {
        printed.lines().filter_map(|line| parse(line, labels)).collect()
    };
    let mut errors = labelled(&["Error: ", "error: "]);
    if errors.iter().all(|error| error.file.is_none()) {
        // The project's flags have made warnings fatal, and the compiler says only that.
        let warnings = labelled(&["Warning: ", "Deprecation: "]);
        if !warnings.is_empty() {
            errors = warnings;
        }
    }
    if errors.is_empty() {
        let message = format!("the compiler ended with {}: {}", output.status, printed.trim());
        errors.push(CompilerError { file: None, line: None, message });
    }
    Ok(errors)
}

/// Reads a line such as `file(line): Error: …`, or GDC's `file:line:column: error: …`, if it has
/// one of the labels.
fn parse(text: &str, labels: &[&str]) -> Option<CompilerError> {
    let (place, message) = labels.iter().find_map(|label| text.split_once(label))?;
    let place = place.trim_end_matches([' ', ':', ')']);
    let (file, line) = file_and_line(place).unzip();
    Some(CompilerError { file, line, message: message.to_owned() })
}

fn file_and_line(place: &str) -> Option<(String, usize)> {
    let (file, numbers) = place.rsplit_once('(').or_else(|| place.split_once(':'))?;
    let line = numbers.split([',', ':']).next()?.parse().ok()?;
    Some((file.trim_start_matches("./").to_owned(), line))
}

fn group(errors: BTreeSet<CompilerError>) -> Vec<ErrorGroup> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for error in errors {
        let rule = dsss::error_rule(&error.message);
        let other = ("other", "see each message; an earlier error may be the cause");
        let label = rule.map_or(other, |rule| (rule.kind.as_str(), rule.fix.as_str()));
        groups.entry(label).or_default().push(error);
    }
    let kind = |((kind, fix), errors)| ErrorGroup { kind, fix, errors };
    let mut kinds: Vec<_> = groups.into_iter().map(kind).collect();
    kinds.sort_by_key(|kind| std::cmp::Reverse(kind.errors.len()));
    kinds
}

impl Check {
    /// The result as text. `dir` is the folder at which the errors' paths start.
    pub fn summary(&self, dir: &Path, detail: Detail) -> String {
        if self.passed {
            return format!("The sources compile with {}.\n", self.compiler);
        }
        let mut text = format!("\nErrors from {}:\n", self.compiler);
        for ErrorGroup { kind, fix, errors } in &self.kinds {
            text += &format!("  {kind} ({}): {fix}\n", errors.len());
            let count = if detail == Detail::Full { errors.len() } else { SHOWN };
            for CompilerError { file, line, message } in errors.iter().take(count) {
                let place = file.as_ref().zip(*line).map(|(file, line)| {
                    format!("{}:{line}: ", shown(&files::normalize(&dir.join(file))))
                });
                text += &format!("      {}{message}\n", place.unwrap_or_default());
            }
        }
        text +=
            "\nSyntax errors and missing modules hide the rest, so check again after each round.\n";
        printable(&text)
    }
}
