//! What a tree may hold: plain paths that lead down, no entry behind a link, and a limited size.

use super::{Item, Kind};
use std::collections::{BTreeMap, HashSet};
use std::io;
use std::path::{Component, Path};

const MAX_PATH_BYTES: usize = 1024;
/// Linux gives up on a path after this many links.
pub(super) const MAX_LINK_HOPS: usize = 40;

/// The limits that a tree is held to.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub max_entries: usize,
    /// The sum of the files' sizes.
    pub max_bytes: u64,
    /// Whether a link may be absolute or point above the top. No entry ever lies behind a link.
    pub outward_links: bool,
}

/// A link that leads out of its tree.
pub struct StrayLink {
    pub path: String,
    pub target: String,
}

/// The error for a tree that breaks the rules.
pub fn refusal(reason: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason.into())
}

impl Rules {
    /// The rules for a vendored package.
    pub const PACKAGE: Self =
        Self { max_entries: 100_000, max_bytes: 2 << 30, outward_links: false };

    pub fn check_totals(&self, entries: usize, bytes: u64) -> io::Result<()> {
        if entries > self.max_entries {
            Err(refusal(format!("it is over the limit of {} entries", self.max_entries)))
        } else if bytes > self.max_bytes {
            let limit = self.max_bytes >> 20;
            Err(refusal(format!("unpacked, it is over the size limit of {limit} MiB")))
        } else {
            Ok(())
        }
    }

    /// A path that is to be joined to a folder must also lead down by this system's own rules.
    pub fn check_path(path: &str) -> io::Result<()> {
        Self::check_entry(path)?;
        let is_name = |part| matches!(part, Component::Normal(_));
        if !Path::new(path).components().all(is_name) {
            return Err(refusal(format!("entry {path:?} leaves the package")));
        }
        Ok(())
    }

    /// An entry's path must lead straight down. Only its text decides, so that every system takes
    /// the same archives. Before an entry is written to a disk, `Names` must admit it.
    pub fn check_entry(path: &str) -> io::Result<()> {
        let starts_with_name = !path.starts_with('/') && path.split('/').next() != Some(".");
        if !starts_with_name || path.split(['/', '\\']).any(|part| part == "..") {
            Err(refusal(format!("entry {path:?} leaves the package")))
        } else if path.contains('\0') || path.split('/').any(|part| matches!(part, "" | ".")) {
            Err(refusal(format!("entry {path:?} has no plain path")))
        } else if path.len() > MAX_PATH_BYTES {
            Err(refusal(format!("an entry's path is over the limit of {MAX_PATH_BYTES} bytes")))
        } else {
            Ok(())
        }
    }

    /// Checks a whole tree, sorts it and drops the folders that are implied.
    pub fn arrange<T>(&self, mut items: Vec<Item<T>>) -> io::Result<Vec<Item<T>>> {
        let size = |item: &Item<T>| match item.kind {
            Kind::File { size, .. } => size,
            _ => 0,
        };
        self.check_totals(items.len(), items.iter().map(size).fold(0, u64::saturating_add))?;
        items.iter().try_for_each(|item| Self::check_entry(&item.path))?;
        items.sort_by(|a, b| a.path.cmp(&b.path));
        items.dedup_by(|a, b| a.path == b.path && a.kind == Kind::Folder && b.kind == Kind::Folder);
        if let Some(pair) = items.windows(2).find(|pair| pair[0].path == pair[1].path) {
            return Err(refusal(format!("entry {:?} occurs twice", pair[0].path)));
        }
        self.check_links(&items)?;
        let parents = self.parents(&items)?;
        let is_a_parent = |item: &Item<T>| parents.contains(&item.path);
        if let Some(Item { path, .. }) =
            items.iter().find(|item| is_a_parent(item) && item.kind != Kind::Folder)
        {
            return Err(refusal(format!("entries lie below {path:?}, which is not a folder")));
        }
        items.retain(|item| !is_a_parent(item));
        Ok(items)
    }

    /// Every path that has an entry below it.
    fn parents<T>(&self, items: &[Item<T>]) -> io::Result<HashSet<String>> {
        let mut parents = HashSet::new();
        for Item { path, .. } in items {
            for (slash, _) in path.rmatch_indices('/') {
                let is_new = parents.insert(path[..slash].to_owned());
                if !is_new {
                    break;
                }
            }
            self.check_totals(parents.len(), 0)?;
        }
        Ok(parents)
    }

    fn check_links<T>(&self, items: &[Item<T>]) -> io::Result<()> {
        let targets = link_targets(items);
        for (&path, target) in &targets {
            if target.is_empty() || target.len() > MAX_PATH_BYTES || target.contains('\0') {
                return Err(refusal(format!("link {path:?} has no valid target")));
            }
            if !self.outward_links && !stays_inside(path, &targets) {
                return Err(refusal(format!("link {path:?} to {target:?} leaves the package")));
            }
        }
        Ok(())
    }
}

/// Removes the links that lead out of a tree, and returns them.
pub fn take_stray_links<T>(items: &mut Vec<Item<T>>) -> Vec<StrayLink> {
    let targets = link_targets(items);
    let mut stray = Vec::new();
    for (&path, &target) in &targets {
        if !stays_inside(path, &targets) {
            stray.push(StrayLink { path: path.to_owned(), target: target.to_owned() });
        }
    }
    let paths: HashSet<_> = stray.iter().map(|link| link.path.as_str()).collect();
    items.retain(|item| !(matches!(item.kind, Kind::Link(_)) && paths.contains(&*item.path)));
    stray
}

/// The target of each link, by the link's path.
pub(super) fn link_targets<T>(items: &[Item<T>]) -> BTreeMap<&str, &str> {
    let links = items.iter().filter_map(|item| match &item.kind {
        Kind::Link(target) => Some((item.path.as_str(), target.as_str())),
        _ => None,
    });
    links.collect()
}

/// Where a path in a tree leads.
#[derive(PartialEq)]
pub(super) enum Destination {
    /// A path with no link in it, which is empty for the top. Nothing need be there.
    Inside(String),
    Outside,
    Loop,
}

/// A loop leads nowhere, so it does not lead out.
fn stays_inside(path: &str, targets: &BTreeMap<&str, &str>) -> bool {
    follow(path, targets) != Destination::Outside
}

/// Follows a path as the kernel would. Counting `..` is not enough: with `a -> .`, `a/..` leaves.
pub(super) fn follow(path: &str, targets: &BTreeMap<&str, &str>) -> Destination {
    let mut ahead: Vec<_> = path.rsplit('/').collect();
    let mut here = Vec::new();
    let mut hops = 0;
    while let Some(part) = ahead.pop() {
        match part {
            "" | "." => continue,
            ".." if here.pop().is_none() => return Destination::Outside,
            ".." => continue,
            _ => here.push(part),
        }
        if let Some(target) = targets.get(here.join("/").as_str()) {
            // A target such as `C:/x` cannot lead out, since Windows gets copies in place of links.
            if target.starts_with('/') {
                return Destination::Outside;
            }
            hops += 1;
            if hops > MAX_LINK_HOPS * 2 {
                return Destination::Loop;
            }
            here.pop();
            ahead.extend(target.rsplit(['/', '\\']));
        }
    }
    Destination::Inside(here.join("/"))
}
