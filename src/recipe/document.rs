//! Reads and writes one recipe, from a dub.json, a dub.sdl or the first comment of a `.d` file.
//!
//! Whatever is written is first read back and compared with the original. A fault in a writer can
//! therefore make a conversion fail, but it cannot lose a setting or a comment.

use super::builder::Block;
use super::format::Format;
use super::lint::Lint;
use super::manifest::Manifest;
use super::meaning::Interpreter;
use super::node::{Node, Value};
use super::{json, sdl};
use crate::diagnostic::{Error, Result, Source, shown};
use crate::text;
use crate::ui::{Silent, Ui};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// A recipe as written, together with what it means.
///
/// Every `Recipe` has passed the checks of `meaning`, so the writers can rely on each known setting
/// having its proper shape.
#[derive(Clone, Debug)]
pub struct Recipe {
    root: Node,
    pub manifest: Manifest,
}

impl Recipe {
    /// Reads a recipe file, or the recipe in the first comment of a `.d` file.
    pub fn read(path: &Path, ui: &dyn Ui) -> Result<Self> {
        Self::parse(&text::read(path, ui)?, ui)
    }

    /// Parses a recipe. The source's path decides the format; failing that, its first character
    /// does.
    pub fn parse(source: &Arc<Source>, ui: &dyn Ui) -> Result<Self> {
        if is_single_file(&source.path) {
            return Self::parse_single_file(source, ui);
        }
        let format = match Format::of(&source.path) {
            Some(format) => format,
            None if source.text.trim_start().starts_with('{') => Format::Json,
            None => Format::Sdl,
        };
        Self::parse_part(source, 0..source.text.len(), format, None, ui)
    }

    /// Checks a recipe that was made in code.
    pub fn build(package: Block, ui: &dyn Ui) -> Result<Self> {
        let mut root = package.into();
        let interpreter = Interpreter { lint: &Lint::new(ui), format: Format::Sdl };
        let manifest = interpreter.package(&mut root, None)?;
        Ok(Self { root, manifest })
    }

    /// Parses the recipe in one part of a source. `default_name` is used if it has no `name`.
    fn parse_part(
        source: &Arc<Source>,
        part: Range<usize>,
        format: Format,
        default_name: Option<&str>,
        ui: &dyn Ui,
    ) -> Result<Self> {
        let lint = &Lint::new(ui);
        let mut root = match format {
            Format::Json => json::read(source, part, lint)?,
            Format::Sdl => sdl::read(source, part, default_name, lint)?,
        };
        let manifest = Interpreter { lint, format }.package(&mut root, default_name)?;
        Ok(Self { root, manifest })
    }

    fn parse_single_file(source: &Arc<Source>, ui: &dyn Ui) -> Result<Self> {
        let (format, part) = embedded(source)?;
        let name = source.path.file_stem().unwrap_or_default().to_string_lossy();
        let mut recipe = Self::parse_part(source, part, format, Some(name.trim()), ui)?;
        // Away from its file, the recipe would have no name.
        if recipe.root.get("name").is_none()
            && let Value::Object(members) = &mut recipe.root.value
        {
            members.insert(0, ("name".to_owned(), recipe.manifest.name.as_str().into()));
        }
        Ok(recipe)
    }

    pub fn has_comments(&self) -> bool {
        !self.root.all_comments().is_empty()
    }

    /// The text of the recipe, which has been read back to this same recipe.
    ///
    /// SDL always has the comments. JSON has them, as `"// …"` keys, if `keep_comments` is set.
    pub fn write(&self, format: Format, keep_comments: bool) -> Result<String> {
        let text = match format {
            Format::Json => json::write(&self.root, keep_comments),
            Format::Sdl => sdl::write(&self.root, &self.manifest.name),
        };
        let refusal = |why: &str| {
            Error::failed(format!("this recipe cannot be written as {}: {why}", format.file_name()))
        };
        let source = text::decode(format.file_name().as_ref(), text.as_bytes(), &Silent);
        let again = source.and_then(|source| Self::parse(&source, &Silent));
        let again = again.map_err(|cause| refusal(&cause.diagnostic.message))?;
        if again.root != self.root {
            return Err(refusal("it would read back differently"));
        }
        if (keep_comments || format == Format::Sdl) && again.comments() != self.comments() {
            return Err(refusal("a comment would be lost"));
        }
        Ok(text)
    }

    /// The text of every comment, sorted.
    fn comments(&self) -> Vec<String> {
        let mut texts: Vec<_> = self.root.all_comments().into_iter().map(|c| c.text).collect();
        texts.sort();
        texts
    }
}

/// Whether a path is that of a single-file package: a `.d` file that holds its own recipe.
pub fn is_single_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "d")
}

/// Finds the recipe in `/+ dub.sdl: … +/`, which only a `#!` line may precede.
pub fn embedded(source: &Arc<Source>) -> Result<(Format, Range<usize>)> {
    let text = source.text.as_str();
    let code =
        if text.starts_with("#!") { text.split_once('\n').unwrap_or_default().1 } else { text };
    let code = code.trim_start();
    let position = source.at(text.len() - code.len());
    let heading = code.strip_prefix("/+").and_then(|comment| comment.split_once(':'));
    let found = heading.and_then(|(name, rest)| Some((Format::of(name.trim().as_ref())?, rest)));
    let Some((format, rest)) = found else {
        let error = Error::input(format!("{} does not start with a recipe", shown(&source.path)));
        return Err(error.at(position).help("put it in a comment: /+ dub.sdl: … +/"));
    };
    let length =
        rest.find("+/").ok_or_else(|| Error::input("this comment has no `+/`").at(position))?;
    let start = text.len() - rest.len();
    Ok((format, start..start + length))
}
