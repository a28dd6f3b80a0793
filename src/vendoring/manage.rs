//! The `add`, `remove` and `fetch` commands, which change what the project asks for.
//!
//! Each works out its change in memory and hands it to an update, which writes it together with the
//! new lock. So a package that cannot be resolved leaves the recipe as it was.

use super::folder::Replacement;
use super::update::{Edit, Options, Outcome, Updater};
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, shown};
use crate::dsss;
use crate::lock::{self, Choice, nearest_name};
use crate::os;
use crate::project::Package;
use crate::recipe::{Key, Manifest, Range, RecipeEditor, Version, base_name, qualify};
use crate::resolve::{self, Catalog};
use crate::ui::Ui;
use std::str::FromStr;

/// A package as the user names it on the command line: `NAME` or `NAME@RANGE`.
#[derive(Clone)]
pub struct PackageRequest {
    pub name: String,
    /// As the user spelt it.
    pub range: Option<String>,
}

impl FromStr for PackageRequest {
    type Err = String;

    /// dub also takes `=` in place of `@`.
    fn from_str(text: &str) -> Result<Self, String> {
        let (name, range) = match text.split_once(['@', '=']) {
            Some((name, range)) => (name, Some(range)),
            None => (text, None),
        };
        name.strip_prefix(':').unwrap_or(name).split(':').try_for_each(lock::check_name)?;
        range.map(Range::parse).transpose()?;
        Ok(Self { name: name.to_owned(), range: range.map(str::to_owned) })
    }
}

/// Adds dependencies to the recipe, or gives them other ranges, and vendors the result.
pub fn add(
    root: &Package,
    requests: &[PackageRequest],
    options: Options,
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<Outcome> {
    let updater = Updater::open(root, options, cache, ui)?;
    let mut editor = open_editor(root)?;
    for PackageRequest { name, range } in requests {
        let dependencies = &editor.manifest().settings.dependencies;
        let full_name = qualify(name, &root.name);
        if full_name == root.name {
            return Err(Error::input(format!("{name} cannot depend on itself")));
        }
        let existing = dependencies.iter().find(|one| one.qualified_name(&root.name) == full_name);
        match (existing, range) {
            (Some(_), None) => ui.status("Keeping", &format!("{name}, which the recipe has")),
            (Some(existing), Some(_))
                if existing.path.is_some() || existing.repository.is_some() =>
            {
                let message = format!("{name} comes from a folder or a repository, not a range");
                let help = format!("run `dubseal remove {name}` first");
                return Err(Error::input(message).at(existing.position.clone()).help(help));
            }
            (_, Some(range)) => editor.set_dependency(name, range)?,
            (None, None) => editor.set_dependency(name, &default_range(root, name, &updater)?)?,
        }
    }
    updater.run(Edit { recipe: edited_recipe(root, editor)?, ..Edit::default() })
}

/// Removes dependencies from the recipe, or fetched tools from the lock, and vendors the result.
pub fn remove(
    root: &Package,
    names: &[String],
    options: Options,
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<Outcome> {
    let updater = Updater::open(root, options, cache, ui)?;
    let mut fetched = updater.old_fetched_tools();
    let mut dependencies = names.to_vec();
    dependencies.retain(|name| fetched.remove(name).is_none() || depends_on(root, name));
    if dependencies.is_empty() {
        return updater.run(Edit { fetched: Some(fetched), ..Edit::default() });
    }
    let mut editor = open_editor(root)?;
    for name in &dependencies {
        if editor.remove_dependency(name)? {
            warn_of_sub_configuration(editor.manifest(), name, ui);
        } else {
            return Err(no_such_dependency(root, name));
        }
    }
    let recipe = edited_recipe(root, editor)?;
    updater.run(Edit { recipe, fetched: Some(fetched), patch: None })
}

/// Locks and vendors packages as tools, so that `run` finds them offline.
pub fn fetch(
    root: &Package,
    requests: &[PackageRequest],
    options: Options,
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<Outcome> {
    let updater = Updater::open(root, options, cache, ui)?;
    let mut fetched = updater.old_fetched_tools();
    for PackageRequest { name, range } in requests {
        let name = base_name(name);
        if name.is_empty() || name == root.name {
            return Err(Error::input("a part of the project itself needs no fetching"));
        }
        let range = range.as_deref().map(Range::parse).transpose().map_err(Error::input)?;
        let earlier = fetched.get(name).cloned();
        fetched.insert(name.to_owned(), range.or(earlier).unwrap_or(Range::ANY));
    }
    updater.run(Edit { fetched: Some(fetched), ..Edit::default() })
}

fn open_editor(root: &Package) -> Result<RecipeEditor> {
    if dsss::is_conf(&root.recipe_path) {
        return Err(Error::input(format!("{} cannot be edited", shown(&root.recipe_path)))
            .help("`dubseal migrate` turns it into a DUB recipe"));
    }
    RecipeEditor::open(&root.recipe_path)
}

/// The project with its edited recipe, and the file to write. Returns `None` if nothing changed.
fn edited_recipe(root: &Package, editor: RecipeEditor) -> Result<Option<(Package, Replacement)>> {
    let Some(content) = editor.changed_content() else { return Ok(None) };
    // A recipe that is a link stays one.
    let path = os::canonical(&root.recipe_path).reading(&root.recipe_path)?;
    let edited = Package { manifest: editor.manifest().clone(), ..root.clone() };
    Ok(Some((edited, Replacement { path, content: Some(content) })))
}

/// As in dub, this is `~>` and the newest version. A package that is locked already keeps its own.
fn default_range(root: &Package, name: &str, updater: &Updater) -> Result<String> {
    let base = base_name(name);
    if base.is_empty() || base == root.name {
        return Ok(Range::ANY.to_string());
    }
    let locked = updater.old_lock().and_then(|lock| lock.packages.get(base));
    let version = match locked.map(|entry| entry.choice()) {
        Some(Choice::Version(version)) => version,
        Some(_) => return Ok(Range::ANY.to_string()),
        None => newest_version(root, base, updater)?,
    };
    Ok(match version {
        Version::Branch(_) => version.to_string(),
        Version::Release(mut release) => {
            release.build = semver::BuildMetadata::EMPTY;
            format!("~>{release}")
        }
    })
}

fn newest_version(root: &Package, name: &str, updater: &Updater) -> Result<Version> {
    let store = updater.store(root, &updater.old_fetched_tools(), None)?;
    if let Some(newest) = resolve::newest(store.versions(name)?.iter(), false) {
        return Ok(newest.clone());
    }
    let error = Error::failed(format!("no registry has {name} ({})", store.registries()));
    Err(match store.similar_name(name) {
        Some(similar) => error.help(format!("did you mean {similar}?")),
        None => error,
    })
}

/// The names that a recipe's top level and its configurations depend on, as they are written.
fn dependency_names(package: &Package) -> Vec<&str> {
    let dependencies = package.manifest.all_settings().flat_map(|one| &one.dependencies);
    dependencies.map(|dependency| dependency.name.as_str()).collect()
}

fn depends_on(package: &Package, name: &str) -> bool {
    dependency_names(package).contains(&name)
}

fn no_such_dependency(root: &Package, name: &str) -> Error {
    if let Some((package, _)) = name.split_once(['@', '=']) {
        let help = format!("`dubseal remove {package}` takes it out of the project");
        return Error::input("`remove` takes a name without a version").help(help);
    }
    let error = Error::input(format!("{name} is not a dependency of {}", root.name));
    if let Some(sub) = root.sub_packages.iter().find(|sub| depends_on(sub, name)) {
        return error.help(format!("{} has it; edit {}", sub.name, shown(&sub.recipe_path)));
    }
    let own = dependency_names(root);
    let part = own.iter().copied().find(|one| base_name(one) == name);
    match part.or_else(|| nearest_name(name, own.into_iter())) {
        Some(nearest) => error.help(format!("did you mean {nearest}?")),
        None => error,
    }
}

/// The setting stays, since the package may still be in the graph through another dependency.
fn warn_of_sub_configuration(manifest: &Manifest, name: &str, ui: &dyn Ui) {
    for settings in manifest.all_settings() {
        let by_platform = settings.maps.get(&Key::SubConfigurations);
        if by_platform.is_some_and(|all| all.values().any(|chosen| chosen.contains_key(name))) {
            let warning =
                Diagnostic::new(format!("the recipe still chooses a configuration of {name}"));
            ui.warn(warning.at(settings.position(Key::SubConfigurations)));
        }
    }
}
