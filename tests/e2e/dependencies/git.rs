//! Dependencies on git repositories, and on the zips that git makes.

use super::{app, commit, forget_downloads, from_git, json_file, locked, repository, state};
use crate::support::server::Server;
use crate::support::{Project, World, run};
use serde_json::json;
use std::fs;

fn locked_commit(app: &Project) -> String {
    json_file(app, "dubseal.lock")["packages"]["lib"]["commit"].as_str().unwrap().to_owned()
}

fn add_submodule(parent: &Project, url: &str, path: &str) {
    parent.git(&["-c", "protocol.file.allow=always", "submodule", "add", "-q", url, path]);
    commit(parent);
}

#[test]
fn a_branch_is_locked_to_a_commit_until_it_is_updated() {
    let world = World::new();
    world.registry().package("leaf", "1.0.0").publish();
    let lib = repository(&world, "lib", "lib");
    let first = lib.git(&["rev-parse", "HEAD"]);
    let app = app(&world, json!({ "lib": from_git(&lib, "~main") }));
    app.vendor(&[]).ok();
    let before = state(&app);
    assert_eq!(json_file(&app, "dub.selections.json")["versions"]["lib"], from_git(&lib, &first));

    let second = commit(lib.write("dub.sdl", "name \"lib\"\ndependency \"leaf\" version=\"*\""));
    forget_downloads(&app);
    app.vendor(&[]).ok();
    assert_eq!(state(&app), before);
    fs::remove_file(app.path("dubseal.lock")).unwrap();
    app.vendor(&[]).ok();
    assert_eq!(state(&app), before);

    app.vendor(&["--update", "lib"]).ok().prints(&format!("#{}", &second[..12]));
    assert_eq!((locked_commit(&app), locked(&app)), (second, "leaf 1.0.0, lib ~main".into()));
    fs::remove_dir_all(&lib.dir).unwrap();
    fs::remove_dir_all(world.path("cache")).unwrap();
    app.vendor(&[]).ok().never_says("Fetching");
    app.dubseal(&["verify"]).ok();
}

#[test]
fn short_commits_and_tags_become_full_commits() {
    let world = World::new();
    let lib = repository(&world, "lib", "lib");
    let first = lib.git(&["rev-parse", "HEAD"]);
    lib.git(&["tag", "-a", "-m", "Release", "v1"]);
    let second = commit(lib.write("new", ""));
    for (version, expected) in [(&first[..7], &first), (&second, &second), ("~v1", &first)] {
        let project = app(&world, json!({ "lib": from_git(&lib, version) }));
        project.dubseal(&["verify"]).exits(1);
        project.vendor(&[]).ok();
        assert_eq!(locked_commit(&project), *expected);
    }
    app(&world, json!({ "lib": from_git(&lib, "~gone") }))
        .vendor(&[])
        .exits(1)
        .says("no commit, branch or tag `~gone`");
    let absent = from_git(&world.project("empty"), "~main");
    app(&world, json!({ "lib": absent })).vendor(&[]).exits(1).says("cannot fetch");
}

#[test]
fn submodules_modes_and_links_arrive_whatever_gits_settings_say() {
    let world = World::new();
    let (lib, middle) = (repository(&world, "lib", "lib"), repository(&world, "middle", "middle"));
    repository(&world, "inner", "inner");
    add_submodule(&middle, "../inner", "inner");
    lib.write("run", "#!/bin/sh\necho ran\n").write(".gitattributes", "run export-ignore\n");
    run(lib.command("sh").args(["-c", "chmod +x run && ln -s run link"])).ok();
    add_submodule(&lib, "../middle", "third/middle");
    commit(middle.write("later", ""));
    world.project("home").write(".gitconfig", "[core]\nautocrlf = true\nsymlinks = false\n");

    let app = app(&world, json!({ "lib": from_git(&lib, "~main") }));
    run(app.dubseal_command(&["vendor"]).env("GIT_DIR", middle.path(".git"))).ok();
    run(app.command("tar").args(["xzf", &format!("vendor/lib-{}.tar.gz", locked_commit(&app))]))
        .ok();
    assert_eq!(app.program("lib/link"), "ran\n");
    assert_eq!(app.read("lib/third/middle/inner/dub.sdl"), "name \"inner\"\n");
    assert!(!app.has("lib/third/middle/later") && !app.has("lib/.git"));
}

#[test]
fn a_release_may_name_a_repository() {
    let world = World::new();
    let lib = repository(&world, "lib", "lib");
    world.registry().package("lib", "1.0.0").publish();
    world.registry().package("mid", "1.0.0").depends("lib", from_git(&lib, "~main")).publish();
    let app = app(&world, json!({ "lib": "~>1.0", "mid": "*" }));
    app.vendor(&[]).ok().never_says("warning");
    assert_eq!(locked(&app), "lib ~main, mid 1.0.0");
    app.vendor(&[]).ok().says("0 written, 0 removed");
    app.dubseal(&["verify"]).ok();
}

#[test]
fn what_a_killed_git_left_in_the_cache_is_no_obstacle() {
    let world = World::new();
    let lib = repository(&world, "lib", "lib");
    let app = app(&world, json!({ "lib": from_git(&lib, "~main") }));
    app.vendor(&[]).ok();
    for damage in ["touch $0/refs/heads/main.lock", "rm $0/HEAD"] {
        let script = format!("sh -c '{damage}' ../cache/downloads/git/*/");
        run(app.command("sh").args(["-c", &script])).ok();
        let newer = commit(lib.write("new", damage));
        app.vendor(&["--update"]).ok();
        assert_eq!(locked_commit(&app), newer);
    }
}

#[test]
fn a_repositorys_password_stays_in_the_recipe() {
    let world = World::new();
    let lib = repository(&world, "registry/lib", "lib");
    lib.git(&["update-server-info"]);
    let server = Server::start(&world.registry());
    server.demand("Basic bWU6czNjcg==");
    let depend = |login: &str, version| {
        let url =
            format!("git+{}/files/lib/.git", server.url.replace("://", &format!("://{login}@")));
        app(&world, json!({ "lib": { "repository": url, "version": version } }))
    };
    depend("me:s3crwrong", "~main").vendor(&["-v"]).exits(1).never_says("s3cr");
    let app = depend("me:s3cr", "~main");
    let outcome = app.vendor(&["-v"]).ok().never_says("s3cr");
    assert!(
        !(outcome.stdout + &app.read("dubseal.lock") + &app.read("dub.selections.json"))
            .contains("s3cr")
    );
    run(app.command("grep").args(["-r", "s3cr", "../cache"])).exits(1);
    forget_downloads(&app);
    app.vendor(&["--locked"]).ok();
    depend("me:s3cr", "~other").dubseal(&["verify"]).exits(1).never_says("s3cr");
}

#[test]
fn a_remote_repository_cannot_pull_in_a_local_one() {
    let world = World::new();
    let (lib, private) =
        (repository(&world, "registry/lib", "lib"), repository(&world, "private", "private"));
    add_submodule(&lib, private.dir.to_str().unwrap(), "private");
    lib.git(&["update-server-info"]);
    let url = format!("git+{}/files/lib/.git", Server::start(&world.registry()).url);
    let app = app(&world, json!({ "lib": { "repository": url, "version": "~main" } }));
    app.vendor(&[]).exits(1).says("names a folder of this machine");
}

#[test]
fn references_and_repositories_that_dub_takes_are_taken() {
    let world = World::new();
    let lib = repository(&world, "lib", "lib");
    lib.git(&["checkout", "-q", "-b", "side"]);
    let side = commit(lib.write("more", ""));
    lib.git(&["checkout", "-q", "main"]);
    let main = commit(lib.write("other", ""));
    let thin = world.project("thin");
    thin.git(&["clone", "-q", "--depth=1", &format!("file://{}", lib.dir.display()), "."]);
    let wide = world.project("wide");
    wide.git(&["init", "-q", "-b", "main", "--object-format=sha256"]);
    let wide_commit = commit(wide.write("dub.sdl", "name \"lib\""));

    for (repository, reference, expected) in [
        (&lib, "~origin/side", &side),
        (&lib, "~HEAD", &main),
        (&thin, "~main", &main),
        (&wide, "~main", &wide_commit),
    ] {
        let app = app(&world, json!({ "lib": from_git(repository, reference) }));
        let mut command = app.dubseal_command(&["vendor", "--update"]);
        crate::support::run(command.env("GIT_DEFAULT_HASH", "sha256")).ok();
        assert_eq!(json_file(&app, "dubseal.lock")["packages"]["lib"]["commit"], **expected);
    }
}

#[test]
fn a_submodule_that_git_skips_and_a_link_that_leads_out_are_left_out() {
    let world = World::new();
    let lib = repository(&world, "lib", "lib");
    std::os::unix::fs::symlink("/opt/theme", lib.path("theme")).unwrap();
    lib.write(
        ".gitmodules",
        "[submodule \"x\"]\n\tpath = x\n\turl = ../private\n\tupdate = none\n",
    );
    let head = commit(&lib);
    lib.git(&["update-index", "--add", "--cacheinfo", &format!("160000,{head},x")]);
    lib.git(&["commit", "-q", "-m", "Add a submodule"]);
    let app = app(&world, json!({ "lib": from_git(&lib, "~main") }));
    app.vendor(&[]).ok().says("without its link \"theme\"");
    app.dubseal(&["verify"]).ok();
}

#[test]
fn a_backslash_in_a_zip_from_git_is_part_of_the_name() {
    let world = World::new();
    let lib = repository(&world, "lib", "lib");
    commit(lib.write("t/a", "1").write("t/a\\b", "2"));
    let zip = world.registry().zip("lib", "1.0.0");
    lib.git(&["archive", "--prefix=lib/", "-o", zip.to_str().unwrap(), "HEAD"]);
    let app = app(&world, json!({ "lib": "*" }));
    app.vendor(&[]).ok();
    let copy = world.project(app.dubseal(&["patch", "lib"]).ok().stdout.trim_end());
    assert_eq!(copy.read("t/a\\b"), "2");
}

#[test]
fn a_lock_that_took_a_backslash_for_a_separator_is_still_restored() {
    let world = World::new();
    let lib = repository(&world, "lib", "lib");
    let zip = world.registry().zip("lib", "1.0.0");
    let publish = || {
        commit(&lib);
        lib.git(&["archive", "--prefix=lib/", "-o", zip.to_str().unwrap(), "HEAD"]);
    };
    lib.write("t/a/b", "1");
    publish();
    let app = app(&world, json!({ "lib": "*" }));
    app.vendor(&[]).ok();
    let before = state(&app);

    lib.git(&["mv", "t/a/b", "t/a\\b"]);
    publish();
    forget_downloads(&app);
    app.vendor(&["--locked"]).ok();
    assert_eq!(state(&app), before);
}

#[test]
fn vendor_warns_when_git_ignores_what_a_checkout_needs() {
    let world = World::new();
    world.registry().package("lib", "1.0.0").publish();
    let app = app(&world, json!({ "lib": "*" }));
    app.git(&["init", "-q"]);
    app.vendor(&[]).ok().never_says("warning");
    for pattern in ["*.tar.gz", "vendor/"] {
        app.write(".gitignore", pattern)
            .vendor(&[])
            .ok()
            .says("git ignores vendor/lib-1.0.0.tar.gz,");
    }
    app.git(&["add", "-f", "vendor"]);
    app.vendor(&[]).ok().never_says("warning");
}
