//! The entries of a bundle, and the limits that it is held to.

use crate::archive::Rules;

/// The folder that holds all entries.
pub const TOP: &str = "bundle";
pub const MANIFEST: &str = "manifest.json";
pub const RECORD: &str = "record.intoto.json";
pub const STEPS: &str = "steps.json";
pub const SOURCES: &str = "sources";
pub const SYSTEM: &str = "system";

pub const RULES: Rules = Rules { max_entries: 500_000, max_bytes: 8 << 30, outward_links: false };
