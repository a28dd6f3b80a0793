//! Puts outputs and `copyFiles` where dub would.

use super::goal::Made;
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, shown};
use crate::exec::lock;
use crate::exec::store::{Content, Outputs};
use crate::plan::commands::{self, Commands, SIDE_FILES, is_side_file};
use crate::plan::disk::{Kind, Wanted};
use crate::plan::layout::{self, Role};
use crate::plan::settings::TargetType;
use crate::plan::{Target, glob};
use crate::recipe::Key;
use crate::toolchain::BuildOption;
use crate::{files, os};
use std::path::PathBuf;

impl Made<'_> {
    /// The seen path of a target's file in its own target path.
    pub fn target_file(&self, target: &Target) -> Option<String> {
        let name = commands::file_name(&target.settings, self.maker.toolchain())?;
        Some(layout::join(&target.settings.target_path, &name))
    }

    pub fn expect_outputs(&self) {
        let targets = self.plan.targets.values().filter_map(|target| self.target_file(target));
        let copies = self
            .plan
            .own
            .values()
            .flat_map(|own| own.get(Key::CopyFiles))
            .filter_map(|from| self.copy_destination(from));
        self.maker.session.disk().expect_outputs(targets.chain(copies));
    }

    /// Returns those of the delivered files that count as the build's result.
    pub fn deliver(&self, target: &Target, outputs: &Outputs) -> Result<Vec<String>> {
        let (session, root) = (self.maker.session, self.plan.root());
        let member = &self.maker.project.graph.members[target.member];
        let is_wanted = target.member == 0
            || (root.settings.target_type == TargetType::None
                && root.dependencies.contains(&target.member));
        let is_needed_beside = target.settings.target_type == TargetType::DynamicLibrary
            && root.settings.target_type != TargetType::StaticLibrary;
        let redirected = target.member == 0 && self.maker.goal.destination.is_some();
        // A vendored package keeps its file only where a hook of its own may look for it.
        let has_use = redirected
            || (target.member == 0 && self.maker.goal.caller.is_some())
            || !target.settings.commands(Key::PostBuildCommands).is_empty();
        let mut results = Vec::new();
        for (name, content) in outputs {
            let Content::File { hash, executable } = content else { continue };
            let mut places = Vec::new();
            if is_side_file(name) {
                places.extend(
                    (!member.vendored).then(|| (name[SIDE_FILES.len()..].to_owned(), is_wanted)),
                );
            } else {
                let own = layout::join(&target.settings.target_path, name);
                if member.vendored && has_use && !redirected {
                    let tree = session.make_private(&member.dir)?;
                    places.extend(layout::is_within(&own, &tree).then_some((own, false)));
                } else if !member.vendored || redirected {
                    places.push((own, is_wanted));
                }
                if target.member != 0 && (is_needed_beside || (is_wanted && member.vendored)) {
                    places.push((layout::join(&root.settings.target_path, name), true));
                }
            }
            places.retain(|(seen, is_result)| {
                *is_result || session.may_write(&session.layout().host(seen))
            });
            for (seen, is_result) in places {
                if let Some(asker) =
                    is_side_file(name).then(|| self.vendored_asker(&seen)).flatten()
                {
                    self.check_for_vendored(asker, &seen, hash)?;
                }
                self.place(&seen, hash, *executable, |to| {
                    session.store.copy_out(hash, *executable, to)
                })?;
                results.extend(is_result.then_some(seen));
            }
        }
        results.dedup();
        Ok(results)
    }

    /// The vendored package whose flags, passed on to its dependents, make them write a file.
    fn vendored_asker(&self, seen: &str) -> Option<usize> {
        let (maker, members) = (&self.maker, &self.maker.project.graph.members);
        let mut vendored = self.plan.own.iter().filter(|(index, _)| members[**index].vendored);
        let asker = vendored.find(|(_, settings)| {
            let commands =
                Commands { toolchain: maker.toolchain(), settings, cwd: &maker.goal.cwd };
            commands.side_files().iter().any(|place| layout::is_within(seen, place))
        });
        asker.map(|(index, _)| *index)
    }

    /// A vendored package may add files to the project and its target path, but not replace the user's.
    fn check_for_vendored(&self, package: usize, seen: &str, hash: &str) -> Result<()> {
        let (session, member) = (self.maker.session, &self.maker.project.graph.members[package]);
        if !member.vendored || !session.disk().is_volatile(seen) {
            return Ok(());
        }
        let host = session.layout().host(seen);
        let refusal = |what: &str| {
            let path = shown(&host);
            Error::failed(format!("the vendored package {} may not {what} {path}", member.name))
        };
        let is_inside = layout::is_within(seen, &self.plan.root().settings.target_path)
            || session.layout().region(seen).is_some_and(|region| region.role == Role::Local);
        if !is_inside || seen.split('/').any(|name| name.eq_ignore_ascii_case(".git")) {
            return Err(refusal("write"));
        }
        let was_built = || {
            lock(&session.journal).delivered.contains(seen)
                || super::clean::outputs(session.root())
                    .contains_key(&files::relative(session.root(), &host))
        };
        if session.witness.own.of(&host).is_ok_and(|(found, _)| found != hash) && !was_built() {
            return Err(refusal("replace").help(
                "no build wrote that file; remove it if it is an old copy, or choose another targetPath",
            ));
        }
        Ok(())
    }

    /// Writes a file unless it already has this content.
    fn place(
        &self,
        seen: &str,
        hash: &str,
        executable: bool,
        write: impl FnOnce(&std::path::Path) -> Result<()>,
    ) -> Result<()> {
        let session = self.maker.session;
        let host = self.writable(seen)?;
        let same_mode = host
            .symlink_metadata()
            .is_ok_and(|metadata| metadata.is_file() && os::is_executable(&metadata) == executable);
        if !(same_mode && session.witness.own.of(&host).is_ok_and(|(found, _)| found == hash)) {
            write(&host)?;
        }
        if session.disk().is_volatile(seen) {
            session.witness.watch_written(&host);
            lock(&session.journal).delivered.insert(seen.to_owned());
        }
        Ok(())
    }

    /// A build that a vendored package's hook started writes only where that hook could.
    fn writable(&self, seen: &str) -> Result<PathBuf> {
        let session = self.maker.session;
        let confined = self.maker.goal.caller.and_then(|caller| caller.confined.as_ref());
        match session.layout().region(seen).map(|region| region.role.clone()) {
            Some(Role::Scratch | Role::Vendored { private: true, .. }) => session.contained(seen),
            None | Some(Role::Local | Role::Named | Role::Linked)
                if confined.is_none() && session.may_write(&session.layout().host(seen)) =>
            {
                Ok(session.layout().host(seen))
            }
            _ => Err(Error::failed(format!("this build may not write {}", session.for_user(seen)))),
        }
    }

    fn copy_destination(&self, from: &str) -> Option<String> {
        Some(layout::join(&self.plan.root().settings.target_path, layout::file_name(from)))
            .filter(|to| to != from)
    }

    /// Copies every package's `copyFiles` beside the root's target. Returns the copies.
    pub fn copy_files(&self) -> Result<Vec<String>> {
        let (session, project) = (self.maker.session, &self.maker.project);
        let mut copies = Vec::new();
        if self.plan.root().settings.has(BuildOption::SyntaxOnly) {
            return Ok(copies);
        }
        for &index in &project.active {
            for written in self.plan.own[&index].get(Key::CopyFiles) {
                let is_pattern =
                    glob::is_pattern(written) && session.disk().kind(written) == Kind::Absent;
                for from in if is_pattern {
                    self.matching_entries(written)
                } else {
                    vec![written.to_owned()]
                } {
                    if session.disk().kind(&from) == Kind::Absent {
                        let warning = format!(
                            "copyFiles names {}, which does not exist",
                            session.for_user(&from)
                        );
                        session.ui.warn(
                            Diagnostic::new(warning).at(project.position(index, Key::CopyFiles)),
                        );
                    } else if let Some(to) = self.copy_destination(&from) {
                        self.copy(index, &from, &to, &mut copies)?;
                    }
                }
            }
        }
        copies.sort();
        copies.dedup();
        Ok(copies)
    }

    /// The files and the folders that a pattern matches, less the copies that earlier builds made.
    fn matching_entries(&self, pattern: &str) -> Vec<String> {
        let top = glob::fixed_folder(pattern);
        let files = self.maker.session.disk().files(top, Wanted::All);
        let ancestors = files.iter().flat_map(|file| layout::ancestors(file));
        let entries: std::collections::BTreeSet<_> = ancestors
            .filter(|path| path.len() > top.len() && glob::matches(pattern, path))
            .collect();
        let target = &self.plan.root().settings.target_path;
        let is_copy = |path: &str| {
            layout::is_within(target, top) && target != top && layout::is_within(path, target)
        };
        entries.into_iter().filter(|path| !is_copy(path)).map(str::to_owned).collect()
    }

    fn copy(&self, package: usize, from: &str, to: &str, copies: &mut Vec<String>) -> Result<()> {
        let session = self.maker.session;
        let host = session.contained(from)?;
        if session.disk().kind(from) == Kind::Folder {
            let entries = session.disk().list(from, Wanted::All);
            let inner = entries.iter().map(|entry| (entry, format!("{from}/{}", entry.name)));
            for (entry, path) in inner
                .filter(|(entry, path)| entry.kind != Kind::Absent && !layout::is_within(to, path))
            {
                if !(entry.is_link && entry.kind == Kind::Folder && session.disk().leads_up(&path))
                {
                    self.copy(package, &path, &format!("{to}/{}", entry.name), copies)?;
                }
            }
            return Ok(());
        }
        let hash = match session.disk().is_volatile(from) {
            true => session.witness.hash(&host, false),
            false => crate::hash::of_file(&host),
        };
        let executable = os::is_executable(&host.metadata().reading(&host)?);
        let hash = hash.reading(&host)?;
        self.check_for_vendored(package, to, &hash)?;
        self.place(to, &hash, executable, |to| files::copy(&host, to))?;
        copies.push(to.to_owned());
        Ok(())
    }
}
