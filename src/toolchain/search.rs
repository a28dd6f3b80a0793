//! Finds the compiler that the user means, and the configuration of theirs that a build leaves out.

use super::{Dialect, Toolchain};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::os;
use std::path::{Path, PathBuf};

/// These are tried in order when the user names no compiler.
const DEFAULT_COMPILERS: [&str; 3] = ["ldc2", "dmd", "gdc"];

/// The compiler that the user asks for, by name or through `$DC`.
pub fn chosen(named: Option<&str>) -> Option<String> {
    let name = named.map(str::to_owned).or_else(|| std::env::var("DC").ok());
    name.filter(|name| !name.is_empty())
}

/// The places where the compiler may be, in order: the one named, else `$DC`, else the usual ones.
pub fn candidates(named: Option<&str>) -> Vec<PathBuf> {
    let names = match chosen(named) {
        Some(name) if name == "ldc" => vec!["ldc2".to_owned()],
        Some(name) => vec![name],
        None => DEFAULT_COMPILERS.map(str::to_owned).to_vec(),
    };
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let mut places = Vec::new();
    for name in names {
        let is_bare_name = Path::new(&name).components().count() == 1;
        if is_bare_name {
            places.extend(os::programs_named(&name, &search_path));
        } else {
            places.push(PathBuf::from(os::program_file(&name)));
        }
    }
    places.into_iter().filter_map(|place| std::path::absolute(place).ok()).collect()
}

/// The first of the [`candidates`] that is a program.
pub fn find(named: Option<&str>) -> Result<PathBuf> {
    if let Some(program) = candidates(named).into_iter().find(|path| os::is_program(path)) {
        return Ok(program);
    }
    let error = match chosen(named) {
        Some(name) => Error::input(format!("cannot find the compiler `{name}`")),
        None => Error::failed("no D compiler (ldc2, dmd or gdc) is on PATH"),
    };
    Err(error.help("install one, such as Debian's `ldc`, or give its path with --compiler"))
}

impl Toolchain {
    /// A warning if the compiler would read a configuration in the user's home folder under dub.
    /// Steps have an empty home folder, so it has no effect on them.
    pub fn personal_configuration_warning(&self) -> Option<Diagnostic> {
        let home = PathBuf::from(std::env::var_os("HOME")?);
        let personal = if self.is_ldc() {
            // LDC prefers a configuration beside its program to the user's.
            let beside_program = self.program.with_file_name("ldc2.conf");
            if self.files.contains(&beside_program) {
                return None;
            }
            home.join(".ldc/ldc2.conf")
        } else if self.dialect == Dialect::Dmd && self.platform.compiler == "dmd" {
            home.join("dmd.conf")
        } else {
            return None;
        };
        if !personal.exists() || self.files.contains(&personal) {
            return None;
        }
        let message =
            format!("{} is not used, since builds do not see your home folder", personal.display());
        let help = "put its flags in the recipe's dflags and lflags, or in the configuration \
                    that is installed with the compiler";
        Some(Diagnostic::new(message).help(help))
    }
}
