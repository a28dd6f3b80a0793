//! The `convert` command: rewrites recipes in the other format.
//!
//! `plan` reads the recipes and converts them in memory. `apply` then checks every destination,
//! writes each result under a temporary name, renames them all, and removes the sources last. A
//! failure therefore never leaves a package without a recipe.

use crate::diagnostic::{Diagnostic, Error, IoContext, Result, Source, shown};
use crate::files::{self, Pending};
use crate::lock::Selections;
use crate::project::{find_recipe, sub_package_recipe};
use crate::recipe::{Format, Key, Recipe, SubPackage};
use crate::ui::Ui;
use crate::{dsss, os, text};
use std::collections::{HashSet, VecDeque};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// Past this, a diff of two very long files is coarser instead of slower.
const DIFF_PATIENCE: Duration = Duration::from_secs(1);

/// JSON files that dub and dubseal keep beside a recipe. No recipe may take their place.
const RESERVED_NAMES: [&str; 2] = [Selections::FILE_NAME, "dub.settings.json"];

const KEEP_COMMENTS_HELP: &str = "--keep-comments carries them in \"// …\" keys";

/// What the user asked to convert.
pub struct Request<'a> {
    /// The project's folder, where relative paths start.
    pub root: &'a Path,
    /// `json`, `sdl` or a path. `None` stands for the project's recipe, whatever its format.
    pub from: Option<&'a Path>,
    /// `json`, `sdl` or a path.
    pub to: &'a Path,
    pub keep_comments: bool,
    /// Whether the sub-packages that a recipe names by path are converted too.
    pub recursive: bool,
    /// Whether the results are only printed.
    pub is_printed: bool,
}

/// One converted recipe that is yet to be written.
pub struct Conversion {
    source: Arc<Source>,
    pub destination: PathBuf,
    /// The format of the result.
    pub format: Format,
    pub text: String,
    /// Whether the source is removed once the destination is written.
    pub replaces: bool,
    /// Whether the source has comments that the text lacks.
    pub drops_comments: bool,
}

/// Reads and converts the recipes, and writes nothing.
pub fn plan(request: &Request, ui: &dyn Ui) -> Result<Vec<Conversion>> {
    let (format, mut named_destination) = destination(request)?;
    let first = source_path(request)?;
    let names_no_source = request.from.is_none_or(|from| named_format(from).is_some());
    let replaces = names_no_source && named_destination.is_none();

    let mut conversions = Vec::new();
    for (source, recipe) in read_recipes(&first, request.recursive, ui)? {
        let beside_source = source.path.with_file_name(format.file_name());
        let destination = named_destination.take().unwrap_or(beside_source);
        if destination == source.path {
            if source.path != first {
                continue;
            }
            if request.from.is_none() && !request.is_printed {
                ui.status("Unchanged", &format!("the recipe is already {}", shown(&first)));
                continue;
            }
        }
        let written = recipe.write(format, request.keep_comments);
        let text = written.map_err(|error| error.at(source.at(0)))?;
        if format == Format::Sdl {
            warn_of_version_filters(&recipe, ui);
        }
        let drops_comments =
            format == Format::Json && !request.keep_comments && recipe.has_comments();
        conversions.push(Conversion {
            source,
            destination,
            format,
            text,
            replaces,
            drops_comments,
        });
    }
    Ok(conversions)
}

/// Reads the recipe at `first` and, if `recursive`, that of each sub-package folder once.
fn read_recipes(first: &Path, recursive: bool, ui: &dyn Ui) -> Result<Vec<(Arc<Source>, Recipe)>> {
    let mut recipes = Vec::new();
    let mut seen = HashSet::new();
    let mut queue = VecDeque::from([first.to_owned()]);
    while let Some(path) = queue.pop_front() {
        let source = text::read(&path, ui)?;
        let recipe = Recipe::parse(&source, ui)?;
        if recursive {
            let dir = path.parent().unwrap_or(&path);
            if !seen.insert(os::canonical(dir).reading(dir)?) {
                continue;
            }
            for sub_package in &recipe.manifest.sub_packages {
                if let SubPackage::Path { path, position } = sub_package {
                    queue.push_back(sub_package_recipe(dir, path, position)?);
                }
            }
        }
        recipes.push((source, recipe));
    }
    Ok(recipes)
}

/// Warns of the two settings that stop working in SDL. Their tags have a namespace, and dub ignores
/// every such tag in a configuration.
fn warn_of_version_filters(recipe: &Recipe, ui: &dyn Ui) {
    for configuration in &recipe.manifest.configurations {
        for key in [Key::VersionFilters, Key::DebugVersionFilters] {
            if let Some(position) = configuration.settings.position(key) {
                let message =
                    format!("in a dub.sdl, dub ignores a configuration's `{}`", key.setting().json);
                ui.warn(Diagnostic::new(message).at(position).help("move it to the top level"));
            }
        }
    }
}

/// The format that an argument stands for, if it is the word `json` or `sdl` and not a path.
fn named_format(word: &Path) -> Option<Format> {
    match word.to_str()? {
        "json" => Some(Format::Json),
        "sdl" => Some(Format::Sdl),
        _ => None,
    }
}

/// Returns the format of the result, and its path if the user gave one.
fn destination(request: &Request) -> Result<(Format, Option<PathBuf>)> {
    let to = request.to;
    if let Some(format) = named_format(to) {
        return Ok((format, None));
    }
    if request.from.is_none() {
        let error = Error::input(format!("`{}` is neither `json` nor `sdl`", to.display()));
        return Err(error.help("name the format to convert to, as in `dubseal convert sdl`"));
    }
    let Some(format) = Format::of(to) else {
        let error = Error::input(format!("cannot tell which format `{}` is", to.display()));
        return Err(error.help("give `json`, `sdl`, or a path that ends in .json or .sdl"));
    };
    let path = files::normalize(&request.root.join(to));
    let name = path.file_name().unwrap_or_default();
    if RESERVED_NAMES.iter().any(|reserved| name.eq_ignore_ascii_case(reserved)) {
        let error = Error::input(format!("{} is not the place for a recipe", shown(&path)));
        return Err(error.help("dub keeps other data under that name; choose another"));
    }
    Ok((format, Some(path)))
}

/// Finds the recipe that the conversion starts from.
fn source_path(request: &Request) -> Result<PathBuf> {
    let root = request.root;
    let not_dub = || Error::input("dsss.conf is not a DUB recipe").help("run `dubseal migrate`");
    let Some(from) = request.from else {
        return match find_recipe(root) {
            Some(path) => Ok(path),
            None if root.join(dsss::CONF_NAME).is_file() => Err(not_dub()),
            None => Err(Error::input(format!("{} has no dub.json or dub.sdl", shown(root)))),
        };
    };
    let Some(format) = named_format(from) else {
        if from.ends_with(dsss::CONF_NAME) {
            return Err(not_dub());
        }
        return Ok(files::normalize(&root.join(from)));
    };
    let usual = root.join(format.file_name());
    if usual.is_file() {
        return Ok(usual);
    }
    // A package.json counts only as the folder's recipe. Beside a dub.sdl it is another tool's.
    let missing = Error::input(format!("{} has no {}", shown(root), format.file_name()));
    match find_recipe(root) {
        Some(path) if Format::of(&path) == Some(format) => Ok(path),
        Some(path) => Err(missing.help(format!("its recipe is {}", shown(&path)))),
        None => Err(missing),
    }
}

/// Writes the conversions. A source is removed only when every destination is in place.
pub fn apply(conversions: &[Conversion], force: bool, ui: &dyn Ui) -> Result<()> {
    conversions.iter().try_for_each(|conversion| conversion.check(force))?;
    let staged: Vec<_> = conversions.iter().map(Conversion::stage).collect::<Result<_>>()?;
    staged.into_iter().try_for_each(Pending::commit)?;
    conversions.iter().try_for_each(|conversion| conversion.finish(ui))
}

impl Conversion {
    pub fn source(&self) -> &Path {
        &self.source.path
    }

    /// Where a replaced source is kept for the sake of its comments.
    pub fn original(&self) -> Option<PathBuf> {
        let mut name = self.source().as_os_str().to_owned();
        name.push(".orig");
        (self.replaces && self.drops_comments).then(|| name.into())
    }

    /// The change from the source to the result, as a unified diff.
    pub fn diff(&self) -> String {
        let diff = similar::TextDiff::configure()
            .timeout(DIFF_PATIENCE)
            .diff_lines(&self.source.text, &self.text);
        diff.unified_diff().header(&shown(self.source()), &shown(&self.destination)).to_string()
    }

    pub fn warn_of_dropped_comments(&self, ui: &dyn Ui) {
        if !self.drops_comments {
            return;
        }
        let message = format!("the JSON leaves out the comments of {}", shown(self.source()));
        ui.warn(Diagnostic::new(message).help(KEEP_COMMENTS_HELP));
    }

    /// Refuses if writing would destroy a file that the user did not give up.
    fn check(&self, force: bool) -> Result<()> {
        let source = os::canonical(self.source()).ok();
        if source.is_some() && source == os::canonical(&self.destination).ok() {
            let from = shown(self.source());
            let to = shown(&self.destination);
            return Err(Error::input(format!("{from} and {to} are the same file")));
        }
        for path in std::iter::once(self.destination.clone()).chain(self.original()) {
            let Ok(metadata) = path.symlink_metadata() else { continue };
            if metadata.is_dir() {
                return Err(Error::input(format!("{} is a folder", shown(&path))));
            }
            if !force {
                let error = Error::input(format!("{} already exists", shown(&path)));
                return Err(error.help("--force overwrites it"));
            }
        }
        Ok(())
    }

    /// Writes the result under a temporary name.
    fn stage(&self) -> Result<Pending> {
        let mut pending = Pending::create(&self.destination, false)?;
        pending.file().write_all(self.text.as_bytes()).writing(&self.destination)?;
        if self.replaces {
            let permissions = fs::metadata(self.source()).reading(self.source())?.permissions();
            // Some file systems have no modes to set.
            let _ = pending.file().set_permissions(permissions);
        }
        Ok(pending)
    }

    /// Removes or renames the source, once the destination is in place.
    fn finish(&self, ui: &dyn Ui) -> Result<()> {
        let from = shown(self.source());
        let to = shown(&self.destination);
        ui.status("Converted", &format!("{from} to {to}"));
        if let Some(original) = self.original() {
            fs::rename(self.source(), &original).writing(&original)?;
            let message =
                format!("JSON has no comments, so the original is kept as {}", shown(&original));
            ui.warn(Diagnostic::new(message).help(KEEP_COMMENTS_HELP));
        } else if self.replaces {
            fs::remove_file(self.source()).writing(self.source())?;
        } else {
            self.warn_of_dropped_comments(ui);
        }
        let json = self.destination.with_file_name(Format::Json.file_name());
        if self.destination.ends_with(Format::Sdl.file_name()) && json.is_file() {
            let message = format!("dub reads {} and passes over {to}", shown(&json));
            ui.warn(Diagnostic::new(message).help("remove the one that you no longer want"));
        }
        Ok(())
    }
}
