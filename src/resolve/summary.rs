//! A package as resolution sees it: only what each of its members requires.

use super::hooks;
use crate::diagnostic::{Error, Position, Result};
use crate::files;
use crate::lock::{Choice, Place};
use crate::project::Package;
use crate::recipe::{Dependency, Key, Manifest, Range, SubPackage, base_name, qualify};
use crate::sources::redact;
use crate::ui::Silent;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Summary {
    pub name: String,
    /// What the recipe states, which few do.
    pub version: Option<String>,
    /// The package and its sub-packages, by full name, over all configurations and platforms.
    pub members: BTreeMap<String, Vec<Requirement>>,
    /// Set when the recipe is not at hand: it answers for every member.
    pub stand_in: Option<Vec<Requirement>>,
}

#[derive(Clone)]
pub struct Requirement {
    /// The member whose recipe says so.
    pub from: String,
    /// `name` or `name:sub`.
    pub name: String,
    pub want: Want,
    pub need: Need,
    pub position: Option<Position>,
}

#[derive(Clone)]
pub enum Want {
    Range(Range),
    Path(Place),
    /// The repository keeps its credentials.
    Git {
        repository: String,
        reference: String,
    },
    /// A path that cannot be followed. Whatever else selects the package will do.
    Elsewhere(String),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Required,
    /// Optional, but taken when nothing has been selected yet.
    Default,
    Optional,
    /// Run by a hook: used from this graph if it is there, else a tool.
    Hook,
}

/// Where a package lies, which decides what its paths mean.
#[derive(Clone, Copy)]
pub enum Home<'a> {
    /// `absolute` if it was reached by an absolute path.
    Local {
        project: &'a Path,
        absolute: bool,
    },
    Vendored {
        owner: &'a str,
        top: &'a Path,
    },
    /// Known only from what a registry says.
    Remote,
}

impl Summary {
    pub fn of_root(root: &Package) -> Result<Self> {
        Self::of(root, Home::Local { project: &root.dir, absolute: false })
    }

    pub fn of(package: &Package, home: Home) -> Result<Self> {
        let members = package.members().map(|one| (one.name.clone(), &*one.dir, &one.manifest));
        let version = package.manifest.settings.text(Key::Version).map(str::to_owned);
        Ok(Self { version, ..Self::of_members(&package.name, members, home)? })
    }

    pub fn of_claim(name: &str, manifest: &Manifest) -> Result<Self> {
        let nowhere = Path::new("");
        let subs = manifest.sub_packages.iter().filter_map(|sub| match sub {
            SubPackage::Inline(sub) => Some((format!("{name}:{}", sub.name), nowhere, &**sub)),
            SubPackage::Path { .. } => None,
        });
        Self::of_members(name, subs.chain([(name.to_owned(), nowhere, manifest)]), Home::Remote)
    }

    /// Lets a check go on past a package whose recipe cannot be read, on the lock's word.
    pub fn stand_in(name: &str, dependencies: &BTreeSet<String>) -> Self {
        let requirement = |dependency: &String| Requirement {
            from: name.to_owned(),
            name: dependency.clone(),
            want: Want::Elsewhere(String::new()),
            need: Need::Optional,
            position: None,
        };
        let stand_in = Some(dependencies.iter().map(requirement).collect());
        Self { name: name.to_owned(), stand_in, ..Self::default() }
    }

    fn of_members<'a>(
        name: &str,
        members: impl Iterator<Item = (String, &'a Path, &'a Manifest)>,
        home: Home,
    ) -> Result<Self> {
        let mut summary = Self { name: name.to_owned(), ..Self::default() };
        let members: Vec<_> = members.collect();
        let siblings = &members.iter().map(|(member, ..)| member.clone()).collect();
        for (member, dir, manifest) in members {
            let reader = Reader { owner: name, member: &member, siblings, dir, home };
            let requirements = reader.requirements(manifest)?;
            summary.members.insert(member, requirements);
        }
        Ok(summary)
    }

    pub fn member(&self, name: &str) -> Option<&[Requirement]> {
        self.members.get(name).or(self.stand_in.as_ref()).map(Vec::as_slice)
    }
}

impl Requirement {
    pub fn base(&self) -> &str {
        base_name(&self.name)
    }

    /// Whether it names the package that it is written in, or one of its sub-packages.
    pub fn is_internal(&self) -> bool {
        self.base() == base_name(&self.from)
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.need {
            _ if self.is_internal() => write!(f, "{} requires {}", self.from, self.name),
            Need::Hook => write!(f, "a hook of {} runs {} {}", self.from, self.name, self.want),
            _ => write!(f, "{} requires {} {}", self.from, self.name, self.want),
        }
    }
}

impl Want {
    /// Whether this is the very folder or git reference that was chosen.
    pub fn names(&self, choice: &Choice) -> bool {
        match (self, choice) {
            (Self::Path(wanted), Choice::Path(place)) => wanted == place,
            (
                Self::Git { repository: url, reference: at },
                Choice::Git { repository, reference, .. },
            ) => redact(url) == *repository && at == reference,
            _ => false,
        }
    }
}

/// The lock's `overrides` hold this text.
impl fmt::Display for Want {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Range(range) => range.fmt(f),
            Self::Path(place) => place.fmt(f),
            Self::Git { repository, reference } => write!(f, "{}#{reference}", redact(repository)),
            Self::Elsewhere(path) => write!(f, "path {path}"),
        }
    }
}

/// Reads the requirements of one member.
struct Reader<'a> {
    owner: &'a str,
    member: &'a str,
    siblings: &'a BTreeSet<String>,
    dir: &'a Path,
    home: Home<'a>,
}

impl Reader<'_> {
    fn requirements(&self, manifest: &Manifest) -> Result<Vec<Requirement>> {
        let dependencies = manifest.all_settings().flat_map(|settings| &settings.dependencies);
        let mut all: Vec<_> =
            dependencies.map(|one| self.dependency(one)).collect::<Result<_>>()?;
        for settings in manifest.all_settings().chain(manifest.build_types.values()) {
            for extension in &settings.extensions {
                let own = self.dependency(&extension.dependency())?;
                let by_source = |other: &&Requirement| !matches!(other.want, Want::Range(_));
                let named = all.iter().filter(|other| other.name == own.name).find(by_source);
                all.push(Requirement { need: Need::Required, ..named.cloned().unwrap_or(own) });
            }
            for (key, tool) in hooks::tools(settings) {
                let Some(name) = self.tool_name(&tool) else { continue };
                all.push(Requirement {
                    from: self.member.to_owned(),
                    name,
                    want: Want::Range(tool.range),
                    need: Need::Hook,
                    position: self.position(settings.position(key)),
                });
            }
        }
        // The result must not depend on the order that a recipe's format happens to keep.
        all.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(all)
    }

    /// `None` if the hook names the package of the folder that it runs dub in.
    fn tool_name(&self, tool: &hooks::Tool) -> Option<String> {
        let as_sibling = format!("{}:{}", self.owner, tool.name);
        if self.siblings.contains(&as_sibling) {
            return Some(as_sibling);
        }
        let dir = files::normalize(&self.dir.join(&tool.dir));
        let readable = match self.home {
            Home::Local { .. } => dir != self.dir,
            Home::Vendored { top, .. } => dir != self.dir && dir.starts_with(top),
            Home::Remote => false,
        };
        let found = readable.then(|| Package::open(&dir, &Silent).ok()).flatten();
        let is_there = found
            .is_some_and(|found| found.name == base_name(&tool.name) && found.name != self.owner);
        (!is_there).then(|| qualify(&tool.name, self.owner))
    }

    fn dependency(&self, dependency: &Dependency) -> Result<Requirement> {
        let name = dependency.qualified_name(self.owner);
        let position = self.position(dependency.position.clone());
        let want = self.want(&name, dependency).map_err(|cause| {
            Error::input(format!("{} requires {name}: {cause}", self.member)).at(position.clone())
        })?;
        let need = match (dependency.optional, dependency.default) {
            (false, _) => Need::Required,
            (true, true) => Need::Default,
            (true, false) => Need::Optional,
        };
        Ok(Requirement { from: self.member.to_owned(), name, want, need, position })
    }

    fn want(&self, name: &str, dependency: &Dependency) -> Result<Want, String> {
        let version = dependency.version.as_deref();
        if base_name(name) == self.owner {
            return Ok(Want::Range(Range::ANY));
        }
        if let Some(path) = &dependency.path {
            match (self.place(name, &path.replace('\\', "/")), version) {
                (Some(place), _) => return Ok(Want::Path(place)),
                (None, Some(_)) if !matches!(self.home, Home::Remote) => {}
                (None, _) => return Ok(Want::Elsewhere(path.clone())),
            }
        }
        match (&dependency.repository, version) {
            (Some(url), Some(at)) => {
                Ok(Want::Git { repository: url.clone(), reference: at.into() })
            }
            (Some(_), None) => Err("a repository needs a version: a commit or a ~branch".into()),
            (None, _) => Range::parse(version.unwrap_or("*")).map(Want::Range),
        }
    }

    /// `None` for a path that leaves a vendored package: a download never names the user's files.
    fn place(&self, name: &str, written: &str) -> Option<Place> {
        let dir = files::normalize(&self.dir.join(written));
        match self.home {
            Home::Local { project, absolute } => {
                let dir = parent_package(name, &dir).unwrap_or(dir);
                Some(Place::local(project, &dir, absolute || Path::new(written).is_absolute()))
            }
            Home::Vendored { owner, top } if dir.starts_with(top) => {
                Some(Place { within: Some(owner.to_owned()), path: files::relative(top, &dir) })
            }
            Home::Vendored { .. } | Home::Remote => None,
        }
    }

    /// A vendored recipe is read from a temporary folder, which is no place to point the user at.
    fn position(&self, position: Option<Position>) -> Option<Position> {
        position.filter(|_| matches!(self.home, Home::Local { .. }))
    }
}

/// dub lets `parent:sub` be named by the sub-package's own folder.
fn parent_package(name: &str, dir: &Path) -> Option<PathBuf> {
    let (parent, _) = name.split_once(':')?;
    let holds = |dir: &&Path| Package::open(dir, &Silent).is_ok_and(|found| found.name == parent);
    dir.exists().then(|| dir.ancestors().find(holds).map(Path::to_owned))?
}
