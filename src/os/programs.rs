//! Where a system keeps its programs and libraries.

use object::read::elf::{FileHeader, ProgramHeader};
use object::{Endianness, ReadCache, elf};
use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf, Prefix};
use std::process::Command;

/// The folders in which most systems keep their programs.
pub const SYSTEM_PATH: &str = "/usr/local/bin:/usr/bin:/bin";

/// All that a build step sees of the system.
pub const SYSTEM_FOLDERS: [&str; 15] = [
    "/usr",
    "/bin",
    "/sbin",
    "/lib",
    "/lib32",
    "/lib64",
    "/libx32",
    "/nix/store",
    "/gnu/store",
    "/etc/alternatives",
    "/etc/ld.so.cache",
    "/etc/ld.so.conf",
    "/etc/ld.so.conf.d",
    "/etc/ldc2.conf",
    "/etc/dmd.conf",
];

/// The package stores of Nix and Guix. A folder in them never changes once it exists.
const STORES: [&str; 2] = ["/nix/store", "/gnu/store"];

/// Whether a path lies in one of the [`SYSTEM_FOLDERS`].
pub fn is_system(path: &Path) -> bool {
    SYSTEM_FOLDERS.iter().any(|folder| path.starts_with(folder))
}

/// The folders on the user's `PATH` that lie in a store, by their real names.
///
/// There are none where [`SYSTEM_PATH`] has the basic tools, so there the user's `PATH` has no
/// bearing on builds.
pub fn store_path() -> Vec<String> {
    let is_installed = |name: &&str| find_program(name, SYSTEM_PATH.as_ref()).is_some();
    if !cfg!(target_os = "linux") || ["cc", "cat"].iter().all(is_installed) {
        return Vec::new();
    }
    let user_path = std::env::var_os("PATH").unwrap_or_default();
    let real_folders = std::env::split_paths(&user_path).filter_map(|dir| dir.canonicalize().ok());
    let in_store = real_folders.filter(|dir| STORES.iter().any(|store| dir.starts_with(store)));
    in_store.filter_map(|dir| dir.into_os_string().into_string().ok()).collect()
}

/// A search path of the usual folders, followed by those of a [`store_path`].
pub fn system_path_with(store_path: &[String]) -> String {
    let mut folders = vec![SYSTEM_PATH];
    folders.extend(store_path.iter().map(String::as_str));
    folders.join(":")
}

/// The program and the flag that run a command line.
pub const SHELL: [&str; 2] = if cfg!(windows) { ["cmd.exe", "/C"] } else { ["/bin/sh", "-c"] };

/// Whether [`SHELL`] reads POSIX scripts, and tools such as `ar` and `cat` go with it.
pub const HAS_POSIX_SHELL: bool = cfg!(unix);

/// Gives a line to a command that is [`SHELL`]'s program.
#[cfg(unix)]
pub fn add_script(shell: &mut Command, script: &str) {
    shell.args([SHELL[1], script]);
}

/// Gives a line to a command that is [`SHELL`]'s program. `cmd.exe` knows no `\"`. With `/S` it
/// takes all between the outer quotes as it is, and with `/D` it runs no script of the user's first.
#[cfg(windows)]
pub fn add_script(shell: &mut Command, script: &str) {
    use std::os::windows::process::CommandExt;
    shell.args(["/D", "/S", SHELL[1]]).raw_arg(format!("\"{script}\""));
}

/// Fails if [`SHELL`] cannot start in a folder. On a network share, `cmd.exe` would move to the
/// folder of Windows and run the line there.
pub fn check_shell_folder(dir: &Path) -> std::io::Result<()> {
    let Some(Component::Prefix(prefix)) = dir.components().next() else { return Ok(()) };
    if matches!(prefix.kind(), Prefix::UNC(..) | Prefix::VerbatimUNC(..)) {
        let cause = format!("it cannot start in {}, which is on a network share", dir.display());
        return Err(std::io::Error::other(cause));
    }
    Ok(())
}

/// What stands between the folders of a search path.
pub const PATH_SEPARATOR: &str = if cfg!(windows) { ";" } else { ":" };

/// The file that a program's name or path stands for, which on Windows may leave out the ending.
pub fn program_file(name: &str) -> String {
    let lower = name.to_lowercase();
    let has_ending = [".exe", ".bat", ".cmd"].iter().any(|ending| lower.ends_with(ending));
    format!("{name}{}", if has_ending { "" } else { std::env::consts::EXE_SUFFIX })
}

/// Every place on a search path where a program of this name could be.
pub fn programs_named(name: &str, path: &OsStr) -> Vec<PathBuf> {
    let file = program_file(name);
    std::env::split_paths(path).map(|dir| dir.join(&file)).collect()
}

/// Whether a path leads to a file that may be run.
pub fn is_program(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| {
        metadata.is_file() && (!super::HAS_MODES_AND_LINKS || super::is_executable(&metadata))
    })
}

/// The first program of this name on a search path.
pub fn find_program(name: &str, path: &OsStr) -> Option<PathBuf> {
    programs_named(name, path).into_iter().find(|place| is_program(place))
}

/// The dynamic loaders of some programs and the shared libraries that they load, by the paths under
/// which they are opened. Scripts and static programs have none.
///
/// Each program's own loader is asked. `ldd` may be missing, and knows only the system's loader.
pub fn loaded_libraries(programs: &[PathBuf]) -> Vec<PathBuf> {
    let mut libraries = Vec::new();
    for program in programs {
        let Some(loader) = loader_of(program) else { continue };
        let mut command = Command::new(&loader);
        // The loader takes `$ORIGIN` from this path, and the kernel would give it the real one.
        let real_program = program.canonicalize().unwrap_or_else(|_| program.clone());
        command.arg("--list").arg(real_program).env_clear();
        let listing = super::signals::output(&mut command).map(|output| output.stdout);
        let listing = String::from_utf8_lossy(&listing.unwrap_or_default()).into_owned();
        libraries.extend(listing.lines().filter_map(listed_library));
        libraries.push(loader);
    }
    libraries
}

/// The path on a loader's line such as `libm.so.6 => /lib/libm.so.6 (0x7f00)`.
fn listed_library(line: &str) -> Option<PathBuf> {
    let (names, _address) = line.rsplit_once(" (0x")?;
    let path = names.rsplit("=> ").next()?.trim();
    path.starts_with('/').then(|| PathBuf::from(path))
}

/// The dynamic loader that an ELF program names as its interpreter.
fn loader_of(program: &Path) -> Option<PathBuf> {
    let data = ReadCache::new(std::fs::File::open(program).ok()?);
    interpreter::<elf::FileHeader64<Endianness>>(&data)
        .or_else(|| interpreter::<elf::FileHeader32<Endianness>>(&data))
}

fn interpreter<Header: FileHeader>(data: &ReadCache<std::fs::File>) -> Option<PathBuf> {
    let header = Header::parse(data).ok()?;
    let endian = header.endian().ok()?;
    let segments = header.program_headers(endian, data).ok()?;
    let name = segments.iter().find_map(|segment| segment.interpreter(endian, data).ok()?)?;
    Some(PathBuf::from(std::str::from_utf8(name).ok()?))
}
