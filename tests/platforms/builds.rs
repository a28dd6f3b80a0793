//! Builds without a sandbox, with a stand-in for the compiler.

use crate::server::Server;
use crate::support::{Folder, Outcome, Running, World, wait_until};
use serde_json::{Value, json};
use std::fs::File;
use std::path::Path;
use std::process::Stdio;

/// A program whose recipe has these further settings.
pub fn app(world: &World, mut settings: Value) -> Folder {
    settings["name"] = "app".into();
    let app = world.folder("app");
    app.write("dub.json", settings.to_string()).write("source/app.d", "void main() { /* 1 */ }");
    app
}

fn has_compiled(world: &World, text: &str) -> bool {
    world.calls("ldc2").iter().any(|call| call.sources.contains(text))
}

pub fn a_program_is_built_run_and_cleaned() {
    let world = World::new();
    world.registry().package("lib", "1.0.0").publish();
    let settings = json!({
        "dependencies": { "lib": "*" },
        "targetPath": "out/bin",
        "copyFiles": ["data/table.txt"],
        "versions-windows": ["OnWindows"],
    });
    let app = app(&world, settings);
    app.write("data/table.txt", "table").write("views/page.html", "");
    world.with_registry(&app, &["vendor"]).ok();

    let words = ["two words", "\"quoted\"", "%PATH%", r"back\"];
    let ran = Outcome::of(world.building(&app, &["run"]).arg("--").args(words)).ok();
    assert_eq!(ran.stdout.lines().collect::<Vec<_>>(), words);
    assert!(app.has_program("out/bin/app") && app.has("out/bin/table.txt"));

    let calls = world.calls("ldc2");
    let program = calls.iter().find(|call| call.sources.contains("main")).unwrap();
    assert_eq!(program.cwd, app.0);
    let has_version = program.arguments.iter().any(|word| word.ends_with("=OnWindows"));
    assert_eq!(has_version, cfg!(windows));
    let library = if cfg!(windows) { "lib.lib" } else { "liblib.a" };
    assert!(calls.last().unwrap().arguments.iter().any(|word| word.ends_with(library)));

    let described = world.build(&app, &["describe", "--data=import-paths", "--data-list"]).ok();
    assert_eq!(described.stdout.lines().filter(|path| Path::new(path).is_dir()).count(), 2);
    world.build(&app, &["test"]).ok();
    world.dubseal(&app, &["clean"]).ok();
    assert!(!app.has_program("out/bin/app") && app.has("data/table.txt"));
    world.dubseal(&app, &["clean", "--cache"]).ok();
}

pub fn an_edit_that_keeps_size_and_time_is_built() {
    let world = World::new();
    let app = app(&world, json!({}));
    world.build(&app, &["build"]).ok();
    let source = app.path("source/app.d");
    let time = source.metadata().unwrap().modified().unwrap();
    app.write("source/app.d", "void main() { /* 2 */ }");
    File::options().write(true).open(source).unwrap().set_modified(time).unwrap();
    world.build(&app, &["build"]).ok();
    assert!(has_compiled(&world, "/* 2 */"));
}

pub fn steps_get_the_systems_variables_and_no_others() {
    let world = World::new();
    let app = app(&world, json!({}));
    let given = ["LIB", "MACOSX_DEPLOYMENT_TARGET", "SECRET"].map(|name| (name, "given"));
    Outcome::of(world.building(&app, &["build"]).envs(given)).ok();
    let variables = world.calls("ldc2").remove(0).environment;
    let kept = given.map(|(name, _)| variables.contains_key(name));
    assert_eq!(kept, [cfg!(windows), cfg!(target_os = "macos"), false]);
    let folders = if cfg!(windows) { ["TEMP", "USERPROFILE"] } else { ["TMPDIR", "HOME"] };
    for name in folders {
        let folder = Path::new(&variables[name]);
        assert!(folder.starts_with(world.folder("cache").0), "{name} is {folder:?}");
    }
}

pub fn a_long_command_goes_through_a_file() {
    let world = World::new();
    let versions: Vec<_> = (0..400).map(|number| format!("V{number:080}")).collect();
    world.build(&app(&world, json!({ "versions": versions })), &["build"]).ok();
    let call = world.calls("ldc2").remove(0);
    assert!(call.has_response_file && call.sources.contains("main"));
    assert!(call.arguments.iter().any(|word| word.ends_with(&versions[399])));
}

pub fn hooks_get_their_words_unchanged() {
    let world = World::new();
    let hooks = [r#"note "two words" "a&b" $PACKAGE_DIR/data "$PACKAGE_DIR/data" && note second"#];
    let app = app(&world, json!({ "preBuildCommands": hooks }));
    world.build(&app, &["build"]).ok();
    let calls = world.calls("note");
    let data = app.path("data");
    let data = data.to_str().unwrap();
    assert_eq!(calls[0].arguments, ["two words", "a&b", data, data]);
    assert_eq!(calls[0].cwd, app.0);
    assert_eq!(Path::new(&calls[0].environment["DUB_PACKAGE_DIR"]), app.0);
    assert_eq!(calls[1].arguments, ["second"]);
}

pub fn a_hook_reaches_dub() {
    let world = World::new();
    let hooks = ["dub run -q :gen -- first > one", "$DUB run -q :gen -- second > two"];
    let app = app(&world, json!({ "preGenerateCommands": hooks, "subPackages": ["gen"] }));
    app.write("gen/dub.sdl", "name \"gen\"\n").write("gen/source/app.d", "void main() {}");
    world.build(&app, &["build"]).ok();
    assert_eq!([app.read("one"), app.read("two")], ["first\n", "second\n"]);

    app.write("dub.json", r#"{"name": "app", "preBuildCommands": ["dub run absent"]}"#);
    world.build(&app, &["build"]).exits(1).says("absent");
}

pub fn a_vendored_hook_writes_in_a_private_copy() {
    let world = World::new();
    let hooks = json!(["echo module made> $PACKAGE_DIR/source/made.d"]);
    let lib = world.registry().package("lib", "1.0.0").set("targetType", "sourceLibrary");
    lib.set("preGenerateCommands", hooks).publish();
    let app = app(&world, json!({ "dependencies": { "lib": "*" } }));
    world.with_registry(&app, &["vendor"]).ok();
    world.build(&app, &["build"]).ok();
    assert!(has_compiled(&world, "module made"));
    let copy = Folder(world.dubseal(&app, &["patch", "lib"]).ok().stdout.trim_end().into());
    assert!(copy.has("source/lib.d") && !copy.has("source/made.d"));
}

pub fn an_incremental_build_compiles_an_edit() {
    let world = World::new();
    let app = app(&world, json!({}));
    for text in ["module part; // first", "module part; // second"] {
        app.write("source/part.d", text);
        world.build(&app, &["build", "--incremental"]).ok();
        assert!(has_compiled(&world, text) && app.has_program("app"));
    }
}

pub fn a_cache_server_is_not_asked() {
    let world = World::new();
    let server = Server::start(&world.registry());
    let arguments = ["build", "--remote-cache", &server.url, "--remote-upload"];
    world.build(&app(&world, json!({})), &arguments).ok();
    assert!(server.take_requests().is_empty());
}

pub fn watch_builds_again_after_an_edit() {
    let world = World::new();
    let app = app(&world, json!({}));
    let logs = world.folder("logs");
    let mut watch = world.building(&app, &["watch"]);
    watch.stdout(Stdio::null()).stderr(File::create(logs.path("watch")).unwrap());
    let mut watch = Running(watch.spawn().unwrap());
    let mut has_finished = |builds: usize| {
        assert!(watch.0.try_wait().unwrap().is_none(), "{}", logs.read("watch"));
        logs.read("watch").matches("Watching").count() >= builds
    };
    wait_until("the first build ended", || has_finished(1));
    app.write("source/app.d", "void main() { /* 2 */ }");
    wait_until("the edit was built", || has_finished(2) && has_compiled(&world, "/* 2 */"));
}

pub fn reproduce_names_only_what_this_system_lets_it_vary() {
    let world = World::new();
    let report = world.build(&app(&world, json!({})), &["reproduce", "--json"]).ok().stdout;
    assert!(report.contains("time zone"), "{report}");
    assert_eq!(report.contains("umask"), cfg!(target_os = "linux"));
}
