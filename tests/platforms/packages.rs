//! Locks, archives and patches, on disks with and without links, modes and case.

use crate::registry::Registry;
use crate::server::Server;
use crate::support::{Folder, World};
use serde_json::json;
use std::fs;

/// A package with all that the disks of Windows lack.
pub fn publish_odd_package(registry: &Registry) {
    let package = registry.package("odd", "1.0.0");
    let package = package.executable("tools/run.sh", "#!/bin/sh\n").folder("empty");
    let package = package.file("docs/größe.txt", "one\r\ntwo\n");
    let package = package.link("README", "docs/größe.txt").link("include", "source");
    package.link("nowhere", "missing").publish();
}

fn app_with(world: &World, dependency: &str) -> Folder {
    let app = world.folder("app");
    app.write(
        "dub.json",
        json!({ "name": "app", "dependencies": { dependency: "*" } }).to_string(),
    );
    app
}

pub fn the_frozen_samples_verify_and_are_made_again_to_the_byte() {
    let world = World::new();
    world.dubseal(world.folder("v2").fill("lockfiles/v2"), &["verify"]).ok().says("2 archives");
    let sample = world.folder("v1");
    let before = sample.fill("lockfiles/v1").files();
    world.dubseal(&sample, &["verify"]).ok().says("5 archives");
    world.dubseal(&sample, &["export", "registry", "-o", "../registry"]).ok();
    fs::remove_file(sample.path("vendor/greeting-1.2.0.tar.gz")).unwrap();
    world.with_registry(&sample, &["vendor", "--locked"]).ok().says("1 written");
    assert!(sample.files() == before);
}

pub fn links_and_executable_bits_outlast_a_patch() {
    let world = World::new();
    publish_odd_package(&world.registry());
    let app = app_with(&world, "odd");
    world.with_registry(&app, &["vendor"]).ok();

    let copy = Folder(world.dubseal(&app, &["patch", "odd"]).ok().stdout.trim_end().into());
    assert_eq!(copy.read("README"), "one\r\ntwo\n");
    assert_eq!(copy.read("include/odd.d"), copy.read("source/odd.d"));
    copy.write("tools/run.sh", "#!/bin/sh\nexit 1\n");
    let saved = world.with_registry(&app, &["patch", "odd", "--save"]).ok();
    assert_eq!(saved.stdout, "changed tools/run.sh\n");
    assert!(!app.read("patches/odd-1.0.0.patch").contains("mode"));
    world.dubseal(&app, &["verify"]).ok();
}

pub fn a_name_that_the_disk_cannot_hold_is_refused() {
    let ignores_case = World::new().folder("disk").write("name", "").has("NAME");
    let cases = [
        ("source/aux.d", cfg!(windows), "keeps the name AUX for a device"),
        ("what?", cfg!(windows), "allows no '?' in a name"),
        ("C:x.txt", cfg!(windows), "allows no ':' in a name"),
        ("notes.", cfg!(windows), "no dot or space at the end"),
        ("Source/other.d", ignores_case, "differ only in case"),
    ];
    for (name, is_refused, reason) in cases {
        let world = World::new();
        world.registry().package("lib", "1.0.0").file(name, "").publish();
        let app = app_with(&world, "lib");
        // Vendoring only repacks the zip, so the lock is the same on every system.
        world.with_registry(&app, &["vendor"]).ok();
        world.dubseal(&app, &["verify"]).ok();
        let unpacked = world.dubseal(&app, &["patch", "lib"]);
        if is_refused {
            unpacked.exits(1).says(reason);
        } else {
            assert!(Folder(unpacked.ok().stdout.trim_end().into()).has(name));
        }
    }
}

pub fn a_registry_is_reached_over_http() {
    let world = World::new();
    world.registry().package("lib", "1.0.0").publish();
    let server = Server::start(&world.registry());
    let app = app_with(&world, "lib");
    world.dubseal(&app, &["vendor", "--registry", &server.url]).ok();
    assert!(server.take_requests().iter().any(|request| request.line.contains("1.0.0.zip")));
    world.dubseal(&app, &["verify"]).ok().says("1 archive");
}

pub fn an_absolute_path_is_a_local_dependency() {
    let world = World::new();
    let near = world.folder("near");
    near.write("dub.sdl", "name \"near\"\n").write("source/near.d", "module near;");
    let path = near.0.to_str().unwrap().replace('\\', "/");
    let recipe = json!({ "name": "app", "dependencies": { "near": { "path": path } } });
    let app = world.folder("app");
    app.write("dub.json", recipe.to_string()).write("source/app.d", "void main() {}");
    world.build(&app, &["build"]).ok();
    assert!(world.calls("ldc2").iter().any(|call| call.sources == "module near;"));
}

pub fn an_export_cannot_pass_for_a_recipe() {
    let world = World::new();
    let sample = world.folder("v2");
    let before = sample.fill("lockfiles/v2").files();
    let export = world.dubseal(&sample, &["export", "cyclonedx", "-o", "dub.settings.json."]);
    if cfg!(windows) {
        export.exits(2).says("no dot or space at the end");
        assert!(sample.files() == before);
    } else {
        export.ok();
        assert!(sample.has("dub.settings.json.") && !sample.has("dub.settings.json"));
    }
}
