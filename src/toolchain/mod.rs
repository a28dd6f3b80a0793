//! LDC, GDC and DMD: finding a compiler, asking what it is, and spelling its flags.
//!
//! `search` turns the user's choice into a program. `probe` runs that program once, outside the
//! sandbox, and yields a [`Toolchain`]. As part of that, `installation` works out which files the
//! compiler is made of and whether they may appear at another path, and `runtime` learns how LDC
//! links its shared runtime. `dialect` and `options` hold each compiler's spelling of flags.

mod dialect;
mod installation;
mod options;
mod probe;
mod runtime;
mod search;

pub use dialect::{Dialect, with_one_dash};
pub use options::{BuildOption, Options};
pub use runtime::SharedRuntime;
pub use search::{candidates, chosen, find};

use crate::os;
use crate::recipe::Platform;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// A compiler, with all that is known about it when it builds for one architecture.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Toolchain {
    /// The compiler's absolute path on the host.
    pub program: PathBuf,
    /// Whose flags the program takes.
    pub dialect: Dialect,
    /// The words that recipes' platform suffixes are matched against.
    pub platform: Platform,
    /// The compiler's own version, such as `1.30.0`.
    pub version: String,
    /// The language version, such as 2100 for D 2.100.
    pub frontend: u32,
    /// The flags that select the architecture. There are none for the compiler's own.
    pub arch_flags: Vec<String>,
    /// Whether the compiler can write other paths into debug information than those it read.
    pub maps_paths: bool,
    /// The compiler, its configuration, the linker and the libraries that they load. A
    /// configuration that is a folder is listed along with the files in it.
    pub files: Vec<PathBuf>,
    /// The folders and single files that the compiler needs from outside the system's folders.
    pub folders: Vec<PathBuf>,
    /// The top of the compiler's installation, if it works from any other place too. Steps then
    /// see it at a fixed path, so that its real place does not reach the bytes.
    pub movable_prefix: Option<PathBuf>,
    /// How to link the shared runtime, if the compiler would write that fixed path into programs.
    #[serde(default)]
    pub shared_runtime: Option<SharedRuntime>,
    /// The folders of a Nix or Guix store that stand in for a system with no tools in `/usr/bin`.
    #[serde(default)]
    pub store_path: Vec<String>,
}

impl Toolchain {
    /// Whether the target is the system that recipes call `system`, such as `linux` or `posix`.
    pub fn is_for(&self, system: &str) -> bool {
        self.platform.systems.iter().any(|own| own == system)
    }

    /// Whether the compiler is LDC, under its own name or as `ldmd2`.
    pub fn is_ldc(&self) -> bool {
        self.platform.compiler == "ldc"
    }

    /// Whether the compiler runs the C preprocessor itself and takes flags for it.
    pub fn preprocesses_c(&self) -> bool {
        self.dialect != Dialect::Gdc && self.frontend >= 2103
    }

    /// Whether a source file goes to the linker and not to the compiler.
    pub fn is_linker_file(&self, file: &str) -> bool {
        let endings = if self.is_for("windows") {
            [".lib", ".obj", ".res", ".def"]
        } else {
            [".a", ".o", ".so", ".dylib"]
        };
        endings.iter().any(|ending| file.ends_with(ending))
    }

    /// The search path on which steps find the system's programs, such as `cc` and `cat`.
    pub fn system_path(&self) -> String {
        os::system_path_with(&self.store_path)
    }

    /// The variables that steps need for this toolchain's sake, beyond those that every step has.
    /// Steps see a movable installation at `top`.
    pub fn variables(&self, top: &str) -> Vec<(String, String)> {
        let mut variables = Vec::new();
        if !self.store_path.is_empty() {
            variables.push(("PATH".to_owned(), self.system_path()));
        }
        // What links the shared runtime looks for it in the real folder, which steps do not see.
        if let Some(runtime) = &self.shared_runtime {
            variables.push(("LD_LIBRARY_PATH".to_owned(), runtime.folder_below(top)));
        }
        variables
    }
}
