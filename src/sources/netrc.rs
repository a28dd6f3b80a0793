//! Logins from `$NETRC` or `~/.netrc`.

use std::path::PathBuf;

/// The text of the user's netrc file, which is empty if there is none.
pub fn read() -> String {
    let chosen = std::env::var_os("NETRC").map(PathBuf::from);
    let path = chosen.or_else(|| Some(dirs::home_dir()?.join(".netrc")));
    let bytes = path.and_then(|path| std::fs::read(path).ok()).unwrap_or_default();
    String::from_utf8_lossy(&bytes).into_owned()
}

/// `login:password` of a host's entry, else of the `default` entry if that may be used.
pub fn login(netrc: &str, host: &str, use_default: bool) -> Option<String> {
    let mut words = words(netrc).into_iter();
    let mut in_entry = false;
    let mut login = String::new();
    let mut password = String::new();
    while let Some(word) = words.next() {
        match word.as_str() {
            "machine" | "default" if in_entry => break,
            "machine" => in_entry = words.next()?.eq_ignore_ascii_case(host),
            "default" => in_entry = use_default,
            "login" if in_entry => login = words.next()?,
            "password" if in_entry => password = words.next()?,
            // The value is skipped too, since it may look like a keyword.
            "login" | "password" | "account" => drop(words.next()),
            _ => {}
        }
    }
    in_entry.then(|| format!("{login}:{password}"))
}

/// The words of the file without their quotes, leaving out comments and macros.
fn words(netrc: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut in_macro = false;
    for line in netrc.lines().map(str::trim) {
        // A macro ends at the next empty line.
        in_macro = line.starts_with("macdef") || (in_macro && !line.is_empty());
        if in_macro || line.starts_with('#') {
            continue;
        }
        let mut rest = line;
        while !rest.is_empty() {
            let (word, after) = first_word(rest);
            words.push(word);
            rest = after.trim_start();
        }
    }
    words
}

fn first_word(text: &str) -> (String, &str) {
    if let Some(quoted) = text.strip_prefix('"') {
        return unquote(quoted);
    }
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word.to_owned(), rest)
}

/// The text up to the closing quote, and what follows it.
fn unquote(text: &str) -> (String, &str) {
    let mut word = String::new();
    let mut rest = text.chars();
    while let Some(letter) = rest.next().filter(|&letter| letter != '"') {
        word.extend(if letter == '\\' { rest.next() } else { Some(letter) });
    }
    (word, rest.as_str())
}

#[cfg(test)]
mod tests {
    use super::login;

    #[test]
    fn a_host_gets_only_its_own_entry() {
        let netrc = "# machine a login no\nmacdef x\nmachine a login no\n\n\
            machine b login default password machine\nmachine A\n  login me password \"x \\\"y\"\n\
            default login guest password #1";
        assert_eq!(login(netrc, "a", true).unwrap(), "me:x \"y");
        assert_eq!(login(netrc, "b", true).unwrap(), "default:machine");
        assert_eq!(login(netrc, "c", true).unwrap(), "guest:#1");
        assert_eq!(login(netrc, "c", false), None);
    }
}
