//! Removes the time and the user from the headers of a static library. DMD writes both, whatever
//! `SOURCE_DATE_EPOCH` says.

use crate::diagnostic::{IoContext, Result};
use std::ops::Range;
use std::path::Path;

const MAGIC: &[u8] = b"!<arch>\n";
const HEADER_LENGTH: usize = 60;
/// The places of the fields in a member's header.
const TIME: Range<usize> = 16..28;
const OWNER: Range<usize> = 28..34;
const GROUP: Range<usize> = 34..40;
const SIZE: Range<usize> = 48..58;

/// Rewrites a library that a step has just written. A file of another format stays as it is.
#[expect(clippy::disallowed_methods, reason = "the library is the step's output, not its input")]
pub fn clear(library: &Path) -> Result<()> {
    if !library.symlink_metadata().is_ok_and(|found| found.is_file()) {
        return Ok(());
    }
    let mut bytes = std::fs::read(library).reading(library)?;
    match clear_in(&mut bytes) {
        Some(()) => crate::files::write(library, bytes),
        None => Ok(()),
    }
}

fn clear_in(bytes: &mut [u8]) -> Option<()> {
    let mut start = bytes.starts_with(MAGIC).then_some(MAGIC.len())?;
    while start < bytes.len() {
        let header = bytes.get_mut(start..start + HEADER_LENGTH)?;
        for field in [TIME, OWNER, GROUP] {
            // The table of long names leaves these fields blank.
            if !header[field.clone()].trim_ascii().is_empty() {
                header[field.clone()].fill(b' ');
                header[field.start] = b'0';
            }
        }
        let size: usize = std::str::from_utf8(&header[SIZE]).ok()?.trim().parse().ok()?;
        start += HEADER_LENGTH + size.next_multiple_of(2);
    }
    Some(())
}

#[cfg(test)]
mod tests {
    fn library(time: u64, user: u32) -> Vec<u8> {
        let member = |name: &str, content: &str| {
            let (size, padding) = (content.len(), "\n".repeat(content.len() % 2));
            format!("{name:<16}{time:<12}{user:<6}{user:<6}100644  {size:<10}`\n{content}{padding}")
        };
        format!("!<arch>\n{}{}", member("a.o/", "odd"), member("b.o/", "even")).into_bytes()
    }

    #[test]
    fn every_member_loses_its_time_and_its_user() {
        let mut bytes = library(1_700_000_000, 1000);
        super::clear_in(&mut bytes).unwrap();
        assert_eq!(bytes, library(0, 0));
    }
}
