//! Packages that are installed on the machine, in dub's `customCachePaths`.

use super::{app, json_file, locked};
use crate::support::World;
use serde_json::json;

#[test]
fn a_package_that_no_registry_has_is_used_from_the_system() {
    let world = World::new();
    world.registry().package("both", "1.0.0").publish();
    let system = world.project("system");
    for (folder, name) in
        [("lib/1.0.0/lib", "lib"), ("lib-2.0.0/lib", "lib"), ("both-3.0.0", "both")]
    {
        let source = format!("module {name}; enum release = \"{folder}\";");
        system.write(&format!("{folder}/dub.sdl"), format!("name \"{name}\""));
        system.write(&format!("{folder}/source/{name}.d"), source);
    }
    let project = app(&world, json!({ "lib": "~>1.0", "both": "*" }));
    project.write("dub.settings.json", json!({ "customCachePaths": [system.dir] }).to_string());
    project.write("source/app.d", "import lib, core.stdc.stdio; void main() { puts(release); }");

    project.vendor(&[]).ok().prints("added lib 1.0.0 (system)").says("is not vendored");
    assert_eq!(locked(&project), "both 1.0.0, lib 1.0.0");
    let lock = json_file(&project, "dubseal.lock");
    assert_eq!(lock["packages"]["lib"]["system"], json!(system.path("lib/1.0.0/lib")));
    assert!(super::format::schema_accepts(&lock));
    project.dubseal(&["run"]).ok().prints("lib/1.0.0/lib");
    let record = project.dubseal(&["build", "--json"]).ok().json()["record"].clone();
    assert!(project.read(record.as_str().unwrap()).contains("\"kind\": \"system package\""));
    project.vendor(&["--locked"]).ok();
    project.dubseal(&["export", "flatpak"]).ok().says("lib comes from the system");
    project.dubseal(&["patch", "lib"]).exits(2).says("comes from the system");

    std::fs::remove_dir_all(system.path("lib")).unwrap();
    project.dubseal(&["verify"]).exits(1).says("the lock has lib from the system");
    app(&world, json!({ "lib": "~>2.0" })).dubseal(&["upgrade", "--skip-registry=all"]).ok();
    assert_eq!(locked(&project), "lib 2.0.0");
}
