//! Which changes on the disk the tracker notices, and which it passes over.

use super::*;
use crate::files::{Stamp, Temporary};
use std::fs;
use std::path::Path;

fn tracker(dir: &Path) -> InputTracker {
    let hashes = |name| HashCache::stored_in(dir.join(name));
    InputTracker::new(dir, hashes("own"), hashes("shared"))
}

#[test]
fn a_touched_file_changes_the_stamps_and_not_the_answers() {
    let dir = Temporary::new().unwrap();
    let (file, tracker) = (dir.path().join("file"), tracker(dir.path()));
    fs::write(&file, "same").unwrap();
    tracker.read(&file).unwrap();
    let (inputs, stamps) = tracker.inputs().unwrap();
    assert!(stamps.are_unchanged());
    fs::write(&file, "same").unwrap();
    assert!(!stamps.are_unchanged());
    assert!(inputs.check(&stamps).unwrap().are_unchanged());
    fs::write(&file, "else").unwrap();
    assert_eq!(inputs.check(&stamps).err(), Some(&*file));
}

#[test]
fn a_file_that_changed_and_changed_back_between_reads_leaves_no_inputs() {
    let dir = Temporary::new().unwrap();
    let (file, tracker) = (dir.path().join("file"), tracker(dir.path()));
    for text in ["one", "two", "one"] {
        fs::write(&file, text).unwrap();
        tracker.digest(&file).unwrap();
    }
    assert!(tracker.inputs().is_err());
}

#[test]
fn a_search_for_code_notices_a_new_module_and_nothing_else() {
    let dir = Temporary::new().unwrap();
    let tracker = tracker(dir.path());
    tracker.search(dir.path(), Wanted::Code);
    fs::write(dir.path().join("notes.txt"), "").unwrap();
    assert!(tracker.inputs().is_ok());
    fs::write(dir.path().join("module.d"), "").unwrap();
    assert!(tracker.inputs().is_err());
}

#[test]
fn a_reader_runs_again_if_its_file_changed_meanwhile() {
    let dir = Temporary::new().unwrap();
    let (file, tracker) = (dir.path().join("file"), tracker(dir.path()));
    fs::write(&file, "old").unwrap();
    assert!(Stamp::at(&file).unwrap().settle());
    let text = tracker.read_with(|is_first| {
        let text = fs::read_to_string(&file).unwrap();
        if is_first {
            fs::write(&file, "new").unwrap();
        }
        Ok((text, vec![file.clone()]))
    });
    assert_eq!(text.unwrap(), "new");
    assert!(tracker.inputs().is_ok());
}

#[test]
fn a_hooks_listing_forgives_only_what_the_build_wrote() {
    let dir = Temporary::new().unwrap();
    let tracker = tracker(dir.path());
    let mut sighting = Sighting::take(dir.path().to_owned(), Links::Keep);
    sighting.open();
    tracker.note_for_hook(sighting);
    fs::write(dir.path().join("output"), "").unwrap();
    tracker.note_written(&dir.path().join("output"));
    assert!(tracker.inputs().is_ok());
    fs::write(dir.path().join("users"), "").unwrap();
    assert!(tracker.inputs().is_err());
}
