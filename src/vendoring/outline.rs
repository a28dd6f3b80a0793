//! The locked graphs as names and edges, from the lock and the project's own recipes alone.

use super::check::{self, Tops};
use super::shelf::Shelf;
use crate::diagnostic::{Error, Result};
use crate::lock::{Choice, Layout, Lock, Packages};
use crate::project::Package;
use crate::resolve::{Need, Summary};
use crate::ui::Ui;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Serialize)]
pub struct Outline {
    /// The project, or a tool.
    pub top: String,
    pub tool: bool,
    pub packages: BTreeMap<String, Outlined>,
}

#[derive(Default, Serialize)]
pub struct Outlined {
    /// A version, a commit or a path; `None` for the project.
    pub selected: Option<String>,
    pub dependencies: BTreeSet<String>,
    pub dependents: BTreeSet<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub patched: bool,
}

/// The lock, if it fits the recipes as far as can be told without its archives.
pub fn fitting_lock(root: &Package, ui: &dyn Ui) -> Result<Lock> {
    let layout = Layout::of(root);
    let shelf = Shelf::new(&layout.dir, ui);
    let Some(lock) = Lock::read(&layout.lock, ui)? else {
        let graph = check::without_lock(root, &shelf, ui)?.project;
        let folders = graph.nodes.iter().filter_map(|(name, node)| match &node.choice {
            Choice::Path(place) => Some((name.clone(), node.folder_entry(place))),
            _ => None,
        });
        return Ok(Lock::new(folders.collect()));
    };
    check::refuse(check::fit(root, &lock, &shelf, &Tops::new())?.1).map(|()| lock)
}

impl Outline {
    /// The project's graph, then each tool's.
    pub fn all(root: &Package, lock: &Lock) -> Result<Vec<Self>> {
        let summary = Summary::of_root(root)?;
        let members = summary.members.iter().filter(|(name, _)| !lock.unresolved.contains(*name));
        let asked = members.flat_map(|(_, asked)| asked).filter(|asked| asked.need != Need::Hook);
        let direct = asked.map(|asked| asked.base().to_owned()).filter(|name| *name != root.name);
        let top = Outlined { dependencies: direct.collect(), ..Outlined::default() };
        let project = Self::new(&root.name, &lock.packages, Some(top));
        let tools = lock.tools.iter().map(|(tool, packages)| Self::new(tool, packages, None));
        Ok(std::iter::once(project).chain(tools).collect())
    }

    fn new(top: &str, locked: &Packages, root: Option<Outlined>) -> Self {
        let mut outline =
            Self { top: top.to_owned(), tool: root.is_none(), packages: BTreeMap::new() };
        for (name, entry) in locked {
            let (selected, dependencies) =
                (Some(entry.choice().to_string()), entry.dependencies.clone());
            outline.packages.insert(
                name.clone(),
                Outlined {
                    selected,
                    dependencies,
                    patched: entry.patch.is_some(),
                    ..Outlined::default()
                },
            );
        }
        outline.packages.extend(root.map(|root| (top.to_owned(), root)));
        outline.keep(&outline.packages.keys().cloned().collect());
        outline
    }

    /// Drops every other package, and works out the dependents.
    fn keep(&mut self, kept: &BTreeSet<String>) {
        self.packages.retain(|name, _| kept.contains(name));
        let mut dependents = BTreeMap::<_, BTreeSet<_>>::new();
        for (name, package) in &mut self.packages {
            package.dependencies.retain(|dependency| kept.contains(dependency));
            for dependency in &package.dependencies {
                dependents.entry(dependency.clone()).or_default().insert(name.clone());
            }
        }
        for (name, package) in &mut self.packages {
            package.dependents = dependents.remove(name).unwrap_or_default();
        }
    }

    /// The graphs that hold `name`, each cut down to the packages that lead to it.
    pub fn leading_to(mut outlines: Vec<Self>, name: &str) -> Result<Vec<Self>> {
        outlines.retain(|outline| outline.packages.contains_key(name));
        for outline in &mut outlines {
            let (mut kept, mut ahead) = (BTreeSet::new(), vec![name]);
            while let Some(next) = ahead.pop() {
                if kept.insert(next.to_owned()) {
                    ahead.extend(outline.packages[next].dependents.iter().map(String::as_str));
                }
            }
            outline.keep(&kept);
        }
        if outlines.is_empty() {
            return Err(Error::input(format!("{name} is not in the lock"))
                .help("`dubseal tree` lists what is"));
        }
        Ok(outlines)
    }

    /// Down from the top, or up from the package `inverted`. `(*)` marks one drawn in full above.
    pub fn draw(&self, inverted: Option<&str>) -> String {
        let (mut text, mut drawn) = (String::new(), BTreeSet::new());
        let mut ahead = vec![(inverted.unwrap_or(&self.top), String::new(), String::new())];
        while let Some((name, lead, indent)) = ahead.pop() {
            let Some(package) = self.packages.get(name) else { continue };
            let next = if inverted.is_some() { &package.dependents } else { &package.dependencies };
            let repeated = !drawn.insert(name) && !next.is_empty();
            let role = (self.tool && name == self.top).then_some("(tool)");
            let patched = package.patched.then_some("(patched)");
            let words =
                [Some(name), package.selected.as_deref(), patched, role, repeated.then_some("(*)")];
            text +=
                &format!("{lead}{}\n", words.into_iter().flatten().collect::<Vec<_>>().join(" "));
            for (index, name) in next.iter().rev().enumerate().filter(|_| !repeated) {
                let (branch, stem) =
                    if index == 0 { ("└── ", "    ") } else { ("├── ", "│   ") };
                ahead.push((name, format!("{indent}{branch}"), format!("{indent}{stem}")));
            }
        }
        text
    }
}
