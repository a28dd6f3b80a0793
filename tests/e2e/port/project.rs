//! What `port` does to the project around the sources.

use super::{program, snapshot};
use crate::support::{World, run};
use std::os::unix::fs::PermissionsExt;

const OLD: &str = "int table[2];\nvoid main() { int* p = new int; delete p; }\n";

#[test]
fn diff_writes_nothing_and_gives_what_a_port_writes() {
    let world = World::new();
    let project = program(&world, OLD);
    project.write("dsss.conf", "[main.d]\ntarget = old\nprebuild = touch made-by-hook\n");
    let before = snapshot(&project.dir);
    let diff = project.dubseal(&["port", "--diff"]).ok().says("Would write 3 files").stdout;
    assert_eq!(snapshot(&project.dir), before);

    let copy = world.project("copy");
    copy.fill(&project.dir).write("port.diff", diff);
    copy.git(&["apply", "port.diff"]);
    project.dubseal(&["port"]).ok();
    for name in ["main.d", "dub.sdl", "stand-ins/ported/language.d"] {
        assert_eq!(copy.read(name), project.read(name));
    }
    project.dub(&["build"]).ok();
}

#[test]
fn bytes_line_ends_and_modes_are_kept_and_undo_restores_all() {
    let world = World::new();
    let project = program(&world, b"\xef\xbb\xbfimport wide;\r\n/* \xc3\xa4 */ int n = 010;\r\nvoid main() { n = \"\xc3\xa4\".length + w.length; }");
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    project.write("wide.d", wide("\u{feff}module wide; // ä\nint w[];\n"));
    std::fs::set_permissions(project.path("main.d"), PermissionsExt::from_mode(0o750)).unwrap();
    let before = snapshot(&project.dir);
    project.dubseal(&["port"]).ok();
    let expected = "\u{feff}import wide;\r\n/* ä */ __gshared int n = 0x8;\r\nvoid main() { n = cast(int) (\"ä\".length + w.length); }";
    assert_eq!(project.read("main.d"), expected);
    assert_eq!(
        std::fs::read(project.path("wide.d")).unwrap(),
        wide("\u{feff}module wide; // ä\n__gshared int[] w;\n")
    );
    assert_eq!(project.path("main.d").metadata().unwrap().permissions().mode() & 0o777, 0o750);

    project.write("main.d", "edited");
    project.dubseal(&["port", "--undo"]).exits(1).says("main.d has changed since it was ported");
    project.write("main.d", expected).dubseal(&["port", "--undo"]).ok();
    assert_eq!(snapshot(&project.dir), before);
    project.dubseal(&["port", "--undo"]).exits(2).says("no port to undo");
}

#[test]
fn a_port_that_died_while_writing_is_taken_back() {
    let world = World::new();
    let project = program(&world, OLD);
    project.dubseal(&["port"]).ok();
    let ported = snapshot(&project.dir);
    let list = project
        .read(".before-port/1/files.json")
        .replace("\"complete\": true", "\"complete\": false");
    project.write(".before-port/1/files.json", list).write("main.d", OLD);
    project.dubseal(&["port", "--diff"]).exits(1).says("cut short");
    project.dubseal(&["port"]).ok().says("Restored");
    assert_eq!(snapshot(&project.dir), ported);
}

#[test]
fn a_target_that_compiles_is_left_alone_beside_one_that_does_not() {
    let world = World::new();
    let project = program(&world, OLD);
    let fine = "int perThread;\nvoid main() {}\n";
    project.write("dsss.conf", "[main.d]\n[fine.d]\n").write("fine.d", fine);
    project
        .dubseal(&["port"])
        .ok()
        .prints("old:fine: builds, and was left alone")
        .prints("old:main: builds\n");
    assert_eq!(project.read("fine.d"), fine);
}

#[test]
fn the_status_tells_of_a_failed_link() {
    let world = World::new();
    let project =
        program(&world, "extern (C) int absent(int a[2]);\nvoid main() { int[2] a; absent(a); }\n");
    project.dubseal(&["port"]).exits(1).prints("compiles, but does not build").prints("absent");
}

#[test]
fn a_new_dependency_is_added_and_the_port_goes_on_once_it_is_vendored() {
    let world = World::new();
    let library = world.registry().package("undead", "1.1.8").empty();
    library
        .file("source/undead/regexp.d", "module undead.regexp; size_t search(string) { return 0; }")
        .publish();
    let project = world.project("old");
    project.write("dub.json", r#"{"name": "old", "x-kept": [1]}"#);
    project.write(
        "source/app.d",
        "import std.regexp;\nint main(char[][] args) { return search(args[0]); }\n",
    );
    project.dubseal(&["port"]).exits(1).says("now depends on undead");
    assert!(project.read("dub.json").contains("x-kept"));
    project.dubseal(&["port"]).exits(1).says("porting without the dependencies");
    project.vendor(&[]).ok();
    project.dubseal(&["port"]).ok();
    assert!(project.read("source/app.d").contains("cast(int) search(args[0].idup)"));
}

#[test]
fn tango_is_patched_to_read_arguments_as_under_dmd() {
    let world = World::new();
    let layout = "module tango.text.convert.Layout;\n\
        version (LDC) { }\nelse version (DigitalMars) { version = DigitalMarsX64; }\n\
        version (DigitalMarsX64) enum way = \"wide\"; else enum way = \"narrow\";\n";
    let tango = world
        .registry()
        .package("tango", "1.0.7")
        .empty()
        .set("sourcePaths", ["tango"])
        .set("importPaths", ["."]);
    tango.file("tango/text/convert/Layout.d", layout).publish();
    let project = program(
        &world,
        "import tango.text.convert.Layout;\nvoid main() { version (Tango) printf(way); printf(\"\\n\"); }\n",
    );
    project.dubseal(&["migrate"]).ok();
    project.vendor(&[]).ok();
    project.dubseal(&["port"]).ok();
    assert!(project.has("patches/tango-1.0.7.patch"));
    project.dubseal(&["verify"]).ok();
    project.dubseal(&["build"]).ok();
    let expected = if cfg!(target_arch = "x86_64") { "wide\n" } else { "narrow\n" };
    assert_eq!(run(&mut project.command(project.path("old"))).ok().stdout, expected);
    project.dubseal(&["port"]).ok().never_says("Patching");
}

#[test]
fn a_library_that_compiles_is_ported_only_where_its_templates_fail() {
    let world = World::new();
    let project = program(
        &world,
        "import lib.box;\nint main() { Box!(int) box; return box.copy().value; }\n",
    );
    let plain = "module lib.plain;\nint perThread;\n";
    project.write("dsss.conf", "[lib]\ntarget = lib\n[main.d]\n").write("lib/plain.d", plain);
    project.write(
        "lib/box.d",
        "module lib.box;\nstruct Box(T) { T value; Box copy() { return *this; } }\n",
    );
    project.dubseal(&["port"]).ok().prints("left-alone").prints("lib/plain.d:2");
    assert!(project.read("lib/box.d").contains("return this;"));
    assert_eq!(project.read("lib/plain.d"), plain);
}

#[test]
fn a_file_that_comes_later_is_still_taken_for_d1() {
    let world = World::new();
    let project = program(&world, "import late;\nint table[2];\nvoid main() {}\n");
    project.dubseal(&["port"]).exits(1);
    project.write("late.d", "module late;\nint counts[2];\n").dubseal(&["port"]).ok();
    assert_eq!(project.read("late.d"), "module late;\n__gshared int[2] counts;\n");
}

#[test]
fn the_latest_port_is_undone_although_an_earlier_one_was_deleted() {
    let world = World::new();
    let project = program(&world, OLD);
    project.dubseal(&["port"]).ok();
    let edited = project.read("main.d") + "int more[2];\n";
    project.write("main.d", &edited).dubseal(&["port"]).ok();
    std::fs::remove_dir_all(project.path(".before-port/1")).unwrap();
    project.dubseal(&["port", "--undo"]).ok();
    assert_eq!(project.read("main.d"), edited);
}

#[test]
fn a_file_that_was_put_back_is_ported_from_d1_again() {
    let world = World::new();
    let old = "int count;\nvoid fill(int a[2]) { a[0] = 5; }\nvoid main() {}\n";
    let project = program(&world, old);
    project.dubseal(&["port"]).ok();
    let ported = project.read("main.d");
    assert!(ported.contains("ref int[2] a"));
    project.write("main.d", old).dubseal(&["port"]).ok();
    assert_eq!(project.read("main.d"), ported);
}

#[test]
fn a_ported_file_is_not_ported_twice_once_the_originals_are_deleted() {
    let world = World::new();
    let old = "import missing;\r\nstruct S { S* me() { return this; } }\r\nvoid main() {}\r\n";
    let project = program(&world, old);
    let ported = old.replace("this", "&this").replace("main() {}", "main() {} // Ported from D1.");
    project.dubseal(&["port"]).exits(1);
    assert_eq!(project.read("main.d"), ported);
    std::fs::remove_dir_all(project.path(".before-port")).unwrap();
    project.dubseal(&["port"]).exits(1);
    assert_eq!(project.read("main.d"), ported);
}
