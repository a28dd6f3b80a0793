//! `--incremental`, and the sharing of vendored libraries between projects.

use super::{app, bytes, library, ran, steps_run};
use crate::support::{Project, World, run};
use rstest::rstest;

const INCREMENTAL: [&str; 1] = ["--incremental"];

/// A module that announces itself when the program starts.
fn module(name: &str, body: &str) -> String {
    format!(
        "module {name}; import core.stdc.stdio; shared static this() {{ puts(\"{name}\"); }}\n{body}"
    )
}

/// The program imports `middle` and `leaf`, and `middle` imports `base`.
fn layered<'w>(world: &'w World, recipe: &str) -> Project<'w> {
    let project = app(world, recipe, "import middle, leaf;", "fromBase, own");
    project.write("source/base.d", module("base", "enum word = \"base 1\";"));
    project.write("source/leaf.d", module("leaf", "string own() { return \"leaf 1\"; }"));
    project.write(
        "source/middle.d",
        module("middle", "import base; string fromBase() { return word; }"),
    );
    project.write("source/spare.d", module("spare", ""));
    project.write("source/unused.d", module("unused", ""));
    project
}

fn edit(project: &Project, file: &str, old: &str, new: &str) {
    assert!(project.read(file).contains(old));
    project.write(file, project.read(file).replace(old, new));
}

#[rstest]
fn an_edit_recompiles_only_its_importers_and_the_program_behaves_the_same(
    #[values("ldc2", "gdc", "ldmd2")] compiler: &str,
) {
    let world = World::new();
    let project = layered(&world, "");
    let options = ["--incremental", "--compiler", compiler];
    assert_eq!(steps_run(&project, &options).len(), 7);
    edit(&project, "source/leaf.d", "leaf 1", "leaf 2");
    let compiled = ["compile app: source/app.d", "compile app: source/leaf.d", "link app"];
    assert_eq!(steps_run(&project, &options), compiled);
    edit(&project, "source/base.d", "base 1", "base 2");
    assert_eq!(steps_run(&project, &options).len(), 4);

    let printed = project.program("app");
    assert!(printed.ends_with("base 2\nleaf 2\n"), "{printed}");
    project.dubseal(&["build", "--compiler", compiler]).ok();
    assert_eq!(project.program("app"), printed, "the constructors ran in another order");
}

#[test]
fn it_says_that_the_bytes_are_others_and_no_release_uses_them() {
    let (world, elsewhere) = (World::new(), World::new());
    let (project, plain) = (layered(&world, ""), layered(&elsewhere, ""));
    plain.dubseal(&["build"]).ok();
    for status in ["Finished", "Up to date"] {
        let built = project.dubseal(&["build", "--incremental", "--json"]).ok().says(status);
        let outcome = built.says("not the reproducible bytes").json();
        assert_eq!(outcome["incremental"], true);
        let record = project.read(outcome["record"].as_str().unwrap());
        assert!(record.contains("\"incremental\": true"));
    }
    project.dubseal(&["install", "-b", "debug", "--prefix", "../prefix"]).ok();
    assert!(bytes(&project, "../prefix/bin/app") == bytes(&plain, "app"));
    for command in ["bundle", "reproduce"] {
        project.dubseal(&[command, "--incremental"]).exits(2);
    }
    project.dubseal(&["build", "--incremental"]).ok();
    project.dubseal(&["build"]).ok().never_says("reproducible");
    assert!(bytes(&project, "app") == bytes(&plain, "app"));
}

#[rstest]
fn a_module_is_found_whatever_its_file_is_called(#[values("ldc2", "gdc")] compiler: &str) {
    let world = World::new();
    let project = app(&world, "", "import far.away, far.tools, far.tools.saw;", "one, two, three");
    project.write("source/odd-name.d", "module far.away; string one() { return \"1\"; }");
    project.write("source/kit/package.d", "module far.tools; string two() { return \"2\"; }");
    project.write("source/kit/saw.d", "module far.tools.saw; string three() { return \"3\"; }");
    let arguments = ["run", "--incremental", "--compiler", compiler];
    project.dubseal(&arguments).ok().never_says("as a whole").prints("1\n2\n3\n");
}

#[test]
fn a_library_beside_the_project_is_divided_and_keeps_unimported_modules_out() {
    let world = World::new();
    let shapes = library(&world, "shapes", "", "string name() { return \"round\"; }");
    shapes.write("source/unimported.d", module("unimported", ""));
    let project = app(&world, "dependency \"shapes\" path=\"../shapes\"", "import shapes;", "name");
    steps_run(&project, &INCREMENTAL);
    edit(&shapes, "source/shapes.d", "round", "square");
    let compiled = ["compile shapes: source/shapes.d", "archive shapes", "compile app", "link app"];
    assert_eq!(steps_run(&project, &INCREMENTAL), compiled);
    assert_eq!(project.program("app"), "square\n");
}

/// Each of these modules defines the same symbol, which only one object can hold twice.
#[test]
fn parts_that_do_not_link_give_way_to_the_whole_target() {
    let world = World::new();
    let hook =
        "preBuildCommands \"echo ran >>../app/hook.log\"\nbuildRequirements \"allowWarnings\"";
    let project = app(&world, hook, "", "\"whole\"");
    for name in ["one", "two"] {
        project.write(&format!("source/{name}.d"), "extern (C) int twice() { return 2; }");
    }
    let outcome = project.dubseal(&["run", "--incremental"]).ok().prints("whole\n");
    outcome.says("Compiling app as a whole").never_says("multiple definition");
    assert_eq!(project.read("hook.log"), "ran\n");
}

#[test]
fn a_message_is_printed_once_however_many_parts_meet_it() {
    let world = World::new();
    let project = layered(&world, "");
    edit(&project, "source/base.d", "enum", "pragma(msg, \"in base\"); enum");
    let built = project.dubseal(&["build", "--incremental"]).ok();
    assert_eq!(built.stderr.matches("in base").count(), 1, "{}", built.stderr);
    edit(&project, "source/base.d", "\"base 1\"", "missing");
    let failed = project.dubseal(&["build", "--incremental"]).exits(1);
    assert_eq!(failed.stderr.matches("undefined identifier").count(), 1, "{}", failed.stderr);
}

#[test]
fn unit_tests_run_from_parts() {
    let world = World::new();
    let project = library(&world, "sums", "", "unittest { assert(1 + 1 == 2); }");
    project.write("source/more.d", "module more; unittest { assert(2 + 2 == 4); }");
    project.dubseal(&["test", "--incremental"]).ok().says("2 modules passed");
    edit(&project, "source/more.d", "4", "5");
    let outcome = project.dubseal(&["test", "--incremental"]).exits(1).says("source/more.d");
    outcome.never_says("Compiling sums: source/sums.d").never_says("as a whole");
}

#[test]
fn a_vendored_library_is_compiled_again_for_a_date_only_if_it_may_use_that() {
    let world = World::new();
    let dated = "module dated; string day() { return mixin(\"__DA\" ~ \"TE__\"); }";
    world.registry().package("dated", "1.0.0").file("source/dated.d", dated).publish();
    world.registry().package("timeless", "1.0.0").publish();
    let recipe =
        "dependency \"dated\" version=\"1.0.0\"\ndependency \"timeless\" version=\"1.0.0\"";
    let project = app(&world, recipe, "import dated;", "day");
    project.vendor(&[]).ok();
    project.dubseal(&["build"]).ok();
    let mut later = project.dubseal_command(&["build", "--json"]);
    let steps = ran(&run(later.env("SOURCE_DATE_EPOCH", "1700000000")).ok());
    assert_eq!(steps, ["compile dated", "compile app", "link app"]);
    assert_eq!(project.program("app"), "Nov 14 2023\n");
}
