//! Scans the SDL literals that start with a digit: numbers, dates, times and time spans.
//!
//! Only their extent and their validity matter. A number that JSON can spell in the same way
//! becomes a number, and every other literal keeps its SDL spelling.

use super::foreign::foreign;
use crate::recipe::comment::is_newline;
use crate::recipe::node::Value;

/// The length and the value of the literal that `text` starts with.
pub fn scan(text: &str) -> Option<(usize, Value)> {
    let mut cursor = Cursor(text);
    cursor.eat("-");
    let whole = cursor.digits();
    let mut is_json_number = false;
    if whole.is_some() && cursor.attempt(Cursor::month) {
        cursor.eat("/")?;
        cursor.digits_in(1, 31)?;
        cursor.attempt(Cursor::time_of_day);
    } else if whole.is_some() && (cursor.0.starts_with(':') || cursor.0.starts_with("d:")) {
        cursor.time_span()?;
    } else {
        let has_fraction = cursor.attempt(|cursor| cursor.field("."));
        let digits = &text[..text.len() - cursor.0.len()];
        if !has_fraction && cursor.eat_any(&["L", "l"]) {
            digits.parse::<i64>().ok()?;
        } else if cursor.eat_any(&["BD", "bd", "Bd", "bD", "F", "f", "D", "d"]) {
            digits.parse::<f64>().ok()?;
        } else {
            if !has_fraction {
                digits.parse::<i32>().ok()?;
            }
            is_json_number = whole.is_some_and(|whole| whole == "0" || !whole.starts_with('0'));
        }
    }
    let runs_on =
        cursor.0.starts_with(|c: char| c.is_alphanumeric() || matches!(c, '_' | ':' | '.'));
    if runs_on || cursor.attempt(|cursor| cursor.field("/")) {
        return None;
    }
    let spelt = &text[..text.len() - cursor.0.len()];
    let value = if is_json_number { Value::Number(spelt.to_owned()) } else { foreign(spelt) };
    Some((spelt.len(), value))
}

/// The text that is still to be scanned. A method returns `None` if the text does not match.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    /// Moves on only if `part` succeeds.
    fn attempt(&mut self, part: impl FnOnce(&mut Self) -> Option<()>) -> bool {
        let mut ahead = *self;
        let matches = part(&mut ahead).is_some();
        if matches {
            *self = ahead;
        }
        matches
    }

    fn eat(&mut self, prefix: &str) -> Option<()> {
        self.0 = self.0.strip_prefix(prefix)?;
        Some(())
    }

    fn eat_any(&mut self, prefixes: &[&str]) -> bool {
        prefixes.iter().any(|prefix| self.eat(prefix).is_some())
    }

    fn eat_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (eaten, rest) = self.0.split_at(self.0.find(|c| !wanted(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        eaten
    }

    fn digits(&mut self) -> Option<&'a str> {
        Some(self.eat_while(|c| c.is_ascii_digit())).filter(|digits| !digits.is_empty())
    }

    fn digits_in(&mut self, low: u32, high: u32) -> Option<()> {
        (low..=high).contains(&self.digits()?.parse().ok()?).then_some(())
    }

    /// The `/12` after a year.
    fn month(&mut self) -> Option<()> {
        self.eat("/")?;
        self.digits_in(1, 12)
    }

    /// A separator, and the digits after it.
    fn field(&mut self, separator: &str) -> Option<()> {
        self.eat(separator)?;
        self.digits().map(drop)
    }

    /// ` 12:00[:00][.000][-ZONE]` after a date.
    fn time_of_day(&mut self) -> Option<()> {
        let is_space = |c: char| c.is_whitespace() && !is_newline(c);
        self.eat_while(is_space);
        if self.eat("\\\n").is_some() {
            self.eat_while(is_space);
        }
        self.eat("-");
        self.digits()?;
        self.field(":")?;
        self.attempt(|c| c.field(":"));
        self.attempt(|c| c.field("."));
        self.attempt(|c| {
            c.eat("-")?;
            c.eat_while(|c| !c.is_whitespace() && c != ';')
                .starts_with(char::is_alphabetic)
                .then_some(())
        });
        Some(())
    }

    /// What follows the first number of `[1d:]12:00:00[.000]`.
    fn time_span(&mut self) -> Option<()> {
        self.attempt(|c| c.field("d:"));
        self.field(":")?;
        self.field(":")?;
        self.attempt(|c| c.field("."));
        Some(())
    }
}
