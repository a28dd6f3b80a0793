//! Finds where an expression starts and ends, from one token in it.

use super::code::{Code, Tokens};
use super::lexer::TokenKind;
use super::words::{is_assignment, is_basic_type};

impl Code {
    /// The whole value around a token: an argument, an initializer, an element, one side of an
    /// assignment, or what is returned.
    pub fn value_around(&self, index: usize) -> Tokens {
        let start = self.extend_left(index, |sign| matches!(self.at(sign), "?" | ":"));
        let mut open_conditions = 0_usize;
        let mut end = start;
        while !self.ends_value(end) {
            match self.at(end) {
                "?" => open_conditions += 1,
                ":" if open_conditions == 0 => break,
                ":" => open_conditions -= 1,
                _ => {}
            }
            end = self.skip(end);
        }
        start..end
    }

    /// The two sides of the comparison at `operator`.
    pub fn compared(&self, operator: usize) -> (Tokens, Tokens) {
        let is_looser = |sign: usize| match self.at(sign) {
            "&" => self.ends_operand(sign.wrapping_sub(1)),
            sign => matches!(sign, "?" | ":" | "&&" | "||" | "|" | "^"),
        };
        let mut end = operator + 1;
        while !self.ends_value(end) && !is_looser(end) {
            end = self.skip(end);
        }
        (self.extend_left(operator, is_looser)..operator, operator + 1..end)
    }

    fn ends_value(&self, index: usize) -> bool {
        let sign = self.at(index);
        matches!(sign, "" | "," | ";" | ")" | "]" | "}" | ".." | "=>") || is_assignment(sign)
    }

    fn extend_left(&self, index: usize, also_stops: impl Fn(usize) -> bool) -> usize {
        let mut start = self.partner(index).map_or(index, |partner| partner.min(index));
        while !self.starts_statement(start) {
            let sign = self.before(start);
            let opens = matches!(sign, "" | "(" | "[" | "{" | "return" | "case" | "throw");
            let separates = matches!(sign, "," | ";" | ".." | "=>") || is_assignment(sign);
            if opens || separates || also_stops(start - 1) {
                break;
            }
            start = self.partner(start - 1).unwrap_or(start - 1);
        }
        start
    }

    /// The operand that ends just before `end`, such as `a.b(c)[d]`.
    pub fn operand_before(&self, end: usize) -> Tokens {
        let mut start = end;
        while start > 0 && (start == end || !self.starts_statement(start)) {
            let last = start - 1;
            let wants_more = start == end || matches!(self.at(start), "." | "(" | "[" | "!");
            if matches!(self.at(last), "." | "!") && self.ends_operand(last.wrapping_sub(1)) {
                start = last;
            } else if wants_more && self.ends_operand(last) {
                start = self.partner(last).map_or(last, |open| open.min(last));
            } else {
                break;
            }
        }
        start..end
    }

    /// Whether an operand can end with this token, so that a `*` after it multiplies.
    pub fn ends_operand(&self, index: usize) -> bool {
        match self.at(index) {
            ")" => self.partner(index).is_some_and(|open| {
                self.before(open) != "cast" && !self.starts_statement(index + 1)
            }),
            "]" | "$" | "this" | "super" | "null" | "true" | "false" | "typeid" | "typeof" => true,
            word if self.is(index, TokenKind::Word) => self.is_name(index) || is_basic_type(word),
            "" => false,
            _ => !self.is(index, TokenKind::Sign),
        }
    }

    /// Whether `.member` can follow these tokens with no parentheses around them.
    pub fn is_operand(&self, tokens: &Tokens) -> bool {
        self.operand_before(tokens.end).start <= tokens.start
    }

    /// Whether evaluating these tokens twice does no harm.
    pub fn is_plain(&self, mut tokens: Tokens) -> bool {
        tokens.all(|index| {
            !matches!(self.at(index), "(" | "++" | "--" | "new") && !is_assignment(self.at(index))
        })
    }
}
