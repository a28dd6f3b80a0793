//! All that is known of a step before it runs.

use crate::hash::Digest;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// Named parts, each a list of texts. The names let `--explain` say how two keys differ.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Key(BTreeMap<String, Vec<String>>);

/// How one part of a key differs from that of an earlier key.
pub enum Difference<'k> {
    New,
    Gone,
    Changed { old: &'k [String], new: &'k [String] },
}

impl Key {
    pub fn set(&mut self, part: &str, value: impl ToString) {
        self.set_list(part, [value]);
    }

    pub fn set_list<V: ToString>(&mut self, part: &str, values: impl IntoIterator<Item = V>) {
        let values = values.into_iter().map(|value| value.to_string());
        self.0.insert(part.to_owned(), values.collect());
    }

    pub fn get(&self, part: &str) -> Option<&Vec<String>> {
        self.0.get(part)
    }

    /// The digest of one list, which holds for each part in the order of their names: its name, the
    /// number of its texts in decimal, and those texts.
    pub fn digest(&self) -> Digest {
        let mut parts = Vec::new();
        for (name, values) in &self.0 {
            parts.extend([name.clone(), values.len().to_string()]);
            parts.extend(values.iter().cloned());
        }
        Digest::of_parts(parts)
    }

    pub fn differences<'k>(&'k self, earlier: &'k Self) -> Vec<(&'k str, Difference<'k>)> {
        let names: BTreeSet<_> = self.0.keys().chain(earlier.0.keys()).collect();
        let difference = |name: &String| match (earlier.0.get(name), self.0.get(name)) {
            (None, _) => Some(Difference::New),
            (_, None) => Some(Difference::Gone),
            (Some(old), Some(new)) => (old != new).then_some(Difference::Changed { old, new }),
        };
        names.into_iter().filter_map(|name| Some((name.as_str(), difference(name)?))).collect()
    }
}

/// The names of the parts that every key has.
pub const COMMAND: &str = "the command";
pub const ENVIRONMENT: &str = "the environment";
