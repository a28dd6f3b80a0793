//! URLs as text: taking credentials out of them, and escaping their parts.
//!
//! Requests use the `url` crate. These functions do not, because they also meet git's `host:path`
//! addresses and malformed URLs, and because the lock must keep a URL as the user spelt it.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

/// `+` and `~` occur in versions, and registries expect them as they are.
const ESCAPED_IN_SEGMENTS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~').remove(b'+');

/// The URL without credentials or a query, where tokens also travel. ssh keeps its user name.
pub fn redact(url: &str) -> String {
    let Some((scheme, rest)) = url.split_once("://") else { return url.to_owned() };
    if scheme.ends_with("file") {
        return url.to_owned();
    }
    let (credentials, rest) = split_credentials(rest);
    let location = rest.split(['?', '#']).next().unwrap_or_default();
    let user = credentials.split(':').next().unwrap_or_default();
    if scheme.contains("ssh") && !user.is_empty() {
        format!("{scheme}://{user}@{location}")
    } else {
        format!("{scheme}://{location}")
    }
}

/// Splits what follows `://` into `user:password`, which may be empty, and the rest.
fn split_credentials(rest: &str) -> (&str, &str) {
    let authority = authority(rest);
    match authority.rfind('@') {
        Some(at) => (&rest[..at], &rest[at + 1..]),
        None if has_valid_port(authority) => ("", rest),
        // A password with an unescaped `/` ends the authority early.
        None => rest.rsplit_once('@').unwrap_or(("", rest)),
    }
}

/// The host with its credentials and its port, from what follows `://`.
fn authority(rest: &str) -> &str {
    rest.split(['/', '?', '#']).next().unwrap_or_default()
}

/// Whether the port, if there is one, is a number. An IPv6 address has its colons in brackets.
fn has_valid_port(authority: &str) -> bool {
    let after_brackets = authority.rsplit(']').next().unwrap_or_default();
    after_brackets.split_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_ok())
}

/// Redacts every URL in what another program printed.
pub fn redact_all(text: &str) -> String {
    text.split_inclusive(char::is_whitespace).map(redact).collect()
}

/// The address of a submodule. One that starts with `./` or `../` goes on from its parent's.
pub fn of_submodule(parent: &str, address: &str) -> String {
    if !address.starts_with("./") && !address.starts_with("../") {
        return address.to_owned();
    }
    // No `..` climbs above the host.
    let floor = match parent.split_once("://") {
        Some((_, rest)) => parent.len() - rest.len() + authority(rest).len(),
        None => 0,
    };
    let mut base = parent.trim_end_matches('/');
    let mut separator = "/";
    let mut path = address;
    loop {
        if let Some(rest) = path.strip_prefix("./") {
            path = rest;
        } else if let Some(rest) = path.strip_prefix("../") {
            // In `host:repository`, the colon separates as a slash does.
            let cut = base.rfind('/').or_else(|| base.rfind(':'));
            if let Some(cut) = cut.filter(|&cut| cut >= floor) {
                separator = &base[cut..=cut];
                base = &base[..cut];
            }
            path = rest;
        } else {
            return format!("{base}{separator}{path}");
        }
    }
}

/// Escapes text for one segment of a URL's path.
pub fn encode(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED_IN_SEGMENTS).to_string()
}

pub fn decode(text: &str) -> Vec<u8> {
    percent_decode_str(text).collect()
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

    #[test]
    fn submodule_urls_start_from_their_parent() {
        assert_eq!(of_submodule("git@host:org/a.git", "../b.git"), "git@host:org/b.git");
        assert_eq!(of_submodule("git@host:a.git", "../b.git"), "git@host:b.git");
        assert_eq!(of_submodule("file:///x/a/", "./b"), "file:///x/a/b");
    }
}
