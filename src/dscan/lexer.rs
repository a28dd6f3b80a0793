//! Splits D1 or D2 text into the few kinds of token that the scanner tells apart.
//!
//! Nothing is an error: an unfinished comment or string runs to the end of the text.

/// What a token is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind<'a> {
    /// An identifier, a keyword or a number.
    Word(&'a str),
    /// What stands between the delimiters of any kind of string, escapes as written.
    Text(&'a str),
    /// A character literal.
    Character,
    /// Any other single character.
    Sign(u8),
}

/// A token with the line on which it starts.
#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind<'a>,
    pub line: usize,
}

/// The tokens of a source, without its comments.
pub fn tokens(text: &str) -> Vec<Token<'_>> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    let text = text.split(['\0', '\x1a']).next().unwrap_or_default();
    let mut lexer = Lexer { text, at: 0 };
    let mut tokens = Vec::new();
    let mut line = 1;
    // The offset up to which line ends have been counted.
    let mut counted = 0;
    while let Some((start, mut kind)) = lexer.next() {
        if kind == Kind::Word("__EOF__") {
            break;
        }
        if kind == Kind::Word("q") && lexer.rest().starts_with('{') {
            kind = Kind::Text(lexer.token_string());
        }
        line += text.as_bytes()[counted..start].iter().filter(|&&byte| byte == b'\n').count();
        counted = start;
        tokens.push(Token { kind, line });
    }
    tokens
}

struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn next(&mut self) -> Option<(usize, Kind<'a>)> {
        self.skip_blanks();
        let start = self.at;
        let first = self.rest().chars().next()?;
        if is_word(first) {
            return Some((start, self.word()));
        }
        self.at += first.len_utf8();
        let kind = match first {
            '"' => Kind::Text(self.escaped('"')),
            '`' => Kind::Text(self.until("`")),
            '\'' => self.character(),
            // In D1 a bare escape such as \" is a string.
            '\\' => {
                self.at += self.rest().chars().next().map_or(0, char::len_utf8);
                Kind::Text(&self.text[start..self.at])
            }
            _ => Kind::Sign(first as u8),
        };
        Some((start, kind))
    }

    fn skip_blanks(&mut self) {
        loop {
            self.at = self.text.len() - self.rest().trim_start().len();
            let rest = self.rest();
            if rest.starts_with("//") || rest.starts_with('#') {
                self.at += rest.find(['\n', '\r']).unwrap_or(rest.len());
            } else if rest.starts_with("/*") {
                self.at += 2;
                self.until("*/");
            } else if rest.starts_with("/+") {
                self.at += 2;
                self.nested("/+", "+/");
            } else {
                return;
            }
        }
    }

    fn take_word(&mut self) -> &'a str {
        let rest = self.rest();
        let word = &rest[..rest.find(|c| !is_word(c)).unwrap_or(rest.len())];
        self.at += word.len();
        word
    }

    fn word(&mut self) -> Kind<'a> {
        let word = self.take_word();
        if !matches!(word, "r" | "x" | "q") || !self.rest().starts_with('"') {
            return Kind::Word(word);
        }
        self.at += 1;
        Kind::Text(if word == "q" { self.delimited() } else { self.until("\"") })
    }

    /// The text before `end`, which is passed over.
    fn until(&mut self, end: &str) -> &'a str {
        let rest = self.rest();
        let (inside, after) = rest.split_once(end).unwrap_or((rest, ""));
        self.at = self.text.len() - after.len();
        inside
    }

    fn escaped(&mut self, quote: char) -> &'a str {
        let rest = self.rest();
        let mut chars = rest.char_indices();
        while let Some((at, c)) = chars.next() {
            if c == quote {
                self.at += at + 1;
                return &rest[..at];
            } else if c == '\\' {
                chars.next();
            }
        }
        self.at = self.text.len();
        rest
    }

    /// A stray apostrophe must not swallow the file, so the literal's length is bounded.
    fn character(&mut self) -> Kind<'a> {
        const LONGEST: usize = 40;
        let rest = self.rest();
        let (skipped, reach) = if rest.starts_with('\\') { (2, LONGEST) } else { (1, 1) };
        let mut ahead = rest.char_indices().skip(skipped).take(reach);
        if let Some((at, _)) = ahead.find(|&(_, c)| c == '\'') {
            self.at += at + 1;
        }
        Kind::Character
    }

    /// The text up to the `close` that matches an `open` which has just been read.
    fn nested(&mut self, open: &str, close: &str) -> &'a str {
        let rest = self.rest();
        let mut at = 0;
        let mut depth = 1_usize;
        while at < rest.len() {
            let ahead = &rest.as_bytes()[at..];
            if ahead.starts_with(open.as_bytes()) {
                at += open.len();
                depth += 1;
            } else if !ahead.starts_with(close.as_bytes()) {
                at += 1;
            } else if depth > 1 {
                at += close.len();
                depth -= 1;
            } else {
                self.at += at + close.len();
                return &rest[..at];
            }
        }
        self.at = self.text.len();
        rest
    }

    /// The content of a delimited string, whose `q"` has just been read.
    fn delimited(&mut self) -> &'a str {
        let Some(first) = self.rest().chars().next() else { return "" };
        if is_word(first) {
            let end = format!("\n{}\"", self.take_word());
            return self.until(&end);
        }
        self.at += first.len_utf8();
        let inside = match first {
            '(' => self.nested("(", ")"),
            '[' => self.nested("[", "]"),
            '{' => self.nested("{", "}"),
            '<' => self.nested("<", ">"),
            _ => return self.until(&format!("{first}\"")),
        };
        self.at += usize::from(self.rest().starts_with('"'));
        inside
    }

    /// The content of a token string, `q{…}`. Braces in its comments and strings do not count.
    fn token_string(&mut self) -> &'a str {
        self.at += 1;
        let start = self.at;
        let mut depth = 1_usize;
        while let Some((at, kind)) = self.next() {
            match kind {
                Kind::Sign(b'{') => depth += 1,
                Kind::Sign(b'}') if depth == 1 => return &self.text[start..at],
                Kind::Sign(b'}') => depth -= 1,
                _ => {}
            }
        }
        &self.text[start..]
    }
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || !(c.is_ascii() || c.is_whitespace())
}
