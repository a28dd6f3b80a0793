//! A build as data: its steps, what each is given and yields, and which must wait for which.
//!
//! Nothing here depends on the machine, the job count or the cache. A bundle stores these types as
//! they are, so a field may be added with a default, but none may change its meaning.

use crate::layout::{self, SandboxPath};
use crate::plan::settings::Environment;
use serde::{Deserialize, Serialize};

/// The rules by which command lines are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Conventions {
    #[default]
    Current,
    /// A bundle of version 1 does not hold its steps, so they must be planned as they were then.
    /// Later bundles hold theirs, and no further change needs a case here.
    BundleVersion1,
}

/// The place of a step in its graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct StepId(usize);

impl StepId {
    pub fn index(self) -> usize {
        self.0
    }
}

/// The steps of one build, each after all that it waits for.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Vec<Step>")]
pub struct StepGraph(Vec<Step>);

/// One node of the graph: a piece of work on one package's target.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    /// The name of the package whose target the step works on.
    pub package: String,
    /// The steps that must have ended before this one starts.
    pub after: Vec<StepId>,
    pub action: Action,
}

/// What a step does.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Action {
    /// Runs the target's `preBuildCommands`.
    PreBuild,
    /// Runs a program that only reads its inputs and writes its outputs, and so can be cached.
    Run(Box<Invocation>),
    /// Puts the outputs of earlier steps where dub would.
    Deliver {
        /// The step whose output is the target's file.
        target: StepId,
        /// The steps whose flags may have asked for further files.
        #[serde(rename = "sideFiles")]
        side_files: Vec<StepId>,
    },
    /// Runs the target's `postBuildCommands`.
    PostBuild,
}

/// What sort of work a step does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum StepKind {
    /// Asks pkg-config what a target's `libs` stand for.
    PkgConfig,
    Compile,
    /// Compiles some of a target's modules, in an incremental build.
    CompilePart,
    /// Turns some of a library's bitcode files into objects.
    GenerateCode,
    /// Makes a static library of those objects.
    Archive,
    Link,
    /// Runs a package's commands.
    Hook,
    /// Runs the program behind an `ext:` directive.
    Extension,
}

/// One run of a compiler, a linker or a helper of theirs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Invocation {
    pub kind: StepKind,
    /// The program, then its arguments.
    pub command: Vec<Argument>,
    /// The recipes' variables, which are added to those of every step.
    pub environment: Environment,
    pub cwd: SandboxPath,
    /// The files that the recipe gives the step. A folder or a pattern stands for its files.
    pub sources: Vec<SandboxPath>,
    /// The folders in which it looks for imports. It may follow the links in them.
    pub searched: Vec<SandboxPath>,
    /// Further paths that it may read, if they exist. It sees the whole package around each.
    pub visible: Vec<SandboxPath>,
    /// The outputs of earlier steps that it finds in its input folder.
    pub staged: Vec<Staged>,
    /// The file that it is run for, in its output folder.
    pub output: Option<String>,
    /// The further files and folders that flags ask for, where they would be without a sandbox.
    #[serde(rename = "sideFiles")]
    pub side_files: Vec<SandboxPath>,
    /// Whether its output is a static library from which the time and the user must be removed.
    #[serde(rename = "clearsArchiveHeaders")]
    pub clears_archive_headers: bool,
    /// Whether the build needs the step. This is not stored, since only an incremental build has
    /// steps that it can do without, and no bundle holds such a build.
    #[serde(skip)]
    pub standing: Standing,
}

/// Whether a build needs a step. An incremental build first tries a quick way to each target's file,
/// and has the usual way in reserve.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Standing {
    /// The step runs, and the build fails if it does.
    #[default]
    Required,
    /// If the step fails, or one whose outputs it takes has failed, it has no result and the build goes on.
    Tentative,
    /// The step is required only if that tentative step has no result. Otherwise it does not run,
    /// and hands on that result if both are for the same file.
    FallbackFor(StepId),
}

/// A word of a command, or words that are known only when the step starts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Argument {
    /// The build's compiler.
    Compiler,
    /// The flags for the C preprocessor that a pkg-config step found.
    PreprocessorFlags(StepId),
    /// The flags for the linker that it found.
    LinkerFlags(StepId),
    /// The flags that it found for the D compiler when that links.
    DriverFlags(StepId),
    /// The path of each file in the step's input folder.
    StagedFiles,
    Text(String),
}

impl<T: Into<String>> From<T> for Argument {
    fn from(text: T) -> Self {
        Self::Text(text.into())
    }
}

/// Outputs of an earlier step, and where a later one finds them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Staged {
    pub from: StepId,
    /// The folder below the input folder.
    pub folder: String,
    pub selection: Selection,
}

/// Which of a step's outputs another is given.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Selection {
    File(String),
    All,
    /// The files in a folder are dealt out to `of` steps in turn, and this is the step `index`.
    Share {
        folder: String,
        index: usize,
        of: usize,
    },
}

impl Selection {
    /// The chosen ones among the names of a step's outputs, which come in sorted order.
    pub fn among<'n>(&self, names: impl Iterator<Item = &'n String>) -> Vec<&'n String> {
        match self {
            Self::File(wanted) => names.filter(|name| *name == wanted).collect(),
            Self::All => names.collect(),
            Self::Share { folder, index, of } => {
                let in_folder = names.filter(|name| layout::is_within(name, folder));
                in_folder.skip(*index).step_by((*of).max(1)).collect()
            }
        }
    }
}

impl StepGraph {
    pub fn add(&mut self, step: Step) -> StepId {
        self.0.push(step);
        StepId(self.0.len() - 1)
    }

    pub fn iter(&self) -> impl Iterator<Item = (StepId, &Step)> {
        self.0.iter().enumerate().map(|(index, step)| (StepId(index), step))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The file that a step is run for.
    pub fn output_of(&self, id: StepId) -> Option<&str> {
        match &self[id].action {
            Action::Run(invocation) => invocation.output.as_deref(),
            _ => None,
        }
    }
}

impl std::ops::Index<StepId> for StepGraph {
    type Output = Step;

    fn index(&self, id: StepId) -> &Step {
        &self.0[id.0]
    }
}

impl TryFrom<Vec<Step>> for StepGraph {
    type Error = String;

    /// A stored graph is untrusted, so each step must refer only to steps before it.
    fn try_from(steps: Vec<Step>) -> Result<Self, String> {
        let graph = Self(steps);
        for (id, step) in graph.iter() {
            if matches!(&step.action, Action::Run(invocation) if invocation.command.is_empty()) {
                return Err(format!("step {} has no command", id.0));
            }
            if step.predecessors().iter().any(|other| *other >= id) {
                return Err(format!("step {} waits for a step that is not before it", id.0));
            }
        }
        Ok(graph)
    }
}

impl Step {
    /// The steps that it waits for: those in `after`, and those whose results it uses.
    pub fn predecessors(&self) -> Vec<StepId> {
        let mut all = self.after.clone();
        match &self.action {
            Action::PreBuild | Action::PostBuild => {}
            Action::Deliver { target, side_files } => {
                all.push(*target);
                all.extend(side_files);
            }
            Action::Run(invocation) => {
                all.extend(invocation.staged.iter().map(|staged| staged.from));
                all.extend(invocation.command.iter().filter_map(Argument::source));
                if let Standing::FallbackFor(attempt) = invocation.standing {
                    all.push(attempt);
                }
            }
        }
        all.sort_unstable();
        all.dedup();
        all
    }
}

impl Argument {
    /// The step whose result these words come from.
    fn source(&self) -> Option<StepId> {
        match self {
            Self::PreprocessorFlags(id) | Self::LinkerFlags(id) | Self::DriverFlags(id) => {
                Some(*id)
            }
            Self::Compiler | Self::StagedFiles | Self::Text(_) => None,
        }
    }
}
