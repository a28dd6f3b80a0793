//! A package's version, as dub finds it.

use super::super::session::Session;
use super::questions::Git;
use crate::diagnostic::Result;
use crate::exec::Recurrence;
use crate::plan::packages::graph::Member;
use crate::sources::work_tree::version_of_description;

/// The version that is locked or stated, else the one from the package's git tags, else its branch.
pub fn version_of(session: &Session, member: &Member, recurrence: Recurrence) -> Result<String> {
    if let Some(version) = &member.version {
        return Ok(version.clone());
    }
    if member.vendored || member.single_file {
        return Ok("~master".to_owned());
    }
    let git = Git { session, recurrence };
    let described = git.ask_for_version(&member.base_dir, &["describe", "--long", "--tags"])?;
    if let Some(version) = described.as_deref().and_then(version_of_description) {
        return Ok(version);
    }
    let branch = git.ask_for_version(&member.base_dir, &["rev-parse", "--abbrev-ref", "HEAD"])?;
    Ok(format!("~{}", branch.as_deref().filter(|branch| *branch != "HEAD").unwrap_or("master")))
}
