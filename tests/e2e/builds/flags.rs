//! Flags and target types that make a build write, or a program need, more than one file.

use super::{app, library, steps_run};
use crate::support::{Project, World, run};

const WORD: &str = "string word()\n{\n    return \"word\";\n}";

/// A program that calls the path dependency `base`, each with more lines for its recipe.
fn app_with_base<'w>(world: &'w World, own: &str, of_base: &str) -> Project<'w> {
    library(world, "base", of_base, WORD);
    app(world, &format!("dependency \"base\" path=\"../base\"\n{own}"), "import base;", "word")
}

fn publish_base(world: &World) {
    let release = world.registry().package("base", "1.0.0");
    release.file("source/base.d", format!("module base; {WORD}")).publish();
}

#[test]
fn coverage_lists_a_path_dependency_under_the_name_that_dub_gives_it() {
    let world = World::new();
    let project = app_with_base(&world, "", "");
    project.dubseal(&["build", "-b", "cov"]).ok();
    project.program("app");
    assert!(project.read("..-base-source-base.lst").contains("is 100% covered"));
}

#[test]
fn a_pattern_finds_only_the_coverage_listings_of_the_project() {
    let world = World::new();
    publish_base(&world);
    let project = world.project("own");
    project.write("dub.sdl", "name \"own\"\ndependency \"base\" version=\"1.0.0\"");
    project.write("source/own.d", "module own; import base; unittest { word(); }");
    project.vendor(&[]).ok();
    for _ in 0..2 {
        project.dubseal(&["test", "--coverage"]).ok();
        let listed = run(project.command("sh").args(["-c", "ls *.lst"])).ok();
        assert_eq!(listed.stdout, "source-own.lst\n");
    }
    assert!(project.read("..-dubseal-deps-base-1.0.0-base-source-base.lst").contains("covered"));
}

#[test]
fn gcov_reads_the_coverage_of_a_program_by_gdc() {
    let world = World::new();
    let project = app_with_base(&world, "targetPath \"bin\"", "");
    project.dubseal(&["run", "-b", "cov", "--compiler", "gdc"]).ok().never_says("profiling:");
    run(project.command("gcov").args(["app.gcda", "base.gcda"])).ok();
    assert!(project.read("base.d.gcov").contains("1:    4:    return \"word\";"));
    assert!(project.has("app.d.gcov"));
}

#[test]
fn gdb_finds_split_debug_information() {
    let world = World::new();
    let project = app_with_base(&world, "", "dflags \"-gsplit-dwarf\"");
    project.dubseal(&["build", "--compiler", "gdc"]).ok();
    assert!(project.has("app.dwo") && project.has("base.dwo"));
    let questions = ["-ex", "list app.d:1", "-ex", "info line base.d:4"];
    let outcome = run(project.command("gdb").args(["-nx", "-batch", "app"]).args(questions));
    outcome.ok().prints("import base;").prints("Line 4 of").never_says("DWO");
}

#[test]
fn a_file_beside_the_object_is_delivered_and_ldcs_cache_is_left_out() {
    let world = World::new();
    let flags = "dflags \"-cache=.objects\" \"-cache-prune\" \"-output-o\" \"-output-s\"";
    let project = app(&world, flags, "", "\"listed\"");
    project.dubseal(&["run"]).ok().prints("listed");
    assert!(project.read("app.s").contains("listed"));
    assert!(!project.has("app.o") && !project.has(".objects"));
}

#[test]
fn a_program_starts_with_its_dynamic_library_in_place_and_installed() {
    let world = World::new();
    let project = app_with_base(&world, "targetPath \"out\"", "targetType \"dynamicLibrary\"");
    project.dubseal(&["install", "-b", "debug", "--prefix", "../prefix"]).ok();
    assert_eq!(project.program("out/app"), "word\n");
    assert_eq!(world.project("prefix").program("bin/app"), "word\n");
}

#[test]
fn gdc_delivers_an_archive_and_dependents_get_all_of_its_code() {
    let world = World::new();
    let project = app(&world, "dependency \"base\" path=\"../base\"", "", "\"main\"");
    let constructor = "shared static this() { import core.stdc.stdio; puts(\"unimported\"); }";
    let base = library(&world, "base", "", constructor);
    assert_eq!(project.dubseal(&["run", "--compiler", "gdc"]).ok().stdout, "unimported\nmain\n");
    assert_eq!(run(base.command("ar").args(["t", "libbase.a"])).ok().stdout, "base.o\n");
}

#[test]
fn a_library_is_found_through_a_link_in_a_passed_folder() {
    let world = World::new();
    let project = app(&world, "libs \"word\"", "extern (C) int word();", "\"ab\"[word() .. 2]");
    super::static_library(&project, "../store/word", "int word(void) { return 1; }");
    let profile = world.project("profile/lib");
    std::os::unix::fs::symlink("../../store/word/libword.a", profile.path("libword.a")).unwrap();
    let variable = format!("LIBRARY_PATH={}", profile.dir.display());
    assert_eq!(project.dubseal(&["run", "--env", &variable]).ok().stdout, "b\n");
}

#[test]
fn a_build_types_commands_run_for_the_project_alone() {
    let world = World::new();
    publish_base(&world);
    let recipe = "dependency \"base\" version=\"1.0.0\"\nbuildType \"ship\" {\n\
        postBuildCommands \"echo $PACKAGE_DIR >>$ROOT_PACKAGE_DIR/ran\"\n}";
    let project = app(&world, recipe, "import base;", "word");
    project.vendor(&[]).ok();
    project.dubseal(&["build", "-b", "ship"]).ok();
    assert_eq!(project.read("ran"), "/dubseal/src/app\n");
}

#[test]
fn two_projects_share_the_build_of_a_vendored_library() {
    let world = World::new();
    publish_base(&world);
    let dependency = "dependency \"base\" version=\"1.0.0\"";
    let project = app(&world, dependency, "import base;", "word");
    project.vendor(&[]).ok();
    assert_eq!(steps_run(&project, &[]), ["compile base", "compile app", "link app"]);
    let other = world.project("other");
    other.fill(&project.dir).write("dub.sdl", format!("name \"other\"\n{dependency}"));
    other.vendor(&[]).ok();
    assert_eq!(steps_run(&other, &[]), ["compile other", "link other"]);
    assert_eq!(other.program("other"), "word\n");
}
