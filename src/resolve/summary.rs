//! A package as resolution sees it: only what each of its members requires.
//!
//! A member is the package itself or one of its sub-packages. Its requirements are gathered over
//! all configurations and platforms, since one lock serves them all.

use super::hooks;
use super::requirement::{DependencyKind, Requirement, Spec};
use crate::diagnostic::{Error, Position, Result};
use crate::files;
use crate::lock::{FetchedTools, PackagePath};
use crate::project::Package;
use crate::recipe::{Dependency, Key, Manifest, Range, Settings, SubPackage, base_name, qualify};
use crate::ui::Silent;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The requirements of a package and of its sub-packages.
#[derive(Default)]
pub struct Summary {
    pub name: String,
    /// The version that the recipe states, which few do.
    pub version: Option<String>,
    /// The requirements of each member, by its full name.
    pub members: BTreeMap<String, Vec<Requirement>>,
    /// Set when the recipe is not at hand. These requirements then answer for every member.
    pub stand_in: Option<Vec<Requirement>>,
}

/// Where a package lies, which decides what the paths in its recipe mean.
#[derive(Clone, Copy)]
pub enum Location<'a> {
    /// The project, or a folder that it leads to. `absolute` if an absolute path led there.
    Local { project: &'a Path, absolute: bool },
    /// In the files of the vendored or system package `owner`, which start at `top`.
    Within { owner: &'a str, top: &'a Path },
    /// Known only from what a registry says.
    Remote,
}

impl Summary {
    /// The project's own summary, which also asks for the tools that the user fetched.
    pub fn of_root(root: &Package, fetched: &FetchedTools) -> Result<Self> {
        let mut summary = Self::of(root, Location::Local { project: &root.dir, absolute: false })?;
        let own = summary.members.entry(root.name.clone()).or_default();
        own.extend(fetched.iter().map(|(tool, range)| Requirement {
            from: root.name.clone(),
            name: tool.clone(),
            spec: Spec::Range(range.clone()),
            kind: DependencyKind::Fetched,
            position: None,
        }));
        Ok(summary)
    }

    pub fn of(package: &Package, location: Location) -> Result<Self> {
        let members: Vec<_> =
            package.members().map(|one| (one.name.clone(), &*one.dir, &one.manifest)).collect();
        let version = package.manifest.settings.text(Key::Version).map(str::to_owned);
        Ok(Self { version, ..Self::of_members(&package.name, members, location)? })
    }

    /// The summary of what a registry claims about a release.
    pub fn of_claim(name: &str, manifest: &Manifest) -> Result<Self> {
        let nowhere = Path::new("");
        let mut members = vec![(name.to_owned(), nowhere, manifest)];
        for sub_package in &manifest.sub_packages {
            if let SubPackage::Inline(sub) = sub_package {
                members.push((format!("{name}:{}", sub.name), nowhere, sub));
            }
        }
        Self::of_members(name, members, Location::Remote)
    }

    /// Lets a check go on past a package whose recipe cannot be read, on the lock's word.
    pub fn stand_in(name: &str, dependencies: &BTreeSet<String>) -> Self {
        let requirement = |dependency: &String| Requirement {
            from: name.to_owned(),
            name: dependency.clone(),
            spec: Spec::UnreachablePath(String::new()),
            kind: DependencyKind::Optional,
            position: None,
        };
        let stand_in = Some(dependencies.iter().map(requirement).collect());
        Self { name: name.to_owned(), stand_in, ..Self::default() }
    }

    /// Each member comes with its full name, its folder and its recipe.
    fn of_members(
        name: &str,
        members: Vec<(String, &Path, &Manifest)>,
        location: Location,
    ) -> Result<Self> {
        let mut summary = Self { name: name.to_owned(), ..Self::default() };
        let siblings = &members.iter().map(|(member, ..)| member.clone()).collect();
        for (member, dir, manifest) in members {
            let reader = MemberReader { owner: name, member: &member, siblings, dir, location };
            let requirements = reader.requirements(manifest)?;
            summary.members.insert(member, requirements);
        }
        Ok(summary)
    }

    /// The requirements of a member, or `None` if the package has no such member.
    pub fn member(&self, name: &str) -> Option<&[Requirement]> {
        self.members.get(name).or(self.stand_in.as_ref()).map(Vec::as_slice)
    }
}

/// Reads the requirements of one member.
struct MemberReader<'a> {
    /// The name of the top-level package.
    owner: &'a str,
    member: &'a str,
    /// The full names of all members of that package.
    siblings: &'a BTreeSet<String>,
    dir: &'a Path,
    location: Location<'a>,
}

impl MemberReader<'_> {
    fn requirements(&self, manifest: &Manifest) -> Result<Vec<Requirement>> {
        let mut all = Vec::new();
        for dependency in manifest.all_settings().flat_map(|settings| &settings.dependencies) {
            all.push(self.dependency(dependency)?);
        }
        // An `ext:` directive cannot name a folder or a repository, so a dependency does that.
        let mut sources = BTreeMap::new();
        for requirement in all.iter().filter(|one| !matches!(one.spec, Spec::Range(_))) {
            sources.entry(requirement.name.clone()).or_insert_with(|| requirement.clone());
        }
        for settings in manifest.all_settings().chain(manifest.build_types.values()) {
            for extension in &settings.extensions {
                let by_range = self.dependency(&extension.dependency())?;
                let requirement = sources.get(&by_range.name).cloned().unwrap_or(by_range);
                all.push(Requirement { kind: DependencyKind::Required, ..requirement });
            }
            all.extend(self.tools(settings));
        }
        // The result must not depend on the order that a recipe's format happens to keep.
        all.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(all)
    }

    /// The packages that hooks run through dub.
    fn tools(&self, settings: &Settings) -> Vec<Requirement> {
        let requirement = |(key, tool): (Key, hooks::Tool)| {
            Some(Requirement {
                from: self.member.to_owned(),
                name: self.tool_name(&tool)?,
                spec: Spec::Range(tool.range),
                kind: DependencyKind::Hook,
                position: self.position(settings.position(key)),
            })
        };
        hooks::tools(settings).into_iter().filter_map(requirement).collect()
    }

    /// The full name of the package that a hook runs. Returns `None` if that is the package of the
    /// folder in which the hook runs dub, which needs no locking.
    fn tool_name(&self, tool: &hooks::Tool) -> Option<String> {
        let as_sibling = format!("{}:{}", self.owner, tool.name);
        if self.siblings.contains(&as_sibling) {
            return Some(as_sibling);
        }
        let dir = files::normalize(&self.dir.join(&tool.dir));
        let may_read = match self.location {
            Location::Local { .. } => true,
            Location::Within { top, .. } => dir.starts_with(top),
            Location::Remote => false,
        };
        if may_read
            && dir != self.dir
            && let Ok(found) = Package::open(&dir, &Silent)
            && found.name == base_name(&tool.name)
            && found.name != self.owner
        {
            return None;
        }
        Some(qualify(&tool.name, self.owner))
    }

    fn dependency(&self, dependency: &Dependency) -> Result<Requirement> {
        let name = dependency.qualified_name(self.owner);
        let position = self.position(dependency.position.clone());
        let spec = self.spec(&name, dependency).map_err(|cause| {
            Error::input(format!("{} requires {name}: {cause}", self.member)).at(position.clone())
        })?;
        let kind = match (dependency.optional, dependency.default) {
            (false, _) => DependencyKind::Required,
            (true, true) => DependencyKind::Default,
            (true, false) => DependencyKind::Optional,
        };
        Ok(Requirement { from: self.member.to_owned(), name, spec, kind, position })
    }

    fn spec(&self, name: &str, dependency: &Dependency) -> Result<Spec, String> {
        if base_name(name) == self.owner {
            return Ok(Spec::Range(Range::ANY));
        }
        let version = dependency.version.as_deref();
        if let Some(path) = &dependency.path {
            if let Some(folder) = self.folder(name, &path.replace('\\', "/")) {
                return Ok(Spec::Path(folder));
            }
            // Where a path leads out of a downloaded package, a version beside it counts instead.
            if version.is_none() || matches!(self.location, Location::Remote) {
                return Ok(Spec::UnreachablePath(path.clone()));
            }
        }
        match (&dependency.repository, version) {
            (Some(url), Some(reference)) => {
                Ok(Spec::Git { repository: url.clone(), reference: reference.to_owned() })
            }
            (Some(_), None) => Err("a repository needs a version: a commit or a ~branch".into()),
            (None, _) => Range::parse(version.unwrap_or("*")).map(Spec::Range),
        }
    }

    /// Returns `None` for a path that leaves a vendored package, since a download must never name
    /// the user's files.
    fn folder(&self, name: &str, written: &str) -> Option<PackagePath> {
        let dir = files::normalize(&self.dir.join(written));
        match self.location {
            Location::Local { project, absolute } => {
                let dir = parent_package(name, &dir).unwrap_or(dir);
                let absolute = absolute || Path::new(written).is_absolute();
                Some(PackagePath::local(project, &dir, absolute))
            }
            Location::Within { owner, top } if dir.starts_with(top) => {
                let path = files::relative(top, &dir);
                Some(PackagePath { within: Some(owner.to_owned()), path })
            }
            Location::Within { .. } | Location::Remote => None,
        }
    }

    /// A vendored recipe is read from a temporary folder, which is no place to point the user at.
    fn position(&self, position: Option<Position>) -> Option<Position> {
        position.filter(|_| matches!(self.location, Location::Local { .. }))
    }
}

/// The folder of `parent`, where a recipe names `parent:sub` by the sub-package's own folder.
fn parent_package(name: &str, dir: &Path) -> Option<PathBuf> {
    let (parent, _) = name.split_once(':')?;
    if !dir.exists() {
        return None;
    }
    let holds_parent =
        |dir: &&Path| Package::open(dir, &Silent).is_ok_and(|found| found.name == parent);
    dir.ancestors().find(holds_parent).map(Path::to_owned)
}
