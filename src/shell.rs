//! Text as words for a POSIX shell.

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
