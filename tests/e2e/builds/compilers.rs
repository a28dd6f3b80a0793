//! Builds with each compiler, wherever it is installed and whatever it builds for.

use super::{app, bytes, library};
use crate::support::{World, run};
use rstest::rstest;

/// `ldmd2` takes DMD's flags, so it tries those against a real compiler.
#[rstest]
fn each_compiler_builds_a_program_and_its_library(
    #[values("ldc2", "gdc", "ldmd2")] compiler: &str,
    #[values("debug", "release")] build_type: &str,
) {
    let world = World::new();
    library(
        &world,
        "base",
        "libs \"m\"",
        "string word() { version (Asked) return import(\"word\"); }",
    )
    .write("views/word", "word");
    let recipe = "dependency \"base\" path=\"../base\"\nversions \"Asked\"\nversions \"Gnu\" platform=\"gdc\"";
    let project = app(
        &world,
        recipe,
        "import base; version (Gnu) enum c = \"gdc\"; else enum c = \"ldc\";",
        "word(), c",
    );
    let expected = format!("word\n{}\n", if compiler == "gdc" { "gdc" } else { "ldc" });
    assert_eq!(
        project.dubseal(&["run", "--compiler", compiler, "-b", build_type]).ok().stdout,
        expected
    );
    project.dubseal(&["build", "--compiler", compiler, "-b", build_type]).ok().says("Up to date");
    project.dubseal(&["build", "--compiler", compiler, "-b", "syntax"]).ok();
}

#[test]
fn a_compiler_under_the_home_folder_works_and_its_place_does_not_show() {
    let build = || {
        let world = World::new();
        let installed = world.project("home/dlang/ldc");
        let install = r#"mkdir bin etc && cp "$(command -v ldc2)" bin/ && echo 'module local; enum word = __FILE_FULL_PATH__;' >etc/local.d &&
            cp -RL /etc/ldc2.conf etc/ && find etc -name '*.conf' -type f -exec sed -i 's|"-I/usr/include/d"|"-I%%ldcbinarypath%%/../etc"|' {} +"#;
        run(installed.command("sh").args(["-c", install])).ok();
        world.project("home").write("secret", "");
        let recipe = format!(
            "preBuildCommands \"test ! -e {} && $DC --version\"",
            world.path("home/secret").display()
        );
        let project = app(&world, &recipe, "import local;", "word");
        let path =
            format!("{}:{}", installed.path("bin").display(), std::env::var("PATH").unwrap());
        assert_eq!(
            run(project.dubseal_command(&["run"]).env("PATH", path)).ok().stdout,
            "/dubseal/toolchain/bin/../etc/local.d\n"
        );
        bytes(&project, "app")
    };
    assert!(build() == build());
}

#[test]
fn a_changed_compiler_compiles_everything_again() {
    let world = World::new();
    let tools = world.project("home/bin");
    let project =
        app(&world, "", "version (Patched) enum v = \"patched\"; else enum v = \"plain\";", "v");
    for (flag, expected) in [("", "plain\n"), ("-d-version=Patched", "patched\n")] {
        tools.write("ldc2", format!("#!/bin/sh\nexec /usr/bin/ldc2 {flag} \"$@\"\n"));
        run(tools.command("chmod").args(["+x", "ldc2"])).ok();
        assert_eq!(
            project.dubseal(&["run", "--compiler", "../home/bin/ldc2"]).ok().stdout,
            expected
        );
    }
}

#[test]
fn another_architecture_gets_its_own_settings() {
    let world = World::new();
    let project = library(
        &world,
        "cross",
        "versions \"Narrow\" platform=\"x86\"",
        "version (Narrow) static assert(size_t.sizeof == 4); else static assert(0);",
    );
    project.dubseal(&["build", "--compiler", "ldc2", "--arch", "i686-linux-gnu"]).ok();
    assert!(project.has("libcross.a"));
    project.dubseal(&["build", "--arch", "pdp11"]).exits(2).says("unknown architecture");
    project
        .dubseal(&["build", "--compiler", "no-such-ldc2"])
        .exits(2)
        .says("cannot find the compiler");
}
