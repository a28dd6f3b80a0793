//! Finds what two recipes mean differently, for `dubseal diff`.
//!
//! The two normal forms are walked together. A difference is reported at the deepest setting that
//! has a name in both, so a change in one configuration does not show all of them.

use super::manifest::Manifest;
use super::normal::label;
use serde::Serialize;
use serde_json::{Map, Value};
use std::fmt;

/// One setting in which the recipes `a` and `b` differ. Its fields are the output of `diff --json`.
#[derive(Debug, Serialize)]
pub struct Difference {
    /// The keys that lead to the setting. A configuration or a sub-package goes by its name.
    pub setting: Vec<String>,
    pub change: Change,
    pub a: Option<Value>,
    pub b: Option<Value>,
}

/// What happened to a setting on the way from `a` to `b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Change {
    Added,
    Removed,
    Changed,
    /// `a` and `b` list the names that both recipes have.
    Reordered,
}

/// Settings that hold named entries. Each entry is compared even if one recipe has none.
const COLLECTIONS: [&str; 6] = [
    "dependencies",
    "subConfigurations",
    "toolchainRequirements",
    "configurations",
    "buildTypes",
    "subPackages",
];

impl Manifest {
    /// The differences from this recipe to `other`. There are none exactly if the normal forms are
    /// the same bytes.
    pub fn differences(&self, other: &Self) -> Vec<Difference> {
        let mut found = Vec::new();
        compare(&mut Vec::new(), Some(&self.normal_form()), Some(&other.normal_form()), &mut found);
        found
    }
}

/// Adds the differences between two values, to which the keys in `path` lead.
fn compare(
    path: &mut Vec<String>,
    a: Option<&Value>,
    b: Option<&Value>,
    found: &mut Vec<Difference>,
) {
    let key = path.last().map_or("", String::as_str);
    let found_before = found.len();
    if let (Some(a), Some(b)) = (entries(key, a), entries(key, b)) {
        let shared = |of: &Map<_, _>, with: &Map<_, _>| -> Value {
            of.keys().filter(|name| with.contains_key(*name)).cloned().collect()
        };
        let order_a = shared(&a, &b);
        let order_b = shared(&b, &a);
        if order_a != order_b {
            let setting = path.clone();
            found.push(Difference {
                setting,
                change: Change::Reordered,
                a: Some(order_a),
                b: Some(order_b),
            });
        }
        for name in a.keys().chain(b.keys().filter(|name| !a.contains_key(*name))) {
            path.push(name.clone());
            compare(path, a.get(name), b.get(name), found);
            path.pop();
        }
    }
    // The texts are compared, because equality of values ignores the order of keys.
    if found.len() == found_before && a.map(Value::to_string) != b.map(Value::to_string) {
        let change = match (a, b) {
            (None, _) => Change::Added,
            (_, None) => Change::Removed,
            _ => Change::Changed,
        };
        found.push(Difference { setting: path.clone(), change, a: a.cloned(), b: b.cloned() });
    }
}

/// The named parts of a value, if it is compared part by part.
fn entries(key: &str, value: Option<&Value>) -> Option<Map<String, Value>> {
    match value {
        Some(Value::Object(fields)) => Some(fields.clone()),
        Some(Value::Array(items)) if COLLECTIONS.contains(&key) => {
            let named: Map<_, _> =
                items.iter().map(|item| (label(item).to_owned(), item.clone())).collect();
            (named.len() == items.len()).then_some(named)
        }
        None if COLLECTIONS.contains(&key) => Some(Map::new()),
        _ => None,
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = if self.change == Change::Reordered { " (order)" } else { "" };
        let setting =
            if self.setting.is_empty() { "package".to_owned() } else { self.setting.join(" > ") };
        writeln!(f, "{setting}{order}")?;
        for (sign, value) in [('-', &self.a), ('+', &self.b)] {
            if let Some(value) = value {
                writeln!(f, "  {sign} {value}")?;
            }
        }
        Ok(())
    }
}
