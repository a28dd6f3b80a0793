//! Runs that are killed, fail to write, or overlap.

use super::{app, locked, noise, state};
use crate::support::{Project, World, run};
use serde_json::json;
use std::process::Stdio;
use std::time::Instant;

const NAMES: [&str; 4] = ["a", "b", "c", "d"];
const OLD: &str = "a 1.0.0, b 1.0.0, c 1.0.0, d 1.0.0";

/// A vendored project, with newer versions of all its dependencies in the registry.
fn outdated(world: &World) -> Project<'_> {
    let publish = |version, size| {
        for (seed, name) in (1..).zip(NAMES) {
            world.registry().package(name, version).file("data", noise(size, seed)).publish();
        }
    };
    publish("1.0.0", 1);
    let app = app(world, NAMES.iter().map(|&name| (name, "*")).collect());
    app.vendor(&[]).ok();
    publish("2.0.0", 300_000);
    app
}

#[test]
fn a_kill_at_any_moment_leaves_the_old_state_or_the_new() {
    const KILLS: u32 = 30;
    let world = World::new();
    let (original, url) = (outdated(&world), world.registry().url());
    let copy = |name: &str| {
        let copy = world.project(name);
        copy.fill(&original.dir);
        copy
    };
    let finished = copy("finished");
    let start = Instant::now();
    finished.vendor(&["--update"]).ok();
    let duration = start.elapsed();
    for step in 0..KILLS {
        let app = copy(&format!("killed-{step}"));
        let mut command = app.dubseal_command(&["vendor", "--update", "--registry", &url]);
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        // Every other kill waits for the short time in which the project is being changed.
        while step % 2 == 1
            && !app.has("vendor/.dubseal-journal")
            && child.try_wait().unwrap().is_none()
        {}
        std::thread::sleep(duration * step / KILLS / if step % 2 == 1 { 20 } else { 1 });
        child.kill().unwrap();
        child.wait().unwrap();
        app.dubseal(&["verify"]).ok();
        assert!([OLD, &locked(&finished)].contains(&&*locked(&app)));
        app.vendor(&["--update"]).ok();
        assert_eq!(state(&app), state(&finished));
    }
}

#[test]
fn a_full_disk_leaves_the_old_state() {
    let world = World::new();
    let (app, url) = (outdated(&world), world.registry().url());
    let script = r#"
        mount -t tmpfs -o size=9700k tmpfs ../small && head -c 9000k /dev/zero >../small/filler || exit 9
        cp -r . ../small/app || exit 9
        "$0" vendor --root ../small/app --update --registry "$1" && exit 8
        DUBSEAL_CACHE=../small/cache "$0" vendor --update --registry "$1" && exit 7
        diff -r . ../small/app && rm ../small/filler || exit 6
        DUBSEAL_CACHE=../small/cache "$0" vendor --root ../small/app --update --registry "$1"
    "#;
    world.project("small");
    let args = ["-rm", "sh", "-c", script, env!("CARGO_BIN_EXE_dubseal"), &url];
    let outcome = run(app.command("unshare").args(args)).ok();
    assert_eq!(outcome.stderr.matches("No space left").count(), 2, "{}", outcome.stderr);
    assert_eq!(locked(&app), OLD);
}

#[test]
fn runs_at_once_all_succeed_and_agree() {
    let world = World::new();
    let first = outdated(&world);
    let second = world.project("second");
    second.write("dub.json", first.read("dub.json"));
    std::thread::scope(|scope| {
        for app in [&first, &first, &first, &second, &second] {
            scope.spawn(|| app.vendor(&["--update"]).ok());
        }
        scope.spawn(|| (0..5).for_each(|_| drop(first.dubseal(&["verify"]).ok())));
    });
    assert_eq!(state(&first), state(&second));
    assert_eq!(
        first.dubseal(&["verify", "--json"]).ok().json(),
        json!({ "ok": true, "archives": 4, "problems": [] })
    );
}
