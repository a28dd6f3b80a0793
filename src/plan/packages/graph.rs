//! The packages of one build, over all their configurations.
//!
//! `Graph::new` walks from the root and follows the dependencies of every configuration, since none
//! has been chosen yet. Each package or sub-package that it meets becomes a `Member`. What dub
//! infers from a package's files is also here: its default folders, main file and configurations.

use super::package_id::{PackageId, PerPackage};
use crate::diagnostic::{Error, Result};
use crate::inputs::Kind;
use crate::layout::{self, SandboxPath};
use crate::plan::disk::Disk;
use crate::plan::settings::TargetType;
use crate::project::Package;
use crate::recipe::{self, Configuration, Dependency, Key, Manifest, Settings};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

/// A top-level package that a build may use.
pub struct Available {
    pub package: Package,
    /// The locked version, where there is one.
    pub version: Option<String>,
}

/// The available packages, by name.
pub type Catalog = BTreeMap<String, Arc<Available>>;

/// A package or a sub-package that takes part in a build.
#[derive(Clone)]
pub struct Member {
    /// `name`, or `parent:name` for a sub-package.
    pub name: String,
    pub dir: SandboxPath,
    /// The folder of the top-level package.
    pub base_dir: SandboxPath,
    /// The locked version, else the one that the recipe states.
    pub version: Option<String>,
    pub vendored: bool,
    /// Whether the recipe is a comment in the only source file.
    pub single_file: bool,
    /// The recipe. If that has no configurations, this holds the ones that dub would make up.
    pub manifest: Manifest,
    /// The dependencies of all configurations, by qualified name.
    pub dependencies: BTreeMap<String, PackageId>,
    /// The position of the first configuration of each name.
    positions: HashMap<String, usize>,
    /// The main files of the recipe's configurations.
    mains: Vec<String>,
    /// The configurations that already exclude the main files of the others.
    excluding: HashSet<String>,
}

impl Member {
    pub fn configuration(&self, name: &str) -> Option<&Configuration> {
        self.manifest.configurations.get(*self.positions.get(name)?)
    }

    /// Adds a configuration that was made from a chosen one, and has its exclusions.
    pub fn add_configuration(&mut self, configuration: Configuration) {
        let position = self.manifest.configurations.len();
        self.positions.entry(configuration.name.clone()).or_insert(position);
        self.excluding.insert(configuration.name.clone());
        self.manifest.configurations.push(configuration);
    }

    /// Excludes the other configurations' main files from the sources of the `chosen` one, unless
    /// it lists them. Doing this for every configuration would take quadratic time.
    pub fn exclude_other_mains(&mut self, chosen: &str) {
        let Some(&position) = self.positions.get(chosen) else { return };
        if !self.excluding.insert(chosen.to_owned()) {
            return;
        }
        let settings = &mut self.manifest.configurations[position].settings;
        let own = settings.text(Key::MainSourceFile).map(str::to_owned);
        let listed = settings.lists.get(&Key::SourceFiles).cloned();
        for (suffix, files) in listed.unwrap_or_else(|| [(String::new(), Vec::new())].into()) {
            let kept: HashSet<_> = files.iter().chain(&own).collect();
            let others = self.mains.iter().filter(|main| !kept.contains(main));
            let excluded = settings.lists.entry(Key::ExcludedSourceFiles).or_default();
            excluded.entry(suffix).or_default().extend(others.cloned());
        }
    }

    /// The top-level settings, then those of a configuration.
    pub fn settings(&self, configuration: &str) -> impl DoubleEndedIterator<Item = &Settings> {
        let configured = self.configuration(configuration).map(|found| &found.settings);
        std::iter::once(&self.manifest.settings).chain(configured)
    }

    /// Spells out a `:sub` that this package's recipe names.
    pub fn qualify(&self, name: &str) -> String {
        recipe::qualify(name, recipe::base_name(&self.name))
    }

    /// The selected dependencies of one configuration, sorted by name.
    pub fn dependencies_of(&self, configuration: &str) -> Vec<PackageId> {
        let written = self.settings(configuration).flat_map(|settings| &settings.dependencies);
        let names = written.map(|dependency| self.qualify(&dependency.name));
        let selected: BTreeMap<_, _> =
            names.filter_map(|name| self.dependencies.get_key_value(&name)).collect();
        selected.into_values().copied().collect()
    }

    /// What a configuration builds: its own choice, else the package's, else a library.
    pub fn target_type(&self, configuration: &str) -> Result<TargetType> {
        for settings in self.settings(configuration).rev() {
            match stated_type(settings)? {
                TargetType::Autodetect => {}
                stated => return Ok(stated),
            }
        }
        Ok(TargetType::Library)
    }
}

fn stated_type(settings: &Settings) -> Result<TargetType> {
    let stated =
        settings.text(Key::TargetType).map_or(Ok(TargetType::Autodetect), TargetType::parse);
    stated.map_err(|error| error.at(settings.position(Key::TargetType)))
}

/// The members of a build. The root comes first, and the others follow in the order in which a walk
/// from it meets them.
#[derive(Clone)]
pub struct Graph {
    pub members: PerPackage<Member>,
}

/// Finds a top-level package, given its name, the dependency on it and the package that has that
/// dependency. It returns `None` for a package that is not locked.
pub type Finder<'a> = &'a dyn Fn(&str, &Dependency, &Package) -> Result<Option<Arc<Available>>>;

/// The recipes that extensions have edited, by package name. They take the place of those on disk.
pub type Edits = HashMap<String, Manifest>;

impl Graph {
    /// The graph below the package or sub-package `name` of `top`.
    pub fn new(
        top: &Arc<Available>,
        name: &str,
        find: Finder,
        edits: &Edits,
        disk: &Disk,
    ) -> Result<Self> {
        let found = HashMap::from([(top.package.name.clone(), Arc::clone(top))]);
        let mut walk = Walk {
            find,
            edits,
            disk,
            found,
            members: PerPackage::default(),
            ids: HashMap::new(),
            trail: Vec::new(),
        };
        walk.visit(top, member_of(&top.package, name)?)?;
        Ok(Self { members: walk.members })
    }

    pub fn root(&self) -> &Member {
        self.members.root()
    }

    pub fn id_of(&self, name: &str) -> Option<PackageId> {
        self.members.ids().find(|&id| self.members[id].name == name)
    }
}

/// The package `top` itself, or its sub-package if `name` is `top:sub`.
fn member_of<'a>(top: &'a Package, name: &str) -> Result<&'a Package> {
    let Some((_, sub)) = name.split_once(':') else { return Ok(top) };
    let own_name = |package: &'a Package| package.name.split_once(':').map_or("", |(_, own)| own);
    top.sub_packages.iter().find(|package| own_name(package) == sub).ok_or_else(|| {
        let known: Vec<_> =
            top.sub_packages.iter().map(|package| format!(":{}", own_name(package))).collect();
        let error = Error::input(format!("{} has no sub-package `{sub}`", top.name));
        if known.is_empty() { error } else { error.help(format!("it has {}", known.join(", "))) }
    })
}

/// The state of the depth-first walk that makes a graph.
struct Walk<'a> {
    find: Finder<'a>,
    edits: &'a Edits,
    disk: &'a Disk,
    /// The top-level packages that have been found so far.
    found: HashMap<String, Arc<Available>>,
    members: PerPackage<Member>,
    ids: HashMap<String, PackageId>,
    /// The way from the root to the package that is being visited, which shows a cycle.
    trail: Vec<String>,
}

impl Walk<'_> {
    fn visit(&mut self, top: &Available, package: &Package) -> Result<PackageId> {
        if let Some(start) = self.trail.iter().position(|name| *name == package.name) {
            let cycle = self.trail[start..].join(" -> ");
            let message = format!("packages depend on each other: {cycle} -> {}", package.name);
            return Err(Error::input(message));
        }
        if let Some(&id) = self.ids.get(&package.name) {
            return Ok(id);
        }
        let member = self.member(top, package)?;
        let wanted = linked_dependencies(&member);
        let id = self.members.push(member);
        self.ids.insert(package.name.clone(), id);
        self.trail.push(package.name.clone());
        for (name, dependency) in wanted {
            let found = self.follow(&name, &dependency, package).map_err(|error| {
                match error.diagnostic.position {
                    Some(_) => error,
                    None => error.at(dependency.position.clone()),
                }
            })?;
            if let Some(found) = found {
                self.members[id].dependencies.insert(name, found);
            }
        }
        self.trail.pop();
        Ok(id)
    }

    /// Visits a dependency. Returns `None` for an optional one that is not there.
    fn follow(
        &mut self,
        name: &str,
        dependency: &Dependency,
        from: &Package,
    ) -> Result<Option<PackageId>> {
        let base = recipe::base_name(name);
        let top = match self.found.get(base) {
            Some(top) => Arc::clone(top),
            None => match (self.find)(base, dependency, from)? {
                Some(top) => top,
                None if dependency.optional => return Ok(None),
                None => {
                    let message = format!("{} needs {base}, which is not locked", from.name);
                    let help = "name it in the project's recipe, then run `dubseal vendor`";
                    return Err(Error::failed(message).help(help));
                }
            },
        };
        self.found.insert(base.to_owned(), Arc::clone(&top));
        match member_of(&top.package, name) {
            Ok(package) => self.visit(&top, package).map(Some),
            Err(_) if dependency.optional => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn member(&self, top: &Available, package: &Package) -> Result<Member> {
        let layout = &self.disk.layout;
        let dir = layout.sandbox_path(&package.dir);
        let Some(region) = layout.region(&dir) else {
            return Err(Error::failed(format!(
                "{} lies outside the folders that this build can see",
                package.name
            )));
        };
        let stated = top.package.manifest.settings.text(Key::Version).map(str::to_owned);
        let mut member = Member {
            name: package.name.clone(),
            base_dir: layout.sandbox_path(&top.package.dir),
            dir,
            version: top.version.clone().or(stated),
            vendored: region.is_vendored(),
            single_file: recipe::is_single_file(&package.recipe_path),
            manifest: self.edits.get(&package.name).unwrap_or(&package.manifest).clone(),
            dependencies: BTreeMap::new(),
            positions: HashMap::new(),
            mains: Vec::new(),
            excluding: HashSet::new(),
        };
        if member.manifest.configurations.is_empty() {
            member.manifest.configurations = default_configurations(&member, self.disk)?;
        }
        for (position, configuration) in member.manifest.configurations.iter().enumerate() {
            let Configuration { name, settings, .. } = configuration;
            member.positions.entry(name.clone()).or_insert(position);
            member.mains.extend(settings.text(Key::MainSourceFile).map(str::to_owned));
        }
        Ok(member)
    }
}

/// The dependencies of all configurations, less the packages that implement `ext:` directives.
fn linked_dependencies(member: &Member) -> BTreeMap<String, Dependency> {
    let mut wanted = BTreeMap::<String, Dependency>::new();
    for dependency in member.manifest.all_settings().flat_map(|settings| &settings.dependencies) {
        let entry =
            wanted.entry(member.qualify(&dependency.name)).or_insert_with(|| dependency.clone());
        entry.optional &= dependency.optional;
    }
    for extension in member.manifest.all_settings().flat_map(|settings| &settings.extensions) {
        wanted.remove(&extension.dependency().name);
    }
    wanted
}

/// The list of a setting for every platform, made present if it was absent.
pub fn unsuffixed(settings: &mut Settings, key: Key) -> &mut Vec<String> {
    settings.lists.entry(key).or_default().entry(String::new()).or_default()
}

/// The folders that a package uses where its recipe has no such setting for every platform.
pub fn default_paths(member: &Member, key: Key, disk: &Disk) -> Vec<String> {
    let usual: &[&str] = match key {
        Key::SourcePaths | Key::ImportPaths => &["source", "src"],
        Key::StringImportPaths => &["views"],
        _ => &[],
    };
    if stated_paths(member, key).is_some() {
        return Vec::new();
    }
    let is_folder = |name: &str| disk.kind(&layout::join(&member.dir, name)) == Kind::Folder;
    usual.iter().copied().filter(|name| is_folder(name)).map(str::to_owned).collect()
}

/// The list that a recipe's top level has for every platform, if it has one.
fn stated_paths(member: &Member, key: Key) -> Option<&Vec<String>> {
    member.manifest.settings.lists.get(&key)?.get("")
}

/// The file that dub takes for a program's main file where the recipe names none.
fn default_main(member: &Member, disk: &Disk) -> Option<String> {
    let stated = stated_paths(member, Key::SourcePaths);
    let folders = stated.cloned().unwrap_or_else(|| default_paths(member, Key::SourcePaths, disk));
    let name = &member.manifest.name;
    let files = [
        "app.d".to_owned(),
        "main.d".to_owned(),
        format!("{name}/main.d"),
        format!("{name}/app.d"),
    ];
    let mut candidates = folders
        .iter()
        .rev()
        .flat_map(|folder| files.iter().map(move |file| format!("{folder}/{file}")));
    candidates.find(|file| disk.kind(&disk.layout.resolve(&member.dir, file)) == Kind::File)
}

/// The configurations that dub makes up for a recipe that has none.
fn default_configurations(member: &Member, disk: &Disk) -> Result<Vec<Configuration>> {
    let configuration = |name: &str, kind: TargetType, main: Option<String>| {
        let mut settings = Settings::default();
        settings.texts.insert(Key::TargetType, kind.name().to_owned());
        settings.texts.extend(main.map(|main| (Key::MainSourceFile, main)));
        Configuration { name: name.to_owned(), platforms: Vec::new(), settings }
    };
    let application = |main| configuration("application", TargetType::Executable, main);
    let settings = &member.manifest.settings;
    Ok(match stated_type(settings)? {
        TargetType::None => Vec::new(),
        TargetType::Executable if settings.text(Key::MainSourceFile).is_some() => {
            vec![application(None)]
        }
        TargetType::Executable => vec![application(default_main(member, disk))],
        TargetType::Autodetect => {
            let application = default_main(member, disk).map(|main| application(Some(main)));
            let library = configuration("library", TargetType::Library, None);
            application.into_iter().chain([library]).collect()
        }
        stated => vec![configuration("library", stated, None)],
    })
}
