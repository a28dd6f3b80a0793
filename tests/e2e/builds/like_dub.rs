//! The same projects under dub and under dubseal.

use super::{app, library, printing};
use crate::support::{Project, World};
use rstest::rstest;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};

const COMPARED: [&str; 7] = [
    "sourceFiles",
    "versions",
    "debugVersions",
    "importPaths",
    "stringImportPaths",
    "dflags",
    "libs",
];

/// Each target's configuration, dependencies and settings.
fn targets(description: &Value) -> BTreeMap<String, BTreeSet<String>> {
    let mut found = BTreeMap::new();
    for target in description["targets"].as_array().unwrap() {
        let name = target["rootPackage"].as_str().unwrap();
        let settings = COMPARED.iter().map(|key| (*key, &target["buildSettings"][key]));
        for (key, values) in settings.chain([("linkDependencies", &target["linkDependencies"])]) {
            let values = values
                .as_array()
                .unwrap()
                .iter()
                .map(|value| value.as_str().unwrap().trim_end_matches('/'));
            // dub lists the libraries that it will build among the sources.
            found.insert(
                format!("{name} {key}"),
                values.filter(|value| !value.ends_with(".a")).map(str::to_owned).collect(),
            );
        }
        found.insert(
            format!("{name} configuration"),
            [target["rootConfiguration"].to_string()].into(),
        );
    }
    found
}

#[track_caller]
fn agrees(project: &Project, args: &[&str], expected: &str) {
    let with = |command: &'static str| [&[command, "-q", "--compiler=ldc2"], args].concat();
    assert_eq!(project.dubseal(&with("run")).ok().stdout, expected);
    assert_eq!(project.dub(&with("run")).ok().stdout, expected);
    assert_eq!(
        targets(&project.dubseal(&with("describe")).ok().json()),
        targets(&project.dub(&with("describe")).ok().json())
    );
}

#[test]
fn identifiers_pass_down_and_up_and_each_target_knows_what_it_has() {
    let world = World::new();
    library(
        &world,
        "deep",
        "versions \"FromDeep\"",
        "string deepSees() { version (FromApp) debug (Trace) return \"down\"; assert(0); }",
    );
    library(
        &world,
        "mid",
        "dependency \"deep\" path=\"../deep\"\ndflags \"-preview=in\"",
        "public import deep;",
    );
    let project = app(
        &world,
        "dependency \"mid\" path=\"../mid\"\nversions \"FromApp\"\ndebugVersions \"Trace\"",
        "import mid; version (FromDeep) enum up = \"up\"; version (Have_deep) version (Have_mid) enum has = \"has\";",
        "deepSees(), up, has",
    );
    agrees(&project, &[], "down\nup\nhas\n");
}

const FLAVOURS: &str = r#"
configuration "windows" { platforms "windows"; versions "Never"; }
configuration "tool" { targetType "executable"; }
configuration "plain" { versions "Plain"; }
configuration "fancy" { versions "Fancy"; }
"#;

#[rstest]
#[case::first_library_for_the_platform("", &[], "plain\n")]
#[case::chosen_by_another_dependent("subConfiguration \"flavour\" \"fancy\"", &[], "fancy\n")]
#[case::overridden("subConfiguration \"flavour\" \"fancy\"", &["--override-config", "flavour/plain"], "plain\n")]
fn one_configuration_serves_all_dependents(
    #[case] wish: &str,
    #[case] args: &[&str],
    #[case] expected: &str,
) {
    let world = World::new();
    let flavours = FLAVOURS.replace("{ ", "{\n").replace("; }", "\n}");
    library(
        &world,
        "flavour",
        &flavours,
        "string taste() { version (Plain) return \"plain\"; else return \"fancy\"; }",
    );
    library(&world, "picky", &format!("dependency \"flavour\" path=\"../flavour\"\n{wish}"), "");
    let recipe =
        "dependency \"flavour\" path=\"../flavour\"\ndependency \"picky\" path=\"../picky\"";
    agrees(&app(&world, recipe, "import flavour;", "taste()"), args, expected);
}

#[test]
fn dependents_that_want_different_configurations_are_named() {
    let world = World::new();
    library(&world, "flavour", "configuration \"plain\" {\n}\nconfiguration \"fancy\" {\n}", "");
    library(
        &world,
        "picky",
        "dependency \"flavour\" path=\"../flavour\"\nsubConfiguration \"flavour\" \"fancy\"",
        "",
    );
    let recipe = "dependency \"flavour\" path=\"../flavour\"\nsubConfiguration \"flavour\" \"plain\"\ndependency \"picky\" path=\"../picky\"";
    let project = app(&world, recipe, "", "\"\"");
    project.dubseal(&["build"]).exits(1).says("app accepts plain").says("picky accepts fancy");
}

#[test]
fn a_dependents_string_import_replaces_a_librarys() {
    let world = World::new();
    library(
        &world,
        "pages",
        "",
        "string title() { return import(\"title\"); } string foot() { return import(\"foot\"); }",
    )
    .write("views/title", "library")
    .write("views/foot", "kept");
    let project =
        app(&world, "dependency \"pages\" path=\"../pages\"", "import pages;", "title(), foot()");
    project.write("views/title", "application");
    agrees(&project, &[], "application\nkept\n");
}

#[test]
fn patterns_exclusions_platforms_and_variables() {
    let world = World::new();
    let recipe = r#"
sourceFiles "extra/*.d" "$PACKAGE_DIR/by-$PLATFORM/$BUILD_TYPE.d"
excludedSourceFiles "source/broken/*" "source/{x,y}.d"
excludedSourceFiles "source/app.d" platform="windows"
versions "On_$ARCH" "$WANTED" platform="posix-ldc"
environments "WANTED" "FromRecipe"
stringImportPaths "a$$b"
"#;
    let imports = "import one, chosen; version (FromRecipe) enum wanted = \"wanted\";";
    let project = app(&world, recipe, imports, "first(), kind(), wanted, import(\"note\")");
    project.write("extra/deep/one.d", "module one; string first() { return \"one\"; }");
    project
        .write("by-linux/debug.d", "module chosen; string kind() { return \"debug\"; }")
        .write("a$b/note", "dollar");
    for broken in ["source/broken/deep/a.d", "source/x.d", "source/.hidden.d", "source/.git/b.d"] {
        project.write(broken, "not D");
    }
    agrees(&project, &[], "one\ndebug\nwanted\ndollar\n");
}

#[test]
fn sub_packages_and_source_libraries() {
    let world = World::new();
    let recipe = r#"
dependency ":inline" version="*"
dependency "app:apart" version="*"
subPackage {
    name "inline"
    targetType "sourceLibrary"
    sourcePaths "inline"
    importPaths "inline"
    versions "Embedded"
}
subPackage "apart"
"#;
    let project = app(
        &world,
        recipe,
        "import inl, apart; version (Embedded) enum e = \"embedded\";",
        "a(), b(), e",
    );
    project.write("inline/inl.d", "module inl; string a() { return \"inline\"; }");
    project
        .write("apart/dub.sdl", "name \"apart\"")
        .write("apart/src/apart.d", "module apart; string b() { return \"apart\"; }");
    agrees(&project, &[], "inline\napart\nembedded\n");
}

#[rstest]
#[case("debug", "", "debug\nasserts\n")]
#[case("release", "", "plain\nno asserts\n")]
#[case("release", "buildRequirements \"requireContracts\"", "plain\nasserts\n")]
#[case(
    "mine",
    "buildType \"mine\" {\nbuildOptions \"debugMode\" \"releaseMode\"\n}",
    "debug\nno asserts\n"
)]
#[case("plain", "dflags \"-debug\"", "debug\nasserts\n")]
fn build_types_options_and_requirements(
    #[case] build_type: &str,
    #[case] recipe: &str,
    #[case] expected: &str,
) {
    let world = World::new();
    let imports = "debug enum d = \"debug\"; else enum d = \"plain\"; version (assert) enum a = \"asserts\"; else enum a = \"no asserts\";";
    agrees(&app(&world, recipe, imports, "d, a"), &["-b", build_type], expected);
}

#[test]
fn libs_of_a_library_reach_the_link_through_pkg_config() {
    let world = World::new();
    let body = "extern (C) uint crc32(ulong, const(char)*, uint); string sum() { return crc32(0, \"a\", 1) == 3904355907 ? \"zlib\" : \"\"; }";
    library(&world, "sums", "libs \"zlib\"", body);
    agrees(
        &app(&world, "dependency \"sums\" path=\"../sums\"", "import sums;", "sum()"),
        &[],
        "zlib\n",
    );
}

#[test]
fn one_configurations_main_is_left_out_of_the_others() {
    let world = World::new();
    let project = world.project("two");
    let configuration = |name: &str| {
        format!(
            "configuration \"{name}\" {{\ntargetType \"executable\"\nmainSourceFile \"source/{name}.d\"\n}}\n"
        )
    };
    project.write(
        "dub.sdl",
        format!("name \"two\"\n{}{}", configuration("left"), configuration("right")),
    );
    project
        .write("source/left.d", printing("", "\"left\""))
        .write("source/right.d", printing("", "\"right\""));
    agrees(&project, &["-c", "right"], "right\n");
}

#[test]
fn flags_on_a_dependency_hold_for_it_alone() {
    let world = World::new();
    library(
        &world,
        "knob",
        "",
        "string knob_() { version (Turned) return \"turned\"; else return \"not\"; }",
    );
    let recipe = "dependency \"knob\" path=\"../knob\" {\ndflags \"-d-version=Turned\"\n}";
    let project = app(&world, recipe, "import knob; version (Turned) static assert(0);", "knob_()");
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "turned\n");
}

#[test]
fn injected_sources_go_into_the_program_and_c_sources_compile() {
    let world = World::new();
    library(
        &world,
        "plug",
        "injectSourceFiles \"inject/start.d\"\ncSourcePaths \"c\"",
        "extern (C) int seven();",
    )
    .write(
        "inject/start.d",
        "module start; shared static this() { import core.stdc.stdio; puts(\"injected\"); }",
    )
    .write("c/seven.c", "int seven(void) { return 7; }\n");
    let project = app(
        &world,
        "dependency \"plug\" path=\"../plug\"",
        "import plug;",
        "seven() == 7 ? \"seven\" : \"\"",
    );
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "injected\nseven\n");
}

#[test]
fn dynamic_libraries_and_copied_files_land_beside_the_program() {
    let world = World::new();
    library(
        &world,
        "dyn",
        "targetType \"dynamicLibrary\"\ndflags \"-link-defaultlib-shared\"\ncopyFiles \"data\" \"*.txt\"",
        "string loaded() { return \"loaded\"; }",
    )
    .write("data/deep/table", "table")
    .write("note.txt", "note");
    let recipe =
        "dependency \"dyn\" path=\"../dyn\"\ntargetPath \"out\"\nlflags \"-rpath=$$ORIGIN\"";
    let project = app(&world, recipe, "import dyn;", "loaded()");
    project.dubseal(&["build"]).ok();
    assert!(project.has("out/libdyn.so"));
    assert_eq!(
        (project.read("out/data/deep/table"), project.read("out/note.txt")),
        ("table".into(), "note".into())
    );
    assert_eq!(project.program("out/app"), "loaded\n");
}

#[test]
fn sources_outside_the_package_and_behind_links_are_inputs() {
    let world = World::new();
    world.project("common").write("near.d", "module near; enum n = \"near\";");
    world.project("elsewhere").write("far.d", "module far; enum f = \"far\";");
    let project = app(
        &world,
        "importPaths \"source\" \"../common\"\ntargetPath \"../bin\"",
        "import near, far;",
        "n, f",
    );
    std::os::unix::fs::symlink("../../elsewhere/far.d", project.path("source/far.d")).unwrap();
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "near\nfar\n");
    assert!(world.path("bin/app").exists());
}

#[test]
fn an_example_inside_its_library_builds() {
    let world = World::new();
    library(&world, "parent", "", "string hello() { return \"hello\"; }");
    let example = world.project("parent/examples/one");
    example
        .write("dub.sdl", "name \"one\"\ndependency \"parent\" path=\"../..\"")
        .write("source/app.d", printing("import parent;", "hello(), __FILE__"));
    agrees(&example, &[], "hello\nsource/app.d\n");
}

#[rstest]
#[case("frontend=\">=2.900\"", "needs frontend >=2.900")]
#[case("ldc=\"no\"", "cannot be built with ldc")]
#[case("dub=\">=9.0.0\"", "needs dub >=9.0.0")]
fn toolchain_requirements_are_enforced(#[case] requirement: &str, #[case] message: &str) {
    let world = World::new();
    let project = app(&world, &format!("toolchainRequirements {requirement}"), "", "\"\"");
    project.dubseal(&["build", "--compiler", "ldc2"]).exits(1).says("dub.sdl:2:").says(message);
    project.write(
        "dub.sdl",
        "name \"app\"\ntoolchainRequirements frontend=\">=2.090\" gdc=\"no\" dub=\">=1.14.0\"",
    );
    project.dubseal(&["build", "--compiler", "ldc2"]).ok();
}

#[test]
fn flags_that_write_further_files_write_them_in_the_project() {
    let world = World::new();
    let project =
        app(&world, "dflags \"-Hd=headers\" \"-X\"", "/** Documented. */ module app;", "\"\"");
    project.dubseal(&["build"]).ok();
    assert!(project.has("headers/app.di") && project.has("app.json"));
    project.dubseal(&["build", "-b", "docs"]).ok();
    assert!(project.read("docs/app.html").contains("Documented."));
}

#[rstest]
#[case("ldc2")]
#[case("gdc")]
fn a_command_too_long_for_one_line_goes_through_a_file(#[case] compiler: &str) {
    let world = World::new();
    let project = app(&world, "", "import m299;", "last299");
    for index in 0..300 {
        project.write(
            &format!("source/{0} é/{0}{index}.d", "long".repeat(15)),
            format!("module m{index}; enum last{index} = \"last\";"),
        );
    }
    assert_eq!(project.dubseal(&["run", "--compiler", compiler]).ok().stdout, "last\n");
}

#[test]
fn an_rpath_into_the_sources_gets_a_warning_and_still_runs() {
    let world = World::new();
    library(
        &world,
        "dyn",
        "targetType \"dynamicLibrary\"\ndflags \"-link-defaultlib-shared\"",
        "string loaded() { return \"loaded\"; }",
    );
    let recipe = "dependency \"dyn\" path=\"../dyn\"\nlflags \"-rpath\" \"$PACKAGE_DIR\"";
    let project = app(&world, recipe, "import dyn;", "loaded()");
    assert_eq!(project.dubseal(&["run"]).ok().says("$$ORIGIN").stdout, "loaded\n");
}
