//! Which files of a folder git does not ignore.

use crate::diagnostic::{Diagnostic, shown};
use crate::files::Temporary;
use crate::os::signals;
use crate::sources::REPOSITORY_VARIABLES;
use crate::ui::Ui;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

/// For each file or link that git does not ignore, whether it is tracked. Names that are not UTF-8
/// are in their lossy form.
pub type Kept = HashMap<PathBuf, bool>;

/// The files below `dir` that git does not ignore, or `None` if git does not run. A `.gitignore`
/// counts even where there is no repository.
pub fn kept(dir: &Path, ui: &dyn Ui) -> Option<Kept> {
    // Nothing is listed where a repository further up ignores this whole folder.
    let listed = list(dir, None).filter(|listed| !listed.is_empty());
    let Some(listed) = listed.or_else(|| list(dir, Some(empty_repository()?.path()))) else {
        if dir.join(".gitignore").is_file() {
            let file = shown(&dir.join(".gitignore"));
            ui.warn(Diagnostic::new(format!("git does not run, so what {file} names is included")));
        }
        return None;
    };
    let mut all = Kept::new();
    for (path, tracked) in listed {
        let is_folder = path.symlink_metadata().is_ok_and(|found| found.is_dir());
        if is_folder && path != dir {
            // git lists a folder only if it is a submodule, or another repository inside this one.
            all.extend(kept(&path, ui).unwrap_or_default());
        } else {
            all.insert(path, tracked);
        }
    }
    Some(all)
}

/// Asks git, with the repository around `dir` unless another is given.
fn list(dir: &Path, repository: Option<&Path>) -> Option<Kept> {
    let mut git = Command::new("git");
    git.current_dir(dir).args(["-c", "safe.directory=*", "-c", "core.fsmonitor=false"]);
    for variable in REPOSITORY_VARIABLES {
        git.env_remove(variable);
    }
    if let Some(repository) = repository {
        git.arg("--git-dir").arg(repository).args(["--work-tree", "."]);
    }
    git.args(["ls-files", "-z", "-t", "--cached", "--others", "--exclude-standard"]);
    let output = signals::output(&mut git).ok().filter(|output| output.status.success())?;
    let text = String::from_utf8_lossy(&output.stdout);
    let entries = text.split_terminator('\0').filter_map(|line| line.split_once(' '));
    // In a submodule that is not checked out, git lists only the folder itself.
    let entries = entries.filter(|(_, name)| *name != "./");
    Some(entries.map(|(tag, name)| (dir.join(name.trim_end_matches('/')), tag != "?")).collect())
}

fn empty_repository() -> Option<Temporary> {
    let dir = Temporary::new().ok()?;
    std::fs::create_dir(dir.path().join("objects")).ok()?;
    std::fs::create_dir(dir.path().join("refs")).ok()?;
    std::fs::write(dir.path().join("HEAD"), "ref: refs/heads/main\n").ok()?;
    Some(dir)
}
