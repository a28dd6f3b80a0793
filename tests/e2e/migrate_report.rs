//! What `migrate` writes, refuses and reports.

use crate::migrate::{EMPTY_MAIN, assert_holds, migrate};
use crate::support::{Project, World, run};
use rstest::rstest;
use serde_json::{Value, json};

fn report(project: &Project, conf: &str) -> Value {
    project.write("dsss.conf", conf).dubseal(&["migrate", "--dry-run", "--json"]).ok().json()
}

#[rstest]
#[case("[a.d]\n@buildflags = -O", "translated", "buildOptions \"optimize\"")]
#[case("[a.d]\n@buildflags = -full", "obsolete", "rebuild")]
#[case("[a.d]\n@buildflags = -O \\\n $EXTRA", "manual", "cannot compute")]
#[case("[a.d]\n@buildflags = -Ic:\\d", "manual", "one machine")]
#[case("[a.d]\n@buildflags = -llDerelictGL", "manual", "once a DUB package replaces it")]
#[case("[a.d]\n@buildflags = -version=2", "manual", "only identifiers")]
#[case("@buildflags = -O\n[a.d]", "obsolete", "only [*] is inherited")]
#[case("[a.d]\n@buildflags = -O\n[a.d]", "obsolete", "repeated header on line 3")]
#[case("[a.d]\n@target = x\ntarget = y", "obsolete", "line 3 replaces it")]
#[case("[*]\n@target = x\n[a.d]", "obsolete", "no section takes it")]
#[case("[a.d]\n@buildflag = -O", "obsolete", "`buildflags` may have been meant")]
#[case("[a.d]\n@exclude = x", "obsolete", "no use of `exclude`")]
#[case("[a.d]\nnoinstall\n@postinstall = true", "obsolete", "noinstall")]
#[case("@version = latest\n[a.d]", "obsolete", "not a version")]
#[case("@version = 1.00rc1\n[a.d]", "translated", "1.0.0-rc1")]
#[case("[a.d]\n@[gone.d]", "manual", "gone.d does not exist")]
#[case("[a.d]\n[gone.d]\n@target = x", "obsolete", "left out")]
#[case("[a.d]\n[a.d+b]\n@type = program", "manual", "use binary")]
#[case("[a.d]\n@[.]\ntype = subdir", "obsolete", "already part")]
#[case("@requires = mystery\n[a.d]", "manual", "no DUB package")]
#[case("@requires = tango\n[a.d]", "translated", "dependency \"tango\"")]
#[case("@defaulttargets = typo\n[a.d]", "manual", "no section is called typo")]
#[case("[a.d]\n@version (linux) {", "manual", "never closed")]
#[case("[a.d]\nversion (none) {\n@what is this\n}", "manual", "could not read")]
#[case(
    "[a.d]\nversion (linux) {\nversion (Windows) {\n@target = x\n}\n}",
    "obsolete",
    "never hold"
)]
#[case("[a.d]\n@# see c:\\\ntarget = x", "manual", "backslash")]
#[case("[a.d]\n@prebuild = eval echo add a.d:buildflags -O", "manual", "DSSS's own `add`")]
#[case("[a.d]\n@prebuild = eval unknown-tool", "manual", "plain commands")]
#[case("[a.d]\n@prebuild = echo \"a; b\"", "manual", "quote is left open")]
#[case("[a.d]\n@prebuild = $DSSS build x", "manual", "relies on DSSS")]
#[case("[a.d]\n@prebuild = gone.d", "manual", "gone.d does not exist")]
#[case("[a.d]\n@prebuild = set buildflags -O", "obsolete", "its guide says otherwise")]
#[case("[a.d]\n@postinstall = install x", "obsolete", "number of arguments")]
#[case("[a.d]\n@releaseflags = -O\n[a.d+b]", "manual", "build :a by name")]
fn each_line_is_accounted_for(#[case] marked: &str, #[case] status: &str, #[case] words: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", EMPTY_MAIN);
    let report = report(&project, &marked.replace('@', ""));
    let lines = report["lines"].as_array().unwrap();
    let numbers = |line: &Value| line["line"].as_u64().unwrap()..=line["endLine"].as_u64().unwrap();
    assert!(lines.iter().flat_map(numbers).eq(1..=marked.lines().count() as u64));
    let number = marked.lines().position(|line| line.starts_with('@')).unwrap() + 1;
    let line = lines.iter().find(|line| line["line"] == number).unwrap();
    assert_eq!((&line["file"], &line["status"]), (&json!("dsss.conf"), &json!(status)), "{line}");
    let says = |note: &Value| note["message"].as_str().unwrap().contains(words);
    assert!(line["notes"].as_array().unwrap().iter().any(says), "{line}");
}

#[rstest]
#[case("[a.d]\ntarget: x", "dsss.conf:2:1: unrecognized line")]
#[case("[a.d]\n  version (linux)\n{\n}", "dsss.conf:2:3: malformed version line")]
#[case("[a.d]\n} else {", "dsss.conf:2:1: `else` without")]
#[case("name = x\n[gone.d]", "dsss.conf:2:1: none of the sections")]
#[case("# nothing", "has no section")]
#[case(&"version (A) {\n".repeat(5000), "nested too deeply")]
fn bad_input_is_refused(#[case] conf: &str, #[case] message: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", EMPTY_MAIN).write("dsss.conf", conf);
    project.dubseal(&["migrate"]).exits(2).says(message);
    assert!(!project.has("dub.sdl"));
}

#[rstest]
fn every_comment_is_carried_over(#[values("sdl", "json")] format: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", EMPTY_MAIN).write("b.d", EMPTY_MAIN).write(
        "dsss.conf",
        b"# c0 caf\xe9\nname = p\n# c1\n[*]\n# c2\nbuildflags = -full\n# c3\n[a.d]\n\
          version (Windows) { # c4\n# c5\nbuildflags = -llx\n}\n# c6\n[gone.d]\n[b.d]\n# c7 */",
    );
    project.dubseal(&["migrate", "--format", format]).ok();
    let recipe = project.read(&format!("dub.{format}"));
    for number in 0..8 {
        assert_eq!(recipe.matches(&format!("c{number}")).count(), 1, "c{number} in:\n{recipe}");
    }
    assert!(recipe.contains("café"));
    assert!(format == "json" || recipe.contains("// c5\n\tlibs \"x\""), "{recipe}");
    project.dub(&["build"]).ok();
    project.dubseal(&["diff", "dsss.conf", &format!("dub.{format}")]).ok();
}

#[rstest]
fn a_recipe_is_replaced_only_by_force(#[values("dub.sdl", "dub.json")] existing: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write("old/a.d", EMPTY_MAIN).write("old/dsss.conf", "[a.d]");
    let (existing, kept) = (format!("old/{existing}"), "old/dub.json.orig");
    project.write(&existing, "mine");
    project.dubseal(&["migrate", "old"]).exits(2).says("--force");
    let printed = project.dubseal(&["migrate", "old/dsss.conf", "--dry-run"]).ok().stdout;
    assert_eq!(project.read(&existing), "mine");
    project.dubseal(&["migrate", "--root", "old", "--force"]).ok();
    assert_eq!(project.read("old/dub.sdl"), printed);
    assert!(!project.has("old/dub.json"));
    assert_eq!(project.has(kept), existing.ends_with("json"));
}

#[test]
fn imports_lead_to_packages_and_new_modules() {
    let world = World::new();
    let project = world.project("p");
    project.write(
        "a.d",
        "import std.stdio, std.c.stdio;\nimport std.stream, tango.io.Stdout;\n\
         import derelict.opengl.gl, mystery;\nversion (Windows) import gtk.Main;",
    );
    let recipe = migrate(&project, "[a.d]");
    assert_holds(&recipe, &[r#"dependency "tango" version="~>1.0""#]);
    assert_eq!(recipe.matches("dependency").count(), 2, "{recipe}");
    let report = report(&project, "[a.d]");
    let row = |import: &Value| {
        let fields = ["module", "newModule", "package", "added"].map(|field| &import[field]);
        json!([fields, import["places"][0]["line"]])
    };
    let rows: Value = report["imports"].as_array().unwrap().iter().map(row).collect();
    let expected = json!([
        [["derelict.opengl.gl", "bindbc.opengl", "bindbc-opengl", false], 3],
        [["gtk.Main", null, "gtk-d:gtkd", false], 4],
        [["mystery", null, null, false], 3],
        [["std.c.stdio", "core.stdc.stdio", null, false], 1],
        [["std.stream", "undead.stream", "undead", true], 2],
        [["tango.io.Stdout", null, "tango", true], 2],
    ]);
    assert_eq!(rows, expected);
}

#[rstest]
fn check_groups_the_errors(#[values("ldc2", "gdc")] compiler: &str) {
    let world = World::new();
    let project = world.project("p");
    let sources = [
        ("c-style-array", "int a[3];\nint b[4];"),
        ("adjacent-strings", "string s = \"a\" \"b\";"),
        ("octal-literal", "int mode = 0755;"),
        ("missing-module", "import std.c.stdio;"),
        ("string-constness", "char[] s = \"a\" ~ f(); string f() { return \"b\"; }"),
        ("switch-default", "void f(int x) { switch (x) { case 1: break; } }"),
        ("missing-override", "class A { void f() {} } class B : A { void f() {} }"),
        ("catch-all", "void f() { try {} catch {} }"),
        ("undefined-name", "void f() { tolower(1); }"),
        ("syntax", "void f() { f() f(); }"),
        (
            "other",
            "struct R { int opApply(int delegate(int) f); } void f() { foreach (a, b; R()) {} }",
        ),
    ];
    for (index, (_, text)) in sources.iter().enumerate() {
        project.write(&format!("m{index}.d"), text);
    }
    let conf: String = (0..sources.len()).map(|index| format!("[m{index}.d]\n")).collect();
    let args = ["migrate", "--dry-run", "--check", "--compiler", compiler];
    project.write("dsss.conf", conf).dubseal(&args).exits(1).says("c-style-array (2): move the");
    let report = project.dubseal(&[&args[..], &["--json"]].concat()).exits(1).json();
    let kinds = report["check"]["kinds"].as_array().unwrap();
    for (index, (name, _)) in sources.iter().enumerate() {
        let kind = kinds.iter().find(|kind| kind["kind"] == *name);
        let error = &kind.unwrap_or_else(|| panic!("no {name} in {kinds:#?}"))["errors"][0];
        assert_eq!((&error["file"], &error["line"]), (&json!(format!("m{index}.d")), &json!(1)));
    }
}

#[test]
fn check_passes_sources_that_compile_and_leaves_nothing_behind() {
    let world = World::new();
    let project = world.project("p");
    let count = || std::fs::read_dir(&project.dir).unwrap().count();
    project.fill("testdata/dsss/tally");
    let before = count();
    project.dubseal(&["migrate", "--check"]).ok().prints("The sources compile with");
    assert_eq!(count(), before + 1);
}

#[rstest]
#[case::code_generation("", "class K { int opCmp(K o) { return 0; } }", "hidden-method")]
#[case::warning("-w", "void f(int x, double y) { x += y; }", "truncating")]
#[case::deprecation("-de", "deprecated void f() {} void g() { f(); }", "deprecated")]
fn check_fails_where_the_build_would(
    #[values("ldc2", "gdc")] compiler: &str,
    #[case] flags: &str,
    #[case] source: &str,
    #[case] words: &str,
) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", source).write("dsss.conf", format!("[a.d]\nbuildflags = {flags}"));
    project.dubseal(&["migrate", "--check", "--compiler", compiler]).exits(1).prints(words);
}

/// Anything that each section kept about each other section would break the limit.
#[test]
fn thousands_of_sections_fit_in_little_memory() {
    let world = World::new();
    let project = world.project("p");
    let mut conf = String::new();
    for number in 0..3000 {
        project.write(&format!("m{number}.d"), EMPTY_MAIN);
        conf += &format!("[m{number}.d]\npostbuild = strip m{number}\n");
    }
    project.write("dsss.conf", conf);
    let script = r#"ulimit -d 250000 && exec "$0" migrate -q"#;
    run(project.command("sh").args(["-c", script, env!("CARGO_BIN_EXE_dubseal")])).ok();
    assert_holds(&project.read("dub.sdl"), &[r#"name "3000-m2999""#]);
}
