//! Hands a build's files to the writer, each with its place on the host and its author.

use super::super::goal::PlannedBuild;
use super::super::{messages, private};
use crate::diagnostic::{Diagnostic, Error, Result, shown};
use crate::layout::{self, Role, SandboxPath};
use crate::lock;
use crate::plan::PackageId;
use crate::recipe::Key;
use crate::writer::{Author, Content, Place, Steering, Written, unlisted, warning_of_replacement};
use std::cell::OnceCell;
use std::path::PathBuf;

/// The settings that name the folders in which sources and imports are looked for.
const SEARCH_PATHS: [Key; 5] = [
    Key::SourcePaths,
    Key::CSourcePaths,
    Key::ImportPaths,
    Key::CImportPaths,
    Key::StringImportPaths,
];

/// Where a file goes: a folder that a recipe names, and a path beneath it.
pub struct Address {
    pub folder: SandboxPath,
    pub name: PathBuf,
}

impl Address {
    /// The address of `path` in `folder`, or else in its own folder.
    pub fn of(path: &SandboxPath, folder: &str) -> Self {
        let is_beneath = layout::is_within(path, folder) && path.as_str() != folder;
        let folder = if is_beneath { SandboxPath::new(folder) } else { path.parent() };
        Self { name: layout::relative(&folder, path).into(), folder }
    }

    /// The whole path. It is only approximate if the name is not UTF-8.
    pub fn path(&self) -> SandboxPath {
        self.folder.join(&self.name.to_string_lossy())
    }
}

/// Delivers files for one build.
pub struct Courier<'a> {
    planned: &'a PlannedBuild<'a>,
    steering: OnceCell<Steering>,
}

impl<'a> Courier<'a> {
    /// Does some deliveries, and stores the ledger even if one of them fails.
    pub fn with<T>(
        planned: &'a PlannedBuild<'a>,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let outcome = work(&Self { planned, steering: OnceCell::new() });
        let saved = planned.build.session.writer.save();
        outcome.and_then(|value| saved.map(|()| value))
    }

    /// Whether a delivery that the result does not need is worth trying.
    pub fn can_reach(&self, address: &Address) -> bool {
        let session = self.planned.build.session;
        let place = Place::new(session.layout().host(&address.folder), &address.name);
        session.may_write(&place.path()) && place.is_writable()
    }

    /// Delivers what `package` asked for. The result says whether that content is there now.
    pub fn deliver(&self, address: &Address, content: Content, package: PackageId) -> Result<bool> {
        let session = self.planned.build.session;
        let goal = self.planned.build.goal;
        // A build that a vendored package's hook started writes only where that hook could.
        let is_confined = goal.caller.is_some_and(|caller| caller.confined.is_some());
        match session.layout().region(&address.folder).map(|region| region.role.clone()) {
            Some(Role::Scratch | Role::Vendored { copy_of: Some(_), .. }) => {
                self.deliver_in_cache(address, content).map(|()| true)
            }
            None | Some(Role::Local | Role::Named | Role::Linked) if !is_confined => {
                self.deliver_to_user(address, content, package)
            }
            _ => {
                let path = messages::for_user(session.layout(), &address.path());
                Err(Error::failed(format!("this build may not write {path}")))
            }
        }
    }

    fn deliver_in_cache(&self, address: &Address, content: Content) -> Result<()> {
        let session = self.planned.build.session;
        let place = Place::new(private::contained(&session.disk, &address.folder)?, &address.name);
        let (Content::Built(parcel) | Content::Copied(parcel)) = content else {
            return if session.inputs().exists(&place.path()) {
                Ok(())
            } else {
                unlisted::folder(&place)
            };
        };
        let found = session.inputs().digest_of_output(&place.path());
        if found.is_ok_and(|found| found == parcel.digest) {
            return Ok(());
        }
        unlisted::copy_as(&place, &parcel.source, parcel.executable)
    }

    fn deliver_to_user(
        &self,
        address: &Address,
        content: Content,
        package: PackageId,
    ) -> Result<bool> {
        let session = self.planned.build.session;
        let member = self.planned.build.member(package);
        let place = Place::new(session.layout().host(&address.folder), &address.name);
        let name = format!("the vendored package {}", member.name);
        let author = if !member.vendored {
            Author::Project
        } else if self.is_open_to_guests(&address.folder) {
            let steering = self.steering.get_or_init(|| self.find_steering());
            Author::Guest { name: &name, steering: Some(steering) }
        } else {
            return Err(Error::failed(format!("{name} may not write {}", shown(&place.path()))));
        };
        let written = session.writer.write(&place, content, author)?;
        session.inputs().note_written(&place.path());
        match &written {
            Written::Listed => session.journal.add_delivered(address.path()),
            Written::Displaced(kept) => {
                session.journal.add_delivered(address.path());
                session.ui.warn(warning_of_replacement("the build", &place.path(), kept));
            }
            Written::Found => {}
            Written::Edited => {
                let path = shown(&place.path());
                let message = format!(
                    "{path} has changed since it was copied from {}, so it stays",
                    member.name
                );
                session.ui.warn(Diagnostic::new(message).help("remove it to get a new copy"));
            }
        }
        Ok(written != Written::Edited)
    }

    /// A vendored package writes from the top of the project, or from a target path that no vendored
    /// recipe chose. So it follows no link but those in that target path.
    fn is_open_to_guests(&self, folder: &str) -> bool {
        let PlannedBuild { build, plan, .. } = self.planned;
        let is_users_choice =
            !build.member(PackageId::ROOT).vendored || build.goal.destination.is_some();
        let region = build.session.layout().region(folder);
        (is_users_choice && folder == plan.root().settings.target_path)
            || region.is_some_and(|region| region.role == Role::Local && *region.path == *folder)
    }

    fn find_steering(&self) -> Steering {
        let PlannedBuild { build, plan, .. } = self.planned;
        let session = build.session;
        let layout = build.session.layout();
        let lock = lock::Layout::of(&session.packages.project.package);
        let mut packages = Vec::new();
        let mut searched = vec![lock.vendor, lock.patches];
        let local = session.packages.catalog.values().filter(|own| own.version.is_none());
        for package in local.flat_map(|available| available.package.members()) {
            let dir = layout.sandbox_path(&package.dir);
            for settings in package.manifest.all_settings() {
                let groups = SEARCH_PATHS.iter().filter_map(|key| settings.lists.get(key));
                let written = groups.flat_map(|groups| groups.values()).flatten();
                searched.extend(written.map(|path| layout.host(&layout.resolve(&dir, path))));
            }
            packages.push(package.dir.clone());
        }
        // The plan has the paths that hold variables.
        for (_, own) in plan.own.iter().filter(|(id, _)| !build.member(**id).vendored) {
            let expanded = SEARCH_PATHS.iter().flat_map(|&key| own.get(key));
            searched.extend(expanded.map(|path| layout.host(path)));
        }
        Steering::new(&packages, &searched, &layout.host(&plan.root().settings.target_path))
    }
}
