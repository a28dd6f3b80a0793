//! File patterns as dub reads them: `*` crosses folders, and `?`, `[ab]`, `[!ab]` and `{a,b}` work.
//!
//! A pattern is read once from left to right, keeping the set of offsets in the path that it can have
//! reached. So the time is at most the product of the two lengths.

pub fn is_pattern(text: &str) -> bool {
    text.contains(['*', '?', '[', '{'])
}

/// The folder below which all matches lie.
pub fn fixed_folder(pattern: &str) -> &str {
    let start = pattern.find(['*', '?', '[', '{']).unwrap_or(pattern.len());
    pattern[..start].rsplit_once('/').map_or("", |(dir, _)| dir)
}

/// Whether a pattern matches the whole of a path.
pub fn matches(mut pattern: &str, path: &str) -> bool {
    let mut reached = vec![0];
    while let Some((head, rest)) = pattern.split_once('{')
        && let Some((choices, tail)) = rest.split_once('}')
    {
        let before = advance(head, path, reached);
        let after_choices = choices.split(',').map(|choice| advance(choice, path, before.clone()));
        reached = after_choices.flatten().collect();
        reached.sort_unstable();
        reached.dedup();
        pattern = tail;
    }
    advance(pattern, path, reached).contains(&path.len())
}

/// Matches as DSSS does, for which braces are ordinary characters.
pub fn matches_without_braces(pattern: &str, path: &str) -> bool {
    advance(pattern, path, vec![0]).contains(&path.len())
}

/// The offsets at which a pattern without groups can end, if it starts at one of `reached`. Both
/// lists are in ascending order.
fn advance(mut pattern: &str, path: &str, mut reached: Vec<usize>) -> Vec<usize> {
    while let Some(&earliest) = reached.first()
        && let Some((element, rest)) = Element::first_of(pattern)
    {
        pattern = rest;
        if let Element::Star = element {
            reached = (earliest..=path.len()).filter(|&at| path.is_char_boundary(at)).collect();
            continue;
        }
        reached.retain_mut(|offset| {
            let next = path[*offset..].chars().next().filter(|&next| element.takes(next));
            *offset += next.map_or(0, char::len_utf8);
            next.is_some()
        });
    }
    reached
}

/// The smallest part of a pattern.
enum Element<'a> {
    Star,
    Any,
    OneOf(&'a str),
    NoneOf(&'a str),
    Literal(char),
}

impl<'a> Element<'a> {
    /// The first element of a pattern, and what follows it.
    fn first_of(pattern: &'a str) -> Option<(Self, &'a str)> {
        let mut characters = pattern.chars();
        let first = characters.next()?;
        let rest = characters.as_str();
        if first == '['
            && let Some((set, rest)) = rest.split_once(']')
        {
            return Some((set.strip_prefix('!').map_or(Self::OneOf(set), Self::NoneOf), rest));
        }
        let element = match first {
            '*' => Self::Star,
            '?' => Self::Any,
            other => Self::Literal(other),
        };
        Some((element, rest))
    }

    fn takes(&self, next: char) -> bool {
        match self {
            Self::Star | Self::Any => true,
            Self::OneOf(set) => set.contains(next),
            Self::NoneOf(set) => !set.contains(next),
            Self::Literal(own) => *own == next,
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    #[rstest]
    #[case("source/*.d", "source/deep/a.d", true)]
    #[case("source/*.d", "source/a.di", false)]
    #[case("*/win?2/*", "src/win32/é.d", true)]
    #[case("src/{a,b}.d", "src/b.d", true)]
    #[case("src/{a*,}b.d", "src/b.d", true)]
    #[case("src/{a,b.d", "src/{a,b.d", true)]
    #[case("src/[!ab].d", "src/b.d", false)]
    #[case("src/[ab].d", "src/b.d", true)]
    #[case("*a*a*a*a*a*a*a*a*a*a*b", "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa", false)]
    fn matching(#[case] pattern: &str, #[case] path: &str, #[case] expected: bool) {
        assert_eq!(super::matches(pattern, path), expected);
    }
}
