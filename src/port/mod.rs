//! `port`: the mechanical part of moving D1 and early D2 sources to today's compilers.
//!
//! All work happens in a copy of the project, so that the project itself changes in one step at
//! the end, or with `--diff` not at all.
//!
//! 1. Each target is compiled as it is. The files of one that compiles are left alone.
//! 2. `rewrite` applies the rules that need only tokens, which `source` provides.
//! 3. `mend` compiles each target again and again, and answers the compiler's messages.
//! 4. `project` brings the recipe in step, and each target is built to see whether it links.
//! 5. `project::originals` saves the old files and puts the new ones in their place.

mod compiler;
mod libraries;
mod mend;
mod progress;
mod project;
mod report;
mod rewrite;
mod source;
mod sources;
mod stages;
mod transcript;

pub use project::originals::undo;
pub use report::Report;
pub use rewrite::Dialect;
#[cfg(fuzzing)]
pub use rewrite::check_invariants;

use crate::cache::Cache;
use crate::diagnostic::{Error, Result, shown};
use crate::project::Package;
use crate::ui::Ui;
use project::originals;
use project::workspace::Workspace;
use stages::Port;
use std::path::Path;

/// What the user asks of a port.
pub struct Options {
    /// Change the project, and do not only report.
    pub writes: bool,
    pub dialect: Option<Dialect>,
    pub compiler: Option<String>,
    pub configuration: Option<String>,
    pub sandboxed: bool,
}

/// Ports the project in the folder `root`.
pub fn port(root: &Path, options: &Options, cache: &Cache, ui: &dyn Ui) -> Result<Report> {
    if !root.is_dir() {
        return Err(Error::input(format!("{} is not a folder", shown(root)))
            .help("`port` works on a whole project"));
    }
    originals::recover(root, options.writes, ui)?;
    let workspace = Workspace::copy(&Package::load(root, ui)?)?;
    let mut port = Port::start(&workspace, originals::history(root)?, options, cache, ui)?;
    port.rewrite()?;
    port.mend()?;
    port.build();
    let changed = workspace.changes(port.written_files())?;
    let mut report = port.report(&changed);
    if options.writes && !changed.is_empty() {
        report.originals = Some(originals::replace(root, &changed, report.dialect)?);
    }
    Ok(report)
}
