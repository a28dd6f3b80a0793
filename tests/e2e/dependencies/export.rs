//! The lock in the formats of other tools.

use super::{app, from_git, json_file, repository, sha256};
use crate::support::server::Server;
use crate::support::{Project, World, run};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use std::fs;

/// Depends on two releases, one named like the start of the other, and on a repository.
fn project(world: &World) -> Project<'_> {
    let registry = world.registry();
    let lib = registry
        .package("lib", "1.0.0+b1")
        .depends("lib-core", "*")
        .set("license", "MIT or BSL-1.0");
    lib.executable("run", "#!/bin/sh\n")
        .link("link", "run")
        .set("preBuildCommands", json!(["$PACKAGE_DIR/run"]))
        .publish();
    registry
        .package("lib-core", "2.0.0")
        .set("license", "BSD 3-clause")
        .set("authors", json!(["The team"]))
        .publish();
    let app = app(
        world,
        json!({ "lib": "*", "repo": from_git(&repository(world, "repo", "repo"), "~main") }),
    );
    let main = "static import lib, lib_core, repo; import std.stdio;
        void main() { writeln(lib.release, ' ', lib_core.release, ' ', repo.release); }";
    app.write("source/app.d", main);
    app
}

fn runs_with_dub(project: &Project, args: &[&str]) {
    let args = [&["run", "-q", "--compiler=ldc2"], args].concat();
    project.dub(&args).ok().prints("1.0.0+b1 2.0.0 git");
}

#[test]
fn dub_builds_offline_from_an_exported_registry() {
    let world = World::new();
    let app = project(&world);
    app.dubseal(&["export", "registry", "-o", "out"]).exits(1).says("dubseal vendor");
    app.vendor(&[]).ok();
    for gone in ["registry", "repo", "cache"] {
        fs::remove_dir_all(world.path(gone)).unwrap();
    }
    app.dubseal(&["export", "registry"]).exits(2);
    let written = app
        .dubseal(&["export", "registry", "-o", "out", "--json"])
        .ok()
        .says("versions of their own: repo")
        .json();
    assert_eq!(written["files"].as_array().unwrap().len(), 5);
    app.dubseal(&["export", "registry", "-o", "again"]).ok();
    run(app.command("diff").args(["-r", "out", "again"])).ok();
    let mut zip =
        zip::ZipArchive::new(fs::File::open(app.path("out/lib-1.0.0+b1.zip")).unwrap()).unwrap();
    assert!(zip.by_name("lib-1.0.0+b1/link").unwrap().is_symlink());
    app.write("dub.selections.json", app.read("out/dub.selections.json"));
    let option = |dir| format!("--registry=file://{}", app.path(dir).display());
    runs_with_dub(&app, &[&option("out/apart/lib"), &option("out")]);
}

/// Does with each source what flatpak-builder does.
fn lay_out(build: &Project, source: &Value) {
    let text = |key: &str| source[key].as_str().unwrap();
    let dest = source["dest"].as_str().unwrap_or(".");
    match text("type") {
        "archive" => {
            let zip = text("url").strip_prefix("file://").unwrap();
            assert_eq!(sha256(fs::read(zip).unwrap()), text("sha256"));
            let mut zip = zip::ZipArchive::new(fs::File::open(zip).unwrap()).unwrap();
            zip.extract_unwrapped_root_dir(build.path(dest), |_| true).unwrap();
        }
        "git" => {
            build.git(&["clone", "-q", text("url"), text("dest")]);
            build.git(&["-C", text("dest"), "checkout", "-q", text("commit")]);
        }
        "inline" if source["base64"] == true => {
            let contents = BASE64_STANDARD.decode(text("contents")).unwrap();
            build.write(&format!("{dest}/{}", text("dest-filename")), contents);
        }
        "inline" => drop(build.write(text("dest-filename"), text("contents"))),
        _ => {
            let command = source["commands"][0].as_str().unwrap();
            run(build.command("sh").current_dir(build.path(dest)).args(["-c", command])).ok();
        }
    }
}

#[test]
fn dub_builds_offline_from_the_flatpak_sources() {
    let world = World::new();
    let app = project(&world);
    app.vendor(&[]).ok();
    app.dubseal(&["export", "flatpak", "-o", "sources.json"])
        .ok()
        .says("other machines cannot fetch");
    let build = world.project("build");
    build.fill(&app.dir);
    json_file(&app, "sources.json")
        .as_array()
        .unwrap()
        .iter()
        .for_each(|source| lay_out(&build, source));
    fs::remove_dir_all(world.path("repo")).unwrap();
    runs_with_dub(&build, &[]);
}

#[test]
fn every_export_includes_or_names_a_patch() {
    let world = World::new();
    let app = project(&world);
    app.vendor(&[]).ok();
    let unpatched = app.dubseal(&["export", "nix"]).ok().json();
    let patched = |module| format!("module {module};\r\nenum release = \"patched\";\r\n");
    for (name, module) in [("lib-core", "lib_core"), ("repo", "repo")] {
        super::patches::save(&app, name, &format!("source/{module}.d"), patched(module)).ok();
    }
    let path = "patches/lib-core-2.0.0.patch";

    let nix = app.dubseal(&["export", "nix"]).ok().says(&format!("will not apply {path}")).json();
    assert_eq!(nix["dependencies"], unpatched["dependencies"]);
    assert_eq!(nix["patches"]["lib-core"]["path"], path);

    let bom = app.dubseal(&["export", "cyclonedx"]).ok().json();
    assert_eq!(bom["components"][0]["pedigree"]["patches"][0]["diff"]["url"], path);

    app.dubseal(&["export", "registry", "-o", "../out"]).ok().says("holds the patched files");
    let unzip = ["-p", "../out/lib-core-2.0.0.zip", "*/source/lib_core.d"];
    assert_eq!(run(app.command("unzip").args(unzip)).ok().stdout, patched("lib_core"));

    let build = world.project("build");
    for source in app.dubseal(&["export", "flatpak"]).ok().json().as_array().unwrap() {
        lay_out(&build, source);
    }
    let source = build.read(".flatpak-dub/lib-core-2.0.0/lib-core/source/lib_core.d");
    assert_eq!(source, patched("lib_core"));
}

/// The hashes are those that `nix-hash` 2.8 gives for the sample's zip hash and git tree.
#[test]
fn nix_gets_flat_hashes_of_zips_and_recursive_hashes_of_commits() {
    let world = World::new();
    let sample = world.project("sample");
    sample.fill("lockfiles/v1").dubseal(&["export", "nix"]).exits(1).says("the branch ~master");
    let mut recipe = json_file(&sample, "dub.json");
    recipe["dependencies"].as_object_mut().unwrap().remove("draft");
    sample
        .write("dub.json", recipe.to_string())
        .dubseal(&["export", "nix"])
        .exits(1)
        .says("no longer fits");
    sample.vendor(&[]).ok();

    let outcome = sample
        .dubseal(&["export", "nix"])
        .ok()
        .says("greeting 1.0.0, which a tool needs, is left out");
    let dependencies = &outcome.json()["dependencies"];
    let flat = "02zdv1kcympdzrmmv7l3f7hmr55v391888ab4pp9l8q9psf1nr64";
    let recursive = "10mqw3d9li4h8947l4fvjq8vgvb9s7ykdv6plz0vamm3gj25fa8m";
    assert_eq!(dependencies["greeting"], json!({ "version": "1.2.0", "sha256": flat }));
    let commit = &json_file(&sample, "dubseal.lock")["packages"]["shout"]["commit"];
    let shout =
        json!({ "version": commit, "repository": "file:///srv/git/shout", "sha256": recursive });
    assert_eq!(dependencies["shout"], shout);
    assert_eq!(
        dependencies.as_object().unwrap().keys().collect::<Vec<_>>(),
        ["greeting", "shout", "stamp"]
    );
}

#[test]
fn the_bill_of_materials_has_licences_hashes_and_the_graph() {
    let world = World::new();
    let app = project(&world);
    let server = Server::start(&world.registry());
    app.dubseal(&["vendor", "--registry", &server.url]).ok();
    let bom = app.dubseal(&["export", "cyclonedx"]).ok().json();
    assert_eq!(bom, app.dubseal(&["export", "cyclonedx"]).ok().json());
    let [core, lib, repo] = &bom["components"].as_array().unwrap()[..] else { panic!("{bom:#}") };

    let zip = sha256(fs::read(world.registry().zip("lib", "1.0.0+b1")).unwrap());
    let url = format!("{}/packages/lib/1.0.0%2Bb1.zip", server.url).replace('/', "%2F");
    assert_eq!(
        lib["purl"],
        format!("pkg:generic/lib@1.0.0%2Bb1?checksum=sha256:{zip}&download_url={url}")
    );
    assert_eq!(lib["hashes"][0], json!({ "alg": "SHA-256", "content": zip }));
    assert_eq!(lib["licenses"], json!([{ "expression": "MIT OR BSL-1.0" }]));
    assert_eq!(core["licenses"], json!([{ "license": { "name": "BSD 3-clause" } }]));
    assert_eq!(
        (&core["authors"][0]["name"], &repo["licenses"]),
        (&json!("The team"), &Value::Null)
    );
    assert_eq!(
        bom["dependencies"][0],
        json!({ "ref": "app", "dependsOn": [lib["bom-ref"], repo["bom-ref"]] })
    );
    assert_eq!(
        bom["dependencies"][2],
        json!({ "ref": lib["bom-ref"], "dependsOn": [core["bom-ref"]] })
    );

    app.write("vendor/lib-core-2.0.0.tar.gz", "")
        .dubseal(&["export", "cyclonedx"])
        .exits(1)
        .says("altered");
}

#[test]
fn the_bill_of_materials_has_the_tags_version_and_no_unlisted_licence_id() {
    let world = World::new();
    let own = repository(&world, "own", "own");
    own.git(&["tag", "v3.1.0"]);
    let component = |license: &str| {
        own.write("dub.sdl", format!("name \"own\"\nlicense \"{license}\""));
        own.dubseal(&["export", "cyclonedx"]).ok().json()["metadata"]["component"].clone()
    };
    assert_eq!(component("MIT")["version"], "3.1.0");
    assert_eq!(component("MIT")["licenses"], json!([{ "license": { "id": "MIT" } }]));
    assert_eq!(component("WordNet")["licenses"], json!([{ "expression": "WordNet" }]));
}

#[test]
fn an_export_replaces_only_an_earlier_export() {
    let world = World::new();
    let app = project(&world);
    app.vendor(&[]).ok();
    app.write("views/data.json", "{\"name\": 1}");
    std::os::unix::fs::symlink("dub.json", app.path("alias")).unwrap();
    let before = super::state(&app);
    for name in ["dub.json", "dub.sdl", "dubseal.lock", "source/app.d", "views/data.json", "alias"]
    {
        app.dubseal(&["export", "nix", "-o", name]).exits(2).says("another name");
    }
    app.dubseal(&["export", "nix", "-o", "vendor/lib-core-2.0.0.tar.gz"]).exits(2);
    app.dubseal(&["export", "registry", "-o", "."]).exits(2).says("a folder of its own");
    assert_eq!(super::state(&app), before);
    for format in ["nix", "flatpak", "cyclonedx", "nix"] {
        app.dubseal(&["export", format, "-o", "out.json"]).ok();
    }
}
