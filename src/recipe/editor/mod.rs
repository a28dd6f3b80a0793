//! Adds and removes dependencies in a recipe's file, touching no other byte of it.
//!
//! The readers work on decoded text, so their positions are not offsets in the file. The editor
//! therefore scans the file again, through a *mask*: a text of the same length in which every byte
//! beyond ASCII is a placeholder. `json` and `sdl` find in it the splices to make. Each result is
//! read back, and is accepted only if it means the old recipe with just the one change.

mod json;
mod sdl;
mod splice;
#[cfg(test)]
mod tests;

use super::document::{Recipe, embedded, is_single_file};
use super::format::Format;
use super::manifest::{Dependency, Manifest, Settings, qualify};
use crate::diagnostic::{Error, Result, Source, shown};
use crate::text;
use crate::ui::Silent;
use splice::Splice;
use std::ops::Range;
use std::path::{Path, PathBuf};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// A recipe file that is being edited in memory.
pub struct RecipeEditor {
    path: PathBuf,
    original: Vec<u8>,
    content: Vec<u8>,
    manifest: Manifest,
}

impl RecipeEditor {
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(path, text::read_bytes(path)?)
    }

    fn new(path: &Path, content: Vec<u8>) -> Result<Self> {
        let manifest = parse(path, &content)?;
        Ok(Self { path: path.to_owned(), original: content.clone(), content, manifest })
    }

    /// What the recipe means, with the edits so far.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// The file's new content, or `None` if the edits have changed nothing.
    pub fn changed_content(&self) -> Option<Vec<u8>> {
        (self.content != self.original).then(|| self.content.clone())
    }

    /// Gives a top-level dependency this range, and adds the dependency if the recipe lacks it.
    pub fn set_dependency(&mut self, name: &str, range: &str) -> Result<()> {
        let is_wanted = self.matcher(name);
        let mut expected = self.manifest.clone();
        let dependencies = &mut expected.settings.dependencies;
        let version = Some(range.to_owned());
        match dependencies.iter_mut().find(|one| is_wanted(&one.name)) {
            Some(existing) => existing.version = version,
            None => {
                dependencies.push(Dependency { name: name.into(), version, ..Default::default() });
            }
        }
        self.splice(|format, text| match format {
            Format::Json => json::set(text, &is_wanted, name, range),
            Format::Sdl => sdl::set(text, &is_wanted, name, range),
        })?;
        self.accept(&expected)
    }

    /// Removes a dependency from the top level and from every configuration, but not from
    /// sub-packages. Returns whether there was one.
    pub fn remove_dependency(&mut self, name: &str) -> Result<bool> {
        let is_wanted = self.matcher(name);
        let has_it =
            |settings: &Settings| settings.dependencies.iter().any(|one| is_wanted(&one.name));
        if !self.manifest.all_settings().any(has_it) {
            return Ok(false);
        }
        let mut expected = self.manifest.clone();
        expected.settings.dependencies.retain(|one| !is_wanted(&one.name));
        for configuration in &mut expected.configurations {
            configuration.settings.dependencies.retain(|one| !is_wanted(&one.name));
        }
        let remove_first = |format, text: &str| match format {
            Format::Json => json::remove_first(text, &is_wanted),
            Format::Sdl => sdl::remove_first(text, &is_wanted),
        };
        while self.splice(remove_first)? {}
        self.accept(&expected).map(|()| true)
    }

    /// `:sub` and `owner:sub` name the same dependency.
    fn matcher(&self, name: &str) -> impl Fn(&str) -> bool + use<> {
        let owner = self.manifest.name.clone();
        let wanted = qualify(name, &owner);
        move |written| qualify(written, &owner) == wanted
    }

    /// Makes the splices that `find` gives for the recipe's mask. Returns whether there were any.
    fn splice(&mut self, find: impl Fn(Format, &str) -> Option<Vec<Splice>>) -> Result<bool> {
        if self.content.iter().take(4).any(|&byte| byte == 0) {
            return Err(self.refusal().help("save the file as UTF-8"));
        }
        let mask = mask(&self.content);
        let (format, part) = self.recipe_part(&mask).ok_or_else(|| self.refusal())?;
        let mut splices = find(format, &mask[part.clone()]).ok_or_else(|| self.refusal())?;
        splices.sort_by_key(|splice| splice.range.start);
        for Splice { range, text } in splices.iter().rev() {
            self.content.splice(part.start + range.start..part.start + range.end, text.bytes());
        }
        Ok(!splices.is_empty())
    }

    /// The recipe's format, and where it stands in the file.
    fn recipe_part(&self, mask: &str) -> Option<(Format, Range<usize>)> {
        let start = if self.content.starts_with(BYTE_ORDER_MARK) { 3 } else { 0 };
        if !is_single_file(&self.path) {
            return Some((Format::of(&self.path)?, start..mask.len()));
        }
        let (format, part) = embedded(&Source::new(&self.path, &mask[start..])).ok()?;
        Some((format, start + part.start..start + part.end))
    }

    fn accept(&mut self, expected: &Manifest) -> Result<()> {
        let edited = parse(&self.path, &self.content).map_err(|_| self.refusal())?;
        if edited.normal_form() != expected.normal_form() {
            return Err(self.refusal());
        }
        self.manifest = edited;
        Ok(())
    }

    fn refusal(&self) -> Error {
        Error::failed(format!("cannot make this edit to {} safely", shown(&self.path)))
            .help("edit the file by hand, then run `dubseal vendor`")
    }
}

fn parse(path: &Path, content: &[u8]) -> Result<Manifest> {
    Ok(Recipe::parse(&text::decode(path, content, &Silent)?, &Silent)?.manifest)
}

fn mask(content: &[u8]) -> String {
    content.iter().map(|&byte| if byte.is_ascii() { char::from(byte) } else { '_' }).collect()
}
