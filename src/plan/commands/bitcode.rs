//! Builds a static library with LDC so that its bytes do not follow the compiler's addresses.
//!
//! When one LDC process writes several ELF objects, sections in the later ones get the flag
//! `SHF_GNU_RETAIN` wherever a new global happens to lie at the address of an earlier module's.
//! Bitcode is free of that. So one process writes bitcode for all modules, each module's object
//! comes from a process of its own, and a last one makes the archive. The library still has an
//! object for each module, so a module that nobody imports stays out of a program.

use crate::layout::{STEP, SandboxPath};
use crate::os;
use crate::plan::disk::Disk;
use crate::plan::steps::Argument;
use crate::toolchain::{Toolchain, with_one_dash};

/// The folder among a step's outputs that holds the bitcode files.
pub const FOLDER: &str = "bitcode";

/// Code generation gets a step for about this many source files, so that all cores have work.
const FILES_IN_A_STEP: usize = 6;
const MOST_STEPS: usize = 16;

/// A shell script that turns each bitcode file into an object. Its arguments are the step's folder,
/// the input files, `--`, and the compiler with its flags.
///
/// LDC writes nothing for a lone bitcode file, so each is compiled together with a module that
/// yields no code. That module is named `object`, which spares LDC reading the runtime's
/// `object.d`. Its file is named after the bitcode, since linkers show that name in their messages.
const SCRIPT: &str = r#"step=$1; shift
generate() {
    file=$1; name=${file##*/}; name=${name%.bc}
    while [ "$1" != -- ]; do shift; done; shift
    echo 'module object; pragma(LDC_no_moduleinfo);' >"$step/$name.d"
    "$@" -c "-of$step/out/$name.o" "$file" "$step/$name.d"
}
for input do
    case $input in --) break;; *.bc) generate "$input" "$@" || exit;; esac
done"#;

/// With these flags, LDC writes one object, or objects that hold no machine code.
const WITHOUT_MANY_OBJECTS: [&str; 2] = ["-singleobj", "-flto"];

/// Flag files that name each other are followed only so deep.
const DEEPEST_FLAG_FILE: usize = 8;

/// The flags that code generation does not get, and that may have their value in the next word.
const WITH_VALUE: [&str; 16] = [
    "-cache",
    "-Dd",
    "-Df",
    "-ftime-trace-file",
    "-HCd",
    "-HCf",
    "-Hd",
    "-Hf",
    "-I",
    "-J",
    "-L",
    "-mixin",
    "-od",
    "-of",
    "-Xcc",
    "-Xf",
];

/// The starts of flags that have done their work in the bitcode. A second time, some would
/// instrument the code twice, give the empty module code, or write their files again.
const DONE_IN_BITCODE: [&str; 24] = [
    "-cache",
    "-cov",
    "-D",
    "-deps",
    "-fdmd-trace-functions",
    "-finstrument-functions",
    "-fprofile",
    "-fsanitize",
    "-fsave-optimization-record",
    "-ftime-trace",
    "-gdwarf",
    "-gline-tables-only",
    "-H",
    "-i=",
    "-I",
    "-J",
    "-L",
    "-main",
    "-makedeps",
    "-mixin",
    "-od",
    "-of",
    "-output-",
    "-X",
];

fn is_source(word: &str) -> bool {
    !word.starts_with('-') && [".d", ".di", ".c", ".i"].iter().any(|ending| word.ends_with(ending))
}

/// Whether a flag may make the compiler generate code for more modules than a target's sources.
pub fn may_add_modules(flag: &str) -> bool {
    let flag = with_one_dash(flag);
    flag == "-i" || flag.starts_with("-i=") || flag.starts_with('@') || is_source(flag)
}

/// Whether a static library with so many source files and these flags must go through bitcode.
pub fn is_needed(toolchain: &Toolchain, source_files: usize, flags: &[String]) -> bool {
    let is_elf = !["windows", "darwin", "wasm"].iter().any(|system| toolchain.is_for(system));
    let flags = || flags.iter().map(|flag| with_one_dash(flag));
    let avoids_objects = |flag: &str| WITHOUT_MANY_OBJECTS.iter().any(|own| flag.starts_with(own));
    os::HAS_POSIX_SHELL
        && toolchain.is_ldc()
        && is_elf
        && (source_files > 1 || flags().any(may_add_modules))
        && !flags().any(avoids_objects)
}

/// Into how many steps code generation is divided. This never depends on the machine.
pub fn step_count(source_files: usize) -> usize {
    source_files.div_ceil(FILES_IN_A_STEP).clamp(1, MOST_STEPS)
}

/// Those of a target's flags that code generation and archiving are given. An unknown flag is kept,
/// since it may choose the processor or the relocation model. Flag files are found from `cwd`.
pub fn later_flags(flags: Vec<String>, cwd: &SandboxPath, disk: &Disk) -> Vec<String> {
    let mut words = with_flag_files_read(flags, cwd, disk, DEEPEST_FLAG_FILE).into_iter();
    let mut kept = Vec::new();
    while let Some(word) = words.next() {
        let flag = with_one_dash(&word);
        if WITH_VALUE.contains(&flag) {
            words.next();
        } else if !matches!(flag, "-g" | "-gc" | "-i" | "-v" | "-oq" | "-op")
            && !is_source(flag)
            && !DONE_IN_BITCODE.iter().any(|start| flag.starts_with(start))
        {
            kept.push(word);
        }
    }
    kept
}

/// Replaces each `@file` with the words in that file. A file that a hook has yet to write is left
/// as its `@file`.
fn with_flag_files_read(
    flags: Vec<String>,
    cwd: &SandboxPath,
    disk: &Disk,
    depth: usize,
) -> Vec<String> {
    let words_in = |flag: &str| {
        let file = cwd.join(flag.strip_prefix('@').filter(|_| depth > 0)?);
        let text = String::from_utf8(disk.read(&file).ok()??).ok()?;
        Some(with_flag_files_read(shlex::split(&text)?, cwd, disk, depth - 1))
    };
    flags.into_iter().flat_map(|flag| words_in(&flag).unwrap_or_else(|| vec![flag])).collect()
}

/// The command that turns each bitcode file in its input folder into an object.
pub fn command(flags: &[String]) -> Vec<Argument> {
    let mut command =
        Vec::from([os::SHELL[0], os::SHELL[1], SCRIPT, "sh", STEP].map(Argument::from));
    command.extend([Argument::StagedFiles, "--".into(), Argument::Compiler]);
    command.extend(flags.iter().map(Argument::from));
    command
}
