//! Writing files whole or not at all, and walking folders in a fixed order.

use crate::diagnostic::{IoContext, Result};
use crate::os::{self, signals::Cleanup};
use serde::{Deserialize, Serialize};
use std::fs::{self, FileType, Metadata};
use std::io::Write;
use std::path::{Component, Path, PathBuf};
use tempfile::{NamedTempFile, TempDir};

/// The name of every temporary file and folder starts with this, and nobody else's does.
pub const TEMPORARY_PREFIX: &str = ".dubseal-tmp-";

/// A file that takes its name only on `commit`, and is removed if dropped before.
pub struct Pending {
    file: NamedTempFile,
    destination: PathBuf,
    _cleanup: Cleanup,
}

impl Pending {
    pub fn create(destination: &Path, executable: bool) -> Result<Self> {
        let dir = destination.parent().filter(|dir| !dir.as_os_str().is_empty());
        let dir = dir.unwrap_or(Path::new("."));
        fs::create_dir_all(dir).writing(dir)?;
        let mut builder = tempfile::Builder::new();
        if let Some(permissions) = os::creation_permissions(executable) {
            builder.permissions(permissions);
        }
        let create = || builder.prefix(TEMPORARY_PREFIX).tempfile_in(dir);
        let (file, _cleanup) = Cleanup::create(create, NamedTempFile::path).writing(destination)?;
        Ok(Self { file, destination: destination.to_owned(), _cleanup })
    }

    pub fn file(&mut self) -> &mut fs::File {
        self.file.as_file_mut()
    }

    /// Where the content is until `commit`.
    pub fn temporary_path(&self) -> &Path {
        self.file.path()
    }

    pub fn commit(self) -> Result<()> {
        let renamed = self.file.persist(&self.destination);
        renamed.map(drop).map_err(|failure| failure.error).writing(&self.destination)
    }
}

/// A folder that goes away when this is dropped, or the run is interrupted.
pub struct Temporary {
    dir: TempDir,
    _cleanup: Cleanup,
}

impl Temporary {
    pub fn new() -> Result<Self> {
        Self::within(&std::env::temp_dir())
    }

    pub fn within(parent: &Path) -> Result<Self> {
        let create = || TempDir::with_prefix_in(TEMPORARY_PREFIX, parent);
        let (dir, _cleanup) = Cleanup::create(create, TempDir::path).writing(parent)?;
        Ok(Self { dir, _cleanup })
    }

    pub fn path(&self) -> &Path {
        self.dir.path()
    }
}

pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut pending = Pending::create(path, false)?;
    pending.file().write_all(bytes.as_ref()).writing(path)?;
    pending.commit()
}

/// Copies the content and the executable bit.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    let mut source = fs::File::open(from).reading(from)?;
    let mut pending = Pending::create(to, os::is_executable(&source.metadata().reading(from)?))?;
    std::io::copy(&mut source, pending.file()).writing(to)?;
    pending.commit()
}

/// Waits until no other thread or process holds the lock file. Dropping the result, or dying,
/// lets the next one in.
pub fn take_turn(path: &Path) -> Result<fs::File> {
    path.parent().map_or(Ok(()), fs::create_dir_all).writing(path)?;
    let file = fs::File::create(path).writing(path)?;
    file.lock().writing(path)?;
    Ok(file)
}

/// The last part of a path, as text.
pub fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The entries of a folder, sorted by name.
pub fn list(dir: &Path) -> Result<Vec<(PathBuf, FileType)>> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(dir).reading(dir)? {
        let entry = entry.reading(dir)?;
        entries.push((entry.path(), entry.file_type().reading(dir)?));
    }
    entries.sort_by(|a, b| a.0.as_os_str().cmp(b.0.as_os_str()));
    Ok(entries)
}

/// Visits everything below `dir` in sorted order, without following links.
/// A folder is entered if `visit` returns true for it.
pub fn walk(dir: &Path, visit: &mut dyn FnMut(&Path, FileType) -> Result<bool>) -> Result<()> {
    for (path, kind) in list(dir)? {
        if visit(&path, kind)? && kind.is_dir() {
            walk(&path, visit)?;
        }
    }
    Ok(())
}

/// Removes a folder of ours, even where a hook has made parts of it read-only.
pub fn remove_tree(dir: &Path) {
    if fs::remove_dir_all(dir).is_err() && dir.is_dir() {
        let _ = walk(dir, &mut |path, kind| Ok(kind.is_dir() && os::set_mode(path, 0o755).is_ok()));
        let _ = fs::remove_dir_all(dir);
    }
}

/// Where an absolute path leads, with no link left in the part of it that exists.
pub fn real_path(path: &Path) -> PathBuf {
    let resolved = path.ancestors().find_map(|start| {
        let rest = path.strip_prefix(start).ok()?;
        Some(os::canonical(start).ok()?.join(rest))
    });
    normalize(resolved.as_deref().unwrap_or(path))
}

/// Resolves `.` and `..` without looking at the disk.
pub fn normalize(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for part in path.components() {
        match (part, normal.components().next_back()) {
            (Component::CurDir, _) | (Component::ParentDir, Some(Component::RootDir)) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => drop(normal.pop()),
            _ => normal.push(part),
        }
    }
    normal
}

/// The way from the folder `base` to `path`. Both must be normal.
pub fn way(base: &Path, path: &Path) -> PathBuf {
    let shared = base.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    // No way leads from one drive to another.
    if shared == 0 && path.is_absolute() {
        return path.to_owned();
    }
    let up = base.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(path.components().skip(shared)).collect()
}

/// The same way as text, with `/` between the parts.
pub fn relative(base: &Path, path: &Path) -> String {
    let way = way(base, path);
    if way.as_os_str().is_empty() { ".".to_owned() } else { slashed(&way) }
}

/// A path as text, with `/` between the parts on every system.
pub fn slashed(path: &Path) -> String {
    os::with_slashes(&path.to_string_lossy()).into_owned()
}

/// The `file://` URL of an absolute path, with nothing escaped, as dub takes it.
pub fn url_of(path: &Path) -> String {
    let text = slashed(path);
    format!("file://{}{text}", if text.starts_with('/') { "" } else { "/" })
}

/// What the file system says about a file. While it stays the same, so does the content: unlike
/// the modification time, the change time cannot be set back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp(pub u64, pub i64, pub u64);

impl Stamp {
    /// The stamp of the path that `metadata` came from. It is `None` on a disk with no change times.
    pub fn of(path: &Path, metadata: &Metadata) -> Option<Self> {
        let (inode, changed) = os::identity(path, metadata)?;
        Some(Self(inode, changed, metadata.len()))
    }

    /// The stamp of what a path leads to. It is `None` if nothing is there.
    pub fn at(path: &Path) -> Option<Self> {
        Self::of(path, &path.metadata().ok()?)
    }

    pub fn inode(&self) -> u64 {
        self.0
    }

    /// Whether the file system's clock has ticked since the change, so that the next one will show.
    pub fn is_settled(&self) -> bool {
        self.was_settled_at(os::file_clock())
    }

    /// The same question for an earlier reading of `os::file_clock`.
    pub fn was_settled_at(&self, clock: i64) -> bool {
        const SECOND: i64 = 1_000_000_000;
        const HUNDREDTH: i64 = SECOND / 100;
        let changed = self.1;
        // A round time betrays a file system that keeps no finer one.
        let resolution = if changed % SECOND == 0 {
            2 * SECOND
        } else if changed % HUNDREDTH == 0 {
            HUNDREDTH
        } else {
            0
        };
        // After the clock was set back, a new change cannot get this time either.
        let is_in_the_future = changed > os::file_clock() + 2 * SECOND;
        clock > changed + resolution || is_in_the_future
    }

    /// Waits for the stamp to settle, unless that takes longer than a few ticks of the clock.
    pub fn settle(&self) -> bool {
        for _ in 0..25 {
            if self.is_settled() {
                return true;
            }
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        false
    }
}
