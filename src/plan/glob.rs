//! File patterns as dub reads them: `*` crosses folders, and `?`, `[ab]`, `[!ab]` and `{a,b}` work.

pub fn is_pattern(text: &str) -> bool {
    text.contains(['*', '?', '[', '{'])
}

/// The folder below which all matches lie.
pub fn fixed_folder(pattern: &str) -> &str {
    let start = pattern.find(['*', '?', '[', '{']).unwrap_or(pattern.len());
    pattern[..start].rsplit_once('/').map_or("", |(dir, _)| dir)
}

pub fn matches(pattern: &str, path: &str) -> bool {
    let alternatives =
        pattern.split_once('{').and_then(|(head, rest)| Some((head, rest.split_once('}')?)));
    match alternatives {
        Some((head, (choices, tail))) => {
            choices.split(',').any(|choice| matches(&format!("{head}{choice}{tail}"), path))
        }
        None => matches_plain(pattern, path),
    }
}

/// Only the latest `*` ever needs to take more, so no pattern takes exponential time.
fn matches_plain(mut pattern: &str, mut path: &str) -> bool {
    let mut retry = None;
    loop {
        if let Some(rest) = pattern.strip_prefix('*') {
            (pattern, retry) = (rest, Some((rest, path)));
            continue;
        }
        let Some(next) = path.chars().next() else { return pattern.is_empty() };
        if let Some(rest) = take(pattern, next) {
            (pattern, path) = (rest, &path[next.len_utf8()..]);
            continue;
        }
        let Some((after_star, from)) = retry else { return false };
        let mut rest = from.chars();
        rest.next();
        (pattern, path, retry) = (after_star, rest.as_str(), Some((after_star, rest.as_str())));
    }
}

/// The pattern after its first element, if that matches the character.
fn take(pattern: &str, c: char) -> Option<&str> {
    if let Some((set, rest)) = pattern.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        let found =
            set.strip_prefix('!').map_or_else(|| set.contains(c), |others| !others.contains(c));
        return found.then_some(rest);
    }
    pattern.strip_prefix('?').or_else(|| pattern.strip_prefix(c))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    #[rstest]
    #[case("source/*.d", "source/deep/a.d", true)]
    #[case("source/*.d", "source/a.di", false)]
    #[case("*/win?2/*", "src/win32/é.d", true)]
    #[case("src/{a,b}.d", "src/b.d", true)]
    #[case("src/[!ab].d", "src/b.d", false)]
    #[case("src/[ab].d", "src/b.d", true)]
    #[case("*a*a*a*a*a*a*a*a*a*a*b", "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa", false)]
    fn matching(#[case] pattern: &str, #[case] path: &str, #[case] expected: bool) {
        assert_eq!(super::matches(pattern, path), expected);
    }
}
