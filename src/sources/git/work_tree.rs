//! Questions to git about the project's own folder. Outside a repository, each has no answer.

use super::git_in;
use crate::files;
use crate::os::signals;
use crate::recipe::Version;
use std::path::{Path, PathBuf};

/// Those of `paths` that git ignores and does not track. They must lie in `dir`.
pub fn ignored(dir: &Path, paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut git = git_in(dir);
    git.args(["-c", "core.fsmonitor=false", "--literal-pathspecs"]);
    git.args(["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--"]);
    git.args(paths.iter().map(|path| files::relative(dir, path)));
    let listed = signals::output(&mut git).map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&listed).split_terminator('\0').map(|name| dir.join(name)).collect()
}

/// The version that dub derives from the nearest tag.
pub fn tagged_version(dir: &Path) -> Option<String> {
    let output = signals::output(git_in(dir).args(["describe", "--long", "--tags"])).ok()?;
    version_of_description(String::from_utf8_lossy(&output.stdout).trim())
}

/// Turns what `git describe --long` prints, `v1.2.0-3-gabc`, into `1.2.0+commit.3.gabc`.
pub fn version_of_description(description: &str) -> Option<String> {
    let (rest, commit) = description.rsplit_once('-')?;
    let (tag, distance) = rest.rsplit_once('-')?;
    let version = tag.strip_prefix('v').filter(|version| Version::parse(version).is_ok())?;
    if distance == "0" {
        return Some(version.to_owned());
    }
    let separator = if version.contains('+') { '.' } else { '+' };
    Some(format!("{version}{separator}commit.{distance}.{commit}"))
}
