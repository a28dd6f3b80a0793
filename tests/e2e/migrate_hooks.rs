//! Migrated hooks keep their order and their effect.

use crate::migrate::{EMPTY_MAIN, Tool, assert_holds, migrate};
use crate::support::World;
use rstest::rstest;

#[rstest]
fn hooks_run_in_the_order_of_dsss(#[values(Tool::Dub, Tool::Dubseal)] tool: Tool) {
    let world = World::new();
    let project = world.project("p");
    project.write("z.d", EMPTY_MAIN).write("a.d", EMPTY_MAIN).write("m/x.d", "module m.x;");
    let section = |header: &str| {
        format!("[{header}]\nprebuild = echo {header} >> log\npostbuild = echo /{header} >> log\n")
    };
    let conf = ["z.d", "+y", "+b", "m"].map(section).concat() + "predigen = echo digen >> log\n";
    migrate(&project, &(conf + &section("a.d") + &section("+c")));
    assert!(!project.has("log"));
    tool.build(&project, &[]).ok();
    let order = "digen +y /+y +b /+b m /m +c /+c z.d /z.d a.d /a.d ";
    assert_eq!(project.read("log").replace('\n', " "), order);
}

#[rstest]
fn a_hook_can_use_an_earlier_program(#[values(Tool::Dub, Tool::Dubseal)] tool: Tool) {
    let world = World::new();
    let project = world.project("p");
    project.write("gen.d", r#"import std.stdio; void main() { write("int n() { return 7; }"); }"#);
    project.write("app.d", "import std.stdio, table; void main() { write(n); }");
    migrate(&project, "[gen.d]\n[app.d]\nprebuild = ./gen > table.d");
    tool.build(&project, &[]).ok();
    assert_eq!(project.program("app"), "7");
}

#[rstest]
fn scripts_run_where_cd_has_led(
    #[values(Tool::Dub, Tool::Dubseal)] tool: Tool,
    #[values("--compiler=ldc2", "--compiler=gdc")] compiler: &str,
) {
    let world = World::new();
    let project = world.project("p");
    project.write(
        "gen/text.d",
        r#"module text; string code() { return "module gen.made; int n() { return 7; }"; }"#,
    );
    project.write("gen/make.d", r#"import std.file, text; void main() { write("made.d", code); }"#);
    project.write("gen/ask.d", r#"import core.stdc.stdio; void main() { puts("touch asked"); }"#);
    project.write("app.d", "import std.stdio, gen.made; void main() { write(n); }");
    migrate(&project, "[app.d]\nprebuild = cd gen; make.d; eval ask.d\npostbuild = touch after");
    tool.build(&project, &[compiler]).ok();
    assert_eq!(project.program("app"), "7");
    assert!(project.has("gen/asked") && project.has("after"));
}

#[rstest]
fn warn_and_error_print_their_text(#[values(Tool::Dub, Tool::Dubseal)] tool: Tool) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", EMPTY_MAIN);
    let text = r#"it's "5$" > `touch x` & c:\new"#;
    migrate(&project, &format!("[a.d]\nprebuild = warn {text}; error stop; touch late"));
    let outcome = tool.build(&project, &[]);
    let printed = outcome.stdout + &outcome.stderr;
    assert!(printed.contains(&format!("WARNING: {text}\n")), "{printed}");
    assert!(printed.contains("ERROR: stop\n") && outcome.status != 0, "{printed}");
    assert!(!project.has("x") && !project.has("late") && !project.has("a"));
}

#[rstest]
fn an_unset_variable_is_empty(#[values(Tool::Dub, Tool::Dubseal)] tool: Tool) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", EMPTY_MAIN);
    migrate(&project, "[a.d]\npostbuild = echo 'x$UNSET.' a$EXE_EXT > out; eval echo touch evaled");
    tool.build(&project, &[]).ok();
    assert_eq!(project.read("out"), "x. a\n");
    assert!(project.has("evaled"));
}

#[test]
fn set_and_add_apply_to_what_is_built_later() {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", EMPTY_MAIN).write("b.d", EMPTY_MAIN);
    let recipe = migrate(
        &project,
        "[+setup]\nprebuild = add *:buildflags -lla; set b.d.target renamed\n\
         [a.d]\nbuildflags = -llown\nprebuild = add a.d:buildflags -lllate; set a.d:postbuild true\n\
         [b.d]",
    );
    let lines = [r#"libs "own" "a""#, r#"libs "a""#, r#"targetName "renamed""#];
    assert_holds(&recipe, &lines);
    assert_holds(&recipe, &[r#"postBuildCommands "true""#]);
    assert!(!recipe.contains("late") && !recipe.contains("preGenerate"), "{recipe}");
}

#[test]
fn install_and_clean_hooks_are_for_dubseal_alone() {
    let world = World::new();
    let (project, prefix) = (world.project("p"), world.project("the prefix"));
    project.write("a.d", EMPTY_MAIN).write("b.d", EMPTY_MAIN).write("inc/x.d", "module inc.x;");
    project.write("data/deep/f", "f").write("doc/one.txt", "1").write("junk", "");
    migrate(
        &project,
        "[+data]\npreinstall = installdir data $PREFIX/share/p\npostclean = rm junk\n\
         [inc]\ntype = sourcelibrary\n\
         [a.d]\npostinstall = cd doc; install *.txt $DOC_PREFIX/p\n\
         [b.d]\nnoinstall\npostinstall = error never",
    );
    Tool::Dub.build(&project, &[]).ok();
    project.dubseal(&["install", "--prefix", prefix.dir.to_str().unwrap()]).ok();
    for file in ["bin/a", "share/p/deep/f", "share/doc/p/one.txt", "include/d/inc/x.d"] {
        assert!(prefix.has(file), "{file}");
    }
    assert!(!prefix.has("bin/b") && project.has("junk"));
    project.dubseal(&["clean"]).ok();
    assert!(!project.has("junk"));
}

#[rstest]
#[case("[a.d]\npostbuild = echo done; \\\n")]
#[case("[a.d]\nversion (all) {\npostbuild = echo done; \\\n}")]
fn a_backslash_with_nothing_to_join_is_no_command(#[case] conf: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", EMPTY_MAIN);
    let recipe = migrate(&project, conf);
    assert_holds(&recipe, &[r#"postBuildCommands "echo done""#]);
    assert_eq!(recipe.matches("Commands").count(), 1, "{recipe}");
}

#[rstest]
fn a_source_library_is_installed_without_naming_its_files(#[values(".", "sub dir")] dir: &str) {
    let world = World::new();
    let (project, prefix) = (world.project("p"), world.project("the prefix"));
    let installed = ["lib/first.d", "lib/deep/er/second one.d"];
    let left_out = ["lib/old/x.d", "lib/deep/x_test.d", "lib/.hidden/x.d", "lib/notes.txt"];
    for file in installed.iter().chain(&left_out) {
        project.write(&format!("{dir}/{file}"), "");
    }
    let library = "[lib]\ntype = sourcelibrary\nexclude = lib/old *_test.d";
    project.write("a.d", EMPTY_MAIN).write("sub dir/dsss.conf", library);
    let section = if dir == "." { library } else { "[sub dir]\ntype = subdir" };
    let recipe = migrate(&project, &format!("[a.d]\n{section}"));
    assert!(!recipe.contains("first") && !recipe.contains("deep"), "{recipe}");
    project.dubseal(&["install", "--prefix", prefix.dir.to_str().unwrap()]).ok();
    let is_installed = |file| prefix.has(&format!("include/d/{file}"));
    assert_eq!(installed.map(is_installed), [true; 2]);
    assert_eq!(left_out.map(is_installed), [false; 4]);
}
