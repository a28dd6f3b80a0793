//! Reading an archive once through: hashing it, and unpacking what is asked for.

use super::{FILE_TIME, Item, Kind, Listing, Names, Packed, Rules, kinds, refusal};
use crate::hash::Hashing;
use crate::os;
use flate2::bufread::GzDecoder;
use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};
use tar::EntryType;

/// The most bytes that may stand between two files' contents. The `tar` crate holds them in memory.
const HEADER_ALLOWANCE: u64 = 64 << 10;
const BUFFER: usize = 64 << 10;

/// What to unpack. The folder, which should be new or empty, takes the content of the archive's
/// top folder. After an error it may hold a part.
#[derive(Clone, Copy)]
pub enum Extract<'a> {
    Nothing,
    All(&'a Path),
    /// The regular files whose paths pass the test.
    Files(&'a Path, &'a dyn Fn(&str) -> bool),
}

/// Reads an archive whose entries all lie in the folder `top`.
pub fn read(archive: impl Read, top: &str, rules: &Rules, extract: Extract) -> io::Result<Packed> {
    let mut compressed = BufReader::with_capacity(BUFFER, Hashing::new(archive));
    let allowance = Cell::new(HEADER_ALLOWANCE);
    let inflated = BufReader::with_capacity(BUFFER, GzDecoder::new(&mut compressed));
    let mut tar = tar::Archive::new(LimitedReader { inner: inflated, allowance: &allowance });
    let names = match extract {
        Extract::Nothing => None,
        Extract::All(dir) | Extract::Files(dir, _) => Some(Names::new(dir)),
    };
    let mut unpacker = Unpacker { extract, names, folder: PathBuf::new(), buffer: vec![0; BUFFER] };
    let mut items = Vec::new();
    let mut bytes = 0_u64;
    for (index, entry) in tar.entries()?.enumerate() {
        let mut entry = entry?;
        bytes = bytes.saturating_add(entry.size());
        rules.check_totals(index + 1, bytes)?;
        allowance.set(entry.size() + HEADER_ALLOWANCE);
        if let Some(mut item) = describe(&entry, top)? {
            item.data = unpacker.content(&item, &mut entry)?;
            items.push(item);
        }
    }
    // To the very end, so that the checksum is checked and every byte is hashed.
    io::copy(&mut tar.into_inner(), &mut io::sink())?;
    io::copy(&mut compressed, &mut io::sink())?;
    let items = rules.arrange(items)?;
    unpacker.finish(&items)?;
    Ok(Packed { listing: Listing(items), sha256: compressed.into_inner().finish() })
}

/// An entry's path and kind, or `None` for the top folder itself.
fn describe(entry: &tar::Entry<impl Read>, top: &str) -> io::Result<Option<Item<String>>> {
    let text = |bytes: &[u8]| {
        String::from_utf8(bytes.to_vec()).map_err(|_| refusal("an entry's name is not UTF-8"))
    };
    let name = text(&entry.path_bytes())?;
    let kind = match entry.header().entry_type() {
        EntryType::Regular => {
            Kind::File { executable: entry.header().mode()? & 0o100 != 0, size: entry.size() }
        }
        EntryType::Symlink => Kind::Link(text(&entry.link_name_bytes().unwrap_or_default())?),
        EntryType::Directory => Kind::Folder,
        _ => return Err(refusal(format!("entry {name:?} is not a file, a folder or a link"))),
    };
    match name.trim_end_matches('/').strip_prefix(top) {
        Some("") if kind == Kind::Folder => Ok(None),
        Some(rest) if rest.starts_with('/') => {
            Rules::check_entry(&rest[1..])?;
            Ok(Some(Item { path: rest[1..].to_owned(), kind, data: String::new() }))
        }
        _ => Err(refusal(format!("entry {name:?} lies outside the folder {top:?}"))),
    }
}

/// Writes the entries that `extract` asks for.
struct Unpacker<'a> {
    extract: Extract<'a>,
    names: Option<Names<'a>>,
    /// The folder made last, which the next file is likely to be in.
    folder: PathBuf,
    buffer: Vec<u8>,
}

impl Unpacker<'_> {
    /// Unpacks a file if it is wanted, and returns its SHA-256.
    fn content(&mut self, item: &Item<String>, entry: &mut impl Read) -> io::Result<String> {
        let destination = match self.extract {
            Extract::All(dir) => Some(dir.join(&item.path)),
            Extract::Files(dir, wanted) if wanted(&item.path) => Some(dir.join(&item.path)),
            _ => None,
        };
        if let (Some(_), Some(names)) = (&destination, &mut self.names) {
            names.admit(&item.path)?;
        }
        let Kind::File { size, .. } = item.kind else { return Ok(String::new()) };
        let mut file = destination.as_deref().map(|path| self.create(path, item)).transpose()?;
        let mut content = Hashing::new(entry);
        while let length @ 1.. = content.read(&mut self.buffer)? {
            if let Some(file) = &mut file {
                file.write_all(&self.buffer[..length])?;
            }
        }
        if content.length() != size {
            return Err(refusal(format!("entry {:?} is cut short", item.path)));
        }
        if let Some(file) = file {
            set_fixed_time(&file)?;
        }
        Ok(content.finish())
    }

    fn create(&mut self, path: &Path, item: &Item<String>) -> io::Result<File> {
        self.make_parent(path)?;
        create_file(path, &item.kind)
    }

    fn make_parent(&mut self, path: &Path) -> io::Result<()> {
        match path.parent() {
            Some(parent) if parent != self.folder => {
                make_folder(parent)?;
                self.folder = parent.to_owned();
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Links come last, when the whole tree has been checked, so nothing is written through one.
    fn finish(&mut self, items: &[Item<String>]) -> io::Result<()> {
        let Extract::All(dir) = self.extract else { return Ok(()) };
        make_folder(dir)?;
        for folder in items.iter().filter(|item| item.kind == Kind::Folder) {
            make_folder(&dir.join(&folder.path))?;
        }
        kinds::complete(dir, items)
    }
}

/// Creates a file that must not exist yet, with a mode that does not depend on the umask.
pub(super) fn create_file(path: &Path, kind: &Kind) -> io::Result<File> {
    let file = File::create_new(path)?;
    os::set_mode(path, kind.mode())?;
    Ok(file)
}

pub(super) fn set_fixed_time(file: &File) -> io::Result<()> {
    file.set_modified(UNIX_EPOCH + Duration::from_secs(FILE_TIME))
}

/// Like `create_dir_all`, with modes that do not depend on the umask.
pub(super) fn make_folder(dir: &Path) -> io::Result<()> {
    if dir.is_dir() {
        return Ok(());
    }
    dir.parent().map_or(Ok(()), make_folder)?;
    fs::create_dir(dir)?;
    os::set_mode(dir, Kind::Folder.mode())
}

/// A reader that fails once its allowance is spent.
struct LimitedReader<'a, R> {
    inner: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for LimitedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        let left = self.allowance.get().checked_sub(length as u64);
        self.allowance.set(left.ok_or_else(|| refusal("a header is over the size limit"))?);
        Ok(length)
    }
}
