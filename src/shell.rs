//! Text as words for a POSIX shell, or for the `cmd.exe` of Windows.

use std::ffi::OsString;

/// Quotes only where a shell would act on something, so that `$(dubseal describe --data …)` works.
pub fn quote(text: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || "_-+=.,:/@%".contains(c);
    if !text.is_empty() && text.chars().all(plain) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// Quotes a text for the place in a script that follows `script`, which may be inside quotes.
pub fn quote_after(script: &str, text: &str) -> String {
    match open_quote(script) {
        Some('\'') => text.replace('\'', r"'\''"),
        Some('"') => {
            let escape = |c: char| "$`\"\\".contains(c).then_some('\\').into_iter().chain([c]);
            text.chars().flat_map(escape).collect()
        }
        _ => quote(text),
    }
}

/// Quotes a path for the place in a line of `cmd.exe` that follows `script`. No path holds a `"`.
pub fn quote_for_cmd_after(script: &str, path: &str) -> String {
    let mut is_quoted = false;
    let mut characters = script.chars();
    while let Some(c) = characters.next() {
        match c {
            '"' => is_quoted = !is_quoted,
            '^' if !is_quoted => drop(characters.next()),
            _ => {}
        }
    }
    // Variables are expanded even inside quotes, and a caret escapes only outside them.
    let escaped = path.replace('%', "\"^%\"");
    let is_plain = path.chars().all(|c| c.is_alphanumeric() || r"_-.:\/~".contains(c));
    if is_quoted || is_plain { escaped } else { format!("\"{escaped}\"") }
}

/// The innermost quote or bracket that is still open at the end of a script.
fn open_quote(script: &str) -> Option<char> {
    let mut open = Vec::new();
    let mut characters = script.chars().peekable();
    while let Some(c) = characters.next() {
        match (open.last(), c) {
            (Some('\''), '\'') | (Some('"'), '"') | (Some('`'), '`') | (Some('('), ')') => {
                open.pop();
            }
            (Some('\''), _) | (Some('"'), '\'' | '(') => {}
            (_, '\\') => drop(characters.next()),
            (_, '$') => open.extend(characters.next_if_eq(&'(')),
            (_, '\'' | '"' | '`' | '(') => open.push(c),
            _ => {}
        }
    }
    open.pop()
}

pub fn join(words: &[String]) -> String {
    words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(" ")
}

/// Joins words that need not be text. A replacement character stands for each byte that is not.
pub fn join_lossy(words: &[OsString]) -> String {
    let texts: Vec<_> = words.iter().map(|word| word.to_string_lossy().into_owned()).collect();
    join(&texts)
}
