//! Changes that no list of a step's flags would reveal, and changes that come while a build runs.

use super::{app, ldc_configuration, library, ran, static_library, steps_run};
use crate::support::{Project, World, run, without_ptrace};
use rstest::rstest;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

const VERSION_A: &str = "version (A) enum v = \"A\"; else enum v = \"plain\";";

fn printed(project: &Project, args: &[&str]) -> String {
    project.dubseal(&[&["run"], args].concat()).ok().stdout.trim_end().to_owned()
}

fn wait_for(project: &Project, name: &str) {
    while !project.has(name) {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}

#[rstest]
#[case(&[])]
#[case(&["--no-sandbox"])]
fn the_projects_compiler_configuration_counts_and_stays_in_its_checkout(#[case] args: &[&str]) {
    let world = World::new();
    let project = app(&world, "", VERSION_A, "v");
    let other = world.project("other");
    other.fill(&project.dir);
    project.write("ldc2.conf", ldc_configuration("B"));
    assert_eq!(printed(&project, args), "plain");
    project.dubseal(&[&["build"], args].concat()).ok().says("Up to date");
    project.write("ldc2.conf", ldc_configuration("A"));
    assert_eq!(printed(&project, args), "A");
    assert_eq!(printed(&other, args), "plain");
}

#[test]
fn a_file_that_inline_assembly_includes_counts() {
    let world = World::new();
    let source = r#"import ldc.llvmasm; extern (C) extern __gshared immutable char blob;
        void keep() { __asm(".pushsection .data; .globl blob; blob: .incbin \"blob\"; .popsection", ""); }"#;
    let project = app(&world, "", source, "(&blob)[0 .. 3]");
    for text in ["old", "new"] {
        assert_eq!(printed(project.write("blob", text), &[]), text);
    }
}

#[test]
fn a_library_appears_in_a_named_folder_that_did_not_exist() {
    let world = World::new();
    let outside = world.project("native");
    let recipe =
        format!("lflags \"-L{0}/first\" \"-L{0}/second\" \"-lword\"", outside.dir.display());
    let project = app(&world, &recipe, "extern (C) immutable(char)* word();", "word()[0 .. 3]");
    for (folder, word) in [("second", "old"), ("first", "new")] {
        static_library(
            &outside,
            folder,
            &format!("const char *word(void) {{ return \"{word}\"; }}"),
        );
        assert_eq!(printed(&project, &[]), word);
    }
}

#[test]
fn a_scripts_interpreter_counts() {
    let world = World::new();
    let project = app(&world, "preBuildCommands \"./script >views/v\"", "", "import(\"v\")");
    project.write("script", "#!/dubseal/src/app/shell\n").write("views/v", "");
    for word in ["old", "new"] {
        project.write("shell", format!("#!/bin/sh\necho {word}\n"));
        run(project.command("chmod").args(["+x", "script", "shell"])).ok();
        assert_eq!(printed(&project, &[]), word);
    }
}

#[test]
fn a_file_saved_after_a_hook_read_it_makes_the_hook_run_again() {
    let world = World::new();
    let hook = "chmod +x input && cp input views/v && touch read && until grep -q 2 input; do sleep 0.02; done";
    let project = app(&world, &format!("preBuildCommands \"{hook}\""), "", "import(\"v\")");
    project.write("views/v", "").write("input", "1");
    let mut build = project.dubseal_command(&["build", "-q"]).spawn().unwrap();
    wait_for(&project, "read");
    project.write("input", "2");
    assert!(build.wait().unwrap().success());
    assert_eq!(printed(&project, &[]), "2");
}

#[test]
fn a_recipe_saved_while_a_build_waits_is_the_one_that_it_uses() {
    let world = World::new();
    let hook = "preBuildCommands \"touch started; while [ -e hold ]; do sleep 0.02; done\"";
    let project = app(&world, hook, VERSION_A, "v");
    project.write("hold", "");
    let mut first = project.dubseal_command(&["build", "-q", "-b", "plain"]).spawn().unwrap();
    wait_for(&project, "started");
    let mut second = project.dubseal_command(&["build"]).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(second.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.contains("Waiting")));
    project.write("dub.sdl", project.read("dub.sdl") + "versions \"A\"");
    std::fs::remove_file(project.path("hold")).unwrap();
    lines.for_each(drop);
    assert!(first.wait().unwrap().success() && second.wait().unwrap().success());
    assert_eq!(project.program("app"), "A\n");
}

#[test]
fn a_source_that_a_build_hook_adds_is_compiled_by_the_next_build() {
    let world = World::new();
    let project = app(&world, "preBuildCommands \"cp late.txt source/late.d\"", "", "\"main\"");
    project.write("late.txt", "import core.stdc.stdio; shared static this() { puts(\"late\"); }");
    assert_eq!(printed(&project, &[]), "main");
    assert_eq!(printed(&project, &[]), "late\nmain");
    project.dubseal(&["build"]).ok().says("Up to date");
}

#[test]
fn build_hooks_rest_while_generating_hooks_run_every_time() {
    let world = World::new();
    let recipe = "preGenerateCommands \"echo 'module made;' >source/made.d; echo before >>log\"\n\
        preBuildCommands \"echo build >>built\"\npostGenerateCommands \"echo after >>log\"";
    let project = app(&world, recipe, "", "\"\"");
    let first = project.dubseal(&["build", "--json"]).ok().json();
    let record = || std::fs::read(first["record"].as_str().unwrap()).unwrap();
    let first_record = record();
    assert_eq!(
        steps_run(&project, &[]),
        ["preGenerateCommands of app", "postGenerateCommands of app"]
    );
    assert_eq!(
        (project.read("log"), project.read("built")),
        ("before\nafter\n".repeat(2), "build\n".into())
    );
    assert!(record() == first_record);
}

#[test]
fn a_later_hook_always_gets_the_target_as_it_was_built() {
    let world = World::new();
    let project = app(&world, "postGenerateCommands \"echo mark >>app\"", "", "\"\"");
    let size = || {
        project.dubseal(&["build"]).ok();
        super::bytes(&project, "app").len()
    };
    assert_eq!(size(), size());
}

#[test]
fn a_hook_around_the_program_may_build_the_same_project() {
    let world = World::new();
    let hook = format!("{} describe --data target-name", env!("CARGO_BIN_EXE_dubseal"));
    let recipe = format!("preRunCommands \"{hook}\" \"dub describe --data=target-type\"");
    let project = app(&world, &recipe, "", "\"ran\"");
    assert_eq!(printed(&project, &[]), "app\nexecutable\nran");
}

#[test]
fn explain_compares_with_the_nearest_earlier_build() {
    let world = World::new();
    let project = app(&world, "", "", "\"\"");
    project.write("source/part.d", "module part;").dubseal(&["build"]).ok();
    project.dubseal(&["test"]).ok();
    project.write("source/part.d", "module part; int added;");
    project.dubseal(&["build", "--explain"]).ok().says("part.d changed\n").never_says("is new");
}

#[test]
fn a_file_that_no_step_uses_makes_nothing_run() {
    let world = World::new();
    let project = app(&world, "stringImportPaths \".\"\npreBuildCommands \"true\"", "", "\"\"");
    project.dubseal(&["build"]).ok();
    project.write("notes.txt", "new").write("source/app.d", project.read("source/app.d"));
    project.dubseal(&["build"]).ok().says("Up to date");
}

#[test]
fn without_ptrace_a_step_depends_on_all_that_it_can_see() {
    let world = World::new();
    let base = library(&world, "base", "targetPath \"../out\"", "");
    let project = app(&world, "dependency \"base\" path=\"../base\"", "", "\"\"");
    let build =
        || ran(&run(without_ptrace(&mut project.dubseal_command(&["build", "--json"]))).ok());
    assert_eq!(build().len(), 3);
    project.write("notes.txt", "seen by the program's steps alone");
    assert_eq!(build(), ["compile app", "link app"]);
    base.write("notes.txt", "seen by the library's step too");
    assert!(build().contains(&"compile base".to_owned()));
}

#[rstest]
#[case::after_a_move_into_its_folder("touch /tmp/n && mv /tmp/n data/ && cp data/input views/v")]
#[case::after_a_removal_that_fails("rmdir data; cp data/input views/v")]
#[case::through_the_kernels_link("cp /proc/self/cwd/data/input views/v")]
#[case::as_a_hard_link("ln -f data/input views/v")]
#[case::after_a_change_of_mode("chmod +x data/input && cat data/input >views/v")]
#[case::by_way_of_a_new_folder(
    "rm -rf new made && cp -R data new && mv new made && cp made/input views/v"
)]
fn a_hook_runs_again_only_when_its_input_changes(#[case] hook: &str) {
    let world = World::new();
    let project = app(&world, &format!("preBuildCommands \"{hook}\""), "", "import(\"v\")");
    project.write("views/v", "");
    for text in ["old", "new"] {
        let _ = std::fs::remove_file(project.path("data/input"));
        assert_eq!(printed(project.write("data/input", text), &[]), text);
        project.dubseal(&["build"]).ok().says("Up to date");
    }
    assert_eq!(printed(project.write("data/input", "last"), &[]), "last");
}

#[test]
fn what_a_hook_puts_in_a_folder_of_its_own_is_watched() {
    let world = World::new();
    let recipe = "preBuildCommands \"mkdir -p plugins && ls plugins >views/v\"\n\
        postBuildCommands \"rm -rf dist && mkdir next && cp app next && mv next dist\"";
    let project = app(&world, recipe, "", "import(\"v\")");
    assert_eq!(printed(project.write("views/v", ""), &[]), "");
    assert_eq!(printed(project.write("plugins/added", ""), &[]), "added");
    std::fs::remove_file(project.path("dist/app")).unwrap();
    project.dubseal(&["build"]).ok();
    assert!(project.has("dist/app"));
}

#[test]
fn what_a_generating_hook_leaves_in_tmp_counts() {
    let world = World::new();
    let recipe = "preGenerateCommands \"cp input /tmp/x\"\npreBuildCommands \"cp /tmp/x views/v\"";
    let project = app(&world, recipe, "", "import(\"v\")");
    for text in ["old", "new"] {
        assert_eq!(printed(project.write("views/v", "").write("input", text), &[]), text);
    }
    assert_eq!(printed(project.write("input", "last"), &[]), "last");
}

#[rstest]
#[case(&[])]
#[case(&["--no-sandbox"])]
fn a_folder_in_shared_memory_is_observed_like_any_other(#[case] args: &[&str]) {
    let world = World::new();
    let shared = tempfile::tempdir_in("/dev/shm").unwrap();
    let project =
        app(&world, &format!("stringImportPaths {:?}", shared.path()), "", "import(\"v\")");
    for text in ["old", "new"] {
        std::fs::write(shared.path().join("v"), text).unwrap();
        assert_eq!(printed(&project, args), text);
    }
}
