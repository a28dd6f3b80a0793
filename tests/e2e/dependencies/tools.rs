//! The packages that hooks run, and extensions.

use super::{app, json_file, locked, versions};
use crate::support::World;
use serde_json::json;

#[test]
fn a_tool_is_locked_with_a_graph_of_its_own() {
    let world = World::new();
    let registry = world.registry();
    for version in ["1.0.0", "1.1.0", "2.0.0"] {
        registry.package("lib", version).publish();
    }
    let generator = |version| registry.package("gen", version).depends("lib", "~>1.0");
    let shipped = r#"{"fileVersion": 1, "versions": {"lib": "1.0.0"}}"#;
    generator("1.0.0")
        .set("preBuildCommands", json!(["$DUB inner"]))
        .file("dub.selections.json", shipped)
        .publish();
    generator("2.0.0").publish();
    registry.package("inner", "1.0.0").publish();
    let app = app(&world, json!({}));
    let hooks = json!(["\"$DUB_EXE\" run -q 'gen@~>1.0' -- x", "dub run lib", "dub run :missing"]);
    let configuration = json!({ "name": "other", "postBuildCommands-windows": hooks });
    app.write(
        "dub.json",
        json!({ "name": "app", "dependencies": { "lib": "*" }, "configurations": [configuration] })
            .to_string(),
    );
    app.dubseal(&["verify"]).exits(1).says("dubseal vendor");
    app.vendor(&[]).ok().prints("added gen 1.0.0 (tool gen)");

    let tools = &json_file(&app, "dubseal.lock")["tools"];
    assert_eq!(tools.as_object().unwrap().keys().collect::<Vec<_>>(), ["gen", "inner"]);
    assert_eq!(
        (locked(&app), versions(&tools["gen"])),
        ("lib 2.0.0".into(), "gen 1.0.0, lib 1.0.0".into())
    );
    assert_eq!(json_file(&app, "dub.selections.json")["versions"], json!({ "lib": "2.0.0" }));
    app.dubseal(&["tree"]).ok().prints("gen 1.0.0 (tool)\n└── lib 1.0.0\n");
    std::fs::remove_dir_all(&registry.dir).unwrap();
    app.dubseal(&["vendor"]).ok().says("4 archives (0 written");
    app.dubseal(&["verify"]).ok();

    super::app(&world, json!({ "lib": "*" }))
        .dubseal(&["verify"])
        .exits(1)
        .says("the lock has gen");
    app.dubseal(&["vendor"]).ok().says("3 removed");
}

#[test]
fn a_missing_tool_is_an_error_only_in_the_projects_own_hook() {
    let world = World::new();
    world
        .registry()
        .package("lib", "1.0.0")
        .set("preGenerateCommands", json!(["dub run gone"]))
        .publish();
    let app = app(&world, json!({ "lib": "*" }));
    app.vendor(&[]).ok().says("the tool gone is left out");
    app.dubseal(&["verify"]).ok();
    app.write(
        "dub.json",
        json!({ "name": "app", "preBuildCommands": ["dub run gone"] }).to_string(),
    );
    app.dubseal(&["verify"]).exits(1).says("a hook of app runs gone");
    app.vendor(&[]).exits(1).says("no registry has gone");
}

#[test]
fn an_extension_is_a_dependency_on_every_platform() {
    let world = World::new();
    world.registry().package("dub-ext-a", "1.0.0").publish();
    world.registry().package("dub-ext-a", "2.0.0").publish();
    world.project("b").write("dub.sdl", "name \"dub-ext-b\"");
    let app = world.project("app");
    app.write(
        "dub.sdl",
        "name \"app\"\next:a version=\"~>1.0\" platform=\"windows\"\next:b\n\
         dependency \"dub-ext-b\" path=\"../b\" optional=true\n",
    );
    app.vendor(&[]).ok();
    assert_eq!(locked(&app), "dub-ext-a 1.0.0, dub-ext-b ~master");
    app.dubseal(&["verify"]).ok();
}

#[test]
fn a_hook_that_runs_a_package_of_the_project_needs_no_tool() {
    let world = World::new();
    let app = app(&world, json!({}));
    let hooks = [
        "dub run :sub",
        "dub app:sub",
        "dub run sub",
        "dub run --root=$PACKAGE_DIR/tools/gen gen",
        "cd tools && cd gen && dub gen",
    ];
    let recipe =
        json!({ "name": "app", "subPackages": [{ "name": "sub" }], "preBuildCommands": hooks });
    app.write("dub.json", recipe.to_string()).write("tools/gen/dub.sdl", "name \"gen\"");
    app.dubseal(&["verify"]).ok();
    app.vendor(&[]).ok().says("0 archives");
}
