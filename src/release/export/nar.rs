//! The hashes that Nix uses: a folder's hash as a Nix archive, and Nix's own base 32.

use crate::archive::{self, Item, Kind};
use crate::diagnostic::{IoContext, Result};
use crate::hash::Hashing;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// The entries of each folder of a tree, by the folder's path and then by name.
type Folders<'a> = BTreeMap<&'a str, BTreeMap<&'a str, &'a Item<PathBuf>>>;

/// The SHA-256 of a folder as a Nix archive, in hexadecimal.
pub fn hash_folder(dir: &Path) -> Result<String> {
    let items = archive::items_in(dir).reading(dir)?;
    let mut folders = Folders::new();
    for item in &items {
        let (folder, name) = item.path.rsplit_once('/').unwrap_or(("", &item.path));
        folders.entry(folder).or_default().insert(name, item);
    }
    let mut nar = Hashing::new(io::sink());
    write_words(&mut nar, &["nix-archive-1"]).reading(dir)?;
    write_folder(&mut nar, &folders, "").reading(dir)?;
    Ok(nar.finish())
}

/// A hexadecimal hash as a little-endian number, in an alphabet without e, o, t and u.
pub fn base32(hex: &str) -> String {
    const DIGITS: &[u8; 32] = b"0123456789abcdfghijklmnpqrsvwxyz";
    let byte = |index: usize| {
        let digits = hex.get(index * 2..index * 2 + 2).unwrap_or("00");
        usize::from_str_radix(digits, 16).unwrap_or(0)
    };
    let digit = |place: usize| {
        let first_bit = place * 5;
        // The five bits may reach into the next byte.
        let two_bytes = byte(first_bit / 8) | (byte(first_bit / 8 + 1) << 8);
        char::from(DIGITS[(two_bytes >> (first_bit % 8)) & 31])
    };
    let digit_count = (hex.len() * 4).div_ceil(5);
    (0..digit_count).rev().map(digit).collect()
}

fn write_folder(nar: &mut impl Write, folders: &Folders, path: &str) -> io::Result<()> {
    write_words(nar, &["(", "type", "directory"])?;
    for (name, item) in folders.get(path).into_iter().flatten() {
        write_words(nar, &["entry", "(", "name", name, "node"])?;
        match &item.kind {
            Kind::Folder => write_folder(nar, folders, &item.path)?,
            Kind::Link(target) => {
                write_words(nar, &["(", "type", "symlink", "target", target, ")"])?
            }
            Kind::File { executable, size } => write_file(nar, &item.data, *executable, *size)?,
        }
        write_words(nar, &[")"])?;
    }
    write_words(nar, &[")"])
}

fn write_file(nar: &mut impl Write, path: &Path, executable: bool, size: u64) -> io::Result<()> {
    write_words(nar, &["(", "type", "regular"])?;
    if executable {
        write_words(nar, &["executable", ""])?;
    }
    write_words(nar, &["contents"])?;
    write_field(nar, size, File::open(path)?)?;
    write_words(nar, &[")"])
}

fn write_words(nar: &mut impl Write, words: &[&str]) -> io::Result<()> {
    words.iter().try_for_each(|word| write_field(nar, word.len() as u64, word.as_bytes()))
}

/// A field is its length, its bytes, and zeros up to a multiple of eight.
fn write_field(nar: &mut impl Write, length: u64, mut content: impl Read) -> io::Result<()> {
    nar.write_all(&length.to_le_bytes())?;
    io::copy(&mut content, nar)?;
    let padding = length.next_multiple_of(8) - length;
    nar.write_all(&[0; 8][..padding as usize])
}
