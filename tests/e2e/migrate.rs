//! Migrated projects build what DSSS built, with dub and with dubseal.

use crate::support::{Outcome, Project, World};
use rstest::rstest;

pub const EMPTY_MAIN: &str = "void main() {}";

/// Prints which of the identifiers A, B and Own are set.
const REPORTER: &str = r#"void main() {
    import core.stdc.stdio;
    version (A) printf("A"); version (B) printf("B"); version (Own) printf("Own");
}"#;

#[derive(Clone, Copy, Debug)]
pub enum Tool {
    Dub,
    Dubseal,
}

impl Tool {
    /// Builds with LDC unless `args` name a compiler.
    pub fn build(self, project: &Project, args: &[&str]) -> Outcome {
        let named = args.iter().any(|arg| arg.starts_with("--compiler"));
        let compiler: &[&str] = if named { &[] } else { &["--compiler=ldc2"] };
        let args = [&["build"], args, compiler].concat();
        match self {
            Self::Dub => project.dub(&args),
            Self::Dubseal => project.dubseal(&args),
        }
    }
}

/// Migrates, and returns the recipe.
pub fn migrate(project: &Project, conf: &str) -> String {
    project.write("dsss.conf", conf).dubseal(&["migrate"]).ok();
    project.read("dub.sdl")
}

#[track_caller]
pub fn assert_holds(recipe: &str, lines: &[&str]) {
    for line in lines {
        assert!(recipe.lines().any(|own| own.trim() == *line), "no `{line}` in:\n{recipe}");
    }
}

#[rstest]
fn ledger_builds(
    #[values(Tool::Dub, Tool::Dubseal)] tool: Tool,
    #[values(("ldc2", 'O', ""), ("gdc", 'G', " gdc"))] (compiler, letter, mark): (&str, char, &str),
) {
    let world = World::new();
    let project = world.project("p");
    project
        .fill("testdata/dsss/ledger")
        .dubseal(&["migrate"])
        .ok()
        .prints("dsss.conf:40: [gone.d]");
    assert!(project.has("dsss.conf") && !project.has("books/stamp.d"));
    tool.build(&project, &[&format!("--compiler={compiler}")]).ok();
    assert_eq!(project.program("bin/post"), "3904355907 4 shared\n");
    assert_eq!(project.program("bin/post-audit"), format!("3904355907 4 audit{mark}\n"));
    assert_eq!(project.program("bin/sum"), ">ledger\n");
    assert!(project.has(&format!("libD{letter}-books.a")));
    assert!(project.has(&format!("extra/libD{letter}-pad.a")));
}

#[test]
fn ledger_builds_and_installs_straight_from_its_conf() {
    let world = World::new();
    let project = world.project("p");
    project.fill("testdata/dsss/ledger");
    project.dubseal(&["install", "--prefix", world.path("prefix").to_str().unwrap()]).ok();
    assert!(!project.has("dub.sdl"));
    let prefix = world.project("prefix");
    assert_eq!(prefix.read("share/ledger/NOTES"), project.read("NOTES"));
    assert_eq!(prefix.program("bin/sum"), ">ledger\n");
}

#[test]
fn a_build_from_the_conf_sees_a_new_import() {
    let world = World::new();
    let project = world.project("p");
    project.write("dsss.conf", "[app.d]").write("app.d", EMPTY_MAIN);
    project.write("lib/word.d", "module lib.word; string word() { return \"new\"; }");
    Tool::Dubseal.build(&project, &[]).ok();
    project.write("app.d", "import lib.word, std.stdio; void main() { write(word); }");
    Tool::Dubseal.build(&project, &[]).ok();
    assert_eq!(project.program("app"), "new");
}

#[test]
fn one_section_gives_one_plain_package() {
    let world = World::new();
    let project = world.project("p");
    project.fill("testdata/dsss/tally").dubseal(&["migrate"]).ok();
    insta::assert_snapshot!(project.read("dub.sdl"), @r#"
    name "tally"
    version "1.2.0"
    targetType "executable"
    targetName "tally"
    targetPath "bin"
    mainSourceFile "main.d"
    sourceFiles "tally/count.d"
    importPaths "."
    // Windows has no separate maths library.
    libs "m" platform="posix"
    versions "Totals"
    buildRequirements "allowWarnings"
    x:postInstallCommands `mkdir -p "$$DOC_PREFIX/tally" && cp -fRL README "$$DOC_PREFIX/tally"` platform="posix"
    x:postInstallCommands `xcopy /y /q README "%DOC_PREFIX%\tally"\` platform="windows"
    "#);
    Tool::Dub.build(&project, &[]).ok();
    assert_eq!(project.program("bin/tally"), "4 words\n21 characters\n");
}

#[rstest]
fn a_program_is_its_main_file_and_its_imports(#[values(Tool::Dub, Tool::Dubseal)] tool: Tool) {
    let world = World::new();
    let project = world.project("p");
    let broken = "static assert(0);";
    project.write(
        "src/Main.d",
        r#"module main;
        import p, renamed = other.name : four;
        enum text = q{ import broken; };
        version (build) pragma(export_version, "Exported");
        version (Windows) import broken;
        version (Absent) import broken;
        unittest { import broken; }
        void main() { import std.stdio, p.scoped; write(one, two, three, four); }"#,
    );
    project.write("src/p/package.d", "module p; public import p.b; int one() { return 1; }");
    project.write("src/p/b.d", "module p.b; version (Exported) public import p.c;");
    project.write("src/p/c.d", "module p.c; pragma(link, \"m\"); int two() { return 2; }");
    project.write("src/p/scoped.d", "module p.scoped; int three() { return 3; }");
    project.write("src/misfiled.d", "module other.name; int four() { return 4; }");
    project
        .write("src/broken.d", broken)
        .write("src/p/unused.d", broken)
        .write("source/app.d", broken);
    let recipe = migrate(&project, "[src\\main.d]\r\ntarget = app\r\nbuildflags = -Isrc\r\n");
    assert_holds(&recipe, &[r#"sourceFiles "src/broken.d" platform="windows""#, r#"libs "m""#]);
    tool.build(&project, &[]).ok();
    assert_eq!(project.program("app"), "1234");
}

#[test]
fn a_long_list_of_files_becomes_their_folder() {
    let world = World::new();
    let project = world.project("p");
    let names: Vec<_> = (0..9).map(|number| format!("lib.m{number}")).collect();
    for name in &names {
        project.write(&(name.replace('.', "/") + ".d"), format!("module {name};"));
    }
    project.write("lib/unused.d", "static assert(0);");
    project.write("app.d", format!("import {}; {EMPTY_MAIN}", names.join(",")));
    let recipe = migrate(&project, "[app.d]");
    assert_holds(&recipe, &[r#"sourcePaths "lib""#, r#"excludedSourceFiles "lib/unused.d""#]);
    Tool::Dub.build(&project, &[]).ok();
}

#[rstest]
fn own_identifiers_become_configurations(
    #[values(Tool::Dub, Tool::Dubseal)] tool: Tool,
    #[values("", "[b.d]\nversion (Own) {\n[c.d]\n}")] rest: &str,
) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", REPORTER).write("b.d", EMPTY_MAIN).write("c.d", EMPTY_MAIN);
    let conf =
        "[a.d]\nversion (Own) {\nbuildflags=-version=A\n} else {\nbuildflags=-version=B\n}\n";
    migrate(&project, &format!("{conf}{rest}"));
    tool.build(&project, &[]).ok();
    assert_eq!((project.program("a").as_str(), project.has("c")), ("B", false));
    tool.build(&project, &["-c", "Own"]).ok();
    assert_eq!((project.program("a").as_str(), project.has("c")), ("AOwn", !rest.is_empty()));
}

#[rstest]
fn the_root_builds_the_default_targets(#[values(Tool::Dub, Tool::Dubseal)] tool: Tool) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", REPORTER).write("b.d", EMPTY_MAIN).write("w.d", "static assert(0);");
    project.write("sub/dsss.conf", "[c.d]\ntarget = out/c").write("sub/c.d", REPORTER);
    project.write("all/x.d", "module all.x; static assert(0);");
    migrate(
        &project,
        "defaulttargets = all first* sub w.d\n[all]\ntype = sourcelibrary\n[a.d]\ntarget = first\n\
         [b.d]\n[sub]\ntype = subdir\nbuildflags = -version=B\n\
         version (Windows) {\n[w.d]\n[a.d+win]\n}\n",
    );
    tool.build(&project, &[]).ok();
    assert_eq!([project.program("first"), project.program("sub/out/c")], ["", "B"]);
    assert!(!project.has("b"));
    tool.build(&project, &[":b"]).ok();
    assert!(project.has("b"));
}

#[rstest]
fn a_library_keeps_its_own_identifiers(#[values(Tool::Dub, Tool::Dubseal)] tool: Tool) {
    let world = World::new();
    let project = world.project("p");
    project.write(
        "lib/w.d",
        r#"module lib.w; string word() { version (A) return "A"; else version (B) return "B"; }"#,
    );
    project.write("plain.d", "import lib.w, std.stdio; void main() { write(word); }");
    project.write(
        "nosy.d",
        r#"import lib.w, std.stdio; void main() { write(word); version (A) write("leak"); }"#,
    );
    project.write("lib/c.d", "module lib.c; extern (C) int seven() { return 7; }");
    project.write(
        "blind.d",
        "import std.stdio; extern (C) int seven(); void main() { write(seven); }",
    );
    let programs = "[plain.d]\n[nosy.d]\n[blind.d]\nbuildflags = -llw\n";
    migrate(&project, &format!("{programs}[lib]\ntarget = w\nbuildflags = -version=A"));
    tool.build(&project, &[]).ok();
    assert_eq!(["plain", "nosy", "blind"].map(|name| project.program(name)), ["A", "A", "7"]);
    assert!(project.has("libw.a"));
}

#[rstest]
fn identifiers_do_not_cross_a_shared_dependency(#[values(Tool::Dub, Tool::Dubseal)] tool: Tool) {
    let world = World::new();
    let project = world.project("p");
    let tango = world.project("tango");
    tango.write("dub.sdl", "name \"tango\"").write("source/tango/x.d", "module tango.x;");
    project.write("a.d", format!("import tango.x; {REPORTER}"));
    let recipe =
        migrate(&project, "[a.d]\nbuildflags = -version=A\n[a.d+b]\nbuildflags = -version=B");
    project.write("dub.sdl", recipe.replace("version=\"~>1.0\"", "path=\"../tango\""));
    tool.build(&project, &[]).ok();
    assert_eq!([project.program("a"), project.program("a-b")], ["A", "B"]);
}

#[rstest]
fn debug_and_release_flags_become_build_types(#[values(Tool::Dub, Tool::Dubseal)] tool: Tool) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", REPORTER).write("b.d", REPORTER);
    migrate(&project, "[*]\ndebugflags = -version=A\nreleaseflags = -O -version=B\n[a.d]\n[b.d]");
    tool.build(&project, &[]).ok();
    assert_eq!(project.program("a"), "A");
    tool.build(&project, &["-b", "release"]).ok();
    assert_eq!(project.program("b"), "B");
}

#[rstest]
fn a_shared_library_is_built_both_ways(
    #[values(Tool::Dub, Tool::Dubseal)] tool: Tool,
    #[values("", "[app.d]")] rest: &str,
) {
    let world = World::new();
    let project = world.project("p");
    project.write("lib/x.d", "module lib.x; int x() { return 1; }").write("app.d", EMPTY_MAIN);
    migrate(&project, &format!("[lib]\nshared\nsoversion = 2.1.0\n{rest}"));
    tool.build(&project, &["--compiler=gdc"]).ok();
    let names = ["libDG-lib.a", "libDG-lib.so", "libDG-lib.so.2", "libDG-lib.so.2.1.0"];
    assert_eq!(names.map(|name| project.path(name).is_file()), [true; 4]);
    let headers = crate::support::run(project.command("readelf").args(["-d", names[1]]));
    headers.ok().prints("[libDG-lib.so.2]");
    if let Tool::Dubseal = tool {
        let user = world.project("user");
        let name = if rest.is_empty() { "p" } else { "p:lib-shared" };
        user.write("dub.sdl", format!("name \"user\"\ndependency \"{name}\" path=\"../p\""));
        user.write("source/app.d", "import lib.x; int main() { return x - 1; }");
        tool.build(&user, &["--compiler=gdc"]).ok();
        crate::support::run(user.command(user.path("user")).env("LD_LIBRARY_PATH", ".")).ok();
        let prefix = world.project("prefix");
        project
            .dubseal(&["install", "--compiler=gdc", "--prefix", prefix.dir.to_str().unwrap()])
            .ok();
        assert_eq!(names.map(|name| prefix.path("lib").join(name).is_file()), [true; 4]);
        project.dubseal(&["clean", "--compiler=gdc"]).ok();
        assert_eq!(names.map(|name| project.has(name)), [false; 4]);
    }
}

#[rstest]
#[case("[lib]\nexclude = lib/old lib/*_test.d\n[lib/inner]\ntype = sourcelibrary\n[lib/tool.d]")]
#[case("[lib]\ninclude = lib/a.d")]
#[case("[lib/b.d]\ntype = sourcelibrary")]
fn a_library_has_the_files_that_dsss_gave_it(#[case] conf: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write("lib/a.d", "module lib.a; import lib.b;").write("lib/b.d", "module lib.b;");
    project.write("lib/tool.d", EMPTY_MAIN);
    for name in ["old/x.d", "a_test.d", ".hidden.d", "inner/y.d"] {
        project.write(&format!("lib/{name}"), "static assert(0);");
    }
    migrate(&project, conf);
    let outcome = Tool::Dub.build(&project, &["-v"]).ok();
    assert!((outcome.stdout + &outcome.stderr).contains("lib/b.d"));
}

#[rstest]
#[case("-L-lz -llm -llphobos", r#"libs "z" "m""#)]
#[case("`pkg-config --libs zlib`", r#"libs "zlib""#)]
#[case("-Sdeps -L-rpath -Lx", r#"lflags "-L$PACKAGE_DIR/deps" "-rpath" "x""#)]
#[case("-L-framework -LCocoa", r#"lflags "-framework" "Cocoa" platform="osx""#)]
#[case("-J\"my res\" -Jres\\en/", r#"stringImportPaths "my res" "res/en""#)]
#[case("-gc -C-inline -w", r#"buildOptions "debugInfo" "inline""#)]
#[case("-debug=Loud -version=Posix", r#"debugVersions "Loud""#)]
#[case("icon.res", r#"sourceFiles "icon.res" platform="windows""#)]
#[case("-mystery", r#"dflags "-mystery" platform="dmd""#)]
#[case("-c", r#"targetType "staticLibrary""#)]
fn flags_become_settings(#[case] flags: &str, #[case] line: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", EMPTY_MAIN);
    let recipe = migrate(&project, &format!("[a.d]\nbuildflags = {flags}"));
    assert_holds(&recipe, &[line]);
    assert!(!recipe.contains("Posix") && !recipe.contains("phobos"), "{recipe}");
}
