//! Tells whether a vendored library's sources can ask for the date of the build.
//!
//! A library that cannot is compiled with the default `SOURCE_DATE_EPOCH` whatever the user's is, so
//! one result serves every project. The value that the compiler gets is always in the step's key, so
//! this never makes a result stale.

use crate::inputs::Wanted;
use crate::plan::disk::Disk;
use crate::plan::settings::BuildSettings;
use crate::recipe::Key;
use std::collections::HashMap;

/// Pieces of `__DATE__`, `__TIME__` and `__TIMESTAMP__`, from which a mixin could also join them.
const PIECES: [&str; 6] = ["__DA", "__TI", "DATE__", "TIME__", "STAMP__", "\"__\""];

/// Searches files for those pieces, each file once.
#[derive(Default)]
pub struct DateSearch {
    mentions: HashMap<String, bool>,
}

impl DateSearch {
    /// Whether any file that a target compiles or can import may ask for the date.
    pub fn finds_any(&mut self, settings: &BuildSettings, disk: &Disk) -> bool {
        let mut files: Vec<String> = settings.get(Key::SourceFiles).map(str::to_owned).collect();
        for (key, wanted) in
            [(Key::ImportPaths, Wanted::Code), (Key::StringImportPaths, Wanted::All)]
        {
            let found = settings.get(key).flat_map(|folder| disk.files(folder, wanted));
            files.extend(found.map(|file| file.to_string()));
        }
        // C code may get the date from one of the system's headers.
        let is_c = |file: &String| [".c", ".h", ".i"].iter().any(|ending| file.ends_with(ending));
        if files.iter().any(is_c) {
            return true;
        }
        files.into_iter().any(|file| {
            *self.mentions.entry(file).or_insert_with_key(|file| may_mention_date(file, disk))
        })
    }
}

fn may_mention_date(file: &str, disk: &Disk) -> bool {
    let Ok(Some(content)) = disk.read(file) else { return true };
    // Without its zero bytes, a source in UTF-16 or UTF-32 has these pieces as any other does.
    let text = String::from_utf8_lossy(&content).replace('\0', "");
    PIECES.iter().any(|piece| text.contains(piece))
}
