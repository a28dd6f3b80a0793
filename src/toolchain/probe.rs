//! Asks a compiler what it builds for and which files it is made of.

use super::{Dialect, Toolchain};
use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::recipe::Platform;
use crate::{files, os};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Version identifiers; the suffix word is the identifier in lower case unless given after `=`.
const SYSTEMS: &str = "Windows linux Posix OSX OSX=darwin iOS iOS=darwin TVOS TVOS=darwin WatchOS \
    WatchOS=darwin FreeBSD OpenBSD NetBSD DragonFlyBSD BSD Solaris AIX Haiku Hurd Android Cygwin \
    MinGW WebAssembly=wasm Emscripten";

/// `A+B` needs both identifiers.
const ARCHITECTURES: &str = "X86 X86+CRuntime_DigitalMars=x86_omf X86+CRuntime_Microsoft=x86_mscoff \
    X86_64 ARM AArch64 ARM_Thumb ARM_SoftFloat ARM_HardFloat PPC PPC_SoftFP PPC_HardFP PPC64 IA64 \
    MIPS32 MIPS64 MIPS_O32 MIPS_N32 MIPS_O64 MIPS_N64 MIPS_EABI MIPS_SoftFloat MIPS_HardFloat SPARC \
    SPARC_V8Plus SPARC64 S390 S390X HPPA HPPA64 SH Alpha LoongArch32 LoongArch64 \
    LoongArch_SoftFloat LoongArch_HardFloat RISCV32 RISCV64 WebAssembly+D_LP64=wasm64";

const COMPILERS: &str = "DigitalMars=dmd GNU=gdc LDC";

/// The programs that a D compiler starts.
const HELPERS: [&str; 6] = ["cc", "as", "ld", "ld.bfd", "ld.gold", "ld.lld"];

/// The folders of an installation that a compiler needs.
const INSTALLED: [&str; 12] = [
    "bin", "bin32", "bin64", "etc", "import", "include", "lib", "lib32", "lib64", "libexec",
    "linux", "src",
];

impl Toolchain {
    /// Runs `program`, with `scratch` as its working directory.
    pub fn probe(program: &Path, arch: Option<&str>, scratch: &Path) -> Result<Self> {
        let dialect = Dialect::of(program)?;
        let program = behind_links(program, dialect)?;
        files::write(&scratch.join("object.d"), probe_source())?;
        let ask = |flags: &[String]| {
            let mut command = compiler_command(&program, scratch);
            let text = output(command.args(flags).args([dialect.check_only(), "-v", "object.d"]));
            text.map(Answers).map_err(|cause| {
                Error::failed(format!("the compiler {} does not work: {cause}", shown(&program)))
            })
        };
        let mut answers = ask(&[])?;
        let mut arch_flags = Vec::new();
        if let Some(arch) = arch {
            let flags = vec![dialect.arch_flag(arch)?];
            let crossed = ask(&flags)?;
            if arch.contains('-') || crossed.platform() != answers.platform() {
                (answers, arch_flags) = (crossed, flags);
            }
        }
        let platform = answers.platform();
        let said =
            |flag: &str| output(compiler_command(&program, scratch).arg(flag)).unwrap_or_default();
        let frontend = answers
            .fact("frontend")
            .next()
            .and_then(|text| text.trim_end_matches('L').parse().ok());
        let frontend = frontend.ok_or_else(|| {
            Error::failed(format!("{} does not answer as a D compiler", shown(&program)))
        })?;
        let version = match dialect {
            Dialect::Gdc => said("-dumpfullversion").trim().to_owned(),
            _ => answers.version(),
        };
        let maps_paths = match dialect {
            Dialect::Gdc => true,
            Dialect::Ldc => frontend > 2100 && said("--help-hidden").contains("-fdebug-prefix-map"),
            Dialect::Dmd => false,
        };
        let Installation { files, folders, movable_prefix } =
            Installation::find(&program, &answers);
        Ok(Self {
            program,
            dialect,
            platform,
            version,
            frontend,
            arch_flags,
            maps_paths,
            files,
            folders,
            movable_prefix,
        })
    }
}

/// The file behind any links, unless the link's name is what makes it this compiler.
fn behind_links(program: &Path, dialect: Dialect) -> Result<PathBuf> {
    let real = program.canonicalize().reading(program)?;
    let same = Dialect::of(&real).is_ok_and(|own| own == dialect);
    Ok(if same { real } else { files::normalize(program) })
}

fn probe_source() -> String {
    let mut source =
        String::from("module object;\npragma(msg, \"dubseal frontend \", __VERSION__);\n");
    for (fact, table) in
        [("system", SYSTEMS), ("architecture", ARCHITECTURES), ("compiler", COMPILERS)]
    {
        for row in table.split_whitespace() {
            let (identifiers, word) = row.split_once('=').unwrap_or((row, row));
            source.extend(
                identifiers.split('+').map(|identifier| format!("version ({identifier}) ")),
            );
            source += &format!("pragma(msg, \"dubseal {fact} {}\");\n", word.to_lowercase());
        }
    }
    source
        + "version (WebAssembly) { version (D_LP64) {} else pragma(msg, \"dubseal architecture wasm32\"); }\n"
}

fn compiler_command(program: &Path, scratch: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(scratch).env_clear().envs(os::essential_environment()).env("LC_ALL", "C");
    command
}

/// Everything that a successful command printed, or why it failed.
fn output(command: &mut Command) -> Result<String, String> {
    let output = os::signals::output(command).map_err(|cause| cause.to_string())?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    if output.status.success() {
        Ok(text)
    } else {
        Err(format!("{}\n{}", output.status, text.trim_end()))
    }
}

/// What `-v` and the probe's messages printed.
struct Answers(String);

impl Answers {
    fn after<'a>(&'a self, start: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        let start = format!("{start} ");
        self.0.lines().filter_map(move |line| Some(line.strip_prefix(&start)?.trim()))
    }

    fn fact<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.after(&format!("dubseal {name}"))
    }

    fn platform(&self) -> Platform {
        Platform {
            systems: self.fact("system").map(str::to_owned).collect(),
            architectures: self.fact("architecture").map(str::to_owned).collect(),
            compiler: self.fact("compiler").collect(),
        }
    }

    fn version(&self) -> String {
        let word = self.after("version").next().and_then(|line| line.split(' ').next());
        word.unwrap_or("0.0.0").trim_start_matches('v').to_owned()
    }

    /// The file on a line such as `config /etc/ldc2.conf (x86_64-pc-linux-gnu)`.
    fn file(&self, start: &str) -> Option<PathBuf> {
        let line = self.after(start).next()?;
        let bare = line.rsplit_once(" (").map_or(line, |(path, _)| path);
        [line, bare]
            .into_iter()
            .map(Path::new)
            .find(|path| path.is_absolute() && path.exists())
            .map(files::normalize)
    }
}

struct Installation {
    files: Vec<PathBuf>,
    folders: Vec<PathBuf>,
    movable_prefix: Option<PathBuf>,
}

impl Installation {
    fn find(program: &Path, answers: &Answers) -> Self {
        let config = answers.file("config");
        let config_files = match &config {
            Some(dir) if dir.is_dir() => {
                files::list(dir).unwrap_or_default().into_iter().map(|(path, _)| path).collect()
            }
            _ => Vec::from_iter(config),
        };
        let own: Vec<_> =
            std::iter::once(program.to_owned()).chain(answers.file("binary")).collect();
        let helpers =
            HELPERS.iter().filter_map(|name| os::find_program(name, os::SYSTEM_PATH.as_ref()));
        let programs: Vec<_> = own.iter().cloned().chain(helpers).collect();
        let libraries =
            os::loaded_libraries(&programs).into_iter().map(|path| files::normalize(&path));
        let files: BTreeSet<_> =
            programs.into_iter().chain(libraries).chain(config_files.clone()).collect();

        let settings: String =
            config_files.iter().filter_map(|file| std::fs::read_to_string(file).ok()).collect();
        let named = paths_in(&settings);
        let prefixes: Vec<_> = own
            .iter()
            .filter(|file| !os::is_system(file))
            .filter_map(|file| prefix_of(file))
            .collect();
        let installed =
            prefixes.iter().flat_map(|prefix| INSTALLED.map(|folder| prefix.join(folder)));
        let mut folders: Vec<_> =
            installed.chain(named.iter().cloned()).chain(files.iter().cloned()).collect();
        folders.retain(|path| !os::is_system(path) && path.exists());
        folders.sort();
        folders.dedup_by(|inner, outer| inner.starts_with(outer));

        // A program that finds its runtime library through the installation's path must know the real one.
        let shares_runtime =
            settings.contains("\"-link-defaultlib-shared\"") && !settings.contains("rpath = \"\"");
        let movable_prefix = prefixes.first().cloned().filter(|prefix| {
            own.iter().all(|file| file.starts_with(prefix) && !is_script(file))
                && !named.iter().any(|path| path.starts_with(prefix))
                && !shares_runtime
        });
        Self { files: files.into_iter().collect(), folders, movable_prefix }
    }
}

/// The top of the installation that holds `PREFIX/bin/PROGRAM`, or DMD's `PREFIX/linux/bin64/dmd`.
fn prefix_of(program: &Path) -> Option<PathBuf> {
    let bin = program.ancestors().skip(1).find(|dir| {
        let name = dir.file_name().unwrap_or_default().to_string_lossy();
        ["bin", "bin32", "bin64", "libexec"].contains(&&*name)
    })?;
    let prefix = bin.parent()?;
    let prefix = if prefix.ends_with("linux") { prefix.parent()? } else { prefix };
    Some(prefix.to_owned())
}

/// The absolute paths in a compiler's configuration.
fn paths_in(settings: &str) -> Vec<PathBuf> {
    let lines = settings.lines().filter(|line| !line.trim_start().starts_with(['/', ';', '#']));
    let words = lines.flat_map(|line| match line.contains('"') {
        true => line.split('"').collect::<Vec<_>>(),
        false => line.split([' ', '=']).collect(),
    });
    let paths = words.map(|word| word.trim_start_matches("-I").trim_start_matches("-L"));
    paths
        .filter(|word| word.starts_with('/') && word.len() > 2 && !word.starts_with("//"))
        .map(|word| files::normalize(word.as_ref()))
        .collect()
}

fn is_script(program: &Path) -> bool {
    let mut start = [0; 2];
    let read = std::fs::File::open(program)
        .and_then(|mut file| std::io::Read::read_exact(&mut file, &mut start));
    read.is_ok() && &start == b"#!"
}
