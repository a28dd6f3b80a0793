//! Turns a target's `libs` into flags, with the help of pkg-config.
//!
//! What pkg-config answers depends on the machine, so the planner does not ask. It adds a step that
//! runs `command`, and the builder reads that step's output with `parse`.

use crate::plan::steps::{Argument, StepId};
use crate::{os, shell};

/// Where the flags for a target's `libs` come from.
pub enum Libraries {
    /// Each of these names stands for `-lNAME`.
    Plain(Vec<String>),
    /// This step asks pkg-config.
    FoundBy(StepId),
}

impl Default for Libraries {
    fn default() -> Self {
        Self::Plain(Vec::new())
    }
}

/// The flags that pkg-config gave.
#[derive(Clone, Debug, Default)]
pub struct LibraryFlags {
    /// For the linker.
    pub lflags: Vec<String>,
    /// For the compiler when it links.
    pub dflags: Vec<String>,
    /// For the C preprocessor.
    pub cflags: Vec<String>,
    /// Whether there was no pkg-config to ask.
    pub lacks_pkg_config: bool,
}

/// Prints a line that starts with `libs`, `cflags` or `plain` for each of its arguments, after one
/// that starts with `missing` if pkg-config is not installed.
const SCRIPT: &str = r#"
command -v pkg-config >/dev/null || echo missing pkg-config
for lib do
    if pkg-config --exists -- "$lib" 2>/dev/null; then name=$lib
    elif pkg-config --exists -- "lib$lib" 2>/dev/null; then name=lib$lib
    else printf 'plain %s\n' "$lib"; continue
    fi
    printf 'libs '; pkg-config --libs -- "$name" || exit
    printf 'cflags '; pkg-config --cflags -- "$name" || echo
done
"#;

/// The command that asks pkg-config about some libraries.
pub fn command(names: &[String]) -> Vec<Argument> {
    let start = os::SHELL.into_iter().chain([SCRIPT, "sh"]);
    start.chain(names.iter().map(String::as_str)).map(Argument::from).collect()
}

/// The libraries that such a command asks about, as one text.
pub fn names_in(command: &[String]) -> String {
    shell::join(command.get(os::SHELL.len() + 2..).unwrap_or_default())
}

/// Reads what that command printed.
pub fn parse(printed: &str) -> LibraryFlags {
    let mut libraries = LibraryFlags::default();
    let mut plain = Vec::new();
    for (kind, rest) in printed.lines().filter_map(|line| line.split_once(' ')) {
        let flags = shlex::split(rest).unwrap_or_default();
        match kind {
            "libs" => flags.iter().for_each(|flag| add_linker_flag(&mut libraries, flag)),
            "cflags" => libraries.cflags.extend(for_preprocessor(flags)),
            "missing" => libraries.lacks_pkg_config = true,
            _ => plain.push(format!("-l{rest}")),
        }
    }
    libraries.lflags.append(&mut plain);
    libraries
}

/// The flags that concern the preprocessor, each joined with its value, which may be the next word.
fn for_preprocessor(flags: Vec<String>) -> Vec<String> {
    const OPTIONS: [&str; 6] = ["-I", "-D", "-U", "-include", "-isystem", "-idirafter"];
    let mut flags = flags.into_iter();
    let mut kept = Vec::new();
    while let Some(flag) = flags.next() {
        if OPTIONS.iter().any(|option| flag.starts_with(option)) {
            let value = if OPTIONS.contains(&flag.as_str()) { flags.next() } else { None };
            kept.push(flag + &value.unwrap_or_default());
        }
    }
    kept
}

/// Packages written for D spell their flags for the D compiler, the others for a C compiler.
fn add_linker_flag(libraries: &mut LibraryFlags, flag: &str) {
    let bare = flag.strip_prefix("-L").filter(|rest| rest.starts_with('-')).unwrap_or(flag);
    if bare.starts_with("-defaultlib") {
        libraries.dflags.push(bare.to_owned());
    } else if bare == "-pthread" {
        libraries.lflags.push("-lpthread".to_owned());
    } else if let Some(list) = bare.strip_prefix("-Wl,") {
        libraries.lflags.extend(list.split(',').map(str::to_owned));
    } else if bare.starts_with("-l") {
        libraries.lflags.extend(bare.split(',').map(str::to_owned));
    } else {
        libraries.lflags.push(bare.to_owned());
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_preprocessor_flag_keeps_a_value_in_the_next_word() {
        let libraries =
            super::parse("cflags -isystem /usr/include/krb5 -pthread -DA=1 -I /a\\ b\n");
        assert_eq!(libraries.cflags, ["-isystem/usr/include/krb5", "-DA=1", "-I/a b"]);
    }
}
