//! Turns targets into a graph of steps, and decides which step must wait for which.
//!
//! Compiling needs only the sources of dependencies, so without hooks everything compiles at once.
//! A hook can change any source that it may write, so among the steps that use those sources it
//! keeps the place that it has under dub.

use super::dates::DateSearch;
use super::graph::{Action, Standing, Step, StepGraph, StepId};
use super::invocations::{Compiled, TargetSteps};
use crate::plan::settings::TargetType;
use crate::plan::{PackageId, Project, Target};
use crate::recipe::Key;
use crate::toolchain::BuildOption;
use std::collections::HashMap;

/// The steps that build `targets`, which come each after its dependencies. Compilers run in `cwd`.
pub fn steps(project: &Project, targets: &[&Target], cwd: &str) -> StepGraph {
    let mut order = Order::default();
    for &target in targets {
        let settings = &target.settings;
        if settings.target_type.has_output() || settings.has(BuildOption::SyntaxOnly) {
            order.add_target(project, target, cwd);
        }
    }
    order.graph
}

/// A set of folders that one hook can write in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Tree<'g> {
    /// The project and its path dependencies.
    Project,
    /// The private copy of the vendored package in this folder.
    Vendored(&'g str),
}

fn tree_of<'g>(project: &'g Project, package: PackageId) -> Tree<'g> {
    let member = &project.graph.members[package];
    if member.vendored { Tree::Vendored(&member.base_dir) } else { Tree::Project }
}

/// Whether a target may read the project's files, or have its own put among them.
fn touches_project(project: &Project, Target { settings, .. }: &Target) -> bool {
    let mut paths = [Key::SourceFiles, Key::ImportPaths, Key::StringImportPaths]
        .into_iter()
        .flat_map(|key| settings.get(key));
    settings.target_type != TargetType::StaticLibrary
        || paths.any(|path| project.context.disk.layout.is_volatile(path))
        || settings.dflags.iter().any(|flag| flag.starts_with("-I") || flag.starts_with("-J"))
}

/// The steps that have touched one tree since its last hook. The next hook there waits for them.
#[derive(Default)]
struct Usage {
    latest_hook: Option<StepId>,
    /// The steps that have used the tree since that hook.
    users: Vec<StepId>,
}

/// The steps of a target that others depend on.
struct Finished<'g> {
    /// The step whose output dependents are linked with.
    for_linker: StepId,
    /// The target's last step, which its dependents' linkers wait for.
    last: StepId,
    /// For a library that was compiled in parts, the means to compile it whole.
    divided: Option<TargetContext<'g>>,
}

/// All that it takes to add a target's steps.
#[derive(Clone)]
struct TargetContext<'g> {
    project: &'g Project<'g>,
    target: &'g Target,
    cwd: &'g str,
    /// The hooks that the steps wait for.
    hooks: Vec<StepId>,
}

impl<'g> TargetContext<'g> {
    fn steps<'s>(&self, graph: &'s mut StepGraph, standing: Standing) -> TargetSteps<'s>
    where
        'g: 's,
    {
        let mut steps =
            TargetSteps::new(self.project, self.target, self.cwd, graph, self.hooks.clone());
        steps.standing = standing;
        steps
    }
}

/// The steps that yield a target's outputs.
struct OutputSteps<'g> {
    /// The step that yields the further files that flags ask for.
    side_files: StepId,
    /// The step that yields the target's file.
    file: StepId,
    /// The step whose output dependents are linked with.
    for_linker: StepId,
    /// For a library that was compiled in parts, the means to compile it whole.
    divided: Option<TargetContext<'g>>,
}

/// The graph so far, with what the next target's steps may have to wait for.
#[derive(Default)]
struct Order<'g> {
    graph: StepGraph,
    /// The hook that was added last. Hooks run one at a time, so the next waits for it.
    latest_hook: Option<StepId>,
    trees: HashMap<Tree<'g>, Usage>,
    finished: HashMap<PackageId, Finished<'g>>,
    dates: DateSearch,
}

impl<'g> Order<'g> {
    fn add_target(&mut self, project: &'g Project, target: &'g Target, cwd: &'g str) {
        let own_packages = || std::iter::once(&target.member).chain(&target.embedded);
        let written: Vec<_> = own_packages().map(|&id| tree_of(project, id)).collect();
        let mut read = written.clone();
        read.extend(target.linked.iter().map(|&id| tree_of(project, id)));
        if touches_project(project, target) {
            read.push(Tree::Project);
        }
        let package = &project.graph.members[target.member].name;
        let step = |action, after| Step { package: package.clone(), after, action };

        if !target.settings.commands(Key::PreBuildCommands).is_empty() {
            self.add_hook(step(Action::PreBuild, Vec::new()), &written, &read);
        }
        let context = TargetContext { project, target, cwd, hooks: self.hooks_in(&read) };
        let OutputSteps { side_files, file, for_linker, divided } =
            self.add_outputs(context, !read.contains(&Tree::Project));
        let deliver = Action::Deliver { target: file, side_files: vec![side_files] };
        // Every step above precedes this one, so it stands for them all as a user of the trees.
        let mut last = self.add_user(step(deliver, Vec::new()), &read);
        if !target.settings.commands(Key::PostBuildCommands).is_empty() {
            last = self.add_hook(step(Action::PostBuild, Vec::new()), &written, &read);
        }
        self.finished.insert(target.member, Finished { for_linker, last, divided });
    }

    /// Adds the steps that yield a target's file. In an incremental build, a tentative way through
    /// its parts comes first, and the usual steps are the fallback.
    fn add_outputs(&mut self, context: TargetContext<'g>, may_share: bool) -> OutputSteps<'g> {
        let is_linked = context.target.settings.is_linked();
        let linked = context.target.linked.iter().filter(|_| is_linked);
        let below: Vec<_> = linked.filter_map(|id| self.finished.get(id)).collect();
        let mut libraries: Vec<_> = below.iter().map(|library| library.for_linker).collect();
        let after: Vec<_> = below.iter().map(|library| library.last).collect();

        let mut steps = context.steps(&mut self.graph, Standing::Required);
        if may_share {
            steps.share_if_possible(&mut self.dates);
        }
        let division = steps.division();
        let (compiled, objects) = match &division {
            Some(division) => {
                steps.standing = Standing::Tentative;
                (None, steps.compile_parts(division))
            }
            None => {
                let compiled = steps.compile();
                (Some(compiled), vec![compiled.file])
            }
        };
        if division.is_some() || below.iter().any(|library| library.divided.is_some()) {
            steps.standing = Standing::Tentative;
            let attempt = if is_linked {
                steps.link(&objects, &libraries, after.clone())
            } else {
                steps.archive_parts(&objects)
            };
            steps.standing = Standing::FallbackFor(attempt);
        }
        let compiled = compiled.unwrap_or_else(|| steps.compile());
        let Compiled { file, for_linker, side_files } = compiled;
        if !is_linked {
            let divided = division.map(|_| context.clone());
            return OutputSteps { side_files, file, for_linker, divided };
        }

        // That a library's parts do not fit together shows only when something is linked with it.
        let standing = steps.standing;
        for (library, finished) in libraries.iter_mut().zip(&below) {
            if let Some(whole) = &finished.divided {
                *library = whole.steps(&mut self.graph, standing).compile().for_linker;
            }
        }
        let file = context.steps(&mut self.graph, standing).link(&[file], &libraries, after);
        OutputSteps { side_files, file, for_linker: file, divided: None }
    }

    /// The latest hook in each of these trees.
    fn hooks_in(&self, trees: &[Tree<'g>]) -> Vec<StepId> {
        let mut hooks: Vec<_> =
            trees.iter().filter_map(|tree| self.trees.get(tree)?.latest_hook).collect();
        hooks.sort_unstable();
        hooks.dedup();
        hooks
    }

    /// Adds a step that reads some trees, after their latest hooks.
    fn add_user(&mut self, mut step: Step, read: &[Tree<'g>]) -> StepId {
        step.after.extend(self.hooks_in(read));
        let id = self.graph.add(step);
        for &tree in read {
            let users = &mut self.trees.entry(tree).or_default().users;
            if users.last() != Some(&id) {
                users.push(id);
            }
        }
        id
    }

    /// Adds a hook after the previous hook, and after every step that uses a tree that it may write
    /// in.
    fn add_hook(&mut self, mut step: Step, written: &[Tree<'g>], read: &[Tree<'g>]) -> StepId {
        for tree in written {
            step.after.extend(self.trees.remove(tree).unwrap_or_default().users);
        }
        step.after.extend(self.latest_hook);
        let id = self.add_user(step, read);
        self.latest_hook = Some(id);
        for &tree in written {
            self.trees.insert(tree, Usage { latest_hook: Some(id), users: Vec::new() });
        }
        id
    }
}
