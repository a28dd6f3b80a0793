//! The first stage: rules that need only tokens.
//!
//! Each rule looks at one file and proposes edits. The file is read again after each rule that
//! changed it, so later rules see today's syntax. A rule for any dialect touches only what today's
//! compilers refuse, never set or pass wrongly to C; a rule for D1 may change code that is still legal.

pub mod cautions;
mod declarators;
mod dialect;
mod facts;
mod literals;
mod members;
mod modules;
mod reflection;
mod statements;
mod storage;
#[cfg(test)]
mod tests;
mod text;

pub use dialect::{Dialect, marked_as_ported};
pub use facts::Facts;
pub use members::{call_allocator, name_sorting_helper};

use super::source::{Code, Edits};

/// One kind of change.
pub struct Rule {
    /// Appears in `--json`, so it is never renamed.
    pub name: &'static str,
    pub summary: &'static str,
    /// Without this change the code could compile, and would behave differently.
    pub is_silent: bool,
}

struct Rewrite {
    rule: Rule,
    only_d1: bool,
    propose: fn(&Code, &Facts, &mut Edits),
}

const fn any(
    name: &'static str,
    propose: fn(&Code, &Facts, &mut Edits),
    summary: &'static str,
) -> Rewrite {
    Rewrite { rule: Rule { name, summary, is_silent: false }, only_d1: false, propose }
}

const fn d1(
    name: &'static str,
    propose: fn(&Code, &Facts, &mut Edits),
    summary: &'static str,
) -> Rewrite {
    Rewrite { only_d1: true, ..any(name, propose, summary) }
}

const fn silent(mut rewrite: Rewrite) -> Rewrite {
    rewrite.rule.is_silent = true;
    rewrite
}

#[rustfmt::skip]
static REWRITES: &[Rewrite] = &[
    d1("new-keyword", literals::new_keywords, "a name that is now a keyword ends in `_`"),
    d1("reserved-class", members::reserved_classes, "a class called `Error` or `Throwable` ends in `_`"),
    any("number", literals::numbers, "octal and other old number literals are respelled"),
    any("old-string", literals::old_strings, "hex strings and bare escapes are ordinary strings"),
    any("adjacent-strings", literals::adjacent_strings, "adjacent strings are joined with `~`"),
    any("old-comparison", literals::comparisons, "`!<>=`, `===` and their kin are spelled out"),
    any("bit-precedence", literals::comparisons_beside_bits, "a comparison beside `&`, `|` or `^` has parentheses"),
    any("body", statements::body, "`body` is `do`"),
    any("invariant", declarators::invariant, "the qualifier `invariant` is `immutable`"),
    any("c-function-pointer", declarators::function_pointers, "`R (*f)(A)` is `R function(A) f`"),
    any("c-array", declarators::arrays, "`int a[3]` is `int[3] a`"),
    any("typedef", declarators::typedefs, "`typedef` is `alias`, or an enum if it has a default value"),
    any("base-protection", declarators::base_protection, "a base class has no protection"),
    any("needless-attribute", declarators::needless_attributes, "attributes that had no effect are gone"),
    any("pascal-linkage", declarators::pascal_linkage, "a function with Pascal linkage cannot be called"),
    any("catch-all", statements::catch_all, "`catch` without a type catches `Throwable`"),
    any("do-while", statements::do_while, "`do … while` ends with `;`"),
    any("empty-statement", statements::empty_statements, "an empty body is `{}`"),
    any("comma-in-length", statements::comma_in_length, "a comma expression as an array's length has parentheses"),
    any("volatile", statements::volatile, "a `volatile` statement stands between two memory barriers"),
    any("class-allocator", members::allocators, "`new` and `delete` call a class's own allocator through helpers"),
    any("delete", statements::delete, "`delete` destroys and clears; the collector frees the memory later"),
    silent(any("old-version", modules::versions, "`version (Unix)` and its kin have today's names")),
    any("reserved-version", modules::reserved_versions, "the sources do not set the compiler's own identifiers"),
    any("moved-module", modules::moved, "a module that moved is imported from its new place"),
    silent(d1("old-interface", modules::old_interfaces, "a library that behaves differently now, as `writefln` does, has a stand-in")),
    silent(d1("parameter-storage", declarators::parameter_storage, "`inout` is `ref`, and `in` does not mean `const`")),
    silent(d1("static-array-parameter", storage::static_array_parameters, "a static array is passed by `ref` where the callee may change it")),
    silent(any("c-array-parameter", storage::c_array_parameters, "a static array is passed to C by `ref`")),
    any("scope-variable", storage::scope_variables, "`auto` before a type is `scope`"),
    silent(d1("constant", storage::constants, "`const` is `enum` or a static variable, and takes no room in an object")),
    silent(d1("enum-base", declarators::enum_bases, "an enum is based on `int`, whatever its first value")),
    silent(d1("shared-global", storage::globals, "global and static variables are `__gshared`, so all threads see one copy")),
    silent(d1("shared-constructor", storage::constructors, "module constructors and destructors are `shared`, so they run once")),
    silent(d1("struct-this", members::struct_this, "in a struct, `this` is a reference and not a pointer")),
    silent(d1("length-in-brackets", statements::length_in_brackets, "`length` in brackets is `$`")),
    silent(d1("array-literal", literals::array_types, "an array literal has the type of its first element")),
    silent(d1("error-class", statements::error_class, "Phobos 1's `Error` is `Exception`, so that `catch (Exception)` still catches it")),
    silent(d1("exception-text", statements::exception_text, "the `toString` of a caught exception gives its message, with no trace")),
    silent(d1("code-after-break", statements::code_after_break, "code that a `goto` reaches after a `break` still sees the variables of its case")),
    silent(d1("function-name", reflection::function_names, "a function's name is asked for, and not cut out of `.stringof`")),
    silent(d1("type-by-name", reflection::types_by_name, "`typeof(mixin(name))` still gives the type that has that name")),
    d1("synchronized-function", members::synchronized_functions, "a `synchronized` function locks in its body"),
    d1("array-property", members::array_properties, "`.sort` and `.reverse` are functions"),
    silent(d1("type-initializer", members::type_initializers, "the `init` of a `TypeInfo` is `initializer`")),
    any("object-method", members::object_methods, "`toString`, `opEquals` and `toHash` have today's result types"),
    any("old-operator", members::operators, "`opAdd` and its kin are called through `opBinary` and its kin"),
    silent(d1("text-type-test", text::type_tests, "a test for `char[]` also holds for constant text")),
    d1("text", text::constant_text, "`char[]` and `char*` are `const` unless they are written to"),
];

/// Applies every rule to a file. Returns the new code, and each rule with a line that it changed.
pub fn rewrite(
    mut code: Code,
    dialect: Dialect,
    facts: &Facts,
) -> (Code, Vec<(&'static Rule, usize)>) {
    let mut changes = Vec::new();
    for rewrite in REWRITES.iter().filter(|rewrite| dialect == Dialect::D1 || !rewrite.only_d1) {
        let mut edits = Edits::default();
        (rewrite.propose)(&code, facts, &mut edits);
        if !edits.is_empty() {
            changes.extend(edits.lines(&code).into_iter().map(|line| (&rewrite.rule, line)));
            code = Code::new(edits.apply(&code));
        }
    }
    (code, changes)
}

/// Panics unless any bytes are read without loss, and rewritten without losing a line.
#[cfg(any(test, fuzzing))]
pub fn check_invariants(bytes: &[u8]) {
    let (encoding, text) = super::source::Encoding::decode(bytes);
    assert_eq!(encoding.encode(&text), bytes);
    let code = Code::new(text.clone());
    let mut end = 0;
    for token in code.all().map(|index| code.bytes(index)) {
        assert!(end <= token.start && token.start < token.end && text.is_char_boundary(token.end));
        end = token.end;
    }
    assert_eq!(Edits::default().apply(&code), text);
    // A string of several lines may be moved or copied, and only there can a line end be a token's.
    let has_long_token = code.all().any(|index| code.at(index).contains('\n'));
    let facts = Facts::gather(&[&code]);
    cautions::find(&code, Dialect::D1, &facts);
    let (new, _) = rewrite(code, Dialect::D1, &facts);
    assert!(has_long_token || new.text().matches('\n').count() == text.matches('\n').count());
}
