//! Sets of platforms, and the suffixes that select them.
//!
//! A suffix cannot say "not". So a file is evaluated for each of a fixed list of platforms, and
//! every result is written under suffixes that select the platforms it was found on.

use super::rules;
use crate::recipe::Platform;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::{BitAnd, BitOr, Sub};
use std::sync::LazyLock;

/// The order matters: the first scenario that needs a sub-package gives it its name.
const SYSTEMS: [&str; 7] = ["linux", "windows", "osx", "freebsd", "openbsd", "netbsd", "solaris"];
const ARCHITECTURES: [&str; 6] = ["x86_64", "x86", "arm", "aarch64", "ppc", "ppc64"];
const COMPILERS: [&str; 3] = ["ldc", "gdc", "dmd"];

/// Every combination of a system, an architecture and a compiler.
pub static PLATFORMS: LazyLock<Vec<Platform>> = LazyLock::new(|| {
    let platform = |[system, architecture, compiler]: [&str; 3]| {
        let mut systems = vec![system.to_owned()];
        if system != "windows" {
            systems.push("posix".to_owned());
        }
        let architectures = vec![architecture.to_owned()];
        Platform { systems, architectures, compiler: compiler.to_owned() }
    };
    triples(&SYSTEMS, &ARCHITECTURES, &COMPILERS).map(platform).collect()
});

/// Every suffix with the platforms that it selects, the widest first.
static SUFFIXES: LazyLock<Vec<(String, PlatformSet)>> = LazyLock::new(|| {
    let systems = [&["", "posix"][..], &SYSTEMS].concat();
    let architectures = [&[""][..], &ARCHITECTURES].concat();
    let compilers = [&[""][..], &COMPILERS].concat();
    let describe = |parts: [&str; 3]| {
        let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
        let suffix = parts.join("-");
        let set = PlatformSet::of(|index| PLATFORMS[index].matches(&suffix));
        (suffix, set)
    };
    let mut all: Vec<_> = triples(&systems, &architectures, &compilers).map(describe).collect();
    all.sort_by_key(|(_, set)| set.0.count_zeros());
    all
});

fn triples<'a>(
    systems: &'a [&str],
    architectures: &'a [&str],
    compilers: &'a [&str],
) -> impl Iterator<Item = [&'a str; 3]> {
    let pairs = systems.iter().flat_map(move |&s| architectures.iter().map(move |&a| (s, a)));
    pairs.flat_map(move |(s, a)| compilers.iter().map(move |&c| [s, a, c]))
}

/// The index of the listed platform that is most like a real one.
pub fn nearest(real: &Platform) -> usize {
    let likeness = |&index: &usize| {
        let Platform { systems, architectures, compiler } = &PLATFORMS[index];
        let shared = systems.iter().filter(|system| real.matches(system)).count();
        (shared, real.matches(compiler), real.matches(&architectures[0]))
    };
    (0..PLATFORMS.len()).max_by_key(likeness).unwrap_or_default()
}

/// A set of platforms, with one bit for each of `PLATFORMS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlatformSet(u128);

impl PlatformSet {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self((1 << (SYSTEMS.len() * ARCHITECTURES.len() * COMPILERS.len())) - 1);

    fn of(holds: impl Fn(usize) -> bool) -> Self {
        Self((0..PLATFORMS.len()).filter(|&index| holds(index)).map(|index| 1 << index).sum())
    }

    /// The platforms that match at least one of the suffixes.
    pub fn selected_by(suffixes: &[impl AsRef<str>]) -> Self {
        static BY_NAME: LazyLock<BTreeMap<String, PlatformSet>> =
            LazyLock::new(|| SUFFIXES.iter().cloned().collect());
        let sets = suffixes.iter().filter_map(|suffix| BY_NAME.get(suffix.as_ref()));
        sets.fold(Self::NONE, |all, &set| all | set)
    }

    /// The lowest index in the set.
    pub fn first(self) -> Option<usize> {
        (self != Self::NONE).then(|| self.0.trailing_zeros() as usize)
    }

    pub fn contains(self, index: usize) -> bool {
        self.0 >> index & 1 == 1
    }

    /// Chooses suffixes that select each platform of this set once, and no other platform of
    /// `within`. They may select any platform outside `within`.
    pub fn suffixes(self, within: Self) -> Vec<&'static str> {
        let mut left = self & within;
        let mut chosen = Vec::new();
        for (suffix, set) in SUFFIXES.iter() {
            let set = *set & within;
            if set != Self::NONE && set - left == Self::NONE {
                chosen.push(suffix.as_str());
                left = left - set;
            }
        }
        chosen
    }
}

impl BitAnd for PlatformSet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for PlatformSet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Sub for PlatformSet {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// One platform, together with the project's own version identifiers that are set.
///
/// A scenario remembers which other platforms would have answered each question in the same way.
/// One evaluation serves all of those, so most projects need two or three and not one for each
/// platform. Ask only where the answer matters: every question can split the platforms further.
pub struct Scenario<'a> {
    /// An index into `PLATFORMS`.
    platform: usize,
    /// The project's own identifiers that are set.
    pub identifiers: &'a [String],
    alike: Cell<PlatformSet>,
}

impl<'a> Scenario<'a> {
    pub fn new(platform: usize, identifiers: &'a [String]) -> Self {
        Self { platform, identifiers, alike: Cell::new(PlatformSet::ALL) }
    }

    /// Whether the platform matches a suffix.
    pub fn is(&self, suffix: &str) -> bool {
        self.is_any(&[suffix])
    }

    /// Whether the platform matches at least one of the suffixes.
    pub fn is_any(&self, suffixes: &[impl AsRef<str>]) -> bool {
        let set = PlatformSet::selected_by(suffixes);
        let answer = set.contains(self.platform);
        let same_answer = if answer { set } else { PlatformSet::ALL - set };
        self.alike.set(self.alike.get() & same_answer);
        answer
    }

    /// Whether `version (identifier)` holds in a dsss.conf.
    pub fn has(&self, identifier: &str) -> bool {
        match rules::version(identifier) {
            Some(rule) => self.is_any(&rule.platforms),
            None => self.identifiers.iter().any(|set| set == identifier),
        }
    }

    /// The platforms that would have answered every question so far as this one did.
    pub fn alike(&self) -> PlatformSet {
        self.alike.get()
    }
}
