//! The command lines that compile and link a target.
//!
//! `Commands` spells one target's settings in the compiler's `Dialect`. The flags follow dub's,
//! with two kinds of change. A step can write only in its own output folder, so a flag that names a
//! further file (a "side file") is pointed there, and the file is delivered afterwards. And flags
//! are added wherever a tool would otherwise let the time or chance into its output.

use super::bitcode;
use super::gcc;
use super::libraries::Libraries;
use crate::layout::{self, SOURCES, STEP, STEP_IN, STEP_OUT, SandboxPath};
use crate::os;
use crate::plan::disk::Disk;
use crate::plan::settings::{BuildSettings, TargetType};
use crate::plan::steps::{Argument, Conventions};
use crate::recipe::Key;
use crate::toolchain::{BuildOption, Dialect, Toolchain, with_one_dash};

/// The folder among a step's outputs for the files that flags ask for. Each lies there under its
/// whole path in the sandbox.
pub const SIDE_FILES: &str = "side";

/// Flags that make the compiler or the linker write a further file or folder.
const WRITING_FLAGS: [&str; 15] = [
    "-Xf",
    "-Dd",
    "-Df",
    "-Hd",
    "-Hf",
    "-HCd",
    "-HCf",
    "-mixin",
    "-deps",
    "-ftime-trace-file",
    "-fdoc-dir",
    "-fdoc-file",
    "-fsave-mixins",
    "-Map",
    "-L-Map",
];

/// Where an output of a step belongs, if it is a file that a flag asked for.
pub fn side_file_place(output: &str) -> Option<SandboxPath> {
    let path = output.strip_prefix(SIDE_FILES).filter(|rest| rest.starts_with('/'))?;
    let place = SandboxPath::new(path);
    layout::is_within(&place, layout::TOP).then_some(place)
}

/// Where a step writes the file or the folder that belongs at `place`.
pub fn side_file_output(place: &str) -> String {
    format!("{STEP_OUT}/{SIDE_FILES}{place}")
}

/// The file that a target yields, named as dub names it.
pub fn file_name(settings: &BuildSettings, toolchain: &Toolchain) -> Option<String> {
    let name = &settings.target_name;
    let windows = toolchain.is_for("windows");
    Some(match settings.target_type {
        TargetType::None | TargetType::SourceLibrary | TargetType::Autodetect => return None,
        TargetType::Executable if windows => format!("{name}.exe"),
        TargetType::Executable if toolchain.is_for("wasm") => format!("{name}.wasm"),
        TargetType::Executable => name.clone(),
        TargetType::Library | TargetType::StaticLibrary => {
            let is_gnu = toolchain.dialect == Dialect::Gdc || toolchain.is_for("mingw");
            if windows && !is_gnu { format!("{name}.lib") } else { format!("lib{name}.a") }
        }
        TargetType::DynamicLibrary if windows => format!("{name}.dll"),
        TargetType::DynamicLibrary if toolchain.is_for("darwin") => format!("lib{name}.dylib"),
        TargetType::DynamicLibrary => format!("lib{name}.so"),
        TargetType::Object => object_name(name, toolchain),
    })
}

fn object_name(name: &str, toolchain: &Toolchain) -> String {
    format!("{name}.{}", if toolchain.is_for("windows") { "obj" } else { "o" })
}

/// The arguments of one run of the compiler, and what they make it write.
#[derive(Debug, Default)]
pub struct CommandLine {
    pub arguments: Vec<Argument>,
    /// The file that it writes in the step's output folder, if any.
    pub output: Option<String>,
    /// The other places, as they would be without a sandbox, that flags make it write to.
    pub side_files: Vec<SandboxPath>,
}

impl CommandLine {
    fn extend<W: Into<Argument>>(&mut self, words: impl IntoIterator<Item = W>) {
        self.arguments.extend(words.into_iter().map(Into::into));
    }

    /// The arguments that are known before any step has run.
    fn known_words(&self) -> Vec<String> {
        let text = |argument: &Argument| match argument {
            Argument::Text(word) => Some(word.clone()),
            _ => None,
        };
        self.arguments.iter().filter_map(text).collect()
    }
}

/// Writes command lines for one target, to be run in the folder `cwd`.
pub struct Commands<'a> {
    pub toolchain: &'a Toolchain,
    pub settings: &'a BuildSettings,
    pub cwd: &'a str,
}

impl Commands<'_> {
    /// The target's `sourceFiles` that go to the compiler.
    pub fn sources(&self) -> impl Iterator<Item = &str> {
        self.settings.get(Key::SourceFiles).filter(|file| !self.toolchain.is_linker_file(file))
    }

    /// The target's `sourceFiles` that go to the linker, such as objects and libraries.
    pub fn linker_files(&self) -> impl Iterator<Item = &str> {
        self.settings.get(Key::SourceFiles).filter(|file| self.toolchain.is_linker_file(file))
    }

    /// A path as a command line has it. Within the working directory it is relative, so that
    /// `__FILE__` reads as it does under dub.
    fn path(&self, path: &str) -> String {
        let short = layout::shortened(path, self.cwd);
        if short.starts_with(['-', '@']) { format!("./{short}") } else { short.to_owned() }
    }

    /// A program that measures coverage opens its sources when it ends, and names each listing after
    /// the path. The way from the project to a path dependency is the same outside the sandbox.
    fn source_path(&self, file: &str, conventions: Conventions) -> String {
        let is_beside = layout::is_within(file, SOURCES) && !layout::is_within(file, self.cwd);
        if conventions == Conventions::Current && self.settings.measures_coverage() && is_beside {
            return layout::relative(self.cwd, file);
        }
        self.path(file)
    }

    fn option_flags(&self) -> Vec<String> {
        let dialect = self.toolchain.dialect;
        let mut flags = Vec::new();
        for &option in &self.settings.options {
            match option {
                BuildOption::Pic if self.toolchain.is_for("windows") && dialect == Dialect::Ldc => {
                    flags.extend(["-fvisibility=public", "-dllimport=all"]);
                }
                BuildOption::Pic if self.toolchain.is_for("windows") => {}
                _ => flags.extend(option.flags(dialect)),
            }
        }
        flags.into_iter().map(str::to_owned).collect()
    }

    fn recipe_flags(&self) -> Vec<String> {
        let mut flags: Vec<_> = self.settings.dflags.iter().cloned().collect();
        flags.dedup();
        flags
    }

    /// All flags that decide how the sources are read and compiled.
    pub fn flags(&self) -> Vec<String> {
        [self.setting_flags(), self.recipe_flags()].concat()
    }

    /// The flags that select versions and search paths, after those of the build options.
    fn setting_flags(&self) -> Vec<String> {
        let Self { toolchain, settings, .. } = self;
        let mut flags = self.option_flags();
        for (prefix, key) in [
            (toolchain.dialect.version_prefix(), Key::Versions),
            (toolchain.dialect.debug_prefix(), Key::DebugVersions),
        ] {
            flags.extend(settings.get(key).map(|identifier| format!("{prefix}{identifier}")));
        }
        let c_imports = if toolchain.preprocesses_c() { "-P-I" } else { "-I" };
        for (prefix, key) in [
            ("-I", Key::ImportPaths),
            (c_imports, Key::CImportPaths),
            ("-J", Key::StringImportPaths),
        ] {
            flags.extend(settings.get(key).map(|path| format!("{prefix}{}", self.path(path))));
        }
        flags
    }

    /// Whether the target is a static library whose objects are made from bitcode.
    pub fn goes_through_bitcode(&self, conventions: Conventions) -> bool {
        conventions == Conventions::Current
            && self.is_static_library()
            && bitcode::is_needed(self.toolchain, self.sources().count(), &self.recipe_flags())
    }

    pub fn is_static_library(&self) -> bool {
        self.settings.target_type == TargetType::StaticLibrary
            && !self.settings.has(BuildOption::SyntaxOnly)
    }

    /// Whether the target is a static library of which the compiler makes only an object.
    pub fn needs_archiver(&self, conventions: Conventions) -> bool {
        conventions == Conventions::Current
            && self.is_static_library()
            && self.toolchain.dialect == Dialect::Gdc
            && os::HAS_POSIX_SHELL
    }

    /// The flags with which bitcode is turned into objects.
    pub fn code_generation_flags(&self, disk: &Disk) -> Vec<String> {
        let flags = [self.option_flags(), self.recipe_flags()].concat();
        bitcode::later_flags(flags, &SandboxPath::new(self.cwd), disk)
    }

    /// Makes the target's static library of the objects in the step's input folder.
    pub fn archive(&self, flags: &[String]) -> CommandLine {
        let output = file_name(self.settings, self.toolchain).unwrap_or_default();
        let mut line = CommandLine::default();
        line.extend(flags);
        line.extend(["-lib"]);
        line.extend(self.toolchain.dialect.output(&format!("{STEP_OUT}/{output}")));
        line.arguments.push(Argument::StagedFiles);
        CommandLine { output: Some(output), ..line }
    }

    /// The start of every command line that compiles: all flags but those that say what to write.
    fn compile_flags(&self, libraries: &Libraries, conventions: Conventions) -> CommandLine {
        let toolchain = self.toolchain;
        let setting_flags = self.setting_flags();
        let mut recipe_flags = self.recipe_flags();
        let is_current = conventions == Conventions::Current;
        if is_current && toolchain.is_ldc() {
            recipe_flags = without_object_cache(recipe_flags);
        }
        let implied_places = self.implied_places(&[&setting_flags[..], &recipe_flags].concat());
        let mut line = CommandLine::default();
        let setting_flags = self.redirected(setting_flags, &mut line.side_files);
        line.extend(setting_flags);
        if let Libraries::FoundBy(step) = libraries {
            line.arguments.push(Argument::PreprocessorFlags(*step));
        }
        let own_flags =
            self.redirected([recipe_flags, implied_places].concat(), &mut line.side_files);
        line.extend(own_flags);
        if is_current && toolchain.dialect == Dialect::Gdc && os::HAS_POSIX_SHELL {
            self.place_auxiliary_files(&mut line);
        }
        line
    }

    /// Whether compiling the target writes further files at places that its flags name.
    pub fn writes_side_files(&self) -> bool {
        !self.compile_flags(&Libraries::default(), Conventions::Current).side_files.is_empty()
    }

    /// Whether the compiler is LDC under its own command line, and not behind `ldmd2`.
    pub fn is_ldc_itself(&self) -> bool {
        self.toolchain.dialect == Dialect::Ldc
    }

    /// The flag that tells the compiler in which file a module is.
    pub fn module_file_flag(&self, module: &str, file: &str) -> String {
        let flag = if self.toolchain.dialect == Dialect::Gdc { "-fmodule-file" } else { "-mv" };
        // The flag also moves the modules below this one, and the compiler adds the ending itself.
        let place = file.strip_suffix("/package.d").or(file.strip_suffix(".d")).unwrap_or(file);
        format!("{flag}={module}={}", self.path(place))
    }

    /// Compiles only some of the target's files: into one object, or for a library into one each.
    pub fn compile_part(&self, number: usize, files: &[String], flags: &[String]) -> CommandLine {
        let dialect = self.toolchain.dialect;
        let mut line = self.compile_flags(&Libraries::default(), Conventions::Current);
        line.extend(flags);
        line.extend(["-c"]);
        if self.is_static_library() {
            line.extend(["-oq".to_owned(), format!("-od{STEP_OUT}")]);
        } else {
            let name = format!("{}.part{number}", self.settings.target_name);
            let output = object_name(&name, self.toolchain);
            line.extend(dialect.output(&format!("{STEP_OUT}/{output}")));
            line.output = Some(output);
        }
        if dialect != Dialect::Gdc {
            line.extend(["-vcolumns"]);
        }
        line.extend(files.iter().map(|file| self.path(file)));
        line
    }

    /// Compiles all of the target's files.
    pub fn compile(&self, libraries: &Libraries, conventions: Conventions) -> CommandLine {
        let Self { toolchain, settings, .. } = self;
        let dialect = toolchain.dialect;
        let mut line = self.compile_flags(libraries, conventions);
        line.output = match settings.target_type {
            _ if settings.has(BuildOption::SyntaxOnly) => None,
            _ if self.goes_through_bitcode(conventions) => {
                line.extend(["-c", "--output-bc", "-oq"]);
                line.extend([format!("-od{STEP_OUT}/{}", bitcode::FOLDER)]);
                None
            }
            kind if kind.is_linked() || self.needs_archiver(conventions) => {
                Some(object_name(&settings.target_name, toolchain))
            }
            _ => file_name(settings, toolchain),
        };
        if let Some(output) = line.output.clone() {
            line.extend(self.output_kind_flags());
            line.extend(dialect.output(&format!("{STEP_OUT}/{output}")));
            if conventions == Conventions::BundleVersion1 {
                line.extend(self.flags_that_keep_ldcs_bytes());
            }
        }
        if dialect != Dialect::Gdc {
            line.extend(["-vcolumns"]);
        } else if conventions == Conventions::Current && self.makes_gcc_random() {
            line.extend([format!("-frandom-seed={}", settings.target_name)]);
        }
        line.extend(self.sources().map(|file| self.source_path(file, conventions)));
        line
    }

    fn place_auxiliary_files(&self, line: &mut CommandLine) {
        let name = &self.settings.target_name;
        let flags = gcc::auxiliary_flags(&self.flags(), name, &side_file_output(self.cwd));
        if !flags.is_empty() {
            // The files are named after the target. This entry has their folder made.
            line.side_files.push(SandboxPath::new(self.cwd).child(name));
            line.extend(flags);
        }
    }

    /// GCC stamps coverage data, and names the sections for link-time optimisation, at random.
    fn makes_gcc_random(&self) -> bool {
        let flags = [self.option_flags(), self.recipe_flags()].concat();
        let starts = ["-flto", "-ftest-coverage", "-fprofile", "--coverage", "-coverage", "@"];
        flags.iter().any(|flag| starts.iter().any(|start| flag.starts_with(start)))
            && !flags.iter().any(|flag| flag.starts_with("-frandom-seed"))
    }

    fn output_kind_flags(&self) -> Vec<String> {
        if self.settings.target_type != TargetType::StaticLibrary {
            return vec!["-c".to_owned()];
        }
        match self.toolchain.dialect {
            Dialect::Ldc => vec!["-lib".into(), "-oq".into(), format!("-od={STEP}/objects")],
            Dialect::Dmd if self.toolchain.is_ldc() => {
                vec!["-lib".into(), format!("-od{STEP}/objects")]
            }
            Dialect::Dmd => vec!["-lib".to_owned()],
            Dialect::Gdc => vec!["-c".to_owned()],
        }
    }

    /// When one LDC process writes many objects, their bytes follow its memory addresses, which every
    /// flag moves. So an old bundle gets this flag, though nothing reads the list that it asks for.
    fn flags_that_keep_ldcs_bytes(&self) -> Option<String> {
        let is_needed = self.toolchain.is_ldc() && self.toolchain.frontend >= 2096;
        is_needed.then(|| format!("-makedeps={STEP}/inputs.make"))
    }

    /// Links the target. `own` are its objects and `below` are its dependencies' libraries, all by
    /// their paths in the step's input folder.
    pub fn link(
        &self,
        own: &[String],
        below: &[String],
        libraries: &Libraries,
        conventions: Conventions,
    ) -> CommandLine {
        let Self { toolchain, settings, .. } = self;
        let dialect = toolchain.dialect;
        let output = file_name(settings, toolchain).unwrap_or_default();
        let mut line = CommandLine { output: Some(output.clone()), ..CommandLine::default() };
        line.extend(dialect.output(&format!("{STEP_OUT}/{output}")));
        if settings.target_type == TargetType::DynamicLibrary {
            line.extend(["-shared"]);
            let has_shared_phobos = !toolchain.is_for("windows") && !toolchain.is_for("osx");
            if toolchain.platform.compiler == "dmd" && has_shared_phobos {
                line.extend(["-defaultlib=libphobos2.so"]);
            }
        }
        let staged = |name: &String| format!("{STEP_IN}/{name}");
        line.extend(own.iter().map(staged));
        line.extend(self.linker_files().map(|file| self.path(file)));
        line.extend(below.iter().map(staged));

        let mut lflags = self.linker_flags(&output, &mut line.side_files);
        if conventions == Conventions::Current {
            lflags.extend(self.flags_that_find(below));
        }
        if let Libraries::Plain(names) = libraries {
            if toolchain.is_for("windows") && dialect == Dialect::Dmd {
                line.extend(names.iter().map(|name| format!("{name}.lib")));
            } else {
                lflags.extend(names.iter().map(|name| format!("-l{name}")));
            }
        }
        line.extend(lflags.iter().flat_map(|flag| dialect.to_linker(flag)));
        if let Libraries::FoundBy(step) = libraries {
            line.arguments.push(Argument::LinkerFlags(*step));
        }
        let mut driver_flags = [self.option_flags(), self.recipe_flags()].concat();
        driver_flags.retain(|flag| dialect.is_for_linking(flag));
        let driver_flags = self.redirected(driver_flags, &mut line.side_files);
        line.extend(driver_flags);
        if let Libraries::FoundBy(step) = libraries {
            line.arguments.push(Argument::DriverFlags(*step));
        }
        if let (Some(runtime), Conventions::Current) = (&toolchain.shared_runtime, conventions) {
            line.extend(runtime.link_arguments(&line.known_words(), layout::TOOLCHAIN));
        }
        line
    }

    /// The dynamic libraries among `below` are delivered beside a program, and installed in `lib`
    /// beside its `bin`. These flags make it look in both places when it starts.
    fn flags_that_find(&self, below: &[String]) -> Vec<String> {
        if !below.iter().any(|file| file.ends_with(".so") || file.ends_with(".dylib")) {
            return Vec::new();
        }
        let own_folder = if self.toolchain.is_for("darwin") { "@loader_path" } else { "$ORIGIN" };
        let folders = [own_folder.to_owned(), format!("{own_folder}/../lib")];
        folders.into_iter().flat_map(|folder| ["-rpath".to_owned(), folder]).collect()
    }

    /// The flags for the linker itself, apart from those for `libs`.
    fn linker_flags(&self, output: &str, side_files: &mut Vec<SandboxPath>) -> Vec<String> {
        let Self { toolchain, settings, .. } = self;
        let mut flags = Vec::new();
        let is_linux = toolchain.is_for("linux") && !toolchain.is_for("emscripten");
        if is_linux && toolchain.dialect != Dialect::Gdc {
            flags.push("--no-as-needed".to_owned());
        }
        flags.extend(self.flag_against_timestamps().map(str::to_owned));
        if settings.target_type == TargetType::DynamicLibrary {
            if toolchain.is_for("darwin") {
                flags.extend(["-install_name".to_owned(), format!("@rpath/{output}")]);
            } else if !toolchain.is_for("windows") {
                flags.extend(["-soname".to_owned(), output.to_owned()]);
            }
        }
        flags.extend(self.redirected(settings.lflags.iter().cloned().collect(), side_files));
        if toolchain.is_for("darwin") {
            for framework in settings.get(Key::Frameworks) {
                flags.extend(["-framework".to_owned(), framework.to_owned()]);
            }
        }
        flags
    }

    /// Linkers for Windows write the time into a program unless they are told not to.
    fn flag_against_timestamps(&self) -> Option<&'static str> {
        let toolchain = self.toolchain;
        let uses_optlink = toolchain.platform.architectures.iter().any(|name| name == "x86_omf");
        if !toolchain.is_for("windows") || uses_optlink {
            None
        } else if toolchain.is_for("mingw") || toolchain.dialect == Dialect::Gdc {
            Some("--no-insert-timestamp")
        } else {
            Some("/Brepro")
        }
    }

    /// The places that the settings' own flags make a compiler or a linker write to.
    pub fn side_files(&self) -> Vec<SandboxPath> {
        let flags = self.settings.dflags.iter().chain(self.settings.lflags.iter());
        let mut side_files = Vec::new();
        self.redirected(flags.cloned().collect(), &mut side_files);
        side_files
    }

    /// `-D`, `-H` and `-X` alone write in the working directory; naming that place lets it be redirected.
    fn implied_places(&self, flags: &[String]) -> Vec<String> {
        let first = self.sources().next().map_or("", layout::file_name);
        let json = format!("-Xf{}.json", first.rsplit_once('.').map_or(first, |(stem, _)| stem));
        let lacks_place = |switch: &str| {
            let is_place = |flag: &String| {
                flag.strip_prefix(switch).is_some_and(|rest| rest.starts_with(['d', 'f']))
            };
            flags.iter().any(|flag| flag == switch) && !flags.iter().any(is_place)
        };
        let places = [("-D", "-Dd.".to_owned()), ("-H", "-Hd.".to_owned()), ("-X", json)];
        places
            .into_iter()
            .filter(|(switch, _)| lacks_place(switch))
            .map(|(_, place)| place)
            .collect()
    }

    /// Steps cannot write among their sources, so further outputs go to the step's own folder first.
    /// The places that the flags named are added to `side_files`.
    fn redirected(&self, mut flags: Vec<String>, side_files: &mut Vec<SandboxPath>) -> Vec<String> {
        for flag in &mut flags {
            let Some(written) = written_place(flag) else { continue };
            let place = SandboxPath::new(self.cwd).join(written);
            if layout::is_within(&place, layout::TOP) && !layout::is_within(&place, STEP) {
                let start = &flag[..flag.len() - written.len()];
                *flag = format!("{start}{}", side_file_output(&place));
                side_files.push(place);
            }
        }
        flags
    }
}

/// Takes out LDC's `-cache` flags. That cache would be state that outlives a step, and a step
/// cannot write there.
fn without_object_cache(flags: Vec<String>) -> Vec<String> {
    let mut flags = flags.into_iter();
    let mut kept = Vec::new();
    while let Some(flag) = flags.next() {
        match flag.strip_prefix("--cache").or(flag.strip_prefix("-cache")) {
            // The folder is the next word.
            Some("") => drop(flags.next()),
            Some(rest) if rest.starts_with(['=', '-']) => {}
            _ => kept.push(flag),
        }
    }
    kept
}

/// Whether a flag makes the compiler or the linker write a further file or folder.
pub fn asks_for_side_file(flag: &str) -> bool {
    written_place(flag).is_some() || matches!(with_one_dash(flag), "-D" | "-H" | "-X")
}

/// The end of a flag that names a file or a folder for the compiler or the linker to write.
fn written_place(flag: &str) -> Option<&str> {
    let flag = with_one_dash(flag);
    let rest = WRITING_FLAGS.iter().find_map(|start| flag.strip_prefix(start))?;
    Some(rest.trim_start_matches('=')).filter(|path| !path.is_empty())
}

#[cfg(test)]
mod tests;
