//! The package's version comes from git, however the repository and git are laid out.

use super::app;
use crate::support::{Project, World, run};
use rstest::rstest;

fn tagged(world: &World) -> Project<'_> {
    let project = app(world, "preBuildCommands \"echo $DUB_PACKAGE_VERSION >version\"", "", "\"\"");
    for command in
        [&["init", "-q"][..], &["add", "."], &["commit", "-qm", "One"], &["tag", "v1.2.3"]]
    {
        project.git(command);
    }
    project
}

fn version(project: &Project) -> String {
    project.dubseal(&["build"]).ok().never_says("warning");
    project.read("version").trim().to_owned()
}

#[rstest]
#[case::shared_twice("git clone -qs app between && git clone -qs between copy")]
#[case::work_tree("git -C app worktree add -q --detach ../copy")]
#[case::separate_folder("git clone -q --separate-git-dir elsewhere app copy")]
#[case::linked(
    "git clone -q app copy && mv copy/.git elsewhere && ln -s \"$PWD/elsewhere\" copy/.git"
)]
#[case::linked_relatively(
    "git clone -q app copy && mv copy/.git elsewhere && ln -s ../elsewhere copy/.git"
)]
#[case::of_links(
    "git clone -q app copy && for part in refs packed-refs; do mv copy/.git/$part . && ln -s ../../$part copy/.git; done"
)]
fn the_repository_may_lie_elsewhere(#[case] script: &str) {
    let world = World::new();
    tagged(&world);
    run(world.project("").command("sh").args(["-c", script])).ok();
    let copy = world.project("copy");
    assert_eq!(version(&copy), "1.2.3");
    copy.git(&["commit", "--allow-empty", "-qm", "Two"]);
    copy.git(&["tag", "v2.0.0"]);
    assert_eq!(version(&copy), "2.0.0");
}

#[test]
fn a_repository_that_git_cannot_read_is_reported_by_every_build() {
    let world = World::new();
    let original = tagged(&world);
    run(world.project("").command("git").args(["clone", "-qs", "app", "copy"])).ok();
    let (copy, away) = (world.project("copy"), world.path("away"));
    std::fs::rename(&original.dir, &away).unwrap();
    for _ in 0..2 {
        copy.dubseal(&["build"]).ok().says("git cannot tell the version");
    }
    std::fs::rename(&away, &original.dir).unwrap();
    assert_eq!(version(&copy), "1.2.3");
    copy.write(".git/HEAD", "damaged").dubseal(&["build"]).ok().says("its last record");
    assert_eq!(copy.read("version"), "1.2.3\n");
}

#[test]
fn git_may_be_outside_the_system_and_its_absence_is_reported() {
    let world = World::new();
    let project = tagged(&world);
    let tools = world.project("tools");
    run(tools.write("empty", "").command("cp").args(["/usr/bin/git", "git"])).ok();
    let build = |path: String| {
        let mut command = project.command("/usr/bin/bwrap");
        command.args(["--dev-bind", "/", "/", "--cap-add", "ALL"]).env("PATH", path);
        for git in
            ["/usr/bin/git", "/usr/local/bin/git"].map(std::fs::canonicalize).into_iter().flatten()
        {
            command.arg("--ro-bind").arg(tools.path("empty")).arg(git);
        }
        run(command.args([env!("CARGO_BIN_EXE_dubseal"), "build"])).ok()
    };
    build("/usr/bin".to_owned()).says("git is not on PATH");
    build(format!("{}:/usr/bin", tools.dir.display())).never_says("warning");
    assert_eq!(project.read("version"), "1.2.3\n");
}
