//! Packing a tree as a GNU tar, with sorted entries and fixed times, owners and modes.

use super::gzip::Encoder;
use super::{FILE_TIME, Item, Kind, Listing, Packed, Rules, kinds, refusal};
use crate::hash::Hashing;
use crate::os;
use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use tar::{EntryType, Header};

/// Everything in a tar is padded to a multiple of this.
const RECORD: u64 = 512;
/// What fits in a header's name and link fields.
const FIELD: usize = 100;

/// Writes `items` as the content of the folder `top`. `open` is called for each file, in order,
/// and must copy its content to the writer.
pub fn write<T>(
    out: impl Write,
    label: &str,
    top: &str,
    items: Vec<Item<T>>,
    rules: &Rules,
    mut open: impl FnMut(&T, &mut dyn Write) -> io::Result<()>,
) -> io::Result<Packed> {
    let items = rules.arrange(items)?;
    let mut tar = Encoder::new(Hashing::new(out), label)?;
    let mut listing = Vec::with_capacity(items.len());
    for Item { path, kind, data } in items {
        write_header(&mut tar, &format!("{top}/{path}"), &kind)?;
        let mut digest = String::new();
        if let Kind::File { size, .. } = kind {
            let mut content = Hashing::new(&mut tar);
            open(&data, &mut content)?;
            if content.length() != size {
                return Err(refusal(format!("entry {path:?} does not have its stated size")));
            }
            digest = content.finish();
            pad(&mut tar, size)?;
        }
        listing.push(Item { path, kind, data: digest });
    }
    tar.write_all(&[0; 2 * RECORD as usize])?;
    let mut out = tar.finish()?;
    out.flush()?;
    Ok(Packed { listing: Listing(listing), sha256: out.finish() })
}

/// The tree in a folder, each entry with its place on disk. Links are not followed.
pub fn items_in(dir: &Path) -> io::Result<Vec<Item<PathBuf>>> {
    kinds::recall(dir, entries_in(dir)?)
}

/// Everything below a folder, as the disk has it.
pub(super) fn entries_in(dir: &Path) -> io::Result<Vec<Item<PathBuf>>> {
    let text = |path: &Path| {
        let text = path.to_str().map(str::to_owned);
        text.ok_or_else(|| refusal(format!("{path:?} is not UTF-8")))
    };
    let mut items = Vec::new();
    let mut folders = vec![(String::new(), dir.to_owned())];
    while let Some((prefix, folder)) = folders.pop() {
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let path = format!("{prefix}{}", text(entry.file_name().as_ref())?);
            let metadata = entry.metadata()?;
            let kind = if metadata.is_dir() {
                folders.push((format!("{path}/"), entry.path()));
                Kind::Folder
            } else if metadata.is_symlink() {
                Kind::Link(text(&fs::read_link(entry.path())?)?)
            } else if metadata.is_file() {
                Kind::File { executable: os::is_executable(&metadata), size: metadata.len() }
            } else {
                return Err(refusal(format!("{path:?} is not a file, a folder or a link")));
            };
            items.push(Item { path, kind, data: entry.path() });
        }
    }
    Ok(items)
}

/// Names and targets go in as they are: the `tar` crate's setters would rewrite `./a/` as `a`.
fn write_header(tar: &mut impl Write, name: &str, kind: &Kind) -> io::Result<()> {
    let (entry_type, size, target) = match kind {
        Kind::File { size, .. } => (EntryType::Regular, *size, ""),
        Kind::Link(target) => (EntryType::Symlink, 0, target.as_str()),
        Kind::Folder => (EntryType::Directory, 0, ""),
    };
    for (long_type, text) in [(EntryType::GNULongName, name), (EntryType::GNULongLink, target)] {
        if text.len() > FIELD {
            let size = text.len() as u64 + 1;
            tar.write_all(header(long_type, "././@LongLink", "", size, 0o644).as_bytes())?;
            tar.write_all(format!("{text}\0").as_bytes())?;
            pad(tar, size)?;
        }
    }
    tar.write_all(header(entry_type, name, target, size, kind.mode()).as_bytes())
}

fn header(entry_type: EntryType, name: &str, target: &str, size: u64, mode: u32) -> Header {
    let mut header = Header::new_gnu();
    let fields = header.as_old_mut();
    for (field, text) in [(&mut fields.name, name), (&mut fields.linkname, target)] {
        let length = text.len().min(FIELD);
        field[..length].copy_from_slice(&text.as_bytes()[..length]);
    }
    header.set_entry_type(entry_type);
    header.set_size(size);
    header.set_mode(mode);
    header.set_mtime(FILE_TIME);
    header.set_uid(0);
    header.set_gid(0);
    header.set_cksum();
    header
}

fn pad(tar: &mut impl Write, size: u64) -> io::Result<()> {
    io::copy(&mut io::repeat(0).take(size.next_multiple_of(RECORD) - size), tar).map(drop)
}
