//! The commands that `migrate` writes for this system's shell do what those of DSSS did.

use crate::support::{Folder, World};

fn migrated(world: &World, conf: &str, files: &[&str]) -> Folder {
    let project = world.folder("p");
    project.write("dsss.conf", conf).write("a.d", "void main() {}");
    for file in files {
        project.write(file, "");
    }
    world.dubseal(&project, &["migrate"]).ok();
    project
}

pub fn hooks_change_folder_run_scripts_and_evaluate() {
    // Wine's `for /f` sends output through a temporary file, whose path it does not quote.
    let world = World::named("plain");
    world.folder("p").write("gen/make.d", "void main() { /* script */ }");
    let hook = "note $USER a$EXE_EXT; cd gen; make.d; note inside; eval echo note evaluated";
    let project = migrated(&world, &format!("[a.d]\nprebuild = {hook}"), &[]);
    world.build(&project, &["build"]).ok();
    let calls = world.calls("note");
    let words: Vec<_> = calls.iter().map(|call| call.arguments.join(" ")).collect();
    let first = format!("builder a{}", std::env::consts::EXE_SUFFIX);
    assert_eq!(words, [&first, "inside", "evaluated"]);
    assert_eq!([&calls[1].cwd, &calls[2].cwd], [&project.path("gen"); 2]);
    assert!(world.calls("ldc2").iter().any(|call| call.sources.contains("script")));
}

pub fn warn_and_error_print_their_text() {
    let world = World::new();
    let conf = "[a.d]\nprebuild = warn this & note that; error stop; note late";
    let project = migrated(&world, conf, &[]);
    let outcome = world.build(&project, &["build"]).exits(1);
    outcome.says("WARNING: this & note that").says("ERROR: stop");
    assert!(world.calls("note").is_empty() && !project.has_program("a"));
}

pub fn install_hooks_copy_files_and_folders() {
    let world = World::new();
    let conf = "[+data]\npreinstall = installdir data $PREFIX/share/p\n\
                [inc]\ntype = sourcelibrary\n\
                [a.d]\npostinstall = install README $DOC_PREFIX/p; cd doc; install *.txt $DOC_PREFIX/p";
    let project = migrated(&world, conf, &["README", "data/deep/f", "doc/one.txt", "inc/x.d"]);
    let prefix = world.folder("the prefix");
    world.build(&project, &["install", "--prefix", prefix.0.to_str().unwrap()]).ok();
    assert!(prefix.has_program("bin/a"));
    for file in ["share/p/deep/f", "share/doc/p/README", "share/doc/p/one.txt", "include/d/inc/x.d"]
    {
        assert!(prefix.has(file), "no {file} among {:?}", prefix.files().keys());
    }
}
