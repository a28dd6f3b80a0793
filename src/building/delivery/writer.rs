//! Writes a build's files, and decides where it may.

use super::super::goal::PlannedBuild;
use super::super::state::outputs;
use super::super::{messages, private};
use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::files;
use crate::hash::Digest;
use crate::inputs::{Links, Node, Sighting};
use crate::layout::{self, Role, SandboxPath};
use crate::plan::PackageId;
use std::path::{Path, PathBuf};

/// A file to be delivered.
pub struct Parcel {
    pub digest: Digest,
    pub executable: bool,
    /// The file of the host that has this content, or the store's object.
    pub source: PathBuf,
}

/// Writes files on behalf of one build.
pub struct Writer<'a> {
    pub planned: &'a PlannedBuild<'a>,
}

impl Writer<'_> {
    /// Writes a file unless it already has this content. `asker` is the package whose settings asked
    /// for a file at this place, if any did.
    pub fn write(
        &self,
        path: &SandboxPath,
        parcel: &Parcel,
        asker: Option<PackageId>,
    ) -> Result<()> {
        let session = self.planned.build.session;
        let &Parcel { digest, executable, .. } = parcel;
        if let Some(asker) = asker {
            self.check_for_vendored(asker, path, digest)?;
        }
        let host = self.writable(path)?;
        let found = Sighting::take(host.clone(), Links::Keep).into_node();
        let is_in_place = matches!(found, Node::File { executable: own, .. } if own == executable)
            && session.inputs().digest_of_output(&host).is_ok_and(|found| found == digest);
        if !is_in_place {
            copy(parcel, &host)?;
        }
        if session.layout().is_volatile(path) {
            session.inputs().note_written(&host);
            session.journal.add_delivered(path.clone());
        }
        Ok(())
    }

    /// A vendored package may add files to the project and its target path, but not replace the user's.
    fn check_for_vendored(&self, package: PackageId, path: &str, digest: Digest) -> Result<()> {
        let (session, member) = (self.planned.build.session, self.planned.build.member(package));
        if !member.vendored || !session.layout().is_volatile(path) {
            return Ok(());
        }
        let host = session.layout().host(path);
        let refusal = |what: &str| {
            let path = shown(&host);
            Error::failed(format!("the vendored package {} may not {what} {path}", member.name))
        };
        let is_inside = layout::is_within(path, &self.planned.plan.root().settings.target_path)
            || session.layout().is_local(path);
        if !is_inside || path.split('/').any(|name| name.eq_ignore_ascii_case(".git")) {
            return Err(refusal("write"));
        }
        let was_built = || {
            session.journal.has_delivered(path)
                || outputs::read(session.root())
                    .contains_key(&files::relative(session.root(), &host))
        };
        let differs = session.inputs().digest_of_output(&host).is_ok_and(|found| found != digest);
        if differs && !was_built() {
            return Err(refusal("replace").help(
                "no build wrote that file; remove it if it is an old copy, or choose another targetPath",
            ));
        }
        Ok(())
    }

    /// A build that a vendored package's hook started writes only where that hook could.
    fn writable(&self, path: &str) -> Result<PathBuf> {
        let (session, goal) = (self.planned.build.session, self.planned.build.goal);
        let is_confined = goal.caller.is_some_and(|caller| caller.confined.is_some());
        let host = session.layout().host(path);
        match session.layout().region(path).map(|region| region.role.clone()) {
            Some(Role::Scratch | Role::Vendored { copy_of: Some(_), .. }) => {
                private::contained(&session.disk, path)
            }
            None | Some(Role::Local | Role::Named | Role::Linked)
                if !is_confined && session.may_write(&host) =>
            {
                Ok(host)
            }
            _ => {
                let path = messages::for_user(session.layout(), path);
                Err(Error::failed(format!("this build may not write {path}")))
            }
        }
    }
}

/// Writes a parcel to a path, whole or not at all.
#[expect(clippy::disallowed_methods, reason = "the tracker has the digest of the parcel's source")]
fn copy(Parcel { source, executable, .. }: &Parcel, to: &Path) -> Result<()> {
    let mut content = std::fs::File::open(source).reading(source)?;
    let mut pending = files::Pending::create(to, *executable)?;
    std::io::copy(&mut content, pending.file()).writing(to)?;
    pending.commit()
}
