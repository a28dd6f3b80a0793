//! Converting recipe files. Everything is converted and checked before the first file changes.

use crate::diagnostic::{Diagnostic, Error, IoContext, Result, Source, shown};
use crate::files::{self, Pending};
use crate::project::{find_recipe, sub_package_recipe};
use crate::recipe::{Format, Key, Recipe, SubPackage};
use crate::text;
use crate::ui::Ui;
use std::collections::{HashSet, VecDeque};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// Past this, a diff of two very long files is coarser instead of slower.
const DIFF_PATIENCE: Duration = Duration::from_secs(1);

pub struct Request<'a> {
    pub root: &'a Path,
    /// `json`, `sdl` or a path.
    pub from: &'a Path,
    pub to: &'a Path,
    pub keep_comments: bool,
    pub recursive: bool,
}

pub struct Conversion {
    source: Arc<Source>,
    pub destination: PathBuf,
    pub format: Format,
    pub text: String,
    /// The source goes once the destination is written.
    pub replaces: bool,
    /// The source has comments that the text does not.
    pub drops_comments: bool,
}

/// Reads and converts; writes nothing.
pub fn plan(request: &Request, ui: &dyn Ui) -> Result<Vec<Conversion>> {
    let first = source_path(request)?;
    let (format, mut destination) = match named_format(request.to) {
        Some(format) => (format, None),
        None => (format_of(request.to)?, Some(files::normalize(&request.root.join(request.to)))),
    };
    let replaces = named_format(request.from).is_some() && destination.is_none();
    let (mut conversions, mut seen) = (Vec::new(), HashSet::new());
    let mut queue = VecDeque::from([first]);
    while let Some(path) = queue.pop_front() {
        let source = text::read(&path, ui)?;
        let recipe = Recipe::parse(&source, ui)?;
        if request.recursive {
            let dir = path.parent().unwrap_or(request.root);
            if !seen.insert(dir.canonicalize().reading(dir)?) {
                continue;
            }
            for sub_package in &recipe.manifest.sub_packages {
                if let SubPackage::Path { path, position } = sub_package {
                    queue.push_back(sub_package_recipe(dir, path, position)?);
                }
            }
        }
        let destination =
            destination.take().unwrap_or_else(|| path.with_file_name(format.file_name()));
        if destination == path && !conversions.is_empty() {
            continue;
        }
        let text =
            recipe.write(format, request.keep_comments).map_err(|error| error.at(source.at(0)))?;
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

/// dub passes over every tag with a namespace in a configuration, and these two have one.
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

fn named_format(word: &Path) -> Option<Format> {
    match word.to_str()? {
        "json" => Some(Format::Json),
        "sdl" => Some(Format::Sdl),
        _ => None,
    }
}

fn format_of(path: &Path) -> Result<Format> {
    Format::of(path).ok_or_else(|| {
        Error::input(format!("cannot tell which format `{}` is", path.display()))
            .help("give `json`, `sdl`, or a path that ends in .json or .sdl")
    })
}

fn source_path(request: &Request) -> Result<PathBuf> {
    let Request { root, from, .. } = request;
    let Some(format) = named_format(from) else {
        if from.file_name().is_some_and(|name| name == "dsss.conf") {
            return Err(Error::input("dsss.conf is not a DUB recipe").help("run `dubseal migrate`"));
        }
        return Ok(files::normalize(&root.join(from)));
    };
    let own = Some(root.join(format.file_name())).filter(|path| path.is_file());
    // Beside a dub.sdl, a package.json belongs to some other tool.
    let found = own.or_else(|| find_recipe(root));
    let missing = Error::input(format!("{} has no {}", shown(root), format.file_name()));
    match found {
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
        ui.warn(Diagnostic::new(message).help("--keep-comments carries them in \"// …\" keys"));
    }

    fn check(&self, force: bool) -> Result<()> {
        let source = self.source().canonicalize().ok();
        if source.is_some() && source == self.destination.canonicalize().ok() {
            let (from, to) = (shown(self.source()), shown(&self.destination));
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

    fn finish(&self, ui: &dyn Ui) -> Result<()> {
        let (from, to) = (shown(self.source()), shown(&self.destination));
        ui.status("Converted", &format!("{from} to {to}"));
        if let Some(original) = self.original() {
            fs::rename(self.source(), &original).writing(&original)?;
            let message =
                format!("JSON has no comments, so the original is kept as {}", shown(&original));
            ui.warn(Diagnostic::new(message).help("--keep-comments carries them in \"// …\" keys"));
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
