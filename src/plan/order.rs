//! The actions of a build, and which must wait for which.
//!
//! Compiling needs only the sources of dependencies, so without hooks everything compiles at once.
//! A hook can change any source that it may write, so among the actions that use those
//! sources it keeps the place that it has under dub.

use super::settings::TargetType;
use super::{Project, Target};
use crate::recipe::Key;
use crate::toolchain::BuildOption;
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    PreBuild,
    Compile,
    /// Links if the target needs that, and puts the result in its place.
    Finish,
    PostBuild,
}

pub struct Action<'p> {
    pub target: &'p Target,
    pub work: Work,
    /// Indices of earlier actions.
    pub after: Vec<usize>,
}

/// `targets` come each after its dependencies.
pub fn actions<'p>(project: &Project, targets: &[&'p Target]) -> Vec<Action<'p>> {
    let mut order = Order::default();
    let mut done = HashMap::new();
    let is_built = |target: &&&Target| {
        target.settings.target_type.has_output() || target.settings.has(BuildOption::SyntaxOnly)
    };
    for &target in targets.iter().filter(is_built) {
        let below: Vec<usize> =
            target.linked.iter().filter_map(|index| done.get(index)).copied().collect();
        let used = std::iter::once(&target.member).chain(&target.embedded).chain(&target.linked);
        let mut trees: Vec<_> = used.map(|&index| tree_of(project, index)).collect();
        trees.extend(touches_project(project, target).then_some(Tree::Project));
        let own = std::iter::once(&target.member).chain(&target.embedded);
        let own: Vec<_> = own.map(|&index| tree_of(project, index)).collect();

        if !target.settings.commands(Key::PreBuildCommands).is_empty() {
            order.hook(target, Work::PreBuild, &own, &trees);
        }
        let compile = order.user(target, Work::Compile, &trees, Vec::new());
        let needed = if target.settings.target_type.is_linked() { below } else { Vec::new() };
        let mut last = order.user(target, Work::Finish, &trees, [needed, vec![compile]].concat());
        if !target.settings.commands(Key::PostBuildCommands).is_empty() {
            last = order.hook(target, Work::PostBuild, &own, &trees);
        }
        done.insert(target.member, last);
    }
    order.actions
}

/// What one hook can write in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Tree<'g> {
    /// The project and its path dependencies.
    Project,
    /// The private copy of the vendored package in this folder.
    Vendored(&'g str),
}

fn tree_of<'g>(project: &'g Project, index: usize) -> Tree<'g> {
    let member = &project.graph.members[index];
    if member.vendored { Tree::Vendored(&member.base_dir) } else { Tree::Project }
}

/// Whether a target may read the project's files, or have its own put among them.
fn touches_project(project: &Project, Target { settings, .. }: &Target) -> bool {
    let mut paths = [Key::SourceFiles, Key::ImportPaths, Key::StringImportPaths]
        .into_iter()
        .flat_map(|key| settings.get(key));
    settings.target_type != TargetType::StaticLibrary
        || paths.any(|path| project.context.disk.is_volatile(path))
        || settings.dflags.iter().any(|flag| flag.starts_with("-I") || flag.starts_with("-J"))
}

#[derive(Default)]
struct Order<'p, 'g> {
    actions: Vec<Action<'p>>,
    /// Hooks run one at a time.
    latest_hook: Option<usize>,
    /// For each tree, its latest hook and the actions that have used it since.
    trees: HashMap<Tree<'g>, (Option<usize>, Vec<usize>)>,
}

impl<'p, 'g> Order<'p, 'g> {
    fn user(
        &mut self,
        target: &'p Target,
        work: Work,
        trees: &[Tree<'g>],
        mut after: Vec<usize>,
    ) -> usize {
        let index = self.actions.len();
        for &tree in trees {
            let (hook, users) = self.trees.entry(tree).or_default();
            after.extend(*hook);
            users.extend((users.last() != Some(&index)).then_some(index));
        }
        after.sort_unstable();
        after.dedup();
        self.actions.push(Action { target, work, after });
        index
    }

    fn hook(
        &mut self,
        target: &'p Target,
        work: Work,
        written: &[Tree<'g>],
        read: &[Tree<'g>],
    ) -> usize {
        let earlier = written.iter().filter_map(|tree| self.trees.remove(tree));
        let mut after: Vec<_> = earlier.flat_map(|(_, users)| users).collect();
        after.extend(self.latest_hook.replace(self.actions.len()));
        let index = self.user(target, work, read, after);
        self.trees.extend(written.iter().map(|&tree| (tree, (Some(index), Vec::new()))));
        index
    }
}
