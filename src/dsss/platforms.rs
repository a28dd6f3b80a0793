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

/// Sub-packages are named after what the first platform makes of them.
const SYSTEMS: [&str; 7] = ["linux", "windows", "osx", "freebsd", "openbsd", "netbsd", "solaris"];
const ARCHITECTURES: [&str; 6] = ["x86_64", "x86", "arm", "aarch64", "ppc", "ppc64"];
const COMPILERS: [&str; 3] = ["ldc", "gdc", "dmd"];

pub static PLATFORMS: LazyLock<Vec<Platform>> = LazyLock::new(|| {
    let platform = |[system, architecture, compiler]: [&str; 3]| Platform {
        systems: [system]
            .into_iter()
            .chain((system != "windows").then_some("posix"))
            .map(str::to_owned)
            .collect(),
        architectures: vec![architecture.to_owned()],
        compiler: compiler.to_owned(),
    };
    triples(&SYSTEMS, &ARCHITECTURES, &COMPILERS).map(platform).collect()
});

/// Every suffix with what it selects, widest first.
static SUFFIXES: LazyLock<Vec<(String, Set)>> = LazyLock::new(|| {
    let systems = [&["", "posix"][..], &SYSTEMS].concat();
    let architectures = [&[""][..], &ARCHITECTURES].concat();
    let compilers = [&[""][..], &COMPILERS].concat();
    let describe = |parts: [&str; 3]| {
        let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
        let suffix = parts.join("-");
        let set = Set::of(|index| PLATFORMS[index].matches(&suffix));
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

/// One bit for each of `PLATFORMS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Set(u128);

impl Set {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self((1 << (SYSTEMS.len() * ARCHITECTURES.len() * COMPILERS.len())) - 1);

    fn of(holds: impl Fn(usize) -> bool) -> Self {
        Self((0..PLATFORMS.len()).filter(|&index| holds(index)).map(|index| 1 << index).sum())
    }

    pub fn selected_by(suffixes: &[impl AsRef<str>]) -> Self {
        static BY_NAME: LazyLock<BTreeMap<String, Set>> =
            LazyLock::new(|| SUFFIXES.iter().cloned().collect());
        let sets = suffixes.iter().filter_map(|suffix| BY_NAME.get(suffix.as_ref()));
        sets.fold(Self::NONE, |all, &set| all | set)
    }

    pub fn first(self) -> Option<usize> {
        (self != Self::NONE).then(|| self.0.trailing_zeros() as usize)
    }

    pub fn contains(self, index: usize) -> bool {
        self.0 >> index & 1 == 1
    }

    /// Suffixes that, among the platforms `within`, select exactly these, each platform once.
    pub fn suffixes(self, within: Self) -> Vec<&'static str> {
        let (mut left, mut chosen) = (self & within, Vec::new());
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

impl BitAnd for Set {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Set {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Sub for Set {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// One platform and one configuration. It remembers which other platforms would have answered
/// every question alike, so that one evaluation serves them all.
pub struct World<'a> {
    platform: usize,
    /// The project's own identifiers that are set.
    pub identifiers: &'a [String],
    alike: Cell<Set>,
}

impl<'a> World<'a> {
    pub fn new(platform: usize, identifiers: &'a [String]) -> Self {
        Self { platform, identifiers, alike: Cell::new(Set::ALL) }
    }

    pub fn is(&self, suffix: &str) -> bool {
        self.is_any(&[suffix])
    }

    pub fn is_any(&self, suffixes: &[impl AsRef<str>]) -> bool {
        let set = Set::selected_by(suffixes);
        let answer = set.contains(self.platform);
        self.alike.set(if answer { self.alike.get() & set } else { self.alike.get() - set });
        answer
    }

    /// Whether `version (identifier)` holds in a dsss.conf.
    pub fn has(&self, identifier: &str) -> bool {
        match rules::version(identifier) {
            Some(rule) => self.is_any(&rule.platforms),
            None => self.identifiers.iter().any(|set| set == identifier),
        }
    }

    pub fn alike(&self) -> Set {
        self.alike.get()
    }
}
