//! What the scanner finds in D text, and that any text scans.

use super::*;
use proptest::prelude::*;
use rstest::rstest;

/// Each finding as `name`, or `name[guard !guard]`.
fn shown(findings: &[Finding]) -> String {
    let guard = |guard: &Guard| {
        let (name, holds) = match guard {
            Guard::Version { name, holds } => (name.clone(), *holds),
            Guard::Debug { name, holds } => {
                (format!("debug:{}", name.as_deref().unwrap_or_default()), *holds)
            }
            Guard::Undecided => ("?".to_owned(), true),
        };
        if holds { name } else { format!("!{name}") }
    };
    let finding = |finding: &Finding| {
        let guards: Vec<_> = finding.guards.iter().map(guard).collect();
        format!("{}[{}]", finding.name, guards.join(" ")).replace("[]", "")
    };
    findings.iter().map(finding).collect::<Vec<_>>().join(" ")
}

#[rstest]
#[case("import a.b, c; static import d . e;", "a.b c d.e")]
#[case("private import x = a.b, c : f, g = h; import i;", "a.b c i")]
#[case("void f() { import a : b; auto s = import(\"file\"); }", "a")]
#[case("// import a;\n/* import b; */ /+ /+ +/ import c; +/ import d;", "d")]
#[case(r#"s = "\" import a;"; t = r"\"; import b; u = `import c;`;"#, "b")]
#[case("s = q{ import a; { \"}\" } import b; }; import c;", "c")]
#[case("s = q\"(a(\")import b;)\"; t = q\"END\n\" import c;\nEND\"; import d;", "d")]
#[case(r#"c = '"'; d = '\''; import a; s = \"; import b;"#, "a b")]
#[case("import a; __EOF__ import b;", "a")]
#[case("mixin(\"import a;\"); mixin(q{ version (X) import b; });", "a b[X]")]
#[case("version (A) import a; else import b; import c;", "a[A] b[!A] c")]
#[case("version (A) {} else version (B) { import b; } else import c;", "b[!A B] c[!A !B]")]
#[case("version (A) version (B) import a; else import b; import c;", "a[A B] b[A !B] c")]
#[case("struct S { version (A): int x; import a; } import b;", "a[A] b")]
#[case("version (A) {} else: import a; import b;", "a[!A] b[!A]")]
#[case("void f() { version (A) if (x) g(); else { import a; } import b; }", "a[A] b")]
#[case("version (A) void f(T)() if (x) {} else import a;", "a[!A]")]
#[case("version (A) void f() in {} body { import a; } import b;", "a[A] b")]
#[case("void f() { version (A) for (;;) { import a; } import b; }", "a[A] b")]
#[case("debug import a; debug (X) import b; else import c;", "a[debug:] b[debug:X] c[!debug:X]")]
#[case("unittest { import a; } import b;", "a[unittest] b")]
#[case("static if (is(T)) import a; else import b; import c;", "a[?] b[?] c")]
#[case("enum e = __traits(compiles, { import a; }); import b;", "a[?] b")]
#[case("} ) int x[3]; it's broken; import a; /* import b;", "a")]
fn finds_imports(#[case] text: &str, #[case] expected: &str) {
    assert_eq!(shown(&scan(text).imports), expected);
}

#[rstest]
#[case("\u{feff}#!/usr/bin/rdmd\n/// Text\ndeprecated(\"x\") module a.b;", Some("a.b"))]
#[case("// module a;\nint x;", None)]
fn finds_the_module(#[case] text: &str, #[case] expected: Option<&str>) {
    assert_eq!(scan(text).module.as_deref(), expected);
}

#[rstest]
#[case("void main() {}", true)]
#[case("version (A) { int main(char[][] args) {} }", true)]
#[case("class C { void main() {} } void f() { main(); }", false)]
fn finds_main(#[case] text: &str, #[case] expected: bool) {
    assert_eq!(scan(text).has_main, expected);
}

#[test]
fn finds_pragmas_with_their_lines() {
    let found = scan(
        "version (build) {\n  pragma(link, \"z\", m);\n  version (GNU)\n  \
         pragma(export_version, \"X\");\n}\nversion = Own;",
    );
    assert_eq!(shown(&found.links), "z[build] m[build]");
    assert_eq!(shown(&found.exported_versions), "X[build GNU]");
    assert_eq!(shown(&found.own_versions), "Own");
    assert_eq!((found.links[0].line, found.exported_versions[0].line), (2, 4));
}

#[test]
fn deep_nesting_needs_no_stack() {
    let text = "version (A) { q{ ".repeat(50_000) + &"}".repeat(100_000) + "import a;";
    assert_eq!(shown(&scan(&text).imports), "a");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn lines_lie_within_any_text(
        text in r#"(import |version|else|if|main|mixin|q|é|[a{}();:=,."'`/+*\\\n ]){0,40}"#,
    ) {
        for import in scan(&text).imports {
            prop_assert!(import.line <= text.lines().count());
        }
    }
}
