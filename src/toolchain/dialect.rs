//! The three ways in which D compilers spell their command lines.

use crate::diagnostic::{Error, Result};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// Whose flags a program takes. The wrappers `ldmd2` and `gdmd` take DMD's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Dialect {
    Ldc,
    Gdc,
    Dmd,
}

/// The flags of LDC and DMD that matter when they link.
const LINKER_FLAGS: [&str; 11] = [
    "-g",
    "-gc",
    "-m32",
    "-m64",
    "-m32mscoff",
    "-mwasm64",
    "-shared",
    "-betterC",
    "-static",
    "-r",
    "-disable-linker-strip-dead",
];

/// The same, for flags that carry a value.
const LINKER_FLAG_PREFIXES: [&str; 13] = [
    "-L",
    "-Xcc=",
    "-defaultlib=",
    "-platformlib=",
    "-flto",
    "-fsanitize=",
    "-gcc=",
    "-link-",
    "-linker=",
    "-march=",
    "-mscrtlib=",
    "-mtriple=",
    "-conf=",
];

/// Spells a flag with one dash. LDC takes every flag with one or two.
pub fn with_one_dash(flag: &str) -> &str {
    if flag.starts_with("--") { &flag[1..] } else { flag }
}

impl Dialect {
    /// Tells the dialect from the program's name, as dub does.
    pub fn of(program: &Path) -> Result<Self> {
        let name = program.file_name().unwrap_or_default().to_string_lossy();
        let known = [("dmd", Self::Dmd), ("gdc", Self::Gdc), ("ldc", Self::Ldc)];
        let found = known.into_iter().find(|(part, _)| name.contains(part));
        found.map(|(_, dialect)| dialect).ok_or_else(|| {
            Error::input(format!("`{name}` is not a D compiler that dubseal knows"))
                .help("its name must contain ldc, gdc or dmd")
        })
    }

    fn pick(self, ldc: &'static str, gdc: &'static str, dmd: &'static str) -> &'static str {
        match self {
            Self::Ldc => ldc,
            Self::Gdc => gdc,
            Self::Dmd => dmd,
        }
    }

    /// The start of the flag that sets a version identifier.
    pub fn version_prefix(self) -> &'static str {
        self.pick("-d-version=", "-fversion=", "-version=")
    }

    /// The start of the flag that sets a debug identifier.
    pub fn debug_prefix(self) -> &'static str {
        self.pick("-d-debug=", "-fdebug=", "-debug=")
    }

    /// The flag that checks sources and writes nothing.
    pub fn check_only(self) -> &'static str {
        self.pick("-o-", "-fsyntax-only", "-o-")
    }

    /// The flags that name the file to write.
    pub fn output(self, file: &str) -> Vec<String> {
        match self {
            Self::Gdc => vec!["-o".to_owned(), file.to_owned()],
            Self::Ldc | Self::Dmd => vec![format!("-of{file}")],
        }
    }

    /// Hands one flag on to the linker.
    pub fn to_linker(self, flag: &str) -> Vec<String> {
        match self {
            _ if flag.is_empty() => Vec::new(),
            Self::Gdc => vec!["-Xlinker".to_owned(), flag.to_owned()],
            Self::Ldc | Self::Dmd => vec![format!("-L{flag}")],
        }
    }

    /// Whether a compiler flag matters when linking too. GCC's driver takes them all.
    pub fn is_for_linking(self, flag: &str) -> bool {
        let flag = with_one_dash(flag);
        self == Self::Gdc
            || LINKER_FLAGS.contains(&flag)
            || LINKER_FLAG_PREFIXES.iter().any(|prefix| flag.starts_with(prefix))
    }

    /// The flag that selects an architecture, given by dub's name for it or as a target triple.
    pub fn arch_flag(self, arch: &str) -> Result<String> {
        let flag = match (self, arch) {
            (Self::Ldc, "x86" | "x86_mscoff") => "-march=x86",
            (Self::Ldc, "x86_64") => "-march=x86-64",
            (Self::Ldc, "aarch64" | "powerpc64") => return Ok(format!("-march={arch}")),
            (Self::Ldc, _) if arch.contains('-') => return Ok(format!("-mtriple={arch}")),
            (Self::Gdc, "arm") => "-marm",
            (Self::Gdc, "arm_thumb") => "-mthumb",
            (Self::Gdc | Self::Dmd, "x86") | (Self::Dmd, "x86_omf" | "x86_mscoff") => "-m32",
            (Self::Gdc | Self::Dmd, "x86_64") => "-m64",
            _ => {
                let known = self.pick(
                    "x86, x86_64, aarch64, powerpc64 or a target triple",
                    "x86, x86_64, arm or arm_thumb",
                    "x86 or x86_64",
                );
                return Err(Error::input(format!("unknown architecture `{arch}`"))
                    .help(format!("this compiler takes {known}")));
            }
        };
        Ok(flag.to_owned())
    }

    /// Makes the compiler write `to` in place of the folder `from`.
    pub fn map_path(self, from: &str, to: &str) -> String {
        let flag = self.pick("-fdebug-prefix-map", "-ffile-prefix-map", "-fdebug-prefix-map");
        format!("{flag}={from}={to}")
    }

    /// One argument as a line of a response file, which a compiler reads when given `@FILE`.
    pub fn quote(self, argument: &str) -> String {
        if self == Self::Gdc {
            // GCC takes every backslash as an escape.
            let escaped = argument.replace('\\', r"\\").replace('"', "\\\"");
            return format!("\"{escaped}\"\n");
        }
        // LDC and DMD take backslashes as escapes only before a quote, the closing one included.
        let mut escaped = String::new();
        let mut backslashes = 0;
        for character in argument.chars() {
            if character == '"' {
                escaped += &"\\".repeat(backslashes + 1);
            }
            escaped.push(character);
            backslashes = if character == '\\' { backslashes + 1 } else { 0 };
        }
        escaped += &"\\".repeat(backslashes);
        format!("\"{escaped}\"\n")
    }
}
