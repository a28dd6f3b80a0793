//! Recovers the name of an SDL tag from the key that stands for it in the tree.
//!
//! The key may have a prefix that keeps dub from acting on it, and a number that tells repeated
//! tags apart. Messages and extensions want the name as the user wrote it.

/// The prefix of the key for a tag that dub ignores in SDL, and would not as a JSON key.
pub const IDLE_TAG: &str = "x:tag:";

/// A key without its final `#2`, `#3` and so on.
pub fn unnumbered(key: &str) -> &str {
    let numbered = key.rsplit_once('#').filter(|(_, number)| number.parse::<usize>().is_ok());
    numbered.map_or(key, |(name, _)| name)
}

/// The name of the tag that a key stands for.
pub fn tag_name(key: &str) -> &str {
    unnumbered(key.strip_prefix(IDLE_TAG).unwrap_or(key))
}
