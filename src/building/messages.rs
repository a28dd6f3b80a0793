//! Rewrites the sandbox's paths in what steps print, so that the user can open them.

#![expect(clippy::disallowed_methods, reason = "no output depends on the wording of a message")]

use crate::diagnostic::shown;
use crate::files;
use crate::layout::{self, Layout};

/// A text with paths that the user can open after the build, when private copies are gone.
pub fn for_user(layout: &Layout, text: &str) -> String {
    layout::translate(text, |path| {
        let original = layout
            .region(path)
            .and_then(|region| Some(layout::below(region.copy_of()?, &path[region.path.len()..])));
        original.filter(|original| original.exists()).unwrap_or_else(|| layout.host(path))
    })
}

/// One path, as short as it can be from where the user is.
pub fn path_for_user(layout: &Layout, path: &str) -> String {
    shown(for_user(layout, path).as_ref())
}

/// What a step printed in the folder `cwd`, with paths that open from where the user is.
pub fn output_for_user(layout: &Layout, text: &str, cwd: &str) -> String {
    let rewritten = |line: &str| {
        let (file, rest) = line.split_at(line.find(['(', ':']).unwrap_or(0));
        let host = layout.host(&layout::join(cwd, file));
        if file.starts_with('/') || !host.is_file() {
            return for_user(layout, line);
        }
        shown(&files::normalize(&host)) + &for_user(layout, rest)
    };
    text.split_inclusive('\n').map(rewritten).collect()
}
