//! The little that is needed of URLs: credentials, escapes and redirects.

/// Splits `scheme://authority/rest`.
fn split(url: &str) -> Option<(&str, &str, &str)> {
    let (scheme, rest) = url.split_once("://")?;
    let (authority, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
    Some((scheme, authority, rest))
}

/// The URL without credentials or a query, where tokens also travel. ssh keeps its user name.
pub fn redact(url: &str) -> String {
    let Some((scheme, rest)) = url.split_once("://") else { return url.to_owned() };
    if scheme.ends_with("file") {
        return url.to_owned();
    }
    let (user, rest) = match split(url) {
        Some((_, authority, _)) if is_host(authority) => ("", rest),
        // A password with an unescaped `/` ends the authority early.
        Some((_, authority, _)) if !authority.contains('@') => {
            rest.rsplit_once('@').unwrap_or(("", rest))
        }
        _ => {
            let at = split(url).and_then(|(_, authority, _)| authority.rfind('@')).unwrap_or(0);
            (&rest[..at], &rest[at + 1..])
        }
    };
    let rest = rest.split(['?', '#']).next().unwrap_or_default();
    match user.split(':').next() {
        Some(user) if scheme.contains("ssh") && !user.is_empty() => {
            format!("{scheme}://{user}@{rest}")
        }
        _ => format!("{scheme}://{rest}"),
    }
}

fn is_host(authority: &str) -> bool {
    let port = authority.rsplit(']').next().and_then(|end| end.split_once(':'));
    !authority.contains('@') && port.is_none_or(|(_, port)| port.parse::<u16>().is_ok())
}

/// Redacts every URL in what another program printed.
pub fn redact_all(text: &str) -> String {
    text.split_inclusive(char::is_whitespace).map(redact).collect()
}

/// `user:password`, decoded, and the URL without it.
pub fn take_credentials(url: &str) -> (Option<Vec<u8>>, String) {
    let parts = split(url).and_then(|(scheme, authority, rest)| {
        let (credentials, host) = authority.rsplit_once('@')?;
        let colon = if credentials.contains(':') { "" } else { ":" };
        Some((Some(decode(&format!("{credentials}{colon}"))), format!("{scheme}://{host}{rest}")))
    });
    parts.unwrap_or((None, url.to_owned()))
}

/// `scheme://host:port`, of a URL without credentials.
pub fn origin(url: &str) -> &str {
    &url[..url.len() - split(url).map_or(0, |(_, _, rest)| rest.len())]
}

/// Where a redirect from `base` leads.
pub fn follow(base: &str, location: &str) -> String {
    let scheme = base.split(':').next().unwrap_or_default();
    let location = location.split('#').next().unwrap_or_default().replace(' ', "%20");
    let page = base.split('?').next().unwrap_or(base);
    if split(&location).is_some_and(|(scheme, ..)| !scheme.contains(['/', '?'])) {
        location
    } else if location.starts_with("//") {
        format!("{scheme}:{location}")
    } else if location.starts_with('/') {
        format!("{}{location}", origin(base))
    } else if location.starts_with('?') {
        format!("{page}{location}")
    } else {
        descend(page, &format!("../{location}"))
    }
}

/// Applies a path that starts with `./` or `../` to a URL that counts as a folder.
pub fn descend(base: &str, mut path: &str) -> String {
    let floor = if base.contains("://") { origin(base).len() } else { 0 };
    let (mut base, mut separator) = (base.trim_end_matches('/'), "/");
    loop {
        if let Some(rest) = path.strip_prefix("./") {
            path = rest;
        } else if let Some(rest) = path.strip_prefix("../") {
            // In `host:repository`, the colon separates as a slash does.
            let cut = base.rfind('/').or_else(|| base.rfind(':')).filter(|&cut| cut >= floor);
            if let Some(cut) = cut {
                (base, separator) = (&base[..cut], &base[cut..=cut]);
            }
            path = rest;
        } else {
            return format!("{base}{separator}{path}");
        }
    }
}

/// Escapes text for a path segment. `+` and `~` occur in versions and stay as they are.
pub fn encode(text: &str) -> String {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.~+".contains(&byte);
    let escape = |byte| if plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") };
    text.bytes().map(escape).collect::<Vec<String>>().concat()
}

pub fn decode(text: &str) -> Vec<u8> {
    let mut parts = text.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([&[byte], &part.as_bytes()[2..]].concat()),
            None => bytes.extend(format!("%{part}").bytes()),
        }
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    #[rstest]
    #[case("https://me:p%40ss@host:8/a@b", "https://host:8/a@b")]
    #[case("git+https://token@host/r.git", "git+https://host/r.git")]
    #[case("https://me:a/b@host/r", "https://host/r")]
    #[case("https://host/r?token=1", "https://host/r")]
    #[case("http://[::1]:80/a@b", "http://[::1]:80/a@b")]
    #[case("git+ssh://git:secret@host/r", "git+ssh://git@host/r")]
    #[case("git+git@host:r", "git+git@host:r")]
    #[case("file:///a@b?c", "file:///a@b?c")]
    fn credentials_are_taken_out(#[case] url: &str, #[case] shown: &str) {
        assert_eq!(redact(url), shown);
    }

    #[rstest]
    #[case("https://other/x", "https://other/x")]
    #[case("//other/x", "http://other/x")]
    #[case("/x?u=http://y", "http://host:1/x?u=http://y")]
    #[case("c.zip", "http://host:1/a/c.zip")]
    #[case("../../../c.zip", "http://host:1/c.zip")]
    fn redirects_are_resolved(#[case] location: &str, #[case] target: &str) {
        assert_eq!(follow("http://host:1/a/b.zip?q=/", location), target);
    }

    #[test]
    fn submodule_urls_start_from_their_parent() {
        assert_eq!(descend("git@host:org/a.git", "../b.git"), "git@host:org/b.git");
        assert_eq!(descend("git@host:a.git", "../b.git"), "git@host:b.git");
        assert_eq!(descend("file:///x/a/", "./b"), "file:///x/a/b");
    }
}
