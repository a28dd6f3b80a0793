//! Folders whose names mean something to a shell, a pattern or a compiler.

use super::{app, library, printing};
use crate::support::{World, run};
use rstest::rstest;

#[rstest]
#[case(&[])]
#[case(&["--no-sandbox"])]
fn a_folders_name_stays_text_in_hooks(#[case] args: &[&str]) {
    let world = World::new();
    let project = world.project("é $b \"q' [x]*#% (p);&`");
    let hooks = [
        "echo bare >$PACKAGE_DIR/views/v",
        "echo double >>\"$PACKAGE_DIR/views/v\"",
        "echo single >>'$PACKAGE_DIR/views/v'",
        "echo \"it's $$(cat $PACKAGE_DIR/views/w)\" >>$PACKAGE_DIR/views/v",
        "$DUB describe --data=target-name --data-list >>views/v",
    ];
    let recipe = serde_json::json!({ "name": "app", "preBuildCommands": hooks });
    project.write("dub.json", recipe.to_string()).write("views/w", "nested");
    project.write("source/app.d", printing("", "import(\"v\")"));
    let mut command = project.dubseal_command(&[&["run"], args].concat());
    let printed = run(command.env("DUBSEAL_CACHE", world.path("a $cache's"))).ok().stdout;
    assert_eq!(printed.trim_end(), "bare\ndouble\nsingle\nit's nested\napp");
}

#[test]
fn a_character_that_compilers_misread_is_named() {
    let world = World::new();
    library(&world, "base", "", "");
    let project = app(&world, "dependency \"base\" path=\"../base\"", "import base;", "\"\"");
    let build = |args| run(project.dubseal_command(args).env("DUBSEAL_CACHE", world.path("100%")));
    build(&["build", "--compiler=ldc2", "--no-sandbox"]).exits(1).says("misread the `%`");
    build(&["build", "--compiler=ldc2"]).ok();
}

#[rstest]
fn an_edit_is_seen_whatever_the_files_name(
    #[values("--compiler=ldc2", "--compiler=gdc")] compiler: &str,
    #[values(("a b#:(é).txt", true), ("a  $$b.txt", false))] (name, is_cached): (&str, bool),
) {
    let world = World::new();
    let project = app(&world, "", "", &format!("import(\"{name}\")"));
    for text in ["old", "new"] {
        project.write(&format!("views/{name}"), text);
        assert_eq!(project.dubseal(&["run", compiler]).ok().stdout.trim_end(), text);
    }
    if is_cached {
        project.dubseal(&["build", compiler]).ok().never_says("Compiling");
    }
}

#[test]
fn steps_see_what_flags_hooks_and_variables_name_with_spaces() {
    let world = World::new();
    world.project("other (1)").write("other.d", "module other; enum word = \"flag\";");
    world.project("my notes").write("note", "hook ");
    let passed = world.project("passed on");
    passed.write("note", "variable");
    let recipe =
        "dflags \"-I../other (1)\"\npreBuildCommands `cat '../my notes/note' \"$$NOTE\" >views/v`";
    let project = app(&world, recipe, "import other;", "word, import(\"v\")");
    let variable = format!("--env=NOTE={}", passed.path("note").display());
    let printed = project.write("views/v", "").dubseal(&["run", &variable]).ok().stdout;
    assert_eq!(printed, "flag\nhook variable\n");
}

#[test]
fn a_single_files_name_is_no_variable() {
    let world = World::new();
    let project = world.project("scripts");
    project.write("my $s.d", printing("/+ dub.sdl:\nname \"s\"\n+/\nmodule s;", "\"ran\""));
    assert_eq!(project.dubseal(&["run", "my $s.d"]).ok().stdout, "ran\n");
}
