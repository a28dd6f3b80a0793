//! Versions and ranges of versions, by DUB's rules.
//!
//! A version is a semantic version or a branch. Every spelling of a range, such as `~>1.2` or
//! `^1.2.0`, is reduced to its two ends when it is parsed, so ranges that mean the same are equal.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Bound, RangeBounds};

const ZERO: semver::Version = semver::Version::new(0, 0, 0);
/// DUB has no open ranges: `>=1.0.0` ends here.
const LAST: semver::Version = semver::Version::new(99999, 0, 0);

/// A release such as `1.2.3-rc.1+build`, or a branch such as `~master`.
///
/// Build metadata is printed but not compared. Branches sort below releases, `~master` highest.
#[derive(Clone, Debug)]
pub enum Version {
    Release(semver::Version),
    /// The name, without `~`.
    Branch(String),
}

impl Version {
    pub fn parse(text: &str) -> Result<Self, String> {
        match text.strip_prefix('~') {
            Some(name) if name.is_empty() || name.starts_with('>') => {
                Err(format!("`{text}` is neither a version nor a branch"))
            }
            Some(name) => Ok(Self::Branch(name.to_owned())),
            None => release(text).map(Self::Release),
        }
    }

    pub fn is_branch(&self) -> bool {
        matches!(self, Self::Branch(_))
    }

    /// Whether it is a pre-release. A branch counts as one.
    pub fn is_prerelease(&self) -> bool {
        match self {
            Self::Release(version) => !version.pre.is_empty(),
            Self::Branch(_) => true,
        }
    }
}

impl Ord for Version {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Release(a), Self::Release(b)) => a.cmp_precedence(b),
            (Self::Release(_), Self::Branch(_)) => Ordering::Greater,
            (Self::Branch(_), Self::Release(_)) => Ordering::Less,
            (Self::Branch(a), Self::Branch(b)) => (a == "master", a).cmp(&(b == "master", b)),
        }
    }
}

impl PartialOrd for Version {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Version {}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Release(version) => version.fmt(f),
            Self::Branch(name) => write!(f, "~{name}"),
        }
    }
}

/// The versions that a dependency accepts. Ranges that mean the same print the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Range(Form);

/// The simplest way to state a range.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Form {
    /// Every release and every branch.
    Any,
    Exact(Version),
    Between(End, End),
}

/// The lower or the upper end of a range.
#[derive(Clone, Debug, PartialEq, Eq)]
struct End {
    version: semver::Version,
    included: bool,
}

impl End {
    fn new(version: semver::Version, included: bool) -> Self {
        Self { version, included }
    }

    fn bound(&self) -> Bound<Version> {
        let version = Version::Release(self.version.clone());
        if self.included { Bound::Included(version) } else { Bound::Excluded(version) }
    }
}

impl Range {
    pub const ANY: Self = Self(Form::Any);

    /// The error is a sentence for the user.
    pub fn parse(text: &str) -> Result<Self, String> {
        Self::read(text).map_err(|cause| format!("`{text}` is not a version range: {cause}"))
    }

    fn read(text: &str) -> Result<Self, String> {
        if text == "*" {
            return Ok(Self::ANY);
        }
        if let Some(rest) = text.strip_prefix("~>") {
            let (low, parts) = partial(rest)?;
            let high = if parts == 3 { next_minor(&low) } else { next_major(&low) };
            return Ok(Self::between(End::new(low, true), End::new(high, false)));
        }
        if let Some(rest) = text.strip_prefix('^') {
            let (low, _) = partial(rest)?;
            let high = next_incompatible(&low);
            return Ok(Self::between(End::new(low, true), End::new(high, false)));
        }
        if !text.starts_with(['<', '>', '=']) {
            return Ok(Self(Form::Exact(Version::parse(text)?)));
        }
        match text.split_once(' ') {
            Some((low, high)) => Self::two_sided(comparison(low)?, comparison(high)?),
            None => Self::one_sided(comparison(text)?),
        }
    }

    fn one_sided((operator, version): (&str, &str)) -> Result<Self, String> {
        if operator == "==" {
            return Ok(Self(Form::Exact(Version::parse(version)?)));
        }
        let end = End::new(release(version)?, operator.ends_with('='));
        Ok(match operator {
            "<" | "<=" => Self::between(End::new(ZERO, true), end),
            _ => Self::between(end, End::new(LAST, true)),
        })
    }

    fn two_sided((above, from): (&str, &str), (below, to): (&str, &str)) -> Result<Self, String> {
        if !above.starts_with('>') || !below.starts_with('<') {
            return Err("write the lower end first, as in `>=1.0.0 <2.0.0`".to_owned());
        }
        let low = End::new(release(from)?, above.ends_with('='));
        let high = End::new(release(to)?, below.ends_with('='));
        if low.version.cmp_precedence(&high.version).is_gt() {
            return Err("its lower end is above its upper end".to_owned());
        }
        Ok(Self::between(low, high))
    }

    /// The range between two ends, in its simplest form.
    fn between(mut low: End, mut high: End) -> Self {
        if low.included && high.included && low.version.cmp_precedence(&high.version).is_eq() {
            return Self(Form::Exact(Version::Release(low.version)));
        }
        low.version.build = semver::BuildMetadata::EMPTY;
        high.version.build = semver::BuildMetadata::EMPTY;
        if low == End::new(ZERO, true) && high == End::new(LAST, true) {
            return Self::ANY;
        }
        Self(Form::Between(low, high))
    }

    pub fn matches(&self, version: &Version) -> bool {
        self.bounds().contains(version)
    }

    /// The two ends, in the order of `Version`.
    pub fn bounds(&self) -> (Bound<Version>, Bound<Version>) {
        match &self.0 {
            Form::Any => (Bound::Unbounded, Bound::Unbounded),
            Form::Exact(only) => (Bound::Included(only.clone()), Bound::Included(only.clone())),
            Form::Between(low, high) => (low.bound(), high.bound()),
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (low, high) = match &self.0 {
            Form::Any => return f.write_str("*"),
            Form::Exact(version) => return version.fmt(f),
            Form::Between(low, high) => (low, high),
        };
        let from = &low.version;
        let to = &high.version;
        if low.included && !high.included {
            if *to == next_minor(from) {
                return write!(f, "~>{from}");
            } else if *to == next_major(from) && from.patch == 0 && from.pre.is_empty() {
                return write!(f, "~>{}.{}", from.major, from.minor);
            } else if *to == next_incompatible(from) {
                return write!(f, "^{from}");
            }
        }
        let above = if low.included { ">=" } else { ">" };
        let below = if high.included { "<=" } else { "<" };
        if *low == End::new(ZERO, true) {
            write!(f, "{below}{to}")
        } else if *high == End::new(LAST, true) {
            write!(f, "{above}{from}")
        } else {
            write!(f, "{above}{from} {below}{to}")
        }
    }
}

fn release(text: &str) -> Result<semver::Version, String> {
    semver::Version::parse(text)
        .map_err(|_| format!("`{text}` is not a version such as `1.2.3` or `1.2.3-beta.1`"))
}

/// Parses a version that may lack its last numbers. Also returns how many numbers it had.
fn partial(text: &str) -> Result<(semver::Version, usize), String> {
    let (numbers, suffix) = text.split_at(text.find(['-', '+']).unwrap_or(text.len()));
    let parts = numbers.split('.').count();
    let zeros = ".0".repeat(3_usize.saturating_sub(parts));
    let version = release(&format!("{numbers}{zeros}{suffix}")).or_else(|_| release(text))?;
    Ok((version, parts))
}

/// Splits a bound such as `>=1.0.0` into its operator and its version.
fn comparison(text: &str) -> Result<(&str, &str), String> {
    let found = [">=", "<=", "==", ">", "<"]
        .into_iter()
        .find_map(|operator| Some((operator, text.strip_prefix(operator)?)));
    match found {
        Some((operator, "")) => Err(format!("the version must follow `{operator}` with no space")),
        Some(found) => Ok(found),
        None => Err("expected `>=`, `>`, `<=`, `<` or `==` before each version".to_owned()),
    }
}

/// The lowest pre-release of a version, so that a range that ends there holds none of them.
fn before(major: u64, minor: u64, patch: u64) -> semver::Version {
    let pre = semver::Prerelease::new("0").unwrap_or_default();
    semver::Version { pre, ..semver::Version::new(major, minor, patch) }
}

fn next_major(version: &semver::Version) -> semver::Version {
    before(version.major.saturating_add(1), 0, 0)
}

fn next_minor(version: &semver::Version) -> semver::Version {
    before(version.major, version.minor.saturating_add(1), 0)
}

/// DUB holds that every 0.x release may break its users.
fn next_incompatible(version: &semver::Version) -> semver::Version {
    match version.major {
        0 => before(0, version.minor, version.patch.saturating_add(1)),
        _ => next_major(version),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    #[rstest]
    #[case("~>2.2.13", "2.2.13 2.2.99 2.2.14-rc.1", "2.2.12 2.3.0-0 2.3.0-rc.1 2.3.0 ~master")]
    #[case("~>2.2", "2.2.0 2.9.0", "2.1.9 3.0.0-beta 2.2.0-rc.1")]
    #[case("~>2", "2.0.0 2.9.0", "1.9.9 3.0.0")]
    #[case("^1.2.3", "1.2.3 1.9.0", "1.2.2 2.0.0-0")]
    #[case("^0.2.1", "0.2.1 0.2.1+a", "0.2.2 0.2.2-rc.1")]
    #[case("1.1.6", "1.1.6 1.1.6+1.0.1g", "1.1.7 1.1.6-rc.1")]
    #[case("*", "0.0.0 0.0.0-a 5.0.0-rc.1 ~master ~topic", "")]
    #[case("~master", "~master", "~main 1.0.0")]
    #[case("<1.0.0", "0.0.0 1.0.0-rc.1", "1.0.0 ~master")]
    #[case(">1.0.0 <=2.0.0", "1.0.1 2.0.0", "1.0.0 2.0.1")]
    fn ranges_match_as_in_dub(#[case] range: &str, #[case] inside: &str, #[case] outside: &str) {
        let range = Range::parse(range).unwrap();
        let matches = |text| range.matches(&Version::parse(text).unwrap());
        assert!(inside.split_whitespace().all(matches));
        assert!(!outside.split_whitespace().any(matches));
    }

    #[rstest]
    #[case("*", ">=0.0.0")]
    #[case("1.2.3", "==1.2.3")]
    #[case("1.2.3", ">=1.2.3 <=1.2.3")]
    #[case("~>1.0", "~>1")]
    #[case("~>1.2", "^1.2.0")]
    #[case("~>1.2.3", ">=1.2.3 <1.3.0-0")]
    #[case("~>1.2.3", "~>1.2.3+build")]
    #[case("^1.2.3", ">=1.2.3 <2.0.0-0")]
    #[case("^1.2.0-rc.1", "~>1.2-rc.1")]
    #[case("^0.2.0", "^0.2")]
    #[case("<2.0.0", ">=0.0.0 <2.0.0")]
    #[case(">=0.2.0-rc.1 <1.0.0-0", "~>0.2-rc.1")]
    #[case("~topic/x", "==~topic/x")]
    fn equal_meaning_prints_equally(#[case] canonical: &str, #[case] other: &str) {
        assert_eq!(Range::parse(other).unwrap().to_string(), canonical);
        assert_eq!(Range::parse(other), Range::parse(canonical));
    }

    #[test]
    fn malformed_ranges_are_refused() {
        let bad =
            "|~|~>|^|1.2|v1.2.3|>= 1.0.0|=1.0.0|>=2.0.0 <1.0.0|<2.0.0 >1.0.0|>=~master|~>1.2.3.4";
        for text in bad.split('|') {
            assert!(Range::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn branches_sort_below_releases() {
        let rising = ["~alpha", "~zeta", "~master", "0.0.0", "1.0.0-rc.2", "1.0.0-rc.10", "1.0.0"];
        assert!(rising.map(|text| Version::parse(text).unwrap()).is_sorted_by(|a, b| a < b));
    }
}
