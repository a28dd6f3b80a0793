//! What a D source file declares and needs, read without compiling it.
//!
//! Any text gives a result: D1, D2 or broken. Where the structure is unclear, a finding has fewer
//! guards rather than more, so a caller sees too many imports and never too few.

mod lexer;
mod scanner;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

/// What was found in one source file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Scan {
    /// The name in the `module` declaration.
    pub module: Option<String>,
    /// Imported modules, by their full names.
    pub imports: Vec<Finding>,
    /// The arguments of `pragma(link)`, which only rebuild and bud know.
    pub links: Vec<Finding>,
    /// The arguments of `pragma(export_version)`, likewise.
    pub exported_versions: Vec<Finding>,
    /// Identifiers that the file sets for itself with `version = X;`.
    pub own_versions: Vec<Finding>,
    /// Every identifier that a `version` condition tests.
    pub tested_versions: BTreeSet<String>,
    /// Every identifier that a `debug` condition tests.
    pub tested_debug_versions: BTreeSet<String>,
    /// Whether a function `main` is defined outside every aggregate and function.
    pub has_main: bool,
}

/// A name that the source states, such as that of an imported module, with its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub name: String,
    pub line: usize,
    /// The conditions that it stands under, outermost first.
    pub guards: Vec<Guard>,
}

/// A condition under which some code is compiled.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Guard {
    /// `version (name)`, or its `else` when `holds` is false. A `unittest` block is
    /// `version (unittest)`.
    Version { name: String, holds: bool },
    /// `debug` or `debug (name)`, or its `else`.
    Debug { name: Option<String>, holds: bool },
    /// Either branch of a `static if`, or the inside of `__traits(compiles)` or `is()`.
    Undecided,
}

pub fn scan(text: &str) -> Scan {
    scanner::scan(text)
}
