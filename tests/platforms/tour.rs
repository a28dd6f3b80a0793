//! One tour through the commands that need no compiler, and a transcript of all that they print on
//! stdout and write. `scripts/platforms` compares each system's transcript with that of Linux.

use crate::packages::publish_odd_package;
use crate::support::{Folder, Outcome, World, sha256};
use std::collections::BTreeMap;

/// The variable that names a file to write the transcript to.
const TRANSCRIPT: &str = "DUBSEAL_TEST_TRANSCRIPT";

struct Tour<'w> {
    world: &'w World,
    folder: Folder,
    files: BTreeMap<String, Vec<u8>>,
    transcript: String,
}

impl Tour<'_> {
    fn enter(&mut self, name: &str) {
        self.folder = self.world.folder(name);
        self.files = self.folder.files();
    }

    #[track_caller]
    fn run(&mut self, line: &str) {
        self.run_to_status(line, 0);
    }

    #[track_caller]
    fn run_to_status(&mut self, line: &str, status: i32) {
        let outcome = self.world.dubseal(&self.folder, &words(line));
        self.add(line, &outcome.exits(status));
    }

    #[track_caller]
    fn run_with_registry(&mut self, line: &str) {
        let outcome = self.world.with_registry(&self.folder, &words(line));
        self.add(line, &outcome.ok());
    }

    fn add(&mut self, line: &str, outcome: &Outcome) {
        self.transcript += &format!("$ dubseal {line}\n{}", outcome.stdout);
        let files = self.folder.files();
        for name in self.files.keys().filter(|name| !files.contains_key(*name)) {
            self.transcript += &format!("--- removed {name}\n");
        }
        for (name, content) in &files {
            if self.files.get(name) != Some(content) {
                let text = String::from_utf8(content.clone()).unwrap_or_else(|_| sha256(content));
                self.transcript += &format!("--- wrote {name}\n{text}\n");
            }
        }
        self.files = files;
    }
}

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

pub fn the_commands_that_need_no_compiler_work() {
    let world = World::new();
    let folder = world.folder("empty");
    let mut tour =
        Tour { world: &world, folder, files: BTreeMap::new(), transcript: String::new() };
    recipes(&mut tour);
    dependencies(&mut tour);
    exports(&mut tour);
    // The lock names its registry, and this one is in another folder on every run.
    let url = world.registry_url();
    let in_lock = percent_encoding::percent_decode_str(&url).decode_utf8().unwrap();
    let transcript = tour.transcript.replace(&*in_lock, "REGISTRY");
    let temporary_name = world.path().parent().unwrap().file_name().unwrap().to_str().unwrap();
    assert!(!transcript.contains(temporary_name), "a path of this machine is in:\n{transcript}");
    if let Some(file) = std::env::var_os(TRANSCRIPT) {
        std::fs::write(file, transcript).unwrap();
    }
}

fn recipes(tour: &mut Tour) {
    for project in ["tally", "ledger"] {
        tour.world.folder(project).fill(&format!("testdata/dsss/{project}"));
        tour.enter(project);
        tour.run("migrate");
        tour.run("diff dsss.conf dub.sdl");
        tour.run("convert sdl json");
        tour.run("normalize");
    }
    for (sample, from, to) in [("commented", "sdl", "json"), ("shapes", "json", "sdl")] {
        let samples = tour.world.folder("samples");
        let recipe = samples.fill("testdata/convert").read(&format!("{sample}.{from}"));
        tour.world.folder(sample).write(&format!("dub.{from}"), recipe.replace('\n', "\r\n"));
        tour.enter(sample);
        tour.run(&format!("convert {from} {to}"));
        tour.run("normalize --hash");
    }
    tour.run_to_status("diff . ../commented", 1);
    tour.run("completions powershell");
    tour.run("man");
}

fn dependencies(tour: &mut Tour) {
    let (world, registry) = (tour.world, tour.world.registry());
    publish_odd_package(&registry);
    registry.package("base", "1.0.0").publish();
    registry.package("middle", "1.0.0").depends("base", "~>1.0").publish();
    registry.package("tool", "0.1.0").file("source/app.d", "void main() {}").publish();

    let started = world.folder("started");
    world.with_registry(&started, &["init", "-n", "--format", "sdl"]).ok();
    assert!(started.read("dub.sdl").contains("name \"started\"\n") && started.has("source/app.d"));

    let recipe = "name \"app\"\r\ndependency \"near\" path=\"libs/near\"\r\n";
    world.folder("app").write("dub.sdl", recipe).write("libs/near/dub.sdl", "name \"near\"\n");
    tour.enter("app");
    tour.run_with_registry("lock");
    tour.run_with_registry("add middle odd");
    tour.run_with_registry("fetch tool");
    registry.package("base", "1.1.0").publish();
    tour.run_with_registry("outdated");
    tour.run_with_registry("upgrade");

    let copy = Folder(world.dubseal(&tour.folder, &["patch", "odd"]).ok().stdout.trim_end().into());
    copy.write("tools/run.sh", "#!/bin/sh\nexit 1\n").write("new/data", b"\0\xff\r\n");
    tour.run_with_registry("patch odd --save");
    tour.run("tree");
    tour.run("verify");
    tour.run_with_registry("remove middle");
    std::fs::remove_dir_all(tour.folder.path("vendor")).unwrap();
    std::fs::remove_dir_all(world.folder("cache").0).unwrap();
    tour.enter("app");
    tour.run_with_registry("vendor --locked");
    tour.run("clean");
}

/// The frozen samples name a registry that is the same everywhere.
fn exports(tour: &mut Tour) {
    for version in ["v1", "v2"] {
        tour.world.folder(version).fill(&format!("lockfiles/{version}"));
        tour.enter(version);
        tour.run("tree --json");
        for format in ["cyclonedx", "flatpak", "registry -o zips"] {
            tour.run(&format!("export {format}"));
        }
        // Nix cannot fetch the branch that the first sample has.
        tour.run_to_status("export nix", i32::from(version == "v1"));
    }
}
