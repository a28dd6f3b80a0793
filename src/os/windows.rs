//! Files on Windows, which has no modes, and lets few users make links.

use sha2::{Digest, Sha256};
use std::borrow::Cow;
use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::{Component, Path, PathBuf, Prefix};
use std::time::UNIX_EPOCH;
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_BASIC_INFO, FILE_FLAG_BACKUP_SEMANTICS,
    FILE_FLAG_OPEN_REPARSE_POINT, FILE_READ_ATTRIBUTES, FILE_WRITE_ATTRIBUTES, FileBasicInfo,
    GetFileInformationByHandle, GetFileInformationByHandleEx,
};

/// Whether the disk keeps executable bits, and any user can make links on it.
pub const HAS_MODES_AND_LINKS: bool = false;

/// The start of 1970, in the tenths of a microsecond that Windows counts from 1601.
const EPOCH: i64 = 116_444_736_000_000_000;

/// These name devices in every folder and with any extension, as do `COM1` and `LPT1`.
const DEVICES: [&str; 6] = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"];

pub fn is_executable(_: &Metadata) -> bool {
    false
}

pub fn set_mode(_: &Path, _: u32) -> io::Result<()> {
    Ok(())
}

pub fn creation_permissions(_: bool) -> Option<Permissions> {
    None
}

pub fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    let target = native(target);
    if link.with_file_name(&*target).is_dir() {
        std::os::windows::fs::symlink_dir(target, link)
    } else {
        std::os::windows::fs::symlink_file(target, link)
    }
}

pub fn has_same_owner(_: &Path, _: &Path) -> bool {
    true
}

/// Where a path leads, without the `\\?\` that many programs cannot read. Rust adds that again
/// where a path is too long without it.
pub fn canonical(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    let real = fs::canonicalize(path)?;
    let mut parts = real.components();
    let Some(Component::Prefix(prefix)) = parts.next() else { return Ok(real) };
    let start = match prefix.kind() {
        Prefix::VerbatimDisk(drive) => format!("{}:", char::from(drive)),
        Prefix::VerbatimUNC(host, share) => format!(r"\\{}\{}", host.display(), share.display()),
        _ => return Ok(real),
    };
    Ok(Path::new(&start).components().chain(parts).collect())
}

/// A path with `\` between its parts, which `cmd.exe` and its programs insist on.
pub fn native(path: &Path) -> Cow<'_, Path> {
    match path.to_str() {
        Some(text) if text.contains('/') => Cow::Owned(text.replace('/', "\\").into()),
        _ => Cow::Borrowed(path),
    }
}

/// The text of a path with `/` between its parts.
pub fn with_slashes(path: &str) -> Cow<'_, str> {
    Cow::Owned(path.replace('\\', "/"))
}

/// Why no file can have this name.
pub fn name_fault(name: &str) -> Option<String> {
    if let Some(c) = name.chars().find(|&c| c < ' ' || r#"<>:"\|?*"#.contains(c)) {
        return Some(format!("Windows allows no {c:?} in a name"));
    }
    if name.ends_with(['.', ' ']) {
        return Some("Windows allows no dot or space at the end of a name".to_owned());
    }
    let stem = name.split('.').next().unwrap_or_default().trim_end_matches(' ').to_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    let is_port =
        port.is_some_and(|port| port.chars().count() == 1 && "123456789¹²³".contains(port));
    let is_device = is_port || DEVICES.contains(&stem.as_str());
    is_device.then(|| format!("Windows keeps the name {stem} for a device"))
}

/// The file's number and the time of its last change in nanoseconds, which no edit keeps. FAT has
/// no such time.
pub fn identity(path: &Path, metadata: &Metadata) -> Option<(u64, i64)> {
    let link_itself = if metadata.is_symlink() { FILE_FLAG_OPEN_REPARSE_POINT } else { 0 };
    let file = File::options()
        .access_mode(FILE_READ_ATTRIBUTES)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS | link_itself)
        .open(path)
        .ok()?;
    let mut times = FILE_BASIC_INFO::default();
    let mut facts = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and each value has the type and the size that its call fills.
    let is_known = unsafe {
        let (handle, size) = (file.as_raw_handle(), size_of_val(&times) as u32);
        GetFileInformationByHandleEx(handle, FileBasicInfo, (&raw mut times).cast(), size) != 0
            && GetFileInformationByHandle(handle, &mut facts) != 0
    };
    if !is_known || times.ChangeTime <= EPOCH {
        return None;
    }
    let number = u64::from(facts.nFileIndexHigh) << 32 | u64::from(facts.nFileIndexLow);
    Some((number, (times.ChangeTime - EPOCH).checked_mul(100)?))
}

/// A time in nanoseconds that no later change to a file can be stamped before.
pub fn file_clock() -> i64 {
    // Files are stamped by a clock that ticks 64 times a second.
    const LAG: i64 = 16_000_000;
    UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as i64 - LAG
}

/// Opens a file or a folder so that its times can be set.
pub fn open_for_times(path: &Path) -> io::Result<File> {
    File::options()
        .access_mode(FILE_WRITE_ATTRIBUTES)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS)
        .open(path)
}

/// The file whose lock stands for a folder's. Windows locks no folders, so this is an empty file
/// among the user's data, named after the folder.
pub fn open_for_locking(dir: &Path) -> io::Result<File> {
    let digest = Sha256::digest(canonical(dir)?.as_os_str().as_encoded_bytes());
    let name: String = digest[..16].iter().map(|byte| format!("{byte:02x}")).collect();
    let locks = dirs::data_local_dir().ok_or(io::ErrorKind::NotFound)?.join("dubseal-locks");
    fs::create_dir_all(&locks)?;
    File::options().write(true).create(true).truncate(false).open(locks.join(name))
}

/// Where dub looks for the machine's `settings.json`.
pub fn dub_system_dirs() -> Vec<PathBuf> {
    std::env::var_os("ProgramData").iter().map(|dir| Path::new(dir).join("dub")).collect()
}

pub fn dub_user_dir() -> Option<PathBuf> {
    let chosen = std::env::var_os("APPDATA").map(PathBuf::from);
    Some(chosen.or_else(dirs::config_dir)?.join("dub"))
}

pub fn release_large_blocks() {}
