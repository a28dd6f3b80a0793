//! How two versions of a file differ.

use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection};
use similar::TextDiff;
use std::collections::BTreeMap;
use std::time::Duration;

const MOST_LINES: usize = 40;
const WIDEST_LINE: usize = 300;

/// Where two files differ, in the terms that suit their kind.
#[derive(Debug, Default)]
pub struct Explained {
    /// For text, the start of a unified diff.
    pub diff: Option<String>,
    /// For ELF, the sections that differ; in a static library, `member: section`.
    pub sections: Vec<String>,
    /// The place of the first byte that differs.
    pub offset: Option<usize>,
}

pub fn bytes(first: &[u8], second: &[u8]) -> Explained {
    let same = first.iter().zip(second).take_while(|(a, b)| a == b).count();
    let is_text = !first.contains(&0) && !second.contains(&0);
    Explained {
        diff: is_text.then(|| diff(first, second)),
        sections: differing_parts(first, second).unwrap_or_default(),
        offset: Some(same),
    }
}

fn diff(first: &[u8], second: &[u8]) -> String {
    let first = String::from_utf8_lossy(first);
    let second = String::from_utf8_lossy(second);
    let diff = TextDiff::configure().timeout(Duration::from_secs(2)).diff_lines(&*first, &*second);
    let whole = diff.unified_diff().context_radius(2).to_string();
    let printable = |c: char| if c.is_control() && c != '\t' { '\u{fffd}' } else { c };
    let line = |line: &str| line.chars().take(WIDEST_LINE).map(printable).chain(['\n']).collect();
    let mut lines: Vec<String> = whole.lines().take(MOST_LINES).map(line).collect();
    let more = whole.lines().count() - lines.len();
    if more > 0 {
        lines.push(format!("({more} more lines)\n"));
    }
    lines.concat()
}

fn differing_parts(first: &[u8], second: &[u8]) -> Option<Vec<String>> {
    let first = parts(first)?;
    let mut second = parts(second)?;
    let mut names: Vec<_> = first
        .into_iter()
        .filter(|(name, content)| second.remove(name).as_ref() != Some(content))
        .map(|(name, _)| name)
        .collect();
    names.extend(second.into_keys());
    Some(names)
}

/// The contents of an ELF file's sections by name, or those of all files in a static library.
fn parts(bytes: &[u8]) -> Option<BTreeMap<String, Vec<&[u8]>>> {
    let mut parts = BTreeMap::<_, Vec<_>>::new();
    let mut add = |prefix: &str, elf| {
        for section in object::File::parse(elf).ok()?.sections() {
            let name = format!("{prefix}{}", section.name().unwrap_or("?"));
            parts.entry(name).or_default().push(section.data().unwrap_or_default());
        }
        Some(())
    };
    match ArchiveFile::parse(bytes) {
        Ok(library) => {
            for member in library.members().map_while(Result::ok) {
                let prefix = format!("{}: ", String::from_utf8_lossy(member.name()));
                add(&prefix, member.data(bytes).ok()?);
            }
        }
        Err(_) => add("", bytes)?,
    }
    Some(parts)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_long_diff_is_cut_and_holds_no_escape_codes() {
        let diff = super::bytes(b"", "\x1b[2J\n".repeat(100).as_bytes()).diff.unwrap();
        assert!(diff.ends_with("(61 more lines)\n") && !diff.contains('\x1b'), "{diff}");
    }

    #[test]
    fn a_broken_elf_file_still_gets_an_offset() {
        let explained = super::bytes(b"\x7fELF\x02\0a", b"\x7fELF\x02\0b");
        assert_eq!((explained.diff, explained.sections, explained.offset), (None, vec![], Some(6)));
    }
}
