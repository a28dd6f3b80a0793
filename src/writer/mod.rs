//! The one way in which builds, `install`, `clean`, `bundle` and `reproduce` change the user's files.
//!
//! Three things decide whether a write happens.
//!
//! - **Where.** A `Place` is a path beneath a folder that the user named. No link beneath that folder
//!   is followed. A confined writer also keeps all its places within one folder.
//! - **For whom.** The project takes the places that its recipes name, as under dub, and `replaced`
//!   keeps what the user had there. A guest, such as a vendored package, replaces only what dubseal
//!   wrote and nobody has changed, and adds only what `steering` allows.
//! - **What was written before.** The `ledger` lists that, with hashes. Only what is listed and
//!   unchanged is ever removed.

mod ledger;
mod obstacle;
mod output;
mod place;
mod removal;
mod replaced;
mod steering;
pub mod unlisted;

pub use ledger::{STATE_FOLDER, outputs};
pub use obstacle::Obstacle;
pub use output::begin_output;
pub use place::Place;
pub use replaced::{is_compiled, warning_of_replacement};
pub use steering::{Steering, TOOL_FOLDERS, steers_from_prefix};

use crate::diagnostic::{Error, Result, shown};
use crate::hash::Digest;
use crate::parallel::lock;
use crate::{files, os};
use ledger::{LEDGER, Ledger, state_place};
use std::collections::HashSet;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// Keeps the state folder out of git.
const IGNORE_FILE: &str = ".gitignore";

/// On whose behalf something is written.
#[derive(Clone, Copy)]
pub enum Author<'a> {
    /// The project, or a package that it names by path.
    Project,
    /// Someone whom the user does not trust with their files.
    Guest {
        /// How messages call it, such as `the vendored package lib`.
        name: &'a str,
        /// This is `None` if the place is in no project.
        steering: Option<&'a Steering>,
    },
}

/// What is to be at a place.
#[derive(Clone, Copy)]
pub enum Content<'a> {
    /// A file that a step made. Whatever has these bytes at that place can be made again.
    Built(&'a Parcel),
    /// A copy of a file. An equal one that is already there may be the original.
    Copied(&'a Parcel),
    Folder,
}

/// A file whose content is to be written somewhere.
pub struct Parcel {
    pub source: PathBuf,
    pub digest: Digest,
    pub executable: bool,
}

/// How a place was left.
#[derive(PartialEq, Eq)]
pub enum Written {
    /// It has the content, and is in the ledger.
    Listed,
    /// The same, and what the user had there is now at this path.
    Displaced(PathBuf),
    /// It had the content already, and stays the user's.
    Found,
    /// It holds a guest's copy that someone has edited, and that stays.
    Edited,
}

type Hasher = Box<dyn Fn(&Path) -> io::Result<Digest> + Send + Sync>;

/// Writes in and around one folder, and keeps that folder's ledger.
pub struct Writer {
    root: PathBuf,
    /// The real path of the only folder that may be written in, if there is such a limit.
    confined: Option<PathBuf>,
    /// The files that not even the project's own build replaces.
    essentials: Vec<PathBuf>,
    /// The folder whose state folder keeps the user's files that are replaced.
    project: PathBuf,
    hasher: Hasher,
    ledger: Mutex<Ledger>,
    /// The paths that this run has written for the project, which no guest may take over.
    taken: Mutex<HashSet<PathBuf>>,
}

impl Writer {
    /// A writer with the ledger of the folder `root`, which is an absolute and normal path.
    pub fn new(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
            confined: None,
            essentials: Vec::new(),
            project: root.to_owned(),
            hasher: Box::new(Digest::of_file),
            ledger: Mutex::new(Ledger::open(root)),
            taken: Mutex::default(),
        }
    }

    /// Refuses every place outside a folder, if one is given.
    pub fn confined_to(self, folder: Option<&Path>) -> Self {
        Self { confined: folder.map(files::real_path), ..self }
    }

    /// Refuses to replace some files, whoever asks.
    pub fn protecting(self, essentials: impl IntoIterator<Item = PathBuf>) -> Self {
        let essentials = essentials.into_iter().map(|file| files::real_path(&file)).collect();
        Self { essentials, ..self }
    }

    /// Names the project's folder, for a writer whose ledger lies elsewhere.
    pub fn in_project(self, project: &Path) -> Self {
        Self { project: project.to_owned(), ..self }
    }

    /// Takes the digests of files from a function that may remember them.
    pub fn hashing_with(
        self,
        hasher: impl Fn(&Path) -> io::Result<Digest> + Send + Sync + 'static,
    ) -> Self {
        Self { hasher: Box::new(hasher), ..self }
    }

    /// A writer for another folder, which is confined as this one is.
    pub fn for_folder(&self, root: &Path) -> Self {
        Self { confined: self.confined.clone(), ..Self::new(root) }
    }

    /// The same place, to be opened from the folder that this writer is confined to.
    fn admit(&self, place: &Place) -> Result<Place> {
        let Some(confined) = &self.confined else { return Ok(place.clone()) };
        Place::within(confined, &place.real_path()).ok_or_else(|| {
            Error::failed(format!("this build may not write {}", shown(&place.path())))
        })
    }

    /// Gives a place some content, if the author may. Call `save` after the last of these.
    pub fn write(&self, place: &Place, content: Content, author: Author) -> Result<Written> {
        let path = place.path();
        let admitted = self.admit(place)?;
        if let Some(obstacle) = Obstacle::to(place, matches!(content, Content::Folder))? {
            check_steering(place, author)?;
            self.clear(&obstacle, author)?;
        }
        let parcel = match content {
            Content::Built(parcel) | Content::Copied(parcel) => parcel,
            Content::Folder if path.is_dir() => return Ok(Written::Found),
            Content::Folder => {
                check_steering(place, author)?;
                admitted.create_folder()?;
                lock(&self.ledger).enter(&path, &place.real_path(), None);
                return Ok(Written::Listed);
            }
        };

        let listed = lock(&self.ledger).find(place).map(ledger::Entry::digest);
        let metadata = path.metadata().ok().filter(|found| found.is_file());
        let found = metadata.as_ref().and_then(|_| (self.hasher)(&path).ok());
        let is_plain = !path.is_symlink() && place.link_on_the_way().is_none();
        let is_own = is_plain && found.is_some() && listed == Some(found);
        let is_copy = matches!(content, Content::Copied(_));
        let is_project = matches!(author, Author::Project);
        let has_content = found == Some(parcel.digest);
        let is_projects_target = is_project && !is_copy && is_plain;
        if has_content && !is_own && !is_projects_target {
            return Ok(Written::Found);
        }

        let mut written = Written::Listed;
        let has_mode = metadata.is_some_and(|found| os::is_executable(&found) == parcel.executable);
        if !(has_content && has_mode) {
            let is_occupied = path.symlink_metadata().is_ok();
            let is_edited_copy = is_occupied && is_copy && !is_own && listed.is_some();
            if is_edited_copy && !is_project {
                return Ok(Written::Edited);
            }
            if is_occupied {
                self.check_replacement(place, author, is_own)?;
            }
            check_steering(place, author)?;
            if !is_occupied {
                self.check_addition(place, author)?;
            } else if !is_own && !has_content && (is_copy || !is_compiled(place)) {
                written = self.keep_replaced(place)?.map_or(Written::Listed, Written::Displaced);
            }
            self.copy(place, &admitted, parcel)?;
        }
        lock(&self.ledger).enter(&path, &place.real_path(), Some(parcel.digest));
        if is_project {
            lock(&self.taken).insert(path);
        }
        Ok(written)
    }

    /// Removes an obstacle, if earlier builds wrote all of it and nobody has changed it.
    fn clear(&self, obstacle: &Obstacle, author: Author) -> Result<()> {
        for (place, kind) in obstacle.parts() {
            let path = place.path();
            let listed = lock(&self.ledger).find(place).map(ledger::Entry::digest);
            let is_own = match listed {
                Some(None) => kind.is_dir(),
                Some(digest) => kind.is_file() && (self.hasher)(&path).ok() == digest,
                None => false,
            };
            if !is_own {
                return Err(obstacle.refusal(place));
            }
            if lock(&self.taken).contains(&path) {
                return Err(obstacle
                    .refusal(place)
                    .help("the project's own build writes that file"));
            }
            self.check_replacement(place, author, is_own)?;
        }
        for (place, kind) in obstacle.parts() {
            Obstacle::remove_part(&self.admit(place)?, *kind)?;
            let mut ledger = lock(&self.ledger);
            let key = ledger.key(&place.path());
            ledger.forget(&key);
        }
        Ok(())
    }

    /// Writes a file, and enters the folders that this creates on the way to it.
    fn copy(&self, place: &Place, admitted: &Place, parcel: &Parcel) -> Result<()> {
        let parents = std::iter::successors(place.parent(), Place::parent);
        let missing: Vec<_> = parents.take_while(|folder| !folder.path().exists()).collect();
        admitted.copy(&parcel.source, parcel.executable, false)?;
        for folder in missing {
            lock(&self.ledger).enter(&folder.path(), &folder.real_path(), None);
        }
        Ok(())
    }

    /// Keeps what the user has at a place, and returns where. A confined writer works in a copy of a
    /// project, and nothing is written behind a link, so neither has anything to keep.
    pub fn keep_replaced(&self, place: &Place) -> Result<Option<PathBuf>> {
        if self.confined.is_some() || place.link_on_the_way().is_some() {
            return Ok(None);
        }
        self.for_folder(&self.project).create_state_folder()?;
        replaced::keep(&place.path(), &self.project)
    }

    /// `is_own` says that the file is in the ledger and unchanged.
    fn check_replacement(&self, place: &Place, author: Author, is_own: bool) -> Result<()> {
        let path = place.path();
        let refusal =
            |name: &str| Error::failed(format!("{name} may not replace {}", shown(&path)));
        match author {
            Author::Project if self.essentials.contains(&place.real_path()) => {
                Err(refusal("a build").help("choose another targetPath or targetName"))
            }
            Author::Guest { name, .. } if !is_own => Err(refusal(name).help(
                "dubseal did not write that content; remove the file if it is an old copy, or choose another folder",
            )),
            Author::Guest { name, .. } if lock(&self.taken).contains(&path) => {
                Err(refusal(name).help("the project's own build writes that file"))
            }
            _ => Ok(()),
        }
    }

    /// A folder that dubseal did not make may hold the user's scripts and the settings of their tools.
    /// A confined writer works in a copy of a project, which has no ledger to tell such folders by.
    fn check_addition(&self, place: &Place, author: Author) -> Result<()> {
        let Author::Guest { name, steering: Some(steering) } = author else { return Ok(()) };
        if self.confined.is_some() {
            return Ok(());
        }
        let is_made_by_builds =
            |folder: Place| !folder.path().exists() || lock(&self.ledger).find(&folder).is_some();
        if place.parent().is_some_and(is_made_by_builds) || steering.is_inert(&place.real_path()) {
            return Ok(());
        }
        Err(Error::failed(format!("{name} may not write {}", shown(&place.path()))).help(
            "it may add only data and libraries to a folder of yours; give the project a \
             targetPath such as `bin`, or name the file in the project's own copyFiles",
        ))
    }

    /// Accepts what the project's hooks have made of files that this build wrote.
    pub fn accept_changes(&self, paths: impl IntoIterator<Item = PathBuf>) {
        let mut ledger = lock(&self.ledger);
        for path in paths {
            let entry = ledger.entries.get(&ledger.key(&path));
            let real = entry.and_then(|entry| ledger.real_path(entry));
            let Some(real) = real.filter(|real| *real == files::real_path(&path)) else { continue };
            if let Ok(digest) = (self.hasher)(&path) {
                ledger.enter(&path, &real, Some(digest));
            }
        }
    }

    /// Stores the ledger, if it has changed.
    pub fn save(&self) -> Result<()> {
        let mut ledger = lock(&self.ledger);
        let Some(entries) = ledger.take_update() else { return Ok(()) };
        self.write_state(LEDGER, &format!("{:#}\n", serde_json::json!(entries))).map(drop)
    }

    /// Creates the state folder if it is missing, and returns its path.
    pub fn create_state_folder(&self) -> Result<PathBuf> {
        let ignore_file = self.admit(&state_place(&self.root, IGNORE_FILE))?;
        if ignore_file.open().is_err() {
            write_text(&ignore_file, "*\n")?;
        }
        Ok(self.root.join(STATE_FOLDER))
    }

    /// Writes a file in the state folder, and returns its path. A file that already has this text
    /// keeps its stamp.
    pub fn write_state(&self, name: &str, text: &str) -> Result<PathBuf> {
        let folder = self.create_state_folder()?;
        let place = self.admit(&state_place(&self.root, name))?;
        let mut found = Vec::new();
        let was_read = place.open().and_then(|mut file| file.read_to_end(&mut found)).is_ok();
        if !was_read || found != text.as_bytes() {
            write_text(&place, text)?;
        }
        Ok(folder.join(name))
    }
}

fn check_steering(place: &Place, author: Author) -> Result<()> {
    let Author::Guest { name, steering } = author else { return Ok(()) };
    let steers = steering.is_some_and(|own| own.covers(&place.real_path(), place.name()));
    if !steers && !steering::is_tool_data(place.name()) {
        return Ok(());
    }
    Err(Error::failed(format!("{name} may not write {}", shown(&place.path())))
        .help("a file of that name and place could steer later builds"))
}

fn write_text(place: &Place, text: &str) -> Result<()> {
    place.replace(|folder, name| folder.create_file(name, false, false)?.write_all(text.as_bytes()))
}
