//! What became of the old libraries: the tables in `migrations/`, and the stand-ins.

use serde::Deserialize;
use std::sync::LazyLock;

/// The stand-in for what the language itself has lost.
pub const HELPERS: &str = "ported.language";

/// A row of `moved.json`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct MovedModules {
    /// A final `*` stands for the rest of a name.
    old: Vec<String>,
    /// `*` stands for what it matched, or else for the whole old name.
    new: String,
    /// The module still exists with another interface, so only D1 sources leave it.
    #[serde(default)]
    d1: bool,
}

/// A row of `names.json`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RenamedNames {
    /// The module that has the names now. Without it, they are members of `types`.
    module: Option<String>,
    /// The names count only in a project that imports one of these; anywhere if there are none.
    #[serde(default)]
    beside: Vec<String>,
    #[serde(default)]
    types: Vec<String>,
    /// `old=new`, or a name that only changed its module.
    names: String,
}

static MODULES: LazyLock<Vec<MovedModules>> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../migrations/moved.json"))
        .expect("migrations/moved.json is valid")
});

static NAMES: LazyLock<Vec<RenamedNames>> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../migrations/names.json"))
        .expect("migrations/names.json is valid")
});

macro_rules! stand_ins {
    ($($path:literal)*) => {
        /// Each stand-in's path below its import folder, and its text.
        pub static STAND_INS: &[(&str, &str)] = &[$((
            concat!("ported/", $path, ".d"),
            include_str!(concat!("../../migrations/stand-ins/ported/", $path, ".d")),
        )),*];
    };
}

stand_ins! {
    "language" "formatting"
    "std/c/linux/linux" "std/c/process" "std/conv" "std/ctype" "std/file" "std/gc" "std/md5"
    "std/path" "std/perf" "std/process" "std/random" "std/stdio" "std/string" "std/thread" "std/utf"
    "tango/core/Atomic" "tango/core/ThreadLocal" "tango/io/Buffer" "tango/io/File" "tango/io/FileConduit" "tango/io/stream/TextFile"
    "tango/group/convert" "tango/group/file" "tango/group/math" "tango/group/text" "tango/group/time"
    "tango/math/Random" "tango/net/SocketConduit" "tango/text/convert/Sprint" "tango/util/ArgParser" "tango/util/collection"
}

/// The path and the text of the stand-in that is this module.
pub fn stand_in(module: &str) -> Option<(&'static str, &'static str)> {
    let path = format!("{}.d", module.replace('.', "/"));
    STAND_INS.iter().copied().find(|(own, _)| *own == path)
}

/// What to import in place of a module that is gone.
pub fn successor(module: &str) -> Option<String> {
    moved(module, false)
}

/// What D1 sources import in place of a module whose interface has changed.
pub fn stand_in_for(module: &str) -> Option<String> {
    moved(module, true)
}

fn moved(module: &str, d1: bool) -> Option<String> {
    MODULES.iter().filter(|row| row.d1 == d1).find_map(|row| {
        let matched = row.old.iter().find_map(|pattern| match pattern.strip_suffix('*') {
            Some(start) => module.strip_prefix(start),
            None => (pattern == module).then_some(module),
        })?;
        Some(row.new.replace('*', matched))
    })
}

impl RenamedNames {
    fn new_name(&self, old: &str) -> Option<&str> {
        let mut pairs =
            self.names.split(' ').map(|pair| pair.split_once('=').unwrap_or((pair, pair)));
        pairs.find(|(own, _)| *own == old).map(|(_, new)| new)
    }
}

/// The module and the new name of something that a library once had. A row that fits what the
/// file itself imports comes first.
pub fn renamed(
    old: &str,
    file_imports: &[String],
    project_imports: impl Fn(&str) -> bool,
) -> Option<(&'static str, &'static str)> {
    let rows =
        NAMES.iter().filter_map(|row| Some((row, row.module.as_deref()?, row.new_name(old)?)));
    let fitting = rows.filter(|(row, ..)| {
        row.beside.is_empty() || row.beside.iter().any(|module| project_imports(module))
    });
    let best = fitting
        .min_by_key(|(row, ..)| !row.beside.iter().any(|module| file_imports.contains(module)));
    best.map(|(_, module, new)| (module, new))
}

/// The new name of a property of the type that a message calls `owner`.
pub fn renamed_member(old: &str, owner: &str) -> Option<&'static str> {
    let is_meant =
        |name: &String| name == "*" || owner.split(['.', '(', ')', '!']).any(|part| part == name);
    NAMES.iter().filter(|row| row.types.iter().any(is_meant)).find_map(|row| row.new_name(old))
}
