//! Finds the tokens of D1 or D2 text. What lies between them is blank or comment.
//!
//! Unlike `dscan`, it tells every operator and literal apart and keeps their exact extent. An
//! unfinished comment or string runs to the end of the text.

/// The kinds of token that the rules tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// An identifier or a keyword.
    Word,
    Number,
    /// Any kind of string literal, with its prefix and suffix.
    Text,
    Character,
    Sign,
}

/// One token, by its byte offsets in the text.
#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub start: usize,
    pub end: usize,
}

/// The signs of more than one character, the longer before the shorter.
const SIGNS: [&str; 37] = [
    "!<>=", ">>>=", "!<>", "!<=", "!>=", "<>=", ">>>", "<<=", ">>=", "...", "===", "!==", "^^=",
    "!<", "!>", "<>", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "++", "--", "+=", "-=", "*=",
    "/=", "%=", "&=", "|=", "^=", "~=", "..", "=>",
];

pub fn tokens(text: &str) -> Vec<Token> {
    let length = text.find(['\0', '\x1a']).unwrap_or(text.len());
    let at = if text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 };
    let mut lexer = Lexer { text: &text[..length], at };
    let mut tokens = Vec::new();
    while let Some(mut token) = lexer.next() {
        match &text[token.start..token.end] {
            "__EOF__" => break,
            "q" if lexer.peek(0) == b'{' => {
                lexer.skip_token_string();
                token = Token { kind: TokenKind::Text, end: lexer.at, ..token };
            }
            _ => {}
        }
        tokens.push(token);
    }
    tokens
}

struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

impl Lexer<'_> {
    /// The byte this far ahead; 0 past the end.
    fn peek(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(0)
    }

    fn rest(&self) -> &str {
        &self.text[self.at..]
    }

    fn skip_character(&mut self) {
        self.at += self.rest().chars().next().map_or(0, char::len_utf8);
    }

    fn skip_while(&mut self, wanted: impl Fn(u8) -> bool) {
        while self.at < self.text.len() && wanted(self.peek(0)) {
            self.at += 1;
        }
    }

    fn skip_past(&mut self, end: &str) {
        self.at += self.rest().find(end).map_or(self.rest().len(), |found| found + end.len());
    }

    fn next(&mut self) -> Option<Token> {
        self.skip_blanks();
        let start = self.at;
        let kind = match (self.peek(0), self.peek(1)) {
            (0, _) => return None,
            (b'r' | b'x' | b'q', b'"') | (b'"' | b'`', _) => self.string(),
            (b'0'..=b'9', _) | (b'.', b'0'..=b'9') => self.number(),
            (b'\'', _) => self.character(),
            (b'\\', _) => {
                // In D1 a bare escape such as \n is a string.
                self.skip_escape();
                TokenKind::Text
            }
            (first, _) if is_word(first) => {
                self.skip_while(is_word);
                TokenKind::Word
            }
            (_, second) => {
                let may_be_long = b"<>=.&|+-^".contains(&second);
                let mut signs = SIGNS.iter().filter(|_| may_be_long);
                self.at +=
                    signs.find(|sign| self.rest().starts_with(**sign)).map_or(1, |sign| sign.len());
                TokenKind::Sign
            }
        };
        Some(Token { kind, start, end: self.at })
    }

    fn skip_blanks(&mut self) {
        loop {
            self.skip_while(|byte| byte <= b' ');
            match (self.peek(0), self.peek(1)) {
                (b'/', b'/') | (b'#', _) => self.skip_while(|byte| byte != b'\n' && byte != b'\r'),
                (b'/', b'*') => {
                    self.at += 2;
                    self.skip_past("*/");
                }
                (b'/', b'+') => self.skip_nested("/+", "+/"),
                _ => return,
            }
        }
    }

    /// Starts at `open`, and ends after the `close` that matches it.
    fn skip_nested(&mut self, open: &str, close: &str) {
        let mut depth = 0_usize;
        while self.at < self.text.len() {
            if self.rest().starts_with(open) {
                self.at += open.len();
                depth += 1;
            } else if self.rest().starts_with(close) {
                self.at += close.len();
                depth -= 1;
                if depth == 0 {
                    return;
                }
            } else {
                self.skip_character();
            }
        }
    }

    fn string(&mut self) -> TokenKind {
        let first = self.peek(0);
        self.at += if first.is_ascii_alphabetic() { 2 } else { 1 };
        match first {
            b'`' => self.skip_past("`"),
            b'r' | b'x' => self.skip_past("\""),
            b'q' => self.skip_delimited(),
            _ => {
                while !matches!(self.peek(0), b'"' | 0) {
                    self.at += usize::from(self.peek(0) == b'\\');
                    self.skip_character();
                }
                self.skip_character();
            }
        }
        if matches!(self.peek(0), b'c' | b'w' | b'd') && !is_word(self.peek(1)) {
            self.at += 1;
        }
        TokenKind::Text
    }

    /// Skips what follows `q"`.
    fn skip_delimited(&mut self) {
        let pairs = [("(", ")"), ("[", "]"), ("{", "}"), ("<", ">")];
        if let Some((open, close)) = pairs.iter().find(|(open, _)| self.rest().starts_with(open)) {
            self.skip_nested(open, close);
            self.at += usize::from(self.peek(0) == b'"');
            return;
        }
        let start = self.at;
        let end = if is_word(self.peek(0)) {
            self.skip_while(is_word);
            format!("\n{}\"", &self.text[start..self.at])
        } else {
            self.skip_character();
            format!("{}\"", &self.text[start..self.at])
        };
        self.skip_past(&end);
    }

    fn skip_token_string(&mut self) {
        let mut depth = 0_usize;
        while let Some(token) = self.next() {
            match &self.text[token.start..token.end] {
                "{" => depth += 1,
                "}" if depth == 1 => return,
                "}" => depth -= 1,
                _ => {}
            }
        }
    }

    fn skip_escape(&mut self) {
        self.at += 1;
        let first = self.peek(0);
        if first <= b' ' {
            return;
        }
        self.skip_character();
        let (digits, radix) = match first {
            b'x' => (2, 16),
            b'u' => (4, 16),
            b'U' => (8, 16),
            b'0'..=b'7' => (2, 8),
            b'&' => {
                self.skip_while(|byte| byte.is_ascii_alphanumeric());
                self.at += usize::from(self.peek(0) == b';');
                return;
            }
            _ => return,
        };
        self.at +=
            (0..digits).take_while(|&ahead| char::from(self.peek(ahead)).is_digit(radix)).count();
    }

    /// A stray apostrophe is a sign, so that it cannot swallow the file.
    fn character(&mut self) -> TokenKind {
        let start = self.at;
        self.at += 1;
        if self.peek(0) == b'\\' {
            self.skip_escape();
        } else {
            self.skip_character();
        }
        if self.peek(0) == b'\'' {
            self.at += 1;
            return TokenKind::Character;
        }
        self.at = start + 1;
        TokenKind::Sign
    }

    fn number(&mut self) -> TokenKind {
        let is_hexadecimal = self.peek(0) == b'0' && matches!(self.peek(1), b'x' | b'X');
        let exponent = if is_hexadecimal { b'p' } else { b'e' };
        let mut has_point = false;
        loop {
            let byte = self.peek(0);
            if byte.to_ascii_lowercase() == exponent && matches!(self.peek(1), b'+' | b'-') {
                self.at += 2;
            } else if byte.is_ascii_alphanumeric() || byte == b'_' {
                self.at += 1;
            } else if byte == b'.' && !has_point && self.point_continues_number(is_hexadecimal) {
                has_point = true;
                self.at += 1;
            } else {
                return TokenKind::Number;
            }
        }
    }

    /// Tells `1.5`, `1.` and D1's `1.f` from `1..2` and `1.max`.
    fn point_continues_number(&self, is_hexadecimal: bool) -> bool {
        match (self.peek(1), self.peek(2)) {
            (b'.', _) => false,
            (b'0'..=b'9', _) => true,
            (next, _) if is_hexadecimal => next.is_ascii_hexdigit(),
            (b'f' | b'F' | b'L', after) => !is_word(after) && after != b'(',
            (b'e' | b'E', after) => matches!(after, b'0'..=b'9' | b'+' | b'-'),
            (next, _) => !is_word(next),
        }
    }
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}
