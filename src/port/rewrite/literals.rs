//! Rules for single tokens: numbers, strings, operators and keywords.

use super::Facts;
use crate::port::source::{Code, Edits, TokenKind, is_basic_type};

pub fn new_keywords(code: &Code, _: &Facts, edits: &mut Edits) {
    for keyword in ["shared", "immutable", "pure", "nothrow", "macro"] {
        for index in code.occurrences(keyword, code.all()) {
            // A name is never followed by another word, unless that word is an operator.
            let next = code.at(index + 1);
            if !code.is(index + 1, TokenKind::Word) || matches!(next, "is" | "in") {
                edits.insert_after(code, index, "_");
            }
        }
    }
}

pub fn numbers(code: &Code, _: &Facts, edits: &mut Edits) {
    for index in code.of_kind(TokenKind::Number) {
        let old = code.at(index);
        let digits = old.trim_end_matches(['l', 'L', 'u', 'U']);
        let suffix = old[digits.len()..].replace('l', "L");
        let new = format!("{}{suffix}", respelled(digits));
        if new != old {
            edits.replace(code, index, new);
        }
    }
}

fn respelled(digits: &str) -> String {
    let is_octal =
        digits.starts_with('0') && digits.bytes().all(|byte| matches!(byte, b'0'..=b'7' | b'_'));
    if is_octal && let Ok(value) = u64::from_str_radix(&digits.replace('_', ""), 8) {
        // Octal and hexadecimal literals take the same types; decimal ones do not.
        return match value {
            0..8 => digits.to_owned(),
            _ => format!("0x{value:X}"),
        };
    }
    match digits.split_once('.') {
        Some((whole, rest))
            if rest.starts_with(['f', 'F', 'e', 'E']) && !whole.contains(['x', 'X']) =>
        {
            format!("{whole}.0{rest}")
        }
        _ => digits.to_owned(),
    }
}

pub fn old_strings(code: &Code, _: &Facts, edits: &mut Edits) {
    for index in code.of_kind(TokenKind::Text) {
        let old = code.at(index);
        if old.starts_with('\\') && old.len() > 1 {
            edits.replace(code, index, format!("\"{old}\""));
        } else if let Some(new) = old.strip_prefix("x\"").and_then(from_hexadecimal) {
            edits.replace(code, index, new);
        }
    }
}

/// Takes what follows `x"`. Each line becomes a string of its own.
fn from_hexadecimal(rest: &str) -> Option<String> {
    let (digits, suffix) = rest.split_once('"')?;
    let mut new = String::from('"');
    let mut is_second_digit = false;
    for letter in digits.chars() {
        match letter {
            '\r' | '\n' if !is_second_digit => new += &format!("\"{letter}\""),
            ' ' | '\t' => {}
            _ if letter.is_ascii_hexdigit() => {
                new += if is_second_digit { "" } else { "\\x" };
                new.push(letter);
                is_second_digit = !is_second_digit;
            }
            _ => return None,
        }
    }
    Some(format!("{}\"{suffix}", new.replace("\r\"\"\n", "\r\n")))
}

pub fn adjacent_strings(code: &Code, _: &Facts, edits: &mut Edits) {
    let is_text = |index| code.is(index, TokenKind::Text);
    for first in code.of_kind(TokenKind::Text) {
        if is_text(first.wrapping_sub(1)) || !is_text(first + 1) {
            continue;
        }
        let end = (first..).find(|&index| !is_text(index)).unwrap_or(first);
        // `~` binds less tightly than what touches the strings here.
        let needs_parentheses = matches!(code.at(end), "." | "[")
            || (code.before(first) == ")" && !code.starts_statement(first));
        if needs_parentheses {
            edits.wrap(code, first..end, "(", ")");
        }
        for index in first..end - 1 {
            edits.insert_after(code, index, " ~");
        }
    }
}

pub fn comparisons(code: &Code, _: &Facts, edits: &mut Edits) {
    for index in code.of_kind(TokenKind::Sign) {
        let (opening, middle) = match code.at(index) {
            "===" => ("", "is"),
            "!==" => ("", "!is"),
            "!<" => ("!(", "<"),
            "!>" => ("!(", ">"),
            "!<=" => ("!(", "<="),
            "!>=" => ("!(", ">="),
            "<>" => ("isLessOrGreater(", ","),
            "!<>" => ("!isLessOrGreater(", ","),
            "<>=" => ("areOrdered(", ","),
            "!<>=" => ("!areOrdered(", ","),
            _ => continue,
        };
        let (left, right) = code.compared(index);
        if left.is_empty() || right.is_empty() {
            continue;
        }
        if opening.is_empty() {
            let is_tight = code.bytes(index - 1).end == code.bytes(index).start
                || code.bytes(index).end == code.bytes(index + 1).start;
            edits.replace(
                code,
                index,
                if is_tight { format!(" {middle} ") } else { middle.to_owned() },
            );
            continue;
        }
        edits.wrap(code, left.start..right.end, opening, ")");
        if middle == "," {
            edits.insert_after(code, index - 1, ",");
            edits.cut(code, index..index + 1);
            edits.import_helpers();
        } else {
            edits.replace(code, index, middle);
        }
    }
}

/// D1 gave `[cast(ubyte) 1, 2]` the type of its first element; D2 takes the common type.
pub fn array_types(code: &Code, _: &Facts, edits: &mut Edits) {
    for open in
        code.find(&["[", "cast", "("]).filter(|&open| !code.ends_operand(open.wrapping_sub(1)))
    {
        let element = code.inside(open + 2);
        let is_number = element.len() == 1 && is_basic_type(code.at(element.start));
        let elements = code.split(code.inside(open));
        let is_mixed = elements.iter().any(|other| code.at(other.start) != "cast");
        let has_keys = code.outer(code.inside(open)).any(|index| code.at(index) == ":");
        let is_declared = code.declarations().iter().any(|variable| {
            !variable.type_tokens.is_empty()
                && variable.initializer.as_ref().is_some_and(|value| {
                    value.contains(&open)
                        && code.at(value.start) == "["
                        && code.skip(value.start) == value.end
                })
        });
        if is_number && is_mixed && !has_keys && !is_declared && code.before(open) != ")" {
            edits.wrap(
                code,
                open..code.skip(open),
                &format!("(cast({}[]) ", code.at(element.start)),
                ")",
            );
        }
    }
}

/// `a & b == c` meant `a & (b == c)`, whatever its author hoped.
pub fn comparisons_beside_bits(code: &Code, _: &Facts, edits: &mut Edits) {
    for operator in ["==", "!=", "<", ">", "<=", ">="]
        .into_iter()
        .flat_map(|sign| code.occurrences(sign, code.all()))
    {
        let (left, right) = code.compared(operator);
        let is_beside_bits = [code.before(left.start), code.at(right.end)]
            .iter()
            .any(|sign| matches!(*sign, "&" | "|" | "^"));
        if is_beside_bits && !left.is_empty() && !right.is_empty() {
            edits.wrap(code, left.start..right.end, "(", ")");
        }
    }
}
