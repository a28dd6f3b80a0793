//! Tells D1 from D2 by the words that only one of them has.

use crate::port::source::{Code, Form, TokenKind};
use serde::{Deserialize, Serialize};

/// The language that a project is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    D1,
    D2,
}

/// A project is D2 if at least one in this many of its files can only be D2.
const FILES_FOR_ONE_VOTE: usize = 6;

/// This comment ends a ported file that nothing else tells from D1.
const MARK: &str = "// Ported from D1.";

/// The same code with a comment at the end of its last line, which says that it is D2 now.
pub fn marked_as_ported(code: &Code) -> Code {
    let (lines, ending) = code.text().split_at(code.text().trim_end().len());
    Code::new(format!("{lines} {MARK}{ending}"))
}

impl Dialect {
    /// Most files fit both dialects. They count as D1 only in a project that DSSS built, or
    /// beside a file that can only be D1.
    pub fn of(files: &[&Code], is_from_dsss: bool) -> Self {
        let newer = files.iter().filter(|code| is_only_d2(code)).count();
        let may_be_old = is_from_dsss || files.iter().any(|code| is_only_d1(code));
        if may_be_old && newer * FILES_FOR_ONE_VOTE < files.len() { Self::D1 } else { Self::D2 }
    }

    /// The dialect of one file in a project of this dialect.
    pub fn for_file(self, code: &Code) -> Self {
        if is_only_d2(code) || code.text().contains(MARK) { Self::D2 } else { self }
    }
}

/// Only syntax that D1 could not parse counts, since the rest may stand under `version (D_Version2)`.
fn is_only_d2(code: &Code) -> bool {
    let has_newer_word = code.all().any(|index| match (code.at(index), code.at(index + 1)) {
        ("__gshared" | "@", _) | ("const" | "immutable", "(") | ("shared", "static") => true,
        // Only a file that has been ported imports a stand-in.
        ("ported", ".") => code.imports().iter().any(|import| import.start == index),
        ("immutable" | "pure" | "nothrow", _) => {
            code.is_name(index + 1) || crate::port::source::is_basic_type(code.at(index + 1))
        }
        ("!", next) => {
            code.is_name(index.wrapping_sub(1))
                && !matches!(next, "(" | "is" | "in")
                && code.is(index + 1, TokenKind::Word)
        }
        ("foreach", "(") => code.outer(code.inside(index + 1)).any(|inner| code.at(inner) == ".."),
        _ => false,
    });
    let mut declarations = code.declarations().iter();
    has_newer_word
        || declarations
            .any(|declaration| declaration.form == Form::Constant && code.has(declaration, "enum"))
}

fn is_only_d1(code: &Code) -> bool {
    let passes_inout = code.declarations().iter().any(|declaration| {
        let is_loop_variable = declaration.owner.is_none() && declaration.type_tokens.is_empty();
        let returns_nothing = code
            .owner_of(declaration)
            .is_some_and(|function| code.spelled(function.type_tokens.clone()) == "void");
        declaration.form == Form::Parameter
            && code.has(declaration, "inout")
            && (is_loop_variable || returns_nothing)
    });
    let has_mutable_text = code
        .find(&["char", "[", "]", "toString"])
        .chain(code.find(&["main", "(", "char", "["]))
        .next()
        .is_some();
    passes_inout || has_mutable_text
}
