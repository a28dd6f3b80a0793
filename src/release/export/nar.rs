//! The hashes that Nix uses: a folder's hash as a Nix archive, and Nix's own base 32.

use crate::diagnostic::{IoContext, Result};
use crate::hash::Hashing;
use crate::{files, os};
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::path::Path;

/// The SHA-256 of a folder as a Nix archive, in hexadecimal.
pub fn hash_folder(dir: &Path) -> Result<String> {
    let mut nar = Hashing::new(io::sink());
    write_words(&mut nar, &["nix-archive-1"]).reading(dir)?;
    write_node(&mut nar, dir)?;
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

fn write_node(nar: &mut impl Write, path: &Path) -> Result<()> {
    let metadata = path.symlink_metadata().reading(path)?;
    if metadata.is_dir() {
        write_words(nar, &["(", "type", "directory"]).reading(path)?;
        for (child, _) in files::list(path)? {
            write_words(nar, &["entry", "(", "name", &files::name(&child), "node"])
                .reading(path)?;
            write_node(nar, &child)?;
            write_words(nar, &[")"]).reading(path)?;
        }
    } else {
        write_file_or_link(nar, path, &metadata).reading(path)?;
    }
    write_words(nar, &[")"]).reading(path)
}

fn write_file_or_link(nar: &mut impl Write, path: &Path, metadata: &Metadata) -> io::Result<()> {
    if metadata.is_symlink() {
        let target = fs::read_link(path)?;
        return write_words(nar, &["(", "type", "symlink", "target", &target.to_string_lossy()]);
    }
    write_words(nar, &["(", "type", "regular"])?;
    if os::is_executable(metadata) {
        write_words(nar, &["executable", ""])?;
    }
    write_words(nar, &["contents"])?;
    write_field(nar, metadata.len(), File::open(path)?)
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
