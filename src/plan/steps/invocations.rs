//! The steps that compile and link one target: their commands, and what they are allowed to see.
//!
//! Nothing here says what a step reads. That is observed when it runs.

use super::dates::DateSearch;
use super::graph::{
    Action, Argument, Conventions, Invocation, Selection, Staged, Standing, Step, StepGraph,
    StepId, StepKind,
};
use super::parts::{self, Division};
use crate::layout::{STEP_OUT, SandboxPath};
use crate::os;
use crate::plan::DEFAULT_EPOCH;
use crate::plan::commands::bitcode;
use crate::plan::commands::gcc;
use crate::plan::commands::libraries::{self, Libraries};
use crate::plan::commands::{self, CommandLine, Commands};
use crate::plan::packages::placement::flag_paths;
use crate::plan::{Project, Target};
use crate::recipe::Key;

/// Adds one target's steps to a graph.
pub struct TargetSteps<'a> {
    project: &'a Project<'a>,
    target: &'a Target,
    /// The project's folder, from which relative paths start.
    cwd: SandboxPath,
    /// Whether the steps run in `/` and not there, so that other projects can use their results.
    is_shared: bool,
    graph: &'a mut StepGraph,
    /// The hooks that all of the target's steps wait for.
    hooks: Vec<StepId>,
    /// The standing of the steps that are added from now on.
    pub standing: Standing,
    /// Whether the steps get the default `SOURCE_DATE_EPOCH` in place of the user's.
    has_default_epoch: bool,
}

/// The steps that compile a target.
#[derive(Clone, Copy)]
pub struct Compiled {
    /// The step that yields the object file or the static library.
    pub file: StepId,
    /// The step whose output goes to the linker. Of a library by GDC that is its object, as under dub.
    pub for_linker: StepId,
    /// The step that yields the further files that flags ask for.
    pub side_files: StepId,
}

impl<'a> TargetSteps<'a> {
    pub fn new(
        project: &'a Project<'a>,
        target: &'a Target,
        cwd: &str,
        graph: &'a mut StepGraph,
        hooks: Vec<StepId>,
    ) -> Self {
        Self {
            project,
            target,
            cwd: SandboxPath::new(cwd),
            is_shared: false,
            graph,
            hooks,
            standing: Standing::Required,
            has_default_epoch: false,
        }
    }

    /// Lets other projects use the steps' results, unless a flag may name a place in this one. The
    /// target must be a vendored library that reads nothing else of the project.
    pub fn share_if_possible(&mut self, dates: &mut DateSearch) {
        let commands = self.commands();
        let settings = &self.target.settings;
        let conventions = self.project.context.conventions;
        let is_relative_path = |word: &str| word.contains(['.', '/']) && !word.starts_with('/');
        let may_name_place = |flag: &String| {
            flag.starts_with('@')
                || flag.starts_with("-P")
                || flag_paths(flag).any(is_relative_path)
        };
        self.is_shared = conventions == Conventions::Current
            && !settings.dflags.iter().any(may_name_place)
            && !commands.writes_side_files();
        // A hook may yet write a source that asks for the date.
        let context = &self.project.context;
        self.has_default_epoch = self.is_shared
            && context.epoch != DEFAULT_EPOCH
            && self.hooks.is_empty()
            && !dates.finds_any(settings, context.disk);
    }

    fn commands(&self) -> Commands<'_> {
        let toolchain = self.project.context.toolchain;
        Commands { toolchain, settings: &self.target.settings, cwd: &self.cwd }
    }

    /// Adds the steps that compile the whole target, and that archive it if it is a static library.
    pub fn compile(&mut self) -> Compiled {
        let settings = &self.target.settings;
        let is_c = |file: &str| file.ends_with(".c") || file.ends_with(".h");
        let has_c =
            self.commands().sources().any(is_c) || settings.get(Key::CImportPaths).next().is_some();
        let libraries = if has_c && self.project.context.toolchain.preprocesses_c() {
            self.libraries(Vec::new())
        } else {
            Libraries::default()
        };
        let commands = self.commands();
        let conventions = self.project.context.conventions;
        let line = commands.compile(&libraries, conventions);
        let mut invocation = self.invocation(StepKind::Compile, line, settings.dflags.iter());
        invocation.sources.extend(commands.sources().map(SandboxPath::new));
        invocation.searched = self.search_paths();
        invocation.clears_archive_headers = conventions == Conventions::Current
            && commands.is_static_library()
            && commands.toolchain.platform.compiler == "dmd";
        let goes_through_bitcode = commands.goes_through_bitcode(conventions);
        let needs_archiver = commands.needs_archiver(conventions);
        let compile = self.add(invocation, Vec::new());
        if needs_archiver {
            let file = self.library_from_object(compile);
            return Compiled { file, for_linker: compile, side_files: compile };
        }
        let file = if goes_through_bitcode { self.library_from_bitcode(compile) } else { compile };
        Compiled { file, for_linker: file, side_files: compile }
    }

    /// The parts in which an incremental build compiles the target, if it can.
    pub fn division(&self) -> Option<Division> {
        let context = &self.project.context;
        context.is_incremental.then(|| parts::divide(&self.commands(), context.disk)).flatten()
    }

    /// Adds a step for each part. Returns them in the order in which their objects must be linked.
    pub fn compile_parts(&mut self, division: &Division) -> Vec<StepId> {
        let mut steps = Vec::new();
        for (index, files) in division.parts.iter().enumerate() {
            let commands = self.commands();
            let line = commands.compile_part(index + 1, files, &division.module_flags);
            let flags = self.target.settings.dflags.iter();
            let mut invocation = self.invocation(StepKind::CompilePart, line, flags);
            // The part's own files come first, since the first of them names the step.
            invocation.sources.splice(0..0, files.iter().map(|file| SandboxPath::new(file)));
            invocation.visible.extend(commands.sources().map(SandboxPath::new));
            invocation.searched = self.search_paths();
            steps.push(self.add(invocation, Vec::new()));
        }
        // Within one object, LDC puts the last module first.
        if self.project.context.toolchain.is_ldc() {
            steps.reverse();
        }
        steps
    }

    /// Adds the step that makes a static library of all objects from `parts`.
    pub fn archive_parts(&mut self, parts: &[StepId]) -> StepId {
        let commands = self.commands();
        let flags = commands.code_generation_flags(self.project.context.disk);
        let mut archive =
            self.invocation(StepKind::Archive, commands.archive(&flags), flags.iter());
        archive.sources.clear();
        archive.staged.extend(parts.iter().map(|&from| all_objects(from)));
        self.add(archive, Vec::new())
    }

    /// Adds the step that puts the object from `compile` in an archive.
    fn library_from_object(&mut self, compile: StepId) -> StepId {
        let toolchain = self.project.context.toolchain;
        let output = commands::file_name(&self.target.settings, toolchain).unwrap_or_default();
        let command = gcc::archive_command(&format!("{STEP_OUT}/{output}"));
        let mut invocation = self.bare_invocation(StepKind::Archive, command);
        invocation.staged.extend(self.staged_for_linker(compile).map(|(_, staged)| staged));
        invocation.output = Some(output);
        self.add(invocation, Vec::new())
    }

    /// Adds the steps that make objects of the bitcode from `compile`, and the one that archives them.
    fn library_from_bitcode(&mut self, compile: StepId) -> StepId {
        let commands = self.commands();
        let flags = commands.code_generation_flags(self.project.context.disk);
        let archive_line = commands.archive(&flags);
        let count = bitcode::step_count(commands.sources().count());
        // These steps see what the compiler saw, since a configuration or a flag file may lie there.
        let mut archive = self.invocation(StepKind::Archive, archive_line, flags.iter());
        archive.sources.clear();
        for index in 0..count {
            let share = Selection::Share { folder: bitcode::FOLDER.to_owned(), index, of: count };
            let generation = Invocation {
                kind: StepKind::GenerateCode,
                command: bitcode::command(&flags),
                staged: vec![Staged { from: compile, folder: ".".to_owned(), selection: share }],
                output: None,
                ..archive.clone()
            };
            let from = self.add(generation, Vec::new());
            archive.staged.push(all_objects(from));
        }
        self.add(archive, Vec::new())
    }

    /// Adds the step that links the target. The steps in `objects` yield its own code, and those in
    /// `libraries` yield the files of its dependencies.
    pub fn link(&mut self, objects: &[StepId], libraries: &[StepId], after: Vec<StepId>) -> StepId {
        let settings = &self.target.settings;
        let system_libraries = self.libraries(after.clone());
        let own: Vec<_> = objects.iter().filter_map(|&id| self.staged_for_linker(id)).collect();
        let below: Vec<_> = libraries.iter().filter_map(|&id| self.staged_for_linker(id)).collect();
        let names = |files: &[(String, Staged)]| -> Vec<String> {
            files.iter().map(|(name, _)| name.clone()).collect()
        };
        let commands = self.commands();
        let line = commands.link(
            &names(&own),
            &names(&below),
            &system_libraries,
            self.project.context.conventions,
        );
        let flags = settings.lflags.iter().chain(settings.dflags.iter());
        let mut invocation = self.invocation(StepKind::Link, line, flags);
        invocation.sources.extend(commands.linker_files().map(SandboxPath::new));
        invocation.staged = own.into_iter().chain(below).map(|(_, staged)| staged).collect();
        self.add(invocation, after)
    }

    /// A step's file with its path in the linker's input folder, if it is one that linkers take.
    fn staged_for_linker(&self, from: StepId) -> Option<(String, Staged)> {
        let toolchain = self.project.context.toolchain;
        let file = self.graph.output_of(from).filter(|file| toolchain.is_linker_file(file))?;
        let folder = self.graph[from].package.replace(':', "+");
        let path = format!("{folder}/{file}");
        Some((path, Staged { from, folder, selection: Selection::File(file.to_owned()) }))
    }

    /// Adds the step that asks pkg-config about the target's `libs`, where there is one to ask.
    fn libraries(&mut self, after: Vec<StepId>) -> Libraries {
        let context = &self.project.context;
        let names: Vec<_> = self.target.settings.get(Key::Libs).map(str::to_owned).collect();
        if names.is_empty() || !os::HAS_POSIX_SHELL || !context.toolchain.is_for("posix") {
            return Libraries::Plain(names);
        }
        let search_path = context.passed.get("PKG_CONFIG_PATH").map_or("", String::as_str);
        let uses_project =
            search_path.split(':').any(|dir| !dir.is_empty() && !dir.starts_with('/'));
        let mut invocation = self.bare_invocation(StepKind::PkgConfig, libraries::command(&names));
        invocation.standing = Standing::Required;
        if uses_project {
            invocation.cwd = self.cwd.clone();
            invocation.visible.push(self.cwd.clone());
        }
        Libraries::FoundBy(self.add(invocation, after))
    }

    /// The folders in which the compiler looks for modules, headers and string imports.
    fn search_paths(&self) -> Vec<SandboxPath> {
        let settings = &self.target.settings;
        let mut paths = Vec::new();
        for (key, flag) in
            [(Key::ImportPaths, "-I"), (Key::CImportPaths, "-P-I"), (Key::StringImportPaths, "-J")]
        {
            paths.extend(settings.get(key).map(SandboxPath::new));
            let in_flags = settings.dflags.iter().filter_map(|own| own.strip_prefix(flag));
            let in_flags = in_flags.filter(|dir| !dir.is_empty());
            paths.extend(in_flags.map(|dir| self.cwd.join(dir.trim_start_matches('='))));
        }
        paths
    }

    /// A run of the compiler that sees the target's own packages, and whatever `flags` mention.
    fn invocation<'f>(
        &self,
        kind: StepKind,
        line: CommandLine,
        flags: impl Iterator<Item = &'f String>,
    ) -> Invocation {
        let target = self.target;
        let members = &self.project.graph.members;
        let packages = std::iter::once(&target.member).chain(&target.embedded);
        let mut visible: Vec<_> = packages.map(|&id| members[id].dir.clone()).collect();
        let side_files = self.commands().side_files();
        let mentioned = flags.flat_map(|flag| flag_paths(flag)).map(|word| self.cwd.join(word));
        visible.extend(mentioned.filter(|path| !side_files.contains(path)));
        let command = std::iter::once(Argument::Compiler).chain(line.arguments).collect();
        let mut environment =
            target.settings.environment(&[Key::Environments, Key::BuildEnvironments]);
        if self.has_default_epoch {
            let epoch = environment.entry("SOURCE_DATE_EPOCH".to_owned());
            epoch.or_insert_with(|| DEFAULT_EPOCH.to_owned());
        }
        Invocation {
            environment,
            sources: target.settings.get(Key::ExtraDependencyFiles).map(SandboxPath::new).collect(),
            visible,
            output: line.output,
            side_files: line.side_files,
            ..self.bare_invocation(kind, command)
        }
    }

    fn bare_invocation(&self, kind: StepKind, command: Vec<Argument>) -> Invocation {
        Invocation {
            kind,
            command,
            environment: Default::default(),
            cwd: if self.is_shared { SandboxPath::root() } else { self.cwd.clone() },
            sources: Vec::new(),
            searched: Vec::new(),
            visible: Vec::new(),
            staged: Vec::new(),
            output: None,
            side_files: Vec::new(),
            clears_archive_headers: false,
            standing: self.standing,
        }
    }

    fn add(&mut self, invocation: Invocation, mut after: Vec<StepId>) -> StepId {
        after.extend(&self.hooks);
        let package = self.project.graph.members[self.target.member].name.clone();
        self.graph.add(Step { package, after, action: Action::Run(Box::new(invocation)) })
    }
}

/// All outputs of a step, as an archiver's input.
fn all_objects(from: StepId) -> Staged {
    Staged { from, folder: "objects".to_owned(), selection: Selection::All }
}
