//! Each rule against its cases, and the code that the rules must leave alone.

use super::{Dialect, Facts, REWRITES, check_invariants, rewrite};
use crate::port::source::{Code, Edits};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rstest::rstest;

/// A rule's name, old code, and what that rule alone makes of it. Imports of helpers are left out.
#[rustfmt::skip]
const CASES: &[(&str, &str, &str)] = &[
    ("new-keyword", "int shared; bool f(int pure) { return shared is pure; }", "int shared_; bool f(int pure_) { return shared_ is pure_; }"),
    ("reserved-class", "class Error {} enum L { Error } auto e = new Error, l = L.Error;", "class Error_ {} enum L { Error } auto e = new Error_, l = L.Error;"),
    ("number", "auto a = [0755, 07, 010l, 1.f, 1.e3, 09.5, 0x1f, 0];", "auto a = [0x1ED, 07, 0x8L, 1.0f, 1.0e3, 09.5, 0x1f, 0];"),
    ("old-string", r#"auto a = x"0a FF"c, b = \n;"#, r#"auto a = "\x0a\xFF"c, b = "\n";"#),
    ("adjacent-strings", r#"auto a = "a" /* c */ "b", n = "a" `b`.length;"#, r#"auto a = "a" ~ /* c */ "b", n = ("a" ~ `b`).length;"#),
    ("old-comparison", "bool b = x && a + 1 !< b || a !<>= f(b), c = a===b;", "bool b = x && !(a + 1 < b) || !areOrdered(a, f(b)), c = a is b;"),
    ("bit-precedence", "bool a = b & c != 0 && &d == e && (f & g) == h;", "bool a = b & (c != 0) && &d == e && (f & g) == h;"),
    ("body", "void f(int body) in {} body {}", "void f(int body) in {} do {}"),
    ("invariant", "invariant(char)[] a; invariant int b; class C { invariant() {} }", "immutable(char)[] a; immutable int b; class C { invariant() {} }"),
    ("c-function-pointer", "int (*a[2])(int (*)(char)); auto p = cast(void (*)()) q;", "int function(int function(char))[2] a; auto p = cast(void function()) q;"),
    ("c-array", "static int a[2][3], b[2][3], c; void f(char s[], int t) {}", "static int[3][2] a, b; static int c; void f(char[] s, int t) {}"),
    ("typedef", "typedef int A; typedef int B = -1; const t = is(A == typedef);", "alias int A; enum B : int { initial = -1 } const t = false;"),
    ("base-protection", "class A : public B, private C {}", "class A : B, C {}"),
    ("needless-attribute", "final int a; static static int b; private public int c; final void f() {}", "int a; static int b; public int c; final void f() {}"),
    ("pascal-linkage", "extern (Pascal) void f();", "@disable extern (Windows) void f();"),
    ("catch-all", "void f() { try {} catch (Object o) {} try {} catch {} }", "void f() { try {} catch (Throwable o) {} try {} catch (Throwable) {} }"),
    ("do-while", "void f() { do {} while (a) do {} while (b); }", "void f() { do {} while (a); do {} while (b); }"),
    ("empty-statement", "void f() { for (;;); do {} while (a); }", "void f() { for (;;) {} do {} while (a); }"),
    ("comma-in-length", "auto a = new int[2, 3];", "auto a = new int[(2, 3)];"),
    ("volatile", "void f() { volatile a = 1; }", "void f() { { memoryBarrier(); scope (exit) memoryBarrier(); a = 1; } }"),
    ("class-allocator", "class C { new(size_t n) {} } void f() { g(new(a) C(1), new(a) C()); }", "class C { @disable new(); static void* opNew(size_t n) {} } void f() { g(allocated!(C)(a).__ctor(1), constructed!(C)(a)); }"),
    ("delete", "void f() { if (a) delete a.b[1]; }", "void f() { if (a) destroyAndClear(a.b[1]); }"),
    ("old-version", "version (Unix) int a; version (darwin) int b;", "version (Posix) int a; version (OSX) int b;"),
    ("old-version", "version (linux) version = Unix; version (Unix) int a;", "version (linux) version = Unix; version (Unix) int a;"),
    ("reserved-version", "version (linux) version = Posix;", "version (linux) version = Own_Posix;"),
    ("moved-module", "import std.c.stdio, R = std.regexp; alias std.c.stdio.puts p;", "import core.stdc.stdio, R = undead.regexp; alias core.stdc.stdio.puts p;"),
    ("old-interface", "import std.string : find; auto a = std.string.strip(b);", "import ported.std.string : find; auto a = ported.std.string.strip(b);"),
    ("parameter-storage", "void f(in char[] a, int delegate(inout int) b) { foreach (inout c; a) {} }", "void f(char[] a, int delegate(ref int) b) { foreach (ref c; a) {} }"),
    ("static-array-parameter", "extern (C) int pipe(int[2]); void w(int[2] a) { a[0] = 1; } int r(int[2] a) { return a[0]; }", "extern (C) int pipe(ref int[2]); void w(ref int[2] a) { a[0] = 1; } int r(int[2] a) { return a[0]; }"),
    ("static-array-parameter", "enum { size = 2 } void f(int[size] a) { ++a[0]; } void g(int[Key] a) { ++a[k]; }", "enum { size = 2 } void f(ref int[size] a) { ++a[0]; } void g(int[Key] a) { ++a[k]; }"),
    ("scope-variable", "void f() { auto File a = g(); auto b = g(); }", "void f() { scope File a = g(); auto b = g(); }"),
    ("constant", "class C { static const char[] a = \"\"; const int[] b = [1]; const int c; }", "class C { enum string a = \"\"; __gshared int[] b = [1]; int c; }"),
    ("constant", "const int a = 1; auto p = &a; const { int b = 2; }", "__gshared int a = 1; auto p = &a; version (all) { enum int b = 2; }"),
    ("enum-base", "enum A { a = B.last, b } enum { c = 'c' } enum D { d = 1 }", "enum A : int { a = B.last, b } enum : int { c = 'c' } enum D { d = 1 }"),
    ("shared-global", "int a, b; class C { int c; static { int d; } } void f() { int e; static int g; }", "__gshared int a, b; class C { int c; static { __gshared int d; } } void f() { int e; static __gshared int g; }"),
    ("shared-constructor", "static this() {} static ~this() {} class C { this() {} }", "shared static this() {} shared static ~this() {} class C { this() {} }"),
    ("struct-this", "struct S { S* f() { g(*this, a * this.b); return this; } } class C { C f() { return this; } }", "struct S { S* f() { g(this, a * this.b); return &this; } } class C { C f() { return this; } }"),
    ("length-in-brackets", "auto a = b[c.length .. length];", "auto a = b[c.length .. $];"),
    ("array-literal", "auto a = [cast(ubyte) 1, 2];", "auto a = (cast(ubyte[]) [cast(ubyte) 1, 2]);"),
    ("error-class", "class E : Error {} auto e = new Error(\"\");", "class E : Exception {} auto e = new Exception(\"\");"),
    ("synchronized-function", "class C { synchronized void f() { g(); } }", "class C { void f() { synchronized (this) { g(); } } }"),
    ("array-property", "auto a = b.sort.reverse;", "auto a = b.sortInPlace.reverseInPlace;"),
    ("type-initializer", "auto a = typeid(T).init, b = c.classinfo.init, d = T.init;", "auto a = typeid(T).initializer, b = c.classinfo.initializer, d = T.init;"),
    ("object-method", "class C { char[] toString() {} int opEquals(Object) {} uint toHash() {} }", "class C { string toString() {} bool opEquals(Object) {} size_t toHash() {} }"),
    ("old-operator", "struct S { S opMul_r(int) {} } struct T { int opCmp(T) {} }", "struct S { mixin OldOperators; S opMul_r(int) {} } struct T { int opCmp(T) {} }"),
    ("text-type-test", "bool a = is(T == char[]), b = t[0] == typeid(char[]);", "bool a = is(immutable T == immutable char[]), b = withMutableText(t[0]) == typeid(char[]);"),
    ("text", "char[][] f(string a, char[] b, char* c) { b[0] = *c; return cast(char[]) a; }", "const(char)[][] f(const(char)[] a, char[] b, const(char)* c) { b[0] = *c; return cast(char[]) a; }"),
    ("text", "interface I { void f(char[] a); } class C { void f(char[] b) { b[] = 0; } }", "interface I { void f(char[] a); } class C { void f(char[] b) { b[] = 0; } }"),
    ("c-array-parameter", "extern (C) int pipe(int[2]); void f(int[2] a);", "extern (C) int pipe(ref int[2]); void f(int[2] a);"),
    ("exception-text", "void f(A a) { try g(); catch (E e) h(e.toString(), e.toString, a.toString); }", "void f(A a) { try g(); catch (E e) h(textOfException(e), textOfException(e), a.toString); }"),
    ("code-after-break", "void f() { switch (a) { case 1: int b; break; L: b++; case 2: break; M: g(); } }", "void f() { switch (a) { case 1: int b; { break; } L: b++; case 2: break; M: g(); } }"),
    ("function-name", "auto a = (&f).stringof[2 .. $], b = g(&f).stringof[2 .. $];", "auto a = __traits(identifier, f), b = g(&f).stringof[2 .. $];"),
    ("type-by-name", "bool a = is(typeof(mixin(n)) : B), b = is(typeof(mixin(n)));", "bool a = is(mixin(is(mixin(n)) ? n : \"typeof(\" ~ n ~ \")\") : B), b = is(typeof(mixin(n)));"),
    ("text", "alias char[] string; enum E { string } void f(int string) { g(string); }", "alias immutable(char)[] string; enum E { string } void f(int string) { g(string); }"),
];

#[test]
fn each_rule_does_what_its_cases_say() {
    let mut wrong = Vec::new();
    for (name, old, expected) in CASES {
        let code = Code::new((*old).to_owned());
        let mut edits = Edits::default();
        let rule = REWRITES.iter().find(|rewrite| rewrite.rule.name == *name).unwrap();
        (rule.propose)(&code, &Facts::gather(&[&code]), &mut edits);
        let new = edits.apply(&code).replace("import ported.language; ", "");
        if new != *expected {
            wrong.push(format!("{name}: {new}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn each_rule_has_a_case() {
    for rewrite in REWRITES {
        assert!(CASES.iter().any(|(name, ..)| *name == rewrite.rule.name), "{}", rewrite.rule.name);
    }
}

fn rewritten(text: &str, dialect: Dialect) -> String {
    let code = Code::new(text.to_owned());
    let facts = Facts::gather(&[&code]);
    rewrite(code, dialect, &facts).0.text().to_owned()
}

#[test]
fn comments_strings_and_modern_code_are_left_alone() {
    let text = "// typedef 010\r\n/+ /+ delete +/ a[1] +/ enum a = q{ int b[2]; } ~ \"010\";\n\
        inout(int) f(inout int a, in char[] b) @safe { const c = 1.max; return a; } int global;";
    assert_eq!(rewritten(text, Dialect::D2), text);
}

#[rstest]
#[case("void f(inout int a) {}", false, Dialect::D1)]
#[case("void f(char[] a) {}", true, Dialect::D1)]
#[case("void f(char[] a) {}", false, Dialect::D2)]
#[case("auto a = to!int(b);", true, Dialect::D2)]
#[case("void f(const(char)[] a) {}", true, Dialect::D2)]
fn tells_the_dialect(#[case] text: &str, #[case] is_from_dsss: bool, #[case] expected: Dialect) {
    assert_eq!(Dialect::of(&[&Code::new(text.to_owned())], is_from_dsss), expected);
}

#[rstest]
#[case("class C { new(size_t n) {} }", "class-allocator")]
#[case("void f() { volatile a = 1; }", "volatile")]
#[case("void f() { a.length = 0; a ~= 1; }", "reused-buffer")]
#[case("int f(int length) { return a[length - 1]; }", "ambiguous-length")]
#[case("int f(...) { return *cast(int*) _argptr; }", "argument-pointer")]
#[case("struct S { uint toHash() {} }", "struct-key")]
#[case("template T() { int count; }", "template-variable")]
#[case(
    "class Box(T) { void set(T a) { kept = a; } } int[2] b; void f() { box.set(b); }",
    "copied-array"
)]
fn cautions_are_found(#[case] text: &str, #[case] expected: &str) {
    let code = Code::new(text.to_owned());
    let found = super::cautions::find(&code, Dialect::D1, &Facts::gather(&[&code]));
    assert_eq!(found.iter().map(|(caution, _)| caution.name).collect::<Vec<_>>(), [expected]);
}

/// The cases in any order, with comments and each kind of line end between their words.
fn programs() -> impl Strategy<Value = String> {
    let gaps =
        prop::sample::select(&[" ", " ", " ", "\t", "\n", "\r\n", " /* é */ ", " // c\n"][..]);
    let parts = prop::collection::vec(prop::sample::select(CASES), 1..5);
    (parts, prop::collection::vec(gaps, 1..9)).prop_map(|(parts, gaps)| {
        let words = parts.iter().flat_map(|(_, old, _)| old.split(' '));
        words
            .zip(gaps.iter().cycle())
            .flat_map(|(word, gap)| [word, *gap])
            .collect::<String>()
            .replace("/* c */", "")
    })
}

/// The cases cut up and shuffled, with bytes of any kind among them.
fn garbage() -> impl Strategy<Value = Vec<u8>> {
    let piece = (prop::sample::select(CASES), 0..60_usize, 0..40_usize, any::<Option<u8>>());
    prop::collection::vec(piece, 0..8).prop_map(|pieces| {
        let bytes = pieces.into_iter().flat_map(|((_, old, _), start, length, stray)| {
            old.bytes().skip(start).take(length).chain(stray)
        });
        bytes.collect()
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1076), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_bytes_keep_their_encoding_and_comments(bytes in garbage()) {
        check_invariants(&bytes);
    }

    #[test]
    fn a_second_rewrite_changes_nothing(text in programs()) {
        check_invariants(text.as_bytes());
        let once = rewritten(&text, Dialect::D1);
        prop_assert_eq!(once.matches('\n').count(), text.matches('\n').count());
        prop_assert_eq!(once.matches("/* é */").count(), text.matches("/* é */").count());
        prop_assert_eq!(rewritten(&once, Dialect::D2), once);
    }
}
