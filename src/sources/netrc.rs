//! Logins from `$NETRC` or `~/.netrc`.

use std::path::PathBuf;

pub fn read() -> String {
    let path = std::env::var_os("NETRC").map(PathBuf::from);
    let path = path.or_else(|| Some(dirs::home_dir()?.join(".netrc")));
    let bytes = path.and_then(|path| std::fs::read(path).ok()).unwrap_or_default();
    String::from_utf8_lossy(&bytes).into_owned()
}

/// `login:password` of a host's entry, else of the `default` entry if that may be used.
pub fn login(netrc: &str, host: &str, use_default: bool) -> Option<String> {
    let mut words = words(netrc).into_iter();
    let (mut inside, mut login, mut password) = (false, String::new(), String::new());
    while let Some(word) = words.next() {
        match word.as_str() {
            "machine" | "default" if inside => break,
            "machine" => inside = words.next()?.eq_ignore_ascii_case(host),
            "default" => inside = use_default,
            "login" if inside => login = words.next()?,
            "password" if inside => password = words.next()?,
            "login" | "password" | "account" => drop(words.next()),
            _ => {}
        }
    }
    inside.then(|| format!("{login}:{password}"))
}

fn words(netrc: &str) -> Vec<String> {
    let (mut words, mut in_macro) = (Vec::new(), false);
    for line in netrc.lines().map(str::trim) {
        in_macro = line.starts_with("macdef") || (in_macro && !line.is_empty());
        let mut rest = if in_macro || line.starts_with('#') { "" } else { line };
        while !rest.is_empty() {
            let (word, after) = match rest.strip_prefix('"') {
                Some(quoted) => unquote(quoted),
                None => {
                    let (word, after) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
                    (word.to_owned(), after)
                }
            };
            words.push(word);
            rest = after.trim_start();
        }
    }
    words
}

/// The text up to the closing quote, and what follows it.
fn unquote(text: &str) -> (String, &str) {
    let (mut word, mut rest) = (String::new(), text.chars());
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
