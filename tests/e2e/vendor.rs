use crate::support::World;

#[test]
fn vendoring_leaves_a_project_that_verifies_without_its_registry() {
    let world = World::new();
    let registry = world.registry();
    registry.package("leaf", "1.0.0").publish();
    registry.package("leaf", "1.1.0").publish();
    registry.package("mid", "0.3.0").depends("leaf", "~>1.0").publish();
    let app = world.project("app");
    app.write("dub.sdl", "name \"app\"\ndependency \"mid\" version=\"~>0.3.0\"\n");
    app.vendor(&[]).ok().prints("added leaf 1.1.0\nadded mid 0.3.0\n");
    std::fs::remove_dir_all(&registry.dir).unwrap();
    app.dubseal(&["verify"]).ok().says("Verified 2 archives");
}
