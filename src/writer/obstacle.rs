//! Finds a file that lies where a folder is needed, or a folder that lies where a file is to go.
//!
//! A rename cannot replace either, so it must be removed first. Whoever has the ledger or the manifest
//! decides whether it may be.

use super::place::Place;
use crate::diagnostic::{Error, Result, shown};
use crate::files;
use std::fs::FileType;
use std::path::PathBuf;

/// A file, or a folder with all that is in it, that keeps something from being written.
pub struct Obstacle {
    /// The path that is to be written.
    wanted: PathBuf,
    /// Each folder comes after all that is in it.
    parts: Vec<(Place, FileType)>,
}

impl Obstacle {
    /// What is in the way of a file or a folder at a place. A link is not, since links have their
    /// own rules.
    pub fn to(place: &Place, is_folder: bool) -> Result<Option<Self>> {
        let mut way = std::iter::successors(Some(place.clone()), Place::parent);
        let nearest = way.find_map(|at| Some((at.path().symlink_metadata().ok()?.file_type(), at)));
        let Some((kind, at)) = nearest else { return Ok(None) };
        let needs_folder = is_folder || at.name() != place.name();
        let is_in_the_way = if needs_folder { kind.is_file() } else { kind.is_dir() };
        if !is_in_the_way || at.link_on_the_way().is_some() {
            return Ok(None);
        }
        let mut parts = Vec::new();
        list_parts(at, kind, &mut parts)?;
        Ok(Some(Self { wanted: place.path(), parts }))
    }

    /// The files and folders, in an order in which they can be removed.
    pub fn parts(&self) -> &[(Place, FileType)] {
        &self.parts
    }

    /// The error for a part that must stay.
    pub fn refusal(&self, part: &Place) -> Error {
        let (wanted, part) = (shown(&self.wanted), shown(&part.path()));
        Error::failed(format!("cannot write {wanted}: {part} is in the way"))
            .help("dubseal did not write that, or it has changed since; move it away")
    }

    /// Removes one part. A folder that is not empty stays, and the write that follows fails.
    pub fn remove_part(place: &Place, kind: FileType) -> Result<()> {
        if !kind.is_dir() {
            return place.remove_file();
        }
        place.remove_folder();
        Ok(())
    }
}

fn list_parts(place: Place, kind: FileType, parts: &mut Vec<(Place, FileType)>) -> Result<()> {
    if kind.is_dir() {
        for (path, kind) in files::list(&place.path())? {
            list_parts(place.child(path.file_name().unwrap_or_default()), kind, parts)?;
        }
    }
    parts.push((place, kind));
    Ok(())
}
