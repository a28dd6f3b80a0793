//! Copies every package's `copyFiles` beside the root's target.

use super::super::goal::PlannedBuild;
use super::super::{messages, private};
use super::writer::{Parcel, Writer};
use crate::diagnostic::{Diagnostic, IoContext, Result};
use crate::inputs::{Kind, Links, Node, Wanted};
use crate::layout::{self, SandboxPath};
use crate::plan::{PackageId, glob};
use crate::recipe::Key;
use crate::toolchain::BuildOption;
use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;

/// Makes the copies, and returns their paths.
pub fn copy_files(planned: &PlannedBuild) -> Result<BTreeSet<SandboxPath>> {
    let (build, root) = (&planned.build, &planned.plan.root().settings);
    let target_path = SandboxPath::new(&root.target_path);
    let mut copies = BTreeSet::new();
    if root.has(BuildOption::SyntaxOnly) {
        return Ok(copies);
    }
    for &package in &build.project.active {
        let mut copier =
            Copier { planned, package, target_path: &target_path, copies: &mut copies };
        for written in planned.plan.own[&package].get(Key::CopyFiles) {
            copier.copy_setting(written)?;
        }
    }
    Ok(copies)
}

/// Makes the copies that one package asks for.
struct Copier<'a> {
    planned: &'a PlannedBuild<'a>,
    package: PackageId,
    target_path: &'a SandboxPath,
    copies: &'a mut BTreeSet<SandboxPath>,
}

impl Copier<'_> {
    /// Copies what one value of `copyFiles` names, which may be a pattern.
    fn copy_setting(&mut self, written: &str) -> Result<()> {
        let (session, project) = (self.planned.build.session, &self.planned.build.project);
        let sources = match session.disk.kind(written) {
            Kind::File | Kind::Folder => BTreeSet::from([SandboxPath::new(written)]),
            Kind::Absent if glob::is_pattern(written) => self.matching_entries(written),
            Kind::Absent => {
                let path = messages::for_user(session.layout(), written);
                let warning =
                    Diagnostic::new(format!("copyFiles names {path}, which does not exist"));
                session.ui.warn(warning.at(project.position(self.package, Key::CopyFiles)));
                return Ok(());
            }
        };
        for from in sources {
            let to = self.target_path.child(layout::file_name(&from));
            if to != from {
                self.copy(&from, &to, &HashSet::new())?;
            }
        }
        Ok(())
    }

    /// The files and the folders that a pattern matches, less the copies that earlier builds made.
    fn matching_entries(&self, pattern: &str) -> BTreeSet<SandboxPath> {
        let (top, target) = (glob::fixed_folder(pattern), self.target_path.as_str());
        let is_target_below = layout::is_within(target, top) && target != top;
        let files = self.planned.build.session.disk.files(top, Wanted::All);
        files
            .iter()
            .flat_map(|file| layout::ancestors(file))
            .filter(|path| path.len() > top.len() && glob::matches(pattern, path))
            .filter(|path| !(is_target_below && layout::is_within(path, target)))
            .map(SandboxPath::new)
            .collect()
    }

    /// `entered` holds the real folders that links on the way here have led into.
    fn copy(
        &mut self,
        from: &SandboxPath,
        to: &SandboxPath,
        entered: &HashSet<PathBuf>,
    ) -> Result<()> {
        let disk = &self.planned.build.session.disk;
        if disk.kind(from) != Kind::Folder {
            return self.copy_file(from, to);
        }
        private::contained(disk, from)?;
        for entry in disk.list(from) {
            let name = entry.name.to_string_lossy();
            let (inner, mut entered) = (from.child(&name), entered.clone());
            let kind = if entry.is_link { disk.kind(&inner) } else { entry.kind };
            let is_loop =
                entry.is_link && kind == Kind::Folder && !disk.enters_link(&inner, &mut entered);
            if kind != Kind::Absent && !is_loop && !layout::is_within(to, &inner) {
                self.copy(&inner, &to.child(&name), &entered)?;
            }
        }
        Ok(())
    }

    fn copy_file(&mut self, from: &SandboxPath, to: &SandboxPath) -> Result<()> {
        let session = self.planned.build.session;
        let (host, inputs) = (private::contained(&session.disk, from)?, session.inputs());
        let digest = inputs.digest(&host).reading(&host)?;
        let executable =
            matches!(inputs.node(&host, Links::Follow), Node::File { executable: true, .. });
        let parcel = Parcel { digest, executable, source: host };
        Writer { planned: self.planned }.write(to, &parcel, Some(self.package))?;
        self.copies.insert(to.clone());
        Ok(())
    }
}
