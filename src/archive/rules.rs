//! What a tree may hold.

use super::{Item, Kind};
use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Component, Path};

const MAX_PATH_BYTES: usize = 1024;
/// Linux gives up on a path after this many links.
const MAX_LINK_HOPS: usize = 40;

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub max_entries: usize,
    /// The sum of the files' sizes.
    pub max_bytes: u64,
    /// Whether a link may be absolute or point above the top. No entry ever lies behind a link.
    pub outward_links: bool,
}

pub fn refusal(reason: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason.into())
}

impl Rules {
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

    /// A path must lead straight down, on every system.
    pub fn check_path(path: &str) -> io::Result<()> {
        let downward =
            Path::new(path).components().all(|part| matches!(part, Component::Normal(_)));
        if !downward || path.split(['/', '\\']).any(|part| part == "..") {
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
        items.iter().try_for_each(|item| Self::check_path(&item.path))?;
        items.sort_by(|a, b| a.path.cmp(&b.path));
        items.dedup_by(|a, b| a.path == b.path && a.kind == Kind::Folder && b.kind == Kind::Folder);
        if let Some(pair) = items.windows(2).find(|pair| pair[0].path == pair[1].path) {
            return Err(refusal(format!("entry {:?} occurs twice", pair[0].path)));
        }
        self.check_links(&items)?;
        let mut implied = self.implied(&items)?.into_iter();
        items.retain(|_| implied.next() == Some(false));
        Ok(items)
    }

    /// For each item, whether it is a folder with something in it.
    fn implied<T>(&self, items: &[Item<T>]) -> io::Result<Vec<bool>> {
        let mut parents = HashSet::new();
        for Item { path, .. } in items {
            for (slash, _) in path.rmatch_indices('/') {
                if !parents.insert(&path[..slash]) {
                    break;
                }
            }
            self.check_totals(parents.len(), 0)?;
        }
        let implied = |item: &Item<T>| match parents.contains(item.path.as_str()) {
            true if item.kind != Kind::Folder => {
                Err(refusal(format!("entries lie below {:?}, which is not a folder", item.path)))
            }
            implied => Ok(implied),
        };
        items.iter().map(implied).collect()
    }

    fn check_links<T>(&self, items: &[Item<T>]) -> io::Result<()> {
        let links = items.iter().filter_map(|item| match &item.kind {
            Kind::Link(target) => Some((item.path.as_str(), target.as_str())),
            _ => None,
        });
        let targets: HashMap<_, _> = links.clone().collect();
        for (path, target) in links {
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

/// Follows a path as the kernel would. Counting `..` is not enough: with `a -> .`, `a/..` leaves.
fn stays_inside(path: &str, targets: &HashMap<&str, &str>) -> bool {
    let mut ahead: Vec<_> = path.rsplit('/').collect();
    let mut here = Vec::new();
    let mut hops = 0;
    while let Some(part) = ahead.pop() {
        match part {
            "" | "." => continue,
            ".." if here.pop().is_none() => return false,
            ".." => continue,
            _ => here.push(part),
        }
        if let Some(target) = targets.get(here.join("/").as_str()) {
            let rooted = |part| matches!(part, Component::RootDir | Component::Prefix(_));
            if Path::new(target).components().any(rooted) {
                return false;
            }
            hops += 1;
            if hops > MAX_LINK_HOPS * 2 {
                // A loop leads nowhere, so it does not lead out.
                return true;
            }
            here.pop();
            ahead.extend(target.rsplit(['/', '\\']));
        }
    }
    true
}
