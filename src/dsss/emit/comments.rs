//! Finds a place in the recipe for each comment of dsss.conf.
//!
//! A comment goes above what the next statement became. If that statement left nothing in the
//! recipe, the comment goes above its section's package, or failing that to the top of the recipe.

use crate::dsss::join::Package;
use crate::dsss::read::{Origin, SourceTree, StatementKind};
use std::collections::{BTreeMap, BTreeSet};

/// The comments that are still to be written, by the line whose setting or package they go above.
/// Those under `None` go to the top of the recipe.
pub struct Comments(BTreeMap<Option<Origin>, Vec<String>>);

impl Comments {
    pub fn place(tree: &SourceTree, root: &Package) -> Self {
        let mut written = BTreeSet::new();
        collect_origins(root, &mut written);
        let mut comments = BTreeMap::<_, Vec<_>>::new();
        for conf in tree.confs() {
            let mut waiting = Vec::new();
            let mut section = None;
            for statement in conf.statements.iter().filter(|statement| !statement.is_shebang()) {
                let origin = Origin { file: conf.index, line: statement.line };
                let origin = written.contains(&origin).then_some(origin);
                match &statement.kind {
                    StatementKind::Comment(text) => waiting.push(plain(text)),
                    StatementKind::Block => {
                        if let Some((_, text)) = statement.text.split_once('#') {
                            waiting.push(plain(text));
                        }
                    }
                    StatementKind::Header(name) if name == "*" => section = None,
                    kind => {
                        if matches!(kind, StatementKind::Header(_)) {
                            section = origin;
                        }
                        comments.entry(origin.or(section)).or_default().append(&mut waiting);
                    }
                }
            }
            comments.entry(section).or_default().append(&mut waiting);
        }
        Self(comments)
    }

    /// Hands out the comments for one line. A second call for that line gets none.
    pub fn take(&mut self, origin: Option<Origin>) -> Vec<String> {
        self.0.remove(&origin).unwrap_or_default()
    }
}

/// Gathers the lines of dsss.conf that have left something in a package or its sub-packages.
fn collect_origins(package: &Package, all: &mut BTreeSet<Origin>) {
    let body = &package.body;
    let items = body.all_items().chain(body.build_types.iter().flatten().flatten());
    all.extend(items.filter_map(|item| item.origin));
    all.extend(package.origin);
    for sub_package in &package.sub_packages {
        collect_origins(sub_package, all);
    }
}

/// The text of a comment without its first space, and with no control character but the tab.
fn plain(comment: &str) -> String {
    let comment = comment.strip_prefix(' ').unwrap_or(comment);
    comment.replace(|c: char| c.is_control() && c != '\t', " ")
}
