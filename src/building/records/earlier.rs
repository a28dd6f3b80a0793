//! Reads the records that earlier builds left in a project.

use super::super::journal::GitAnswer;
use super::format::{ENDING, Statement};
use crate::files;
use crate::writer::STATE_FOLDER;
use std::cmp::Reverse;
use std::path::Path;

/// The git answers in those records, the newest first.
#[expect(
    clippy::disallowed_methods,
    reason = "the build's own record repeats the answers it takes"
)]
pub fn git_answers(root: &Path) -> Vec<GitAnswer> {
    let entries = files::list(&root.join(STATE_FOLDER)).unwrap_or_default();
    let mut records: Vec<_> = entries.into_iter().map(|(path, _)| path).collect();
    records.retain(|path| path.to_string_lossy().ends_with(ENDING));
    records.sort_by_key(|path| Reverse(path.metadata().and_then(|found| found.modified()).ok()));
    records
        .iter()
        .filter_map(|path| Statement::parse(&std::fs::read(path).ok()?).ok())
        .flat_map(|statement| statement.predicate.build_definition.internal_parameters.git)
        .collect()
}
