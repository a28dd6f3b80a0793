//! The bytes do not follow the compiler's addresses, the clock, the cores or the user.

use super::{app, edit_json, entries, hooked, repack, sha256};
use crate::support::{Project, World, run};
use rstest::rstest;
use serde_json::json;
use std::os::unix::fs::PermissionsExt;

/// `app` with a static library of sixty modules, and one more that it does not import.
fn with_many_modules(world: &World) -> Project<'_> {
    let library = world.project("many");
    library.write("dub.sdl", "name \"many\"");
    let mut all = "module many;\n".to_owned();
    for n in 0..60 {
        let class =
            |letter| format!("class {letter}{n} {{ string name() {{ return text{n}; }} }}\n");
        let text = format!(
            "module m{n};\nimmutable text{n} = \"word {n}\";\n{}{}",
            class('A'),
            class('B')
        );
        library.write(&format!("source/m{n}.d"), text);
        all += &format!("public import m{n};\n");
    }
    library.write("source/many.d", all);
    library
        .write("source/unused.d", "extern (C) void missing(); shared static this() { missing(); }");
    let project = app(world, "app", json!({ "dependencies": { "many": { "path": "../many" } } }));
    let main = "import core.stdc.stdio, many; void main() { puts((new B59).name.ptr); }";
    project.write("source/app.d", main);
    project
}

#[rstest]
fn a_library_of_many_modules_repeats_with_random_addresses(
    #[values("debug", "release")] kind: &str,
) {
    let world = World::new();
    let project = with_many_modules(&world);
    let args = ["reproduce", "--json", "--compiler=ldc2", "-b", kind, "-o", "kept"];
    let varied = project.dubseal(&args).ok().json()["varied"].clone();
    for condition in ["address layout", "clock", "user id"] {
        assert!(varied.as_array().unwrap().contains(&json!(condition)), "{varied}");
    }
    let has_cores = std::thread::available_parallelism().unwrap().get() > 1;
    assert_eq!(varied.as_array().unwrap().contains(&json!("number of cores")), has_cores);
    assert_eq!(project.program("kept/second/app"), "word 59\n");
}

#[rstest]
fn a_library_keeps_its_debug_information_and_its_coverage(
    #[values("ldc2", "ldmd2")] compiler: &str,
) {
    let world = World::new();
    let library = world.project("two");
    library.write("dub.sdl", "name \"two\"").write("source/other.d", "module other;");
    library.write("source/two.d", "module two;\nint twice(int n) {\n    return 2 * n;\n}\n");
    let project = app(&world, "app", json!({ "dependencies": { "two": { "path": "../two" } } }));
    project.write("source/app.d", "import two; int main() { return twice(0); }");
    let built =
        project.dubseal(&["build", "--json", "-b", "cov", "--compiler", compiler]).ok().json();
    let names: Vec<_> =
        built["steps"].as_array().unwrap().iter().map(|step| &step["name"]).collect();
    assert_eq!(names, ["compile two", "compile app", "link app"]);
    run(library.command("ar").args(["t", "libtwo.a"])).ok().prints("other.o\ntwo.o\n");
    run(project.command("readelf").args(["--debug-dump=decodedline", "app"])).ok().prints("two.d");
    project.program("app");
    let listings = run(project.command("sh").args(["-c", "ls -A | grep lst"])).ok().stdout;
    assert!(listings.contains("two.lst") && !listings.contains("empty"), "{listings}");
}

#[rstest]
#[case("date +%F")]
#[case("id -u")]
fn a_hook_that_lets_in_the_day_or_the_user_is_found(#[case] command: &str) {
    let world = World::new();
    let project = hooked(&world, "app", &format!("{command} >views/v"));
    project.dubseal(&["reproduce"]).exits(1).prints("preBuildCommands of app");
}

#[test]
fn the_address_layout_is_fixed_again_where_starting_bubblewrap_undoes_it() {
    let world = World::new();
    let bin = world.project("bin");
    bin.write("bwrap", "#!/bin/sh\nexec setarch \"$(/usr/bin/uname -m)\" /usr/bin/bwrap \"$@\"\n");
    std::fs::set_permissions(bin.path("bwrap"), PermissionsExt::from_mode(0o755)).unwrap();
    let project = hooked(&world, "app", "cat /proc/self/personality >views/v");
    let path = format!("{}:{}", bin.dir.display(), std::env::var("PATH").unwrap());
    run(project.dubseal_command(&["build"]).env("PATH", path)).ok();
    assert_eq!(project.read("views/v"), "00240000\n");
    assert!(
        project
            .read(".dubseal/app-application-debug.intoto.json")
            .contains("\"fixedAddressLayout\": true")
    );
}

#[test]
fn a_program_for_windows_holds_no_time() {
    let world = World::new();
    let project = world.project("app");
    project.write("source/app.d", "extern (C) int start() { return 0; }").write(
        "dub.sdl",
        "name \"app\"\ntargetType \"executable\"\nbuildOptions \"betterC\"\n\
         dflags \"-linker=lld-link\" \"-mscrtlib=\" \"-platformlib=\" \"-defaultlib=\"\n\
         lflags \"/entry:start\" \"/nodefaultlib\" \"/subsystem:console\"",
    );
    project
        .dubseal(&["reproduce", "--compiler=ldc2", "--arch=x86_64-pc-windows-msvc", "-brelease"])
        .ok();
}

#[test]
fn a_bundle_is_rebuilt_by_its_own_steps_and_says_if_they_are_not_its_recipes() {
    let world = World::new();
    let project = app(&world, "app", json!({ "targetNam": "misspelled" }));
    project.write("views/v", "word");
    let made = project.dubseal(&["bundle", "--compiler=ldc2", "-o", "../app.tar.gz"]).ok();
    made.prints(&format!("{}  app\n", sha256(project.path("app"))));
    let rebuilt = project.dubseal(&["reproduce", "../app.tar.gz"]).ok().says("dub.json:1:");
    rebuilt.never_says("cache").never_says("steps");

    // A later dubseal that plans other commands meets what this edit makes.
    repack(&project, "../app.tar.gz", "../later.tar.gz", |bundle| {
        edit_json(bundle, "sources/app/dub.json", |recipe| recipe["dflags"] = json!(["-g"]));
    });
    project.dubseal(&["reproduce", "../later.tar.gz"]).ok().says("not those that its recipes give");
    repack(&project, "../app.tar.gz", "../circle.tar.gz", |bundle| {
        edit_json(bundle, "steps.json", |steps| steps[0]["after"] = json!([1]));
    });
    project.dubseal(&["reproduce", "../circle.tar.gz"]).exits(2).says("steps.json: step 0 waits");
}

#[test]
fn a_carried_toolchain_tells_nothing_of_the_machines_other_packages() {
    let world = World::new();
    let project = app(&world, "app", json!({ "libs": ["z", "m"] }));
    project
        .write("views/v", "")
        .dubseal(&["bundle", "--with-toolchain", "-o", "../app.tar.gz"])
        .ok();
    let held = entries(&project, "../app.tar.gz");
    assert!(held.iter().any(|path| path.contains("/libz.so")));
    let is_telling = |path: &&String| {
        ["pkgconf", "pkg-config", "ld.so.cache"].iter().any(|word| path.contains(word))
    };
    assert_eq!(held.iter().find(is_telling), None);
}

#[rstest]
#[case(&["-op"], "")]
#[case(&["-Xcc", "-pthread", "--mixin", "/tmp/mixins", "-I", "vibe.d"], "")]
#[case(&["-output-o", "-output-s"], "")]
#[case(&["@flags"], "extra.o\n")]
fn a_library_has_each_module_once_whatever_its_flags(#[case] flags: &[&str], #[case] more: &str) {
    let world = World::new();
    let library = world.project("lib");
    let recipe = json!({ "name": "lib", "dflags": flags, "sourceFiles": ["top.d"] });
    library
        .write("dub.json", recipe.to_string())
        .write("flags", "@inner")
        .write("inner", "extra.d");
    for file in ["source/one.d", "source/two.d", "top.d", "extra.d"] {
        library.write(file, "int number() { return 1; }");
    }
    library.dubseal(&["build", "--compiler=ldc2"]).ok();
    let members = run(library.command("ar").args(["t", "liblib.a"])).ok().stdout;
    assert_eq!(members, format!("{more}one.o\ntop.o\ntwo.o\n"));
    let symbols =
        run(library.command("readelf").args(["-sW", "liblib.a"])).ok().prints(" two.d\n").stdout;
    let functions =
        symbols.lines().filter(|line| line.contains(" FUNC ") && line.ends_with("6numberFZi"));
    assert_eq!(functions.count(), members.lines().count());
}

#[rstest]
#[case("cov", &[])]
#[case("release", &["-flto"])]
fn gdc_repeats_where_it_would_draw_a_random_number(#[case] kind: &str, #[case] flags: &[&str]) {
    let world = World::new();
    let library = world.project("lib");
    library.write("dub.json", json!({ "name": "lib", "dflags": flags }).to_string());
    library.write("source/lib.d", "int number() { return 1; }");
    library.dubseal(&["reproduce", "--compiler=gdc", "-b", kind]).ok();
}
