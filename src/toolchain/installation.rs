//! Works out which files a compiler is made of, and whether they work from another place.
//!
//! A compiler in the system's folders needs nothing more, since every step sees those. For any
//! other, steps must also see its own folders, the paths that its configuration names, and the
//! loader and libraries of its programs. Homebrew keeps those last outside the compiler's folder.

use crate::{files, layout, os};
use std::collections::BTreeSet;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The system's programs that a D compiler starts.
const HELPERS: [&str; 6] = ["cc", "as", "ld", "ld.bfd", "ld.gold", "ld.lld"];

/// The folders below an installation's top that a compiler may need.
const INSTALLED: [&str; 12] = [
    "bin", "bin32", "bin64", "etc", "import", "include", "lib", "lib32", "lib64", "libexec",
    "linux", "src",
];

/// Where a compiler's parts lie. Each field is described on [`Toolchain`](super::Toolchain).
pub struct Installation {
    pub files: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
    pub movable_prefix: Option<PathBuf>,
}

impl Installation {
    /// `own_programs` are the program that the user named and the one that it runs in turn.
    pub fn find(own_programs: &[PathBuf], config: Option<PathBuf>, system_path: &str) -> Self {
        let configuration = Configuration::read(config);
        let helpers: Vec<_> = HELPERS
            .iter()
            .filter_map(|name| os::find_program(name, system_path.as_ref()))
            .collect();
        let own_libraries = os::loaded_libraries(own_programs);
        let helper_libraries = os::loaded_libraries(&helpers);

        let mut files = BTreeSet::new();
        files.extend(own_programs.iter().cloned());
        files.extend(helpers);
        files
            .extend(own_libraries.iter().chain(&helper_libraries).map(|lib| files::normalize(lib)));
        files.extend(configuration.files.iter().cloned());

        let outside_system = own_programs.iter().filter(|program| !os::is_system(program));
        let prefixes: Vec<_> = outside_system.filter_map(|program| prefix_of(program)).collect();
        let named_paths = configuration.absolute_paths();

        let mut folders = named_paths.clone();
        for prefix in &prefixes {
            folders.extend(INSTALLED.map(|folder| prefix.join(folder)));
        }
        folders.extend(files.iter().cloned());
        folders.retain(|path| !os::is_system(path) && path.exists());
        let folders = layout::outermost(folders.iter());

        let movable_prefix = prefixes.into_iter().next().filter(|prefix| {
            own_programs.iter().all(|program| program.starts_with(prefix) && !is_script(program))
                && own_libraries.iter().all(|lib| is_found_after_move(lib, own_programs, prefix))
                && !named_paths.iter().any(|path| path.starts_with(prefix))
                && !configuration.points_all_programs_at_runtime()
        });
        Self { files: files.into_iter().collect(), folders, movable_prefix }
    }
}

/// The top of the installation that holds `PREFIX/bin/PROGRAM`, or DMD's `PREFIX/linux/bin64/dmd`.
fn prefix_of(program: &Path) -> Option<PathBuf> {
    let holds_programs =
        |dir: &&Path| ["bin", "bin32", "bin64", "libexec"].iter().any(|name| dir.ends_with(name));
    let bin = program.ancestors().skip(1).find(holds_programs)?;
    let above = bin.parent()?;
    let prefix = if above.ends_with("linux") { above.parent()? } else { above };
    Some(prefix.to_owned())
}

/// A script may hold its installation's path anywhere in its text.
fn is_script(program: &Path) -> bool {
    let mut start = [0; 2];
    let read = std::fs::File::open(program).and_then(|mut file| file.read_exact(&mut start));
    read.is_ok() && &start == b"#!"
}

/// Whether the loader still finds `library` once `prefix` has moved.
///
/// A library that is found through `$ORIGIN` is listed by way of the program's folder, as in
/// `PREFIX/bin/../lib/libx.so`. It must move along, and any other library must stay where it is.
fn is_found_after_move(library: &Path, programs: &[PathBuf], prefix: &Path) -> bool {
    let mut program_folders = programs.iter().filter_map(|program| program.parent());
    let is_found_from_program = program_folders.any(|folder| library.starts_with(folder));
    let moves_along = files::normalize(library).starts_with(prefix);
    is_found_from_program == moves_along
}

/// An `ldc2.conf` or a `dmd.conf`. LDC's may be a folder, whose files it reads one after another.
struct Configuration {
    /// The file, or the folder and the files in it. A new file shows as a change to the folder.
    files: Vec<PathBuf>,
    /// The text of them all.
    text: String,
}

impl Configuration {
    fn read(path: Option<PathBuf>) -> Self {
        let mut files = Vec::from_iter(path.clone());
        if let Some(folder) = path.filter(|path| path.is_dir()) {
            let entries = files::list(&folder).unwrap_or_default();
            files.extend(entries.into_iter().map(|(path, _)| path));
        }
        let texts: Vec<_> =
            files.iter().filter_map(|file| std::fs::read_to_string(file).ok()).collect();
        Self { files, text: texts.join("\n") }
    }

    /// The absolute paths that it names, alone or after `-I` or `-L`.
    fn absolute_paths(&self) -> Vec<PathBuf> {
        let is_comment = |line: &str| line.trim_start().starts_with(['/', ';', '#']);
        let mut paths = Vec::new();
        for line in self.text.lines().filter(|line| !is_comment(line)) {
            // LDC's words are quoted. DMD's stand bare after `DFLAGS=`.
            let separators: &[char] = if line.contains('"') { &['"'] } else { &[' ', '='] };
            for word in line.split(separators) {
                let path = word.trim_start_matches("-I").trim_start_matches("-L");
                if path.starts_with('/') && path.len() > 2 && !path.starts_with("//") {
                    paths.push(files::normalize(path.as_ref()));
                }
            }
        }
        paths
    }

    /// Whether every program is linked with the shared runtime and a search path that leads to it.
    /// The installation's real place then reaches the bytes in any case.
    fn points_all_programs_at_runtime(&self) -> bool {
        self.text.contains("\"-link-defaultlib-shared\"") && !self.text.contains("rpath = \"\"")
    }
}
