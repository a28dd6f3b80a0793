//! Chooses the names of sub-packages.
//!
//! Scenarios are joined by these names, so a section must get the same name in each of them.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

/// The names that have been given out.
#[derive(Default)]
pub struct PackageNames {
    by_id: RefCell<HashMap<String, String>>,
    taken: RefCell<HashSet<String>>,
}

impl PackageNames {
    /// Returns the name of the package that `id` stands for, choosing one on the first call.
    ///
    /// The name is `wish` if that is free. Otherwise `dir` is put before it, or a number after it.
    pub fn get(&self, id: &str, wish: &str, dir: &str) -> String {
        let mut by_id = self.by_id.borrow_mut();
        by_id.entry(id.to_owned()).or_insert_with(|| self.claim(wish, dir)).clone()
    }

    fn claim(&self, wish: &str, dir: &str) -> String {
        let mut taken = self.taken.borrow_mut();
        let numbered = (2..).map(|number| format!("{wish}-{number}"));
        let candidates = [wish.to_owned(), format!("{dir}-{wish}")].into_iter().chain(numbered);
        let mut names = candidates.map(|candidate| package_name(&candidate));
        names.find(|name| taken.insert(name.clone())).unwrap_or_default()
    }
}

/// The nearest name that DUB takes without a warning.
pub fn package_name(text: &str) -> String {
    let text = text.to_ascii_lowercase();
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    if name.is_empty() { "project".to_owned() } else { name }
}
