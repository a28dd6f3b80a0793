//! Bundles that carry their toolchain.

use super::{app, commit, entries, sha256};
use crate::support::{Outcome, Project, World, run};
use rstest::rstest;
use serde_json::json;
use std::os::unix::fs::PermissionsExt;

/// Runs dubseal in a root that holds only it, bubblewrap, their libraries and this world.
fn in_bare_root(project: &Project, args: &[&str]) -> Outcome {
    let shell = |line: &str| run(project.command("sh").args(["-c", line])).ok().stdout;
    let (dubseal, bwrap) = (env!("CARGO_BIN_EXE_dubseal"), shell("command -v bwrap"));
    let loaded = run(project.command("ldd").args([dubseal, bwrap.trim()])).ok().stdout;
    let libraries =
        loaded.split_whitespace().filter(|word| word.starts_with('/') && !word.ends_with(':'));
    let mut command = project.command("bwrap");
    command.args(["--unshare-user", "--uid", "1000", "--unshare-net", "--bind", "/proc", "/proc"]);
    command.args(["--dev", "/dev", "--tmpfs", "/tmp", "--setenv", "PATH", "/tools"]);
    for library in libraries.collect::<std::collections::BTreeSet<_>>() {
        command.args(["--ro-bind", library, library]);
    }
    command.args([
        "--ro-bind",
        dubseal,
        "/tools/dubseal",
        "--ro-bind",
        bwrap.trim(),
        "/tools/bwrap",
    ]);
    command.arg("--bind").args([project.world.path(""), project.world.path("")]);
    command.args(["--setenv", "DUBSEAL_CACHE", "/tmp/cache", "/tools/dubseal"]);
    run(command.args(args))
}

#[rstest]
fn rebuilds_where_there_is_only_dubseal_and_bubblewrap(#[values("ldc2", "gdc")] compiler: &str) {
    let world = World::new();
    let hook = "test -f views/v || git describe --tags | ./shout > views/v";
    let project = app(&world, "app", json!({ "preBuildCommands": [hook], "libs": ["m"] }));
    // The kernel opens this interpreter by itself, and on Debian through two links.
    project.write("shout", "#!/usr/bin/awk -f\n{ print toupper($0) }\n");
    std::fs::set_permissions(project.path("shout"), PermissionsExt::from_mode(0o755)).unwrap();
    commit(&project);
    project.git(&["tag", "v1.0.0"]);
    let bundle = |name, more: &[&str]| {
        project
            .dubseal(&[&["bundle", "--json", "--compiler", compiler, "-o", name], more].concat())
            .ok()
            .json()
    };
    let record = |name| {
        run(project.command("tar").args(["-xzOf", name, "bundle/record.intoto.json"])).ok().stdout
    };
    bundle("../sources.tar.gz", &[]);
    let first = project.read(".dubseal/app-application-release.intoto.json");
    // This time, the hook finds its file and starts none of its programs.
    let made = bundle("../whole.tar.gz", &["--with-toolchain"]);
    assert_eq!([record("../sources.tar.gz"), record("../whole.tar.gz")], [&*first, &*first]);

    let held = entries(&project, "../whole.tar.gz");
    assert!(made["toolchain"]["files"].as_u64().unwrap() < 500, "{held:#?}");
    assert!(!held.iter().any(|path| path.ends_with("/bin/git") || path.contains("/share/doc/")));
    let empty = world.project("empty");
    in_bare_root(&empty, &["reproduce", "../sources.tar.gz"]).exits(1).says("which is not on PATH");
    in_bare_root(&empty, &["reproduce", "../whole.tar.gz", "-o", "."]).ok().never_says("warning");
    assert_eq!(sha256(empty.path("app")), sha256(project.path("app")));
    assert_eq!(empty.program("app").trim(), "V1.0.0");
}

#[test]
fn carries_a_compiler_that_is_installed_outside_the_system() {
    let world = World::new();
    let project = app(&world, "app", json!({}));
    let install =
        r#"mkdir -p ../ldc/bin && cp "$(readlink -f "$(command -v ldc2)")" ../ldc/bin/ldc2"#;
    run(project.write("views/v", "moved").command("sh").args(["-c", install])).ok();
    let args =
        ["bundle", "-o", "../whole.tar.gz", "--with-toolchain", "--compiler", "../ldc/bin/ldc2"];
    project.dubseal(&args).ok().prints("files of the toolchain");
    std::fs::remove_dir_all(world.path("ldc")).unwrap();
    in_bare_root(&project, &["reproduce", "../whole.tar.gz"]).ok().never_says("warning");
}
