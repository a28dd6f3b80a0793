//! Asks a compiler what it is and what it builds for.
//!
//! The compiler checks a small module whose `pragma(msg)` lines print one fact each, such as
//! `dubseal system linux`. With `-v` it also names its version, its program and its configuration.
//! The module is called `object`, so the compiler needs no runtime library for the target.

use super::installation::Installation;
use super::{Dialect, SharedRuntime, Toolchain};
use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::recipe::Platform;
use crate::{files, os};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

// In these tables, each entry is a version identifier that the compiler may define. Recipes know
// it by the same word in lower case, or by the word after `=`. `A+B` needs both identifiers.

const SYSTEMS: &str = "Windows linux Posix OSX OSX=darwin iOS iOS=darwin TVOS TVOS=darwin WatchOS \
    WatchOS=darwin FreeBSD OpenBSD NetBSD DragonFlyBSD BSD Solaris AIX Haiku Hurd Android Cygwin \
    MinGW WebAssembly=wasm Emscripten";

const ARCHITECTURES: &str = "X86 X86+CRuntime_DigitalMars=x86_omf X86+CRuntime_Microsoft=x86_mscoff \
    X86_64 ARM AArch64 ARM_Thumb ARM_SoftFloat ARM_HardFloat PPC PPC_SoftFP PPC_HardFP PPC64 IA64 \
    MIPS32 MIPS64 MIPS_O32 MIPS_N32 MIPS_O64 MIPS_N64 MIPS_EABI MIPS_SoftFloat MIPS_HardFloat SPARC \
    SPARC_V8Plus SPARC64 S390 S390X HPPA HPPA64 SH Alpha LoongArch32 LoongArch64 \
    LoongArch_SoftFloat LoongArch_HardFloat RISCV32 RISCV64 WebAssembly+D_LP64=wasm64";

const COMPILERS: &str = "DigitalMars=dmd GNU=gdc LDC";

impl Toolchain {
    /// Runs `program` to learn what it is. `scratch` is an empty folder for it to work in.
    pub fn probe(program: &Path, arch: Option<&str>, scratch: &Path) -> Result<Self> {
        let dialect = Dialect::of(program)?;
        let program = behind_links(program, dialect)?;
        let store_path = os::store_path();
        let system_path = os::system_path_with(&store_path);
        let probe = Probe { program: &program, dialect, scratch, system_path: &system_path };
        files::write(&scratch.join("object.d"), probe_source())?;

        let (answers, arch_flags) = probe.answers_for(arch)?;
        let platform = answers.platform();
        let frontend = answers.frontend().ok_or_else(|| {
            Error::failed(format!("{} does not answer as a D compiler", shown(&program)))
        })?;
        let version = match dialect {
            Dialect::Gdc => probe.run(["-dumpfullversion"]).unwrap_or_default().trim().to_owned(),
            Dialect::Ldc | Dialect::Dmd => answers.version(),
        };
        let maps_paths = probe.maps_paths(frontend);

        let own_programs: Vec<_> =
            std::iter::once(program.clone()).chain(answers.file("binary")).collect();
        let Installation { files, folders, movable_prefix } =
            Installation::find(&own_programs, answers.file("config"), &system_path);
        let shared_runtime = match &movable_prefix {
            Some(prefix) if platform.compiler == "ldc" && os::HAS_POSIX_SHELL => {
                SharedRuntime::probe(&probe, &arch_flags, prefix)?
            }
            _ => None,
        };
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
            shared_runtime,
            store_path,
        })
    }
}

/// A compiler that is being asked questions.
pub(super) struct Probe<'a> {
    program: &'a Path,
    dialect: Dialect,
    /// The compiler's working directory.
    pub scratch: &'a Path,
    system_path: &'a str,
}

impl Probe<'_> {
    /// Runs the compiler with none of the user's variables. Returns all that it printed if it
    /// succeeded, and otherwise why it failed.
    pub fn run<A: AsRef<OsStr>>(
        &self,
        arguments: impl IntoIterator<Item = A>,
    ) -> Result<String, String> {
        let mut command = Command::new(self.program);
        command.args(arguments).current_dir(self.scratch);
        command.env_clear().envs(os::essential_environment_with(self.system_path));
        command.envs(os::TEMPORARY_VARIABLES.iter().map(|name| (name, self.scratch)));
        command.env("LC_ALL", "C");
        let output = os::signals::output(&mut command).map_err(|cause| cause.to_string())?;
        let printed = [output.stdout, output.stderr].concat();
        let text = String::from_utf8_lossy(&printed).into_owned();
        if output.status.success() {
            Ok(text)
        } else {
            Err(format!("{}\n{}", output.status, text.trim_end()))
        }
    }

    /// The answers for an architecture, and the flags that select it.
    fn answers_for(&self, arch: Option<&str>) -> Result<(Answers, Vec<String>)> {
        let native = self.answers(&[])?;
        let Some(arch) = arch else { return Ok((native, Vec::new())) };
        let flags = vec![self.dialect.arch_flag(arch)?];
        let crossed = self.answers(&flags)?;
        // A triple can differ from the compiler's own in ways that no platform word shows.
        let is_triple = arch.contains('-');
        if is_triple || crossed.platform() != native.platform() {
            Ok((crossed, flags))
        } else {
            Ok((native, Vec::new()))
        }
    }

    fn answers(&self, arch_flags: &[String]) -> Result<Answers> {
        let check = [self.dialect.check_only(), "-v", "object.d"];
        let arguments = arch_flags.iter().map(String::as_str).chain(check);
        self.run(arguments).map(Answers).map_err(|cause| {
            Error::failed(format!("the compiler {} does not work: {cause}", shown(self.program)))
        })
    }

    fn maps_paths(&self, frontend: u32) -> bool {
        match self.dialect {
            Dialect::Gdc => true,
            Dialect::Ldc if frontend > 2100 => {
                self.run(["--help-hidden"]).is_ok_and(|help| help.contains("-fdebug-prefix-map"))
            }
            Dialect::Ldc | Dialect::Dmd => false,
        }
    }
}

/// The file behind any links, unless the link's name is what makes it this compiler.
fn behind_links(program: &Path, dialect: Dialect) -> Result<PathBuf> {
    let real = os::canonical(program).reading(program)?;
    let is_same_compiler = Dialect::of(&real).is_ok_and(|own| own == dialect);
    Ok(if is_same_compiler { real } else { files::normalize(program) })
}

/// The module that makes a compiler print its facts.
fn probe_source() -> String {
    let mut source = String::from("module object;\n");
    source += "pragma(msg, \"dubseal frontend \", __VERSION__);\n";
    let tables = [("system", SYSTEMS), ("architecture", ARCHITECTURES), ("compiler", COMPILERS)];
    for (fact, table) in tables {
        for entry in table.split_whitespace() {
            let (identifiers, word) = entry.split_once('=').unwrap_or((entry, entry));
            for identifier in identifiers.split('+') {
                source += &format!("version ({identifier}) ");
            }
            source += &format!("pragma(msg, \"dubseal {fact} {}\");\n", word.to_lowercase());
        }
    }
    // The tables cannot say that an identifier must be absent.
    source += "version (WebAssembly) { version (D_LP64) {} else ";
    source += "pragma(msg, \"dubseal architecture wasm32\"); }\n";
    source
}

/// What a compiler printed while it checked the probe's module with `-v`.
struct Answers(String);

impl Answers {
    /// The rest of each line that starts with the word or words `start`.
    fn after<'a>(&'a self, start: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        let start = format!("{start} ");
        self.0.lines().filter_map(move |line| line.strip_prefix(&start)).map(str::trim)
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

    /// The language version, which compilers print as a `long` literal such as `2100L`.
    fn frontend(&self) -> Option<u32> {
        let literal = self.fact("frontend").next()?;
        literal.trim_end_matches('L').parse().ok()
    }

    /// The number on a line such as `version v2.112.1` or `version 1.30.0 (DMD v2.100.1)`.
    fn version(&self) -> String {
        let line = self.after("version").next();
        let word = line.and_then(|line| line.split(' ').next());
        word.unwrap_or("0.0.0").trim_start_matches('v').to_owned()
    }

    /// The path on a line such as `config /etc/ldc2.conf (x86_64-pc-linux-gnu)`.
    fn file(&self, start: &str) -> Option<PathBuf> {
        let line = self.after(start).next()?;
        let without_remark = line.rsplit_once(" (").map_or(line, |(path, _)| path);
        let readings = [Path::new(line), Path::new(without_remark)];
        let existing = readings.into_iter().find(|path| path.is_absolute() && path.exists());
        existing.map(files::normalize)
    }
}
