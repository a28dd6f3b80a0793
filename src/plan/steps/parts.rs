//! Divides a target's modules into parts that are compiled separately, for `--incremental`.
//!
//! Nothing here works out which modules an edit affects. Each part is an ordinary cached step, so it
//! runs again exactly when a file that it read has changed. A part is a run of neighbours in the
//! target's list of sources, which keeps the order of module constructors and unit tests.

use crate::dscan;
use crate::inputs::Kind;
use crate::layout::{self, SandboxPath};
use crate::plan::commands::{Commands, bitcode};
use crate::plan::disk::Disk;
use crate::plan::settings::TargetType;
use crate::recipe::Key;
use crate::toolchain::BuildOption;

/// Each part reads its imports and instantiates its templates anew. With about so many parts, an
/// edit that affects them all costs two cores little more than compiling the target whole.
const PARTS_OF_EDITABLE_MODULES: usize = 12;

/// Vendored modules never change, and are divided only so that the first build uses more cores.
const VENDORED_MODULES_IN_A_PART: usize = 100;

/// A target's source files in parts.
pub struct Division {
    pub parts: Vec<Vec<String>>,
    /// These tell the compiler where the modules are that it would not find by their names.
    pub module_flags: Vec<String>,
}

/// One source file, as far as dividing needs to know it.
struct Module<'a> {
    file: &'a str,
    name: String,
    is_editable: bool,
    has_main: bool,
}

/// The parts of a target. The result is `None` if it must be compiled whole, or would gain nothing.
pub fn divide(commands: &Commands, disk: &Disk) -> Option<Division> {
    if !can_be_divided(commands) || !commands.sources().any(|file| disk.layout.is_volatile(file)) {
        return None;
    }
    let modules = commands.sources().map(|file| read_module(file, disk));
    let modules: Vec<_> = modules.collect::<Option<_>>()?;
    let parts = group(&modules);
    let misplaced = modules.iter().filter(|module| !is_found_by_name(module, commands, disk));
    let module_flags = misplaced.map(|module| commands.module_file_flag(&module.name, module.file));
    (parts.len() > 1).then(|| Division { parts, module_flags: module_flags.collect() })
}

fn can_be_divided(commands: &Commands) -> bool {
    let Commands { settings, toolchain, .. } = commands;
    // A library keeps an object for each module, and only LDC names those objects apart.
    let is_suitable = settings.target_type.is_linked()
        || (settings.target_type == TargetType::StaticLibrary && commands.is_ldc_itself());
    is_suitable
        && !settings.has(BuildOption::SyntaxOnly)
        && !settings.measures_coverage()
        && !toolchain.is_for("wasm")
        && !commands.writes_side_files()
        && !settings.dflags.iter().any(|flag| bitcode::may_add_modules(flag))
}

/// The result is `None` for a file that is no D module, such as a C source.
fn read_module<'a>(file: &'a str, disk: &Disk) -> Option<Module<'a>> {
    let stem = layout::file_name(file).strip_suffix(".d")?;
    let content = disk.read(file).ok()??;
    let scan = dscan::scan(&String::from_utf8_lossy(&content));
    Some(Module {
        file,
        name: scan.module.unwrap_or_else(|| stem.to_owned()),
        is_editable: disk.layout.is_volatile(file),
        has_main: scan.has_main,
    })
}

fn group(modules: &[Module]) -> Vec<Vec<String>> {
    let editable = modules.iter().filter(|module| module.is_editable).count();
    let editable_in_a_part = editable.div_ceil(PARTS_OF_EDITABLE_MODULES);
    // The main module imports most others, so nearly every edit would compile its neighbours too.
    let stands_alone = |module: &Module| module.is_editable && module.has_main;
    let may_share_a_part = |first: &Module, second: &Module| {
        first.is_editable == second.is_editable && !stands_alone(first) && !stands_alone(second)
    };
    let mut parts = Vec::new();
    for run in modules.chunk_by(may_share_a_part) {
        let size = if run[0].is_editable { editable_in_a_part } else { VENDORED_MODULES_IN_A_PART };
        for part in run.chunks(size) {
            parts.push(part.iter().map(|module| module.file.to_owned()).collect());
        }
    }
    parts
}

/// Whether an import of the module leads to its file when that file is not on the command line.
fn is_found_by_name(module: &Module, commands: &Commands, disk: &Disk) -> bool {
    let path = module.name.replace('.', "/");
    let import_paths = commands.settings.get(Key::ImportPaths);
    let mut candidates = std::iter::once(commands.cwd).chain(import_paths).flat_map(|folder| {
        let endings = [".di", ".d", "/package.di", "/package.d"];
        endings.map(|ending| SandboxPath::new(folder).join(&format!("{path}{ending}")))
    });
    let first = candidates.find(|candidate| disk.kind(candidate) == Kind::File);
    first.is_some_and(|first| first.as_str() == module.file)
}
