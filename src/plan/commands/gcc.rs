//! What GDC needs beyond other compilers: places for its auxiliary files, and an archiver.
//!
//! GCC writes coverage notes and split debug information beside the object, and puts those paths in
//! the object. A step's output folder is gone afterwards, so both kinds of file are sent to the
//! project's folder, as other files that flags ask for are.

use crate::os;
use crate::plan::settings::Environment;
use crate::plan::steps::Argument;
use std::path::Path;

/// The flag that moves debug information from the object to a `.dwo` file.
pub const SPLIT_DWARF: &str = "-gsplit-dwarf";

/// The starts of flags with which a program writes counts to a `.gcda` file.
const COUNTING: [&str; 4] =
    ["-fprofile-arcs", "-fprofile-generate", "-ftest-coverage", "--coverage"];

/// The starts of other flags with which the compiler proper writes an auxiliary file.
const DUMPING: [&str; 5] =
    ["-fdump-", "-fstack-usage", "-fcallgraph-info", "-fsave-optimization-record", "-save-temps"];

/// A shell script that runs the `ar` which belongs to a compiler. Its arguments are the compiler,
/// and then the arguments for `ar`.
const ARCHIVE_SCRIPT: &str = r#"exec "$("$0" -print-prog-name=ar)" "$@""#;

fn has_any(flags: &[String], starts: &[&str]) -> bool {
    flags.iter().any(|flag| starts.iter().any(|start| flag.starts_with(start)))
}

/// Whether a program that is compiled with these flags writes counts.
pub fn writes_counts(flags: &[String]) -> bool {
    has_any(flags, &COUNTING)
}

/// The further flags that send the auxiliary files of the target `name` to `folder`, if it has any.
pub fn auxiliary_flags(flags: &[String], name: &str, folder: &str) -> Vec<String> {
    if writes_counts(flags) {
        // Without a seed, the notes and the object are stamped with the time.
        let seed = format!("-frandom-seed={name}");
        return vec!["-dumpdir".to_owned(), format!("{folder}/"), seed];
    }
    if !has_any(flags, &[SPLIT_DWARF]) || has_any(flags, &DUMPING) || folder.contains([',', '\'']) {
        return Vec::new();
    }
    // A debugger searches for a `.dwo` file only if the object names it by a relative path. objcopy
    // writes the file at that same path, so it alone runs in the folder.
    let script = format!(r#"case $0 in *objcopy) cd '{folder}' || exit;; esac; exec "$0" "$@""#);
    let wrapper = format!("{},{script}", os::SHELL.join(","));
    vec!["-dumpdir".to_owned(), "./".to_owned(), "-wrapper".to_owned(), wrapper]
}

/// The variables with which a program writes its counts to the folder `host`, in place of the
/// sandbox's `folder` that was compiled into it.
pub fn count_variables(folder: &str, host: &Path) -> Environment {
    let depth = folder.split('/').filter(|name| !name.is_empty()).count();
    Environment::from([
        ("GCOV_PREFIX".to_owned(), host.to_string_lossy().into_owned()),
        ("GCOV_PREFIX_STRIP".to_owned(), depth.to_string()),
    ])
}

/// The command that makes the archive `output` of the objects in its input folder.
pub fn archive_command(output: &str) -> Vec<Argument> {
    let mut command = Vec::from_iter(os::SHELL.map(Argument::from));
    command.extend([ARCHIVE_SCRIPT.into(), Argument::Compiler]);
    command.extend(["rcsD".into(), output.into(), Argument::StagedFiles]);
    command
}
