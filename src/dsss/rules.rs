//! The tables in `migrations/`, which say what each flag, identifier, import and error becomes.
//!
//! They are compiled into the program and parsed on first use. In each table the first rule that
//! matches applies. `migrations/README.md` describes the fields.

use super::status::Status;
use crate::recipe::{Key, SETTINGS};
use serde::{Deserialize, Deserializer};
use std::collections::BTreeMap;
use std::sync::LazyLock;

macro_rules! table {
    ($name:ident, $rule:ty, $file:literal) => {
        pub static $name: LazyLock<Vec<$rule>> = LazyLock::new(|| {
            let text = include_str!(concat!("../../migrations/", $file));
            serde_json::from_str(text).expect(concat!("migrations/", $file, " is valid"))
        });
    };
}

table!(FLAGS, FlagRule, "flags.json");
table!(VERSIONS, VersionRule, "versions.json");
table!(IMPORTS, ImportRule, "imports.json");
table!(MODULES, ModuleList, "modules.json");
table!(ERRORS, ErrorRule, "errors.json");

/// What one flag of rebuild, the build tool behind DSSS, becomes in a recipe.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FlagRule {
    /// One word or two, with at most one `*`.
    pub flag: String,
    #[serde(default, deserialize_with = "setting")]
    pub setting: Option<Key>,
    /// `*` stands for what it matched in the flag.
    #[serde(default)]
    pub values: Vec<String>,
    /// Whether `*` is a path.
    #[serde(default)]
    pub path: bool,
    /// The platforms on which the flag means anything; all if empty.
    #[serde(default)]
    pub only: Vec<String>,
    #[serde(default)]
    pub status: Status,
    pub note: Option<String>,
}

/// Reads the name that a setting has in dub.sdl.
fn setting<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Key>, D::Error> {
    let name = String::deserialize(from)?;
    match SETTINGS.iter().find(|setting| setting.sdl == name) {
        Some(setting) => Ok(Some(setting.key)),
        None => Err(serde::de::Error::custom(format!("no setting {name}"))),
    }
}

impl FlagRule {
    /// How many words of a command line the flag takes up.
    pub fn words(&self) -> usize {
        if self.flag.starts_with('-') { self.flag.split(' ').count() } else { 1 }
    }

    /// What `*` stands for, if the rule is for this flag.
    pub fn capture<'a>(&self, flag: &'a str) -> Option<&'a str> {
        // OPTLINK ignored case.
        let folded = match flag.strip_prefix("-L/") {
            Some(option) => format!("-L/{}", option.to_ascii_lowercase()),
            None => flag.to_owned(),
        };
        let Some((start, end)) = self.flag.split_once('*') else {
            return (folded == self.flag).then_some("");
        };
        let inside = folded.strip_prefix(start)?.strip_suffix(end)?;
        Some(&flag[start.len()..][..inside.len()])
    }
}

/// A version identifier that stands for some platforms.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VersionRule {
    pub name: String,
    /// Platform suffixes; the empty one means all.
    pub platforms: Vec<String>,
    /// Whether the recipe must set it, because today's compilers do not.
    #[serde(default)]
    pub define: bool,
}

/// The rule for an identifier. One that has none is the project's own.
pub fn version(name: &str) -> Option<&'static VersionRule> {
    VERSIONS.iter().find(|rule| rule.name == name)
}

/// Whether only a compiler may set an identifier.
pub fn is_reserved(name: &str) -> bool {
    const PREFIXES: [&str; 3] = ["D_", "CRuntime_", "CppRuntime_"];
    const OTHERS: &str = "unittest assert AIX Alpha Android BSD Cygwin DragonFlyBSD Haiku HPPA \
        Hurd IA64 iOS MinGW MIPS32 MIPS64 RISCV32 RISCV64 S390 S390X SH SkyOS SPARC SPARC64 SysV3 \
        SysV4 SystemZ WASI WebAssembly";
    version(name).is_some_and(|rule| !rule.define)
        || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || OTHERS.split(' ').any(|other| other == name)
}

/// Where some modules that today's compilers lack are to be found.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ImportRule {
    /// Module names; `a.*` is everything in the package `a`.
    pub modules: Vec<String>,
    /// The new name; `*` stands for the last part of the old one.
    pub module: Option<String>,
    pub package: Option<String>,
    pub version: Option<String>,
    pub repository: Option<String>,
    /// Whether the package is added without asking.
    #[serde(default)]
    pub certain: bool,
    /// What DSSS called the package.
    #[serde(default)]
    pub requires: Vec<String>,
    pub note: Option<String>,
}

impl ImportRule {
    /// Whether the rule is about this module.
    pub fn covers(&self, module: &str) -> bool {
        let covers = |pattern: &String| match pattern.strip_suffix('*') {
            Some(package) => module.starts_with(package),
            None => pattern == module,
        };
        self.modules.iter().any(covers)
    }

    /// The DUB package to depend on without asking, if there is one.
    pub fn certain_package(&self) -> Option<&str> {
        self.package.as_deref().filter(|_| self.certain)
    }

    /// What the module `old` is called today, if its name has changed.
    pub fn new_name(&self, old: &str) -> Option<String> {
        Some(self.module.as_ref()?.replace('*', old.rsplit('.').next()?))
    }
}

pub fn import(module: &str) -> Option<&'static ImportRule> {
    IMPORTS.iter().find(|rule| rule.covers(module))
}

/// The rule for a package that DSSS knew by `name`, as in `requires`.
pub fn requirement(name: &str) -> Option<&'static ImportRule> {
    IMPORTS.iter().find(|rule| rule.requires.iter().any(|known| known.eq_ignore_ascii_case(name)))
}

/// The modules that one release of a DUB package has.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ModuleList {
    pub package: String,
    pub release: String,
    /// For each D package, such as `tango.io`, the names in it, separated by spaces.
    modules: BTreeMap<String, String>,
}

impl ModuleList {
    pub fn has(&self, module: &str) -> bool {
        let (parent, name) = module.rsplit_once('.').unwrap_or(("", module));
        self.modules.get(parent).is_some_and(|names| names.split(' ').any(|known| known == name))
    }

    /// The only module whose name ends in the same word as `module`, whatever its case.
    pub fn namesake(&self, module: &str) -> Option<String> {
        let wanted = module.rsplit('.').next()?;
        let mut found = Vec::new();
        for (parent, names) in &self.modules {
            let alike = names.split(' ').filter(|name| name.eq_ignore_ascii_case(wanted));
            found.extend(alike.map(|name| format!("{parent}.{name}")));
        }
        if found.len() == 1 { found.pop() } else { None }
    }
}

/// The modules of a DUB package, if they are known.
pub fn modules_of(package: &str) -> Option<&'static ModuleList> {
    MODULES.iter().find(|list| list.package == package)
}

/// Whether the project's own `module` would clash with the DUB package that `rule` names.
///
/// A module that only adds to the package, such as a new one under `tango.util`, does not.
pub fn clashes(rule: &ImportRule, module: &str) -> bool {
    match rule.package.as_deref().and_then(modules_of) {
        Some(list) => list.has(module),
        None => rule.covers(module),
    }
}

/// The range of versions to ask for. It is `*` for a package that the table lacks, such as a
/// sub-package of the project.
pub fn range(package: &str) -> &'static str {
    let rule = IMPORTS.iter().find(|rule| rule.package.as_deref() == Some(package));
    rule.and_then(|rule| rule.version.as_deref()).unwrap_or("*")
}

/// Whether today's compilers ship a module, as far as its name tells.
pub fn is_standard(module: &str) -> bool {
    const CORE: &str = "atomic attribute bitop builtins checkedint cpuid demangle exception gc \
        int128 internal interpolation lifetime math memory runtime simd stdc stdcpp sync sys \
        thread time vararg volatile";
    let mut parts = module.split('.');
    match (parts.next().unwrap_or_default(), parts.next()) {
        ("object", None) | ("etc", Some("c" | "linux")) => true,
        ("core", Some(second)) => CORE.split(' ').any(|known| known == second),
        ("std" | "ldc" | "gcc", _) => import(module).is_none(),
        _ => false,
    }
}

/// A kind of compiler error that old sources cause, with the way to fix it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ErrorRule {
    pub kind: String,
    /// An error is of this kind if its message holds one of these.
    pub texts: Vec<String>,
    pub fix: String,
}

/// The kind of error that a compiler's message is of, if it is a known one.
pub fn error(message: &str) -> Option<&'static ErrorRule> {
    // GDC puts apostrophes where the other compilers put backticks.
    let plain = |text: &str| text.replace('\'', "`");
    let message = plain(message);
    ERRORS.iter().find(|rule| rule.texts.iter().any(|text| message.contains(&plain(text))))
}
