//! LDC, GDC and DMD: finding one, asking what it is, and its flags.

mod dialect;
mod options;
mod probe;

pub use dialect::Dialect;
pub use options::{BuildOption, Options};

use crate::diagnostic::{Error, Result};
use crate::os;
use crate::recipe::Platform;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// Tried in this order when the user names no compiler.
const DEFAULT_COMPILERS: [&str; 3] = ["ldc2", "dmd", "gdc"];

/// What a compiler says about itself for one architecture.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Toolchain {
    pub program: PathBuf,
    pub dialect: Dialect,
    pub platform: Platform,
    pub version: String,
    /// The language version, such as 2100 for 2.100.
    pub frontend: u32,
    /// Flags that select the architecture; none where it is the compiler's own.
    pub arch_flags: Vec<String>,
    /// Whether the compiler can write other paths into debug information.
    pub maps_paths: bool,
    /// The compiler, its configuration, the linker and the libraries that they load.
    pub files: Vec<PathBuf>,
    /// The folders of its installation that lie outside the system's.
    pub folders: Vec<PathBuf>,
    /// The top of that installation, if it works from any other place too.
    pub movable_prefix: Option<PathBuf>,
}

impl Toolchain {
    pub fn is_for(&self, system: &str) -> bool {
        self.platform.systems.iter().any(|own| own == system)
    }

    pub fn is_ldc(&self) -> bool {
        self.platform.compiler == "ldc"
    }

    /// Whether the compiler runs the C preprocessor itself and takes flags for it.
    pub fn preprocesses_c(&self) -> bool {
        self.dialect != Dialect::Gdc && self.frontend >= 2103
    }

    /// Whether a source file goes to the linker and not to the compiler.
    pub fn is_linker_file(&self, file: &str) -> bool {
        let endings = match self.is_for("windows") {
            true => [".lib", ".obj", ".res", ".def"],
            false => [".a", ".o", ".so", ".dylib"],
        };
        endings.iter().any(|ending| file.ends_with(ending))
    }
}

/// The places where the compiler may be, in order: the one named, else `$DC`, else the usual ones.
pub fn candidates(named: Option<&str>) -> Vec<PathBuf> {
    let names = match chosen(named) {
        Some(name) if name == "ldc" => vec!["ldc2".to_owned()],
        Some(name) => vec![name],
        None => DEFAULT_COMPILERS.map(str::to_owned).to_vec(),
    };
    let path = std::env::var_os("PATH").unwrap_or_default();
    let places = |name: &String| match Path::new(name).components().count() {
        1 => os::programs_named(name, &path),
        _ => vec![PathBuf::from(name)],
    };
    names.iter().flat_map(places).filter_map(|path| std::path::absolute(path).ok()).collect()
}

/// The first of the `candidates` that is a program.
pub fn find(named: Option<&str>) -> Result<PathBuf> {
    candidates(named).into_iter().find(|path| os::is_program(path)).ok_or_else(|| {
        match chosen(named) {
            Some(name) => Error::input(format!("cannot find the compiler `{name}`")),
            None => Error::failed("no D compiler (ldc2, dmd or gdc) is on PATH"),
        }
        .help("install one, such as Debian's `ldc`, or give its path with --compiler")
    })
}

/// The compiler that the user asks for, by name or through `$DC`.
pub fn chosen(named: Option<&str>) -> Option<String> {
    let name = named.map(str::to_owned).or_else(|| std::env::var("DC").ok());
    name.filter(|name| !name.is_empty())
}
