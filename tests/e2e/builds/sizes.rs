//! Recipes at sizes that would not end in a test's time if the work grew with their cube or faster.

use super::{bare_app, library};
use crate::support::World;
use std::os::unix::fs::symlink;

#[test]
fn two_thousand_configurations_in_a_package_and_in_its_dependency() {
    let world = World::new();
    let configurations = |setting: &dyn Fn(usize) -> String| -> String {
        (0..2000).map(|n| format!("configuration \"c{n}\" {{\n{}\n}}\n", setting(n))).collect()
    };
    library(&world, "base", &configurations(&|n| format!("versions \"Base{n}\"")), "");
    let own = configurations(&|n| match n % 2 {
        0 => format!("mainSourceFile \"source/main{n}.d\""),
        _ => format!("subConfiguration \"base\" \"c{n}\""),
    });
    let project = bare_app(&world, &format!("dependency \"base\" path=\"../base\"\n{own}"));
    project.write("source/main2.d", "");
    let describe = ["describe", "--data", "versions,source-files", "--data-list"];
    project.dubseal(&describe).ok().prints("Base0\n");
    let last =
        project.dubseal(&[&describe[..], &["-c", "c1999"]].concat()).ok().prints("Base1999\n");
    assert!(!last.stdout.contains("main2.d"));
}

#[test]
fn sixty_groups_in_a_pattern() {
    let world = World::new();
    let project =
        bare_app(&world, &format!("excludedSourceFiles \"source/{}.d\"", "{a,b}".repeat(60)));
    project.write(&format!("source/{}.d", "ab".repeat(30)), "not D").dubseal(&["build"]).ok();
}

#[test]
fn twelve_folders_that_link_to_each_other() {
    let world = World::new();
    let project = bare_app(&world, "targetPath \"bin\"\ncopyFiles \"views\"");
    for from in 0..12 {
        project.write(&format!("views/{from}/file{from}"), "");
        for to in (0..12).filter(|&to| to != from) {
            symlink(format!("../{to}"), project.path(&format!("views/{from}/to{to}"))).unwrap();
        }
    }
    project.dubseal(&["build"]).ok().says("not every way is copied");
    assert!(project.has("bin/views/11/to10/file10"));
}
