//! Finds the program that the kernel starts in place of another.

use object::Endianness;
use object::elf::{FileHeader32, FileHeader64};
use object::read::elf::{FileHeader, ProgramHeader};
use std::io::Read;
use std::path::{Path, PathBuf};

/// Linkers put the program headers and the loader's name in the first page or two.
const START: u64 = 8192;

/// The path on a script's `#!` line, or the dynamic loader that an ELF program names.
pub fn interpreter_of(program: &Path) -> Option<PathBuf> {
    let mut file = std::fs::File::open(program).ok()?;
    let mut bytes = Vec::new();
    file.by_ref().take(START).read_to_end(&mut bytes).ok()?;
    if let Some(line) = bytes.strip_prefix(b"#!") {
        let word = line.trim_ascii_start().split(u8::is_ascii_whitespace).next()?;
        return Some(String::from_utf8_lossy(word).into_owned().into());
    }
    loader_in(&bytes).or_else(|| {
        // Tools such as patchelf move the name to the end.
        file.read_to_end(&mut bytes).ok()?;
        loader_in(&bytes)
    })?
}

/// The outer result is `None` if the bytes end before the answer.
fn loader_in(bytes: &[u8]) -> Option<Option<PathBuf>> {
    match object::FileKind::parse(bytes) {
        Ok(object::FileKind::Elf64) => elf_loader::<FileHeader64<Endianness>>(bytes),
        Ok(object::FileKind::Elf32) => elf_loader::<FileHeader32<Endianness>>(bytes),
        _ => Some(None),
    }
}

fn elf_loader<Header: FileHeader<Endian = Endianness>>(bytes: &[u8]) -> Option<Option<PathBuf>> {
    let header = Header::parse(bytes).ok()?;
    let endian = header.endian().ok()?;
    for segment in header.program_headers(endian, bytes).ok()? {
        if let Some(name) = segment.interpreter(endian, bytes).ok()? {
            return Some(Some(String::from_utf8_lossy(name).into_owned().into()));
        }
    }
    Some(None)
}
