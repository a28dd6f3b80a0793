//! Types and signatures as the compiler prints them, and the ways from one type to another.

use crate::port::source::{
    Code, Declaration, Edits, Form, TokenKind, Tokens, is_basic_type, is_character_type,
};

const QUALIFIERS: [&str; 4] = ["const", "immutable", "inout", "shared"];

/// A type as D1 would have had it: without qualifiers and spaces.
pub fn unqualified(printed: &str) -> String {
    let code = Code::new(printed.to_owned());
    let belongs_to_qualifier = |index| {
        let open = if code.at(index) == ")" { code.partner(index).unwrap_or(index) } else { index };
        QUALIFIERS.contains(&code.at(index))
            || (code.at(open) == "(" && QUALIFIERS.contains(&code.before(open)))
    };
    let words = code.all().filter(|&index| !belongs_to_qualifier(index)).map(|index| {
        match code.at(index) {
            "string" => "char[]",
            "wstring" => "wchar[]",
            "dstring" => "dchar[]",
            "size_t" | "hash_t" => "ulong",
            word => word,
        }
    });
    words.collect()
}

/// Whether a type is made of basic types alone, so that it means the same in every module.
pub fn is_built_in(printed: &str) -> bool {
    let code = Code::new(unqualified(printed));
    code.of_kind(TokenKind::Word).all(|index| is_basic_type(code.at(index)))
}

/// The size in bytes of an integer or character type.
pub fn integer_size(unqualified: &str) -> Option<u8> {
    match unqualified {
        "bool" => Some(0),
        "byte" | "ubyte" | "char" => Some(1),
        "short" | "ushort" | "wchar" => Some(2),
        "int" | "uint" | "dchar" => Some(4),
        "long" | "ulong" => Some(8),
        _ => None,
    }
}

/// The type of the elements of an array, and whether its length is part of the type.
pub fn element(printed: &str) -> Option<(&str, bool)> {
    match printed {
        "string" => return Some(("immutable(char)", false)),
        "wstring" => return Some(("immutable(wchar)", false)),
        "dstring" => return Some(("immutable(dchar)", false)),
        _ => {}
    }
    let (element, length) = printed.strip_suffix(']')?.rsplit_once('[')?;
    length.bytes().all(|byte| byte.is_ascii_digit()).then_some((element, !length.is_empty()))
}

pub fn is_text(printed: &str) -> bool {
    element(&unqualified(printed)).is_some_and(|(element, _)| is_character_type(element))
}

fn is_immutable(printed: &str) -> bool {
    printed.ends_with("string") || printed.starts_with("immutable(")
}

fn is_mutable(printed: &str) -> bool {
    unqualified(printed) == printed.replace(' ', "")
}

/// How a value of one type, which D1 accepted, gets to be of another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Conversion {
    /// It converts as it is, or tokens cannot tell.
    Nothing,
    /// `.idup`, `.dup` or `.ptr`.
    Property(&'static str),
    /// Keeps the memory that the value refers to, and so every alias.
    Cast(String),
    /// Casts each element of an array literal.
    CastElements(String),
    /// D1 would not have converted it either.
    Impossible,
}

impl Conversion {
    /// `value` is the expression, which matters where it is a literal.
    pub fn between(from: &str, to: &str, code: &Code, value: &Tokens) -> Self {
        let (old, new) = (unqualified(from), unqualified(to));
        let is_literal = |kind| value.len() == 1 && code.is(value.start, kind);
        let cast = || Self::Cast(to.to_owned());
        if let (Some(wide), Some(narrow)) = (integer_size(&old), integer_size(&new)) {
            let fits = narrow >= wide
                || (narrow > 0
                    && (is_literal(TokenKind::Number) || is_literal(TokenKind::Character)));
            return if fits { Self::Nothing } else { Self::Cast(new) };
        }
        if let (Some((wide, _)), Some((narrow, _))) = (element(&old), element(&new))
            && code.at(value.start) == "["
            && code.skip(value.start) == value.end
            && integer_size(narrow)
                .zip(integer_size(wide))
                .is_some_and(|(narrow, wide)| narrow < wide)
        {
            return Self::CastElements(narrow.to_owned());
        }
        let is_named = |name: &str| !name.ends_with([']', '*']) && !is_built_in(name);
        if from.starts_with("const(") && is_mutable(to) && is_named(&old) && is_named(&new) {
            return Self::Cast(String::new());
        }
        let takes_any_qualifier = to.starts_with("const(") && to.matches(['[', '*']).count() <= 1
            || to.starts_with("const(") && to.ends_with(')');
        let is_loosened = takes_any_qualifier || to.starts_with("inout(");
        let sliced = element(&old).map(|(element, _)| format!("{element}[]"));
        if from == to || from == "typeof(null)" {
            Self::Nothing
        } else if old == new || sliced.as_ref() == Some(&new) {
            if is_loosened
                || (is_immutable(from) && is_immutable(to))
                || (is_mutable(from) && is_mutable(to))
            {
                Self::Nothing
            } else if is_text(to) && is_immutable(to) {
                Self::Property("idup")
            } else if is_text(to) && is_literal(TokenKind::Text) {
                // Windows let a program write to its literals.
                Self::Property("dup")
            } else if new.ends_with([']', '*']) || !is_built_in(to) {
                cast()
            } else {
                Self::Nothing
            }
        } else if (new == "void[]" && sliced.is_some()) || (new == "void*" && old.ends_with('*')) {
            if is_loosened || is_mutable(from) { Self::Nothing } else { cast() }
        } else if is_literal(TokenKind::Text)
            && (is_text(to) || new.strip_suffix('*').is_some_and(is_character_type))
        {
            match (is_mutable(to), new.ends_with('*')) {
                (true, true) => cast(),
                _ => Self::Nothing,
            }
        } else if element(&old).is_some_and(|(element, is_static)| {
            (is_static || !is_character_type(element))
                && (new == format!("{element}*") || new == "void*")
        }) {
            Self::Property("ptr")
        } else if is_built_in(from) && is_built_in(to) {
            let is_number = |name: &str| is_basic_type(name) && name != "void";
            let is_widened = is_number(&old) && is_number(&new) && integer_size(&new).is_none();
            if is_widened || code.at(value.start) == "[" { Self::Nothing } else { Self::Impossible }
        } else if is_built_in(to) && new.ends_with(']') || is_text(from) {
            Self::Impossible
        } else {
            Self::Nothing
        }
    }

    /// Writes the conversion around `value`. Makes no edit where that has been tried before.
    pub fn apply(&self, code: &Code, value: Tokens, edits: &mut Edits) {
        let last = value.end.wrapping_sub(1);
        match self {
            _ if value.is_empty() => {}
            Self::Nothing | Self::Impossible => {}
            Self::Property(name) if code.at(last) == *name && code.is_operand(&value) => {}
            Self::Property("idup") if code.at(last) == "dup" && code.is_operand(&value) => {
                edits.replace(code, last, "idup")
            }
            Self::Property(name) if code.is_operand(&value) => {
                edits.insert_after(code, last, format!(".{name}"))
            }
            Self::Property(name) => edits.wrap(code, value, "(", &format!(").{name}")),
            Self::CastElements(to) => {
                for element in code.split(code.inside(value.start)) {
                    Self::Cast(to.clone()).apply(code, element, edits);
                }
            }
            Self::Cast(to) => {
                let operand = code.skip(value.start + 1)..value.end;
                let is_cast = code.at(value.start) == "cast" && code.is_operand(&operand);
                if is_cast && code.spelled(code.inside(value.start + 1)) == *to {
                    return;
                }
                if is_cast || code.is_operand(&value) {
                    edits.insert_before(code, value.start, format!("cast({to}) "));
                } else {
                    edits.wrap(code, value, &format!("cast({to}) ("), ")");
                }
            }
        }
    }
}

/// Whether the code at a token may be compiled for several types. A cast to the one type that a
/// message names could then change what the others do.
pub fn is_in_template(code: &Code, index: usize) -> bool {
    code.enclosing(index).any(|declaration| match (declaration.form, declaration.name) {
        (Form::Template, _) => true,
        (Form::Struct | Form::Class, Some(name)) => code.at(name + 1) == "(",
        (Form::Function, Some(name)) => {
            declaration.parameters != Some(name + 1) && code.at(name + 1) == "("
        }
        _ => false,
    })
}

/// A function's signature from a message.
pub struct Signature {
    /// Empty if the message does not give it.
    pub result: String,
    pub name: String,
    /// The names of its template parameters.
    pub type_parameters: Vec<String>,
    pub parameters: Vec<Parameter>,
    pub is_variadic: bool,
    pub is_const: bool,
}

/// One parameter of a `Signature`.
pub struct Parameter {
    pub type_name: String,
    pub is_reference: bool,
    pub is_scope: bool,
    pub is_optional: bool,
}

impl Signature {
    /// The signature of `f!(arguments)`, as far as a parameter's type is just a template parameter.
    pub fn with_type_arguments(mut self, arguments: &[String]) -> Self {
        for parameter in &mut self.parameters {
            let mut pairs = self.type_parameters.iter().zip(arguments);
            if let Some((_, argument)) = pairs.find(|(name, _)| **name == parameter.type_name) {
                parameter.type_name.clone_from(argument);
            }
        }
        self
    }

    /// Reads `int a.b.f(T)(char[] s) const`, of which only the parameters must be there.
    pub fn parse(printed: &str) -> Option<Self> {
        let code = Code::new(printed.to_owned());
        let open = code.outer(code.all()).filter(|&index| code.at(index) == "(").last()?;
        let earlier = code.partner(open.wrapping_sub(1)).filter(|_| code.before(open) == ")");
        let type_list = earlier
            .filter(|&list| code.is_name(list.wrapping_sub(1)) || code.before(list) == "this");
        let type_parameters =
            type_list.map(|list| code.split(code.inside(list))).unwrap_or_default();
        let name_end = type_list.unwrap_or(open);
        let is_named =
            code.is_name(name_end.wrapping_sub(1)) && !code.before(name_end).ends_with("string");
        let mut result_end = if is_named { name_end - 1 } else { name_end };
        while is_named && code.before(result_end) == "." {
            result_end = code.operand_before(result_end - 1).start;
        }
        let is_attribute = |index| {
            matches!(code.at(index), "@" | "pure" | "nothrow" | "const" | "final")
                && code.at(index + 1) != "("
                || code.before(index) == "@"
        };
        let result_start =
            (0..result_end).find(|&index| !is_attribute(index)).unwrap_or(result_end);
        let list = Code::new(format!("void f{};", code.spelled(open..code.skip(open))));
        let declared: Vec<&Declaration> = list.members_of(list.declarations().first()?).collect();
        let parameter = |declaration: &&Declaration| Parameter {
            type_name: match (
                list.has(declaration, "in") || list.has(declaration, "const"),
                list.spelled(declaration.type_tokens.clone()),
            ) {
                (true, name) => format!("const({name})"),
                (false, name) => name,
            },
            is_reference: list.has(declaration, "ref") || list.has(declaration, "out"),
            is_scope: list.has(declaration, "scope"),
            is_optional: declaration.initializer.is_some(),
        };
        Some(Self {
            result: code.spelled(result_start..result_end),
            name: if is_named { code.before(name_end).to_owned() } else { String::new() },
            type_parameters: type_parameters
                .iter()
                .map(|part| code.at(part.start).to_owned())
                .collect(),
            parameters: declared.iter().map(parameter).collect(),
            is_variadic: code.before(code.skip(open) - 1) == "...",
            is_const: code
                .outer(code.all())
                .any(|index| code.at(index) == "const" && code.at(index + 1) != "("),
        })
    }
}
