//! The command lines that compile and link a target.

use super::layout::{self, STEP, STEP_IN, STEP_OUT};
use super::settings::{BuildSettings, TargetType};
use crate::recipe::Key;
use crate::toolchain::{BuildOption, Dialect, Toolchain};

/// Where the compiler lists the files that it read.
pub const INPUT_LIST: &str = "inputs.make";

/// Among a step's outputs, the folder for files that flags ask for, each under its whole seen path.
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

pub fn is_side_file(output: &str) -> bool {
    output.strip_prefix(SIDE_FILES).is_some_and(|rest| rest.starts_with(layout::TOP))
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
            match windows && toolchain.dialect != Dialect::Gdc && !toolchain.is_for("mingw") {
                true => format!("{name}.lib"),
                false => format!("lib{name}.a"),
            }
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

/// What `libs` comes to, once pkg-config has been asked.
#[derive(Clone, Debug, Default)]
pub struct Libraries {
    /// For the linker.
    pub lflags: Vec<String>,
    /// For the compiler when it links.
    pub dflags: Vec<String>,
    /// For the C preprocessor.
    pub cflags: Vec<String>,
}

#[derive(Debug, Default)]
pub struct Invocation {
    pub arguments: Vec<String>,
    /// The file that it writes in the step's output folder, if any.
    pub output: Option<String>,
    /// The other places, as they would be without a sandbox, that flags make it write to.
    pub side_files: Vec<String>,
}

/// Writes command lines for one target, to be run in the folder `cwd`.
pub struct Commands<'a> {
    pub toolchain: &'a Toolchain,
    pub settings: &'a BuildSettings,
    pub cwd: &'a str,
}

impl Commands<'_> {
    pub fn sources(&self) -> impl Iterator<Item = &str> {
        self.settings.get(Key::SourceFiles).filter(|file| !self.toolchain.is_linker_file(file))
    }

    pub fn linker_files(&self) -> impl Iterator<Item = &str> {
        self.settings.get(Key::SourceFiles).filter(|file| self.toolchain.is_linker_file(file))
    }

    /// Whether the compiler can list the files that it reads.
    pub fn lists_inputs(&self) -> bool {
        let through_gdmd =
            self.toolchain.dialect == Dialect::Dmd && self.toolchain.platform.compiler == "gdc";
        self.toolchain.dialect == Dialect::Gdc || (self.toolchain.frontend >= 2096 && !through_gdmd)
    }

    /// Whether the linker names the files that it reads when given `-t`.
    pub fn linker_lists_inputs(&self) -> bool {
        !self.toolchain.is_for("windows")
    }

    /// Relative within the working directory, so that `__FILE__` reads as it does under dub.
    fn path(&self, path: &str) -> String {
        let short = layout::shortened(path, self.cwd);
        if short.starts_with(['-', '@']) { format!("./{short}") } else { short.to_owned() }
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

    pub fn compile(&self, libraries: &Libraries) -> Invocation {
        let Self { toolchain, settings, .. } = self;
        let dialect = toolchain.dialect;
        let mut flags = self.option_flags();
        let prefixed = |prefix: &'static str, key| {
            settings.get(key).map(move |value| format!("{prefix}{value}"))
        };
        flags.extend(prefixed(dialect.version_prefix(), Key::Versions));
        flags.extend(prefixed(dialect.debug_prefix(), Key::DebugVersions));
        let c_imports = if toolchain.preprocesses_c() { "-P-I" } else { "-I" };
        for (prefix, key) in [
            ("-I", Key::ImportPaths),
            (c_imports, Key::CImportPaths),
            ("-J", Key::StringImportPaths),
        ] {
            flags.extend(settings.get(key).map(|path| format!("{prefix}{}", self.path(path))));
        }
        flags.extend(libraries.cflags.iter().map(|flag| format!("-P{flag}")));
        flags.extend(self.recipe_flags());
        flags.extend(self.implied_places(&flags));
        let mut invocation = self.redirected(flags);

        invocation.output = match settings.target_type {
            _ if settings.has(BuildOption::SyntaxOnly) => None,
            kind if kind.is_linked() => Some(object_name(&settings.target_name, toolchain)),
            _ => file_name(settings, toolchain),
        };
        let arguments = &mut invocation.arguments;
        if let Some(output) = &invocation.output {
            arguments.extend(match (settings.target_type, dialect) {
                (TargetType::StaticLibrary, Dialect::Ldc) => {
                    vec!["-lib".to_owned(), "-oq".to_owned(), format!("-od={STEP}/objects")]
                }
                (TargetType::StaticLibrary, Dialect::Dmd) if toolchain.is_ldc() => {
                    vec!["-lib".to_owned(), format!("-od{STEP}/objects")]
                }
                (TargetType::StaticLibrary, Dialect::Dmd) => vec!["-lib".to_owned()],
                _ => vec!["-c".to_owned()],
            });
            arguments.extend(dialect.output(&format!("{STEP_OUT}/{output}")));
        }
        if self.lists_inputs() {
            if invocation.output.is_none() && dialect != Dialect::Gdc {
                // The list needs a target to name.
                arguments.extend(dialect.output(&format!("{STEP}/unused.o")));
            }
            arguments.extend(dialect.list_inputs(&format!("{STEP}/{INPUT_LIST}")));
        }
        if dialect != Dialect::Gdc {
            arguments.push("-vcolumns".to_owned());
        }
        arguments.extend(self.sources().map(|file| self.path(file)));
        invocation
    }

    /// `own` are the target's objects and `below` its dependencies, all in the step's input folder.
    pub fn link(&self, own: &[String], below: &[String], libraries: &Libraries) -> Invocation {
        let Self { toolchain, settings, .. } = self;
        let dialect = toolchain.dialect;
        let output = file_name(settings, toolchain).unwrap_or_default();
        let mut lflags = Vec::new();
        if toolchain.is_for("linux") && !toolchain.is_for("emscripten") && dialect != Dialect::Gdc {
            lflags.push("--no-as-needed".to_owned());
        }
        let mut flags = dialect.output(&format!("{STEP_OUT}/{output}"));
        if settings.target_type == TargetType::DynamicLibrary {
            flags.push("-shared".to_owned());
            if toolchain.platform.compiler == "dmd"
                && !toolchain.is_for("windows")
                && !toolchain.is_for("osx")
            {
                flags.push("-defaultlib=libphobos2.so".to_owned());
            }
            if toolchain.is_for("darwin") {
                lflags.extend(["-install_name".to_owned(), format!("@rpath/{output}")]);
            } else if !toolchain.is_for("windows") {
                lflags.extend(["-soname".to_owned(), output.clone()]);
            }
        }
        let staged = |name: &String| format!("{STEP_IN}/{name}");
        flags.extend(own.iter().map(staged));
        flags.extend(self.linker_files().map(|file| self.path(file)));
        flags.extend(below.iter().map(staged));

        let mut requested = self.redirected(settings.lflags.iter().cloned().collect());
        lflags.append(&mut requested.arguments);
        if toolchain.is_for("darwin") {
            lflags.extend(
                settings
                    .get(Key::Frameworks)
                    .flat_map(|name| ["-framework".to_owned(), name.to_owned()]),
            );
        }
        for flag in &libraries.lflags {
            match flag.strip_prefix("-l") {
                Some(name) if toolchain.is_for("windows") && dialect == Dialect::Dmd => {
                    flags.push(format!("{name}.lib"))
                }
                _ => lflags.push(flag.clone()),
            }
        }
        if self.linker_lists_inputs() {
            lflags.push("-t".to_owned());
        }
        flags.extend(lflags.iter().flat_map(|flag| dialect.to_linker(flag)));
        let compiler_flags = self.option_flags().into_iter().chain(self.recipe_flags());
        let mut shared =
            self.redirected(compiler_flags.filter(|flag| dialect.is_for_linking(flag)).collect());
        flags.append(&mut shared.arguments);
        flags.extend(libraries.dflags.iter().cloned());
        requested.side_files.append(&mut shared.side_files);
        Invocation { arguments: flags, output: Some(output), side_files: requested.side_files }
    }

    /// The places that the settings' own flags make a compiler or a linker write to.
    pub fn side_files(&self) -> Vec<String> {
        let flags = self.settings.dflags.iter().chain(self.settings.lflags.iter());
        self.redirected(flags.cloned().collect()).side_files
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
    fn redirected(&self, flags: Vec<String>) -> Invocation {
        let mut invocation = Invocation::default();
        for flag in flags {
            let single = if flag.starts_with("--") { &flag[1..] } else { &flag };
            let written = WRITING_FLAGS
                .iter()
                .find_map(|start| single.strip_prefix(start))
                .map(|rest| rest.trim_start_matches('='));
            let place = written
                .filter(|path| !path.is_empty())
                .map(|path| (path, layout::join(self.cwd, path)));
            match place.filter(|(_, place)| {
                layout::is_within(place, layout::TOP) && !layout::is_within(place, STEP)
            }) {
                Some((path, place)) => {
                    invocation.arguments.push(format!(
                        "{}{STEP_OUT}/{SIDE_FILES}{place}",
                        &flag[..flag.len() - path.len()]
                    ));
                    invocation.side_files.push(place);
                }
                None => invocation.arguments.push(flag),
            }
        }
        invocation
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recipe::Platform;

    fn dmd(system: &str) -> Toolchain {
        Toolchain {
            program: "/usr/bin/dmd".into(),
            dialect: Dialect::Dmd,
            platform: Platform {
                systems: vec![system.to_owned()],
                architectures: vec!["x86_64".to_owned()],
                compiler: "dmd".to_owned(),
            },
            version: "2.109.1".to_owned(),
            frontend: 2109,
            arch_flags: Vec::new(),
            maps_paths: false,
            files: Vec::new(),
            folders: Vec::new(),
            movable_prefix: None,
        }
    }

    fn settings(target_type: TargetType) -> BuildSettings {
        let mut settings =
            BuildSettings { target_type, target_name: "tide".to_owned(), ..Default::default() };
        settings.options.extend([
            BuildOption::ReleaseMode,
            BuildOption::Optimize,
            BuildOption::Inline,
            BuildOption::Pic,
        ]);
        settings.add(Key::SourceFiles, ["/p/source/a.d", "/p/c.o"]);
        settings.add(Key::ImportPaths, ["/p/source"]);
        settings.add(Key::CImportPaths, ["/p/include"]);
        settings.add(Key::Versions, ["Wet"]);
        settings.dflags.add(["-preview=in".to_owned(), "-L-s".to_owned()]);
        settings
    }

    #[test]
    fn dmd_compiles_a_library() {
        let commands = Commands {
            toolchain: &dmd("linux"),
            settings: &settings(TargetType::StaticLibrary),
            cwd: "/p",
        };
        assert_eq!(
            commands.compile(&Libraries::default()).arguments.join(" "),
            "-release -inline -O -fPIC -version=Wet -Isource -P-Iinclude -preview=in -L-s -lib \
             -of/dubseal/step/out/libtide.a -makedeps=/dubseal/step/inputs.make -vcolumns source/a.d"
        );
    }

    #[test]
    fn dmd_links_a_dynamic_library_against_the_shared_phobos() {
        let commands = Commands {
            toolchain: &dmd("linux"),
            settings: &settings(TargetType::DynamicLibrary),
            cwd: "/p",
        };
        let libraries = Libraries { lflags: vec!["-lz".to_owned()], ..Default::default() };
        assert_eq!(
            commands
                .link(&["tide.o".to_owned()], &["1/libwave.a".to_owned()], &libraries)
                .arguments
                .join(" "),
            "-of/dubseal/step/out/libtide.so -shared -defaultlib=libphobos2.so /dubseal/step/in/tide.o c.o \
             /dubseal/step/in/1/libwave.a -L--no-as-needed -L-soname -Llibtide.so -L-lz -L-t -L-s"
        );
    }

    #[test]
    fn dmd_on_windows_takes_libraries_as_files() {
        let commands = Commands {
            toolchain: &dmd("windows"),
            settings: &settings(TargetType::Executable),
            cwd: "/p",
        };
        let libraries = Libraries { lflags: vec!["-lws2_32".to_owned()], ..Default::default() };
        assert_eq!(
            commands.link(&["tide.obj".to_owned()], &[], &libraries).arguments.join(" "),
            "-of/dubseal/step/out/tide.exe /dubseal/step/in/tide.obj ws2_32.lib -L-s"
        );
    }
}
