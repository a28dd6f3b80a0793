//! The fixed words and signs of D that the rules ask about.

pub fn is_character_type(word: &str) -> bool {
    matches!(word, "char" | "wchar" | "dchar")
}

#[rustfmt::skip]
pub fn is_basic_type(word: &str) -> bool {
    is_character_type(word) || matches!(word,
        "void" | "bool" | "byte" | "ubyte" | "short" | "ushort" | "int" | "uint" | "long" | "ulong"
        | "float" | "double" | "real" | "ifloat" | "idouble" | "ireal" | "cfloat" | "cdouble"
        | "creal")
}

/// Words that were reserved in D1 and still are. D2's own may be names in old code.
#[rustfmt::skip]
pub fn is_keyword(word: &str) -> bool {
    is_basic_type(word) || matches!(word,
        "abstract" | "alias" | "align" | "asm" | "assert" | "auto" | "break" | "case" | "cast"
        | "catch" | "class" | "const" | "continue" | "debug" | "default" | "delegate" | "delete"
        | "deprecated" | "do" | "else" | "enum" | "export" | "extern" | "false" | "final"
        | "finally" | "for" | "foreach" | "foreach_reverse" | "function" | "goto" | "if" | "import"
        | "in" | "inout" | "interface" | "invariant" | "is" | "lazy" | "mixin" | "module" | "new"
        | "null" | "out" | "override" | "package" | "pragma" | "private" | "protected" | "public"
        | "ref" | "return" | "scope" | "static" | "struct" | "super" | "switch" | "synchronized"
        | "template" | "this" | "throw" | "true" | "try" | "typedef" | "typeid" | "typeof"
        | "union" | "unittest" | "version" | "volatile" | "while" | "with")
}

/// Words that may stand before a declaration.
#[rustfmt::skip]
pub fn is_attribute(word: &str) -> bool {
    matches!(word,
        "abstract" | "align" | "auto" | "const" | "deprecated" | "export" | "extern" | "final"
        | "immutable" | "inout" | "invariant" | "nothrow" | "override" | "package" | "pragma"
        | "private" | "protected" | "public" | "pure" | "ref" | "scope" | "shared" | "static"
        | "synchronized" | "__gshared" | "__thread")
}

/// Words that make a type of another: `const(char)`.
pub fn is_qualifier(word: &str) -> bool {
    matches!(word, "const" | "immutable" | "invariant" | "shared" | "inout")
}

#[rustfmt::skip]
pub fn is_assignment(sign: &str) -> bool {
    matches!(sign,
        "=" | "+=" | "-=" | "*=" | "/=" | "%=" | "&=" | "|=" | "^=" | "~=" | "<<=" | ">>=" | ">>>=")
}
