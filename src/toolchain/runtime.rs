//! Links LDC's shared runtime so that programs find it after the build.
//!
//! LDC's official archives set `rpath` to a folder beside the compiler, and LDC writes that folder
//! into whatever links the shared runtime. A step sees the compiler at a fixed path that exists only
//! during builds, and no flag overrides `rpath`. So such a link tells LDC not to link the shared
//! runtime, and names the same parts itself, with the real folder as the search path.
//!
//! The parts are learnt from LDC itself, by having it link with a script in place of `cc`.

use super::probe::Probe;
use crate::diagnostic::{IoContext, Result};
use crate::{files, os};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// Stands in for `cc`, and prints each of its arguments on a line.
const PRINTING_LINKER: &str = "#!/bin/sh\nprintf 'dubseal link %s\\n' \"$@\"\n";

/// What LDC adds to a link against the shared druntime and Phobos. Bundles store this type.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SharedRuntime {
    /// The host's folder in which a linked program looks for the libraries.
    real_folder: PathBuf,
    /// The same folder, as a path from the top of the installation.
    folder: String,
    /// The libraries' names with no suffix, such as `phobos2-ldc`.
    libraries: Vec<String>,
    /// The object that registers a program or a library with the shared druntime, as a path from
    /// the top of the installation.
    registration: Option<String>,
    /// Whether LDC's configuration asks for the shared runtime even in programs.
    is_default: bool,
}

impl SharedRuntime {
    /// Returns `None` unless LDC points what it links at a folder within `prefix`.
    pub(super) fn probe(
        probe: &Probe,
        arch_flags: &[String],
        prefix: &Path,
    ) -> Result<Option<Self>> {
        let linker = probe.scratch.join("printing-linker");
        files::write(&linker, PRINTING_LINKER)?;
        os::set_mode(&linker, 0o755).writing(&linker)?;
        files::write(&probe.scratch.join("empty.o"), "")?;
        let linker_arguments = |flags: &[&str]| -> Vec<String> {
            let arguments = arch_flags.iter().map(String::as_str).chain(flags.iter().copied());
            let arguments = arguments.chain(["-gcc=./printing-linker", "empty.o"]);
            // This fails for targets that are not linked through `cc`, and those have no rpath.
            let printed = probe.run(arguments).unwrap_or_default();
            let words = printed.lines().filter_map(|line| line.strip_prefix("dubseal link "));
            words.map(str::to_owned).collect()
        };

        let arguments = linker_arguments(&["-link-defaultlib-shared"]);
        let Some(real_folder) = rpath_within(&arguments, prefix) else { return Ok(None) };
        let library = |word: &String| {
            let name = word.strip_prefix("-l")?.strip_suffix("-shared")?;
            Some(name.to_owned())
        };
        let registration = arguments.iter().find(|word| word.ends_with("/ldc_rt.dso.o"));
        let from_top = |path: &Path| files::relative(prefix, &files::normalize(path));
        Ok(Some(Self {
            folder: from_top(&real_folder),
            real_folder,
            libraries: arguments.iter().filter_map(library).collect(),
            registration: registration.map(|file| from_top(file.as_ref())),
            is_default: rpath_within(&linker_arguments(&[]), prefix).is_some(),
        }))
    }

    /// The libraries' folder for steps, which see the installation at `top`.
    pub(super) fn folder_below(&self, top: &str) -> String {
        format!("{top}/{}", self.folder)
    }

    /// The arguments to put after the `flags` of a link. There are none unless that link would use
    /// the shared runtime. Steps see the installation at `top`.
    pub fn link_arguments(&self, flags: &[String], top: &str) -> Vec<String> {
        let is_shared = match switch(flags, "link-defaultlib-shared") {
            _ if switch(flags, "static") == Some(true) => false,
            Some(asked) => asked,
            None => self.is_default || switch(flags, "shared") == Some(true),
        };
        // A recipe that brings its own configuration has its own rpath too.
        if !is_shared || value(flags, "conf").is_some() {
            return Vec::new();
        }

        let libraries = self.libraries_for(flags);
        let mut arguments = vec![
            "-link-defaultlib-shared=false".to_owned(),
            "-link-defaultlib-debug=false".to_owned(),
            format!("-defaultlib={}", libraries.join(",")),
        ];
        if !libraries.is_empty() {
            arguments.extend(self.registration.iter().map(|file| format!("{top}/{file}")));
            arguments.extend(["-L-rpath".to_owned(), format!("-L{}", self.real_folder.display())]);
        }
        arguments
    }

    /// The full names of the shared libraries that LDC would link, given these flags.
    fn libraries_for(&self, flags: &[String]) -> Vec<String> {
        if switch(flags, "betterC") == Some(true) {
            return Vec::new();
        }
        let names: Vec<&str> = match value(flags, "defaultlib") {
            Some(list) => list.split(',').filter(|name| !name.is_empty()).collect(),
            None => self.libraries.iter().map(String::as_str).collect(),
        };
        let is_debug = switch(flags, "link-defaultlib-debug") == Some(true);
        let suffix = if is_debug { "-debug-shared" } else { "-shared" };
        names.iter().map(|name| format!("{name}{suffix}")).collect()
    }
}

/// The search path among the arguments of `cc` that lies within `prefix`.
fn rpath_within(arguments: &[String], prefix: &Path) -> Option<PathBuf> {
    let written = arguments.iter().filter_map(|word| word.strip_prefix("-Wl,-rpath,"));
    written.map(|path| files::normalize(path.as_ref())).find(|path| path.starts_with(prefix))
}

/// The value of the last `-NAME=VALUE` among LDC's flags. A bare `-NAME` has the empty value.
fn value<'f>(flags: &'f [String], name: &str) -> Option<&'f str> {
    flags.iter().rev().find_map(|flag| {
        let flag = flag.strip_prefix("--").or_else(|| flag.strip_prefix('-'))?;
        let (own_name, value) = flag.split_once('=').unwrap_or((flag, ""));
        (own_name == name).then_some(value)
    })
}

/// Whether LDC's flags turn a switch on or off, if they mention it.
fn switch(flags: &[String], name: &str) -> Option<bool> {
    value(flags, name).map(|value| value != "0" && !value.eq_ignore_ascii_case("false"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    #[rstest]
    #[case("", None)]
    #[case("-shared", Some("std-shared,core-shared"))]
    #[case("--link-defaultlib-shared", Some("std-shared,core-shared"))]
    #[case("-shared -link-defaultlib-debug", Some("std-debug-shared,core-debug-shared"))]
    #[case("-shared -defaultlib=core", Some("core-shared"))]
    #[case("-shared -betterC", Some(""))]
    #[case("-shared -link-defaultlib-shared=false", None)]
    #[case("-link-defaultlib-shared -static", None)]
    #[case("-shared -conf=own.conf", None)]
    fn flags_choose_the_libraries(#[case] flags: &str, #[case] expected: Option<&str>) {
        let runtime = SharedRuntime {
            real_folder: "/opt/ldc/lib".into(),
            folder: "lib".to_owned(),
            libraries: vec!["std".to_owned(), "core".to_owned()],
            registration: None,
            is_default: false,
        };
        let flags: Vec<_> = flags.split_whitespace().map(str::to_owned).collect();
        let arguments = runtime.link_arguments(&flags, "/top");
        assert_eq!(value(&arguments, "defaultlib"), expected);
    }
}
