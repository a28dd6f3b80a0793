//! Rules for code that asks the compiler about names and types.

use super::Facts;
use crate::port::source::{Code, Edits, TokenKind};

/// `(&f).stringof[2 .. $]` cut the `& ` off a function's name. Compilers differ in that text.
pub fn function_names(code: &Code, _: &Facts, edits: &mut Edits) {
    for open in code.find(&["(", "&"]).filter(|&open| !code.ends_operand(open.wrapping_sub(1))) {
        let (name, start) = (open + 2, open + 7);
        let is_sliced = code.reads(name + 1, &[")", ".", "stringof", "["])
            && matches!(code.at(start), "1" | "2")
            && code.reads(start + 1, &["..", "$", "]"]);
        if code.is_name(name) && is_sliced {
            let identifier = format!("__traits(identifier, {})", code.at(name));
            edits.replace_all(code, open..start + 4, identifier);
        }
    }
}

/// `typeof(mixin(name))` was how D1 got the type of that name. Today `typeof` refuses a type, and
/// within `is` that only makes the test false.
pub fn types_by_name(code: &Code, _: &Facts, edits: &mut Edits) {
    for keyword in code.find(&["is", "(", "typeof", "(", "mixin", "("]).map(|test| test + 2) {
        let text = code.inside(keyword + 3);
        let is_one_line = !text
            .clone()
            .any(|index| code.is(index, TokenKind::Text) && code.at(index).contains(['\n', '\r']));
        let is_compared = matches!(code.at(text.end + 2), ":" | "==");
        if code.skip(keyword + 1) != text.end + 2 || !is_one_line || !is_compared {
            continue;
        }
        let text = code.spelled(text);
        let choice = format!("mixin(is(mixin({text})) ? {text} : \"typeof(\" ~ {text} ~ \")\")");
        edits.replace_all(code, keyword..code.skip(keyword + 1), choice);
    }
}
